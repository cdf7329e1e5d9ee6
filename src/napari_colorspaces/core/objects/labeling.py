"""Numbering the connected patches of a mask or of phases."""

from __future__ import annotations

from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.products import OBJECTS
from napari_colorspaces.core.engine.blocks import Job, showing
from napari_colorspaces.core.engine.joining import Patches
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.select.pixels import require_labels


@operator(
    OBJECTS,
    "Grains",
    title="Number connected patches",
    takes="labels",
    full_size=True,
    method="Each connected patch was taken as one object",
)
def label_grains(labels: Source) -> Job:
    """Give a number to each patch of one label whose pixels touch at a side or a corner.

    Patches are numbered from 1 in the order of their first pixels, plane after plane, as
    `measure(per="grain")` numbers them. Grains that touch stay one; `separate_grains` splits them.

    Examples
    --------
    >>> cs.label_grains([[1, 1, 0, 1], [2, 0, 0, 1]])
    array([[1, 1, 0, 2],
           [3, 0, 0, 2]], dtype=int32)
    """
    require_labels("labels", labels.raster)
    return showing(Patches(labels, labels.raster).numbers())
