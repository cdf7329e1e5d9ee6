"""Whatever a caller gives as an image, in the one form that the engine reads."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    extent,
    read_region,
    split,
    unwrap,
)
from napari_colorspaces.core.picture import Picture

Content = Literal["color", "components", "gray", "values", "labels"]
"""Color and gray have a white level; components, and one plane of values or labels, do not."""
FLOAT_LIMIT = 2.0
"""Floats above this are not fractions of white, and need a white level."""

_WHITE_LEVELS = {np.dtype(np.uint8): 255.0, np.dtype(np.uint16): 65535.0, np.dtype(bool): 1.0}


@dataclass(frozen=True, eq=False)
class Raster:
    """One resolution of an image, read by region, with its channels last."""

    array: Any
    channel_axis: int | None
    white: float = 1.0
    unchecked: bool = False
    """Floats whose white level was assumed: blocks check them as they pass."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Planes, rows and columns."""
        return tuple(n for axis, n in enumerate(self.array.shape) if axis != self.channel_axis)

    @property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else int(self.array.shape[self.channel_axis])

    @property
    def dtype(self) -> np.dtype[Any]:
        dtype: np.dtype[Any] = self.array.dtype.newbyteorder("=")
        return dtype

    @property
    def in_memory(self) -> bool:
        return isinstance(self.array, np.ndarray)

    def read(self, region: Region) -> Array:
        """Leading axes of the region that this raster lacks are ignored."""
        region = region[len(region) - len(self.shape) :]
        if (axis := self.channel_axis) is None:
            return read_region(self.array, region)[..., None]
        part = read_region(self.array, (*region[:axis], slice(0, self.channels), *region[axis:]))
        return part if axis == len(region) else np.moveaxis(part, axis, -1)

    def resized(self, rows: int, columns: int) -> Raster:
        """The raster at another resolution, by nearest pixel."""
        if (rows, columns) == self.shape[-2:]:
            return self
        return replace(self, array=_Resized(self, rows, columns), channel_axis=len(self.shape))


class _Resized(Reader):
    def __init__(self, source: Raster, rows: int, columns: int) -> None:
        super().__init__((*source.shape[:-2], rows, columns, source.channels), source.dtype)
        self._source = source

    def read(self, region: Region) -> Array:
        *planes, rows, columns, channels = region
        sizes = zip((rows, columns), self._source.shape[-2:], self.shape[-3:-1], strict=True)
        picks = [(2 * np.arange(s.start, s.stop) + 1) * old // (2 * new) for s, old, new in sizes]
        result = np.empty((*extent(region)[:-1], self.shape[-1]), self.dtype)
        # In pieces, since a coarse region may stand for more of a lazy source than memory holds.
        piece = (
            4096
            if self._source.in_memory
            else max(1, 2048 * self.shape[-2] // self._source.shape[-1])
        )
        for down, across in split(
            (slice(0, len(picks[0])), slice(0, len(picks[1]))), (piece, piece)
        ):
            y, x = picks[0][down], picks[1][across]
            part = self._source.read((*planes, slice(y[0], y[-1] + 1), slice(x[0], x[-1] + 1)))
            result[..., down, across, :] = part[..., y - y[0], :, :].take(x - x[0], axis=-2)
        return result[..., channels]


def default_white_level(dtype: np.dtype[Any]) -> float | None:
    return 1.0 if dtype.kind == "f" else _WHITE_LEVELS.get(dtype.newbyteorder("="))


def too_bright(dtype: np.dtype[Any]) -> ValueError:
    return ValueError(
        f"The image is {dtype} with values above {FLOAT_LIMIT:g}, but floats are read as fractions "
        "of white. Give white_level, the value of white (255 for 8-bit values)."
    )


def levels_of(image: Any) -> tuple[list[Any], bool]:
    """The image's arrays, finest first, and whether they were given as a pyramid."""
    if isinstance(image, Picture):
        return image.levels, isinstance(image.data, list)
    if isinstance(image, Sequence) and not isinstance(image, str | bytes) and len(image):
        shapes = [getattr(level, "shape", ()) for level in image]
        shrinking = all(math.prod(a) > math.prod(b) for a, b in pairwise(shapes))
        if len({*map(len, shapes)}) == 1 and len(shapes[0]) >= 2 and shrinking:
            return list(image), True
    return [image], False


def _as_array(image: Any, name: str) -> Any:
    lazy = hasattr(image, "chunks") and hasattr(image, "dtype") and not hasattr(image, "dims")
    array = (
        unwrap(image)
        if lazy
        else np.asarray(getattr(image, "data", image) if hasattr(image, "dims") else image)
    )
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
    colors = raster.read(tuple(slice(0, n) for n in raster.shape))[..., :3]
    glance = colors[tuple(slice(None, None, 1 + n // 64) for n in raster.shape)]
    if glance.max(initial=0) < 2**14 and 0 < (peak := colors.max(initial=0)) < 2**14:
        warnings.warn(
            f"This uint16 image has no value above {peak}, but its white is taken to be 65535. "
            "Give white_level (4095 for 12 bits), or white_level=65535 if it is just dark.",
            stacklevel=6,
        )


def rasters_of(
    image: Any, name: str, content: Content, channel_axis: int, white_level: float | None
) -> list[Raster]:
    """Check an image, and give a raster for each of its levels."""
    has_channels = content in ("color", "components")
    if isinstance(image, Picture):
        if has_channels != (image.kind == "color"):
            raise ValueError(_wrong_kind(image, has_channels))
        channel_axis = -1
    arrays = [_as_array(level, name) for level in levels_of(image)[0]]
    dtype = arrays[0].dtype
    axis = _channel_axis(arrays[0].shape, channel_axis, name) if has_channels else None
    if content not in ("color", "gray"):
        return [Raster(array, axis) for array in arrays]
    white = white_level or default_white_level(dtype)
    if white is None:
        raise ValueError(
            f"{name} is {dtype}, which has no standard white. Give white_level, the value of "
            "white (255 for 8-bit values), or convert it to uint8, uint16 or float."
        )
    if dtype.kind in "ui" and white > np.iinfo(dtype).max:
        raise ValueError(f"white_level is {white:g}, which is more than {dtype} can hold.")
    unchecked = white_level is None and dtype.kind == "f"
    rasters = [Raster(array, axis, float(white), unchecked) for array in arrays]
    if white_level is None and white == 65535 and rasters[0].in_memory:
        _warn_if_dim(rasters[0])
    return rasters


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
