"""A recipe's steps, as the Recipe panel lists them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.parameters import Aligned
from napari_colorspaces.core.phases.lessons import is_lesson, summary
from napari_colorspaces.layers.provenance import EDITED
from napari_colorspaces.recipe.steps import IMAGE, Written, defaults_of
from napari_colorspaces.widgets.base.parts import Button, Group
from napari_colorspaces.widgets.base.text import ERROR, Note

_LONGEST = 48  # characters of a value; what was learned from samples can run to thousands
_OWN = ("operator", "name", "write", "unrecorded")


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        if is_lesson(value):
            return summary(value)
        if list(value) == ["file"]:
            return Path(value["file"]).name
        if list(value) == ["partner", "of"]:
            return f"{value['partner']} for {value['of']}"
        return ", ".join(f"{key} {_shown(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_shown, value))})"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _details(entry: Written, usual: Mapping[str, object]) -> str:
    parts = []
    for name, value in entry.items():
        if name not in _OWN and value != usual.get(name):
            text = _shown(value)
            text = text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"
            parts.append(f"on {text}" if name == IMAGE else f"{name.replace('_', ' ')}: {text}")
    return "\n".join(parts)


class StepList(Group):
    """Each step with the settings that are not its defaults, and what was not recorded.

    The callbacks get a step's index and what it lacks, when the user offers a file or does without.
    """

    def __init__(
        self, file_wanted: Callable[[int, str], None], waived: Callable[[int, str], None]
    ) -> None:
        super().__init__()
        self._file_wanted, self._waived = file_wanted, waived
        self.native.layout().setSpacing(2)
        self.notes: list[Note] = []
        self.buttons: list[Button] = []

    def show_steps(self, entries: Sequence[Written]) -> None:
        for button in self.buttons:
            self.remove(button)
        for note in self.notes:
            note.hide()
            note.deleteLater()
        self.notes, self.buttons = [], []
        for at, entry in enumerate(entries):
            operator = operators().get(entry["operator"])
            title = operator.title if operator else entry["operator"]
            name = f" → {entry['name']}" if entry.get("name") else ""
            self._note(f"{at + 1}. {title}{name}", 0).setStyleSheet("font-weight: bold;")
            if details := _details(entry, defaults_of(operator) if operator else {}):
                self._note(details)
            for gap in map(str, entry.get("unrecorded", ())):
                self._note(f"Not recorded: {gap}. This step cannot be replayed.", 0).mark(ERROR)
                declared = operator.parameters.get(gap) if operator else None
                if gap == EDITED:
                    help = "The recipe gives the layer as it was before it was edited."
                    self._button("Do without the edits", help, partial(self._waived, at, gap))
                elif gap == IMAGE or (declared and isinstance(declared.kind, Aligned)):
                    help = "The recipe will read this image from the file."
                    choose = partial(self._file_wanted, at, gap)
                    self._button(f"Choose a file for {gap}…", help, choose)

    def _note(self, text: str, indent: int = 16) -> Note:
        self.notes.append(note := Note(text))
        note.setIndent(indent)
        self.put(note)
        return note

    def _button(self, text: str, help: str, pressed: Callable[[], None]) -> None:
        self.buttons.append(Button(text, help, pressed))
        self.put(self.buttons[-1])
