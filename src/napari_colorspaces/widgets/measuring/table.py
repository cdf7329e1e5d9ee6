"""The table of `measure`, as the panel shows it."""

from __future__ import annotations

from typing import Any

import numpy as np
from qtpy.QtCore import QAbstractTableModel, Qt, Signal
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QTableView

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.spaces.conversion import convert

_FIRST = ("grain", "label", "name", "area_fraction", "area")
_TITLES = {"area_fraction": "area %", "hue": "hue °", "L": "L*", "a": "a*", "b": "b*"}
_FORMATS = {"resultant_length": ".3f", "luminance": ".3f", "saturation": ".3f"}
_SYMBOLS = {"micrometer": "µm", "millimeter": "mm", "nanometer": "nm", "pixel": "px", "^2": "²"}


def swatches(table: Any) -> Array:
    """Each row's mean color, as RGB from 0 to 1."""
    return np.asarray(convert(table[["L", "a", "b"]].to_numpy(float), "rgb", source="lab"))


def _text(column: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if np.isnan(value):
        return "NaN"
    if column in ("area", "area_fraction"):
        value *= 100 if column == "area_fraction" else 1
        digits = 4 if value >= 0.1 else 2
        return f"{value:,.0f}" if value >= 1000 else f"{value:.{digits}g}"
    return format(value, _FORMATS.get(column, ".1f"))


class _Model(QAbstractTableModel):  # type: ignore[misc]
    """Reads cells as they come into view, since a section has many thousands of grains."""

    def __init__(self, table: Any, colors: Array) -> None:
        super().__init__()
        planes = [name for name in table.columns if name.startswith("plane")]
        first = [*planes, *(name for name in _FIRST if name in table.columns)]
        self.columns = [*first, *(name for name in table.columns if name not in (*first, "unit"))]
        self.order = np.arange(len(table))
        self._cells = [table[name].to_numpy() for name in self.columns]
        self._colors = colors
        unit = table["unit"].iloc[0] if len(table) else ""
        for word, symbol in _SYMBOLS.items():
            unit = unit.replace(word, symbol)
        self._titles = _TITLES | {"area": f"area {unit}"}

    def rowCount(self, parent: Any = None) -> int:
        return len(self.order)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def headerData(
        self, section: int, orientation: Any, role: Any = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return self._titles.get(name := self.columns[section], name.replace("_", " "))
        return None

    def data(self, index: Any, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        row, name = self.order[index.row()], self.columns[index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            return _text(name, self._cells[index.column()][row])
        if role == Qt.ItemDataRole.TextAlignmentRole and name != "name":
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Qt.ItemDataRole.DecorationRole and name == "label":
            color = self._colors[row]
            return QColor.fromRgbF(*color.tolist()) if np.isfinite(color).all() else None
        return None

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        if column >= 0:
            self.beginResetModel()
            rising = np.argsort(self._cells[column], kind="stable")
            self.order = rising if order == Qt.SortOrder.AscendingOrder else rising[::-1]
            self.endResetModel()


class TableView(QTableView):  # type: ignore[misc]
    """Emits `picked` with the number of the row that was clicked, or reached by the keys."""

    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.setSortingEnabled(True)
        self.setFixedHeight(230)

    def show_table(self, table: Any, colors: Array) -> None:
        self._model = _Model(table, colors)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setModel(self._model)
        self.selectionModel().selectionChanged.connect(self._on_selection)
        self.resizeColumnsToContents()

    def _on_selection(self, *_: Any) -> None:
        for index in self.selectionModel().selectedRows():
            self.picked.emit(int(self._model.order[index.row()]))
