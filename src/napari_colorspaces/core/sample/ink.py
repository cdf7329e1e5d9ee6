"""The marks of pens on a slide: solid shapes of a pen's color.

Color alone will not do, since blood is as red as a pen, collagen can be as blue, and DAB as black.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.joining import label_plane
from napari_colorspaces.core.sample.paint import grown

_FLARE = np.float32(0.03)  # added to the light, so that noise near black has no tint
_LONG, _WIDEST, _WIDEST_DOT = 0.22, 0.35, 0.25  # of the picture's side
_SOLID = 0.25  # area over outline and half the width: 1 for a stroke, 0.5 for a dot, less for lace
_SLENDER = 10  # area over the square of half the width
_DOT = 1.5  # times as strong as a stroke must be, since a nucleus is a dot too
_BLEED = 0.008  # of the picture's side: how far a mark's pale edge reaches
_BLACK = 0.38  # the least depth of black ink
_GRAY, _DULL = 0.16, 0.38  # its greatest chroma over depth: on glass, and on tissue
_BROWN_RIM = 0.3


class Tints(NamedTuple):
    """Optical density by its mean, and by the size and angle of the rest.

    A hue of 0° is sky blue, hematoxylin is near 40°, eosin near 100° and DAB near 180°.
    """

    depth: Array
    chroma: Array
    hue: Array

    @classmethod
    def of(cls, densities: Array) -> Tints:
        red, green, blue = densities
        cold, pink = (red - blue) * 0.5**0.5, (2 * green - red - blue) * 6**-0.5
        return cls(
            (red + green + blue) / 3, np.hypot(cold, pink), np.degrees(np.arctan2(pink, cold))
        )


class _Pen(NamedTuple):
    """The hues and least chroma of its thick ink, and its hues where it runs thin over tissue."""

    hues: tuple[float, float]
    chroma: float
    thin: tuple[float, float]


_PENS = (
    _Pen((-125, -12), 0.06, (-130, 35)),  # green
    _Pen((-12, 28), 0.22, (-20, 52)),  # blue
    _Pen((125, 160), 0.42, (122, 165)),  # red
    _Pen((-158, -125), 0.4, (-162, -120)),  # yellow
)


class Ink(NamedTuple):
    """Masks. A stroke hides what is under it; `traces` are dots, and smears of a stroke's pen."""

    strokes: Array
    traces: Array


def densities_in(colors: Array, light: Array) -> Array:
    """Of three planes, with 0 where there is no data."""
    ratios = np.nan_to_num(colors / light.clip(0.01).astype(np.float32)[:, None, None], nan=1)
    return np.asarray(-np.log10((ratios.clip(0, 4) + _FLARE) / (1 + _FLARE)))


def _between(hue: Array, limits: tuple[float, float]) -> Array:
    return np.asarray((hue > limits[0]) & (hue <= limits[1]))


def _marks(strength: Array, is_brown: Array | None = None) -> tuple[Array, Array]:
    """The strokes and the dots among the patches whose strength is above 1."""
    from scipy import ndimage

    thick = grown(~grown(strength <= 1, 1), 1)
    if not thick.any():
        return thick, thick.copy()
    thick |= ~grown(~grown(thick, 1), 1)
    patches, count = label_plane(thick)
    owners, side = patches[thick], np.sqrt(thick.size)
    inward = ndimage.distance_transform_cdt(np.pad(thick, 1), "taxicab")[1:-1, 1:-1][thick]

    def sums(values: Array | None) -> Array:
        return np.bincount(owners, values, count + 1)

    area, outline, radius = sums(None), sums(inward == 1), np.zeros(count + 1, inward.dtype)
    np.maximum.at(radius, owners, inward)
    is_solid = (area > _SOLID * outline * radius) & (2 * radius < _WIDEST * side)
    slender = _SLENDER
    if is_brown is not None:  # a row of nuclei that DAB makes black is brown at its edge, and stout
        slender *= 3
        is_solid &= sums((inward == 1) & is_brown[thick]) < outline / 2
    boxes = ndimage.find_objects(patches)
    length = np.array([0, *(np.hypot(*(span.stop - span.start for span in box)) for box in boxes)])
    is_stroke = is_solid & (length > _LONG * side) & (area > slender * radius**2)
    is_dot = is_solid & (sums(strength[thick]) > _DOT * area) & (radius > max(2, side / 200))
    return is_stroke[patches], (is_dot & (2 * radius < _WIDEST_DOT * side))[patches]


def _bled(marks: Array, into: Array, steps: int) -> Array:
    for _ in range(steps if marks.any() else 0):
        marks = marks | (grown(marks, 1) & into)
    return marks


def ink_in(densities: Array, stains: Iterable[Array] = ()) -> Ink:
    """Of three planes. A pen of the hue of one of the `stains` is not looked for."""
    depth, chroma, hue = Tints.of(densities)
    steps = max(2, round(_BLEED * np.sqrt(depth.size)))
    is_brown = grown(densities[2] - densities[0] > _BROWN_RIM * 2**0.5, 2)
    is_gray = chroma < _GRAY * depth
    # Over tissue, black ink keeps the tissue's tint, where dense nuclei would have more.
    of_tissue = chroma[(depth > 0.1) & (depth < _BLACK)][::7]
    usual = np.percentile(of_tissue, 90) if of_tissue.size else 0
    is_dull = is_gray | (chroma < np.minimum(_DULL * depth, usual + _GRAY * depth))
    strokes = _bled(_marks(depth * is_dull / _BLACK, is_brown)[0], is_dull & (depth > 0.1), steps)
    traces = _bled(_marks(depth * is_gray / _BLACK, is_brown)[1], is_dull & (depth > 0.1), 2)
    for pen in _PENS:
        if any(_between(Tints.of(vector).hue, pen.hues) for vector in stains):
            continue
        long, dots = _marks(chroma * (_between(hue, pen.hues) & ~is_gray) / pen.chroma)
        is_thin = _between(hue, pen.thin) & (chroma > 0.02)
        strokes |= _bled(long, is_thin, steps)
        traces |= _bled(dots, is_thin, steps)
        if long.any():
            purity = np.percentile(chroma[long] / depth[long].clip(0.01), 25)
            traces |= is_thin & _between(hue, pen.hues) & (chroma > 0.9 * purity * depth)
    return Ink(grown(strokes, 1), grown(traces, 1))
