"""The one kind of CZI that pylibCZIrw 6 reads wrongly, and in silence: 16-bit color in Zstd.

Where the low bytes are stored apart from the high ones, it unpacks a third of each row.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import partial

import imagecodecs
import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.memory import Recent
from napari_colorspaces.core.engine.regions import Region, extent, within
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.lazy.tiles import overlap

COMPRESSION = 6

_SEGMENT_HEADER, _ENTRY, _DIMENSION = 32, 32, 20
_tiles: Recent[Array] = Recent(2**27, lambda tile: tile.nbytes)


def positions(opened: OpenedFile) -> Iterator[int]:
    """Where each stored tile lies, in the order of the file's directory."""
    (directory,) = struct.unpack("<q", *opened.fetch([(_SEGMENT_HEADER + 52, 8)]))
    size, used, count = struct.unpack("<qqi", *opened.fetch([(directory + 16, 20)]))
    (entries,) = opened.fetch([(directory + _SEGMENT_HEADER, used or size)])
    at = 128
    for _ in range(count):
        position, dimensions = struct.unpack_from("<6xq14xi", entries, at)
        at += _ENTRY + _DIMENSION * dimensions
        yield position


def _tile(opened: OpenedFile, position: int, shape: tuple[int, ...]) -> Array:
    start = position + _SEGMENT_HEADER
    notes, size, dimensions = struct.unpack("<i4xq28xi", *opened.fetch([(start, 48)]))
    start += max(256, 16 + _ENTRY + _DIMENSION * dimensions) + notes
    (data,) = opened.fetch([(start, size)])
    plain = imagecodecs.zstd_decode(data[data[0] :], out=6 * shape[0] * shape[1])
    halves = np.frombuffer(plain, np.uint8)
    if data[:2] == b"\3\1" and data[2] & 1:
        halves = halves.reshape(2, -1).T.copy()
    return halves.view("<u2").reshape(*shape, 3)


def compose(opened: OpenedFile, tiles: Sequence[tuple[int, Region]], region: Region) -> Array:
    """A region as BGR, from the position and the place of each tile, the topmost last."""
    values = np.zeros((*extent(region), 3), np.uint16)
    for position, place in tiles:
        if min(extent(shared := overlap(place, region))) > 0:
            decode = partial(_tile, opened, position, extent(place))
            tile = _tiles.get((opened.token, position), decode)
            values[within(shared, region)] = tile[within(shared, place)]
    return values
