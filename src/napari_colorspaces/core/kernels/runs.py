"""The connected patches of one plane, found and kept as runs of pixels along its rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import onward, row

ROW, START, STOP, PART = range(4)
"""The columns of `Runs.table`."""


class Runs(NamedTuple):
    """A plane's runs, and its parts: patches, numbered from 0 in the order of their first pixels.

    Each part has its pixels as `sizes`, its greatest value as `peaks`, and its first row as `tops`.
    """

    table: Array
    sizes: Array
    peaks: Array
    tops: Array

    def paint(self, values: Array, plane: Array) -> None:
        """Give each part's pixels its value, in a plane with contiguous rows."""
        _paint(self.table, values.astype(plane.dtype, copy=False), plane)


@formula
def _root(parents: Array, node: Scalar) -> Scalar:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@formula
def _unite(parents: Array, a: Scalar, b: Scalar) -> None:
    """The earlier root stays, so that a node's parent never comes after it."""
    a, b = _root(parents, a), _root(parents, b)
    parents[max(a, b)] = min(a, b)


@kernel
def _find_runs(
    plane: Array, changes: Array, words: Array, ends: Array, table: Array, values: Array
) -> int:
    count, width = 0, plane.shape[1]
    for y in range(plane.shape[0]):
        line = row(plane, y)
        following = onward(line, 1)
        for x in range(width - 1):
            changes[x] = line[x] != following[x]
        found = 0
        for word in range(words.size):  # eight pixels at a time, as most lie inside a run
            if words[word]:
                for x in range(8 * word, 8 * word + 8):
                    ends[found] = x + 1
                    found += changes[x]
        ends[found], start = width, 0
        for at in range(found + 1):
            table[count, ROW], table[count, START], table[count, STOP] = y, start, ends[at]
            values[count] = line[start]
            count += line[start] != 0
            start = ends[at]
    return count


@kernel
def _connect(
    table: Array, values: Array, slack: int, by_value: bool, parents: Array, parts: Array
) -> int:
    """`parts` gets a row of (size, peak, top) for each part; they are counted."""
    above = 0
    for run in range(len(table)):
        y, start, stop = table[run, ROW], table[run, START], table[run, STOP]
        parents[run] = run
        if not by_value and run and table[run - 1, ROW] == y and table[run - 1, STOP] == start:
            _unite(parents, run - 1, run)
        while table[above, ROW] < y - 1 or (
            table[above, ROW] < y and table[above, STOP] + slack <= start
        ):
            above += 1
        other = above
        while table[other, ROW] < y and table[other, START] < stop + slack:
            if not by_value or values[other] == values[run]:
                _unite(parents, other, run)
            other += 1
    count = 0
    for run in range(len(table)):
        if parents[run] == run:
            part, count = count, count + 1
            parts[part, 0], parts[part, 1], parts[part, 2] = 0, values[run], table[run, ROW]
        else:
            part = table[parents[run], PART]
        table[run, PART] = part
        parts[part, 0] += table[run, STOP] - table[run, START]
        parts[part, 1] = max(parts[part, 1], values[run])
    return count


@kernel
def _paint(table: Array, values: Array, plane: Array) -> None:
    for run in range(len(table)):
        line, value = row(plane, np.intp(table[run, ROW])), values[table[run, PART]]
        for x in range(np.uintp(table[run, START]), np.uintp(table[run, STOP])):
            line[x] = value


@kernel
def _group(pairs: Array, parents: Array) -> None:
    for at in range(len(pairs)):
        _unite(parents, pairs[at, 0], pairs[at, 1])
    for node in range(parents.size):
        parents[node] = parents[parents[node]]


def find_runs(plane: Array, diagonal: bool = True, by_value: bool = True) -> Runs:
    """The patches of whole numbers other than 0: of one value each, or else of any."""
    plane = np.ascontiguousarray(plane, plane.dtype.newbyteorder("="))
    plane = plane.view(np.uint8 if plane.dtype == bool else plane.dtype)
    plane.flags.writeable = False  # to numba another type, so settle on one
    width = plane.shape[1]
    # Room for the worst case costs nothing, as pages that are not touched are not taken.
    table, values = np.empty((plane.size + 1, 4), np.int32), np.empty(plane.size + 1, np.int64)
    words, ends = np.zeros(-(-width // 8), np.uint64), np.empty(width + 8, np.int32)
    runs = _find_runs(plane, words.view(np.uint8), words, ends, table, values) if width else 0
    parts = np.empty((runs, 3), np.int64)
    count = _connect(table[:runs], values, int(diagonal), by_value, np.empty(runs, np.intp), parts)
    return Runs(table[:runs], *parts[:count].T)


def groups_of(count: int, pairs: Array) -> Array:
    """For each of some nodes, the first of those that pairs link it to."""
    parents = np.arange(count, dtype=np.intp)
    _group(np.ascontiguousarray(pairs, np.intp), parents)
    return parents
