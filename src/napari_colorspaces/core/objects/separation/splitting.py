"""`separate_grains`: the relief that is cut into pieces, and the scale at which that is done."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import VIEWS, Aligned, Number
from napari_colorspaces.core.declaration.products import OBJECTS
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, extent
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.kernels.arithmetic import larger
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import vectorize
from napari_colorspaces.core.objects.scales import shrunk_colors, smoothed
from napari_colorspaces.core.objects.separation.affinity import affinity
from napari_colorspaces.core.objects.separation.basins import basins, distance
from napari_colorspaces.core.objects.separation.borders import CELL, WIDTH, borders
from napari_colorspaces.core.objects.separation.mosaic import merged
from napari_colorspaces.core.objects.separation.refining import refined
from napari_colorspaces.core.objects.tiles import (
    ESTIMATING,
    SPLITTING,
    block_around,
    check_diameter,
    edge_share,
    numbered,
    samples,
)
from napari_colorspaces.core.select.pixels import require_labels
from napari_colorspaces.core.spaces.registry import SPACES, Settings
from napari_colorspaces.core.spaces.transform import each_pixel, without_curve

_LABELS = Aligned(
    "A mask of the grains, or phases. With none, the whole image is divided.", "labels"
)
_DIAMETER = Number(
    "The width of a typical grain. By default it is estimated.",
    3,
    usual=(8, 400),
    start=60,
    unit="px",
)
_LAB = SPACES["lab"]
_CHROMA_GAIN = 1.5
_REACH, _MOST_REACH = 4, 2048  # in diameters, and in pixels
_SAMPLE_DIAMETERS = 8  # across a sample, at least

# The height of a pixel is its distance from the outside, or from a border plus that one's doubt.
_NO_BORDER = 40  # the doubt at a strength of 0
_SURE_BORDER = np.float32(0.7)  # the strength that leaves none
_ROUNDING, _GROOVE = 1.5, 3  # the relief is the height at this sigma, lowered along borders
_SHAPE = np.float32(0.5)  # of the plain distance in the relief, since noise cannot dent that


@kernel
def _doubts(edges: Array, phases: Array, most: Scalar, deepest: Scalar, out: Array) -> None:
    """Two planes for `distance` to start from: 0 outside, and 1 on the rim of a phase.

    Inside, the first is greater the weaker the border, and the second is `deepest`.
    `phases` is padded.
    """
    vectorize()
    for y in range(len(edges)):
        above, level, below = phases[y], phases[y + 1], phases[y + 2]
        edge, soft, plain = edges[y], out[0, y], out[1, y]
        for x in range(edge.size):
            own, weakness = level[x + 1], larger(1.0 - edge[x] / _SURE_BORDER, 0.0)
            inner = (above[x + 1] == own) & (below[x + 1] == own) & (own != 0)
            inner &= (level[x] == own) & (level[x + 2] == own)
            rim = 1.0 if own else 0.0
            soft[x] = 1.0 + most * weakness * weakness if inner else rim
            plain[x] = deepest if inner else rim


@dataclass(frozen=True)
class _Splitter:
    """How grains of one diameter are told apart, in an image that is shrunk by `step`."""

    labels: Raster | None
    views: Sequence[Raster]
    diameter: float = WIDTH
    splitting: float = 0.0

    @property
    def step(self) -> int:
        return max(1, round(self.diameter / WIDTH))

    def _views(self, block: Block) -> list[Block]:
        return [block, *map(block.of, self.views)]

    def phases(self, block: Block) -> Array:
        """The labels, with 0 where no view has data."""
        if self.labels is None:
            given = np.ones(block.shape, np.int32)
        else:
            given = block.of(self.labels).stored[..., 0].astype(np.int32, order="C")
        if given.any():
            given *= np.any([view.counted() for view in self._views(block)], axis=0)
        return given

    def _colors(self, view: Block) -> Array:
        planes = each_pixel(without_curve, shrunk_colors(view, view.counted(), self.step))
        each_pixel(_LAB.forward, planes, _LAB.constants(Settings()))
        planes[1:] *= _CHROMA_GAIN
        return planes

    def _shrunken(self, block: Block, fine: Array) -> tuple[Array, Array]:
        """The grains, and their phases."""
        step, width = self.step, self.diameter / self.step
        scale = width / WIDTH
        middles = [np.minimum(np.arange(0, n, step) + step // 2, n - 1) for n in fine.shape]
        phases = fine[np.ix_(*middles)] if step > 1 else fine
        views = [self._colors(view) for view in self._views(block)]
        edges, usual = borders(views, scale)
        doubts, deepest = np.empty((2, *edges.shape), np.float32), np.float32(width / 2)
        _doubts(edges, np.pad(phases, 1, "edge"), np.float32(_NO_BORDER * scale), deepest, doubts)
        height, depth = map(distance, doubts)
        relief = smoothed(height + _SHAPE * depth, max(_ROUNDING * scale, 0.7))
        relief -= np.float32(_GROOVE * scale) * edges
        planes = height, edges, np.concatenate([depth[None], usual[None], *views])
        joins = partial(affinity, width=width, splitting=self.splitting)
        return merged(*basins(relief, phases), phases, planes, joins), phases

    def grains(self, block: Block) -> Array:
        if not (fine := self.phases(block)).any():
            return fine
        grains, phases = self._shrunken(block, fine)
        return grains if self.step == 1 else refined(grains, phases, fine, self.step)

    def areas(self, image: Source, square: Region) -> Array:
        """Of the grains around a square."""
        side = min(round(_SAMPLE_DIAMETERS * self.diameter), 2 * _MOST_REACH)
        block = block_around(image, square, max(side, *extent(square)))
        grains, _ = self._shrunken(block, self.phases(block))
        return np.bincount(grains.ravel())[1:] * self.step**2


def _median_diameter(areas: Array) -> float:
    """The diameter that halves the objects' total area."""
    areas = np.sort(areas)
    return math.sqrt(areas[np.searchsorted(areas.cumsum(), areas.sum() / 2)] * 4 / math.pi)


def _estimate(image: Source, splitter: _Splitter) -> float | None:
    """Split some samples, and again with the median diameter found, until that settles."""
    squares = samples(image, lambda block: float(np.mean(splitter.phases(block) != 0)))
    if not squares:
        return None
    diameter = float(min(WIDTH, max(image.shape[-2:])))
    for _ in range(5):
        trial = partial(replace(splitter, diameter=diameter).areas, image)
        if not (areas := np.concatenate([*spread(trial, squares, ESTIMATING)])).any():
            break
        before, diameter = diameter, max(_median_diameter(areas), _DIAMETER.low)
        if abs(math.log(diameter / before)) < 0.2:
            break
    return round(min(diameter, max(image.shape[-2:])), 1)


@operator(
    OBJECTS,
    "Grains",
    full_size=True,
    method="Touching grains were separated by a watershed on their shapes and colors",
)
def separate_grains(
    image: Source,
    labels: Annotated[Raster | None, _LABELS] = None,
    *,
    diameter: Annotated[float | None, _DIAMETER] = None,
    splitting: Annotated[float, SPLITTING] = 0.0,
    views: Annotated[Sequence[Raster], VIEWS] = (),
) -> Job:
    """Split a mask, phases or the whole image into grains, by shape and color, and number them.

    Every pixel of the labels goes to one grain, and no grain spans two phases.

    Examples
    --------
    >>> y, x = np.mgrid[:40, :64]
    >>> pair = np.minimum(np.hypot(y - 20, x - 18), np.hypot(y - 20, x - 46)) < 15
    >>> cs.separate_grains(np.zeros((40, 64, 3)), pair)[20, ::20].tolist()
    [0, 1, 2, 2]
    """
    if labels is not None:
        require_labels("labels", labels)
    elif not views and not image.remember(lambda: samples(image, edge_share)):
        image.notice("The image shows no borders between grains. Check that it is not bare glass.")
    splitter = _Splitter(labels, views)
    if diameter is not None:
        check_diameter(image, diameter)
    elif diameter := image.remember(lambda: _estimate(image, splitter)):
        image.found(diameter=diameter / image.zoom)
    splitter = replace(splitter, diameter=diameter or WIDTH, splitting=splitting)
    reach = min(round(_REACH * splitter.diameter), _MOST_REACH)
    nothing = "There are no grains, since the labels mark no pixel that has a color."
    return numbered(image, splitter.grains, reach, CELL * splitter.step, nothing)
