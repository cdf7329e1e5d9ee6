"""Ridding a mask of specks and holes, exactly, whatever the blocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Number, Options
from napari_colorspaces.core.engine.blocks import UNBOUNDED, Block, Job
from napari_colorspaces.core.select.pixels import counted

_MOST_REACH = 1024  # beyond this, margins cost more than holding whole planes


@dataclass(frozen=True)
class _Area(Number):
    def zoomed(self, value: Any, zoom: float) -> Any:
        return round(value * zoom**2)


def _area(help: str) -> _Area:
    return _Area(help, 0, usual=(0, 200), integer=True, unit="px²")


def _without_small(mask: Array, area: int, diagonal: bool) -> Array:
    from scipy.ndimage import label

    parts = label(mask, np.ones((3, 3)) if diagonal else None, np.intp)[0]
    large = np.bincount(parts.ravel()) >= area
    large[0] = False
    return np.asarray(large.take(parts))


@dataclass(frozen=True)
class Cleaning(Options):
    specks: Annotated[int, _area("Drop selected patches that are smaller than this.")] = 0
    holes: Annotated[int, _area("Then fill holes that are smaller than this.")] = 0

    def job(self, selected: Callable[[Block], Array]) -> Job:
        """The job that cleans a mask, and keeps it off the pixels that do not count."""

        def compute(block: Block) -> Array:
            keep = counted(block)
            mask: Array = selected(block) & keep
            if self.specks > 1:
                mask = _without_small(mask, self.specks, diagonal=True)
            if self.holes > 1:
                mask = ~_without_small(~mask, self.holes, diagonal=False) & keep
            return mask

        # A patch that runs out of a margin of n pixels has shown n pixels already.
        reach = sum(area for area in (self.specks, self.holes) if area > 1)
        return Job(compute, reach if reach <= _MOST_REACH else UNBOUNDED)
