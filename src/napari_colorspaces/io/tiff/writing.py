"""Writing OME-TIFF: tiles compressed on the workers, with coarser levels in SubIFDs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from napari_colorspaces.core.arrays import Array, DType
from napari_colorspaces.core.engine.regions import Region
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.contents import metadata
from napari_colorspaces.io.contents.axes import pixels_per_meter
from napari_colorspaces.io.lazy import streaming
from napari_colorspaces.io.lazy.opened import remove
from napari_colorspaces.io.lazy.views import BLOCK, block_shape
from napari_colorspaces.io.tiff import ome_xml

_TILE = BLOCK // 2
_DEFLATE_LEVEL = 1  # higher levels save about 2% on micrographs
_CLASSIC_BYTES = 2**31  # leaves room below 4 GB for a pyramid, and for data that will not compress


def _stored_dtype(picture: Picture) -> DType:
    """The nearest type that OME has."""
    return np.dtype(metadata.STAND_INS.get(picture.dtype.name, picture.dtype.name))


@dataclass(frozen=True)
class _Encoder:
    """Compresses a block into rows of tiles, and leaves half of it for the next level."""

    name: str
    dtype: DType
    tile: tuple[int, ...]
    predict: bool
    halve: streaming.Halving
    coarser: streaming.Scratch | None

    def __call__(self, region: Region, block: Array) -> list[list[bytes]]:
        stored = block.astype(self.dtype, copy=False)
        if block.dtype.itemsize > self.dtype.itemsize and not np.array_equal(stored, block):
            raise ValueError(
                f"{self.name!r} has integers beyond 32 bits, which OME-TIFF cannot hold. Save it "
                "as OME-Zarr (.ome.zarr)."
            )
        if self.coarser is not None:
            spans = (slice(span.start // 2, -(-span.stop // 2)) for span in region[-2:])
            cell = (*region[:-2], *spans, slice(0, block.shape[-1]))
            self.coarser.put(cell, self.halve(stored))
        height, width = self.tile
        lefts = range(0, block.shape[1], width)
        return [
            [self._compress(stored[top : top + height, left : left + width]) for left in lefts]
            for top in range(0, block.shape[0], height)
        ]

    def _compress(self, part: Array) -> bytes:
        tile = np.zeros((*self.tile, part.shape[-1]), self.dtype)
        tile[: part.shape[0], : part.shape[1]] = part
        if self.predict:
            tile[:, 1:] -= tile[:, :-1].copy()
        return bytes(imagecodecs.deflate_encode(tile.tobytes(), _DEFLATE_LEVEL))


def _in_file_order(blocks: Iterator[list[list[bytes]]], across: int) -> Iterator[bytes]:
    """Tiles row by row, from blocks that are `across` to a row and two tiles high."""
    lower: list[bytes] = []
    for number, (upper, *rest) in enumerate(blocks, 1):
        yield from upper
        lower += [tile for row in rest for tile in row]
        if number % across == 0:
            yield from lower
            lower = []


def write(draft: Path, pictures: Sequence[Picture], scratch: Path) -> None:
    dtypes = [_stored_dtype(picture) for picture in pictures]
    size = sum(math.prod(p.shape) * d.itemsize for p, d in zip(pictures, dtypes, strict=True))
    xml: str | None = ome_xml.compose(pictures, dtypes)
    with tifffile.TiffWriter(draft, bigtiff=size > _CLASSIC_BYTES, ome=False) as file:
        for picture in pictures:
            _write_picture(file, picture, xml, scratch)
            xml = None


def _write_picture(
    file: tifffile.TiffWriter, picture: Picture, xml: str | None, scratch: Path
) -> None:
    dtype, shapes = _stored_dtype(picture), streaming.level_shapes(picture)
    samples = picture.shape[-1] if picture.kind == "color" else 1
    halve = streaming.Halving.of(picture)
    # No predictor for floats: many readers lack that one.
    predict = dtype.kind != "f" and not halve.nearest
    array = streaming.finest(picture, scratch)
    for level, shape in enumerate(shapes):
        coarser = None
        if level + 1 < len(shapes):
            cell = block_shape(len(shape) + 1, [samples], (BLOCK // 2, BLOCK // 2))
            edges = streaming.regular_edges((*shapes[level + 1], samples), cell)
            coarser = streaming.Scratch(scratch, edges, dtype)
        tile = tuple(min(_TILE, -(-size // 16) * 16) for size in shape[-2:])
        encode = _Encoder(picture.name, dtype, tile, predict, halve, coarser)
        blocks = streaming.each_block(encode, array, shape, streaming.stage_name(picture, level))
        with closing(blocks):
            file.write(
                _in_file_order(blocks, -(-shape[-1] // BLOCK)),
                shape=(math.prod(shape[:-2]), *shape[-2:], *picture.shape[len(shape) :]),
                dtype=dtype,
                tile=tile,
                compression="adobe_deflate",
                predictor=predict,
                subifds=None if level else len(shapes) - 1,
                subfiletype=int(level > 0),
                description=None if level else xml,
                software=metadata.KEY,
                metadata=None,
                **_tags(picture, level),
            )
        if isinstance(array, streaming.Scratch):
            remove(array.folder)
        array = coarser or array


def _tags(picture: Picture, level: int) -> dict[str, Any]:
    """The color model and the pixel size, for readers that know nothing of OME."""
    tags: dict[str, Any] = {"photometric": "minisblack"}
    if picture.kind == "color":
        tags = {"photometric": "rgb", "planarconfig": "contig"}
        tags["extrasamples"] = ["unassalpha"] if picture.shape[-1] == 4 else None
        tags["iccprofile"] = None if level else picture.icc_profile
    densities = [density / 100 / 2**level for density in pixels_per_meter(picture) or ()]
    if densities and all(2**-31 < density < 2**31 for density in densities):
        tags |= {"resolution": tuple(densities), "resolutionunit": "centimeter"}
    return tags
