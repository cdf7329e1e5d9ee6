"""Bringing colors back into the RGB cube."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.kernels.arithmetic import clip, extremes, larger
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.intrinsics import fma
from napari_colorspaces.core.spaces.geometry import BT601, average

GAMUT = Choice(
    "What gives way when a color would leave the RGB cube: its saturation (luminance and hue are "
    "kept), its luminance (hue and saturation are kept), or each channel is clipped (hue shifts).",
    ("saturation", "luminance", "channel"),
)
_TOLERANCE = np.float32(1e-4)  # rounding alone takes a color this far, at worst


@formula
def in_cube(r: Scalar, g: Scalar, b: Scalar) -> Three:
    return clip(r, 0.0, 1.0), clip(g, 0.0, 1.0), clip(b, 0.0, 1.0)


@formula
def room(center: Scalar, low: Scalar, high: Scalar) -> Scalar:
    """The largest k for which center + k·low and center + k·high stay in [0, 1]."""
    # Cross-multiplied, to choose the nearer limit with one division.
    top_first = (1.0 - center) * low > -center * high
    space, needed = (1.0 - center, high) if top_first | (low >= 0.0) else (center, -low)
    quotient = space / needed
    return quotient if needed > 0.0 else np.float32(np.inf)


@formula
def desaturated(r: Scalar, g: Scalar, b: Scalar, gray: Scalar) -> Three:
    """The color moved toward a gray in [0, 1] just far enough to fit."""
    low, high = extremes(r, g, b)
    excess = larger(1.0 - room(gray, low - gray, high - gray), 0.0)
    return in_cube(fma(excess, gray - r, r), fma(excess, gray - g, g), fma(excess, gray - b, b))


@formula
def by_saturation(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return desaturated(r, g, b, clip(average(BT601, r, g, b), 0.0, 1.0))


@formula
def by_luminance(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    # Darkening cannot mend a negative channel, so there saturation gives way after all.
    scale = 1.0 / larger(extremes(r, g, b)[1], 1.0)
    return by_saturation(scale * r, scale * g, scale * b, _)


@formula
def by_channel(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return in_cube(r, g, b)


RULES = {"saturation": by_saturation, "luminance": by_luminance, "channel": by_channel}


def outside(rgb: Array) -> Array:
    """Which pixels of three planes lie outside the cube."""
    marked: Array = (rgb.min(axis=0) < -_TOLERANCE) | (rgb.max(axis=0) > 1 + _TOLERANCE)
    return marked
