"""A table that fills its panel, sorts, and goes into a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from psygnal import Signal
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtGui import QColor, QKeyEvent, QKeySequence
from qtpy.QtWidgets import QAbstractItemView, QApplication, QTableView

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.tables import csv_text, write_csv
from napari_colorspaces.widgets.base.parts import Button, ask_where, beside
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.controls.base import Control

if TYPE_CHECKING:
    from pandas import DataFrame

_ROLE = Qt.ItemDataRole

_LONGEST_NAME = 15


def cell_text(column: str, value: object) -> str:
    """A cell as it is shown unless told otherwise: floats to four digits."""
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    number = float(value)
    return f"{number:,.0f}" if abs(number) >= 1000 else "" if np.isnan(number) else f"{number:.4g}"


def result_text(column: str, value: object, percent: str) -> str:
    """A cell of results by image, in which the column `percent` holds fractions."""
    if column == percent and isinstance(value, float):
        return cell_text(column, 100 * value)
    text = cell_text(column, value)
    if column == "image" and len(text) > _LONGEST_NAME:  # or the numbers would be out of sight
        return f"{text[:5]}…{text[6 - _LONGEST_NAME :]}"
    return text


class _Model(QAbstractTableModel):  # type: ignore[misc]
    """Reads cells as they come into view, since a section has many thousands of grains."""

    def __init__(
        self,
        table: DataFrame,
        titles: Mapping[str, str],
        text: Callable[[str, object], str],
        swatches: Array | None,
    ) -> None:
        super().__init__()
        self.order = np.arange(len(table))
        self._table, self._names = table.reset_index(drop=True), list(table.columns)
        self._cells = [table[name].to_numpy() for name in self._names]
        self._titles, self._text, self._swatches = titles, text, swatches

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._names)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole
    ) -> str | None:
        if role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return self._titles.get(name := self._names[section], str(name).replace("_", " "))
        return None

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> object:
        row, cells = self.order[index.row()], self._cells[index.column()]
        if role == _ROLE.DisplayRole:
            return self._text(self._names[index.column()], cells[row])
        if role == _ROLE.TextAlignmentRole and cells.dtype.kind in "iuf":
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == _ROLE.DecorationRole and index.column() == 0 and self._swatches is not None:
            color = self._swatches[row]
            return QColor.fromRgbF(*color.tolist()) if np.isfinite(color).all() else None
        return None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if column >= 0:
            cells, rising = self._table[self._names[column]], order == Qt.SortOrder.AscendingOrder
            cells = cells if cells.dtype.kind in "biuf" else cells.astype(str)
            self.beginResetModel()
            self.order = cells.sort_values(ascending=rising, kind="stable").index.to_numpy()
            self.endResetModel()


class _View(QTableView):  # type: ignore[misc]
    def __init__(self, copy: Callable[[], None]) -> None:
        super().__init__()
        self._copy = copy
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.setSortingEnabled(True)
        self.setMinimumHeight(130)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self._copy()
        else:
            super().keyPressEvent(event)
        event.accept()  # or Delete would reach napari, and remove a layer


class Table(Control):
    """Its value is a DataFrame, or None. Copies and files have all its columns and digits.

    Attributes
    ----------
    picked
        Emitted with the position in the DataFrame of the row that was clicked or keyed to.
    buttons
        The row under the table, to which more may be `put`.
    title
        The name that is offered for its file.
    """

    picked = Signal(int)

    def __init__(self, runner: Runner, title: str = "table") -> None:
        self.view, self.title = _View(self.copy), title
        help = "Copy the rows that are selected, or else all, for a spreadsheet."
        self.copy_button = Button("Copy", help, self.copy)
        self.save_button = Button("Save CSV…", "Save the table with all its digits.", self._ask)
        self.buttons = beside(self.copy_button, self.save_button)
        super().__init__([self.view, self.buttons], "vertical", stretch=0)
        self._runner, self.gui_only = runner, True
        self.set_value(None)

    def get_value(self) -> DataFrame | None:
        return self._table

    def set_value(self, value: DataFrame | None) -> None:
        self.show_table(value)

    def show_table(
        self,
        table: DataFrame | None,
        *,
        columns: Sequence[str] | None = None,
        titles: Mapping[str, str] | None = None,
        text: Callable[[str, object], str] = cell_text,
        swatches: Array | None = None,
    ) -> None:
        """Show some `columns`, under `titles`, with RGB `swatches` (0 to 1) beside the first."""
        self._table, self._model = table, None
        if table is not None:
            shown = table if columns is None else table[list(columns)]
            self._model = _Model(shown, titles or {}, text, swatches)
        self.view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.view.setModel(self._model)
        if table is not None:
            self.view.selectionModel().selectionChanged.connect(self._on_selection)
            self.view.resizeColumnsToContents()
        self.copy_button.enabled = self.save_button.enabled = table is not None
        self.announce()

    @property
    def selected(self) -> list[int]:
        """The positions in the DataFrame of the selected rows, in the order shown."""
        if self._model is None:
            return []
        spans = self.view.selectionModel().selection()
        rows = {row for span in spans for row in range(span.top(), span.bottom() + 1)}
        return [int(self._model.order[row]) for row in sorted(rows)]

    def copy(self) -> None:
        if self._table is None or self._model is None:
            return
        rows = self._table.iloc[self.selected or self._model.order]
        QApplication.clipboard().setText(csv_text(rows, "\t"))
        self._runner.say(f"Copied {len(rows):,} of {len(self._table):,} rows.")

    def save(self, path: Path) -> None:
        table = self._table
        self._runner.run(
            lambda: write_csv(path, table),
            lambda _: self._runner.say(f"Saved {Path(path).name}."),
            keep=True,
        )

    def _ask(self) -> None:
        with self._runner.reporting():
            if path := ask_where(self, self.title, {"Table": ".csv"}):
                self.save(path)

    def _on_selection(self, *_: object) -> None:
        if len(rows := self.selected) == 1:
            self.picked.emit(rows[0])
