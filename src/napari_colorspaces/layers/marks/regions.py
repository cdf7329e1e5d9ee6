"""Named regions as the shapes of a layer, and back. Each ring of an outline is a shape."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Layer, Shapes

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Reader, Region
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.regions.scope import fitted
from napari_colorspaces.layers.marks.masks import pixel_shapes, polygons_of
from napari_colorspaces.layers.marks.placing import between, grid_shapes, on_grid
from napari_colorspaces.layers.pictures.conversion import LayerData, geometry_of, placement

REGION = "region"
"""The feature that names a shape, which marks a layer of named regions; and that one's purpose."""
LEFT_OUT_COLOR = "#ff3030"

_MOST_CAPTIONS = 16
_PALE = 170  # of 255


class Ring(NamedTuple):
    """A shape's features.

    Attributes
    ----------
    region
        Its region's name, or "" if it is left out.
    polygon
        The same number for an outline and its holes.
    everywhere
        Whether it is the study's, and so lies on all images.
    """

    region: str
    polygon: int
    everywhere: bool


def is_square(name: str) -> bool:
    """Whether a region is one of a grid's."""
    return re.fullmatch(r"row \d+, column \d+", name) is not None


def is_named(layer: Layer) -> bool:
    return isinstance(layer, Shapes) and REGION in layer.features


def rings_in(layer: Shapes) -> list[Ring]:
    """A user's own layer needs only the names."""
    features = layer.features
    names = features[REGION].fillna("").astype(str)
    polygons = features.get("polygon", range(len(names)))
    everywhere = features.get("everywhere", [False] * len(names))
    return [Ring(a, int(b), bool(c)) for a, b, c in zip(names, polygons, everywhere, strict=True)]


def regions_in(
    layer: Shapes, place: Geometry, axes: int, everywhere: bool | None = None
) -> Regions:
    """The regions in the pixels of an image with this place; or only its own, or the study's."""
    matrix = between(geometry_of(layer), layer.ndim, place, axes)[-3:, -3:]
    rings, outlines = rings_in(layer), dict[str, dict[int, list[Array]]]()
    for ring, corners in zip(rings, map(_corners, layer.data, layer.shape_type), strict=True):
        if _has_area(corners) and everywhere in (None, ring.everywhere):
            placed = corners[:, -2:] @ matrix[:2, :2].T + matrix[:2, 2]
            outlines.setdefault(ring.region, {}).setdefault(ring.polygon, []).append(
                placed.round(3)
            )
    left_out = outlines.pop("", {}).values()
    return Regions({name: [*parts.values()] for name, parts in outlines.items()}, [*left_out])


def _corners(drawn: Array, kind: str) -> Array:
    """There are none for a line, or for a path that is not closed."""
    if kind == "ellipse":
        return next(polygons_of(Shapes([drawn], shape_type=kind)))[1]
    if kind in ("line", "path"):
        return drawn[:-1].astype(float) if np.array_equal(drawn[0], drawn[-1]) else drawn[:0]
    return np.asarray(drawn, float)


def _has_area(corners: Array) -> bool:
    """A click without a drag leaves a speck."""
    return len(corners) > 2 and bool(np.ptp(corners[:, -2:], axis=0).min() >= 1)


class _Mask(Reader):
    def __init__(self, regions: Regions, shape: tuple[int, ...], full: tuple[int, ...]) -> None:
        super().__init__(shape, np.dtype(bool))
        self._regions = fitted(regions, full, shape)

    def read(self, region: Region) -> Array:
        return self._regions.mask(region)


def mask_of(regions: Regions, image: Picture) -> Picture:
    """All that counts, for an operator that takes a mask and no regions."""
    shapes = [shape[-2:] for shape in grid_shapes(image)]
    readers = [_Mask(regions, shape, shapes[0]) for shape in shapes]
    return on_grid(Picture(None, "regions", "labels"), readers, image)


def _rings_of(own: Regions, shared: Regions) -> Iterator[tuple[Ring, Array]]:
    numbers = count()
    for regions, everywhere in ((shared, True), (own, False)):
        for name, polygons in [*regions.outlines.items(), *(("", one) for one in regions.exclude)]:
            if not (everywhere and name in own):
                for polygon, number in zip(polygons, numbers, strict=False):
                    yield from ((Ring(name, number, everywhere), ring) for ring in polygon)


def features_of(rings: Sequence[Ring]) -> dict[str, Array]:
    kinds = zip(Ring._fields, (object, int, bool), strict=True)
    return {name: np.array([getattr(one, name) for one in rings], kind) for name, kind in kinds}


def ink_on(image: Image | None) -> str:
    """Yellow is lost on pale tissue, and black on rock."""
    seen = np.zeros((1, 4)) if image is None else image.thumbnail.reshape(-1, 4)
    return "#000000" if np.percentile(seen[:, :3].min(axis=1), 75) > _PALE else "#ffe000"


def colors_of(rings: Sequence[Ring], ink: str) -> list[str]:
    return [ink if ring.region else LEFT_OUT_COLOR for ring in rings]


def _shape(ring: Array) -> tuple[Array, str]:
    """napari fails to fill some outlines that cross or retrace themselves, as freehand ones do."""
    import shapely

    if not shapely.LinearRing(ring).is_simple:
        return np.vstack([ring, ring[:1]]), "path"
    is_upright = len(ring) == 4 and (ring == np.roll(ring, 1, axis=0)).any(axis=1).all()
    return np.array(ring), "rectangle" if is_upright else "polygon"


def regions_data(own: Regions, shared: Regions, image: Image | None) -> LayerData:
    """A layer of an image's own regions and the study's, in the form that readers give."""
    found, ink = list(_rings_of(own, shared)), ink_on(image)
    rings, shapes = [ring for ring, _ in found], [_shape(corners) for _, corners in found]
    data, kinds = [corners for corners, _ in shapes], [kind for _, kind in shapes]
    state: dict[str, Any] = {"name": "regions", "ndim": 2, "features": features_of(rings)}
    state |= {"shape_type": kinds, "edge_color": colors_of(rings, ink) or ink}
    state |= {"face_color": "transparent", "opacity": 1}
    state["text"] = {
        "string": f"{{{REGION}}}",
        "color": ink,
        "size": 10,
        "visible": len(data) <= _MOST_CAPTIONS,
    }
    if image is not None:
        state["edge_width"] = max(1, min(pixel_shapes(image)[0][-2:]) // 250)
        state |= plane_placement(image)
    return data or None, state, "shapes"


def plane_placement(image: Layer) -> dict[str, Any]:
    """The keywords that put a layer of two axes over every plane of an image."""
    if image.ndim == 2:
        return placement(geometry_of(image))
    return {name: getattr(image, name)[-2:] for name in ("scale", "translate", "units")}
