"""Readers made of tiles that are slow to decode, and the one cache that they share."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.memory import Recent
from napari_colorspaces.core.engine.regions import Reader, Region, extent, split, whole, within
from napari_colorspaces.core.engine.workers import running_on, spread
from napari_colorspaces.io.errors import reading
from napari_colorspaces.io.lazy.opened import OpenedFile

# Holds the tiles under one row of blocks of a 40,000-pixel RGB slide, margins included.
_CACHE_BYTES = 2**28
_TASK_SAMPLES = 2**20
_ENTRY_BYTES = 512  # what an entry costs beside its pixels


_cache: Recent[Array] = Recent(_CACHE_BYTES, lambda tile: tile.nbytes + _ENTRY_BYTES)


def overlap(one: Region, other: Region) -> Region:
    pairs = zip(one, other, strict=True)
    return tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)


class Tiled(Reader):
    """A reader on a regular grid: a subclass gives `decode`. `key` names it in any process."""

    def __init__(
        self, shape: Sequence[int], dtype: DTypeLike, tile: Sequence[int], key: Hashable
    ) -> None:
        super().__init__(shape, dtype)
        self.tile = tuple(tile)
        self.key = key

    def decode(self, cell: Region) -> Array:
        """The values of one tile, cut off at the edge of the image."""
        raise NotImplementedError

    def read(self, region: Region) -> Array:
        values = np.empty(extent(region), self.dtype)
        starts = (
            range(span.start - span.start % size, span.stop, size)
            for span, size in zip(region, self.tile, strict=True)
        )
        for corner in product(*starts):
            limits = zip(corner, self.tile, self.shape, strict=True)
            cell = tuple(slice(at, min(at + size, end)) for at, size, end in limits)
            tile = _cache.get((self.key, corner), partial(self.decode, cell))
            shared = overlap(cell, region)
            values[within(shared, region)] = tile[within(shared, cell)]
        return values

    def read_whole(self) -> Array:
        """All of it, on the workers and past the cache."""
        values = np.empty(self.shape, self.dtype)

        def fill(cells: Sequence[Region]) -> None:
            for cell in cells:
                values[cell] = self.decode(cell)

        cells, step = split(whole(self.shape), self.tile), -(-_TASK_SAMPLES // math.prod(self.tile))
        tasks = [cells[at : at + step] for at in range(0, len(cells), step)]
        with running_on(None):
            deque(spread(fill, tasks, "Reading"), maxlen=0)
        return values


class FileTiles(Tiled):
    """Tiles of a file. Those in the cache are not handed out once it has been overwritten."""

    opened: OpenedFile

    def read(self, region: Region) -> Array:
        with reading(self.opened.path):
            self.opened.check()
        return super().read(region)


def plane_number(region: Region, leading: Sequence[int]) -> int:
    """Which plane a region starts in, counted in C order."""
    number = 0
    for span, size in zip(region, leading, strict=False):
        number = number * size + span.start
    return number
