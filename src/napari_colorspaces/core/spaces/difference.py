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
from napari_colorspaces.core.kernels.arithmetic import smaller
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import RUN, buffer, onward, row, vectorize
from napari_colorspaces.core.kernels.packing import load
from napari_colorspaces.core.spaces.conversion import SOURCE
from napari_colorspaces.core.spaces.geometry import BT709, polar_distance
from napari_colorspaces.core.spaces.literature import CIE, HANBURY_SERRA, SHARMA
from napari_colorspaces.core.spaces.registry import Settings, shares
from napari_colorspaces.core.spaces.transform import Converter

_SPACE_OF = {"lab": "lab", "luv": "luv", "ciede2000": "lab", "ihls": "rgb"}


@kernel
def _polar_distances(
    first: Array, second: Array, white: Scalar, weights: Array, out: Array
) -> None:
    vectorize()
    r1, g1, b1 = buffer(np.float32), buffer(np.float32), buffer(np.float32)
    r2, g2, b2 = buffer(np.float32), buffer(np.float32), buffer(np.float32)
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], RUN):
            one, other = onward(row(first, y), 3 * start), onward(row(second, y), 3 * start)
            result, count = onward(row(out, y), start), smaller(out.shape[1] - start, RUN)
            for x in range(count):
                r1[x], g1[x], b1[x] = load(one, x, white)
                r2[x], g2[x], b2[x] = load(other, x, white)
            for x in range(count):
                result[x] = polar_distance((r1[x], g1[x], b1[x]), (r2[x], g2[x], b2[x]), weights)


def write_polar_distances(
    first: Array, second: Array, white: float, out: Array, weights: Array = BT709
) -> None:
    """The distance in the IHLS cylinder between two tiles of pixels, into a tile of one channel."""
    _polar_distances(first, second, np.float32(white), weights, out)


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
            distances = np.empty((*block.shape, 1), np.float32)
            write_polar_distances(np.dstack([*first]), np.dstack([*second]), 1, distances, weights)
            return distances[..., 0]
        if metric == "ciede2000":
            from skimage.color import deltaE_ciede2000

            return np.asarray(
                deltaE_ciede2000(np.float64(first), np.float64(second), channel_axis=0)
            )
        return np.asarray(np.linalg.norm(first - second, axis=0))

    return Job(compute)
