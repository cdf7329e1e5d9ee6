"""Bringing a picture onto another's grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated, NotRequired, TypedDict, cast

import numpy as np

from napari_colorspaces.core.arrays import Array, Plain
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import (
    Flag,
    Number,
    Parameter,
    Reference,
    numbers,
)
from napari_colorspaces.core.declaration.products import COLOR, STATISTICS
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job
from napari_colorspaces.core.engine.regions import split, within
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.views.pose import Pose, center_of
from napari_colorspaces.core.views.registration import holds_throughout, register
from napari_colorspaces.core.views.resampling import fine_enough, levels_in

_SLIP = 3.0  # pixels by which a clicked point may miss, unremarked
_FIT = Citation(
    "Fischler and Bolles, 1981",
    "Fischler, M. A. and Bolles, R. C. (1981). Random sample consensus: a paradigm for model "
    "fitting with applications to image analysis and automated cartography. Communications of the "
    "ACM 24, 381-395.",
)
_CUBIC = Citation(
    "Keys, 1981",
    "Keys, R. G. (1981). Cubic convolution interpolation for digital image processing. IEEE "
    "Transactions on Acoustics, Speech, and Signal Processing 29, 1153-1160.",
)


class Placement(TypedDict):
    angle: float
    shift: list[float]
    mirror: NotRequired[bool]


@dataclass(frozen=True)
class Shift(Parameter):
    hint = "Numbers"

    def check(self, name: str, value: object) -> tuple[float, ...]:
        return tuple(numbers(name, value, (2,), self.describe()).tolist())

    def describe(self) -> str:
        return "two numbers (rows, columns)"


@dataclass(frozen=True)
class PointPairs(Parameter):
    hint = "ArrayLike"

    def check(self, name: str, value: object) -> list[list[list[float]]]:
        pairs = numbers(name, value, (None, 2, 2), self.describe())
        if np.ptp(pairs, axis=0).max(axis=1).min() < 1:
            raise ValueError(f"{name} must mark at least two different places in each picture.")
        return list(pairs.tolist())

    def describe(self) -> str:
        return "a list of pairs ((row, column) in the image, (row, column) in the reference)"


_POINTS = PointPairs("Two or more places that are marked in both pictures.", rare=True)
_MIRROR = Flag("Swap left and right before the turn. A mirror is also found unasked.", rare=True)
Pairs = list[list[list[float]]]


def _through(image: Source, points: Pairs, mirror: bool) -> Pose:
    starts, ends = np.swapaxes(points, 0, 1)
    slip = max(_SLIP, np.ptp(ends, axis=0).max() / 200)
    poses = [Pose.through(starts, ends, mirrored) for mirrored in (mirror, True)]
    pose = next((one for one in poses if one.misses(starts, ends).max() <= slip), poses[0])
    if (misses := pose.misses(starts, ends)).max() > slip:
        image.notice(
            f"No turn and shift fits all the points: pair {misses.argmax() + 1} is "
            f"{misses.max():.0f} pixels off. Check their order, and the magnifications."
        )
    return pose


def _by_edges(image: Source, reference: Source, mirror: bool) -> Pose:
    pose, step, scale = found = register(image.levels, reference.levels, mirror)
    radius = min(np.hypot(*center_of(each.full_shape)) for each in (image, reference))
    if (off := abs(scale - 1) * radius) > step:
        image.notice(
            f"The magnifications differ by {abs(scale - 1):.1%}, so the corners are {off:.0f} or "
            "more pixels off. Take both pictures at one magnification."
        )
    elif step > 1:
        image.notice(
            f"The pictures agree only to about {1.5 * step:.0f} pixels. One may be out of focus, "
            "stretched, or stitched differently."
        )
    if not holds_throughout(image.levels, reference.levels, found):
        image.notice(
            "The whole stack has the pose of its middle plane, which its first or last does not "
            "bear out. If the stage moved in between, align each plane by itself."
        )
    return pose


def _placement(image: Source, reference: Source, points: Pairs | None, mirror: bool) -> Placement:
    pose = _through(image, points, mirror) if points else _by_edges(image, reference, mirror)
    if pose.mirror and not mirror:
        image.notice(
            "The picture is a mirror image of the reference, and was mirrored back. Its slide may "
            "have been turned over, or its camera may flip the picture."
        )
    shift = pose.forward(center_of(image.full_shape)) - center_of(reference.full_shape)
    angle = 180 - (180 - pose.angle) % 360
    found: Placement = {"angle": round(angle, 6) + 0.0, "shift": (shift.round(3) + 0.0).tolist()}
    return found | {"mirror": True} if pose.mirror else found


@operator(STATISTICS, None, takes="view", references=(_FIT,))
def find_pose(
    image: Source,
    reference: Annotated[Source, Reference("Another picture of the same field.")],
    *,
    points: Annotated[Pairs | None, _POINTS] = None,
    mirror: Annotated[bool, _MIRROR] = False,
) -> Placement:
    """The angle and shift by which `align` lays the image on the reference, as its keywords.

    For a mirror image they include `mirror`.

    Examples
    --------
    >>> image = np.zeros((5, 5, 3), np.uint8)
    >>> cs.find_pose(image, image, points=[[(2, 2), (2, 3)], [(2, 4), (0, 3)]])
    {'angle': 90.0, 'shift': [0.0, 1.0]}
    """
    return _placement(image, reference, points, mirror)


@operator(
    replace(COLOR, channels=4),
    "Color space",
    takes="view",
    references=(_FIT, _CUBIC),
    method="The further view was registered on the image by a turn and a shift",
)
def align(
    image: Source,
    reference: Annotated[Source, Reference("The picture whose grid the result has.", grid=True)],
    *,
    angle: Annotated[
        float | None,
        Number(
            "Turns it counterclockwise about its center.", -360, 360, start=0, unit="°", rare=True
        ),
    ] = None,
    shift: Annotated[
        tuple[float, float] | None,
        Shift(
            "From the reference's center to the image's, down and to the right.",
            unit="px",
            rare=True,
        ),
    ] = None,
    points: Annotated[Pairs | None, _POINTS] = None,
    mirror: Annotated[bool, _MIRROR] = False,
) -> Job:
    """Turn and shift a picture onto another of the same field.

    The result is RGBA, and transparent where the image has no data. Unless `angle`, `shift` or
    `points` is given, the pose is found from the edges of both, so plane light can be matched with
    crossed polars. A mirror image is aligned with a notice, and different fields are refused.

    Examples
    --------
    >>> image = np.uint8([[[200, 0, 0], [0, 0, 200]]])
    >>> cs.align(image, image, shift=(0, 1)).tolist()
    [[[0, 0, 0, 0], [200, 0, 0, 255]]]
    """
    placement: Placement = {"angle": angle or 0.0, "shift": list(shift or (0.0, 0.0))}
    if angle is None and shift is None:
        placement = image.remember(lambda: _placement(image, reference, points, mirror))
    elif points:
        raise ValueError("Give either points, or angle and shift, but not both.")
    elif mirror:
        placement["mirror"] = True
    image.found(**cast("dict[str, Plain]", placement))
    end = center_of(reference.full_shape) + placement["shift"]
    pose = Pose.taking(placement["angle"], center_of(image.full_shape), end, "mirror" in placement)
    step = np.divide(reference.full_shape[-2:], reference.shape[-2:])
    level = fine_enough(levels_in(image.levels), step.max())
    # A turned tile reads its bounding box, so tiles are square, and span little of a fine level.
    side = max(16, int((256 if level.raster.in_memory else 1024) * level.step.max() / step.max()))

    def compute(block: Block) -> Array:
        plane, region = block.inner[:-2], block.inner[-2:]
        result = np.ones((4, *block.shape), np.float32)
        for tile in split(region, (side, side)):
            planes, part = level.read(plane, pose, step, tile), result[:, *within(tile, region)]
            part[: len(planes)] = planes
            np.copyto(part, 0, where=np.isnan(planes[0]))
        return result

    return Job(compute, scratch=STREAMING)
