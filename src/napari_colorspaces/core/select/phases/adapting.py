"""Fitting learned colors to another image, and telling when they fit it badly.

First the lamp: the colors are scaled so that the light they were seen in becomes the image's. Then
the dye and the thickness: each phase climbs to the nearest peak among the colors that lie well
inside its own areas. A phase that the image lacks has no such areas, and so stays where it is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.select.phases.centers import distances
from napari_colorspaces.core.select.phases.colors import colors_at, densities
from napari_colorspaces.core.select.phases.lessons import Lesson, Points
from napari_colorspaces.core.select.phases.survey import Survey

_ROUNDS = 6
_RADIUS = 0.6  # of a color's pull, in distances from a center to the nearest other phase
_FEWEST = 0.002  # of the image, that a phase must have in order to move
_NEAREST = 0.4  # of its learned distance from another phase, which it must keep
_HEADROOM = 1.1  # of the light over the brightest color, for lessons that do not tell their light
_SHARE_OFF = 0.03
_TORN, _STRANGE = 0.2, 0.4  # shares of the image from which there is a notice
_TINT = 2.6  # between the gains of two channels, beyond which no lamp is likely


class _Match(NamedTuple):
    """For each sampled color: its center and label, and its distance to that and to a rival."""

    center: Array
    label: Array
    near: Array
    far: Array


class _Fitting:
    def __init__(self, colors: Points, survey: Survey) -> None:
        self.labels = np.repeat([*colors], [len(rows) for rows in colors.values()])
        self.centers = densities(np.vstack([*colors.values()]))
        self._real = survey.real
        self._points = densities(survey.colors[survey.real])

    def gaps(self) -> Array:
        """From each center to the nearest of another phase."""
        apart = distances(self.centers, self.centers)
        apart[self.labels[:, None] == self.labels] = np.inf
        return np.asarray(apart.min(axis=1) + 1e-6)

    def match(self) -> _Match:
        offsets = (self._points - center for center in self.centers)
        apart = np.sqrt([np.einsum("ij,ij->i", offset, offset) for offset in offsets])
        center = apart.argmin(axis=0)
        label = self.labels[center]
        far = np.where(self.labels[:, None] != label, apart, np.inf).min(axis=0)
        return _Match(center, label, apart.min(axis=0), far)

    def pulls(self, match: _Match) -> Array:
        return np.asarray(np.exp(-((match.near / self.gaps()[match.center] / _RADIUS) ** 2)))

    def inside(self, values: Array) -> Array:
        """Whether the four neighbors of each sampled point have its value."""
        plane = np.full(self._real.shape, -1)
        plane[self._real] = values
        wide = np.pad(plane, ((0, 0), (1, 1), (1, 1)), "edge")
        around = wide[:, 2:, 1:-1], wide[:, :-2, 1:-1], wide[:, 1:-1, 2:], wide[:, 1:-1, :-2]
        return np.asarray((np.array(around) == plane).all(axis=0)[self._real])

    def climb(self) -> None:
        """A phase moves as a whole, so that a color added by a correction keeps its place in it."""
        start, least = self.centers.copy(), _NEAREST * self.gaps()
        moving = set(self.labels.tolist())
        for _ in range(_ROUNDS):
            match = self.match()
            pulls = self.pulls(match) * self.inside(match.label)
            offsets = self._points - self.centers[match.center]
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

    def colors(self) -> Points:
        return {int(a): colors_at(self.centers[self.labels == a]) for a in np.unique(self.labels)}


def was_dabbed(lesson: Lesson, survey: Survey) -> bool:
    """Whether this is the image that the lesson was learned on, which needs no fitting."""
    if lesson.light is None or lesson.mean is None:
        return False
    return np.allclose([lesson.light, lesson.mean], [survey.light, survey.mean], 0, 2e-4)


def light_of(lesson: Lesson) -> Array:
    colors = np.vstack([*lesson.colors.values()])
    brightest = colors[colors.sum(axis=1).argmax()]
    return np.round(_HEADROOM * brightest, 5) if lesson.light is None else lesson.light


def lamp_change(lesson: Lesson, survey: Survey) -> Array:
    """The image's light over the lesson's, for each channel."""
    return np.asarray(np.maximum(survey.light, 0.01) / np.maximum(light_of(lesson), 0.01))


class Adapted(NamedTuple):
    colors: Points
    gains: Array


def adapted(colors: Points, gains: Array, survey: Survey) -> Adapted:
    """Colors as they would be in the surveyed image, whose lamp seems to differ by `gains`."""
    as_learned = _Fitting(colors, survey)
    fitting = _Fitting({label: rows * gains for label, rows in colors.items()}, survey)
    # An image that lacks the brightest phase does not show its lamp, and fits as well without.
    before, after = (each.pulls(each.match()).mean() for each in (as_learned, fitting))
    if before > max(0.5, 0.95 * after) and np.log2(gains.max() / gains.min() / gains.min()) > 1.5:
        fitting, gains = as_learned, np.ones_like(gains)
    fitting.climb()
    return Adapted(fitting.colors(), gains)


def misfit(used: Points, fitted: Adapted, survey: Survey) -> str | None:
    """What is wrong with classifying the image by the colors `used`, if anything."""
    fitting = _Fitting(fitted.colors, survey)
    match = fitting.match()
    strange = np.mean(match.near > np.maximum(0.7 * fitting.gaps()[match.center], 0.4))
    torn = np.mean(match.near > 0.6 * match.far)
    tint = (gains := fitted.gains.reshape(-1, 3)).max(axis=1) / gains.min(axis=1)
    if strange > _STRANGE or tint.max() > _TINT:
        return (
            "The image's colors are unlike those of the learned phases. Check that it is the right "
            "kind of image, and dab it."
        )
    if used is not fitted.colors:
        given = _Fitting(used, survey).match().label
        shares = {a: (np.mean(given == a), np.mean(match.label == a)) for a in used if a}
        label = max(shares, key=lambda a: round(abs(shares[a][0] - shares[a][1]), 6))
        plain, better = shares[label]
        if abs(plain - better) > _SHARE_OFF:
            return (
                f"The image's colors differ from the learned ones: phase {label} covers about "
                f"{plain:.0%}, but {better:.0%} once they are fitted. Turn on adapt, or dab it."
            )
    if torn > _TORN:
        return (
            f"{torn:.0%} of the image lies between the colors of two phases, so their shares are "
            "uncertain. Dab it where the result is wrong."
        )
    return None
