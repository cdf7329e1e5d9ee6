"""A whole image at a size that memory holds, with the sample told from what was added to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block, Patch
from napari_colorspaces.core.engine.raster import GLANCE_PIXELS, Raster, nearest_level
from napari_colorspaces.core.engine.regions import Region, split, whole
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.sample.census import Census, census_in, densities
from napari_colorspaces.core.sample.glass import Glass, could_be_lamp, find_glass
from napari_colorspaces.core.sample.ink import densities_in, ink_in
from napari_colorspaces.core.sample.paint import Paint, paints_in

_PIXELS, _PLANES = 2**18, 6
_READ_SIDE = 2048
_WIDE = 0.05  # of the picture, for paint that could be its glass


def some_planes(shape: tuple[int, ...], most: int = _PLANES) -> list[Region]:
    count = math.prod(shape[:-2])
    picks = np.unique((np.arange(most) + 0.5) * count // most).astype(int)
    return [tuple(slice(at, at + 1) for at in np.unravel_index(n, shape[:-2])) for n in picks]


def reduced(levels: list[Raster], pixels: int) -> Raster:
    """With at most about this many pixels to a plane, picked from the nearest level."""
    rows, columns = levels[0].shape[-2:]
    step = max(1, math.ceil(math.sqrt(rows * columns / pixels)))
    return nearest_level(levels, math.ceil(rows / step), math.ceil(columns / step))


def colors_of(raster: Raster, plane: Region) -> Array:
    """Three planes in fractions of white, which are NaN where there is no data."""

    def read(region: Region) -> Array:
        block = Block(Patch(raster, region, 0), raster, region, region)
        return np.where(block.counted(), block.rgb(), np.float32(np.nan))

    side = max(16, _READ_SIDE * raster.shape[-1] // raster.full.shape[-1])
    parts = split((*plane, *whole(raster.shape[-2:])), (*[1] * len(plane), side, side))
    colors = np.empty((3, *raster.shape[-2:]), np.float32)
    for part, values in zip(parts, spread(read, parts, "Looking over the image"), strict=True):
        colors[:, *part[-2:]] = values
    return colors


def _is_glass(paint: Paint, rest: Overview) -> bool:
    """Whether a flat color is the glass after all, as where a scanner evens that out.

    It is, if the rest has no light of its own, or one that is the paint's with some stain in it.
    """
    if paint.where.mean() < _WIDE or not could_be_lamp(paint.color):
        return False
    red, green, blue = densities(rest.glass.color, paint.color)
    if rest.glass.is_seen or (paint.color.min() == 1 and rest.glass.color.min() < 1):
        return bool(green > max(red, blue) and green - (red + blue) / 2 > 0.015)
    return bool(paint.color.mean() > np.percentile(rest.colors.mean(axis=0)[rest.is_sample], 95))


@dataclass(frozen=True)
class Overview:
    """Some planes of an image.

    Attributes
    ----------
    colors
        (3, planes, rows, columns), in fractions of white.
    is_paint, is_sample
        (planes, rows, columns). What has no data is neither.
    """

    colors: Array
    is_paint: Array
    is_sample: Array
    glass: Glass

    @classmethod
    def of(cls, image: Source) -> Overview:
        return cls.of_levels(image.levels)

    @classmethod
    def of_levels(cls, levels: list[Raster]) -> Overview:
        if 0 in levels[0].shape:
            return cls.of_planes([np.full((3, 1, 1), np.nan, np.float32)])
        # Single pixels where that is affordable: a coarse level blends narrow gaps with tissue.
        is_small = levels[0].in_memory or math.prod(levels[0].shape[-2:]) <= GLANCE_PIXELS
        raster = reduced(levels[:1] if is_small else levels, _PIXELS)
        return cls.of_planes([colors_of(raster, plane) for plane in some_planes(raster.shape)])

    @classmethod
    def of_planes(cls, planes: list[Array]) -> Overview:
        colors = np.stack(planes, axis=1)
        known, paints = ~np.isnan(colors[0]), [paints_in(plane) for plane in planes]

        def without(paints: list[list[Paint]]) -> Overview:
            is_paint = np.zeros_like(known)
            for plane, of_plane in zip(is_paint, paints, strict=True):
                for paint in of_plane:
                    plane |= paint.where
            is_sample = known & ~is_paint
            return cls(colors, is_paint, is_sample, find_glass(census_in(colors, is_sample)))

        first = without(paints)
        true = [[paint for paint in each if not _is_glass(paint, first)] for each in paints]
        return first if sum(map(len, true)) == sum(map(len, paints)) else without(true)

    def _inside(self, roi: Raster | None) -> Array:
        """The sample, as far as it lies in a mask."""
        if roi is None or not self.is_sample.any():
            return self.is_sample
        small = reduced([roi.full], _PIXELS)
        everywhere = whole(small.shape[-2:])
        inside = [small.read((*plane, *everywhere)) for plane in some_planes(small.shape)]
        return np.asarray(self.is_sample & np.any(inside, axis=0).reshape(small.shape[-2:]))

    def ink(self, stains: Sequence[Array], roi: Raster | None) -> Array:
        """Where there are pen marks in a mask, on a slide that has these stains."""
        planes = (densities_in(plane, self.glass.color) for plane in self.colors.swapaxes(0, 1))
        marks = (ink_in(d * own, stains) for d, own in zip(planes, self._inside(roi), strict=True))
        return np.array([strokes | traces for strokes, traces in marks])

    def census(self, stains: Sequence[Array], roi: Raster | None) -> Census:
        """Of the sample in a mask, without its ink."""
        return census_in(self.colors, self._inside(roi) & ~self.ink(stains, roi))


def counting(image: Source, left_out: Array, roi: Raster | None = None) -> Callable[[Block], Array]:
    """A function for which pixels of a block count, given an overview's planes of what does not."""
    if not left_out.any():
        return partial(Block.counted, mask=roi)
    kept = Raster(np.asarray(~left_out.any(axis=0)), None).resized(image.shape[-2], image.shape[-1])
    return lambda block: block.counted(roi) & (block.of(kept).stored[..., 0] != 0)
