"""Writing one plane as an 8- or 16-bit PNG."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np

from napari_colorspaces.core.arrays import Array, DType
from napari_colorspaces.core.engine.memory import fits_in_memory
from napari_colorspaces.core.engine.regions import Region
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.contents import metadata
from napari_colorspaces.io.contents.axes import grid_shape, pixels_per_meter
from napari_colorspaces.io.contents.photometric import integer_white, quantized
from napari_colorspaces.io.lazy import streaming
from napari_colorspaces.io.png.reading import HEADER_END, OUR_TEXT

_INSTEAD = "Save it as OME-TIFF (.ome.tif) or OME-Zarr (.ome.zarr)."
_LONGEST_SIDE = 1_000_000  # libpng's limit


def write(
    draft: Path, pictures: Sequence[Picture], scratch: Path, bit_depth: int | None = None
) -> None:
    picture = _only(pictures)
    shape, white = grid_shape(picture), _white(picture)
    shallow = picture.dtype.itemsize == 1
    dtype = np.dtype(np.uint8 if (bit_depth or (8 if shallow else 16)) == 8 else np.uint16)
    if max(shape) > _LONGEST_SIDE or not fits_in_memory(
        3 * math.prod(picture.shape) * dtype.itemsize
    ):
        raise ValueError(f"{picture.name!r} is too large to encode as one PNG. {_INSTEAD}")
    values = np.empty((*shape[-2:], picture.shape[-1] if picture.kind == "color" else 1), dtype)
    convert = partial(_convert, replace(picture, data=None), white, dtype)
    array, stage = streaming.finest(picture, scratch), streaming.stage_name(picture, 0)
    for region, block in streaming.each_block(convert, array, shape, stage):
        values[region[-2:]] = block
    encoded = memoryview(imagecodecs.png_encode(values))
    with draft.open("wb") as file:
        file.write(encoded[:HEADER_END])
        file.writelines(_notes(picture if white is None else _as_stored(picture, white, values)))
        file.write(encoded[HEADER_END:])


def _only(pictures: Sequence[Picture]) -> Picture:
    picture, *others = pictures
    if any("component" in one.record and one.kind == "scalar" for one in pictures):
        raise ValueError(f"a PNG cannot hold the components of a color space. {_INSTEAD}")
    if others:
        raise ValueError(f"a PNG holds one picture, not {len(pictures)}. {_INSTEAD}")
    if (planes := math.prod(grid_shape(picture)[:-2])) > 1:
        raise ValueError(f"a PNG holds one plane, and {picture.name!r} has {planes}. {_INSTEAD}")
    return picture


def _white(picture: Picture) -> float | None:
    """The value that becomes the PNG's largest; None for labels, which are not scaled."""
    if picture.kind == "labels":
        return None
    white = picture.white_level or integer_white(picture.dtype)
    if white is None and picture.dtype.kind in "iu":
        raise ValueError(
            f"{picture.name!r} is {picture.dtype}, with no known white. Give its white_level, or "
            "save it as OME-TIFF (.ome.tif)."
        )
    return white or 1


def _convert(
    picture: Picture, white: float | None, dtype: DType, region: Region, block: Array
) -> tuple[Region, Array]:
    top = np.iinfo(dtype).max
    if white is None:
        with np.errstate(invalid="ignore"):
            stored = block.astype(dtype)
        if not np.array_equal(stored, block):
            raise ValueError(f"{picture.name!r} has labels outside 0 to {top}. {_INSTEAD}")
        return region, stored
    if block.dtype == dtype and white == top:
        return region, block
    if picture.kind == "scalar" and not ((block >= 0) & (block <= white)).all():
        raise ValueError(
            f"{picture.name!r} has values outside 0 to its white_level of {white:g}, which a PNG "
            f"would lose. {_INSTEAD}"
        )
    if picture.white_level is None and white == 1 and (block > 2).any():
        raise ValueError(f"{picture.name!r} has floats above 2. Give its white_level, such as 255.")
    return region, quantized(np.nan_to_num(block.astype(np.float64)) / white, top, dtype)


def _as_stored(picture: Picture, white: float, values: Array) -> Picture:
    """The picture as it will be read back."""
    top, display = np.iinfo(values.dtype).max, dict(picture.display)
    if display.get("contrast_limits") is not None:
        display["contrast_limits"] = [end * top / white for end in display["contrast_limits"]]
    return replace(picture, data=values.reshape(picture.shape), white_level=top, display=display)


def _notes(picture: Picture) -> list[bytes]:
    color = picture.kind == "color"
    text = metadata.describe(picture, with_profile=not color)
    notes = {b"zTXt": OUR_TEXT + b"\0" + zlib.compress(text.encode())}
    if color and picture.icc_profile:
        notes[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(picture.icc_profile)
    densities = pixels_per_meter(picture)
    if densities and all(1 <= density < 2**31 - 1 for density in densities):
        notes[b"pHYs"] = struct.pack(">IIB", *map(round, densities), 1)
    return [
        len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
        for kind, body in notes.items()
    ]
