"""Giving a color another CIELAB lightness, with a* and b* kept as far as the gamut allows."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import channels, extremes
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import fma, vectorize
from napari_colorspaces.core.spaces.families.cie import from_lab, xyz_constants
from napari_colorspaces.core.spaces.gamut import by_channel
from napari_colorspaces.core.spaces.registry import Settings
from napari_colorspaces.core.spaces.transform import each_pixel, with_curve

_HALVINGS = 18  # to within a step of 16 bits
_SLACK = np.float32(2e-6)  # of linear light: rounding takes a color on the gamut's edge this far


@kernel
def _farthest(start: Array, way: Array, k: Array, shares: Array) -> None:
    """How much of the way from a CIELAB color lies in the gamut. No formula gives it, so bisect."""
    vectorize()
    (lightness, a, b), (to_lightness, to_a, to_b) = channels(start), channels(way)
    step = np.float32(1.0)
    for _ in range(_HALVINGS):
        step *= 0.5
        for i in range(shares.size):
            t = shares[i] + step
            red, green, blue = from_lab(
                fma(t, to_lightness[i], lightness[i]),
                fma(t, to_a[i], a[i]),
                fma(t, to_b[i], b[i]),
                k,
            )
            low, high = extremes(red, green, blue)
            shares[i] = t if (low >= -_SLACK) & (high <= 1.0 + _SLACK) else shares[i]


def with_lightness(lab: Array, target: Array, primaries: str, gamut: str | None) -> Array:
    """RGB planes of these a* and b*, and of a target L*/100; unfitted if `gamut` is None."""
    k = xyz_constants(Settings(primaries=primaries)).astype(np.float32)
    wanted = lab.copy()
    wanted[0] = np.where(np.isnan(target), lab[0], 100 * target.clip(0, 1))
    rgb = each_pixel(from_lab, wanted.copy(), k)
    if gamut in ("saturation", "luminance"):
        outside = np.flatnonzero((rgb.min(axis=0) < -_SLACK) | (rgb.max(axis=0) > 1 + _SLACK))
        start, end = (planes.reshape(3, -1).take(outside, axis=1) for planes in (lab, wanted))
        if gamut == "saturation":
            start[0], start[1:] = end[0], 0
        shares = np.zeros(len(outside), np.float32)
        _farthest(start, end - start, k, shares)
        rgb.reshape(3, -1)[:, outside] = each_pixel(from_lab, start + shares * (end - start), k)
    if primaries == "srgb":
        each_pixel(with_curve, rgb)
    return each_pixel(by_channel, rgb) if gamut else rgb
