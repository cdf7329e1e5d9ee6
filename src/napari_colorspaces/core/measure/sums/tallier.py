"""Adding up an image's phases, grains or objects, block by block and region by region."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import UNDIVIDED, Block, Patch
from napari_colorspaces.core.engine.joining import Patches
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, extent, within
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.engine.workers import spread, thread_count
from napari_colorspaces.core.kernels.runs import PART, ROW, START, STOP, Runs, find_runs
from napari_colorspaces.core.measure.sums.runs import SortedRuns, firsts_of
from napari_colorspaces.core.measure.sums.shapes import convex_hulls, shape_columns
from napari_colorspaces.core.measure.sums.tally import Columns, Means, Tally, blank, joined, taken
from napari_colorspaces.core.regions.objects import Objects, plane_number
from napari_colorspaces.core.regions.scope import Scope
from napari_colorspaces.core.select.pixels import require_labels
from napari_colorspaces.core.units import Pixel

Describe = Callable[[Tally, Columns], Columns]
"""Makes a table's columns of some tallies and their shapes."""

_TILES = 1024, 2048  # the least and the greatest side
_SCRATCH = 1  # so blocks are large: `SortedRuns` takes their pixels a cacheful at a time


class Tallier:
    """The labels over an image, as far as its pixels count, and what is to be summed over them.

    `grains` and `objects` give what `describe` makes, and `plane`, `region` and `grain` besides.

    Attributes
    ----------
    totals
        The pixels that count in each plane and region, once anything has been tallied.
    """

    def __init__(
        self,
        image: Source,
        labels: Raster,
        scope: Scope | None = None,
        means: Sequence[Means] = (),
        name: str = "labels",
    ) -> None:
        require_labels(name, labels)
        self._image = image
        self._scope = Scope(image, None) if scope is None else scope
        may_lack = image.raster.channels == 4 or image.dtype.kind == "f"
        self._reader = _Reader(image.shape, labels, means, may_lack)
        self._none = blank(np.zeros((0, 2), np.int64), 0, means)
        self.pixel = Pixel.of(image.geometry, len(image.shape), image.zoom)
        self.totals = np.zeros((math.prod(image.shape[:-2]), len(self._scope)), np.int64)

    def phases(self) -> Tally:
        """A row for each label in each plane and region."""
        reader, none, scope = self._reader, self._none, self._scope

        def of_blocks(blocks: Iterable[Block]) -> tuple[Counter[tuple[int, int]], Tally]:
            totals, parts = Counter[tuple[int, int]](), [none]
            for piece in (piece for block in blocks for piece in reader.pieces(block, scope)):
                totals[piece.plane, piece.region] += piece.pixels
                labels = reader.read(piece)
                if len(spans := find_runs(labels).table):
                    keys = labels[spans[:, ROW], spans[:, START]]
                    runs = SortedRuns(piece.block, labels, spans, keys)
                    parts.append(reader.tally(piece.block, piece, runs))
            return totals, joined(parts)

        totals, found = self._image.gather(
            of_blocks, lambda a, b: (a[0] + b[0], joined([a[1], b[1]])), scratch=_SCRATCH
        )
        for place, pixels in totals.items():
            self.totals[place] = pixels
        return found

    @property
    def _tile(self) -> int | None:
        # The fewer tiles, the less time goes in Python, where the threads wait for each other.
        side = math.isqrt(math.prod(self._image.shape[-2:]) // (2 * thread_count()))
        return min(side, _TILES[1]) if self._image.at_once and side > _TILES[0] else None

    @cached_property
    def patches(self) -> Patches:
        return Patches(self._image, self._reader.labels, tile=self._tile)

    @cached_property
    def found(self) -> Objects:
        return Objects(self._image, self._reader.labels, self._tile)

    def grains(self, describe: Describe, shapes: bool = True) -> Columns:
        """A row for each patch in each region, cut by its edge."""

        def of_tile(tile: Region) -> _Found:
            runs, numbers = self.patches.numbered(tile)
            spans, (rows, columns) = runs.table, extent(tile[-2:])
            ends = (spans[:, ROW] == 0) | (spans[:, ROW] == rows - 1)
            at_rim = spans[ends | (spans[:, START] == 0) | (spans[:, STOP] == columns), PART]
            part = _Tile(self._image.raster, tile, runs, numbers)
            pieces = [*self._reader.pieces(part.wide, self._scope, 1)]
            return self._in_tile(part, pieces, numbers[at_rim], describe, shapes)

        table, _ = self._table(of_tile, self.patches.tiles, self.patches.count, describe, shapes)
        return taken(table, np.lexsort([table[name] for name in ("grain", "region", "plane")]))

    def objects(
        self, describe: Describe, shapes: bool = True, numbers: Array | None = None
    ) -> Columns:
        """A row for each object, whole, in each region that holds its center.

        Its `on_border`, if there is that column, is also set where it meets the region's edge.
        With `numbers`, only the objects that have one of them are tallied.
        """
        found, scope, reader = self.found, self._scope, self._reader
        regions, held = scope.members(found.plane, found.centers)
        if numbers is not None:
            held = np.flatnonzero(np.isin(found.number, numbers))
            regions = np.zeros_like(held)
        wanted = np.zeros(len(found) + 1, bool)
        wanted[held + 1] = True
        uncut, edged = scope.exclusions(), scope.uncut() if shapes else None

        def of_tile(tile: Region) -> _Found:
            runs, ranks = found.numbered(tile)
            part = _Tile(self._image.raster, tile, runs, ranks * wanted[ranks])
            pieces = [*reader.pieces(part.wide, uncut, 1)] if part.numbers.any() else []
            own = self._in_tile(part, pieces, ranks[found.is_spread[ranks - 1]], describe, shapes)
            met = [
                index * len(wanted)
                + part.keys(block)[_beside(~mask)[block.core] & mask[block.core]]
                for index, block, mask in (edged.parts(part.wide, 1) if edged and pieces else ())
                if mask is not None
            ]
            if scope or not pieces:
                pieces = [*reader.pieces(part.wide, scope, 1)]
            return own._replace(totals=_totals(pieces), met=[*map(np.unique, met)])

        table, met = self._table(of_tile, found.tiles, int(wanted.sum()), describe, shapes)
        rows = np.full(len(found), -1)  # one that is all transparent has none
        rows[table["grain"] - 1] = np.arange(len(table["grain"]))
        order = np.argsort(found.plane[held], kind="stable")
        order = order[rows[held[order]] >= 0]
        table = taken(table, rows[held[order]]) | {"region": regions[order]}
        if "on_border" in table:
            table["on_border"] |= np.isin(table["region"] * len(wanted) + table["grain"], met)
        return table

    def _rows(self, tally: Tally, hulls: Array, describe: Describe, shapes: bool) -> Columns:
        shape = shape_columns(tally.outline, hulls, self.pixel) if shapes else {}
        keys = {"plane": tally.plane, "region": tally.region, "grain": tally.key}
        return keys | describe(tally, shape)

    def _in_tile(
        self, tile: _Tile, pieces: list[_Piece], going_on: Array, describe: Describe, shapes: bool
    ) -> _Found:
        found = _Found(_totals(pieces), [], [], [], [])
        for piece in pieces:
            if not (runs := tile.runs(piece, self._reader.read(piece))):
                continue
            tally = self._reader.tally(tile.narrow(piece, self._reader.may_lack), piece, runs)
            hulls, corners = np.zeros((len(runs), 3)), np.zeros(len(runs.spans), bool)
            if shapes:
                hulls, corners = convex_hulls(runs.spans, runs.firsts, self.pixel)
            goes_on = np.isin(runs.key, going_on)
            whole = np.flatnonzero(~goes_on)
            found.rows.append(self._rows(tally[whole], hulls[whole], describe, shapes))
            found.parts.append(tally[np.flatnonzero(goes_on)])
            found.corners.append(np.insert(runs.keyed(corners, goes_on), 0, piece.region, axis=1))
        return found

    def _table(
        self,
        of_tile: Callable[[Region], _Found],
        tiles: list[Region],
        room: int,
        describe: Describe,
        shapes: bool,
    ) -> tuple[Columns, Array]:
        """The tiles' rows, in any order, and all that they have `met`.

        What lies within one tile is described there, and nothing else of it is kept. So this takes
        little more memory than its result.
        """
        empty = self._rows(self._none, np.zeros((0, 3)), describe, shapes)
        table, size = {name: np.empty(room, one.dtype) for name, one in empty.items()}, 0

        def store(rows: Columns) -> None:
            nonlocal size
            start, size = size, size + len(rows["grain"])
            for name, values in rows.items():
                if size > len(table[name]):  # a grain has a row in each region that it meets
                    table[name] = np.resize(table[name], 2 * size)
                table[name][start:size] = values

        parts, runs, met = [self._none], [np.zeros((0, 5), np.int32)], [np.zeros(0, np.int64)]
        for found in spread(of_tile, tiles, "Measuring"):
            for place, pixels in found.totals:
                self.totals[place] += pixels
            for rows in found.rows:
                store(rows)
            parts += found.parts
            runs += found.corners
            met += found.met
        corners = np.concatenate(runs)
        corners = corners[np.lexsort(corners[:, [3, 2, 1, 0]].T)]
        firsts = np.union1d(firsts_of(corners[:, 0]), firsts_of(corners[:, 1]))
        hulls, _ = convex_hulls(corners[:, 2:].copy(), firsts, self.pixel)
        store(self._rows(joined(parts), hulls, describe, shapes))
        return {name: values[:size] for name, values in table.items()}, np.concatenate(met)


class _Piece(NamedTuple):
    """The part of a block that a region meets, and which of its pixels count, if not all."""

    plane: int
    region: int
    block: Block
    counted: Array | None

    @property
    def pixels(self) -> int:
        if self.counted is None:
            return math.prod(extent(self.block.inner))
        return int(np.count_nonzero(self.counted[self.block.core]))


def _totals(pieces: list[_Piece]) -> list[tuple[tuple[int, int], int]]:
    return [((piece.plane, piece.region), piece.pixels) for piece in pieces]


class _Found(NamedTuple):
    """A tile's whole grains as rows of the table, and the parts of those that go on beyond it, with
    the runs at their hulls' corners. `met` has codes of the objects at their regions' edges."""

    totals: list[tuple[tuple[int, int], int]]
    rows: list[Columns]
    parts: list[Tally]
    corners: list[Array]
    met: list[Array]


class _Tile:
    """A tile of the image, with its labels' runs and the number of each part: 0 to pass it by."""

    def __init__(self, raster: Raster, tile: Region, runs: Runs, numbers: Array) -> None:
        self._raster, self._tile, self._runs, self.numbers = raster, tile, runs, numbers
        (self.wide,) = Patch(raster, tile, 1).blocks(UNDIVIDED)
        self._narrow: Block | None = None
        self._keys: Array | None = None

    def keys(self, block: Block) -> Array:
        """The numbers in a part's core."""
        if self._keys is None:
            self._keys = np.zeros(extent(self._tile[-2:]), np.int32)
            self._runs.paint(self.numbers, self._keys)
        return self._keys[within(block.inner, self._tile)[-2:]]

    def runs(self, piece: _Piece, labels: Array) -> SortedRuns:
        if piece.counted is None and piece.block.inner == self._tile:
            spans = self._runs.table
            keys = self.numbers.astype(np.int32)[spans[:, PART]]
        else:
            spans = find_runs(labels[piece.block.core]).table
            keys = self.keys(piece.block)[spans[:, ROW], spans[:, START]]
        if not keys.all():
            spans, keys = spans[keys != 0], keys[keys != 0]
        return SortedRuns(piece.block, labels, spans, keys)

    def narrow(self, piece: _Piece, is_read: bool) -> Block:
        """A piece without its margin, for which a slide's neighboring tiles would be decoded."""
        if self._narrow is None:
            wide, shape = self.wide, (*extent(self._tile), -1)
            known = wide.stored[wide.core].reshape(shape) if is_read else None
            (self._narrow,) = Patch(self._raster, self._tile, 0, known).blocks(UNDIVIDED)
        return self._narrow.part(piece.block.inner, piece.block.inner)


@dataclass(frozen=True)
class _Reader:
    """The part of a `Tallier` that a cluster's workers get."""

    shape: tuple[int, ...]
    labels: Raster
    means: Sequence[Means]
    may_lack: bool
    """Whether the image can have pixels that are transparent or NaN."""

    def pieces(self, block: Block, scope: Scope, margin: int = 0) -> Iterator[_Piece]:
        for region, part, mask in scope.parts(block, margin):
            counted = mask
            if self.may_lack and not (seen := part.counted()).all():
                counted = seen if mask is None else seen & mask
            yield _Piece(plane_number(block.inner, self.shape), region, part, counted)

    def read(self, piece: _Piece) -> Array:
        """Its labels, with 0 where pixels do not count."""
        labels = piece.block.of(self.labels).stored[..., 0]
        return labels if piece.counted is None else labels * piece.counted

    def tally(self, block: Block, piece: _Piece, runs: SortedRuns) -> Tally:
        """`block` is the piece's, without its margin."""
        cut = ((runs.box[:, :2] == 0) | (runs.box[:, 2:] == self.shape[-2:])).any(axis=1)
        if piece.counted is not None and piece.block is not block:
            cut |= runs.add(runs.pick(_beside(~piece.counted)[piece.block.core])) > 0
        sums = np.hstack([np.zeros((len(runs), 0)), *(m.add(block, runs) for m in self.means)])
        places = np.full(len(runs), piece.plane), np.full(len(runs), piece.region)
        return Tally(*places, runs.key, runs.label, runs.box, runs.outline, sums, cut)


def _beside(marked: Array) -> Array:
    """The pixels that share a side with a marked one."""
    near = np.zeros_like(marked)
    near[1:] |= marked[:-1]
    near[:-1] |= marked[1:]
    near[:, 1:] |= marked[:, :-1]
    near[:, :-1] |= marked[:, 1:]
    return near
