"""Color for gray images."""

from __future__ import annotations

import colorsys
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.products import COLOR
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.curves import Palette, Points, ThreeCurves, Thresholds, through
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import row, vectorize

_SLICES = 6


@kernel
def _paint(gray: Array, starts: Array, colors: Array, rgb: Array) -> None:
    vectorize()
    for channel in range(3):
        plane = row(rgb, channel)
        for i in range(gray.size):
            plane[i] = gray[i] * 0.0 + colors[0, channel]
        for at in range(starts.size):
            start, value = starts[at], colors[at + 1, channel]
            for i in range(gray.size):
                plane[i] = value if gray[i] >= start else plane[i]


@operator(COLOR, "Enhance", takes="gray")
def pseudocolor(
    image: Source,
    *,
    thresholds: Annotated[
        Sequence[float] | None,
        Thresholds("Where each slice but the first begins. Without them, slices are equally wide."),
    ] = None,
    colors: Annotated[
        Sequence[Sequence[float]] | None,
        Palette("One for each slice. Without them, from blue for dark to red for bright."),
    ] = None,
    curves: Annotated[
        Sequence[Points] | None,
        ThreeCurves(
            "In place of slices: a curve from gray to each channel, in fractions of white.",
            rare=True,
        ),
    ] = None,
) -> Job:
    """Color a gray image, by slices of its range or by three curves.

    Examples
    --------
    >>> blue, red = (0, 0, 255), (255, 0, 0)
    >>> cs.pseudocolor(np.uint8([[10, 200]]), thresholds=[0.5], colors=[blue, red])[0, 1]
    array([255,   0,   0], dtype=uint8)
    """
    if curves:
        if thresholds or colors:
            raise ValueError("Give pseudocolor either curves, or thresholds and colors, not both.")
        follows = [through(points) for points in curves]
        return Job(lambda block: np.array([follow(block.gray()) for follow in follows]))
    count = len(thresholds) + 1 if thresholds else len(colors) if colors else _SLICES
    if colors and len(colors) != count:
        raise ValueError(
            f"{count - 1} thresholds make {count} slices, so colors needs {count} colors, not "
            f"{len(colors)}."
        )
    if colors and np.max(colors) > image.white:
        raise ValueError(
            f"colors go up to {np.max(colors):g}, but white is {image.white:g} here; give them in "
            "the image's units."
        )
    rainbow = [colorsys.hsv_to_rgb(hue, 1, 1) for hue in np.linspace(2 / 3, 0, count)]
    palette = np.array(np.array(colors) / image.white if colors else rainbow, np.float32)
    starts = np.array(thresholds or np.arange(1, count) / count, np.float32)

    def compute(block: Block) -> Array:
        rgb = np.empty((3, *block.shape), np.float32)
        _paint(block.gray().ravel(), starts, palette, rgb)
        return rgb

    return Job(compute)
