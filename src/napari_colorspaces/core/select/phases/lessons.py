"""What is learned of phases, and its form as plain data.

Version 1 has the colors of one picture. Version 2 has colors or textures of any number of views,
and the light that they were seen in. A version stands for a method as well: the constants of
`colors.py`, `surroundings.py` and `texture.py` are part of it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Choice, Parameter, brief, numbers
from napari_colorspaces.core.select.phases.surroundings import FEATURES

Learned = dict[str, Any]
"""A lesson as plain data, whose entries are of many types."""
Points = dict[int, Array]
"""For each phase, rows of colors or of features, with the columns of one view after another."""

BLUE_EPOXY = "blue-epoxy"
_VERSIONS = (1, 2)


@dataclass(frozen=True)
class Lesson:
    """`light` and `mean` are the brightest and the mean color of the image that was dabbed."""

    points: Points
    texture: bool = False
    light: Array | None = None
    mean: Array | None = None

    @property
    def views(self) -> int:
        """Besides the image."""
        width: int = next(iter(self.points.values())).shape[1]
        return width // (FEATURES if self.texture else 3) - 1

    def plain(self) -> Learned:
        points = {label: self.points[label].tolist() for label in sorted(self.points)}
        if self.light is None or self.mean is None:
            return {"version": 1, "colors": points}
        seen = {"views": self.views, "light": self.light.tolist(), "mean": self.mean.tolist()}
        return {"version": 2, **seen, "texture" if self.texture else "colors": points}


# The dye takes up red most, and blue least. The solid is a clear grain, or a brown one.
_EPOXY = Lesson(
    {1: np.array([[0.25, 0.53, 0.77]]), 2: np.array([[0.9, 0.9, 0.9], [0.55, 0.42, 0.22]])},
    light=np.ones(3),
    mean=np.zeros(3),
)


def is_lesson(value: object) -> bool:
    """Whether a value is meant as learned phases, though it may be damaged."""
    if isinstance(value, Mapping):
        return "version" in value and ("colors" in value or "texture" in value)
    return isinstance(value, str) and value == BLUE_EPOXY


def lesson_in(value: object, name: str = "samples") -> Lesson:
    if isinstance(value, str) and value == BLUE_EPOXY:
        return _EPOXY
    given = value if isinstance(value, Mapping) else {}
    if "version" in given and given["version"] not in _VERSIONS:
        raise ValueError(
            f"{name} has version {brief(given['version'])}, and this release reads versions 1 and "
            "2. Update napari-colorspaces, or learn the phases again."
        )
    is_first = given.get("version") == 1
    texture = "texture" in given and not is_first
    phases = given.get("texture" if texture else "colors")
    if not isinstance(phases, Mapping) or len(phases) < 2:
        raise TypeError(f"{name} must be the phases from learn_phases, not {brief(value)}.")
    if "version" not in given:
        raise ValueError(f"{name} has no version. Give the whole result of learn_phases.")
    views = 0 if is_first else given.get("views")
    if not isinstance(views, int) or views < 0:
        raise ValueError(f"{name} must say how many views it has, but says {brief(views)}.")
    channels, points = 3 * (views + 1), {}
    width = FEATURES * (views + 1) if texture else channels
    needed = f"a list of rows of {width} numbers" if texture or views else "a list of (R, G, B)"
    for label, rows in phases.items():
        if not str(label).isdecimal() or not 0 < int(label) < 2**16:
            raise ValueError(f"{name} has the phase {brief(label)}; use 1 to 65535.")
        points[int(label)] = numbers(f"phase {label}", rows, (None, width), needed)
    if is_first:
        return Lesson(points)
    light, mean = (
        numbers(f"{key} in {name}", given.get(key), (channels,), f"{channels} numbers")
        for key in ("light", "mean")
    )
    return Lesson(points, texture, light, mean)


def phase_labels(learned: object) -> list[int]:
    return sorted(lesson_in(learned).points)


def summary(learned: object) -> str:
    """One line for a panel or a report."""
    lesson = lesson_in(learned)
    if lesson is _EPOXY:
        return "blue epoxy (1) and solid (2)"
    views = f" in {lesson.views + 1} views" if lesson.views else ""
    return f"{len(lesson.points)} phases, by {'texture' if lesson.texture else 'color'}{views}"


def filled(points: Points, known: Points) -> Points:
    """With the phase's mean where a view had no data, or else the mean of all phases."""

    def mean_of(parts: list[Array], otherwise: Array | float) -> Array:
        rows = np.vstack(parts)
        counts = np.isfinite(rows).sum(axis=0)
        return np.where(counts, np.nansum(rows, axis=0) / np.maximum(counts, 1), otherwise)

    overall = mean_of([*points.values(), *known.values()], 0) if points else 0
    return {
        label: np.where(np.isnan(rows), mean_of([rows, known.get(label, rows[:0])], overall), rows)
        for label, rows in points.items()
    }


@dataclass(frozen=True)
class Phases(Parameter):
    """What `learn_phases` gave, or the name of built-in phases."""

    hint = "Mapping[str, Any] | Literal['blue-epoxy']"

    def check(self, name: str, value: object) -> Learned | str:
        if isinstance(value, str):
            return str(Choice("", (BLUE_EPOXY,)).check(name, value))
        return lesson_in(value, name).plain()

    def describe(self) -> str:
        return f'the phases from learn_phases, or "{BLUE_EPOXY}"'
