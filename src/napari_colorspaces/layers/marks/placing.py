"""Laying one picture over another by where each lies in the scene, and in which units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pint

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.core.declaration.images import as_labels
from napari_colorspaces.core.engine.regions import Reader, Region, as_dask, read_region, whole
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.picture import Geometry, Picture

if TYPE_CHECKING:
    from napari.components import ViewerModel
    from napari.layers import Image, Layer
    from pandas import Series

Shape = tuple[int, ...]

_IN_MEMORY = 2**26  # values
_TILE = 1024
_LEAST_VIEW = 120  # pixels around a grain, so that a tiny one is seen among its neighbors


def grid_shapes(picture: Picture) -> list[Shape]:
    """The shape of each level, without channels."""
    return [
        tuple(level.shape[: -1 if picture.kind == "color" else None]) for level in picture.levels
    ]


def unit_factors(source: Sequence[str], target: Sequence[str]) -> Array:
    """For each axis, how many of the target's units make one of the source's.

    NaN where they cannot be compared, as pixels and micrometers; napari then draws them as equal.
    """
    pairs = [(1 * pint.Unit(a), 1 * pint.Unit(b)) for a, b in zip(source, target, strict=True)]
    return np.array([a.m_as(b.units) if a.is_compatible_with(b) else np.nan for a, b in pairs])


def _units(geometry: Geometry, ndim: int) -> Sequence[str]:
    return (geometry.units or ("pixel",) * ndim)[-ndim:]


def _to_world(geometry: Geometry, axes: int, ndim: int) -> Array:
    """The affine matrix of the last `ndim` of a picture's `axes`."""
    shear, matrix = np.eye(axes), np.eye(axes + 1)
    shear[np.triu_indices(axes, 1)] = geometry.shear or 0
    matrix[:-1, :-1] = np.array(geometry.rotate or np.eye(axes)) @ shear * (geometry.scale or 1)
    matrix[:-1, -1] = geometry.translate or 0
    placed: Array = np.array(geometry.affine or np.eye(axes + 1)) @ matrix
    return placed[-ndim - 1 :, -ndim - 1 :]


def between(source: Geometry, source_axes: int, target: Geometry, target_axes: int) -> Array:
    """The affine matrix from one grid to another, along the last axes, which both have."""
    ndim = min(source_axes, target_axes)
    factors = np.nan_to_num(unit_factors(_units(source, ndim), _units(target, ndim)), nan=1)
    world = np.diag([*factors, 1]) @ _to_world(source, source_axes, ndim)
    return np.linalg.solve(_to_world(target, target_axes, ndim), world)


def centers(region: Region, shape: Shape, full: Shape) -> list[Array]:
    """Along each axis, where a level's pixels lie at full resolution."""
    spans = zip(region, shape, full, strict=False)
    return [(np.arange(s.start, s.stop) + 0.5) * total / size - 0.5 for s, size, total in spans]


def on_grid(picture: Picture, readers: Sequence[Reader], image: Picture) -> Picture:
    """The picture with new data, from a reader for each of the image's levels.

    It has no record, since a recipe could not move it there again.
    """
    shape = readers[0].shape
    ndim = len(shape) - (picture.kind == "color")
    chunks = (*[1] * (ndim - 2), _TILE, _TILE, *shape[ndim:])
    data: object
    if len(readers) > 1:
        data = [as_dask(reader, chunks) for reader in readers]
    elif math.prod(shape) > _IN_MEMORY:
        data = as_dask(readers[0], chunks)
    else:
        data = readers[0].read(whole(shape))
    geometry = image.geometry if ndim == len(grid_shapes(image)[0]) else Geometry()
    return replace(picture, data=data, geometry=geometry, record={}, indices=None)


def laid_over(picture: Picture, image: Picture, *, marks: bool = False) -> Picture:
    """A picture on the image's grid, or on that of its planes, by nearest pixel.

    Where it does not reach it is NaN, or 0 if it `marks` parts of the image. What the user might
    not expect is said in its `notices`.
    """
    own, full = grid_shapes(picture)[0], grid_shapes(image)[0]
    if len(own) > len(full):
        return picture  # the operator says that its shape is wrong
    matrix = between(image.geometry, len(full), picture.geometry, len(own))
    shapes = [shape[-len(own) :] for shape in grid_shapes(image)]
    corners = np.array(list(product(*((0, size - 1) for size in shapes[0]))))
    moved = corners @ matrix[:-1, :-1].T + matrix[:-1, -1]
    if abs(moved - corners).max() < 0.5:
        return picture
    low, high, last = moved.min(axis=0), moved.max(axis=0), np.subtract(own, 1)
    apart = (high < -0.5).any() or (low >= last + 0.5).any()
    names = f"{picture.name!r} and {image.name!r}"
    notices = []
    if own == shapes[0] and replace(picture.geometry, axis_labels=None) == Geometry():
        # A mask from a file has no place, and its pixels cannot be compared with micrometers.
        same_ground = max(abs(low).max(), abs(high - last).max()) <= 1
        if apart or (_units(image.geometry, 2) != ("pixel", "pixel") and not same_ground):
            notice = f"{names} were matched pixel for pixel: the first has no scale or place."
            return replace(picture, notices=(notice,))
        notices.append(f"{names} have one shape but not one place. They were matched by place.")
    if apart:
        raise ValueError(
            f"{names} do not overlap. Choose a layer that lies over the image, or give it the "
            "image's scale, units and place."
        )
    picture = as_labels(picture) if marks else picture
    has_gaps = not marks and ((low < -0.5) | (high >= last + 0.5)).any()
    if has_gaps:
        notices.append(f"{picture.name!r} covers only a part of {image.name!r}.")
    readers = [_Resampled(picture, matrix, shape, shapes[0], has_gaps) for shape in shapes]
    return replace(on_grid(picture, readers, image), notices=tuple(notices))


def look_at(viewer: ViewerModel, image: Layer, row: Series) -> None:
    """Turn the viewer to the plane and the bounds that a row of `measure` gives."""
    plane = [row[name] for name in plane_columns(row.index)]
    middle = np.array([row["top"] + row["bottom"] - 1, row["left"] + row["right"] - 1]) / 2
    size = np.maximum([row["bottom"] - row["top"], row["right"] - row["left"]], _LEAST_VIEW)
    corners = _corners(viewer, image, plane, middle, 1.1 * size)
    for axis, at in enumerate(corners[0, :-2], viewer.dims.ndim - image.ndim):
        viewer.dims.set_point(axis, at)
    _frame(viewer, corners)


def look_at_all(viewer: ViewerModel, image: Image) -> None:
    """Fit the view to one image. napari would fit it to all layers, hidden ones too."""
    *planes, rows, columns = image.data.shape[: image.ndim]
    size = np.array([rows, columns])
    viewer.fit_to_view()
    _frame(viewer, _corners(viewer, image, [0] * len(planes), (size - 1) / 2, 1.05 * size))


def _corners(
    viewer: ViewerModel, image: Layer, plane: Sequence[float], middle: Array, size: Array
) -> Array:
    """Of a box of an image's pixels, in the scene."""
    sides = product((-0.5, 0.5), repeat=2)
    corners = np.array([image.data_to_world([*plane, *(middle + s * size)]) for s in sides])
    if (units := viewer.layers.extent.units) is not None:  # which may be another layer's
        corners *= np.nan_to_num(unit_factors(image.units, units[-image.ndim :]), nan=1)
    return corners


def _frame(viewer: ViewerModel, corners: Array) -> None:
    dims, camera = viewer.dims, viewer.scene.camera
    if dims.ndisplay == 2 and dims.displayed == (dims.ndim - 2, dims.ndim - 1):
        screen = np.array(viewer.canvas.viewbox_size(viewer.layers))
        camera.center = corners.mean(axis=0)[-2:]
        camera.zoom = float(np.min(screen / np.ptp(corners[:, -2:], axis=0)))


class _Resampled(Reader):
    """One level of a picture on another grid."""

    def __init__(
        self, picture: Picture, matrix: Array, shape: Shape, full: Shape, has_gaps: bool
    ) -> None:
        dtype = np.result_type(picture.dtype, np.float32) if has_gaps else picture.dtype
        super().__init__((*shape, *picture.shape[len(shape) :]), dtype)
        self._full, self._outside = full, np.nan if has_gaps else 0
        # The coarsest level that is fine enough, or an overview would read a whole slide.
        sizes = grid_shapes(picture)
        step = np.linalg.norm(matrix[:-1, -2]) * full[-1] / shape[-1]
        at = max(at for at, size in enumerate(sizes) if not at or sizes[0][-1] / size[-1] <= step)
        self._level: Indexable = picture.levels[at]
        self._rows = matrix[:-1] * np.divide(sizes[at], sizes[0])[:, None]
        self._rows[:, -1] += 0.5 * np.divide(sizes[at], sizes[0])

    def read(self, region: Region) -> Array:
        grid = np.ix_(*centers(region, self.shape, self._full))
        outside, picks = np.zeros(np.broadcast(*grid).shape, bool), []
        for (*row, offset), size in zip(self._rows, self._level.shape, strict=False):
            terms = (f * axis for f, axis in zip(row, grid, strict=True) if abs(f) > 1e-12)
            # A hair further, so that rounding does not decide for a center on a pixel's edge.
            nearest = np.floor(sum(terms) + offset + 1e-6).astype(int)
            outside |= (nearest < 0) | (nearest >= size)
            picks.append(nearest.clip(0, size - 1))
        box = tuple(slice(at.min(), at.max() + 1) for at in picks)
        part = read_region(self._level, (*box, *region[len(box) :]))
        values: Array = part[tuple(at - at.min() for at in picks)].astype(self.dtype, copy=False)
        values[outside] = self._outside
        return values
