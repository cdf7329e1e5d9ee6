"""Outlines as GeoJSON, in the form that QuPath imports."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from functools import cache
from math import isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_colorspaces.core.arrays import Array, Plain
from napari_colorspaces.core.declaration.images import rasters_of
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Findings, Source
from napari_colorspaces.core.measure.cells.grades import GRADE_COLORS
from napari_colorspaces.core.measure.outlines import outlines
from napari_colorspaces.core.measure.sums.tallier import Tallier
from napari_colorspaces.core.measure.sums.tally import Columns, Tally, taken
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.io.atomic import replacing
from napari_colorspaces.io.formats import PathLike, as_path
from napari_colorspaces.io.outlines.drawings import as_geometry, as_polygons
from napari_colorspaces.io.outlines.qupath import (
    GRADE_NAMES,
    IGNORED,
    VERSION,
    VERSION_KEY,
    classification,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

_BOX = ["top", "left", "bottom", "right"]
_IGNORED_COLOR = "#b4b4b4"


def write_outlines(
    path: PathLike, labels: ArrayLike | Picture | Regions, table: DataFrame | None = None
) -> None:
    """Save outlines as GeoJSON for QuPath: objects as detections, or regions as annotations.

    Coordinates are (x, y) in pixels at full size, with (0, 0) at the image's top left corner.
    Outlines follow the pixels' sides, and keep their holes.

    Parameters
    ----------
    path
        A file whose name ends in .geojson. It is replaced only once the new one is complete.
    labels
        Numbered objects, phases or a mask, in memory or lazy; or `Regions`.
    table
        Some or all rows of `measure`, per grain or object, or of `count_positive(per="cell")`. Only
        those are saved, with their numbers as measurements, and their name and grade as the class.
    """
    target = as_path(path)
    if target.suffix.lower() not in (".geojson", ".json"):
        raise ValueError(f"{target.name} must end in .geojson, or QuPath will not take it.")
    if isinstance(labels, Regions) and table is not None:
        raise ValueError("A table goes with labels, not with regions. Leave it out.")
    features = _annotations(labels) if isinstance(labels, Regions) else _detections(labels, table)
    with replacing(target, folder=False) as (draft, _), draft.open("w", encoding="ascii") as file:
        file.write(f'{{"type":"FeatureCollection","{VERSION_KEY}":{VERSION},"features":[')
        for at, feature in enumerate(features):
            file.write("," * (at > 0) + "\n" + json.dumps(feature, separators=(",", ":")))
        file.write("\n]}\n")


def _feature(polygons: Sequence[Plain], plane: dict[str, int], **properties: Plain) -> Plain:
    geometry: dict[str, Plain] = {"type": "MultiPolygon", "coordinates": polygons}
    if len(polygons) == 1:
        geometry = {"type": "Polygon", "coordinates": polygons[0]}
    if plane:
        geometry["plane"] = {"c": -1, "z": 0, "t": 0, **plane}
    given = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": given}


def _annotations(regions: Regions) -> Iterator[Plain]:
    for name, outline in [*regions.outlines.items(), *((None, one) for one in regions.exclude)]:
        turned = [[ring[:, ::-1] + 0.5 for ring in rings] for rings in outline]
        if valid := as_polygons(as_geometry(turned)):
            polygons = [[ring.tolist() for ring in rings] for rings in valid]
            kind = None if name else classification([IGNORED], _IGNORED_COLOR)
            yield _feature(polygons, {}, objectType="annotation", name=name, classification=kind)


def _detections(labels: ArrayLike | Picture, table: DataFrame | None) -> Iterator[Plain]:
    levels = rasters_of(labels, "labels", "labels", -1, None)
    if not 2 <= len(shape := levels[0].shape) <= 4:
        raise ValueError(
            f"labels has shape {shape}. Outlines need rows and columns, after time and z at most."
        )
    tallier = Tallier(Source(levels[0], levels, Geometry(), Findings()), levels[0])
    if table is None:
        found, numbers = tallier.grains(_whereabouts, shapes=False), tallier.patches.numbers()
        measured = {name: found[name] for name in ("grain", "label")}
        classes: list[Plain] = [None] * len(found["grain"])
    else:
        if not {"grain", "label"} <= set(table.columns):
            raise ValueError('table needs a row for each grain, as from measure(..., per="grain").')
        table = table.drop_duplicates("grain")  # of regions that overlap
        found, numbers = _those_of(table, tallier)
        numeric = table.select_dtypes(["number", "bool"]).columns
        skipped = {"index", *plane_columns(table)}
        measured = {str(name): table[name].to_numpy() for name in numeric if name not in skipped}
        classes = _classes(table)
    box = np.column_stack([found[name] for name in _BOX])
    planes = np.column_stack(np.unravel_index(found["plane"], (1, *shape[:-2])))[:, 1:]
    axes = _axes(labels, len(shape) - 2)
    for some, shapes in outlines(numbers, found["grain"], planes, box):
        values = np.column_stack([column[some] for column in measured.values()]).astype(float)
        for row, polygons, cells in zip(some, shapes, values.tolist(), strict=True):
            yield _feature(
                polygons,
                dict(zip(axes, planes[row].tolist(), strict=True)),
                objectType="detection",
                measurements={k: v for k, v in zip(measured, cells, strict=True) if isfinite(v)},
                classification=classes[row],
            )


def _whereabouts(found: Tally, _: Columns) -> Columns:
    return {"label": found.label, **dict(zip(_BOX, found.box.T, strict=True))}


def _those_of(table: DataFrame, tallier: Tallier) -> tuple[Columns, Raster]:
    """Where a table's grains or objects are, and an image with the `grain` of each."""
    rows: Array = table["grain"].to_numpy(np.int64) - 1
    has_box = set(_BOX) <= set(table.columns)
    is_of_cells = "row" in table and not has_box
    for of_objects in (is_of_cells, not is_of_cells):
        found = (tallier.objects if of_objects else tallier.grains)(_whereabouts, shapes=False)
        if not ((rows >= 0) & (rows < len(found["label"]))).all():
            continue
        found = taken(found, rows)
        fits = (found["label"] == table["label"]).all()
        if has_box:  # a region may have cut a grain short
            box = np.column_stack([found[name] for name in _BOX])
            fits &= ((table[_BOX].to_numpy() - box) * (1, 1, -1, -1) >= 0).all()
        if fits:
            return found, (tallier.found if of_objects else tallier.patches).numbers()
    raise ValueError("The table is of other labels, or they were changed. Measure them again.")


def _classes(table: DataFrame) -> list[Plain]:
    """Each row's name and grade, with the color that it has in napari."""

    def column(*names: str) -> list[Any]:
        return next((table[name].tolist() for name in names if name in table), [""] * len(table))

    @cache
    def of_row(name: object, number: int, grade: object) -> Plain:
        called = name if isinstance(name, str) else ""
        called = called or (f"Class {number}" if "class" in table and number else "")
        grade = grade if isinstance(grade, str) else ""
        color = GRADE_COLORS.get(grade) or PHASE_COLORS[(int(number) - 1) % len(PHASE_COLORS)]
        return classification([called, GRADE_NAMES.get(grade, grade)], color)

    layout = layout_of(table)
    is_graded = layout is None or "grade" in layout.main or "grade" not in layout.columns
    grades = column("grade") if is_graded else column()
    return [*map(of_row, column("name"), column("class", "phase", "label"), grades)]


def _axes(labels: object, leading: int) -> str:
    """QuPath's names for the leading axes."""
    named = labels.geometry.axis_labels if isinstance(labels, Picture) else None
    is_time = named is not None and named[0].lower() in ("t", "time")
    return "t" if leading == 1 and is_time else "tz"[2 - leading :]
