"""Gamma and tone curves, on luminance or on each channel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated, TypeVar

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Curve, Number
from napari_colorspaces.core.declaration.products import FITTED_COLOR
from napari_colorspaces.core.engine.blocks import Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.curves import PerChannel, Points, through
from napari_colorspaces.core.enhance.relighting import (
    CHANNEL,
    Brightening,
    Target,
    by_channels,
    relight,
)
from napari_colorspaces.core.kernels.arithmetic import power
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import vectorize

Setting = TypeVar("Setting")
_EXPONENT = PerChannel("Below 1 brightens, above 1 darkens.", Number("", 0.01, 100, usual=(0.2, 3)))
_POINTS = PerChannel(
    "The curve runs from (0, 0) through these to (1, 1), in fractions of white.", Curve("")
)


def _toning(
    curve: Callable[[Setting], Callable[[Array], Array]],
    settings: Sequence[Setting],
    channel: str,
    how: Brightening,
) -> Job:
    """Apply the curve of one setting, or those of three to the channels."""

    def target(setting: Setting) -> Target:
        follow = curve(setting)
        return lambda levels, block: follow(levels)

    targets = [target(setting) for setting in settings]
    if len(targets) == 3:
        return by_channels(targets, channel)
    return relight(targets[0], how) if channel == "luminance" else by_channels(targets * 3, channel)


@kernel
def _power(values: Array, exponent: Scalar, out: Array) -> None:
    vectorize()
    for i in range(values.size):
        out[i] = power(values[i], exponent)


def _raising(exponent: float) -> Callable[[Array], Array]:
    def follow(plane: Array) -> Array:
        out = np.empty_like(plane)
        _power(plane.ravel(), np.float32(exponent), out.ravel())
        return out

    return follow


@operator(FITTED_COLOR, "Enhance")
def gamma(
    image: Source,
    exponent: Annotated[float | Sequence[float], _EXPONENT] = 0.7,
    *,
    channel: Annotated[str, CHANNEL] = "luminance",
    how: Brightening,
) -> Job:
    """Raise luminance to a power; with three exponents, each channel to its own.

    Examples
    --------
    >>> cs.gamma(np.uint8([80, 60, 40]), 0.5)
    array([160, 120,  80], dtype=uint8)
    """
    return _toning(_raising, _EXPONENT.entries(exponent), channel, how)


@operator(FITTED_COLOR, "Enhance")
def tone_curve(
    image: Source,
    points: Annotated[Points | Sequence[Points], _POINTS] = ((0.1, 0.2), (0.6, 0.8)),
    *,
    channel: Annotated[str, CHANNEL] = "luminance",
    how: Brightening,
) -> Job:
    """Pass luminance through a curve; with three curves, each channel through its own.

    Examples
    --------
    >>> cs.tone_curve(np.uint8([8, 4, 2]), [(10 / 255, 40 / 255), (150 / 255, 1)])
    array([32, 16,  8], dtype=uint8)
    """
    return _toning(through, _POINTS.entries(points), channel, how)
