"""Local thickness: the largest disk that fits around each pixel.

Disks are centered on pixels, and on their sides and corners too, so that a band of any whole width
has just that thickness. Lengths in the kernels are therefore in half pixels. A disk reaches to the
nearest pixel of another label, and its diameter is twice that distance, less one pixel, rounded.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.declaration.products import Band, Product
from napari_colorspaces.core.engine.blocks import Block, Job, showing
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.select.pixels import require_labels

HILDEBRAND = Citation(
    "Hildebrand and Rüegsegger, 1997",
    "Hildebrand, T., and Rüegsegger, P. (1997). A new method for the model-independent assessment "
    "of thickness in three-dimensional images. Journal of Microscopy 185, 67–75.",
)
MAX_WIDTH = Number(
    "What is wider is given this width. The greater it is, the more each tile must read around it.",
    1,
    8192,
    usual=(16, 1024),
    integer=True,
    unit="px",
    rare=True,
)
TOO_WIDE = "Some of it is {0} pixels wide or more, and is given as {0}. Raise max_width."


@kernel
def _squared_radii(labels: Array, limit: int, heights: Array, radii: Array) -> None:
    """Of each center's disk, up to `limit`; 0 for a center that is on no one label."""
    rows, columns = labels.shape
    for y in range(2 * rows - 1):  # to the nearest other label above
        upper, lower = y // 2, (y + 1) // 2
        for x in range(columns):
            if labels[upper, x] == 0 or labels[upper, x] != labels[lower, x]:
                heights[y, x] = 0
            elif y == 0:
                heights[y, x] = limit
            else:
                heights[y, x] = min(max(heights[y - 1, x], 1) + 1, limit)
    for y in range(2 * rows - 3, -1, -1):  # or below
        for x in range(columns):
            heights[y, x] = min(heights[y, x], max(heights[y + 1, x], 1) + 1)
    for y in range(2 * rows - 1):
        for x in range(2 * columns - 1):
            label, least = labels[y // 2, x // 2], limit * limit
            for side in range(2):
                at, away = (x + side) // 2, x % 2
                while 0 <= at < columns and away * away < least:
                    height = max(heights[y, at] if labels[y // 2, at] == label else 0, y % 2)
                    least = min(least, away * away + height * height)
                    at, away = at + 2 * side - 1, away + 2
            radii[y + 1, x + 1] = least if least > 2 else 0


@formula
def _uncovered(own: Scalar, neighbor: Scalar) -> Scalar:
    """The squared offset along an axis from which a disk can stick out of its larger neighbor's."""
    offset = (neighbor - own + 1) // 2 if neighbor > own else 0
    return offset * offset


@kernel
def _paint_disks(radii: Array, limit: int, largest: Array) -> None:
    """Each pixel gets the greatest squared radius of a disk that holds it. `radii` has a frame."""
    rows, columns = largest.shape
    for y in range(2 * rows - 1):
        for x in range(2 * columns - 1):
            own = np.int64(radii[y + 1, x + 1])
            above, below = radii[y, x + 1], radii[y + 2, x + 1]
            left, right = radii[y + 1, x], radii[y + 1, x + 2]
            # Only the disks along the ridges add anything, and they are few.
            if _uncovered(own, max(above, below)) + _uncovered(own, max(left, right)) >= own:
                continue
            if min(above, below, left, right) == limit * limit:
                if y % 2 == 0 and x % 2 == 0:
                    largest[y // 2, x // 2] = limit * limit
                continue
            reach = int(math.sqrt(own - 1))
            for down in range(max(y - reach + 1, 0) // 2, min((y + reach) // 2 + 1, rows)):
                half = int(math.sqrt(own - 1 - (2 * down - y) ** 2))
                line = largest[down, max(x - half + 1, 0) // 2 : (x + half) // 2 + 1]
                for at in range(line.size):
                    line[at] = max(line[at], np.int32(own))


def thickness(labels: Array, max_width: int) -> Array:
    """Of a plane. It is exact further than `max_width` + 2 from where that was cut."""
    rows, columns = labels.shape
    largest = np.zeros((rows, columns), np.int32)
    if labels.any():
        radii = np.zeros((2 * rows + 1, 2 * columns + 1), np.int32)
        heights = np.empty((2 * rows - 1, columns), np.int32)
        _squared_radii(np.array(labels, np.int64, order="C"), max_width + 1, heights, radii)
        _paint_disks(radii, max_width + 1, largest)
    widths: Array = np.rint(np.sqrt(largest, dtype=np.float32) - 1).clip(0)
    return widths


@operator(
    Product("map", "float32", (Band(colormap="viridis", unit="px"),)),
    "Measure",
    takes="labels",
    full_size=True,
    references=(HILDEBRAND,),
    method="Local thickness was taken as the diameter of the largest inscribed disk",
)
def local_thickness(labels: Source, *, max_width: Annotated[int, MAX_WIDTH] = 256) -> Job:
    """The diameter, in whole pixels, of the largest disk within its label that holds each pixel.

    Of a mask of pores, that is their width. Label 0 gets 0. The image's edge is no wall: a disk
    may reach beyond it. It is exact up to `max_width`, beyond memory too.

    Examples
    --------
    >>> cs.local_thickness([[0, 1, 1, 0, 1, 1, 1, 0]])
    array([[0., 2., 2., 0., 3., 3., 3., 0.]], dtype=float32)
    """
    require_labels("labels", labels.raster)

    def compute(block: Block) -> Array:
        return thickness(block.stored[..., 0], max_width)

    job = Job(compute, max_width + 2)
    if not labels.at_once:
        labels.notice(f"Widths above {max_width} pixels are given as {max_width}.", "note")
        return job
    widths = labels.stage(job, np.float32)
    if np.asarray(widths.array).max(initial=0) >= max_width:
        labels.notice(TOO_WIDE.format(max_width))
    return showing(widths)
