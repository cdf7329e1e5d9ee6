"""The greatest or least key under a footprint.

Keys lie strictly between 0 and the top of their dtype, which stand for pixels that take no part.
The least key is found as the greatest of the keys with their bits flipped, so one kernel does both.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import vectorize
from napari_colorspaces.core.morphology.footprints import Chords
from napari_colorspaces.core.morphology.rectangles import Pass, as_they_are, sweep

Steps = Sequence[Literal["dilate", "erode"]]


@formula
def _greater(a: Array, b: Array, out: Array, count: int) -> None:
    for x in range(count):
        out[x] = max(a[x], b[x])


@formula
def _load(keys: Array, flip: Scalar, before: int, line: Array) -> None:
    """A row of keys in a line, between pixels that take no part."""
    inner = line[before:]
    line[:before] = 0
    inner[keys.size :] = 0
    for x in range(keys.size):
        inner[x] = keys[x] ^ flip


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


def top_of(dtype: DTypeLike) -> int:
    kind = np.dtype(dtype)
    return int(2 ** (8 * kind.itemsize - (kind.kind == "i")) - 1)


def passes_of(steps: Steps, chords: Chords, dtype: DTypeLike) -> list[Pass]:
    """A dilation takes the greatest key under the mirrored footprint, an erosion the least."""
    return [
        Pass(chords.mirrored, 0) if step == "dilate" else Pass(chords, top_of(dtype))
        for step in steps
    ]


def _extreme(keys: Array, one: Pass) -> Array:
    if one.chords.is_rectangle:
        out = np.empty_like(keys)
        for plane, result in zip(keys, out, strict=True):
            sweep(plane, as_they_are(keys), [one], 0, 0, result)
        return out
    out, margin, flip = np.zeros_like(keys), one.chords.reach[2], keys.dtype.type(one.flip)
    tables = np.empty(((2 * margin + 1).bit_length(), keys.shape[-1] + 2 * margin), keys.dtype)
    _under_chords(keys, flip, one.chords.runs, margin, tables, out)
    out ^= flip
    return out


def extremes(keys: Array, chords: Chords, steps: Steps, absent: Array | None) -> Array:
    """(planes, rows, columns) keys after some dilations and erosions."""
    for one in passes_of(steps, chords, keys.dtype):
        present = keys if absent is None else np.where(absent, keys.dtype.type(one.flip), keys)
        keys = _extreme(present, one)
    return keys
