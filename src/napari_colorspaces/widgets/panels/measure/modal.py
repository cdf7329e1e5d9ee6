"""The modal composition as bars, and as points in the QFL triangle."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtWidgets import QMenu, QPushButton, QSizePolicy

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.qfl import CORNERS, corners, qfl
from napari_colorspaces.core.measure.rows import names_of
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.rounding import shown
from napari_colorspaces.core.tables import SHARE, Column
from napari_colorspaces.study.figures import Figure
from napari_colorspaces.widgets.base.parts import Button, Group, ask_where, beside
from napari_colorspaces.widgets.base.text import Note, tooltip
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.controls.base import Control
from napari_colorspaces.widgets.figures import FigureButton, Preview
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.panels.measure.figures import frame, write
from napari_colorspaces.widgets.results.plot import Canvas, Plot

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_BARS = 12
_MOST_PHASES = 64
_HEIGHT = 280
_PARAMETERS = ("quartz", "feldspar", "lithics")
_SHARE = Column("", SHARE)


class Bars(Group):
    def __init__(self, panel: OperatorPanel) -> None:
        self.plot, self.note, self._runner = Plot(Canvas(panel, 130, 600)), Note(), panel.runner
        self._shown: tuple[DataFrame | None, Array | None] = (None, None)
        super().__init__()
        self.put(self.plot, 1)
        self.put(beside(self.note, Button("Save…", "Save it as a picture.", self._ask), stretch=0))
        self.plot.canvas.restyled.connect(lambda: self.show_rows(*self._shown))

    def show_rows(self, rows: DataFrame | None, colors: Array | None) -> None:
        """Each phase's share of all planes of one image, or of its first region."""
        self._shown, canvas = (rows, colors), self.plot.canvas
        if rows is None or colors is None:
            frame(canvas, (0, 1), (0, 1))
            self.note.setText(" ")
            return
        where = repr(rows["image"].iloc[0])
        rows = rows.assign(name=names_of(rows, "label"), at=np.arange(len(rows)))
        if "region" in rows and (region := rows["region"].iloc[0]):
            rows, where = rows[rows["region"] == region], f"{region!r} of {where}"
        rows = rows[rows["pixels"] > 0]
        planes = rows.drop_duplicates(plane_columns(rows) or "image")
        phases = rows.groupby("label").agg({"pixels": "sum", "name": "first", "at": "first"})
        largest = phases.nlargest(_MOST_BARS, "pixels").sort_index()
        shares = largest["pixels"].to_numpy() / (planes["pixels"] / planes["area_fraction"]).sum()
        top, places = 100 * shares.max(initial=0.01), -np.arange(len(shares))
        frame(canvas, (0, 1.2 * top), (0.5 - max(len(shares), 3), 0.5), ("area %", ""))
        brushes = [*(255 * np.nan_to_num(colors[largest["at"]], nan=0.5))]
        if brushes:
            bars = {"x0": 0, "y": places, "width": 100 * shares, "height": 0.7}
            canvas.addItem(pg.BarGraphItem(**bars, brushes=[tuple(one) for one in brushes]))
        canvas.plotItem.showAxis("left")
        ticks = [(at, name[:16]) for at, name in zip(places, largest["name"], strict=True)]
        canvas.plotItem.getAxis("left").setTicks([ticks])
        for at, share in zip(places, shares, strict=True):
            write(canvas, shown(share, _SHARE), (100 * share, float(at)), (0, 0.5))
        some = f"The {_MOST_BARS} largest in" if len(phases) > _MOST_BARS else "In"
        self.note.setText(f"{some} {where}.")

    def _ask(self) -> None:
        with self._runner.reporting():
            if path := ask_where(self, "composition", {"Picture": ".png"}):
                self.plot.save(path)


class _Corner(Control):
    """The phases at a corner, ticked in a menu."""

    def __init__(self, letter: str) -> None:
        self._letter, self.button, self._menu = letter, QPushButton(letter), QMenu()
        self.button.setMenu(self._menu)
        self.button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.button.setToolTip(tooltip(f"The phases that count as {CORNERS[letter].lower()}."))
        super().__init__([self.button])
        self._menu.triggered.connect(lambda: self.set_value(self.value))

    def offer(self, names: Sequence[str]) -> None:
        self._menu.clear()
        for name in names:
            action = self._menu.addAction(name.replace("&", "&&"))
            action.setData(name)
            action.setCheckable(True)

    def get_value(self) -> list[str]:
        return [action.data() for action in self._menu.actions() if action.isChecked()]

    def set_value(self, value: str | Sequence[str]) -> None:
        names = [value] if isinstance(value, str) else value
        for action in self._menu.actions():
            action.setChecked(action.data() in names)
        self.button.setText(f"{self._letter}: {', '.join(self.value)}".replace("&", "&&"))
        self.announce()


class Triangle(Group):
    """`qfl` of every image that has been measured. If that is a step, the choices are the step's.

    Attributes
    ----------
    points
        Its table.
    """

    def __init__(self, panel: OperatorPanel) -> None:
        self._panel, self._runner = panel, panel.aside(shown=True)
        self.corners = [_Corner(letter) for letter in CORNERS]
        self.fields = control_for(qfl.parameters["fields"].kind, "folk", panel.context)
        self.preview, self.note = Preview(), Note()
        self.points: DataFrame | None = None
        self._rows: tuple[DataFrame | None, DataFrame | None] = (None, None)
        self._names: list[str] = []
        super().__init__(beside(*self.corners))
        self.put(self.preview, 1)
        figure = FigureButton(panel, self._figures)
        for part in (self.note, self._runner, beside(self.fields, figure, stretch=0)):
            self.put(part)
        for control in (*self.corners, self.fields):
            control.changed.connect(lambda _, control=control: self._on_choice(control))

    def show_rows(self, table: DataFrame | None, own: DataFrame | None) -> None:
        if table is not None and "stale" in table:
            table = table[~table["stale"].astype(bool)]
        self._rows = table, own
        names = [] if table is None else [*names_of(table, "label").unique()[:_MOST_PHASES]]
        if names != self._names:
            self._names = names
            for corner, phases in zip(self.corners, self._suggested(), strict=True):
                with corner.changed.blocked():
                    corner.offer(names)
                    corner.value = phases
        self._draw()

    def _step(self) -> str | None:
        study = self._panel.results.table.study
        return next((name for name in study.steps if study.step(name).operator is qfl), None)

    def _suggested(self) -> Sequence[Sequence[str]]:
        names, step = self._names, self._step()
        values: Any = self._panel.results.table.study.step(step).values if step else {}
        usual = corners(names)
        chosen = [
            values.get(p) or one.value for p, one in zip(_PARAMETERS, self.corners, strict=True)
        ]
        with self.fields.changed.blocked():
            self.fields.value = values.get("fields", self.fields.value)
        if all({*phases} & {*names} for phases in chosen):
            return chosen
        return usual if any(usual) or len(names) < 3 else [[name] for name in names[-3:]]

    def _parameters(self) -> dict[str, Any]:
        chosen = {name: one.value for name, one in zip(_PARAMETERS, self.corners, strict=True)}
        return chosen | {"fields": self.fields.value}

    def _on_choice(self, control: Control) -> None:
        for corner in self.corners if control is not self.fields else ():
            if corner is not control:  # a phase is at one corner
                with corner.changed.blocked():
                    corner.value = [name for name in corner.value if name not in control.value]
        with self._runner.reporting():
            if step := self._step():
                self._panel.results.table.study.set_parameters(step, **self._parameters())
        self._draw()

    def _draw(self) -> None:
        self.preview.setMinimumHeight(_HEIGHT)  # only once it is on show, or the table would grow
        (table, own), given = self._rows, self._parameters()
        if table is None or not any(given[name] for name in _PARAMETERS):
            self.points = None
            self.preview.show_png(b"")
            self.note.setText("Measure three phases or more, and choose some for each corner.")
            return

        def work() -> tuple[DataFrame, bytes]:
            points = qfl(table, **given)
            return points, Figure.triangle(points).encode("png", 85, 200)

        def done(made: tuple[DataFrame, bytes]) -> None:
            self.points = made[0]
            self.preview.show_png(made[1])
            rows = made[0][made[0]["image"] == (None if own is None else own["image"].iloc[0])]
            self.note.setText(
                " ".join(_sentence(row) for _, row in rows.dropna(subset="Q")[:3].iterrows())
            )

        self._runner.run(work, done, interrupt=False)

    def _figures(self) -> dict[str, Figure]:
        if self.points is None:
            raise ValueError("There is nothing in the triangle yet.")
        return {"QFL triangle": Figure.triangle(self.points)}


def _sentence(row: Any) -> str:
    shares = ", ".join(f"{letter} {shown(row[letter], _SHARE)}" for letter in CORNERS)
    return f"{shares}: {row['field']}" + (f" in {row['region']}." if row.get("region") else ".")
