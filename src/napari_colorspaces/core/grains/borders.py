"""How likely a pixel is to lie on a grain's border, by the colors of one or more views."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.grains.scales import enlarged, shrunk, smoothed
from napari_colorspaces.core.kernels.arithmetic import larger
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.filters import padded, sobel, window
from napari_colorspaces.core.kernels.intrinsics import vectorize
from napari_colorspaces.core.spaces.geometry import length

WIDTH = 64
"""Of the grains that lengths in pixels are given for. Wider ones are shrunk to about this."""
CELL = 16
"""Blocks that begin at multiples of this agree where they overlap."""

_SIGMA, _LEAST_SIGMA = 1.4, 0.8
_LINES = 2.2  # the weight of curvature beside slope, for each pixel of sigma
_NOISE = np.float32(0.15)  # the usual contrast of a flat color, in ΔE


@kernel
def _add_terms(plane: Array, terms: Array) -> None:
    """Add a component's share to Lee's p, q and t. Where it has no data, the others decide."""
    vectorize()
    for y in range(terms.shape[1]):
        p, q, t = terms[0, y], terms[1, y], terms[2, y]
        for x in range(p.size):
            across, down = sobel(window(plane, y, x), 0.0)
            if np.isnan(plane[y + 1, x + 1]):
                across = down = 0.0
            p[x], q[x], t[x] = p[x] + across * across, q[x] + down * down, t[x] + across * down


@kernel
def _deepen_lines(plane: Array, depths: Array) -> None:
    """The greatest upward curvature: a dark line has no gradient along its middle."""
    vectorize()
    for y in range(len(depths)):
        depth = depths[y]
        for x in range(depth.size):
            (a, b, c), (d, e, f), (g, h, i) = window(plane, y, x)
            xx, yy, xy = d + f - 2.0 * e, b + h - 2.0 * e, 0.25 * (a + i - c - g)
            depth[x] = larger(depth[x], 0.5 * (xx + yy + length(xx - yy, 2.0 * xy)))


@kernel
def _combine(terms: Array, weight: Scalar, gain: Scalar, depths: Array) -> None:
    vectorize()
    for y in range(len(depths)):
        p, q, t, result = terms[0, y], terms[1, y], terms[2, y], depths[y]
        for x in range(p.size):
            lee = np.sqrt(0.5 * (p[x] + q[x] + length(p[x] - q[x], 2.0 * t[x])))
            result[x] = gain * (lee + weight * result[x])


def borders(views: Sequence[Array], scale: float) -> tuple[Array, Array]:
    """A strength from 0 to 1, and the usual contrast nearby, for grains `scale` times `WIDTH`.

    A view is its components, lightness first. Strength is contrast against the usual one, so that
    the dust in a feldspar counts for less than the faint line between two clear quartz grains.
    """
    shape, sigma = views[0].shape[1:], max(_SIGMA * scale, _LEAST_SIGMA)
    terms, contrast = np.zeros((3, *shape), np.float32), np.zeros(shape, np.float32)
    for view in views:
        for at, component in enumerate(view):
            plane = padded(smoothed(component, sigma))
            _add_terms(plane, terms)
            if at == 0:
                _deepen_lines(plane, contrast)
    _combine(terms, np.float32(_LINES * sigma), np.float32(sigma / 1.2), contrast)
    unknown = np.all([np.isnan(view[0]) for view in views], axis=0)
    contrast[unknown] = np.nan
    coarse, around = shrunk(contrast, 4), max(2 * scale, 1)
    near, far = (
        np.nan_to_num(smoothed(plane, around)) for plane in (coarse, shrunk(coarse, CELL // 4))
    )
    usual = enlarged((near + enlarged(far, CELL // 4, near.shape)) / 2 + _NOISE, 4, shape)
    contrast[unknown] = 0
    return np.divide(contrast, contrast + usual, out=contrast), usual
