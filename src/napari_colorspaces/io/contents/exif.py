"""Orientation, resolution and color space from an EXIF block.

Not through Pillow, which raises warnings about the many cameras whose other tags are malformed.
"""

from __future__ import annotations

import struct
from contextlib import suppress

from napari_colorspaces.io.contents import icc
from napari_colorspaces.io.contents.axes import from_density
from napari_colorspaces.io.contents.stored import StoredImage

_ORIENTATION, _ACROSS, _DOWN, _UNIT = 274, 282, 283, 296
_CAMERA, _INTEROPERABILITY, _INDEX = 34665, 40965, 1
_TEXT, _SHORT, _LONG, _RATIONAL, _DIRECTORY = 2, 3, 4, 5, 13
_ADOBE_RGB = int.from_bytes(b"R03")


def _tags(block: bytes, start: float | None) -> dict[int, float]:
    """A directory's numbers, and its short texts as numbers. What is damaged counts as absent."""
    order = "<" if block.startswith(b"II") else ">"
    tags: dict[int, float] = {}
    with suppress(struct.error):
        at = struct.unpack_from(f"{order}I", block, 4)[0] if start is None else int(start)
        for entry in range(struct.unpack_from(f"{order}H", block, at)[0] if at else 0):
            tag, kind, _, value = struct.unpack_from(f"{order}HHI4s", block, at + 2 + 12 * entry)
            if kind in (_SHORT, _LONG, _DIRECTORY):
                (tags[tag],) = struct.unpack_from(order + ("H" if kind == _SHORT else "I"), value)
            elif kind == _TEXT and tag == _INDEX:
                tags[tag] = int.from_bytes(value[:3])
            elif kind == _RATIONAL and tag in (_ACROSS, _DOWN):
                (offset,) = struct.unpack(f"{order}I", value)
                above, below = struct.unpack_from(f"{order}II", block, offset)
                tags[tag] = above / below if below else 0
    return tags


def apply(block: bytes, image: StoredImage) -> None:
    """Tell the image what the block says. A profile that it has is kept."""
    block = block.removeprefix(b"Exif\0\0")
    tags = _tags(block, None)
    unit = {2: "inch", 3: "centimeter"}.get(int(tags.get(_UNIT, 2)))
    image.axes = from_density(tags.get(_DOWN, 0), tags.get(_ACROSS, 0), unit)
    image.orientation = int(tags.get(_ORIENTATION, 1))
    camera = _tags(block, tags.get(_CAMERA, 0))
    if _tags(block, camera.get(_INTEROPERABILITY, 0)).get(_INDEX) == _ADOBE_RGB:
        image.profile = image.profile or icc.adobe_rgb()
