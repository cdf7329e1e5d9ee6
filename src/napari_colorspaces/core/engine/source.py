"""What an operator sees of its image while it plans, and how it gathers from all of it."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from operator import add
from typing import Any, TypeVar

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import PLANES, Block, Patch, Reach, margins
from napari_colorspaces.core.engine.chunks import Overlapped, chunk_shape, detached
from napari_colorspaces.core.engine.execution import tasks
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, is_dask, split, whole
from napari_colorspaces.core.engine.workers import serial, spread
from napari_colorspaces.core.picture import Geometry

Value = TypeVar("Value")
Plane = tuple[int, ...]
Measure = Callable[[Iterable[Block]], Value]

_TASK_PIXELS = 2**21  # large, since each task starts a histogram of its own
_ESTIMATE_PLANES = 4


@dataclass
class Findings:
    """What one call has found out, shared by the plans for all levels of a pyramid."""

    gathered: list[Any] = field(default_factory=list)
    learned: dict[str, Any] = field(default_factory=dict)
    estimating: bool = False
    """For a preview: a few planes may stand for a long stack."""


class Source:
    """The image that an operator plans a job for.

    Attributes
    ----------
    shape, full_shape
        Planes, rows and columns, at the level being planned and at full resolution.
    zoom
        Pixels at this level for each one at full resolution.
    """

    def __init__(
        self, raster: Raster, full: Raster, geometry: Geometry, findings: Findings
    ) -> None:
        self.raster = raster
        self.shape = raster.shape
        self.full_shape = full.shape
        self.zoom = raster.shape[-1] / full.shape[-1] if full.shape[-1] else 1.0
        self.dtype = raster.dtype
        self.white = raster.white
        self.geometry = geometry
        self._findings = findings
        self._asked = 0

    def gather(
        self,
        measure: Measure[Value],
        combine: Callable[[Value, Value], Value] = add,
        *,
        reach: Reach = 0,
        scratch: int = PLANES,
    ) -> Value:
        """Something of the whole image: `measure` finds it in some blocks, `combine` joins two.

        It is gathered once. The plans for other levels, which must ask in the same order, get the
        same answer. Parts are joined in a fixed order, so sums do not vary from run to run.
        """
        sampled = self._findings.estimating and math.prod(self.shape[:-2]) > _ESTIMATE_PLANES
        return self._once(
            lambda: self._gather(
                measure, combine, reach, scratch, self._some_planes() if sampled else None
            )
        )

    def gather_planes(
        self,
        measure: Measure[Value],
        combine: Callable[[Value, Value], Value] = add,
        *,
        finish: Callable[[Value], Any],
        per_plane: bool,
        reach: Reach = 0,
        scratch: int = PLANES,
    ) -> Callable[[Plane], Any]:
        """A function from `block.plane` to `finish` of what was gathered for that plane.

        That is from the plane alone if `per_plane`, and else from the whole stack.
        """
        if not per_plane or math.prod(self.shape[:-2]) <= 1:
            found = self.gather(measure, combine, reach=reach, scratch=scratch)
            shared = self._once(lambda: finish(found))
            return lambda plane: shared

        def of_plane(plane: Plane) -> Any:
            return finish(self._gather(measure, combine, reach, scratch, [plane]))

        def of_planes() -> Callable[[Plane], Any]:
            if self.raster.in_memory or self._findings.estimating:
                return _OnDemand(of_plane)
            return {plane: of_plane(plane) for plane in np.ndindex(self.shape[:-2])}.__getitem__

        return self._once(of_planes)

    def learned(self, **parameters: Any) -> None:
        """Record these in place of the given ones: a painted layer's lesson, not its pixels."""
        self._findings.learned.update(parameters)

    def _once(self, find: Callable[[], Value]) -> Value:
        gathered = self._findings.gathered
        if self._asked == len(gathered):
            gathered.append(find())
        self._asked += 1
        value: Value = gathered[self._asked - 1]
        return value

    def _some_planes(self) -> list[Plane]:
        planes = list(np.ndindex(self.shape[:-2]))
        return [planes[int(at)] for at in np.linspace(0, len(planes) - 1, _ESTIMATE_PLANES)]

    def _gather(
        self,
        measure: Measure[Value],
        combine: Callable[[Value, Value], Value],
        reach: Reach,
        scratch: int,
        planes: list[Plane] | None,
    ) -> Value:
        if 0 in self.shape:
            return measure(())
        along = margins(reach, len(self.shape))
        in_graph = is_dask(self.raster.array) and planes is None
        raster = detached(self.raster) if in_graph else self.raster

        def of_region(region: Region, pixels: Array | None = None) -> Value:
            with serial():
                return measure(Patch(raster, region, reach, pixels).blocks(scratch))

        stage = "Reading the whole image"
        if in_graph:
            return reduce(combine, Overlapped(self.raster, along).results(of_region, stage))
        return reduce(combine, spread(of_region, list(self._regions(along, planes)), stage))

    def _regions(self, reach: tuple[int, ...], planes: list[Plane] | None) -> Iterator[Region]:
        everything = whole(self.shape)
        chosen = [
            (*(slice(at, at + 1) for at in plane), *everything[-2:]) for plane in planes or ()
        ]
        for region in chosen or [everything]:
            if self.raster.in_memory:
                yield from tasks(region, reach, _TASK_PIXELS, PLANES)
            else:
                yield from split(region, chunk_shape(self.raster, reach))


class _OnDemand:
    """Gathers for a plane when its turn comes, so that a long stack holds few histograms."""

    def __init__(self, of_plane: Callable[[Plane], Any]) -> None:
        self._of_plane = of_plane
        self._recent = lru_cache(16)(of_plane)
        self._lock = threading.Lock()

    def __call__(self, plane: Plane) -> Any:
        with self._lock:
            return self._recent(plane)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._of_plane,)
