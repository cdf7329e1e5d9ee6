"""What was drawn on a picture, and not photographed: bars, captions, fill and field stops.

Paint is flat, and has a shape that no sample has. It is a box, or a surround, or a little of a
color that nothing else comes near.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.joining import label_plane

_PURE = [*product((0, 255), repeat=3)]  # the colors that captions are usually written in
_FLAT_COLORS = 4
_SAME, _NEAR, _EDGE = 7, 12, 25  # in 8-bit levels; JPEG moves paint by the first
_FRINGE = 3  # pixels around paint that antialiasing and JPEG tint
_STRAIGHT = 12  # pixels in a line
_LITTLE = 0.05  # of the picture, for lettering
_DARK = 0.16  # of the bright colors, for a field stop


class Paint(NamedTuple):
    """A color in fractions of white, and where it lies, with its fringe."""

    color: Array
    where: Array


def grown(mask: Array, steps: int) -> Array:
    """By a square, and several times as quickly as SciPy does it."""
    mask = mask.copy()
    for turned in (mask, mask.T) if mask.any() else ():
        for _ in range(steps):
            turned[1:] |= turned[:-1]
            turned[:-1] |= turned[1:]
    return mask


def _candidates(levels: Array, known: Array) -> list[tuple[int, ...]]:
    """Pure colors and the commonest flat ones.

    Where all is flat, as in a drawing, those are only grays and what is brighter than the ground.
    """
    codes = np.where(known, levels[0].astype(np.int32) << 16 | levels[1].astype(np.int32) << 8, -1)
    codes |= levels[2]
    corner = codes[:-1, :-1]
    is_flat = (corner == codes[1:, :-1]) & (corner == codes[:-1, 1:]) & (corner >= 0)
    flat, counts = np.unique(corner[is_flat], return_counts=True)
    order = np.argsort(-counts, kind="stable")[:_FLAT_COLORS]
    is_drawing = counts.sum() - counts.max(initial=0) > (known.sum() - counts.max(initial=0)) / 2
    common = [tuple(int(code).to_bytes(3)) for code in flat[order][counts[order] > _STRAIGHT]]
    common = [c for c in common if not is_drawing or len({*c}) == 1 or sum(c) > sum(common[0])]
    is_pure = known & ((levels <= _SAME) | (levels >= 255 - _SAME)).all(axis=0)
    pure = np.unique([4, 2, 1] @ (levels[:, is_pure] > 127))
    return [*dict.fromkeys([_PURE[-1], *(_PURE[at] for at in pure), *common])]


def _is_ground(same: Array, levels: Array, known: Array) -> bool:
    """Whether a color is what the picture's things lie on: most edges are against it."""
    if 4 * same.sum() < known.sum():
        return False
    edges = against = 0
    for plane, its, seen in ((levels, same, known), (levels.swapaxes(1, 2), same.T, known.T)):
        is_edge = (abs(plane[:, 1:] - plane[:, :-1]) > _EDGE).any(axis=0) & seen[1:] & seen[:-1]
        edges, against = edges + is_edge.sum(), against + (is_edge & (its[1:] | its[:-1])).sum()
    return bool(2 * against >= edges)


def _boxes(same: Array, exact: Array) -> Array:
    """The flat patches whose outlines mostly run along rows and columns, with their lettering."""
    closed = same | ~grown(~grown(same, _FRINGE), _FRINGE)
    patches, count = label_plane(closed)
    outline, straight = np.zeros((2, count + 1))
    for plane in (patches, patches.T):
        sides = plane[:, 1:] + plane[:, :-1]
        sides *= (plane[:, 1:] == 0) | (plane[:, :-1] == 0)
        columns, rows = np.nonzero(sides.T)
        starts = np.flatnonzero(np.diff(columns * (len(plane) + 1) + rows, prepend=-2) != 1)
        lengths, owners = np.diff(starts, append=len(rows)), sides[rows[starts], columns[starts]]
        outline += np.bincount(owners, lengths, count + 1)
        straight += np.bincount(owners, lengths * (lengths >= _STRAIGHT), count + 1)
    flat, area = (np.bincount(patches[part], minlength=count + 1) for part in (exact, same))
    return np.asarray(((2 * straight > outline) & (4 * flat > area))[patches])


def _outside(mask: Array) -> Array:
    """The part of a mask that reaches the border along both its row and its column."""
    down, across = (
        np.logical_and.accumulate(mask, axis)
        | np.flip(np.logical_and.accumulate(np.flip(mask, axis), axis), axis)
        for axis in (0, 1)
    )
    return np.asarray(down & across)


def _is_surround(same: Array) -> bool:
    """Whether it is the corners around a round or turned picture that fills the frame."""
    spans = max((~same).any(axis=axis).mean() for axis in (0, 1))
    return bool(spans > 0.95 and _outside(same).sum() > 0.99 * same.sum())


def _lettering(apart: Array, known: Array) -> Array:
    """The little that is near a color which all else is far from, even the pixels just beside it.

    Gaps in the tissue may be as white, but they lie all over, and fade into what is around them.
    """
    far = np.percentile(apart[known][::3], 100 * _LITTLE) if known.any() else 0
    letters = known & (apart < 0.4 * far)
    if far < _NEAR or not 0 < grown(letters, _FRINGE).any(axis=1).mean() < 0.5:
        return np.zeros_like(known)
    beside = grown(letters, 2) & ~grown(letters, 1) & known
    strays = known & (apart < 0.6 * far) & ~grown(letters, _FRINGE)
    is_sharp = 4 * np.sum(apart[beside] < 0.8 * far) < beside.sum()
    return np.asarray(letters & is_sharp & (4 * strays.sum() < letters.sum()))


def _painted(color: tuple[int, ...], levels: Array, known: Array) -> Array:
    offsets = abs(levels - np.array(color, np.int16)[:, None, None])
    apart = offsets.max(axis=0)
    same, exact = known & (apart <= _SAME), known & (apart <= 1)
    is_noisy = 5 * exact.sum() < same.sum() and color not in _PURE
    if is_noisy or _is_ground(same, levels, known):
        return np.zeros_like(known)
    is_flat = 2 * exact.sum() > same.sum()
    if is_flat and color in _PURE and _is_surround(same):
        return np.asarray(same)
    found = _boxes(same, exact) if exact.sum() >= _STRAIGHT else np.zeros_like(known)
    if max(color) > _NEAR and (is_flat or color in _PURE):  # not black, which DAB can be
        found |= _lettering(offsets.sum(axis=0, dtype=np.int16) // 3, known & ~grown(found, 1))
    return found


def _field_stop(levels: Array, known: Array) -> Array:
    """The dark around a picture, which has noise and a soft edge."""
    value = levels.max(axis=0)
    is_dark = (value <= _DARK * np.percentile(value[known][::7], 98)) | ~known
    has_corners = is_dark[[0, 0, -1, -1], [0, -1, 0, -1]].sum() > 1
    return np.asarray(known & grown(_outside(is_dark) & known, _FRINGE) & has_corners)


def paints_in(colors: Array) -> list[Paint]:
    """Of three planes in fractions of white, which are NaN where there is no data."""
    known = ~np.isnan(colors[0])
    if min(known.shape) < 2 or not known.any():
        return []
    levels = np.rint(np.nan_to_num(colors).clip(0, 1) * 255).astype(np.int16)
    paints, rest = [], known.copy()
    for color in _candidates(levels, known):
        if (where := grown(_painted(color, levels, known), _FRINGE)).any():
            paints.append(Paint(np.divide(color, 255), where & known))
            rest &= ~where
    if rest.any():
        paints.append(Paint(np.zeros(3), stop := _field_stop(levels, rest)))
        rest &= ~stop
    return paints if rest.any() else []
