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
from napari_colorspaces.core.views.reading import block_at, colors_in

_RUNS, _POINTS, _STEP = 16, 11, 3  # along each side: runs of points, with this step in pixels
_PLANES = 6
_WINDOWS, _WINDOW = 3, 128  # along each side, and their side


def _planes(shape: tuple[int, ...], most: int) -> list[Region]:
    count = int(np.prod(shape[:-2]))
    picks = np.unique((np.arange(most) + 0.5) * count // most).astype(int)
    return [tuple(slice(at, at + 1) for at in np.unravel_index(n, shape[:-2])) for n in picks]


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


def _is_paint(colors: Array) -> Array:
    """Which colors are those of a frame or a caption, and tell nothing of lamp or dye.

    They are pure black, or a pure white that nothing else comes near, as glare would.
    """
    black, white = colors.max(axis=1) == 0, colors.min(axis=1) > 0.99
    rest = colors[~black & ~white]
    if len(rest) <= len(colors) / 3:
        return np.zeros(len(colors), bool)
    return np.asarray(black | (white & (np.mean(rest.max(axis=1) > 0.95) < 0.01)))


@dataclass(frozen=True)
class Survey:
    """`colors` is (planes, rows, columns, channels); `real` is where all views show the section."""

    colors: Array
    real: Array

    @classmethod
    def of(cls, rasters: Sequence[Raster]) -> Survey:
        colors = np.full((1, 1, 1, 3 * len(rasters)), np.nan)
        if 0 not in (shape := rasters[0].shape):
            planes = [[_sample(r, plane) for r in rasters] for plane in _planes(shape, _PLANES)]
            colors = np.moveaxis(np.array([*map(np.vstack, planes)], float), 1, -1)
        missing = np.isnan(colors)
        absent = missing.all(axis=(0, 1, 2))  # a view with no data at all has no say
        real = ~missing[..., ~absent].any(axis=-1) & ~absent.all()
        colors = np.nan_to_num(colors)
        real[real] = ~_is_paint(colors[real])
        return cls(colors, real)

    @property
    def first(self) -> Survey:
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
        lights = []
        for view in np.split(colors, colors.shape[1] // 3, axis=1):
            white = view.min(axis=1) > 0.99  # a scale bar or a caption, unless there is much
            seen = view[~white] if white.mean() < 0.1 else view
            lights.append(np.percentile(seen, 98, axis=0, method="inverted_cdf"))
        return np.concatenate(lights).round(5)


def windows(rasters: Sequence[Raster]) -> list[list[Array]]:
    """Some squares from all over the middle plane, each with the planes of every view."""
    shape, spans = rasters[0].shape, []
    for size in shape[-2:]:
        side = min(size, _WINDOW)
        starts = _starts(size, min(_WINDOWS, size // side), side).tolist()
        spans.append([slice(start, start + side) for start in starts])
    blocks = (block_at(rasters[0], (*_planes(shape, 1)[0], *box)) for box in product(*spans))
    return [[colors_in(block.of(raster)) for raster in rasters] for block in blocks]
