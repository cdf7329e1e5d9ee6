"""Running a job on a raster: now on threads, or lazily."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.products import Product
from napari_colorspaces.core.engine.blocks import UNBOUNDED, Job, Patch, block_shape, fill, margins
from napari_colorspaces.core.engine.chunks import Overlapped, chunk_shape, detached
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    as_dask,
    extent,
    is_dask,
    split,
    whole,
    within,
)
from napari_colorspaces.core.engine.workers import running_on, serial, spread

_TASK_PIXELS = 2**20
_UNBOUNDED_BYTES = 64  # for each pixel, of an operator that holds whole planes


def tasks(region: Region, reach: tuple[int, ...], pixels: int, scratch: int) -> list[Region]:
    """A region in parts of whole blocks, with about `pixels` in each."""
    *planes, rows, columns = block_shape(extent(region), reach, scratch)
    columns *= max(1, pixels // (rows * columns))
    rows *= max(1, pixels // (rows * max(1, min(columns, extent(region)[-1]))))
    return split(region, (*planes, rows, columns))


@dataclass(frozen=True, eq=False)
class Work:
    """A job, what it makes, and the raster that it is for."""

    job: Job
    makes: Product
    raster: Raster

    @property
    def channels(self) -> int:
        if self.makes.kind == "color":
            return max(self.raster.channels, self.makes.channels)
        return len(self.makes.bands)

    @property
    def dtype(self) -> np.dtype[Any]:
        dtype: np.dtype[Any] = np.dtype(self.makes.dtype or self.raster.dtype)
        return dtype

    @property
    def reach(self) -> tuple[int, ...]:
        return margins(self.job.reach, len(self.raster.shape))

    def _allocate(self, region: Region, planar: bool) -> Array:
        if planar:
            return np.moveaxis(np.empty((self.channels, *extent(region)), self.dtype), 0, -1)
        return np.empty((*extent(region), self.channels), self.dtype)

    def now(self, region: Region, planar: bool = False) -> Array:
        """The result in a region, channels last; `planar` keeps each channel contiguous."""
        result = self._allocate(region, planar)

        def run(part: Region) -> None:
            patch = Patch(self.raster, part, self.job.reach)
            fill(self.job, self.makes, patch, result[within(part, region)])

        with running_on(None):
            for _ in spread(
                run, tasks(region, self.reach, _TASK_PIXELS, self.job.scratch), "Computing"
            ):
                pass
        return result

    def alone(self, region: Region, pixels: Array | None = None) -> Array:
        """The result in a region, in this thread: for tasks of dask's or of a writer's."""
        result = self._allocate(region, planar=False)
        with serial():
            fill(self.job, self.makes, Patch(self.raster, region, self.job.reach, pixels), result)
        return result

    def lazily(self, apart: bool) -> list[Any]:
        """The result as one dask array with channels last, or `apart`, as one for each channel."""
        self._refuse_beyond_memory()
        if is_dask(self.raster.array):
            work = replace(self, raster=detached(self.raster))
            result = Overlapped(self.raster, self.reach).map(work.alone, self.channels, self.dtype)
            return [result[..., band] for band in range(self.channels)] if apart else [result]
        chunks = chunk_shape(self.raster, self.reach)
        if apart:
            return [as_dask(_Result(self, band), chunks) for band in range(self.channels)]
        return [as_dask(_Result(self, None), (*chunks, self.channels))]

    def _refuse_beyond_memory(self) -> None:
        if UNBOUNDED not in self.reach:
            return
        import psutil

        held = [n for n, reach in zip(self.raster.shape, self.reach, strict=True) if reach]
        needed, free = _UNBOUNDED_BYTES * math.prod(held), psutil.virtual_memory().available
        if needed > free:
            raise ValueError(
                f"With these settings a pixel can depend on any other, so all {math.prod(held):,} "
                f"must be in memory at once. That takes about {needed / 1e9:.0f} GB, and "
                f"{free / 1e9:.0f} GB is free. Crop the image, or use a coarser level of it."
            )


class _Result(Reader):
    """A lazy result: all its channels, or one `band` of them."""

    def __init__(self, work: Work, band: int | None) -> None:
        channels = (work.channels,) if band is None else ()
        super().__init__((*work.raster.shape, *channels), work.dtype)
        self._work = work
        self._band = band

    def read(self, region: Region) -> Array:
        work = self._work
        pixels = region[: len(work.reach)]
        channels = region[-1] if self._band is None else self._band
        if UNBOUNDED not in work.reach:
            return work.alone(pixels)[..., channels]
        spans = zip(pixels, whole(work.raster.shape), work.reach, strict=True)
        held = tuple(full if reach else span for span, full, reach in spans)
        result = _whole_planes(work, tuple((span.start, span.stop) for span in held))
        return result[within(pixels, held)][..., channels]


@lru_cache(1)
def _whole_planes(work: Work, bounds: tuple[tuple[int, int], ...]) -> Array:
    # Kept, or a writer would compute the whole plane again for each of its tiles.
    return work.alone(tuple(slice(*ends) for ends in bounds))
