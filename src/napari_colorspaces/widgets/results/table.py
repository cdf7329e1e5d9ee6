"""A table that fills its panel, sorts, and goes into a spreadsheet."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from psygnal import Signal
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtGui import QColor, QKeyEvent, QKeySequence
from qtpy.QtWidgets import QAbstractItemView, QApplication, QTableView

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.tables import csv_text, write_csv
from napari_colorspaces.core.rounding import heading, shown, shown_in
from napari_colorspaces.core.tables import COUNT, SHARE, Column, Layout, layout_of
from napari_colorspaces.core.units import symbol_of
from napari_colorspaces.io import replacing
from napari_colorspaces.widgets.base.parts import Button, ask_where, beside
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.base.text import caption, tooltip
from napari_colorspaces.widgets.controls.base import Control

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_ROLE = Qt.ItemDataRole

_WIDEST_TEXT = 120  # pixels, so that a long name does not push the numbers out of sight
_TITLE_WIDTH = 16  # characters
_FLAGS = {"caution": "⚠", "stale": "stale"}  # columns that are shown as a mark, or not at all
_UNITS = ("unit", "length_unit")

Text = Callable[[str, object], str]


def cell_text(column: str, value: object) -> str:
    return shown(value)


def save_table(path: Path, table: DataFrame) -> None:
    """A failure leaves the file as it was."""
    with replacing(path, folder=False) as (draft, _):
        write_csv(draft, table)


def by_importance(table: DataFrame, first: Sequence[str] = ()) -> list[str]:
    """The columns to show: what a row is of, its main numbers, and then the rest.

    Intervals are shown with their numbers, and columns that are empty are left out.
    """
    layout = layout_of(table) or Layout("image")
    keys = [layout.named_by] if layout.named_by in table else []
    # A phase's name says more than its number.
    keys += (key for key in layout.keys if not keys or key not in ("label", "class"))
    joined = {end for one in layout.columns.values() for end in one.interval or ()}
    names = dict.fromkeys([*_FLAGS, *first, *keys, *layout.main, *table.columns])
    return [
        str(name)
        for name in names
        if name in table and name not in joined and not _is_empty(table[name])
    ]


def _is_empty(cells: Series) -> bool:
    if cells.name in _FLAGS:
        return not cells.fillna("").astype(bool).any()
    return bool(len(cells) and (cells.isna() | (cells == "")).all())


class _Model(QAbstractTableModel):  # type: ignore[misc]
    """Reads cells as they come into view, since a section has many thousands of grains."""

    def __init__(
        self, table: DataFrame, columns: Sequence[str], text: Text | None, swatches: Array | None
    ) -> None:
        super().__init__()
        self.order = np.arange(len(table))
        self._table, self._names = table.reset_index(drop=True), list(columns)
        self._cells = {name: table[name].to_numpy() for name in table}
        self._layout = layout_of(table) or Layout("image")
        self._own_text, self._swatches = text, swatches

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._names)

    def is_text(self, column: int) -> bool:
        return self._cells[self._names[column]].dtype.kind not in "iuf"

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole
    ) -> str | None:
        if role != _ROLE.DisplayRole or orientation != Qt.Orientation.Horizontal:
            return None
        name = self._names[section]
        if (column := self._layout.columns.get(name)) is None:
            return "" if name in _FLAGS else caption(str(name)) if len(str(name)) > 1 else str(name)
        unit = column.unit if self._has_unit_above(column) else ""
        lines = f"{heading(name, self._layout)}\n{unit}".replace(" (", "\n(").splitlines()
        return "\n".join(textwrap.fill(line, _TITLE_WIDTH) for line in lines)

    def _has_unit_above(self, column: Column) -> bool:
        return column.unit not in (SHARE, COUNT) and not column.interval

    def _text(self, name: str, row: int) -> str:
        value, column = self._cells[name][row], self._layout.columns.get(name)
        if name in _FLAGS:
            return _FLAGS[name] if shown(value) and value else ""
        if isinstance(value, np.bool_ | bool):
            return "yes" if value else "no"
        if column is None:
            text = self._own_text(name, value) if self._own_text else shown(value)
            return symbol_of(text) if name in _UNITS else text
        if column.interval:
            return shown_in({n: cells[row] for n, cells in self._cells.items()}, name, self._layout)
        return shown(value, None if self._has_unit_above(column) else column)

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> object:
        row, name = self.order[index.row()], self._names[index.column()]
        if role == _ROLE.DisplayRole:
            return self._text(name, row)
        if role == _ROLE.ToolTipRole and isinstance(value := self._cells[name][row], str):
            return tooltip(value)
        if role == _ROLE.TextAlignmentRole and not self.is_text(index.column()):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == _ROLE.ForegroundRole and "stale" in self._cells and self._text("stale", row):
            return QColor("gray")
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
        self.horizontalHeader().setResizeContentsPrecision(12)
        self.horizontalHeader().setMinimumSectionSize(16)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setWordWrap(False)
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
        first: Sequence[str] = (),
        columns: Sequence[str] | None = None,
        text: Text | None = None,
        swatches: Array | None = None,
    ) -> None:
        """Show some `columns`, or all by importance after the `first`.

        `text` writes the cells of columns that the table does not declare, and `swatches` are a
        color for each row, as RGB from 0 to 1.
        """
        self._table, self._model = table, None
        if table is not None:
            self._model = _Model(table, columns or by_importance(table, first), text, swatches)
        self.view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.view.setModel(self._model)
        if (model := self._model) is not None:
            self.view.selectionModel().selectionChanged.connect(self._on_selection)
            self.view.resizeColumnsToContents()
            for at in filter(model.is_text, range(model.columnCount())):
                self.view.setColumnWidth(at, min(self.view.columnWidth(at), _WIDEST_TEXT))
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
        work = partial(save_table, Path(path), self._table)
        self._runner.run(work, lambda _: self._runner.say(f"Saved {Path(path).name}."), keep=True)

    def _ask(self) -> None:
        with self._runner.reporting():
            if path := ask_where(self, self.title, {"Table": ".csv"}):
                self.save(path)

    def _on_selection(self, *_: object) -> None:
        if len(rows := self.selected) == 1:
            self.picked.emit(rows[0])
