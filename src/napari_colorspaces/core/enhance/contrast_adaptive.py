"""Contrast-limited adaptive histogram equalization (CLAHE) of luminance.

Written here because scikit-image’s needs whole planes and rounds luminance to its bins.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.declaration.products import FITTED_COLOR
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.relighting import Brightening, relight
from napari_colorspaces.core.kernels.arithmetic import larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import fma
from napari_colorspaces.core.spaces.literature import PIZER

_BINS = 256


@formula
def _place(y: Scalar) -> tuple[Scalar, Scalar]:
    """A luminance's bin, and how far into the bin it lies."""
    position = smaller(larger(0.0, y), 1.0) * np.float32(_BINS)
    index = smaller(np.int32(position), _BINS - 1)
    return np.uint32(index), position - np.float32(index)


@kernel
def _count(luminance: Array, rows: Array, columns: Array, counts: Array) -> None:
    for y in range(luminance.shape[0]):
        for x in range(luminance.shape[1]):
            if not np.isnan(luminance[y, x]):
                counts[int(rows[y]), int(columns[x]), _place(luminance[y, x])[0]] += 1


@formula
def _between(position: Scalar, tiles: int) -> tuple[int, int, Scalar]:
    """The tiles whose centers lie either side of a position, and the share of the second."""
    centered = min(max(position - 0.5, 0.0), tiles - 1)
    first = int(centered)
    return first, min(first + 1, tiles - 1), np.float32(centered - first)


@formula
def _blend(a: Scalar, b: Scalar, share: Scalar) -> Scalar:
    return fma(share, b - a, a)


@kernel
def _equalize(luminance: Array, rows: Array, columns: Array, curves: Array, out: Array) -> None:
    for y in range(luminance.shape[0]):
        top, bottom, down = _between(rows[y], curves.shape[0])
        upper, lower = curves[top], curves[bottom]
        for x in range(luminance.shape[1]):
            left, right, across = _between(columns[x], curves.shape[1])
            at, into = _place(luminance[y, x])
            start = _blend(
                _blend(upper[left, at], upper[right, at], across),
                _blend(lower[left, at], lower[right, at], across),
                down,
            )
            at += 1
            end = _blend(
                _blend(upper[left, at], upper[right, at], across),
                _blend(lower[left, at], lower[right, at], across),
                down,
            )
            out[y, x] = _blend(start, end, into)


@operator(FITTED_COLOR, "Enhance", title="Equalize locally (CLAHE)", references=(PIZER,))
def equalize_adaptive(
    image: Source,
    *,
    tiles: Annotated[
        int,
        Number(
            "Tiles along each side, each with a curve of its own.",
            1,
            64,
            integer=True,
            usual=(1, 32),
        ),
    ] = 8,
    clip_limit: Annotated[
        float,
        Number(
            "The largest share of a tile that one of 256 bins may hold; more gives more "
            "contrast, and 0 changes nothing.",
            0,
            1,
            usual=(0, 0.05),
        ),
    ] = 0.01,
    how: Brightening,
) -> Job:
    """Equalize luminance in each part of a plane, with a limit on the contrast gained.

    Examples
    --------
    >>> ramp = np.arange(100, 116, dtype=np.uint8).repeat(3).reshape(1, 16, 3)
    >>> int(np.ptp(cs.equalize_adaptive(ramp, tiles=1)))
    51
    """
    levels = how.levels()
    grid = [max(1, min(tiles, size)) for size in image.full_shape[-2:]]

    def positions(block: Block) -> list[Array]:
        """Where the block's rows and columns lie, counted in tiles."""
        axes = zip(block.region[-2:], grid, image.shape[-2:], strict=True)
        return [(np.arange(s.start, s.stop) + 0.5) * (n / size) for s, n, size in axes]

    def histograms(blocks: Iterable[Block]) -> Array:
        counts = np.zeros((*grid, _BINS), np.int64)
        for block in blocks:
            _count(np.where(block.counted(), levels(block), np.nan), *positions(block), counts)
        return counts

    def curves(counts: Array) -> Array:
        kept = np.minimum(counts / np.maximum(counts.sum(-1, keepdims=True), 1), clip_limit)
        kept += (1 - kept.sum(-1, keepdims=True)) / _BINS
        return np.pad(np.cumsum(kept, -1), ((0, 0), (0, 0), (1, 0))).astype(np.float32)

    curves_of = image.gather_planes(histograms, finish=curves, per_plane=True)

    def target(y: Array, block: Block) -> Array:
        out = np.empty_like(y)
        _equalize(y, *positions(block), curves_of(block.plane), out)
        return out

    return relight(target, how)
