"""Keys for 16-bit colors that hold the whole color, for the usual orders.

The colors of one saturation S lie on a hexagonal ring, 3S steps from red to cyan either way. A key
is S (16 bits) and the luminance (29), in the order’s order, then the steps from cyan (18) and the
side of the ring (1). Of two colors that differ only in the side, the bluer has the greater red.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import clip, extremes, larger, smaller
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import row, vectorize
from napari_colorspaces.core.kernels.packing import integers
from napari_colorspaces.core.morphology.orders import Decoder, Order, luminance

_SHIFTS = {"saturation": (48, 19), "luminance": (19, 35)}  # of saturation and of luminance


def fits_ring(order: Order) -> bool:
    return order.order in _SHIFTS and not order.step and order.hue_origin % 360 == 0


@kernel
def _encode(tile: Array, shifts: tuple[int, int], keys: Array) -> None:
    vectorize()
    for y in range(tile.shape[0]):
        stored, result = row(tile, y), keys[y]
        for x in range(result.size):
            r, g, b = integers(stored, x)
            low, high = extremes(r, g, b)
            from_cyan = np.uint32(2 * high - low + r - g - b)
            head = (
                np.int64(high - low) << shifts[0]
                | np.int64(np.uint32(luminance(r, g, b) + 1)) << shifts[1]
            )
            result[x] = head | np.uint32(2 * from_cyan + (g < b))


@kernel
def _decode(shifts: tuple[int, int], keys: Array, top: int, left: int, tile: Array) -> None:
    vectorize()
    for y in range(tile.shape[0]):
        source, stored = keys[top + y][left:], row(tile, y)
        for x in range(tile.shape[1]):
            key = np.int64(source[x])
            size, from_cyan = np.int32(key >> shifts[0] & 0xFFFF), np.int32(key >> 1 & 0x3FFFF)
            r = clip(np.int32(from_cyan - size), np.int32(0), size)
            more = smaller(np.int32(3 * size - from_cyan), size)
            less = larger(np.int32(size - from_cyan), np.int32(0))
            g, b = (less, more) if key & 1 else (more, less)
            rest = np.int32((key >> shifts[1] & 0x1FFFFFFF) - luminance(r, g, b))
            gray = np.int32(np.float32(rest) * (1.0 / 5000.0) + 0.5)
            stored[3 * x], stored[3 * x + 1], stored[3 * x + 2] = r + gray, g + gray, b + gray


def ring_keys(pixels: Array, order: Order) -> tuple[Array, Decoder]:
    """uint64 keys of (planes, rows, columns, 3) uint16 pixels."""
    keys, shifts = np.empty(pixels.shape[:-1], np.uint64), _SHIFTS[str(order.order)]
    for tile, plane in zip(pixels, keys, strict=True):
        _encode(tile, shifts, plane)
    return keys, partial(_decode, shifts)
