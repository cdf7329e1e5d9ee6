"""Neighborhood filters on float32 planes.

They repeat the border pixel, and a NaN stays where it is without spreading.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import larger, smaller
from napari_colorspaces.core.kernels.compiler import Kernel, Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import fma, onward, row, vectorize


@lru_cache(32)
def gaussian_taps(sigma: float, radius: int | None = None) -> Array:
    """A Gaussian from its center outward, by default to four sigmas."""
    radius = int(4 * sigma + 0.5) if radius is None else radius
    taps = np.exp(-0.5 * (np.arange(radius + 1) / max(sigma, 1e-6)) ** 2)
    return np.array(taps / (2 * taps.sum() - taps[0]), np.float32)


def box_taps(size: int) -> Array:
    return np.full(size // 2 + 1, 1 / size, np.float32)


@formula
def _add_taps(
    total: Array, count: int, near: Scalar, a: Array, b: Array, far: Scalar, c: Array, d: Array
) -> None:
    for x in range(count):
        total[x] = fma(far, c[x] + d[x], fma(near, a[x] + b[x], total[x]))


@kernel
def _blur(plane: Array, taps: Array, line: Array, out: Array) -> None:
    vectorize()
    last, width, radius = plane.shape[0] - 1, plane.shape[1], taps.size - 1
    sums = onward(line, radius)
    for y in range(last + 1):
        center, result = row(plane, y), row(out, y)
        for x in range(width):
            sums[x] = taps[0] * center[x]
        # Two pairs of taps to a pass halve the traffic; an odd last pair is padded with weight 0.
        for near in range(1, radius + 1, 2):
            far = smaller(near + 1, radius)
            above, top = row(plane, larger(y - near, 0)), row(plane, larger(y - far, 0))
            below, bottom = row(plane, smaller(y + near, last)), row(plane, smaller(y + far, last))
            weight = taps[far] if far > near else 0.0
            _add_taps(sums, width, taps[near], above, below, weight, top, bottom)
        for x in range(radius):
            line[x], line[radius + width + x] = sums[0], sums[width - 1]
        for x in range(width):
            result[x] = taps[0] * sums[x]
        for near in range(1, radius + 1, 2):
            far = smaller(near + 1, radius)
            left, right = onward(sums, -near), onward(sums, near)
            weight = taps[far] if far > near else 0.0
            _add_taps(
                result,
                width,
                taps[near],
                left,
                right,
                weight,
                onward(sums, -far),
                onward(sums, far),
            )


def blur(plane: Array, taps: Array, complete: bool = False) -> Array:
    """A symmetric filter along rows and columns, given by its taps from the center outward.

    A plane that is known to be `complete` is not searched for NaN.
    """

    def plainly(values: Array) -> Array:
        out = np.empty_like(values)
        _blur(values, taps, np.empty(values.shape[1] + 2 * len(taps), np.float32), out)
        return out

    result = plainly(plane)
    if not complete and np.isnan(result.min()):
        real = ~np.isnan(plane)
        total, weight = plainly(np.where(real, plane, 0)), plainly(real.astype(np.float32))
        np.divide(total, weight, out=result, where=real & np.isnan(result))
    return result


@kernel
def _pad(plane: Array, margin: int, out: Array) -> None:
    vectorize()
    last, width = plane.shape[0] - 1, plane.shape[1]
    for y in range(out.shape[0]):
        source, line = row(plane, smaller(larger(y - margin, 0), last)), row(out, y)
        inner = onward(line, margin)
        for x in range(width):
            inner[x] = source[x]
        for x in range(margin):
            line[x], inner[width + x] = source[0], source[width - 1]


def padded(plane: Array, margin: int = 1) -> Array:
    """`np.pad` with the border repeated, without its overhead."""
    out = np.empty((plane.shape[0] + 2 * margin, plane.shape[1] + 2 * margin), np.float32)
    _pad(np.ascontiguousarray(plane, np.float32), margin, out)
    return out


@formula
def known(value: Scalar, center: Scalar) -> Scalar:
    return center if np.isnan(value + center) else value


@formula
def plain_window(plane: Array, y: int, x: int) -> tuple[Three, Three, Three]:
    """The 3×3 values around a pixel, from its padded plane."""
    above, level, below = row(plane, y), row(plane, y + 1), row(plane, y + 2)
    return (
        (above[x], above[x + 1], above[x + 2]),
        (level[x], level[x + 1], level[x + 2]),
        (below[x], below[x + 1], below[x + 2]),
    )


@formula
def window(plane: Array, y: int, x: int) -> tuple[Three, Three, Three]:
    """The same, in which the center stands in for a NaN."""
    (a, b, c), (d, center, f), (g, h, i) = plain_window(plane, y, x)
    return (
        (known(a, center), known(b, center), known(c, center)),
        (known(d, center), center, known(f, center)),
        (known(g, center), known(h, center), known(i, center)),
    )


@formula
def sobel(values: tuple[Three, Three, Three], period: Scalar) -> tuple[Scalar, Scalar]:
    """The slopes along columns and rows. With a period, differences go the short way around."""
    (a, b, c), (d, _, f), (g, h, i) = values
    across = _short(c - a, period) + 2.0 * _short(f - d, period) + _short(i - g, period)
    down = _short(g - a, period) + 2.0 * _short(h - b, period) + _short(i - c, period)
    return 0.125 * across, 0.125 * down


@formula
def _short(difference: Scalar, period: Scalar) -> Scalar:
    return difference - period * np.rint(difference / period) if period else difference


@cache
def _stencil(function: Callable[..., Scalar]) -> Kernel:
    def each_window(plane: Array, constant: Scalar, out: Array) -> None:
        vectorize()
        for y in range(out.shape[0]):
            result = out[y]
            for x in range(result.size):
                result[x] = function(window(plane, y, x), constant)

    return Kernel(each_window, function.__name__)


def each_window(function: Callable[..., Scalar], plane: Array, constant: float = 0) -> Array:
    """A formula of the 3×3 values around each pixel and of one constant."""
    out = np.empty_like(plane)
    _stencil(function)(padded(plane), np.float32(constant), out)
    return out
