"""How different two colors are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Choice, Color
from napari_colorspaces.core.declaration.products import MAP
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.arithmetic import channels
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import vectorize
from napari_colorspaces.core.spaces.conversion import SOURCE
from napari_colorspaces.core.spaces.geometry import BT709, polar_distance
from napari_colorspaces.core.spaces.literature import CIE, HANBURY_SERRA, SHARMA
from napari_colorspaces.core.spaces.registry import Settings, shares
from napari_colorspaces.core.spaces.transform import Converter

_SPACE_OF = {"lab": "lab", "luv": "luv", "ciede2000": "lab", "ihls": "rgb"}


@kernel
def _polar_distances(first: Array, second: Array, weights: Array, out: Array) -> None:
    vectorize()
    (r1, g1, b1), (r2, g2, b2) = channels(first), channels(second)
    for i in range(out.size):
        out[i] = polar_distance((r1[i], g1[i], b1[i]), (r2[i], g2[i], b2[i]), weights)


def polar_distances(first: Array, second: Array, weights: Array = BT709) -> Array:
    """The distance in the IHLS cylinder between two sets of RGB planes."""
    result = np.empty(first.shape[1:], np.float32)
    _polar_distances(first, second, weights, result.ravel())
    return result


@operator(MAP, "Color space", space="source", references=(CIE, SHARMA, HANBURY_SERRA))
def color_difference(
    a: Source,
    b: Annotated[
        Raster | Sequence[float],
        Aligned(
            "The image, or the one color, to compare with.",
            "color",
            otherwise=Color("", signed=True),
        ),
    ],
    *,
    metric: Annotated[
        str,
        Choice(
            "The straight distance in CIELAB (ΔE76) or CIELUV, CIEDE2000, or the polar distance "
            "in IHLS.",
            tuple(_SPACE_OF),
        ),
    ] = "lab",
    source: Annotated[str, SOURCE] = "rgb",
    settings: Settings,
) -> Job:
    """The difference of each pixel from another image's, or from one color.

    Examples
    --------
    >>> float(cs.color_difference(np.uint8([0, 0, 0]), (255, 255, 255)).round(2))
    100.0
    """
    convert = Converter(_SPACE_OF[metric], source, settings)
    weights = shares(settings.weights).astype(np.float32)

    def compute(block: Block) -> Array:
        if isinstance(b, Raster):
            other = block.of(b)
        else:
            other = block.holding(np.full((*block.shape, 3), np.divide(b, block.white)))
        first, second = convert(block), convert(other)
        if metric == "ciede2000" and source == "lab":
            # As given: CIEDE2000 jumps where hues are opposite, and float32 may cross the jump.
            first, second = (np.moveaxis(each.stored[..., :3], -1, 0) for each in (block, other))
        if metric == "ihls":
            return polar_distances(first, second, weights)
        if metric == "ciede2000":
            from skimage.color import deltaE_ciede2000

            return np.asarray(
                deltaE_ciede2000(np.float64(first), np.float64(second), channel_axis=0)
            )
        return np.asarray(np.linalg.norm(first - second, axis=0))

    return Job(compute)
