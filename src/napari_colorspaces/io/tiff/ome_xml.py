"""The OME-XML in an OME-TIFF. ome-types would do this too, but takes a second to import."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from napari_colorspaces.core.arrays import DType
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.units import LENGTHS
from napari_colorspaces.io.contents import metadata
from napari_colorspaces.io.contents.axes import TIMES, Axis, measured, standard_axes
from napari_colorspaces.io.contents.channels import Channel
from napari_colorspaces.io.contents.edits import Stated
from napari_colorspaces.io.contents.xml import parse_xml
from napari_colorspaces.io.errors import Unreadable

SOURCE = "OME metadata"

_SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_MOST_PLANES = 2**22


@dataclass(frozen=True)
class Image:
    """What the XML says of one image; `description` is our own text, if it has one."""

    axes: dict[str, Axis] = field(default_factory=dict)
    channels: list[Channel] = field(default_factory=list)
    bits: int | None = None
    description: str | None = None
    name: str | None = None

    def stated(self, saved_name: str, dtype: DType) -> Stated:
        renamed = self.name and self.name != _NOT_XML.sub("\ufffd", saved_name)
        # Converters state the whole type's bits when they know no better.
        white = 2**self.bits - 1 if self.bits and self.bits < 8 * dtype.itemsize else None
        axes = {code.lower(): axis for code, axis in self.axes.items() if axis.unit}
        return Stated(axes, SOURCE, self.name if renamed else None, white, has_sizes=True)


def file_names(text: str | None) -> set[str]:
    """The other files that hold planes. A renamed copy still lists itself by its old name."""
    root = parse_xml(text)
    others = (one for one in root.iterfind(".//{*}UUID") if one.text != root.get("UUID"))
    return {name for one in others if (name := one.get("FileName"))}


def parse(text: str | None) -> list[Image]:
    """The images that have pixels in TIFF files."""
    root = parse_xml(text)
    ours = {
        note.get("ID"): note.findtext("{*}Value")
        for note in root.iterfind("{*}StructuredAnnotations/{*}CommentAnnotation")
        if note.get("Namespace") == metadata.KEY
    }
    images = []
    for image in root.iterfind("{*}Image"):
        pixels = image.find("{*}Pixels")
        if pixels is None or pixels.find("{*}TiffData") is None:
            continue
        planes = math.prod(int(pixels.get(f"Size{code}", 1)) for code in "ZCT")
        if planes > _MOST_PLANES:  # tifffile would make a list of them
            raise Unreadable(f"its header claims {planes:,} planes, more than memory holds")
        links = [link.get("ID") for link in image.iterfind("{*}AnnotationRef")]
        bits = pixels.get("SignificantBits", "")
        images.append(
            Image(
                _axes(pixels),
                [_channel(channel) for channel in pixels.iterfind("{*}Channel")],
                min(int(bits), 64) if bits.isdecimal() else None,
                next((ours[link] for link in links if link in ours), None),
                image.get("Name"),
            )
        )
    return images


def _size_attribute(name: str) -> str:
    return "TimeIncrement" if name == "t" else f"PhysicalSize{name.upper()}"


def _axes(pixels: Element) -> dict[str, Axis]:
    axes = {}
    for name in "tzyx":
        key = _size_attribute(name)
        unit = pixels.get(f"{key}Unit", "s" if name == "t" else "µm")
        axes[name.upper()] = measured(name, pixels.get(key), unit)
    return axes


def _channel(channel: Element) -> Channel:
    packed = channel.get("Color", "")
    if not re.fullmatch(r"-?\d{1,10}", packed):
        return Channel(channel.get("Name"))
    return Channel(channel.get("Name"), tuple((int(packed) % 2**32).to_bytes(4)[:3]))


def compose(pictures: Sequence[Picture], dtypes: Sequence[DType]) -> str:
    """The XML, in ASCII, for pictures whose planes follow one another, stored as `dtypes`."""
    root = Element("OME", xmlns=_SCHEMA, Creator=metadata.KEY)
    root.set("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
    root.set("xsi:schemaLocation", f"{_SCHEMA} {_SCHEMA}/ome.xsd")
    notes = Element("StructuredAnnotations")
    first = 0
    for number, (picture, dtype) in enumerate(zip(pictures, dtypes, strict=True)):
        image = SubElement(root, "Image", ID=f"Image:{number}")
        image.set("Name", _NOT_XML.sub("\ufffd", picture.name))
        pixels = SubElement(image, "Pixels", _pixels(picture, dtype), ID=f"Pixels:{number}")
        samples = pixels.attrib["SizeC"]
        SubElement(pixels, "Channel", ID=f"Channel:{number}:0", SamplesPerPixel=samples)
        planes = int(pixels.attrib["SizeT"]) * int(pixels.attrib["SizeZ"])
        SubElement(pixels, "TiffData", IFD=str(first), PlaneCount=str(planes))
        first += planes
        link = f"Annotation:{number}"
        SubElement(image, "AnnotationRef", ID=link)
        note = SubElement(notes, "CommentAnnotation", ID=link, Namespace=metadata.KEY)
        text = metadata.describe(picture, with_profile=picture.kind != "color")
        SubElement(note, "Value").text = text
    root.append(notes)
    body = ElementTree.tostring(root, encoding="us-ascii").decode()
    return f'<?xml version="1.0" encoding="UTF-8"?>{body}'


def _pixels(picture: Picture, dtype: DType) -> dict[str, str]:
    color = picture.kind == "color"
    attributes = {
        "DimensionOrder": "XYCZT",
        "Type": {"float32": "float", "float64": "double"}.get(dtype.name, dtype.name),
        "SizeC": str(picture.shape[-1] if color else 1),
        "SizeZ": "1",
        "SizeT": "1",
        "Interleaved": str(color).lower(),
    }
    for name, (size, axis) in standard_axes(picture).items():
        attributes[f"Size{name.upper()}"] = str(size)
        if axis.unit:
            key = _size_attribute(name)
            attributes[key] = repr(axis.step)
            attributes[f"{key}Unit"] = TIMES[axis.unit] if name == "t" else LENGTHS[axis.unit][0]
    bits = math.log2((picture.white_level or 0) + 1)
    if dtype.kind == "u" and bits.is_integer() and 0 < bits <= 8 * dtype.itemsize:
        attributes["SignificantBits"] = str(int(bits))
    return attributes
