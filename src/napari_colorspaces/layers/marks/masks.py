"""Layers that mark parts of an image: labels, pictures of masks, shapes and points."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import Outcome, derive
from napari_colorspaces.core.declaration.operator import REQUIRED, Operator
from napari_colorspaces.core.engine.regions import Reader, Region, extent
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.layers.marks.placing import (
    between,
    centers,
    grid_shapes,
    laid_over,
    on_grid,
)
from napari_colorspaces.layers.pictures.conversion import LayerPicture, geometry_of, to_picture
from napari_colorspaces.layers.provenance import notes_in, record_in

Outline = tuple[int, tuple[int, ...], Array]
"""A label, the plane that it is in, and the rows and columns of a polygon's corners."""

_MOST_PHASES = 16  # a gray image with more values than this is no picture of labels
_TURN = np.linspace(0, 2 * np.pi, 128, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


@dataclass(frozen=True, eq=False)
class ShapeLabels(Picture):
    """Shapes or points as labels. If some overlap, `sheets` gives pictures in which none do."""

    sheets: Callable[[], list[Picture]] = list


@dataclass
class FirstUse:
    """Of labels that do not say whose they are: the image that they were first used on."""

    origin: str | None = None

    def note(self, origin: str) -> None:
        self.origin = self.origin or origin


def marks_of(layer: Layer) -> str | None:
    """Whether labels are a "mask", "phases" or "objects", if one of our operators made them."""
    made_by = operators().get(record_in(layer.metadata).get("operator", ""))
    return None if made_by is None else made_by.makes.marks


def is_region(layer: Layer) -> bool:
    """Whether a layer marks parts of an image, as a picture of a mask or of labels does too."""
    if not isinstance(layer, Image):
        return isinstance(layer, Labels | Shapes | Points)
    if "indices" in notes_in(layer.metadata):
        return True
    if not isinstance(layer.data, np.ndarray) or layer.data.dtype.kind == "f":
        return False
    glance = layer.data[tuple(slice(None, None, 1 + size // 64) for size in pixel_shapes(layer)[0])]
    if not layer.rgb:
        return len(np.unique(glance)) <= _MOST_PHASES
    colors = glance[..., :3]
    if glance.shape[-1] == 4 and not glance[..., 3].all():
        colors = colors[glance[..., 3] != 0]
        if (colors == colors[:1]).all():  # paint on a transparent ground
            return True
    return bool((colors == colors[..., :1]).all() and np.isin(colors, (0, 1, 255, 65535)).all())


def is_blank(layer: Layer) -> bool:
    """Whether a labels layer is still to be painted in."""
    return isinstance(layer.data, np.ndarray) and isinstance(layer, Labels) and not layer.data.any()


def pixel_shapes(layer: Image | Labels) -> list[tuple[int, ...]]:
    """The shape of each level, without channels."""
    levels = layer.data if layer.multiscale else [layer.data]
    return [tuple(level.shape[: layer.ndim]) for level in levels]


def mask_over(layer: Layer | LayerPicture, image: Image | LayerPicture) -> Picture:
    """What a layer marks on an image, as labels of the image's shape or that of its planes.

    Shapes and points are numbered from 1, in their order. A point covers the disk that it shows.
    """
    image = to_picture(image)
    if isinstance(layer, Image | Labels | LayerPicture):
        return laid_over(to_picture(layer), image, marks=True)
    outlines = _outlines(layer, image)
    shapes = [shape[-len(outlines[0][1]) - 2 :] for shape in grid_shapes(image)]

    def drawn(these: list[Outline]) -> Picture:
        readers = [_Drawing(shape, shapes[0], these) for shape in shapes]
        return on_grid(ShapeLabels(None, layer.name, "labels", sheets=sheets), readers, image)

    def sheets() -> list[Picture]:
        apart = _apart(outlines) if isinstance(layer, Shapes) else []
        return [*map(drawn, apart)] if len(apart) > 1 else []

    return drawn(outlines)


def derived_apart(operator: Operator, first: object, parameters: Mapping[str, Any]) -> Outcome:
    """As `derive`, but shapes that overlap each get all their pixels in a table of labels."""
    import pandas as pd

    outcome = derive(operator, first, parameters)
    layout = layout_of(outcome.value) if isinstance(outcome.value, pd.DataFrame) else None
    for name, given in parameters.items() if layout and "label" in outcome.value else ():
        is_main = isinstance(given, ShapeLabels) and operator.parameters[name].default is REQUIRED
        if is_main and (sheets := given.sheets()):
            parts = [derive(operator, first, {**parameters, name: one}).value for one in sheets]
            order = [*plane_columns(outcome.value), "label"]
            table = pd.concat(parts).sort_values(order, kind="stable", ignore_index=True)
            if "grain" in table:
                table["grain"] = np.arange(1, len(table) + 1)
            table.attrs = outcome.value.attrs
            return replace(outcome, value=table, tables=dict.fromkeys(outcome.tables, table))
    return outcome


def regions_apart(layer: Layer | None, image: Layer) -> Layer | Regions | None:
    """Several shapes as a region each, called by their feature "name". Any other layer as it is."""
    if not isinstance(layer, Shapes) or len(layer.data) < 2 or "region" in layer.features:
        return layer
    outlines = _outlines(layer, to_picture(image))
    if any(plane for _, plane, _ in outlines):  # regions would serve every plane
        return layer
    names = layer.features.get("name", {})
    polygons: dict[str, list[list[Array]]] = {}
    for label, _, corners in outlines:
        name = names.get(label - 1)
        name = name if isinstance(name, str) and name else f"{layer.name} {label}"
        polygons.setdefault(name, []).append([corners])
    return Regions(polygons)


def _outlines(layer: Layer, image: Picture) -> list[Outline]:
    if not isinstance(layer, Shapes | Points):
        raise TypeError(f"{layer.name!r} marks no region. Choose a labels, shapes or points layer.")
    if not len(layer.data):
        raise ValueError(f"{layer.name!r} is empty. Mark a part of {image.name!r} in it first.")
    axes = len(grid_shapes(image)[0])
    ndim = min(layer.ndim, axes)
    matrix = between(geometry_of(layer), layer.ndim, image.geometry, axes)
    outlines = []
    for label, corners in polygons_of(layer):
        placed = corners[:, -ndim:] @ matrix[:-1, :-1].T + matrix[:-1, -1]
        if np.ptp(placed[:, :-2], axis=0).max(initial=0) > 0.5:
            raise ValueError(
                f"Shape {label} of {layer.name!r} was drawn in a side view of the stack. Roll the "
                "axes back to rows and columns, and draw it there."
            )
        outlines.append((label, tuple(np.rint(placed[0, :-2]).astype(int)), placed[:, -2:]))
    return outlines


def _apart(outlines: list[Outline]) -> list[list[Outline]]:
    """The outlines in groups, within which no two labels overlap."""
    import shapely

    areas = [shapely.multipoints(corners).convex_hull for _, _, corners in outlines]
    rivals: dict[int, set[int]] = {label: set() for label, _, _ in outlines}
    for one, other in shapely.STRtree(areas).query(areas, "intersects").T:
        if outlines[one][1] == outlines[other][1]:
            rivals[outlines[one][0]].add(outlines[other][0])
    group: dict[int, int] = {}
    for label, others in rivals.items():
        taken = {group.get(other) for other in others}
        group[label] = next(at for at in count() if at not in taken)
    return [[one for one in outlines if group[one[0]] == at] for at in {*group.values()}]


def polygons_of(layer: Points | Shapes) -> Iterator[tuple[int, Array]]:
    """Each label with polygons that cover it, in the layer's own coordinates."""

    def at(point: Array, offsets: Array) -> Array:
        placed: Array = point + np.pad(offsets, ((0, 0), (len(point) - 2, 0)))
        return placed

    if isinstance(layer, Points):
        for label, (point, size) in enumerate(zip(layer.data, layer.size, strict=True), 1):
            yield label, at(point, size / 2 * _CIRCLE)
        return
    entries = zip(layer.data, layer.shape_type, layer.edge_width, strict=True)
    for label, (corners, kind, width) in enumerate(entries, 1):
        if kind == "ellipse":
            radii = np.array([corners[1] - corners[0], corners[2] - corners[1]]) / 2
            yield label, corners.mean(axis=0) + _CIRCLE @ radii
        elif kind in ("line", "path"):
            for start, stop in pairwise(corners):
                down, across = (stop - start)[-2:]
                side = np.array([across, -down]) * max(width, 1) / 2 / (np.hypot(down, across) or 1)
                edge = np.array([side, -side])
                yield label, np.vstack([at(start, edge), at(stop, -edge)])
        else:
            yield label, np.asarray(corners, float)


class _Drawing(Reader):
    """Polygons, filled one region at a time so that a whole slide needs no array of its size."""

    def __init__(
        self, shape: tuple[int, ...], full: tuple[int, ...], outlines: list[Outline]
    ) -> None:
        super().__init__(shape, np.min_scalar_type(outlines[-1][0]))
        self._full = full
        self._outlines = outlines

    def read(self, region: Region) -> Array:
        labels = np.zeros(extent(region), self.dtype)
        rows, columns = centers(region, self.shape, self._full)[-2:]
        steps = np.divide(self._full[-2:], self.shape[-2:])
        for label, plane, corners in self._outlines:
            spans = list(zip(plane, region, strict=False))
            if all(span.start <= at < span.stop for at, span in spans):
                target = labels[tuple(at - span.start for at, span in spans)]
                _fill(target, (corners - (rows[0], columns[0])) / steps, label)
        return labels


def _fill(plane: Array, corners: Array, label: int) -> None:
    """Label the pixels whose centers a polygon holds, or the nearest one if it is too small."""
    if np.ptp(corners, axis=0).max() < 1.5:
        row, column = np.floor(corners.mean(axis=0) + 0.5).astype(int)
        if 0 <= row < plane.shape[0] and 0 <= column < plane.shape[1]:
            plane[row, column] = label
        return
    # By scan lines: scikit-image tests every pixel against every edge, which takes seconds.
    low, high = np.ceil([corners.min(axis=0), corners.max(axis=0)]).clip(0, plane.shape).astype(int)
    box = plane[low[0] : high[0], low[1] : high[1]]
    if not box.size:
        return
    crossings = np.zeros((box.shape[0], box.shape[1] + 1), bool)
    for (y0, x0), (y1, x1) in pairwise(np.vstack([corners, corners[:1]]) - low):
        rows = np.arange(*np.ceil(sorted((y0, y1))).clip(0, box.shape[0]).astype(int))
        columns = np.ceil(x0 + (rows - y0) * (x1 - x0) / ((y1 - y0) or 1))
        crossings[rows, columns.clip(0, box.shape[1]).astype(int)] ^= True
    box[np.logical_xor.accumulate(crossings, axis=1)[:, :-1]] = label
