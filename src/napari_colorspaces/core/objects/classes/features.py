"""What a classifier sees of each object: its own appearance, and that of its neighbors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.objects.classes.appearance import LOOK_NOISE, SHAPE_NOISE, appearances
from napari_colorspaces.core.regions.objects import Objects

_CIRCLES = (6, 16, 41)  # the nearest objects, with the object itself, whose mean is taken
_SPACINGS = (1, 3, 10)  # and those whose mean distance is
_PACKING_NOISE = (0.1, 0.1, 0.1, 0.05)
_OWN, _PACKING, _CIRCLE = 1.4, 0.5, 0.7  # how much each group of features counts


def scales(views: int) -> tuple[Array, Array]:
    """For each feature, the least difference that means anything, and how much it counts."""
    own = np.array([*SHAPE_NOISE, *LOOK_NOISE * (views + 1)])
    groups = [(own, _OWN), (np.array(_PACKING_NOISE), _PACKING), *[(own / 2, _CIRCLE)] * 3]
    weights = [np.full(len(noise), weight / len(noise) ** 0.5) for noise, weight in groups]
    return np.concatenate([noise for noise, _ in groups]), np.concatenate(weights)


class Features:
    """The objects of an image, plane by plane, in the order of their numbers.

    Attributes
    ----------
    numbers, planes, centers
        Of each object; in a mask, the number is that of `label_grains`.
    ranks
        Each one's value in `Objects.numbers`.
    is_seen
        Whether any of its pixels has data.
    """

    def __init__(self, image: Source, objects: Objects, views: Sequence[Raster]) -> None:
        from scipy.spatial import KDTree

        order = np.lexsort((objects.number, objects.plane))
        self.views, self.ranks = len(views), order + 1
        self.numbers, self.planes = objects.number[order], objects.plane[order]
        self.centers = objects.centers[order]
        own, self._directions = (each[order] for each in appearances(image, objects, views))
        self.is_seen = ~np.isnan(own[:, len(SHAPE_NOISE) :: len(LOOK_NOISE)]).all(axis=1)
        # A speck has no texture, and a grain that others enclose has nothing around it.
        usual = np.nansum(own, axis=0) / np.maximum(np.sum(~np.isnan(own), axis=0), 1)
        self._own = np.where(np.isnan(own), usual, own).astype(np.float32)
        self._trees = {}
        for plane in np.unique(self.planes[self.is_seen]).tolist():
            members = np.flatnonzero(self.is_seen & (self.planes == plane))
            self._trees[plane] = members, KDTree(self.centers[members])

    def __len__(self) -> int:
        return len(self.numbers)

    def of(self, rows: Array) -> Array:
        """Of some objects that are seen. A slide's would not all fit in memory at once."""
        values = np.empty((len(rows), len(scales(self.views)[0])))
        for plane in np.unique(self.planes[rows]).tolist():
            (members, tree), here = self._trees[plane], self.planes[rows] == plane
            nearest = range(1, min(_CIRCLES[-1], len(members)) + 1)
            apart, found = tree.query(self.centers[rows[here]], nearest)
            near = members[found]
            spacings = (apart[:, : n + 1].sum(axis=1) / min(n, len(nearest)) for n in _SPACINGS)
            values[here] = np.column_stack(
                [
                    self._own[rows[here]],
                    *(np.log(spacing + 1) for spacing in spacings),
                    abs(self._directions[near[:, : _CIRCLES[0]]].mean(axis=1)),
                    *(self._own[near[:, :n]].mean(axis=1) for n in _CIRCLES),
                ]
            )
        return np.asarray(values.round(3) + 0.0)
