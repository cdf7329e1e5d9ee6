"""How the objects are drawn: as outlines, or colored by a column of their table."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap, label_colormap
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QComboBox, QLabel

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.layers.objects.grains import ABOUT, Coloring, coloring
from napari_colorspaces.widgets.base.parts import narrow
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.panels.grains.columns import by_interest

if TYPE_CHECKING:
    from pandas import DataFrame

OUTLINES, NUMBERS = "outlines", "numbers"
_INKS = ((0.0, 0.88, 0.19, 1.0), (1.0, 0.0, 0.8, 1.0))
_NO_MEASURES = ("grain", "label", "unit", "length_unit", *ABOUT)

_chosen: WeakKeyDictionary[Labels, str] = WeakKeyDictionary()


def outline(layer: Labels, image: Layer | None) -> None:
    """In green or magenta, whichever is further from the image's colors: epoxy may be green."""
    seen = np.zeros((1, 3)) if image is None else image.thumbnail[..., :3].reshape(-1, 3) / 255
    ink = max(_INKS, key=lambda ink: np.percentile(np.linalg.norm(seen - ink[:3], axis=1), 5))
    layer.colormap = CyclicLabelColormap(colors=[(0, 0, 0, 0), ink], background_value=0)
    layer.contour, layer.opacity = 1, 1
    _chosen[layer] = OUTLINES


class Look(Control):
    """`OUTLINES`, `NUMBERS` or a column. A layer from elsewhere keeps its look until one is set.

    `with_layer` calls back with a layer whose labels number the objects.
    """

    def __init__(
        self, context: Context, with_layer: Callable[[Callable[[Labels], None]], None]
    ) -> None:
        self.box, self.legend = narrow(QComboBox()), QLabel()
        super().__init__([self.box, self.legend], "vertical")
        self._runner, self._image, self._with_layer = (
            context.panel.aside(),
            context.image,
            with_layer,
        )
        self._layer: Labels | None = None
        self._table: DataFrame | None = None
        self.gui_only = True
        self.box.activated.connect(lambda: self.set_value(self.box.currentData()))
        self.follow(None, None)

    def get_value(self) -> str:
        return NUMBERS if self._layer is None else _chosen.get(self._layer, NUMBERS)

    def set_value(self, value: str) -> None:
        def use(layer: Labels) -> None:
            if value == OUTLINES:
                outline(layer, self._image.layer)
            elif value == NUMBERS:
                layer.contour, layer.opacity, layer.colormap = 0, 0.5, label_colormap(49)
            _chosen[layer] = value
            self.follow(layer, self._table if layer is self._layer else None)
            self.announce()

        if self.box.findData(value) < 0:
            names = ", ".join(map(self.box.itemData, range(self.box.count())))
            raise ValueError(f"{value!r} cannot be shown. On offer: {names}.")
        if value in (OUTLINES, NUMBERS) and self._layer is not None:
            use(self._layer)
        else:
            self._with_layer(use)

    def follow(self, layer: Labels | None, table: DataFrame | None) -> None:
        """Take up a layer, with its table if that is up to date."""
        self._layer, self._table = layer, table
        columns = []
        if table is not None:
            columns = [name for name in by_interest(table) if name not in plane_columns(table)]
        names = [OUTLINES, NUMBERS, *(name for name in columns if name not in _NO_MEASURES)]
        self.box.clear()
        for name in dict.fromkeys([*names, self.value]):
            self.box.addItem(name.replace("_", " "), name)
        self.box.setCurrentIndex(self.box.findData(column := self.value))
        self.box.setEnabled(layer is not None)
        self._runner.forget()
        if layer is not None and table is not None and column in columns:
            self._runner.run(lambda: coloring(table, column), lambda made: self._paint(layer, made))
        elif column in (OUTLINES, NUMBERS):
            self.legend.hide()
        elif table is not None:  # its column has gone
            self.value = OUTLINES

    def _paint(self, layer: Labels, made: Coloring) -> None:
        layer.contour, layer.opacity, layer.colormap = 0, 0.75, made.colormap
        marks = [
            f'<font color="{QColor.fromRgbF(*c).name()}">█</font>' for c in made.colors.tolist()
        ]
        words = [html.escape(word) for word in made.words]
        parts = [f"{mark}&nbsp;{word}" for mark, word in zip(marks, words, strict=False)][:12]
        self.legend.setText(
            " ".join([words[0], "".join(marks), words[1]] if made.is_ramp else parts)
        )
        self.legend.setWordWrap(not made.is_ramp)
        self.legend.show()
