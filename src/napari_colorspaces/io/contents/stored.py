"""What every format's reader finds in a file, and how that becomes pictures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.contents.axes import Axis, geometry_of
from napari_colorspaces.io.contents.metadata import Description
from napari_colorspaces.io.contents.photometric import cast, selected
from napari_colorspaces.io.lazy.views import (
    BLOCK,
    Thinned,
    mapped,
    oriented,
    picked,
    published,
    swaps_axes,
)

LARGE = 4096
"""A plane with a longer side than this is saved, and if lazy shown, as a pyramid."""

IN_MEMORY = 2**28
"""More bytes than this are read lazily, where the format allows."""

NO_PYRAMID = (
    "It is large and has no pyramid, so zooming out is slow. Save it as OME-TIFF to add one."
)
_COLORMAPS = {
    (255, 0, 0): "red",
    (0, 255, 0): "green",
    (0, 0, 255): "blue",
    (0, 255, 255): "cyan",
    (255, 0, 255): "magenta",
    (255, 255, 0): "yellow",
    (255, 255, 255): "gray",
}
_DIM = 2**14  # 16-bit data that stays below this is probably from a camera with fewer bits


@dataclass(frozen=True)
class Channel:
    name: str | None = None
    color: tuple[int, ...] | None = None
    limits: Sequence[float] | None = None
    visible: bool = True


@dataclass
class StoredImage:
    """Decoded pixels, and what the file says of them.

    Attributes
    ----------
    levels
        Arrays or readers, finest first, that end in rows, columns and samples.
    color
        Whether the first three samples are RGB. Otherwise each sample is a gray channel.
    alpha
        Whether the sample after the color, or after the first gray one, is opacity.
    axes
        One for each axis but the samples.
    channel_axis
        The leading axis whose positions are pictures of their own.
    white_is_stated
        False if `white` is only the largest value of the type, which cameras seldom fill.
    """

    levels: list[Any]
    name: str
    color: bool = False
    alpha: bool = False
    labels: bool = False
    white: float | None = None
    white_is_stated: bool = True
    profile: bytes | None = None
    orientation: int = 1
    axes: list[Axis] = field(default_factory=lambda: [Axis(), Axis()])
    channel_axis: int | None = None
    channels: list[Channel] = field(default_factory=list)
    tile: tuple[int, ...] = (1, 1)
    description: Description | None = None
    notices: tuple[str, ...] = ()

    def convert(self, conversion: Any) -> None:
        self.levels = [mapped(level, conversion) for level in self.levels]


def pictures_of(image: StoredImage) -> list[Picture]:
    """One picture for a color image, and one for each channel of any other."""
    levels, notices, axes = list(image.levels), image.notices, list(image.axes)
    side = max(levels[0].shape[-3:-1])
    if len(levels) == 1 and not isinstance(levels[0], np.ndarray) and side > LARGE:
        halvings = math.ceil(math.log2(side / BLOCK))
        levels += [Thinned(levels[0], 2**level) for level in range(1, halvings + 1)]
        notices += (NO_PYRAMID,)
    levels = [oriented(level, image.orientation) for level in levels]
    if swaps_axes(image.orientation):
        y, x = axes[-2:]
        axes[-2:] = replace(x, name=y.name), replace(y, name=x.name)
        image = replace(image, tile=image.tile[::-1])
    if image.description:
        return [_described(image, image.description, levels, notices)]
    if image.channel_axis is not None:
        del axes[image.channel_axis]
    parts = list(_parts(image, levels))
    pictures = []
    for number, (color, part) in enumerate(parts):
        channel = image.channels[number] if number < len(image.channels) else Channel()
        picture = Picture(
            _data(part, color, image.tile),
            f"{image.name} {channel.name or f'channel {number}'}" if parts[1:] else image.name,
            "color" if color else "labels" if image.labels else "scalar",
            None if image.labels else image.white,
            geometry_of(axes),
            icc_profile=image.profile if color == image.color else None,
            notices=notices,
        )
        pictures.append(_dressed(picture, image, channel, number, len(parts)))
    return pictures


def _data(levels: list[Any], color: bool, tile: Sequence[int]) -> Any:
    arrays = [published(level, color=color, tile=tile) for level in levels]
    return arrays if len(arrays) > 1 else arrays[0]


def _described(
    image: StoredImage, description: Description, levels: list[Any], notices: tuple[str, ...]
) -> Picture:
    color = description.fields["kind"] == "color"
    if levels[0].dtype != description.dtype:
        levels = [mapped(level, partial(cast, description.dtype)) for level in levels]
    if not color:
        levels = [picked(level, -1, 0) for level in levels]
    fields = {"icc_profile": image.profile, **description.fields}
    return Picture(_data(levels, color, image.tile), notices=notices, **fields)


def _parts(image: StoredImage, levels: list[Any]) -> Iterator[tuple[bool, list[Any]]]:
    """Whether each picture is in color, and its levels."""
    axis, samples = image.channel_axis, levels[0].shape[-1]
    together: list[int] = []
    if image.color or image.alpha:
        together = [0, 1, 2, 3][: 3 + image.alpha] if image.color else [0, 0, 0, 1]
    groups: list[Any] = [together] if together else []
    groups += range(max(together, default=-1) + 1, samples)
    for channel, group in product(range(1 if axis is None else levels[0].shape[axis]), groups):
        part = levels if axis is None else [picked(level, axis, channel) for level in levels]
        if isinstance(group, int):
            yield False, [picked(level, -1, group) for level in part]
        elif group == list(range(samples)):
            yield True, part
        else:
            yield True, [mapped(level, partial(selected, group)) for level in part]


def _is_dim(data: Any) -> bool:
    # A sparse look first, which settles it for a well-exposed image at no cost.
    return bool(data.flat[:: data.size // 1009 + 1].max() < _DIM and data.max() < _DIM)


def _dressed(
    picture: Picture, image: StoredImage, channel: Channel, number: int, of: int
) -> Picture:
    """The picture with its display settings."""
    if picture.kind == "labels":
        return picture
    display: dict[str, Any] = {} if channel.visible else {"visible": False}
    if image.white is not None:
        display["contrast_limits"] = [0, image.white]
    unsure = image.white == 65535 and not image.white_is_stated
    in_memory = isinstance(picture.data, np.ndarray)
    if picture.kind == "color":
        if unsure and in_memory and _is_dim(picture.data[..., :3]):
            notice = (
                f"It states 16 bits, but its brightest value is {picture.data[..., :3].max()}. If "
                "the camera has fewer bits, set the white level (4095 for 12 bits)."
            )
            picture = replace(picture, notices=(*picture.notices, notice))
        return replace(picture, display=display)
    if channel.limits and -math.inf < channel.limits[0] < channel.limits[1] < math.inf:
        display["contrast_limits"] = [float(limit) for limit in channel.limits]
    elif unsure and (not in_memory or _is_dim(picture.data)):
        del display["contrast_limits"]  # the viewer fits them to the data
    display["colormap"] = _colormap(channel.color, number, of)
    if of > 1:
        display["blending"] = "additive"
    return replace(picture, display=display)


def _colormap(color: tuple[int, ...] | None, number: int, of: int) -> Any:
    if color is None or not any(color):
        names = {1: ["gray"], 2: ["magenta", "green"]}.get(of, list(_COLORMAPS.values()))
        return names[number % len(names)]
    if color in _COLORMAPS:
        return _COLORMAPS[color]
    ramp = [[0.0, 0.0, 0.0, 1.0], [*(part / 255 for part in color), 1.0]]
    return {"name": f"black to #{bytes(color).hex()}", "colors": ramp}
