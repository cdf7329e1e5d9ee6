"""Reading PNG at its full depth."""

from __future__ import annotations

import struct
import zlib
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.io.contents import exif, icc, metadata
from napari_colorspaces.io.contents.axes import from_density
from napari_colorspaces.io.contents.stored import StoredImage
from napari_colorspaces.io.errors import Unreadable, require_memory, truncated

HEADER_END = 33
OUR_TEXT = metadata.KEY.encode() + b"\0"

_GRAY, _PALETTE = 0, 3
_SAMPLES = {_GRAY: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}
_BEST_DEFLATE_RATIO = 1032
_LARGEST_NOTE = 2**26


def read(path: Path, name: str) -> list[StoredImage]:
    with path.open("rb") as file:
        header = file.read(HEADER_END)
        if len(header) < HEADER_END:
            raise truncated()
        columns, rows, bits, model = struct.unpack_from(">IIBB", header, 16)
        samples = 4 if model == _PALETTE else _SAMPLES[model]
        require_memory(rows, columns, rows * columns * samples * (2 if bits == 16 else 1))
        file.seek(0)
        pixels, notes = _split(file.read())
    if rows * columns * _SAMPLES[model] * bits > 8 * _BEST_DEFLATE_RATIO * len(pixels):
        raise truncated()
    values = imagecodecs.png_decode(pixels).reshape(rows, columns, -1)
    image = StoredImage(
        [values], name, color=values.shape[-1] > 2, alpha=values.shape[-1] in (2, 4)
    )
    image.white = 255 if model == _PALETTE else 2**bits - 1
    if model == _GRAY and bits < 8:
        image.convert(partial(_narrowed, 255 // (2**bits - 1)))
    image.orientation, image.axes = exif.parse(notes.get(b"eXIf", b""))
    if len(density := notes.get(b"pHYs", b"")) == 9:
        across, down, metric = struct.unpack(">IIB", density)
        image.axes = from_density(down, across, "meter" if metric == 1 else None)
    text = _inflated(notes[b"zTXt"]) if b"zTXt" in notes else None
    stored = values.shape if image.orientation == 1 else ()  # else another program turned it
    image.description, image.notices = metadata.parse(text, stored)
    if image.description:
        image.levels = [image.levels[0].reshape(image.description.leading + values.shape)]
    if b"iCCP" in notes:
        image.profile = _inflated(notes[b"iCCP"]) or None
        image.notices += () if image.profile else (icc.UNUSABLE,)
    return [image]


def _narrowed(factor: int, widened: Array) -> Array:
    """The stored values of 1-, 2- or 4-bit gray, which libpng stretches to 8 bits."""
    return np.asarray(widened // factor)


def _split(data: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """A PNG of only what makes the pixels, and the other chunks by their type.

    libpng is not shown the others, because it prints complaints about harmless profiles.
    """
    view, notes, kept = memoryview(data), {}, [slice(0, 8)]
    at, kind = 8, b""
    while kind != b"IEND":
        if at + 12 > len(data):
            raise truncated()
        size, kind = struct.unpack_from(">I4s", data, at)
        start, at = at, at + 12 + size
        if not kind.isalpha():
            raise Unreadable("it is damaged: one of its chunks has no valid type")
        if kind[:1].isupper() or kind == b"tRNS":
            joined = kept.pop().start if kept[-1].stop == start else start
            kept.append(slice(joined, at))
        elif kind != b"zTXt" or data.startswith(OUR_TEXT, start + 8):
            notes[kind] = data[start + 8 : at - 4]
    return b"".join(view[span] for span in kept) if notes else data, notes


def _inflated(note: bytes) -> bytes:
    """What follows a chunk's keyword and method; nothing if it is damaged or absurdly large."""
    inflater = zlib.decompressobj()
    try:
        contents = inflater.decompress(note.partition(b"\0")[2][1:], _LARGEST_NOTE)
    except zlib.error:
        return b""
    return contents if inflater.eof else b""
