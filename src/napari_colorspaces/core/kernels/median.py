"""The median filter on a float32 plane. Borders and NaN are treated as in `filters`."""

from __future__ import annotations

from functools import cache

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import larger, smaller
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.filters import known, padded
from napari_colorspaces.core.kernels.intrinsics import RUN, buffer, onward, row, vectorize


@cache
def _network(count: int) -> tuple[Array, int]:
    """The comparisons of Batcher's merge exchange sort that the middle value depends on.

    Each is the two lanes to read and the two to write; then comes the lane of the median. A swap
    in place would compile to masked stores, which are slow on AMD processors.
    """
    pairs = []
    top = 1 << (count - 1).bit_length() >> 1
    for p in (top >> shift for shift in range(top.bit_length())):
        q, r, distance = top, 0, p
        while distance:
            pairs += [(i, i + distance) for i in range(count - distance) if i & p == r]
            q, r, distance = q >> 1, p, q - p
    needed, kept = {count // 2}, []
    for pair in reversed(pairs):
        if needed.intersection(pair):
            needed.update(pair)
            kept.append(pair)
    lane, steps = list(range(count + 2)), []
    for low, high in reversed(kept):
        steps.append((lane[low], lane[high], *lane[count:]))
        lane[count], lane[count + 1], lane[low], lane[high] = steps[-1]
    return np.array(steps, np.intp).reshape(-1, 4), lane[count // 2]


@kernel
def _median(plane: Array, size: int, network: Array, last: int, lanes: Array, out: Array) -> None:
    vectorize()
    # A loop that wrote two rows of `lanes` at once would not vectorize.
    less, more = buffer(np.float32), buffer(np.float32)
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], RUN):
            result, count = onward(row(out, y), start), smaller(out.shape[1] - start, RUN)
            center = onward(row(plane, y + size // 2), start + size // 2)
            for at in range(size * size):
                source, lane = onward(row(plane, y + at // size), start + at % size), row(lanes, at)
                for x in range(count):
                    lane[x] = known(source[x], center[x])
            for step in range(len(network)):
                low, high = row(lanes, network[step, 0]), row(lanes, network[step, 1])
                first, second = row(lanes, network[step, 2]), row(lanes, network[step, 3])
                for x in range(RUN):
                    less[x], more[x] = smaller(low[x], high[x]), larger(low[x], high[x])
                for x in range(RUN):
                    first[x] = less[x]
                for x in range(RUN):
                    second[x] = more[x]
            middle = row(lanes, last)
            for x in range(count):
                result[x] = middle[x]


def median(plane: Array, size: int) -> Array:
    """The median of an odd square. A sorting network has no branches, so it vectorizes."""
    out, lanes = np.empty_like(plane), np.zeros((size * size + 2, RUN), np.float32)
    _median(padded(plane, size // 2), size, *_network(size * size), lanes, out)
    return out
