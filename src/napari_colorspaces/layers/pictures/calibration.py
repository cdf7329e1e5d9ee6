"""A layer's pixel size, and giving one to all the layers of a field."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

import numpy as np
from napari.layers import Image, Layer

from napari_colorspaces.core.units import meters_in
from napari_colorspaces.layers.display.view import is_preview
from napari_colorspaces.layers.provenance import KEY, notes_in, origin_of, owner_of, record_in
from napari_colorspaces.layers.state import state_of

_TYPED = "the user"
_UNITS = {"": "um", "um": "um", "µm": "um", "μm": "um"} | {u: u for u in ("nm", "mm", "cm", "m")}


def typed_length(text: object, what: str = "length") -> tuple[float, str]:
    """A number and its unit. A bare number is in micrometers."""
    # "1,000" is a thousand to some and one to others.
    match = re.fullmatch(r"(\d*\.?\d+(?:e-?\d+)?|0,\d+|\d+,\d\d?)\s*(\w*)", str(text).strip())
    number = float(match[1].replace(",", ".")) if match else 0
    if not match or match[2] not in _UNITS or not 0 < number < math.inf:
        raise ValueError(f"{text!r} is no {what}. Type one like 0.5 µm or 0.02 mm.")
    return number, _UNITS[match[2]]


def in_micrometers(number: float, unit: str) -> float:
    return float(f"{number * 1e6 * meters_in(unit):.12g}")


def micrometers_of(layer: Layer | None) -> float | None:
    """The width of a pixel, if the layer is calibrated."""
    width = (
        math.nan if layer is None else in_micrometers(abs(layer.scale[-1]), str(layer.units[-1]))
    )
    return width if width > 0 else None


def in_pixels(text: str, layer: Layer) -> float:
    """A typed length on an image. A bare number is in pixels unless the image is calibrated."""
    number, unit = typed_length(text.strip().removesuffix("px"))
    size = micrometers_of(layer)
    if text.strip().endswith("px") or (size is None and text.strip()[-1].isdigit()):
        return number
    if size is None:
        raise ValueError(f"{layer.name!r} has no pixel size. Set one, or type a length in px.")
    return in_micrometers(number, unit) / size


def pictures_of_field(image: Layer, layers: Iterable[Layer]) -> list[Layer]:
    """An image and its views; or if it is a view, its image and that one's other views."""
    families = ([layer, *state_of(layer).views] for layer in (image, *layers))
    return list(dict.fromkeys(one for family in families if image in family for one in family))


def field_of(image: Layer, layers: Iterable[Layer]) -> list[Layer]:
    """The pictures of an image's field, their results, and marks in the same units."""
    layers = [layer for layer in layers if not is_preview(layer)]
    origins = {*map(origin_of, pictures_of_field(image, layers))}

    def belongs(layer: Layer) -> bool:
        if "origin" in record_in(layer.metadata) or isinstance(layer, Image):
            return origin_of(layer) in origins
        if owner := owner_of(layer):
            return owner in origins
        return bool(layer.units[-2:] == image.units[-2:])

    return [layer for layer in layers if belongs(layer)]


def share_calibration(image: Layer, layers: Iterable[Layer]) -> None:
    """Give what was typed for an image to views that have only just been ticked."""
    is_typed = notes_in(image.metadata).get("pixel_size_from") == _TYPED
    for view in state_of(image).views:
        if view.data.dtype == image.data.dtype and state_of(image).typed_white:
            state_of(view).typed_white = state_of(image).typed_white
        if is_typed and micrometers_of(view) is None:
            own = [x for x in layers if x is view or owner_of(x) == origin_of(view)]
            set_pixel_size(view, own, abs(image.scale[-1]), str(image.units[-1]))


def set_pixel_size(
    image: Layer, layers: Iterable[Layer], size: float, unit: str, source: str = _TYPED
) -> None:
    """Stretch layers as it takes to give the image this size. One on a coarser grid stays so."""
    factor, units = size / np.abs(image.scale[-2:]), image.units[-2:]
    for layer in layers:
        # A view that had another size, or none, is a picture by the same camera.
        is_apart = isinstance(layer, Image) and layer.units[-2:] != units
        own = size / np.abs(layer.scale[-2:]) if is_apart else factor
        stretch = [*[1] * (layer.ndim - 2), *own]
        layer.scale, layer.translate = layer.scale * stretch, layer.translate * stretch
        layer.units = (*layer.units[:-2], unit, unit)
        notes = notes_in(layer.metadata) | {"pixel_size_from": source}
        layer.metadata[KEY] = {key: notes[key] for key in notes if key != "pixel_size"}
