"""Lazy arrays that are read one region at a time.

A file's tiles and an operator's lazy result are both *readers*: objects with a shape and a dtype
that can produce any region. Users get them wrapped as dask arrays. Our own code unwraps them again,
so that a chain of operators reads just a tile and its margin, not the eight chunks around it, and
pays nothing for a graph of the whole slide.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from itertools import product
from typing import Any
from uuid import uuid4
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array, Indexable

Region = tuple[slice, ...]

_readers: WeakValueDictionary[str, Indexable] = WeakValueDictionary()


class Reader:
    """Base of our readers: a subclass gives `read`, and this class the rest of basic indexing."""

    def __init__(self, shape: Sequence[int], dtype: DTypeLike) -> None:
        self.shape = tuple(shape)
        self.ndim = len(self.shape)
        self.dtype = np.dtype(dtype)

    def read(self, region: Region) -> Array:
        """The values in a non-empty region: a slice of step 1, within bounds, for every axis."""
        raise NotImplementedError

    def __getitem__(self, index: Any) -> Array:
        index = index if isinstance(index, tuple) else (index,)
        index += (slice(None),) * (self.ndim - len(index))
        picks = [range(size)[entry] for size, entry in zip(self.shape, index, strict=True)]
        spans = [pick if isinstance(pick, range) else range(pick, pick + 1) for pick in picks]
        if not all(spans):
            return np.empty([len(pick) for pick in picks if isinstance(pick, range)], self.dtype)
        region = tuple(slice(min(s[0], s[-1]), max(s[0], s[-1]) + 1) for s in spans)
        steps = tuple(slice(None, None, p.step) if isinstance(p, range) else 0 for p in picks)
        return self.read(region)[steps]


class Computed(Reader):
    """Channels last. `make` gives all of them, for a region of the other axes."""

    def __init__(
        self, shape: Sequence[int], dtype: DTypeLike, make: Callable[[Region], Array]
    ) -> None:
        super().__init__(shape, dtype)
        self._make = make

    def read(self, region: Region) -> Array:
        return self._make(region[:-1])[..., region[-1]]


def is_dask(array: object) -> bool:
    module = sys.modules.get("dask.array")  # not imported: that takes a quarter of a second
    return isinstance(array, getattr(module, "Array", ()))


def as_dask(reader: Indexable, chunks: Any) -> Any:
    """A reader (a `Reader` or a Zarr array) as a dask array that `unwrap` can undo."""
    import dask.array as da

    name = f"colorspaces-{uuid4().hex}"
    _readers[name] = reader
    meta = np.empty((0,) * len(reader.shape), reader.dtype)
    return da.from_array(reader, chunks, name=name, fancy=False, meta=meta)


def unwrap(array: Any) -> Any:
    """The reader behind an array from `as_dask`; any other array as it is."""
    return _readers.get(array.name, array) if is_dask(array) else array


def read_region(array: Indexable, region: Region) -> Array:
    """A region of any kind of array, computed in this thread."""
    if type(array) is np.ndarray:
        return array[region]
    part = unwrap(array)[region]
    if is_dask(part):
        # Chunks that live on a cluster can only be fetched through its scheduler.
        remote = "distributed" in sys.modules and import_module("distributed").futures_of(part)
        part = part.compute(scheduler=None if remote else "synchronous")
    return np.asarray(part)


def whole(shape: Sequence[int]) -> Region:
    return tuple([slice(0, size) for size in shape])


def plane_region(number: int, shape: Sequence[int]) -> Region:
    """All of one plane, which is counted through the whole stack."""
    indices = np.unravel_index(number, (1, *shape[:-2]))[1:]
    return (*(slice(int(at), int(at) + 1) for at in indices), *whole(shape[-2:]))


def corner(region: Region) -> tuple[int, ...]:
    return tuple(span.start for span in region)


def extent(region: Region) -> tuple[int, ...]:
    return tuple([span.stop - span.start for span in region])


def split(region: Region, tile: Sequence[int]) -> list[Region]:
    """Tiles that cover a region, in C order; the last along each axis may be smaller."""
    cuts = (
        [slice(at, min(at + size, span.stop)) for at in range(span.start, span.stop, size)]
        for span, size in zip(region, tile, strict=True)
    )
    return list(product(*cuts))


def grow(region: Region, margins: Sequence[int], shape: Sequence[int]) -> Region:
    """The region with a margin on each axis, as far as the array goes."""
    return tuple(
        slice(max(span.start - margin, 0), min(span.stop + margin, size))
        for span, margin, size in zip(region, margins, shape, strict=True)
    )


def overlap(one: Region, other: Region) -> Region:
    """What two regions share, which may be empty."""
    starts = map(max, corner(one), corner(other))
    spans = zip(starts, one, other, strict=True)
    return tuple(slice(start, max(start, min(a.stop, b.stop))) for start, a, b in spans)


def within(region: Region, outer: Region) -> Region:
    """The region, counted from the corner of one that holds it."""
    return tuple(
        slice(span.start - base.start, span.stop - base.start)
        for span, base in zip(region, outer, strict=True)
    )
