"""The Measure panel's plots, which follow the layer, its plane and a region."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from qtpy.QtGui import QPainter

from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.measure.statistics import histogram, hue_statistics
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.display.view import whole_plane
from napari_colorspaces.widgets.base.parts import Button, Group, Rows, ask_where
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.controls.basic import choice_box, relist
from napari_colorspaces.widgets.controls.regions import RegionChooser
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.panels.measure import figures
from napari_colorspaces.widgets.panels.measure.figures import ColorPlot
from napari_colorspaces.widgets.results.histograms import read_plane
from napari_colorspaces.widgets.results.plot import Canvas, Plot
from napari_colorspaces.widgets.results.table import save_table

_KINDS: dict[str, tuple[Callable[..., ColorPlot], tuple[str, ...]]] = {
    "Hue circle": (figures.hue_circle, ()),
    "Brightness, by 1 − S": (figures.brightness, ()),
    "Any component": (figures.component, ("space", "component")),
    "Luminance against saturation": (figures.luminance_against_saturation, ()),
    "Gamut cross-section": (figures.gamut_section, ("gamut", "luminance")),
    "CIE chromaticity": (figures.chromaticity, ()),
}
"""Each plot's function, and the controls whose values it takes."""
_EXACT = 2**25  # pixels of a plane that is read in full at every change
_ESTIMATE = 2**22


class Plots(Group):
    def __init__(self, panel: OperatorPanel, region: RegionChooser) -> None:
        self._panel, self._region = panel, region
        self.figure: ColorPlot | None = None
        declared = histogram.parameters["space"]
        self.kind = choice_box([(title, title) for title in _KINDS])
        self._component = choice_box([])
        self.choices = {
            "space": control_for(declared.kind, declared.default, panel.context),
            "component": self._component,
            "gamut": choice_box([("LHS", "lhs"), ("YIQ", "yiq-polar"), ("IHLS", "ihls")]),
            "luminance": control_for(Number("", 0.01, 0.99), 0.5, panel.context),
        }
        self.plot, self.note, self.runner = (
            Plot(Canvas(panel, 290)),
            Note(),
            panel.aside(shown=True),
        )
        self.plot.axes.setContentsMargins(0, 8, 8, 0)
        self.plot.canvas.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self.save_button = Button("Save plot…", "As a picture, or its numbers as CSV.", self._ask)
        self._rows = Rows()
        self._rows.add("Plot", self.kind)
        for name, control in self.choices.items():
            self._rows.add("Space" if name == "gamut" else name.capitalize(), control)
        super().__init__(self._rows, self.plot, self.note, self.runner)
        self.refresh_soon = panel.debounced(self._refresh)
        self._list_components()
        self.choices["space"].changed.connect(self._list_components)
        for control in (self.kind, *self.choices.values(), region, panel.white_level):
            control.changed.connect(self.refresh_soon)
        panel.listen(panel.viewer.dims.events.point, self.refresh_soon)
        self.plot.canvas.restyled.connect(lambda: self._show(self.figure))

    def save(self, path: Path) -> None:
        if self.figure is not None and path.suffix.lower() == ".csv":
            save_table(path, self.figure.table())
        else:
            self.plot.save(path)

    def _refresh(self) -> None:
        panel, only_hues = self._panel, self._panel.chosen is hue_statistics
        compute, names = _KINDS["Hue circle" if only_hues else self.kind.value]
        self._rows.visible = not only_hues
        for name, control in self.choices.items():
            self._rows.show_row(control, name in names)
        if (layer := panel.image.layer) is None or self.native.isHidden():
            self.runner.cancel()
            self._show(None)
            return
        options = [self.choices[name].value for name in names]
        view = whole_plane(panel.viewer, layer)
        most = _EXACT if view.rows[1] * view.columns[1] <= _EXACT else _ESTIMATE
        given = {"mask": self._region.value} | panel.white_level.parameters()

        def work() -> ColorPlot:
            plane = read_plane(prepare(hue_statistics, layer, given), view.plane, most)
            figure = compute(plane, *options)
            notes = [
                figure.note,
                f"In plane {', '.join(map(str, view.plane))}." if view.plane else "",
                "" if plane.exact else "Estimated from a part of the pixels.",
            ]
            return replace(figure, note="\n".join(filter(None, notes)))

        self.runner.run(work, self._show, about=layer.name, interrupt=False)

    def _list_components(self) -> None:
        relist(self._component, SPACES[self.choices["space"].value].components)

    def _show(self, figure: ColorPlot | None) -> None:
        self.figure = figure
        self.note.setText(figure.note if figure else "")
        self.save_button.enabled = self.plot.visible = figure is not None
        if figure is not None:
            figure.draw(self.plot.canvas)

    def _ask(self) -> None:
        with self.runner.reporting():
            if path := ask_where(self, "plot", {"Picture": ".png", "Numbers": ".csv"}):
                self.save(path)
