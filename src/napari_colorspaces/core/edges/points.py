"""Choosing edge points from a gradient."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import PER_PLANE, SIGMA, VIEWS, Flag, Number
from napari_colorspaces.core.declaration.products import MASK
from napari_colorspaces.core.edges.gradient import SPACE, Differ, Differences
from napari_colorspaces.core.edges.thinning import thinned
from napari_colorspaces.core.engine.blocks import Block, Job, showing
from napari_colorspaces.core.engine.joining import Patches
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Plane, Source
from napari_colorspaces.core.kernels.arithmetic import smaller
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import onward, row
from napari_colorspaces.core.spaces.literature import LEE_COK
from napari_colorspaces.core.spaces.registry import SPACES

# A positive float's bits sort as it does, so their upper half bins any range of magnitudes.
_SHIFT = 15
_FINITE_BINS = int(np.float32(np.inf).view(np.int32)) >> _SHIFT

Strength = Callable[[Block], Array]


class _Cut(NamedTuple):
    """Edge points are stronger than `level`, or as strong and no later than pixel `last`."""

    level: float
    last: int = -1


class _Weakest(NamedTuple):
    """The strongest `needed` points of the bin in which the cut lies, strongest first."""

    needed: int
    levels: Array
    pixels: Array

    def joined(self, other: _Weakest) -> _Weakest:
        levels, pixels = np.r_[self.levels, other.levels], np.r_[self.pixels, other.pixels]
        needed = max(self.needed, other.needed)
        kept = np.lexsort([pixels, -levels])[:needed]
        return _Weakest(needed, levels[kept], pixels[kept])


def _bins(strength: Array) -> Array:
    """NaN, of either sign, falls in the one bin after the finite ones."""
    return np.asarray(np.minimum(strength.view(np.uint32) >> _SHIFT, _FINITE_BINS))


@kernel
def _count(bits: Array, top: int, bottom: int, left: int, right: int, counts: Array) -> None:
    for y in range(top, bottom):
        line = onward(row(bits, y), left)
        for x in range(right - left):
            counts[np.uintp(smaller(np.int64(line[x]) >> _SHIFT, _FINITE_BINS))] += 1


def _histogram(strength: Strength, blocks: Iterable[Block]) -> Array:
    counts = np.zeros(_FINITE_BINS + 1, np.int64)
    for block in blocks:
        rows, columns = block.core
        _count(
            strength(block).view(np.uint32),
            rows.start,
            rows.stop,
            columns.start,
            columns.stop,
            counts,
        )
    return counts


def _pixel_numbers(image: Source, block: Block, chosen: Array) -> Array:
    """The places in the whole image, in C order, of the chosen pixels of a block."""
    rows, columns = np.nonzero(chosen)
    top, left = (span.start for span in block.region[-2:])
    return np.asarray(np.ravel_multi_index((*block.plane, rows + top, columns + left), image.shape))


def _otsu(counts: Array, least: float) -> _Cut:
    (used,) = np.nonzero(counts[:-1])
    if len(used) < 2:
        return _Cut(math.inf)
    tops = (((used + 1) << _SHIFT) - 1).astype(np.int32).view(np.float32)
    # As scikit-image computes it, with float32 counts; its import would take longer than all else.
    weights = counts[used].astype(np.float32)
    sums = weights * tops.astype(float)
    below, above = np.cumsum(weights)[:-1], np.cumsum(weights[::-1])[-2::-1]
    gaps = np.cumsum(sums)[:-1] / below - np.cumsum(sums[::-1])[-2::-1] / above
    return _Cut(max(float(tops[np.argmax(below * above * gaps**2)]), least))


def _strongest(
    image: Source,
    strength: Strength,
    reach: int,
    count: int | None,
    fraction: float,
    per_plane: bool,
) -> Callable[[Plane], _Cut]:
    """The exact cut, in two passes: one finds its bin, and one sorts that bin."""
    pixels = math.prod(image.full_shape[-2:] if per_plane else image.full_shape)

    def bin_of_cut(counts: Array) -> tuple[int, int]:
        # A preview sees only some of the pixels, and so should keep only that share of `count`.
        wanted = (
            fraction * counts[:-1].sum()
            if count is None
            else count * (counts.sum() / max(pixels, 1))
        )
        stronger = np.r_[0, np.cumsum(counts[-2:0:-1])]  # bin 0 is no edge
        needed = min(round(wanted), int(stronger[-1]))
        full = max(int(np.searchsorted(stronger, needed)) - 1, 0)
        return _FINITE_BINS - 1 - full, needed - int(stronger[full])

    bins = image.gather_planes(
        partial(_histogram, strength), finish=bin_of_cut, per_plane=per_plane, reach=reach
    )

    def candidates(blocks: Iterable[Block]) -> _Weakest:
        found = _Weakest(0, np.empty(0, np.float32), np.empty(0, np.int64))
        for block in blocks:
            (index, needed), values = bins(block.plane), strength(block)
            chosen = np.zeros(block.shape, bool)
            chosen[block.core] = _bins(values[block.core]) == index
            found = found.joined(
                _Weakest(needed, values[chosen], _pixel_numbers(image, block, chosen))
            )
        return found

    def cut(found: _Weakest) -> _Cut:
        return (
            _Cut(float(found.levels[-1]), int(found.pixels[-1]))
            if len(found.levels)
            else _Cut(math.inf)
        )

    return image.gather_planes(
        candidates, _Weakest.joined, finish=cut, per_plane=per_plane, reach=reach
    )


def _strengths(
    image: Source, gradient: Differ, thin: bool, again: bool
) -> tuple[Strength, Strength, int]:
    """A block's magnitude; that on ridges alone, if it is to be `thin`; and their reach."""

    def magnitude(block: Block) -> Array:
        return np.asarray(gradient(block, with_direction=False)[0])

    def ridges(block: Block, off: float = 0) -> Array:
        sizes, directions = gradient(block)
        return thinned(sizes, directions, off)

    if not (again and image.at_once):
        return magnitude, ridges if thin else magnitude, gradient.reach + thin
    # Kept for the second pass, and negative off the ridges.
    job = Job(partial(ridges, off=-1) if thin else magnitude, gradient.reach + thin, scratch=12)
    kept = image.stage(job, np.float32)
    return (
        lambda block: np.abs(block.of(kept).stored[..., 0]),
        lambda block: np.maximum(block.of(kept).stored[..., 0], 0),
        0,
    )


@operator(MASK, "Edges", references=(LEE_COK,))
def edges(
    image: Source,
    *,
    space: Annotated[str, SPACE] = "lab",
    sigma: Annotated[float, SIGMA] = 1.0,
    threshold: Annotated[
        float | None,
        Number(
            "Keep the points whose gradient is above this, in the space's units per pixel.",
            0,
            usual=(0, 20),
            start=3,
        ),
    ] = None,
    count: Annotated[
        int | None,
        Number(
            "Keep this many of the strongest points.",
            0,
            integer=True,
            usual=(0, 100_000),
            start=10_000,
        ),
    ] = None,
    fraction: Annotated[
        float | None,
        Number(
            "Keep the strongest points, up to this share of all pixels.",
            0,
            1,
            usual=(0, 0.3),
            start=0.05,
        ),
    ] = None,
    thin: Annotated[bool, Flag("Keep only the ridge of each edge, one pixel wide.")] = True,
    hysteresis: Annotated[
        float | None,
        Number(
            "Follow each edge on while it stays above this share of the threshold.",
            0,
            1,
            start=0.5,
        ),
    ] = None,
    per_plane: Annotated[bool, PER_PLANE] = False,
    views: Annotated[Sequence[Raster], VIEWS] = (),
    how: Differences,
) -> Job:
    """Mark the points where color changes fastest.

    Give a threshold, a count or a fraction; with none, Otsu's method chooses the threshold.

    Examples
    --------
    >>> step = np.uint8([[[255, 0, 0]] * 2 + [[0, 130, 0]] * 2])  # of equal luminance
    >>> cs.edges(step, sigma=0)
    array([[False,  True, False, False]])
    """
    given = {"threshold": threshold, "count": count, "fraction": fraction}
    if len(named := [name for name, value in given.items() if value is not None]) > 1:
        raise ValueError(
            f"Give only one of threshold, count and fraction, not {' and '.join(named)}."
        )
    magnitude, strength, reach = _strengths(
        image, Differ(space, sigma, how, views), thin, threshold is None
    )
    if not named:
        # Smoothing beside transparent pixels leaves rounding errors, which are no edges.
        has_alpha = any(each.channels == 4 for each in (image.raster, *views))
        least = 1e-6 * max(high for _, high in SPACES[space].ranges) * has_alpha
        cuts = image.gather_planes(
            partial(_histogram, magnitude),
            finish=partial(_otsu, least=least),
            per_plane=per_plane,
            reach=reach,
        )
    elif threshold is None:
        cuts = _strongest(image, strength, reach, count, fraction or 0, per_plane)

    def compute(block: Block) -> Array:
        cut = cuts(block.plane) if threshold is None else _Cut(threshold)
        values = strength(block)
        marked: Array = values > cut.level
        if cut.last >= 0 and (tied := values == cut.level).any():
            marked[tied] = _pixel_numbers(image, block, tied) <= cut.last
        if hysteresis is None or not math.isfinite(cut.level):
            return marked
        return np.asarray(2 * marked.view(np.uint8) | (~marked & (values > hysteresis * cut.level)))

    job = Job(compute, reach)
    if hysteresis is None:
        return job
    graded = image.stage(job, np.uint8)  # 2 for a strong point, and 1 for a weak one
    return showing(Patches(image, graded, by_value=False).where(lambda _, peaks: peaks == 2))
