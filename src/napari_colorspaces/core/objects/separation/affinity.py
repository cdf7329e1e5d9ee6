"""Whether two pieces that touch are parts of one grain."""

from __future__ import annotations

import math

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.objects.separation.mosaic import AREA, PEAK, VALUES, Y

_DEPTH, _CONTRAST, _COLORS = VALUES, VALUES + 1, np.s_[VALUES + 2 :]
_UNSEEN_BORDER = 0.46  # noise reaches this strength, so a weaker border is no weaker evidence
_ROUND = 0.06  # how much of its ellipse a piece may leave empty for its waist to count
_LEAN = -1.25
WEIGHTS = {
    "always": 2.1,
    "neck": 3.0,
    "border": -5.0,
    "contact": 1.5,
    "color": -0.6,
    "bulge": -1.0,
    "waist": -12.0,
    "size": -0.1,
    "depth": -1.4,
}


def _moments(regions: Array) -> tuple[Array, ...]:
    """The center (y, x), the covariances (yy, xy, xx), and the area of the ellipse with those."""
    y, x, yy, xy, xx = np.ascontiguousarray(regions[:, Y:VALUES].T) / regions[:, AREA]
    yy, xy, xx = yy - y * y + 1 / 12, xy - x * y, xx - x * x + 1 / 12  # a pixel has its own
    return y, x, yy, xy, xx, 4 * math.pi * np.sqrt(yy * xx - xy * xy)


def features(a: Array, b: Array, contacts: Array, width: float) -> dict[str, Array]:
    """Of pairs of pieces, in an image whose typical grain has this width. None has a unit.

    A piece's values are its depth below its phase's rim, the usual contrast, and its colors.
    """
    saddle, steps, strength = contacts.T
    both, lesser = a + b, np.minimum(a[:, AREA], b[:, AREA])
    first, second = _moments(a), _moments(b)
    down, across = first[0] - second[0], first[1] - second[1] + 1e-9
    down, across = (part / np.hypot(down, across) for part in (down, across))
    length = steps / (abs(down) + abs(across))  # a slanting contact is a stair
    spreads = (
        yy * across**2 - 2 * xy * across * down + xx * down**2
        for _, _, yy, xy, xx, _ in (first, second)
    )
    breadth = 4 * np.sqrt(np.minimum(*spreads))  # of the narrower piece, along the contact
    ellipses = first[-1] + second[-1]
    roundness = np.clip(1 - (ellipses / both[:, AREA] - 1) / _ROUND, 0, 1)
    size = lesser / width**2
    apart = a[:, _COLORS] / a[:, AREA, None] - b[:, _COLORS] / b[:, AREA, None]
    # NaN is from a view that has no data somewhere in a piece.
    difference = np.sqrt(np.nansum(apart**2, axis=1))
    return {
        "neck": saddle / np.minimum(a[:, PEAK], b[:, PEAK]),
        "border": np.maximum(strength / steps, _UNSEEN_BORDER),
        "contact": np.log(length / np.sqrt(lesser)),
        "color": np.log1p(difference * both[:, AREA] / both[:, _CONTRAST]),
        "bulge": np.clip((_moments(both)[-1] - ellipses) / np.sqrt(a[:, AREA] * b[:, AREA]), -1, 1),
        # Two round bodies with a waist between them are two, though no line shows there.
        "waist": np.maximum(1 - length / breadth, 0) * roundness * np.minimum(10 * size, 1),
        "size": np.log(size),
        # Far from a rim there are no necks to go by, so fainter borders must do.
        "depth": both[:, _DEPTH] / both[:, AREA] / width,
    }


def affinity(a: Array, b: Array, contacts: Array, *, width: float, splitting: float) -> Array:
    """Above 0 for pieces that are to be merged."""
    terms = (WEIGHTS[name] * value for name, value in features(a, b, contacts, width).items())
    return np.asarray(sum(terms) + WEIGHTS["always"] + _LEAN * splitting)
