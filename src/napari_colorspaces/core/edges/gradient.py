"""Lee’s vector gradient, in any space, and the simpler ways to combine components."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import SIGMA, Choice, Number
from napari_colorspaces.core.declaration.products import Band, Product
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.arithmetic import angle_of, channels
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.filters import blur, gaussian_taps, padded, sobel, window
from napari_colorspaces.core.kernels.intrinsics import fma, row, vectorize
from napari_colorspaces.core.spaces.geometry import BT601, length, to_cartesian
from napari_colorspaces.core.spaces.registry import SPACES, Settings, Space, space_choice
from napari_colorspaces.core.spaces.transform import Converter, each_pixel

_BRIGHTNESSES = ("L*", "L", "Y", "intensity")


class Gradient(NamedTuple):
    """The rate of color change per pixel, and its direction.

    That is in degrees in [0, 180), from the column axis toward the row axis.
    """

    magnitude: Any
    direction: Any


@dataclass(frozen=True)
class Differences(Settings):
    """How colors are differenced."""

    combine: Annotated[
        str,
        Choice(
            "Lee's vector gradient, or: luminance alone, the largest of the components' "
            "gradients, their sum, or their root sum of squares.",
            ("vector", "luminance", "max", "sum", "rss"),
            rare=True,
        ),
    ] = "vector"
    min_saturation: Annotated[
        float | None,
        Number(
            "In a space with a hue: difference hue as an axis of its own, in turns, and find no "
            "edge below this saturation. Otherwise hue and saturation form one vector.",
            0,
            200,
            usual=(0, 1),
            start=0.3,
            rare=True,
        ),
    ] = None


SPACE = space_choice("The space in which colors are compared.")


@kernel
def _slopes(plane: Array, circular: bool, across: Array, down: Array) -> None:
    vectorize()
    for y in range(across.shape[0]):
        to_right, to_below = across[y], down[y]
        if circular:
            for x in range(to_right.size):
                to_right[x], to_below[x] = sobel(window(plane, y, x), 1.0)
        else:
            for x in range(to_right.size):
                to_right[x], to_below[x] = sobel(window(plane, y, x), 0.0)


def slopes(planes: Sequence[Array], last_is_hue: bool = False) -> tuple[Array, Array]:
    """Each plane's slope along columns and along rows; a hue must be in turns."""
    across, down = np.empty((2, len(planes), *planes[0].shape), np.float32)
    for at, plane in enumerate(planes):
        _slopes(padded(plane), last_is_hue and at == len(planes) - 1, across[at], down[at])
    return across, down


@formula
def _dot(a: Three, b: Three) -> Scalar:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@kernel
def _lee(across: Array, down: Array, out: Array) -> None:
    vectorize()
    (x0, x1, x2), (y0, y1, y2) = channels(across), channels(down)
    magnitude, direction = row(out, 0), row(out, 1)
    for i in range(magnitude.size):
        dx, dy = (x0[i], x1[i], x2[i]), (y0[i], y1[i], y2[i])
        p, q, t = _dot(dx, dx), _dot(dy, dy), _dot(dx, dy)
        magnitude[i] = np.sqrt(0.5 * (p + q + length(p - q, 2.0 * t)))
        direction[i] = 0.5 * angle_of(p - q, 2.0 * t)


def lee(across: Array, down: Array) -> Array:
    """Two planes, magnitude and direction, from the slopes of three components."""
    out = np.empty((2, *across.shape[1:]), np.float32)
    _lee(across, down, out)
    return out


@formula
def _unrolled(brightness: Scalar, radius: Scalar, hue: Scalar, _: Array) -> Three:
    x, y = to_cartesian(radius, hue)
    return brightness, x, y


@formula
def _in_turns(radius: Scalar, x: Scalar, y: Scalar, _: Array) -> Three:
    return radius, angle_of(x, y) * (1.0 / 360.0), 0.0


def _luminance_weights(space: Space) -> Array:
    if space.polar_axes:
        return np.array([1, 0, 0], np.float32)
    named = [name in _BRIGHTNESSES for name in space.components]
    return np.array(named, np.float32) if any(named) else BT601


def gradient_of(name: str, sigma: float, how: Differences) -> tuple[Callable[[Block], Array], int]:
    """A function that gives a block's magnitude and direction, and its reach."""
    space, taps = SPACES[name].angular, gaussian_taps(sigma)
    convert, floor = Converter(space, settings=how), how.min_saturation
    if floor is not None and not space.polar_axes:
        raise ValueError(
            f"min_saturation needs a space with a hue, such as 'lhs' or 'hsi'; {name!r} has none."
        )

    def smoothed(plane: Array) -> Array:
        return blur(plane, taps) if len(taps) > 1 else plane

    def compute(block: Block) -> Array:
        planes = convert(block)
        if space.polar_axes:
            radius = planes[space.polar_axes[1]]
            planes = each_pixel(_unrolled, planes[list(space.polar_axes)])
        axes = [smoothed(plane) for plane in planes]
        if floor is not None:  # hue was smoothed as a vector, never as a number
            axes[1:] = each_pixel(_in_turns, np.array([smoothed(radius), *axes[1:]]))[:2]
        across, down = slopes(axes, floor is not None)
        if how.combine == "luminance":
            for slope in (across, down):
                weights = _luminance_weights(space)
                slope[0], slope[1:] = (slope * weights[:, None, None]).sum(axis=0), 0
        result = lee(across, down)
        if how.combine in ("max", "sum", "rss"):
            norm = {"max": np.inf, "sum": 1, "rss": 2}[how.combine]
            result[0] = np.linalg.norm(np.sqrt(across**2 + down**2), norm, axis=0)
        if floor is not None:
            result[0, axes[1] < floor] = 0
        return result

    return compute, len(taps)


_BANDS = (Band("magnitude"), Band("direction", (0, 180), "direction", "°", period=180))


@operator(Product("map", "float32", _BANDS, wrap=Gradient), "Edges")
def color_gradient(
    image: Source,
    *,
    space: Annotated[str, SPACE] = "lab",
    sigma: Annotated[float, SIGMA] = 0.0,
    how: Differences,
) -> Job:
    """How fast color changes at each pixel, and in which direction.

    The result has `.magnitude`, in the space's units per pixel, and `.direction`, in degrees in
    [0, 180) from the column axis toward the row axis.

    Examples
    --------
    >>> cs.color_gradient(np.uint8([[[0] * 3, [255] * 3]])).magnitude.round()
    array([[50., 50.]], dtype=float32)
    """
    return Job(*gradient_of(space, sigma, how))
