"""Keys for 8-bit colors, through two tables.

A color is a gray plus one of 195,841 tints. Adding gray changes only the whole part of its
luminance, so a key is the tint's rank with that whole part set into the middle of it.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import channels
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import entry, row, vectorize
from napari_colorspaces.core.kernels.packing import integers
from napari_colorspaces.core.morphology.orders import (
    GRID,
    Decoder,
    Level,
    Order,
    cylinder,
    distance,
    levels,
)


@lru_cache(4)
def _tables(order: Order) -> tuple[Array, Array, int]:
    """The key of each tint, the tint of each key, and the bits below the whole luminance."""
    red, blue = np.indices((511, 512), np.int32).reshape(2, -1) - 255
    tints = np.array([red, np.zeros_like(red), blue])
    (places,) = np.nonzero(np.ptp(tints, axis=0) <= 255)
    tints = tints[:, places]
    whole = (np.array([2126, 7152, 722]) @ tints // 10000).astype(np.int32)
    dark = np.ascontiguousarray(tints - whole)  # the tint at a whole luminance of 0
    values = [level.of(dark) for level in levels(order, 255, 1)]
    above = {"luminance": 0, "saturation": 1, "hue": 2}[str(order.order)]
    ranked = np.lexsort([np.array([2**20, 2**10, 1]) @ dark, *values[::-1]])
    starts = np.arange(len(ranked)) == 0
    for value in values[:above]:
        starts[1:] |= np.diff(value[ranked]) != 0
    major = np.cumsum(starts) - 1
    minor = np.arange(len(ranked)) - np.flatnonzero(starts)[major] + 1
    bits = int(minor.max()).bit_length()
    to_key, to_tint = np.zeros(511 * 512, np.int32), np.zeros((major[-1] + 1) << bits, np.int32)
    to_key[places[ranked]] = (((major << 8) + whole[ranked]) << bits) + minor
    to_tint[major << bits | minor] = np.array([1, 2**8, 2**16]) @ dark[:, ranked]
    return to_key, to_tint, bits


@kernel
def _encode(tile: Array, to_key: Array, bits: Scalar, keys: Array) -> None:
    vectorize()
    for y in range(tile.shape[0]):
        stored, result = row(tile, y), keys[y]
        for x in range(result.size):
            r, g, b = integers(stored, x)
            tint = np.int32((r - g + 255) * 512 + b - g + 255)
            result[x] = entry(to_key, tint) + g * np.int32(1 << bits)


@kernel
def _decode(to_tint: Array, bits: Scalar, keys: Array, top: int, left: int, tile: Array) -> None:
    vectorize()
    shift, below = np.uint32(bits & 31), np.uint32((1 << bits) - 1)
    for y in range(tile.shape[0]):
        source, stored = keys[top + y][left:], row(tile, y)
        for x in range(tile.shape[1]):
            key = np.uint32(source[x])
            tint = entry(to_tint, np.int32(np.uint32(key >> 8) & ~below | key & below))
            color = np.uint32(tint + (np.uint32(key >> shift) & 255) * 0x010101)
            stored[3 * x], stored[3 * x + 1], stored[3 * x + 2] = color, color >> 8, color >> 16


def tint_keys(pixels: Array, order: Order) -> tuple[Array, Decoder]:
    """int32 keys of (planes, rows, columns, 3) pixels, for a named order without a step."""
    to_key, to_tint, bits = _tables(order)
    keys = np.empty(pixels.shape[:-1], np.int32)
    for at in range(len(keys)):
        _encode(pixels[at], to_key, bits, keys[at])
    return keys, partial(_decode, to_tint, bits)


@kernel
def _lead(tile: Array, color: Array, white: Scalar, top: Scalar, rgb: Array, keys: Array) -> None:
    """Put the nearness to a color above each key, as `Level.of` gives it."""
    vectorize()
    red, green, blue = channels(rgb)
    target = cylinder(color[0], color[1], color[2])
    for y in range(tile.shape[0]):
        stored, result = row(tile, y), keys[y]
        for x in range(result.size):
            red[x], green[x], blue[x] = integers(stored, x)
        for x in range(result.size):
            steps = np.rint(distance(cylinder(red[x], green[x], blue[x]), target) / white * GRID)
            # By way of int32, as AVX2 cannot turn a float into an int64.
            nearness = np.int32(max(top - steps, np.float64(1)) - 2**31)
            result[x] |= (np.int64(nearness) + 2**31) << 31


def near_keys(pixels: Array, order: Order, nearness: Level) -> tuple[Array, Decoder]:
    """int64 keys for a color as the order: the nearness to it, and then the usual key."""
    usual, decode = tint_keys(pixels, replace(order, order="saturation"))
    keys, rgb = usual.astype(np.int64), np.empty((3, 1, pixels.shape[2]), np.int32)
    for at in range(len(keys)):
        _lead(pixels[at], nearness.color, nearness.white, float(nearness.top), rgb, keys[at])

    def decode_near(keys: Array, top: int, left: int, tile: Array) -> None:
        decode(keys.astype(np.int32) & 0x7FFFFFFF, top, left, tile)

    return keys, decode_near
