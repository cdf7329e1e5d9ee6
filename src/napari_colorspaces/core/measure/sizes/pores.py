"""The distribution of pore widths."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Choice, Number
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.sizes.quantiles import PERCENTS, percentiles
from napari_colorspaces.core.measure.sizes.thickness import (
    HILDEBRAND,
    MAX_WIDTH,
    TOO_WIDE,
    thickness,
)
from napari_colorspaces.core.measure.sums.tally import plane_indices
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.regions.scope import ROI, WITHIN, Roi, Scope
from napari_colorspaces.core.select.pixels import require_labels
from napari_colorspaces.core.tables import Column, Layout, declared
from napari_colorspaces.core.units import Pixel, symbol_of

if TYPE_CHECKING:
    from pandas import DataFrame

Counts = Counter[tuple[tuple[int, ...], int, int]]
"""Pixels, by their plane, region and width."""


@operator(
    TABLE,
    "Measure",
    takes="labels",
    references=(HILDEBRAND,),
    method="Pore width was taken as the diameter of the largest inscribed disk, weighted by area",
)
def pore_widths(
    labels: Source,
    *,
    phase: Annotated[int, Number("The pores' label; in a mask, 1.", 1, integer=True)] = 1,
    per: Annotated[
        str, Choice("A row of percentiles, or a row for each width.", ("plane", "width"))
    ] = "plane",
    roi: Annotated[Roi | None, ROI] = None,
    within: Annotated[Raster | None, WITHIN] = None,
    max_width: Annotated[int, MAX_WIDTH] = 256,
) -> DataFrame:
    """The distribution by area of one phase's `local_thickness`, in the image's unit.

    `D5` to `D95` are the widths that so many percent of the pores' area lie below, and `mean_width`
    is their mean. With `per="width"`, each `width` has its `area` and its `share` of the pores.
    Pores need not be told apart for this. A region's edge is no wall.

    Examples
    --------
    >>> cs.pore_widths([[0, 1, 0, 1, 1, 1, 0]])[["D16", "D50", "mean_width"]]
       D16  D50  mean_width
    0  1.0  3.0         2.5
    """
    import pandas as pd

    require_labels("labels", labels.raster)
    scope, pixel = Scope(labels, roi, within), Pixel.of(labels.geometry, len(labels.shape))
    job = Job(lambda block: thickness(block.stored[..., 0] == phase, max_width), max_width + 2)
    staged = labels.stage(job, np.float32)

    def count(blocks: Iterable[Block]) -> Counts:
        counts: Counts = Counter()
        for region, part, mask in (each for block in blocks for each in scope.parts(block)):
            widths = part.of(staged).stored[..., 0].astype(np.intp)
            found = np.bincount(widths.ravel() if mask is None else widths[mask])
            counts.update({(part.plane, region, at): n for at, n in enumerate(found) if at and n})
        return counts

    counts, side = labels.gather(count), math.sqrt(pixel.square_units)
    planes = {plane: at for at, plane in enumerate(np.ndindex(labels.shape[:-2]))}
    pixels = np.zeros((len(planes), len(scope), max_width + 1), np.int64)
    for (plane, region, width), number in counts.items():
        pixels[planes[plane], region, width] = number
    sizes, totals, unit = (
        side * np.arange(max_width + 1),
        pixels.sum(axis=-1),
        symbol_of(pixel.unit),
    )
    if per == "width":
        places, regions, at = found = np.nonzero(pixels)
        columns = {"width": sizes[at], "area": pixels[found] * pixel.square_units}
        columns["share"] = pixels[found] / totals[places, regions]
        titles = {"width": Column("Pore width", unit)}
    else:
        places, regions = np.indices(totals.shape).reshape(2, -1)
        rows = [
            [*percentiles(sizes[of > 0], of[of > 0], PERCENTS), np.average(sizes, weights=of)]
            if of.any()
            else [math.nan] * (len(PERCENTS) + 1)
            for of in pixels[places, regions]
        ]
        names = [*(f"D{percent}" for percent in PERCENTS), "mean_width"]
        columns = dict(zip(names, np.transpose(rows), strict=True))
        titles = {f"D{percent}": Column(f"Pore width D{percent}", unit) for percent in (50, 16, 84)}
    keys = plane_indices(places, labels.shape)
    table = scope.labeled(pd.DataFrame(keys | columns).assign(length_unit=pixel.unit), regions)
    down, across = np.hypot(*pixel.sides)
    doubts = {
        f"There is no pixel of phase {phase}, so there are no widths.": not totals.any(),
        TOO_WIDE.format(max_width): pixels[..., -1].any(),
        "The pixels are not square, so the disks are ellipses.": abs(down / across - 1) > 0.02,
    }
    row_keys = (*keys, *["region"] * bool(scope.names))
    layout = Layout("object" if per == "width" else "image", row_keys, (*titles,), titles)
    return declared(table, layout, [Notice(text) for text, holds in doubts.items() if holds])
