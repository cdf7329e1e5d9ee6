"""A view's colors, with NaN wherever it has no data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block, Patch
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region


def block_at(raster: Raster, region: Region) -> Block:
    """Any region of one plane."""
    return Block(Patch(raster, region, 0), raster, region, region)


def colors_in(block: Block) -> Array:
    """New planes (3, rows, columns), in fractions of white."""
    planes = block.rgb()
    if not (counted := block.counted()).all():
        np.copyto(planes, np.nan, where=~counted)
    return planes


def each_view(block: Block, views: Sequence[Raster]) -> list[Array]:
    """The colors of the image, and then those of each further view."""
    return [colors_in(block), *(colors_in(block.of(view)) for view in views)]
