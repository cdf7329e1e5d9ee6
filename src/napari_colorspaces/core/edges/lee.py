"""Lee’s vector gradient of any number of planes.

Its moments p = Σ(∂/∂x)², q = Σ(∂/∂y)² and t = Σ(∂/∂x)(∂/∂y) are sums over components, so each
further view just adds its terms. They are kept as three planes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import angle_of, channels
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.filters import padded, plain_window, sobel, window
from napari_colorspaces.core.kernels.intrinsics import fma, row, vectorize
from napari_colorspaces.core.spaces.geometry import length


@kernel
def _slopes(plane: Array, circular: bool, across: Array, down: Array) -> None:
    vectorize()
    for y in range(across.shape[0]):
        to_right, to_below = across[y], down[y]
        if circular:
            for x in range(to_right.size):
                to_right[x], to_below[x] = sobel(window(plane, y, x), 1.0)
        else:
            for x in range(to_right.size):
                to_right[x], to_below[x] = sobel(window(plane, y, x), 0.0)


def slopes(planes: Sequence[Array], last_is_hue: bool = False) -> tuple[Array, Array]:
    """Each plane's slope along columns and along rows; a hue must be in turns."""
    across, down = np.empty((2, len(planes), *planes[0].shape), np.float32)
    for at, plane in enumerate(planes):
        _slopes(padded(plane), last_is_hue and at == len(planes) - 1, across[at], down[at])
    return across, down


@formula
def _dot(a: Three, b: Three) -> Scalar:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@kernel
def _moments_of_slopes(across: Array, down: Array, out: Array) -> None:
    vectorize()
    (x0, x1, x2), (y0, y1, y2), (p, q, t) = channels(across), channels(down), channels(out)
    for i in range(p.size):
        dx, dy = (x0[i], x1[i], x2[i]), (y0[i], y1[i], y2[i])
        p[i], q[i], t[i] = _dot(dx, dx), _dot(dy, dy), _dot(dx, dy)


def moments_of_slopes(across: Array, down: Array) -> Array:
    out = np.empty_like(across)
    _moments_of_slopes(across, down, out)
    return out


@kernel
def _add_plane(plane: Array, is_first: bool, out: Array) -> None:
    vectorize()
    for y in range(out.shape[1]):
        p, q, t = row(out[0], y), row(out[1], y), row(out[2], y)
        for x in range(p.size):
            dx, dy = sobel(plain_window(plane, y, x), 0.0)
            p[x] = dx * dx if is_first else fma(dx, dx, p[x])
            q[x] = dy * dy if is_first else fma(dy, dy, q[x])
            t[x] = dx * dy if is_first else fma(dx, dy, t[x])


def moments(planes: Sequence[Array], complete: bool) -> Array:
    """Of three components. If they are `complete`, with no NaN, no slopes need be kept."""
    if not complete:
        return moments_of_slopes(*slopes(planes))
    out = np.empty((3, *planes[0].shape), np.float32)
    for at in (2, 1, 0):  # the order of `_dot`, so that both ways round alike
        _add_plane(padded(planes[at]), at == 2, out)
    return out


def summed(terms: Iterable[Array]) -> Array:
    """The sum over views of what each adds: NaN only where none has data."""
    total, *others = terms
    for term in others:
        total = np.where(np.isnan(term), total, np.where(np.isnan(total), term, total + term))
    return total


@kernel
def _lee(moments: Array, out: Array) -> None:
    vectorize()
    p, q, t = channels(moments)
    magnitude, direction = row(out, 0), row(out, len(out) - 1)
    for i in range(magnitude.size):
        magnitude[i] = np.sqrt(0.5 * (p[i] + q[i] + length(p[i] - q[i], 2.0 * t[i])))
    for i in range(direction.size if len(out) > 1 else 0):
        direction[i] = 0.5 * angle_of(p[i] - q[i], 2.0 * t[i])


def lee(moments: Array, with_direction: bool = True) -> Array:
    """Two planes, magnitude and direction, or the first alone."""
    out = np.empty((1 + with_direction, *moments.shape[1:]), np.float32)
    _lee(moments, out)
    return out
