"""Reading a picture on a turned and shifted grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, extent
from napari_colorspaces.core.kernels.arithmetic import clip, larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.views.pose import Pose
from napari_colorspaces.core.views.reading import block_at, colors_in

Four = tuple[Scalar, Scalar, Scalar, Scalar]


@formula
def _taps(place: Scalar, first: int, size: int) -> tuple[Four, Four]:
    """Four neighbors of a place, counted from `first`, and Catmull and Rom's weights for them."""
    below = np.floor(place)
    at, t = int(below) - first, np.float32(place - below)
    s, last = 1.0 - t, size - 1
    return (
        (clip(at - 1, 0, last), clip(at, 0, last), clip(at + 1, 0, last), clip(at + 2, 0, last)),
        (
            -0.5 * t * s * s,
            s + t * s * (1.0 - 1.5 * t),
            t + t * s * (1.0 - 1.5 * s),
            -0.5 * s * t * t,
        ),
    )


@formula
def _along(plane: Array, y: int, xs: Four, weights: Four) -> Scalar:
    outer = weights[0] * plane[y, xs[0]] + weights[3] * plane[y, xs[3]]
    return outer + weights[1] * plane[y, xs[1]] + weights[2] * plane[y, xs[2]]


@kernel
def _resample(planes: Array, corner: Array, mapping: Array, start: Array, out: Array) -> None:
    """Places are computed from the whole image's indices, so that tiles cannot change them."""
    height, width = planes.shape[1:]
    for i in range(out.shape[1]):
        for j in range(out.shape[2]):
            v = mapping[0, 0] * (start[0] + i) + mapping[0, 1] * (start[1] + j) + mapping[0, 2]
            u = mapping[1, 0] * (start[0] + i) + mapping[1, 1] * (start[1] + j) + mapping[1, 2]
            y, x = int(np.floor(v + 0.5)) - corner[0], int(np.floor(u + 0.5)) - corner[1]
            if not (0 <= y < height and 0 <= x < width):
                continue
            ys, down = _taps(v, corner[0], height)
            xs, across = _taps(u, corner[1], width)
            for k in range(len(planes)):
                plane = planes[k]
                value = down[0] * _along(plane, ys[0], xs, across)
                value += down[1] * _along(plane, ys[1], xs, across)
                value += down[2] * _along(plane, ys[2], xs, across)
                value += down[3] * _along(plane, ys[3], xs, across)
                a, b = plane[ys[1], xs[1]], plane[ys[1], xs[2]]
                c, d = plane[ys[2], xs[1]], plane[ys[2], xs[2]]
                low = smaller(smaller(a, b), smaller(c, d))
                high = larger(larger(a, b), larger(c, d))
                # Held between the nearest four, so that an edge gets no halo. Beside missing
                # data, the nearest pixel stands in.
                out[k, i, j] = plane[y, x] if np.isnan(value) else clip(value, low, high)


def resampled(planes: Array, mapping: Array, region: Region, corner: Array | None = None) -> Array:
    """Planes at `mapping @ (row, column, 1)` for each pixel of a region; NaN outside them."""
    out = np.full((len(planes), *extent(region)), np.nan, np.float32)
    start = np.array([span.start for span in region], np.int64)
    _resample(planes, np.zeros(2, np.int64) if corner is None else corner, mapping, start, out)
    return out


@dataclass(frozen=True)
class Resolution:
    """A raster, with the pixels at full size that one of its own spans in rows and columns."""

    raster: Raster
    step: Array

    def read(self, plane: Region, pose: Pose, step: Array | float, region: Region) -> Array:
        """Colors and alpha in a region of the reference's grid, whose pixels span `step`."""
        step = np.broadcast_to(step, 2)
        origin = (pose.backward((step - 1) / 2) + 0.5) / self.step - 0.5
        mapping = np.column_stack([pose.turn.T * step / self.step[:, None], origin])
        rows, columns = ((span.start, span.stop - 1) for span in region)
        ends = np.array([mapping @ (y, x, 1) for y in rows for x in columns])
        first = np.maximum(np.floor(ends.min(axis=0)) - 2, 0)
        stop = np.minimum(np.ceil(ends.max(axis=0)) + 3, self.raster.shape[-2:])
        if (stop <= first).any():
            return np.full((3, *extent(region)), np.nan, np.float32)
        first, stop = first.astype(np.int64), stop.astype(np.int64)
        block = block_at(self.raster, (*plane, *map(slice, first.tolist(), stop.tolist())))
        planes = colors_in(block)
        if self.raster.channels == 4:
            alpha = np.where(np.isnan(planes[0]), np.nan, block.stored[..., 3] / block.white)
            planes = np.concatenate([planes, alpha[None]], dtype=np.float32)
        return resampled(planes, mapping, region, first)


def levels_in(rasters: list[Raster]) -> list[Resolution]:
    return [Resolution(each, np.divide(rasters[0].shape[-2:], each.shape[-2:])) for each in rasters]


def fine_enough(levels: list[Resolution], step: float) -> Resolution:
    """The coarsest level whose pixels span no more than about `step`."""
    fitting = [level for level in levels if level.step.max() <= 1.1 * step]
    return max(fitting or levels[:1], key=lambda level: level.step.max())
