"""RGB itself, its complement and chromaticities, and the luma and chroma of television."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.products import Band
from napari_colorspaces.core.kernels.arithmetic import angle_of
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.packing import unchanged
from napari_colorspaces.core.spaces.geometry import (
    from_opponent,
    length,
    mean,
    to_cartesian,
    to_opponent,
    with_inverse,
)
from napari_colorspaces.core.spaces.registry import HUE, Space, shares, signed, unit

YIQ = with_inverse(np.array([shares("bt601"), (0.596, -0.274, -0.322), (0.211, -0.523, 0.312)]))
_DIFFERENCES = (np.eye(3) - shares("bt601")) / (2 * (1 - shares("bt601")))[:, None]
_YCBCR = with_inverse(np.array([shares("bt601"), _DIFFERENCES[2], _DIFFERENCES[0]]))


@formula
def complement(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return 1.0 - r, 1.0 - g, 1.0 - b


@formula
def to_rg(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    total = r + g + b
    red, green = (r / total, g / total) if total != 0.0 else (1.0 / 3.0, 1.0 / 3.0)
    return red, green, mean(r, g, b)


@formula
def from_rg(r: Scalar, g: Scalar, i: Scalar, _: Array) -> Three:
    return 3.0 * i * r, 3.0 * i * g, 3.0 * i * (1.0 - r - g)


@formula
def to_luma_chroma(r: Scalar, g: Scalar, b: Scalar, matrices: Array) -> Three:
    return to_opponent(matrices[0], r, g, b)


@formula
def from_luma_chroma(y: Scalar, u: Scalar, v: Scalar, matrices: Array) -> Three:
    return from_opponent(matrices[1], y, u, v)


@formula
def to_yiq_polar(r: Scalar, g: Scalar, b: Scalar, matrices: Array) -> Three:
    y, i, q = to_opponent(matrices[0], r, g, b)
    return y, angle_of(i, q), length(i, q)


@formula
def from_yiq_polar(y: Scalar, h: Scalar, s: Scalar, matrices: Array) -> Three:
    i, q = to_cartesian(s, h)
    return from_opponent(matrices[1], y, i, q)


def _primaries(*names: str) -> tuple[Band, Band, Band]:
    first, second, third = (Band(name, (0, 1), name) for name in names)
    return first, second, third


FAMILY = (
    Space("rgb", "RGB", _primaries("red", "green", "blue"), unchanged, unchanged),
    Space("cmy", "CMY", _primaries("cyan", "magenta", "yellow"), complement, complement),
    Space("rg", "rg chromaticity", (unit("r"), unit("g"), unit("intensity")), to_rg, from_rg),
    Space(
        "yiq",
        "YIQ",
        (unit("Y"), signed("I", 0.596, "blue-orange"), signed("Q", 0.523, "green-magenta")),
        to_luma_chroma,
        from_luma_chroma,
        lambda settings: YIQ,
    ),
    Space(
        "yiq-polar",
        "Polar YIQ",
        (unit("luminance"), HUE, Band("saturation", (0, 0.633))),
        to_yiq_polar,
        from_yiq_polar,
        lambda settings: YIQ,
    ),
    Space(
        "ycbcr",
        "YCbCr",
        (unit("Y"), signed("Cb", 0.5, "yellow-blue"), signed("Cr", 0.5, "green-red")),
        to_luma_chroma,
        from_luma_chroma,
        lambda settings: _YCBCR,
    ),
)
