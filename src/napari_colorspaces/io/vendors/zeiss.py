"""Reading Zeiss's CZI, through pylibCZIrw, which puts a mosaic's tiles together."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.io.contents.axes import Axis, in_micrometers, measured
from napari_colorspaces.io.contents.channels import Channel
from napari_colorspaces.io.contents.icc import linear_rgb
from napari_colorspaces.io.contents.stored import LARGE, StoredImage, scene_names
from napari_colorspaces.io.contents.xml import parse_xml
from napari_colorspaces.io.errors import Unreadable
from napari_colorspaces.io.lazy.gaps import in_boxes, leaves_gaps, scanned_levels
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.lazy.views import BLOCK
from napari_colorspaces.io.vendors import planes, zeiss_zstd

if TYPE_CHECKING:
    from _pylibCZIrw import SubBlockInfo  # type: ignore[import-not-found]
    from pylibCZIrw.czi import CziReader

# The type and the count of samples.
_PIXELS = {
    **{"Gray8": ("u1", 1), "Gray16": ("u2", 1), "Gray32Float": ("f4", 1)},
    **{"Bgr24": ("u1", 3), "Bgr48": ("u2", 3), "Bgr96Float": ("f4", 3)},
}
_CACHE_BYTES = 2**27  # a camera's tile lies under several of ours
_LINEAR = (0.4, 0.5)  # ZEN shows a color camera's linear values with a gamma of 0.45
_OTHER_GAMMA = (
    "ZEN shows it with a gamma of {:.3g}, but its values are shown and measured as they are "
    "stored. If the camera recorded linear light, its CIE colors are too dark."
)


@dataclass(frozen=True)
class _Block:
    """A stored tile. `box` is its top, left, bottom and right."""

    place: dict[str, int]
    box: tuple[int, int, int, int]
    pixel: str
    is_reduced: bool
    compression: int = 0
    layer: int = 0
    number: int = 0


def _open(path: Path) -> CziReader:
    czi = planes.library("pylibCZIrw.czi", path)
    return czi.CziReader(str(path), cache_options=czi.CacheOptions(max_memory_usage=_CACHE_BYTES))


def _blocks(file: CziReader) -> list[_Block]:
    found: list[_Block] = []

    def note(number: int, block: SubBlockInfo) -> bool:
        at = block.logicalRect
        box, reduced = (at.y, at.x, at.y + at.h, at.x + at.w), block.physicalSize.w < at.w
        facts = block.pixelType.name, reduced, block.compressionModeRaw, block.mIndex, number
        found.append(_Block(block.coordinate.to_dict(), box, *facts))
        return True

    file.enumerate_subblocks(note)
    return found


@dataclass(frozen=True)
class _Fetch:
    """One level of a scene: `values` has the stored coordinate of each place along each axis."""

    scene: int | None
    values: dict[str, list[int]]
    corner: tuple[int, int]
    step: int
    pixel: str

    def __call__(
        self, file: CziReader, place: dict[str, int], rows: slice, columns: slice
    ) -> Array:
        plane = {name: stored[place.get(name, 0)] for name, stored in self.values.items()}
        (top, left), step = self.corner, self.step
        sides = ((span.stop - span.start) * step for span in (columns, rows))
        region = (left + columns.start * step, top + rows.start * step, *sides)
        values = file.read(region, plane, self.scene, 1 / step, self.pixel)
        return np.array(values[..., ::-1])  # stored as BGR


class _FetchZstd:
    """The finest level of a scene that the library would read wrongly."""

    def __init__(self, opened: OpenedFile, blocks: list[_Block], like: _Fetch) -> None:
        if any(block.compression != zeiss_zstd.COMPRESSION for block in blocks):
            raise Unreadable("it mixes Zstd with other compression", "Export it uncompressed.")
        self.opened, self.like, self.tiles = opened, like, defaultdict(list)
        positions, (top, left) = list(zeiss_zstd.positions(opened)), like.corner
        for block in sorted(blocks, key=lambda block: block.layer):
            y, x, bottom, right = block.box
            place = slice(y - top, bottom - top), slice(x - left, right - left)
            plane = tuple(block.place.get(name, 0) for name in like.values)
            self.tiles[plane].append((positions[block.number], place))

    def __call__(self, _: CziReader, place: dict[str, int], rows: slice, columns: slice) -> Array:
        plane = tuple(stored[place.get(name, 0)] for name, stored in self.like.values.items())
        return zeiss_zstd.compose(self.opened, self.tiles[plane], (rows, columns))[..., ::-1]


def _channel(notes: Element, number: int) -> tuple[Channel, int | None, float]:
    """With the bits that it uses, and any gamma of its display that its profile leaves out."""
    stated, shown = (
        [*notes.findall(f"Metadata/{path}/Channels/Channel")[number:], Element("none")][0]
        for path in ("Information/Image/Dimensions", "DisplaySetting")
    )
    tint = re.search(r"[0-9a-fA-F]{6}$", shown.findtext("Color") or stated.findtext("Color") or "")
    bits = stated.findtext("ComponentBitCount")
    bits = bits or notes.findtext("Metadata/Information/Image/ComponentBitCount") or ""
    name = stated.get("Name") or shown.get("Name") or f"channel {number}"
    written = re.match(r"\s*\d*\.?\d+", shown.findtext("Gamma") or "")
    gamma = float(written[0]) if written else 1.0
    channel = Channel(name, tint and (*bytes.fromhex(tint[0]),))
    if _LINEAR[0] <= gamma <= _LINEAR[1]:
        channel, gamma = replace(channel, profile=linear_rgb()), 1.0
    return channel, int(bits) if bits.isdecimal() else None, gamma


def _axes(notes: Element, names: Sequence[str]) -> list[Axis]:
    down, across, deep = (
        notes.findtext(f"Metadata/Scaling/Items/Distance[@Id='{name}']/Value") for name in "YXZ"
    )
    interval = notes.findtext("Metadata/Information/Image/Dimensions/T//Interval/Increment")
    known = {"T": measured("t", interval, "s")}
    known["Z"] = replace(in_micrometers(deep, deep, 1e6)[0], name="z")
    leading = [known.get(name, Axis(name.lower())) for name in names]
    return leading + in_micrometers(down, across, 1e6)


def _images(opened: OpenedFile, notes: Element, blocks: list[_Block]) -> Iterator[StoredImage]:
    """Those of one scene: one for each type of pixel."""
    full = [block for block in blocks if not block.is_reduced] or blocks
    boxes = np.array([block.box for block in full])
    (top, left), scene = boxes[:, :2].min(axis=0).tolist(), full[0].place.get("S")
    boxes -= (top, left) * 2
    rows, columns = boxes[:, 2:].max(axis=0).tolist()
    has_pyramid = len(full) < len(blocks) and max(rows, columns) > LARGE
    halvings = math.ceil(math.log2(max(rows, columns) / BLOCK)) if has_pyramid else 0
    full_by_channel = sorted(full, key=lambda block: block.place.get("C", 0))
    for pixel in dict.fromkeys(block.pixel for block in full_by_channel):
        if pixel not in _PIXELS:
            raise Unreadable(f"its type of pixel ({pixel}) is not supported", "Export it as TIFF.")
        (dtype, samples), ours = _PIXELS[pixel], [block for block in full if block.pixel == pixel]
        values = {name: sorted({one.place.get(name, 0) for one in ours}) for name in "VBHIRTZC"}
        leading = {name: len(found) for name, found in values.items() if found[1:] or name == "C"}
        levels: list[Indexable] = []
        misread = pixel == "Bgr48" and zeiss_zstd.COMPRESSION in {one.compression for one in ours}
        for step in (2**level for level in range(1 if misread else halvings + 1)):
            fetch = _Fetch(scene, values, (top, left), step, pixel)
            plane = (-(-rows // step), -(-columns // step), samples)
            right = _FetchZstd(opened, ours, fetch) if misread else fetch
            levels.append(planes.Planes(opened, _open, right, leading, plane, dtype))
        channels, depths, gammas = zip(*(_channel(notes, at) for at in values["C"]), strict=True)
        odd = [gamma for gamma in gammas if samples == 3 and abs(gamma - 1) > 0.05]
        bits = None if None in depths else max(depths)
        image = StoredImage(
            levels,
            "",
            color=samples == 3,
            white=planes.white_of(bits, dtype),
            white_is_stated=(bits or 16) < 16,
            axes=_axes(notes, list(leading)),
            channel_axis=len(leading) - 1,
            channels=list(channels),
            size_from="Zeiss's metadata",
            notices=tuple(map(_OTHER_GAMMA.format, odd[:1])),
        )
        tiles = defaultdict(list)
        for block, box in zip(full, boxes, strict=True):
            if block.pixel == pixel:
                tiles[tuple(block.place.get(name, 0) for name in leading)].append(box)
        covers = [np.reshape(tiles[at], (-1, 4)) for at in product(*(values[n] for n in leading))]
        if any(leaves_gaps(cover, rows, columns) for cover in covers):
            image.scanned = scanned_levels(levels, partial(in_boxes, covers))
        yield image


def read(path: Path, name: str) -> list[StoredImage]:
    opened = OpenedFile(path)
    file = planes.handle_of(opened, _open)
    notes, scenes = parse_xml(file.raw_metadata), defaultdict(list)
    for block in _blocks(file):
        scenes[block.place.get("S", 0)].append(block)
    titles = {one.get("Index"): one.get("Name") for one in notes.iterfind(".//S/Scenes/Scene")}
    images = []
    names = scene_names([titles.get(str(number)) for number in sorted(scenes)])
    for number, scene in zip(sorted(scenes), names, strict=True):
        found = list(_images(opened, notes, scenes[number]))
        images += [
            replace(one, name=name, has_siblings=bool(found[1:])).in_scene(scene) for one in found
        ]
    return planes.loaded_if_small(images)
