"""From dabs or a lesson to what one image is classified by."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.select.phases.adapting import adapted, lamp_change, misfit, was_dabbed
from napari_colorspaces.core.select.phases.centers import Cloud
from napari_colorspaces.core.select.phases.colors import confusion, learn_colors
from napari_colorspaces.core.select.phases.lessons import (
    BLUE_EPOXY,
    Learned,
    Lesson,
    Points,
    filled,
    lesson_in,
)
from napari_colorspaces.core.select.phases.survey import Survey, windows
from napari_colorspaces.core.select.phases.texture import (
    TextureClassifier,
    learn_textures,
    sampled_textures,
)
from napari_colorspaces.core.select.samples import sampled_colors

_CONFUSED = 0.2  # the share of a phase's dabs that may look like another, unremarked
_UNFAMILIAR = 0.85  # spreads of the examples, from the median cell to the nearest of them


class TooFewPhases(ValueError):
    """The samples do not yet mark two phases."""


def _require_two(sampled: Mapping[int, object]) -> None:
    if len(sampled) < 2:
        marked = f"only phase {min(sampled)}" if sampled else "no pixel"
        raise TooFewPhases(
            f"The samples mark {marked}, and at least two phases are needed. Dab each phase with "
            "its own label: the pores with 1, say, and everything else with 2."
        )


class Section:
    """An image with its views, at full size whichever level is being planned."""

    def __init__(self, image: Source, views: Sequence[Raster], texture: bool, adapt: bool) -> None:
        self._image = image.full
        self._views = [view.full for view in views]
        self._rasters = [image.levels[0], *self._views]
        self._texture = texture
        self._adapt = adapt

    @cached_property
    def _survey(self) -> Survey:
        return Survey.of(self._rasters)

    @cached_property
    def _windows(self) -> list[list[Array]]:
        return windows(self._rasters)

    def _opened(self, learned: Learned | str, name: str) -> Lesson:
        lesson = lesson_in(learned, name)
        if lesson.views != len(self._views):
            raise ValueError(
                f"The phases in {name} were learned with {lesson.views} further views, but "
                f"{len(self._views)} were given. Give the same kinds of view in the same order, or "
                "learn the phases again."
            )
        if self._texture and not lesson.texture:
            raise ValueError(
                f"The phases in {name} were learned by color alone. Turn texture off, or learn "
                "them again with it."
            )
        return lesson

    def _gains(self, lesson: Lesson) -> Array:
        """What brings the image into a texture lesson's light, where that makes it more like it."""
        ones = np.ones(3 * len(self._rasters))
        if not self._adapt or was_dabbed(lesson, self._survey):
            return ones
        choices = ones, 1 / lamp_change(lesson, self._survey)
        return min(choices, key=lambda gains: self._strangeness(lesson, gains))

    def _strangeness(self, lesson: Lesson, gains: Array) -> float:
        return TextureClassifier(lesson.points, gains).strangeness(self._windows)

    def learn(self, samples: Raster, earlier: Learned | str | None) -> Learned | str:
        """The lesson of the dabs, added to an earlier one."""
        before = None if earlier is None else self._opened(earlier, "earlier")
        if before.texture if before else self._texture:
            lesson = self._learn_textures(samples.full, before)
        else:
            lesson = self._learn_colors(samples.full, before, self._adapt or earlier == BLUE_EPOXY)
        return earlier if earlier and lesson is before else lesson.plain()

    def _learn_textures(self, samples: Raster, before: Lesson | None) -> Lesson:
        gains = self._gains(before) if before else np.ones(3 * len(self._rasters))
        sampled = sampled_textures(self._image, samples, self._views, gains)
        if before is None:
            _require_two(sampled)
            before = Lesson({}, True, self._survey.light, self._survey.mean)
        elif not sampled:
            return before
        points = learn_textures(filled(sampled, before.points), before.points)
        return Lesson(points, True, before.light, before.mean)

    def _learn_colors(self, samples: Raster, before: Lesson | None, adapt: bool) -> Lesson:
        sampled = sampled_colors(self._image, samples, self._views)
        if before is None:
            _require_two(sampled)
            known = {}
        elif not sampled:
            return before
        else:
            known = adapted(before, self._survey).colors if adapt else before.points
        colors = filled({label: cloud[0] for label, cloud in sampled.items()}, known)
        clouds = {label: (colors[label], counts) for label, (_, counts) in sampled.items()}
        points = learn_colors(clouds, known)
        if self._image.heeded:
            self._check_dabs(clouds, points)
        if before and not adapt:
            return Lesson(points, False, before.light, before.mean)
        if adapt or self._views:
            return Lesson(points, False, self._survey.light, self._survey.mean)
        return Lesson(points)

    def _check_dabs(self, clouds: Mapping[int, Cloud], points: Points) -> None:
        shares = confusion(clouds, points)
        if shares[worst := max(shares, key=shares.__getitem__)] > _CONFUSED:
            self._image.notice(
                f"{shares[worst]:.0%} of the dabs of phase {worst} have the color of another "
                "phase. Erase any that slipped."
            )

    def apply(self, learned: Learned | str, is_own: bool) -> tuple[Lesson, Array | None]:
        """The lesson as it serves here, and for a texture the gains to give the image.

        `is_own` says that it was learned from this image alone.
        """
        lesson = self._opened(learned, "samples")
        adapt = self._adapt or learned == BLUE_EPOXY
        if lesson.texture:
            gains = self._gains(lesson)
            is_new = self._image.heeded and not is_own and not was_dabbed(lesson, self._survey)
            if is_new and self._strangeness(lesson, gains) > _UNFAMILIAR:
                self._image.notice(
                    "Most of the image looks unlike any dab that the phases were learned from, "
                    "so their shares are uncertain. Dab each phase on it."
                )
            return lesson, gains
        if is_own or not (adapt or self._image.heeded) or was_dabbed(lesson, self._survey):
            return lesson, None
        fitted = adapted(lesson, self._survey)
        used = fitted.colors if adapt else lesson.points
        if self._image.heeded and (doubt := misfit(used, fitted, self._survey)):
            self._image.notice(doubt)
        return Lesson(used), None
