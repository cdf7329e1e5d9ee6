"""Intermediate images that are too large to hold: made tile by tile, when they are read."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from operator import attrgetter

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.memory import Recent
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    corner,
    extent,
    overlap,
    whole,
    within,
)

_READY_BYTES = 2**25
_PACKED_BYTES = 2**28  # a slide's labels fit; a tile that is dropped is just made again


class Staged(Reader):
    """Channels last. Tiles start at the corner of `window`, outside of which all is 0."""

    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: DTypeLike,
        tile: tuple[int, ...],
        make: Callable[[Region], Array],
        window: Region | None = None,
    ) -> None:
        super().__init__(shape, dtype)
        self._tile = tile
        self._make = make
        self._window = window or whole(shape[:-1])
        self._ready: Recent[Array] = Recent(_READY_BYTES, attrgetter("nbytes"))
        self._packed: Recent[bytes] = Recent(_PACKED_BYTES, len)

    def read(self, region: Region) -> Array:
        *wanted, channels = region
        result = np.zeros((*extent(region)[:-1], self.shape[-1]), self.dtype)
        cuts = (
            [
                slice(at, min(at + side, window.stop))
                for at in range(window.start, min(span.stop, window.stop), side)
                if min(at + side, window.stop) > span.start
            ]
            for span, window, side in zip(wanted, self._window, self._tile, strict=True)
        )
        for tile in product(*cuts):
            shared = overlap(tile, region[:-1])
            values = self._ready.get(corner(tile), partial(self._unpacked, tile))
            result[within(shared, region[:-1])] = values[within(shared, tile)]
        return result[..., channels]

    def _unpacked(self, tile: Region) -> Array:
        from imagecodecs import zstd_decode, zstd_encode

        made: list[Array] = []

        def pack() -> bytes:
            made.append(np.ascontiguousarray(self._make(tile), self.dtype))
            return bytes(zstd_encode(made[0].tobytes(), level=1))

        packed = self._packed.get(corner(tile), pack)
        values = made[0] if made else np.frombuffer(zstd_decode(packed), self.dtype)
        return values.reshape(*extent(tile), self.shape[-1])
