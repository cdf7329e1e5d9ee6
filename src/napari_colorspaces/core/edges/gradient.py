"""The color gradient, in any space, and the simpler ways to combine components."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, NamedTuple, TypeVar

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import SIGMA, VIEWS, Choice, Number
from napari_colorspaces.core.declaration.products import Band, Product
from napari_colorspaces.core.edges.lee import lee, moments, moments_of_slopes, slopes, summed
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.arithmetic import angle_of
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.filters import blur, gaussian_taps
from napari_colorspaces.core.spaces.geometry import BT601, to_cartesian
from napari_colorspaces.core.spaces.literature import LEE_COK
from napari_colorspaces.core.spaces.registry import SPACES, Settings, Space, space_choice
from napari_colorspaces.core.spaces.transform import Converter, each_pixel

_NORMS = {"max": np.inf, "sum": 1, "rss": 2}
_BRIGHTNESSES = ("L*", "L", "Y", "intensity")


Map = TypeVar("Map")


class Gradient(NamedTuple, Generic[Map]):
    """The rate of color change per pixel, and its direction.

    That is in degrees in [0, 180), from the column axis toward the row axis.
    """

    magnitude: Map
    direction: Map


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


def seen(block: Block, convert: Callable[[Block], Array]) -> tuple[Array, bool]:
    """A block's components, with NaN where it has no data, and whether it has all."""
    planes = convert(block)
    if block.is_complete or (counted := block.counted()).all():
        return planes, True
    planes[:, ~counted] = np.nan
    return planes, False


def zero_where_unseen(result: Array, block: Block) -> Array:
    """What was never scanned has no edges. Only a NaN pixel stays NaN."""
    if block.stored.shape[-1] == 4:
        np.copyto(result, 0, where=np.isnan(result) & (block.stored[..., 3] == 0))
    return result


class Differ:
    """Called with a block, it gives planes of magnitude and direction, and NaN for no data."""

    def __init__(self, name: str, sigma: float, how: Differences, views: Sequence[Raster]) -> None:
        self._space = space = SPACES[name].angular
        if how.min_saturation is not None and not space.polar_axes:
            raise ValueError(
                "min_saturation needs a space with a hue, such as 'lhs' or 'hsi'; "
                f"{name!r} has none."
            )
        self._taps = gaussian_taps(sigma)
        self._convert = Converter(space, settings=how)
        self._how = how
        self._views = views
        self.reach = len(self._taps)

    def __call__(self, block: Block, with_direction: bool = True) -> Array:
        blocks, combine = [block, *map(block.of, self._views)], self._how.combine
        views = [self._axes(each) for each in blocks]
        floor = self._how.min_saturation
        if combine == "vector" and floor is None:
            return lee(summed(moments(*view) for view in views), with_direction)
        differences = [slopes(axes, floor is not None) for axes, _ in views]
        if combine == "luminance":
            weights = _luminance_weights(self._space)[:, None, None]
            for slope in (slope for pair in differences for slope in pair):
                slope[0], slope[1:] = (slope * weights).sum(axis=0), 0
        pale = [axes[1] < floor for axes, _ in views if floor is not None]
        for (across, down), unsure in zip(differences, pale if self._views else (), strict=False):
            across[:, unsure] = down[:, unsure] = 0
        result = lee(summed(moments_of_slopes(*pair) for pair in differences), with_direction)
        if combine in _NORMS:
            sizes = np.concatenate([np.sqrt(across**2 + down**2) for across, down in differences])
            found = np.linalg.norm(np.nan_to_num(sizes), _NORMS[combine], axis=0)
            result[0] = np.where(np.isnan(result[0]), np.nan, found)
        if pale:
            result[0, np.logical_and.reduce(pale)] = 0
        return result

    def _axes(self, block: Block) -> tuple[list[Array], bool]:
        """The smoothed planes that are differenced."""
        (planes, complete), polar = seen(block, self._convert), self._space.polar_axes

        def smoothed(plane: Array) -> Array:
            return blur(plane, self._taps, complete) if len(self._taps) > 1 else plane

        if polar:
            radius, planes = planes[polar[1]], each_pixel(_unrolled, planes[list(polar)])
        axes = [smoothed(plane) for plane in planes]
        if self._how.min_saturation is not None:  # hue was smoothed as a vector, never as a number
            axes[1:] = each_pixel(_in_turns, np.array([smoothed(radius), *axes[1:]]))[:2]
        return axes, complete


_BANDS = (Band("magnitude"), Band("direction", (0, 180), "direction", "°", period=180))


@operator(Product("map", "float32", _BANDS, wrap=Gradient), "Edges", references=(LEE_COK,))
def color_gradient(
    image: Source,
    *,
    space: Annotated[str, SPACE] = "lab",
    sigma: Annotated[float, SIGMA] = 0.0,
    views: Annotated[Sequence[Raster], VIEWS] = (),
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
    differ = Differ(space, sigma, how, views)
    return Job(lambda block: zero_where_unseen(differ(block), block), differ.reach)
