"""A block's labels as runs: stretches of a row that have one label.

Sorted by region, the runs give every sum about shape without a further look at the pixels. They
also pick the regions' pixels out into one line, so that the background's colors are never
converted, and a region's values lie side by side to be added up.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block, Patch
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, corner, extent, whole
from napari_colorspaces.core.kernels.arithmetic import larger
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import bits_of, onward, row, vectorize
from napari_colorspaces.core.select.pixels import STEPS

PIXELS, CENTROID, MOMENTS, CROSSINGS = 0, slice(1, 3), slice(3, 6), slice(6, 10)
"""The columns of `SortedRuns.outline`: Σ1; Σy, Σx; Σy², Σxy, Σx²; and how often a region is entered
along each of `DIRECTIONS`."""
DIRECTIONS = np.array([(0, 1), (1, 1), (1, 0), (1, -1)])
OUTLINE = CROSSINGS.stop

_LINE = 2**16  # pixels that are converted at a time, to stay in the cache


class Terms(NamedTuple):
    """The first `width` planes that a function makes of colors, times `scale`."""

    width: int
    planes: Callable[[Block], Array]
    scale: float = 1


@kernel
def _outline(
    framed: Array, runs: Array, firsts: Array, top: int, left: int, sums: Array, box: Array
) -> None:
    for region in range(len(firsts) - 1):
        total, least, most = sums[region], 2**31, 0
        for at in range(firsts[region], firsts[region + 1]):
            y, start, stop = runs[at, 0], runs[at, 1], runs[at, 2]
            above, line = onward(row(framed, y), start), onward(row(framed, y + 1), start)
            size, label, covered = stop - start, line[1], 0
            for x in range(size):
                covered += above[x + 1] == label
            n, down = np.float64(size), np.float64(top + y)
            across = (2 * left + start + stop - 1) / 2
            total[0] += n
            total[1] += n * down
            total[2] += n * across
            total[3] += n * down * down
            total[4] += n * down * across
            total[5] += n * across * across + n * (n * n - 1) / 12
            total[6] += line[0] != label
            total[7] += size - covered - (above[0] == label) + (above[size] == label)
            total[8] += size - covered
            total[9] += size - covered - (above[size + 1] == label) + (above[1] == label)
            least, most = min(least, start), max(most, stop)
        box[region, 0], box[region, 1] = top + runs[firsts[region], 0], left + least
        box[region, 2], box[region, 3] = top + runs[firsts[region + 1] - 1, 0] + 1, left + most


@kernel
def _pick(tile: Array, runs: Array, size: int, picked: Array) -> None:
    """`tile` has `size` bytes for each pixel."""
    vectorize()
    done = 0
    for at in range(len(runs)):
        source, target = onward(row(tile, runs[at, 0]), size * runs[at, 1]), onward(picked, done)
        count = size * (runs[at, 2] - runs[at, 1])
        for i in range(count):
            target[i] = source[i]
        done += count


@kernel
def _add_stretches(planes: Array, scale: Scalar, offset: int, ends: Array, sums: Array) -> None:
    """The planes hold the picked pixels from `offset` on."""
    vectorize()
    region, start = np.searchsorted(ends, offset + 1), 0
    while start < planes.shape[2]:
        stop = min(ends[region] - offset, planes.shape[2])
        for term in range(sums.shape[1]):
            values, total, peak = onward(row(planes, term), start), np.int64(0), np.int32(0)
            for i in range(stop - start):  # most processors have no vectors from float to int64
                steps = np.rint(values[i] * scale)
                total += np.int32(steps)
                peak = larger(peak, bits_of(abs(steps)))
            if peak >= bits_of(2147483648.0):  # hundreds of times as bright as white
                total = np.int64(0)
                for i in range(stop - start):
                    total += np.int64(np.rint(values[i] * scale))
            sums[region, term] += total
        region, start = region + 1, stop


def _framed(plane: Array, core: Region) -> Array:
    """The core of a plane of labels with one pixel around it, which is 0 beyond the plane."""
    rows, columns = core
    # Few types, to compile for few. Values that wrap around stay distinct.
    dtype = {1: np.uint8, 8: np.int64}.get(plane.itemsize, np.int32)
    result: Array = np.empty([size + 2 for size in extent(core)], dtype)
    result[0] = result[-1] = result[:, 0] = result[:, -1] = 0
    plane = plane.view(np.uint8) if plane.dtype == bool else plane
    result[1 - rows.start :, 1 - columns.start :][: len(plane), : plane.shape[1]] = plane
    return result


class SortedRuns:
    """The runs in a block's core, region after region.

    It is made from the block's `labels`, the table of its core's runs, and each run's region as
    `keys`. The crossings in `outline` are right if the block reaches one pixel further.

    Attributes
    ----------
    spans
        Each run's row, start and stop in the core, as its first columns.
    firsts
        Each region's first run, and then the number of runs.
    key, label, sizes
        Of each region.
    outline, box
        Each region's sums about its shape; and its top, left, bottom and right in the image.
    """

    def __init__(self, block: Block, labels: Array, spans: Array, keys: Array) -> None:
        keys, order = _sorted(keys)
        self._corner = corner(block.inner)[-2:]
        self.spans, self.firsts = spans.take(order, axis=0), firsts_of(keys)
        self.key = keys[self.firsts[:-1]].astype(np.int64)
        rows, columns = self.spans[self.firsts[:-1], :2].T
        self.label = labels[block.core][rows, columns].astype(np.int64)
        self.outline = np.zeros((len(self), OUTLINE))
        self.box = np.empty((len(self), 4), np.int64)
        framed = _framed(labels, block.core)
        _outline(framed, self.spans, self.firsts, *self._corner, self.outline, self.box)
        self.sizes = self.outline[:, PIXELS].astype(np.int64)
        self._ends = np.cumsum(self.sizes)

    def __len__(self) -> int:
        return len(self.key)

    def keyed(self, runs: Array, regions: Array) -> Array:
        """The marked runs of the marked regions: (key, row, start, stop), in the image."""
        at = np.flatnonzero(runs & np.repeat(regions, np.diff(self.firsts)))
        keys = self.key[np.searchsorted(self.firsts, at, "right") - 1]
        top, left = self._corner
        return np.column_stack([keys, self.spans[at, :3] + (top, left, left)]).astype(np.int32)

    def pick(self, core: Array) -> Array:
        """The regions' pixels in one line, from an array as large as the block's core."""
        core = core if core[0].flags.c_contiguous else core.copy()
        picked = np.empty((self._ends[-1], *core.shape[2:]), core.dtype)
        tile = core.reshape(len(core), -1).view(np.uint8)
        tile.flags.writeable = False
        _pick(tile, self.spans, picked[:1].nbytes, picked.reshape(-1).view(np.uint8))
        return picked

    def add(self, picked: Array) -> Array:
        """Each region's sum of some values in that line."""
        sums: Array = np.add.reduceat(picked, self._ends - self.sizes, dtype=np.float64)
        return sums

    def add_colors(self, pixels: Array, white: float, *terms: Terms) -> Array:
        """Each region's sums, in `STEPS`, of what is made of picked colors."""
        raster = Raster(pixels[None], 2, white)
        everything = whole(raster.shape)
        patch = Patch(raster, everything, 0)
        sums = [np.zeros((len(self), each.width)) for each in terms]
        for start in range(0, len(pixels), _LINE):
            piece = Block(
                patch, raster, everything, everything, pixels[None, start : start + _LINE]
            )
            for (_, planes, scale), total in zip(terms, sums, strict=True):
                _add_stretches(planes(piece), scale * STEPS, start, self._ends, total)
        return np.hstack(sums)


def _sorted(keys: Array) -> tuple[Array, Array]:
    """The keys in order, and the stable order that sorts them."""
    if not np.can_cast(keys.dtype, np.int32):
        order = np.argsort(keys, kind="stable")
        return keys[order], order
    # Several times as fast as a stable `argsort`.
    both = np.sort(keys.astype(np.int64) << 32 | np.arange(len(keys)))
    return both >> 32, both & 0xFFFFFFFF


def firsts_of(keys: Array) -> Array:
    """Where each stretch of equal keys starts, and then their number."""
    starts = np.ones(len(keys) + 1, bool)
    np.not_equal(keys[1:], keys[:-1], out=starts[1:-1])
    return np.flatnonzero(starts)
