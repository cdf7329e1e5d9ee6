"""Reading JPEG: gray, color and CMYK, at any precision that libjpeg-turbo decodes."""

from __future__ import annotations

import struct
from collections import defaultdict
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np

from napari_colorspaces.io.contents import exif
from napari_colorspaces.io.contents.axes import from_density
from napari_colorspaces.io.contents.icc import cmyk_conversion
from napari_colorspaces.io.contents.stored import StoredImage
from napari_colorspaces.io.errors import Unreadable, require_room, truncated

_SCAN, _JFIF, _EXIF, _PROFILE, _ADOBE = 0xDA, 0xE0, 0xE1, 0xE2, 0xEE
_HUFFMAN_FRAMES = (0xC0, 0xC1, 0xC2, 0xC3)
_FRAMES = (*_HUFFMAN_FRAMES, 0xC9, 0xCA, 0xCB)
_MOST_PIXELS_PER_BYTE = 512  # a Huffman code takes at least a bit for each block of 8 × 8


def read(path: Path, name: str) -> list[StoredImage]:
    data = path.read_bytes()
    segments, scan = _segments(data)
    frame = next((marker for marker in _FRAMES if marker in segments), None)
    if frame is None:
        raise Unreadable("it is damaged, or a kind of JPEG that is not supported")
    bits, rows, columns, samples = struct.unpack_from(">BHHB", segments[frame][0])
    require_room(rows, columns, rows * columns * samples * (1 if bits <= 8 else 2))
    # libjpeg would make up the missing part in gray, and say nothing.
    too_few = frame in _HUFFMAN_FRAMES and rows * columns > _MOST_PIXELS_PER_BYTE * len(data)
    if too_few or data.rfind(b"\xff\xd9", scan) < 0:
        raise truncated()

    def labeled(marker: int, label: bytes) -> list[bytes]:
        return [body[len(label) :] for body in segments[marker] if body.startswith(label)]

    values = imagecodecs.jpeg8_decode(data).reshape(rows, columns, samples)
    white = 2**bits - 1
    image = StoredImage([values], name, color=samples > 2, white=white)
    # Each piece of a profile starts with its number and the count of pieces.
    pieces = sorted(labeled(_PROFILE, b"ICC_PROFILE\0"))
    image.profile = b"".join(piece[2:] for piece in pieces) or None
    exif.apply(b"".join(labeled(_EXIF, b"Exif\0\0")[:1]), image)
    for header in labeled(_JFIF, b"JFIF\0")[:1]:
        if len(header) >= 7 and not image.axes[0].unit:
            unit, across, down = struct.unpack_from(">BHH", header, 2)
            image.axes = from_density(down, across, {1: "inch", 2: "centimeter"}.get(unit))
    if samples == 4:
        conversion, image.notices = cmyk_conversion(image.profile, white)
        image.convert(partial(np.subtract, white))  # JPEG stores inks inverted, after Photoshop
        image.convert(conversion)
        image.profile = None
    return [image]


def holds_ycbcr(data: bytes) -> bool:
    """Whether the start of a JPEG shows it not to be RGB, by subsampling or by Adobe's mark."""
    segments = _segments(data)[0]
    frame = next((segments[marker][0] for marker in _FRAMES if marker in segments), b"")
    marked = any(body[:5] == b"Adobe" and body[11:12] == b"\1" for body in segments[_ADOBE])
    return marked or len(set(frame[7::3])) > 1


def _segments(data: bytes) -> tuple[dict[int, list[bytes]], int]:
    """The segments before the pixels, by marker, and where the pixels start."""
    segments: dict[int, list[bytes]] = defaultdict(list)
    at = 2
    while _SCAN not in segments:
        at = data.find(b"\xff", at)
        if not 0 <= at <= len(data) - 4:
            raise truncated()
        marker, size = struct.unpack_from(">BH", data, at + 1)
        if marker in (0x00, 0xFF):  # padding
            at += 1
            continue
        segments[marker].append(data[at + 4 : at + 2 + size])
        at += 2 + size
    return segments, at
