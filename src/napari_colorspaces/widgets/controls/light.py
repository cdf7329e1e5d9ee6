"""The one light that stains are measured against, in all of a viewer's panels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from psygnal import Signal

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.rounding import shown
from napari_colorspaces.core.stains.separation import estimate_background
from napari_colorspaces.core.stains.vectors import GLASS
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.state import kept
from napari_colorspaces.widgets.base.parts import Group
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel


class _Picked:
    """As fractions of white; None while each image's own glass is the light."""

    changed = Signal()
    color: Array | None = None


class Light(Group):
    """Says what the light is. The control `background` of any panel sets it for all."""

    def __init__(self, panel: OperatorPanel) -> None:
        self.note, self._runner = Note(), panel.aside()
        super().__init__(self.note)
        self._panel, self._picked = panel, kept(panel.viewer, _Picked)
        self._controls: list[Any] = []
        self._asked: object = None
        panel.listen(self._picked.changed, self._follow)

    @property
    def color(self) -> tuple[float, ...] | str:
        """What an operator is given as `background`."""
        if (color := self._picked.color) is None:
            return GLASS
        return tuple((color * self._panel.context.white_level()).round(6).tolist())

    def refresh(self, is_used: bool) -> None:
        """The panel has another operator or image."""
        control: Any = self._panel.controls.get("background")
        if control is not None and not any(control is known for known in self._controls):
            self._controls.append(control)
            control.changed.connect(self._pick)
            self._follow()
        self.visible = is_used
        if is_used:
            self._describe()

    def _pick(self, value: Sequence[float] | None) -> None:
        color = None if value is None else np.divide(value, self._panel.context.white_level())
        before = self._picked.color
        if color is not before and (color is None or before is None or (color != before).any()):
            self._picked.color = color
            self._picked.changed.emit()

    def _follow(self) -> None:
        wanted = None if self.color == GLASS else self.color
        for control in self._controls:
            if control.value != wanted:
                with control.changed.paused(lambda _, last: last):
                    control.value = wanted
        if not self.native.isHidden():
            self._describe()

    def _describe(self) -> None:
        layer, color = self._panel.image.layer, self.color
        asked, self._asked = self._asked, (layer, color)
        if asked == self._asked:
            return
        self._runner.forget()
        self.note.setText("" if isinstance(color, str) else f"Light: {_text(color)}, as picked.")
        if layer is not None and color == GLASS:
            white = self._panel.white_level.parameters()
            self._runner.run(
                lambda: prepare(estimate_background, layer, white).run().value,
                lambda glass: self.note.setText(f"Light: {_text(glass)}, from this image's glass."),
            )


def _text(color: Any) -> str:
    return ", ".join(map(shown, color))
