"""Distances inside shapes, and the basins around the summits of a relief: the pieces of grains."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.joining import label_plane
from napari_colorspaces.core.kernels.arithmetic import smaller
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import onward, row, vectorize

_NEIGHBORS = ((0, -1), (-1, 0), (0, 1), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))


@kernel
def _sweep(plane: Array, step: int) -> None:
    """Half of a 5×5 chamfer transform, down and to the right or back, inside a frame of 2."""
    vectorize()
    rows, width = plane.shape[0] - 4, plane.shape[1] - 4
    for count in range(rows):
        y = count + 2 if step > 0 else rows + 1 - count
        here, near, far = onward(row(plane, y), 2), row(plane, y - step), row(plane, y - 2 * step)
        for x in range(width):
            knight = smaller(smaller(near[x], near[x + 4]), smaller(far[x + 1], far[x + 3]))
            nearest = smaller(near[x + 2] + 1.0, smaller(near[x + 1], near[x + 3]) + 1.4142135)
            here[x] = smaller(here[x], smaller(nearest, knight + 2.236068))
        carried = np.float32(np.inf)
        for x in range(width):
            at = np.uintp(x if step > 0 else width - 1 - x)
            here[at] = carried = smaller(here[at], carried + 1.0)


def distance(start: Array) -> Array:
    """At each pixel, the least sum of another's `start` and the way to it (within 3%).

    With 0 outside of a mask and a large number inside, that is the distance to the outside.
    """
    plane = np.full((start.shape[0] + 4, start.shape[1] + 4), np.inf, np.float32)
    plane[2:-2, 2:-2] = start
    _sweep(plane, 1)
    _sweep(plane, -1)
    return np.ascontiguousarray(plane[2:-2, 2:-2])


@kernel
def _point_uphill(relief: Array, phases: Array, width: int, steepest: Array, steps: Array) -> None:
    """The step to each pixel's steepest neighbor in its phase. On a level, back is up."""
    vectorize()
    for y in range(1, relief.size // width - 1):
        start = y * width + 1
        here, own, out = onward(relief, start), onward(phases, start), onward(steps, start)
        for x in range(width - 2):
            steepest[x] = 0.0
        for down, across in _NEIGHBORS:
            step, run = np.int32(down * width + across), 0.70710677 if down and across else 1.0
            there, other = onward(here, step), onward(own, step)
            level = 1e-30 if step < 0 else 0.0
            for x in range(width - 2):
                slope = (there[x] - here[x]) * run + level
                steeper = (other[x] == own[x]) & (slope > steepest[x])
                steepest[x] = slope if steeper else steepest[x]
                out[x] = step if steeper else out[x]


@kernel
def _climb(steps: Array, phases: Array, out: Array) -> None:
    count = 0
    for i in range(out.size):
        if phases[i] == 0 or out[i]:
            continue
        top = i
        while out[top] == 0 and steps[top]:
            top += steps[top]
        if out[top] == 0:
            count += 1
            out[top] = count
        at = i
        while at != top:
            out[at] = out[top]
            at += steps[at]


def basins(relief: Array, phases: Array) -> tuple[Array, int]:
    """Number the pixels by the summit that they climb to within their phase. Phase 0 stays 0."""
    heights, framed = np.pad(relief, 1), np.pad(phases.astype(np.int32, copy=False), 1)
    steps, out = np.zeros((2, framed.size), np.int32)
    width = framed.shape[1]
    _point_uphill(heights.ravel(), framed.ravel(), width, np.empty(width, np.float32), steps)
    _climb(steps, framed.ravel(), out)
    # A climb may pass a corner, but a grain's pixels must join at their sides.
    return label_plane(out.reshape(framed.shape)[1:-1, 1:-1], diagonal=False)
