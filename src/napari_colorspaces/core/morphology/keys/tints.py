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
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import entry, onward, row, vectorize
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
from napari_colorspaces.core.morphology.rectangles import Coding

Tables = tuple[Array, Array, np.uint32]
"""The key of each tint, the tint of each key, and the bits below the whole luminance."""

_ROW = 528  # not 512, or like tints would compete for the same places in the cache


@lru_cache(4)
def _tables(order: Order) -> Tables:
    red, blue = np.indices((511, _ROW), np.int32).reshape(2, -1) - 255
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
    to_key, to_tint = np.zeros(511 * _ROW, np.int32), np.zeros((major[-1] + 1) << bits, np.int32)
    to_key[places[ranked]] = (((major << 8) + whole[ranked]) << bits) + minor
    to_tint[major << bits | minor] = np.array([1, 2**8, 2**16]) @ dark[:, ranked]
    return to_key, to_tint, np.uint32(bits)


@formula
def _read(
    stored: Array, tables: Tables, flip: Scalar, keys: Array, scratch: Array, count: int
) -> None:
    # The lookup has a loop to itself. AVX2 does it lane by lane, and would do the rest so too.
    (to_key, _, bits), tints, grays = tables, row(scratch, 0), row(scratch, 1)
    for x in range(count):
        r, g, b = integers(stored, x)
        tints[x], grays[x] = (r - g + 255) * _ROW + b - g + 255, g << (bits & 31)
    for x in range(count):
        tints[x] = entry(to_key, tints[x])
    for x in range(count):
        keys[x] = np.int32(tints[x] + grays[x]) ^ flip


@formula
def _write(stored: Array, tables: Tables, keys: Array, scratch: Array, count: int) -> None:
    (_, to_tint, bits), places, colors = tables, row(scratch, 0), row(scratch, 1)
    below = np.uint32((1 << (bits & 31)) - 1)
    for x in range(count):
        key = np.uint32(keys[x])
        places[x] = np.uint32(key >> 8) & ~below | key & below
        colors[x] = (np.uint32(key >> (bits & 31)) & 255) * 0x010101
    for x in range(count):
        colors[x] += entry(to_tint, places[x])
    for x in range(count):
        color = np.uint32(colors[x])
        stored[3 * x], stored[3 * x + 1], stored[3 * x + 2] = color, color >> 8, color >> 16


@kernel
def _encode(tile: Array, tables: Tables, scratch: Array, keys: Array) -> None:
    vectorize()
    for y in range(tile.shape[0]):
        _read(row(tile, y), tables, np.int32(0), row(keys, y), scratch, tile.shape[1])


@kernel
def _decode(tables: Tables, scratch: Array, keys: Array, top: int, left: int, tile: Array) -> None:
    vectorize()
    for y in range(tile.shape[0]):
        _write(row(tile, y), tables, onward(row(keys, top + y), left), scratch, tile.shape[1])


def tint_coding(order: Order) -> Coding:
    """For a named order without a step."""
    return Coding(_read, _write, _tables(order), np.int32)


def tint_keys(pixels: Array, order: Order) -> tuple[Array, Decoder]:
    """int32 keys of (planes, rows, columns, 3) pixels, for a named order without a step."""
    tables, keys = _tables(order), np.empty(pixels.shape[:-1], np.int32)
    scratch = np.empty((2, pixels.shape[2]), np.int32)
    for at in range(len(keys)):
        _encode(pixels[at], tables, scratch, keys[at])
    return keys, partial(_decode, tables, scratch)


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
