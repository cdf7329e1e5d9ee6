"""Shapes and points as plain data, which is saved in the record of a file's first picture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import checked_geometry
from napari_colorspaces.layers.marks.masks import mask_over
from napari_colorspaces.layers.pictures.conversion import LayerData, from_layer_data, placement

# A file must not be able to pass any other keyword to a layer.
_LOOK = ("name", "ndim", "face_color", "opacity", "visible")
KEPT = {
    "shapes": (*_LOOK, "shape_type", "edge_width", "edge_color"),
    "points": (*_LOOK, "size", "border_color"),
}


def plain_drawing(layer: LayerData) -> dict[str, Any]:
    data, state, kind = layer
    kept = {key: np.asarray(state[key]).tolist() for key in KEPT[kind] if key in state}
    place = from_layer_data(np.empty([0] * len(state["scale"])), state, "labels").geometry
    corners = [np.asarray(one).tolist() for one in data]
    look = {key: value for key, value in kept.items() if value != []}
    return {"type": kind, "data": corners, "look": look, "geometry": asdict(place)}


def drawing_of(plain: dict[str, Any]) -> LayerData:
    kind, data = plain["type"], [np.array(one, float) for one in plain["data"]]
    state = {key: plain["look"][key] for key in KEPT[kind] if key in plain["look"]}
    state |= placement(checked_geometry(plain["geometry"], state["ndim"]))
    layer = ((np.array(data) if kind == "points" else data) if data else None), state, kind
    Layer.create(*layer)  # so that damage shows here, and costs only this layer
    return layer


def as_labels(drawing: LayerData, among: Sequence[Layer]) -> Picture:
    """What it marks on the topmost image, or else on a grid of its own that just holds it."""
    layer = Layer.create(*drawing)
    images = [one for one in among if isinstance(one, Image) and one.ndim >= layer.ndim]
    if images:
        return mask_over(layer, next((one for one in images[::-1] if one.visible), images[-1]))
    shape = np.nan_to_num(layer.extent.data[1]).clip(0).astype(int) + 2
    place = placement(from_layer_data(np.empty([0] * layer.ndim), drawing[1], "labels").geometry)
    return mask_over(layer, Image(np.broadcast_to(np.uint8(0), shape), rgb=False, **place))
