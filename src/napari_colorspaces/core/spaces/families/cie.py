"""CIE 1931 XYZ and the uniform spaces of 1976.

Their constants are three matrices: from RGB to X, Y and Z relative to white, its inverse, and one
whose rows are the white point, the weights of the u′v′ denominator, and white’s (u′, v′).
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.products import Band
from napari_colorspaces.core.kernels.arithmetic import cube_root, ratio
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.intrinsics import fma
from napari_colorspaces.core.spaces.geometry import (
    average,
    cylinder,
    mixed,
    to_cartesian,
    with_inverse,
)
from napari_colorspaces.core.spaces.registry import HUE, Settings, Space, signed, unit

_EPSILON = np.float32((6 / 29) ** 3)
_SLOPE = np.float32((29 / 6) ** 2 / 3)
_SRGB_CHROMATICITIES = np.array([(0.64, 0.30, 0.15), (0.33, 0.60, 0.06), (0.03, 0.10, 0.79)])
_SRGB = _SRGB_CHROMATICITIES * np.linalg.solve(_SRGB_CHROMATICITIES, (0.95047, 1, 1.08883))
_NTSC = np.array([(0.607, 0.174, 0.201), (0.299, 0.587, 0.114), (0, 0.066, 1.117)])


def xyz_constants(settings: Settings) -> Array:
    matrix = _NTSC if settings.primaries == "ntsc" else _SRGB
    white = matrix.sum(axis=1)
    terms = white * (1, 15, 3)
    about_white = [white, terms / terms.sum(), white * (4, 9, 0) / terms.sum()]
    return np.array([*with_inverse(matrix / white[:, None]), about_white])


@formula
def to_xyz(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    x, y, z = mixed(k[0], r, g, b)
    return x * k[2, 0, 0], y, z * k[2, 0, 2]


@formula
def from_xyz(x: Scalar, y: Scalar, z: Scalar, k: Array) -> Three:
    return mixed(k[1], x / k[2, 0, 0], y, z / k[2, 0, 2])


@formula
def to_xyy(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    x, luminance, z = to_xyz(r, g, b, k)
    black = 0.0 if x + luminance + z != 0.0 else 1.0  # which takes the white point's x and y
    x, y, z = fma(black, k[2, 0, 0], x), luminance + black, fma(black, k[2, 0, 2], z)
    return x / (x + y + z), y / (x + y + z), luminance


@formula
def from_xyy(x: Scalar, y: Scalar, luminance: Scalar, k: Array) -> Three:
    total = ratio(luminance, y)
    return from_xyz(x * total, luminance, (1.0 - x - y) * total, k)


@formula
def _compress(t: Scalar) -> Scalar:
    """CIELAB’s f(t), less its offset, so that black is exactly 0."""
    root = cube_root(t) - 4.0 / 29.0
    return root if t > _EPSILON else _SLOPE * t


@formula
def _expand(f: Scalar) -> Scalar:
    root = f + 4.0 / 29.0
    return root * root * root if f > 2.0 / 29.0 else f * (1.0 / _SLOPE)


@formula
def to_lab(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    x, y, z = mixed(k[0], r, g, b)
    fx, fy, fz = _compress(x), _compress(y), _compress(z)
    return 116.0 * fy, 500.0 * (fx - fy), 200.0 * (fy - fz)


@formula
def from_lab(lightness: Scalar, a: Scalar, b: Scalar, k: Array) -> Three:
    fy = lightness * (1.0 / 116.0)
    return mixed(k[1], _expand(fma(a, 0.002, fy)), _expand(fy), _expand(fma(b, -0.005, fy)))


@formula
def to_luv(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    x, y, z = mixed(k[0], r, g, b)
    lightness = 116.0 * _compress(y)
    denominator = average(k[2, 1], x, y, z)
    scale = ratio(13.0 * lightness, denominator)
    return lightness, scale * k[2, 2, 0] * (x - denominator), scale * k[2, 2, 1] * (y - denominator)


@formula
def from_luv(lightness: Scalar, u: Scalar, v: Scalar, k: Array) -> Three:
    y = _expand(lightness * (1.0 / 116.0))
    u, v = u * (1.0 / k[2, 2, 0]), v * (1.0 / k[2, 2, 1])
    scale = ratio(y, fma(13.0, lightness, v))
    to_x = scale * (u - v)
    to_z = fma(scale, v, k[2, 1, 0] * to_x) * (-1.0 / k[2, 1, 2])
    return mixed(k[1], y + to_x, y, y + to_z)


@formula
def to_lch(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    return cylinder(*to_lab(r, g, b, k))


@formula
def from_lch(lightness: Scalar, c: Scalar, h: Scalar, k: Array) -> Three:
    a, b = to_cartesian(c, h)
    return from_lab(lightness, a, b, k)


@formula
def to_lchuv(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    return cylinder(*to_luv(r, g, b, k))


@formula
def from_lchuv(lightness: Scalar, c: Scalar, h: Scalar, k: Array) -> Three:
    u, v = to_cartesian(c, h)
    return from_luv(lightness, u, v, k)


@formula
def to_lshuv(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    lightness, chroma, h = to_lchuv(r, g, b, k)
    return lightness, ratio(chroma, lightness), h


@formula
def from_lshuv(lightness: Scalar, s: Scalar, h: Scalar, k: Array) -> Three:
    return from_lchuv(lightness, s * lightness, h, k)


_L = Band("L*", (0, 100))
FAMILY = tuple(
    Space(name, title, bands, forward, inverse, xyz_constants, linear=True)
    for name, title, bands, forward, inverse in (
        (
            "xyz",
            "CIE XYZ",
            (Band("X", (0, 0.951)), unit("Y"), Band("Z", (0, 1.089))),
            to_xyz,
            from_xyz,
        ),
        ("xyy", "CIE xyY", (Band("x", (0, 0.8)), Band("y", (0, 0.8)), unit("Y")), to_xyy, from_xyy),
        (
            "lab",
            "CIELAB",
            (_L, signed("a*", 110, "green-red"), signed("b*", 110, "blue-yellow")),
            to_lab,
            from_lab,
        ),
        ("lch", "CIELCh(ab)", (_L, Band("chroma", (0, 135)), HUE), to_lch, from_lch),
        (
            "luv",
            "CIELUV",
            (_L, signed("u*", 180, "green-red"), signed("v*", 140, "blue-yellow")),
            to_luv,
            from_luv,
        ),
        ("lchuv", "CIELCh(uv)", (_L, Band("chroma", (0, 180)), HUE), to_lchuv, from_lchuv),
        ("lshuv", "CIELSh(uv)", (_L, Band("saturation", (0, 4.1)), HUE), to_lshuv, from_lshuv),
    )
)
