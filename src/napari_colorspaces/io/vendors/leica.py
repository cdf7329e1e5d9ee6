"""Reading Leica's LIF, through liffile. Each image in it is a scene.

liffile reads planes whole, and a merged tile scan is one plane of gigabytes. So it finds the
images and their blocks, and rows are fetched from there by the strides that the XML states.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4
from xml.etree.ElementTree import Element

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.regions import Region, extent
from napari_colorspaces.io.contents.axes import Axis, measured
from napari_colorspaces.io.contents.channels import COLORMAPS, Channel
from napari_colorspaces.io.contents.stored import StoredImage, scene_names
from napari_colorspaces.io.errors import reading, truncated
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.lazy.tiles import FileTiles
from napari_colorspaces.io.lazy.views import BLOCK
from napari_colorspaces.io.vendors.planes import library, loaded_if_small, white_of

_NAMES = {1: "x", 2: "y", 3: "z", 4: "t", 5: "emission", 9: "excitation", 10: "tile"}
_TINTS = {name: color for color, name in COLORMAPS.items()}
_RGB = ["1", "2", "3"]  # as a ChannelTag
_LIFETIMES = "Data/SingleMoleculeDetection[@IsImage='true']"
_SKIPPED = "{} of its images are spectra, lifetimes or lines, and are left out."


@dataclass(frozen=True)
class _Dimension:
    axis: Axis
    size: int
    stride: int


class _Strided(FileTiles):
    """Pixels in the file: `starts` has where each sample of each channel begins."""

    def __init__(
        self, opened: OpenedFile, dimensions: Sequence[_Dimension], starts: Array, dtype: str
    ) -> None:
        channels, samples = starts.shape
        shape = (channels, *(one.size for one in dimensions), samples)
        tile = (*(1 for _ in shape[:-3]), BLOCK // 2, BLOCK, samples)
        super().__init__(shape, dtype, tile, uuid4().hex)
        self.opened, self.starts, self.strides = opened, starts, [one.stride for one in dimensions]

    def decode(self, cell: Region) -> Array:
        starts, (*_, down, across) = self.starts[cell[0].start], self.strides
        rows, columns = extent(cell)[-3:-1]
        corner = sum(s.start * stride for s, stride in zip(cell[1:], self.strides, strict=False))
        first, count = int(starts.min()), (columns - 1) * across + self.dtype.itemsize
        count += int(starts.max()) - first
        with reading(self.opened.path):
            spans = [(first + corner + row * down, count) for row in range(rows)]
            data = b"".join(self.opened.fetch(spans))
        samples = [
            np.ndarray((rows, columns), self.dtype, data, start - first, (count, across))
            for start in starts.tolist()
        ]
        return np.stack(samples, axis=-1).reshape(extent(cell))


def _dimensions(description: Element) -> Iterator[_Dimension]:
    for one in (found.attrib for found in description.iterfind("Dimensions/DimensionDescription")):
        name, size = _NAMES.get(int(one["DimID"]), "step"), int(one["NumberOfElements"])
        step, unit = abs(float(one["Length"])) / max(size - 1, 1), one["Unit"]
        if unit == "m":
            step, unit = float(f"{step * 1e6:.12g}"), "µm"
        if size > 1:
            yield _Dimension(measured(name, step if unit else 0, unit), size, int(one["BytesInc"]))


def _channel(element: Element) -> Channel:
    dye = element.findtext("ChannelProperty[Key='DyeName']/Value") or ""
    tint = element.get("LUTName", "")
    return Channel(dye.removeprefix("Leica/") or tint or None, _TINTS.get(tint.lower()))


def _image(opened: OpenedFile, element: Element, block: range, name: str) -> StoredImage | None:
    description = element.find("Data/Image/ImageDescription")
    if description is None or not block:
        return None
    stored = sorted(_dimensions(description), key=lambda one: -one.stride)
    if len(stored) < 2 or not all(one.axis.name in ("x", "y", "z") for one in stored[-2:]):
        return None
    channels = description.findall("Channels/ChannelDescription")
    channels.sort(key=lambda one: int(one.attrib["BytesInc"]))
    tags = [one.get("ChannelTag", "") for one in channels]
    starts = np.array([[block.start + int(one.attrib["BytesInc"])] for one in channels])
    threes = [tags[at : at + 3] for at in range(0, len(tags), 3)]
    if color := all(sorted(three) == _RGB for three in threes):
        starts = np.take_along_axis(starts.reshape(-1, 3), np.argsort(threes), axis=1)
    facts: Mapping[str, str] = channels[0].attrib
    bits = max(int(one.attrib["Resolution"]) for one in channels)
    size = next(size for size in (1, 2, 4, 8) if bits <= 8 * size)
    dtype = f"<{'f' if facts['DataType'] == '1' else 'u'}{size}"
    if starts.max() + sum((one.size - 1) * one.stride for one in stored) + size > block.stop:
        raise truncated()
    return StoredImage(
        [_Strided(opened, stored, starts, dtype)],
        name,
        color=color,
        white=white_of(bits, dtype),
        white_is_stated=bits < 16,
        axes=[Axis(), *(one.axis for one in stored)],
        channel_axis=0,
        channels=[] if color else [_channel(one) for one in channels],
        size_from="Leica's metadata",
    )


def _entries(parent: Element, folder: str = "") -> Iterator[tuple[str, Element]]:
    """The images and their paths. liffile's own list holds only one image of each path."""
    for element in parent.findall("Children/Element") or parent.findall("Element"):
        title = folder + element.get("Name", "")
        if any(element.find(kind) is not None for kind in ("Data/Image", _LIFETIMES)):
            yield title, element
        yield from _entries(element, f"{title}/")


def read(path: Path, name: str) -> list[StoredImage]:
    opened, images, titles = OpenedFile(path), [], []
    opened.hold()
    with library("liffile", path).LifFile(opened.path) as file:
        entries = list(_entries(file.xml_element))
        for title, element in entries:
            if element.find(_LIFETIMES) is not None or (memory := element.find("Memory")) is None:
                continue
            stored = file.memory_blocks[memory.attrib["MemoryBlockID"]]
            block = range(stored.offset, stored.offset + stored.size)
            if block.stop > path.stat().st_size:
                raise truncated()
            if image := _image(opened, element, block, name):
                images.append(image)
                titles.append(title.split("/", 1)[-1])  # without the name of the project
    skipped = len(entries) - len(images)
    for image in images:
        image.notices = (_SKIPPED.format(skipped),) if skipped else ()
    return loaded_if_small(list(map(StoredImage.in_scene, images, scene_names(titles))))
