"""Keys for floats that came from 8 bits, as scikit-image hands them on: those of their bytes."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import level_of
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import entry, row, vectorize
from napari_colorspaces.core.morphology.keys.tints import tint_keys
from napari_colorspaces.core.morphology.orders import Decoder, Order


@kernel
def _to_bytes(tile: Array, scale: Scalar, values: Array, rounded: Array) -> bool:
    """Note each byte's value; false as soon as a value is no byte's, or a byte stands for two."""
    vectorize()
    for y in range(tile.shape[0]):
        stored, steps, doubts = row(tile, y), row(rounded, y), 0
        for x in range(stored.size):
            steps[x] = level_of(np.float32(stored[x]) * scale, 255.0)
        for x in range(stored.size):
            doubts += values[steps[x]] != stored[x]
        for x in range(stored.size if doubts else 0):
            if values[steps[x]] != stored[x]:
                # So near that it is the same step of the 65,535 that floats are compared in.
                is_byte = abs(stored[x] * scale - steps[x]) < 0.001
                if not (is_byte and np.isnan(values[steps[x]])):
                    return False
                values[steps[x]] = stored[x]
    return True


@kernel
def _restore(rounded: Array, values: Array, tile: Array) -> None:
    vectorize()
    for y in range(tile.shape[0]):
        steps, stored = row(rounded, y), row(tile, y)
        for x in range(stored.size):
            stored[x] = entry(values, np.int32(steps[x]))


def byte_keys(pixels: Array, white: float, order: Order) -> tuple[Array, Decoder] | None:
    """Of (planes, rows, columns, 3) floats, if they lose nothing in 8 bits."""
    values, rounded = np.full(256, np.nan, pixels.dtype), np.empty(pixels.shape, np.uint8)
    scale = np.float32(255 / white)
    if not all(
        _to_bytes(tile, scale, values, out) for tile, out in zip(pixels, rounded, strict=True)
    ):
        return None
    rounded.flags.writeable = False  # as blocks are, so that the kernels compile once
    keys, decode = tint_keys(rounded, order)

    def decode_floats(keys: Array, top: int, left: int, tile: Array) -> None:
        steps = np.empty(tile.shape, np.uint8)
        decode(keys, top, left, steps)
        _restore(steps, values, tile)

    return keys, decode_floats
