"""From a network's maps to objects: pixels that flow to one place are one object."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.joining import label_plane
from napari_colorspaces.core.kernels.arithmetic import larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.runs import find_runs
from napari_colorspaces.core.objects.networks.network import ACROSS, DOWN, INSIDE, Network
from napari_colorspaces.core.objects.scales import neighbors

_LEAST_ODDS = np.float32(0)
_STEPS = 6


@formula
def _between(plane: Array, y: int, x: int, down: Scalar, across: Scalar) -> Scalar:
    upper = plane[y, x] + across * (plane[y, x + 1] - plane[y, x])
    lower = plane[y + 1, x] + across * (plane[y + 1, x + 1] - plane[y + 1, x])
    return upper + down * (lower - upper)


@kernel
def _follow(flow: Array, starts: Array, shifts: Array) -> None:
    """Shifts are kept apart from the starts, so that their rounding is the same in every tile."""
    bottom, right = flow.shape[1] - 2, flow.shape[2] - 2
    for _ in range(_STEPS):
        for at in range(starts.shape[1]):
            top, left = starts[0, at], starts[1, at]
            dy, dx = shifts[0, at], shifts[1, at]
            whole_y, whole_x = np.floor(dy), np.floor(dx)
            y, x = top + int(whole_y), left + int(whole_x)
            down, across = dy - whole_y, dx - whole_x
            dy += _between(flow[0], y, x, down, across)
            dx += _between(flow[1], y, x, down, across)
            shifts[0, at] = smaller(larger(dy, np.float32(-top)), np.float32(bottom - top))
            shifts[1, at] = smaller(larger(dx, np.float32(-left)), np.float32(right - left))


def diameters_of(areas: Array) -> Array:
    """In the picture's pixels, from areas in the maps'."""
    return np.asarray(4 * np.sqrt(areas / np.pi))


def objects_in(maps: Array, network: Network) -> Array:
    """Labels on the maps' own pixels. Their numbers have gaps."""
    starts = np.array(np.nonzero(maps[INSIDE] > _LEAST_ODDS))
    flow = np.pad(maps[DOWN : ACROSS + 1], [(0, 0), (0, 1), (0, 1)])
    shifts = np.zeros(starts.shape, np.float32)
    _follow(flow, starts, shifts)
    is_end = np.zeros(maps.shape[1:], bool)
    first = np.ravel_multi_index(tuple(starts), is_end.shape)
    ends = np.ravel_multi_index(tuple(starts + np.rint(shifts).astype(int)), is_end.shape)
    onward = np.arange(is_end.size)
    for _ in range(network.doublings):
        onward[first] = ends
        ends = onward[ends]
    is_end.flat[ends] = maps[INSIDE].flat[ends] > _LEAST_ODDS  # what flows out has no center
    owners = label_plane(is_end, diagonal=True)[0].ravel()[ends]
    areas = np.bincount(owners)
    strengths = np.bincount(owners, np.hypot(*flow[:, *starts])) / areas.clip(1)
    is_large = strengths * diameters_of(areas) >= network.least_diameter
    is_kept = is_large & (strengths >= network.least_flow)
    labels = np.zeros(maps.shape[1:], np.int32)
    labels[*starts] = owners * is_kept[owners]
    return labels


@kernel
def _paint(
    labels: Array,
    odds: Array,
    least: Scalar,
    rows: tuple[Array, Array, Array],
    columns: tuple[Array, Array, Array],
    out: Array,
) -> None:
    """Where the interpolated odds say inside, the label of most weight among the four around."""
    for y in range(len(out)):
        above, below, down = rows[0][y], rows[1][y], rows[2][y]
        for x in range(out.shape[1]):
            left, right, across = columns[0][x], columns[1][x], columns[2][x]
            near = (
                labels[above, left],
                labels[above, right],
                labels[below, left],
                labels[below, right],
            )
            if near[0] | near[1] | near[2] | near[3] == 0:
                continue
            up, back = 1.0 - down, 1.0 - across
            shares = up * back, up * across, down * back, down * across
            odd = shares[0] * odds[above, left] + shares[1] * odds[above, right]
            if odd + shares[2] * odds[below, left] + shares[3] * odds[below, right] > least:
                most = 0.0
                for label in near:
                    weight = 0.0
                    for other in range(4):
                        weight += shares[other] if near[other] == label else 0.0
                    if label and weight > most:
                        most, out[y, x] = weight, label


def painted(labels: Array, maps: Array, step: float, counted: Array) -> Array:
    """The labels on the pixels that are `counted`, of which `step` span one of the maps'."""
    out = np.zeros(counted.shape, np.int32)
    rows, columns = (
        neighbors(slice(0, n), step, m) for n, m in zip(counted.shape, labels.shape, strict=True)
    )
    _paint(labels, maps[INSIDE], _LEAST_ODDS, rows, columns, out)
    if not counted.all():
        # A hole in the picture may look like an object, of which a rim would be left.
        whole = np.bincount(out.ravel())
        out *= counted & (4 * np.bincount(out[counted], minlength=len(whole)) > whole)[out]
    # An object is one patch: crumbs beside its main piece go.
    pieces = find_runs(out, diagonal=False, by_value=True)
    owners = pieces.peaks.astype(np.intp)
    pieces.paint(owners * (2 * pieces.sizes > np.bincount(owners, pieces.sizes)[owners]), out)
    return out
