"""A point count of one image, which is saved with every answer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.points import sample_points
from napari_colorspaces.core.counting.shares import estimate_shares
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.study.checks.validity import holding, seed_of, stamped

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study.image import StudyImage

POINTS = "points"
_RESERVE = 1500  # are drawn at once, so that a count can go on after its map has changed


def _names(image: StudyImage, points: DataFrame) -> dict[int, str]:
    """Those that were given while counting, or else the recipe's."""
    study = image.study
    of_steps = (study.step(step).values.get("names") for step in study.steps)
    names = points.attrs.get("names") or next((x for x in of_steps if isinstance(x, dict)), {})
    return {int(label): str(name) for label, name in names.items()}


def shares_of(image: StudyImage, margin: float = 0.03) -> DataFrame | None:
    """`estimate_shares` of an image's points, with a name for each phase; None if it has none."""
    points = image.tables.get(POINTS)
    if points is None or "counted" not in points or not len(points := holding(points, image)):
        return None
    shares = estimate_shares(points, margin=margin, names=_names(image, points))
    unnamed = shares["label"].map(lambda label: f"label {label}" if label else "rest")
    shares["name"] = shares["name"].where(shares["name"] != "", unnamed)
    return shares if len(shares) else None


def _as_measured(image: StudyImage, step: str | None) -> Mapping[str, object]:
    """The values of the step that measures a map, so that the count is of the same area."""
    study = image.study
    for name in study.steps:
        if (
            step in study.inputs_of(name).values()
            and "within" in study.step(name).operator.parameters
        ):
            return image.arguments(name)[1]
    return {}


def _drawn(
    image: StudyImage, picture: Picture, step: str | None, count: int, grid: bool, seed: int
) -> DataFrame:
    values = _as_measured(image, step)
    within = values.get("within")
    roi = values.get("roi") or image.all_regions
    count = count if grid else max(count, _RESERVE // max(len(image.all_regions or ()), 1))
    points = sample_points(
        picture, count, seed=seed_of(image) + seed, grid=grid, roi=roi, within=within
    )
    if not len(points):
        raise ValueError("There is nowhere to put a point. Check the regions.")
    return points.assign(counted=None, skipped=False).astype({"counted": object})


class PointCount:
    """The points of `image.tables["points"]`. Those up to `goal` in each region are to be named."""

    def __init__(self, image: StudyImage) -> None:
        self.image = image
        points = image.tables[POINTS]
        missing = {"counted": None, "skipped": False}.items()
        points = points.assign(**{name: value for name, value in missing if name not in points})
        self.points = points.astype({"counted": object}).reset_index(drop=True)
        self.names = _names(image, points)

    @classmethod
    def start(
        cls,
        image: StudyImage,
        goal: int,
        phases: Picture | None = None,
        *,
        step: str | None = None,
        grid: bool = False,
        names: Mapping[int, str] | None = None,
    ) -> PointCount:
        """In place of any earlier count. `step` made the `phases`; with none, it is blind."""
        points = _drawn(image, phases or image.picture(), step, goal, grid, 0)
        mapped = sorted(set(points.get("mapped", ())), key=lambda label: (not label, label))
        known = _names(image, points) | dict(names or {})
        known = {n: known.get(n) or (f"label {n}" if n else "rest") for n in mapped} or known
        points.attrs |= {"names": {str(label): name for label, name in known.items()}}
        points.attrs |= {"goal": int(points["point"].max()) if grid else goal, "grid": grid}
        image.tables[POINTS] = stamped(points, image, step)
        return cls(image)

    @property
    def goal(self) -> int:
        return int(self.points.attrs.get("goal") or self.points["point"].max())

    @property
    def wanted(self) -> Array:
        """The rows to name, in order."""
        valid = holding(self.points, self.image)
        return np.asarray(valid.index[valid["point"] <= self.goal])

    def is_open(self, rows: Array) -> Array:
        some = self.points.iloc[rows]
        return np.asarray(some["counted"].isna() & ~some["skipped"])

    def answer(self, row: int, label: int | None) -> None:
        """None skips the point."""
        points = self.points.copy()
        points.at[row, "counted"], points.at[row, "skipped"] = label, label is None
        self._save(points)

    def name(self, name: str) -> int:
        """The label of a phase, which is added if it is new."""
        if not (name := name.strip()):
            raise ValueError("Type the phase's name first.")
        known = {text.casefold(): label for label, text in self.names.items()}
        label = known.get(name.casefold(), max(self.names, default=0) + 1)
        points, names = self.points.copy(), {label: name} | self.names
        names = self.names | names  # in the order of their keys on the keyboard
        points.attrs["names"] = {str(number): text for number, text in names.items()}
        self._save(points)
        self.names = names
        return label

    def extend(self, more: int) -> None:
        """Want so many more points in each region. A blind count draws them if need be."""
        import pandas as pd

        points, goal, last = self.points.copy(), self.goal + more, int(self.points["point"].max())
        if goal > last and "mapped" not in points:
            is_grid = bool(points.attrs.get("grid"))
            new = _drawn(self.image, self.image.picture(), None, more, is_grid, last)
            new["point"] += last
            points = pd.concat([points, new], ignore_index=True)
            points.attrs, goal = self.points.attrs, int(new["point"].max()) if is_grid else goal
        elif self.goal >= last:
            raise ValueError(f"All {last} points that were drawn from the map are in the count.")
        points.attrs["goal"] = goal
        self._save(points)

    def _save(self, points: DataFrame) -> None:
        self.image.tables[POINTS] = points  # first, so that a full disk changes nothing
        self.points = points
