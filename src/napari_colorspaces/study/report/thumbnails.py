"""Small pictures for the report, as addresses that hold their own data."""

from __future__ import annotations

import base64
import io
import math

import numpy as np
from PIL import Image, ImageColor

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.select.palette import PHASE_COLORS

SIDE = 512
MOST_PHASES = 16  # more labels than this are objects
_TINT = 80  # of 255


def color_of(label: int) -> str:
    """Of a label's outline and of its bars."""
    return PHASE_COLORS[(label - 1) % len(PHASE_COLORS)]


def thumbnail(picture: Picture) -> tuple[str, str]:
    """The first plane as a JPEG, and a color in which objects stand out on it."""
    plane = _plane(picture, 2 * SIDE).astype(np.float32)
    if picture.kind == "color" and plane.shape[-1] == 4:
        plane = np.where(plane[..., 3:] > 0, plane[..., :3], 0)
    plane = np.nan_to_num(plane, posinf=0, neginf=0)
    low, high = picture.display.get("contrast_limits") or (0, picture.white_level or math.inf)
    if picture.dtype.itemsize > 1 or math.isinf(high):  # deep images seldom fill their range
        high = min(high, float(plane.max()))
    shades = np.clip((plane - low) / ((high - low) or 1), 0, 1) * 255 + 0.5
    image = Image.fromarray(shades.astype(np.uint8)).resize(_size(picture), Image.Resampling.BOX)
    red, green, blue = np.array(image.convert("RGB")).mean(axis=(0, 1))
    is_pink = min(red, blue) > green + 10  # as eosin is
    return _address(image, "jpeg", quality=80), "#20ff40" if is_pink else PHASE_COLORS[0]


def outlines(labels: Picture, of_objects: str) -> str:
    """The rims of the first plane's patches, as a PNG. Three or more phases are tinted too."""
    plane, (width, height) = _plane(labels, 2 * SIDE), _size(labels)
    rows, columns = (
        ((np.arange(count) + 0.5) * size / count).astype(int)
        for count, size in zip((height, width), plane.shape, strict=True)
    )
    plane = plane[np.ix_(rows, columns)].astype(np.int64)
    are_phases = plane.max() <= MOST_PHASES
    inks = (plane - 1) % len(PHASE_COLORS) + 1 if are_phases else len(PHASE_COLORS) + 1
    ranks = np.where(plane > 0, plane, np.iinfo(np.int64).max)
    around = np.pad(ranks, 1, "edge")
    sides = np.array([around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]])
    palette = ["black", *PHASE_COLORS, of_objects]
    if are_phases and plane.max() > 2:  # a line alone would not tell what lies inside it
        marks = (inks + len(palette) * (sides == ranks).all(axis=0)) * (plane > 0)
    else:  # where two meet, the line is of the lower label, such as the pores
        marks = inks * (sides.max(axis=0) > ranks)
    image = Image.fromarray(marks.astype(np.uint8))
    image.putpalette([part for color in palette * 2 for part in ImageColor.getrgb(color)])
    alphas = [0, *[255] * (len(palette) - 1), *[_TINT] * len(palette)]
    return _address(image, "png", transparency=bytes(alphas))


def grid_of(picture: Picture) -> tuple[int, ...]:
    """The shape without the color axis."""
    return picture.shape[:-1] if picture.kind == "color" else picture.shape


def _size(picture: Picture) -> tuple[int, int]:
    rows, columns = grid_of(picture)[-2:]
    zoom = SIDE / max(rows, columns)
    return max(round(columns * zoom), 1), max(round(rows * zoom), 1)


def _plane(picture: Picture, side: int) -> Array:
    """From the coarsest level that is fine enough, and thinned to about that side."""
    leading = len(grid_of(picture)) - 2
    sides = [max(level.shape[leading : leading + 2]) for level in picture.levels]
    at = max((at for at, size in enumerate(sides) if size >= side // 2), default=0)
    every = slice(None, None, math.ceil(sides[at] / side))
    return np.asarray(picture.levels[at][(0,) * leading + (every, every)])


def _address(image: Image.Image, format: str, **options: int | bytes) -> str:
    image.save(stream := io.BytesIO(), format, **options)
    return f"data:image/{format};base64,{base64.b64encode(stream.getvalue()).decode()}"
