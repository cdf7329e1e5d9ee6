"""Gamma and tone curves, on luminance or on each channel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Choice, Curve, Number
from napari_colorspaces.core.declaration.products import FITTED_COLOR
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.curves import PerChannel, through
from napari_colorspaces.core.enhance.relighting import Lift, moving
from napari_colorspaces.core.kernels.arithmetic import power
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import vectorize
from napari_colorspaces.core.spaces.gamut import RULES
from napari_colorspaces.core.spaces.transform import each_pixel

_CHANNELS = ("red", "green", "blue")
_CHANNEL = Choice(
    "What to change: luminance, which keeps hue, or all channels or one, which does not.",
    ("luminance", "all", *_CHANNELS),
)
_EXPONENT = PerChannel("Below 1 brightens, above 1 darkens.", Number("", 0.01, 100, usual=(0.2, 3)))
_POINTS = PerChannel(
    "The curve runs from (0, 0) through these to (1, 1), in fractions of white.", Curve("")
)


def _toning(
    curve: Callable[[Any], Callable[[Array], Array]],
    value: Any,
    three: bool,
    channel: str,
    move: Lift,
) -> Job:
    """Apply the curve that `value` describes, or those of its three entries."""
    if channel == "luminance" and not three:
        follow = curve(value)
        return moving(lambda y, block: follow(y), move)
    chosen = [_CHANNELS.index(channel)] if channel in _CHANNELS else range(3)
    curves = {at: curve(value[at] if three else value) for at in chosen}

    def compute(block: Block) -> Array:
        rgb = each_pixel(RULES["channel"], block.rgb())
        for at, follow in curves.items():
            rgb[at] = follow(rgb[at])
        return rgb

    return Job(compute, unfitted=compute)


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
    exponent: Annotated[float | tuple[float, ...], _EXPONENT] = 0.7,
    *,
    channel: Annotated[str, _CHANNEL] = "luminance",
    move: Lift,
) -> Job:
    """Raise luminance to a power; with three exponents, each channel to its own.

    Examples
    --------
    >>> cs.gamma(np.uint8([80, 60, 40]), 0.5)
    array([160, 120,  80], dtype=uint8)
    """
    return _toning(_raising, exponent, _EXPONENT.is_three(exponent), channel, move)


@operator(FITTED_COLOR, "Enhance")
def tone_curve(
    image: Source,
    points: Annotated[Sequence[Any], _POINTS] = ((0.1, 0.2), (0.6, 0.8)),
    *,
    channel: Annotated[str, _CHANNEL] = "luminance",
    move: Lift,
) -> Job:
    """Pass luminance through a curve; with three curves, each channel through its own.

    Examples
    --------
    >>> cs.tone_curve(np.uint8([8, 4, 2]), [(10 / 255, 40 / 255), (150 / 255, 1)])
    array([32, 16,  8], dtype=uint8)
    """
    return _toning(through, points, _POINTS.is_three(points), channel, move)
