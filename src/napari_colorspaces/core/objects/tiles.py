"""What grains and nuclei share: samples to find their size in, and the tiles to number them in."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.engine.blocks import Block, Job, Patch, showing
from napari_colorspaces.core.engine.joining import Patches
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Reader, Region, extent, split, whole
from napari_colorspaces.core.engine.source import Plane, Source
from napari_colorspaces.core.objects.scales import shrunk_colors
from napari_colorspaces.core.progress import report

SPLITTING = Number("Below 0 leans toward merging, and above 0 toward splitting.", -1, 1)
ESTIMATING = "Estimating the diameter"

_SAMPLE_SIDE = 512
_CANDIDATES = 12
_FILLED = 0.02  # of a square, for it to count as a candidate
_FAINTEST_EDGE = 0.035  # of the brightest color
_TILE_SIDES = 1024, 2048
_GOLDEN = (5**0.5 - 1) / 2


def check_diameter(image: Source, diameter: float) -> None:
    rows, columns = image.full_shape[-2:]
    if rows * columns and diameter / image.zoom > max(rows, columns):
        raise ValueError(
            f"diameter is {diameter / image.zoom:g} pixels, but the image has only {rows} × "
            f"{columns}. Give a typical object's width in pixels, or leave it out to have it "
            "estimated."
        )


def block_around(image: Source, square: Region, side: int | None = None) -> Block:
    """A square's block, or one of `side` around its middle, as far as the image allows."""
    spans = []
    for span, size in zip(square[-2:], image.shape[-2:], strict=True):
        length = side or span.stop - span.start
        start = max(0, min((span.start + span.stop - length) // 2, size - length))
        spans.append(slice(start, min(start + length, size)))
    region = (*square[:-2], *spans)
    return Block(Patch(image.raster, region, 0), image.raster, region, region)


def edge_share(block: Block) -> float:
    """How much of a block lies on edges. Bare glass has none, even if noisy or unevenly lit."""
    planes = shrunk_colors(block, block.counted(), 4)
    least = _FAINTEST_EDGE * np.nan_to_num(planes).max(initial=0)
    steps = (np.abs(np.diff(planes, axis=axis)).max(axis=0) for axis in (1, 2))
    return float(sum(np.count_nonzero(step > least) for step in steps) / (2 * planes[0].size))


def _scattered(region: Region) -> Iterator[Region]:
    """All the squares of a region, in an order whose every beginning is spread over all of it."""
    *planes, rows, columns = shape = extent(region)
    sides = (math.ceil(size / max(1, round(size / _SAMPLE_SIDE))) for size in (rows, columns))
    squares = split(region, (*[1] * len(planes), *sides)) if all(shape) else []
    for done, at in enumerate(np.argsort(np.arange(len(squares)) * _GOLDEN % 1, kind="stable")):
        report(ESTIMATING, done, len(squares))
        yield squares[at]


def samples(
    image: Source, filled: Callable[[Block], float], count: int = 3, plane: Plane = ()
) -> list[Region]:
    """A few squares that are well `filled` with objects; none if there is nothing anywhere."""
    found, enough = [], 0
    region = (*(slice(at, at + 1) for at in plane), *whole(image.shape)[len(plane) :])
    for square in _scattered(region):
        if (share := filled(block_around(image, square))) > 0:
            found.append((share, square))
        if (enough := enough + (share >= _FILLED)) == _CANDIDATES:
            break
    found.sort(key=lambda each: -each[0])
    # Not the very fullest alone, which hold the smallest nuclei.
    return [square for _, square in found[:: max(1, enough // (2 * count))][:count]]


class _Channel(Reader):
    def __init__(self, raster: Raster, channel: int) -> None:
        super().__init__(raster.shape, raster.dtype)
        self._raster = raster
        self._channel = channel

    def read(self, region: Region) -> Array:
        return self._raster.read(region)[..., self._channel]


def numbered(
    image: Source,
    objects: Callable[[Block], Array],
    reach: int,
    cell: int,
    nothing: str,
    widest: float = math.inf,
) -> Job:
    """The job that numbers the `objects` of each block over the whole image.

    Blocks are the tiles of a fixed grid, so the result cannot depend on chunks. They begin at
    multiples of `cell`, so that neighbors shrink alike, and agree on what lies within `reach`.
    """
    reach = cell * math.ceil(reach / cell)
    least, most = (min(side, widest) for side in _TILE_SIDES)
    tile = cell * math.ceil(max(least, min(8 * reach, most), 2 * reach) / cell)

    def compute(block: Block) -> None:
        labels, (rows, columns) = objects(block), block.core
        core, links = labels[block.core], block.out[..., 1]
        block.out[..., 0], links[...] = core, 0
        if columns.start:
            links[:, 0] |= (core[:, 0] == labels[rows, columns.start - 1]) * 1
        if rows.start:
            links[0] |= (core[0] == labels[rows.start - 1, columns]) * 2

    staged = image.stage(Job(compute, reach), np.int32, 2, tile=tile)
    values, links = (Raster(_Channel(staged, channel), None) for channel in (0, 1))
    patches = Patches(image, values, diagonal=False, tile=tile, links=links)
    if not image.deferring and not patches.count:
        image.notice(nothing)
    return showing(patches.numbers())
