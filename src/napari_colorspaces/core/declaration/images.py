"""Checking whatever a caller gives as an image, and turning it into rasters."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from napari_colorspaces.core.arrays import Indexable
from napari_colorspaces.core.declaration.labels import as_masks, as_numbers, tile_of
from napari_colorspaces.core.engine.raster import Raster, default_white_level, levels_of
from napari_colorspaces.core.engine.regions import as_dask, unwrap, whole
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import warn

Content = Literal["color", "view", "components", "gray", "values", "labels", "any"]
"""Color, gray and a view, which is either, have a white level; the others do not. "any" is labels,
or a color image whose colors are not looked at."""


def only(image: Any) -> Any:
    """`read` gives a list of pictures; one that holds a single picture will do for it."""
    if isinstance(image, list) and image and isinstance(image[0], Picture):
        if len(image) > 1:
            names = ", ".join(repr(picture.name) for picture in image)
            raise TypeError(f"One image is needed, but {len(image)} were given: {names}.")
        return image[0]
    return image


def _as_array(image: Any, name: str) -> Indexable:
    array: Indexable
    if hasattr(image, "dims"):  # xarray's
        array = np.asarray(getattr(image, "data", image))
    else:
        lazy = hasattr(image, "chunks") and hasattr(image, "dtype")
        array = unwrap(image) if lazy else np.asarray(image)
    if array.dtype.kind not in "buif":
        given = type(image).__name__ if array.dtype.kind in "OUS" else f"an array of {array.dtype}"
        raise TypeError(
            f"{name} must be an array of real numbers, not {given}. "
            "Open a file with read(), and run an operator on a napari layer with apply()."
        )
    return array


def _channel_axis(shape: tuple[int, ...], axis: int, name: str) -> int:
    if not -len(shape) <= axis < len(shape):
        raise ValueError(f"channel_axis is {axis}, but {name} has shape {shape}.")
    if shape[axis] not in (3, 4):
        raise ValueError(
            f"{name} has shape {shape}, but a color image has 3 or 4 channels along channel_axis "
            f"({axis}). Give a color image, name the axis that holds its channels with "
            "channel_axis, or combine three gray images with merge."
        )
    return axis % len(shape)


def _warn_if_dim(raster: Raster) -> None:
    colors = raster.read(whole(raster.shape))[..., :3]
    glance = colors[tuple(slice(None, None, 1 + n // 64) for n in raster.shape)]
    if glance.max(initial=0) < 2**14 and 0 < (peak := colors.max(initial=0)) < 2**14:
        warn(
            f"This uint16 image has no value above {peak}, but its white is taken to be 65535. "
            "Give white_level (4095 for 12 bits), or white_level=65535 if it is just dark."
        )


def _wrong_kind(picture: Picture, wants_color: bool) -> str:
    if wants_color:
        what = "a labels layer" if picture.kind == "labels" else "a gray image"
        return (
            f"{picture.name!r} is {what}, and a color (RGB) image is needed. "
            "Choose a color image, or combine three gray ones with merge."
        )
    return (
        f"{picture.name!r} is a color image, and one with a single channel is needed. "
        "Choose a gray image, such as its luminance."
    )


def as_labels(picture: Picture) -> Picture:
    """What a picture marks: by its stored numbers, by white on black, or by paint on nothing."""
    data = picture.indices
    if picture.kind == "labels" or (data is None and picture.kind != "color"):
        return picture
    if data is None:
        levels = [_as_array(level, picture.name) for level in picture.levels]
        data = [
            mask if isinstance(mask, np.ndarray) else as_dask(mask, tile_of(mask.shape))
            for mask in as_masks(levels, picture.name, picture.white_level)
        ]
        data = data if isinstance(picture.data, list) else data[0]
    return Picture(data, picture.name, "labels", geometry=picture.geometry, record=picture.record)


def _has_channels(shape: tuple[int, ...], axis: int, over: tuple[int, ...] | None) -> bool:
    """Whether an array that may be gray is color. `over` is the shape that it must lie over."""
    if over is not None and shape == over[-len(shape) :]:
        return False
    return len(shape) > 2 and -len(shape) <= axis < len(shape) and shape[axis] in (3, 4)


def rasters_of(
    image: Any,
    name: str,
    content: Content,
    channel_axis: int,
    white_level: float | None,
    over: tuple[int, ...] | None = None,
) -> list[Raster]:
    """Check an image, and give a raster for each of its levels."""
    picture = image if isinstance(image, Picture) else None
    called, record = (picture.name, picture.record) if picture else (name, {})
    if content == "any":
        shape = _as_array(levels_of(image)[0][0], name).shape
        in_color = picture.kind == "color" if picture else _has_channels(shape, -1, None)
        content = "components" if in_color else "labels"
    if picture and content == "labels":
        image = as_labels(picture)
    arrays = [_as_array(level, name) for level in levels_of(image)[0]]
    shape, dtype = arrays[0].shape, arrays[0].dtype
    is_color = content in ("color", "components")
    if content == "labels":
        lies_over = over and len(shape) > 2 and shape[:-1] == over[1 - len(shape) :]
        if lies_over and shape[-1] in (2, 3, 4) and shape != (over or ())[-len(shape) :]:
            arrays = as_masks(arrays, called, None)
        arrays, notice = as_numbers(arrays, called)
        return [Raster(array, None, name=called, record=record, notice=notice) for array in arrays]
    if picture:
        is_color = picture.kind == "color" if content == "view" else is_color
        if is_color != (picture.kind == "color") or (content, picture.kind) == ("view", "labels"):
            raise ValueError(_wrong_kind(picture, picture.kind != "color"))
        channel_axis = -1
    elif content == "view":
        is_color = _has_channels(shape, channel_axis, over)
    axis = _channel_axis(shape, channel_axis, name) if is_color else None
    if content not in ("color", "gray", "view"):
        return [Raster(array, axis, name=called, record=record) for array in arrays]
    white = white_level or default_white_level(dtype)
    if white is None:
        raise ValueError(
            f"{name} is {dtype}, which has no standard white. Give white_level, the value of "
            "white (255 for 8-bit values), or convert it to uint8, uint16 or float."
        )
    if dtype.kind in "ui" and white >= 2 ** (8 * dtype.itemsize - (dtype.kind == "i")):
        raise ValueError(f"white_level is {white:g}, which is more than {dtype} can hold.")
    unchecked = white_level is None and dtype.kind == "f"
    rasters = [
        Raster(array, axis, float(white), unchecked, called, record, is_view=content == "view")
        for array in arrays
    ]
    if white_level is None and white == 65535 and rasters[0].in_memory:
        _warn_if_dim(rasters[0])
    return rasters
