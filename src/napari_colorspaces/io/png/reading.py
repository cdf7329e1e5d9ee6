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
from napari_colorspaces.io.contents.edits import Stated
from napari_colorspaces.io.contents.stored import ANIMATION, StoredImage
from napari_colorspaces.io.errors import Unreadable, require_room, truncated
from napari_colorspaces.io.png import color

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
        require_room(rows, columns, rows * columns * samples * (2 if bits == 16 else 1))
        file.seek(0)
        pixels, notes = _split(file.read())
    if rows * columns * _SAMPLES[model] * bits > 8 * _BEST_DEFLATE_RATIO * len(pixels):
        raise truncated()
    if model == _PALETTE:
        pixels = _as_gray(pixels)
    values = imagecodecs.png_decode(pixels).reshape(rows, columns, -1)
    samples = values.shape[-1]
    image = StoredImage([values], name, color=samples > 2, alpha=samples in (2, 4))
    image.white = 2**bits - 1
    if bits < 8:
        image.convert(partial(_narrowed, 255 // (2**bits - 1)))
    if model == _PALETTE:
        image.look_up(_palette(notes))
    # In the standard's order: cICP, then a profile, then the older chunks.
    use_profile = b"iCCP" in notes and b"cICP" not in notes
    profile = _inflated(notes[b"iCCP"]) if use_profile else image.color and color.profile(notes)
    image.profile = profile or None
    exif.apply(notes.get(b"eXIf", b""), image)
    if len(density := notes.get(b"pHYs", b"")) == 9:
        across, down, metric = struct.unpack(">IIB", density)
        image.axes = from_density(down, across, "meter" if metric == 1 else None)
        if image.axes[0].unit:
            axes = dict(zip("yx", image.axes, strict=True))
            image.stated = Stated(axes, image.size_from, slack=1e-6 + 1 / min(down, across))
    text = _inflated(notes[b"zTXt"]) if b"zTXt" in notes else None
    shape = image.levels[0].shape
    image.description, image.notices = metadata.parse(text, shape, partial(_fits, image))
    if image.description:
        image.levels = [np.reshape(image.levels[0][:], image.description.leading + shape)]
        image.indices = None
    image.notices += (icc.UNUSABLE,) * (profile == b"") + (ANIMATION,) * (b"acTL" in notes)
    return [image]


def _fits(image: StoredImage, description: metadata.Description) -> bool:
    """False if another program turned the pixels or changed their depth."""
    if image.orientation != 1:
        return False
    if description.fields["kind"] == "labels":
        values = image.levels[0][:]
        return np.array_equal(values.astype(description.dtype), values)
    return bool(description.fields["white_level"] == image.white)


def _as_gray(pixels: bytes) -> bytes:
    """A PNG with a palette, as one whose gray values are the indices."""
    header = pixels[12:25] + bytes([_GRAY]) + pixels[26:29]
    if zlib.crc32(pixels[12:29]).to_bytes(4) != pixels[29:HEADER_END]:
        raise Unreadable("it is damaged: its header fails its checksum")
    return pixels[:12] + header + zlib.crc32(header).to_bytes(4) + pixels[HEADER_END:]


def _palette(notes: dict[bytes, bytes]) -> Array:
    table = np.full((256, 4), (0, 0, 0, 255), np.uint8)
    colors = np.frombuffer(notes[b"PLTE"], np.uint8).reshape(-1, 3)
    table[: len(colors), :3] = colors
    if opacities := notes.get(b"tRNS"):
        table[: len(opacities), 3] = list(opacities)
    return table if opacities else table[:, :3].copy()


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
        if kind in (b"PLTE", b"tRNS") and data[25] == _PALETTE:
            notes[kind] = data[start + 8 : at - 4]
            if zlib.crc32(kind + notes[kind]).to_bytes(4) != data[at - 4 : at]:
                raise Unreadable("it is damaged: its palette fails its checksum")
        elif kind[:1].isupper() or kind == b"tRNS":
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
