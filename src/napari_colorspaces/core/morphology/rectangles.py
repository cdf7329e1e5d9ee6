"""Dilations and erosions by a rectangle, all in one sweep down the rows.

A row is read, goes through every pass and is written while it is still in the nearest cache. The
least key is the greatest of the keys with their bits flipped, and 0 takes no part.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.compiler import Kernel, Scalar, formula
from napari_colorspaces.core.kernels.intrinsics import onward, row, vectorize
from napari_colorspaces.core.morphology.footprints import Chords

_FEW_ROWS = 5  # that are quicker to compare outright than by van Herk's method


class Pass(NamedTuple):
    """The greatest key under some chords, after the keys are xored with `flip`."""

    chords: Chords
    flip: int


class Coding(NamedTuple):
    """How a sweep gets a row's keys, and what it writes for them.

    `read` takes (pixels, tables, flip, keys, scratch, count), and `write` the same with no flip.
    """

    read: Callable[..., None]
    write: Callable[..., None]
    tables: tuple[Array | np.uint32, ...]
    dtype: DTypeLike


@formula
def _read_keys(
    given: Array, _: Scalar, flip: Scalar, keys: Array, scratch: Array, count: int
) -> None:
    for x in range(count):
        keys[x] = given[x] ^ flip


@formula
def _write_keys(out: Array, _: Scalar, keys: Array, scratch: Array, count: int) -> None:
    for x in range(count):
        out[x] = keys[x]


def as_they_are(keys: Array) -> Coding:
    return Coding(_read_keys, _write_keys, (), keys.dtype)


@formula
def _greatest(five: tuple[Array, ...], flip: Scalar, out: Array, count: int) -> None:
    a, b, c, d, e = five
    for x in range(count):
        out[x] = max(max(a[x], b[x]), max(max(c[x], d[x]), e[x])) ^ flip


@formula
def _raise(out: Array, other: Array, count: int) -> None:
    for x in range(count):
        out[x] = max(out[x], other[x])


@formula
def _clear(line: Array, count: int) -> None:
    for x in range(count):
        line[x] = 0


@formula
def _along(line: Array, columns: int, scratch: Array, out: Array, width: int) -> None:
    """The maxima of runs of `columns`, from those of runs five times as short, and so on."""
    span, side, zero = 1, 0, line[0] ^ line[0]
    while True:
        wider = min(5 * span, columns)
        last, target = wider - span, out if wider == columns else row(scratch, side)
        b, c = onward(line, min(span, last)), onward(line, min(2 * span, last))
        five = line, b, c, onward(line, min(3 * span, last)), onward(line, last)
        _greatest(five, zero, target, width + columns - wider)
        if wider == columns:
            return
        line, span, side = target, wider, 1 - side


@formula
def _down(band: Array, slot: int, flip: Scalar, out: Array, width: int) -> None:
    """The maxima of the last rows, the newest of which is in `slot`.

    Van Herk's method cuts the rows into bands as high as the footprint. A window is then the end
    of one band, whose running maxima from below are kept, and the start of the next.
    """
    last = len(band) - 2
    if last < _FEW_ROWS:
        b, c, d = row(band, min(1, last)), row(band, min(2, last)), row(band, min(3, last))
        _greatest((row(band, 0), b, c, d, row(band, last)), flip, out, width)
        return
    newest, start, end = row(band, slot), row(band, last + 1), row(band, (slot + 1) % (last + 1))
    if slot == 0:
        _clear(start, width)
    for above in range(last - 1 if slot == last else -1, -1, -1):
        _raise(row(band, above), row(band, above + 1), width)
    for x in range(width):
        start[x] = max(start[x], newest[x])
        out[x] = max(end[x], start[x]) ^ flip


@cache
def _sweeper(read: Callable[..., None], write: Callable[..., None]) -> Kernel:
    def sweep(
        source: Array,
        tables: Scalar,
        places: Array,
        flips: Array,
        lines: Array,
        bands: Array,
        columns: int,
        top: int,
        left: int,
        out: Array,
    ) -> None:
        """`places` has each pass's columns before the center, and its rows after it."""
        vectorize()
        (height, width), passes, rows = source.shape[:2], len(bands), bands.shape[1] - 1
        scratch = lines[passes + 1 :]
        for step in range(top + len(out) + places[0, 1] + places[1, 1]):
            y = step
            if y < height:
                keys = onward(row(lines, 0), places[0, 0])
                read(row(source, y), tables, flips[0], keys, scratch, width)
            for at in range(passes):
                band = bands[at]
                if y < height:
                    _along(row(lines, at), columns, scratch, row(band, y % rows), width)
                else:
                    _clear(row(band, y % rows), width)
                keys = onward(row(lines, at + 1), places[at + 1, 0])
                _down(band, y % rows, flips[at + 1], keys, width)
                if (y := y - places[at, 1]) < 0:
                    break
            if y >= top:
                keys = onward(row(lines, passes), left)
                write(row(out, y - top), tables, keys, scratch, out.shape[1])

    return Kernel(sweep, read.__name__)


def _rows(count: int, width: int, dtype: DTypeLike) -> Array:
    """Rows of zeros that each begin a cache line, so that fewer vectors straddle two."""
    shape = (count, -(-width // 16) * 16)
    room = np.zeros(shape[0] * shape[1] + 16, dtype)
    start = -room.__array_interface__["data"][0] % 64 // room.itemsize
    return room[start : start - 16].reshape(shape)


def sweep(
    source: Array, coding: Coding, passes: Sequence[Pass], top: int, left: int, out: Array
) -> None:
    """Take a plane through one or two passes, and write it from a row and column on into `out`."""
    boxes = [one.chords.box for one in passes]
    (_, rows, _, columns), width = boxes[0], source.shape[1]
    places = [(-before, above + rows - 1) for above, _, before, _ in boxes]
    flips = [0, *(one.flip for one in passes), 0]
    _sweeper(coding.read, coding.write)(
        source,
        coding.tables,
        np.array([*places, (0, 0)]),
        np.array([a ^ b for a, b in pairwise(flips)], coding.dtype),
        _rows(len(passes) + 3, width + columns, coding.dtype),
        _rows(len(passes) * (rows + 1), width, coding.dtype).reshape(len(passes), rows + 1, -1),
        columns,
        top,
        left,
        out,
    )
