"""Writing OME-Zarr 0.5. Each task reads, computes and stores its own chunks, in any process."""

from __future__ import annotations

import errno
from collections.abc import Sequence
from colorsys import hsv_to_rgb
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path
from threading import Condition
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import zarr
from yaozarrs import v05
from zarr.codecs import BloscCodec
from zarr.storage import LocalStore

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Region, split, whole
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.io.contents import metadata
from napari_colorspaces.io.contents.axes import standard_axes
from napari_colorspaces.io.contents.photometric import integer_white
from napari_colorspaces.io.lazy import streaming
from napari_colorspaces.io.lazy.opened import remove
from napari_colorspaces.io.lazy.tiles import plane_number
from napari_colorspaces.io.lazy.views import BLOCK, block_shape
from napari_colorspaces.io.zarr.pixels import ZarrArray

if TYPE_CHECKING:
    from pydantic import BaseModel
    from zarr.abc.buffer import Buffer
    from zarr.core.common import JSON

_MOST_COLORS = 4096
_CHUNK = BLOCK // 2  # a block is whole chunks, so no two tasks write the same file
_STAND_INS = {"bool": "uint8", "float16": "float32"}
_RGBA = {"red": "FF0000", "green": "00FF00", "blue": "0000FF", "alpha": "FFFFFF"}
_UNDER_WAY = "under-way"  # a file beside the draft, for as long as tasks may write to it

_storing: list[Path] = []  # the draft of each block that this process is storing now
_storing_changed = Condition()


class _PatientStore(LocalStore):
    """Keeps an error for later. Raised at once, it would leave a block's other chunks under way."""

    error: OSError | None = None

    async def set(self, key: str, value: Buffer) -> None:
        try:
            await super().set(key, value)
        except OSError as error:
            self.error = error


@dataclass(frozen=True)
class _Level:
    """A stored array, addressed by regions of the picture."""

    draft: Path
    path: str
    names: str
    leading: tuple[int, ...]

    def _open(self) -> ZarrArray:
        if not self.draft.with_name(_UNDER_WAY).exists():
            raise FileNotFoundError(errno.ENOENT, "its folder is gone, or a worker cannot see it")
        return zarr.open_array(_PatientStore(self.draft / self.path), mode="r+", zarr_format=3)

    def _index(self, array: ZarrArray, region: Region) -> tuple[Any, ...]:
        sizes = {n: size for n, size in zip(self.names, array.shape, strict=True) if n in "tz"}
        plane = np.unravel_index(plane_number(region, self.leading), tuple(sizes.values()))
        index: dict[str, Any] = {"c": slice(None), "y": region[-2], "x": region[-1]}
        index |= dict(zip(sizes, map(int, plane), strict=True))
        return tuple(index[name] for name in self.names)

    def get(self, region: Region) -> Array:
        array = self._open()
        values = np.asarray(array[self._index(array, region)])
        return np.moveaxis(values, 0, -1) if "c" in self.names else values[..., None]

    def put(self, region: Region, block: Array) -> None:
        with _storing_changed:
            _storing.append(self.draft)
        try:
            array = self._open()
            values = np.moveaxis(block, -1, 0) if "c" in self.names else block[..., 0]
            array[self._index(array, region)] = values.astype(array.dtype, copy=False)
            if isinstance(array.store, _PatientStore) and array.store.error:
                raise array.store.error
        finally:
            with _storing_changed:
                _storing.remove(self.draft)
                # If the save was given up meanwhile, the last task of each process tidies up.
                if self.draft not in _storing and not self.draft.with_name(_UNDER_WAY).exists():
                    remove(self.draft.parent)
                _storing_changed.notify_all()


def _reduce(finer: _Level, coarser: _Level, halve: streaming.Halving, region: Region) -> None:
    source = (*region[:-2], *(slice(2 * span.start, 2 * span.stop) for span in region[-2:]))
    coarser.put(region, halve(finer.get(source)))


def write(draft: Path, pictures: Sequence[Picture], scratch: Path) -> None:
    sign = draft.with_name(_UNDER_WAY)
    sign.touch()
    try:
        _write_groups(draft, pictures, scratch)
    except BaseException:
        # Tasks outlive a failure or Cancel, and Zarr would make the draft anew for their chunks.
        sign.unlink(missing_ok=True)
        with _storing_changed:
            _storing_changed.wait_for(lambda: draft not in _storing)
        raise


def _write_groups(draft: Path, pictures: Sequence[Picture], scratch: Path) -> None:
    """The first picture is the root image, so that any reader shows something."""
    first, *others = pictures
    overlays = [_overlays(picture, first) for picture in others]
    paths = [f"{'labels' if over else 'pictures'}/{n}" for n, over in enumerate(overlays, 1)]
    root = zarr.create_group(LocalStore(draft), attributes=_attributes(first, paths))
    if labels := [str(n) for n, over in enumerate(overlays, 1) if over]:
        root.create_group("labels", attributes={"ome": _dump(v05.LabelsGroup(labels=labels))})
    _write_picture(draft, root, first, scratch)
    for picture, path, over in zip(others, paths, overlays, strict=True):
        if over and picture.geometry == Geometry():  # a label image is in its image's coordinates
            picture = replace(picture, geometry=first.geometry)
        group = root.create_group(path, attributes=_attributes(picture, []))
        _write_picture(draft, group, picture, scratch)


def _overlays(picture: Picture, first: Picture) -> bool:
    """Whether it meets the standard's terms for a label image of the first picture."""
    alike = streaming.level_shapes(picture) == streaming.level_shapes(first)
    return alike and _is_label_image(picture)


def _axis_names(picture: Picture) -> str:
    present = [*standard_axes(picture), *("c" if picture.kind == "color" else "")]
    return "".join(name for name in "tczyx" if name in present)


def _write_picture(draft: Path, group: zarr.Group, picture: Picture, scratch: Path) -> None:
    names, shapes = _axis_names(picture), streaming.level_shapes(picture)
    sizes = {name: size for name, (size, _) in standard_axes(picture).items()}
    levels = []
    for number, shape in enumerate(shapes):
        sizes |= {"c": picture.shape[-1], "y": shape[-2], "x": shape[-1]}
        array = group.create_array(
            str(number),
            shape=[sizes[name] for name in names],
            chunks=tuple(min(sizes[name], _CHUNK) if name in "yx" else 1 for name in names),
            dtype=_STAND_INS.get(picture.dtype.name, picture.dtype.name),
            compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
            dimension_names=list(names),
        )
        levels.append(_Level(draft, array.path, names, shape[:-2]))
    finest, stage = streaming.finest(picture, scratch), streaming.stage_name(picture, 0)
    if _is_label_image(picture):
        found = streaming.each_block(partial(_put_labels, levels[0]), finest, shapes[0], stage)
        colors = _colors(reduce(lambda a, b: np.union1d(a, b)[:_MOST_COLORS], found))
        ome = cast("dict[str, JSON]", group.attrs["ome"])
        group.attrs["ome"] = ome | {"image-label": {"colors": colors}}
    else:
        streaming.finish(streaming.each_block(levels[0].put, finest, shapes[0], stage))
    if isinstance(finest, streaming.Scratch):
        remove(finest.folder)
    for number, shape in enumerate(shapes[1:], 1):
        task = partial(_reduce, levels[number - 1], levels[number], streaming.Halving.of(picture))
        regions = split(whole(shape), block_shape(len(shape), ()))
        streaming.finish(spread(task, regions, streaming.stage_name(picture, number)))


def _is_label_image(picture: Picture) -> bool:
    return picture.kind == "labels" and picture.dtype.kind != "f"


def _put_labels(level: _Level, region: Region, block: Array) -> Array:
    """Store a block, and give its lowest labels."""
    level.put(region, block)
    flat = block.ravel()
    return np.union1d(flat[:1], flat[1:][flat[1:] != flat[:-1]])[:_MOST_COLORS]


def _colors(labels: Array) -> list[JSON]:
    """For other viewers: nothing for 0, and hues a golden angle apart."""
    colors: list[JSON] = []
    for label in map(int, labels):
        shade = [round(255 * part) for part in hsv_to_rgb(label * 0.381966 % 1, 0.75, 1)]
        colors.append({"label-value": label, "rgba": [*shade, 255] if label else [0] * 4})
    return colors


def _dump(model: BaseModel) -> dict[str, Any]:
    return dict(model.model_dump(mode="json", by_alias=True, exclude_none=True))


def _attributes(picture: Picture, others: list[str]) -> dict[str, Any]:
    ome: dict[str, Any] = {"multiscales": [_multiscale(picture)]}
    model: BaseModel
    if _is_label_image(picture):
        model = v05.LabelImage.model_validate({**ome, "image-label": {}})
    else:
        model = v05.Image.model_validate({**ome, "omero": _rendering(picture)})
    ours = {"picture": metadata.describe(picture, with_profile=True), "others": others}
    return {"ome": _dump(model), metadata.KEY: ours}


def _multiscale(picture: Picture) -> dict[str, Any]:
    names, nearest = _axis_names(picture), streaming.Halving.of(picture).nearest
    known = {name: axis for name, (_, axis) in standard_axes(picture).items()}
    datasets = []
    for level in range(len(streaming.level_shapes(picture))):
        scale, translation = [], []
        for name in names:
            step, origin = (known[name].step, known[name].origin) if name in known else (1.0, 0.0)
            factor = 2**level if name in "yx" else 1
            scale.append(step * factor)
            # An average lies amid its pixels; a picked pixel stays where it was.
            translation.append(origin + (0 if nearest else step * (factor - 1) / 2))
        changes = [
            {"type": "scale", "scale": scale},
            {"type": "translation", "translation": translation},
        ]
        datasets.append({"path": str(level), "coordinateTransformations": changes})
    axes = [
        {"name": name, "type": {"t": "time", "c": "channel"}.get(name, "space")}
        | ({"unit": known[name].unit} if name in known and known[name].unit else {})
        for name in names
    ]
    method = "nearest" if nearest else "mean"
    return {"name": picture.name, "type": method, "axes": axes, "datasets": datasets}


def _rendering(picture: Picture) -> dict[str, Any] | None:
    """How other viewers should show it, if its range is known."""
    color = picture.kind == "color"
    white = picture.white_level or integer_white(picture.dtype) or (1 if color else None)
    limits = picture.display.get("contrast_limits")
    if limits is None and white is None:
        return None
    start, end = map(float, (0, white or 1) if limits is None else limits)
    window = {"start": start, "end": end, "min": min(start, 0), "max": max(end, white or end)}
    shown = list(_RGBA.items())[: picture.shape[-1]] if color else [(picture.name, "FFFFFF")]
    channels = [
        {"label": label, "color": code, "window": window, "active": not color or label != "alpha"}
        for label, code in shown
    ]
    return {"channels": channels, "rdefs": {"model": "color" if color else "greyscale"}}
