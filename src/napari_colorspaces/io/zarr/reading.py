"""Reading OME-Zarr of any version, with its labels, and plain Zarr arrays.

The metadata is read leniently and not through a model, since many real files break the rules.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import count, pairwise, takewhile
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import DType
from napari_colorspaces.io.contents import metadata
from napari_colorspaces.io.contents.axes import Axis, measured
from napari_colorspaces.io.contents.channels import Channel, are_markers, color_order
from napari_colorspaces.io.contents.edits import Stated
from napari_colorspaces.io.contents.photometric import integer_white
from napari_colorspaces.io.contents.stored import IN_MEMORY, LARGE, StoredImage
from napari_colorspaces.io.errors import Unreadable
from napari_colorspaces.io.lazy.gaps import scanned_levels
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.zarr.pixels import ZarrLevel, is_array, load_json, open_array

_PRIMARIES = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
_SOURCE = "OME-Zarr metadata"
_ABSENT = (
    "Some of its chunks are absent, which in Zarr means that they hold {}, and they count as that. "
    "If they were never scanned, measure within a region that leaves them out."
)
_MOST_CHANNELS = 4096  # each becomes a picture


class _Found(NamedTuple):
    group: str
    attributes: dict[str, Any]
    name: str
    scene: str | None = None


def read(path: Path, name: str) -> list[StoredImage]:
    opened = OpenedFile(path)
    found = list(_images(opened.path, name))
    if not found:
        raise Unreadable(
            "it is a Zarr group, but not an image", "Open an image's folder inside it."
        )
    images = [
        _stored_image(opened, group, attributes, title) for group, attributes, title, _ in found
    ]
    by_group = {one.group: image for one, image in zip(found, images, strict=True)}
    for group, image in by_group.items():
        if image.labels and (parent := by_group.get(group.rpartition("/labels/")[0])):
            _lay_over(image, parent)
    small = (
        sum(math.prod(i.levels[0].shape) * i.levels[0].dtype.itemsize for i in images) <= IN_MEMORY
    )
    for image, (*_, scene) in zip(images, found, strict=True):
        image.scene, (level, *coarser) = scene, image.levels
        if (
            small
            and not coarser
            and max(level.shape[-3:-1]) <= LARGE
            and isinstance(level, ZarrLevel)
        ):
            image.levels = [level.read_whole()]
        if image.color and image.channels and not image.description:
            image.join_primaries()
    return images


def _lay_over(labels: StoredImage, image: StoredImage) -> None:
    """Labels that state no coordinates are in those of their image."""
    is_placed = any(axis.unit or axis.step != 1 or axis.origin for axis in labels.axes)
    if not is_placed and labels.levels[0].shape[-3:-1] == image.levels[0].shape[-3:-1]:
        named = {axis.name: axis for axis in image.axes}
        labels.axes = [named.get(axis.name, axis) for axis in labels.axes]


def _inside(group: str, path: object) -> str:
    parts = PureWindowsPath(str(path))  # which knows both kinds of slash
    if parts.anchor or ".." in parts.parts or ":" in str(path):
        raise Unreadable(f"it refers to {path!r}, which lies outside it")
    return f"{group}/{path}"


def _attributes(folder: Path) -> dict[str, Any]:
    """A group's attributes, with those that version 0.5 nests under "ome" at the top."""
    found = load_json(folder / "zarr.json").get("attributes") or load_json(folder / ".zattrs")
    return {**found, **found.get("ome", {})}


def _ours(attributes: dict[str, Any], key: str) -> Any:
    found = attributes.get(metadata.KEY)
    return found.get(key) if isinstance(found, dict) else found if key == "picture" else None


def _fields(root: Path, well: str) -> list[str]:
    fields = _attributes(root / well).get("well", {}).get("images", ())
    return [_inside(well, field["path"]) for field in fields]


def _images(root: Path, name: str) -> Iterator[_Found]:
    top = _attributes(root)
    if "multiscales" in top:
        groups = ["."] + [_inside(".", path) for path in _ours(top, "others") or ()]
    elif "plate" in top:
        wells = [_inside(".", well["path"]) for well in top["plate"]["wells"]]
        groups = [field for well in wells for field in _fields(root, well)]
    elif "bioformats2raw.layout" in top:
        numbered = takewhile(lambda path: (root / path).is_dir(), map(str, count()))
        groups = [_inside(".", path) for path in _attributes(root / "OME").get("series", numbered)]
    elif "well" in top:
        groups = _fields(root, ".")
    else:
        yield from _plain_arrays(root, name)
        return
    shown = {}
    for group in groups:
        attributes = _attributes(root / group)
        title = attributes["multiscales"][0].get("name") or Path(group).name
        on_slide = title in ("label image", "macro image") and metadata.KEY not in attributes
        if group == groups[0] or not on_slide:
            shown[group] = attributes, group[2:] if "plate" in top else title
    for group, (attributes, title) in shown.items():
        full = name if group == groups[0] and "plate" not in top else f"{name} {title}"
        scene = group[2:] if len(shown) > 1 and "multiscales" not in top else None
        yield _Found(group, attributes, full, scene)
        for label in _attributes(root / group / "labels").get("labels", ()):
            if (path := _inside(f"{group}/labels", label)) not in groups:
                marked = {"image-label": {}, **_attributes(root / path)}
                yield _Found(path, marked, f"{full if scene else name} {label}", scene)


def _plain_arrays(root: Path, name: str) -> Iterator[_Found]:
    """An array, or a group of them, described as OME-Zarr would: a pyramid if they shrink."""
    paths = ["."] if is_array(root) else sorted(p.name for p in root.iterdir() if is_array(p))
    shapes = {path: open_array(root / path).shape for path in paths}
    levels = sorted(paths, key=lambda path: -math.prod(shapes[path]))
    pairs = pairwise(shapes[path] for path in levels)
    pyramid = all(len(a) == len(b) and a != b and all(np.greater_equal(a, b)) for a, b in pairs)
    for image in [levels] if pyramid and paths else [[path] for path in paths]:
        shape = shapes[image[0]]
        color = len(shape) > 2 and shape[-1] in (3, 4)
        axes = [{"name": None} for _ in shape[color:]] + [{"name": "rgb"}] * color
        multiscale = {"axes": axes, "datasets": [{"path": path} for path in image]}
        yield _Found(".", {"multiscales": [multiscale]}, name if pyramid else f"{name} {image[0]}")


def _axes(multiscale: dict[str, Any], ndim: int) -> tuple[list[Axis], int | None]:
    """Every stored axis at the finest level, and which of them is the channel axis."""
    system = (multiscale.get("coordinateSystems") or [multiscale])[0]  # a list from 0.6 on
    listed = system.get("axes") or list("tczyx"[-ndim:])
    listed = [{"name": axis} if isinstance(axis, str) else axis for axis in listed]
    if len(listed) != ndim:
        raise Unreadable(f"it names {len(listed)} axes for an array that has {ndim}")
    steps, origins = np.ones(ndim), np.zeros(ndim)
    for holder in (multiscale["datasets"][0], multiscale):
        for sequence in holder.get("coordinateTransformations") or ():
            for change in sequence.get("transformations", [sequence]):
                steps = steps * change.get("scale", 1)
                origins = origins * change.get("scale", 1) + change.get("translation", 0)
    names = [axis.get("name") and str(axis["name"]) for axis in listed]
    axes = [
        measured(name, step, axis.get("unit"), origin)
        for name, axis, step, origin in zip(names, listed, steps, origins.tolist(), strict=True)
    ]
    channels = (
        at
        for at, axis in enumerate(listed)
        if axis.get("type") == "channel" or names[at] in ("c", "rgb")
    )
    return axes, next(channels, None)


def _channel(entry: dict[str, Any]) -> Channel:
    code, window = str(entry.get("color")).removeprefix("#"), entry.get("window") or {}
    limits: Any = [window.get("start"), window.get("end")]
    return Channel(
        str(entry["label"]) if entry.get("label") else None,
        tuple(bytes.fromhex(code)) if re.fullmatch("[0-9a-fA-F]{6}", code) else None,
        limits if all(isinstance(limit, int | float) for limit in limits) else None,
        entry.get("active") is not False,
    )


def _is_rgb(channels: list[Channel], count: int, dtype: DType) -> bool:
    """OME-Zarr has no word for color, so three stains must be told from it by names and looks."""
    if color_order(channels) and len(channels) == count:
        return True
    colors = [channel.color for channel in channels if channel.color]
    looks_it = count == 3 and dtype == np.uint8 and colors in ([], _PRIMARIES)
    return looks_it and not are_markers(channels)


def _stored_image(
    opened: OpenedFile, group: str, attributes: dict[str, Any], name: str
) -> StoredImage:
    multiscale = attributes["multiscales"][0]
    paths = [_inside(group, dataset["path"]) for dataset in multiscale["datasets"]]
    arrays = [open_array(opened.path / path) for path in paths]
    shape, dtype = arrays[0].shape, arrays[0].dtype
    axes, c = _axes(multiscale, len(shape))
    channels = [_channel(entry) for entry in (attributes.get("omero") or {}).get("channels", ())]
    if c is not None and shape[c] > _MOST_CHANNELS:
        raise Unreadable(f"it claims {shape[c]:,} channels, too many to show as pictures")
    color = c is not None and (axes[c].name == "rgb" or _is_rgb(channels, shape[c], dtype))

    names = [axis.name for axis in axes]
    last = [at for at in range(len(shape)) if at != c][-2:]
    if "y" in names and "x" in names:
        last = [names.index("y"), names.index("x")]
    last += [c] if color and c is not None else []
    kept = [at for at, size in enumerate(shape) if at not in last and size > 1]
    stored = (*(shape[at] for at in kept + last), *([] if color else [1]))
    text = _ours(attributes, "picture")
    in_order = not color or (order := color_order(channels) or []) == sorted(order)
    description, notices = metadata.parse(
        text, stored, lambda our: in_order and our.is_stored_as(dtype)
    )

    levels = []
    for path, array in zip(paths, arrays, strict=True):
        leading = description.leading if description else [array.shape[at] for at in kept]
        levels.append(ZarrLevel(opened, path, array, last, leading))
    cover = None
    if text is None and "image-label" not in attributes:
        cover = levels[0].cover(arrays[0])
    # Zarr leaves out chunks that equal the fill value, and a converter those never scanned.
    fill = arrays[0].fill_value
    if cover and fill is not None and not np.isnan(fill) and (not color or "rgb" in names):
        cover, notices = None, (*notices, _ABSENT.format(fill))
    named = {axis.name: axis for axis in axes if axis.name}
    return StoredImage(
        [*levels],
        name,
        color=color,
        alpha=color and stored[-1] == 4,
        labels="image-label" in attributes,
        white=integer_white(dtype),
        white_is_stated=False,
        axes=[axes[at] for at in kept + last[:2]],
        channel_axis=kept.index(c) if c in kept else None,
        channels=channels,
        tile=levels[0].tile[-3:-1],
        scanned=scanned_levels(levels, cover) if cover else None,
        description=description,
        stated=Stated(named, _SOURCE, multiscale.get("name") or None, has_origins=True),
        size_from=_SOURCE,
        notices=notices,
    )
