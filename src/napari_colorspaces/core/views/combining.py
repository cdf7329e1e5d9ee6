"""One picture from several views of a field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import VIEWS, Choice
from napari_colorspaces.core.declaration.products import COLOR, MAP, PHASES, Band, Results, several
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.spaces.geometry import BT709
from napari_colorspaces.core.views.reading import each_view

_MOST_VIEWS = 254


class Combined(NamedTuple):
    """The chosen colors, the number of the view that each is from, and the range of luminance."""

    color: Array
    view: Array
    variation: Array


def _luminance(planes: Array) -> Array:
    red, green, blue = planes  # written around green, so that a gray's is exact
    return np.asarray(green + BT709[0] * (red - green) + BT709[2] * (blue - green))


@operator(
    several(
        Combined,
        color=COLOR,
        view=replace(PHASES, bands=(Band(hidden=True),)),
        variation=replace(MAP, bands=(Band(limits=(0, 1), hidden=True),)),
    ),
    "Enhance",
)
def combine_views(
    image: Source,
    views: Annotated[Sequence[Raster], VIEWS],
    *,
    pick: Annotated[
        str, Choice("Which view gives a pixel its color.", ("brightest", "darkest"))
    ] = "brightest",
) -> Results:
    """Give each pixel the whole color of its brightest, or darkest, view.

    The brightest of several turns of the polars shows every grain out of extinction. `view` is 1
    for the image, 2 for the first of `views`, and 0 where none has data; a tie goes to the first.
    `variation` is the greatest luminance less the least, as a fraction of white.

    Examples
    --------
    >>> first, second = np.uint8([[[9, 9, 30], [200, 90, 0]]]), np.uint8([[[99, 80, 0], [5, 5, 5]]])
    >>> combined = cs.combine_views(first, [second])
    >>> combined.color.tolist(), combined.view.tolist()
    ([[[99, 80, 0], [200, 90, 0]]], [[2, 1]])
    """
    if not 0 < len(views) <= _MOST_VIEWS:
        raise ValueError(
            f"views has {len(views)} pictures, and 1 to {_MOST_VIEWS} are needed. Give the "
            "further pictures of the field, on the image's grid."
        )
    sign = 1 if pick == "brightest" else -1
    rasters = [image.raster, *views]

    def chosen(colors: list[Array]) -> Array:
        best = np.full(colors[0].shape[1:], -np.inf, np.float32)
        numbers = np.zeros(best.shape, np.uint8)
        for number, planes in enumerate(colors, 1):
            merit = sign * _luminance(planes)
            np.copyto(numbers, number, where=merit > best)
            np.fmax(best, merit, out=best)
        return numbers

    def color(block: Block) -> Array:
        numbers = chosen(each_view(block, views))
        # From the stored values and in float64, so that each comes through to its last digit.
        result = np.empty((max(3, image.raster.channels), *block.shape))
        missing = ~block.counted()
        for number, raster in enumerate(rasters, 1):
            stored = np.moveaxis(block.of(raster).stored, -1, 0) / np.float64(raster.white)
            where = numbers == number if number > 1 else True
            np.copyto(result[:3], stored[:3], where=where)
            where = where & missing if number > 1 else True  # else the image's alpha stays
            np.copyto(result[3:], stored[3:] if len(stored) == 4 else 1, where=where)
        return result

    def variation(block: Block) -> Array:
        luminances = [*map(_luminance, each_view(block, views))]
        return np.asarray(np.fmax.reduce(luminances) - np.fmin.reduce(luminances))

    return {
        "color": Job(color),
        "view": Job(lambda block: chosen(each_view(block, views))),
        "variation": Job(variation),
    }
