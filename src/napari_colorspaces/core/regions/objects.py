"""What an object is: in numbered labels a number, and in a mask a patch."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.chunks import chunk_shape
from napari_colorspaces.core.engine.joining import Patches
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Computed, Region, corner, extent, split, whole
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.kernels.runs import PART, ROW, START, STOP, Runs, find_runs

_WHITES = (1, 255, 65535)


def plane_number(region: Region, shape: tuple[int, ...]) -> int:
    """The plane that a region lies in, counted through the whole stack."""
    return int(np.ravel_multi_index(corner(region[:-2]), shape[:-2])) if shape[:-2] else 0


def _by_value(labels: Raster, tile: Region) -> tuple[Runs, Array]:
    runs = find_runs(labels.read(tile).reshape(extent(tile)[-2:]))
    return runs, runs.peaks


class Objects:
    """The objects of some labels, plane by plane, in the order of their first pixels.

    An object's rank is its place in that order, from 1. With `tile`, the labels are read in
    squares of that side.

    Attributes
    ----------
    plane, number, pixels, centers
        Of each object. In a mask, the number is the rank.
    is_spread
        Whether each lies in more than one of the `tiles`.
    patches
        About how many patches they are made of.
    """

    def __init__(self, image: Source, labels: Raster, tile: int | None = None) -> None:
        self._shape, self._labels = image.shape, labels
        sides = chunk_shape(image.raster, (0,) * len(image.shape))
        self.tiles = split(whole(image.shape), (*sides[:-2], tile, tile) if tile else sides)
        self._patches: Patches | None = None
        self.is_mask = labels.dtype == bool
        if not self.is_mask:
            self._survey(partial(_by_value, labels))
            values = np.unique(self.number)
            self.is_mask = len(values) == 1 and (labels.dtype.itemsize == 1 or values[0] in _WHITES)
        if self.is_mask:
            self._patches = Patches(image, labels, tile=tile)
            self._survey(self._patches.numbered)

    def __len__(self) -> int:
        return len(self.number)

    def _survey(self, numbered: Callable[[Region], tuple[Runs, Array]]) -> None:
        def of_tile(tile: Region) -> Array:
            """A row for each patch: plane, number, first pixel, tile, pixels, and twice Σy, Σx."""
            (runs, numbers), (top, left) = numbered(tile), corner(tile[-2:])
            y, start, stop, part = runs.table[:, [ROW, START, STOP, PART]].T.astype(np.int64)
            y, start, stop = y + top, start + left, stop + left
            first = np.flatnonzero(np.diff(np.maximum.accumulate(part), prepend=-1))
            rows = np.empty((len(numbers), 7), np.int64)
            rows[:, 0], rows[:, 1] = plane_number(tile, self._shape), numbers
            rows[:, 2], rows[:, 3] = y[first] * width + start[first], top * width + left
            for at, term in enumerate([1, 2 * y, start + stop - 1], 4):
                rows[:, at] = np.bincount(part, term * (stop - start))
            return rows

        width = self._shape[-1]
        rows = np.concatenate(
            [np.zeros((0, 7), np.int64), *spread(of_tile, self.tiles, "Finding objects")]
        )
        self.patches = len(rows)
        rows = rows[np.lexsort((rows[:, 2], rows[:, 1], rows[:, 0]))]
        starts = np.flatnonzero(np.diff(rows[:, :2], axis=0, prepend=-1).any(axis=1))
        self._planes, self._numbers, first = rows[starts, :3].T
        order = np.lexsort((first, self._planes))
        self._ranks = np.argsort(order) + 1
        self.plane, self.number = self._planes[order], self._numbers[order]
        sums = np.add.reduceat(rows[:, 4:], starts)[order]
        self.pixels = sums[:, 0]
        self.centers = sums[:, 1:] / (2 * sums[:, :1])
        low, high = (end.reduceat(rows[:, 3], starts) for end in (np.minimum, np.maximum))
        self.is_spread = (low != high)[order]

    def numbered(self, tile: Region) -> tuple[Runs, Array]:
        """The runs of one of the `tiles`, and the rank of each of its parts' object."""
        if self._patches:
            return self._patches.numbered(tile)
        runs, values = _by_value(self._labels, tile)
        plane = plane_number(tile, self._shape)
        start, stop = np.searchsorted(self._planes, [plane, plane + 1])
        return runs, self._ranks[start + np.searchsorted(self._numbers[start:stop], values)]

    def numbers(self) -> Raster:
        """Each pixel's object, by its rank."""
        if self._patches:
            return self._patches.numbers()

        def read(region: Region) -> Array:
            planes = split(region, (*[1] * (len(region) - 2), *extent(region[-2:])))
            ranks = np.zeros((len(planes), *extent(region[-2:])), np.int32)
            for tile, plane in zip(planes, ranks, strict=True):
                runs, numbers = self.numbered(tile)
                runs.paint(numbers, plane)
            return ranks.reshape(*extent(region), 1)

        return Raster(Computed((*self._shape, 1), np.int32, read), len(self._shape))

    def doubt(self, name: str) -> str:
        """A sentence if the numbers seem to be those of phases, not of objects."""
        seams = len(self.tiles) - math.prod(self._shape[:-2])
        if self.is_mask or self.patches <= 5 * len(self) + 4 * seams:
            return ""
        return (
            f"Each number in {name} is taken for one object, but its {len(self):,} numbers lie in "
            "many more patches. If they are phases, number the patches with label_grains."
        )
