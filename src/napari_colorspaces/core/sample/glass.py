"""The light of a slide, as its bare glass shows it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.sample.census import DARKEST, Census, densities, percentiles

NO_GLASS = "No bare glass was found, so the background is a guess. Give it, if you know it."

_GLASS_DEPTH = 0.08  # in optical density: how much darker glass may be than the brightest pixels
_GLASS_WIDTH = 0.01
_BRIGHT = 0.88  # glass cannot be much brighter than this, seen or not


class Glass(NamedTuple):
    """`color` is in fractions of white. It can be sure and not seen, if it is nearly white."""

    color: Array
    is_seen: bool
    is_sure: bool


def could_be_lamp(color: Array) -> bool:
    """Lamps are bluish or yellowish, never very dark, and never as pink as eosin."""
    red, green, blue = density = densities(color, np.ones(3))
    return bool(np.ptp(density) < 0.25 and abs(green - (red + blue) / 2) < 0.06 and red < 0.6)


def find_glass(census: Census) -> Glass:
    """The color of bare glass is a peak among the brightest colors."""
    colors, counts = census
    if not colors.any():
        return Glass(np.ones(3), False, False)
    darkness = densities(colors, np.ones(3)).mean(axis=1)
    levels = percentiles(darkness, counts, 0.1) + np.arange(0, _GLASS_DEPTH, _GLASS_WIDTH / 4)
    bright = darkness < levels[-1] + 3 * _GLASS_WIDTH
    nearness = np.exp(-0.5 * ((darkness[bright] - levels[:, None]) / _GLASS_WIDTH) ** 2)
    heights = nearness @ counts[bright]
    # How far the count falls again behind each level. Tissue alone only grows more common.
    falls = heights - np.minimum.accumulate(heights[::-1])[::-1]
    for at in np.argsort(-falls, kind="stable"):
        if falls[at] > 0.25 * heights[at] and heights[at] > 1e-3 * counts.sum():
            weights = nearness[at] * counts[bright]
            light = np.array([percentiles(plane, weights, 50) for plane in colors[bright].T])
            for _ in range(3):  # medians of cells are coarse, and a mean nearby is not
                apart = np.linalg.norm(densities(colors[bright], light + DARKEST), axis=1)
                near = apart <= max(4 * _GLASS_WIDTH, apart.min())
                light = np.average(colors[bright][near], 0, counts[bright][near])
            if could_be_lamp(light):
                return Glass(light, True, True)
    brightest = np.array([percentiles(plane, counts, 99.9) for plane in colors.T])
    light = brightest if could_be_lamp(brightest) else np.ones(3)
    return Glass(light, False, bool(brightest.min() > _BRIGHT))
