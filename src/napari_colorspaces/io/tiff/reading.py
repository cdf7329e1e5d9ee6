"""Reading TIFF: plain, BigTIFF, OME-TIFF, ImageJ stacks and slides such as Aperio's."""

from __future__ import annotations

import math
import re
import struct
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_colorspaces.core.engine.regions import whole
from napari_colorspaces.io.contents import metadata, photometric
from napari_colorspaces.io.contents.axes import Axis, from_density, measured, unit_name
from napari_colorspaces.io.contents.icc import cmyk_conversion
from napari_colorspaces.io.contents.stored import IN_MEMORY, LARGE, Channel, StoredImage
from napari_colorspaces.io.errors import Unreadable, require_memory, truncated
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.tiff import ome_xml, pixels

_Model = tifffile.PHOTOMETRIC
_COLOR_SAMPLES = {
    _Model.RGB: 3,
    _Model.YCBCR: 3,
    _Model.CIELAB: 3,
    _Model.ICCLAB: 3,
    _Model.SEPARATED: 4,
    _Model.PALETTE: 1,
}
_SIDE_PICTURE = re.compile(r"(label|macro|thumbnail|overview|map|probability)( image)?", re.I)
_LARGEST_SEGMENT = 2**26  # beyond this, reading a region costs about as much as reading it all
_MISSING_PLANES = "Some of its planes are missing, and are shown black. Are its other files there?"


def read(path: Path, name: str) -> list[StoredImage]:
    opened = OpenedFile(path)
    with tifffile.TiffFile(opened.path) as file:
        _check_pages(file)
        images = ome_xml.parse(file.ome_metadata) if file.is_ome else []
        if len(images) != len(file.series) or file.series[0].kind != "ome":
            images = [ome_xml.Image() for _ in file.series]
        shown = [n for n, image in enumerate(images) if not n or _is_shown(file, n, image)]
        if len(shown) == 1:
            return [_stored_image(file, opened, 0, images[0], name)]
        names = [f"{name} {file.series[n].name or n}" for n in shown]
        return [_stored_image(file, opened, n, images[n], names[at]) for at, n in enumerate(shown)]


def parts(path: Path) -> list[Path]:
    """The files of the OME-TIFF that this one belongs to."""
    with tifffile.TiffFile(path) as file:
        return [path.parent / name for name in ome_xml.file_names(file.ome_metadata)]


def _check_pages(file: Any) -> None:
    """tifffile only logs a broken chain of pages, and would give a stack that is too short."""
    if not len(file.pages):
        raise truncated()
    file.filehandle.seek(file.pages.next_page_offset)
    link = file.filehandle.read(file.tiff.offsetsize)
    if len(link) < file.tiff.offsetsize:
        raise truncated()
    if struct.unpack(file.tiff.offsetformat, link)[0] + file.tiff.tagsize > file.filehandle.size:
        raise truncated()
    page = file.pages.first
    if file.is_imagej and page.is_final and len(file.pages) == 1:  # one header for all its planes
        planes = (file.imagej_metadata or {}).get("images", 1)
        if page.dataoffsets[0] + planes * page.nbytes > file.filehandle.size:
            raise truncated()


def _is_shown(file: Any, number: int, image: ome_xml.Image) -> bool:
    """False for a slide's label and overview, and for thumbnails and masks."""
    series = file.series[number]
    if image.description is not None:
        return True
    on_slide = file.series[0].keyframe.is_tiled and _SIDE_PICTURE.fullmatch(series.name or "")
    return not (on_slide or series.keyframe.is_reduced or series.keyframe.is_mask)


def _leading(level: Any) -> tuple[tuple[int, ...], str]:
    """The sizes and tifffile's codes of the axes before rows and columns."""
    count, depth = pixels.page_count(level), level.keyframe.imagedepth
    axes = [(count, "Q")]
    for end in range(len(level.shape)):
        if math.prod(level.shape[:end]) == count:
            axes = list(zip(level.shape[:end], level.axes, strict=False))
            break
    kept = [(size, code) for size, code in [*axes, (depth, "Z")] if size > 1]
    return tuple(size for size, _ in kept), "".join(code for _, code in kept)


def _stored_image(
    file: Any, opened: OpenedFile, number: int, image: ome_xml.Image, name: str
) -> StoredImage:
    series = file.series[number]
    page = series.keyframe
    for level in series.levels:
        pixels.check(level)
    leading, codes = _leading(series)
    stored = (*leading, page.imagelength, page.imagewidth, page.samplesperpixel)
    description, notices = metadata.parse(image.description, stored)
    profile = page.tags.valueof("InterColorProfile")
    orientation = page.tags.valueof("Orientation")
    stored_image = StoredImage(
        _levels(opened, number, series, description),
        name,
        profile=profile if isinstance(profile, bytes) else None,
        orientation=int(orientation) if isinstance(orientation, int) else 1,
        tile=pixels.segment_shape(page)[1:] if page.is_tiled else (1, 1),
        description=description,
        notices=notices,
    )
    if series.kind == "ome" and any(plane is None for plane in series.pages):
        stored_image.notices += (_MISSING_PLANES,)
    if description is None:
        stored_image.channel_axis = codes.index("C") if "C" in codes else None
        imagej = (file.imagej_metadata or {}) if series.kind == "imagej" else {}
        stored_image.axes = _axes(page, codes, image, imagej)
        _find_white(stored_image, page, image.bits)
        _interpret(stored_image, page)
        stored_image.channels = image.channels or _imagej_channels(imagej)
    return stored_image


def _levels(
    opened: OpenedFile, number: int, series: Any, description: metadata.Description | None
) -> list[Any]:
    page = series.keyframe
    shapes = [description.leading if description else _leading(one)[0] for one in series.levels]
    size = math.prod(series.shape) * page.dtype.itemsize
    segment = math.prod(pixels.segment_shape(page)) * page.shaped[-1] * page.dtype.itemsize
    large = size > IN_MEMORY or (page.is_tiled and max(page.shaped[2:4]) > LARGE)
    in_pieces = pixels.is_raw(page) or segment <= _LARGEST_SEGMENT
    if len(shapes) > 1 or (large and in_pieces):
        require_memory(page.imagelength, page.imagewidth, 0 if in_pieces else segment)
        opened.hold()
        return [
            pixels.TiffLevel(opened, (number, at), level, shapes[at])
            for at, level in enumerate(series.levels)
            if len(shapes[at]) == len(shapes[0])
        ]
    require_memory(page.imagelength, page.imagewidth, size + (0 if in_pieces else segment))
    if pixels.has_packed_chroma(page):
        reader = pixels.TiffLevel(opened, (number, 0), series, shapes[0])
        return [reader.read(whole(reader.shape))]
    return [pixels.read_whole(series, shapes[0])]


def _ratios(page: Any, tag: str) -> list[float]:
    parts = page.tags.valueof(tag)
    if not isinstance(parts, tuple) or not all(parts[1::2]):
        return []
    return [above / below for above, below in zip(parts[::2], parts[1::2], strict=False)]


def _axes(page: Any, codes: str, image: ome_xml.Image, imagej: dict[str, Any]) -> list[Axis]:
    across, down = ((_ratios(page, tag) or [0])[0] for tag in ("XResolution", "YResolution"))
    unit = {2: "inch", 3: "centimeter", 4: "millimeter", 5: "micrometer"}.get(page.resolutionunit)
    y, x = from_density(down, across, unit)
    known = {"Y": y, "X": x}
    if page.is_svs and (size := re.search(r"\|\s*MPP\s*=\s*([\d.,]+)", page.description)):
        step = size[1].replace(",", ".")
        known = {code: measured(code.lower(), step, "micrometer") for code in "YX"}
    if unit := unit_name(imagej.get("unit")):
        spacing = imagej.get("spacing", 1)
        known["Z"] = measured("z", spacing, imagej.get("zunit", unit))
        # ImageJ writes a file's print resolution back as a calibration in inches.
        if across and down and unit != "inch":
            known["Y"] = measured("y", 1 / down, imagej.get("yunit", unit))
            known["X"] = measured("x", 1 / across, unit)
        elif unit == "inch":
            known["Y"], known["X"] = from_density(down, across, unit)
    if "finterval" in imagej:
        known["T"] = measured("t", imagej["finterval"], imagej.get("tunit", "second"))
    known |= image.axes
    names = {code: None if code in "QI" else code.lower() for code in codes}
    return [known.get(code) or Axis(names[code]) for code in codes + "YX"]


def _find_white(stored_image: StoredImage, page: Any, significant: int | None) -> None:
    if page.dtype.kind == "b":
        stored_image.convert(partial(photometric.cast, np.uint8))
    dtype = stored_image.levels[0].dtype
    # Samples of unequal depth, as in RGB 565, are widened to the whole type by the decoder.
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * dtype.itemsize
    if dtype.kind != "u":
        return
    stored_image.white = 2**bits - 1 if bits < 32 else None
    stored_image.white_is_stated = bits < 8 * dtype.itemsize
    highest = int(np.max(page.tags.valueof("MaxSampleValue", 0)))
    # Some programs store the brightest pixel in that tag, so only a full run of bits counts.
    stated = 2**significant - 1 if significant else 0 if highest & (highest + 1) else highest
    if 1 < stated < 2**bits - 1 and page.photometric in (_Model.MINISBLACK, _Model.RGB):
        data = stored_image.levels[0]
        if not isinstance(data, np.ndarray) or data.max() <= stated:
            stored_image.white, stored_image.white_is_stated = stated, True


def _interpret(stored_image: StoredImage, page: Any) -> None:
    """Convert the samples to gray or RGB, and find the alpha among the rest."""
    model, dtype = page.photometric, stored_image.levels[0].dtype
    white = stored_image.white or (1.0 if dtype.kind == "f" else np.iinfo(dtype).max)
    used = _COLOR_SAMPLES.get(model, 1)
    if model == _Model.ITULAB or page.tags.valueof("InkSet", 1) != 1:
        raise Unreadable("its color model is not supported", "Export it as RGB.")
    if page.samplesperpixel < used or (model == _Model.PALETTE and page.colormap is None):
        model, used = _Model.MINISBLACK, 1
    stored_image.color = model in _COLOR_SAMPLES
    extra = page.extrasamples[0] if page.extrasamples else 2 * stored_image.color
    stored_image.alpha = page.samplesperpixel > used and extra in (1, 2)
    if model == _Model.MINISWHITE:
        stored_image.convert(partial(photometric.from_inverted, white))
    elif model == _Model.PALETTE:
        table = _palette(page.colormap)
        stored_image.convert(partial(photometric.from_palette, table, white))
        stored_image.white, stored_image.white_is_stated = (
            photometric.default_white(table.dtype),
            True,
        )
    elif model == _Model.SEPARATED:
        conversion, notices = cmyk_conversion(stored_image.profile, white)
        stored_image.convert(conversion)
        stored_image.profile, stored_image.notices = None, stored_image.notices + notices
    elif model in (_Model.CIELAB, _Model.ICCLAB) and stored_image.color:
        illuminant = _ratios(page, "WhitePoint") or photometric.D50
        stored_image.convert(
            partial(photometric.from_lab, model == _Model.CIELAB, illuminant, white)
        )
        stored_image.profile = None
    elif model == _Model.YCBCR and not _decodes_to_rgb(page):
        weights = _ratios(page, "YCbCrCoefficients") or [0.299, 0.587, 0.114]
        middle = (white + 1) / 2
        reference = _ratios(page, "ReferenceBlackWhite") or [0, white, *[middle, white] * 2]
        stored_image.convert(partial(photometric.from_ycbcr, weights, reference, white))
    if stored_image.alpha and extra == 1 and page.samplesperpixel == used + 1:
        stored_image.convert(partial(photometric.from_premultiplied, stored_image.white or white))


def _decodes_to_rgb(page: Any) -> bool:
    return page.compression in tifffile.TIFF.IMAGE_COMPRESSIONS and page.planarconfig == 1


def _palette(colormap: Any) -> Any:
    """Rows of RGB, in 8 bits unless the table really uses its 16."""
    table = np.asarray(colormap, np.uint16).T
    if table.max() < 256:
        return table.astype(np.uint8)
    widened = not (table % 257).any() or not (table % 256).any()
    return (table >> 8).astype(np.uint8) if widened else np.ascontiguousarray(table)


def _imagej_channels(imagej: dict[str, Any]) -> list[Channel]:
    tables = imagej.get("LUTs", [])
    tables = [tables] if isinstance(tables, np.ndarray) else tables
    ranges = list(imagej.get("Ranges", ()))
    if not ranges and all(isinstance(imagej.get(end), int | float) for end in ("min", "max")):
        ranges = [imagej["min"], imagej["max"]]
    return [
        Channel(
            color=tuple(tables[n][:, -1].tolist()) if n < len(tables) else None,
            limits=ranges[2 * n : 2 * n + 2],
        )
        for n in range(max(len(tables), len(ranges) // 2))
    ]
