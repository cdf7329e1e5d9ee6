"""The modal composition as bars, and as a point in a triangle of three phases."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from qtpy.QtWidgets import QSizePolicy

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Group, Part, ask_where, beside
from napari_colorspaces.widgets.base.text import Note, tooltip
from napari_colorspaces.widgets.controls.basic import choice_box, relist
from napari_colorspaces.widgets.controls.plot import Canvas, Plot
from napari_colorspaces.widgets.panels.measure.figures import frame, write
from napari_colorspaces.widgets.panels.measure.ledger import Entry

CORNERS = np.array([(0.5, np.sqrt(0.75)), (0, 0), (1, 0)])
"""Top, left and right, as Q, F and L are drawn."""

_MOST_BARS = 12
_QFL = (("q",), ("f",), ("l", "r"))  # how the usual corners' names begin


class Chart(Group):
    """A plot that takes the room of the table, whose place it takes."""

    def __init__(self, panel: Panel, *heading: Part) -> None:
        self.plot, self.note, self._runner = Plot(Canvas(panel, 130, 600)), Note(), panel.runner
        self._entries: Sequence[Entry] = ()
        self._current: Entry | None = None
        super().__init__(*heading)
        self.put(self.plot, 1)
        self.put(beside(self.note, Button("Save…", "Save it as a picture.", self._ask), stretch=0))
        self.plot.canvas.restyled.connect(lambda: self._draw())

    def show_entries(self, entries: Sequence[Entry], current: Entry | None) -> None:
        self._entries, self._current = entries, current
        self._draw()

    def _draw(self) -> None:
        raise NotImplementedError

    def _ask(self) -> None:
        with self._runner.reporting():
            if path := ask_where(self, "composition", {"Picture": ".png"}):
                self.plot.save(path)


class Bars(Chart):
    def _draw(self) -> None:
        current = self._current
        canvas, shares = self.plot.canvas, current.shares() if current else {}
        shown = sorted(sorted(shares, key=lambda label: -shares[label][1])[:_MOST_BARS])
        percents = [100 * shares[label][1] for label in shown]
        top = max(percents, default=100)
        frame(canvas, (0, 1.2 * top), (0.5 - max(len(shown), 3), 0.5), ("area %", ""))
        colors = [PHASE_COLORS[(label - 1) % len(PHASE_COLORS)] for label in shown]
        places = -np.arange(len(shown))
        if shown:
            bars = pg.BarGraphItem(x0=0, y=places, width=percents, height=0.7, brushes=colors)
            canvas.addItem(bars)
        canvas.plotItem.showAxis("left")
        names = [(at, shares[label][0][:16]) for at, label in zip(places, shown, strict=True)]
        canvas.plotItem.getAxis("left").setTicks([names])
        for at, percent in zip(places, percents, strict=True):
            write(canvas, f"{percent:.1f}", (percent, float(at)), (0, 0.5))
        some = f"The {_MOST_BARS} largest in" if len(shares) > _MOST_BARS else "In"
        self.note.setText(f"{some} {current.about['image']!r}." if current else " ")


class Triangle(Chart):
    """Every image that has been measured is a point, from its three phases scaled to 100."""

    def __init__(self, panel: Panel) -> None:
        self.corners = [choice_box([]) for _ in CORNERS]
        self.points: dict[Entry, Array] = {}
        super().__init__(panel, beside(*self.corners))
        for box, side in zip(self.corners, ("top", "left", "right"), strict=True):
            box.tooltip = tooltip(f"The phase at the {side} corner.")
            box.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            box.changed.connect(self._draw)

    def show_entries(self, entries: Sequence[Entry], current: Entry | None) -> None:
        shares = (entry.shares() for entry in entries if len(entry.table["label"].unique()) < 256)
        names = list(dict.fromkeys(name for each in shares for name, _ in each.values()))
        if names != list(self.corners[0].choices):
            for box, name in zip(self.corners, self._suggested(names), strict=True):
                with box.changed.blocked():
                    relist(box, names)
                    if name:
                        box.value = name
        super().show_entries(entries, current)

    def _suggested(self, names: list[str]) -> Sequence[str | None]:
        chosen = [box.value for box in self.corners]
        usual = [next((n for n in names if n.lower().startswith(s)), None) for s in _QFL]
        trios = (trio for trio in (chosen, usual, names[-3:]) if len({*trio} & {*names}) == 3)
        return next(trios, [None] * 3)

    def _draw(self) -> None:
        canvas, names = self.plot.canvas, [box.value for box in self.corners]
        frame(canvas, (-0.15, 1.15), (-0.17, 1.03), square=True)
        for share in np.arange(0, 1, 0.25):
            for turn in range(3):
                tip, *base = np.roll(CORNERS, turn, axis=0)
                line = share * tip + (1 - share) * np.array(base)
                canvas.plot(*line.T, pen=canvas.faint(50 if share else 255))
        self.points = {}
        if len({*names} - {None}) < 3:
            self.note.setText("Measure three phases or more, and choose one for each corner.")
            return
        for name, corner, anchor in zip(names, CORNERS, (1, 0, 0), strict=True):
            write(canvas, name[:16], corner, (0.5, anchor))
        for entry in self._entries:
            shares = entry.shares().values()
            parts = np.array([sum(s for known, s in shares if known == name) for name in names])
            if parts.sum():
                self.points[entry] = parts / parts.sum()
        for entry, parts in self.points.items():
            is_current = entry is self._current
            brush = PHASE_COLORS[0] if is_current else canvas.faint(150)
            spot = {"pos": parts @ CORNERS, "size": 11 if is_current else 7, "brush": brush}
            canvas.addItem(pg.ScatterPlotItem([spot], pen=None))
        point = self.points.get(self._current, ()) if self._current else ()
        self.note.setText(
            ", ".join(f"{n} {part:.1%}" for n, part in zip(names, point, strict=False))
        )
