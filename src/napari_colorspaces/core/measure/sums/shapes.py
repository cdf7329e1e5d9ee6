"""Size and shape, from a region's sums and its convex hull.

As in scikit-image, the hull is that of the midpoints of the pixels' sides, and its area is the
number of pixels whose centers it holds.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.measure.sums.runs import (
    CENTROID,
    CROSSINGS,
    DIRECTIONS,
    MOMENTS,
    PIXELS,
)
from napari_colorspaces.core.units import Pixel

_ROUND = 1e-6  # the elongation below which rounding, not the shape, would set the long axis


@formula
def _flank(runs: Array, first: int, last: int, side: int, chain: Array) -> int:
    """The corners (y, x, run) of the hull of the pixels' centers, down its left flank.

    For `side` 1 it is the right flank, mirrored.
    """
    size = 0
    for at in range(first, last):
        y, x = np.int64(runs[at, 0]), np.int64(1 - runs[at, 2] if side else runs[at, 1])
        if size and chain[size - 1, 0] == y:
            if chain[size - 1, 1] <= x:
                continue
            size -= 1
        while size > 1:
            y0, x0 = chain[size - 2, 0], chain[size - 2, 1]
            if (chain[size - 1, 1] - x0) * (y - y0) < (x - x0) * (chain[size - 1, 0] - y0):
                break
            size -= 1
        chain[size, 0], chain[size, 1], chain[size, 2] = y, x, at
        size += 1
    return size


@formula
def _widened(chain: Array, size: int, ring: Array) -> int:
    """A flank's corners, moved out to the midpoints of their pixels' sides, in half pixels."""
    count, steep_in, flat_in = 0, True, True
    for at in range(size):
        y, x = chain[at, 0], chain[at, 1]
        down, across = 0, 1
        if at + 1 < size:
            down, across = chain[at + 1, 0] - y, chain[at + 1, 1] - x
        if steep_in:
            ring[count, 0], ring[count, 1] = 2 * y - 1, 2 * x
            count += 1
        if flat_in and across > -down:
            ring[count, 0], ring[count, 1] = 2 * y, 2 * x - 1
            count += 1
        if across > down:
            ring[count, 0], ring[count, 1] = 2 * y + 1, 2 * x
            count += 1
        steep_in, flat_in = across < -down, across < down
    return count


@formula
def _left_of(ring: Array, count: int) -> Scalar:
    """The sum, over the rows, of the first column whose center is inside a flank."""
    total = np.float64(0)
    for at in range(count - 1):
        y0, x0, y1, x1 = ring[at, 0], ring[at, 1], ring[at + 1, 0], ring[at + 1, 1]
        for y in range((y0 >> 1) + 1, (y1 >> 1) + 1):
            total += np.ceil((x0 * (y1 - y0) + (2 * y - y0) * (x1 - x0)) / (2 * (y1 - y0)))
    return total


@formula
def _squared(ring: Array, one: int, other: int, sides: Array) -> Scalar:
    y, x = ring[other, 0] - ring[one, 0], ring[other, 1] - ring[one, 1]
    down, across = sides[0, 0] * y + sides[0, 1] * x, sides[1, 0] * y + sides[1, 1] * x
    return down * down + across * across


@formula
def _cross(ring: Array, edge: int, start: int, stop: int) -> Scalar:
    y, x = ring[edge + 1, 0] - ring[edge, 0], ring[edge + 1, 1] - ring[edge, 1]
    return y * (ring[stop, 1] - ring[start, 1]) - x * (ring[stop, 0] - ring[start, 0])


@formula
def _calipers(ring: Array, count: int, sides: Array) -> tuple[Scalar, Scalar]:
    """The squares of the greatest width, and of the least over a pixel's area: rotating calipers.

    The ring's last corner repeats its first.
    """
    far, longest, narrowest = 1, np.float64(0), np.float64(np.inf)
    for edge in range(count):
        while _cross(ring, edge, far, far + 1) > 0:
            far = far + 1 if far + 1 < count else 0
        for end in range(edge, edge + 2):
            longest = max(longest, _squared(ring, end, far, sides))
            longest = max(longest, _squared(ring, end, far + 1, sides))
        height = np.float64(_cross(ring, edge, edge, far))
        narrowest = min(narrowest, height * height / _squared(ring, edge, edge + 1, sides))
    return longest, narrowest


@kernel
def _hulls(
    runs: Array, firsts: Array, sides: Array, scratch: Array, hulls: Array, corners: Array
) -> None:
    chain, flank, ring = scratch[0], scratch[1], scratch[2]
    for region in range(len(firsts) - 1):
        first, last, count = firsts[region], firsts[region + 1], 0
        inside = np.float64(runs[last - 1, 0] - runs[first, 0] + 1)
        for side in range(2):
            size = _flank(runs, first, last, side, chain)
            for at in range(size):
                corners[chain[at, 2]] = True
            size = _widened(chain, size, flank)
            inside -= _left_of(flank, size)
            for step in range(size):  # down the left, and up the right
                at = size - 1 - step if side else step
                y, x = flank[at, 0], -flank[at, 1] if side else flank[at, 1]
                if count == 0 or y != ring[count - 1, 0] or x != ring[count - 1, 1]:
                    ring[count, 0], ring[count, 1] = y, x
                    count += 1
        if ring[count - 1, 1] == ring[0, 1]:
            count -= 1
        ring[count, 0], ring[count, 1] = ring[0, 0], ring[0, 1]
        hulls[region, 0] = inside
        hulls[region, 1], hulls[region, 2] = _calipers(ring, count, sides)


def convex_hulls(runs: Array, firsts: Array, pixel: Pixel) -> tuple[Array, Array]:
    """Each region's convex pixels and its greatest and least width; and the runs at its corners.

    A region's runs go from the top down. Those at the corners of its parts give the same hull.
    """
    hulls, corners = np.empty((len(firsts) - 1, 3)), np.zeros(len(runs), bool)
    scratch = np.empty((3, 2 * np.diff(firsts).max(initial=0) + 8, 3), np.int64)
    _hulls(runs, firsts, pixel.sides, scratch, hulls, corners)
    hulls[:, 1:] = np.sqrt(hulls[:, 1:]) * (0.5, 0.5 * pixel.square_units)
    return hulls, corners


@lru_cache(4)
def _crofton_weights(pixel: Pixel) -> Array:
    """Each direction's lines count by their spacing, and by the angles that they stand for."""
    down, across = pixel.sides @ DIRECTIONS.T
    angles = np.arctan2(down, across)
    turn = np.sign(np.linalg.det(pixel.sides))
    gaps = turn * (np.roll(angles, -1) - angles) % math.pi
    weights: Array = (gaps + np.roll(gaps, 1)) / 2 * pixel.square_units / np.hypot(down, across)
    return weights


def shape_columns(outline: Array, hulls: Array, pixel: Pixel) -> dict[str, Array]:
    pixels = outline[:, PIXELS]
    area = pixels * pixel.square_units
    # Term by term: the last bit of a matrix product depends on the rows beside it.
    terms = zip(outline[:, CROSSINGS].T, _crofton_weights(pixel), strict=True)
    perimeter: Array = np.sum([count * weight for count, weight in terms], axis=0)
    y, x = outline[:, CENTROID].T / pixels
    yy, xy, xx = outline[:, MOMENTS].T / pixels
    # A pixel is a square, not a point: it adds a variance of 1/12 along each axis.
    yy, xy, xx = yy - y * y + 1 / 12, xy - x * y, xx - x * x + 1 / 12
    down, across = pixel.sides

    def covariance(a: Array, b: Array) -> Array:
        return np.asarray(a[0] * b[0] * yy + (a[0] * b[1] + a[1] * b[0]) * xy + a[1] * b[1] * xx)

    tall, wide, slant = covariance(down, down), covariance(across, across), covariance(down, across)
    elongation = np.hypot(wide - tall, 2 * slant) / (wide + tall)
    angle = np.degrees(np.arctan2(2 * slant, wide - tall) / 2).round(6) % 180
    return {
        "diameter": np.sqrt(4 / math.pi * area),
        "feret_max": hulls[:, 1],
        "feret_min": hulls[:, 2],
        "perimeter": perimeter,
        "circularity": 4 * math.pi * area / perimeter**2,
        "solidity": pixels / hulls[:, 0],
        "aspect_ratio": np.sqrt((1 + elongation) / (1 - elongation)),
        "orientation": np.where(elongation > _ROUND, angle, np.nan),
        "major_axis": np.sqrt(8 * (wide + tall) * (1 + elongation)),
        "minor_axis": np.sqrt(8 * (wide + tall) * (1 - elongation)),
    }
