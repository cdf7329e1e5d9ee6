"""The rows that show a layer's white level and pixel size, and let the user correct them."""

from __future__ import annotations

from contextlib import suppress

from napari.layers import Layer
from qtpy.QtWidgets import QLineEdit

from napari_colorspaces.core.declaration.operator import COMMON
from napari_colorspaces.layers.pictures.calibration import (
    field_of,
    in_micrometers,
    pictures_of_field,
    set_pixel_size,
    typed_length,
)
from napari_colorspaces.layers.pictures.conversion import from_layer_data, is_color, is_gray
from napari_colorspaces.layers.pictures.white import stated_white_level, white_level_of
from napari_colorspaces.layers.state import state_of
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.base import Context, Control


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
        return None if self._image.layer is None else state_of(self._image.layer).typed_white

    def set_value(self, value: float | None) -> None:
        if (layer := self._image.layer) is None or value == self.value:
            return
        kind = COMMON["white_level"].kind
        white = None if value is None else kind.check("white_level", value)
        for one in pictures_of_field(layer, self._image.layers):
            if one.data.dtype == layer.data.dtype:
                state_of(one).typed_white = white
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
        typed = state_of(layer).typed_white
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


def _size_of(layer: Layer | None) -> str | None:
    if layer is None or all(str(unit) == "pixel" for unit in layer.units[-2:]):
        return None
    sizes = dict.fromkeys(f"{abs(size):.6g}" for size in layer.scale[-2:])
    return f"{' × '.join(sizes)} {layer.units[-1]:~P}"


class PixelSize(Control):
    """Its value is text such as "0.5 µm", or None for a layer that is not calibrated."""

    HELP = (
        "The width of a pixel on the specimen, which gives areas and lengths their units. Type "
        "one, such as 0.5 µm or 0.02 mm, to set it for this layer and for what lies over it."
    )

    def __init__(self, context: Context) -> None:
        self.line, self.origin = QLineEdit(), Note()
        super().__init__([self.line, self.origin], stretch=1)
        self._context, self._image = context, context.image
        self.line.setFixedWidth(84)
        self.line.setPlaceholderText("not set")
        self.line.editingFinished.connect(self._on_typed)
        self._image.changed.connect(self._show)
        self._show()

    def get_value(self) -> str | None:
        return _size_of(self._image.layer)

    def set_value(self, value: str | float) -> None:
        """A bare number is in micrometers."""
        size, unit = typed_length(value, "pixel size")
        if (image := self._image.layer) is None:
            raise ValueError("Choose the layer whose pixel size this is.")
        workspace, layers = (
            self._context.panel.workspace,
            field_of(image, self._context.viewer.layers),
        )
        set_pixel_size(image, layers, size, unit)
        workspace.calibrate(image, in_micrometers(size, unit))
        self._context.viewer.fit_to_view()
        self._show()
        self.announce()
        names = ", ".join(repr(layer.name) for layer in layers)
        self._context.panel.runner.say(f"The pixel size was set for {names}.")

    def _show(self) -> None:
        layer = self._image.layer
        self.enabled = layer is not None
        self.line.setText(self.value or "")
        self.line.setCursorPosition(0)
        source = None
        if layer is not None and self.value:  # a picture has no source that no longer holds
            state = {"metadata": layer.metadata, "scale": layer.scale, "units": layer.units}
            source = from_layer_data(None, state, "image").record.get("pixel_size_from")
        told = f"from {source}" if source else "from the layer" if self.value else "sizes are in px"
        self.origin.setText(" " if layer is None else told)

    def _on_typed(self) -> None:
        if self.line.isModified() and self.line.text().strip():
            self.line.setModified(False)
            with self._context.panel.runner.reporting():
                self.value = self.line.text()
        self._show()
