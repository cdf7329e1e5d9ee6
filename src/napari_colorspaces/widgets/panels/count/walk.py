"""Going through a count's points or frames, one after another."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from pandas import Series
from psygnal import Signal

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.study.checks.frames import FrameCount
from napari_colorspaces.study.checks.points import PointCount
from napari_colorspaces.widgets.base.parts import Button, Group
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.panels.count.stage import Stage

Count = TypeVar("Count", PointCount, FrameCount)


class Walk(Group, Generic[Count]):
    """The controls that are shown while the user counts.

    Attributes
    ----------
    at
        The place among the count's wanted rows; past the last when all are answered.
    answered
        Emitted when the estimate has changed.
    """

    answered = Signal()

    def __init__(self, counting: Count, stage: Stage, runner: Runner, noun: str) -> None:
        self.progress = Note()
        super().__init__(self.progress)
        self.counting: Count = counting
        self.stage, self.runner, self._noun = stage, runner, noun
        self.rows, self.at = counting.wanted, 0
        self.back_button = Button("Back (⌫)", f"Go back a {noun}. Key: Backspace.", self.back)
        self.flip_button = Button(
            "Other view (W)", "Flip between plane and crossed light.", stage.flip
        )
        self.flip_button.enabled = len(stage.views) > 1
        self.keys: dict[str, Callable[[], object]] = {"Backspace": self.back, "W": stage.flip}

    @property
    def row(self) -> int | None:
        return int(self.rows[self.at]) if self.at < len(self.rows) else None

    def resume(self) -> None:
        """Go to the first that is not answered."""
        self.rows = self.counting.wanted
        waiting = np.flatnonzero(self.counting.is_open(self.rows))
        self.go_to(int(waiting[0]) if len(waiting) else len(self.rows))

    def back(self) -> None:
        self.go_to(max(self.at - 1, 0))

    def go_to(self, at: int) -> None:
        self.at = at
        if (row := self.row) is None:
            self.progress.setText(f"All {len(self.rows)} {self._noun}s are counted.")
            return
        place = self.place(row)
        region = f", in {place['region']}" if "region" in place else ""
        text = f"{self._noun.capitalize()} {at + 1} of {len(self.rows)}{region}"
        self.progress.setText(text + self.show_place(place, self.plane_of(place)))

    @staticmethod
    def plane_of(place: Series) -> list[int]:
        return [int(place[name]) for name in plane_columns(place.index)]

    def place(self, row: int) -> Series:
        raise NotImplementedError

    def show_place(self, place: Series, plane: list[int]) -> str:
        """Turn the stage to it, and give what is to be said of it."""
        raise NotImplementedError
