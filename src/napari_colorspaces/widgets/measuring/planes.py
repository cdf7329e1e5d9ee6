"""The plane that a viewer shows, read into memory for the plots and figures that follow it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.preview import View, preview
from napari_colorspaces.core.engine.raster import Raster, nearest_level
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.select.ranges import select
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
    full = call.levels[0]
    step = max(1, math.ceil(math.sqrt(math.prod(full.shape[-2:]) / most)))
    rows, columns = (math.ceil(size / step) for size in full.shape[-2:])
    region = (*(slice(at, at + 1) for at in plane), slice(0, rows), slice(0, columns))

    def read(levels: list[Raster]) -> Array:
        return nearest_level(levels, rows, columns).read(region).reshape(rows, columns, -1)

    mask = read(call.aligned["mask"])[..., 0] if "mask" in call.aligned else None
    return Plane(Picture(read(call.levels), white_level=full.white), mask, step == 1)


def area_shares(request: Request, plane: View, exact: bool) -> dict[int, float]:
    """The share of a plane that a request gives to each label, of the pixels that count."""
    view = View(plane.plane, plane.rows, plane.columns, 1 if exact else plane.step)

    def labels_by(operator: Any, parameters: dict[str, Any]) -> Array:
        return np.asarray(preview(operator, request.picture, parameters, view, exact).pictures[0])

    labels = labels_by(request.operator, request.parameters)
    total = labels.size
    if request.picture.dtype.kind == "f" or request.picture.shape[-1] == 4:
        white = {"white_level": request.parameters.get("white_level")}
        total = max(1, int(np.count_nonzero(labels_by(select, white))))
    present = [1] if labels.dtype == bool else map(int, request.parameters["samples"]["colors"])
    return {label: int(np.count_nonzero(labels == label)) / total for label in present}
