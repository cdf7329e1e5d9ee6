"""An operator on just what a viewer shows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.call import Call, Made, Planned
from napari_colorspaces.core.declaration.derive import Outcome, describe
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.engine.blocks import UNBOUNDED
from napari_colorspaces.core.engine.execution import Work
from napari_colorspaces.core.engine.raster import (
    GLANCE_PIXELS,
    Raster,
    is_slow_to_reduce,
    nearest_level,
    with_all_planes,
)
from napari_colorspaces.core.engine.regions import Region, extent, whole
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.picture import Geometry, Picture

_QUICK_PIXELS = 2**20  # what a quick preview may gather from, or hold as a whole plane
_EXACT_PIXELS = 2**26  # the same for an exact one


@dataclass(frozen=True)
class View:
    """A part of one plane, in pixels at full resolution, with `step` of them to a screen pixel."""

    plane: tuple[int, ...]
    rows: tuple[int, int]
    columns: tuple[int, int]
    step: int = 1


def can_be_exact(picture: Picture) -> bool:
    """Whether the picture is small enough to follow a quick preview with an exact one."""
    return math.prod(picture.shape) <= 4 * _EXACT_PIXELS and isinstance(picture.data, np.ndarray)


def _reduced(call: Call, step: float, sparse: bool = False) -> Raster:
    rows, columns = (math.ceil(size / max(step, 1)) for size in call.levels[0].shape[-2:])
    near = [level for level in call.levels if columns <= level.shape[-1] < 1.5 * columns]
    return near[-1] if near else nearest_level(call.levels, rows, columns, sparse)


def _estimate(call: Call) -> None:
    """Gather from a million pixels that stand for the image."""
    step = math.ceil(math.sqrt(math.prod(call.levels[0].shape[-2:]) / _QUICK_PIXELS))
    call.findings.estimating = call.findings.deferring = True
    if not is_slow_to_reduce(call.levels):
        call.plans(_reduced(call, step))
    elif any(levels[0].dtype.kind != "f" and levels[0].is_gray for levels in call.aligned.values()):
        call.plans(call.levels[-1])  # a sample could miss the marks, and only they are read
    else:
        call.plans(_reduced(call, step, sparse=True))
    call.findings.deferring = False


def _affordable(call: Call, view: View) -> View:
    """The view, or its middle if all of it would mean reading a slide that has no pyramid."""
    rows, columns = call.levels[0].shape[-2:]
    if call.grid:  # the view is of the image, and the result lies elsewhere
        step = max(1, math.ceil(math.sqrt(rows * columns / _QUICK_PIXELS)))
        return View(view.plane, (0, rows), (0, columns), step)
    zoom = max(call.levels[-1].shape[-1] / columns, 1 / view.step if len(call.levels) > 1 else 0)
    seen = math.prod(stop - start for start, stop in (view.rows, view.columns)) * zoom**2
    if not is_slow_to_reduce(call.levels) or seen <= GLANCE_PIXELS:
        return view
    sentence = "The image has no pyramid, so only the middle is previewed."
    call.findings.notices.append(Notice(sentence, "note"))
    cut = (1 - math.sqrt(GLANCE_PIXELS / 2 / seen)) / 2
    down, across = (
        (round(start + cut * (stop - start)), round(stop - cut * (stop - start)))
        for start, stop in (view.rows, view.columns)
    )
    return replace(view, rows=down, columns=across)


def preview(
    operator: Operator, picture: Picture, parameters: Mapping[str, Any], view: View, exact: bool
) -> Outcome:
    """The result in a view, as pictures in memory that lie over that part of the source.

    A quick preview is computed at the screen's resolution, with sizes scaled to it, and estimates
    what the operator gathers. An `exact` one has the very pixels that the operator gives, and
    keeps one in `view.step` of them. For a small image seen whole, the two are the same.
    """
    call = Call(operator, picture, parameters)
    call.findings.shows_notices, call.levels = True, with_all_planes(call.levels)
    shape = call.levels[0].shape
    view = _affordable(call, view)
    level = call.levels[0] if exact else _reduced(call, view.step)
    if not exact:
        _estimate(call)
    steps = [full / size for full, size in zip(shape[-2:], level.shape[-2:], strict=True)]
    spans = []
    for (start, stop), step, size in zip(
        (view.rows, view.columns), steps, level.shape[-2:], strict=True
    ):
        first = min(max(0, math.floor(start / step)), size - 1)
        spans.append(slice(first, max(first + 1, min(size, math.ceil(stop / step)))))
    region = (*(slice(at, at + 1) for at in view.plane), *spans)
    # Where the plane is too large to hold, what is in view stands for all of it.
    fits = math.prod(level.shape[-2:]) <= (_EXACT_PIXELS if exact else _QUICK_PIXELS)
    if not (exact or call.grid):
        call.findings.window = (*region[:-2], *whole(level.shape[-2:])) if fits else region
    results = call.plans(level)
    stride = view.step if exact else 1
    for name, planned in results.items():
        if isinstance(planned, Planned):
            result = _compute(planned.work, region, fits)
            result = (
                np.ascontiguousarray(result[..., ::stride, ::stride, :]) if stride > 1 else result
            )
            arrays = [result] if planned.work.is_color else list(np.moveaxis(result, -1, 0))
            results[name] = Made(planned.makes, arrays)
    corner = [(span.start + 0.5) * step - 0.5 for span, step in zip(spans, steps, strict=True)]
    if exact and view.step > 1:
        corner = [at + (view.step - 1) / 2 for at in corner]
        steps = [view.step, view.step]
    geometry = _placed(call.geometry, [*view.plane, *corner], [*[1] * len(view.plane), *steps])
    return describe(call, results, geometry)


def _compute(work: Work, region: Region, fits: bool) -> Array:
    planar = not work.is_color
    if UNBOUNDED in work.reach and not fits:
        seen = replace(work.raster, array=work.raster.read(region), channel_axis=len(region))
        return replace(work, raster=seen).now(whole(extent(region)), planar)
    return work.now(region, planar)


def _placed(geometry: Geometry, corner: list[float], steps: list[float]) -> Geometry:
    """The geometry of a part that starts at `corner` and has one pixel for each `steps`."""
    ndim = len(corner)
    scale = np.array(geometry.scale or [1.0] * ndim)
    shear = np.eye(ndim)
    shear[np.triu_indices(ndim, 1)] = geometry.shear or 0
    offset = np.array(geometry.rotate or np.eye(ndim)) @ shear @ (scale * corner)
    return replace(
        geometry,
        scale=tuple((scale * steps).tolist()),
        translate=tuple((offset + (geometry.translate or 0)).tolist()),
    )
