"""How the objects are drawn: as outlines, or colored by a column of their table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from napari.layers import Labels
from napari.utils.colormaps import label_colormap
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QComboBox, QLabel

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.layers.objects.coloring import CLASSES, Coloring, coloring
from napari_colorspaces.layers.objects.outlines import hollow, outline
from napari_colorspaces.layers.objects.results import ABOUT
from napari_colorspaces.layers.state import kept
from napari_colorspaces.widgets.base.parts import narrow
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.results.names import legend
from napari_colorspaces.widgets.results.table import by_importance

if TYPE_CHECKING:
    from pandas import DataFrame

OUTLINES, NUMBERS = "outlines", "numbers"
_NO_MEASURES = ("grain", "label", "name", "unit", "length_unit", *ABOUT)
_JUDGED = ("grade", "class")  # by eye, so what lies under them must be seen
_MOST_IN_LEGEND = 12


@dataclass
class _Chosen:
    column: str = ""


class Look(Control):
    """`OUTLINES`, `NUMBERS` or a column. A layer from elsewhere keeps its look until one is set.

    `with_layer` calls back with a layer whose labels number the objects.
    """

    def __init__(
        self, context: Context, with_layer: Callable[[Callable[[Labels], None]], None]
    ) -> None:
        self.box, self.legend = narrow(QComboBox()), QLabel()
        super().__init__([self.box, self.legend], "vertical")
        self._context, self._with_layer = context, with_layer
        self._runner = context.panel.aside()
        self._layer: Labels | None = None
        self._table: DataFrame | None = None
        self._passing: tuple[DataFrame, str] | None = None
        self.counted: Callable[[DataFrame], DataFrame] = lambda table: table
        """Gives the rows whose grades count. The others are gray."""
        self.gui_only = True
        self.box.activated.connect(lambda: self.set_value(self.box.currentData()))
        self.follow(None, None)

    def get_value(self) -> str:
        if (layer := self._layer) is None:
            return NUMBERS
        return kept(layer, _Chosen).column or (OUTLINES if layer.contour else NUMBERS)

    def set_value(self, value: str) -> None:
        def use(layer: Labels) -> None:
            if value == OUTLINES:
                outline(layer, self._context.viewer, self._context.image.layer)
            elif value == NUMBERS:
                layer.contour, layer.opacity, layer.colormap = 0, 0.5, label_colormap(49)
            kept(layer, _Chosen).column = value
            self.follow(layer, self._table if layer is self._layer else None)
            self.announce()

        if self.box.findData(value) < 0:
            names = ", ".join(map(self.box.itemData, range(self.box.count())))
            raise ValueError(f"{value!r} cannot be shown. On offer: {names}.")
        if value in (OUTLINES, NUMBERS) and self._layer is not None:
            use(self._layer)
        else:
            self._with_layer(use)

    def suggest(self, column: str) -> None:
        """Show a column, if there is such a one and the user has chosen no other."""
        chosen = self._layer and kept(self._layer, _Chosen)
        if chosen and not chosen.column and self.box.findData(column) >= 0:
            chosen.column = column
            self.follow(self._layer, self._table)

    def follow(self, layer: Labels | None, table: DataFrame | None) -> None:
        """Take up a layer, with its table if that is up to date."""
        self._layer, self._table = layer, table
        columns = [] if table is None else by_importance(table, (*_JUDGED, "phase"))
        hidden = {*_NO_MEASURES, *plane_columns(columns)}
        self.box.clear()
        for name in dict.fromkeys([OUTLINES, NUMBERS, *columns, self.value]):
            if name not in hidden:
                self.box.addItem(name.replace("_", " "), name)
        self.box.setCurrentIndex(self.box.findData(column := self.value))
        self.box.setEnabled(layer is not None)
        if self._passing is not None:
            return
        self._runner.forget()
        if table is not None and column in columns:
            self.paint(table, column)
        elif column in (OUTLINES, NUMBERS):
            self.legend.hide()
        elif table is not None:  # its column has gone
            self.value = OUTLINES

    def show_meanwhile(self, table: DataFrame | None, column: str = "") -> None:
        """Color by another table, until this is called with None."""
        was_passing, self._passing = self._passing, None if table is None else (table, column)
        if table is not None:
            self.paint(table, column)
        elif was_passing is not None and (layer := self._layer) is not None:
            outline(layer, self._context.viewer, self._context.image.layer)
            self.follow(layer, self._table)

    def paint(self, table: DataFrame, column: str) -> None:
        def done(made: Coloring) -> None:
            if layer is not None:
                self._paint(layer, made, column)

        layer, rows = self._layer, self.counted(table) if column == "grade" else table
        self._runner.run(lambda: coloring(rows, column), done, interrupt=False)

    def _paint(self, layer: Labels, made: Coloring, column: str) -> None:
        if column in _JUDGED:
            hollow(layer, self._context.viewer)
        else:
            layer.contour, layer.opacity = 0, 0.4 if column in CLASSES else 0.75
        layer.colormap = made.colormap
        colors = [QColor.fromRgbF(*color).name() for color in made.colors.tolist()]
        ramp = "".join(f'<font color="{color}">█</font>' for color in colors)
        entries = [*zip(colors, made.words, strict=False)][:_MOST_IN_LEGEND]
        self.legend.setText(f" {ramp} ".join(made.words) if made.is_ramp else legend(entries))
        self.legend.setWordWrap(not made.is_ramp)
        self.legend.show()
