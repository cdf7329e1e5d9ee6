"""Spaces whose hue is the true angle around the gray axis.

IHLS and the L2 space: Hanbury and Serra, technical report PRIP-TR-77. IHS: Kim and Ha,
Pseudo-Linearly Modified IHS Color Model.
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import angle_of, extremes, larger, ratio, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.intrinsics import fma
from napari_colorspaces.core.spaces.geometry import (
    BT601,
    average,
    chromatic_plane,
    from_saturation,
    hue,
    hue_direction,
    length,
    mean,
    relative_saturation,
    saturation,
)
from napari_colorspaces.core.spaces.registry import HUE, Space, shares, unit


@formula
def to_ihls(r: Scalar, g: Scalar, b: Scalar, weights: Array) -> Three:
    return hue(r, g, b), average(weights, r, g, b), saturation(r, g, b)


@formula
def from_ihls(h: Scalar, y: Scalar, s: Scalar, weights: Array) -> Three:
    return from_saturation(y, s, hue_direction(h), weights)


@formula
def to_ihls_value(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    low, high = extremes(r, g, b)
    return hue(r, g, b), high, high - low


@formula
def from_ihls_value(h: Scalar, value: Scalar, s: Scalar, _: Array) -> Three:
    r, g, b = hue_direction(h)
    low, high = extremes(r, g, b)
    scale = s / (high - low)
    return fma(scale, r - high, value), fma(scale, g - high, value), fma(scale, b - high, value)


@formula
def to_ihls_lightness(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    low, high = extremes(r, g, b)
    return hue(r, g, b), 0.5 * (high + low), high - low


@formula
def from_ihls_lightness(h: Scalar, lightness: Scalar, s: Scalar, _: Array) -> Three:
    return from_ihls_value(h, fma(0.5, s, lightness), s, _)


@formula
def to_hsi(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return hue(r, g, b), relative_saturation(r, g, b), mean(r, g, b)


@formula
def from_hsi(h: Scalar, s: Scalar, i: Scalar, _: Array) -> Three:
    r, g, b = hue_direction(h)
    scale = -i * s / extremes(r, g, b)[0]
    return fma(scale, r, i), fma(scale, g, i), fma(scale, b, i)


@formula
def to_lhs(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return average(BT601, r, g, b), hue(r, g, b), relative_saturation(r, g, b)


@formula
def from_lhs(y: Scalar, h: Scalar, s: Scalar, _: Array) -> Three:
    r, g, b = from_hsi(h, s, 1.0, _)
    scale = ratio(y, average(BT601, r, g, b))
    return scale * r, scale * g, scale * b


@formula
def ihs_saturation(r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    """The share of the way from gray to the edge of the gamut."""
    return larger(relative_saturation(r, g, b), relative_saturation(1.0 - r, 1.0 - g, 1.0 - b))


@formula
def to_ihs(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return mean(r, g, b), hue(r, g, b), ihs_saturation(r, g, b)


@formula
def from_ihs(i: Scalar, h: Scalar, s: Scalar, _: Array) -> Three:
    r, g, b = hue_direction(h)
    low, high = extremes(r, g, b)
    scale = s * smaller(-i / low, (1.0 - i) / high)
    return fma(scale, r, i), fma(scale, g, i), fma(scale, b, i)


@formula
def to_l2(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    x, y = chromatic_plane(r, g, b)
    return angle_of(x, y), np.sqrt(mean(r * r, g * g, b * b)), length(x, y)


@formula
def from_l2(h: Scalar, m: Scalar, c: Scalar, _: Array) -> Three:
    r, g, b = hue_direction(h)
    i = np.sqrt(larger(m * m - (2.0 / 9.0) * c * c, 0.0))
    scale = (2.0 / 3.0) * c
    return fma(scale, r, i), fma(scale, g, i), fma(scale, b, i)


_LUMINANCE, _SATURATION, _INTENSITY = unit("luminance"), unit("saturation"), unit("intensity")
FAMILY = (
    Space(
        "ihls",
        "IHLS",
        (HUE, _LUMINANCE, _SATURATION),
        to_ihls,
        from_ihls,
        lambda settings: shares(settings.weights),
    ),
    Space(
        "ihls-value",
        "IHLS with max",
        (HUE, unit("value"), _SATURATION),
        to_ihls_value,
        from_ihls_value,
    ),
    Space(
        "ihls-lightness",
        "IHLS with (max + min)/2",
        (HUE, unit("lightness"), _SATURATION),
        to_ihls_lightness,
        from_ihls_lightness,
    ),
    Space("lhs", "LHS", (_LUMINANCE, HUE, _SATURATION), to_lhs, from_lhs),
    Space("hsi", "HSI", (HUE, _SATURATION, _INTENSITY), to_hsi, from_hsi),
    Space("ihs", "IHS", (_INTENSITY, HUE, _SATURATION), to_ihs, from_ihs),
    Space("l2", "L2 norm", (HUE, unit("brightness"), unit("chroma")), to_l2, from_l2),
)
