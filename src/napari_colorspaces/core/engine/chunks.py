"""The chunks of lazy results, and the way through dask arrays that others made.

Such an array has no reader to ask for a region, so our tasks join its graph instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar
from uuid import uuid4

import numpy as np

from napari_colorspaces.core.arrays import Array, DType
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Reader, Region
from napari_colorspaces.core.engine.workers import thread_count
from napari_colorspaces.core.progress import report

Value = TypeVar("Value")
_CHUNK_SIDE = 1024


def chunk_shape(raster: Raster, reach: tuple[int, ...]) -> tuple[int, ...]:
    """Chunks for a result that is computed by region, whatever the source's own are."""
    least = (*[1] * (len(reach) - 2), _CHUNK_SIDE, _CHUNK_SIDE)
    sizes = zip(raster.shape, reach, least, strict=True)
    return tuple(max(1, min(size, max(side, 4 * margin))) for size, margin, side in sizes)


def detached(raster: Raster) -> Raster:
    """A raster's description without its graph, which a task must not carry along."""
    return replace(raster, array=Reader(raster.array.shape, raster.array.dtype))


def _on_chunk(
    function: Callable[[Region, Array], Value],
    ends: list[list[int]],
    pixels: Array,
    block_id: tuple[int, ...],
) -> Value:
    places = zip(ends, block_id[:-1], strict=True)
    return function(tuple(slice(cuts[at], cuts[at + 1]) for cuts, at in places), pixels)


class Overlapped:
    """A dask array's chunks, each with all its channels and a margin."""

    def __init__(self, raster: Raster, reach: tuple[int, ...]) -> None:
        import dask.array as da

        axis = raster.channel_axis
        given: Any = raster.array
        array = given[..., None] if axis is None else da.moveaxis(given, axis, -1)
        self._chunks = [
            da.overlap.ensure_minimum_chunksize(max(1, margin), [n for n in sizes if n])
            if margin < size
            else (size,)
            for size, margin, sizes in zip(raster.shape, reach, array.chunks[:-1], strict=True)
        ]
        depth = {axis: reach[axis] for axis, sizes in enumerate(self._chunks) if len(sizes) > 1}
        self._array = array.rechunk((*self._chunks, -1))
        if any(depth.values()):
            self._array = da.overlap.overlap(self._array, depth, "none", allow_rechunk=False)
        self._ends = [[0, *accumulate(sizes)] for sizes in self._chunks]

    def map(self, function: Callable[[Region, Array], Array], channels: int, dtype: DType) -> Any:
        """An array of what `function` makes of each chunk's region and its pixels."""
        return self._array.map_blocks(
            partial(_on_chunk, function, self._ends),
            chunks=(*self._chunks, (channels,)),
            meta=np.empty((0,) * self._array.ndim, dtype),
            name=f"colorspaces-{uuid4().hex}",
        )

    def results(self, function: Callable[[Region, Array], Value], stage: str) -> Iterator[Value]:
        """What `function` finds in each chunk, computed a few at a time, with progress."""
        import dask

        call = dask.delayed(partial(_on_chunk, function, self._ends), name=f"gather-{uuid4().hex}")
        chunks = list(np.ndenumerate(self._array.to_delayed()))
        batch = 8 * thread_count()
        for done in range(0, len(chunks), batch):
            report(stage, done, len(chunks))
            yield from dask.compute(*(call(chunk, at) for at, chunk in chunks[done : done + batch]))
        report(stage, len(chunks), len(chunks))
