"""Operators on the luminance histogram: equalization and stretching."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, TypeVar

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import PER_PLANE, Aligned, Interval, Number
from napari_colorspaces.core.declaration.products import FITTED_COLOR
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.relighting import Brightening, relight, relight_by_table
from napari_colorspaces.core.kernels.arithmetic import level_of
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import row, vectorize
from napari_colorspaces.core.kernels.packing import load
from napari_colorspaces.core.spaces.geometry import average
from napari_colorspaces.core.spaces.registry import Weights, shares

_MASK = Aligned("Take the histogram from these pixels only; all pixels are changed.", "labels")
_FEWEST_BINS = 2**18
Made = TypeVar("Made")


@lru_cache(16)
def _top_bin(is_8_bit: bool, weights: Weights) -> int:
    """The bin of white. Where it can be, each 8-bit luminance is the center of a bin."""
    fractions = [Fraction(share).limit_denominator(10**6) for share in shares(weights)]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    if denominator > 5000:  # beyond that of BT.709, float32 no longer tells the bins apart
        return _FEWEST_BINS
    exact = 255 * denominator
    return exact if is_8_bit else exact * math.ceil(_FEWEST_BINS / exact)


@kernel
def _count(
    tile: Array, white: Scalar, weights: Array, chosen: Array, bins: Array, counts: Array
) -> None:
    """The last entry of `counts` takes the NaNs, and what a non-empty `chosen` leaves out."""
    vectorize()
    top, spare = np.float32(counts.size - 2), np.int32(counts.size - 1)
    for y in range(tile.shape[0]):
        stored = row(tile, y)
        for x in range(bins.size):
            luminance = average(weights, *load(stored, x, white))
            bins[x] = spare if np.isnan(luminance) else level_of(luminance * top, top)
        for x in range(bins.size if chosen.size else 0):
            bins[x] = bins[x] if chosen[y, x] else spare
        for x in range(bins.size):
            counts[bins[x]] += 1


@kernel
def _accumulate(counts: Array, cumulative: Array) -> None:
    """`np.cumsum`, which takes four times as long, and so most of a small image's time."""
    total = np.uint64(0)
    for at in range(cumulative.size):
        total += counts[at]
        cumulative[at] = total


@kernel
def _shares(cumulative: Array, out: Array) -> None:
    vectorize()
    for at in range(out.size):
        out[at] = np.float32(cumulative[at]) / np.float32(cumulative[cumulative.size - 1])


def _from_histogram(
    image: Source,
    how: Brightening,
    mask: Raster | None,
    per_plane: bool,
    finish: Callable[[Array], Made],
) -> Callable[[tuple[int, ...]], Made]:
    """For each plane, what `finish` makes of the cumulative histogram of luminance."""
    lightness = how.levels() if how.method == "lightness" else None
    is_8_bit = image.dtype.kind == "u" and image.white == 255
    weights, top = how.shares, _FEWEST_BINS if lightness else _top_bin(is_8_bit, how.weights)
    dtype = np.uint32 if math.prod(image.shape) < 2**32 else np.uint64

    def histogram(blocks: Iterable[Block]) -> Array:
        counts = np.zeros(top + 2, dtype)
        for block in blocks:
            chosen = np.empty((0, 0), bool)
            if mask or image.raster.channels == 4:
                chosen = np.ascontiguousarray(block.counted(mask))
            seen = block.holding(np.dstack([lightness(block)] * 3)) if lightness else block
            bins = np.empty(block.shape[1], np.uint32)
            _count(seen.pixels, np.float32(seen.white), weights, chosen, bins, counts)
        return counts

    def checked(counts: Array) -> Made:
        cumulative = np.empty(len(counts) - 1, dtype)
        _accumulate(counts, cumulative)
        if mask and not per_plane and not cumulative[-1]:
            raise ValueError("mask marks no pixel; mark the pixels to take the histogram from.")
        return finish(cumulative)

    return image.gather_planes(histogram, finish=checked, per_plane=per_plane, scratch=STREAMING)


@operator(FITTED_COLOR, "Enhance")
def equalize(
    image: Source,
    *,
    levels: Annotated[
        int | None,
        Number(
            "Equalize in only this many levels, as 8-bit tools do with 256. It loses shadow "
            "detail.",
            2,
            65536,
            integer=True,
            usual=(2, 1024),
            start=256,
            rare=True,
        ),
    ] = None,
    mask: Annotated[Raster | None, _MASK] = None,
    per_plane: Annotated[bool, PER_PLANE] = False,
    how: Brightening,
) -> Job:
    """Spread luminance evenly from black to white, keeping every hue.

    A pixel's new luminance is the fraction of pixels that are no brighter. Black stays black.

    Examples
    --------
    >>> cs.equalize(np.uint8([[[10, 10, 10], [20, 20, 20], [30, 30, 30]]]))[0, :, 0]
    array([ 85, 170, 255], dtype=uint8)
    """

    def table(cumulative: Array) -> Array:
        if not cumulative[-1]:
            return np.full(2, np.nan, np.float32)  # no target, so no change
        targets = np.empty(len(cumulative), np.float32)
        _shares(cumulative, targets)
        if levels:
            top = len(cumulative) - 1
            coarse = np.minimum(np.arange(top + 1) * levels // top, levels - 1)
            last = np.searchsorted(coarse, np.arange(levels), "right") - 1
            raised = np.rint((levels - 1) * (cumulative[last] / cumulative[-1]))
            factors = np.r_[0, raised[1:] / np.arange(1, levels)]
            targets[:] = np.linspace(0, 1, top + 1) * factors[coarse]
        targets[0] = 0
        return np.asarray(targets)

    return relight_by_table(_from_histogram(image, how, mask, per_plane, table), how)


@operator(FITTED_COLOR, "Enhance")
def stretch(
    image: Source,
    *,
    percentiles: Annotated[
        tuple[float, float],
        Interval(
            "The luminances that become black and white; 0 and 100 are the extremes.",
            0,
            100,
            unit="%",
        ),
    ] = (0.5, 99.5),
    mask: Annotated[Raster | None, _MASK] = None,
    per_plane: Annotated[bool, PER_PLANE] = False,
    how: Brightening,
) -> Job:
    """Stretch luminance linearly, so that it spans black to white.

    Examples
    --------
    >>> cs.stretch(np.uint8([[[50] * 3, [60] * 3, [100] * 3]]), percentiles=(0, 100))[0, :, 0]
    array([  0,  51, 255], dtype=uint8)
    """

    def ends(cumulative: Array) -> tuple[float, float]:
        ranks = np.array(percentiles) / 100 * (int(cumulative[-1]) - 1)
        below, above = np.searchsorted(cumulative, [np.floor(ranks), np.ceil(ranks)], "right")
        low, high = ((below + ranks % 1 * (above - below)) / (len(cumulative) - 1)).tolist()
        return (low, high) if high > low and cumulative[-1] else (0.0, 1.0)

    ranges = _from_histogram(image, how, mask, per_plane, ends)

    def target(y: Array, block: Block) -> Array:
        low, high = ranges(block.plane)
        return np.asarray((y - low) * (1 / (high - low)))

    return relight(target, how)
