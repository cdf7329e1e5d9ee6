"""Labels, shapes and points as labels that lie over an image, pixel for pixel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Reader, Region, as_dask, extent, whole
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.conversion import geometry_of, is_gray, to_picture
from napari_colorspaces.layers.provenance import bare

Outline = tuple[int, tuple[int, ...], Array]
"""A label, the plane that it is in, and the rows and columns of a polygon's corners."""

_IN_MEMORY = 2**26
_TURN = np.linspace(0, 2 * np.pi, 128, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


def is_region(layer: Layer) -> bool:
    """Whether a layer marks parts of an image."""
    return isinstance(layer, Labels | Shapes | Points)


def pixel_shapes(layer: Image | Labels) -> list[tuple[int, ...]]:
    """The shape of each level, without channels."""
    levels = layer.data if layer.multiscale else [layer.data]
    return [tuple(level.shape[: layer.ndim]) for level in levels]


def mask_over(layer: Layer, image: Image) -> Picture:
    """What a layer marks on an image, as labels of the image's shape or that of its planes.

    Shapes and points are numbered from 1, in their order. A point covers the disk that it shows.
    """
    layer, image = bare(layer), bare(image)
    if isinstance(layer, Labels):
        return _labels_over(layer, image)
    if is_gray(layer):
        return to_picture(layer)
    if not is_region(layer):
        raise TypeError(f"{layer.name!r} marks no region. Choose a labels, shapes or points layer.")
    if not len(layer.data):
        raise ValueError(f"{layer.name!r} is empty. Mark a part of {image.name!r} in it first.")
    ndim = min(layer.ndim, image.ndim)
    matrix = _between(layer, image, ndim)
    outlines = []
    for label, corners in _polygons(layer):
        placed = corners[:, -ndim:] @ matrix[:-1, :-1].T + matrix[:-1, -1]
        outlines.append((label, tuple(np.rint(placed[0, :-2]).astype(int)), placed[:, -2:]))
    shapes = [shape[-ndim:] for shape in pixel_shapes(image)]
    readers = [_Drawing(shape, shapes[0], outlines) for shape in shapes]
    return _picture(readers, layer, image)


def _picture(readers: list[Any], layer: Layer, image: Image) -> Picture:
    shape = readers[0].shape
    data: Any
    if len(readers) == 1 and math.prod(shape) <= _IN_MEMORY:
        data = readers[0].read(whole(shape))
    else:
        levels = [as_dask(reader, (*[1] * (len(shape) - 2), 1024, 1024)) for reader in readers]
        data = levels if len(levels) > 1 else levels[0]
    picture = Picture(data, layer.name, "labels")
    return replace(picture, geometry=geometry_of(image)) if len(shape) == image.ndim else picture


def _to_world(layer: Layer, ndim: int) -> Array:
    """The affine matrix of a layer's last axes."""
    points = np.vstack([np.eye(layer.ndim)[-ndim:], np.zeros(layer.ndim)])
    *tips, start = np.array([layer.data_to_world(point) for point in points])[:, -ndim:]
    matrix = np.eye(ndim + 1)
    matrix[:-1] = np.column_stack([*(tips - start), start])
    return matrix


def _between(source: Layer, target: Layer, ndim: int) -> Array:
    return np.linalg.solve(_to_world(target, ndim), _to_world(source, ndim))


def _labels_over(labels: Labels, image: Image) -> Picture:
    """napari makes a new labels layer upright and as large as the scene, so it may not match."""
    picture = to_picture(labels)
    ndim = min(labels.ndim, image.ndim)
    shapes = [shape[-ndim:] for shape in pixel_shapes(image)]
    matrix = _between(image, labels, ndim)
    same_grid = np.allclose(matrix, np.eye(ndim + 1), atol=1e-6)
    if picture.shape == shapes[0] or same_grid or labels.ndim > ndim:
        return picture  # if its shape is wrong, the operator says so
    readers = [_Resampled(shape, shapes[0], picture.levels[0], matrix) for shape in shapes]
    return _picture(readers, labels, image)


def _polygons(layer: Points | Shapes) -> Iterator[tuple[int, Array]]:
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


def _centers(region: Region, shape: tuple[int, ...], full: tuple[int, ...]) -> list[Array]:
    """Along each axis, where a level's pixels lie at full resolution."""
    spans = zip(region, shape, full, strict=True)
    return [(np.arange(s.start, s.stop) + 0.5) * total / size - 0.5 for s, size, total in spans]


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
        rows, columns = _centers(region, self.shape, self._full)[-2:]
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


class _Resampled(Reader):
    """Labels on another grid, by nearest pixel."""

    def __init__(
        self, shape: tuple[int, ...], full: tuple[int, ...], labels: Any, matrix: Array
    ) -> None:
        super().__init__(shape, labels.dtype)
        self._full = full
        self._labels = labels
        self._matrix = matrix

    def read(self, region: Region) -> Array:
        grid = np.ix_(*_centers(region, self.shape, self._full))
        inside = np.ones(extent(region), bool)
        picks = []
        for (*row, offset), size in zip(self._matrix, self._labels.shape, strict=False):
            terms = (factor * axis for factor, axis in zip(row, grid, strict=True) if factor)
            nearest = np.floor(sum(terms) + offset + 0.5).astype(int)
            inside &= (nearest >= 0) & (nearest < size)
            picks.append(nearest.clip(0, size - 1))
        part = np.asarray(self._labels[tuple(slice(at.min(), at.max() + 1) for at in picks)])
        values: Array = part[tuple(at - at.min() for at in picks)] * inside
        return values
