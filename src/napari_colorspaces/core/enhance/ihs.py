"""Enhancement in the pseudo-linear IHS space of Kim and Ha, where every value is in gamut."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Flag, Number
from napari_colorspaces.core.declaration.products import COLOR
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.detail import edge_preserving
from napari_colorspaces.core.kernels.arithmetic import channels, clip, extremes, ratio
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.filters import blur, box_taps, each_window
from napari_colorspaces.core.kernels.intrinsics import fma, vectorize
from napari_colorspaces.core.spaces.families.trigonometric import ihs_saturation
from napari_colorspaces.core.spaces.gamut import in_cube, room
from napari_colorspaces.core.spaces.geometry import (
    chromatic_plane,
    from_chromatic_plane,
    length,
    mean,
)
from napari_colorspaces.core.spaces.literature import KIM_HA
from napari_colorspaces.core.spaces.transform import each_pixel

_BOX = box_taps(5)


@kernel
def _measure(rgb: Array, intensity: Array, saturations: Array) -> None:
    vectorize()
    red, green, blue = channels(rgb)
    for i in range(red.size):
        intensity[i] = mean(red[i], green[i], blue[i])
        saturations[i] = ihs_saturation(red[i], green[i], blue[i])


def _measured(block: Block, rgb: Array, smooth: bool) -> tuple[Array, Array]:
    """Intensity and saturation; NaN where nothing was scanned."""
    planes = np.empty_like(rgb[:2])
    intensity, saturations = planes
    _measure(rgb, intensity.ravel(), saturations.ravel())
    if block.stored.shape[-1] == 4:
        planes[:, ~block.counted()] = np.nan
    if smooth:
        return each_window(edge_preserving, intensity), blur(saturations, _BOX)
    return intensity, saturations


@formula
def _hue_vector(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    """Of length 1, or 0 for gray, so that a sum of them is a circular mean."""
    x, y = chromatic_plane(r, g, b)
    scale = ratio(1.0, length(x, y))
    return scale * x, scale * y, 0.0


@kernel
def _rebuild(rgb: Array, hues: Array, intensity: Array, saturations: Array, lines: Array) -> None:
    """`hues` are vectors to follow in place of the pixels' own; `lines` are slopes and offsets."""
    vectorize()
    (red, green, blue), (hue_x, hue_y, _) = channels(rgb), channels(hues)
    (slope, offset), (gain, floor) = (lines[0, 0], lines[0, 1]), (lines[1, 0], lines[1, 1])
    for i in range(red.size):
        (own_x, own_y), x, y = chromatic_plane(red[i], green[i], blue[i]), hue_x[i], hue_y[i]
        # Gray stays gray, and where the hues around cancel a pixel keeps its own.
        own = ((own_x == 0.0) & (own_y == 0.0)) | (fma(x, x, y * y) < 1e-10)
        r, g, b = from_chromatic_plane(own_x if own else x, own_y if own else y)
        gray = clip(fma(slope, intensity[i], offset), 0.0, 1.0)
        low, high = extremes(r, g, b)
        scale = clip(fma(gain, saturations[i], floor), 0.0, 1.0) * room(gray, low, high)
        scale = scale if high > 0.0 else 0.0
        red[i], green[i], blue[i] = in_cube(
            fma(scale, r, gray), fma(scale, g, gray), fma(scale, b, gray)
        )


@operator(COLOR, "Enhance", title="Enhance in IHS", references=(KIM_HA,))
def enhance_ihs(
    image: Source,
    *,
    compression: Annotated[
        float,
        Number(
            "Divides the differences in saturation; more makes every color vivid.",
            1,
            100,
            usual=(1, 4),
        ),
    ] = 1.0,
    smooth: Annotated[
        bool, Flag("First smooth intensity, sparing edges, and average saturation over 5×5 pixels.")
    ] = True,
    smooth_hue: Annotated[bool, Flag("Take the circular mean of hue over 5×5 pixels.")] = False,
) -> Job:
    """Smooth and stretch intensity, and raise saturation until the highest meets the gamut.

    Examples
    --------
    >>> cs.enhance_ihs(np.uint8([[[120, 100, 80]]]))
    array([[[200, 100,   0]]], dtype=uint8)
    """

    def highest(blocks: Iterable[Block]) -> Array:
        """The most of −intensity, intensity and saturation."""
        found = np.full(3, -np.inf)
        for block in blocks:
            i, s = (plane[block.core] for plane in _measured(block, block.rgb(), smooth))
            found = np.fmax(
                found, [-np.fmin.reduce(i, None), *(np.fmax.reduce(p, None) for p in (i, s))]
            )
        return found

    found: Array = image.gather(highest, np.fmax, reach=2 * smooth)
    negated, brightest, purest = np.nan_to_num(found, neginf=0)
    span = brightest + negated
    stretch = (1 / span, negated / span) if span > 1e-6 else (1, 0)
    lines = np.array([stretch, (1 / compression, 1 - purest / compression)], np.float32)

    def compute(block: Block) -> Array:
        rgb = block.rgb()
        intensity, saturations = _measured(block, rgb, smooth)
        hues = each_pixel(_hue_vector, rgb.copy()) if smooth_hue else np.zeros_like(rgb)
        for plane in hues[:2] if smooth_hue else ():
            plane[:] = blur(np.where(np.isnan(intensity), intensity, plane), _BOX)
        _rebuild(rgb, hues, intensity.ravel(), saturations.ravel(), lines)
        if block.stored.shape[-1] == 4:
            np.copyto(rgb, block.rgb(), where=~block.counted())
        return rgb

    return Job(compute, 2 * (smooth or smooth_hue))
