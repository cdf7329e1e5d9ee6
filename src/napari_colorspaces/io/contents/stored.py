"""What every format's reader finds in a file, and how that becomes pictures."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np

from napari_colorspaces.core.arrays import Array, Indexable, Plain
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.contents.axes import Axis, geometry_of
from napari_colorspaces.io.contents.channels import Channel, color_order, colormap
from napari_colorspaces.io.contents.edits import Stated, with_edits
from napari_colorspaces.io.contents.metadata import Description
from napari_colorspaces.io.contents.photometric import (
    cast,
    from_palette,
    integer_white,
    selected,
    visible_numbers,
)
from napari_colorspaces.io.lazy.gaps import with_gaps
from napari_colorspaces.io.lazy.views import (
    BLOCK,
    Conversion,
    Thinned,
    joined,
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
GAPS = "Parts of it were never scanned. They are empty, and count in no total."
ALL_TRANSPARENT = (
    "Every pixel is transparent, so nothing shows and nothing is measured. If its alpha was left "
    "at 0 by mistake, save it again without alpha."
)
ANIMATION = "It is an animation, of which only the first frame is read."
_DIM = 2**14  # 16-bit data that stays below this is probably from a camera with fewer bits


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
    scanned
        For each level, where there is data, if that is not everywhere.
    indices
        The levels as they were before a palette made colors of them, with one sample.
    stated
        What the format says beside our own `description`, which yields to it.
    scene
        Its name, if the file holds several fields of view.
    has_siblings
        Whether its scene has further channels, of another type.
    """

    levels: list[Indexable]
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
    scanned: list[Indexable] | None = None
    indices: list[Indexable] | None = None
    description: Description | None = None
    stated: Stated = field(default_factory=Stated)
    size_from: str = "the resolution tag"
    scene: str | None = None
    has_siblings: bool = False
    notices: tuple[str, ...] = ()

    def convert(self, conversion: Conversion) -> None:
        self.levels = [mapped(level, conversion) for level in self.levels]

    def in_scene(self, scene: str | None) -> StoredImage:
        return self if scene is None else replace(self, scene=scene, name=f"{self.name} {scene}")

    def look_up(self, table: Array) -> None:
        """Take the first sample for an index into rows of RGB or RGBA."""
        numbers = partial(visible_numbers, table[:, 3] if table.shape[1] == 4 else None, self.alpha)
        self.indices = [mapped(level, numbers) for level in self.levels]
        if table[0, :3].min() == np.iinfo(table.dtype).max and not table[1:, :3].any():
            self.indices = None  # white, then black: a mask, even if it is lazy
        self.convert(partial(from_palette, table, self.white or 255))
        self.color, self.alpha = True, self.alpha or table.shape[1] == 4
        self.white, self.white_is_stated = integer_white(table.dtype), True

    def join_primaries(self) -> None:
        """Make one color picture of channels that are named red, green and blue, in any order."""
        axis, shape, order = self.channel_axis, self.levels[0].shape, color_order(self.channels)
        count = shape[-1] if axis is None else shape[axis] if shape[-1] == 1 else 0
        if order is None or len(order) != count:
            return
        if axis is not None:
            self.levels = [joined(level, axis, order) for level in self.levels]
            self.scanned = self.scanned and [joined(one, axis, order) for one in self.scanned]
            del self.axes[axis]
        elif order != sorted(order):
            self.convert(partial(selected, order))
        self.color, self.alpha, self.channel_axis, self.channels = True, len(order) == 4, None, []


def scene_names(titles: Sequence[str | None]) -> list[str | None]:
    """A name of its own for each scene of a file, and none if there is only one."""
    if len(titles) == 1:
        return [None]
    counts = Counter(titles)
    taken = set(titles)
    names: list[str | None] = []
    for number, title in enumerate(titles):
        name = title or ""
        if not name or counts[name] > 1:
            while not name or name in taken:
                name = f"{name} {number}".strip()
            taken.add(name)
        names.append(name)
    return names


def pictures_of(image: StoredImage) -> list[Picture]:
    """One picture for a color image, and one for each channel of any other."""
    pictures = _pictures(image)
    if indices := _numbers(image):
        labels = _pictures(replace(image, levels=indices, color=False, alpha=False, scanned=None))
        for at, one in zip(
            range(0, len(pictures), len(pictures) // len(labels)), labels, strict=True
        ):
            pictures[at] = replace(pictures[at], indices=one.data)
    return pictures


def _numbers(image: StoredImage) -> list[Indexable] | None:
    """The stored numbers that serve as labels, if a palette, alpha or gaps hide them."""
    indices, finest = image.indices, image.levels[0]
    if not (image.color or image.description) and finest.dtype.kind in "ui":
        if image.alpha:
            indices = [mapped(one, partial(visible_numbers, None, True)) for one in image.levels]
        elif image.scanned and image.channel_axis is None and finest.shape[-1] == 1:
            return image.levels
    return None if not indices or _is_mask(indices[0], image) else indices


def _pictures(image: StoredImage) -> list[Picture]:
    if image.scanned and not image.description:
        image = _with_gaps(image, image.scanned)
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
    record: dict[str, Plain] = {"pixel_size_from": image.size_from} if axes[-1].unit else {}
    record |= {} if image.scene is None else {"scene": image.scene}
    pictures = []
    for number, (color, part) in enumerate(parts):
        channel = image.channels[number] if number < len(image.channels) else Channel()
        title = (channel.name or f"channel {number}") if parts[1:] or image.has_siblings else None
        profile = image.profile if color == image.color else None
        picture = Picture(
            _data(part, color, image.tile),
            f"{image.name} {title}" if title else image.name,
            "color" if color else "labels" if image.labels else "scalar",
            None if image.labels else image.white,
            geometry_of(axes),
            record=record | ({"channel": title} if title else {}),
            icc_profile=(channel.profile if color else None) or profile,
            notices=notices,
        )
        pictures.append(_dressed(picture, image, channel, number, len(parts)))
    return pictures


def _is_mask(indices: Indexable, image: StoredImage) -> bool:
    """Whether its look tells its region, not its numbers: white on black, or paint on nothing."""
    colors = image.levels[0]
    if not isinstance(indices, np.ndarray) or not isinstance(colors, np.ndarray):
        return not image.color
    first = indices[..., 0]
    low, high = (np.unravel_index(at, first.shape) for at in (first.argmin(), first.argmax()))
    if not ((first == first[low]) | (first == first[high])).all():
        return False
    if not image.color or (image.alpha and not first[high]):  # paint, which may be numbered 0
        return True
    ends, white = [colors[place][:3].tolist() for place in (low, high)], [image.white] * 3
    # ImageJ shows a mask's 255 in black, by an inverting table.
    return ends == [[0] * 3, white] or (ends == [white, [0] * 3] and first[high] != 255)


def _with_gaps(image: StoredImage, scanned: list[Indexable]) -> StoredImage:
    alpha = 3 if image.color else 1 if image.alpha else None
    opaque = None
    if image.color and not image.alpha:
        dtype = image.levels[0].dtype
        opaque = image.white or (1 if dtype.kind == "f" else np.iinfo(dtype).max)
    pairs = zip(image.levels, scanned, strict=True)
    levels = [with_gaps(level, seen, alpha, opaque) for level, seen in pairs]
    return replace(image, levels=levels, alpha=alpha is not None, notices=(*image.notices, GAPS))


def _data(levels: list[Indexable], color: bool, tile: Sequence[int]) -> Indexable | list[Indexable]:
    arrays = [published(level, color=color, tile=tile) for level in levels]
    return arrays if len(arrays) > 1 else arrays[0]


def _described(
    image: StoredImage, description: Description, levels: list[Indexable], notices: tuple[str, ...]
) -> Picture:
    color = description.fields["kind"] == "color"
    if levels[0].dtype != description.dtype:
        levels = [mapped(level, partial(cast, description.dtype)) for level in levels]
    if not color:
        levels = [picked(level, -1, 0) for level in levels]
    fields = {"icc_profile": image.profile, **description.fields}
    picture = Picture(_data(levels, color, image.tile), notices=notices, **fields)
    return with_edits(picture, image.stated)


def _parts(image: StoredImage, levels: list[Indexable]) -> Iterator[tuple[bool, list[Indexable]]]:
    """Whether each picture is in color, and its levels."""
    axis, samples = image.channel_axis, levels[0].shape[-1]
    together: list[int] = []
    if image.color or image.alpha:
        together = [0, 1, 2, 3][: 3 + image.alpha] if image.color else [0, 0, 0, 1]
    groups: list[list[int] | int] = [together] if together else []
    groups += range(max(together, default=-1) + 1, samples)
    for channel, group in product(range(1 if axis is None else levels[0].shape[axis]), groups):
        part = levels if axis is None else [picked(level, axis, channel) for level in levels]
        if isinstance(group, int):
            yield False, [picked(level, -1, group) for level in part]
        elif group == list(range(samples)):
            yield True, part
        else:
            yield True, [mapped(level, partial(selected, group)) for level in part]


def _is_dim(data: Array) -> bool:
    # A sparse look first, which settles it for a well-exposed image at no cost.
    return bool(data.flat[:: data.size // 1009 + 1].max() < _DIM and data.max() < _DIM)


def _dressed(
    picture: Picture, image: StoredImage, channel: Channel, number: int, of: int
) -> Picture:
    """The picture with its display settings."""
    if picture.kind == "labels":
        return picture
    display: dict[str, Plain] = {} if channel.visible else {"visible": False}
    if image.white is not None:
        display["contrast_limits"] = [0, image.white]
    unsure = image.white == 65535 and not image.white_is_stated
    data = picture.data if isinstance(picture.data, np.ndarray) else None
    if picture.kind == "color":
        if data is not None and data.shape[-1] == 4 and not data[..., 3].any():
            picture = replace(picture, notices=(*picture.notices, ALL_TRANSPARENT))
        if unsure and data is not None and _is_dim(data[..., :3]):
            notice = (
                f"It states 16 bits, but its brightest value is {data[..., :3].max()}. If "
                "the camera has fewer bits, set the white level (4095 for 12 bits)."
            )
            picture = replace(picture, notices=(*picture.notices, notice))
        return replace(picture, display=display)
    if channel.limits and -math.inf < channel.limits[0] < channel.limits[1] < math.inf:
        display["contrast_limits"] = [float(limit) for limit in channel.limits]
    elif unsure and (data is None or _is_dim(data)):
        del display["contrast_limits"]  # the viewer fits them to the data
    display["colormap"] = colormap(channel, number, of)
    if of > 1:
        display["blending"] = "additive"
    return replace(picture, display=display)
