"""Oklab: Björn Ottosson, A perceptual color space for image processing, 2020."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.products import Band
from napari_colorspaces.core.kernels.arithmetic import cube_root
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.spaces.families.cie import xyz_constants
from napari_colorspaces.core.spaces.geometry import (
    cylinder,
    from_opponent,
    mixed,
    to_cartesian,
    to_opponent,
    with_inverse,
)
from napari_colorspaces.core.spaces.registry import HUE, Settings, Space, signed, unit

_CONES_FROM_SRGB = np.array(
    [
        (0.4122214708, 0.5363325363, 0.0514459929),
        (0.2119034982, 0.6806995451, 0.1073969566),
        (0.0883024619, 0.2817188376, 0.6299787005),
    ]
)
_LAB_FROM_ROOTS = np.array(
    [
        (0.2104542553, 0.7936177850, -0.0040720468),
        (1.9779984951, -2.4285922050, 0.4505937099),
        (0.0259040371, 0.7827717662, -0.8086757660),
    ]
)


def _constants(settings: Settings) -> Array:
    to_srgb = xyz_constants(Settings())[1] @ xyz_constants(settings)[0]
    return np.array([*with_inverse(_CONES_FROM_SRGB @ to_srgb), *with_inverse(_LAB_FROM_ROOTS)])


@formula
def _root(x: Scalar) -> Scalar:
    return np.copysign(cube_root(abs(x)), x)


@formula
def to_oklab(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    long, medium, short = mixed(k[0], r, g, b)
    return to_opponent(k[2], _root(long), _root(medium), _root(short))


@formula
def from_oklab(lightness: Scalar, a: Scalar, b: Scalar, k: Array) -> Three:
    long, medium, short = from_opponent(k[3], lightness, a, b)
    return mixed(k[1], long * long * long, medium * medium * medium, short * short * short)


@formula
def to_oklch(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    return cylinder(*to_oklab(r, g, b, k))


@formula
def from_oklch(lightness: Scalar, c: Scalar, h: Scalar, k: Array) -> Three:
    a, b = to_cartesian(c, h)
    return from_oklab(lightness, a, b, k)


_OPPONENTS = (unit("L"), signed("a", 0.32, "green-red"), signed("b", 0.32, "blue-yellow"))
_POLAR = (unit("L"), Band("chroma", (0, 0.33)), HUE)
FAMILY = (
    Space("oklab", "Oklab", _OPPONENTS, to_oklab, from_oklab, _constants, linear=True),
    Space("oklch", "Oklch", _POLAR, to_oklch, from_oklch, _constants, linear=True),
)
