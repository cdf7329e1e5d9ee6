"""Naming the phase under the crosshair."""

from __future__ import annotations

from functools import partial

from magicgui.widgets import LineEdit
from pandas import Series
from qtpy.QtWidgets import QGridLayout, QSizePolicy, QWidget

from napari_colorspaces.study.checks.points import PointCount
from napari_colorspaces.widgets.base.parts import Button, beside
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.panels.count.stage import Stage
from napari_colorspaces.widgets.panels.count.walk import Walk

_KEYS = "1234567890ERTYUIOP"


class PointWalk(Walk[PointCount]):
    """`phases` has a button for each phase, by its name."""

    def __init__(self, counting: PointCount, stage: Stage, runner: Runner) -> None:
        super().__init__(counting, stage, runner, "point")
        self.phases: dict[str, Button] = {}
        self._grid = QGridLayout(holder := QWidget())
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(4)
        self.new_phase = LineEdit()
        self.new_phase.native.setPlaceholderText("Name of another phase")
        self.new_phase.native.returnPressed.connect(self.add_phase)
        help = "For a point that you cannot name. Key: S."
        self.skip_button = Button("Skip (S)", help, partial(self.answer, None))
        add = Button("Add", "Give this phase a key.", self.add_phase)
        self.put(holder)
        self.put(beside(self.new_phase, add, stretch=0))
        self.put(beside(self.back_button, self.skip_button, self.flip_button))
        self.keys["S"] = partial(self.answer, None)
        self._offer_phases()

    def _offer_phases(self) -> None:
        for at, (label, name) in enumerate(self.counting.names.items()):
            if name not in self.phases:
                key, act = _KEYS[at : at + 1], partial(self.answer, label)
                self.phases[name] = button = Button(f"{key}  {name}".replace("&", "&&"), name, act)
                button.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
                self._grid.addWidget(button.native, at // 2, at % 2)
                self.keys |= {key: act} if key else {}
        self.stage.bind(self.keys)

    def add_phase(self) -> None:
        with self.runner.reporting():
            self.counting.name(self.new_phase.value)
            self.new_phase.value = ""
            self.new_phase.native.clearFocus()  # or the next key would be typed into it
            self._offer_phases()

    def answer(self, label: int | None) -> None:
        if (row := self.row) is not None:
            with self.runner.reporting():
                self.counting.answer(row, label)
                self.go_to(self.at + 1)
                self.answered.emit()

    def place(self, row: int) -> Series:
        return self.counting.points.iloc[row]

    def show_place(self, place: Series, plane: list[int]) -> str:
        self.stage.aim(place, plane)
        said = "skipped" if place["skipped"] else self.counting.names.get(place["counted"])
        return f": {said}." if said else ". What is under the crosshair?"
