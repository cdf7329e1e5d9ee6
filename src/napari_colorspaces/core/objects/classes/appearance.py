"""What each object looks like by itself: its shape, and its colors and texture in every view.

All of it comes from sums of whole numbers over its pixels, which cannot depend on the blocks.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import iadd

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.phases.surroundings import to_opponents
from napari_colorspaces.core.regions.objects import Objects
from napari_colorspaces.core.sample.overview import Overview
from napari_colorspaces.core.spaces.transform import each_pixel
from napari_colorspaces.core.views.reading import colors_in

_AROUND = 6  # pixels beyond an object, where its cytoplasm is
_LAGS = (1, 3)
_STEPS = 1024  # in a doubling of the light
_SHAPE_SUMS, _VIEW_SUMS = 7, 24
SHAPE_NOISE = (0.06, 0.04, 0.05, 0.01, 0.03, 0.03, 0.03)
LOOK_NOISE = (0.04, 0.02, 0.02, *[0.08] * 3, 0.03, 0.03, *[0.08] * 4, 0.03, 0.02, 0.02, *[0.08] * 3)
"""For each feature of the shape, and of one view: the least difference that means anything."""


class _Adder:
    """Sums over the pixels of a block's core, by their owners."""

    def __init__(self, owners: Array, ranks: Array) -> None:
        self.where = owners != 0
        self._rows, self._count = ranks.searchsorted(owners[self.where]), len(ranks)

    def __call__(self, terms: Iterable[Array]) -> list[Array]:
        return [np.bincount(self._rows, np.rint(term), self._count) for term in terms]


def _shifted(padded: Array, down: int, across: int) -> Array:
    """The core of planes that have a margin of `_AROUND`, seen from some pixels away."""
    rows, columns = (size - 2 * _AROUND for size in padded.shape[-2:])
    top, left = _AROUND + down, _AROUND + across
    return padded[..., top : top + rows, left : left + columns]


def _padded(planes: Array, block: Block, value: float) -> Array:
    spans = zip(block.core, block.shape, strict=True)
    widths = [(_AROUND - span.start, _AROUND - size + span.stop) for span, size in spans]
    return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + widths, constant_values=value)


def _view_sums(
    colors: Array, ranks: Array, is_rim: Array, own: _Adder, near: _Adder
) -> list[Array]:
    def known(values: Array) -> list[Array]:
        """A count of the pixels that have a value, and the values."""
        return [~np.isnan(values[0]) * 1.0, *np.nan_to_num(values * _STEPS)]

    inside = _shifted(colors, 0, 0)[:, own.where]
    terms = [*known(inside), *known(inside**2)[1:], known(inside[:1] ** 3)[1]]
    terms += known(np.where(is_rim, inside[:1], np.nan))
    for lag in _LAGS:
        steps = ((0, lag), (lag, 0), (0, -lag), (-lag, 0))
        is_own = [(_shifted(ranks, *step) == _shifted(ranks, 0, 0))[own.where] for step in steps]
        right, below, left, above = (_shifted(colors[0], *step)[own.where] for step in steps)
        slope = np.hypot(right - left, below - above)
        bend = abs(right + below + left + above - 4 * inside[0])
        terms += known(np.where(np.all(is_own, axis=0), [slope, bend], np.nan))
    outside = _shifted(colors, 0, 0)[:, near.where]
    bend = sum(_shifted(colors[0], *s)[near.where] for s in ((0, 1), (1, 0), (0, -1), (-1, 0)))
    rough = abs(bend - 4 * outside[0])[None]
    return own(terms) + near([*known(outside), *known(outside[:2] ** 2)[1:], *known(rough)])


def _sums(
    block: Block, numbers: Raster, centers: Array, views: Sequence[Raster], lights: Sequence[Array]
) -> tuple[Array, Array] | None:
    from scipy.ndimage import maximum_filter

    if not (stored := block.of(numbers).stored[..., 0]).any():
        return None
    ranks, present = _padded(stored, block, 0), np.unique(stored[:, 1:][np.diff(stored) != 0])
    present = np.setdiff1d(np.union1d(present, stored[:, 0]), [0])
    core = _shifted(ranks, 0, 0)
    own = _Adder(core, present)
    near = _Adder(_shifted(maximum_filter(ranks, 2 * _AROUND + 1), 0, 0) * (core == 0), present)
    sides = ((0, 1), (1, 0), (0, -1), (-1, 0))
    is_rim = np.any([(_shifted(ranks, *side) != core)[own.where] for side in sides], axis=0)
    corner = [span.start for span in block.inner[-2:]]
    down, across = (np.argwhere(own.where) + corner - centers[core[own.where] - 1]).T
    square = down**2 + across**2
    sums = own([is_rim * 1.0, *(16 * term for term in (down**2, across**2, down * across))])
    sums += own(16 * term for term in (square**2, is_rim * square**0.5, is_rim * square))
    for view, light in zip(views, lights, strict=True):
        colors = each_pixel(to_opponents, colors_in(block.of(view)) / light[:, None, None])
        sums += _view_sums(_padded(colors, block, np.nan), ranks, is_rim, own, near)
    return present - 1, np.column_stack(sums)


def _light(view: Raster, image: Source) -> Array:
    """The glass, or else the brightest colors."""
    overview = Overview.of_levels(image.levels if view is image.raster else [view])
    light = overview.glass.color
    if not overview.glass.is_seen and overview.is_sample.any():
        light = np.percentile(overview.colors[:, overview.is_sample], 99.5, axis=1)
    return np.asarray(light.clip(0.05).round(3), np.float32)


def _shape(sums: Array, pixels: Array) -> tuple[list[Array], Array]:
    """And the direction of its long axis, as a complex number with the angle doubled."""
    rim, (yy, xx, xy, fourth) = sums[0], sums[1:5] / (16 * pixels)
    radius, square = sums[5:7] / (16 * rim)
    spread, lean = xx + yy + 1 / 6, xx - yy + 2j * xy
    long, short = (spread + abs(lean)) / 2, (spread - abs(lean)) / 2
    return [
        np.log(pixels),
        np.log(short) / 2,
        np.log(long / short) / 2,
        np.log(4 * np.pi * np.sqrt(long * short) / pixels),
        np.log(rim / np.sqrt(pixels)),
        np.sqrt(np.maximum(square - radius**2, 0)) / (radius + 0.5),
        fourth / spread**2,
    ], lean / spread


def _look(sums: Array) -> list[Array]:
    """NaN where the view has no data."""

    def means(first: int, count: int) -> Array:
        pixels = np.where(sums[first] > 0, sums[first], np.nan)
        return np.asarray(sums[first + 1 : first + 1 + count] / (_STEPS * pixels))

    def scatter(mean: Array, square: Array) -> Array:
        return np.asarray(np.sqrt(np.maximum(square - mean**2, 0)) + 0.02)

    inside, (rim,), outside = means(0, 7), means(8, 1), means(16, 5)
    level, spreads = inside[0], scatter(inside[:3], inside[3:6])
    skew = (inside[6] - 3 * level * inside[3] + 2 * level**3) / (spreads[0] + 0.1) ** 3
    roughness = np.log(np.vstack([means(10, 2), means(13, 2)]) + 0.02)
    around = np.log([*scatter(outside[:2], outside[3:]), means(22, 1)[0] + 0.02])
    return [*inside[:3], *np.log(spreads), skew, rim - level, *roughness, *outside[:3], *around]


def appearances(image: Source, objects: Objects, views: Sequence[Raster]) -> tuple[Array, Array]:
    """A row of features for each object, and its direction."""
    rasters, numbers, centers = [image.raster, *views], objects.numbers(), objects.centers
    lights = [_light(view, image) for view in rasters]

    def of_blocks(blocks: Iterable[Block]) -> list[tuple[Array, Array]]:
        return [found for b in blocks if (found := _sums(b, numbers, centers, rasters, lights))]

    sums = np.zeros((len(objects), _SHAPE_SUMS + _VIEW_SUMS * len(rasters)))
    for rows, part in image.gather(of_blocks, iadd, reach=_AROUND, scratch=8):
        sums[rows] += part
    shape, directions = _shape(sums.T[:_SHAPE_SUMS], objects.pixels)
    looks = (_look(part) for part in np.split(sums.T[_SHAPE_SUMS:], len(rasters)))
    return np.column_stack([*shape, *(column for look in looks for column in look)]), directions
