"""A count of one image's cells in random frames, which is saved with every click."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.frames import sample_frames
from napari_colorspaces.core.counting.index import estimate_index
from napari_colorspaces.core.counting.tables import EDGES, held, keys_of
from napari_colorspaces.core.measure.positivity import count_positive
from napari_colorspaces.core.picture import Picture, Record
from napari_colorspaces.study.checks.validity import holding, seed_of, stamped

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study.image import StudyImage

FRAMES, MARKS, INDEX = "frames", "marks", "index"
_RESERVE = 100  # frames in each region


def index_of(image: StudyImage) -> DataFrame | None:
    """The table of `estimate_index` that an image holds, for the regions that are unchanged."""
    index = image.tables.get(INDEX)
    return index if index is not None and len(index := holding(index, image)) else None


def graded_cells(image: StudyImage, nuclei: Picture, step: str | None) -> DataFrame:
    """Each cell, graded as the study grades it. `step` made the nuclei, if one did."""
    study = image.study
    for name in study.steps:
        if study.step(name).operator is count_positive and step in study.inputs_of(name).values():
            return image.trial(name, per="cell")
    records = (image.record(name) for name in reversed(image.results))
    settings: Record = next(
        (one["parameters"] for one in records if one.get("operator") == count_positive.name), {}
    )
    values = settings | {"per": "cell", "roi": image.all_regions}
    return count_positive(image.picture(masked=True), nuclei, **values)


class FrameCount:
    """The frames of `image.tables["frames"]`. Those up to `goal` in each region are to be counted.

    The machine's `cells` may have changed since, as they only narrow the interval.
    """

    def __init__(self, image: StudyImage, cells: DataFrame) -> None:
        self.image, self.frames = image, image.tables[FRAMES]
        self.of_class: str = self.frames.attrs.get("class", "")
        self.cells = (
            cells[cells["name"] == self.of_class] if self.of_class and "name" in cells else cells
        )

    @classmethod
    def start(
        cls,
        image: StudyImage,
        goal: int,
        nuclei: Picture,
        cells: DataFrame,
        step: str | None,
        of_class: str,
    ) -> FrameCount:
        """In place of any earlier count. `step` made the nuclei, if one did."""
        frames = sample_frames(
            nuclei, max(goal, _RESERVE), seed=seed_of(image), roi=image.all_regions
        )
        if not len(frames):
            raise ValueError("There are no nuclei to put a frame around. Find them first.")
        frames = frames.assign(positive=np.nan, negative=np.nan)
        frames.attrs |= {"goal": goal, "class": of_class}
        for name in {INDEX, MARKS} & {*image.tables}:
            del image.tables[name]
        image.tables[FRAMES] = stamped(frames, image, step)
        return cls(image, cells)

    @property
    def goal(self) -> int:
        return int(self.frames.attrs.get("goal") or self.frames["frame"].max())

    @property
    def wanted(self) -> Array:
        """The rows to count, in order."""
        valid = holding(self.frames, self.image)
        return np.asarray(valid.index[valid["frame"] <= self.goal])

    def is_open(self, rows: Array) -> Array:
        return np.asarray(self.frames["positive"].iloc[rows].isna())

    def extend(self, more: int) -> None:
        if self.goal >= (last := self.frames["frame"].max()):
            raise ValueError(f"All {last} frames are in the count.")
        frames = self.frames.copy()
        frames.attrs["goal"] = self.goal + more
        self.image.tables[FRAMES] = self.frames = frames

    def marks(self, row: int) -> Array:
        """(row, column, whether positive) of a frame's cells: the machine's, until corrected."""
        stored, frame = self.image.tables.get(MARKS), self.frames.iloc[row]
        if stored is not None and row in stored.attrs["frames"]:
            return np.asarray(stored[stored["frame"] == row].iloc[:, 1:], float)
        keys = keys_of(self.frames)
        cells = self.cells[(self.cells[keys] == frame[keys]).all(axis=1)] if keys else self.cells
        marks = np.column_stack([cells["row"], cells["column"], cells["grade"] != "negative"])
        return marks[held(marks[:, :2], frame[EDGES].to_numpy(float))]

    def mark(self, row: int, marks: Array, *, is_done: bool = False) -> None:
        """Keep a frame's cells. They count from when it is done."""
        import pandas as pd

        table = pd.DataFrame(
            np.insert(marks, 0, row, 1), columns=["frame", "row", "column", "positive"]
        )
        seen = [row]
        if (stored := self.image.tables.get(MARKS)) is not None:
            table = pd.concat([stored[stored["frame"] != row], table], ignore_index=True)
            seen = sorted({row, *stored.attrs["frames"]})
        table.attrs = {"frames": seen}
        self.image.tables[MARKS] = table
        if is_done or not self.is_open(np.array([row]))[0]:
            frames = self.frames.copy()
            frames.loc[row, ["positive", "negative"]] = marks[:, 2].sum(), (1 - marks[:, 2]).sum()
            self.image.tables[FRAMES] = self.frames = frames
            index = estimate_index(self.cells, holding(frames, self.image))
            index.attrs["class"] = self.of_class
            self.image.tables[INDEX] = stamped(index, self.image, frames.attrs.get("step"))
