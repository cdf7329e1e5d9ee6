"""The greatest or least key under a footprint.

Keys lie strictly between 0 and the top of their dtype, which stand for pixels that take no part.
The least key is found as the greatest of the keys with their bits flipped, so one kernel does both.
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import vectorize
from napari_colorspaces.core.morphology.footprints import Chords


@formula
def _greater(a: Array, b: Array, out: Array, count: int) -> None:
    for x in range(count):
        out[x] = max(a[x], b[x])


@formula
def _raise(out: Array, other: Array, count: int) -> None:
    for x in range(count):
        out[x] = max(out[x], other[x])


@formula
def _load(keys: Array, flip: Scalar, before: int, line: Array) -> None:
    """A row of keys in a line, between pixels that take no part."""
    inner = line[before:]
    line[:before] = 0
    inner[keys.size :] = 0
    for x in range(keys.size):
        inner[x] = keys[x] ^ flip


@formula
def _widen(line: Array, span: int, wider: int, out: Array, count: int) -> None:
    """From the maxima of runs of `span`, those of runs up to five times as long."""
    last = wider - span
    b, c, d, e = (
        line[min(span, last) :],
        line[min(2 * span, last) :],
        line[min(3 * span, last) :],
        line[last:],
    )
    for x in range(count):
        out[x] = max(max(line[x], b[x]), max(max(c[x], d[x]), e[x]))


@kernel
def _under_rectangle(
    keys: Array, flip: Scalar, top: int, left: int, lines: Array, band: Array, out: Array
) -> None:
    """Along rows by widening runs; down columns by van Herk's method, whatever the height.

    That cuts the rows into bands as high as the footprint. A window is then the end of one band,
    whose running maxima from below are in `band`, and the start of the next, which is `start`.
    """
    vectorize()
    (height, width), rows = keys.shape, band.shape[0]
    columns, start = lines.shape[1] - width + 1, lines[2]
    for step in range(height + rows - 1):
        y, slot = step + top, step % rows
        newest = band[slot]
        if 0 <= y < height:
            _load(keys[y], flip, -left, lines[0])
            span, current = 1, 0
            while 5 * span < columns:
                _widen(
                    lines[current], span, 5 * span, lines[1 - current], width + columns - 5 * span
                )
                span, current = 5 * span, 1 - current
            _widen(lines[current], span, columns, newest, width)
        else:
            newest[:] = 0
        if slot == 0:
            start[:] = 0
        _raise(start, newest, width)
        if slot == rows - 1:
            for above in range(rows - 2, -1, -1):
                _raise(band[above], band[above + 1], width)
        if step >= rows - 1:
            end, result = band[(slot + 1) % rows], out[step - rows + 1]
            for x in range(width):
                result[x] = max(end[x], start[x]) ^ flip


@kernel
def _under_chords(
    keys: Array, flip: Scalar, runs: Array, before: int, tables: Array, out: Array
) -> None:
    """Each row's maxima over runs of 1, 2, 4... pixels; two of them cover any chord."""
    vectorize()
    depth, height, width = keys.shape
    for z in range(depth):
        for y in range(height):
            _load(keys[z, y], flip, before, tables[0])
            for level in range(1, len(tables)):
                half, finer = 1 << (level - 1), tables[level - 1]
                _greater(finer, finer[half:], tables[level], finer.size - 2 * half + 1)
            for run in range(len(runs)):
                to_z, to_y, first, last = (
                    z - runs[run, 0],
                    y - runs[run, 1],
                    runs[run, 2],
                    runs[run, 3],
                )
                if 0 <= to_z < depth and 0 <= to_y < height:
                    level = 0
                    while 2 << level <= last - first + 1:
                        level += 1
                    head = tables[level][before + first :]
                    tail = tables[level][before + last + 1 - (1 << level) :]
                    result = out[to_z, to_y]
                    for x in range(width):
                        result[x] = max(result[x], max(head[x], tail[x]))


def top_of(keys: Array) -> Scalar:
    return keys.dtype.type(2 ** (8 * keys.itemsize - (keys.dtype.kind == "i")) - 1)


def _extreme(keys: Array, chords: Chords, absent: Array | None, flip: Scalar) -> Array:
    keys = keys if absent is None else np.where(absent, flip, keys)
    width = keys.shape[-1]
    if chords.rectangle:
        top, rows, left, columns = chords.rectangle
        out = np.empty_like(keys)
        lines, band = (
            np.empty((3, width + columns - 1), keys.dtype),
            np.empty((rows, width), keys.dtype),
        )
        for at in range(len(keys)):
            _under_rectangle(keys[at], flip, top, left, lines, band, out[at])
        return out
    out, margin = np.zeros_like(keys), chords.reach[2]
    tables = np.empty(((2 * margin + 1).bit_length(), width + 2 * margin), keys.dtype)
    _under_chords(keys, flip, chords.runs, margin, tables, out)
    out ^= flip
    return out


def dilate(keys: Array, chords: Chords, absent: Array | None) -> Array:
    """The greatest of (planes, rows, columns) keys under the mirrored footprint."""
    return _extreme(keys, chords.mirrored, absent, keys.dtype.type(0))


def erode(keys: Array, chords: Chords, absent: Array | None) -> Array:
    """The least key under the footprint."""
    return _extreme(keys, chords, absent, top_of(keys))
