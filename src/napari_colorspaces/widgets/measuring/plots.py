"""The Measure panel's plots, which follow the layer, its plane and a region."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtGui import QPainter
from qtpy.QtWidgets import QComboBox, QWidget

from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.measure.statistics import histogram, hue_statistics
from napari_colorspaces.core.measure.tables import write_csv
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.view import whole_plane
from napari_colorspaces.widgets.choosers import LayerChooser, narrow
from napari_colorspaces.widgets.controls import Context, control_for
from napari_colorspaces.widgets.form import Rows
from napari_colorspaces.widgets.measuring import drawing, plot_data
from napari_colorspaces.widgets.measuring.canvas import Canvas
from napari_colorspaces.widgets.measuring.planes import read_plane
from napari_colorspaces.widgets.measuring.plot_data import Figure
from napari_colorspaces.widgets.operator_panel import OperatorPanel
from napari_colorspaces.widgets.parts import above, ask_where, button
from napari_colorspaces.widgets.runner import Runner
from napari_colorspaces.widgets.text import Note

HUES, COMPONENT, GAMUT = "Hue circle", "Any component", "Gamut cross-section"
_KINDS: dict[str, tuple[Callable[..., Figure], Callable[[Canvas, Figure], None]]] = {
    HUES: (plot_data.hue_circle, drawing.circle),
    "Brightness, by 1 − S": (plot_data.brightness, drawing.bars),
    COMPONENT: (plot_data.component, drawing.bars),
    "Luminance against saturation": (plot_data.luminance_against_saturation, drawing.density),
    GAMUT: (plot_data.gamut_section, drawing.section),
}
_GAMUTS = {"LHS": "lhs", "YIQ": "yiq-polar", "IHLS": "ihls"}
_EXACT = 2**25  # pixels of a plane that is read in full at every change
_ESTIMATE = 2**22
_SAVED_WIDTH = 1200


class Plots(QWidget):  # type: ignore[misc]
    def __init__(self, panel: OperatorPanel, region: LayerChooser) -> None:
        super().__init__()
        self._panel, self._region = panel, region
        self._draw: Callable[[Canvas, Figure], None] = drawing.circle
        self._only_hues = False
        self.figure: Figure | None = None
        context, declared = Context(panel.viewer, panel.image), histogram.parameters["space"]
        self.kind, self.component, self.gamut = (narrow(QComboBox()) for _ in range(3))
        self.kind.addItems(list(_KINDS))
        self.gamut.addItems(list(_GAMUTS))
        self.space = control_for(declared.kind, declared.default, context)
        self.luminance = control_for(Number("", 0.01, 0.99), 0.5, context)
        self.canvas, self.note, self.runner = Canvas(panel, 290), Note(), Runner()
        self.canvas.plotItem.setContentsMargins(0, 8, 8, 0)
        self.canvas.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self.save_button = button("Save plot…", "As a picture, or its numbers as CSV.", self._ask)
        self.rows = Rows()
        self.rows.add("Plot", self.kind)
        self.rows.add("Space", self.space.native)
        self.rows.add("Component", self.component)
        self.rows.add("Space", self.gamut)
        self.rows.add("Luminance", self.luminance.native, "Where the RGB cube is cut.")
        above(self.rows, self.canvas, self.note, self.runner, into=self)
        self._list_components()
        self.space.changed.connect(self._list_components)
        for box in (self.kind, self.component, self.gamut):
            box.currentIndexChanged.connect(self.refresh)
        self.luminance.changed.connect(self.refresh)
        self.canvas.restyled.connect(self._redraw)
        panel.closed.connect(self.runner.cancel)

    def keep_to_hues(self, only: bool) -> None:
        self._only_hues = only
        self.rows.setVisible(not only)

    def refresh(self, *_: Any) -> None:
        kind = HUES if self._only_hues else self.kind.currentText()
        shown = {
            COMPONENT: (self.space.native, self.component),
            GAMUT: (self.gamut, self.luminance.native),
        }
        for owner, widgets in shown.items():
            for widget in widgets:
                self.rows.show_row(widget, kind == owner)
        if (layer := self._panel.image.layer) is None or self.isHidden():
            self.runner.cancel()
            self._show(drawing.circle, None)
            return
        compute, draw = _KINDS[kind]
        options = {
            COMPONENT: (self.space.value, self.component.currentText()),
            GAMUT: (_GAMUTS[self.gamut.currentText()], self.luminance.value),
        }.get(kind, ())
        view, region = whole_plane(self._panel.viewer, layer), self._region.layer
        most = _EXACT if view.rows[1] * view.columns[1] <= _EXACT else _ESTIMATE
        with self.runner.reporting():
            # A shapes layer that is still to be drawn in marks nothing yet.
            given = {"mask": region} if region is not None and len(region.data) else {}
            given |= self._panel.white.parameters()

            def work() -> Figure:
                plane = read_plane(prepare(hue_statistics, layer, given), view.plane, most)
                figure = compute(plane, *options)
                notes = [
                    figure.note,
                    f"In plane {', '.join(map(str, view.plane))}." if view.plane else "",
                    "" if plane.exact else "Estimated from a coarser level.",
                ]
                return replace(figure, note="\n".join(filter(None, notes)))

            self.runner.run(work, partial(self._show, draw), about=layer.name, interrupt=False)

    def save(self, path: Path) -> None:
        from pyqtgraph.exporters import ImageExporter

        if self.figure is not None and path.suffix.lower() == ".csv":
            write_csv(path, self.figure.table())
            return
        exporter = ImageExporter(self.canvas.plotItem)
        exporter.parameters()["width"] = _SAVED_WIDTH
        if not exporter.export(toBytes=True).save(str(path)):
            raise OSError(f"{path} could not be written. Choose another folder.")

    def _list_components(self) -> None:
        self.component.blockSignals(True)
        self.component.clear()
        self.component.addItems(SPACES[self.space.value].components)
        self.component.blockSignals(False)
        if self.parent() is not None:
            self.refresh()

    def _show(self, draw: Callable[[Canvas, Figure], None], figure: Figure | None) -> None:
        self._draw, self.figure = draw, figure
        self.note.setText(figure.note if figure else "")
        self.save_button.setEnabled(figure is not None)
        self.canvas.setVisible(figure is not None)
        self._redraw()

    def _redraw(self) -> None:
        if self.figure is not None:
            self._draw(self.canvas, self.figure)

    def _ask(self) -> None:
        with self.runner.reporting():
            if path := ask_where(self, "plot", {"Picture": ".png", "Numbers": ".csv"}):
                self.save(path)
