"""The color under the cursor, in a chosen space."""

from __future__ import annotations

import numpy as np
from qtpy.QtWidgets import QLabel, QSizePolicy

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.statistics import histogram
from napari_colorspaces.core.spaces.conversion import convert
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.display.view import pixel_at
from napari_colorspaces.widgets.base.parts import Group, Rows, beside
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.controls.base import Context

_AWAY = "Point at the image."


def _reading(pixel: Array | None, space: str, white: float) -> tuple[str, str]:
    """The components as text, and the color for a style sheet."""
    if pixel is None:
        return _AWAY, "transparent"
    parts = []
    for band, value in zip(
        SPACES[space].bands, convert(pixel, space, white_level=white), strict=True
    ):
        digits = 1 if np.ptp(band.limits or (0, 1)) > 10 else 3
        parts.append(f"{band.name} {value:.{digits}f}{band.unit}")
    red, green, blue = np.clip(np.nan_to_num(pixel[:3] / white), 0, 1) * 255
    return "  ".join(parts), f"rgb({red:.0f}, {green:.0f}, {blue:.0f})"


class CursorColor(Group):
    def __init__(self, context: Context) -> None:
        self._context, declared = context, histogram.parameters["space"]
        self.space = control_for(declared.kind, declared.default, context)
        self.text, self._swatch, rows = QLabel(_AWAY), QLabel(), Rows()
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.text.setStyleSheet("font-size: 11px")  # three components must fit the dock
        self._swatch.setFixedSize(22, 22)
        self._runner = context.panel.aside()  # a pixel of a slide takes a tile to be decoded
        help = "The space to show the color under the cursor in."
        rows.add("Cursor", beside(self.space, self._swatch), help)
        super().__init__(rows, self.text)
        self.space.changed.connect(self._read)
        context.panel.listen(context.viewer.cursor.events.position, self._read)

    def _read(self) -> None:
        context, space = self._context, self.space.value
        layer, position = context.image.layer, context.viewer.cursor.position
        if layer is None or len(position) < layer.ndim:
            return

        def work() -> tuple[str, str]:
            return _reading(pixel_at(context.viewer, layer, position), space, context.white_level())

        self._runner.run(work, self._show, interrupt=False)

    def _show(self, reading: tuple[str, str]) -> None:
        self.text.setText(reading[0])
        self._swatch.setStyleSheet(f"background: {reading[1]};")
