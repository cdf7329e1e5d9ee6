"""Colors as integer keys in their order, so that morphology is a plain running maximum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import PLANES, Block
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.morphology.keys.bytes import byte_keys
from napari_colorspaces.core.morphology.keys.ranks import rank_keys
from napari_colorspaces.core.morphology.keys.rings import fits_ring, ring_keys
from napari_colorspaces.core.morphology.keys.tints import near_keys, tint_coding, tint_keys
from napari_colorspaces.core.morphology.orders import FLOAT_STEPS, Decoder, Order, levels


class Keyed(NamedTuple):
    """A block as (planes, rows, columns) keys, the pixels that take no part, and the way back."""

    keys: Array
    absent: Array | None
    decode: Decoder


class Encoder:
    """Gives the keys of an image's blocks, with `scratch` bytes for each pixel.

    Where there is a `coding`, a sweep can make them row by row instead.
    """

    def __init__(self, image: Source, order: Order) -> None:
        self._order = order
        self._by_tint = image.dtype == np.uint8 and not order.step
        as_stored = image.dtype.kind != "f" and image.white <= FLOAT_STEPS
        self._scale = 1.0 if as_stored else FLOAT_STEPS / image.white
        self._levels = levels(order, image.white, self._scale)
        self._by_ring = fits_ring(order) and image.dtype == np.uint16
        is_named = isinstance(order.order, str)
        self._by_byte = image.dtype in (np.float32, np.float64) and is_named and not order.step
        self._white = image.white
        self.coding = tint_coding(order) if self._by_tint and is_named else None
        self.scratch = 4 if self.coding else PLANES

    def __call__(self, block: Block) -> Keyed:
        # `pixels` is also what checks that floats are fractions of white.
        pixels, stored = (t if t.ndim == 4 else t[None] for t in (block.pixels, block.stored))
        absent = stored[..., 3] == 0 if stored.shape[-1] == 4 and not stored[..., 3].all() else None
        if quick := self._quickly(pixels, stored):
            return Keyed(quick[0], absent, quick[1])
        keys, decode, has_nan = rank_keys(stored, self._levels, self._scale)
        if has_nan:
            spoiled = np.asarray(np.isnan(pixels).any(axis=-1))
            absent = spoiled if absent is None else absent | spoiled
        return Keyed(keys, absent, decode)

    def _quickly(self, pixels: Array, stored: Array) -> tuple[Array, Decoder] | None:
        """Keys that hold the whole color, and so need no search for ties, where there are such."""
        if self.coding:
            return tint_keys(pixels, self._order)
        if self._by_tint:
            return near_keys(pixels, self._order, self._levels[0])
        if self._by_byte:
            exact = pixels if stored.itemsize == 4 else np.ascontiguousarray(stored[..., :3], float)
            return byte_keys(exact, self._white, self._order)
        return ring_keys(pixels, self._order) if self._by_ring else None
