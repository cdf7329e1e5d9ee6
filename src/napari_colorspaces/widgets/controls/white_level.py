"""The row that shows a layer's white level, and lets the user correct it."""

from __future__ import annotations

from contextlib import suppress

from qtpy.QtWidgets import QLineEdit

from napari_colorspaces.core.declaration.operator import COMMON
from napari_colorspaces.layers.conversion import is_color, is_gray
from napari_colorspaces.layers.white import stated_white_level, white_level_of
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.base import TYPED_WHITES, Context, Control


class WhiteLevel(Control):
    """Its value is what the user has typed for the chosen layer, or None."""

    HELP = (
        "The stored value that means white: 255 for 8 bits, 4095 for 12. It comes from the file "
        "or else from the data, never from the contrast limits. Type another if it is wrong."
    )

    def __init__(self, context: Context) -> None:
        self.line, self.origin = QLineEdit(), Note()
        super().__init__([self.line, self.origin], stretch=1)
        self._image, self._found = context.image, ""
        self._runner = context.panel.aside()  # a guess reads the data
        self.line.setFixedWidth(84)
        self.line.editingFinished.connect(self._on_typed)
        self._image.changed.connect(self._look_up)
        self._look_up()

    def parameters(self) -> dict[str, float]:
        """`white_level`, if the user has typed one for the layer."""
        return {} if self.value is None else {"white_level": self.value}

    def get_value(self) -> float | None:
        self._show()  # it may have been typed in another panel
        return None if self._image.layer is None else TYPED_WHITES.get(self._image.layer)

    def set_value(self, value: float | None) -> None:
        if (layer := self._image.layer) is None or value == self.value:
            return
        if value is None:
            del TYPED_WHITES[layer]
        else:
            TYPED_WHITES[layer] = COMMON["white_level"].kind.check("white_level", value)
        self._show()
        self.announce()

    def _look_up(self) -> None:
        layer = self._image.layer
        self._runner.cancel()
        self.enabled = layer is not None and (is_color(layer) or is_gray(layer))
        self._on_found(stated_white_level(layer) if self.enabled else None)
        if self.enabled and not self._found:
            self._runner.run(lambda: white_level_of(layer), self._on_found)

    def _on_found(self, white: float | None) -> None:
        self._found = f"{white:.10g}" if white else ""
        self._show()

    def _show(self) -> None:
        if (layer := self._image.layer) is None:
            self.line.setText("")
            self.origin.setText(" ")
            return
        typed = TYPED_WHITES.get(layer)
        if not self.line.isModified():
            self.line.setText(f"{typed:.10g}" if typed else self._found)
        origin = ", as typed" if typed else "" if stated_white_level(layer) else ", from the data"
        self.origin.setText(f"{layer.data.dtype}{origin}")

    def _on_typed(self) -> None:
        text = self.line.text().strip()
        self.line.setModified(False)
        with suppress(ValueError):  # what is no white level is put back to the last one
            self.value = None if text in ("", self._found) else float(text)
        self._show()
