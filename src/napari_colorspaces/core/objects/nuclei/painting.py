"""Outlines as labels, painted from the best one down."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import larger, smaller
from napari_colorspaces.core.kernels.compiler import formula, kernel
from napari_colorspaces.core.kernels.intrinsics import onward, row
from napari_colorspaces.core.objects.nuclei.outlines import RAYS

_OVERLAP = 0.25  # the most of an outline that better ones may cover


@formula
def _spans(
    ys: Array, xs: Array, seed: Array, shape: tuple[int, int], starts: Array, stops: Array
) -> tuple[int, int]:
    """Where each row enters and leaves a polygon. Gives the range of the rows."""
    low = high = ys[0]
    for ray in range(RAYS):
        low, high = smaller(low, ys[ray]), larger(high, ys[ray])
    top = max(seed[0] + int(np.ceil(low)), 0)
    bottom = min(seed[0] + int(np.ceil(high)), shape[0])
    for y in range(top, bottom):
        starts[y], stops[y] = shape[1], 0
    for ray in range(RAYS):
        y0, x0, y1, x1 = ys[ray - 1], xs[ray - 1], ys[ray], xs[ray]
        first = max(seed[0] + int(np.ceil(smaller(y0, y1))), top)
        for y in range(first, min(seed[0] + int(np.ceil(larger(y0, y1))), bottom)):
            x = seed[1] + int(np.ceil(x0 + (x1 - x0) * (y - seed[0] - y0) / (y1 - y0)))
            starts[y], stops[y] = min(starts[y], max(x, 0)), max(stops[y], min(x, shape[1]))
    return top, bottom


@kernel
def _paint(
    seeds: Array, corners: Array, overlap: float, spans: Array, out: Array, kept: Array
) -> None:
    starts, stops = spans[0], spans[1]
    for at in range(len(seeds)):
        top, bottom = _spans(corners[at, 0], corners[at, 1], seeds[at], out.shape, starts, stops)
        area = taken = 0
        for y in range(top, bottom):
            line = onward(row(out, y), starts[y])
            for x in range(stops[y] - starts[y]):
                area, taken = area + 1, taken + (line[x] != 0)
        kept[at] = taken <= overlap * area
        for y in range(top, bottom if kept[at] else top):
            line = onward(row(out, y), starts[y])
            for x in range(stops[y] - starts[y]):
                line[x] = line[x] if line[x] else at + 1


def _painting(
    shape: tuple[int, ...], seeds: Array, corners: Array, overlap: float
) -> tuple[Array, Array]:
    out, kept = np.zeros(shape, np.int32), np.empty(len(seeds), bool)
    _paint(seeds, corners, overlap, np.empty((2, shape[0]), np.int64), out, kept)
    return out, kept


def winners(
    shape: tuple[int, ...], seeds: Array, corners: Array, weights: Array
) -> tuple[Array, Array]:
    """Which outlines are not much covered by earlier winners, and their corners.

    Those are a weighted mean with the like outlines that lost to them, which steadies them.
    """
    labels, won = _painting(shape, seeds, corners, _OVERLAP)
    centers = np.clip(seeds + np.rint(corners.mean(axis=2)).astype(int), 0, np.subtract(shape, 1))
    owners = np.where(won, np.arange(len(seeds)), labels[tuple(centers.T)] - 1)
    order = np.argsort(owners, kind="stable")[np.count_nonzero(owners < 0) :]
    owners, own = owners[order], corners[order]
    shifts = own - corners[owners] + (seeds[order] - seeds[owners]).astype(np.float32)[..., None]
    unlike = np.einsum("ijk,ijk->i", shifts, shifts) / (RAYS * own.var(axis=2).sum(axis=1))
    weights = weights[order] * np.exp(-2 * unlike)
    firsts = np.searchsorted(owners, np.flatnonzero(won))
    moves = np.add.reduceat(shifts * weights[:, None, None], firsts)
    return won, corners[won] + moves / np.add.reduceat(weights, firsts)[:, None, None]


def painted(shape: tuple[int, ...], seeds: Array, corners: Array) -> Array:
    """The outlines' numbers, from 1. Where they overlap, the earlier one has the pixel."""
    return _painting(shape, seeds, corners, 1.0)[0]
