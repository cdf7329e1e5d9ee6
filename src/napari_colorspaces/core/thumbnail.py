"""A picture at a glance, with no viewer."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array

if TYPE_CHECKING:
    from napari_colorspaces.core.picture import Picture

_GOLDEN = 0.618  # of the color circle, between one label and the next


def _around_the_circle(turns: Array) -> Array:
    return np.asarray(np.clip(abs((6 * turns[..., None] + (0, 4, 2)) % 6 - 3) - 1, 0, 1))


def thumbnail(
    picture: Picture, side: int, colormap: Callable[[Array], Array] | None = None
) -> Array:
    """The middle plane as 8-bit RGB, by picking pixels, with about `side` along its longer side.

    `colormap` gives the colors of a scalar's values, which run from 0 to 1.
    """
    axes = len(picture.shape) - (picture.kind == "color")
    sides = [max(level.shape[axes - 2 : axes]) for level in picture.levels]
    at = max((at for at, size in enumerate(sides) if size >= side), default=0)
    level, every = picture.levels[at], slice(None, None, max(1, sides[at] // side))
    plane = np.asarray(level[(*(size // 2 for size in level.shape[: axes - 2]), every, every)])
    if picture.kind == "labels":
        colors = _around_the_circle(_GOLDEN * plane) if plane.max() > 1 else np.ones(3)
        return np.array(np.rint(255 * colors * (plane[..., None] != 0)), np.uint8)
    usual = np.iinfo(plane.dtype).max if plane.dtype.kind == "u" else 1
    low, high = picture.display.get("contrast_limits") or (0, picture.white_level or usual)
    values = np.nan_to_num((plane.astype(np.float32) - low) / (high - low)).clip(0, 1)
    if picture.kind == "scalar":
        circular = _around_the_circle if picture.period else lambda gray: np.dstack([gray] * 3)
        values = (colormap or circular)(values)
    return np.array(np.rint(255 * values[..., :3]), np.uint8)
