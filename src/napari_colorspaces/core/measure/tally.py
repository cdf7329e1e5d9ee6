"""Running totals for regions of an image, which can be joined in any order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.select.pixels import in_steps, polar_terms
from napari_colorspaces.core.spaces.transform import Converter

LAB_SCALE = 128
"""CIELAB is added up in these units, which are about as large as the other terms' 1."""
_TERMS = 8
_NOWHERE = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Tally:
    """A row for each region.

    Attributes
    ----------
    sums
        The pixels that count, and the sums of their rows, their columns, and in `STEPS` their
        `polar_terms` and CIELAB.
    least
        The top, left, −bottom and −right of those pixels; and the region's first pixel, whether
        it counts or not, as row · 2³² + column.
    """

    plane: Array
    label: Array
    sums: Array
    least: Array

    def __len__(self) -> int:
        return len(self.label)

    def __getitem__(self, rows: Array) -> Tally:
        return Tally(self.plane[rows], self.label[rows], self.sums[rows], self.least[rows])

    def __add__(self, other: Tally) -> Tally:
        return stacked([self, other]).by_label()

    def joined(self, groups: Array) -> Tally:
        """One row for each group of rows, in the order of the groups' numbers."""
        order = np.argsort(groups, kind="stable")
        rows = self[order]
        starts = np.unique(groups[order], return_index=True)[1]
        sums, least = np.add.reduceat(rows.sums, starts), np.minimum.reduceat(rows.least, starts)
        return Tally(rows.plane[starts], rows.label[starts], sums, least)

    def by_label(self) -> Tally:
        labels, places = np.unique(self.label, return_inverse=True)
        return self.joined(self.plane * len(labels) + places)


def blank(plane: Array | int, label: Array) -> Tally:
    """Rows with nothing counted yet."""
    rows = len(label)
    least = np.full((rows, 5), _NOWHERE)
    return Tally(np.broadcast_to(plane, rows), label, np.zeros((rows, 3 + _TERMS)), least)


def stacked(tallies: Sequence[Tally]) -> Tally:
    parts = (vars(tally).values() for tally in [blank(0, np.zeros(0, np.int64)), *tallies])
    return Tally(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _add_pixels(
    places: Array, keep: Array, terms: Array, top: int, left: int, sums: Array, least: Array
) -> None:
    rows, columns = places.shape
    for y in range(rows):
        start = 0
        for stop in range(1, columns + 1):
            at, counts = places[y, start], keep[y, start]
            if stop < columns and places[y, stop] == at and keep[y, stop] == counts:
                continue
            # A whole run at a time, which spares most of the scattered writes.
            least[at, 4] = min(least[at, 4], ((top + y) << 32) + left + start)
            if counts:
                box = (top + y, left + start, -(top + y + 1), -(left + stop))
                for side in range(4):
                    least[at, side] = min(least[at, side], box[side])
                sums[at, 0] += stop - start
                sums[at, 1] += (stop - start) * (top + y)
                sums[at, 2] += (stop - start) * (2 * left + start + stop - 1) // 2
                for term in range(_TERMS):
                    run, total = terms[term, y, start:stop], np.int64(0)
                    for x in range(run.size):
                        total += np.int64(in_steps(run[x]))
                    sums[at, 3 + term] += total
            start = stop


def add_block(tally: Tally, block: Block, places: Array, keep: Array, weighted: bool) -> None:
    """Add each pixel to the row that `places` gives it, if it is one to `keep`."""
    terms = polar_terms(block, weighted, spare=3)
    np.multiply(Converter("lab")(block), 1 / LAB_SCALE, out=terms[5:])
    top, left = (span.start for span in block.inner[-2:])
    places, keep = np.ascontiguousarray(places, np.intp), np.ascontiguousarray(keep)
    _add_pixels(places, keep, terms, top, left, tally.sums, tally.least)


def plane_number(block: Block, shape: tuple[int, ...]) -> int:
    return int(np.ravel_multi_index(block.plane, shape[:-2])) if block.plane else 0
