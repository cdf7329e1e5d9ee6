"""What a color space is, and all of them by name."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Choice, Options, Triple
from napari_colorspaces.core.declaration.products import Band
from napari_colorspaces.core.kernels.compiler import Formula
from napari_colorspaces.core.spaces import families

Weights = str | Sequence[float]

_NAMED_WEIGHTS = {
    "bt709": (0.2126, 0.7152, 0.0722),
    "bt601": (0.299, 0.587, 0.114),
    "mean": (1.0, 1.0, 1.0),
}
WEIGHTS = Choice(
    "The shares of red, green and blue in luminance. Three numbers are scaled to sum to 1.",
    tuple(_NAMED_WEIGHTS),
    otherwise=Triple(""),
    rare=True,
)
PRIMARIES = Choice(
    "What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no curve (as "
    "scientific cameras record), or those of NTSC.",
    ("srgb", "linear", "ntsc"),
    rare=True,
)
_RADII = ("chroma", "saturation", "purity")
HUE = Band("hue", (0, 360), "hue", "°", period=360)


def shares(weights: Weights) -> Array:
    """Luminance weights as three float64 that sum to 1."""
    values = np.array(_NAMED_WEIGHTS[weights] if isinstance(weights, str) else weights)
    if not values.any():
        raise ValueError("weights are all 0; at least one must be positive.")
    return np.array(values / values.sum())


@dataclass(frozen=True)
class Settings(Options):
    """What some spaces need to know besides a color."""

    weights: Annotated[Weights, WEIGHTS] = "bt709"
    primaries: Annotated[str, PRIMARIES] = "srgb"


@dataclass(frozen=True, eq=False)
class Space:
    """A color space: `components`, `ranges` and `units` say what its three numbers are.

    `forward` and `inverse` are formulas of three numbers and of the array that `constants` makes.
    They go from and to RGB, which for a `linear` space is without the sRGB curve.
    """

    name: str
    title: str
    bands: tuple[Band, Band, Band] = field(repr=False)
    forward: Formula = field(repr=False)
    inverse: Formula = field(repr=False)
    constants: Callable[[Settings], ArrayLike] = field(default=lambda settings: (), repr=False)
    linear: bool = field(default=False, repr=False)
    with_angle: Space | None = field(default=None, repr=False)
    """Where something else stands for hue, as a wavelength does: the same with a true angle."""

    @cached_property
    def components(self) -> tuple[str, ...]:
        return tuple(band.name for band in self.bands)

    @cached_property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        return tuple(band.limits or (0, 1) for band in self.bands)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(band.unit for band in self.bands)

    @cached_property
    def polar_axes(self) -> tuple[int, int, int] | None:
        """Where brightness, saturation and hue are among the components, if it has a hue."""
        if "hue" not in self.components:
            return None
        hue = self.components.index("hue")
        radius = next(at for at, name in enumerate(self.components) if name in _RADII)
        return 3 - hue - radius, radius, hue

    @property
    def angular(self) -> Space:
        """The space to take differences in. Its `polar_axes` hold for this one too."""
        return self.with_angle or self

    def __reduce__(self) -> tuple[object, ...]:
        named = _named(self.name)
        return (_named, (self.name,)) if self is named else (getattr, (named, "angular"))


def unit(name: str) -> Band:
    """A component that runs from 0 to 1."""
    return Band(name, (0, 1))


def signed(name: str, limit: float, colormap: str) -> Band:
    """A component that is 0 for gray."""
    return Band(name, (-limit, limit), colormap)


@cache
def _all() -> dict[str, Space]:
    """The spaces in the `FAMILY` of each module of `families`."""
    names = (module.name for module in iter_modules(families.__path__, f"{families.__name__}."))
    modules = map(import_module, names)
    found = [space for module in modules for space in getattr(module, "FAMILY", ())]
    return {space.name: space for space in sorted(found, key=lambda space: space.name)}


def _named(name: str) -> Space:
    return _all()[name]


class _Spaces(Mapping[str, Space]):
    """Filled on first use, because the families import this module."""

    def __getitem__(self, name: str) -> Space:
        return _named(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_all())

    def __len__(self) -> int:
        return len(_all())

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {', '.join(space.components)}" for name, space in self.items())


SPACES: Mapping[str, Space] = _Spaces()


def space_choice(help: str) -> Choice:
    return Choice(help, SPACES.__iter__)
