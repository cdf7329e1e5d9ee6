"""Buttons, rows and dialogs that panels and controls are put together from."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

from magicgui.widgets import Container, PushButton, Widget
from napari.utils.history import get_open_history
from qtpy.compat import getsavefilename
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QComboBox, QLabel, QMenu, QMessageBox, QPushButton, QWidget
from superqt import QCollapsible

from napari_colorspaces.layers.files import with_ending
from napari_colorspaces.widgets.base.text import tooltip

Part: TypeAlias = "Widget | QWidget"
Entry: TypeAlias = tuple[str, Callable[[], object]]
"""Of a menu: its text, and what it does."""

_LABEL_WIDTH = 88


def native(part: Part) -> QWidget:
    return part.native if isinstance(part, Widget) else part


class Group(Container[Widget]):
    """Parts packed closely, with no labels. They may be magicgui's or Qt's."""

    def __init__(self, *parts: Part, layout: str = "vertical") -> None:
        super().__init__(layout=layout, labels=False)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(4)
        for part in parts:
            self.put(part)

    def put(self, part: Part, stretch: int = 0, *, before: Part | None = None) -> None:
        """Add a part at the end, or before another."""
        box = self.native.layout()
        if isinstance(part, Widget):
            self.append(part)
            box.removeWidget(part.native)
        box.insertWidget(
            -1 if before is None else box.indexOf(native(before)), native(part), stretch
        )

    def reset_choices(self, *_: object) -> None:
        """napari calls this for every change of its layers, which our lists follow themselves."""

    def __bool__(self) -> bool:
        return True  # and not its length, which leaves out Qt's parts


def above(*parts: Part) -> Group:
    return Group(*parts)


def beside(*parts: Part, stretch: int | None = None) -> Group:
    """A row, in which the part at the index `stretch` takes the spare room."""
    row = Group(layout="horizontal")
    for at, part in enumerate(parts):
        row.put(part, at == stretch)
    return row


class Button(PushButton):
    def __init__(
        self, text: str, help: str = "", pressed: Callable[[], object] | None = None
    ) -> None:
        super().__init__(text=text, tooltip=tooltip(help), gui_only=True)
        if pressed is not None:
            self.changed.connect(lambda: pressed())

    def click(self) -> None:
        """Press it, unless it is disabled."""
        self.native.click()


class MenuButton(QPushButton):  # type: ignore[misc]
    """A button whose menu is asked for as it opens."""

    def __init__(
        self, text: str, entries: Callable[[], Sequence[Entry | None]], help: str = ""
    ) -> None:
        super().__init__(f"{text} ▾")
        self.setToolTip(tooltip(help))
        self.setStyleSheet("QPushButton::menu-indicator { width: 0; }")
        menu = QMenu(self)  # through which it gets napari's theme
        menu.aboutToShow.connect(lambda: fill_menu(menu, entries()))
        self.setMenu(menu)


def fill_menu(menu: QMenu, entries: Sequence[Entry | None]) -> None:
    """None stands for a line between entries."""
    menu.clear()
    for entry in entries:
        if entry is None:
            menu.addSeparator()
        else:
            action = menu.addAction(entry[0].replace("&", "&&"))
            action.triggered.connect(lambda *_, chosen=entry[1]: chosen())


def confirmed(parent: Part, consequence: str, verb: str) -> bool:
    """Whether the user goes on with what cannot be undone."""
    box = QMessageBox(QMessageBox.Icon.Warning, verb, consequence, parent=native(parent))
    box.setTextFormat(Qt.TextFormat.PlainText)
    go_on = box.addButton(verb, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    return box.clickedButton() is go_on


class Rows(Group):
    """Parts beside their labels, lined up with all other `Rows`."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[Part, tuple[QLabel, Group]] = {}

    def add(self, text: str, part: Part, help: str = "", *, wide: bool = False) -> None:
        """A `wide` part goes under its label."""
        label = QLabel(text)
        label.setTextFormat(Qt.TextFormat.PlainText)
        label.setWordWrap(True)
        label.setMinimumHeight(22)
        for widget in (label, native(part)):
            widget.setToolTip(tooltip(help))
        row = above(label, part) if wide else beside(label, part, stretch=1)
        if not wide:
            label.setFixedWidth(_LABEL_WIDTH)
            row.native.layout().setAlignment(label, Qt.AlignmentFlag.AlignTop)
        self._rows[part] = label, row
        self.put(row)

    def label_of(self, part: Part) -> QLabel:
        return self._rows[part][0]

    def show_row(self, part: Part, shown: bool) -> None:
        self._rows[part][1].visible = shown


class Folded(QCollapsible):  # type: ignore[misc]
    """A part that is out of sight until its title is clicked."""

    def __init__(self, title: str, part: Part) -> None:
        # Arrows as text, since superqt draws its icons before it knows the theme.
        super().__init__(f"▸ {title}", expandedIcon=" ", collapsedIcon=" ")
        self.toggleButton().setStyleSheet("text-align: left; border: none; background: none;")
        self.content().layout().addWidget(native(part))
        for box in (self.layout(), self.content().layout()):
            box.setContentsMargins(0, 0, 0, 0)
            box.setSpacing(2)
        self.toggleButton().setIconSize(QSize(0, 0))
        self.setDuration(0)
        self.content().hide()
        self.toggled.connect(self._fit)

    def _fit(self, unfolded: bool) -> None:
        self.setText(f"{'▾' if unfolded else '▸'}{self.text()[1:]}")
        # superqt fixes the height as it unfolds, and would clip a row that comes later.
        self.content().setVisible(unfolded)
        self.content().setMaximumHeight(2**24 - 1)


def narrow(box: QComboBox) -> QComboBox:
    """Keep a long entry from widening the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
    box.setMaxVisibleItems(30)
    return box


def ask_where(parent: Part, name: str, kinds: dict[str, str]) -> Path | None:
    """A file to save to, with one of the suffixes that `kinds` has by title; None if cancelled."""
    filters = {f"{title} (*{suffix})": suffix for title, suffix in kinds.items()}
    offered = re.sub(r"[^\w .-]", "_", name) + next(iter(kinds.values()))
    start = str(Path(get_open_history()[0], offered))  # beside the image that was last opened
    chosen, kind = getsavefilename(native(parent), "Save", start, ";;".join(filters))
    usual = filters.get(kind, next(iter(kinds.values())))
    return with_ending(chosen, kinds.values(), usual) if chosen else None
