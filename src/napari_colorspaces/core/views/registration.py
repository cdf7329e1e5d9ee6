"""Finding the pose between two pictures of one field.

Plane and crossed light share little but the places of their edges, so edges are what is compared.
Every angle is tried on small copies. The best poses are then put to the test on patches all over
the field, at ever finer levels: a true pose is one that the patches agree on. A scale bar or dust
that two different fields share matches in one place only.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Region, extent, split, whole
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.kernels.filters import blur, gaussian_taps
from napari_colorspaces.core.views.pose import Pose, center_of
from napari_colorspaces.core.views.reading import block_at, colors_in
from napari_colorspaces.core.views.resampling import Resolution, fine_enough, levels_in, resampled

_STILL = Pose(0, np.zeros(2))
# The side of the small copies, and how much finer their edges are found. Fine grains vanish from
# the first, and then only how their edges crowd together is left to go by.
_SEARCHES = ((100, 1), (250, 5))
_CANDIDATES = 3
_HELD = 2**21  # pixels of the finest copy that is made
_GRID, _PATCH = 5, 128  # patches along each side, and their greatest side
_CLOSE = 1.5  # pixels of a level, within which a patch agrees with a pose
_LEAST_SIDE = 32


class Found(NamedTuple):
    """A pose, and the span of the finest pixels on which the pictures agree with it.

    `scale` is how much larger things are in the reference, which no pose makes up for.
    """

    pose: Pose
    step: float
    scale: float


def _shrunk(planes: Array, factor: int) -> Array:
    """Means of squares, without the last rows and columns if they fill none."""
    if factor == 1:
        return planes
    rows, columns = (size - size % factor for size in planes.shape[1:])
    down = reduce(np.add, (planes[:, at:rows:factor] for at in range(factor)))
    sums = reduce(np.add, (down[..., at:columns:factor] for at in range(factor)))
    return np.asarray(sums / factor**2)


class _Pyramid:
    """One plane of a picture, `way` through its stack, with small copies in memory."""

    def __init__(self, rasters: list[Raster], way: float = 0.5) -> None:
        self.shape = rasters[0].shape[-2:]
        places = (min(int(n * way), n - 1) for n in rasters[0].shape[:-2])
        self._plane = tuple(slice(at, at + 1) for at in places)
        step = max(2, math.ceil(math.sqrt(math.prod(self.shape) / _HELD)))
        self._levels = levels_in(rasters if step > 2 else rasters[:1])
        level = fine_enough(self._levels, step)
        factor = max(1, round(step / level.step.max()))
        planes, steps = self._copy(level.raster, factor), level.step * factor
        while min(planes.shape[1:]) > 1:
            self._levels.append(Resolution(Raster(planes, 0), steps))
            planes, steps = _shrunk(planes, 2), steps * 2

    def _copy(self, raster: Raster, factor: int) -> Array:
        copy = np.empty((3, *(size // factor for size in raster.shape[-2:])), np.float32)

        def of_tile(tile: Region) -> Array:
            spans = (slice(span.start * factor, span.stop * factor) for span in tile)
            return _shrunk(colors_in(block_at(raster, (*self._plane, *spans))), factor)

        side = max(1, (512 if raster.in_memory else 2048) // factor)
        tiles = split(whole(copy.shape[1:]), (side, side))
        for tile, part in zip(tiles, spread(of_tile, tiles, "Reading both pictures"), strict=True):
            copy[:, tile[0], tile[1]] = part
        return copy

    def edges(self, pose: Pose, step: float, region: Region) -> Array:
        """How much stronger the gradient is than around it; 0 where there is no data."""
        level = fine_enough(self._levels, step)
        plane = self._plane[: len(level.raster.shape) - 2]
        factor = int(np.clip(step / level.step.max(), 1, 4))  # or fine detail would alias
        finer = tuple(slice(span.start * factor, span.stop * factor) for span in region)
        colors = _shrunk(level.read(plane, pose, step / factor, finer)[:3], factor)
        colors = np.sqrt(np.maximum(colors, 0))
        smooth = np.array([blur(channel, gaussian_taps(0.7)) for channel in colors])
        size = np.sqrt(sum((slope**2).sum(axis=0) for slope in np.gradient(smooth, axis=(1, 2))))
        if not (real := size > 0).any():
            return np.zeros(size.shape, np.float32)
        strength = np.log(size + 0.2 * size[real].mean())
        return np.asarray(np.nan_to_num(strength - blur(strength, gaussian_taps(4))))

    def small(self, step: float, factor: int) -> Array:
        """All the edges, found on pixels `factor` times as fine as those of the result."""
        region = whole([max(2, int(size / step)) * factor for size in self.shape])
        return np.asarray(_shrunk(self.edges(_STILL, step / factor, region)[None], factor)[0])


def _candidates(
    image: _Pyramid, reference: _Pyramid, step: float, factor: int, mirror: bool
) -> Iterator[Pose]:
    """The poses at which small copies correlate best, over all angles and shifts."""
    from scipy import fft

    moving, fixed = image.small(step, factor), reference.small(step, factor)
    span = math.ceil(math.hypot(*moving.shape))
    shape = [fft.next_fast_len(max(span, n + span // 2), real=True) for n in fixed.shape]
    spectrum, middle = fft.rfft2(fixed, shape), center_of((span, span))
    count = math.ceil(0.8 * span)  # between two angles, a corner moves by two pixels
    earliest = center_of(fixed.shape) - np.divide(shape, 2)

    def at_angle(angle: float) -> list[tuple[float, Pose]]:
        pose = Pose.taking(angle, center_of(moving.shape), middle, mirror)
        mapping = np.column_stack([pose.turn.T, pose.backward(np.zeros(2))])
        turned = np.nan_to_num(resampled(moving[None], mapping, whole((span, span)))[0])
        theirs, peaks = fft.rfft2(turned, shape), []
        # Without the conjugate, the product is the correlation with a further half turn.
        for other, turn, to_center in ((theirs.conj(), 0, middle), (theirs, 180, -middle)):
            scores = fft.irfft2(spectrum * other, shape)
            peak = np.unravel_index(scores.argmax(), shape)
            place = (peak + to_center - earliest) % shape + earliest
            start, end = ((at + 0.5) * step - 0.5 for at in (center_of(moving.shape), place))
            peaks.append((float(scores[peak]), Pose.taking(angle + turn, start, end, mirror)))
        return peaks

    angles = np.array_split(np.arange(count) * 180 / count, 8)
    parts = spread(lambda some: [p for a in some for p in at_angle(a)], angles, "Trying each angle")
    peaks = sorted((peak for part in parts for peak in part), key=lambda peak: -peak[0])
    for _ in range(_CANDIDATES):
        if peaks:
            yield (best := peaks[0][1])
            peaks = [p for p in peaks if abs((p[1].angle - best.angle + 180) % 360 - 180) > 5]


def _displacement(moving: Array, fixed: Array) -> Array:
    """How far one patch must move to lie on another, up to a quarter of its side; or NaN.

    A third number is the height of the peak, in standard deviations of the correlation.
    """
    from scipy import fft

    side, reach = len(fixed), len(fixed) // 4
    if min(np.count_nonzero(moving), np.count_nonzero(fixed)) < side**2 / 3:
        return np.full(3, np.nan)
    scores = fft.irfft2(fft.rfft2(fixed) * fft.rfft2(moving).conj(), fixed.shape)
    scores = (scores - scores.mean()) / scores.std()
    scores = np.roll(scores, (reach, reach), (0, 1))[: 2 * reach + 1, : 2 * reach + 1]
    y, x = np.unravel_index(scores.argmax(), scores.shape)
    if min(y, x) == 0 or max(y, x) == 2 * reach:
        return np.full(3, np.nan)
    before, at, after = np.array([scores[y - 1 : y + 2, x], scores[y, x - 1 : x + 2]]).T
    return np.append((y, x) + (after - before) / (2 * (2 * at - before - after)) - reach, at[0])


def _patches(image: _Pyramid, reference: _Pyramid, pose: Pose, step: float) -> list[Region]:
    """Squares of the reference, apart from each other, spread over where the image lies."""
    corners = pose.forward(np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * image.shape)
    first = np.maximum(corners.min(axis=0), 0) // step
    sizes = np.minimum(corners.max(axis=0), reference.shape) // step - first
    if sizes.min() < _LEAST_SIDE:
        return []
    side = int(np.clip(math.sqrt(sizes.prod()) // _GRID, _LEAST_SIDE // 2, _PATCH))
    side = min(side, int(sizes.min()))
    counts = np.minimum(sizes // side, np.maximum(_GRID, _GRID**2 // (sizes // side)[::-1]))
    rows, columns = (
        (start + (np.arange(count) + 0.5) * size / count - side / 2).astype(int).tolist()
        for start, size, count in zip(first, sizes, counts, strict=True)
    )
    return [(slice(y, y + side), slice(x, x + side)) for y in rows for x in columns]


def _scale(starts: Array, ends: Array, close: float, mirror: bool) -> float:
    """That of the turn, shift and enlargement which most pairs of places agree on."""
    first, second = starts @ [1, -1j if mirror else 1j], ends @ [1, 1j]
    one, other = (at[:, None] for at in np.triu_indices(len(first), 1))
    factors = (second[other] - second[one]) / (first[other] - first[one])
    fits = abs(second[one] + factors * (first - first[one]) - second) < close
    best = fits[fits.sum(axis=1).argmax()]
    first, second = (places[best] - places[best].mean() for places in (first, second))
    return float(abs(np.vdot(first, second) / np.vdot(first, first)))


def _refined(image: _Pyramid, reference: _Pyramid, pose: Pose, step: float) -> Found | None:
    """The pose that most patches agree on at one level, if enough do."""

    def match(patch: Region) -> Array:
        moved = _displacement(image.edges(pose, step, patch), reference.edges(_STILL, step, patch))
        place = np.array([span.start + span.stop for span in patch]) / 2 * step - 0.5
        return np.array([*pose.backward(place), *(place + moved[:2] * step), moved[2]])

    patches = _patches(image, reference, pose, step)
    rows = np.reshape([*spread(match, patches, "Matching the pictures")], (-1, 5))
    starts, ends, heights = np.split(rows[np.isfinite(rows).all(axis=1)], [2, 4], axis=1)

    def fitted(some: Array | list[int]) -> Pose:
        return Pose.through(starts[some], ends[some], pose.mirror)

    agreeing = np.zeros(len(starts), bool)
    for two in map(list, combinations(range(len(starts)), 2)):
        close = fitted(two).misses(starts, ends) < _CLOSE * step
        agreeing = close if close.sum() > agreeing.sum() else agreeing
        if agreeing.mean() > 0.8:
            break
    # No one patch counts for much, however well it matches.
    evidence = np.minimum(heights[agreeing], 6).sum() / math.sqrt(max(1, len(starts)))
    if agreeing.sum() < max(5, 0.3 * len(starts)):
        return None
    # Pairs of different fields reach 10 with patches of 16 pixels, and 5 with those of 40.
    if evidence < 5.5 + 110 / extent(patches[0])[0]:
        return None
    for _ in range(2):
        misses = fitted(agreeing).misses(starts, ends)
        agreeing = misses <= max(2.5 * np.median(misses[agreeing]), 0.1 * step)
    return Found(fitted(agreeing), step, _scale(starts, ends, _CLOSE * step, pose.mirror))


def _confirmed(image: _Pyramid, reference: _Pyramid, pose: Pose, step: float) -> Found | None:
    """A pose from the small copies, refined level by level for as long as the patches agree."""
    found, steps = None, [max(1.0, step)]
    while steps[-1] > 1:
        steps.append(max(1.0, steps[-1] / 3))
    # Full size comes twice: a peak's place is truest when it is near a whole pixel.
    for at, finer in enumerate([*steps, 1.0]):
        if better := _refined(image, reference, pose, finer):
            found, pose = better, better.pose
        elif at:  # the first level may be too coarse to show the grains
            break
    return found


def register(images: list[Raster], references: list[Raster], mirror: bool) -> Found:
    """The pose that lays one picture on another, given the levels of each.

    Its mirror image is tried if the picture itself fits nowhere; with `mirror`, only that.
    """
    if min(*images[0].shape[-2:], *references[0].shape[-2:]) < 2 * _LEAST_SIDE:
        raise ValueError(
            f"Pictures under {2 * _LEAST_SIDE} pixels on a side are too small to be aligned by "
            "their edges. Give the angle and shift, or pairs of points."
        )
    image, reference = _Pyramid(images), _Pyramid(references)
    size = math.sqrt(max(math.prod(image.shape), math.prod(reference.shape)))
    searches = {max(1.0, size / side): most for side, most in _SEARCHES}
    for mirrored, (step, most) in product(sorted({mirror, True}), searches.items()):
        factor = min(most, int(step))
        for pose in _candidates(image, reference, step, factor, mirrored):
            if found := _confirmed(image, reference, pose, step / max(2, factor)):
                return found
    names = images[0].name, references[0].name
    both = "The two pictures" if names[0] == names[1] else " and ".join(map(repr, names))
    raise ValueError(
        f"{both} seem to show different fields: their edges match at no turn and shift, mirrored "
        "or not. Choose two pictures of one field at one magnification, or give pairs of points, "
        "or the angle and shift."
    )


def holds_throughout(images: list[Raster], references: list[Raster], found: Found) -> bool:
    """Whether the pose of a stack's middle plane is also that of its first and last."""
    if math.prod(images[0].shape[:-2]) == 1:
        return True
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * images[0].shape[-2:]
    for way in (0, 1):
        pyramids = _Pyramid(images, way), _Pyramid(references, way)
        there = _refined(*pyramids, found.pose, found.step)
        if not there or there.pose.misses(corners, found.pose.forward(corners)).max() > found.step:
            return False
    return True
