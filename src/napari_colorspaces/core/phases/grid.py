"""A fair sample of a whole image, read at full size, as a point count would take it.

A coarse level would blend small pores with their grains. The sample depends on the shape alone,
so it is the same for any chunks, with or without a pyramid, and in a preview.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, whole
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.sample.overview import some_planes
from napari_colorspaces.core.sample.paint import paints_in
from napari_colorspaces.core.views.reading import block_at, colors_in

_RUNS, _POINTS, _STEP = 16, 11, 3  # along each side: runs of points, with this step in pixels
_WINDOWS, _WINDOW = 3, 128  # along each side, and their side


def _starts(size: int, count: int, length: int) -> Array:
    return ((np.arange(count) + 0.5) * size / count - length / 2).astype(int)


def _points(size: int) -> list[Array]:
    """Places along one side, in groups that are read together."""
    if size <= _RUNS * _POINTS * _STEP:
        return [np.arange(0, size, -(-size // (_RUNS * _POINTS)))]
    places = (_starts(size, _RUNS, _POINTS * _STEP)[:, None] + _STEP * np.arange(_POINTS)).ravel()
    return np.split(places, np.flatnonzero(np.diff(places // 2048)) + 1)


def _sample(raster: Raster, plane: Region) -> Array:
    down, across = map(_points, raster.shape[-2:])

    def read(places: tuple[Array, Array]) -> Array:
        box = (slice(int(along[0]), int(along[-1]) + 1) for along in places)
        stored = block_at(raster, (*plane[len(plane) + 2 - len(raster.shape) :], *box)).stored
        picked = stored[np.ix_(*(along - along[0] for along in places))]
        small = replace(raster, array=picked, channel_axis=2)
        return colors_in(block_at(small, whole(small.shape)))

    parts = [*spread(read, [*product(down, across)], "Sampling the image")]
    return np.block([parts[at : at + len(across)] for at in range(0, len(parts), len(across))])


def _painted(views: list[Array]) -> Array:
    """Only the first view tells what is a field stop: between crossed polars, grains are black."""
    where = np.zeros(views[0].shape[1:], bool)
    for at, colors in enumerate(views):
        for paint in paints_in(colors):
            where |= paint.where & (at == 0 or paint.color.any())
    return where


@dataclass(frozen=True)
class PointGrid:
    """`colors` is (planes, rows, columns, channels); `real` is where all views show the section."""

    colors: Array
    real: Array
    is_paint: Array

    @classmethod
    def of(cls, rasters: Sequence[Raster]) -> PointGrid:
        planes = [[np.full((3, 1, 1), np.nan)] * len(rasters)]
        if 0 not in (shape := rasters[0].shape):
            planes = [[_sample(r, plane) for r in rasters] for plane in some_planes(shape)]
        colors = np.moveaxis(np.array([*map(np.vstack, planes)], float), 1, -1)
        missing, is_paint = np.isnan(colors), np.array([*map(_painted, planes)])
        absent = missing.all(axis=(0, 1, 2))  # a view with no data at all has no say
        real = ~missing[..., ~absent].any(axis=-1) & ~absent.all()
        return cls(np.nan_to_num(colors), real & ~is_paint, is_paint)

    def inside(self, values: Array) -> Array:
        """For each real point, whether its four neighbors have its value."""
        plane = np.full(self.real.shape, -1)
        plane[self.real] = values
        wide = np.pad(plane, ((0, 0), (1, 1), (1, 1)), "edge")
        around = wide[:, 2:, 1:-1], wide[:, :-2, 1:-1], wide[:, 1:-1, 2:], wide[:, 1:-1, :-2]
        return np.asarray((np.array(around) == plane).all(axis=0)[self.real])

    @property
    def first(self) -> PointGrid:
        """Of the first view alone."""
        return replace(self, colors=self.colors[..., :3])

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.colors[self.real].sum(axis=0) / max(1, self.real.sum())).round(5)

    @cached_property
    def light(self) -> Array:
        """The lamp's color, as the clearest grains show it: nothing in a section is brighter."""
        colors = self.colors[self.real]
        if not len(colors):
            return np.zeros(colors.shape[1])
        return np.asarray(np.percentile(colors, 98, axis=0, method="inverted_cdf")).round(5)

    def windows(self, rasters: Sequence[Raster]) -> list[list[Array]]:
        """Some squares from all over the middle plane, each with the planes of every view."""
        shape, spans, found = rasters[0].shape, [], []
        for size in shape[-2:]:
            side = min(size, _WINDOW)
            starts = _starts(size, min(_WINDOWS, size // side), side).tolist()
            spans.append([slice(start, start + side) for start in starts])
        places = [np.concatenate(_points(size)) for size in shape[-2:]]
        for box in product(*spans):
            block = block_at(rasters[0], (*some_planes(shape, 1)[0], *box))
            near = (p[:-1].searchsorted(np.r_[span]) for p, span in zip(places, box, strict=True))
            is_paint = np.asarray(self.is_paint.any(axis=0))[np.ix_(*near)]
            views = (colors_in(block.of(raster)) for raster in rasters)
            found.append([np.where(is_paint, np.float32(np.nan), view) for view in views])
        return found
