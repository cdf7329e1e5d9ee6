"""Orientation and resolution from an EXIF block.

Not through Pillow, which raises warnings about the many cameras whose other tags are malformed.
"""

from __future__ import annotations

import struct
from contextlib import suppress

from napari_colorspaces.io.contents.axes import Axis, from_density

_ORIENTATION, _ACROSS, _DOWN, _UNIT = 274, 282, 283, 296
_SHORT, _LONG, _RATIONAL = 3, 4, 5


def parse(block: bytes) -> tuple[int, list[Axis]]:
    """The orientation, and the axes of rows and columns. What is damaged counts as absent."""
    block = block.removeprefix(b"Exif\0\0")
    order = "<" if block.startswith(b"II") else ">"
    tags: dict[int, float] = {}
    with suppress(struct.error):
        (start,) = struct.unpack_from(f"{order}I", block, 4)
        for entry in range(struct.unpack_from(f"{order}H", block, start)[0]):
            tag, kind, _, value = struct.unpack_from(f"{order}HHI4s", block, start + 2 + 12 * entry)
            if kind in (_SHORT, _LONG):
                (tags[tag],) = struct.unpack_from(order + ("H" if kind == _SHORT else "I"), value)
            elif kind == _RATIONAL and tag in (_ACROSS, _DOWN):
                (offset,) = struct.unpack(f"{order}I", value)
                above, below = struct.unpack_from(f"{order}II", block, offset)
                tags[tag] = above / below if below else 0
    unit = {2: "inch", 3: "centimeter"}.get(int(tags.get(_UNIT, 2)))
    axes = from_density(tags.get(_DOWN, 0), tags.get(_ACROSS, 0), unit)
    return int(tags.get(_ORIENTATION, 1)), axes
