"""What is learned of phases, and its form as plain data.

Version 1 has the colors of one picture. Version 2 has any number of views, perhaps textures, and
the light that they were seen in. A version stands for a method as well: the constants of
`colors.py`, `surroundings.py` and `texture.py` are part of it.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np

from napari_colorspaces.core.arrays import Array, Plain
from napari_colorspaces.core.declaration.parameters import (
    Aligned,
    Choice,
    Parameter,
    brief,
    numbers,
)
from napari_colorspaces.core.phases.surroundings import FEATURES

Learned = dict[str, Any]
"""A model as plain data, whose entries are of many types."""
Points = dict[int, Array]
"""For each phase, rows of colors or of features, with the columns of one view after another."""

BLUE_EPOXY = "blue-epoxy"
MOST_PHASES = 64
_VERSIONS = (1, 2)


class Override(NamedTuple):
    """The colors within `radius` of `color` are of this phase, whichever center is nearest."""

    phase: int
    color: Array
    radius: float


@dataclass(frozen=True)
class PhaseModel:
    """What tells phases apart.

    With `textures`, the colors are those of the first view alone, and decide only the `distinct`
    phases. `light` and `mean` are the brightest and the mean color of the image that was dabbed,
    and `distance` is how far from the textures that image itself lay (stored as "strangeness").
    """

    colors: Points
    textures: Points = field(default_factory=dict)
    distinct: frozenset[int] = frozenset()
    light: Array | None = None
    mean: Array | None = None
    exceptions: tuple[Override, ...] = ()
    distance: float = 0.0

    @property
    def views(self) -> int:
        """Besides the image."""
        return 0 if self.light is None else len(self.light) // 3 - 1

    @property
    def by_texture(self) -> Points:
        """The examples of the phases that color does not settle, if there is any choice left."""
        rest = {a: rows for a, rows in self.textures.items() if a not in self.distinct}
        return rest if len(rest) > 1 else {}

    @property
    def by_color(self) -> Points:
        """The colors of the other phases, and under 0 all that are left to texture."""
        if not (rest := self.by_texture):
            return self.colors
        settled = {label: rows for label, rows in self.colors.items() if label not in rest}
        return {0: np.vstack([self.colors[a] for a in sorted(rest)]), **settled} if settled else {}

    def plain(self) -> Learned:
        colors, textures = (
            {label: points[label].tolist() for label in sorted(points)}
            for points in (self.colors, self.textures)
        )
        if self.light is None or self.mean is None:
            return {"version": 1, "colors": colors}
        seen = {"light": self.light.tolist(), "mean": self.mean.tolist()}
        plain = {"version": 2, "views": self.views, **seen, "colors": colors}
        if self.exceptions:
            plain["exceptions"] = [[e.phase, e.radius, *e.color.tolist()] for e in self.exceptions]
        if textures:
            plain |= {"distinct": sorted(self.distinct), "strangeness": self.distance}
        return plain | {"textures": textures} if textures else plain


# The dye takes up red most, and blue least. The solid is a clear grain, or a brown one.
EPOXY = PhaseModel(
    {1: np.array([[0.25, 0.53, 0.77]]), 2: np.array([[0.9, 0.9, 0.9], [0.55, 0.42, 0.22]])},
    light=np.ones(3),
    mean=np.zeros(3),
)


def is_lesson(value: object) -> bool:
    """Whether a value is meant as learned phases, though it may be damaged."""
    if isinstance(value, Mapping):
        return "version" in value and "colors" in value
    return isinstance(value, str) and value == BLUE_EPOXY


def _points(name: str, phases: object, width: int) -> Points:
    if not isinstance(phases, Mapping) or len(phases) < 2:
        raise TypeError(f"{name} must have two or more phases, but has {brief(phases)}.")
    needed = "(R, G, B) in fractions of white" if width == 3 else f"rows of {width} numbers"
    points = {}
    for label, rows in phases.items():
        if not str(label).isdecimal() or not 0 < int(label) < 2**16:
            raise ValueError(f"{name} has the phase {brief(label)}; use 1 to 65535.")
        points[int(label)] = numbers(f"phase {label}", rows, (None, width), f"a list of {needed}")
    return dict(sorted(points.items()))


def model_in(value: object, name: str = "samples") -> PhaseModel:
    if isinstance(value, str) and value == BLUE_EPOXY:
        return EPOXY
    if not isinstance(value, Mapping) or not value.keys() & {"version", "colors"}:
        raise TypeError(f"{name} must be the phases from learn_phases, not {brief(value)}.")
    if (version := value.get("version")) not in _VERSIONS:
        raise ValueError(
            f"{name} has version {brief(version)}, and this release reads versions 1 and 2. "
            "Update napari-colorspaces, or learn the phases again."
        )
    if version == 1:
        return PhaseModel(_points(name, value.get("colors"), 3))
    if not isinstance(views := value.get("views"), int) or views < 0:
        raise ValueError(f"{name} must say how many views it has, but says {brief(views)}.")
    width = 3 * (views + 1)
    light, mean = (
        numbers(f"{key} in {name}", value.get(key), (width,), f"{width} numbers")
        for key in ("light", "mean")
    )
    width = 3 if "textures" in value else width
    model = PhaseModel(_points(name, value.get("colors"), width), light=light, mean=mean)
    named: list[object] = []
    if "exceptions" in value:
        needed = "rows of a phase, a radius and a color"
        rows = numbers(f"exceptions in {name}", value["exceptions"], (None, 2 + width), needed)
        exceptions = tuple(Override(int(row[0]), row[2:], float(row[1])) for row in rows)
        model, named = replace(model, exceptions=exceptions), rows[:, 0].tolist()
    if "textures" in value:
        textures = _points(name, value["textures"], FEATURES * (views + 1))
        distance = numbers(f"strangeness in {name}", value.get("strangeness"), (), "a number")
        model = replace(model, textures=textures, distance=float(distance))
        named += [] if textures.keys() == model.colors.keys() else [None]
    distinct = value.get("distinct", [])
    if not isinstance(distinct, list) or any(a not in [*model.colors] for a in named + distinct):
        raise ValueError(f"{name} is damaged: its parts name different phases. Learn them again.")
    return replace(model, distinct=frozenset(distinct))


def phase_labels(learned: object) -> list[int]:
    return sorted(model_in(learned).colors)


def summary(learned: object) -> str:
    """One line for a panel or a report."""
    model = model_in(learned)
    if model is EPOXY:
        return "blue epoxy (1) and solid (2)"
    views = f" in {model.views + 1} views" if model.views else ""
    return f"{len(model.colors)} phases, by {'texture' if model.textures else 'color'}{views}"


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


def as_json(value: object) -> Plain:
    return cast(Plain, json.loads(json.dumps(value)))  # quick for thousands of numbers


@dataclass(frozen=True)
class DabsOrLearned(Aligned):
    def is_image(self, value: object) -> bool:
        return not isinstance(value, Mapping | str)

    def plain(self, value: object) -> Plain:
        return as_json(value)

    def names(self, value: object) -> tuple[str, ...]:
        """Of the labels 1, 2 and so on, where the value says what they are."""
        return ("pore", "solid") if value == BLUE_EPOXY else ()


@dataclass(frozen=True)
class Phases(Parameter):
    """What `learn_phases` gave, or the name of built-in phases."""

    hint = "Mapping[str, Any] | Literal['blue-epoxy']"

    def check(self, name: str, value: object) -> Learned | str:
        if isinstance(value, str):
            return str(Choice("", (BLUE_EPOXY,)).check(name, value))
        return model_in(value, name).plain()

    def plain(self, value: object) -> Plain:
        return as_json(value)

    def describe(self) -> str:
        return f'the phases from learn_phases, or "{BLUE_EPOXY}"'
