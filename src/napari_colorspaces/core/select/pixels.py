"""Sums over pixels that do not depend on how an image is cut up.

Values are rounded to whole `STEPS` before they are added. Whole numbers add exactly in float64, so
a sum is the same in any order, and with any chunks, up to a billion pixels at full value.
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.kernels.arithmetic import channels, ratio
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import row, vectorize
from napari_colorspaces.core.spaces.geometry import (
    BT709,
    average,
    chromatic_plane,
    length,
    saturation,
)

STEPS = np.float32(2**23)
"""In 1: as fine as float32 is there."""
EMPTY = "The selection is empty, so there is no color to measure."
GRAY = "Every pixel measured is gray, and a gray has no hue."


@formula
def in_steps(value: Scalar) -> Scalar:
    return np.rint(value * STEPS)


def require_labels(name: str, labels: Raster) -> None:
    if labels.dtype.kind == "f":
        raise TypeError(
            f"{name} must be whole numbers or a mask, not {labels.dtype}. "
            "Threshold a map with select or a comparison, or convert labels with astype(int)."
        )


@kernel
def _polar_terms(rgb: Array, weighted: bool, terms: Array) -> None:
    vectorize()
    red, green, blue = channels(rgb)
    weights, cosines, sines = channels(terms)
    luminances, saturations = row(terms, 3), row(terms, 4)
    for i in range(red.size):
        r, g, b = red[i], green[i], blue[i]
        x, y = chromatic_plane(r, g, b)
        size = saturation(r, g, b)
        weight = size if weighted else ratio(size, size)
        scale = ratio(weight, length(x, y))
        weights[i], cosines[i], sines[i] = weight, scale * x, scale * y
        luminances[i], saturations[i] = average(BT709, r, g, b), size


def polar_terms(block: Block, weighted: bool, spare: int = 0) -> Array:
    """Planes of w, w cos H, w sin H, luminance and saturation in IHLS, and `spare` empty ones."""
    terms = np.empty((5 + spare, *block.shape), np.float32)
    _polar_terms(block.rgb(), weighted, terms)
    return terms


def circular_mean(weight: Array, cosine: Array, sine: Array) -> tuple[Array, Array]:
    """The mean hue and the resultant length, from sums; NaN where they have no meaning."""
    size = np.hypot(cosine, sine)
    hue = np.where(size > 0, np.degrees(np.arctan2(sine, cosine)) % 360, np.nan)
    return hue, np.minimum(quotient(size, weight), 1)


def quotient(sums: Array, counts: Array) -> Array:
    """NaN where there is nothing to divide by."""
    result: Array = sums / np.where(counts > 0, counts, np.nan)
    return result


def dense(values: Array) -> tuple[Array, Array]:
    """A sorted table that holds all the values, and each one's place in it."""
    low, high = int(values.min()), int(values.max())
    if high - low < 256:
        return np.arange(low, high + 1), np.subtract(values, low, dtype=np.intp, order="C")
    table, places = np.unique(values, return_inverse=True)
    return table.astype(np.int64), places.reshape(values.shape)
