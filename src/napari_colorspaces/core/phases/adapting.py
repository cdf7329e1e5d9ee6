"""Fitting learned colors to another image, and telling when they fit it badly.

First the lamp: the colors are scaled so that the light they were seen in becomes the image's. Then
the dye and the thickness: each phase climbs to the nearest peak among the colors that lie well
inside its own areas. A phase that the image lacks has no such areas, and so stays where it is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.phases.centers import distances
from napari_colorspaces.core.phases.colors import GRAY_WEIGHT, colors_at, densities
from napari_colorspaces.core.phases.grid import PointGrid
from napari_colorspaces.core.phases.lessons import PhaseModel, Points

_ROUNDS = 6
_RADIUS = 0.6  # of a color's pull, in distances from a center to the nearest other phase
_FEWEST = 0.002  # of the image, that a phase must have in order to move
_NEAREST = 0.4  # of its learned distance from another phase, which it must keep
_HEADROOM = 1.1  # of the light over the brightest color, for models that do not tell their light
_UNLIKELY = 2.8  # times as dim and as tinted, from which a change of lamp is doubted
_SHARE_OFF = 0.03  # between the shares with and without fitting, unremarked
_ON_THE_WAY, _BETWEEN = 0.2, 0.07  # of the way to another phase; of the image that may lie there
_ASIDE = 0.2  # from the line of the phases' hues


def _chroma(points: Array) -> Array:
    by_view = points.reshape(len(points), -1, 3)
    return np.asarray(by_view - by_view.mean(axis=2, keepdims=True)).reshape(points.shape)


class _Match(NamedTuple):
    """For each sampled color: the nearest center, that of another phase, and their distances."""

    center: Array
    rival: Array
    label: Array
    near: Array
    far: Array


class _Fitting:
    def __init__(self, colors: Points, grid: PointGrid) -> None:
        self.labels = np.repeat([*colors], [len(rows) for rows in colors.values()])
        self.centers = densities(np.vstack([*colors.values()]))
        self.inside = grid.inside
        self.points = densities(grid.colors[grid.real])

    def gaps(self) -> Array:
        """From each center to the nearest of another phase."""
        apart = distances(self.centers, self.centers)
        apart[self.labels[:, None] == self.labels] = np.inf
        return np.asarray(apart.min(axis=1) + 1e-6)

    def match(self) -> _Match:
        apart = distances(self.points, self.centers).T
        center = apart.argmin(axis=0)
        label = self.labels[center]
        others = np.where(self.labels[:, None] != label, apart, np.inf)
        return _Match(center, others.argmin(axis=0), label, apart.min(axis=0), others.min(axis=0))

    def pulls(self, match: _Match) -> Array:
        return np.asarray(np.exp(-((match.near / self.gaps()[match.center] / _RADIUS) ** 2)))

    def climb(self) -> None:
        """A phase moves as a whole, so that a color added by a correction keeps its place in it."""
        start, least = self.centers.copy(), _NEAREST * self.gaps()
        moving = set(self.labels.tolist())
        for _ in range(_ROUNDS):
            match = self.match()
            pulls = self.pulls(match) * self.inside(match.label)
            offsets = self.points - self.centers[match.center]
            for label in moving:
                if (weights := pulls * (match.label == label)).mean() > _FEWEST:
                    self.centers[self.labels == label] += np.average(offsets, 0, weights)
            # What runs into another phase had no peak of its own.
            used = np.bincount(match.center, pulls, len(least)) > _FEWEST * len(pulls)
            crowded = self.labels[(self.gaps() < least) & used]
            if len(crowded):
                moved = np.linalg.norm(self.centers - start, axis=1) * np.isin(self.labels, crowded)
                moving.discard(label := int(self.labels[moved.argmax()]))
                self.centers[self.labels == label] = start[self.labels == label]

    def halfway(self, match: _Match) -> float:
        """The share of the image that lies in areas well on the way to another phase."""
        gap = distances(self.centers, self.centers)[match.center, match.rival] + 1e-6
        is_between = match.near**2 - match.far**2 > (2 * _ON_THE_WAY - 1) * gap**2
        return float(np.mean(is_between & self.inside(is_between)))

    def is_unlike(self, match: _Match) -> bool:
        """Whether much of the image is no shade or mixture of the phases."""
        offsets = self.points - self.centers[match.center]
        hues, of_centers = _chroma(offsets), _chroma(self.centers - self.centers.mean(axis=0))
        levels = (offsets - hues) / GRAY_WEIGHT + hues
        axis = np.linalg.svd(of_centers)[2][0]
        aside = np.sum(hues**2, axis=1) - (hues @ axis) ** 2
        is_gray = np.abs(_chroma(self.points)).max() < 0.01 < np.abs(of_centers).max() / 10
        return bool(
            is_gray
            or np.mean(np.mean(levels**2, axis=1) > 1) > 0.25  # twice or half as bright
            or np.mean(aside > _ASIDE**2 * offsets.shape[1] / 3) > 0.2
        )

    def colors(self) -> Points:
        return {int(a): colors_at(self.centers[self.labels == a]) for a in np.unique(self.labels)}


def was_dabbed(model: PhaseModel, grid: PointGrid) -> bool:
    """Whether this is the image that the model was learned on, which needs no fitting."""
    if model.light is None or model.mean is None:
        return False
    return np.allclose([model.light, model.mean], [grid.light, grid.mean], 0, 2e-4)


def light_of(model: PhaseModel) -> Array:
    colors = np.vstack([*model.colors.values()])
    brightest = colors[colors.sum(axis=1).argmax()]
    return np.round(_HEADROOM * brightest, 5) if model.light is None else model.light


def lamp_change(model: PhaseModel, grid: PointGrid) -> Array:
    """The image's light over the model's, for each channel."""
    return np.asarray(np.maximum(grid.light, 0.01) / np.maximum(light_of(model), 0.01))


def adapted(colors: Points, gains: Array, grid: PointGrid) -> Points:
    """Colors as they would be in the image, whose lamp seems to differ by `gains`."""
    fitting = _Fitting({label: rows * gains for label, rows in colors.items()}, grid)
    if gains.max() / gains.min() ** 2 > _UNLIKELY:
        # An image that lacks the brightest phase does not show its lamp: its brightest color is
        # that of another phase, and it fits as well without.
        as_learned = _Fitting(colors, grid)
        lights = densities(np.array([grid.light, grid.light / gains]))
        seen, known = as_learned.labels[distances(lights, as_learned.centers).argmin(axis=1)]
        before, after = (each.pulls(each.match()).mean() for each in (as_learned, fitting))
        fitting = as_learned if seen != known and before > max(0.5, 0.95 * after) else fitting
    fitting.climb()
    return fitting.colors()


def misfit(colors: Points, fitted: Points, adapt: bool, grid: PointGrid) -> str | None:
    """What is wrong with classifying the image by `colors`, or with `adapt` by the fitted ones."""
    fitting = _Fitting(fitted, grid)
    match = fitting.match()
    is_dark = grid.light.max() < 0.1 * max(rows.max() for rows in colors.values())
    if is_dark or fitting.is_unlike(match):
        return (
            "The image's colors are unlike those of the learned phases. Check that it is the right "
            "kind of image, and dab it."
        )
    given = _Fitting(colors, grid).match().label
    shares = {a: (np.mean(given == a), np.mean(match.label == a)) for a in colors if a}
    label = max(shares, key=lambda a: round(abs(shares[a][0] - shares[a][1]), 6))
    plain, better = shares[label]
    if not adapt and abs(plain - better) > _SHARE_OFF:
        return (
            f"The image's colors differ from the learned ones: phase {label} covers about "
            f"{plain:.0%}, but {better:.0%} once they are fitted. Turn on adapt, or dab it."
        )
    if (
        np.mean(given != match.label) > 0.5
        and np.mean(match.label == np.median(match.label)) > 0.95
    ):
        return (
            "Nearly all of the image is one phase, so its color cannot be told from the lamp's. "
            "Check that it is the right phase."
        )
    if (share := fitting.halfway(match)) > _BETWEEN:
        return (
            f"{share:.0%} of the image lies between the colors of two phases, so their shares are "
            "uncertain. Dab it where the result is wrong."
        )
    return None
