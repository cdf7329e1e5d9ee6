"""Counting the cells that a stain marks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Choice, Number
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.means import densities
from napari_colorspaces.core.measure.tally import ROI, Columns, Regions, Tally, plane_indices
from napari_colorspaces.core.units import meters_in
from napari_colorspaces.core.select.pixels import quotient
from napari_colorspaces.core.stains.separation import (
    ESTIMATE,
    OWN_BACKGROUND,
    STAINS,
    Stain,
    on_own_glass,
    stain_index,
)
from napari_colorspaces.core.stains.vectors import Stains

if TYPE_CHECKING:
    from pandas import DataFrame

GRADES = ("negative", "weak", "moderate", "strong")
_NO_CELLS = "There are no nuclei, so no share of them is positive."


def _limit(grade: str, rare: bool) -> Number:
    text = f"The mean optical density above which a nucleus is {grade}."
    return Number(text, 0, usual=(0, 1.5), rare=rare)


@operator(TABLE, "Grains", title="Count positive cells")
def count_positive(
    image: Source,
    nuclei: Annotated[Raster, Aligned("The nuclei: numbered, or as a mask.", "labels")],
    *,
    stains: Annotated[Stains, STAINS] = "hdx",
    stain: Annotated[str | int, Stain("The one that marks a positive cell.")] = 2,
    above: Annotated[float, _limit("positive", False)] = 0.2,
    moderate: Annotated[float, _limit("moderately stained", True)] = 0.4,
    strong: Annotated[float, _limit("strongly stained", True)] = 0.6,
    background: Annotated[Sequence[float] | None, replace(OWN_BACKGROUND, rare=True)] = None,
    estimate: Annotated[bool, replace(ESTIMATE, rare=True)] = False,
    roi: Annotated[Raster | None, ROI] = None,
    per: Annotated[
        str, Choice("A row for each plane, or for each cell.", ("plane", "cell"), rare=True)
    ] = "plane",
) -> DataFrame:
    """How many cells there are in each plane, and how many of them are positive for a stain.

    A cell is a grain of `measure`, and is graded by the stain's mean optical density in it.
    `h_score` is the percentage of weak cells, plus twice that of moderate and three times that of
    strong ones. `density` is cells over `area`: that of the scanned part of the plane, or of its
    region of interest. `cells_per_mm2` needs a pixel size. With `per="cell"` the table has each
    cell's density and `grade` instead.

    Examples
    --------
    >>> image = np.uint8([[[110, 70, 40], [255, 255, 255], [90, 90, 160]]])
    >>> cs.count_positive(image, [[1, 0, 2]])[["cells", "positive_fraction", "h_score"]]
       cells  positive_fraction  h_score
    0      2                0.5    150.0
    """
    import pandas as pd

    if moderate > strong:
        raise ValueError(f"moderate is {moderate:g}, and must not be above strong ({strong:g}).")
    vectors, separate = on_own_glass(image, stains, background, estimate)
    at = stain_index(vectors, stain)
    name = [*vectors][at]
    summed = [densities([f"{name}_density"], lambda block: separate(block)[at:])]

    def describe(found: Tally, _: Columns) -> Columns:
        (means,) = found.means(summed)
        (density,) = means.values()
        grade = (density > above) * (1 + np.digitize(density, [moderate, strong], right=True))
        more = {"grain": found.key, "label": found.label, **means} if per == "cell" else {}
        return {"plane": found.plane, **more, "grade": grade}

    regions = Regions(image, nuclei, roi, summed, "nuclei")
    found = regions.grains(describe, shapes=False)
    plane, grade = found.pop("plane"), found["grade"]
    if per == "cell":
        found["grade"] = np.array(GRADES, object)[grade]
        table = pd.DataFrame(plane_indices(plane, image.shape) | found)
    else:
        counts = np.bincount(plane * len(GRADES) + grade, None, len(regions.totals) * len(GRADES))
        totals = _totals(counts.reshape(-1, len(GRADES)), name, above, regions)
        table = pd.DataFrame(plane_indices(np.arange(len(regions.totals)), image.shape) | totals)
    table.attrs["note"] = "" if len(grade) else _NO_CELLS
    return table


def _totals(counts: Array, stain: str, above: float, regions: Regions) -> dict[str, object]:
    pixel, pixels = regions.pixel, regions.totals
    cells, positive = counts.sum(axis=1), counts[:, 1:].sum(axis=1)
    millimeters = pixel.square_units * (1000 * meters_in(pixel.unit)) ** 2
    return {
        "cells": cells,
        "positive": positive,
        "positive_fraction": quotient(positive, cells),
        "h_score": quotient(100 * counts @ np.arange(len(GRADES)), cells),
        **dict(zip(GRADES, counts.T, strict=True)),
        "stain": stain,
        "above": above,
        "area": pixels * pixel.area,
        "unit": pixel.area_unit,
        "density": quotient(cells, pixels * pixel.area),
        "cells_per_mm2": quotient(cells, pixels * millimeters),
    }
