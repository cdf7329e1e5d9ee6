"""The XML in which Aperio's ImageScope keeps its annotations."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from napari_colorspaces.io.contents.xml import parse_xml
from napari_colorspaces.io.errors import Unreadable
from napari_colorspaces.io.outlines.drawings import (
    Drawing,
    as_geometry,
    as_polygons,
    decoded,
    rounded_box,
)

_FREEHAND, _RECTANGLE, _ELLIPSE = "0", "1", "2"  # the others are arrows, rulers and counters


def _drawing(region: Element, layer: str) -> Drawing:
    drawing = Drawing(region.get("Text", "").strip() or layer)
    drawing.is_excluded = region.get("NegativeROA") == "1"
    # Some locales write a decimal comma.
    places = [
        [one.attrib[axis].replace(",", ".") for axis in "XY"] for one in region.iter("Vertex")
    ]
    ring, kind = np.array(places, float).reshape(-1, 2), region.get("Type", _FREEHAND)
    if kind in (_RECTANGLE, _ELLIPSE) and len(ring) == 2:
        ring = rounded_box(ring[0], ring[1], np.zeros(2) if kind == _RECTANGLE else None)
    if kind in (_FREEHAND, _RECTANGLE, _ELLIPSE) and len(ring) > 2:
        drawing.polygons = [[ring]]
    return drawing


def _with_holes(drawings: list[Drawing]) -> list[Drawing]:
    """A layer's negative outlines are cut from its others. One that meets none is left out."""
    holes = [one for one in drawings if one.is_excluded and one.polygons]
    areas = [one for one in drawings if one.polygons and not one.is_excluded and holes]
    shapes, used = [as_geometry(one.polygons) for one in areas], set()
    for hole in holes:
        cut = as_geometry(hole.polygons)
        for at, area in enumerate(areas):
            if cut.intersects(shapes[at]) and not cut.covers(shapes[at]):  # which is an island
                shapes[at] = shapes[at].difference(cut)
                area.polygons = as_polygons(shapes[at])
                used.add(id(hole))
    return [one for one in drawings if id(one) not in used]


def read(path: Path) -> Iterator[Drawing]:
    root = parse_xml(decoded(path.read_bytes()).lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # without a namespace
    if root.tag != "Annotations":
        raise Unreadable(
            "it is damaged, or not ImageScope's XML of annotations",
            "In ImageScope's Annotations window, choose Export annotations to file.",
        )
    for layer in root.iter("Annotation"):
        name = layer.get("Name", "").strip()
        yield from _with_holes([_drawing(region, name) for region in layer.iter("Region")])
