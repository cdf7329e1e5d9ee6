"""A job, and the cache-sized blocks that it is run on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.raster import FLOAT_LIMIT, Raster, too_bright
from napari_colorspaces.core.engine.regions import Region, corner, extent, grow, within
from napari_colorspaces.core.kernels import packing

if TYPE_CHECKING:
    from napari_colorspaces.core.declaration.products import Product

Reach = int | tuple[int, int] | tuple[int, int, int]
"""Pixels needed around a pixel: on every side, in (rows, columns), or with planes before them."""
Index = tuple[int | slice, ...]

UNBOUNDED = 2**31
"""The reach of what needs whole planes."""

PLANES, STREAMING = 24, 2
"""Bytes of scratch for each pixel: of a job that holds a few float32 planes, or none."""

UNDIVIDED = 0
"""The scratch of a job that takes each task as one block."""

_BLOCK_BYTES = 1_200_000  # of scratch, to stay within a core's second-level cache
_BLOCK_COLUMNS = 768  # where there is a margin; without one, whole rows are faster


@dataclass(frozen=True)
class Job:
    """What an operator does to each block.

    `compute` returns one plane, or an array of planes, as large as the block; color is in
    fractions of white. Or it fills `block.out` itself, and returns None. `makes` refines what was
    declared. `unfitted` gives a color result before it is brought back into the RGB cube. The
    less `scratch` it needs for each pixel, the larger its blocks, and the less time Python takes.
    """

    compute: Callable[[Block], Array | None]
    reach: Reach = 0
    makes: Product | None = None
    unfitted: Callable[[Block], Array] | None = None
    scratch: int = PLANES
    shows: Raster | None = None


def showing(raster: Raster) -> Job:
    """The job whose result is a stage. If that is in memory, it is handed on with no copy."""

    def compute(block: Block) -> None:
        block.out[...] = block.of(raster).stored

    return Job(compute, scratch=STREAMING, shows=raster)


def margins(reach: Reach, ndim: int) -> tuple[int, ...]:
    """The reach along each of `ndim` axes."""
    given = (reach, reach) if isinstance(reach, int) else reach
    return (*[0] * ndim, *given)[-ndim:]


def _evenly(size: int, most: int) -> int:
    return math.ceil(size / math.ceil(size / most)) if size else 1


def block_shape(
    shape: tuple[int, ...], reach: tuple[int, ...], scratch: int = PLANES
) -> tuple[int, ...]:
    """Blocks that fit the cache, unless their margins would then be most of the work."""
    if scratch == UNDIVIDED:
        return tuple(max(1, size) for size in shape)
    columns = _evenly(shape[-1], max(_BLOCK_COLUMNS, 8 * reach[-1]) if any(reach) else 8192)
    rows = _evenly(
        shape[-2], max(_BLOCK_BYTES // scratch // columns, min(8 * reach[-2], 400 + 2 * reach[-2]))
    )
    planes = (_evenly(n, max(1, 4 * r)) for n, r in zip(shape[:-2], reach[:-2], strict=True))
    return (*planes, rows, columns)


class _Cut(NamedTuple):
    """A block along one axis: in the image without and with its margin, in the patch likewise, and
    its core within itself."""

    inner: slice
    region: slice
    place: slice | int
    held: slice | int
    core: slice


@lru_cache(1024)
def _cuts(start: int, stop: int, side: int, margin: int, size: int, kept: bool) -> list[_Cut]:
    """The blocks along one axis of a patch. An axis that is not `kept` is dropped by indexing."""
    first, cuts = max(start - margin, 0), []
    for at in range(start, stop, side):
        end = min(at + side, stop)
        low, high = max(at - margin, 0), min(end + margin, size)
        place = slice(at - start, end - start) if kept else at - start
        held = slice(low - first, high - first) if kept else low - first
        cuts.append(_Cut(slice(at, end), slice(low, high), place, held, slice(at - low, end - low)))
    return cuts


class Patch:
    """One task's part of an image, with its margin, read once and handed out in blocks."""

    def __init__(
        self, raster: Raster, region: Region, reach: Reach, pixels: Array | None = None
    ) -> None:
        self.raster = raster
        self.region = region
        self.reach = margins(reach, len(region))
        self.outer = grow(region, self.reach, raster.shape) if any(self.reach) else region
        self.axes = 3 if any(self.reach[:-2]) else 2
        self._read = {} if pixels is None else {raster: pixels}

    def pixels(self, raster: Raster) -> Array:
        """All that the patch covers of a raster, whose one plane may serve several."""
        if (pixels := self._read.get(raster)) is None:
            pixels = raster.read(self.outer)
            if len(raster.shape) < len(self.outer):
                pixels = np.broadcast_to(pixels, (*extent(self.outer), raster.channels))
            self._read[raster] = pixels
        return pixels

    def indices(self, inner: Region, region: Region) -> tuple[Index, Index, Region]:
        """A block's `place`, its place among the `pixels`, and its `core`."""
        place, held = within(inner, self.region), within(region, self.outer)
        planes = corner(place[: -self.axes]), corner(held[: -self.axes])
        return (
            planes[0] + place[-self.axes :],
            planes[1] + held[-self.axes :],
            within(inner, region),
        )

    def blocks(self, scratch: int) -> Iterator[Block]:
        sides, planes = (
            block_shape(extent(self.region), self.reach, scratch),
            len(self.region) - self.axes,
        )
        along = zip(self.region, sides, self.reach, self.raster.shape, strict=True)
        by_axis = [
            _cuts(
                span.start, span.stop, side if axis >= planes else 1, margin, size, axis >= planes
            )
            for axis, (span, side, margin, size) in enumerate(along)
        ]
        for cuts in product(*by_axis):
            inner, region, place, held, core = zip(*cuts, strict=True)
            yield Block(self, self.raster, inner, region, None, (place, held, core))


class Block:
    """A piece of one plane, with the job's reach around it as far as the image goes.

    So a filter that repeats the block's border pixels repeats the image's. A job that reaches
    across planes gets blocks with a leading axis of planes.

    Attributes
    ----------
    stored
        The pixels as the image holds them, channels last, with alpha.
    region, inner
        Where the block lies in the image, with and without its margin.
    core, place
        The index of the part without the margin: in the block, and in its task's result.
    out
        Where the core's result goes, channels last, without alpha.
    """

    out: Array

    def __init__(
        self,
        patch: Patch,
        raster: Raster,
        inner: Region,
        region: Region,
        stored: Array | None = None,
        indices: tuple[Index, Index, Region] | None = None,
    ) -> None:
        self._patch = patch
        self._raster = raster
        self.white = raster.white
        self.inner = inner
        self.region = region
        self._indices = indices or patch.indices(inner, region)
        self._stored = stored
        self._pixels: Array | None = None
        self.shape = extent(region[-patch.axes :]) if stored is None else stored.shape[:-1]
        self.place, self._held, core = self._indices
        self.core = core[-len(self.shape) :]

    @property
    def plane(self) -> tuple[int, ...]:
        """The block's index along the leading axes."""
        return tuple(span.start for span in self.inner[:-2])

    # Not `cached_property`: before Python 3.12 it holds one lock for all instances.
    @property
    def stored(self) -> Array:
        # Read when asked for, so that a slide is not decoded where a mask marks nothing.
        if self._stored is None:
            self._stored = self._patch.pixels(self._raster)[self._held]
        return self._stored

    @property
    def pixels(self) -> Array:
        """The pixels for a kernel: no alpha, contiguous rows, and uint8, uint16 or float32."""
        if self._pixels is None:
            stored = self.stored
            if self._raster.is_view and stored.shape[-1] == 1:
                stored = np.broadcast_to(stored, (*self.shape, 3))
            self._pixels = packing.for_kernels(stored)
            if self._raster.unchecked and packing.exceeds(self._pixels, FLOAT_LIMIT):
                raise too_bright(self._raster.dtype)
        return self._pixels

    def rgb(self) -> Array:
        """New float32 planes (3, rows, columns), as fractions of white."""
        return packing.unpack(self.pixels, self.white)

    def gray(self) -> Array:
        """A new float32 plane of a gray image, as fractions of white."""
        plane: Array = np.divide(self.pixels[..., 0], np.float32(self.white), dtype=np.float32)
        return plane

    @property
    def is_complete(self) -> bool:
        """Whether every pixel is sure to count, by its type alone."""
        return self._raster.channels != 4 and self._raster.dtype.kind in "bui"

    def counted(self, mask: Raster | None = None) -> Array:
        """Where the pixels count: not NaN, not fully transparent, and inside the mask."""
        keep = np.ones(self.shape, bool) if mask is None else self.of(mask).stored[..., 0] != 0
        if mask is not None and not keep.any():
            return keep  # with no need to read the image
        if self.stored.shape[-1] == 4:
            keep &= self.stored[..., 3] != 0
        if self.stored.dtype.kind not in "bu" and not (finite := np.isfinite(self.pixels)).all():
            keep &= finite.all(axis=-1)
        return keep

    def of(self, other: Raster) -> Block:
        """The same block of an aligned image."""
        return Block(self._patch, other, self.inner, self.region, None, self._indices)

    def part(self, inner: Region, region: Region) -> Block:
        """A smaller block within this one, without and with its margin."""
        return Block(self._patch, self._raster, inner, region)

    def holding(self, values: Array) -> Block:
        """A block in the same place with other values, channels last, whose white is 1."""
        return Block(
            self._patch, Raster(values, -1), self.inner, self.region, values, self._indices
        )
