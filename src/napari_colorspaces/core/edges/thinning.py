"""Thinning a gradient to its ridges."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import cos_sin, larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.filters import padded, window
from napari_colorspaces.core.kernels.intrinsics import fma, vectorize


@kernel
def _thin(magnitude: Array, direction: Array, off: Scalar, out: Array) -> None:
    vectorize()
    for y in range(out.shape[0]):
        angles, result = direction[y], out[y]
        for x in range(result.size):
            (a, b, c), (d, center, f), (g, h, i) = window(magnitude, y, x)
            cos, sin = cos_sin(angles[x])
            level = abs(cos) > sin
            behind, ahead = (d, f) if level else (b, h)
            far_behind, far_ahead = (a, i) if cos >= 0.0 else (g, c) if level else (c, g)
            share = smaller(abs(cos), sin) / larger(abs(cos), sin)
            behind = fma(share, far_behind - behind, behind)
            ahead = fma(share, far_ahead - ahead, ahead)
            # Strict on one side only: of the two equal pixels at a step, one is kept.
            result[x] = center if (center > behind) & (center >= ahead) else center * off


def thinned(magnitude: Array, direction: Array, off: float = 0) -> Array:
    """The magnitude where it peaks along the direction, and times `off` elsewhere.

    It reaches one pixel.
    """
    out = np.empty_like(magnitude)
    _thin(padded(magnitude), direction, np.float32(off), out)
    return out
