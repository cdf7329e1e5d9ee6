"""Keys for colors of any dtype, in any order: their ranks within a block.

The pixels are sorted by as many bits of their levels as fit beside their index in 64, and those
that this leaves undecided are then sorted by all levels.
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import channels, larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import row, vectorize
from napari_colorspaces.core.morphology.orders import HIGHEST, LOWEST, Decoder, Level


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
def _rank(ordered: Array, bits: int, colors: Array, ranks: Array, undecided: Array) -> int:
    """Rank the pixels, and list the places where the sort left two different colors tied."""
    mask, count, previous = (1 << bits) - 1, 0, ordered[0]
    for place in range(ordered.size):
        current = ordered[place]
        i, j = np.uint64(current & mask), np.uint64(previous & mask)
        ranks[i] = place + 1
        differ = (
            (colors[i, 0] ^ colors[j, 0])
            | (colors[i, 1] ^ colors[j, 1])
            | (colors[i, 2] ^ colors[j, 2])
        )
        undecided[count] = place
        count += (differ != 0) & ((current ^ previous) <= mask)
        previous = current
    return count


@kernel
def _pick(
    colors: Array, ordered: Array, mask: int, keys: Array, top: int, left: int, tile: Array
) -> None:
    for y in range(tile.shape[0]):
        source, stored = keys[top + y][left:], row(tile, y)
        for x in range(tile.shape[1]):
            i = np.uint64(ordered[np.uint64(source[x] - 1)] & mask)
            stored[3 * x], stored[3 * x + 1], stored[3 * x + 2] = (
                colors[i, 0],
                colors[i, 1],
                colors[i, 2],
            )


def rank_keys(stored: Array, order: list[Level], scale: float) -> tuple[Array, Decoder, bool]:
    """int32 keys of (planes, rows, columns, channels) pixels, and whether any of them is NaN."""
    colors = np.array(stored[..., :3], stored.dtype.newbyteorder("="), order="C").reshape(-1, 3)
    raw = colors.view(f"u{colors.itemsize}")
    rgb = np.empty((3, len(colors)), np.int32)
    nans = _round(
        (colors.astype(np.float32) if colors.dtype == np.float16 else colors).ravel(), scale, rgb
    )
    bits = len(colors).bit_length()
    ordered, free = np.zeros(len(colors), np.int64), 63 - bits
    for level in order:
        if kept := min(level.bits, free):
            level.append(rgb, ordered, kept)
            free -= kept
    ordered <<= bits
    ordered |= np.arange(len(colors))
    ordered.sort()
    ranks, undecided = np.empty((2, len(colors) + 1), np.int32)
    if count := _rank(ordered, bits, raw, ranks, undecided):
        tied = np.unique(ordered[undecided[:count]] >> bits)
        starts, stops = np.searchsorted(ordered, [tied << bits, (tied << bits) | (1 << bits) - 1])
        sizes = stops - starts
        places = np.arange(sizes.sum()) + np.repeat(starts - np.cumsum(sizes) + sizes, sizes)
        pixels = ordered[places] & (1 << bits) - 1
        exact = [level.of(np.ascontiguousarray(rgb[:, pixels])) for level in order]
        ranked = np.lexsort([*colors[pixels].T[::-1], *exact[::-1]])
        ordered[places], ranks[pixels[ranked]] = ordered[places][ranked], places + 1

    def decode(keys: Array, top: int, left: int, tile: Array) -> None:
        _pick(raw, ordered, (1 << bits) - 1, keys, top, left, tile.view(raw.dtype))

    return ranks[:-1].reshape(stored.shape[:-1]), decode, nans > 0
