"""Working at a coarser scale, so that large objects cost no more than small ones."""

from __future__ import annotations

import math

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.filters import blur, gaussian_taps
from napari_colorspaces.core.kernels.intrinsics import row, vectorize
from napari_colorspaces.core.kernels.packing import unpack

_STRIP_PIXELS = 2**18


@kernel
def _shrink(plane: Array, step: int, sums: Array, counts: Array, out: Array) -> None:
    vectorize()
    rows, width = plane.shape
    for top in range(len(out)):
        for x in range(width):
            sums[x], counts[x] = 0.0, 0.0
        for y in range(top * step, min(top * step + step, rows)):
            line = row(plane, y)
            for x in range(width):
                sums[x] += 0.0 if np.isnan(line[x]) else line[x]
                counts[x] += 0.0 if np.isnan(line[x]) else 1.0
        for left in range(out.shape[1]):
            total, count = 0.0, 0.0
            for x in range(left * step, min(left * step + step, width)):
                total, count = total + sums[np.uintp(x)], count + counts[np.uintp(x)]
            out[top, left] = total / count


def shrunk(plane: Array, step: int) -> Array:
    """The mean of each square of `step` pixels, leaving out NaN."""
    if step == 1:
        return plane
    out = np.empty([math.ceil(size / step) for size in plane.shape], np.float32)
    _shrink(plane, step, *np.empty((2, plane.shape[1]), np.float32), out)
    return out


def neighbors(span: slice, step: float, size: int) -> tuple[Array, Array, Array]:
    """For pixels along an axis: the two coarse ones around each, and the second one's weight."""
    first, rest = np.divmod(2 * np.arange(span.start, span.stop) + 1 - step, 2 * step)
    weight = (rest / (2 * step)).astype(np.float32)
    before, after = (np.clip(first + more, 0, size - 1).astype(np.intp) for more in (0, 1))
    return before, after, weight


@kernel
def _mix_rows(plane: Array, upper: Array, lower: Array, weights: Array, out: Array) -> None:
    vectorize()
    for y in range(len(out)):
        a, b, result = row(plane, upper[y]), row(plane, lower[y]), row(out, y)
        for x in range(result.size):
            result[x] = a[x] + weights[y] * (b[x] - a[x])


def enlarged(plane: Array, step: float, shape: tuple[int, ...]) -> Array:
    """Back from `shrunk`, bilinearly."""
    left, right, weight = neighbors(slice(0, shape[1]), step, plane.shape[1])
    start = plane.take(left, axis=1)
    wide, out = start + weight * (plane.take(right, axis=1) - start), np.empty(shape, np.float32)
    _mix_rows(wide, *neighbors(slice(0, shape[0]), step, len(plane)), out)
    return out


def smoothed(plane: Array, sigma: float) -> Array:
    """A Gaussian that ends at 2.5 sigmas."""
    return blur(plane, gaussian_taps(sigma, math.ceil(2.5 * sigma)))


def shrunk_colors(block: Block, counted: Array, step: int) -> Array:
    """A block's R, G and B, shrunk, and NaN where no pixel counts."""
    rows, columns = block.shape
    out = np.empty((3, math.ceil(rows / step), math.ceil(columns / step)), np.float32)
    height = step * max(1, _STRIP_PIXELS // (step * columns))
    for top in range(0, rows, height):
        planes = unpack(block.pixels[top : top + height], block.white)
        if not (strip := counted[top : top + height]).all():
            planes[:, ~strip] = np.nan
        for plane, result in zip(planes, out, strict=True):
            result[top // step : (top + height) // step] = shrunk(plane, step)
    return out
