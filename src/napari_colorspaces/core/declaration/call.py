"""One call of an operator: its checked image and values, and the plans for each level."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from napari_colorspaces.core.declaration.images import Content, only, rasters_of
from napari_colorspaces.core.declaration.parameters import (
    Aligned,
    AlignedList,
    Number,
    Reference,
    brief,
)
from napari_colorspaces.core.declaration.products import Product
from napari_colorspaces.core.engine.blocks import Job
from napari_colorspaces.core.engine.execution import Work, picked_levels
from napari_colorspaces.core.engine.raster import Raster, levels_of, nearest_level
from napari_colorspaces.core.engine.regions import Reader, as_dask, is_dask, whole
from napari_colorspaces.core.engine.source import Findings, Source
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.core.progress import LOG
from napari_colorspaces.core.units import Pixel

if TYPE_CHECKING:
    from napari_colorspaces.core.declaration.operator import Operator


_NOWHERE = Geometry()


class Planned(NamedTuple):
    """An image that is ready to be computed."""

    makes: Product
    work: Work


class Made(NamedTuple):
    """An image's arrays or pyramids, with any channels last: one, or one for each band."""

    makes: Product
    arrays: list[Any]


def _as_plane(raster: Raster) -> Raster:
    """One color, or a list of them, as a plane of one row."""
    if len(raster.shape) >= 2:
        return raster
    array: Any = raster.array
    if not (raster.in_memory or is_dask(array)):
        array = as_dask(array, "auto")
    if raster.channel_axis is not None:
        array = np.moveaxis(array, raster.channel_axis, -1)
    shape = (1, math.prod(raster.shape), raster.channels)
    return replace(raster, array=array.reshape(shape), channel_axis=2)


def _geometry(image: object) -> Geometry:
    return image.geometry if isinstance(image, Picture) else _NOWHERE


class Call:
    """An operator with its arguments, checked and ready to plan for any level of the image.

    Attributes
    ----------
    levels, geometry
        Of the result: the image's, unless a reference gives the grid.
    aligned
        The levels of each further image that lies over the first.
    """

    def __init__(self, operator: Operator, image: Any, values: Mapping[str, Any]) -> None:
        self.image = image = only(image)
        self.operator = operator
        self.declared = operator.declared(values)
        self.values = operator.check(values, self.declared)
        self.findings = Findings()
        self.aligned: dict[str, list[Raster]] = {}
        self._lists: dict[str, list[list[Raster]]] = {}
        self._references: dict[str, tuple[list[Raster], Findings]] = {}
        self.grid: str | None = None
        self.geometry = _geometry(image)
        self.levels: list[Raster] = []
        if operator.takes != "table":
            self._open()
        elif not hasattr(image, "columns"):
            raise TypeError(f"{operator.name} needs a table from measure, not {brief(image)}.")

    def _open(self) -> None:
        image, operator = self.image, self.operator
        self.is_pyramid = levels_of(image)[1]
        self._stated = getattr(image, "white_level", None)
        self._white = self.values["white_level"] or self._stated
        given = self._rasters(
            image, operator.image_name, operator.content(self.values), self._white
        )
        self._given = given[0]
        self.levels = self._own = [_as_plane(raster) for raster in given]
        for name, entry in self.declared.items():
            kind, value = entry.kind, self.values[name]
            if isinstance(kind, AlignedList):
                self._lists[name] = [
                    self._align(each, f"{name}[{key!r}]", kind, key)
                    for key, each in kind.by_key(value).items()
                ]
            elif isinstance(kind, Aligned) and value is not None and kind.is_image(only(value)):
                self.values[name] = value = only(value)
                if isinstance(kind, Reference):
                    self._refer(value, name, kind)
                else:
                    self.aligned[name] = self._align(value, name, kind)

    def _rasters(
        self,
        image: Any,
        name: str,
        content: Content,
        white: float | None,
        over: tuple[int, ...] | None = None,
    ) -> list[Raster]:
        if self.operator.space_of(self.values) != "rgb":  # and only RGB has a white level
            content = "components" if content == "color" else "values"
        rasters = rasters_of(image, name, content, self.values["channel_axis"], white, over)
        if (notice := rasters[0].notice) and notice not in self.findings.notices:
            self.findings.notices.append(notice)
        return rasters

    def _white_of(self, image: Any, kind: Aligned) -> float | None:
        white: float | None = getattr(image, "white_level", None)
        dtype = getattr(levels_of(image)[0][0], "dtype", None)
        is_map = kind.content == "gray" and self.operator.takes == "color"
        if is_map and (dtype is None or dtype.kind == "f"):
            return white or 1.0  # a factor or a target may well exceed 1
        if dtype is None or dtype.newbyteorder("=") != self._given.dtype:
            return white
        if kind.content == "view":
            given: float | None = self.values["white_level"]
            # A reference is another picture, perhaps by another camera.
            return (white or given) if isinstance(kind, Reference) else (given or white)
        # A white_level that corrects the image's own corrects that of its like too.
        return self._white if white in (None, self._stated) else white

    def _align(self, image: Any, name: str, kind: Aligned, key: object = None) -> list[Raster]:
        image, full = only(image), self._given.shape
        rasters = self._rasters(image, name, kind.content, self._white_of(image, kind), full)
        shape = rasters[0].shape
        if shape != full and (len(shape) < 2 or shape != full[-len(shape) :]):
            raise ValueError(
                f"{name} has shape {shape}, but the image has shape {full} (without channels). "
                "It must have the image's shape, or that of one of its planes."
                + (" Bring it onto the image's grid with align." if kind.content == "view" else "")
            )
        called = key if isinstance(key, str) else rasters[0].name
        return [_as_plane(replace(raster, name=called)) for raster in rasters]

    def _refer(self, image: Any, name: str, kind: Reference) -> None:
        rasters = self._rasters(image, name, kind.content, self._white_of(image, kind))
        levels = [_as_plane(raster) for raster in rasters]
        self._references[name] = levels, Findings()
        if not kind.grid:
            return
        own = self._own
        sizes = [level.shape[-2:] for level in levels]
        if self.is_pyramid and len(levels) == 1:
            zooms = (level.shape[-1] / own[0].shape[-1] for level in own)
            sizes = [tuple(math.ceil(size * zoom) for size in sizes[0]) for zoom in zooms]
        self.grid, self.geometry = name, _geometry(image)
        self.is_pyramid |= levels_of(image)[1]
        at_hand = own[0].in_memory and levels[0].in_memory
        shapes = [(*own[0].shape[:-2], *size) for size in sizes]
        blank = np.zeros((), own[0].dtype)
        self.levels = [
            Raster(
                np.broadcast_to(blank, s) if at_hand else Reader(s, blank.dtype), None, own[0].white
            )
            for s in shapes
        ]

    def source(self, level: Raster) -> Source:
        """The image, as the operator sees it while it plans for a level."""
        return Source(
            self._own[0] if self.grid else level,
            self._own,
            _geometry(self.image),
            self.findings,
            getattr(self.image, "icc_profile", None),
            self.is_pyramid,
        )

    def arguments(self, level: Raster) -> dict[str, Any]:
        """The values as the operator gets them for a level."""
        values, (rows, columns), sparse = dict(self.values), level.shape[-2:], level.is_sparse
        zoom = columns / self.levels[0].shape[-1] if columns else 1
        for name, entry in self.declared.items():
            if isinstance(entry.kind, Number) and isinstance(values[name], str):
                pixel = Pixel.of(_geometry(self.image), len(self._own[0].shape))
                values[name] = entry.kind.in_pixels(name, values[name], pixel)
            if name in self.aligned:
                values[name] = nearest_level(self.aligned[name], rows, columns, sparse)
            elif name in self._lists:
                values[name] = [
                    nearest_level(each, rows, columns, sparse) for each in self._lists[name]
                ]
            elif name in self._references:
                levels, findings = self._references[name]
                raster = nearest_level(levels, rows, columns) if name == self.grid else levels[0]
                values[name] = Source(raster, levels, _geometry(self.values[name]), findings)
            elif values[name] is not None and zoom != 1:
                values[name] = entry.kind.zoomed(values[name], zoom)
        return values

    def plans(self, level: Raster | None) -> dict[str, Any]:
        """Each result by its name, as `Planned` or as the table itself; "" names an only result.

        The first level planned is the one that is gathered from. A table has no level.
        """
        if level is None:
            results = self.operator.plan(self.image, self.values)
        else:
            results = self.operator.plan(self.source(level), self.arguments(level))
        declared = self.operator.results(self.values)
        if not self.operator.makes.named:
            results = {"": results}
        elif "" in declared:
            results = {"": results[next(iter(self.operator.makes.named.parts))]}
        return {
            name: self._planned(results[name], makes, level)
            if makes.is_image and level
            else results[name]
            for name, makes in declared.items()
        }

    def plan(self, level: Raster) -> Any:
        """The first of `plans`."""
        return next(iter(self.plans(level).values()))

    def _planned(self, job: Job, declared: Product, level: Raster) -> Planned:
        makes = job.makes or declared
        makes = replace(makes, marks=declared.marks) if declared.marks != makes.marks else makes
        is_color = makes.kind == "color"
        channels = max(level.channels, makes.channels) if is_color else len(makes.bands)
        work = Work(job, level, channels, makes.dtype, is_color)
        if len(self._given.shape) < 2 and any(work.reach):
            raise ValueError(
                f"{self.operator.name} looks at each pixel's neighbors, so it needs an image with "
                f"rows and columns, not shape {tuple(self._given.array.shape)}."
            )
        return Planned(makes, work)

    def make(self, apart: bool) -> dict[str, Any]:
        """Each result by its name, as `Made` or as the table itself.

        Maps and labels always come as one array for each band; components do if `apart`.
        """
        results = self.plans(self.levels[0] if self.levels else None)
        images = [name for name, result in results.items() if isinstance(result, Planned)]
        self.findings.deferring = True  # most coarser levels are never looked at
        are_planned = images and not self.operator.full_size
        coarser = [self.plans(level) for level in self.levels[1:] if are_planned]
        for name in images:
            makes, work = results[name]
            works = [work, *(plans[name].work for plans in coarser)]
            split = makes.kind in ("map", "labels") or (apart and makes.kind == "components")
            results[name] = Made(makes, self._arrays(works, split))
        return results

    def _arrays(self, works: list[Work], apart: bool) -> list[Any]:
        if self.is_pyramid:
            by_level = [work.lazily(apart) for work in works]
            sizes = [level.shape[-2:] for level in self.levels[len(works) :]]
            return [
                [*pyramid, *picked_levels(pyramid[-1], sizes, not apart)]
                for pyramid in zip(*by_level, strict=True)
            ]
        if self.levels[0].in_memory:
            result = works[0].now(whole(self.levels[0].shape), planar=apart)
            arrays = [result[..., at] for at in range(result.shape[-1])] if apart else [result]
        else:
            arrays = works[0].lazily(apart)
        if len(self._given.shape) < 2:
            arrays = [array.reshape(self._given.shape + array.shape[2:]) for array in arrays]
        return arrays

    def result(self) -> Any:
        """What the public function returns."""
        results = {
            name: self._as_given(made) if isinstance(made, Made) else made
            for name, made in self.make(apart=False).items()
        }
        for notice in self.findings.notices:
            LOG.warning("%s: %s", self.operator.name, notice)
        named = self.operator.makes.named
        return named.wrap(**results) if named and "" not in results else results[""]

    def _as_given(self, made: Made) -> Any:
        """An image with its channels where the caller has them."""
        makes, arrays = made
        if makes.kind in ("map", "labels"):
            return makes.wrap(*arrays) if makes.wrap else arrays[0]
        axis = self._given.channel_axis
        axis = self.values["channel_axis"] if axis is None else axis
        if axis in (-1, len(self._given.shape)):
            return arrays[0]
        if self.is_pyramid:
            return [np.moveaxis(level, -1, axis) for level in arrays[0]]
        return np.moveaxis(arrays[0], -1, axis)
