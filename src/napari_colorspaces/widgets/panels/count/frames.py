"""Correcting every cell in a frame."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Layer, Points
from pandas import Series

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.tables import EDGES, held
from napari_colorspaces.core.measure.cells.grades import GRADE_COLORS
from napari_colorspaces.layers.display.view import to_data
from napari_colorspaces.study.checks.frames import FrameCount
from napari_colorspaces.widgets.base.parts import Button, beside
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.panels.count.stage import Stage
from napari_colorspaces.widgets.panels.count.walk import Walk

_DOT = 1 / 45  # of a frame's side
_DRAG = 4  # pixels on the screen, beyond which a click is none


class FrameWalk(Walk[FrameCount]):
    """`marks` are the (row, column, whether positive) of the frame on show."""

    def __init__(self, counting: FrameCount, stage: Stage, runner: Runner) -> None:
        super().__init__(counting, stage, runner, "frame")
        self.marks, self._reach = np.empty((0, 3)), 0.0
        self._dots = stage.add(Points, "Count: cells", border_color="white", border_width=0.15)
        self._dots.editable = False
        self._dots.mouse_drag_callbacks.append(self._on_press)
        which = f"{counting.of_class} cell" if counting.of_class else "cell"
        self.put(
            Note(
                f"Every {which} whose center is in the frame needs one dot: red if it is positive, "
                "blue if not. Click a dot to flip it, or a missed cell to add it. "
                "Right-click a dot to remove it."
            )
        )
        self.done_button = Button("Frame is right (Enter)", "Count it, and go on.", self.accept)
        self.put(beside(self.back_button, self.done_button, stretch=1))
        stage.bind(self.keys | {"Return": self.accept, "Enter": self.accept})

    def _on_press(self, layer: Layer, event: Any) -> Iterator[None]:
        start, position, removes = np.array(event.pos), event.position, event.button == 2
        yield
        while event.type == "mouse_move":
            if np.abs(event.pos - start).max() > _DRAG:
                return
            yield
        self.click(to_data(self.stage.viewer, layer, position)[-2:], removes)

    def click(self, place: Array, removes: bool = False) -> None:
        if (row := self.row) is None:
            return
        marks, edges = self.marks.copy(), self.place(row)[EDGES].to_numpy(float)
        distances = np.hypot(*(marks[:, :2] - place).T)
        if len(marks) and distances.min() <= self._reach:
            marks[distances.argmin(), 2] = 1 - marks[distances.argmin(), 2]
            marks = np.delete(marks, distances.argmin(), 0) if removes else marks
        elif held(np.array([place]), edges)[0] and not removes:
            marks = np.vstack([marks, [*place, 0]])
        with self.runner.reporting():
            self.counting.mark(row, marks)
            self._show(marks, self.plane_of(self.place(row)))
            self.answered.emit()

    def accept(self) -> None:
        if (row := self.row) is not None:
            with self.runner.reporting():
                self.counting.mark(row, self.marks, is_done=True)
                self.go_to(self.at + 1)
                self.answered.emit()

    def place(self, row: int) -> Series:
        return self.counting.frames.iloc[row]

    def show_place(self, place: Series, plane: list[int]) -> str:
        self.stage.frame(place, plane)
        self._reach = _DOT * max(place["bottom"] - place["top"], place["right"] - place["left"])
        self._show(self.counting.marks(int(self.rows[self.at])), plane)
        self.stage.viewer.layers.selection.active = self._dots
        return "."

    def _show(self, marks: Array, plane: list[int]) -> None:
        self.marks, dots = marks, self._dots
        dots.data = np.column_stack([np.tile(plane, (len(marks), 1)), marks[:, :2]])
        dots.selected_data = set()
        if len(marks):
            dots.size = self._reach
            dots.face_color = [GRADE_COLORS["strong" if one else "negative"] for one in marks[:, 2]]
