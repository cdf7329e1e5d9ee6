"""Keys for colors of any dtype, in any order, that hold within one block.

A key is as many bits of the levels as fit beside the index of a pixel that has the color. Few
colors differ yet agree in all those bits. They are sorted by all levels, and get indices in order.
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import channels, larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import row, vectorize
from napari_colorspaces.core.morphology.orders import HIGHEST, LOWEST, Decoder, Level

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # Knuth's multiplier, which spreads keys over a table


@kernel
def _round(colors: Array, scale: Scalar, rgb: Array) -> int:
    """Returns the number of NaNs."""
    vectorize()
    (red, green, blue), nans = channels(rgb), 0
    for i in range(red.size):
        r, g, b = colors[3 * i] * scale, colors[3 * i + 1] * scale, colors[3 * i + 2] * scale
        nans += np.isnan(r + g + b)
        red[i], green[i], blue[i] = _bounded(r), _bounded(g), _bounded(b)
    return nans


@formula
def _bounded(value: Scalar) -> Scalar:
    return np.int32(np.rint(smaller(larger(np.float64(LOWEST), value), np.float64(HIGHEST))))


@kernel
def _index(keys: Array, bits: int, colors: Array, table: Array, shift: int, tied: Array) -> int:
    """Append to each key the index of the first like it, and mark that if their colors differ."""
    ties, last = 0, np.uint64(table.size - 1)
    for i in range(keys.size):
        head = keys[i]
        at = np.uint64(head) * _GOLDEN >> np.uint64(shift)
        while table[at] and keys[np.uint64(table[at] - 1)] >> bits != head:
            at = (at + np.uint64(1)) & last
        if table[at]:
            j = np.uint64(table[at] - 1)
            if (colors[i, 0], colors[i, 1], colors[i, 2]) != (
                colors[j, 0],
                colors[j, 1],
                colors[j, 2],
            ):
                tied[table[at]], ties = True, ties + 1
        else:
            table[at] = i + 1
        keys[i] = head << bits | table[at]
    return ties


@kernel
def _pick(colors: Array, mask: int, keys: Array, top: int, left: int, tile: Array) -> None:
    for y in range(tile.shape[0]):
        source, stored = keys[top + y][left:], row(tile, y)
        for x in range(tile.shape[1]):
            i = np.uint64((source[x] & mask) - 1)
            stored[3 * x], stored[3 * x + 1], stored[3 * x + 2] = (
                colors[i, 0],
                colors[i, 1],
                colors[i, 2],
            )


def rank_keys(stored: Array, order: list[Level], scale: float) -> tuple[Array, Decoder, bool]:
    """int64 keys of (planes, rows, columns, channels) pixels, and whether any of them is NaN."""
    colors = np.array(stored[..., :3], stored.dtype.newbyteorder("="), order="C").reshape(-1, 3)
    rgb = np.empty((3, len(colors)), np.int32)
    nans = _round(
        (colors.astype(np.float32) if colors.dtype == np.float16 else colors).ravel(), scale, rgb
    )
    bits, raw = (2 * len(colors) + 1).bit_length(), f"u{colors.itemsize}"
    keys, free, mask = np.zeros(len(colors), np.int64), 63 - bits, (1 << bits) - 1
    for level in order:
        if kept := min(level.bits, free):
            level.append(rgb, keys, kept)
            free -= kept
    table, tied = np.zeros(2 << bits, np.uint32), np.zeros(len(colors) + 1, bool)
    if _index(keys, bits, colors.view(raw), table, 63 - bits, tied):
        (pixels,) = np.nonzero(tied[keys & mask])
        exact = [level.of(np.ascontiguousarray(rgb[:, pixels])) for level in order]
        pixels = pixels[np.lexsort([*colors[pixels].T[::-1], *exact[::-1]])]
        keys[pixels] = keys[pixels] & ~mask | np.arange(len(pixels)) + len(colors) + 1
        colors = np.concatenate([colors, colors[pixels]])

    def decode(keys: Array, top: int, left: int, tile: Array) -> None:
        _pick(colors.view(raw), mask, keys, top, left, tile.view(raw))

    return keys.reshape(stored.shape[:-1]), decode, nans > 0
