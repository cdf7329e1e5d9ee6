"""One phase for each grain: the one that most of its pixels have."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.select.pixels import require_labels

_PHASES = 2**16


def votes(grains: Array, labels: Array) -> Array:
    """The tally of the pixels that have both a grain and a label."""
    keys = grains.astype(np.int64) * _PHASES + labels.astype(np.int64)
    return np.array(np.unique(keys[(grains != 0) & (labels != 0)], return_counts=True))


def tallied(parts: Iterable[Array]) -> Array:
    """Two rows, of keys and of their counts, with each key once."""
    keys, counts = np.hstack([np.zeros((2, 0), np.int64), *parts])
    keys, places = np.unique(keys, return_inverse=True)
    return np.array([keys, np.bincount(places, counts, len(keys))], np.int64)


def elected(tally: Array) -> tuple[Array, Array, Array]:
    """The grains in order, the phase of each, and the share of its pixels that have that phase."""
    grains, phases = np.divmod(tally[0], _PHASES)
    numbers, firsts = np.unique(grains, return_index=True)
    winners = np.lexsort((-tally[1], grains))[firsts]
    totals = np.bincount(numbers.searchsorted(grains), tally[1], len(numbers))
    return numbers, phases[winners], tally[1][winners] / totals


def by_grain(image: Source, grains: Raster, phases: Job, confidence: Job) -> tuple[Job, Job]:
    """The two jobs, with each grain's vote for all its pixels. Each plane has its own grains."""
    require_labels("grains", grains)

    def count(blocks: Iterable[Block]) -> Array:
        parts = []
        for block in blocks:
            if (numbers := block.of(grains).stored[block.core][..., 0]).any():
                parts.append(votes(numbers, np.asarray(phases.compute(block))[block.core]))
        return tallied(parts)

    winners = image.gather_planes(
        count, lambda a, b: tallied([a, b]), finish=elected, per_plane=True, reach=phases.reach
    )

    def overruled(job: Job, column: int) -> Job:
        def compute(block: Block) -> Array:
            result, vote = np.asarray(job.compute(block)), winners(block.plane)
            if len(vote[0]):
                numbers = block.of(grains).stored[..., 0]
                places = vote[0].searchsorted(numbers).clip(max=len(vote[0]) - 1)
                has_data = result != 0 if column == 1 else ~np.isnan(result)
                voted = (vote[0][places] == numbers) & has_data
                result[voted] = vote[column][places[voted]]
            return result

        return replace(job, compute=compute)

    return overruled(phases, 1), overruled(confidence, 2)
