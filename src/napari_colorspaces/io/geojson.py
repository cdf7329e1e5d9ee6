"""Outlines as GeoJSON, in the form that QuPath imports."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array, Plain
from napari_colorspaces.core.declaration.images import rasters_of
from napari_colorspaces.core.engine.source import Findings, Source
from napari_colorspaces.core.measure.outlines import outlines
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.measure.tallier import Tallier
from napari_colorspaces.core.measure.tally import Columns, Tally
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.io.atomic import replacing
from napari_colorspaces.io.formats import PathLike, as_path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

_BOX = ["top", "left", "bottom", "right"]
_VERSION = 1


def write_outlines(
    path: PathLike, labels: ArrayLike | Picture, table: DataFrame | None = None
) -> None:
    """Save the outline of each grain as GeoJSON, which QuPath opens as detections.

    Coordinates are (x, y) in pixels at full size, with (0, 0) at the image's top left corner.
    Outlines follow the pixels' sides, and keep their holes.

    Parameters
    ----------
    path
        A file whose name ends in .geojson. It is replaced only once the new one is complete.
    labels
        Numbered objects, phases or a mask, in memory or lazy.
    table
        Some or all rows of `measure(per="grain")` or `count_positive(per="cell")`. Only their
        grains are saved, with their numbers as measurements and `grade` or `name` as the class.
    """
    target = as_path(path)
    if target.suffix.lower() not in (".geojson", ".json"):
        raise ValueError(f"{target.name} must end in .geojson, or QuPath will not take it.")
    levels = rasters_of(labels, "labels", "labels", -1, None)
    if not 2 <= len(shape := levels[0].shape) <= 4:
        raise ValueError(
            f"labels has shape {shape}. Outlines need rows and columns, after time and z at most."
        )
    regions = Tallier(Source(levels[0], levels, Geometry(), Findings()), levels[0], None)
    found = regions.grains(_whereabouts, shapes=False)
    box = np.column_stack([found.pop(name) for name in _BOX])
    numbers, _ = found.pop("plane"), found.pop("region")
    planes = np.column_stack(np.unravel_index(numbers, (1, *shape[:-2])))[:, 1:]
    names = None
    if table is not None:
        rows = _rows_of(table, found["label"], box)
        box, planes = box[rows], planes[rows]
        numeric = table.select_dtypes(["number", "bool"]).columns
        skipped = {"index", *plane_columns(table)}
        found = {str(name): table[name].to_numpy() for name in numeric if name not in skipped}
        names = next((table[key].to_numpy() for key in ("grade", "name") if key in table), None)
    axes = _axes(labels, len(shape) - 2)

    def features() -> Iterator[Plain]:
        for some, shapes in outlines(regions.patches.numbers(), found["grain"], planes, box):
            values = np.column_stack([column[some] for column in found.values()]).astype(float)
            for row, polygons, cells in zip(some, shapes, values.tolist(), strict=True):
                geometry: dict[str, Plain] = {"type": "MultiPolygon", "coordinates": polygons}
                if len(polygons) == 1:
                    geometry = {"type": "Polygon", "coordinates": polygons[0]}
                if axes:
                    place = dict(zip(axes, planes[row].tolist(), strict=True))
                    geometry["plane"] = {"c": -1, "z": 0, "t": 0} | place
                known = {k: v for k, v in zip(found, cells, strict=True) if math.isfinite(v)}
                properties: dict[str, Plain] = {"objectType": "detection", "measurements": known}
                if names is not None and isinstance(names[row], str) and names[row]:
                    properties["classification"] = {"name": names[row]}
                yield {"type": "Feature", "geometry": geometry, "properties": properties}

    with replacing(target, folder=False) as (draft, _), draft.open("w", encoding="ascii") as file:
        file.write(f'{{"type":"FeatureCollection","napari_colorspaces":{_VERSION},"features":[')
        for at, feature in enumerate(features()):
            file.write("," * (at > 0) + "\n" + json.dumps(feature, separators=(",", ":")))
        file.write("\n]}\n")


def _whereabouts(found: Tally, _: Columns) -> Columns:
    box = dict(zip(_BOX, found.box.T, strict=True))
    return {"grain": found.key, "label": found.label, "plane": found.plane, **box}


def _rows_of(table: DataFrame, label: Array, box: Array) -> Array:
    """Where the table's grains are among all, if it is of these labels."""
    if not {"grain", "label"} <= set(table.columns):
        raise ValueError('table needs a row for each grain, as from measure(..., per="grain").')
    rows: Array = table["grain"].to_numpy(np.int64) - 1
    fits = ((rows >= 0) & (rows < len(label))).all() and (label[rows] == table["label"]).all()
    if fits and set(_BOX) <= set(table.columns):  # a region of interest may have cut a grain short
        fits = ((table[_BOX].to_numpy() - box[rows]) * (1, 1, -1, -1) >= 0).all()
    if not fits:
        raise ValueError("The table is of other labels, or they were changed. Measure them again.")
    return rows


def _axes(labels: object, leading: int) -> str:
    """QuPath's names for the leading axes."""
    named = labels.geometry.axis_labels if isinstance(labels, Picture) else None
    is_time = named is not None and named[0].lower() in ("t", "time")
    return "t" if leading == 1 and is_time else "tz"[2 - leading :]
