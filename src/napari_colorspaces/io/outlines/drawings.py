"""What the readers of outlines give, and the shapes that several programs have."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array

if TYPE_CHECKING:
    from shapely import Geometry

Polygons = list[list[Array]]
"""Each a list of rings of (x, y), with whole numbers at the pixels' corners."""

_QUARTER = 45  # sides of a polygon that stands for a quarter of an ellipse


@dataclass
class Drawing:
    """One outline of a file. A line or a point has no polygons."""

    name: str = ""
    polygons: Polygons = field(default_factory=list)
    is_excluded: bool = False
    remark: str = ""
    """A sentence about it, if it is not taken quite as it was drawn."""


def rounded_box(near: Array, far: Array, radii: Array | None = None) -> Array:
    """The box between two corners, with its own corners rounded: by default into an ellipse."""
    center, half = (near + far) / 2, abs(far - near) / 2
    radii = half if radii is None else np.minimum(radii, half)
    turns = np.linspace(0, 1, _QUARTER + 1 if radii.any() else 1) + np.arange(4)[:, None]
    arcs = np.stack([np.cos(turns * np.pi / 2), np.sin(turns * np.pi / 2)], axis=-1) * radii
    signs = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])[:, None]
    return np.reshape(center + signs * (half - radii) + arcs, (-1, 2))


def as_geometry(polygons: Polygons) -> Geometry:
    """The same area as a valid geometry, in which no rings cross."""
    import shapely

    def areas(ring: Array) -> Geometry:
        return shapely.union_all([*_areas([shapely.make_valid(shapely.Polygon(ring))])])

    xor = shapely.symmetric_difference
    return shapely.union_all([reduce(xor, map(areas, rings)) for rings in polygons])


def as_polygons(geometry: Geometry) -> Polygons:
    """Each with its outer ring first, and its first vertex again at the end."""
    import shapely

    rings = map(shapely.get_rings, _areas([geometry]))
    return [[*map(shapely.get_coordinates, polygon)] for polygon in rings]


def _areas(geometries: Iterable[Geometry]) -> Iterable[Geometry]:
    for one in geometries:
        if hasattr(one, "geoms"):
            yield from _areas(one.geoms)
        elif one.area:
            yield one


def decoded(data: bytes) -> str:
    """Text in any of Unicode's encodings, or else in that of older Windows programs."""
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
