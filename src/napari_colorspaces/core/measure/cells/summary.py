"""Graded cells as the rows of a table: for each plane, region and class."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.cells.grades import GRADES
from napari_colorspaces.core.measure.sums.tally import Columns
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.select.pixels import quotient
from napari_colorspaces.core.tables import COUNT, SHARE, Column, Layout
from napari_colorspaces.core.units import Pixel, meters_in, symbol_of

if TYPE_CHECKING:
    from pandas import DataFrame


def counts_of(
    cells: Columns, places: tuple[int, ...], names: dict[int, str] | None
) -> tuple[Columns, Array]:
    """The plane, region and class of each row, and its number of cells of each grade."""
    of_cells = cells.get("class", np.ones_like(cells["grade"]))
    classes = np.union1d(of_cells, [*names] if names and "class" in cells else of_cells[:0])
    shape = (*places, len(classes) or 1)
    keys = cells["plane"], cells["region"], np.searchsorted(classes, of_cells), cells["grade"]
    counts = np.zeros((*shape, len(GRADES)), np.int64)
    np.add.at(counts, keys, 1)
    plane, region, kind = np.indices(shape).reshape(3, -1)
    rows = {"plane": plane, "region": region, "class": np.append(classes, 1)[kind]}
    return rows, counts.reshape(-1, len(GRADES))


def totals_of(counts: Array, stain: str, above: float, pixels: Array, pixel: Pixel) -> Columns:
    cells, positive = counts.sum(axis=1), counts[:, 1:].sum(axis=1)
    millimeters = pixel.square_units * (1000 * meters_in(pixel.unit)) ** 2
    return {
        "cells": cells,
        "positive": positive,
        "positive_fraction": quotient(positive, cells),
        "h_score": quotient(100 * counts @ np.arange(len(GRADES)), cells),
        **dict(zip(GRADES, counts.T, strict=True)),
        "stain": np.full(len(cells), stain, object),
        "above": np.full(len(cells), above),
        "area": pixels * pixel.area,
        "unit": np.full(len(cells), pixel.area_unit, object),
        "density": quotient(cells, pixels * pixel.area),
        "cells_per_mm2": quotient(cells, pixels * millimeters),
    }


def cell_layout(table: DataFrame, stain: str, pixel: Pixel, has_index: bool) -> Layout:
    keys = (*plane_columns(table), *(key for key in ("grain", "class", "region") if key in table))
    named_by = next((key for key in ("name", "class") if key in table), None)
    if "grade" in table:
        columns = {f"{stain}_density": Column(f"Density of {stain}"), "grade": Column("Grade")}
        keys = tuple(key for key in keys if key != "class")
        return Layout("object", keys, tuple(columns) if has_index else (), columns, named_by)
    area = symbol_of(pixel.area_unit)
    index = {
        "positive_fraction": Column("Positive cells", SHARE),
        "positive": Column("Positive", COUNT),
        "h_score": Column("H-score"),
    }
    columns = index | {
        "cells": Column("Cells", COUNT),
        "cells_per_mm2": Column("Cells per mm²"),
        "density": Column("Cell density", f"per {area}"),
        "area": Column("Area", area),
    }
    main = ["cells", *["cells_per_mm2"] * (meters_in(pixel.unit) > 0), "area"]
    if has_index:
        main = ["positive_fraction", "cells", "positive", "h_score", *main[1:]]
    return Layout("phase" if "class" in table else "image", keys, tuple(main), columns, named_by)
