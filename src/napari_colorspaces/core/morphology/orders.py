"""The total orders of colors, level by level.

Every level is an integer, because float rounding reorders ties. After the last level, the greater
(R, G, B) is the greater color.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Choice, Color, Number, Options
from napari_colorspaces.core.kernels.arithmetic import channels, larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import vectorize
from napari_colorspaces.core.spaces.geometry import saturation

Decoder = Callable[[Array, int, int, Array], None]
"""Writes the colors of a plane of keys, from a row and a column on, into a tile."""

FLOAT_STEPS = 65535
"""Floats are rounded to this many steps from black to white."""
LOWEST, HIGHEST = -FLOAT_STEPS, 3 * FLOAT_STEPS
"""Rounded values are kept within these, so that each level has a known number of bits."""

SATURATION, LUMINANCE, HUE, NEARNESS = range(4)
GRID = 2**26  # steps to a degree of hue, or to a unit of distance
_FARTHEST = {HUE: 180, NEARNESS: 63}
_ROOT3 = 3**0.5
_ARCTANGENT = tuple(
    Chebyshev.interpolate(lambda s: np.degrees(np.arctan(s**0.5)) / s**0.5, 9, [0, 0.172])
    .convert(kind=Polynomial)
    .coef
)
_SEQUENCES = {
    "saturation": (SATURATION, LUMINANCE, HUE),
    "luminance": (LUMINANCE, SATURATION, HUE),
    "hue": (HUE, SATURATION, LUMINANCE),
}


@dataclass(frozen=True)
class Order(Options):
    order: Annotated[
        str | tuple[float, ...],
        Choice(
            "What makes a color greater: more saturation, more luminance, a hue nearer to the "
            "origin, or nearness to a given color. Dilation grows the greater colors.",
            tuple(_SEQUENCES),
            otherwise=Color(""),
        ),
    ] = "saturation"
    hue_origin: Annotated[
        float,
        Number(
            "The greatest hue. Unless hue comes first, it only breaks ties.",
            -360,
            360,
            usual=(0, 360),
            unit="°",
            rare=True,
        ),
    ] = 0.0
    step: Annotated[
        float | None,
        Number(
            "Coarsen the first level to steps of this size, so that the second gets a say: a "
            "fraction of white, or degrees if hue comes first.",
            0,
            180,
            usual=(0, 1),
            start=0.1,
            rare=True,
        ),
    ] = None


@formula
def luminance(r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    """Half of 2126R + 7152G + 722B: white is 5000 times the white level."""
    return 1063 * r + 3576 * g + 361 * b


def _from_origin(rgb: Array, size: Array, origin: float) -> Array:
    """Degrees around the circle. Dividing first gives all colors of one hue the same angle."""
    r, g, b = rgb
    turn = abs(np.degrees(np.arctan2(_ROOT3 * ((g - b) / size), (2 * r - g - b) / size)) - origin)
    return np.asarray(np.minimum(turn, 360 - turn))


@formula
def _degrees(slope: Scalar) -> Scalar:
    """The arctangent of 0 to 1, in float64."""
    steep = slope > 0.4142
    t = (slope - 1) / (slope + 1) if steep else slope
    s, c = t * t, _ARCTANGENT  # written out, or the caller's loop would not vectorize
    low = c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))
    high = c[6] + s * (c[7] + s * (c[8] + s * c[9]))
    return t * (low + (s * s * s) * (s * s * s) * high) + (45 if steep else 0)


@kernel
def _hue_level(rgb: Array, origin: Scalar, top: Scalar, out: Array) -> None:
    """`Level.of` for hue without a step, as NumPy's arctangent takes longer than all else."""
    vectorize()
    red, green, blue = channels(rgb)
    for i in range(out.size):
        r, g, b = red[i], green[i], blue[i]
        size = np.float64(saturation(r, g, b))
        x, y = (2 * r - g - b) / size, _ROOT3 * ((g - b) / size)
        angle = _degrees(smaller(abs(x), abs(y)) / larger(abs(x), abs(y)))
        angle = 90 - angle if abs(y) > abs(x) else angle
        turn = abs(np.copysign(180 - angle if x < 0 else angle, y) - origin)
        nearness = larger(top - np.rint(smaller(turn, 360 - turn) * GRID), np.float64(1))
        out[i] = nearness if size > 0 else np.float64(0)


@formula
def cylinder(r: Scalar, g: Scalar, b: Scalar) -> Three:
    """(Y, S cos H, S sin H) in float64."""
    x, y = np.float64(2 * r - g - b), _ROOT3 * (g - b)
    scale = saturation(r, g, b) / np.sqrt(max(x * x + y * y, 1e-30))
    return luminance(r, g, b) / 5000, scale * x, scale * y


@formula
def distance(a: Three, b: Three) -> Scalar:
    return np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@kernel
def _from_color(rgb: Array, color: Array, white: Scalar, out: Array) -> None:
    """The polar distance."""
    vectorize()
    (red, green, blue), target = channels(rgb), cylinder(color[0], color[1], color[2])
    for i in range(out.size):
        out[i] = distance(cylinder(red[i], green[i], blue[i]), target) / white


@kernel
def _append(level: int, rgb: Array, kept: int, dropped: int, keys: Array) -> None:
    """`Level.append` for saturation or luminance without a step, in a single pass."""
    vectorize()
    red, green, blue = channels(rgb)
    for i in range(keys.size):
        r, g, b = red[i], green[i], blue[i]
        value = saturation(r, g, b) if level == SATURATION else luminance(r, g, b) - 5000 * LOWEST
        keys[i] = keys[i] << kept | value >> dropped


@dataclass(frozen=True)
class Level:
    """One level of an order, for colors given as three rows of int32.

    It runs from 0 to `top`, and is coarsened by `step` unless that is 0. `color` is the one that
    nearness is to.
    """

    kind: int
    step: float
    top: int
    hue_origin: float
    color: Array
    white: float

    @property
    def bits(self) -> int:
        return self.top.bit_length()

    def of(self, rgb: Array) -> Array:
        """The named orders' levels are in NumPy, so that 8-bit tables need nothing compiled."""
        if self.kind == SATURATION:
            return self._steps(np.ptp(rgb, axis=0))
        if self.kind == LUMINANCE:
            return self._steps(luminance(*rgb)) - self._steps(5000 * LOWEST)
        if self.kind == HUE:
            size = np.ptp(rgb, axis=0)
            turn = _from_origin(rgb, np.maximum(size, 1), self.hue_origin)
            return np.asarray(self._nearness(turn) * (size > 0))
        far = np.empty(rgb.shape[1])
        _from_color(rgb, self.color, self.white, far)
        return self._nearness(far)

    def _nearness(self, distance: Array) -> Array:
        return np.asarray(np.maximum(self.top - self._steps(distance, GRID), 1))

    def _steps(self, value: Array | int, grid: int = 0) -> Array:
        if self.step:
            # The margin keeps a value on a step, like 0.6 in steps of 0.2, from rounding below.
            return np.asarray(np.floor(value / self.step + 1e-9), np.int64)
        return np.asarray(np.rint(value * grid) if grid else value, np.int64)

    def append(self, rgb: Array, keys: Array, kept: int) -> None:
        """Shift the level's highest `kept` bits into the int64 keys."""
        if self.kind in (SATURATION, LUMINANCE) and not self.step:
            _append(self.kind, rgb, kept, self.bits - kept, keys)
            return
        if self.kind == HUE and not self.step:
            values = np.empty(len(keys))
            _hue_level(rgb, self.hue_origin, float(self.top), values)
        else:
            values = self.of(rgb)
        keys <<= kept
        keys |= values.astype(np.int64, copy=False) >> self.bits - kept


@lru_cache(16)
def levels(order: Order, white: float, scale: float) -> list[Level]:
    """The levels of an order, for integers that are `scale` times an image's values."""
    named = isinstance(order.order, str)
    sequence = _SEQUENCES[str(order.order)] if named else (NEARNESS, *_SEQUENCES["saturation"])
    if order.step and order.step > 1 and sequence[0] != HUE:
        raise ValueError(
            f"step is {order.step:g}, but must be a fraction of white, from 0 to 1. Divide 8-bit "
            "values by 255."
        )
    color = np.zeros(3) if named else np.array(order.order)
    if color.max() > 2 * white:
        raise ValueError(
            f"order is {order.order}, but white is {white:g} here; give it in the image's units."
        )
    units = {SATURATION: white * scale, LUMINANCE: 5000 * white * scale}
    spans = {SATURATION: HIGHEST - LOWEST, LUMINANCE: 5000 * (HIGHEST - LOWEST)}

    def level(kind: int, fraction: float = 0) -> Level:
        step = float(fraction and max(fraction, 1e-6) * units.get(kind, 1))
        if kind in spans:
            top = math.ceil(spans[kind] / (step or 1)) + bool(step)
        else:
            top = math.ceil(_FARTHEST[kind] / (step or 1 / GRID)) + 1
        origin = (order.hue_origin + 180) % 360 - 180
        return Level(kind, step, top, origin, color * scale, white * scale)

    first, second, *rest = map(level, sequence)
    return (
        [level(sequence[0], order.step), second, first, *rest]
        if order.step
        else [first, second, *rest]
    )
