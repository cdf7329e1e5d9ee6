"""A recipe's steps, as the Recipe panel lists them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.parameters import Aligned
from napari_colorspaces.recipe.steps import IMAGE, defaults_of
from napari_colorspaces.widgets.text import Note, tooltip

_LONGEST = 48  # characters of a value; what was learned from samples can run to thousands
_OWN = ("operator", "name", "write", "unrecorded")


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        if list(value) == ["file"]:
            return Path(value["file"]).name
        if set(value) == {"version", "colors"} and isinstance(value["colors"], Mapping):
            return f"the colors of {len(value['colors'])} phases"
        return ", ".join(f"{key} {_shown(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_shown, value))})"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _details(entry: Mapping[str, Any], usual: Mapping[str, Any]) -> str:
    parts = []
    for name, value in entry.items():
        if name not in _OWN and value != usual.get(name):
            text = _shown(value)
            text = text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"
            parts.append(f"on {text}" if name == IMAGE else f"{name.replace('_', ' ')}: {text}")
    return "\n".join(parts)


class StepList(QWidget):  # type: ignore[misc]
    """Each step with the settings that are not its defaults, and what was not recorded.

    Attributes
    ----------
    file_wanted
        Emitted with a step's index and a parameter's name, when the user offers a file for it.
    """

    file_wanted = Signal(int, str)

    def __init__(self) -> None:
        super().__init__()
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 2, 0, 2)
        self._layout.setSpacing(2)
        self.notes: list[Note] = []
        self.buttons: list[QPushButton] = []

    def show_steps(self, entries: Sequence[Mapping[str, Any]]) -> None:
        for widget in (*self.notes, *self.buttons):
            widget.hide()
            widget.deleteLater()
        self.notes, self.buttons = [], []
        for at, entry in enumerate(entries):
            operator = operators().get(entry["operator"])
            title = operator.title if operator else entry["operator"]
            name = f" → {entry['name']}" if "name" in entry else ""
            self._note(f"{at + 1}. {title}{name}", "font-weight: bold;")
            self._note(_details(entry, defaults_of(operator) if operator else {}))
            for gap in map(str, entry.get("unrecorded", ())):
                self._note(f"Not recorded: {gap}. This step cannot be replayed.", "color: #e0533d;")
                declared = operator.parameters.get(gap) if operator else None
                if declared and isinstance(declared.kind, Aligned):
                    self._button(at, gap)

    def _note(self, text: str, style: str = "") -> None:
        if text:
            note = Note(text)
            note.setStyleSheet(style)
            note.setIndent(0 if "bold" in style else 16)
            self.notes.append(note)
            self._layout.addWidget(note)

    def _button(self, at: int, name: str) -> None:
        button = QPushButton(f"Choose a file for {name}…")
        button.setToolTip(tooltip("The recipe will read this image from the file."))
        button.clicked.connect(partial(self._want, at, name))
        self.buttons.append(button)
        self._layout.addWidget(button)

    def _want(self, at: int, name: str, *_: Any) -> None:
        self.file_wanted.emit(at, name)
