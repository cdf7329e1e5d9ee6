"""napari's layers as pictures, and pictures as layers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.layers.colormaps import (
    PHASE_OPACITY,
    mask_colormap,
    phase_colormap,
    plain_colormap,
    to_colormap,
)
from napari_colorspaces.layers.provenance import (
    KEY,
    bare,
    notes_in,
    origin_of,
    record_in,
    watch,
    watch_all,
)
from napari_colorspaces.layers.white import white_level_of

LayerData = tuple[Any, dict[str, Any], str]

_PLACE = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
_LOOK = {
    "labels": ("opacity", "blending", "visible"),
    "color": ("opacity", "blending", "visible", "contrast_limits", "gamma"),
    "scalar": ("opacity", "blending", "visible", "contrast_limits", "gamma", "colormap"),
}


def is_color(layer: Layer) -> bool:
    return isinstance(layer, Image) and bool(layer.rgb)


def is_gray(layer: Layer) -> bool:
    return isinstance(layer, Image) and not layer.rgb


def to_picture(layer: Layer) -> Picture:
    """An image or labels layer as a picture that shares its data.

    The first call for a layer with no stated white level may read all of its data.
    """
    layer = bare(layer)
    if not isinstance(layer, Image | Labels):
        given = repr(layer.name) if isinstance(layer, Layer) else "What was given"
        raise TypeError(
            f"{given} is of type {type(layer).__name__}, and an image layer is needed. "
            "Choose an image layer; for an array, call the operator itself."
        )
    watch(layer)
    names = ("name", "metadata", "rgb", "multiscale", *_PLACE, *_LOOK["scalar"])
    state = {name: getattr(layer, name) for name in names if hasattr(layer, name)}
    picture = from_layer_data(layer.data, state, "image" if isinstance(layer, Image) else "labels")
    return replace(
        picture,
        white_level=white_level_of(layer) if isinstance(layer, Image) else None,
        record=picture.record | {"origin": origin_of(layer)},
    )


def from_layer_data(data: Any, state: Mapping[str, Any], layer_type: str) -> Picture:
    """A layer, in the form that napari gives to writers, as a picture."""
    kind: Any = "labels" if layer_type == "labels" else "color" if state.get("rgb") else "scalar"
    display = {name: _plain(name, state[name]) for name in _LOOK[kind] if name in state}
    metadata = state.get("metadata") or {}
    return Picture(
        list(data) if isinstance(data, Sequence) else data,
        state.get("name") or "image",
        kind,
        notes_in(metadata).get("white_level"),
        _geometry(state),
        display,
        record_in(metadata),
        notes_in(metadata).get("icc_profile"),
    )


def _plain(name: str, value: Any) -> Any:
    if name == "colormap":
        return plain_colormap(value)
    return str(value) if name == "blending" else np.asarray(value).tolist()


def geometry_of(layer: Layer) -> Geometry:
    return _geometry({name: getattr(layer, name) for name in _PLACE})


def _geometry(state: Mapping[str, Any]) -> Geometry:
    """Only what differs from napari's defaults, so that a file is not calibrated by accident."""
    ndim = len(state.get("scale", ()))
    defaults = {
        "scale": np.ones(ndim),
        "translate": np.zeros(ndim),
        "rotate": np.eye(ndim),
        "shear": np.zeros(ndim * (ndim - 1) // 2),
        "affine": np.eye(ndim + 1),
    }
    fields: dict[str, Any] = {}
    for name, default in defaults.items():
        given = state.get(name, default)
        value = np.asarray(getattr(given, "affine_matrix", given), float)
        if not np.array_equal(value, default):
            fields[name] = tuple(map(tuple, value.tolist()) if value.ndim > 1 else value.tolist())
    units = tuple(map(str, state.get("units") or ()))
    labels = tuple(state.get("axis_labels") or ())
    if set(units) - {"pixel"}:
        fields["units"] = units
    if labels and labels != tuple(map(str, range(-ndim, 0))):
        fields["axis_labels"] = labels
    return Geometry(**fields)


def placement(geometry: Geometry) -> dict[str, Any]:
    """The keywords that put a new layer in this place."""
    given = {name: value for name, value in asdict(geometry).items() if value is not None}
    return given | {name: np.array(given[name]) for name in ("rotate", "affine") if name in given}


def to_layer_data(picture: Picture) -> LayerData:
    """A picture in the form that napari takes from readers."""
    notes = deepcopy(picture.record)
    if picture.white_level is not None:
        notes["white_level"] = picture.white_level
    if picture.icc_profile:
        notes["icc_profile"] = picture.icc_profile
    levels = picture.levels
    state = {name: picture.display[name] for name in _LOOK[picture.kind] if name in picture.display}
    state |= placement(picture.geometry)
    state |= {"name": picture.name, "metadata": {KEY: notes}, "multiscale": len(levels) > 1}
    data = levels if len(levels) > 1 else levels[0]
    if picture.kind == "labels":
        if _is_mask(picture):
            state["colormap"] = mask_colormap()
        elif picture.record.get("operator") == "classify":
            state = {"opacity": PHASE_OPACITY, "colormap": phase_colormap()} | state
        return data, state, "labels"
    # Both are stated, or napari would stretch the colors and take three columns for RGB.
    state["rgb"] = picture.kind == "color"
    if picture.white_level:
        state.setdefault("contrast_limits", [0, picture.white_level])
    if "colormap" in state:
        state["colormap"] = to_colormap(state["colormap"])
    return data, state, "image"


def _is_mask(picture: Picture) -> bool:
    """By its operator too, since napari keeps a mask as uint8, and so it is saved."""
    made_by = (
        operators().get(str(picture.record["operator"])) if "operator" in picture.record else None
    )
    return picture.dtype == bool or (made_by is not None and made_by.makes.dtype == "bool")


def to_layer(picture: Picture) -> Layer:
    layer = Layer.create(*to_layer_data(picture))
    watch(layer)
    return layer


def add_pictures(pictures: Iterable[Picture], viewer: Any = None) -> list[Layer]:
    """New layers for pictures, added to the viewer if there is one."""
    layers = [to_layer(picture) for picture in pictures]
    if viewer is not None:
        watch_all(viewer)
        for layer in layers:
            viewer.add_layer(layer)
    return layers
