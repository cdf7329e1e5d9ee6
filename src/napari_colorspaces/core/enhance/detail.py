"""Luminance filters: sharpening, smoothing and the lift of shadows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import SIGMA, Choice, Number
from napari_colorspaces.core.declaration.products import FITTED_COLOR
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.relighting import (
    CHANNEL,
    METHOD,
    Brightening,
    Relighting,
    Target,
    by_channels,
    relight,
)
from napari_colorspaces.core.kernels.arithmetic import clip, power, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.filters import blur, each_window, gaussian_taps, sobel
from napari_colorspaces.core.kernels.intrinsics import fma, vectorize
from napari_colorspaces.core.kernels.median import median

Window = tuple[Three, Three, Three]
GAUSSIAN_SIGMA = replace(SIGMA, when=("kind", ("gaussian",)))
MEDIAN_SIZE = Number(
    "The side of the median's square.",
    1,
    31,
    integer=True,
    odd=True,
    usual=(1, 15),
    unit="px",
    when=("kind", ("median",)),
)


@formula
def _surplus(values: Window) -> Scalar:
    """The eight neighbors less eight times the center."""
    (a, b, c), (d, e, f), (g, h, i) = values
    return ((a + b) + (c + d)) + ((f + g) + (h + i)) - 8.0 * e


@formula
def _less_surplus(values: Window, amount: Scalar) -> Scalar:
    return values[1][1] - amount * _surplus(values)


@formula
def edge_preserving(values: Window, _: Scalar) -> Scalar:
    across, down = sobel(values, 0.0)
    weight = 255.0 * (abs(across) + abs(down))  # published for levels from 0 to 255
    return values[1][1] + _surplus(values) / (weight + 8.0)


def _of_visible(filtered: Callable[[Array], Array]) -> Target:
    """A filter that reads no transparent pixel, and leaves those as they are."""

    def target(plane: Array, block: Block) -> Array:
        if block.stored.shape[-1] != 4 or (seen := block.stored[..., 3] != 0).all():
            return filtered(plane)
        # Our filters pass over NaN.
        return np.where(seen, filtered(np.where(seen, plane, np.nan)), plane)

    return target


def smoother(kind: str, sigma: float, size: int) -> tuple[Target, int]:
    """A filter of a block's plane, and its reach."""
    if kind == "gaussian":
        taps = gaussian_taps(sigma)
        return _of_visible(lambda plane: blur(plane, taps)), len(taps) - 1
    if kind == "median":
        return _of_visible(lambda plane: median(plane, size)), size // 2
    if kind == "mask":  # (1 1 1; 1 2 1; 1 1 1)/10
        return _of_visible(lambda plane: each_window(_less_surplus, plane, -0.1)), 1
    return _of_visible(lambda plane: each_window(edge_preserving, plane)), 1


@operator(FITTED_COLOR, "Enhance", revision=2)
def sharpen(
    image: Source,
    amount: Annotated[
        float, Number("1/9 is gentle, and 1 the classic high-boost mask.", 0, 100, usual=(0, 1))
    ] = 0.2,
    *,
    how: Brightening,
) -> Job:
    """Sharpen luminance alone, so that edges get no colored fringes.

    Examples
    --------
    >>> cs.sharpen(np.uint8([[[100] * 3, [110] * 3]]), 1)[0, :, 0]
    array([ 70, 140], dtype=uint8)
    """
    return relight(_of_visible(lambda y: each_window(_less_surplus, y, amount)), how, 1)


@operator(FITTED_COLOR, "Enhance", revision=2)
def smooth(
    image: Source,
    *,
    kind: Annotated[
        str,
        Choice(
            "A Gaussian, a median, the 3×3 mask with 2 at its center, or a 3×3 mean that spares "
            "edges.",
            ("gaussian", "median", "mask", "edge-preserving"),
        ),
    ] = "gaussian",
    sigma: Annotated[float, GAUSSIAN_SIGMA] = 1.0,
    size: Annotated[int, MEDIAN_SIZE] = 3,
    how: Relighting,
) -> Job:
    """Smooth luminance alone, keeping every hue.

    Examples
    --------
    >>> cs.smooth(np.uint8([[[10] * 3, [200] * 3, [10] * 3]]), kind="median")[0, :, 0]
    array([10, 10, 10], dtype=uint8)
    """
    smoothed, reach = smoother(kind, sigma, size)
    return relight(smoothed, how, reach)


@dataclass(frozen=True)
class _ShadowLift(Brightening):
    # Near black the gain is in the tens, and scaling would turn sensor noise into vivid blotches.
    method: Annotated[str, METHOD] = "shift"


@kernel
def _lift(luminance: Array, local: Array, contrast: Scalar, lift: Scalar, falloff: Scalar) -> None:
    """Replaces the local mean by the lifted luminance."""
    vectorize()
    for i in range(local.size):
        around = clip(local[i], 1e-30, 1.0)
        gain = smaller(fma(contrast, 1.0 / around - 1.0, 1.0), 3.0)
        local[i] = fma(gain, luminance[i] - around, fma(lift, power(1.0 - around, falloff), around))


@operator(FITTED_COLOR, "Enhance", title="Lift shadows: Scene Dependent Filter", revision=2)
def lift_shadows(
    image: Source,
    *,
    lift: Annotated[float, Number("What black is raised to, as a fraction of white.", 0, 1)] = 70
    / 255,
    contrast: Annotated[
        float,
        Number("How much detail is amplified in the dark, up to three times.", 0, 10, usual=(0, 1)),
    ] = 100 / 255,
    falloff: Annotated[
        float, Number("How soon the lift fades toward white.", 0.1, 20, usual=(1, 6))
    ] = 2.0,
    channel: Annotated[str, CHANNEL] = "luminance",
    how: _ShadowLift,
) -> Job:
    """Brighten dark areas and bring out their detail, leaving bright ones alone.

    This is the Scene Dependent Filter (SDF); as published, it has `method="scale"`.

    Examples
    --------
    >>> cs.lift_shadows(np.zeros((1, 1, 3), np.uint8))
    array([[[70, 70, 70]]], dtype=uint8)
    """
    taps = gaussian_taps(2.5 * image.zoom, math.ceil(4 * image.zoom))

    @_of_visible
    def target(y: Array) -> Array:
        local = blur(y, taps)
        _lift(y.ravel(), local.ravel(), *np.array([contrast, lift, falloff], np.float32))
        return local

    reach = len(taps) - 1
    if channel == "luminance":
        return relight(target, how, reach)
    return by_channels([target] * 3, channel, reach)
