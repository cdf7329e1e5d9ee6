"""Running a job on a raster: now on threads, or lazily."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array, DType
from napari_colorspaces.core.engine.blocks import (
    UNBOUNDED,
    Job,
    Patch,
    block_shape,
    margins,
    showing,
)
from napari_colorspaces.core.engine.chunks import Overlapped, chunk_shape, detached
from napari_colorspaces.core.engine.memory import Recent, require_memory
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    as_dask,
    corner,
    extent,
    is_dask,
    split,
    unwrap,
    whole,
    within,
)
from napari_colorspaces.core.engine.stages import Staged
from napari_colorspaces.core.engine.workers import serial, spread_here, thread_count
from napari_colorspaces.core.kernels import packing

_TASK_PIXELS = 2**20
_FEWEST_PIXELS = 2**15  # that are worth waking a thread for
_UNBOUNDED_BYTES = 64  # for each pixel, of an operator that holds whole planes


def tasks(region: Region, reach: tuple[int, ...], pixels: int, scratch: int) -> list[Region]:
    """A region in parts of whole blocks, with about `pixels` in each."""
    shape = extent(region)
    sides = list(block_shape(shape, reach, scratch))
    if math.prod(sides) > 1.5 * pixels and 16 * reach[-2] < sides[-2] and scratch:
        sides[-2] = -(-sides[-2] // round(math.prod(sides) / pixels))  # or a thread would be idle
    for axis in reversed(range(len(shape))):
        steps = -(-shape[axis] // sides[axis])
        parts = -(-steps // max(1, round(pixels / math.prod(sides))))
        sides[axis] = max(1, min(shape[axis], sides[axis] * -(-steps // max(parts, 1))))
    return split(region, sides)


@dataclass(frozen=True, eq=False)
class Work:
    """A job, the raster that it is for, and the form of its result.

    Color has the raster's dtype and white level, unless `stored_as` is given.
    """

    job: Job
    raster: Raster
    channels: int
    stored_as: DTypeLike | None
    is_color: bool = False

    @property
    def dtype(self) -> DType:
        return self.raster.dtype if self.stored_as is None else np.dtype(self.stored_as)

    @property
    def reach(self) -> tuple[int, ...]:
        return margins(self.job.reach, len(self.raster.shape))

    def _allocate(self, region: Region, planar: bool) -> Array:
        if planar:
            planes = np.empty((self.channels, *extent(region)), self.dtype)
            return planes.transpose(*range(1, planes.ndim), 0)
        return np.empty((*extent(region), self.channels), self.dtype)

    def now(self, region: Region, planar: bool = False, parts: list[Region] | None = None) -> Array:
        """The result in a region, channels last; `planar` keeps each channel contiguous."""
        shown = self.job.shows
        if shown and shown.in_memory and (shown.dtype, shown.shape) == (self.dtype, extent(region)):
            return shown.read(region)
        result = self._allocate(region, planar)

        def run(part: Region) -> None:
            self._fill(Patch(self.raster, part, self.job.reach), result[within(part, region)])

        share = min(
            max(math.prod(result.shape[:-1]) // thread_count(), _FEWEST_PIXELS), _TASK_PIXELS
        )
        spread_here(run, parts or tasks(region, self.reach, share, self.job.scratch), "Computing")
        return result

    def _fill(self, patch: Patch, result: Array) -> None:
        """`result` has the shape of the patch's region, channels last."""
        as_stored = self.is_color and self.stored_as is None
        white = self.raster.white if as_stored else 1.0
        has_alpha = self.is_color and self.raster.channels == 4
        has_alpha &= self.job.shows is None or self.job.shows.channels != 4  # which has its own
        for block in patch.blocks(self.job.scratch):
            target = result[block.place]
            block.out = np.empty((*target.shape[:-1], 3), target.dtype) if has_alpha else target
            planes = self.job.compute(block)
            gives_alpha = has_alpha and planes is not None and planes.shape == (4, *block.shape)
            if planes is not None:
                out = target if gives_alpha else block.out
                packing.pack(planes.reshape(-1, *block.shape), block.core, white, out)
            if has_alpha and not gives_alpha:
                packing.copy_channels(block.out, target)
                alpha = block.stored[block.core][..., 3]
                target[..., 3] = alpha if as_stored else alpha / block.white

    def alone(self, region: Region, pixels: Array | None = None) -> Array:
        """The result in a region, in this thread: for tasks of dask's or of a writer's."""
        result = self._allocate(region, planar=False)
        with serial():
            self._fill(Patch(self.raster, region, self.job.reach, pixels), result)
        return result

    def lazily(self, apart: bool) -> list[Any]:
        """The result as one dask array with channels last, or `apart`, as one for each channel."""
        self._refuse_beyond_memory()
        if is_dask(self.raster.array) and not self.job.shows:
            work = replace(self, raster=detached(self.raster))
            result = Overlapped(self.raster, self.reach).map(work.alone, self.channels, self.dtype)
            return [result[..., band] for band in range(self.channels)] if apart else [result]
        chunks = chunk_shape(self.raster, self.reach)
        planes: Recent[Array] = Recent(1)
        if apart:
            return [as_dask(_Result(self, band, planes), chunks) for band in range(self.channels)]
        return [as_dask(_Result(self, None, planes), (*chunks, self.channels))]

    def _refuse_beyond_memory(self) -> None:
        if UNBOUNDED not in self.reach:
            return
        held = math.prod(n for n, reach in zip(self.raster.shape, self.reach, strict=True) if reach)
        require_memory(
            _UNBOUNDED_BYTES * held,
            f"With these settings a pixel can depend on any other, so all {held:,} must be in "
            "memory at once.",
            "Crop the image, or use a coarser level of it.",
        )


class _Result(Reader):
    """A lazy result: all its channels, or one `band` of them."""

    def __init__(self, work: Work, band: int | None, planes: Recent[Array]) -> None:
        channels = (work.channels,) if band is None else ()
        super().__init__((*work.raster.shape, *channels), work.dtype)
        self._work = work
        self._band = band
        self._planes = planes

    def read(self, region: Region) -> Array:
        work = self._work
        pixels = region[: len(work.reach)]
        channels = region[-1] if self._band is None else self._band
        if UNBOUNDED not in work.reach:
            return work.alone(pixels)[..., channels]
        spans = zip(pixels, whole(work.raster.shape), work.reach, strict=True)
        held = tuple(full if reach else span for span, full, reach in spans)
        # Kept, or a writer would compute the whole plane again for each of its tiles.
        result = self._planes.get((corner(held), extent(held)), lambda: work.alone(held))
        return result[within(pixels, held)][..., channels]


def picked_levels(finest: Any, sizes: list[tuple[int, ...]], has_channels: bool) -> list[Any]:
    """Coarser levels of a lazy result, of these rows and columns, each picked from the last."""
    raster = Raster(unwrap(finest), finest.ndim - 1 if has_channels else None)
    levels = []
    for size in sizes:
        picked = raster.resized(size[0], size[1])
        shape = (*picked.shape, picked.channels)
        tile = chunk_shape(picked, (0,) * len(picked.shape))
        raster = Raster(Staged(shape, picked.dtype, tile, picked.read), len(picked.shape))
        work = Work(showing(raster), raster, raster.channels, raster.dtype)
        levels += work.lazily(not has_channels)
    return levels
