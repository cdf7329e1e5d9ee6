"""Connected patches of an image of any size: label each tile, join across seams, relabel.

Only the parts that touch a seam are remembered between the two passes, so memory grows neither
with the pixels nor with the specks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.chunks import chunk_shape
from napari_colorspaces.core.engine.memory import Recent
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, corner, extent, split, within
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.engine.stages import Staged
from napari_colorspaces.core.engine.workers import spread, spread_here
from napari_colorspaces.core.kernels.runs import PART, ROW, START, STOP, Runs, find_runs, groups_of


def label_plane(plane: Array, diagonal: bool = True, by_value: bool = True) -> tuple[Array, int]:
    """A plane's patches, numbered from 1 in the order of their first pixels, and their count."""
    runs, labels = find_runs(plane, diagonal, by_value), np.zeros(plane.shape, np.int32)
    runs.paint(np.arange(1, len(runs.sizes) + 1), labels)
    return labels, len(runs.sizes)


class _Rim(NamedTuple):
    """What a tile tells of itself in the first pass.

    `parts` are those that touch its sides, and `facts` has their size, peak, first row, and place
    among the parts that begin in that row. A side is a line of (place in `parts`, value), with a
    value of 0 for the background. `beginning` counts the parts that begin in each row.
    """

    parts: Array
    facts: Array
    sides: list[Array]
    beginning: Array


class _Seams(NamedTuple):
    """What is known once all tiles are joined.

    Parts have ranks: their order over the whole image, by first pixel. `before` counts the parts
    that come before each row of each tile. `rims` has, for a tile's parts that touch a side, their
    patches' size, peak and least rank. The other ranks of those patches are `joined`, in order.
    """

    before: Array
    rims: dict[tuple[int, ...], tuple[Array, Array]]
    joined: Array
    total: int


def _place_in_row(runs: Runs) -> Array:
    return np.arange(len(runs.tops)) - np.searchsorted(runs.tops, runs.tops)


class Patches:
    """The patches of a raster of whole numbers, in each of its planes; 0 is the background.

    Pixels join at their sides, and if `diagonal` at their corners. A patch has one value if
    `by_value`, and else any but 0. Where the raster was made in the squares of a grid, give their
    side as `tile`; then `links` may decide at their seams in place of the values: bit 0 joins a
    pixel to the one on its left, and bit 1 to the one above.
    """

    def __init__(
        self,
        image: Source,
        raster: Raster,
        *,
        diagonal: bool = True,
        by_value: bool = True,
        tile: int | None = None,
        links: Raster | None = None,
    ) -> None:
        self._raster = raster
        self._shape = image.shape
        self._window = image.window
        self._diagonal = diagonal
        self._by_value = by_value
        self._at_once = image.at_once
        self._tile = chunk_shape(image.raster, (0,) * len(image.shape))
        if tile:
            self._tile = (*self._tile[:-2], tile, tile)
            self._window = (
                *image.window[:-2],
                *(slice(s.start // tile * tile, s.stop) for s in image.window[-2:]),
            )
        self._links = links
        self._once: Recent[_Seams] = Recent(1)
        self._kept: dict[tuple[int, ...], Runs] = {}
        self._joined = None if image.deferring else self._join()

    @property
    def count(self) -> int:
        return self._seams.total

    @property
    def tiles(self) -> list[Region]:
        return split(self._window, self._tile)

    def numbered(self, tile: Region) -> tuple[Runs, Array]:
        """The runs of one of the `tiles`, and the number of each of its parts."""
        runs = self._runs(tile)
        return runs, self._numbers(tile, runs)

    def numbers(self) -> Raster:
        """Each pixel's patch, from 1, in the order of their first pixels, plane after plane."""
        return self._painted(self._numbers, np.int32)

    def where(self, keep: Callable[[Array, Array], Array]) -> Raster:
        """A mask of the patches to `keep`, given their pixels and their greatest values."""

        def kept(tile: Region, runs: Runs) -> Array:
            parts, patches = self._seams.rims[corner(tile)]
            sizes, peaks = runs.sizes.copy(), runs.peaks.copy()
            sizes[parts], peaks[parts] = patches[:, 0], patches[:, 1]
            return keep(sizes, peaks)

        return self._painted(kept, bool)

    @property
    def _seams(self) -> _Seams:
        return self._joined or self._once.get(None, self._join)

    def _plane(self, tile: Region) -> Array:
        return self._raster.read(tile).reshape(extent(tile)[-2:])

    def _runs(self, tile: Region) -> Runs:
        kept = self._kept.get(corner(tile))
        return kept or find_runs(self._plane(tile), self._diagonal, self._by_value)

    def _rows(self, tile: Region) -> tuple[int | slice, ...]:
        """Where a tile's rows are in `_Seams.before`."""
        *planes, rows, columns = within(tile, self._window)
        return (*corner(tuple(planes)), rows, columns.start // self._tile[-1])

    def _numbers(self, tile: Region, runs: Runs) -> Array:
        seams = self._seams
        parts, patches = seams.rims[corner(tile)]
        ranks = seams.before[self._rows(tile)][runs.tops] + _place_in_row(runs)
        ranks[parts] = patches[:, 2]
        return np.asarray(ranks + 1 - np.searchsorted(seams.joined, ranks))

    def _painted(self, values: Callable[[Region, Runs], Array], dtype: DTypeLike) -> Raster:
        def paint(tile: Region, plane: Array) -> Array:
            runs = self._runs(tile)
            runs.paint(values(tile, runs), plane)
            return plane

        if self._at_once:
            result = np.zeros(self._shape, dtype)
            spread_here(
                lambda tile: paint(tile, result[tile][(0,) * (len(tile) - 2)]),
                self.tiles,
                "Numbering",
            )
            return Raster(result, None)

        def make(tile: Region) -> Array:
            return paint(tile, np.zeros(extent(tile)[-2:], dtype))

        staged = Staged((*self._shape, 1), dtype, self._tile, make, self._window)
        return Raster(staged, len(self._shape))

    def _rim(self, tile: Region) -> _Rim:
        plane = self._plane(tile)
        runs = find_runs(plane, self._diagonal, self._by_value)
        table, (rows, columns) = runs.table, plane.shape
        if self._at_once and 16 * len(table) < plane.size:  # few enough to keep for the next pass
            self._kept[corner(tile)] = Runs(*map(np.copy, runs))
        second, last = np.searchsorted(table[:, ROW], [1, rows - 1])
        lines = [plane[0], plane[-1], plane[:, 0], plane[:, -1]]
        sides = [np.zeros((len(line), 2), np.int64) for line in lines]
        for side, line in zip(sides, lines, strict=True):
            side[:, 1] = line if self._by_value else line != 0
        for side, some in zip(sides[:2], (table[:second], table[last:]), strict=True):
            side[side[:, 1] != 0, 0] = np.repeat(some[:, PART], some[:, STOP] - some[:, START])
        sides[2][sides[2][:, 1] != 0, 0] = table[:, PART][table[:, START] == 0]
        sides[3][sides[3][:, 1] != 0, 0] = table[:, PART][table[:, STOP] == columns]
        touching = np.zeros(len(runs.sizes), bool)
        for side in sides:
            touching[side[side[:, 1] != 0, 0]] = True
        (parts,) = np.nonzero(touching)
        for side in sides:
            side[:, 0] = np.searchsorted(parts, side[:, 0])
        if self._links:
            links = self._links.read(tile).reshape(plane.shape)
            for side, linked in zip(sides, (links[0] & 2, 1, links[:, 0] & 1, 1), strict=True):
                side[:, 1] = (side[:, 1] != 0) & (linked != 0)
        facts = [fact[parts] for fact in (runs.sizes, runs.peaks, runs.tops, _place_in_row(runs))]
        return _Rim(parts, np.stack(facts, axis=1), sides, np.bincount(runs.tops, minlength=rows))

    def _meeting(self, first: Array, second: Array) -> Iterator[Array]:
        """The pairs of parts that meet across two sides."""
        facing = [(first, second), (first[1:], second[:-1]), (first[:-1], second[1:])]
        for a, b in facing if self._diagonal else facing[:1]:
            meet = (a[:, 1] == b[:, 1]) & (a[:, 1] != 0)
            pairs = np.stack([a[meet, 0], b[meet, 0]], axis=1)
            yield pairs[np.diff(pairs, axis=0, prepend=-1).any(axis=1)]

    def _join(self) -> _Seams:
        *planes, rows, columns = extent(self._window)
        tiles = self.tiles
        beginning = np.zeros((*planes, rows, -(-columns // self._tile[-1])), np.int64)
        links, found, nodes = [np.zeros((0, 2), np.int64)], [], 0
        # Whole rows of the image, since a patch may cross at the corner of four tiles.
        above, tops, bottoms = np.zeros((3, columns, 2), np.int64)
        beside = above
        for tile, rim in zip(tiles, spread(self._rim, tiles, "Finding patches"), strict=True):
            top, bottom, left, right = (side + np.array([nodes, 0]) for side in rim.sides)
            down, across = within(tile, self._window)[-2:]
            tops[across], bottoms[across] = top, bottom
            links += self._meeting(beside, left) if across.start else ()
            if across.stop == columns:
                links += self._meeting(above, tops) if down.start else ()
                above = bottoms.copy()
            beside, nodes = right, nodes + len(rim.parts)
            beginning[self._rows(tile)] = rim.beginning
            found.append((tile, rim.parts, rim.facts))
        before = np.cumsum(beginning).reshape(beginning.shape) - beginning
        for tile, _, facts in found:
            facts[:, 2] = before[self._rows(tile)][facts[:, 2]] + facts[:, 3]
        facts = np.concatenate([np.zeros((0, 4), np.int64), *(facts for *_, facts in found)])
        groups, patches = groups_of(nodes, np.concatenate(links)), facts[:, :3].copy()
        patches[:, 0] = 0
        for column, join in enumerate((np.add, np.maximum, np.minimum)):
            join.at(patches[:, column], groups, facts[:, column])
        patches = patches[groups]
        joined = np.sort(facts[facts[:, 2] != patches[:, 2], 2])
        by_tile = np.split(patches, np.cumsum([len(parts) for _, parts, _ in found], dtype=int))
        rims = {corner(t): (parts, its) for (t, parts, _), its in zip(found, by_tile, strict=False)}
        return _Seams(before, rims, joined, int(beginning.sum()) - len(joined))
