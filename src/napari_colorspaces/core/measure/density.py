"""Where objects or a phase are densest: a map over a grid, and the hot spot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import (
    Aligned,
    Choice,
    Number,
    nearest,
)
from napari_colorspaces.core.declaration.products import MAP, TABLE, Band, Product
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.rows import Several, image_keys, split
from napari_colorspaces.core.measure.sums.tallier import Tallier
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.regions.scope import WITHIN, Scope
from napari_colorspaces.core.select.pixels import quotient
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.core.units import meters_in

if TYPE_CHECKING:
    from pandas import DataFrame

_FULL_ENOUGH = 0.5  # of the largest square's area: in a sliver, one cell makes a great density


def _densities(
    image: Source, labels: Raster, size: float, of: str, within: Raster | None
) -> tuple[Array, str]:
    """By plane, row and column of the grid; and their unit."""
    scope = Scope(image, Regions.grid(image.shape[-2:], size), within)
    tallier, unit = Tallier(image, labels, scope), ""
    amounts = np.zeros(tallier.totals.shape)
    if of == "area":
        phases = tallier.phases()
        np.add.at(amounts, (phases.plane, phases.region), phases.pixels)
    else:
        found = tallier.objects(lambda *_: {}, shapes=False)
        millimeters = tallier.pixel.square_units * (1000 * meters_in(tallier.pixel.unit)) ** 2
        unit = "per mm²" if millimeters > 0 else "per pixel"
        weight = 1 / millimeters if millimeters > 0 else 1
        np.add.at(amounts, (found["plane"], found["region"]), weight)
    values, areas = quotient(amounts, tallier.totals), tallier.totals
    if amounts.any():
        fair = np.where(areas >= _FULL_ENOUGH * areas.max(), values, 0)
        plane, square = np.unravel_index(fair.argmax(), fair.shape)
        name, peak = scope.names[square], float(fair.max())
        image.found(hot_spot=name, bounds=[*scope.outlines.bounds(name)], plane=int(plane))
        shown = f"{peak:.3g} {unit}" if peak < 1000 else f"{peak:,.0f} {unit}"
        image.notice(f"The hot spot is {name}: {shown if unit else f'{peak:.0%}'}.", "note")
    across = -int(-image.shape[-1] // size)
    return values.astype(np.float32).reshape(*image.shape[:-2], -1, across), unit


@operator(MAP, "Cells", method="The density was mapped on a grid of squares")
def density_map(
    image: Source,
    labels: Annotated[Raster, Aligned("Numbered objects, or a mask.", "labels")],
    *,
    size: Annotated[float, Number("The side of a square.", 1, usual=(20, 2000), unit="px")] = 250,
    of: Annotated[
        str, Choice("Objects for each unit of area, or their share of it.", ("objects", "area"))
    ] = "objects",
    within: Annotated[Raster | None, WITHIN] = None,
) -> Job:
    """A map of how many objects, or how much of a mask, each square of a grid holds.

    Objects are per mm², or per pixel if the image has no pixel size. The squares are those of
    `Regions.grid`, and a notice names the hot spot. What does not count is NaN.

    Examples
    --------
    >>> cs.density_map(np.zeros((1, 8, 3)), [[1, 0, 2, 0, 0, 3, 0, 0]], size=4).tolist()
    [[0.5, 0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25]]
    """
    side = image.remember(lambda: round(size / image.zoom, 6))
    values, unit = image.remember(
        lambda: _densities(image.full, labels.full, side, of, within and within.full)
    )
    steps = np.divide(image.full_shape[-2:], np.maximum(image.shape[-2:], 1))

    def compute(block: Block) -> Array:
        rows, columns = (
            ((np.arange(span.start, span.stop) + 0.5) * step // side).astype(int).clip(0, most - 1)
            for span, step, most in zip(block.region[-2:], steps, values.shape[-2:], strict=True)
        )
        return np.where(block.counted(within), values[block.plane][np.ix_(rows, columns)], np.nan)

    top = float(np.nanmax(values, initial=0)) or 1.0
    return Job(compute, makes=Product("map", "float32", (Band("", (0, top), "inferno", unit),)))


@operator(
    TABLE,
    None,
    takes="table",
    method="The region with the highest value was taken as the hot spot",
)
def hot_spot(
    table: DataFrame,
    *,
    column: Annotated[
        tuple[str, ...] | None, Several("What is to be highest: by default, the main number.")
    ] = None,
) -> DataFrame:
    """The row of the region with the highest value, for each image, plane and phase or class.

    Regions with less than half the area of the largest, such as slivers at the tissue's edge, are
    passed over.

    Examples
    --------
    >>> image, mask = np.zeros((2, 4, 3)), [[1, 0, 1, 1], [0, 0, 0, 1]]
    >>> table = cs.measure(image, mask, roi=cs.Regions.grid(image.shape, 2))
    >>> cs.hot_spot(table)[["area_fraction", "region"]]
       area_fraction           region
    0           0.75  row 1, column 2
    """
    layout = layout_of(table)
    if "region" not in table or "area" not in table or (layout and layout.row == "object"):
        raise ValueError(
            "The table needs a row for each region. Give measure or count_positive a grid as roi."
        )
    names = [*(column or (layout.main[:1] if layout else ()))]
    if not names or not {*names} <= {*table}:
        hint = nearest(names[0], map(str, table)) if names else ""
        raise ValueError(f"column must name one of the table's columns.{hint}")
    table = table.reset_index(drop=True)
    areas = table["total_area" if "total_area" in table else "area"]
    keys = [name for name in dict.fromkeys([*image_keys(table), "label"]) if name in table]
    best = []
    for _, rows in split(table, [name for name in keys if name != "region"]):
        fair = rows[~(areas[rows.index] < _FULL_ENOUGH * areas[rows.index].max())]
        best.append(fair.sort_values(names, ascending=False, kind="stable").index[0])
    return table.loc[best].reset_index(drop=True)
