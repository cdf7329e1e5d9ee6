"""Saturation and hue, changed with luminance held still."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Choice, Number
from napari_colorspaces.core.declaration.products import FITTED_COLOR
from napari_colorspaces.core.engine.blocks import Block, Job, Reach
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.detail import GAUSSIAN_SIGMA, MEDIAN_SIZE, smoother
from napari_colorspaces.core.kernels.arithmetic import (
    angle_of,
    channels,
    clip,
    cos_sin,
    extremes,
    larger,
    ratio,
    smaller,
    wrap,
)
from napari_colorspaces.core.kernels.compiler import Kernel, Scalar, Three, formula
from napari_colorspaces.core.kernels.intrinsics import fma, vectorize
from napari_colorspaces.core.spaces.families.device import YIQ, from_luma_chroma, to_luma_chroma
from napari_colorspaces.core.spaces.gamut import RULES, in_cube, room
from napari_colorspaces.core.spaces.geometry import (
    BT601,
    average,
    chromatic_plane,
    from_chromatic_plane,
    from_saturation,
    length,
    mean,
    relative_saturation,
    saturation,
    saturation_vector,
)
from napari_colorspaces.core.spaces.transform import each_pixel

_POLES = {"warmer": 30.0, "cooler": 210.0}


def within_gamut(
    unfitted: Callable[[Block], Array], gamut: str = "saturation", reach: Reach = 0
) -> Job:
    """The job that brings the colors of `unfitted` back into the cube."""
    return Job(lambda block: each_pixel(RULES[gamut], unfitted(block)), reach, unfitted=unfitted)


@formula
def _keeping_luminance(color: Three, factor: Scalar) -> Three:
    """The gray to scale from, the saturation that is scaled, and the factor to scale by."""
    return average(BT601, *color), saturation(*color), factor


@formula
def _keeping_intensity(color: Three, factor: Scalar) -> Three:
    return mean(*color), relative_saturation(*color), factor


@formula
def _keeping_lhs(color: Three, factor: Scalar) -> Three:
    y, s = average(BT601, *color), relative_saturation(*color)
    factor = smaller(factor, 1.0 / s)
    return y, s, ratio(y * factor, fma(factor, y - mean(*color), mean(*color)))


_KEEPS = {"luminance": _keeping_luminance, "intensity": _keeping_intensity, "lhs": _keeping_lhs}


@cache
def _saturator(keep: str) -> Kernel:
    rule = _KEEPS[keep]

    def saturate(rgb: Array, factors: Array, above: Scalar, fitted: bool) -> None:
        vectorize()
        red, green, blue = channels(rgb)
        for i in range(red.size):
            r, g, b = red[i], green[i], blue[i]
            gray, size, factor = rule((r, g, b), larger(factors[i], 0.0))
            factor = 1.0 if (size < above) | np.isnan(factor) else factor
            low, high = extremes(r, g, b)
            factor = smaller(factor, room(gray, low - gray, high - gray)) if fitted else factor
            moved = (
                fma(factor, r - gray, gray),
                fma(factor, g - gray, gray),
                fma(factor, b - gray, gray),
            )
            red[i], green[i], blue[i] = in_cube(*moved) if fitted else moved

    return Kernel(saturate, keep)


@operator(FITTED_COLOR, "Enhance")
def scale_saturation(
    image: Source,
    factor: Annotated[
        Raster | float,
        Aligned(
            "0 gives gray, 1 changes nothing; a map gives each pixel its own.",
            "values",
            otherwise=Number("", 0, 1e6, usual=(0, 4)),
        ),
    ] = 1.5,
    *,
    keep: Annotated[
        str,
        Choice(
            "What stays: luminance (IHLS and YIQ saturation are multiplied), intensity (HSI "
            "saturation is), or luminance with LHS saturation multiplied.",
            tuple(_KEEPS),
        ),
    ] = "luminance",
    above: Annotated[
        float,
        Number(
            "Spare pixels in which that saturation is lower, so that near-grays take no cast.", 0, 1
        ),
    ] = 0.0,
) -> Job:
    """Multiply saturation, as far as the RGB cube allows, keeping hue and brightness.

    Examples
    --------
    >>> cs.scale_saturation(np.uint8([120, 100, 80]), 2, keep="intensity")
    array([140, 100,  60], dtype=uint8)
    """

    def compute(block: Block, fitted: bool = True) -> Array:
        rgb = block.rgb()
        factors = (
            block.of(factor).gray()
            if isinstance(factor, Raster)
            else np.full(block.shape, factor, np.float32)
        )
        _saturator(keep)(rgb, factors.ravel(), np.float32(above), fitted)
        return rgb

    return Job(compute, unfitted=partial(compute, fitted=False))


@formula
def _turned(r: Scalar, g: Scalar, b: Scalar, turn: Array) -> Three:
    """`turn` is the angle, and the hue to turn toward or NaN."""
    x, y = chromatic_plane(r, g, b)
    toward = clip(wrap(turn[1] - angle_of(x, y)), -turn[0], turn[0])
    cos, sin = cos_sin(turn[0] if np.isnan(turn[1]) else toward)
    direction = from_chromatic_plane(cos * x - sin * y, sin * x + cos * y)
    return from_saturation(average(BT601, r, g, b), saturation(r, g, b), direction, BT601)


@operator(FITTED_COLOR, "Enhance")
def shift_hue(
    image: Source,
    degrees: Annotated[
        float,
        Number(
            "The angle; positive turns red toward yellow.", -360, 360, usual=(-180, 180), unit="°"
        ),
    ] = 10.0,
    *,
    toward: Annotated[
        str | None,
        Choice(
            "Turn each hue by at most that angle toward orange (30°) or azure (210°).",
            tuple(_POLES),
        ),
    ] = None,
) -> Job:
    """Turn every hue, keeping luminance, and saturation where the RGB cube allows.

    Examples
    --------
    >>> cs.shift_hue(np.uint8([150, 100, 100]), 120)
    array([ 86, 136,  86], dtype=uint8)
    """
    turn = (degrees, math.nan)
    if toward:
        turn = (abs(degrees), _POLES[toward] + (180 if degrees < 0 else 0))
    return within_gamut(lambda block: each_pixel(_turned, block.rgb(), turn))


@formula
def _to_vector(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    x, y = saturation_vector(r, g, b)
    return average(BT601, r, g, b), x, y


@formula
def _from_vector(luminance: Scalar, x: Scalar, y: Scalar, _: Array) -> Three:
    return from_saturation(luminance, length(x, y), from_chromatic_plane(x, y), BT601)


_CHROMAS = {"yiq": (to_luma_chroma, from_luma_chroma), "ihls": (_to_vector, _from_vector)}


@operator(FITTED_COLOR, "Enhance", revision=2)
def denoise_chroma(
    image: Source,
    *,
    kind: Annotated[
        str,
        Choice(
            "A median keeps color edges sharp; a Gaussian is smoother; the 3×3 mask with 2 at its "
            "center is the gentlest.",
            ("median", "gaussian", "mask"),
        ),
    ] = "median",
    size: Annotated[int, MEDIAN_SIZE] = 5,
    sigma: Annotated[float, GAUSSIAN_SIGMA] = 2.0,
    space: Annotated[
        str, Choice("Filter I and Q, or the vector (S cos H, S sin H).", tuple(_CHROMAS), rare=True)
    ] = "yiq",
) -> Job:
    """Remove color noise, leaving luminance and its detail untouched.

    Examples
    --------
    >>> cs.denoise_chroma(np.uint8([[[76] * 3, [255, 0, 0], [76] * 3]]), size=3)[0, 1]
    array([76, 76, 76], dtype=uint8)
    """
    forward, inverse = _CHROMAS[space]
    smoothed, reach = smoother(kind, sigma, size)

    def compute(block: Block) -> Array:
        planes = each_pixel(forward, block.rgb(), YIQ)
        for plane in planes[1:]:
            plane[:] = smoothed(plane, block)
        return each_pixel(inverse, planes, YIQ)

    return within_gamut(compute, reach=reach)
