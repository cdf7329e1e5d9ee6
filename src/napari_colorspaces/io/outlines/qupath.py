"""GeoJSON as QuPath reads and writes it, after its `QuPathTypeAdapters` and `PathClassTools`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.measure.cells.grades import GRADES
from napari_colorspaces.io.errors import Unreadable
from napari_colorspaces.io.outlines.drawings import Drawing, Polygons, decoded

VERSION = 2
VERSION_KEY = "napari_colorspaces"
GRADE_NAMES = dict(zip(GRADES, ("Negative", "1+", "2+", "3+"), strict=True))
IGNORED = "Ignore*"
"""The class of what is left out."""

_DETECTIONS = {
    "detection",
    "cell",
    "tile",
    "PathDetectionObject",
    "PathCellObject",
    "PathTileObject",
}
_REMEDY = "In QuPath, choose File > Export objects as GeoJSON."


def classification(names: Sequence[str], color: str) -> Plain:
    """A class, which may be derived from others, as "Tumor: 2+" is.

    QuPath rejects a whole file for a class that has a name alone, or a line break in one.
    """
    parts = [" ".join(part.split()) for name in names for part in name.split(":") if part.strip()]
    if len(parts) == 1:
        return {"name": parts[0], "color": [*bytes.fromhex(color[1:])]}
    return ": ".join(parts) or None


def _class_name(given: Any) -> str:
    if isinstance(given, dict):
        given = given.get("names") or given.get("name")
    return ": ".join(given) if isinstance(given, list) else str(given or "")


def _polygons(geometry: dict[str, Any]) -> Polygons:
    if geometry["type"] == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    if geometry["type"] in ("Point", "MultiPoint", "LineString", "MultiLineString"):
        return []
    if geometry["type"] not in ("Polygon", "MultiPolygon"):
        raise Unreadable(f"it has a geometry of the unknown type {geometry['type']!r}", _REMEDY)
    found = geometry["coordinates"]
    polygons = [found] if geometry["type"] == "Polygon" else found
    return [[np.array([xy[:2] for xy in ring], float) for ring in rings] for rings in polygons]


def _features(item: Any) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The geometry and the properties of each object, and of its children."""
    if isinstance(item, list):
        for each in item:
            yield from _features(each)
    elif not isinstance(item, dict) or not {"features", "type", "geometry"} & item.keys():
        raise Unreadable("it is JSON, but not GeoJSON", _REMEDY)
    elif "features" in item:
        yield from _features(item["features"])
    elif "geometry" in item or item["type"] == "Feature":
        properties = item.get("properties") or {}
        # QuPath 0.2 has the kind of object as its id, and 0.3 as object_type.
        kind = properties.get("objectType") or properties.get("object_type") or item.get("id")
        if item.get("geometry"):
            yield item["geometry"], properties | {"objectType": str(kind)}
        yield from _features(properties.get("childObjects") or item.get("childObjects") or [])
    else:
        yield item, {}


def read(path: Path) -> Iterator[Drawing]:
    """The annotations; or the detections, if there is nothing else."""
    try:
        content = json.loads(decoded(path.read_bytes()))
    except json.JSONDecodeError as error:
        raise Unreadable(f"it is not valid JSON ({error})", _REMEDY) from None
    if isinstance(content, dict) and content.get(VERSION_KEY, 0) > VERSION:
        raise Unreadable("a later release wrote it", "Update napari-colorspaces.")
    features = [*_features(content)]
    drawn = [one for one in features if one[1].get("objectType") not in _DETECTIONS] or features
    for geometry, properties in drawn:
        kind = _class_name(properties.get("classification"))
        drawing = Drawing(str(properties.get("name") or kind), _polygons(geometry), kind == IGNORED)
        if any((geometry.get("plane") or {}).get(axis) for axis in "zt"):
            drawing.remark = "Outlines that were drawn on one plane serve every plane."
        elif len(drawn) < len(features):
            drawing.remark = "The annotations were read, and the detections left out."
        yield drawing
