"""What the surroundings of each place look like.

The work is done on cells of 4×4 pixels. Each view gives a cell its color, its roughness at two
scales and in hue, how its specks lean to dark, and how its edges line up (twinning, cleavage).
These are then averaged over ever wider rings of cells *of like color*, so that a grain's rim looks
like its middle, and not like its neighbor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import exp2, larger, log2, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.filters import blur, gaussian_taps, padded, sobel, window
from napari_colorspaces.core.kernels.intrinsics import fma, onward, row, vectorize
from napari_colorspaces.core.spaces.transform import each_pixel

FLARE = 0.05
"""Of white, added before a logarithm, which would magnify the noise of black."""
CELL = 4
GROUP = 9
"""Features of one view at one width of surroundings. The first three are its color."""
RINGS = ((1, 2), (4, 8))
"""Radii in cells. The features are noted after each set of rings."""
FEATURES = GROUP * len(RINGS)
REACH = CELL * (sum(map(sum, RINGS)) + 4)
NOISE = np.tile([0.05, 0.025, 0.025, 0.025, 0.1, 0.1, 0.1, 0.04, 0.04], len(RINGS))
"""The least difference in each feature that means anything."""
UNLIKE = np.array([1.5, 3.6, 3.6], np.float32)
"""Times a difference in color, the square of this is the halvings of a neighbor's weight."""

_OPPONENTS = np.array([[1 / 3, 1, 0.5], [1 / 3, -1, 0.5], [1 / 3, 0, -1]])
_SUMS = 12  # seven features, two directions of two numbers each, and a count of pixels


@formula
def to_density(r: Scalar, g: Scalar, b: Scalar, constants: Array) -> Three:
    flare = np.float32(FLARE)
    return log2(larger(r, 0.0) + flare), log2(larger(g, 0.0) + flare), log2(larger(b, 0.0) + flare)


@formula
def to_opponents(r: Scalar, g: Scalar, b: Scalar, constants: Array) -> Three:
    r, g, b = to_density(r, g, b, constants)
    return (r + g + b) * (1.0 / 3.0), r - g, 0.5 * (r + g) - b


def relit(features: Array, gains: Array) -> Array:
    """Rows of features as they would be with each channel of each view multiplied by a gain."""
    groups = features.reshape(len(features), -1, len(RINGS), GROUP).copy()
    colors = np.exp2(groups[..., :3] @ np.linalg.inv(_OPPONENTS)) - FLARE
    groups[..., :3] = np.log2(np.maximum(colors, 0) * gains.reshape(-1, 1, 3) + FLARE) @ _OPPONENTS
    return groups.reshape(features.shape).round(3)


@formula
def known_or_zero(value: Scalar) -> Scalar:
    return 0.0 if np.isnan(value) else value


@formula
def _add(sums: Array, first: int, x: int, a: Scalar, b: Scalar, c: Scalar) -> None:
    sums[first, x] += known_or_zero(a)
    sums[first + 1, x] += known_or_zero(b)
    sums[first + 2, x] += known_or_zero(c)


@formula
def _direction(across: Scalar, down: Scalar, floor: Scalar) -> Three:
    """The squared slope, and its direction with the angle doubled, so that opposites agree."""
    square = across * across + down * down
    scale = 1.0 / (square + floor)
    return square, (across * across - down * down) * scale, 2.0 * across * down * scale


@kernel
def _sum_cells(
    colors: Array, sharp: Array, soft: Array, hue: Array, lines: Array, out: Array
) -> None:
    """`sharp`, `soft` and `hue` are padded; `lines` is scratch, whole cells wide."""
    vectorize()
    height, width = colors.shape[1:]
    for at in range(out.shape[1]):
        for k in range(_SUMS):
            for x in range(lines.shape[1]):
                lines[k, x] = 0.0
        for y in range(at * CELL, smaller(at * CELL + CELL, height)):
            for x in range(width):
                _add(lines, 0, x, colors[0, y, x], colors[1, y, x], colors[2, y, x])
            for x in range(width):
                values = window(sharp, y, x)
                (a, b, c), (d, center, f), (g, h, i) = values
                grain = center - (a + b + c + d + center + f + g + h + i) * (1.0 / 9.0)
                speck = center - soft[y + 1, x + 1]
                rough = log2(abs(grain) + 0.002) + 0.0 * grain
                lines[3, x] += known_or_zero(speck / (abs(speck) + 0.01))
                lines[4, x] += known_or_zero(rough)
            for x in range(width):
                across, down = sobel(window(hue, y, x), 0.0)
                size = np.sqrt(across * across + down * down)
                lines[5, x] += known_or_zero(log2(size + 0.002) + 0.0 * size)
            for x in range(width):
                across, down = sobel(window(soft, y, x), 0.0)
                square, cos, sin = _direction(across, down, 2.5e-6)
                _add(lines, 6, x, log2(np.sqrt(square) + 0.004) + 0.0 * square, cos, sin)
            for x in range(width):
                across, down = sobel(window(sharp, y, x), 0.0)
                square, cos, sin = _direction(across, down, 2e-5)
                _add(lines, 9, x, cos, sin, 1.0 + 0.0 * square)
        for k in range(_SUMS):
            line, cells = row(lines, k), row(out[k], at)
            for x in range(cells.size):
                cells[x] = line[4 * x] + line[4 * x + 1] + line[4 * x + 2] + line[4 * x + 3]


@kernel
def _pool(planes: Array, guide: Array, radius: int, lines: Array, out: Array) -> None:
    vectorize()
    height, width = planes.shape[1:]
    weights, total = row(lines, 0), row(lines, 1)
    for y in range(height):
        for x in range(width):
            total[x] = 1.0
        for k in range(len(planes)):
            for x in range(width):
                out[k, y, x] = planes[k, y, x]
        for neighbor in range(9):
            v, shift = y + (neighbor // 3 - 1) * radius, (neighbor % 3 - 1) * radius
            first, count = larger(0, -shift), width - abs(shift)
            if neighbor == 4 or not 0 <= v < height:
                continue
            for x in range(count):
                weights[x] = 0.0
            for k in range(len(guide)):
                here, there = (
                    onward(row(guide[k], y), first),
                    onward(row(guide[k], v), first + shift),
                )
                for x in range(count):
                    difference = known_or_zero(here[x] - there[x])
                    weights[x] = fma(difference, -difference, weights[x])
            sums = onward(total, first)
            for x in range(count):
                weights[x] = exp2(larger(weights[x], -30.0))  # lower would be denormal, and slow
                sums[x] += weights[x]
            for k in range(len(planes)):
                sums, there = (
                    onward(row(out[k], y), first),
                    onward(row(planes[k], v), first + shift),
                )
                for x in range(count):
                    sums[x] = fma(weights[x], there[x], sums[x])
        for x in range(width):
            total[x] = 1.0 / total[x]
        for k in range(len(planes)):
            for x in range(width):
                out[k, y, x] *= total[x]


def pooled(planes: Array, guide: Array, radii: tuple[int, ...]) -> Array:
    """Means with the eight cells at each radius in turn, weighted by likeness in the guide."""
    for radius in radii:
        out = np.empty_like(planes)
        _pool(planes, guide, radius, np.empty((2, planes.shape[2]), np.float32), out)
        planes = out
    return planes


class Surroundings(NamedTuple):
    """Planes of cells, but for `pixels`. Each is NaN where its view has no data."""

    features: Array
    guide: Array
    colors: Array
    pixels: list[Array]


def surroundings(views: list[Array], wide: bool = True) -> Surroundings:
    """From each view's planes, which are overwritten. Unless `wide`, a cell stands alone."""
    rows, columns = (-(-size // CELL) for size in views[0].shape[1:])
    sums = np.empty((len(views), _SUMS, rows, columns), np.float32)
    lines = np.empty((_SUMS, columns * CELL), np.float32)
    for planes, out in zip(views, sums, strict=True):
        level, red, yellow = each_pixel(to_opponents, planes)
        soft, hue = blur(level, gaussian_taps(2, 6)), blur(0.5 * red + yellow, gaussian_taps(1, 2))
        _sum_cells(planes, padded(level), padded(soft), padded(hue), lines, out)
    has_data = np.where(sums[:, -1:] > 0, np.float32(1), np.float32(np.nan))
    colors = sums[:, :3] / (sums[:, -1:] * has_data)
    flat = (-1, rows, columns)
    taps = gaussian_taps(0.8, 2)
    guide = np.array([blur(p, taps) for p in (colors * UNLIKE[:, None, None]).reshape(flat)])
    features = np.empty((len(views), len(RINGS), GROUP, rows, columns), np.float32)
    for at, radii in enumerate(RINGS):
        sums = pooled(sums.reshape(flat), guide, radii if wide else ()).reshape(sums.shape)
        scale = 1 / (sums[:, -1:] * has_data)
        np.multiply(sums[:, :7], scale, out=features[:, at, :7])
        features[:, at, 7:] = np.sqrt(sums[:, 7:11:2] ** 2 + sums[:, 8:11:2] ** 2) * scale
    return Surroundings(features.reshape(flat), guide, colors, views)
