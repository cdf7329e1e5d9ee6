"""Closed outlines around dark spots: fitted along rays, and what lies in and around them.

An outline is a polygon with a corner on each ray, as rows (y, x) counted from its seed. So it does
not depend on where its block begins. An ellipse is its center (y, x), and the symmetric matrix
(xx, xy, yy) that makes it of the unit circle.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import clip, larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.filters import padded, sobel, window
from napari_colorspaces.core.kernels.intrinsics import buffer, onward, row, vectorize
from napari_colorspaces.core.spaces.geometry import length

RAYS = 32
_STEPS = 16  # places on each ray
_RADII = np.geomspace(0.35, 1.7, _STEPS, dtype=np.float32)  # of the ellipse that is searched
_ANGLES = np.arange(RAYS) * 2 * np.pi / RAYS
_COS, _SIN = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_BATCH = 64  # seeds that are fitted at once, one in each lane of the vectors
_LEAD = 8  # rays run through before and after the circle, so that the path's ends meet
_ROUNDS = 3
_BEND = np.float32(0.02)  # the support that a step in or out costs
_UNSEEN = np.float32(0.15)  # the support where there is no pixel: outlines may leave the image
_FULL, _NO_DATA = np.float32(2**15 - 1), np.int32(-(2**31))  # of packed slopes
_BARRED = np.float32(-1e9)


@kernel
def _pack_slopes(plane: Array, halfway: Array, out: Array) -> None:
    vectorize()
    for y in range(len(halfway)):
        result, half = onward(row(out, y + 1), 1), halfway[y]
        for x in range(half.size):
            across, down = sobel(window(plane, y, x), 0.0)
            gain = _FULL / (length(across, down) + half[x])
            packed = np.int32(down * gain) << 16 | np.int32(across * gain) & 0xFFFF
            result[x] = _NO_DATA if np.isnan(plane[y + 1, x + 1]) else packed


def slopes_of(stain: Array, halfway: Array) -> Array:
    """The gradient with a length that tends to 1, so a faint edge counts nearly as a stark one.

    It is ½ for a slope of `halfway`. Both parts are packed in one number, so that one look-up
    fetches them, and there is a frame of no data.
    """
    out = np.full((stain.shape[0] + 2, stain.shape[1] + 2), _NO_DATA)
    _pack_slopes(padded(stain), halfway, out)
    return out


@formula
def _sample(flat: Array, width: int, seeds: Array, ellipses: Array, support: Array) -> None:
    """How the stain falls outward across each ellipse, at each place on each ray."""
    pitch, count = np.int32(width), support.shape[2]
    bottom, right = np.float32(flat.size // width - 1), np.float32(width - 1)
    top, left, y, x = row(seeds, 0), row(seeds, 1), row(ellipses, 0), row(ellipses, 1)
    xx, xy, yy = row(ellipses, 2), row(ellipses, 3), row(ellipses, 4)
    out_x, out_y, places = buffer(np.float32), buffer(np.float32), buffer(np.int32)
    for ray in range(RAYS):
        cos, sin = _COS[ray], _SIN[ray]
        for i in range(count):
            across, down = yy[i] * cos - xy[i] * sin, xx[i] * sin - xy[i] * cos
            inward = -1.0 / (_FULL * length(across, down))
            out_x[i], out_y[i] = across * inward, down * inward
        for step in range(_STEPS):
            a, b, falls = _RADII[step] * cos, _RADII[step] * sin, row(support[ray], step)
            # Three loops, since the look-ups alone cannot be done in vectors.
            for i in range(count):
                v = clip(top[i] + np.rint(y[i] + xy[i] * a + yy[i] * b), 0.0, bottom)
                u = clip(left[i] + np.rint(x[i] + xx[i] * a + xy[i] * b), 0.0, right)
                places[i] = np.int32(v) * pitch + np.int32(u)
            for i in range(count):
                places[i] = flat[np.uint32(places[i])]
            for i in range(count):
                across, down = (
                    np.float32(np.int16(places[i])),
                    np.float32(np.int32(places[i] >> 16)),
                )
                falls[i] = _UNSEEN if places[i] == _NO_DATA else across * out_x[i] + down * out_y[i]


@formula
def _best_paths(support: Array, totals: Array, paths: Array, along: Array) -> None:
    """The place on each ray, by dynamic programming, and the support there.

    The places on neighboring rays differ by one step at most.
    """
    last, count = len(totals) - 1, support.shape[2]
    for turn in range(last):
        before = totals[turn]
        for step in range(_STEPS):
            inner, same, outer = row(before, step), row(before, step + 1), row(before, step + 2)
            after, here = row(totals[turn + 1], step + 1), row(support[turn % RAYS], step)
            for i in range(count):
                after[i] = larger(same[i], larger(inner[i], outer[i]) - _BEND) + here[i]
    places = buffer(np.uint32)
    for i in range(count):
        places[i] = 0
        for step in range(1, _STEPS):
            is_better = totals[last, step + 1, i] > totals[last, places[i] + 1, i]
            places[i] = step if is_better else places[i]
    for turn in range(last - 1, _LEAD - 1, -1):
        ray, before = turn % RAYS, totals[turn]
        for i in range(count):
            at = places[i]
            paths[ray, i], along[ray, i] = at, support[ray, at, i]
            inner, same, outer = before[at, i], before[at + 1, i], before[at + 2, i]
            moves = larger(inner, outer) - _BEND > same
            places[i] = at + moves * (2 * (outer > inner) - 1)


@formula
def _trace(paths: Array, ellipses: Array, corners: Array, areas: Array) -> None:
    """The polygons and their areas. Each ellipse becomes the one with its polygon's moments."""
    count = paths.shape[1]
    for ray in range(RAYS):
        cos, sin, ys, xs = _COS[ray], _SIN[ray], row(corners[0], ray), row(corners[1], ray)
        before, own, after = (
            row(paths, (ray - 1) % RAYS),
            row(paths, ray),
            row(paths, (ray + 1) % RAYS),
        )
        for i in range(count):
            radius = 0.5 * _RADII[own[i]] + 0.25 * (_RADII[before[i]] + _RADII[after[i]])
            ys[i] = radius * (ellipses[3, i] * cos + ellipses[4, i] * sin)
            xs[i] = radius * (ellipses[2, i] * cos + ellipses[3, i] * sin)
    for i in range(count):
        area = v = u = uu = uv = vv = 0.0
        v0, u0 = corners[0, RAYS - 1, i], corners[1, RAYS - 1, i]
        for ray in range(RAYS):
            v1, u1 = corners[0, ray, i], corners[1, ray, i]
            wedge = 0.5 * (u0 * v1 - u1 * v0)
            area, v, u = area + wedge, v + wedge * (v0 + v1), u + wedge * (u0 + u1)
            uu += wedge * (u0 * u0 + u0 * u1 + u1 * u1)
            vv += wedge * (v0 * v0 + v0 * v1 + v1 * v1)
            uv += wedge * (u0 * v0 + u1 * v1 + 0.5 * (u0 * v1 + u1 * v0))
            corners[0, ray, i], corners[1, ray, i] = v1 + ellipses[0, i], u1 + ellipses[1, i]
            v0, u0 = v1, u1
        v, u = v / (3.0 * area), u / (3.0 * area)
        # Four times the covariance, whose square root is the matrix; 1 keeps it a pixel wide.
        uu, vv = uu / (1.5 * area) - 4.0 * u * u + 1.0, vv / (1.5 * area) - 4.0 * v * v + 1.0
        uv = uv / (1.5 * area) - 4.0 * u * v
        root = np.sqrt(uu * vv - uv * uv)
        scale = 1.0 / np.sqrt(uu + vv + 2.0 * root)
        ellipses[0, i], ellipses[1, i], areas[i] = ellipses[0, i] + v, ellipses[1, i] + u, area
        ellipses[2, i], ellipses[3, i] = (uu + root) * scale, uv * scale
        ellipses[4, i] = (vv + root) * scale


@kernel
def _fit(
    slopes: Array,
    width: int,
    seeds: Array,
    ellipses: Array,
    support: Array,
    totals: Array,
    paths: Array,
    along: Array,
    corners: Array,
    areas: Array,
) -> None:
    vectorize()
    for at in range(len(seeds)):
        for _ in range(_ROUNDS):
            _sample(slopes, width, seeds[at], ellipses[at], support)
            _best_paths(support, totals, paths[at], along[at])
            _trace(paths[at], ellipses[at], corners[at], areas[at])


def fit(slopes: Array, seeds: Array, radii: Array) -> tuple[Array, tuple[Array, ...]]:
    """An outline from each seed (y, x), and four facts about each.

    The first search is around a circle of the given radius, and each further one around the
    ellipse of the last outline. The facts are the mean support; the same of the weaker of opposite
    rays; the share of rays at which the outline leaves its ellipse's course; and the area.
    """
    count, batches = len(seeds), -(-len(seeds) // _BATCH)

    def batched(*shape: int, dtype: DTypeLike = np.float32) -> Array:
        return np.zeros((batches, *shape, _BATCH), dtype)

    def listed(values: Array) -> Array:
        return np.moveaxis(values, -1, 1).reshape(batches * _BATCH, *values.shape[1:-1])[:count]

    starts = np.resize(seeds + np.float32(1), (batches, _BATCH, 2)).astype(np.float32)
    starts = np.ascontiguousarray(starts.swapaxes(1, 2))
    ellipses, corners, areas = batched(5), batched(2, RAYS), batched()
    paths, along = batched(RAYS, dtype=np.uint8), batched(RAYS)
    ellipses[:, 2::2] = np.resize(radii, (batches, 1, _BATCH))
    support = np.empty((RAYS, _STEPS, _BATCH), np.float32)
    totals = np.full((RAYS + 2 * _LEAD + 1, _STEPS + 2, _BATCH), _BARRED)
    totals[0, 1:-1] = 0
    flat, width = slopes.ravel(), slopes.shape[1]
    _fit(flat, width, starts, ellipses, support, totals, paths, along, corners, areas)
    closure = np.minimum(*np.split(along, 2, axis=1))
    bends = paths != np.roll(paths, 1, axis=1)
    facts = (*(each.mean(axis=1, dtype=np.float32) for each in (along, closure, bends)), areas)
    return np.ascontiguousarray(listed(corners)), tuple(map(listed, facts))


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
                v = seeds[at, 0] + np.int32(np.rint(y + scale * down))
                u = seeds[at, 1] + np.int32(np.rint(x + scale * across))
                if 0 <= v < len(plane) and 0 <= u < plane.shape[1]:
                    out[at, ray // 2] = smaller(out[at, ray // 2], plane[v, u])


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
