"""What was never scanned: transparent in a color picture, and NaN in a gray one."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    extent,
    read_region,
    split,
    whole,
    within,
)
from napari_colorspaces.io.lazy.tiles import plane_number

Cover = Callable[[int, Array, Array], Array]
"""From a plane's number and some of its rows and columns, ascending, to where there is data."""


def in_grid(grid: Array, cell: Sequence[int], plane: int, rows: Array, columns: Array) -> Array:
    """The cover of the cells that are true in a grid for each plane."""
    rows, columns = rows // cell[0], columns // cell[1]
    near = grid[plane, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    if near.all() or not near.any():
        return np.asarray(near.all())
    return np.asarray(near.take(rows - rows[0], 0).take(columns - columns[0], 1))


def in_boxes(boxes: Sequence[Array], plane: int, rows: Array, columns: Array) -> Array:
    """The cover of each plane's boxes, which are rows of top, left, bottom and right."""
    seen = np.zeros((len(rows), len(columns)), bool)
    down, across = (
        rows.searchsorted(boxes[plane][:, ::2]),
        columns.searchsorted(boxes[plane][:, 1::2]),
    )
    near = (down[:, 0] < down[:, 1]) & (across[:, 0] < across[:, 1])
    for (top, bottom), (left, right) in zip(down[near], across[near], strict=True):
        seen[top:bottom, left:right] = True
    return seen


def leaves_gaps(boxes: Array, rows: int, columns: int) -> bool:
    """A gap's first pixel lies at an edge of the plane or just past a box, so only those count."""
    down, across = (
        np.unique([0, *ends[ends < size]])
        for ends, size in zip(boxes.T[2:], (rows, columns), strict=True)
    )
    bands = np.array_split(down, 1 + len(down) // 256)
    return not all(in_boxes([boxes], 0, band, across).all() for band in bands)


class _Scanned(Reader):
    def __init__(self, shape: Sequence[int], finest: Sequence[int], cover: Cover) -> None:
        super().__init__((*shape[:-1], 1), bool)
        self.finest, self.cover = finest[-3:-1], cover

    def read(self, region: Region) -> Array:
        rows, columns = (
            (2 * np.arange(span.start, span.stop) + 1) * full // (2 * size)
            for span, full, size in zip(region[-3:-1], self.finest, self.shape[-3:-1], strict=True)
        )
        seen = np.empty(extent(region), bool)
        for plane in split(region, (*(1 for _ in region[:-3]), *self.shape[-3:])):
            number = plane_number(plane, self.shape[:-3])
            seen[within(plane, region)] = self.cover(number, rows, columns)[..., None]
        return seen


def scanned_levels(levels: Sequence[Indexable], cover: Cover) -> list[Indexable]:
    """Where each level has data, as one sample. The finest decides: scanners fill in the rest."""
    return [_Scanned(level.shape, levels[0].shape, cover) for level in levels]


class _Gapped(Reader):
    def __init__(
        self, source: Indexable, scanned: Indexable, alpha: int | None, opaque: float | None
    ) -> None:
        samples = source.shape[-1] + (opaque is not None)
        dtype = np.result_type(source.dtype, np.float32) if alpha is None else source.dtype
        super().__init__((*source.shape[:-1], samples), dtype)
        self.source, self.scanned, self.alpha, self.opaque = source, scanned, alpha, opaque

    def read(self, region: Region) -> Array:
        stored = read_region(self.source, (*region[:-1], slice(0, self.source.shape[-1])))
        seen = read_region(self.scanned, (*region[:-1], slice(0, self.scanned.shape[-1]))).all(-1)
        if self.alpha is not None and self.opaque is not None:
            values = np.insert(stored, self.alpha, self.opaque, axis=-1)
        else:
            values = stored.astype(self.dtype)
        values[~seen] = np.nan if self.alpha is None else 0
        return values[..., region[-1]]


def with_gaps(
    array: Indexable, scanned: Indexable, alpha: int | None, opaque: float | None
) -> Indexable:
    """The array with its gaps marked in the sample `alpha`, or else by NaN.

    If `opaque` is given, the array has no such sample yet, and gets one with that value.
    """
    reader = _Gapped(array, scanned, alpha, opaque)
    return reader.read(whole(reader.shape)) if isinstance(array, np.ndarray) else reader
