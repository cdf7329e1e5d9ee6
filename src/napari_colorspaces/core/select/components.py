"""A space's components by the names that keywords can have, and the counting of their values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Parameter, brief, nearest
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.select.pixels import STEPS, in_steps, polar_terms
from napari_colorspaces.core.spaces.registry import SPACES, Settings
from napari_colorspaces.core.spaces.transform import Converter

SLACK = 1e-6
"""Of a component's range: float32 puts a hue of 120° on either side of 120."""
_BRIGHTNESS = {"luminance", "lightness", "brightness", "intensity", "value", "L", "Y"}


@dataclass(frozen=True)
class Component(Parameter):
    hint = "str"

    def check(self, name: str, value: object) -> str:
        if not isinstance(value, str):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return value

    def describe(self) -> str:
        return "the name of one of the space's components"


def keywords(space: str) -> tuple[str, ...]:
    return tuple(name.rstrip("*") for name in SPACES[space].components)


def axis_of(component: str, space: str) -> int:
    names, wanted = keywords(space), component.rstrip("*")
    for spelled in (names, [name.lower() for name in names]):
        if wanted in spelled:
            return spelled.index(wanted)
        wanted = wanted.lower()
    raise ValueError(
        f"{space} has no component {component!r}; it has {', '.join(names)}."
        + nearest(component, names)
    )


def brightness_axis(space: str) -> int | None:
    return next((at for at, name in enumerate(keywords(space)) if name in _BRIGHTNESS), None)


@dataclass(frozen=True)
class Bins:
    """Equal bins over a component's whole range. Values beyond it go in the end ones."""

    space: str
    axis: int
    count: int

    @property
    def edges(self) -> Array:
        return np.linspace(*SPACES[self.space].ranges[self.axis], self.count + 1)

    def add_to(self, places: Array, planes: Array) -> None:
        """Make each pixel's bin the last digit of its place."""
        low, high = SPACES[self.space].ranges[self.axis]
        start, scale = low - SLACK * (high - low), self.count / (high - low)
        _add_digit(planes[self.axis].ravel(), start, scale, self.count, places)


@kernel
def _add_digit(values: Array, start: float, scale: float, count: int, places: Array) -> None:
    for i in range(values.size):
        at = (values[i] - start) * scale
        places[i] = places[i] * count + (int(min(at, count - 1)) if at > 0 else 0)


@kernel
def _count(places: Array, keep: Array, weights: Array, counts: Array) -> None:
    for i in range(places.size):
        if keep[i]:
            counts[places[i]] += in_steps(weights[i])


def count(
    image: Source,
    tables: list[tuple[Bins, ...]],
    weighted: bool,
    mask: Raster | None,
    settings: Settings,
) -> list[Array]:
    """Histograms of one or two components each, all of one space, in one pass.

    One of hue (or wavelength) alone leaves out grays. If `weighted`, it weighs each pixel by its
    IHLS saturation S, and one of brightness by 1 − S.
    """
    space = tables[0][0].space
    convert, polar = Converter(space, settings=settings), SPACES[space].angular.polar_axes
    hue, brightness = polar and polar[2], brightness_axis(space)
    shapes = [[bins.count for bins in table] for table in tables]

    def of_blocks(blocks: Iterable[Block]) -> list[Array]:
        found = [np.zeros(shape) for shape in shapes]
        for block in blocks:
            if not (keep := block.counted(mask).ravel()).any():
                continue
            planes = convert(block)
            for table, counts in zip(tables, found, strict=True):
                places, weights = np.zeros(keep.size, np.intp), np.ones(keep.size, np.float32)
                for bins in table:
                    bins.add_to(places, planes)
                alone = table[0].axis if len(table) == 1 else -1
                if alone == hue:
                    weights = polar_terms(block, weighted)[0].ravel()
                elif alone == brightness and weighted:
                    weights = np.maximum(1 - polar_terms(block, True)[0].ravel(), 0)
                _count(places, keep, weights, counts.ravel())
        return found

    totals = image.gather(of_blocks, lambda a, b: [x + y for x, y in zip(a, b, strict=True)])
    return [total / STEPS for total in totals]
