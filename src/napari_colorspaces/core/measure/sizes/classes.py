"""Folk and Ward's graphic measures, and the words that sedimentologists have for sizes."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from napari_colorspaces.core.arrays import Array

# Each class by its least value.
WENTWORTH = {
    "clay": 0,
    "silt": 1 / 256,
    "very fine sand": 1 / 16,
    "fine sand": 1 / 8,
    "medium sand": 1 / 4,
    "coarse sand": 1 / 2,
    "very coarse sand": 1,
    "granule": 2,
    "pebble": 4,
    "cobble": 64,
    "boulder": 256,
}
"""In millimeters."""
SORTING = {
    "very well sorted": 0,
    "well sorted": 0.35,
    "moderately well sorted": 0.5,
    "moderately sorted": 0.71,
    "poorly sorted": 1,
    "very poorly sorted": 2,
    "extremely poorly sorted": 4,
}
SKEWNESS = {
    "very coarse skewed": -math.inf,
    "coarse skewed": -0.3,
    "symmetrical": -0.1,
    "fine skewed": 0.1,
    "very fine skewed": 0.3,
}
KURTOSIS = {
    "very platykurtic": 0,
    "platykurtic": 0.67,
    "mesokurtic": 0.9,
    "leptokurtic": 1.11,
    "very leptokurtic": 1.5,
    "extremely leptokurtic": 3,
}


def places_in(classes: Mapping[str, float], values: Array | float) -> Array:
    # A value that is on a limit but for rounding belongs above it.
    return np.asarray(np.digitize(values + 1e-12 * np.abs(values), [*classes.values()]) - 1)


def class_of(classes: Mapping[str, float], value: float) -> str:
    return "" if math.isnan(value) else str([*classes][places_in(classes, value)])


def graphic_measures(millimeters: Mapping[int, float]) -> dict[str, float]:
    """Folk and Ward's mean, sorting, skewness and kurtosis, from the sizes at some percentiles."""
    # φ grows as grains get finer, so its 5th percentile is the size's 95th.
    p5, p16, p25, p50, p75, p84, p95 = (
        -math.log2(millimeters[100 - percent]) for percent in (5, 16, 25, 50, 75, 84, 95)
    )
    inner, outer = p84 - p16 or math.nan, p95 - p5 or math.nan  # equal grains have no shape
    return {
        "mean_phi": (p16 + p50 + p84) / 3,
        "sorting_phi": (p84 - p16) / 4 + (p95 - p5) / 6.6,
        "skewness_phi": ((p16 + p84 - 2 * p50) / inner + (p5 + p95 - 2 * p50) / outer) / 2,
        "kurtosis_phi": outer / (2.44 * (p75 - p25 or math.nan)),
    }
