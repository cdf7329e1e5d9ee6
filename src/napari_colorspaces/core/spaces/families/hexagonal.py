"""Spaces whose hue is linear within each sixth of the circle.

The cones and the L1 space: Hanbury and Serra, technical report PRIP-TR-77.
"""

from __future__ import annotations

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import (
    clip,
    extremes,
    larger,
    mirror_angle,
    ratio,
    smaller,
    wrap,
)
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.intrinsics import fma
from napari_colorspaces.core.spaces.geometry import mean, saturation
from napari_colorspaces.core.spaces.registry import HUE, Space, unit


@formula
def _hexagonal_hue(r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    # Swapping green and blue mirrors the hue, so three sectors are enough.
    low, high = smaller(g, b), larger(g, b)
    start, rise = (0.0, high - low) if r >= high else (120.0, low - r)
    return mirror_angle(fma(60.0, ratio(rise, saturation(r, g, b)), start), g < b)


@formula
def _from_primaries(h: Scalar) -> Three:
    """How far a hue is from red, green and blue, in sixths of the circle."""
    sixth = 1.0 / 60.0
    return abs(wrap(h)) * sixth, abs(wrap(h - 120.0)) * sixth, abs(wrap(h - 240.0)) * sixth


@formula
def to_hsv_cone(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    low, high = extremes(r, g, b)
    return _hexagonal_hue(r, g, b), high - low, high


@formula
def from_hsv_cone(h: Scalar, c: Scalar, v: Scalar, _: Array) -> Three:
    r, g, b = _from_primaries(h)
    return (
        v - c * clip(r - 1.0, 0.0, 1.0),
        v - c * clip(g - 1.0, 0.0, 1.0),
        v - c * clip(b - 1.0, 0.0, 1.0),
    )


@formula
def to_hsv(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    h, c, v = to_hsv_cone(r, g, b, _)
    return h, ratio(c, v), v


@formula
def from_hsv(h: Scalar, s: Scalar, v: Scalar, _: Array) -> Three:
    return from_hsv_cone(h, s * v, v, _)


@formula
def to_hls_cone(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    low, high = extremes(r, g, b)
    return _hexagonal_hue(r, g, b), 0.5 * (high + low), high - low


@formula
def from_hls_cone(h: Scalar, lightness: Scalar, c: Scalar, _: Array) -> Three:
    return from_hsv_cone(h, c, fma(0.5, c, lightness), _)


@formula
def to_hls(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    low, high = extremes(r, g, b)
    h, lightness, c = to_hls_cone(r, g, b, _)
    return h, lightness, ratio(c, smaller(high + low, (1.0 - high) + (1.0 - low)))


@formula
def from_hls(h: Scalar, lightness: Scalar, s: Scalar, _: Array) -> Three:
    return from_hls_cone(h, lightness, 2.0 * s * smaller(lightness, 1.0 - lightness), _)


@formula
def to_l1(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    low, high = extremes(r, g, b)
    middle = clip(r, smaller(g, b), larger(g, b))
    above, below = high - middle, middle - low
    chroma = 0.5 * (high - low + larger(above, below))
    center, sign = (30.0, 1.0) if r == high else (150.0, 1.0) if r == low else (90.0, -1.0)
    angle = fma(30.0 * sign, (below - above) / chroma, center) if chroma > 0.0 else 0.0
    return mirror_angle(clip(angle, 0.0, 180.0), g < b), mean(r, g, b), chroma


@formula
def from_l1(h: Scalar, i: Scalar, c: Scalar, _: Array) -> Three:
    # Equations 52 to 57 of the report, as one trapezoid around each primary.
    r, g, b = _from_primaries(h)
    scale = (2.0 / 3.0) * c
    return (
        fma(scale, clip(1.5 - r, -1.0, 1.0), i),
        fma(scale, clip(1.5 - g, -1.0, 1.0), i),
        fma(scale, clip(1.5 - b, -1.0, 1.0), i),
    )


_HSV = (HUE, unit("saturation"), unit("value"))
_HLS = (HUE, unit("lightness"), unit("saturation"))
FAMILY = (
    Space("hsv", "HSV", _HSV, to_hsv, from_hsv),
    Space("hls", "HLS", _HLS, to_hls, from_hls),
    Space("hsv-cone", "HSV cone", _HSV, to_hsv_cone, from_hsv_cone),
    Space("hls-cone", "HLS cone", _HLS, to_hls_cone, from_hls_cone),
    Space("l1", "L1 norm", (HUE, unit("brightness"), unit("chroma")), to_l1, from_l1),
)
