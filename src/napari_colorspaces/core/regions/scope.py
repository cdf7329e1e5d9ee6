"""What counts in one call: the regions of `roi`, cut down to the mask `within`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Aligned, Parameter, brief
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import (
    Computed,
    Region,
    corner,
    extent,
    grow,
    overlap,
    plane_region,
    whole,
)
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.regions.named import Regions

if TYPE_CHECKING:
    from pandas import DataFrame

Roi = Raster | Regions

_COARSE = 512


@dataclass(frozen=True)
class Outlines(Parameter):
    """`Regions`, which a record holds in their plain form."""

    hint = "Regions"

    def check(self, name: str, value: object) -> Regions:
        if isinstance(value, Mapping):
            is_stored = isinstance(value.get("version"), int)
            return Regions.from_plain(value) if is_stored else Regions(value)
        if not isinstance(value, Regions):
            raise TypeError(f"{name} must be Regions, not {brief(value)}.")
        return value

    def describe(self) -> str:
        return "Regions"

    def plain(self, value: Any) -> Any:
        return self.check("regions", value).plain()


@dataclass(frozen=True)
class RegionsOrMask(Aligned):
    def is_image(self, value: Any) -> bool:
        return not isinstance(value, Regions | Mapping)

    def plain(self, value: Any) -> Any:
        return Outlines("").plain(value)


ROI = RegionsOrMask(
    "Where to measure. Nothing outside it counts, and each named region gets its own rows.",
    "labels",
    otherwise=Outlines(""),
)
WITHIN = Aligned(
    "A mask, such as the tissue, that the regions are cut down to. Shares and densities are of it.",
    "labels",
)


def fitted(regions: Regions, full: tuple[int, ...], shape: tuple[int, ...]) -> Regions:
    """Regions that were drawn on an image of shape `full`, for a level of it."""
    zoom = np.divide(shape[-2:], np.maximum(full[-2:], 1))
    return regions if shape[-2:] == full[-2:] else regions.moved(zoom, (zoom - 1) / 2)


def transparent(raster: Raster, regions: Regions) -> Raster:
    """A color image with no alpha in the outlines to leave out, computed when it is read."""

    def read(region: Region) -> Array:
        pixels, result = raster.read(region), np.empty((*extent(region), 4), raster.dtype)
        for channel in range(3):  # several times as fast as all three at once
            result[..., channel] = pixels[..., min(channel, raster.channels - 1)]
        alpha = pixels[..., 3] if raster.channels == 4 else raster.dtype.type(raster.white)
        result[..., 3] = alpha * regions.mask(region)
        return result

    return raster.holding(Computed((*raster.shape, 4), raster.dtype, read))


class Scope:
    """The regions that an operator works in. With no named ones there is just one.

    Attributes
    ----------
    names
        Of the regions.
    outlines
        The regions at the level being planned: none if `roi` is a mask.
    """

    def __init__(self, image: Source, roi: Roi | None, within: Raster | None = None) -> None:
        self.shape = image.shape
        given = roi if isinstance(roi, Regions) else Regions()
        for notice in () if given else given.notices:  # or all the image would count, unawares
            image.notice(notice, notice.level)
        self.outlines = fitted(given, image.full_shape, image.shape)
        self.names = self.outlines.names
        self._roi = roi if isinstance(roi, Raster) else None
        self._masks = [mask for mask in (self._roi, within) if mask is not None]
        self._bounds = [self.outlines.bounds(name) for name in self.names]
        if beyond := [name for at, name in enumerate(self.names) if 0 in extent(self.window(at))]:
            image.notice(
                f"{len(beyond):,} of the regions, such as {beyond[0]!r}, have no pixel in the "
                "image. Check that they were drawn on it, at its full size."
            )

    def __len__(self) -> int:
        return len(self.names) or 1

    def __bool__(self) -> bool:
        """Whether anything is left out."""
        return bool(self.outlines or self._masks)

    def uncut(self) -> Scope:
        """The regions as they were given, without `within`."""
        other = copy(self)
        other._masks = [] if self._roi is None else [self._roi]
        return other

    def exclusions(self) -> Scope:
        """Everything but the outlines to leave out."""
        other = copy(self)
        other.outlines, other.names, other._masks = self.outlines.only(), (), []
        return other

    def window(self, index: int) -> Region:
        """The rows and columns of the image that hold a region."""
        everything = (0, 0, *self.shape[-2:])
        top, left, bottom, right = self._bounds[index] if self.names else everything
        return overlap((slice(top, bottom), slice(left, right)), whole(self.shape[-2:]))

    def field(self, plane: int, index: int) -> tuple[Array | None, tuple[int, int]]:
        """A coarse mask of what a region has in a plane, unless that is all of the box around it;
        and the rows and columns of that box. `within` takes nothing from it."""
        window = self.window(index)
        step = max(1, -(-max(extent(window)) // _COARSE))
        rows, columns = (-(-size // step) for size in extent(window))
        mask = np.ones((rows, columns), bool)
        if self.outlines:
            own = self.outlines.only(*self.names[index : index + 1])
            mask = own.moved(1 / step, -np.divide(corner(window), step)).mask(mask.shape)
        elif self._roi is not None:
            everything = (*plane_region(plane, self.shape)[:-2], *whole(mask.shape))
            mask = self._roi.resized(rows, columns).read(everything).reshape(mask.shape) != 0
        down, across = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
        if mask.all() or not mask.any():
            return None, (max(extent(window)[0], 1), max(extent(window)[1], 1))
        mask = mask[down[0] : down[-1] + 1, across[0] : across[-1] + 1]
        return mask, (step * mask.shape[0], step * mask.shape[1])

    def parts(self, block: Block, margin: int = 0) -> Iterator[tuple[int, Block, Array | None]]:
        """Each region that a block meets: its index, the part of the block that holds it, and its
        pixels there, if not all. The parts keep this much of the block's margin."""
        for index in self.outlines.near(block.inner) if self.names else [0]:
            inner = (*block.inner[:-2], *overlap(block.inner[-2:], self.window(index)))
            if 0 in extent(inner):
                continue
            reach = (*[0] * (len(inner) - 2), margin, margin)
            part = block.part(inner, grow(inner, reach, self.shape))
            mask = self._pixels(part.region, index, lambda one: part.of(one).stored)  # noqa: B023
            if mask is None or mask.any():
                yield index, part, None if mask is None or mask.all() else mask

    def mask(self, index: int | None = None) -> Raster | None:
        """The pixels of a region, or of all; None if that is every pixel."""

        def read(region: Region) -> Array:
            mask = self._pixels(region, index, lambda one: one.read(region))
            return np.broadcast_to(np.asarray(mask)[..., None], (*extent(region), 1))

        if not self.outlines and len(self._masks) < 2:
            return next(iter(self._masks), None)
        return Raster(Computed((*self.shape, 1), bool, read), len(self.shape))

    def _pixels(
        self, region: Region, index: int | None, read: Callable[[Raster], Array]
    ) -> Array | None:
        name = self.names[index] if self.names and index is not None else None
        mask = self.outlines.mask(region, name) if self.outlines else None
        for raster in self._masks:
            if mask is None or mask.any():
                marked = read(raster)[..., 0] != 0
                mask = marked if mask is None else mask & marked
        return mask

    def members(self, plane: Array, points: Array) -> tuple[Array, Array]:
        """The indices of each region and of each point (row, column) that it holds.

        `plane` has each point's plane, counted through the whole stack.
        """
        regions, held = self.outlines.members(points)
        for raster in self._masks:
            planes = np.unravel_index(plane[held], (1, *self.shape[:-2]))[1:]
            pixels = np.floor(points[held] + 0.5).astype(np.int64).T
            kept = raster.at(np.column_stack([*planes, *pixels])) != 0
            regions, held = regions[kept], held[kept]
        return regions, held

    def labeled(self, table: DataFrame, regions: Array) -> DataFrame:
        """With the last column `region`, if the regions have names."""
        if self.names:
            table["region"] = np.array(self.names, object)[regions]
        return table


def visible(image: Source, roi: Roi | None) -> Source:
    """The image to estimate from: transparent where `roi` leaves something out."""
    if not (isinstance(roi, Regions) and roi.exclude):
        return image
    left_out = roi.only()
    return image.through(
        lambda level: transparent(level, fitted(left_out, image.full_shape, level.shape))
    )
