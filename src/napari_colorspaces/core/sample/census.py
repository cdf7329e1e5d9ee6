"""The colors of a whole slide and how common each is, in memory that does not grow with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.regions import whole
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.arithmetic import channels, level_of, smaller
from napari_colorspaces.core.kernels.compiler import kernel

DARKEST = 1e-6  # of the background, as in scikit-image: black has no finite density
_WHITE = np.float32(65535)  # colors are added as whole numbers, so that the order cannot matter
_SIDE = 64  # colors that agree in their top 6 bits are kept as one mean
_GLANCE, _SMALL_LEVEL = 1024, 2**22  # pixels


class Census(NamedTuple):
    """Colors as fractions of white, and the pixels that have each."""

    colors: Array
    counts: Array


@kernel
def _tally(rgb: Array, counted: Array, cells: Array) -> None:
    red, green, blue = channels(rgb)
    for i in range(counted.size):
        if counted[i]:
            r = level_of(red[i] * _WHITE, 16.0 * _WHITE)
            g = level_of(green[i] * _WHITE, 16.0 * _WHITE)
            b = level_of(blue[i] * _WHITE, 16.0 * _WHITE)
            at = smaller(r >> 10, _SIDE - 1) * _SIDE + smaller(g >> 10, _SIDE - 1)
            at = at * _SIDE + smaller(b >> 10, _SIDE - 1)
            cells[at, 0] += 1
            cells[at, 1] += r
            cells[at, 2] += g
            cells[at, 3] += b


def _joined(first: Array, second: Array) -> Array:
    """Of two tables with rows of (cell, count, sums)."""
    cells = np.union1d(first[:, 0], second[:, 0])
    rows = np.zeros((len(cells), 5), np.int64)
    for table in (first, second):
        rows[np.searchsorted(cells, table[:, 0])] += table
    rows[:, 0] = cells
    return rows


def _used(cells: Array) -> Array:
    used = np.flatnonzero(cells[:, 0])
    return np.column_stack([used, cells[used]])


def _means(rows: Array) -> Census:
    return Census(rows[:, 2:] / rows[:, 1:2] / _WHITE, rows[:, 1])


def census_in(colors: Array, counted: Array) -> Census:
    """Of some colors in memory, channels first."""
    cells = np.zeros((_SIDE**3, 4), np.int64)
    _tally(np.ascontiguousarray(colors.reshape(3, 1, -1)), counted.ravel(), cells)
    return _means(_used(cells))


def census_of(image: Source, counted: Callable[[Block], Array]) -> Census:
    """Of every pixel that is `counted`."""

    def of_blocks(blocks: Iterable[Block]) -> Array:
        cells = np.zeros((_SIDE**3, 4), np.int64)
        for block in blocks:
            if (keep := counted(block)).any():
                _tally(block.rgb(), keep.ravel(), cells)
        return _used(cells)

    return _means(image.gather(of_blocks, _joined))


def glance_at(image: Source) -> Census:
    """Of a few scattered pixels, if they are in memory or on a small level; else empty."""
    raster = image.levels[0] if image.levels[0].in_memory else image.levels[-1]
    total = math.prod(raster.shape)
    if not raster.in_memory and (len(image.levels) == 1 or total > _SMALL_LEVEL):
        return Census(np.empty((0, 3)), np.empty(0, int))
    stored = raster.read(whole(raster.shape))
    # An irrational step, so that no pattern of the image lines up with it.
    picks = np.arange(min(total, _GLANCE)) * 0.618033988749895 % 1 * total
    pixels = stored[np.unravel_index(picks.astype(np.intp), raster.shape)] / raster.white
    pixels = pixels[np.isfinite(pixels).all(axis=1) & pixels[:, 3:].all(axis=1)]
    return Census(pixels[:, :3], np.ones(len(pixels), int))


def percentiles(values: Array, weights: Array, percents: ArrayLike) -> Array:
    """Of weighted values; `np.percentile` takes weights only from NumPy 2 on."""
    order = np.argsort(values, kind="stable")
    totals = np.cumsum(weights[order])
    found: Array = values[order][np.searchsorted(totals, np.divide(percents, 100) * totals[-1])]
    return found


def densities(colors: Array, light: Array) -> Array:
    """The optical densities of colors, channels last."""
    return np.asarray(-np.log10(np.maximum(colors / light, DARKEST)))
