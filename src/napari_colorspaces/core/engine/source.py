"""What an operator sees of its image while it plans, and how it gathers from all of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array, Plain
from napari_colorspaces.core.engine.blocks import (
    PLANES,
    UNDIVIDED,
    Block,
    Job,
    Patch,
    Reach,
    margins,
)
from napari_colorspaces.core.engine.chunks import Overlapped, chunk_shape, detached
from napari_colorspaces.core.engine.execution import Work, tasks
from napari_colorspaces.core.engine.memory import Recent
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, extent, is_dask, split, whole
from napari_colorspaces.core.engine.stages import Staged
from napari_colorspaces.core.engine.workers import serial, spread, spread_here
from napari_colorspaces.core.notices import Level, Notice
from napari_colorspaces.core.picture import Geometry

Value = TypeVar("Value")
Finished = TypeVar("Finished")
Plane = tuple[int, ...]
Measure = Callable[[Iterable[Block]], Value]

_TASK_PIXELS = 2**21  # large, since each task starts a histogram of its own
_ESTIMATE_PLANES = 4


@dataclass
class Findings:
    """What one call has found out, shared by the plans for all levels of a pyramid."""

    gathered: list[Any] = field(default_factory=list)
    learned: dict[str, Any] = field(default_factory=dict)
    found: dict[str, Plain] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    shows_notices: bool = False
    """Whether notices are worth reading more pixels for: a plain call only logs them."""
    estimating: bool = False
    """For a preview: a few planes may stand for a long stack."""
    window: Region | None = None
    """For a preview: the part of the level being planned that stands for all of it in a join."""
    deferring: bool = False
    """The level being planned may never be looked at, so its passes wait until it is."""


class Source:
    """The image that an operator plans a job for.

    Attributes
    ----------
    shape, full_shape
        Planes, rows and columns, at the level being planned and at full resolution.
    zoom
        Pixels at this level for each one at full resolution.
    levels
        The whole pyramid, finest first.
    window, deferring, shows_notices
        As in `Findings`.
    at_once
        Whether stages are computed now and held, and not tile by tile when they are read.
    """

    def __init__(
        self,
        raster: Raster,
        levels: list[Raster],
        geometry: Geometry,
        findings: Findings,
        icc_profile: bytes | None = None,
        is_pyramid: bool = False,
    ) -> None:
        self.raster = raster
        self.levels = levels
        self.shape = raster.shape
        self.full_shape = full = levels[0].shape
        self.zoom = self.shape[-1] / full[-1] if full[-1] else 1.0
        self.dtype = raster.dtype
        self.white = raster.white
        self.geometry = geometry
        self.icc_profile = icc_profile
        self.window = findings.window or whole(self.shape)
        self.deferring = findings.deferring
        self.shows_notices = findings.shows_notices
        is_whole = self.window == whole(self.shape)
        self.at_once = raster.in_memory and is_whole and not (is_pyramid or self.deferring)
        self._findings = findings
        self._asked = 0

    @property
    def full(self) -> Source:
        """The image at full size, to gather from within `remember`."""
        findings = replace(self._findings, gathered=[], window=None)
        return Source(self.levels[0], self.levels, self.geometry, findings, self.icc_profile)

    def through(self, change: Callable[[Raster], Raster]) -> Source:
        """The image with each level changed. Its notices and findings are this one's."""
        levels, findings = [*map(change, self.levels)], replace(self._findings, gathered=[])
        raster = levels[0] if self.raster is self.levels[0] else change(self.raster)
        findings.gathered = self.remember(list)
        return Source(raster, levels, self.geometry, findings, self.icc_profile)

    def stage(
        self, job: Job, dtype: DTypeLike, channels: int = 1, *, tile: int | None = None
    ) -> Raster:
        """An intermediate image that lies over this one, for later jobs and joins to read.

        With `tile`, the job's blocks are the squares of a fixed grid, whatever the chunks.
        """
        work = Work(replace(job, scratch=UNDIVIDED) if tile else job, self.raster, channels, dtype)
        everything, shape = whole(self.shape), (*self.shape, channels)
        cell = (*[1] * (len(self.shape) - 2), tile, tile) if tile else None
        if self.at_once:
            parts = split(everything, cell) if cell else None
            return Raster(work.now(everything, parts=parts), len(self.shape))
        cell = cell or chunk_shape(self.raster, work.reach)
        return Raster(Staged(shape, dtype, cell, work.alone), len(self.shape))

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
        return self.remember(
            lambda: self._gather(
                measure, combine, reach, scratch, self._some_planes() if sampled else None
            )
        )

    def gather_planes(
        self,
        measure: Measure[Value],
        combine: Callable[[Value, Value], Value] = add,
        *,
        finish: Callable[[Value], Finished],
        per_plane: bool,
        reach: Reach = 0,
        scratch: int = PLANES,
    ) -> Callable[[Plane], Finished]:
        """A function from `block.plane` to `finish` of what was gathered for that plane.

        That is from the plane alone if `per_plane`, and else from the whole stack.
        """
        if not per_plane or math.prod(self.shape[:-2]) <= 1:
            found = self.gather(measure, combine, reach=reach, scratch=scratch)
            shared = self.remember(lambda: finish(found))
            return lambda plane: shared

        def of_plane(plane: Plane) -> Finished:
            return finish(self._gather(measure, combine, reach, scratch, [plane]))

        def of_planes() -> Callable[[Plane], Finished]:
            if self.raster.in_memory or self._findings.estimating:
                # When a plane's turn comes, so that a long stack holds few histograms.
                recent: Recent[Finished] = Recent(16)
                return lambda plane: recent.get(plane, lambda: of_plane(plane))
            return {plane: of_plane(plane) for plane in np.ndindex(self.shape[:-2])}.__getitem__

        return self.remember(of_planes)

    def learned(self, **parameters: Any) -> None:
        """Record these in place of the given ones: a painted layer's lesson, not its pixels."""
        self._findings.learned.update(parameters)

    def found(self, **facts: Plain) -> None:
        """Record facts about this run, which a recipe does not replay. The first level's stay."""
        self._findings.found.update(facts | self._findings.found)

    def notice(self, sentence: str, level: Level = "warning") -> None:
        """Tell the user something about the result: panels show it, and a warning flags it."""
        if sentence not in self._findings.notices:
            self._findings.notices.append(Notice(sentence, level))

    def remember(self, find: Callable[[], Value]) -> Value:
        """Found once. The plans for other levels, which must ask in the same order, get it too."""
        gathered = self._findings.gathered
        at = self._asked
        if at == len(gathered):
            value = find()
            del gathered[at:]  # what `find` itself asked for, which is not asked for again
            gathered.append(value)
        self._asked = at + 1
        value = gathered[at]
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
        regions = list(self._regions(along, planes))
        are_few = self.raster.in_memory and len(regions) <= 8
        return reduce(combine, (spread_here if are_few else spread)(of_region, regions, stage))

    def _regions(self, reach: tuple[int, ...], planes: list[Plane] | None) -> Iterator[Region]:
        everything = whole(self.shape)
        chosen = [
            (*(slice(at, at + 1) for at in plane), *everything[-2:]) for plane in planes or ()
        ]
        for region in chosen or [everything]:
            if self.raster.in_memory:
                # Not by the number of threads, on which no sum may depend.
                half = math.prod(extent(region)) // 2
                yield from tasks(region, reach, min(max(half, 2**19), _TASK_PIXELS), PLANES)
            else:
                yield from split(region, chunk_shape(self.raster, reach))
