"""How likely a pixel is to lie on a grain's border, by Lee's gradient and by dark lines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.edges.lee import lee, moments, summed
from napari_colorspaces.core.kernels.arithmetic import larger
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.filters import padded, window
from napari_colorspaces.core.kernels.intrinsics import vectorize
from napari_colorspaces.core.objects.scales import enlarged, shrunk, smoothed
from napari_colorspaces.core.spaces.geometry import length

WIDTH = 64
"""Of the grains that lengths in pixels are given for. Wider ones are shrunk to about this."""
CELL = 16
"""Blocks that begin at multiples of this agree where they overlap."""

_SIGMA, _LEAST_SIGMA = 1.4, 0.8
_LINES = 2.2  # the weight of curvature beside slope, for each pixel of sigma
_NOISE = np.float32(0.15)  # the usual contrast of a flat color, in ΔE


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


def borders(views: Sequence[Array], scale: float) -> tuple[Array, Array]:
    """A strength from 0 to 1, and the usual contrast nearby, for grains `scale` times `WIDTH`.

    A view is three components, lightness first. Strength is contrast against the usual one, so
    the dust in a feldspar counts for less than the faint line between two clear quartz grains.
    """
    shape, sigma = views[0].shape[1:], max(_SIGMA * scale, _LEAST_SIGMA)
    lines, terms = np.zeros(shape, np.float32), []
    for view in views:
        planes = [smoothed(component, sigma) for component in view]
        terms.append(moments(planes, complete=not np.isnan(view[0].min())))
        _deepen_lines(padded(planes[0]), lines)
    (contrast,) = lee(summed(terms), with_direction=False)
    lines *= np.float32(_LINES * sigma)
    contrast += lines
    contrast *= np.float32(sigma / 1.2)  # so that an edge is as strong at any scale
    coarse, around = shrunk(contrast, 4), max(2 * scale, 1)
    near, far = (
        np.nan_to_num(smoothed(plane, around)) for plane in (coarse, shrunk(coarse, CELL // 4))
    )
    usual = enlarged((near + enlarged(far, CELL // 4, near.shape)) / 2 + _NOISE, 4, shape)
    contrast[np.isnan(contrast)] = 0
    return np.divide(contrast, contrast + usual, out=contrast), usual
