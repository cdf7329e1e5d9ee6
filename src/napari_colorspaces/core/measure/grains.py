"""Grains: patches of one label whose pixels touch at a side or a corner.

They are numbered from 1 in the order of their first pixels, plane after plane.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import PLANES, Patch
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, split, whole, within
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.measure.tally import Tally, add_block, blank, plane_number, stacked
from napari_colorspaces.core.select.pixels import counted

_TILE = 1024


def _numbered(labels: Array) -> tuple[Array, int]:
    from skimage.measure import label

    # A copy, as scikit-image takes neither read-only nor byte-swapped arrays.
    plane = labels.astype(bool if labels.dtype == bool else np.int64)
    parts, count = label(plane, connectivity=2, return_num=True)
    return parts, count


def number_grains(labels: Array) -> Array:
    """Each pixel's grain, as `measure` numbers them."""
    grains, before = np.zeros(labels.shape, np.int32), 0
    for plane in np.ndindex(labels.shape[:-2]):
        parts, count = _numbered(labels[plane])
        np.add(parts, before, out=grains[plane], where=parts > 0, casting="unsafe")
        before += count
    return grains


def _touching(first: Array, second: Array) -> Iterator[Array]:
    """The pairs of parts that meet across two lines of (part, label) that lie side by side."""
    for a, b in ((first, second), (first[1:], second[:-1]), (first[:-1], second[1:])):
        meet = (a[:, 1] == b[:, 1]) & (a[:, 1] != 0)
        yield np.unique(np.stack([a[meet, 0], b[meet, 0]], axis=1), axis=0)


def tally_grains(image: Raster, labels: Raster, roi: Raster | None, weighted: bool) -> Tally:
    """A row for each grain in order, and rows of label 0 for the rest.

    Tiles are labeled apart, and the parts that meet across their seams are joined. Only the seam
    below the last row of tiles is held, so memory grows with the grains and not with the pixels.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    def of_tile(region: Region) -> tuple[Tally, list[Array]]:
        patch = Patch(image, region, 0)
        values = patch.pixels(labels).reshape(region[-2].stop - region[-2].start, -1)
        parts, count = _numbered(values)
        of_part = np.zeros(count + 1, np.int64)
        of_part[parts] = values
        blocks = list(patch.blocks(PLANES))
        tally = blank(plane_number(blocks[0], image.shape), of_part)
        for block in blocks:
            places = parts[within(block.inner, region)[-2:]]
            add_block(tally, block, places, counted(block, roi), weighted)
        rims = (parts[0], parts[-1], parts[:, 0], parts[:, -1])
        return tally, [np.stack([rim, of_part[rim]], axis=1) for rim in rims]

    tiles = split(whole(image.shape), (*[1] * (len(image.shape) - 2), _TILE, _TILE))
    tallies, links, before = [], [np.zeros((0, 2), np.int64)], 0
    above, tops, bottoms = np.zeros((3, image.shape[-1], 2), np.int64)
    beside = above
    for tile, (tally, rims) in zip(tiles, spread(of_tile, tiles, "Measuring"), strict=True):
        top, bottom, left, right = (rim + np.array([before, 0]) for rim in rims)
        rows, columns = tile[-2:]
        tops[columns], bottoms[columns] = top, bottom
        if columns.start:
            links += _touching(beside, left)
        if columns.stop == image.shape[-1]:
            links += _touching(above, tops) if rows.start else ()
            above = bottoms.copy()
        beside = right
        tallies.append(tally)
        before += len(tally)
    if not before:
        return stacked([])
    pairs = np.concatenate(links)
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), (before, before))
    grains = stacked(tallies).joined(connected_components(graph, directed=False)[1])
    return grains[np.lexsort((grains.least[:, 4], grains.plane))]
