"""What a TIFF's samples mean: their white, their color model, and their channels' looks."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from tifffile import PHOTOMETRIC, TiffPage, TiffPageSeries

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.io.contents import icc, photometric
from napari_colorspaces.io.contents.channels import Channel, are_markers, is_ramp
from napari_colorspaces.io.contents.stored import StoredImage
from napari_colorspaces.io.contents.xml import parse_xml
from napari_colorspaces.io.errors import Unreadable
from napari_colorspaces.io.tiff.calibration import keyence_xml, micro_manager_summary, ratios
from napari_colorspaces.io.tiff.segments import decodes_to_ycbcr

_COLOR_SAMPLES: dict[int, int] = {
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.CIELAB: 3,
    PHOTOMETRIC.ICCLAB: 3,
    PHOTOMETRIC.SEPARATED: 4,
    PHOTOMETRIC.PALETTE: 1,
}


def find_white(image: StoredImage, page: TiffPage, significant: int | None) -> None:
    if page.dtype == bool:
        image.convert(partial(photometric.cast, np.uint8))
    dtype = image.levels[0].dtype
    # Samples of unequal depth, as in RGB 565, are widened to the whole type by the decoder.
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * dtype.itemsize
    if dtype.kind != "u":
        return
    image.white = 2**bits - 1 if bits < 32 else None
    image.white_is_stated = bits < 8 * dtype.itemsize
    highest = int(np.max(page.tags.valueof("MaxSampleValue", 0)))
    # Some programs store the brightest pixel in that tag, so only a full run of bits counts.
    stated = 2**significant - 1 if significant else 0 if highest & (highest + 1) else highest
    if 1 < stated < 2**bits - 1 and page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB):
        data = image.levels[0]
        if not isinstance(data, np.ndarray) or data.max() <= stated:
            image.white, image.white_is_stated = stated, True


def interpret(image: StoredImage, page: TiffPage) -> None:
    """Convert the samples to gray or RGB, and find the alpha among the rest."""
    model, dtype = page.photometric, image.levels[0].dtype
    white = image.white or (1.0 if dtype.kind == "f" else np.iinfo(dtype).max)
    used = _COLOR_SAMPLES.get(model, 1)
    if model == PHOTOMETRIC.ITULAB or page.tags.valueof("InkSet", 1) != 1:
        raise Unreadable("its color model is not supported", "Export it as RGB.")
    if page.samplesperpixel < used or (model == PHOTOMETRIC.PALETTE and page.colormap is None):
        model, used = PHOTOMETRIC.MINISBLACK, 1
    if (table := _look_up_table(page, model)) is not None:
        model = PHOTOMETRIC.MINISBLACK
        if len(image.channels) < 2 and image.channel_axis is None:
            image.channels = [replace([*image.channels, Channel()][0], table=table)]
    # Some writers tag any three channels as RGB, but their names tell.
    named = image.channel_axis is None and len(image.channels) == page.samplesperpixel
    if model == PHOTOMETRIC.RGB and named and are_markers(image.channels):
        return
    image.color = model in _COLOR_SAMPLES
    extra = page.extrasamples[0] if page.extrasamples else 2 * image.color
    image.alpha = page.samplesperpixel > used and extra in (1, 2)
    if model == PHOTOMETRIC.MINISWHITE:
        image.convert(partial(photometric.from_inverted, white))
    elif model == PHOTOMETRIC.PALETTE:
        image.white = white
        image.look_up(_palette(page.colormap))
    elif model == PHOTOMETRIC.SEPARATED:
        conversion, notices = icc.cmyk_conversion(image.profile, white)
        image.convert(conversion)
        image.profile, image.notices = None, image.notices + notices
    elif model in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB) and image.color:
        illuminant = ratios(page, "WhitePoint") or photometric.D50
        image.convert(partial(photometric.from_lab, model == PHOTOMETRIC.CIELAB, illuminant, white))
        image.profile = None
    elif image.color and decodes_to_ycbcr(page):
        weights = ratios(page, "YCbCrCoefficients") or [0.299, 0.587, 0.114]
        middle = (white + 1) / 2
        reference = ratios(page, "ReferenceBlackWhite") or [0, white, *[middle, white] * 2]
        image.convert(partial(photometric.from_ycbcr, weights, reference, white))
    if image.alpha and extra == 1 and page.samplesperpixel == used + 1:
        image.convert(partial(photometric.from_premultiplied, image.white or white))


def _look_up_table(page: TiffPage, model: int) -> Array | None:
    """The tints of gray values, where the tags set only those: ImageJ's and microscopes' do."""
    file = page.parent
    if model == PHOTOMETRIC.MINISWHITE and file.is_imagej:
        return np.arange(255, -1, -1, dtype=np.uint8)[:, None].repeat(3, axis=1)
    if page.colormap is None or model not in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISBLACK):
        return None
    table = _palette(page.colormap)
    table = (table >> 8 * (table.itemsize - 1)).astype(np.uint8)
    if model == PHOTOMETRIC.MINISBLACK:
        return table if file.is_imagej else None
    tints = file.is_imagej or file.is_ome or keyence_xml(page)
    return table if tints and is_ramp(table) else None


def _palette(colormap: Array | None) -> Array:
    """Rows of RGB, in 8 bits unless the table really uses its 16."""
    table = np.asarray(colormap, np.uint16).T
    if table.max() < 256:
        return table.astype(np.uint8)
    widened = not (table % 257).any() or not (table % 256).any()
    return (table >> 8).astype(np.uint8) if widened else np.ascontiguousarray(table)


def profile_of(page: TiffPage) -> bytes | None:
    if isinstance(profile := page.tags.valueof("InterColorProfile"), bytes):
        return profile
    camera = page.tags.valueof("ExifTag")
    marks = camera.get("InteroperabilityTag") if isinstance(camera, dict) else None
    return icc.adobe_rgb() if isinstance(marks, dict) and "R03" in marks.values() else None


def channels_of(series: TiffPageSeries) -> list[Channel]:
    """From the notes of ImageJ, of Micro-Manager, or of PerkinElmer's scanners."""
    if series.kind == "qpi":
        notes = [parse_xml(page.aspage().description) for page in series if page is not None]
        tints = [(note.findtext("Color") or "").split(",") for note in notes]
        return [
            Channel(note.findtext("Name"), tuple(map(int, tint)) if tint[2:] else None)
            for note, tint in zip(notes, tints, strict=True)
        ]
    imagej = series.keyframe.parent.imagej_metadata or {}
    tables = imagej.get("LUTs", [])
    tables = [tables] if isinstance(tables, np.ndarray) else tables
    ranges = list(imagej.get("Ranges", ()))
    if not ranges and all(isinstance(imagej.get(end), int | float) for end in ("min", "max")):
        ranges = [imagej["min"], imagej["max"]]
    count = dict(zip(series.axes, series.shape, strict=True)).get("C", 1)
    names = micro_manager_summary(series.keyframe).get("ChNames") or imagej.get("Labels")
    # ImageJ labels planes, not channels, and Bio-Formats only counts them there: "c:1/3".
    repeat = isinstance(names, list) and names[count - 1 :] and names[count:] == names[:-count]
    if not isinstance(names, list) or not repeat or str(names[0]).startswith("c:"):
        names = [None] * count
    return [
        Channel(
            names[n] and str(names[n]).partition("\n")[0],
            limits=ranges[2 * n : 2 * n + 2],
            table=tables[n].T if n < len(tables) else None,
        )
        for n in range(count)
    ]
