"""Reconstruction: a marker grown as far as the keys above it allow."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.morphology.extrema import top_of


@kernel
def _flood(marker: Array, mask: Array, before: Array, queue: Array, queued: Array) -> None:
    """Vincent's hybrid reconstruction, on flat arrays with a border where the mask is 0.

    `before` holds the distances back to the neighbors that precede a pixel.
    """
    head = waiting = 0
    for sign in (1, -1):
        for step in range(marker.size):
            at = step if sign == 1 else marker.size - 1 - step
            if not mask[at]:
                continue
            value = marker[at]
            for distance in before:
                value = max(value, marker[at - sign * distance])
            marker[at] = value = min(value, mask[at])
            for distance in before if sign == -1 else before[:0]:
                if marker[at + distance] < min(value, mask[at + distance]) and not queued[at]:
                    queue[waiting], queued[at] = at, True
                    waiting += 1
    while waiting:
        at = queue[head]
        head, waiting, queued[at] = (head + 1) % queue.size, waiting - 1, False
        for distance in before:
            for other in (at - distance, at + distance):
                value = min(marker[at], mask[other])
                if marker[other] < value:
                    marker[other] = value
                    if not queued[other]:
                        queue[(head + waiting) % queue.size], queued[other] = other, True
                        waiting += 1


def reconstruct(marker: Array, keys: Array, absent: Array | None, upward: bool) -> Array:
    """Grow a marker under the keys, through corners too; or else shrink it above them."""
    flip = 0 if upward else top_of(keys.dtype)
    border = [(1, 1) if len(keys) > 1 else (0, 0), (1, 1), (1, 1)]
    mask = np.pad(keys ^ flip if absent is None else np.where(absent, 0, keys ^ flip), border)
    grown = np.minimum(np.pad(marker ^ flip, border), mask)
    steps = np.argwhere(np.ones([1 + sum(sides) for sides in border])) - [
        side for side, _ in border
    ]
    distances = steps @ (np.array(mask.strides) // mask.itemsize)
    queue, queued = np.empty(mask.size, np.int64), np.zeros(mask.size, bool)
    _flood(grown.ravel(), mask.ravel(), distances[distances > 0], queue, queued)
    inner = tuple(
        slice(side, side + size) for (side, _), size in zip(border, keys.shape, strict=True)
    )
    return np.asarray(grown[inner] ^ flip)
