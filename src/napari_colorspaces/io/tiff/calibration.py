"""The size of a TIFF's pixels, from wherever its writer keeps that."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from pathlib import Path

from tifffile import TiffPage

from napari_colorspaces.io.contents.axes import (
    Axis,
    from_density,
    in_micrometers,
    is_a_screens,
    measured,
    unit_name,
)
from napari_colorspaces.io.contents.xml import parse_xml
from napari_colorspaces.io.tiff import ome_xml

_NUMBER = r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?)"
_RESOLUTION_UNITS = {2: "inch", 3: "centimeter", 4: "millimeter", 5: "micrometer"}
_KEYENCE_BYTES = 2**18  # its XML lies at one end of the file, in no tag of its own


def ratios(page: TiffPage, tag: str) -> list[float]:
    parts = page.tags.valueof(tag)
    if not isinstance(parts, tuple) or not all(parts[1::2]):
        return []
    return [above / below for above, below in zip(parts[::2], parts[1::2], strict=False)]


def xmp(page: TiffPage) -> str:
    text = page.tags.valueof("XMP", b"")
    return text if isinstance(text, str) else bytes(text).decode(errors="replace")


def _densities(page: TiffPage) -> tuple[float, float]:
    down, across = ((ratios(page, f"{code}Resolution") or [0])[0] for code in "YX")
    return down, across


def _resolution(page: TiffPage) -> list[Axis]:
    if page.is_micromanager:  # which puts 1 µm there if it knows no size
        return []
    return from_density(*_densities(page), _RESOLUTION_UNITS.get(page.resolutionunit))


def _square(pattern: str, text: str) -> list[Axis]:
    found = re.search(pattern, text)
    return in_micrometers(found[1], found[1]) if found else []


def _aperio(page: TiffPage) -> list[Axis]:
    """Motic's and others' too, which follow it."""
    return _square(rf"\|\s*MPP\s*=\s*{_NUMBER}", page.description)


def _ventana(page: TiffPage) -> list[Axis]:
    texts = xmp(page) + xmp(page.parent.pages.first)
    return _square(rf"<iScan\b[^>]*?\bScanRes\s*=\s*[\"']{_NUMBER}", texts)


def _philips(page: TiffPage) -> list[Axis]:
    """That of the image; those of its levels are rounded, and serve only if it has none."""
    if not page.is_philips:
        return []
    spacing = "Attribute[@Name='DICOM_PIXEL_SPACING']"
    root = parse_xml(page.description)
    text = root.findtext(f".//DataObject[Attribute='WSI']/{spacing}")
    sides = re.findall(_NUMBER, text or root.findtext(f".//{spacing}") or "")
    return in_micrometers(sides[0], sides[1], 1e3) if sides[1:] else []


def _leica(page: TiffPage) -> list[Axis]:
    if not page.parent.is_scn:
        return []
    for image in parse_xml(page.parent.pages.first.description).iterfind(".//{*}image"):
        view = image.find("{*}view")
        if view is not None and image.find(f".//{{*}}dimension[@ifd='{page.index}']") is not None:
            down, across = (float(view.get(f"size{code}", 0)) for code in "YX")
            return in_micrometers(down / page.imagelength, across / page.imagewidth, 1e-3)
    return []


def _olympus(page: TiffPage) -> list[Axis]:
    stated = page.tags.valueof("OlympusSIS") or {}
    down, across = stated.get("pixelsizey", 1), stated.get("pixelsizex", 1)
    return in_micrometers(down, across, 1e6) if across < 0.01 else []  # 1 m stands for none


def keyence_xml(page: TiffPage) -> bytes:
    handle, ends = page.parent.filehandle, b""
    with Path(handle.path).open("rb") as file:
        for start in {0, max(handle.size - _KEYENCE_BYTES, 0)}:
            file.seek(start)
            ends += file.read(_KEYENCE_BYTES)
    return ends if b'Type="System.' in ends else b""


def _keyence(page: TiffPage) -> list[Axis]:
    """Nanometers, as an integer with the bits of a float."""
    text = keyence_xml(page)
    found = re.search(rb"<Calibration\b[^>]*>(\d{1,19})<", text)
    width = re.search(rb"<SavingImageSize\b[^>]*>\s*<Width\b[^>]*>(\d+)<", text)
    if not found or (width and int(width[1]) != page.imagewidth):  # resized since
        return []
    (size,) = struct.unpack("<d", int(found[1]).to_bytes(8, "little"))
    return in_micrometers(size, size, 1e-3) if size > 1e-3 else []


def micro_manager_summary(page: TiffPage) -> dict[str, object]:
    """What Micro-Manager notes of the acquisition, and of this plane."""
    plane = page.tags.valueof("MicroManagerMetadata")
    if not isinstance(plane, dict):
        return {}
    return {**(page.parent.micromanager_metadata or {}).get("Summary", {}), **plane}


def _micro_manager(page: TiffPage) -> list[Axis]:
    notes = micro_manager_summary(page)
    size = notes.get("PixelSizeUm") or notes.get("PixelSize_um")
    return in_micrometers(size, size)


def _imagej(page: TiffPage) -> list[Axis]:
    notes, (down, across) = page.parent.imagej_metadata or {}, _densities(page)
    if not ((unit := unit_name(notes.get("unit"))) and down and across):
        return []
    # ImageJ lets the tag's centimeters count only for "um"; thousands to a unit show them too.
    if page.resolutionunit == 3 and (notes["unit"] == "um" or (unit != "inch" and across > 500)):
        return _resolution(page)
    # ImageJ writes a file's print resolution back as a calibration.
    if unit == "inch" or (unit == "centimeter" and min(down, across) > 1):
        return from_density(down, across, unit)
    return [measured("y", 1 / down, notes.get("yunit", unit)), measured("x", 1 / across, unit)]


_SOURCES: dict[str, Callable[[TiffPage], list[Axis]]] = {
    "ImageJ's metadata": _imagej,
    "the slide's description": _aperio,
    "Philips's metadata": _philips,
    "Ventana's metadata": _ventana,
    "Leica's metadata": _leica,
    "Olympus's metadata": _olympus,
    "Micro-Manager's metadata": _micro_manager,
    "Keyence's metadata": _keyence,
    "the resolution tag": _resolution,
}


def axes_of(page: TiffPage, codes: str, ome: ome_xml.Image) -> tuple[list[Axis], str]:
    """The axes of these codes, then of rows and columns; and a phrase for where their size is."""
    known: dict[str, Axis] = {}
    source = ome_xml.SOURCE
    # What OME-XML leaves unsaid is unknown: its writers fill the resolution tag with anything.
    if not ome.axes or (page.is_micromanager and not ome.axes["X"].unit):
        found = ((name, find(page)) for name, find in _SOURCES.items())
        source, sides = next((one for one in found if one[1] and one[1][1].unit), ("", []))
        known = dict(zip("YX", sides, strict=False))
    imagej = page.parent.imagej_metadata or {}
    if unit := unit_name(imagej.get("unit")):
        known["Z"] = measured("z", imagej.get("spacing", 1), imagej.get("zunit", unit))
    if "finterval" in imagej:
        known["T"] = measured("t", imagej["finterval"], imagej.get("tunit", "second"))
    if isinstance(step := micro_manager_summary(page).get("z-step_um"), int | float) and step:
        known["Z"] = measured("z", abs(step), "micrometer")
    known |= {code: one for code, one in ome.axes.items() if one.unit or not page.is_micromanager}
    if source == ome_xml.SOURCE and is_a_screens(known["X"]):  # converters pass the tag on
        del known["X"], known["Y"]
    names = {code: None if code in "QI" else code.lower() for code in codes}
    return [known.get(code) or Axis(names.get(code)) for code in codes + "YX"], source
