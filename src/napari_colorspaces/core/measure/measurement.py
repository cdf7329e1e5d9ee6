"""The table of areas, mean colors and shapes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array, Plain
from napari_colorspaces.core.declaration.catalog import operator_named
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import (
    VIEWS,
    Aligned,
    AlignedList,
    Choice,
)
from napari_colorspaces.core.declaration.products import TABLE, Product
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.naming import Names, named
from napari_colorspaces.core.measure.sizes.sampling import GRID, WOLMAN, border_weights, grid_points
from napari_colorspaces.core.measure.statistics import WEIGHTED
from napari_colorspaces.core.measure.sums import means
from napari_colorspaces.core.measure.sums.runs import CENTROID, firsts_of
from napari_colorspaces.core.measure.sums.tallier import Tallier
from napari_colorspaces.core.measure.sums.tally import (
    Columns,
    Means,
    Tally,
    blank,
    joined,
    plane_indices,
    taken,
)
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.regions.scope import ROI, WITHIN, Roi, Scope, visible
from napari_colorspaces.core.select.pixels import EMPTY, GRAY, quotient
from napari_colorspaces.core.stains.literature import RUIFROK
from napari_colorspaces.core.stains.separation import (
    ESTIMATE,
    OWN_BACKGROUND,
    STAINS,
    on_own_glass,
)
from napari_colorspaces.core.stains.vectors import Background, Stains
from napari_colorspaces.core.tables import SHARE, Column, Layout, declared
from napari_colorspaces.core.units import Pixel, symbol_of

if TYPE_CHECKING:
    from pandas import DataFrame


_BOX = ("top", "left", "bottom", "right")
_LENGTHS = {
    "feret_max": "Greatest width",
    "feret_min": "Least width",
    "perimeter": "Perimeter",
    "major_axis": "Long axis",
    "minor_axis": "Short axis",
}


def _places(found: Tally) -> Columns:
    centroid = quotient(found.outline[:, CENTROID], found.pixels[:, None])
    names = ("row", "column", *_BOX)
    return dict(zip(names, [*centroid.T, *found.box.T], strict=True))


def _with_empty_planes(found: Tally, totals: Array, summed: Sequence[Means]) -> Tally:
    """With a row for each plane and region that has none, so that a series shows its zeros."""
    is_empty = np.ones(totals.shape, bool)
    is_empty[found.plane, found.region] = False
    label = int(found.label.min()) if len(found) else 1
    found = joined([found, blank(np.argwhere(is_empty), label, summed)])
    return found[np.argsort(found.plane, kind="stable")]


def _border_weights(scope: Scope, columns: Columns) -> Array:
    box = np.column_stack([columns[name] for name in _BOX])
    weights = np.zeros(len(box))
    places = columns["plane"] * len(scope) + columns["region"]
    for start, stop in pairwise(firsts_of(places)):
        window, extent = scope.field(*divmod(int(places[start]), len(scope)))
        cut = columns["on_border"][start:stop]
        weights[start:stop] = border_weights(box[start:stop], cut, window, extent)
    return weights


def _layout(table: DataFrame, per: str, pixel: Pixel, of_phases: bool) -> Layout:
    area, length = symbol_of(pixel.area_unit), symbol_of(pixel.unit)
    columns = {"area_fraction": Column("Share of the area", SHARE), "area": Column("Area", area)}
    if per != "phase":
        columns = {
            "diameter": Column("Diameter", length),
            "area": columns["area"],
            "circularity": Column("Circularity"),
            "aspect_ratio": Column("Aspect ratio"),
        }
    main = tuple(columns)
    columns |= {name: Column(title, length) for name, title in _LENGTHS.items() if name in table}
    columns |= {"hue": Column("Hue", "°")}
    columns |= {"total_area": Column("Total area", area)} if "total_area" in table else {}
    keys = [*plane_columns(table), "label" if per == "phase" else "grain", "region"]
    names = (name for name in ("name", "phase", *["label"] * of_phases) if name in table)
    return Layout(
        "phase" if per == "phase" else "object",
        tuple(name for name in keys if name in table),
        main,
        columns,
        next(names, None),
    )


def _usual(labels: Product, names: Sequence[str]) -> dict[str, Plain]:
    values: dict[str, Plain] = {"per": "grain"} if labels.marks == "objects" else {}
    return values | ({"names": [*names]} if names else {})


@operator(
    TABLE,
    "Measure",
    title="Measure phases or grains",
    references=(replace(WOLMAN, when=("grid", ())), replace(RUIFROK, when=("stains", ()))),
    method="Areas and shapes were measured",
    measuring=_usual,
)
def measure(
    image: Source,
    labels: Annotated[
        Raster, Aligned("The phases, a mask or numbered objects. 0 is not measured.", "labels")
    ],
    *,
    per: Annotated[
        str,
        Choice(
            "A row for each phase, for each grain (a connected patch of one label), or for each "
            "object (a number, or a mask's patch).",
            ("phase", "grain", "object"),
        ),
    ] = "phase",
    roi: Annotated[Roi | None, ROI] = None,
    within: Annotated[Raster | None, WITHIN] = None,
    weighted: Annotated[bool, WEIGHTED] = True,
    names: Annotated[dict[int, str] | None, Names("What the phases are called.", rare=True)] = None,
    phases: Annotated[
        Raster | None,
        Aligned("Adds the phase that most of each object's pixels have.", "labels", rare=True),
    ] = None,
    stains: Annotated[
        Stains | None, replace(STAINS, help="Adds the mean density of these stains.", rare=True)
    ] = None,
    background: Annotated[Background, replace(OWN_BACKGROUND, rare=True)] = None,
    estimate: Annotated[bool, replace(ESTIMATE, rare=True)] = False,
    others: Annotated[
        Sequence[Raster], AlignedList("Adds the mean of each of these images.", "values", rare=True)
    ] = (),
    views: Annotated[Sequence[Raster], VIEWS] = (),
    grid: Annotated[int | None, GRID] = None,
) -> DataFrame:
    """A pandas table of the area and mean color of each phase, grain or object, plane by plane.

    `area` is in the image's units, which `unit` names, and `area_fraction` is of the plane or of
    the region's `total_area`. Then come the circular mean `hue` with its `resultant_length`, the
    mean IHLS `luminance` and `saturation`, CIELAB `L`, `a` and `b`, and in pixels the centroid
    (`row`, `column`) and bounds (`top`, `left`, `bottom`, `right`). Where there is nothing to
    average the value is NaN, and `attrs["note"]` says why.

    Grains and objects also have their `diameter`, `feret_max`, `feret_min`, Crofton `perimeter`,
    `major_axis` and `minor_axis` in `length_unit`, and their `circularity`, `solidity`,
    `aspect_ratio`, `orientation` and `on_border`. A region's edge cuts phases and grains. An object
    belongs, whole, to the regions that hold its center, so counts in adjoining regions add up.

    Examples
    --------
    >>> image = np.uint8([[[0, 0, 255], [9, 9, 9]], [[9, 9, 9], [9, 9, 9]]])
    >>> cs.measure(image, cs.select(image, hue=(170, 250)))[["pixels", "area_fraction"]]
       pixels  area_fraction
    0       1           0.25
    """
    import pandas as pd

    scope = Scope(image, roi, within)
    further = [] if phases is None else [means.commonest(image, phases)]
    if stains is not None:
        vectors, separate = on_own_glass(
            visible(image, roi), stains, background, estimate, roi=scope.mask()
        )
        further.append(means.densities([f"{name}_density" for name in vectors], separate))
    titles = _titles(others)
    further += map(means.values, others, (f"mean_{title}" for title in titles))
    further += (means.view_colors(view, at, weighted) for at, view in enumerate(views, 2))
    summed = [means.colors(weighted), *further, *([grid_points(grid)] if grid else [])]
    tallier, notices = Tallier(image, labels, scope, summed), []

    def describe(found: Tally, shapes: Columns) -> Columns:
        colors, *more = found.means(summed)
        known = {"label": found.label, "pixels": found.pixels.astype(np.int64)}
        axes = {name: shapes.pop(name) for name in ("major_axis", "minor_axis") if shapes}
        known |= colors | _places(found) | shapes | ({"on_border": found.cut} if shapes else {})
        return known | {name: values for columns in more for name, values in columns.items()} | axes

    if per == "phase":
        found = _with_empty_planes(tallier.phases(), tallier.totals, summed)
        columns = {"plane": found.plane, "region": found.region} | describe(found, {})
    else:
        columns = tallier.grains(describe) if per == "grain" else tallier.objects(describe)
        columns["border_weight"] = _border_weights(scope, columns)
    if per == "object":
        columns = taken(columns, np.lexsort([columns[key] for key in ("label", "region", "plane")]))
        if doubt := tallier.found.doubt("labels"):
            image.notice(doubt)
            notices.append(doubt)
    plane, region = columns.pop("plane"), columns.pop("region")
    pixels, pixel = columns["pixels"], tallier.pixel
    table = pd.DataFrame(plane_indices(plane, image.shape) | columns, copy=False)

    def insert(after: str, **new: Array | str) -> None:
        for at, (name, values) in enumerate(new.items(), table.columns.get_loc(after) + 1):
            table.insert(at, name, values)

    fraction = quotient(pixels, tallier.totals[plane, region])
    insert("pixels", area=pixels * pixel.area, unit=pixel.area_unit, area_fraction=fraction)
    if per != "phase":
        insert("on_border", length_unit=pixel.unit)
    if names is not None:
        key = "label" if phases is None else "phase"
        insert(key, name=named(columns[key], names))
    if scope:
        table["total_area"] = tallier.totals[plane, region] * pixel.area
    if not pixels.any():
        notices.append(EMPTY)
    elif np.isnan(columns["resultant_length"]).all():
        notices.append(Notice(GRAY, "note"))
    of_phases = per == "phase" or (per == "grain" and _are_phases(labels, columns["label"]))
    table = scope.labeled(table, region)
    return declared(table, _layout(table, per, pixel, of_phases), notices)


def _are_phases(labels: Raster, of_grains: Array) -> bool:
    """By the operator that made them, or else by having few labels, each in several patches."""
    if maker := operator_named(labels.record.get("operator", "")):
        return maker.makes.marks == "phases"
    return 1 < len(np.unique(of_grains)) <= len(of_grains) / 5


def _titles(others: Sequence[Raster]) -> list[str]:
    """Their names, less that of the image that they came from, so that a batch's columns agree.

    A name that is empty or not the only one gets its place in the list.
    """
    short = (one.name.removeprefix(f"{one.record.get('origin')} ") for one in others)
    names = ["" if name.startswith("others[") else name.replace(" ", "_") for name in short]
    return [
        name if name and names.count(name) == 1 else f"{name}_{at}".removeprefix("_")
        for at, name in enumerate(names, 1)
    ]
