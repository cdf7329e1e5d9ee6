"""A cell's grade: by its stain, or as the user has called it."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Parameter, brief
from napari_colorspaces.core.regions.objects import Objects

GRADES = ("negative", "weak", "moderate", "strong")
GRADE_COLORS = dict(zip(GRADES, ("#2060ff", "#ffe000", "#ff8c00", "#e00000"), strict=True))
POSITIVE = "positive"
"""A call that leaves the grade to the stain, but makes it weak at least."""

GradeByEye = tuple[float | str, ...]


def grades_of(density: Array, above: float, moderate: float, strong: float) -> Array:
    """Places in `GRADES`. A cell with no density is negative."""
    return np.asarray((density > above) * (1 + np.digitize(density, [moderate, strong], True)))


@dataclass(frozen=True)
class GradesByEye(Parameter):
    hint = "Sequence[Sequence[float | str]]"

    def check(self, name: str, value: object) -> tuple[GradeByEye, ...]:
        def is_call(call: object) -> bool:
            if not isinstance(call, list | tuple) or len(call) < 3:
                return False
            is_placed = all(isinstance(at, Real) and np.isfinite(float(at)) for at in call[:-1])
            return is_placed and call[-1] in (*GRADES, POSITIVE)

        if not isinstance(value, list | tuple) or not all(map(is_call, value)):
            raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return tuple((*map(float, call[:-1]), call[-1]) for call in value)

    def describe(self) -> str:
        grades = ", ".join(f'"{grade}"' for grade in (*GRADES, POSITIVE))
        return f"a list of (row, column, grade), a stack's plane first, with grades of {grades}"


def regraded(
    grades: Array,
    cells: Array,
    calls: tuple[GradeByEye, ...],
    nuclei: Objects,
    shape: tuple[int, ...],
) -> tuple[Array, Array, int]:
    """The grades of some cells, given by rank, after the calls; which were called; and how many
    calls met no nucleus. A call is for the nucleus under it, or the one whose center it is on."""
    if any(len(call) != len(shape) + 1 for call in calls):
        needed = "plane, " * (len(shape) - 2)
        raise ValueError(f"For this image, each of graded must be ({needed}row, column, grade).")
    places = np.array([call[:-1] for call in calls], float)
    pixels = np.floor(places + 0.5).astype(np.int64)
    inside = np.flatnonzero(((pixels >= 0) & (pixels < shape)).all(axis=1))
    ranks = np.zeros(len(calls), np.int64)
    ranks[inside] = nuclei.numbers().at(pixels[inside])
    for at in inside:  # a bent nucleus may not hold its own center
        plane = np.ravel_multi_index((0, *pixels[at, :-2]), (1, *shape[:-2]))
        near = np.flatnonzero(abs(nuclei.centers[:, 0] - places[at, -2]) <= 0.5)
        near = near[(abs(nuclei.centers[near, 1] - places[at, -1]) <= 0.5)]
        ranks[at] = next(iter(near[nuclei.plane[near] == plane] + 1), ranks[at])
    names, wanted = (*GRADES, POSITIVE), np.full(len(nuclei) + 1, -1)
    for rank, call in zip(ranks, calls, strict=True):
        wanted[rank] = names.index(str(call[-1]))
    wanted = wanted[cells]
    grades = np.select([wanted < 0, wanted == len(GRADES)], [grades, grades.clip(1)], wanted)
    return grades, wanted >= 0, int(np.count_nonzero(ranks == 0))
