"""The names of phases or classes, which the study keeps and all panels share."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence

from magicgui.widgets import LineEdit

from napari_colorspaces.study import Study
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.controls.base import Control

_NOTE = "names"
_TYPING = 500  # ms without a key, after which the names are stored


def legend(entries: Iterable[tuple[str, str]]) -> str:
    """Colors with their words, as rich text."""
    return "&nbsp; ".join(
        f'<font color="{color}">█</font>&nbsp;{html.escape(words).replace(" ", "&nbsp;")}'
        for color, words in entries
    )


class NamesControl(Control):
    """The names of labels 1, 2 and so on, typed with commas. Each `kind` of labels has its own."""

    def __init__(self, panel: Panel, example: str) -> None:
        self.line = LineEdit()
        self.line.native.setPlaceholderText(example)
        super().__init__([self.line])
        self._study: Study | None = None
        self.kind, self._is_typed = "", False
        self._store_soon = panel.debounced(self.store, _TYPING)
        self._runner = panel.runner
        self.line.changed.connect(self._on_text)
        self.line.native.editingFinished.connect(self.store)
        panel.listen(panel.workspace.changed, self._recall)
        panel.closed.connect(self.store)

    def get_value(self) -> list[str] | None:
        text = self.line.value
        return [name.strip() for name in text.split(",")] if text.strip() else None

    def set_value(self, value: Sequence[str] | Mapping[int, str] | None) -> None:
        self.line.value = _text(value)
        self.store()

    def of(self, label: int) -> str:
        return dict(enumerate(self.value or (), 1)).get(label) or str(label)

    def follow(
        self, study: Study, kind: str, usual: Sequence[str] | Mapping[int, str] | None
    ) -> None:
        """Show the names that this kind of labels was last given, or else the `usual` ones."""
        self.store()
        self._study, self.kind = study, kind
        self._show(self._stored().get(kind, usual))

    def store(self, *, anyway: bool = False) -> None:
        """What was typed, or `anyway` the usual names, once they are used."""
        is_typed, self._is_typed = self._is_typed, False
        is_new = self._stored().get(self.kind, ()) != self.value
        if (is_typed or anyway) and is_new and self._study is not None:
            with self._runner.reporting():
                self._study.notes[_NOTE] = self._stored() | {self.kind: self.value}

    def _stored(self) -> dict[str, list[str] | None]:
        stored = None if self._study is None else self._study.notes.get(_NOTE)
        return dict(stored) if isinstance(stored, dict) else {}

    def _recall(self, *_: object) -> None:
        if not self._is_typed and self.kind in (stored := self._stored()):
            self._show(stored[self.kind])

    def _show(self, names: Sequence[str] | Mapping[int, str] | None) -> None:
        if _text(names) != _text(self.value):
            self.line.value = _text(names)
            self._is_typed = False

    def _on_text(self) -> None:
        self._is_typed = True
        self._store_soon()
        self.announce()


def _text(names: Sequence[str] | Mapping[int, str] | None) -> str:
    if isinstance(names, Mapping):
        by_label = {int(label): name for label, name in names.items()}
        names = [by_label.get(label, "") for label in range(1, max(by_label, default=0) + 1)]
    return names if isinstance(names, str) else ", ".join(names or ())
