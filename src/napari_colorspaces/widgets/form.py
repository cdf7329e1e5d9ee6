"""The controls of an operator, derived from its declaration."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QGridLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from napari_colorspaces.core.declaration.operator import Declared, Operator
from napari_colorspaces.widgets.old_controls import Context, Control, control_for
from napari_colorspaces.widgets.text import caption, tooltip

_LABEL_WIDTH = 84


class Rows(QWidget):  # type: ignore[misc]
    """Widgets beside their labels, lined up with all other `Rows`."""

    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[QWidget, QLabel] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setColumnStretch(1, 1)

    def add(self, text: str, widget: QWidget, help: str = "", *, wide: bool = False) -> None:
        label = self.labels[widget] = QLabel(text)
        label.setWordWrap(True)
        label.setMinimumHeight(22)
        for part in (label, widget):
            part.setToolTip(tooltip(help))
        row = self._grid.rowCount()
        if wide:
            self._grid.addWidget(label, row, 0, 1, 2)
            self._grid.addWidget(widget, row + 1, 0, 1, 2)
        else:
            label.setFixedWidth(_LABEL_WIDTH)
            self._grid.addWidget(label, row, 0, Qt.AlignmentFlag.AlignTop)
            self._grid.addWidget(widget, row, 1)

    def show_row(self, widget: QWidget, shown: bool) -> None:
        widget.setVisible(shown)
        self.labels[widget].setVisible(shown)


class Form(QWidget):  # type: ignore[misc]
    """A control for each of an operator's parameters but those to `skip`, rare ones folded away.

    Attributes
    ----------
    controls
        The magicgui widgets, by parameter name.
    """

    changed = Signal()

    def __init__(self, operator: Operator, context: Context, skip: Collection[str] = ()) -> None:
        super().__init__()
        self.controls: dict[str, Control] = {}
        self._operator = operator
        self._context = context
        self._skip = skip
        self._declared: dict[str, Declared] = {}
        self._usual, self._rare = Rows(), Rows()
        self.more = QToolButton()
        self.more.setCheckable(True)
        self.more.setStyleSheet("QToolButton { background: transparent; border: none; }")
        self.more.toggled.connect(self._arrange)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self._usual, self.more, self._rare):
            layout.addWidget(widget)
        for name, declared in operator.parameters.items():
            self._add(name, declared)
        self._arrange()

    def values(self) -> dict[str, Any]:
        """The parameters that apply and are set."""
        values = {name: self.controls[name].value for name in self.controls if self._applies(name)}
        return {name: value for name, value in values.items() if value is not None}

    def set_values(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            self.controls[name].value = value

    def label(self, name: str) -> QLabel:
        return self._rows(name).labels[self.controls[name].native]

    def release(self) -> None:
        for control in self.controls.values():
            control.release()

    def _rows(self, name: str) -> Rows:
        return self._rare if self._declared[name].kind.rare else self._usual

    def _add(self, name: str, declared: Declared) -> None:
        if name in self._skip:
            return
        kind = declared.kind
        self._declared[name] = declared
        control = self.controls[name] = control_for(kind, declared.default, self._context)
        control.name = name
        help = f"{kind.help} In {kind.unit}." if len(kind.unit) > 3 else kind.help
        self._rows(name).add(caption(name), control.native, help, wide=control.wide)
        control.changed.connect(self._on_change)

    def _applies(self, name: str) -> bool:
        when = self._declared[name].kind.when
        if when is None or when[0] not in self.controls:
            return True
        value = self.controls[when[0]].value
        return self._applies(when[0]) and any(value == wanted for wanted in when[1])

    def _on_change(self) -> None:
        self._arrange()
        self.changed.emit()

    def _arrange(self, *_: Any) -> None:
        shown = dict.fromkeys(self.controls, True)
        with suppress(ValueError):  # text that cannot be read is reported when it is used
            shown = {name: self._applies(name) for name in self.controls}
        for name, control in self.controls.items():
            self._rows(name).show_row(control.native, shown[name])
        any_rare = any(shown[name] and self._rows(name) is self._rare for name in shown)
        self.more.setText("▾ Fewer options" if self.more.isChecked() else "▸ More options")
        self.more.setVisible(any_rare)
        self._rare.setVisible(any_rare and self.more.isChecked())
