"""The pixels of one level of a TIFF series: checked, and then read whole or by region."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, TIFF, TiffFrame, TiffPage, TiffPageSeries

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Region, extent
from napari_colorspaces.io.errors import Unreadable, reading, truncated
from napari_colorspaces.io.lazy.gaps import Cover, in_grid
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.lazy.tiles import FileTiles, plane_number
from napari_colorspaces.io.tiff.segments import (
    BEST_RATIOS,
    Decoder,
    correct_model,
    decoder,
    has_packed_chroma,
    is_old_jpeg,
    run_length,
    segment_shape,
)

_RAW_TILE = (256, 1024)


def page_count(level: TiffPageSeries) -> int:
    return int(math.prod(level.shape) // math.prod(level.keyframe.shaped))


def is_raw(page: TiffPage) -> bool:
    """Whether any part of the page can be read straight from the file."""
    return bool(page.is_final and not page.is_tiled and not has_packed_chroma(page))


def _grid(page: TiffPage) -> tuple[int, ...]:
    """How many segments there are along separate samples, depth, rows and columns."""
    pairs = zip(page.shaped[1:4], segment_shape(page), strict=True)
    return page.shaped[0], *(-(-size // step) for size, step in pairs)


def check(level: TiffPageSeries) -> None:
    """Refuse a level whose data is not all there, before anything is allocated for it."""
    key = level.keyframe
    correct_model(key)
    if key.dtype is None or key.dtype.kind not in "buif":
        raise Unreadable("its samples are not real numbers", "Export it as integers or floats.")
    if not math.prod(key.shaped):
        raise Unreadable("it has no pixels")
    if key.compression not in TIFF.DECOMPRESSORS:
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


def _too_few_bytes(key: TiffPage, counts: Sequence[int]) -> bool:
    """Whether no encoder could fit the page in so little; tifffile may pad it with black."""
    if key.compression not in BEST_RATIOS or is_raw(key) or not all(counts):
        return False
    size = math.prod(key.shaped) * int(np.min(key.bitspersample)) / 8
    least = size / 3 if has_packed_chroma(key) else size
    return bool(least > sum(counts) * BEST_RATIOS[key.compression])


def cover(level: TiffPageSeries) -> Cover | None:
    """Which segments are there, unless all are."""
    key = level.keyframe
    if is_raw(key) and level.dataoffset is not None:
        return None
    shape = (1, key.imagedepth, 1, 1) if is_raw(key) else _grid(key)
    count, grids = math.prod(shape), []
    for page in level.pages:
        if page is None or not any(page.dataoffsets):
            grids.append(np.zeros(count, bool))
        else:
            spans = (page.dataoffsets[:count], page.databytecounts[:count])
            grids.append(np.ones(count, bool) if is_raw(key) else np.all(spans, axis=0))
    if np.all(grids):
        return None
    present = np.reshape(grids, (-1, *shape)).all(axis=1)
    depth, *cell = (1, *key.shaped[2:4]) if is_raw(key) else segment_shape(key)
    grid = present.repeat(depth, axis=1)[:, : key.imagedepth].reshape(-1, *shape[2:])
    return partial(in_grid, grid, cell)


def read_whole(level: TiffPageSeries, leading: tuple[int, ...]) -> Array:
    """The level, ending in rows, columns and samples."""
    key = level.keyframe
    separate, depth, rows, columns, together = key.shaped
    if is_old_jpeg(key):
        data = Path(key.parent.filehandle.path).read_bytes()
        pages = [imagecodecs.tiff_decode(data, p.index, asrgb=True) for p in level if p is not None]
        return np.reshape(pages, (*leading, rows, columns, 4))[..., : separate * together]
    # tifffile reads segments in runs, and loses its place after one that has no bytes.
    if key.compression == COMPRESSION.LZW or has_packed_chroma(key) or cover(level):
        opened = OpenedFile(Path(key.parent.filehandle.path))
        opened.hold()
        return TiffLevel(opened, (0, 0), level, leading).read_whole()
    stored: Array = level.asarray().reshape(-1, separate, depth, rows, columns, together)
    return np.moveaxis(stored, 1, -1).reshape(*leading, rows, columns, separate * together)


def first_plane(level: TiffPageSeries) -> Array:
    check(level)
    return np.asarray(read_whole(level, (page_count(level) * level.keyframe.imagedepth,))[0])


@dataclass(frozen=True)
class _Page:
    opened: OpenedFile
    offsets: Sequence[int]
    counts: Sequence[int]
    jpeg_tables: bytes | None


_Index = tuple[TiffPage, Decoder, list[_Page | None]]


def _index(opened: OpenedFile, level: TiffPageSeries) -> _Index:
    """The page that describes a level, its decoder, and where each page's data lies."""
    key = level.keyframe
    files = {str(opened.path): opened}

    def file_of(page: TiffPage | TiffFrame) -> OpenedFile:
        path = page.parent.filehandle.path  # an OME-TIFF may be spread over several files
        if path not in files:
            files[path] = OpenedFile(Path(path))
        return files[path]

    if is_raw(key) and level.dataoffset is not None:
        starts = (level.dataoffset + n * key.nbytes for n in range(page_count(level)))
        return key, decoder(key), [_Page(file_of(key), (start,), (), None) for start in starts]
    return (
        key,
        decoder(key),
        [
            None
            if page is None or not any(page.dataoffsets)
            else _Page(file_of(page), page.dataoffsets, page.databytecounts, page.jpegtables)
            for page in level.pages
        ],
    )


class TiffLevel(FileTiles):
    """A level that decodes only the tiles or strips that a region touches."""

    def __init__(
        self,
        opened: OpenedFile,
        place: tuple[int, int],
        level: TiffPageSeries,
        leading: tuple[int, ...],
    ) -> None:
        key = level.keyframe
        separate, _, rows, columns, together = key.shaped
        _, height, width = segment_shape(key)
        sides = _RAW_TILE if is_raw(key) else (height * run_length(key), width)
        shape = (*leading, rows, columns, separate * together)
        tile = (*(1 for _ in leading), *sides, together)
        super().__init__(shape, level.dtype, tile, (opened.token, place))
        self.opened, self.place = opened, place
        opened.parsed[place] = _index(opened, level)

    def _parsed(self) -> _Index:
        if self.place not in self.opened.parsed:  # in another process
            from napari_colorspaces.io.tiff.series import all_series, open_tiff

            with open_tiff(self.opened.locate()) as file:
                level = all_series(file)[self.place[0]].levels[self.place[1]]
                correct_model(level.keyframe)
                self.opened.parsed[self.place] = _index(self.opened, level)
        index: _Index = self.opened.parsed[self.place]
        return index

    def decode(self, cell: Region) -> Array:
        with reading(self.opened.path):
            key, decode, pages = self._parsed()
            number, z = divmod(plane_number(cell, self.shape[:-3]), key.imagedepth)
            values = None
            if page := pages[number]:
                raw = is_raw(key)
                values = (
                    _raw_cell(key, page, z, cell)
                    if raw
                    else _coded_cell(key, decode, page, z, cell, self.tile[-3])
                )
            if values is None:
                return np.full(extent(cell), key.nodata, self.dtype)
            return values.reshape(extent(cell))


def _raw_cell(key: TiffPage, page: _Page, z: int, cell: Region) -> Array:
    rows, columns, samples = cell[-3:]
    _, depth, height, width, together = key.shaped
    stored = np.dtype(key.dtype).newbyteorder(key.parent.byteorder)
    pixel = together * stored.itemsize
    top = (samples.start * depth + z) * height
    count = (columns.stop - columns.start) * pixel
    spans = [
        (page.offsets[0] + ((top + row) * width + columns.start) * pixel, count)
        for row in range(rows.start, rows.stop)
    ]
    return np.frombuffer(b"".join(page.opened.fetch(spans)), stored)


def _coded_cell(
    key: TiffPage, decode: Decoder, page: _Page, z: int, cell: Region, tall: int
) -> Array | None:
    rows, columns, samples = cell[-3:]
    depth, height, width = segment_shape(key)
    _, layers, down, across = _grid(key)
    layer = samples.start * layers + z // depth
    first = (layer * down + rows.start // height) * across + columns.start // width
    run = range(first, first - (rows.start - rows.stop) // height)
    spans = [(page.offsets[number], page.counts[number]) for number in run]
    if not any(map(all, spans)):
        return None
    number = first if tall == height else layer * -(-key.imagelength // tall) + rows.start // tall
    values = decode(page.opened.fetch(spans), number, page.jpeg_tables)[z % depth]
    return np.asarray(values[: rows.stop - rows.start, : columns.stop - columns.start])
