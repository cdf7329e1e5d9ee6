"""The kinds of parameter. Each checks its values, and tells a panel which control to build."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from difflib import get_close_matches
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.images import Content
from napari_colorspaces.core.units import Pixel, meters_in, meters_of

_IMAGES = {
    "labels": "labels or a mask",
    "color": "a color image",
    "view": "a color or gray image",
    "any": "labels, a mask or a color image",
}


def nearest(word: object, choices: Iterable[str]) -> str:
    """A sentence that suggests the choice most like a word, or nothing."""
    by_case = {choice.lower(): choice for choice in choices}
    matches = get_close_matches(str(word).lower(), by_case, 1, 0.5)
    return f" Did you mean {by_case[matches[0]]!r}?" if matches else ""


def brief(value: object) -> str:
    """A value as an error message shows it."""
    if len(shape := getattr(value, "shape", ())) > 1:
        return f"an array of shape {shape}"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def numbers(name: str, value: object, shape: tuple[int | None, ...], needed: str) -> Array:
    """The value as finite floats of a shape, in which None is any length but 0."""
    try:
        array = np.array(value)
    except (TypeError, ValueError):
        array = np.array(None)
    fits = array.ndim == len(shape) and all(
        size == (wanted or size) > 0 for size, wanted in zip(array.shape, shape, strict=True)
    )
    if not fits or array.dtype.kind not in "uif" or not np.isfinite(array).all():
        raise ValueError(f"{name} must be {needed}, not {brief(value)}.")
    return array.astype(float)


@dataclass(frozen=True)
class Parameter:
    """What is known of a parameter besides its name and default.

    A panel folds away the `rare` ones. With `when=(other, values)` it shows the parameter only
    while `other` has one of those values.
    """

    hint: ClassVar[str] = "object"

    help: str
    _: KW_ONLY
    unit: str = ""
    rare: bool = False
    when: tuple[str, tuple[Any, ...]] | None = None

    def check(self, name: str, value: Any) -> Any:
        """The value in its one normal form, or an error that says what is needed."""
        return value

    def describe(self) -> str:
        """The values that it takes, for the reference."""
        return "any"

    def annotation(self) -> str:
        """The type of the values that it takes, for the stub."""
        return self.hint

    def zoomed(self, value: Any, zoom: float) -> Any:
        """The value for a pyramid level that has `zoom` pixels for each one at full size."""
        return value

    def plain(self, value: Any) -> Any:
        """A checked value as data that JSON can hold; a TypeError if there is no such form."""
        if isinstance(value, tuple | list):
            return [Parameter.plain(self, item) for item in value]
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, dict):
            return {str(key): Parameter.plain(self, item) for key, item in value.items()}
        if value is None or isinstance(value, str | int | float):
            return value
        raise TypeError(f"{brief(value)} cannot be recorded")


@dataclass(frozen=True)
class Number(Parameter):
    """A number from `low` to `high`. A slider spans `usual`, or else the whole range.

    One whose unit is "px" is a length, and shrinks with the levels of a pyramid. It may be given
    as text with a unit, such as "20 µm", and the operator still gets pixels. If its default is
    None, `start` is the value that a panel first offers.
    """

    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    usual: tuple[float, float] | None = None
    start: float | None = None
    integer: bool = False
    odd: bool = False

    def check(self, name: str, value: object) -> Any:
        if self.unit == "px" and isinstance(value, str) and meters_of(value) >= 0:
            return value
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        number = math.inf if isinstance(value, int) and value.bit_length() > 999 else float(value)
        fits = math.isfinite(number) and self.low <= number <= self.high
        if not fits or (self.integer and number % 1) or (self.odd and number % 2 != 1):
            raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return int(number) if self.integer else number

    def describe(self) -> str:
        kind = "an odd number" if self.odd else "a whole number" if self.integer else "a number"
        low = f" from {self.low:g}" if self.low > -math.inf else ""
        return kind + low + (f" to {self.high:g}" if self.high < math.inf else " up" if low else "")

    def annotation(self) -> str:
        return ("int" if self.integer else "float") + " | str" * (self.unit == "px")

    def in_pixels(self, name: str, length: str, pixel: Pixel) -> Any:
        """A length with a unit, as a checked number of such pixels."""
        size = meters_of(length) / meters_in(pixel.unit) / math.sqrt(pixel.square_units)
        if math.isnan(size):
            raise ValueError(
                f"{name} is {length}, but the image has no pixel size. Give it one, or give "
                f"{name} in pixels."
            )
        return self.check(f"{name} ({length}), in pixels,", self._rounded(round(size, 9)))

    def zoomed(self, value: Any, zoom: float) -> Any:
        if self.unit != "px":
            return value
        return self._rounded(max(value * zoom, self.low))

    def _rounded(self, size: float) -> float:
        return int(size) | 1 if self.odd else round(size) if self.integer else size


@dataclass(frozen=True)
class Flag(Parameter):
    hint = "bool"

    def check(self, name: str, value: object) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be true or false, not {brief(value)}.")
        return bool(value)

    def describe(self) -> str:
        return "true or false"


@dataclass(frozen=True)
class Triple(Parameter):
    """Three numbers, one for each of red, green and blue."""

    hint = "Numbers"

    _: KW_ONLY
    signed: bool = False

    def check(self, name: str, value: object) -> tuple[float, ...]:
        triple = numbers(name, value, (3,), self.describe())
        if triple.min() < 0 and not self.signed:
            raise ValueError(f"{name} must have no negative number, but is {brief(value)}.")
        return tuple(triple.tolist())

    def describe(self) -> str:
        return "three numbers (R, G, B)"


@dataclass(frozen=True)
class Color(Triple):
    """A color in the image's own units, which a panel lets the user pick from the image.

    A panel offers the gray of `start`, a fraction of white, where there is no default.
    """

    start: float = 0.5

    def describe(self) -> str:
        return "a color (R, G, B) in the image's units"


@dataclass(frozen=True)
class Choice(Parameter):
    """One of some names, in any letter case, or else a value of the kind `otherwise`.

    A panel shows the `titles`, if there are any, in place of the names.
    """

    choices: tuple[str, ...] | Callable[[], Iterable[str]] = ()
    _: KW_ONLY
    otherwise: Parameter | None = None
    titles: tuple[str, ...] = ()

    @property
    def options(self) -> tuple[str, ...]:
        return tuple(self.choices() if callable(self.choices) else self.choices)

    def check(self, name: str, value: Any) -> Any:
        if not isinstance(value, str) and self.otherwise:
            return self.otherwise.check(name, value)
        for option in self.options:
            if isinstance(value, str) and value.lower() == option.lower():
                return option
        raise ValueError(
            f"{name} must be {self.describe()}, not {brief(value)}.{nearest(value, self.options)}"
        )

    def describe(self) -> str:
        names = ", ".join(f'"{option}"' for option in self.options)
        return f"one of {names}" + (f", or {self.otherwise.describe()}" if self.otherwise else "")

    def annotation(self) -> str:
        names = f"Literal[{', '.join(map(json.dumps, self.options))}]"
        return f"{names} | {self.otherwise.annotation()}" if self.otherwise else names


@dataclass(frozen=True)
class Interval(Parameter):
    """(from, to) within `low` and `high`. A `circular` one may run backward, through 0."""

    hint = "Numbers"

    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    circular: bool = False

    def check(self, name: str, value: object) -> tuple[float, float]:
        start, stop = numbers(name, value, (2,), self.describe()).tolist()
        if min(start, stop) < self.low or max(start, stop) > self.high:
            raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")
        if start > stop and not self.circular:
            raise ValueError(f"{name} is {brief(value)}; give the lower end first.")
        return start, stop

    def describe(self) -> str:
        bounds = f" within {self.low:g} and {self.high:g}" if self.high < math.inf else ""
        return f"two numbers (from, to){bounds}"


@dataclass(frozen=True)
class Curve(Parameter):
    """Points (input, output) in fractions of white, joined by straight lines."""

    hint = "Sequence[Numbers] | NDArray[Any]"

    def check(self, name: str, value: object) -> tuple[tuple[float, ...], ...]:
        points = numbers(name, value, (None, 2), self.describe())
        if points.min() < 0 or points.max() > 1:
            raise ValueError(
                f"{name} must be fractions of white, from 0 to 1, but are {brief(value)}. "
                "Divide 8-bit values by 255."
            )
        if (np.diff(points[:, 0]) <= 0).any():
            raise ValueError(
                f"{name} go backward or repeat in {brief(value)}: "
                "each point's input must be greater than the one before."
            )
        return tuple(map(tuple, points.tolist()))

    def describe(self) -> str:
        return "a list of (input, output) points"


@dataclass(frozen=True)
class Aligned(Parameter):
    """Another image that lies over the first, or else a value of the kind `otherwise`.

    The operator gets it as a `Raster`, and reads it with `block.of`. One plane serves a whole
    stack. "labels" also stands for masks, which a panel may make from shapes or points.
    """

    content: Content = "gray"
    _: KW_ONLY
    otherwise: Parameter | None = None

    def is_image(self, value: Any) -> bool:
        if self.otherwise is None:
            return True
        most = 0 if isinstance(self.otherwise, Number) else 1
        if hasattr(value, "shape"):
            return len(value.shape) > most
        if not isinstance(value, list | tuple) or not value:
            return False
        return most == 0 or not isinstance(value[0], Real | str)

    def check(self, name: str, value: Any) -> Any:
        return (
            value
            if self.is_image(value) or not self.otherwise
            else self.otherwise.check(name, value)
        )

    def describe(self) -> str:
        image = _IMAGES.get(self.content, "a gray image")
        return f"{self.otherwise.describe()}, or {image}" if self.otherwise else image

    def annotation(self) -> str:
        return f"Image | {self.otherwise.annotation()}" if self.otherwise else "Image"


@dataclass(frozen=True)
class AlignedList(Aligned):
    """Any number of aligned images, in a list or by name. The operator gets a list of rasters."""

    def check(self, name: str, value: Any) -> Any:
        if value is None:
            return ()
        if not isinstance(value, list | tuple | Mapping):
            raise TypeError(f"{name} must be {self.describe()}, even of one, not {brief(value)}.")
        return value

    def describe(self) -> str:
        return f"a list, each {super().describe()}"

    def annotation(self) -> str:
        return "Sequence[Image] | Mapping[str, Image]"

    @staticmethod
    def by_key(value: Any) -> Mapping[str | int, Any]:
        return value if isinstance(value, Mapping) else dict(enumerate(value or ()))


@dataclass(frozen=True)
class Reference(Aligned):
    """Another picture, of any shape. The operator gets it as a `Source` of its own.

    With `grid`, the result lies over it instead of the image, and its blocks hold no pixels.
    """

    content: Content = "view"
    _: KW_ONLY
    grid: bool = False


class Options:
    """Base of a dataclass of parameters that several operators share.

    An operator takes one argument of that class, and its users see the fields as keywords.
    """


SIGMA = Number("The width of the Gaussian.", 0, 100, usual=(0, 10), unit="px")
PER_PLANE = Flag("Treat each plane of a stack on its own, not the stack as one.", rare=True)
VIEWS = AlignedList(
    "Further pictures of the same field, on the image's grid: crossed polars, say, or other "
    "channels. Where one has no data, the others decide.",
    "view",
)
