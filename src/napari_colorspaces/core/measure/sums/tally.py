"""Sums over phases or grains, which can be joined in any order."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.measure.sums.runs import OUTLINE, PIXELS, SortedRuns, firsts_of

Columns = dict[str, Array]


@dataclass(frozen=True)
class Means:
    """Some columns of a table: `add` gives `width` sums for each grain of a block, and `columns`
    is called with the grains' whole sums and their numbers of pixels."""

    width: int
    add: Callable[[Block, SortedRuns], Array]
    columns: Callable[[Array, Array], Columns]


@dataclass(frozen=True)
class Tally:
    """A row for each phase or grain in a plane and a region, or for a part of one.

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
    region: Array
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


def blank(places: Array, label: int, means: Sequence[Means]) -> Tally:
    """A row for each of these pairs of plane and region, with nothing counted."""
    rows, width = len(places), sum(each.width for each in means)
    labels, box = np.full(rows, label), np.zeros((rows, 4), np.int64)
    sums = np.zeros((rows, OUTLINE)), np.zeros((rows, width))
    return Tally(places[:, 0], places[:, 1], labels, labels, box, *sums, np.zeros(rows, bool))


def joined(tallies: Sequence[Tally]) -> Tally:
    """One row for each region, plane and key, in their order."""
    parts = Tally(*map(np.concatenate, zip(*(vars(t).values() for t in tallies), strict=True)))
    parts = parts[np.lexsort((parts.key, parts.plane, parts.region))]
    starts = reduce(np.union1d, map(firsts_of, (parts.region, parts.plane, parts.key)))[:-1]
    near = np.minimum.reduceat(parts.box[:, :2], starts)
    far = np.maximum.reduceat(parts.box[:, 2:], starts)
    return replace(
        parts[starts],
        box=np.hstack([near, far]),
        outline=np.add.reduceat(parts.outline, starts),
        sums=np.add.reduceat(parts.sums, starts),
        cut=np.logical_or.reduceat(parts.cut, starts),
    )


def taken(table: Columns, rows: Array) -> Columns:
    """Some rows. The table is emptied a column at a time, so as never to hold it twice."""
    return {name: table.pop(name)[rows] for name in [*table]}


def plane_indices(plane: Array, shape: tuple[int, ...]) -> Columns:
    """The first columns of a stack's table, from its planes' numbers."""
    if not (leading := shape[:-2]):
        return {}
    names = ["plane"] if len(leading) == 1 else [f"plane_{n}" for n in range(len(leading))]
    return dict(zip(names, np.unravel_index(plane, leading), strict=True))
