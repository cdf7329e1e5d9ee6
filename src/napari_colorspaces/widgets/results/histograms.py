"""What the plots of a layer's colors share: its plane in memory, and the colors of hues."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qtpy.QtGui import QBrush, QColor, QLinearGradient

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.engine.raster import Raster, is_slow_to_reduce, nearest_level
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.spaces.conversion import convert
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.apply import Request


@dataclass(frozen=True)
class Plane:
    """One plane with its mask. It is `exact` unless it had to be made coarser."""

    picture: Picture
    mask: Array | None
    exact: bool


def read_plane(request: Request, plane: tuple[int, ...], most: int) -> Plane:
    """A plane of the request's image and of its `mask`, with at most about `most` pixels."""
    call = Call(request.operator, request.picture, request.parameters)
    full, sparse = call.levels[0], is_slow_to_reduce(call.levels)
    step = max(1, math.ceil(math.sqrt(math.prod(full.shape[-2:]) / most)))
    rows, columns = (math.ceil(size / step) for size in full.shape[-2:])
    region = (*(slice(at, at + 1) for at in plane), slice(0, rows), slice(0, columns))

    def read(levels: list[Raster]) -> Array:
        return nearest_level(levels, rows, columns, sparse).read(region).reshape(rows, columns, -1)

    mask = read(call.aligned["mask"])[..., 0] if "mask" in call.aligned else None
    return Plane(Picture(read(call.levels), white_level=full.white), mask, step == 1)


def pure_colors() -> Array:
    """Once around the edges of the RGB cube that touch neither black nor white."""
    sixths = np.linspace(0, 6, 720, endpoint=False)[:, None] - (0, 2, 4)
    return np.asarray(np.clip(abs(sixths % 6 - 3) - 1, 0, 1), np.float32)


def hue_colors(space: str) -> Array:
    """The purest color at each degree of a space's hue, as 361 rows of 8-bit RGB."""
    ring = pure_colors()
    hues = convert(ring, space)[:, SPACES[space].components.index("hue")]
    columns = [np.interp(np.arange(361), hues, channel, period=360) for channel in ring.T]
    return np.asarray(np.rint(255 * np.transpose(columns)), np.uint8)


def hue_brush(colors: Array) -> QBrush:
    gradient = QLinearGradient(0, 0, 360, 0)
    for degree in range(0, 361, 10):
        gradient.setColorAt(degree / 360, QColor(*colors[degree].tolist()))
    return QBrush(gradient)
