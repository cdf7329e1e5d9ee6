"""Boundary strength: Lee’s gradient at two scales, in color and in texture, with texture muted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import VIEWS, Number
from napari_colorspaces.core.declaration.products import MAP
from napari_colorspaces.core.edges.gradient import seen, zero_where_unseen
from napari_colorspaces.core.edges.lee import lee, moments, slopes, summed
from napari_colorspaces.core.edges.thinning import thinned
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.filters import blur, gaussian_taps
from napari_colorspaces.core.spaces.geometry import length
from napari_colorspaces.core.spaces.literature import LEE_COK
from napari_colorspaces.core.spaces.registry import PRIMARIES, Settings
from napari_colorspaces.core.spaces.transform import Converter, each_pixel

_COARSE, _SURROUND = 3, 6  # times sigma
_CHROMA_GAIN = np.float32(4)  # shading and highlights change L*; a change of material, a* and b*
_CHROMA_KNEE = np.float32(20)  # above this chroma, differences count for less, as in CIEDE2000
_TEXTURE_GAIN = np.float32(50)  # ΔE for each e-fold change in roughness
_CALM = np.float32(5)  # the gradient around a pixel that halves its strength


@formula
def _weighted(lightness: Scalar, a: Scalar, b: Scalar, _: Array) -> Three:
    gain = _CHROMA_GAIN / np.sqrt(1.0 + length(a, b) / _CHROMA_KNEE)
    return lightness, gain * a, gain * b


@operator(MAP, "Edges", references=(LEE_COK,))
def contour_strength(
    image: Source,
    *,
    sigma: Annotated[
        float,
        Number(
            "The finest detail that is followed. Raise it for large or rough grains.",
            0.5,
            20,
            usual=(0.5, 6),
            unit="px",
        ),
    ] = 1.5,
    primaries: Annotated[str, PRIMARIES] = "srgb",
    views: Annotated[Sequence[Raster], VIEWS] = (),
) -> Job:
    """How likely each pixel is to lie on a boundary between objects, thinned to one pixel.

    A boundary shows at a fine and a coarse scale alike, and stands out from its surroundings;
    texture and noise do neither. No trained model is used.

    Examples
    --------
    >>> step = np.uint8([[[255, 0, 0]] * 20 + [[0, 130, 0]] * 20])
    >>> int(np.count_nonzero(cs.contour_strength(step) > 0.1))
    1
    """
    to_lab = Converter("lab", settings=Settings(primaries=primaries))
    fine, coarse, surround = (
        gaussian_taps(s, math.ceil(3 * s)) for s in (sigma, _COARSE * sigma, _SURROUND * sigma)
    )

    def weighted(block: Block) -> Array:
        return each_pixel(_weighted, to_lab(block))

    def compute(block: Block) -> Array:
        each = [seen(view, weighted) for view in (block, *map(block.of, views))]

        def gradient(taps: Array | None, with_direction: bool = False) -> Array:
            terms = (
                moments([p if taps is None else blur(p, taps, whole) for p in planes], whole)
                for planes, whole in each
            )
            return lee(summed(terms), with_direction)

        sharp, direction = gradient(fine, with_direction=True)
        roughness = np.log1p(blur(gradient(None)[0], fine))
        (across,), (down,) = slopes([blur(_TEXTURE_GAIN * roughness, coarse)])
        broad = np.sqrt(gradient(coarse)[0] ** 2 + across**2 + down**2)
        strength = thinned(np.sqrt(sharp * broad), direction) / (blur(sharp, surround) + _CALM)
        return zero_where_unseen(strength, block)

    return Job(compute, len(fine) + max(len(surround), len(coarse) + 1))
