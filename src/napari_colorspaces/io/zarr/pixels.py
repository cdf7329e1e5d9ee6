"""The pixels of one array in a Zarr folder, read whole or by region."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np
import zarr
from zarr.storage import LocalStore, StorePath

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Region, extent
from napari_colorspaces.io.errors import Unreadable, reading, require_room
from napari_colorspaces.io.lazy.gaps import Cover, in_grid
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.lazy.tiles import Tiled, plane_number

# Codecs that only decompress. A file chooses its own, and numcodecs has one that unpickles.
_CODECS = {
    *("blosc", "bz2", "gzip", "lz4", "lzma", "zlib", "zstd"),
    *("bitround", "bytes", "delta", "sharding_indexed", "shuffle", "transpose"),
    *("adler32", "crc32", "crc32c", "fletcher32"),
}
ZarrArray = zarr.Array[Any]

_MOST_FILES, _MOST_CHUNKS = 2**20, 2**26  # that are looked for one by one
_SMALLEST_TILE = 512
_LONGEST_AXIS = 2**24


def load_json(file: Path) -> dict[str, Any]:
    """The object in a metadata file; empty if there is no such file."""
    return dict(json.loads(file.read_bytes())) if file.is_file() else {}


def is_array(folder: Path) -> bool:
    if header := load_json(folder / "zarr.json"):
        return header.get("node_type") == "array"
    return (folder / ".zarray").is_file()


def _codec_names(codecs: Any) -> Iterator[str]:
    for codec in filter(None, codecs or ()):
        if isinstance(codec, str):
            yield codec
            continue
        inner = codec.get("configuration") or {}
        yield from (str(codec[key]) for key in ("id", "name") if key in codec)
        yield from _codec_names([inner.get("id"), *inner.get("codecs", ())])
        yield from _codec_names(inner.get("index_codecs"))


def _is_nested(folder: Path) -> bool:
    """OME-Zarr 0.2 put chunks in folders before Zarr had a way to say so."""
    chunks = (path for path in folder.iterdir() if path.name[:1].isdecimal())
    return next((path.is_dir() for path in chunks), False)


def open_array(folder: Path) -> ZarrArray:
    """The array, once its header is known to be harmless."""
    header = load_json(folder / "zarr.json") or load_json(folder / ".zarray")
    if not header:
        raise Unreadable(f"its array {folder.name!r} is missing")
    codecs = [*header.get("codecs", ()), *(header.get("filters") or ()), header.get("compressor")]
    for name in _codec_names(codecs):
        if name.removeprefix("numcodecs.") not in _CODECS:
            raise Unreadable(f"its codec {name!r} is not allowed", "Export it with Blosc or Zstd.")
    version: Literal[2, 3] = 3 if (folder / "zarr.json").is_file() else 2
    store = LocalStore(folder, read_only=True)
    if version == 2 and "dimension_separator" not in header and _is_nested(folder):
        array = zarr.Array.from_dict(StorePath(store), header | {"dimension_separator": "/"})
    else:
        array = zarr.open_array(store, mode="r", zarr_format=version)
    if array.dtype.kind not in "buif" or array.ndim < 2 or not all(array.shape):
        raise Unreadable(f"it holds {array.dtype} of shape {array.shape}, which is not an image")
    if max(array.shape) > _LONGEST_AXIS:
        raise Unreadable(f"its header claims a shape of {array.shape}, which no image has")
    rows, columns = array.shape[-2:]
    require_room(rows, columns, math.prod(array.chunks) * array.dtype.itemsize)
    return array


def _chunks_present(folder: Path, array: ZarrArray) -> Array | None:
    """For each chunk, whether it is stored; None if there are too many to look for."""
    counts = (-(-np.array(array.shape) // array.chunks)).tolist()
    inner = (np.array(array.shards or array.chunks) // array.chunks).tolist()
    files = (-(-np.array(counts) // inner)).tolist()
    if math.prod(files) > _MOST_FILES or math.prod(files + inner) > _MOST_CHUNKS:
        return None
    root, key = f"{folder}/", array.metadata.encode_chunk_key
    found = np.reshape([os.access(root + key(at), os.F_OK) for at in np.ndindex(*files)], files)
    if not array.shards:
        return found
    present = np.zeros(np.multiply(files, inner), bool)
    for at in np.argwhere(found).tolist():
        place = tuple(slice(n * side, (n + 1) * side) for n, side in zip(at, inner, strict=True))
        present[place] = _in_shard(folder / key(tuple(at)), array, math.prod(inner)).reshape(inner)
    return present[tuple(map(slice, counts))]


def _in_shard(path: Path, array: ZarrArray, count: int) -> Array:
    """A shard's index has an offset and a length for each chunk: all ones if it is absent."""
    settings = cast("Any", array.metadata.to_dict())["codecs"][0]["configuration"]
    size = 16 * count
    checksums = 4 * (len(settings["index_codecs"]) - 1)
    with path.open("rb") as file:
        if settings["index_location"] == "end":
            file.seek(max(path.stat().st_size - size - checksums, 0))
        index = file.read(size).ljust(size, b"\0")  # a shard that is cut fails when it is read
    return np.asarray((np.frombuffer(index, np.int64).reshape(count, 2) != -1).any(axis=1))


class ZarrLevel(Tiled):
    """An array with its axes in our order.

    `last` gives the stored positions of rows, columns and, if there is one, the color axis. The
    other axes are reshaped to `leading`.
    """

    def __init__(
        self,
        opened: OpenedFile,
        path: str,
        array: ZarrArray,
        last: Sequence[int],
        leading: Sequence[int],
    ) -> None:
        self.opened, self.path, self.last = opened, path, tuple(last)
        self.others = {at: size for at, size in enumerate(array.shape) if at not in last}
        samples = array.shape[last[2]] if last[2:] else 1
        shape = (*leading, *(array.shape[at] for at in last[:2]), samples)
        sides = (array.chunks[at] * max(_SMALLEST_TILE // array.chunks[at], 1) for at in last[:2])
        tile = (*(1 for _ in leading), *sides, samples)
        super().__init__(shape, array.dtype.newbyteorder("="), tile, (opened.token, path))
        opened.parsed[opened.path, path] = array

    def _select(self, index: dict[int, slice]) -> Array:
        while True:
            with reading(self.opened.path):
                folder = self.opened.locate()
                try:
                    if (folder, self.path) not in self.opened.parsed:
                        self.opened.parsed[folder, self.path] = open_array(folder / self.path)
                    array = self.opened.parsed[folder, self.path]
                    values = array[tuple(index.get(at, slice(None)) for at in range(array.ndim))]
                except Exception:
                    if self.opened.locate() == folder:
                        raise
                    continue
                if self.opened.locate() == folder:  # else it was saved over during the read
                    return np.asarray(values, self.dtype).transpose(*self.others, *self.last)

    def decode(self, cell: Region) -> Array:
        number = plane_number(cell, self.shape[:-3])
        plane = np.unravel_index(number, tuple(self.others.values()))
        index = {at: slice(int(n), int(n) + 1) for at, n in zip(self.others, plane, strict=True)}
        index |= dict(zip(self.last, cell[-3:], strict=False))
        return np.ascontiguousarray(self._select(index)).reshape(extent(cell))

    def cover(self, array: ZarrArray) -> Cover | None:
        """Where some sample has a chunk, unless that is everywhere or nowhere."""
        if (present := _chunks_present(self.opened.path / self.path, array)) is None:
            return None
        cells = array.chunks
        present = present.transpose(*self.others, *self.last)
        present = np.asarray(present.any(axis=-1)) if self.last[2:] else present
        if present.all() or not present.any():
            return None
        planes = np.ix_(*(np.arange(size) // cells[at] for at, size in self.others.items()))
        grid = present[planes].reshape(-1, *present.shape[-2:])
        return partial(in_grid, grid, [cells[at] for at in self.last[:2]])

    def read_whole(self) -> Array:
        return np.ascontiguousarray(self._select({})).reshape(self.shape)
