"""The row that shows a layer's white level, and lets the user correct it."""

from __future__ import annotations

from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from napari.layers import Layer
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QWidget

from napari_colorspaces.core.declaration.operator import COMMON
from napari_colorspaces.layers.white import stated_white_level, white_level_of
from napari_colorspaces.widgets.choosers import LayerChooser
from napari_colorspaces.widgets.runner import Runner

# Shared by all panels, and not in the layer's metadata, since a source is never changed.
_typed: WeakKeyDictionary[Layer, float] = WeakKeyDictionary()


def typed_white_level(layer: Layer) -> float | None:
    return _typed.get(layer)


class WhiteLevel(QWidget):  # type: ignore[misc]
    HELP = (
        "The stored value that means white: 255 for 8 bits, 4095 for 12. It comes from the file "
        "or else from the data, never from the contrast limits. Type another if it is wrong."
    )

    changed = Signal()

    def __init__(self, image: LayerChooser) -> None:
        super().__init__()
        self._image = image
        self._found = ""
        self.line = QLineEdit()
        self.line.setFixedWidth(72)
        self.source = QLabel()
        self.runner = Runner()  # a guess reads the data
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.line, self.source, self.runner):
            layout.addWidget(widget, widget is self.source)
        self.runner.hide()
        self.line.editingFinished.connect(self._on_typed)
        image.changed.connect(self._look_up)
        self._look_up()

    def parameters(self) -> dict[str, Any]:
        """`white_level`, if the user has typed one for the layer."""
        self._show()  # it may have been typed in another panel
        layer = self._image.layer
        return {"white_level": _typed[layer]} if layer is not None and layer in _typed else {}

    def _look_up(self) -> None:
        layer = self._image.layer
        self.runner.cancel()
        self._on_found(None if layer is None else stated_white_level(layer))
        if layer is not None and not self._found:
            self.runner.run(lambda: white_level_of(layer), self._on_found)

    def _on_found(self, white: float | None) -> None:
        self._found = f"{white:.10g}" if white else ""
        self._show()

    def _show(self) -> None:
        layer = self._image.layer
        self.line.setEnabled(layer is not None)
        if layer is None:
            self.line.setText("")
            self.source.clear()
            return
        if not self.line.isModified():
            self.line.setText(f"{_typed[layer]:.10g}" if layer in _typed else self._found)
        origin = "" if stated_white_level(layer) else ", from the data"
        self.source.setText(f"{layer.data.dtype}{', as typed' if layer in _typed else origin}")

    def _on_typed(self) -> None:
        layer, text = self._image.layer, self.line.text().strip()
        self.line.setModified(False)
        if layer is None:
            return
        before = _typed.get(layer)
        if text in ("", self._found):
            _typed.pop(layer, None)
        else:
            with suppress(ValueError):  # what is no white level is put back to the last one
                _typed[layer] = COMMON["white_level"].kind.check("white_level", float(text))
        self._show()
        if _typed.get(layer) != before:
            self.changed.emit()
