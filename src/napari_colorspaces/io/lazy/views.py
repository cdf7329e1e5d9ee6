"""Rearrangements that are immediate for an array in memory and lazy for anything else."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from uuid import uuid4

import numpy as np

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    as_dask,
    extent,
    read_region,
    split,
    unwrap,
    whole,
    within,
)
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.io.lazy.tiles import Tiled

BLOCK = 1024
"""The side of the pieces in which lazy data is handed out and saved."""

Conversion = Callable[[Array], Array]
"""A function of each pixel's samples, which are the last axis. It must be picklable."""

# For each EXIF orientation: whether to swap rows with columns, and then to reverse each.
_TURNS = {
    2: (False, False, True),
    3: (False, True, True),
    4: (False, True, False),
    5: (True, False, False),
    6: (True, False, True),
    7: (True, True, True),
    8: (True, True, False),
}


def block_shape(
    ndim: int, samples: Sequence[int], sides: Sequence[int] = (BLOCK, BLOCK)
) -> tuple[int, ...]:
    """A piece of one plane with all its samples; `samples` is empty if there is no such axis."""
    return (1,) * (ndim - 2 - len(samples)) + tuple(sides) + tuple(samples)


def published(array: Indexable, *, color: bool, tile: Sequence[int] = (1, 1)) -> Indexable:
    """The array as users get it: NumPy as it is, a reader as dask in chunks of whole tiles."""
    if isinstance(array, np.ndarray):
        return array
    sides = [BLOCK if side > 4 * BLOCK else side * max(round(BLOCK / side), 1) for side in tile]
    chunks = block_shape(len(array.shape), array.shape[-1:] if color else (), sides)
    lazy: Indexable = as_dask(array, chunks)
    return lazy


class _Mapped(Reader):
    def __init__(self, source: Indexable, convert: Conversion) -> None:
        sample = convert(np.zeros((1, 1, source.shape[-1]), source.dtype))
        super().__init__((*source.shape[:-1], sample.shape[-1]), sample.dtype)
        self.source, self.convert = source, convert

    def read(self, region: Region) -> Array:
        stored = read_region(self.source, (*region[:-1], slice(0, self.source.shape[-1])))
        return self.convert(stored)[..., region[-1]]


def mapped(array: Indexable, convert: Conversion) -> Indexable:
    """The array with every pixel converted."""
    reader = _Mapped(unwrap(array), convert)
    if not isinstance(array, np.ndarray):
        return reader
    values = np.empty(reader.shape, reader.dtype)
    regions = split(whole(array.shape[:-1]), block_shape(array.ndim - 1, ()))
    blocks = spread(convert, [array[region] for region in regions], "Converting")
    for region, block in zip(regions, blocks, strict=True):
        values[region] = block
    return values


class _Picked(Reader):
    def __init__(self, source: Indexable, axis: int, index: int) -> None:
        super().__init__(source.shape[:axis] + source.shape[axis + 1 :], source.dtype)
        self.source, self.axis, self.index = source, axis, index

    def read(self, region: Region) -> Array:
        wider = (*region[: self.axis], slice(self.index, self.index + 1), *region[self.axis :])
        return read_region(self.source, wider).squeeze(self.axis)


def picked(array: Indexable, axis: int, index: int) -> Indexable:
    """One position along an axis, which is dropped."""
    axis %= len(array.shape)
    if isinstance(array, np.ndarray):
        return np.asarray(array[(slice(None),) * axis + (index,)])
    return _Picked(array, axis, index)


class _Joined(Reader):
    def __init__(self, sources: Sequence[Indexable]) -> None:
        super().__init__((*sources[0].shape[:-1], len(sources)), sources[0].dtype)
        self.sources = sources

    def read(self, region: Region) -> Array:
        parts = [read_region(one, (*region[:-1], slice(0, 1))) for one in self.sources[region[-1]]]
        return np.concatenate(parts, axis=-1)


def joined(array: Indexable, axis: int, indices: Sequence[int]) -> Indexable:
    """Positions along a leading axis of an array with one sample, as the samples."""
    reader = _Joined([picked(array, axis, index) for index in indices])
    return reader.read(whole(reader.shape)) if isinstance(array, np.ndarray) else reader


def swaps_axes(orientation: int) -> bool:
    return orientation in _TURNS and _TURNS[orientation][0]


def _turn(values: Array, orientation: int) -> Array:
    swap, up, left = _TURNS[orientation]
    values = values.swapaxes(-3, -2) if swap else values
    return values[..., :: -1 if up else 1, :: -1 if left else 1, :]


class _Oriented(Reader):
    def __init__(self, source: Indexable, orientation: int) -> None:
        *leading, rows, columns, samples = source.shape
        plane = (columns, rows) if swaps_axes(orientation) else (rows, columns)
        super().__init__((*leading, *plane, samples), source.dtype)
        self.source, self.orientation = source, orientation

    def read(self, region: Region) -> Array:
        swap, *flips = _TURNS[self.orientation]
        spans = [
            slice(size - span.stop, size - span.start) if flip else span
            for span, size, flip in zip(region[-3:-1], self.shape[-3:-1], flips, strict=True)
        ]
        stored = (*region[:-3], *(spans[::-1] if swap else spans), region[-1])
        return _turn(read_region(self.source, stored), self.orientation)


def oriented(array: Indexable, orientation: int) -> Indexable:
    """An array that ends in rows, columns and samples, set upright."""
    if orientation not in _TURNS:
        return array
    if isinstance(array, np.ndarray):
        return _turn(array, orientation)
    return _Oriented(array, orientation)


class _Stacked(Reader):
    def __init__(self, sources: Sequence[Indexable]) -> None:
        super().__init__((len(sources), *sources[0].shape), sources[0].dtype)
        self.sources = [unwrap(source) for source in sources]

    def read(self, region: Region) -> Array:
        return np.stack([read_region(source, region[1:]) for source in self.sources[region[0]]])


def stacked(arrays: Sequence[Indexable]) -> Indexable:
    """Arrays of one shape and dtype along a new first axis."""
    in_memory = [array for array in arrays if isinstance(array, np.ndarray)]
    return np.stack(in_memory) if len(in_memory) == len(arrays) else _Stacked(arrays)


class Thinned(Tiled):
    """Every `step`-th row and column: a stand-in for a pyramid level that a file lacks."""

    def __init__(self, source: Indexable, step: int) -> None:
        *leading, rows, columns, samples = source.shape
        shape = (*leading, -(-rows // step), -(-columns // step), samples)
        tile = block_shape(len(shape), [samples], (BLOCK // 4, BLOCK))
        super().__init__(shape, source.dtype, tile, uuid4().hex)
        self.source, self.step = source, step

    def decode(self, cell: Region) -> Array:
        values, step = np.empty(extent(cell), self.dtype), self.step
        side = max(BLOCK // step, 1)
        for piece in split(cell, block_shape(self.ndim, self.shape[-1:], (side, side))):
            spans = (slice(s.start * step, (s.stop - 1) * step + 1) for s in piece[-3:-1])
            full = read_region(self.source, (*piece[:-3], *spans, piece[-1]))
            values[within(piece, cell)] = full[..., ::step, ::step, :]
        return values
