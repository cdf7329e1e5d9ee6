"""Formulas on the RGB cube that several spaces and operators share.

Sums are written on differences from green, so that a gray gives exactly gray.
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import angle_of, cos_sin, extremes, ratio
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.intrinsics import fma
from napari_colorspaces.core.spaces.registry import shares

BT601 = shares("bt601").astype(np.float32)
BT709 = shares("bt709").astype(np.float32)
_HALF_ROOT3 = np.float32(3**0.5 / 2)


@formula
def contrast(weights: Array, r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    """A weighted sum whose weights add up to 0."""
    return fma(weights[0], r - g, weights[2] * (b - g))


@formula
def average(weights: Array, r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    """A weighted sum whose weights add up to 1."""
    return fma(weights[0], r - g, fma(weights[2], b - g, g))


@formula
def mean(r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    return fma((r - g) + (b - g), 1.0 / 3.0, g)


@formula
def mixed(matrix: Array, r: Scalar, g: Scalar, b: Scalar) -> Three:
    """Times a matrix whose rows add up to 1."""
    return average(matrix[0], r, g, b), average(matrix[1], r, g, b), average(matrix[2], r, g, b)


@formula
def to_opponent(matrix: Array, r: Scalar, g: Scalar, b: Scalar) -> Three:
    """Times a matrix that gives a brightness and two color differences."""
    return average(matrix[0], r, g, b), contrast(matrix[1], r, g, b), contrast(matrix[2], r, g, b)


@formula
def from_opponent(inverse: Array, y: Scalar, u: Scalar, v: Scalar) -> Three:
    return (
        fma(inverse[0, 1], u, fma(inverse[0, 2], v, y)),
        fma(inverse[1, 1], u, fma(inverse[1, 2], v, y)),
        fma(inverse[2, 1], u, fma(inverse[2, 2], v, y)),
    )


def with_inverse(matrix: Array) -> Array:
    return np.array([matrix, np.linalg.inv(matrix)])


@formula
def length(x: Scalar, y: Scalar) -> Scalar:
    return np.sqrt(fma(x, x, y * y))


@formula
def cylinder(lightness: Scalar, a: Scalar, b: Scalar) -> Three:
    """Lightness, chroma and hue."""
    return lightness, length(a, b), angle_of(a, b)


@formula
def to_cartesian(radius: Scalar, degrees: Scalar) -> tuple[Scalar, Scalar]:
    cos, sin = cos_sin(degrees)
    return radius * cos, radius * sin


@formula
def chromatic_plane(r: Scalar, g: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    """The color seen along the gray axis: its angle is the hue, its length the L2 chroma."""
    return 0.5 * ((r - g) + (r - b)), _HALF_ROOT3 * (g - b)


@formula
def from_chromatic_plane(x: Scalar, y: Scalar) -> Three:
    """For a unit vector at hue H: cos H, cos(H − 120°) and cos(H − 240°)."""
    return x, fma(_HALF_ROOT3, y, -0.5 * x), fma(-_HALF_ROOT3, y, -0.5 * x)


@formula
def hue(r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    x, y = chromatic_plane(r, g, b)
    return angle_of(x, y)


@formula
def hue_direction(degrees: Scalar) -> Three:
    cos, sin = cos_sin(degrees)
    return from_chromatic_plane(cos, sin)


@formula
def saturation(r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    """That of IHLS: max − min."""
    low, high = extremes(r, g, b)
    return high - low


@formula
def relative_saturation(r: Scalar, g: Scalar, b: Scalar) -> Scalar:
    """That of HSI and LHS: 1 − min/mean."""
    low = extremes(r, g, b)[0]
    return ratio((r - low) + (g - low) + (b - low), r + g + b)


@formula
def saturation_vector(r: Scalar, g: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    """(S cos H, S sin H) of IHLS, with no angle computed."""
    x, y = chromatic_plane(r, g, b)
    scale = ratio(saturation(r, g, b), length(x, y))
    return scale * x, scale * y


@formula
def from_saturation(luminance: Scalar, size: Scalar, direction: Three, weights: Array) -> Three:
    """The color of a luminance and an IHLS saturation, in a direction from the gray axis."""
    r, g, b = direction
    scale = ratio(size, saturation(r, g, b))
    center = average(weights, r, g, b)
    return (
        fma(scale, r - center, luminance),
        fma(scale, g - center, luminance),
        fma(scale, b - center, luminance),
    )


@formula
def polar_distance(first: Three, second: Three, weights: Array) -> Scalar:
    """The distance of two colors in the IHLS cylinder."""
    x1, y1 = saturation_vector(*first)
    x2, y2 = saturation_vector(*second)
    x, y, z = x1 - x2, y1 - y2, average(weights, *first) - average(weights, *second)
    return np.sqrt(fma(x, x, fma(y, y, z * z)))
