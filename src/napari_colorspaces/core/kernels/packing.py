"""Between stored pixels and float32 planes: the one stage that knows dtypes.

Other kernels see float32 planes, and so compile once.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import level_of, smaller
from napari_colorspaces.core.kernels.compiler import Formula, Kernel, Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import (
    RUN,
    buffer,
    entry,
    fma,
    onward,
    row,
    vectorize,
)

Scale = float | Array
"""What stored values mean: a white level, or a table with an entry for every value of the dtype."""

_KERNEL_TYPES = frozenset(map(np.dtype, (np.uint8, np.uint16, np.float32)))


@formula
def _as_stored(stored: Array, x: int, _: Scalar) -> Three:
    r, g, b = (
        np.float32(stored[3 * x]),
        np.float32(stored[3 * x + 1]),
        np.float32(stored[3 * x + 2]),
    )
    nan = (r + g + b) * 0.0 if stored.itemsize == 4 else -0.0  # one NaN spoils the pixel
    return r + nan, g + nan, b + nan


@formula
def _fraction(value: Scalar, white: Scalar) -> Scalar:
    # One correction makes this the rounded quotient, at the speed of a product.
    reciprocal = 1.0 / white
    guess = value * reciprocal
    return fma(fma(-guess, white, value), reciprocal, guess)


@formula
def load(stored: Array, x: int, white: Scalar) -> Three:
    """A pixel of a row, in fractions of white."""
    r, g, b = _as_stored(stored, x, white)
    return _fraction(r, white), _fraction(g, white), _fraction(b, white)


@formula
def integers(stored: Array, x: int) -> Three:
    """A pixel of a row of integers, as it is stored."""
    return np.int32(stored[3 * x]), np.int32(stored[3 * x + 1]), np.int32(stored[3 * x + 2])


@formula
def _look_up(stored: Array, x: int, table: Array) -> Three:
    r, g, b = integers(stored, x)
    return entry(table, r), entry(table, g), entry(table, b)


@formula
def store(stored: Array, x: int, color: Three, white: Scalar) -> None:
    """Write a pixel of a row, from fractions of white."""
    r, g, b = color[0] * white, color[1] * white, color[2] * white
    if stored.itemsize == 4:
        stored[3 * x], stored[3 * x + 1], stored[3 * x + 2] = r, g, b
    else:
        stored[3 * x], stored[3 * x + 1] = level_of(r, white), level_of(g, white)
        stored[3 * x + 2] = level_of(b, white)


@cache
def _unpacker(loader: Formula) -> Kernel:
    def unpack(tile: Array, scale: Scale, planes: Array) -> None:
        vectorize()
        for y in range(tile.shape[0]):
            stored, red, green, blue = row(tile, y), planes[0, y], planes[1, y], planes[2, y]
            for x in range(tile.shape[1]):
                red[x], green[x], blue[x] = loader(stored, x, scale)

    return Kernel(unpack, loader.__name__)


@kernel
def _pack(planes: Array, top: int, left: int, white: Scalar, tile: Array) -> None:
    vectorize()
    for y in range(tile.shape[0]):
        stored = row(tile, y)
        red, green, blue = planes[0, top + y], planes[1, top + y], planes[2, top + y]
        red, green, blue = red[left:], green[left:], blue[left:]
        for x in range(tile.shape[1]):
            store(stored, x, (red[x], green[x], blue[x]), white)


@formula
def unchanged(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return r, g, b


@cache
def _streamer(
    loader: Formula, first: Formula, second: Formula = unchanged, third: Formula = unchanged
) -> Kernel:
    def stream(tile: Array, scale: Scale, constants: Array, out: Array) -> None:
        vectorize()
        one, two, three = buffer(np.float32), buffer(np.float32), buffer(np.float32)
        nans = buffer(np.float32)  # kept apart, since a formula could lose them
        for y in range(tile.shape[0]):
            for start in range(0, tile.shape[1], RUN):
                source, target = onward(row(tile, y), 3 * start), onward(row(out, y), 3 * start)
                count = smaller(tile.shape[1] - start, RUN)
                for x in range(count):
                    one[x], two[x], three[x] = loader(source, x, scale)
                    nans[x] = one[x] * 0.0
                for x in range(count):
                    one[x], two[x], three[x] = first(one[x], two[x], three[x], constants)
                for x in range(count):
                    one[x], two[x], three[x] = second(one[x], two[x], three[x], constants)
                for x in range(count):
                    one[x], two[x], three[x] = third(one[x], two[x], three[x], constants)
                for x in range(count):
                    nan = nans[x] if source.itemsize == 4 else -0.0
                    store(target, x, (one[x] + nan, two[x] + nan, three[x] + nan), 1.0)

    return Kernel(stream, "_".join(f.__name__ for f in (loader, first, second, third)))


@kernel
def _count_above(tile: Array, limit: Scalar) -> int:
    vectorize()
    count = 0
    for y in range(tile.shape[0]):
        stored = row(tile, y)
        for x in range(stored.size):
            count += stored[x] > limit
    return count


def _has_rows(tile: Array) -> bool:
    """Whether kernels can take this (rows, columns, channels) tile through `row`."""
    return tile.strides[-2:] == (tile.shape[-1] * tile.itemsize, tile.itemsize)


def copy_channels(source: Array, target: Array) -> None:
    """Copy the channels that both have. One by one, as NumPy is slow on a short last axis."""
    for channel in range(min(source.shape[-1], target.shape[-1])):
        target[..., channel] = source[..., channel]


def for_kernels(tile: Array) -> Array:
    """The tile without alpha, with contiguous rows, as uint8, uint16 or float32."""
    native = tile.dtype.newbyteorder("=")
    if tile.dtype in _KERNEL_TYPES and tile.shape[-1] != 4 and _has_rows(tile):
        ready = tile.view()
    else:
        shape = (*tile.shape[:-1], min(tile.shape[-1], 3))
        ready = np.empty(shape, native if native in _KERNEL_TYPES else np.float32)
        copy_channels(tile, ready)
    ready.flags.writeable = False  # to numba another type, so settle on one
    return ready


def exceeds(tile: Array, limit: float) -> bool:
    return any(
        _count_above(plane, np.float32(limit)) for plane in tile.reshape(-1, *tile.shape[-3:])
    )


def loading(scale: Scale) -> tuple[Formula, Array | np.float32]:
    """The formula that loads a pixel, and its last argument."""
    if isinstance(scale, np.ndarray):
        return _look_up, scale
    return _as_stored if scale == 1 else load, np.float32(scale)


def unpack(tile: Array, scale: Scale) -> Array:
    """Three float32 planes."""
    planes = np.empty((3, *tile.shape[:2]), np.float32)
    loader, meaning = loading(scale)
    _unpacker(loader)(tile, meaning, planes)
    return planes


def can_pack(tile: Array) -> bool:
    """Whether kernels can write three channels straight into this tile."""
    return tile.dtype in _KERNEL_TYPES and _has_rows(tile)


def stream(
    tile: Array, scale: Scale, formulas: Sequence[Formula], constants: Array, out: Array
) -> None:
    """From a tile through up to three formulas to a float32 tile, with no planes between them.

    Faster than the stages apart, but compiled anew for each dtype.
    """
    loader, meaning = loading(scale)
    _streamer(loader, *formulas)(tile, meaning, constants, out)


def pack(planes: Array, core: tuple[slice, ...], white: float, tile: Array) -> None:
    """Store the core of some planes, times `white`, in a tile; integers are rounded and clipped."""
    if len(planes) == 3 and can_pack(tile):
        planes = np.ascontiguousarray(planes, np.float32)
        _pack(planes, core[0].start, core[1].start, np.float32(white), tile)
        return
    for channel, plane in enumerate(planes):
        values = plane[core] if white == 1 else plane[core] * np.float64(white)
        if tile.dtype.kind != "f" and values.dtype.kind == "f":
            values = np.floor(np.clip(np.nan_to_num(values), 0, white) + 0.5)
        tile[..., channel] = values
