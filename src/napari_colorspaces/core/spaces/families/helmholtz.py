"""Helmholtz coordinates: dominant wavelength, excitation purity and luminance.

The ray from the white point through a color's (x, y) meets the spectral locus at the dominant
wavelength, and purity is the share of that way at which the color lies. A purple's ray meets the
line that closes the locus instead; it has the wavelength on the opposite side, negated.

The constants are those of `cie`, widened, and a fourth matrix: the locus seen from white, as rows
of x, y and the angle from its blue end.
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.products import Band
from napari_colorspaces.core.kernels.arithmetic import angle_of, clip, level_of, ratio, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.intrinsics import entry, fma, row
from napari_colorspaces.core.spaces.families.cie import xyz_constants
from napari_colorspaces.core.spaces.families.locus import LOCUS, WAVELENGTHS
from napari_colorspaces.core.spaces.geometry import average, length, mixed, to_cartesian
from napari_colorspaces.core.spaces.registry import HUE, Settings, Space, unit

_FIRST, _LAST = np.float32(WAVELENGTHS[0]), len(LOCUS) - 1
_LAST_STEP = np.float32(_LAST - 1)
_HALVES = tuple(np.int32(2**power) for power in range(8, -1, -1))
_WIDTH = 512


def _constants(settings: Settings) -> Array:
    k = np.zeros((4, 3, _WIDTH))
    k[:3, :, :3] = xyz_constants(settings)
    k[2, 1, :3] = white = k[2, 0, :3] / k[2, 0, :3].sum()
    rays = (LOCUS - white[:2]) @ (1, 1j)
    k[3, 2] = np.inf  # beyond the red end, so that no search goes there
    k[3, :2, : len(rays)] = rays.real, rays.imag
    k[3, 2, :_LAST] = np.angle(rays[0] / rays[:-1], deg=True) % 360
    k[3, 2, 0] = 0
    return k


@formula
def _cross(x1: Scalar, y1: Scalar, x2: Scalar, y2: Scalar) -> Scalar:
    return fma(x1, y2, -y1 * x2)


@formula
def _from_white(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    """x and y less those of white, which is exactly 0 for a gray; and Y."""
    x, y, z = mixed(k[0], r, g, b)
    total = average(k[2, 1], x, y, z)
    return k[2, 1, 0] * ratio(x - total, total), k[2, 1, 1] * ratio(y - total, total), y


@formula
def _purple_purity(x: Scalar, y: Scalar, k: Array) -> Scalar:
    """The share of the way from white to the line of purples."""
    along_x, along_y = k[3, 0, _LAST] - k[3, 0, 0], k[3, 1, _LAST] - k[3, 1, 0]
    return _cross(x, y, along_x, along_y) / _cross(k[3, 0, 0], k[3, 1, 0], along_x, along_y)


@formula
def _step(at: Scalar, k: Array) -> tuple[Scalar, Scalar, Scalar, Scalar]:
    """A point of the locus, and the way to the next."""
    xs, ys = row(k[3], 0), row(k[3], 1)
    x, y, after = entry(xs, at), entry(ys, at), np.int32(at + 1)
    return x, y, entry(xs, after) - x, entry(ys, after) - y


@formula
def _on_locus(x: Scalar, y: Scalar, k: Array) -> tuple[Scalar, Scalar]:
    """The dominant wavelength and the purity."""
    blue_x, blue_y, angles = k[3, 0, 0], k[3, 1, 0], row(k[3], 2)
    purple = (_cross(blue_x, blue_y, x, y) > 0.0) & (
        _cross(k[3, 0, _LAST], k[3, 1, _LAST], x, y) < 0.0
    )
    sign = -1.0 if purple else 1.0
    angle = angle_of(sign * fma(x, blue_x, y * blue_y), sign * _cross(x, y, blue_x, blue_y))
    angle = 0.0 if angle > 359.0 else angle  # rounding, at the blue end itself
    at = np.int32(0)
    for index in range(len(_HALVES)):
        further = np.int32(at + _HALVES[index])
        at = further if entry(angles, further) <= angle else at
    start_x, start_y, step_x, step_y = _step(at, k)
    share = clip(ratio(_cross(start_x, start_y, x, y), _cross(x, y, step_x, step_y)), 0.0, 1.0)
    purity = length(x, y) / length(fma(share, step_x, start_x), fma(share, step_y, start_y))
    wavelength = sign * (_FIRST + np.float32(at) + share)
    return wavelength if purity > 0.0 else 0.0, _purple_purity(x, y, k) if purple else purity


@formula
def to_helmholtz(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    x, y, luminance = _from_white(r, g, b, k)
    wavelength, purity = _on_locus(x, y, k)
    return wavelength, purity, luminance


@formula
def _to_rgb(x: Scalar, y: Scalar, luminance: Scalar, k: Array) -> Three:
    """The inverse of `_from_white`."""
    scale = ratio(luminance, 1.0 + y / k[2, 1, 1])
    to_x, to_z = 1.0 + x / k[2, 1, 0], 1.0 - (x + y) / k[2, 1, 2]
    return mixed(k[1], scale * to_x, luminance, scale * to_z)


@formula
def from_helmholtz(wavelength: Scalar, purity: Scalar, luminance: Scalar, k: Array) -> Three:
    place = clip(abs(wavelength) - _FIRST, 0.0, _LAST_STEP + 1.0)
    at = level_of(place - 0.5, _LAST_STEP)
    start_x, start_y, step_x, step_y = _step(at, k)
    share = place - np.float32(at)
    x, y = fma(share, step_x, start_x), fma(share, step_y, start_y)
    # Only a green has a purple opposite; elsewhere the ray would miss the line of purples.
    opposite = smaller(_purple_purity(x, y, k), -0.5)
    scale = purity / opposite if wavelength < 0.0 else purity if wavelength > 0.0 else 0.0
    return _to_rgb(scale * x, scale * y, luminance, k)


@formula
def to_angular(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    x, y, luminance = _from_white(r, g, b, k)
    return angle_of(x, y), _on_locus(x, y, k)[1], luminance


@formula
def from_angular(hue: Scalar, purity: Scalar, luminance: Scalar, k: Array) -> Three:
    x, y = to_cartesian(purity, hue)
    scale = ratio(purity, _on_locus(x, y, k)[1])
    return _to_rgb(scale * x, scale * y, luminance, k)


_WAVELENGTH = Band("wavelength", (-570, 700), "turbo", "nm", jumps=True)
_ANGULAR = Space(
    "helmholtz",
    "Helmholtz, with the angle around white",
    (HUE, unit("purity"), unit("Y")),
    to_angular,
    from_angular,
    _constants,
    linear=True,
)
FAMILY = (
    Space(
        "helmholtz",
        "Dominant wavelength and purity",
        (_WAVELENGTH, unit("purity"), unit("Y")),
        to_helmholtz,
        from_helmholtz,
        _constants,
        linear=True,
        with_angle=_ANGULAR,
    ),
)
