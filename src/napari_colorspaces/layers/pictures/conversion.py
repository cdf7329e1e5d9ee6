"""napari's layers as pictures, and pictures as layers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
import pint
from napari.layers import Image, Labels, Layer

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.core.regions.leaving import left_out
from napari_colorspaces.layers.pictures.colormaps import labels_look, plain_colormap, to_colormap
from napari_colorspaces.layers.pictures.white import white_level_of
from napari_colorspaces.layers.provenance import (
    KEPT,
    KEY,
    notes_in,
    origin_of,
    record_in,
    watch,
    watch_all,
)
from napari_colorspaces.layers.state import bare, state_of

if TYPE_CHECKING:
    from napari.components import ViewerModel
    from pandas import DataFrame

LayerData = tuple[Any, dict[str, Any], str]
"""Data, the keywords of a layer, and its type."""
Kind = Literal["color", "scalar", "labels"]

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


@dataclass(frozen=True, eq=False)
class LayerPicture(Picture):
    """A picture that a layer was turned into."""

    white_is_guessed: bool = False


def to_picture(layer: Layer | LayerPicture) -> LayerPicture:
    """An image or labels layer as a picture that shares its data.

    The first call for a layer with no stated white level may read all of its data.
    """
    layer = bare(layer)
    if isinstance(layer, LayerPicture):
        return layer
    if not isinstance(layer, Image | Labels):
        given = repr(layer.name) if isinstance(layer, Layer) else "What was given"
        raise TypeError(
            f"{given} is of type {type(layer).__name__}, and an image layer is needed. "
            "Choose an image layer; for an array, call the operator itself."
        )
    watch(layer)
    names = ("name", "metadata", "rgb", "features", *_PLACE, *_LOOK["scalar"])
    state = {name: getattr(layer, name) for name in names if hasattr(layer, name)}
    picture = from_layer_data(layer.data, state, "image" if isinstance(layer, Image) else "labels")
    is_guessed = isinstance(layer, Image) and picture.white_level is None
    picture = replace(
        picture,
        white_level=white_level_of(layer) if is_guessed else picture.white_level,
        white_is_guessed=is_guessed,
        record=picture.record | {"origin": origin_of(layer)},
    )
    regions = state_of(layer).left_out
    return picture if regions is None else cast("LayerPicture", left_out(picture, regions))


def from_layer_data(data: object, state: Mapping[str, Any], layer_type: str) -> LayerPicture:
    """A layer, in the form that napari gives to writers, as a picture."""
    kind: Kind = "labels" if layer_type == "labels" else "color" if state.get("rgb") else "scalar"
    metadata, geometry = state.get("metadata") or {}, _geometry(state)
    notes, record, features = notes_in(metadata), record_in(metadata), state.get("features")
    if "pixel_size" in notes and notes["pixel_size"] != _pixel_size(geometry):
        record.pop("pixel_size_from", None)  # the user has set another
    return LayerPicture(
        list(data) if isinstance(data, Sequence) else data,
        state.get("name") or "image",
        kind,
        geometry=geometry,
        display={name: _plain(name, state[name]) for name in _LOOK[kind] if name in state},
        record=record,
        table=features if features is not None and np.size(features) else None,
        **{name: notes[name] for name in KEPT if name in notes},
    )


def _pixel_size(geometry: Geometry) -> list[object]:
    """The scale and units of rows and columns, alike whether a file or napari has named them."""
    units = map(pint.Unit, (geometry.units or ("pixel",) * 2)[-2:])
    return [*(geometry.scale or (1, 1))[-2:], *map(str, units)]


def _plain(name: str, value: object) -> object:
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
    notes |= {name: kept for name in KEPT if (kept := getattr(picture, name)) is not None}
    if "pixel_size_from" in notes:
        notes["pixel_size"] = _pixel_size(picture.geometry)
    levels = picture.levels
    state = {name: picture.display[name] for name in _LOOK[picture.kind] if name in picture.display}
    state |= placement(picture.geometry)
    state |= {"name": picture.name, "metadata": {KEY: notes}, "multiscale": len(levels) > 1}
    data = levels if len(levels) > 1 else levels[0]
    if picture.kind == "labels":
        state = labels_look(_marks(picture)) | state
        if picture.table is not None:
            state["features"] = _indexed(picture.table)
        return data, state, "labels"
    # Both are stated, or napari would stretch the colors and take three columns for RGB.
    state["rgb"] = picture.kind == "color"
    if picture.white_level:
        state.setdefault("contrast_limits", [0, picture.white_level])
    if "colormap" in state:
        state["colormap"] = to_colormap(state["colormap"])
    return data, state, "image"


def _marks(picture: Picture) -> str | None:
    """What labels stand for. By their operator, since napari keeps and saves a mask as uint8."""
    made_by = operators().get(str(picture.record.get("operator")))
    if made_by is None:
        return "mask" if picture.dtype == bool else None
    parts = made_by.makes.named.parts if made_by.makes.named else {}
    return parts.get(picture.record.get("band", ""), made_by.makes).marks


def _indexed(table: DataFrame) -> DataFrame:
    """napari finds a label's row by the column "index"."""
    keys = [key for key in ("index", "label", "grain") if key in table and table[key].is_unique]
    return (table.assign(index=table[keys[0]]) if keys else table).reset_index(drop=True)


def to_layer(picture: Picture) -> Layer:
    layer = Layer.create(*to_layer_data(picture))
    watch(layer)
    state_of(layer).notices = picture.notices
    return layer


def add_pictures(pictures: Iterable[Picture], viewer: ViewerModel | None = None) -> list[Layer]:
    """New layers for pictures, added to the viewer if there is one."""
    layers = [to_layer(picture) for picture in pictures]
    if viewer is not None:
        watch_all(viewer)
        for layer in layers:
            viewer.add_layer(layer)
    return layers
