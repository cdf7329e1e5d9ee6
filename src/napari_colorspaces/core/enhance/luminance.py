"""Luminance taken out, put back, or passed through the user’s own functions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Number, Parameter, brief
from napari_colorspaces.core.declaration.products import FITTED_COLOR, Band, Product
from napari_colorspaces.core.engine.blocks import UNBOUNDED, Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.relighting import Brightening, luminance_of, relight
from napari_colorspaces.core.spaces.registry import WEIGHTS, Weights, shares


@operator(Product("map", "float32", (Band("luminance", (0, 1)),)), "Enhance")
def luminance(image: Source, *, weights: Annotated[Weights, WEIGHTS] = "bt601") -> Job:
    """The luminance of each pixel, as a fraction of white.

    Examples
    --------
    >>> round(float(cs.luminance(np.uint8([255, 0, 0]))), 3)
    0.299
    """
    parts = shares(weights).astype(np.float32)
    return Job(lambda block: luminance_of(block.rgb(), parts))


@operator(FITTED_COLOR, "Enhance")
def set_luminance(
    image: Source,
    target: Annotated[
        Raster | float,
        Aligned(
            "The luminance to reach, as a fraction of white.",
            otherwise=Number("", 0, 1, start=0.5),
        ),
    ],
    *,
    how: Brightening,
) -> Job:
    """Give each pixel the luminance of a gray image, keeping its hue.

    Examples
    --------
    >>> cs.set_luminance(np.uint8([100, 50, 150]), 0.599)
    array([186, 116, 255], dtype=uint8)
    """
    if isinstance(target, Raster):
        return relight(lambda y, block: block.of(target).gray(), how)
    return relight(lambda y, block: np.full_like(y, target), how)


@dataclass(frozen=True)
class Functions(Parameter):
    hint = "Callable[[NDArray[np.float32]], ArrayLike]"

    def check(self, name: str, value: object) -> tuple[object, ...]:
        functions = tuple(value) if isinstance(value, list | tuple) else (value,)
        if not functions or not all(map(callable, functions)):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return functions

    def describe(self) -> str:
        return "one or more Python functions of a gray image"


@operator(FITTED_COLOR, None)
def filter_luminance(
    image: Source,
    *functions: Annotated[
        Callable[[Array], Array],
        Functions("Each takes a float32 plane in [0, 1] and returns one of the same shape."),
    ],
    reach: Annotated[
        int | None,
        Number(
            "How far the functions together look around a pixel. Without it they get whole "
            "planes; with it, blocks, so that the image may be larger than memory.",
            0,
            integer=True,
            unit="px",
        ),
    ] = None,
    how: Brightening,
) -> Job:
    """Run any gray-level functions on the luminance, one after another; colors follow once.

    Examples
    --------
    >>> cs.filter_luminance(np.uint8([[[40, 20, 10]]]), lambda y: 2 * y)
    array([[[80, 40, 20]]], dtype=uint8)
    """

    def target(y: Array, block: Block) -> Array:
        plane = y.copy()  # a function may work in place
        for function in functions:
            plane = np.asarray(function(plane))
            if plane.shape != y.shape:
                name = getattr(function, "__name__", brief(function))
                raise ValueError(
                    f"{name} was given a plane of shape {y.shape} and returned shape "
                    f"{plane.shape}; it must return a gray image of the same shape."
                )
            if plane.dtype in (np.uint8, np.uint16):  # as scikit-image's rank filters return
                plane = plane / np.float32(np.iinfo(plane.dtype).max)
        return np.array(plane, np.float32, order="C")

    # At a coarser level the functions still reach as many pixels.
    return relight(target, how, UNBOUNDED if reach is None else math.ceil(reach / image.zoom))
