"""The tab that counts the cells, with the histogram on which the thresholds are dragged."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Qt

from napari_colorspaces.core.measure.cells.grades import GRADE_COLORS, GRADES, grades_of
from napari_colorspaces.core.measure.positivity import count_positive
from napari_colorspaces.core.rounding import shown
from napari_colorspaces.core.tables import SHARE, Column, Layout, layout_of, notices_of
from napari_colorspaces.layers.objects.tables import ObjectTables
from napari_colorspaces.widgets.base.parts import Rows
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.basic import choice_box
from napari_colorspaces.widgets.panels.objects.tab import Summaries, Tab
from napari_colorspaces.widgets.results.plot import Canvas, Plot

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.widgets.panels.objects.panel import ObjectsPanel

_LIMITS = ("above", "moderate", "strong")
_BINS = 60
_DENSEST = 1.0  # denser cells share the last bar, or black nuclei would squeeze the thresholds
_ALL = -1


class ScoreTab(Tab):
    """Attributes
    ----------
    lines
        The thresholds on the histogram, by parameter.
    scored
        The class that the histogram, the sentence and the outlines' grades are of.
    """

    def __init__(self, panel: ObjectsPanel) -> None:
        super().__init__(panel)
        self._tables: ObjectTables | None = None
        self._density = ""
        self._objects: object = self  # the layer that the numbers on show are of
        self.remarks = Note()
        self.note, self._rows, self.scored = Note(), Rows(), choice_box([("all", _ALL)])
        self.note.setStyleSheet("font-weight: bold;")
        self._rows.add("Score", self.scored, "The class whose cells are shown in their grades.")
        self.plot = Plot(Canvas(panel, 105))
        self.plot.axes.hideAxis("left")
        self.plot.canvas.scene().setMoveDistance(1)
        self.lines = {name: pg.InfiniteLine(movable=True, bounds=(0, None)) for name in _LIMITS}
        for line in self.lines.values():
            line.setCursor(Qt.CursorShape.SizeHorCursor)
            line.sigDragged.connect(self._on_drag)
            line.sigPositionChangeFinished.connect(self._on_drop)
        self.table = Summaries(panel, count_positive, "counts")
        self.table.buttons.put(self.outlines_button())
        for part in (self._rows, self.plot, self.note, self.table, self.remarks):
            self.put(part)
        self.scored.changed.connect(self._on_class)
        self.plot.canvas.restyled.connect(self._draw)
        panel.color_by.counted = self._scored_rows
        self.show_tables(None)

    @property
    def has_index(self) -> bool:
        """Whether the stain marks some cells, which H&E does not."""
        return bool(self._density)

    def show_tables(self, tables: ObjectTables | None) -> None:
        self._tables = tables if tables and tables.counts is not None else None
        self.table.follow(self.panel, tables and tables.counts)
        notices = notices_of(self._tables.counts) if self._tables else ()
        self.remarks.setText(" ".join(notice for notice in notices if notice.level == "note"))
        if (tables := self._tables) is None:
            self.plot.enabled = False
            self.note.setEnabled(False)
            # After a correction, the last numbers stay in gray until the next are there.
            if self.panel.objects.value is not self._objects:
                self._density, self._rows.visible, self.plot.visible = "", False, False
                self.note.setText("")
            return
        self._objects = self.panel.objects.value
        self._density = next(iter((layout_of(tables.cells) or Layout("object")).main), "")
        self._list_classes(tables.objects)
        self.plot.visible, self.plot.enabled = self.has_index, True
        self.note.setEnabled(True)
        if not any(line.moving for line in self.lines.values()):
            self._draw()
        self.note.setText(self._sentence(self._scored_rows(tables.objects)))

    def _list_classes(self, cells: DataFrame) -> None:
        labels = sorted(set(cells["class"].dropna().astype(int)) - {0}) if "class" in cells else []
        choices = [(f"{self.panel.classes.names.of(label)} cells", label) for label in labels]
        with self.scored.changed.blocked():
            before = self.scored.value if len(self.scored.choices) > 1 else None
            self.scored.choices = ()
            self.scored.choices = [*choices, ("all cells", _ALL)]
            self.scored.value = before if before in (*labels, _ALL) else [*labels, _ALL][0]
        self._rows.visible = bool(labels) and self.has_index

    def _scored_rows(self, cells: DataFrame) -> DataFrame:
        cells = cells.drop_duplicates("grain")  # which regions that overlap repeat
        is_of_all = self.scored.value == _ALL or "class" not in cells or not self.has_index
        return cells if is_of_all else cells[cells["class"] == self.scored.value]

    def _sentence(self, cells: DataFrame) -> str:
        counts = None if self._tables is None else self._tables.counts
        if counts is None or not len(cells):
            return "There are no cells to count."
        where = " in the regions" * ("region" in counts)
        if not self.has_index:
            places = counts.drop_duplicates(
                [n for n in ("region", "plane") if n in counts] or "unit"
            )
            density = counts["cells_per_mm2"].sum() if len(places) == 1 else np.nan
            return f"{len(cells):,} cells{where}" + (
                f": {n} per mm²." if (n := shown(density)) else "."
            )
        grades = cells["grade"].map({name: at for at, name in enumerate(GRADES)})
        share = shown(float((grades > 0).mean()), Column("", SHARE))
        kind = "cells" if self.scored.value == _ALL else self.scored.current_choice
        return (
            f"{(grades > 0).sum():,} of {len(cells):,} {kind}{where} are positive for "
            f"{counts['stain'].iloc[0]}: {share}. The H-score is {100 * grades.mean():.0f}."
        )

    def _limits(self) -> dict[str, float]:
        labeled, declared = self.panel.labeled, count_positive.parameters
        step = labeled and labeled.step(count_positive)
        own = self.panel.values_of(count_positive.name)
        given: Any = labeled.study.step(step).values if labeled and step else own
        return {name: given.get(name, declared[name].default) for name in _LIMITS}

    def _draw(self) -> None:
        axes, ink, limits = self.plot.axes, self.plot.canvas.ink, self._limits()
        axes.clear()
        if self._tables is None or not self.has_index:
            return
        densities = self._scored_rows(self._tables.objects)[self._density].dropna()
        top = 1.1 * max(*limits.values(), min(densities.max() if len(densities) else 0, _DENSEST))
        counts, edges = np.histogram(densities.clip(0, top), _BINS, (0, top))
        self._middles = (edges[:-1] + edges[1:]) / 2
        # Square roots, so that the few positive cells show beside the many negative ones.
        self._bars = pg.BarGraphItem(x0=edges[:-1], x1=edges[1:], height=counts**0.5, pen=(0,) * 4)
        axes.addItem(self._bars)
        for name, line in self.lines.items():
            is_main = name == _LIMITS[0]
            style = Qt.PenStyle.SolidLine if is_main else Qt.PenStyle.DotLine
            line.setPen(pg.mkPen(ink, width=3 if is_main else 2, style=style))
            line.setHoverPen(pg.mkPen(ink, width=5))
            line.setValue(limits[name])
            axes.addItem(line)
        axes.setRange(xRange=(0, top), yRange=(0, max(counts.max(), 1) ** 0.5), padding=0.02)
        title = f"{self._density.replace('_', ' ')} of each cell. Drag the lines."
        axes.setLabel("bottom", html.escape(title), color=ink.name())
        self._color_bars()

    def _dragged(self) -> list[float]:
        above, *higher = (round(float(line.value()), 3) for line in self.lines.values())
        return [above, *sorted(higher)]

    def _color_bars(self) -> None:
        grades = grades_of(self._middles, *self._dragged())
        self._bars.setOpts(brushes=[GRADE_COLORS[GRADES[at]] for at in grades])

    def _on_drag(self) -> None:
        if self._tables is None:
            return
        cells = self._tables.objects
        is_free = ~cells["by_hand"].eq(True) if "by_hand" in cells else cells["grade"].notna()
        grades = grades_of(cells.loc[is_free, self._density].to_numpy(), *self._dragged())
        cells.loc[is_free, "grade"] = np.array(GRADES, object)[grades]
        self._color_bars()
        self.note.setText(self._sentence(self._scored_rows(cells)))
        if self.panel.color_by.value == "grade":
            self.panel.color_by.paint(cells, "grade")

    def _on_drop(self) -> None:
        self._on_drag()
        limits = dict(zip(_LIMITS, self._dragged(), strict=True))
        # The higher one first if they have crossed, so that they are never out of order.
        order = _LIMITS[::-1] if limits["moderate"] > self._limits()["strong"] else _LIMITS
        self.panel.update({key: limits[key] for key in order if limits[key] != self._limits()[key]})

    def _on_class(self) -> None:
        self.show_tables(self._tables)
        self.panel.color_by.follow(self.panel.objects.value, self._tables and self._tables.objects)
