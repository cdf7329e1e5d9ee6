"""Percentiles of weighted sizes, and their bootstrap intervals."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from napari_colorspaces.core.arrays import Array

PERCENTS = (5, 10, 16, 25, 50, 75, 84, 90, 95)
RESAMPLES = 1000
_BINS = 200


def percentiles(sizes: Array, weights: Array, percents: ArrayLike) -> Array:
    """The least size that has so much of the weight at or below it.

    Where that is just so much, it is halfway to the next size, as for an ordinary median.
    """
    order = np.argsort(sizes)
    shares, wanted = np.cumsum(weights[order]) / weights.sum(), np.divide(percents, 100)
    ends = np.searchsorted(shares, [wanted - 1e-12, wanted + 1e-12])
    result: Array = sizes[order[np.minimum(ends, len(sizes) - 1)]].mean(axis=0)
    return result


def bootstrap(sizes: Array, weights: Array, percents: ArrayLike) -> Array:
    """The low and the high ends of the percentiles' 95% intervals, from resampling the grains.

    Beyond `_BINS` grains, neighbors in size are drawn as one bin, so that a million cost little
    more than a thousand. The seed is fixed: the same grains give the same interval.
    """
    order = np.argsort(sizes, kind="stable")
    weights = weights[order] / weights.sum()
    cuts = np.arange(_BINS) / _BINS
    starts = np.union1d((cuts * len(sizes)).astype(int), np.searchsorted(weights.cumsum(), cuts))
    held = np.add.reduceat(weights, starts)
    # So many equal grains would vary as much as a bin's unequal ones (Kish's effective number).
    grains = held**2 / np.add.reduceat(weights**2, starts)
    draws = np.random.default_rng(0).multinomial(
        round(grains.sum()), grains / grains.sum(), RESAMPLES
    )
    drawn = draws * (held / grains)
    drawn /= drawn.sum(axis=1, keepdims=True)
    below, wanted = drawn.cumsum(axis=1), np.divide(percents, 100)
    bins = (below[:, :, None] < wanted).sum(axis=1)
    rows = np.arange(RESAMPLES)[:, None]
    # Each resample's percentile, as a place on the sample's own cumulative curve.
    beyond = ((below[rows, bins] - wanted) / drawn[rows, bins]).clip(1e-6, 1 - 1e-6)
    places = held.cumsum()[bins] - beyond * held[bins]
    ends = np.percentile(places, (2.5, 97.5), axis=0, method="nearest")
    return percentiles(sizes[order], weights, 100 * ends)
