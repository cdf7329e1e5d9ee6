"""Showing an image to a network: under a white light, and at the scale that it knows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.source import Plane, Source
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.kernels.packing import unpack
from napari_colorspaces.core.objects.networks.flows import diameters_of, objects_in, painted
from napari_colorspaces.core.objects.networks.network import CELL, OCTAVES, Network
from napari_colorspaces.core.objects.scales import enlarged, shrunk_colors
from napari_colorspaces.core.objects.tiles import ESTIMATING, block_around, edge_share, samples

LEAST_DIAMETER = 5
_SAMPLES = 4
# Diameters across all samples together: to choose a trial, to measure, and where objects are few.
_GLANCE, _LOOK, _SWEEP = 14, 32, 100
_FEW = 5
_WIDEST_SAMPLE = 3072


def _colors(block: Block) -> Array:
    """Some of those that count, as three rows."""
    some = np.s_[::3, ::3]
    planes = unpack(np.ascontiguousarray(block.pixels[some]), block.white)
    return planes[:, block.counted()[some]]


def whites_of(image: Source) -> dict[Plane, Array]:
    """For each plane that is not blank, the color that is to be white, as in training."""

    def white(plane: Plane) -> Array | None:
        squares = samples(image, edge_share, _SAMPLES, plane)
        colors = np.hstack([np.empty((3, 0)), *(_colors(block_around(image, s)) for s in squares)])
        return np.percentile(colors, 99, axis=1).clip(1e-3) if colors.size else None

    found = {plane: white(plane) for plane in np.ndindex(image.shape[:-2])}
    return {plane: color for plane, color in found.items() if color is not None}


@dataclass(frozen=True)
class Search:
    """How objects of one diameter are looked for."""

    network: Network
    whites: dict[Plane, Array]
    diameter: float

    @property
    def step(self) -> int:
        """The image is first shrunk by this whole number, and then resized."""
        return max(1, int(self.diameter / self.network.diameter + 0.3))

    @property
    def cell(self) -> int:
        """The image's pixels across one of the network's cells."""
        return self.step * max(1, round(CELL * self.diameter / self.network.diameter / self.step))

    def _picture(self, block: Block, counted: Array) -> Array:
        planes = shrunk_colors(block, counted, self.step)
        planes *= (-1 / self.whites.get(block.plane, np.ones(3))).astype(np.float32)[:, None, None]
        planes += 1
        planes[np.isnan(planes)] = 0  # what is left out is white
        np.clip(planes, -0.2, 1, out=planes)
        zoom = CELL * self.step / self.cell
        shape = tuple(math.ceil(size * zoom) for size in planes.shape[1:])
        return np.stack([enlarged(plane, zoom, shape) for plane in planes])

    def objects(self, block: Block) -> Array:
        if block.plane not in self.whites or not (counted := block.counted()).any():
            return np.zeros(block.shape, np.int32)
        maps = self.network.maps(self._picture(block, counted))
        return painted(objects_in(maps, self.network), maps, 2 * self.cell / CELL, counted)

    def sizes(self, block: Block) -> Array:
        """Two rows: the diameter of each object, and the one that the network finds typical."""
        network = replace(self.network, mirrors=False)
        maps = network.maps(self._picture(block, block.counted()))
        labels = objects_in(maps, network).ravel()
        areas, octaves = np.bincount(labels)[1:], np.bincount(labels, maps[OCTAVES].ravel())[1:]
        areas, octaves = areas[areas > 0], octaves[areas > 0]
        sizes = [diameters_of(areas), network.diameter * 2 ** (octaves / areas)]
        return np.asarray(np.multiply(sizes, self.cell / CELL))


def _mean(diameters: Array, weights: Array) -> float:
    """Geometric. A median would jump when one object comes or goes."""
    return float(np.exp(np.average(np.log(diameters), weights=weights)))


def estimated_diameter(image: Source, search: Search, trials: Sequence[float]) -> float | None:
    """Glance at each trial's scale, go where the network says from the best, and measure there."""
    if not (squares := samples(image, edge_share, _SAMPLES)):
        return None

    def look(diameter: float, across: int) -> tuple[Array, int]:
        side = min(round(across * diameter / math.sqrt(len(squares))), _WIDEST_SAMPLE)
        blocks = [block_around(image, square, side) for square in squares]
        blocks = [*{str(block.region): block for block in blocks}.values()]
        sizes = spread(
            partial(Search.sizes, replace(search, diameter=diameter)), blocks, ESTIMATING
        )
        return np.hstack([*sizes]), sum(math.prod(block.shape) for block in blocks)

    def glance(trial: float, across: int) -> tuple[float, int, float]:
        """The merit of a scale, the objects seen at it, and the diameter that they suggest."""
        (own, typical), pixels = look(trial, across)
        if not own.size:
            return 0, 0, trial
        # The length of outline that is taken to be near this scale. By area, glands would win.
        weights = own * np.exp(-2 * np.log2(typical / trial) ** 2) / pixels
        return weights.sum() * own.size / (own.size + 4), own.size, _mean(typical, weights)

    for across in (_GLANCE, _SWEEP):
        merits, counts, suggested = np.transpose([glance(trial, across) for trial in trials])
        if counts[best := merits.argmax()] >= _FEW:
            break
    if not counts[best]:
        return None
    diameter = _mean(suggested, merits**2 * (abs(np.log2(suggested / suggested[best])) < 0.8))
    for _ in range(3):
        before = max(diameter, LEAST_DIAMETER)
        if not (own := look(before, max(_LOOK, across))[0][0]).size:
            break
        # By number, specks would decide it, and by area, a few boulders.
        if abs(math.log((diameter := _mean(own, own)) / before)) < 0.04:
            break
    return round(max(diameter, LEAST_DIAMETER), 1)
