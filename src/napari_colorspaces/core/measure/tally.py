"""Sums over the regions of an image, block by block: its phases, or its grains."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Aligned
from napari_colorspaces.core.engine.blocks import UNDIVIDED, Block, Patch
from napari_colorspaces.core.engine.joining import Patches
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, extent
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.engine.workers import spread, thread_count
from napari_colorspaces.core.kernels.runs import PART, ROW, START, STOP, Runs, find_runs
from napari_colorspaces.core.measure.runs import OUTLINE, PIXELS, SortedRuns, firsts_of
from napari_colorspaces.core.measure.shapes import convex_hulls, shape_columns
from napari_colorspaces.core.measure.units import Pixel
from napari_colorspaces.core.select.pixels import require_labels

Columns = dict[str, Array]
ROI = Aligned("The region of interest: nothing outside it counts.", "labels")

_TILES = 1024, 2048  # the least and the greatest side
_SCRATCH = 1  # so blocks are large: `SortedRuns` takes their pixels a cacheful at a time


@dataclass(frozen=True)
class Means:
    """Some columns of a table: `add` gives `width` sums for each region of a block, and `columns`
    is called with the regions' whole sums and their numbers of pixels."""

    width: int
    add: Callable[[Block, SortedRuns], Array]
    columns: Callable[[Array, Array], Columns]


@dataclass(frozen=True)
class Tally:
    """A row for each region, or part of one. Rows can be joined in any order.

    Attributes
    ----------
    key
        A grain's number, or a phase's label.
    box
        The top, left, bottom and right of the pixels that count.
    outline, sums
        `SortedRuns.outline`, and the sums of all `Means`.
    cut
        Whether it touches a pixel that does not count, or the image's edge.
    """

    plane: Array
    key: Array
    label: Array
    box: Array
    outline: Array
    sums: Array
    cut: Array

    def __len__(self) -> int:
        return len(self.key)

    def __getitem__(self, rows: Array) -> Tally:
        return Tally(*(values.take(rows, axis=0) for values in vars(self).values()))

    @property
    def pixels(self) -> Array:
        return self.outline[:, PIXELS]

    def means(self, means: Sequence[Means]) -> list[Columns]:
        ends = np.cumsum([each.width for each in means], dtype=int)
        parts = zip(means, np.split(self.sums, ends, axis=1), strict=False)
        return [each.columns(sums, self.pixels) for each, sums in parts]


def blank(plane: Array, label: int, means: Sequence[Means]) -> Tally:
    """A row in each of these planes, with nothing counted."""
    rows, width = len(plane), sum(each.width for each in means)
    labels, box = np.full(rows, label), np.zeros((rows, 4), np.int64)
    sums = np.zeros((rows, OUTLINE)), np.zeros((rows, width))
    return Tally(plane, labels, labels, box, *sums, np.zeros(rows, bool))


def joined(tallies: Sequence[Tally]) -> Tally:
    """One row for each plane and key, in their order."""
    parts = Tally(*map(np.concatenate, zip(*(vars(t).values() for t in tallies), strict=True)))
    parts = parts[np.lexsort((parts.key, parts.plane))]
    starts = np.union1d(firsts_of(parts.plane), firsts_of(parts.key))[:-1]
    near = np.minimum.reduceat(parts.box[:, :2], starts)
    far = np.maximum.reduceat(parts.box[:, 2:], starts)
    return replace(
        parts[starts],
        box=np.hstack([near, far]),
        outline=np.add.reduceat(parts.outline, starts),
        sums=np.add.reduceat(parts.sums, starts),
        cut=np.logical_or.reduceat(parts.cut, starts),
    )


class Regions:
    """The labels over an image, as far as its pixels count, and what is to be summed over them.

    Attributes
    ----------
    totals
        The pixels that count in each plane, once `phases` or `grains` has been called.
    """

    def __init__(
        self,
        image: Source,
        labels: Raster,
        roi: Raster | None,
        means: Sequence[Means] = (),
        name: str = "labels",
    ) -> None:
        require_labels(name, labels)
        self._image = image
        may_lack = image.raster.channels == 4 or image.dtype.kind == "f"
        self._reader = _Reader(image.shape, labels, roi, means, may_lack)
        self._none = blank(np.zeros(0, np.int64), 0, means)
        self.pixel = Pixel.of(image.geometry, len(image.shape), image.zoom)
        self.totals = np.zeros(math.prod(image.shape[:-2]), np.int64)

    def phases(self) -> Tally:
        """A row for each label in each plane."""
        reader, none = self._reader, self._none

        def of_blocks(blocks: Iterable[Block]) -> tuple[Counter[int], Tally]:
            totals, parts = Counter[int](), [none]
            for block in blocks:
                labels, counted = reader.read(block)
                totals[reader.plane(block)] += _count(counted, block)
                if len(spans := find_runs(labels).table):
                    runs = SortedRuns(block, labels, spans, labels[spans[:, ROW], spans[:, START]])
                    parts.append(reader.tally(block, runs, None))
            return totals, joined(parts)

        totals, found = self._image.gather(
            of_blocks, lambda a, b: (a[0] + b[0], joined([a[1], b[1]])), scratch=_SCRATCH
        )
        self.totals[list(totals)] = list(totals.values())
        return found

    @cached_property
    def patches(self) -> Patches:
        # The fewer tiles, the less time goes in Python, where the threads wait for each other.
        side = math.isqrt(math.prod(self._image.shape[-2:]) // (2 * thread_count()))
        is_large = self._image.at_once and side > _TILES[0]
        tile = min(side, _TILES[1]) if is_large else None
        return Patches(self._image, self._reader.labels, tile=tile)

    def grains(self, describe: Callable[[Tally, Columns], Columns], shapes: bool = True) -> Columns:
        """What `describe` makes of the grains' tallies and shapes, in the order of their numbers.

        A grain that lies within one tile is described there, and nothing else of it is kept. So
        this takes little more memory than its result.
        """
        reader, raster, pixel, patches = self._reader, self._image.raster, self.pixel, self.patches

        def rows_of(tally: Tally, hulls: Array) -> tuple[Array, Columns]:
            shape = shape_columns(tally.outline, hulls, pixel) if shapes else {}
            return tally.key - 1, describe(tally, shape)

        def of_tile(tile: Region) -> tuple[int, int, _Found | None]:
            (wide,) = Patch(raster, tile, 1).blocks(UNDIVIDED)
            labels, counted = reader.read(wide)
            total = reader.plane(wide), _count(counted, wide)
            runs, goes_on = _grains_in(wide, labels, counted is None, *patches.numbered(tile))
            if not runs:
                return *total, None
            # Without the margin, for which a slide's neighboring tiles would be decoded.
            known = wide.stored[wide.core].reshape(*extent(tile), -1) if reader.may_lack else None
            (block,) = Patch(raster, tile, 0, known).blocks(UNDIVIDED)
            rim = None if counted is None else _beside(~counted)[wide.core]
            tally = reader.tally(block, runs, rim)
            hulls, corners = np.zeros((len(runs), 3)), np.zeros(len(runs.spans), bool)
            if shapes:
                hulls, corners = convex_hulls(runs.spans, runs.firsts, pixel)
            whole, parts = np.flatnonzero(~goes_on), np.flatnonzero(goes_on)
            rows = rows_of(tally[whole], hulls[whole])
            return *total, _Found(*rows, tally[parts], runs.keyed(corners, goes_on))

        _, empty = rows_of(self._none, np.zeros((0, 3)))
        table = {name: np.empty(patches.count, values.dtype) for name, values in empty.items()}
        present = np.zeros(patches.count, bool)

        def store(rows: Array, columns: Columns) -> None:
            present[rows] = True
            for name, values in columns.items():
                table[name][rows] = values

        parts, runs = [self._none], [np.zeros((0, 4), np.int32)]
        for plane, pixels, found in spread(of_tile, patches.tiles, "Measuring"):
            self.totals[plane] += pixels
            if found is not None:
                store(found.rows, found.columns)
                parts.append(found.parts)
                runs.append(found.corners)
        corners = np.concatenate(runs)
        corners = corners[np.lexsort((corners[:, 1], corners[:, 0]))]
        hulls, _ = convex_hulls(corners[:, 1:].copy(), firsts_of(corners[:, 0]), pixel)
        store(*rows_of(joined(parts), hulls))
        if not present.all():
            for name in table:  # one at a time, so as never to hold the table twice
                table[name] = table[name][present]
        return table


class _Found(NamedTuple):
    """A tile's whole grains as rows of the table, and the parts of those that reach its rim, with
    the runs at their hulls' corners."""

    rows: Array
    columns: Columns
    parts: Tally
    corners: Array


@dataclass(frozen=True)
class _Reader:
    """The part of `Regions` that a cluster's workers get."""

    shape: tuple[int, ...]
    labels: Raster
    roi: Raster | None
    means: Sequence[Means]
    may_lack: bool
    """Whether the image can have pixels that are transparent or NaN."""

    def plane(self, block: Block) -> int:
        return int(np.ravel_multi_index(block.plane, self.shape[:-2])) if block.plane else 0

    def read(self, block: Block) -> tuple[Array, Array | None]:
        """A block's labels, with 0 where pixels do not count; and where they do, if not all."""
        labels = block.of(self.labels).stored[..., 0]
        if self.may_lack:
            counted = block.counted(self.roi)
        elif self.roi is not None:
            counted = block.of(self.roi).stored[..., 0] != 0
        else:
            return labels, None
        return (labels, None) if counted.all() else (labels * counted, counted)

    def tally(self, block: Block, runs: SortedRuns, rim: Array | None) -> Tally:
        """`rim` marks the pixels beside one that does not count."""
        cut = ((runs.box[:, :2] == 0) | (runs.box[:, 2:] == self.shape[-2:])).any(axis=1)
        if rim is not None:
            cut |= runs.add(runs.pick(rim)) > 0
        sums = np.hstack([np.zeros((len(runs), 0)), *(m.add(block, runs) for m in self.means)])
        planes = np.full(len(runs), self.plane(block))
        return Tally(planes, runs.key, runs.label, runs.box, runs.outline, sums, cut)


def _count(counted: Array | None, block: Block) -> int:
    if counted is None:
        return math.prod(extent(block.inner))
    return int(np.count_nonzero(counted[block.core]))


def _grains_in(
    block: Block, labels: Array, all_count: bool, found: Runs, numbers: Array
) -> tuple[SortedRuns, Array]:
    """A tile's runs that count, by grain; and which grains reach its rim, counted there or not."""
    spans, (rows, columns) = found.table, extent(block.inner)[-2:]
    keys = numbers.astype(np.int32)[spans[:, PART]]
    ends = (spans[:, ROW] == 0) | (spans[:, ROW] == rows - 1)
    at_rim = keys[ends | (spans[:, START] == 0) | (spans[:, STOP] == columns)]
    if not all_count:
        found.paint(numbers, plane := np.zeros((rows, columns), np.int32))
        spans = find_runs(labels[block.core]).table
        keys = plane[spans[:, ROW], spans[:, START]]
    runs = SortedRuns(block, labels, spans, keys)
    return runs, np.isin(runs.key, at_rim)


def _beside(marked: Array) -> Array:
    """The pixels that share a side with a marked one."""
    near = np.zeros_like(marked)
    near[1:] |= marked[:-1]
    near[:-1] |= marked[1:]
    near[:, 1:] |= marked[:, :-1]
    near[:, :-1] |= marked[:, 1:]
    return near


def plane_indices(plane: Array, shape: tuple[int, ...]) -> Columns:
    """The first columns of a stack's table, from its planes' numbers."""
    if not (leading := shape[:-2]):
        return {}
    names = ["plane"] if len(leading) == 1 else [f"plane_{n}" for n in range(len(leading))]
    return dict(zip(names, np.unravel_index(plane, leading), strict=True))
