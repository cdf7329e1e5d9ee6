"""Ridding a mask of specks and holes, exactly, whatever the blocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Number, Options
from napari_colorspaces.core.engine.blocks import PLANES, Block, Job, showing
from napari_colorspaces.core.engine.joining import Patches
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.runs import find_runs

_MOST_REACH = 64  # beyond this, margins cost more than joining patches across seams


@dataclass(frozen=True)
class _Area(Number):
    def zoomed(self, value: Any, zoom: float) -> Any:
        return round(value * zoom**2)


def _area(help: str) -> _Area:
    return _Area(help, 0, usual=(0, 200), integer=True, unit="px²")


def _without_small(mask: Array, area: int, diagonal: bool) -> Array:
    runs, large = find_runs(mask, diagonal), np.zeros(mask.shape, bool)
    runs.paint(runs.sizes >= area, large)
    return large


@dataclass(frozen=True)
class Cleaning(Options):
    specks: Annotated[int, _area("Drop selected patches that are smaller than this.")] = 0
    holes: Annotated[int, _area("Then fill holes that are smaller than this.")] = 0

    def job(self, image: Source, selected: Callable[[Block], Array], scratch: int = PLANES) -> Job:
        """The job that cleans a mask, and keeps it off the pixels that do not count."""
        # A patch that runs out of a margin of n pixels has shown n pixels already.
        reach = sum(area for area in (self.specks, self.holes) if area > 1)

        def compute(block: Block) -> Array:
            keep = None if block.is_complete else block.counted()
            mask: Array = selected(block) if keep is None else selected(block) & keep
            if reach > _MOST_REACH:
                return mask
            if self.specks > 1:
                mask = _without_small(mask, self.specks, diagonal=True)
            if self.holes > 1:
                mask = ~_without_small(~mask, self.holes, diagonal=False)
                mask = mask if keep is None else mask & keep
            return mask

        if reach <= _MOST_REACH:
            return Job(compute, reach, scratch=PLANES if reach else scratch)
        kept = image.stage(Job(compute, scratch=scratch), bool)
        if self.specks > 1:
            kept = Patches(image, kept).where(lambda sizes, _: sizes >= self.specks)
        if self.holes <= 1:
            return showing(kept)
        rest = image.stage(Job(lambda block: ~block.of(kept).stored[..., 0]), bool)
        gaps = Patches(image, rest, diagonal=False).where(lambda sizes, _: sizes >= self.holes)
        return Job(lambda block: ~block.of(gaps).stored[..., 0] & block.counted())
