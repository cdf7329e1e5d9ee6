"""Closed outlines around dark spots: fitted along rays, and painted from the best one down.

An outline is a polygon with a corner on each ray, as rows (y, x) counted from its seed. So it does
not depend on where its block begins.
"""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import clip, larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import onward, row, vectorize

RAYS = 32
_STEPS = 16  # places on each ray
_RADII = np.geomspace(0.35, 1.7, _STEPS, dtype=np.float32)  # of the ellipse that is searched
_ANGLES = np.arange(RAYS) * 2 * np.pi / RAYS
_COS, _SIN = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_LEAD = 8  # rays run through before and after the circle, so that the path's ends meet
_ROUNDS = 4
_BEND = np.float32(0.02)  # the support that a step in or out costs
_UNSEEN = np.float32(0.15)  # the support where there is no pixel: outlines may leave the image
_BARRED = np.float32(-1e9)

Ellipse = tuple[Scalar, Scalar, Scalar, Scalar, Scalar]
"""Its center (y, x), and the symmetric matrix (xx, xy, yy) that makes it of the unit circle."""


@formula
def _sample(slopes: Array, top: int, left: int, ellipse: Ellipse, support: Array) -> None:
    """How the stain falls outward across the ellipse, at each place on each ray."""
    y, x, xx, xy, yy = ellipse
    rows, columns = slopes.shape
    for ray in range(RAYS):
        cos, sin, line = _COS[ray], _SIN[ray], row(support, ray)
        across, down = xx * cos + xy * sin, xy * cos + yy * sin
        out_x, out_y = yy * cos - xy * sin, xx * sin - xy * cos
        inward = -1.0 / np.sqrt(out_x * out_x + out_y * out_y)
        for step in range(_STEPS):
            v = clip(top + np.int32(np.rint(y + _RADII[step] * down)), 0, rows - 1)
            u = clip(left + np.int32(np.rint(x + _RADII[step] * across)), 0, columns - 1)
            slope = slopes[np.uintp(v), np.uintp(u)]
            fall = (slope.real * out_x + slope.imag * out_y) * inward
            line[step] = _UNSEEN if np.isnan(fall) else fall


@formula
def _best_path(support: Array, totals: Array, path: Array) -> None:
    """The place on each ray, by dynamic programming. Neighbors differ by one step at most."""
    last = RAYS + 2 * _LEAD
    for turn in range(last):
        before, after = row(totals, turn), onward(row(totals, turn + 1), 1)
        line = row(support, turn % RAYS)
        for step in range(_STEPS):
            moved = larger(before[step], before[step + 2]) - _BEND
            after[step] = larger(before[step + 1], moved) + line[step]
    at = 1
    for step in range(2, _STEPS + 1):
        at = step if totals[last, step] > totals[last, at] else at
    for turn in range(last - 1, _LEAD - 1, -1):
        path[turn % RAYS] = at - 1
        near = onward(row(totals, turn), at - 1)
        if larger(near[0], near[2]) - _BEND > near[1]:
            at += 1 if near[2] > near[0] else -1


@formula
def _trace(path: Array, ellipse: Ellipse, ys: Array, xs: Array) -> tuple[Ellipse, Scalar]:
    """Write the polygon. Gives the ellipse with its moments, and its area."""
    y, x, xx, xy, yy = ellipse
    for ray in range(RAYS):
        beside = _RADII[path[(ray - 1) % RAYS]] + _RADII[path[(ray + 1) % RAYS]]
        radius = 0.5 * _RADII[path[ray]] + 0.25 * beside
        ys[ray] = y + radius * (xy * _COS[ray] + yy * _SIN[ray])
        xs[ray] = x + radius * (xx * _COS[ray] + xy * _SIN[ray])
    area = v = u = uu = uv = vv = 0.0
    for ray in range(RAYS):
        previous = (ray - 1) % RAYS
        v0, u0, v1, u1 = ys[previous] - y, xs[previous] - x, ys[ray] - y, xs[ray] - x
        wedge = 0.5 * (u0 * v1 - u1 * v0)
        area, v, u = area + wedge, v + wedge * (v0 + v1), u + wedge * (u0 + u1)
        uu += wedge * (u0 * u0 + u0 * u1 + u1 * u1)
        vv += wedge * (v0 * v0 + v0 * v1 + v1 * v1)
        uv += wedge * (u0 * v0 + u1 * v1 + 0.5 * (u0 * v1 + u1 * v0))
    v, u = v / (3.0 * area), u / (3.0 * area)
    # Four times the covariance, whose square root is the matrix; 1 keeps it a pixel wide.
    uu, vv = uu / (1.5 * area) - 4.0 * u * u + 1.0, vv / (1.5 * area) - 4.0 * v * v + 1.0
    uv = uv / (1.5 * area) - 4.0 * u * v
    root = np.sqrt(uu * vv - uv * uv)
    scale = 1.0 / np.sqrt(uu + vv + 2.0 * root)
    return (y + v, x + u, (uu + root) * scale, uv * scale, (vv + root) * scale), area


@kernel
def _fit(
    slopes: Array,
    seeds: Array,
    radius: Scalar,
    support: Array,
    totals: Array,
    path: Array,
    corners: Array,
    facts: Array,
) -> None:
    vectorize()
    for at in range(len(seeds)):
        ellipse, area = (0.0, 0.0, radius, 0.0, radius), 0.0
        for _ in range(_ROUNDS):
            _sample(slopes, seeds[at, 0] + 1, seeds[at, 1] + 1, ellipse, support)
            _best_path(support, totals, path)
            ellipse, area = _trace(path, ellipse, corners[at, 0], corners[at, 1])
        mean = both = bends = 0.0
        for ray in range(RAYS):
            opposite = (ray + RAYS // 2) % RAYS
            mean += support[ray, path[ray]]
            both += smaller(support[ray, path[ray]], support[opposite, path[opposite]])
            bends += 0.0 if path[ray] == path[(ray + 1) % RAYS] else 1.0
        facts[0, at], facts[1, at], facts[2, at] = mean / RAYS, both / RAYS, bends / RAYS
        facts[3, at] = area


def fit(slopes: Array, seeds: Array, radius: float) -> tuple[Array, Array]:
    """An outline from each seed (y, x), and four facts about each.

    `slopes` are x + iy, none longer than 1, inside a frame of NaN. The first search is around a
    circle, and each further one around the ellipse of the last outline. The facts are the mean
    support; the same of the weaker of opposite rays; the share of rays at which the outline
    leaves its ellipse's course; and the area.
    """
    corners = np.empty((len(seeds), 2, RAYS), np.float32)
    facts, support = np.empty((4, len(seeds)), np.float32), np.empty((RAYS, _STEPS), np.float32)
    totals = np.full((RAYS + 2 * _LEAD + 1, _STEPS + 2), _BARRED)
    totals[0, 1:-1] = 0
    path = np.empty(RAYS, np.uint8)
    _fit(slopes, seeds, np.float32(radius), support, totals, path, corners, facts)
    return corners, facts


@formula
def _center(corners: Array) -> tuple[Scalar, Scalar]:
    y = x = 0.0
    for ray in range(RAYS):
        y, x = y + corners[0, ray], x + corners[1, ray]
    return y / np.float32(RAYS), x / np.float32(RAYS)


@kernel
def _lows(plane: Array, seeds: Array, corners: Array, distances: Array, out: Array) -> None:
    for at in range(len(seeds)):
        y, x = _center(corners[at])
        for ray in range(0, RAYS, 2):
            down, across = corners[at, 0, ray] - y, corners[at, 1, ray] - x
            for further in distances:
                scale = 1.0 + further / (np.sqrt(down * down + across * across) + 0.01)
                v = clip(seeds[at, 0] + np.int32(np.rint(y + scale * down)), 0, len(plane) - 1)
                u = seeds[at, 1] + np.int32(np.rint(x + scale * across))
                value = plane[v, clip(u, 0, plane.shape[1] - 1)]
                out[at, ray // 2] = smaller(out[at, ray // 2], value)


def lows(plane: Array, seeds: Array, corners: Array, distances: Array) -> Array:
    """In 16 directions, the least value at these distances beyond each outline, or infinity."""
    out = np.full((len(seeds), RAYS // 2), np.inf, np.float32)
    _lows(plane, seeds, corners, distances.astype(np.float32), out)
    return out


@kernel
def _means(
    planes: Array, seeds: Array, corners: Array, scales: Array, ceilings: Array, out: Array
) -> None:
    rows, columns = planes.shape[1:]
    for at in range(len(seeds)):
        ys, xs, (y, x), count = corners[at, 0], corners[at, 1], _center(corners[at]), 0
        for scale in scales:
            for ray in range(0, RAYS, 2):
                v = seeds[at, 0] + np.int32(np.rint(y + scale * (ys[ray] - y)))
                u = seeds[at, 1] + np.int32(np.rint(x + scale * (xs[ray] - x)))
                if 0 <= v < rows and 0 <= u < columns and not np.isnan(planes[0, v, u]):
                    count += 1
                    for k in range(len(planes)):
                        out[at, k] += smaller(planes[k, v, u], ceilings[at])
        for k in range(len(planes)):
            out[at, k] /= count


def means(
    planes: Array,
    seeds: Array,
    corners: Array,
    scales: tuple[float, ...],
    ceilings: Array | None = None,
) -> Array:
    """Each plane's mean along each outline, drawn at these scales about its center.

    With `ceilings`, one for each outline, a greater value counts as that.
    """
    ceilings = np.full(len(seeds), np.inf, np.float32) if ceilings is None else ceilings
    out = np.zeros((len(seeds), len(planes)), np.float32)
    _means(planes, seeds, corners, np.array(scales, np.float32), ceilings, out)
    return out


@formula
def _spans(
    ys: Array, xs: Array, seed: Array, shape: tuple[int, int], starts: Array, stops: Array
) -> tuple[int, int]:
    """Where each row enters and leaves a polygon. Gives the range of the rows."""
    low = high = ys[0]
    for ray in range(RAYS):
        low, high = smaller(low, ys[ray]), larger(high, ys[ray])
    top = max(seed[0] + int(np.ceil(low)), 0)
    bottom = min(seed[0] + int(np.ceil(high)), shape[0])
    for y in range(top, bottom):
        starts[y], stops[y] = shape[1], 0
    for ray in range(RAYS):
        y0, x0, y1, x1 = ys[ray - 1], xs[ray - 1], ys[ray], xs[ray]
        first = max(seed[0] + int(np.ceil(smaller(y0, y1))), top)
        for y in range(first, min(seed[0] + int(np.ceil(larger(y0, y1))), bottom)):
            x = seed[1] + int(np.ceil(x0 + (x1 - x0) * (y - seed[0] - y0) / (y1 - y0)))
            starts[y], stops[y] = min(starts[y], max(x, 0)), max(stops[y], min(x, shape[1]))
    return top, bottom


@kernel
def _paint(
    seeds: Array, corners: Array, overlap: float, starts: Array, stops: Array, out: Array
) -> None:
    for at in range(len(seeds)):
        top, bottom = _spans(corners[at, 0], corners[at, 1], seeds[at], out.shape, starts, stops)
        area = taken = 0
        for y in range(top, bottom):
            line = onward(row(out, y), starts[y])
            for x in range(stops[y] - starts[y]):
                area, taken = area + 1, taken + (line[x] != 0)
        if taken <= overlap * area:
            for y in range(top, bottom):
                line = onward(row(out, y), starts[y])
                for x in range(stops[y] - starts[y]):
                    line[x] = line[x] if line[x] else at + 1


def painted(shape: tuple[int, ...], seeds: Array, corners: Array, overlap: float) -> Array:
    """The outlines' numbers, from 1. One is left out if those before it cover over `overlap`."""
    out = np.zeros(shape, np.int32)
    _paint(seeds, corners, overlap, *np.empty((2, shape[0]), np.int64), out)
    return out
