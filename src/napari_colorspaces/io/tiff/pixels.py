"""The pixels of one level of a TIFF series: checked, and then read whole or by region."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Region, extent
from napari_colorspaces.io.errors import Unreadable, reading, truncated
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.lazy.tiles import Tiled, plane_number

_RAW_TILE = (256, 1024)
_BEST_RATIOS = {1: 1, 5: 2731, 8: 1032, 32773: 64, 32946: 1032}  # none, LZW, Deflate, PackBits


def page_count(level: Any) -> int:
    return int(math.prod(level.shape) // math.prod(level.keyframe.shaped))


def is_raw(page: Any) -> bool:
    """Whether any part of the page can be read straight from the file."""
    return bool(page.is_final and not page.is_tiled and not has_packed_chroma(page))


def has_packed_chroma(page: Any) -> bool:
    """Whether the page is YCbCr with fewer chroma samples than pixels, which tifffile refuses."""
    plain = page.compression not in tifffile.TIFF.IMAGE_COMPRESSIONS
    return bool(page.photometric == 6 and plain and _subsampling(page) != (1, 1))


def _subsampling(page: Any) -> tuple[int, ...]:
    return tuple(page.tags.valueof("YCbCrSubSampling", (2, 2)))


def segment_shape(page: Any) -> tuple[int, int, int]:
    """The depth, rows and columns of a tile or strip."""
    if page.is_tiled:
        return page.tiledepth, page.tilelength, page.tilewidth
    return 1, min(page.rowsperstrip, page.imagelength), page.imagewidth


def _grid(page: Any) -> tuple[int, ...]:
    """How many segments there are along separate samples, depth, rows and columns."""
    pairs = zip(page.shaped[1:4], segment_shape(page), strict=True)
    return page.shaped[0], *(-(-size // step) for size, step in pairs)


def check(level: Any) -> None:
    """Refuse a level whose data is not all there, before anything is allocated for it."""
    key = level.keyframe
    if key.dtype is None or key.dtype.kind not in "buif":
        raise Unreadable("its samples are not real numbers", "Export it as integers or floats.")
    if not math.prod(key.shaped):
        raise Unreadable("it has no pixels")
    if key.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(key.compression, "name", key.compression)
        raise Unreadable(f"its compression ({name}) is not supported", "Export it with Deflate.")
    if is_raw(key) and level.dataoffset is not None:
        if level.dataoffset + page_count(level) * key.nbytes > key.parent.filehandle.size:
            raise truncated()
        return
    for page in level.pages:
        if page is None:
            continue
        if is_raw(key):
            end = page.dataoffsets[0] + key.nbytes
        elif min(len(page.dataoffsets), len(page.databytecounts)) < math.prod(_grid(key)):
            raise truncated()
        else:
            end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
        if end > page.parent.filehandle.size or _too_few_bytes(key, page.databytecounts):
            raise truncated()


def _too_few_bytes(key: Any, counts: Sequence[int]) -> bool:
    """Whether no encoder could fit the page in so little; tifffile may pad it with black."""
    if key.compression not in _BEST_RATIOS or is_raw(key) or not all(counts):
        return False
    size = math.prod(key.shaped) * int(np.min(key.bitspersample)) / 8
    least = size / 3 if has_packed_chroma(key) else size
    return bool(least > sum(counts) * _BEST_RATIOS[key.compression])


def read_whole(level: Any, leading: tuple[int, ...]) -> Array:
    """The level, ending in rows, columns and samples."""
    separate, depth, rows, columns, together = level.keyframe.shaped
    stored: Array = level.asarray().reshape(-1, separate, depth, rows, columns, together)
    return np.moveaxis(stored, 1, -1).reshape(*leading, rows, columns, separate * together)


@dataclass(frozen=True)
class _Page:
    opened: OpenedFile
    offsets: Any
    counts: Any
    jpeg_tables: bytes | None


def _index(opened: OpenedFile, level: Any) -> tuple[Any, list[_Page | None]]:
    """The page that describes a level, and where each page's data lies."""
    key = level.keyframe
    files = {level.parent.filehandle.path: opened}

    def file_of(page: Any) -> OpenedFile:  # an OME-TIFF may be spread over several files
        path = page.parent.filehandle.path
        if path not in files:
            files[path] = OpenedFile(Path(path))
        return files[path]

    key.decode  # noqa: B018  (built now, while the file is open)
    if is_raw(key) and level.dataoffset is not None:
        starts = (level.dataoffset + n * key.nbytes for n in range(page_count(level)))
        return key, [_Page(file_of(key), (start,), (), None) for start in starts]
    return key, [
        None
        if page is None
        else _Page(file_of(page), page.dataoffsets, page.databytecounts, page.jpegtables)
        for page in level.pages
    ]


class TiffLevel(Tiled):
    """A level that decodes only the tiles or strips that a region touches."""

    def __init__(
        self, opened: OpenedFile, place: tuple[int, int], level: Any, leading: tuple[int, ...]
    ) -> None:
        key = level.keyframe
        separate, _, rows, columns, together = key.shaped
        sides = _RAW_TILE if is_raw(key) else segment_shape(key)[1:]
        shape = (*leading, rows, columns, separate * together)
        tile = (*(1 for _ in leading), *sides, together)
        super().__init__(shape, key.dtype, tile, (opened.token, place))
        self.opened, self.place = opened, place
        opened.parsed[place] = _index(opened, level)

    def _parsed(self) -> Any:
        if self.place not in self.opened.parsed:  # in another process
            with tifffile.TiffFile(self.opened.locate()) as file:
                level = file.series[self.place[0]].levels[self.place[1]]
                self.opened.parsed[self.place] = _index(self.opened, level)
        return self.opened.parsed[self.place]

    def decode(self, cell: Region) -> Array:
        with reading(self.opened.path):
            key, pages = self._parsed()
            number, z = divmod(plane_number(cell, self.shape[:-3]), key.imagedepth)
            decode = _raw_cell if is_raw(key) else _coded_cell
            values = None if pages[number] is None else decode(key, pages[number], z, cell)
            if values is None:
                return np.full(extent(cell), key.nodata, self.dtype)
            return values.reshape(extent(cell))


def _raw_cell(key: Any, page: _Page, z: int, cell: Region) -> Array:
    rows, columns, samples = cell[-3:]
    _, depth, height, width, together = key.shaped
    pixel = together * key.dtype.itemsize
    top = (samples.start * depth + z) * height
    count = (columns.stop - columns.start) * pixel
    spans = [
        (page.offsets[0] + ((top + row) * width + columns.start) * pixel, count)
        for row in range(rows.start, rows.stop)
    ]
    stored = key.dtype.newbyteorder(key.parent.byteorder)
    return np.frombuffer(b"".join(page.opened.fetch(spans)), stored)


def _coded_cell(key: Any, page: _Page, z: int, cell: Region) -> Array | None:
    rows, columns, samples = cell[-3:]
    depth, height, width = segment_shape(key)
    position = (samples.start, z // depth, rows.start // height, columns.start // width)
    number = int(np.ravel_multi_index(position, _grid(key)))
    if not (page.offsets[number] and page.counts[number]):
        return None
    (data,) = page.opened.fetch([(page.offsets[number], page.counts[number])])
    if has_packed_chroma(key):
        values = _unpack_chroma(key, data, width)
    else:
        decode = partial(key.decode, jpegtables=page.jpeg_tables, jpegheader=key.jpegheader)
        values = decode(data, number)[0][z % depth]
    return values[: rows.stop - rows.start, : columns.stop - columns.start]


def _unpack_chroma(key: Any, data: bytes, width: int) -> Array:
    """Full YCbCr from units that hold a small block of luma, then one Cb and one Cr."""
    if key.bitspersample != 8 or key.shaped[-1] != 3 or key.predictor != 1:
        raise Unreadable("its kind of subsampled YCbCr is not supported", "Export it as RGB.")
    across, down = _subsampling(key)
    count, size = -(-width // across), across * down + 2
    if key.compression != 1:
        most = -(-segment_shape(key)[1] // down) * count * size
        data = tifffile.TIFF.DECOMPRESSORS[key.compression](data, out=most)
    flat = np.frombuffer(data, np.uint8)
    units = flat[: flat.size - flat.size % (count * size)].reshape(-1, count, size)
    luma = units[..., :-2].reshape(-1, count, down, across).swapaxes(1, 2)
    chroma = units[..., -2:].repeat(down, axis=0).repeat(across, axis=1)
    return np.concatenate([luma.reshape(-1, count * across, 1), chroma], axis=-1)
