"""One call of an operator: its checked image and values, and the plans for each level."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_colorspaces.core.declaration.parameters import Aligned
from napari_colorspaces.core.declaration.products import Product
from napari_colorspaces.core.engine.execution import Work
from napari_colorspaces.core.engine.raster import Content, Raster, levels_of, rasters_of
from napari_colorspaces.core.engine.regions import as_dask, is_dask, whole
from napari_colorspaces.core.engine.source import Findings, Source
from napari_colorspaces.core.picture import Geometry, Picture

if TYPE_CHECKING:
    from napari_colorspaces.core.declaration.operator import Operator


def _only(image: Any) -> Any:
    """`read` gives a list of pictures; one that holds a single picture will do for it."""
    if isinstance(image, list) and image and isinstance(image[0], Picture):
        if len(image) > 1:
            names = ", ".join(repr(picture.name) for picture in image)
            raise TypeError(f"One image is needed, but {len(image)} were given: {names}.")
        return image[0]
    return image


def _as_plane(raster: Raster) -> Raster:
    """One color, or a list of them, as a plane of one row."""
    if len(raster.shape) >= 2:
        return raster
    array = raster.array
    if not (raster.in_memory or is_dask(array)):
        array = as_dask(array, "auto")
    if raster.channel_axis is not None:
        array = np.moveaxis(array, raster.channel_axis, -1)
    shape = (1, math.prod(raster.shape), raster.channels)
    return replace(raster, array=array.reshape(shape), channel_axis=2)


class Call:
    """An operator with its arguments, checked and ready to plan for any level of the image."""

    def __init__(self, operator: Operator, image: Any, values: Mapping[str, Any]) -> None:
        image = _only(image)
        self.operator = operator
        self.values = operator.check(values)
        self.declared = operator.declared(self.values)
        self.findings = Findings()
        self.geometry = image.geometry if isinstance(image, Picture) else Geometry()
        self.is_pyramid = levels_of(image)[1]
        white = self.values["white_level"] or getattr(image, "white_level", None)
        given = self._rasters(image, operator.image_name, operator.takes, white)
        self._given = given[0]
        self._white = white
        self._stated = getattr(image, "white_level", None)
        self.levels = [_as_plane(raster) for raster in given]
        self.aligned: dict[str, list[Raster]] = {}
        for name, entry in self.declared.items():
            value = _only(self.values[name])
            if isinstance(entry.kind, Aligned) and value is not None and entry.kind.is_image(value):
                self.values[name] = value
                self.aligned[name] = self._align(value, name, entry.kind)

    def _rasters(self, image: Any, name: str, content: Content, white: Any) -> list[Raster]:
        # `source` names the space that the values are in, and only RGB has a white level.
        if self.values.get("source", "rgb") != "rgb":
            content = "components" if content == "color" else "values"
        return rasters_of(image, name, content, self.values["channel_axis"], white)

    def _align(self, image: Any, name: str, kind: Aligned) -> list[Raster]:
        white = getattr(image, "white_level", None)
        dtype = getattr(levels_of(image)[0][0], "dtype", None)
        is_map = kind.content == "gray" and self.operator.takes == "color"
        if is_map and (dtype is None or dtype.kind == "f"):
            white = white or 1.0  # a factor or a target may well exceed 1
        elif dtype is not None and dtype.newbyteorder("=") == self._given.dtype:
            # A white_level that corrects the image's own corrects that of its like too.
            white = self._white if white in (None, self._stated) else white
        rasters = self._rasters(image, name, kind.content, white)
        shape, full = rasters[0].shape, self._given.shape
        if shape != full and (len(shape) < 2 or shape != full[-len(shape) :]):
            raise ValueError(
                f"{name} has shape {shape}, but the image has shape {full} (without channels). "
                "It must have the image's shape, or that of one of its planes."
            )
        return [_as_plane(raster) for raster in rasters]

    def plan(self, level: Raster) -> Any:
        """The `Work` for a level, or the table. The first level planned is the one gathered."""
        source = Source(level, self.levels[0], self.geometry, self.findings)
        values = dict(self.values)
        for name, entry in self.declared.items():
            if name in self.aligned:
                values[name] = nearest_level(self.aligned[name], *level.shape[-2:])
            elif values[name] is not None and source.zoom != 1:
                values[name] = entry.kind.zoomed(values[name], source.zoom)
        planned = self.operator.plan(source, values)
        if not self.operator.makes.is_image:
            return planned
        work = Work(planned, planned.makes or self.operator.makes, level)
        if any(work.reach) and len(self._given.shape) < 2:
            raise ValueError(
                f"{self.operator.name} looks at each pixel's neighbors, so it needs an image with "
                f"rows and columns, not shape {tuple(self._given.array.shape)}."
            )
        return work

    def images(self, apart: bool) -> tuple[Product, list[Any]]:
        """What was made, and its arrays (or pyramids), with any channels last.

        Maps and labels always come as one array for each band; components do if `apart`.
        """
        works = [self.plan(level) for level in self.levels]
        makes = works[0].makes
        apart = makes.kind in ("map", "labels") or (apart and makes.kind == "components")
        if self.is_pyramid:
            by_level = [work.lazily(apart) for work in works]
            return makes, [list(pyramid) for pyramid in zip(*by_level, strict=True)]
        if self._given.in_memory:
            result = works[0].now(whole(self.levels[0].shape), planar=apart)
            arrays = list(np.moveaxis(result, -1, 0)) if apart else [result]
        else:
            arrays = works[0].lazily(apart)
        if len(self._given.shape) < 2:
            arrays = [array.reshape(self._given.shape + array.shape[2:]) for array in arrays]
        return makes, arrays

    def result(self) -> Any:
        """What the public function returns."""
        if not self.operator.makes.is_image:
            return self.plan(self.levels[0])
        makes, arrays = self.images(apart=False)
        if makes.kind in ("map", "labels"):
            return makes.wrap(*arrays) if makes.wrap else arrays[0]
        axis = self._given.channel_axis
        axis = self.values["channel_axis"] if axis is None else axis
        if axis in (-1, len(self._given.shape)):
            return arrays[0]
        if self.is_pyramid:
            return [np.moveaxis(level, -1, axis) for level in arrays[0]]
        return np.moveaxis(arrays[0], -1, axis)


def nearest_level(levels: list[Raster], rows: int, columns: int) -> Raster:
    """A raster of this size, from the coarsest level that is at least as fine."""
    fine_enough = [level for level in levels if level.shape[-1] >= columns] or levels[:1]
    return fine_enough[-1].resized(rows, columns)
