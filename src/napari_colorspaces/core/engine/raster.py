"""Whatever a caller gives as an image, in the one form that the engine reads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array, DType, Indexable
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    extent,
    read_region,
)
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.picture import Picture, Record, period_in

FLOAT_LIMIT = 2.0
"""Floats above this are not fractions of white, and need a white level."""

GLANCE_PIXELS = 2**25
"""The most that a preview reads of a lazy plane."""

_TILE = 1024
_WINDOWS = 6  # along each side of a sparse raster
_WHITE_LEVELS = {np.dtype(np.uint8): 255.0, np.dtype(np.uint16): 65535.0, np.dtype(bool): 1.0}


@dataclass(frozen=True, eq=False)
class Raster:
    """One resolution of an image, read by region, with its channels last."""

    array: Indexable
    channel_axis: int | None
    white: float = 1.0
    unchecked: bool = False
    """Floats whose white level was assumed: blocks check them as they pass."""
    name: str = ""
    record: Record = field(default_factory=dict)
    """How it was made, if it is of a picture."""
    is_view: bool = False
    """If it is gray, it counts as the color with R = G = B."""
    finest: Raster | None = None
    notice: Notice | None = None
    """Of how its values were understood."""

    shape: tuple[int, ...] = field(init=False)
    """Planes, rows and columns."""

    def __post_init__(self) -> None:
        shape, axis = tuple(self.array.shape), self.channel_axis
        object.__setattr__(
            self, "shape", shape if axis is None else shape[:axis] + shape[axis + 1 :]
        )

    @property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else int(self.array.shape[self.channel_axis])

    @property
    def dtype(self) -> DType:
        dtype: DType = self.array.dtype.newbyteorder("=")
        return dtype

    @property
    def full(self) -> Raster:
        """The same image at full size, whichever level is being planned."""
        return self.finest or self

    @property
    def period(self) -> float | None:
        return period_in(self.record)

    @property
    def is_gray(self) -> bool:
        return self.channels == 1

    @property
    def is_sparse(self) -> bool:
        return isinstance(self.array, _Resized) and self.array.sparse

    @property
    def in_memory(self) -> bool:
        return isinstance(self.array, np.ndarray)

    def read(self, region: Region) -> Array:
        """Leading axes of the region that this raster lacks are ignored."""
        region = region[len(region) - len(self.shape) :]
        if (axis := self.channel_axis) is None:
            return read_region(self.array, region)[..., None]
        part = read_region(self.array, (*region[:axis], slice(0, self.channels), *region[axis:]))
        return part if axis == len(region) else np.moveaxis(part, axis, -1)

    def at(self, places: Array) -> Array:
        """The first channel at some pixels, each a row of indices. Only their tiles are read."""
        places = places[:, places.shape[1] - len(self.shape) :]
        values = np.empty(len(places), self.dtype)
        tiles = places // (*[1] * (len(self.shape) - 2), _TILE, _TILE)
        keys = np.ravel_multi_index(tuple(tiles.T), self.shape)
        order = np.argsort(keys)
        for some in np.split(order, np.flatnonzero(np.diff(keys[order], prepend=-1)))[1:]:
            first, last = places[some].min(axis=0), places[some].max(axis=0)
            pixels = self.read(tuple(map(slice, first.tolist(), (last + 1).tolist())))
            values[some] = pixels[(*(places[some] - first).T, 0)]
        return values

    def holding(self, array: Indexable) -> Raster:
        """The same image with other values, channels last."""
        return replace(self, array=array, channel_axis=len(self.shape), finest=None)

    def resized(self, rows: int, columns: int, sparse: bool = False) -> Raster:
        """The raster at another resolution, by nearest pixel.

        A `sparse` one is a mosaic of a few windows instead: a fair sample that is quick to read.
        """
        if (rows, columns) == self.shape[-2:]:
            return self
        array = _Resized(self, rows, columns, sparse)
        return replace(self, array=array, channel_axis=len(self.shape))


class _Resized(Reader):
    def __init__(self, source: Raster, rows: int, columns: int, sparse: bool) -> None:
        super().__init__((*source.shape[:-2], rows, columns, source.channels), source.dtype)
        self._source = source
        self.sparse = sparse

    def _pieces(self, span: slice, axis: int) -> list[tuple[slice, Array]]:
        """Parts of a span, each with the source's pixels for it.

        In parts, since a coarse region may stand for more of a lazy source than memory holds.
        """
        old, new = self._source.shape[axis], self.shape[axis - 1]
        places = np.arange(span.start, span.stop)
        picks = (2 * places + 1) * old // (2 * new)
        groups = picks // (2**31 if self._source.in_memory else 2048)
        if self.sparse and old > new:
            groups = places * _WINDOWS // new
            picks = places + (2 * groups + 1) * (old - new) // (2 * _WINDOWS)
        cuts = [0, *np.flatnonzero(np.diff(groups)) + 1, len(picks)]
        return [(slice(a, b), picks[a:b]) for a, b in pairwise(cuts)]

    def read(self, region: Region) -> Array:
        *planes, rows, columns, channels = region
        result = np.empty((*extent(region)[:-1], self.shape[-1]), self.dtype)
        for (down, y), (across, x) in product(self._pieces(rows, -2), self._pieces(columns, -1)):
            part = self._source.read((*planes, slice(y[0], y[-1] + 1), slice(x[0], x[-1] + 1)))
            result[..., down, across, :] = part[..., y - y[0], :, :].take(x - x[0], axis=-2)
        return result[..., channels]


def default_white_level(dtype: DType) -> float | None:
    return 1.0 if dtype.kind == "f" else _WHITE_LEVELS.get(dtype.newbyteorder("="))


def too_bright(dtype: DType) -> ValueError:
    return ValueError(
        f"The image is {dtype} with values above {FLOAT_LIMIT:g}, but floats are read as fractions "
        "of white. Give white_level, the value of white (255 for 8-bit values)."
    )


def levels_of(image: Any) -> tuple[list[Any], bool]:
    """The image's arrays, finest first, and whether they were given as a pyramid."""
    if isinstance(image, Picture):
        return image.levels, isinstance(image.data, list)
    if isinstance(image, Sequence) and not isinstance(image, str | bytes) and len(image):
        shapes = [getattr(level, "shape", ()) for level in image]
        shrinking = all(math.prod(a) > math.prod(b) for a, b in pairwise(shapes))
        if len({*map(len, shapes)}) == 1 and len(shapes[0]) >= 2 and shrinking:
            return list(image), True
    return [image], False


def with_all_planes(levels: list[Raster]) -> list[Raster]:
    """Without the levels that have fewer planes too, whose numbers mean other planes."""
    return [level for level in levels if level.shape[:-2] == levels[0].shape[:-2]]


def nearest_level(levels: list[Raster], rows: int, columns: int, sparse: bool = False) -> Raster:
    """A raster of this size, from the coarsest level that is at least as fine."""
    fine_enough = [
        level for level in with_all_planes(levels) if level.shape[-1] >= columns
    ] or levels[:1]
    level = fine_enough[-1].resized(rows, columns, sparse)
    return level if level is levels[0] else replace(level, finest=levels[0])


def is_slow_to_reduce(levels: list[Raster]) -> bool:
    """Whether even a glance at the whole image would mean reading or computing a great deal."""
    coarsest = with_all_planes(levels)[-1]
    return not coarsest.in_memory and math.prod(coarsest.shape[-2:]) > GLANCE_PIXELS
