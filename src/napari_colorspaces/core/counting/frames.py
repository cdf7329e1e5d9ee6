"""`sample_frames`: small random frames, in which every cell is to be counted by eye."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.tables import COCHRAN, EDGES, SEED, Field, held, placed
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.regions.objects import Objects
from napari_colorspaces.core.regions.scope import ROI, Roi, Scope

if TYPE_CHECKING:
    from pandas import DataFrame

_CELLS = 20  # in a frame: as many as the eye can keep count of
_LEAST_KEPT = 0.25  # of a frame's cells, when it is cut to fit a region


def _tiles(box: Array, centers: Array, count: int) -> Iterator[tuple[Array, Array]]:
    """A box as tiles that each hold as many of the centers, by halving the longer side."""
    axis = int(np.argmax(box[2:] - box[:2]))
    if count == 1 or box[axis + 2] - box[axis] < 2:
        yield box, centers
        return
    at = np.clip(len(centers) * (count // 2) // count, 1, len(centers) - 1)
    between = np.partition(centers[:, axis], [at - 1, at])[at - 1 : at + 1].mean()
    first, second = box.copy(), box.copy()
    first[axis + 2] = second[axis] = np.clip(np.ceil(between), box[axis] + 1, box[axis + 2] - 1)
    before = centers[:, axis] < second[axis]
    for part, some in ((first, centers[before]), (second, centers[~before])):
        yield from _tiles(part, some, max(1, round(count * len(some) / max(len(centers), 1))))


def _inside(mask: Array) -> Array:
    """The edges of a large rectangle within a mask: the side that is most outside gives way."""
    edges = np.array([0, 0, *mask.shape])
    while not (kept := mask[edges[0] : edges[2], edges[1] : edges[3]]).all():
        shares = [side.mean() for side in (kept[0], kept[:, 0], kept[-1], kept[:, -1])]
        if min(shares) == 1:  # around a hole: make for the side that is nearest to it
            rows, columns = np.nonzero(~kept)
            shares = [
                rows.max(),
                columns.max(),
                len(kept) - rows.min(),
                kept.shape[1] - columns.min(),
            ]
        side = int(np.argmin(shares))
        edges[side] += 1 if side < 2 else -1
    return edges


def _frames(
    window: Array, centers: Array, mask: Raster | None, plane: tuple[int, ...], seed: int
) -> Iterator[Array]:
    """All of a region's frames, in random order."""
    tiles = list(_tiles(window, centers, max(1, round(len(centers) / _CELLS))))
    # A slide's outermost tiles run far over bare glass, where nobody can look for cells.
    side = int(np.median([np.prod(box[2:] - box[:2]) for box, _ in tiles]) ** 0.5)
    for at in np.random.default_rng(seed).permutation(len(tiles)):
        box, some = tiles[at]
        if len(some):
            near = np.r_[some.min(axis=0) - 2 * side, some.max(axis=0) + 2 * side + 1].astype(int)
            box = np.r_[np.maximum(box, near)[:2], np.minimum(box, near)[2:]]
        if mask is not None:
            region = (*(slice(n, n + 1) for n in plane), slice(*box[::2]), slice(*box[1::2]))
            box = _inside(mask.read(region).reshape(box[2:] - box[:2]) != 0) + np.tile(box[:2], 2)
        if (box[2:] > box[:2]).all() and held(some, box).sum() >= _LEAST_KEPT * len(some):
            yield box


@operator(TABLE, "Count", title="Frames to check", takes="labels", references=(COCHRAN,))
def sample_frames(
    nuclei: Source,
    count: Annotated[
        int, Number("How many frames in each region.", 1, 10**5, integer=True, usual=(5, 50))
    ] = 10,
    *,
    seed: Annotated[int, SEED] = 0,
    roi: Annotated[Roi | None, ROI] = None,
) -> DataFrame:
    """Random frames of about 20 nuclei each, in which to count every cell by eye.

    A cell is in a frame if its center is: from `top` and `left` up to, but not including, `bottom`
    and `right`. Write your counts, with the cells that were missed, into new columns `positive`
    and `negative`, and give the table to `estimate_index`. Frames lie within their region and do
    not overlap, so a small field may have fewer than you ask for. A larger count with the same
    seed begins with the same frames.

    Examples
    --------
    >>> nuclei = np.zeros((80, 100), bool)
    >>> nuclei[5::10, 5::10] = True
    >>> cs.sample_frames(nuclei, 1)
       frame  top  left  bottom  right
    0      1    0    50      40    100
    """
    scope, objects = Scope(nuclei, roi), Objects(nuclei, nuclei.raster)
    regions, members = scope.members(objects.plane, objects.centers)
    drawn: dict[Field, dict[str, Array]] = {}
    for number, plane in enumerate(np.ndindex(nuclei.shape[:-2])):
        for region in range(len(scope)):
            centers = objects.centers[
                members[(regions == region) & (objects.plane[members] == number)]
            ]
            rows, columns = scope.window(region)
            window = np.array([rows.start, columns.start, rows.stop, columns.stop])
            frames = _frames(window, centers, scope.mask(region), plane, seed)
            if len(centers) and (boxes := list(islice(frames, count))):
                edges = dict(zip(EDGES, np.transpose(boxes), strict=True))
                drawn[plane, region] = {"frame": np.arange(1, len(boxes) + 1), **edges}
    return placed(nuclei, scope, drawn, ["frame", *EDGES])
