"""The points and pixels that polygons hold.

A polygon holds what has an odd number of its edges to the left. Its top and left edges belong to
it and the others do not, so polygons that share an edge share no pixel and miss none.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_colorspaces.core.arrays import Array

Box = tuple[int, int, int, int]
"""Top, left, bottom and right, the last two not included."""


def _ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every whole number of some ranges, after the range that it is in."""
    counts = np.maximum(stops - starts, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (starts - np.cumsum(counts) + counts)[which]


class Polygon:
    """Rings of (row, column), of which one inside another is a hole."""

    def __init__(self, rings: Sequence[Array]) -> None:
        self.rings = list(rings)
        starts = np.concatenate(rings)
        edges = np.hstack([starts, np.concatenate([np.roll(ring, -1, 0) for ring in rings])])
        # Always downward, so that both neighbors of an edge compute the same crossings.
        self._edges = np.where(edges[:, :1] > edges[:, 2:3], np.roll(edges, 2, 1), edges)
        self.limits = np.concatenate([starts.min(axis=0), starts.max(axis=0)])

    def _crossings(self, edges: Array, rows: Array) -> Array:
        y0, x0, y1, x1 = self._edges[edges].T
        columns: Array = x0 + ((rows - y0) * (x1 - x0) / (y1 - y0)).round(9)
        return columns

    def holds(self, points: Array) -> Array:
        """For points that are sorted by row."""
        edges, at = _ranges(*np.searchsorted(points[:, 0], self._edges[:, ::2].T))
        passed = self._crossings(edges, points[at, 0]) <= points[at, 1]
        return np.asarray(np.bincount(at[passed], minlength=len(points)) % 2 == 1)

    def ends(self, box: Box) -> Array:
        """Where its pixels start and stop in turn, as places in a box's flattened pixels."""
        top, left, bottom, right = box
        edges, rows = _ranges(*np.ceil(self._edges[:, ::2].T).clip(top, bottom).astype(np.int64))
        columns = np.ceil(self._crossings(edges, rows)).clip(left, right).astype(np.int64)
        return np.sort((rows - top) * (right - left) + columns - left)


def stretches(inside: Sequence[Polygon] | None, outside: Sequence[Polygon], box: Box) -> Array:
    """The lengths of a box's flattened pixels that are, in turn, not held and held.

    Held is what lies in one of `inside`, or anywhere if that is None, and in none of `outside`.
    """
    size = (box[2] - box[0]) * (box[3] - box[1])
    held = [np.array([0, size])] if inside is None else [one.ends(box) for one in inside]
    ends = np.concatenate([np.zeros(0, np.int64), *held, *(one.ends(box) for one in outside)])
    steps = np.resize([1, -1], len(ends))
    steps[sum(map(len, held)) :] *= -len(held)
    order = np.argsort(ends, kind="stable")
    turns = np.diff(np.cumsum(steps[order]) > 0, prepend=False)
    return np.diff(ends[order][turns], prepend=0, append=size)


class PolygonIndex:
    """Many polygons, each with the index of its owner, that can be searched by place."""

    def __init__(self, outlines: Sequence[Sequence[Polygon]]) -> None:
        self._all = [polygon for outline in outlines for polygon in outline]
        self._owners = np.repeat(np.arange(len(outlines)), [len(one) for one in outlines] or 0)
        self._limits = np.reshape([polygon.limits for polygon in self._all], (-1, 4))

    def _near(self, box: Box) -> Array:
        meet = (self._limits[:, :2] < box[2:]) & (self._limits[:, 2:] > box[:2])
        return np.flatnonzero(meet.all(axis=1))

    def near(self, box: Box) -> list[Polygon]:
        return [self._all[at] for at in self._near(box)]

    def owners_near(self, box: Box) -> list[int]:
        return sorted({*self._owners[self._near(box)].tolist()})

    def members(self, points: Array) -> tuple[Array, Array]:
        """Each pair of an owner and a point that it holds, in that order."""
        order, pairs = np.argsort(points[:, 0]), [np.zeros(0, np.int64)]
        points = points[order]
        starts, stops = np.searchsorted(points[:, 0], self._limits[:, ::2].T)
        for at in np.flatnonzero(starts < stops):
            columns, (left, right) = points[starts[at] : stops[at], 1], self._limits[at, 1::2]
            if len(near := starts[at] + np.flatnonzero((columns >= left) & (columns < right))):
                held = order[near[self._all[at].holds(points[near])]]
                pairs.append(self._owners[at] * len(points) + held)
        return np.divmod(np.unique(np.concatenate(pairs)), max(len(points), 1))
