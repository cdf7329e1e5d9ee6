"""`find_nuclei`: where outlines are sought, which are kept, and at what scale."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.declaration.products import OBJECTS
from napari_colorspaces.core.edges.lee import slopes
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.kernels.runs import find_runs
from napari_colorspaces.core.objects.nuclei import outlines
from napari_colorspaces.core.objects.nuclei.dyes import FAINTEST, Dyes
from napari_colorspaces.core.objects.nuclei.painting import painted, winners
from napari_colorspaces.core.objects.scales import enlarged, shrunk, shrunk_colors, smoothed
from napari_colorspaces.core.objects.tiles import (
    ESTIMATING,
    SPLITTING,
    block_around,
    check_diameter,
    median_diameter,
    numbered,
    samples,
)
from napari_colorspaces.core.stains.separation import BACKGROUND, STAINS
from napari_colorspaces.core.stains.vectors import Stains, light_of

_DIAMETER = Number(
    "The width of a typical nucleus. By default it is estimated.",
    5,
    400,
    usual=(8, 100),
    start=24,
    unit="px",
)
_USUAL = 24.0
_TRIALS = (10.0, 20.0, 40.0, 80.0)
_LEAST_WIDTH = 20  # that nuclei are shrunk to
_SEEDS = 4  # along a cell, which is about as wide as a nucleus
_SEED_REACH, _REACH = 3, 7  # in cells: of the seeds whose outlines matter, and of their levels

# Lengths are in diameters, and contrasts in the spread of the stain on edges nearby.
_SIGMA = 0.045
_STARTS = np.array([[0.55, 0.38], [0.55, 0.55]])  # the radii that seeds search first, in turn
_HALF_SUPPORT = 8.5  # the slope that gives half of the greatest support
_LEAST_SPREAD = (-1.3, -1.0), (0.03, 0.12)  # at a pale level, and at a dark and noisier one
_LEAST_BROWN = 0.15  # for a seed of a brown nucleus
WEIGHTS = {"always": -0.15, "support": 1.0, "pallor": -0.36, "bends": -0.4, "size": -0.085}
"""An outline could be a nucleus if its features, times these, add up to more than 0."""
_LIKELIEST_AREA = 1.15  # rather large, or a dark part of a nucleus would win against the whole
_LONGEST = 3.5
_LEAST_CLOSURE = 0.12  # support on opposite sides, which the rim of a fold or a pen mark lacks
_INSIDE = (0.3, 0.6, 0.85)  # of an outline: where the stain in it is looked at
_BEYOND = np.array([0.12, 0.4, 0.8, 1.3])  # and the distances at which its surroundings are
_BAND, _TIP = 0.22, (-0.12, 0.03)  # drops of the stain that count as none, for a greatest of 1
_BLUE_DROP, _BROWN_DROP = 0.1, 0.4  # the least, as logarithms; DAB also mottles cytoplasm


class _Outlines(NamedTuple):
    seeds: Array
    corners: Array
    scores: Array


def _are_spots(stain: Array, seeds: Array, corners: Array, width: float, drop: float) -> Array:
    """Which outlines have less stain all around them, by `drop` on average.

    Along a fold, a fiber or a pen mark the stain goes on: both ways, or at its tip one way. A
    nucleus may lean on another, but that is seldom just as dark, and soon ends.
    """
    inside = outlines.means(stain[None], seeds, corners, _INSIDE)
    drops = inside - outlines.lows(stain, seeds, corners, width * _BEYOND)
    is_seen = np.isfinite(drops)
    shares = drops / drops.max(axis=1, keepdims=True, initial=1e-6)
    least, least_of_pairs = (
        each.min(axis=1, where=np.isfinite(each), initial=1)
        for each in (shares, np.maximum(*np.split(shares, 2, axis=1)))
    )
    is_band = (least_of_pairs < _BAND) | ((least > _TIP[0]) & (least < _TIP[1]))
    return np.asarray(~is_band & (np.maximum(drops, 0).sum(axis=1) > drop * is_seen.sum(axis=1)))


@dataclass(frozen=True)
class _Search:
    """How nuclei of one diameter are looked for, in an image that is shrunk by `step`."""

    dyes: Dyes
    diameter: float
    splitting: float = 0.0

    @property
    def step(self) -> int:
        return max(1, int(self.diameter / _LEAST_WIDTH))

    @property
    def width(self) -> float:
        return self.diameter / self.step

    @property
    def spacing(self) -> int:
        """Between seeds."""
        return max(2, round(self.width / _SEEDS))

    def _levels(self, stain: Array, brown: Array | None) -> tuple[Array, Array]:
        """In each cell, the mean and the spread of the stain on the edges around.

        Dark edges weigh more, since those of cytoplasm against glass are not the nuclei's. Those
        in `brown` weigh little, or pale blue nuclei would vanish beside dark brown ones.
        """
        soft = smoothed(shrunk(stain, 2), 0.037 * self.width)
        (across,), (down,) = slopes([soft])
        weights = (across * across + down * down) * np.exp(2 * soft) + np.float32(1e-9)
        if brown is not None:
            weights /= 1 + (shrunk(brown, 2) * np.float32(1 / _LEAST_BROWN)) ** 2
        total, first, second = (
            smoothed(np.nan_to_num(shrunk(terms, _SEEDS * self.spacing // 2)), 1.2)
            for terms in (weights, weights * soft, weights * soft * soft)
        )
        level, square = (moment / np.maximum(total, 1e-20) for moment in (first, second))
        least = np.interp(level, *_LEAST_SPREAD).astype(np.float32)
        return level, np.sqrt(np.maximum(square - level**2, 0) + least**2)

    def _fitted(self, stain: Array, wanted: Array, brown: Array | None = None) -> _Outlines:
        """The outlines that score above 0, from the `wanted` seeds that are stained enough.

        `brown` is given with the blue stain, and not with that of both together.
        """
        spacing, width = self.spacing, self.width
        stain = smoothed(stain, max(_SIGMA * width, 0.6))
        levels, spreads = self._levels(stain, brown)
        level, unit = (enlarged(cells, _SEEDS, wanted.shape) for cells in (levels, spreads))
        here = smoothed(shrunk(stain, spacing), 0.5)
        least = np.maximum(level - 1.5 * unit, smoothed(here, 3) - 0.2 * unit)
        at = np.nonzero(wanted & (here > np.maximum(least, FAINTEST)))
        seeds = (np.stack(at, axis=1) * spacing + spacing // 2).astype(np.int32)

        halfway = enlarged(spreads * (_HALF_SUPPORT / width), _SEEDS * spacing, stain.shape)
        corners, facts = outlines.fit(
            outlines.slopes_of(stain, halfway), seeds, _STARTS[at[0] % 2, at[1] % 2] * width
        )
        is_short = np.ptp(corners, axis=2).max(axis=1) < _LONGEST * width
        (closed,) = np.nonzero(is_short & (facts[1] > _LEAST_CLOSURE))
        seeds, corners, level, unit, support, _, bends, areas = (
            each[closed] for each in (seeds, corners, level[at], unit[at], *facts)
        )
        inside = outlines.means(stain[None], seeds, corners, _INSIDE, level)[:, 0]
        features = {
            "always": 1.0,
            "support": support,
            "pallor": (level - inside) / unit,
            "bends": bends,
            "size": np.log(areas * 2**self.splitting / (_LIKELIEST_AREA * width**2)) ** 2,
        }
        scores = np.asarray(sum(WEIGHTS[name] * value for name, value in features.items()))
        (kept,) = np.nonzero(scores > 0)
        drop = _BROWN_DROP if brown is None else _BLUE_DROP
        kept = kept[_are_spots(stain, seeds[kept], corners[kept], width, drop)]
        return _Outlines(seeds[kept], corners[kept], scores[kept])

    def _outlines(self, block: Block, counted: Array, every: int = 1) -> _Outlines:
        """The outlines of nuclei, the best first, from `every` so many seeds."""
        densities = self.dyes.densities(shrunk_colors(block, counted, self.step))
        blue, both, brown = self.dyes.stains(densities)
        is_brown = shrunk(brown, self.spacing) > _LEAST_BROWN
        pitch, more = self.spacing * self.step, _SEED_REACH * _SEEDS
        near = [
            slice(max(0, s.start // pitch - more), s.stop // pitch + more, every)
            for s in block.core
        ]
        wanted = np.zeros_like(is_brown)
        wanted[tuple(near)] = True
        # Apart, since a blue nucleus in brown cytoplasm is no darker than what is around it.
        found = [self._fitted(blue, wanted, brown)]
        if (wanted & is_brown).any():
            found.append(self._fitted(both, wanted & is_brown))
        seeds, corners, scores = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(-scores, kind="stable")
        seeds, corners, scores = seeds[order], corners[order], scores[order]
        won, corners = winners(densities.shape[1:], seeds, corners, np.exp(10 * scores))
        seeds, scores = seeds[won], scores[won]
        # Only now, or an outline around two specks of ink and the gap between them would be left.
        colors = (outlines.means(densities, seeds, corners, at) for at in ((0.3, 0.6), (1.3,)))
        is_stained = self.dyes.are_stained(*colors)
        return _Outlines(seeds[is_stained], corners[is_stained], scores[is_stained])

    def nuclei(self, block: Block) -> Array:
        counted, step = block.counted(), self.step
        seeds, corners, _ = self._outlines(block, counted)
        labels = painted(block.shape, seeds * step, corners * step + (step - 1) / 2)
        labels *= counted
        # A nucleus that lies partly under others may be left with crumbs beside its main piece.
        pieces = find_runs(labels, diagonal=False, by_value=True)
        owners = pieces.peaks.astype(np.intp)
        is_main = 2 * pieces.sizes > np.bincount(owners, pieces.sizes)[owners]
        pieces.paint(owners * is_main, labels)
        return labels

    def survey(self, block: Block, every: int) -> Array:
        """Two rows: the area and the score of each nucleus in a block."""
        seeds, corners, scores = self._outlines(block, block.counted(), every)
        shape = tuple(math.ceil(size / self.step) for size in block.shape)
        labels = painted(shape, seeds, corners)
        areas = np.bincount(labels.ravel(), minlength=len(scores) + 1)[1:] * self.step**2
        return np.stack([areas, scores])[:, areas > 0]


def _estimate(image: Source, dyes: Dyes) -> float | None:
    """The median diameter, at the scale where the best outlines are found."""
    blocks = [block_around(image, square) for square in samples(image, dyes.stained_share)]

    def survey(diameter: float, every: int) -> Array:
        search = partial(_Search(dyes, diameter).survey, every=every)
        return np.hstack([np.empty((2, 0)), *spread(search, blocks, ESTIMATING)])

    def median(areas: Array) -> float:
        return max(median_diameter(areas), _DIAMETER.low)

    trials = [found for diameter in _TRIALS if (found := survey(diameter, 2)).size]
    if not trials:
        return None
    # By area, glands would win, and by number, nucleoli.
    areas, _ = max(trials, key=lambda found: float(found[0] ** 0.55 @ found[1] ** 3))
    again, _ = survey(median(areas), 1)
    return round(median(again if again.size else areas), 1)


@operator(OBJECTS, "Grains", full_size=True)
def find_nuclei(
    image: Source,
    stains: Annotated[Stains, STAINS] = "hex",
    *,
    diameter: Annotated[float | None, _DIAMETER] = None,
    splitting: Annotated[float, SPLITTING] = 0.0,
    background: Annotated[Sequence[float] | None, replace(BACKGROUND, rare=True)] = None,
) -> Job:
    """Outline and number the nuclei of a stained slide, brown ones as well as blue.

    No trained network is used. Bare glass, ink and dust have no nuclei.

    Examples
    --------
    >>> y, x = np.mgrid[:40, :80]
    >>> slide = np.full((40, 80, 3), 240, np.uint8)
    >>> slide[np.hypot(y - 20, x - 20) < 10] = 80, 70, 150
    >>> slide[np.hypot(y - 20, x - 60) < 10] = 130, 80, 40
    >>> cs.find_nuclei(slide)[20, ::20].tolist()
    [0, 1, 0, 2]
    """
    dyes = Dyes(stains, light_of(image, background))
    if diameter is not None:
        check_diameter(image, diameter)
    elif diameter := image.remember(lambda: _estimate(image, dyes)):
        image.found(diameter=diameter / image.zoom)
    search = _Search(dyes, diameter or _USUAL, splitting)
    cell = _SEEDS * search.spacing * search.step
    nothing = "No nuclei were found. Check that the image shows stained tissue, and the diameter."
    return numbered(image, search.nuclei, _REACH * cell, cell, nothing)
