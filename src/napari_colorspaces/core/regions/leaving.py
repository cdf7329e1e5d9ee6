"""Making what is left out transparent, so that it teaches nothing and counts in nothing."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.products import Product
from napari_colorspaces.core.engine.blocks import Job, showing
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.regions.named import Regions
from napari_colorspaces.core.regions.scope import Outlines, fitted, transparent


@operator(
    Product("color", channels=4),
    None,
    method="Outlined parts of the image were left out",
)
def leave_out(
    image: Source, regions: Annotated[Regions, Outlines("Those with the outlines to exclude.")]
) -> Job:
    """Make the outlines that regions exclude transparent, so that no later step counts them.

    Examples
    --------
    >>> bar = [(0, 1), (0, 3), (1, 3), (1, 1)]
    >>> cs.leave_out(np.zeros((1, 4, 3), np.uint8), cs.Regions(exclude=[bar]))[0, :, 3].tolist()
    [255, 0, 0, 255]
    """
    kept = fitted(regions.only(), image.full_shape, image.shape)
    return showing(transparent(image.raster, kept))


def left_out(picture: Picture, regions: Regions) -> Picture:
    """The same picture, transparent where regions leave something out."""
    if not regions.exclude or picture.kind != "color":
        return picture
    return replace(picture, data=leave_out(picture, regions), indices=None)
