"""Grains as polygons that run along the sides of their pixels.

The polygons are valid in the sense of the Simple Features standard, which QuPath needs: no ring
touches itself. So pieces that meet only at a corner are polygons of their own, and so are holes.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.joining import label_plane
from napari_colorspaces.core.engine.memory import require_memory
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.measure.sums.runs import firsts_of
from napari_colorspaces.core.progress import report

Rings = list[list[list[int]]]
"""The outer ring and then the holes: each a list of (x, y) whose last repeats its first."""

_TILE = 1024
_BYTES = 16  # for each pixel of a window


@kernel
def _trace(pieces: Array, walked: Array, points: Array, rings: Array) -> int:
    """Walk around each ring with the piece on the right. `rings` gets its piece and its end.

    `pieces` has a frame of 0. A corner (y, x) is the top left one of that pixel.
    """
    count, done = 0, 0
    for top in range(1, pieces.shape[0] - 1):
        for left in range(1, pieces.shape[1] - 1):
            piece = pieces[top, left]
            if piece == 0 or pieces[top - 1, left] == piece or walked[top, left]:
                continue
            y, x, down, across = top, left, 0, 1
            while True:
                points[done, 0], points[done, 1] = x, y
                done += 1
                if (y, x) == (top, left) and walked[top, left]:
                    break
                while True:
                    if across == 1:
                        walked[y, x] = True
                    y, x = y + down, x + across
                    if pieces[y + (down - across - 1) // 2, x + (across + down - 1) // 2] == piece:
                        down, across = -across, down
                        break
                    if pieces[y + (down + across - 1) // 2, x + (across - down - 1) // 2] != piece:
                        down, across = across, -down
                        break
            rings[count, 0], rings[count, 1] = piece, done
            count += 1
    return count


def _polygons(numbers: Array, top: int, left: int) -> dict[int, list[Rings]]:
    """By number, for a plane with its corner at this place."""
    framed = np.pad(numbers, 1)
    pieces, count = label_plane(framed, diagonal=False)
    owners = np.zeros(count + 1, np.int64)
    owners[pieces] = framed
    # A run has two upright sides with two ends each, and a ring has two such sides at least.
    sides = 2 * np.count_nonzero(pieces[:, 1:] != pieces[:, :-1])
    points, rings = np.empty((3 * sides, 2), np.int64), np.empty((sides, 2), np.int64)
    rings = rings[: _trace(pieces, np.zeros(pieces.shape, bool), points, rings)]
    corners = np.add(points[: rings[-1, 1]], (left - 1, top - 1)).tolist()
    by_piece: dict[int, Rings] = {}
    spans = pairwise([0, *rings[:, 1].tolist()])
    for piece, (start, stop) in zip(rings[:, 0].tolist(), spans, strict=True):
        by_piece.setdefault(piece, []).append(corners[start:stop])  # the outer ring is met first
    found: dict[int, list[Rings]] = {}
    for piece, polygon in by_piece.items():
        found.setdefault(int(owners[piece]), []).append(polygon)
    return found


def outlines(
    numbers: Raster, grain: Array, plane: Array, box: Array
) -> Iterator[tuple[Array, list[list[Rings]]]]:
    """The polygons of some grains, a few neighbors at a time, with their places in `grain`.

    `plane` has each one's index along the leading axes, and `box` its top, left, bottom and right.
    """
    tiles = np.unique(np.hstack([plane, box[:, :2] // _TILE]), axis=0, return_inverse=True)[1]
    order = np.argsort(tiles.ravel(), kind="stable")
    for start, stop in pairwise(firsts_of(tiles.ravel()[order])):
        report("Tracing outlines", int(start), len(order))
        rows = order[start:stop]
        (top, left), (bottom, right) = box[rows, :2].min(axis=0), box[rows, 2:].max(axis=0)
        require_memory(
            _BYTES * int((bottom - top) * (right - left)),
            f"An outline spans {bottom - top:,} × {right - left:,} pixels.",
            "Leave the largest grains out.",
        )
        planes = (slice(at, at + 1) for at in plane[rows[0]])
        window = numbers.read((*planes, slice(top, bottom), slice(left, right)))
        window = window.reshape(bottom - top, right - left)
        found = _polygons(window * np.isin(window, grain[rows]), int(top), int(left))
        yield rows, [found[number] for number in grain[rows].tolist()]
