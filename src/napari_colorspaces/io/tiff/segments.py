"""Decoding a tile or strip, also where the tags lie or tifffile's own way is unsafe."""

from __future__ import annotations

import copy
import math
import struct
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import accumulate
from pathlib import Path

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TIFF, TiffPage

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.io.errors import Unreadable
from napari_colorspaces.io.jpeg import holds_ycbcr

Decoder = Callable[[list[bytes], int, bytes | None], Array]
"""From a run of segments, its number and JPEG tables to its depth, rows, columns and samples."""

BEST_RATIOS = {1: 1, 5: 2731, 8: 1032, 32773: 64, 32946: 1032}
"""Of no compression, LZW, Deflate and PackBits, by their codes."""

_RUN_SAMPLES = 2**18
_JPEG_2000 = (33003, 33004, 33005, 34712)


def segment_shape(page: TiffPage) -> tuple[int, int, int]:
    """The depth, rows and columns of a tile or strip."""
    if page.is_tiled:
        return page.tiledepth, page.tilelength, page.tilewidth
    return 1, min(page.rowsperstrip, page.imagelength), page.imagewidth


def _head(page: TiffPage, which: int = 0) -> bytes:
    """The start of the first, or for -1 the last, segment that is there."""
    spans = zip(page.dataoffsets[:: which or 1], page.databytecounts[:: which or 1], strict=False)
    start, count = next(filter(all, spans), (0, 0))
    with Path(page.parent.filehandle.path).open("rb") as file:  # tifffile closes a set's others
        file.seek(start)
        return file.read(min(count, 4096))


def correct_model(page: TiffPage) -> None:
    """Make the photometric tag say what is stored. tifffile reads it when it first decodes."""
    is_jpeg, three = page.compression == COMPRESSION.JPEG, page.samplesperpixel == 3
    if "PhotometricInterpretation" not in page.tags and page.compression not in (2, 3, 4, 6):
        in_color = page.samplesperpixel - len(page.extrasamples) >= 3
        color = PHOTOMETRIC.YCBCR if is_jpeg and three else PHOTOMETRIC.RGB
        page.photometric = color if in_color else PHOTOMETRIC.MINISBLACK
    if is_jpeg and three and page.planarconfig == 2 and page.photometric == PHOTOMETRIC.YCBCR:
        # Bio-Formats tags all color JPEG so, though separate planes are compressed as they are.
        if "Bio-Formats" in page.software or "YCbCrSubSampling" not in page.tags:
            page.photometric, page.subsampling = PHOTOMETRIC.RGB, None
    elif is_jpeg and three and page.photometric == PHOTOMETRIC.RGB:
        with suppress(Unreadable):  # a header too long for the look that we take
            if page.planarconfig == 1 and holds_ycbcr(page.jpegheader or _head(page)):
                page.photometric = PHOTOMETRIC.YCBCR
    elif page.compression in _JPEG_2000 and page.photometric in (2, 6):
        page.photometric, page.subsampling = PHOTOMETRIC.RGB, None  # else tifffile refuses YCbCr


def decodes_to_ycbcr(page: TiffPage) -> bool:
    if page.compression in _JPEG_2000:
        head = _head(page)
        # The decoder makes RGB by itself of a JP2 file, and of subsampled chroma.
        untouched = head.startswith(b"\xff\x4f\xff\x51") and head[46:48] == b"\1\1"
        transformed = head[51:53] == b"\xff\x52" and head[59:60] == b"\1"
        tagged = page.tags.valueof("PhotometricInterpretation") == PHOTOMETRIC.YCBCR
        aperio = page.parent.is_svs and page.compression in (33003, 33005)  # the number tells
        ycbcr = page.compression == 33003 if aperio else tagged and not transformed
        return untouched and page.samplesperpixel == 3 and ycbcr
    converted = page.compression in TIFF.IMAGE_COMPRESSIONS
    converted &= page.planarconfig == 1 or page.compression == COMPRESSION.OJPEG
    return page.photometric == PHOTOMETRIC.YCBCR and not converted


def is_old_jpeg(page: TiffPage) -> bool:
    """Whether its segments are bare parts of one JPEG, which only libtiff puts together."""
    if page.compression != COMPRESSION.OJPEG:
        return False
    return not all(_head(page, which).startswith(b"\xff\xd8") for which in (0, -1))


def has_packed_chroma(page: TiffPage) -> bool:
    """Whether the page is YCbCr with fewer chroma samples than pixels, which tifffile refuses."""
    plain = page.compression not in TIFF.IMAGE_COMPRESSIONS
    return page.photometric == PHOTOMETRIC.YCBCR and plain and _subsampling(page) != (1, 1)


def _subsampling(page: TiffPage) -> tuple[int, ...]:
    return tuple(page.tags.valueof("YCbCrSubSampling", (2, 2)))


def run_length(page: TiffPage) -> int:
    """How many strips are decoded in one call. LZW often has one row to a strip."""
    if page.compression != COMPRESSION.LZW or page.is_tiled or has_packed_chroma(page):
        return 1
    if page.imagedepth > 1 or not all(page.databytecounts) or not all(page.dataoffsets):
        return 1
    return max(_RUN_SAMPLES // (math.prod(segment_shape(page)) * page.shaped[4]), 1)


def decoder(page: TiffPage) -> Decoder:
    """To be made while the file is open."""
    if has_packed_chroma(page):
        return partial(_unpack_chroma, page)
    plain = page
    if page.compression == COMPRESSION.LZW:  # tifffile does the rest, as if it were uncompressed
        plain = copy.copy(page)
        plain.compression, plain.fillorder = COMPRESSION.NONE, 1
        plain.rowsperstrip *= run_length(page)
        vars(plain).pop("decode", None)
    decode, bits = plain.decode, int(np.broadcast_to(page.bitspersample, page.shaped[4]).sum())

    def decoded(run: list[bytes], number: int, tables: bytes | None) -> Array:
        data = run[0]
        if plain is not page:
            depth, rows, columns, _ = decode(None, number)[2]
            each = segment_shape(page)[1] * depth
            data = _from_lzw(page, run, depth * rows, math.ceil(columns * bits / 8), each)
        return np.asarray(decode(data, number, jpegtables=tables, jpegheader=page.jpegheader)[0])

    return decoded


def _from_lzw(page: TiffPage, strips: list[bytes], rows: int, width: int, each: int) -> bytes:
    """Rows of `width` bytes, `each` to a strip.

    Through libtiff, as a gray TIFF: imagecodecs' own decoder crashes on corrupt data.
    """
    counts = [len(strip) for strip in strips]
    if rows * width > BEST_RATIOS[COMPRESSION.LZW] * sum(counts):
        raise Unreadable("it is damaged: one of its tiles claims more than its bytes can hold")
    *starts, end = accumulate(counts, initial=8)
    lists = np.array([starts, counts], "<u4")
    places = (end, end + lists[0].nbytes) if strips[1:] else (8, counts[0])
    tags = {256: width, 257: rows, 258: 8, 259: 5, 262: 1, 266: page.fillorder}
    tags |= {273: places[0], 278: each, 279: places[1]}
    entries = (
        struct.pack("<HHII", tag, 4, len(strips) if tag in (273, 279) else 1, value)
        for tag, value in tags.items()
    )
    header, count = b"II*\0" + struct.pack("<I", end + lists.nbytes), struct.pack("<H", len(tags))
    file = b"".join([header, *strips, lists.tobytes(), count, *entries, bytes(4)])
    return bytes(imagecodecs.tiff_decode(file).data)


def _unpack_chroma(page: TiffPage, run: list[bytes], number: int, tables: bytes | None) -> Array:
    """Full YCbCr from units that hold a small block of luma, then one Cb and one Cr."""
    if page.bitspersample != 8 or page.shaped[-1] != 3 or page.predictor != 1:
        raise Unreadable("its kind of subsampled YCbCr is not supported", "Export it as RGB.")
    (_, height, width), (across, down) = segment_shape(page), _subsampling(page)
    if not page.is_tiled:
        height = min(height, page.imagelength - number * height)
    count, size = -(-width // across), across * down + 2
    (data,), length = run, -(-height // down) * count * size
    if page.compression == COMPRESSION.LZW:
        data = _from_lzw(page, run, 1, length, 1)
    elif page.compression != COMPRESSION.NONE:
        data = TIFF.DECOMPRESSORS[page.compression](data, out=length)
    units = np.frombuffer(data, np.uint8, length).reshape(-1, count, size)
    luma = units[..., :-2].reshape(-1, count, down, across).swapaxes(1, 2)
    chroma = units[..., -2:].repeat(down, axis=0).repeat(across, axis=1)
    return np.concatenate([luma.reshape(-1, count * across, 1), chroma], axis=-1)[None]
