"""Readers made of tiles that are slow to decode, and the one cache that they share."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import product
from threading import Lock
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Reader, Region, extent, within

# Holds the tiles under one row of blocks of a 40,000-pixel RGB slide, margins included.
_CACHE_BYTES = 2**28
_ENTRY_BYTES = 512  # what an entry costs beside its pixels


class _Cache:
    def __init__(self) -> None:
        self._tiles: OrderedDict[Hashable, Array] = OrderedDict()
        self._size = 0
        self._lock = Lock()

    def get(self, key: Hashable, make: Callable[[], Array]) -> Array:
        with self._lock:
            if key in self._tiles:
                self._tiles.move_to_end(key)
                return self._tiles[key]
        tile = make()
        with self._lock:
            if key not in self._tiles:
                self._tiles[key] = tile
                self._size += tile.nbytes + _ENTRY_BYTES
            while self._size > _CACHE_BYTES and len(self._tiles) > 1:
                self._size -= self._tiles.popitem(last=False)[1].nbytes + _ENTRY_BYTES
        return tile


_cache = _Cache()


def overlap(one: Region, other: Region) -> Region:
    pairs = zip(one, other, strict=True)
    return tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)


class Tiled(Reader):
    """A reader on a regular grid: a subclass gives `decode`. `key` names it in any process."""

    def __init__(self, shape: Sequence[int], dtype: Any, tile: Sequence[int], key: Any) -> None:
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


def plane_number(region: Region, leading: Sequence[int]) -> int:
    """Which plane a region starts in, counted in C order."""
    number = 0
    for span, size in zip(region, leading, strict=False):
        number = number * size + span.start
    return number
