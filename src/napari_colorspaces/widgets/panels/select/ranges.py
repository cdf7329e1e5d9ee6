"""The controls of `select`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from magicgui.widgets import Widget

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.statistics import Histogram, histogram
from napari_colorspaces.core.select.components import keywords
from napari_colorspaces.core.select.ranges import learn_ranges, select
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.display.view import whole_plane
from napari_colorspaces.layers.marks.masks import is_blank
from napari_colorspaces.widgets.base.parts import Button, beside
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.controls.regions import RegionChooser
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.panels.select.range_plot import Ends, RangeControl
from napari_colorspaces.widgets.panels.select.section import Section
from napari_colorspaces.widgets.results.histograms import hue_colors, read_plane

_GLANCE = 2**19  # pixels behind the histograms that ranges are dragged on


class RangeSection(Section):
    def __init__(self, panel: OperatorPanel) -> None:
        super().__init__(panel)
        declared = select.parameters["space"]
        self.space = control_for(declared.kind, declared.default, panel.context)
        self.sample = RegionChooser(panel.context, "sample", tools=("Draw", "Paint"))
        self.ranges = [RangeControl(panel, self._from_dominant_hue) for _ in range(3)]
        self._plotter = panel.aside(shown=True)
        self._plotted: object = None
        self._learning: dict[str, object] = {}
        help = "Select the saturation-weighted mean hue ± 20°."
        self.dominant = Button("Dominant hue", help, self._from_dominant_hue)
        reset = Button("Reset", "Open all three ranges.", lambda: self._set_ranges({}))
        self.rows.add("Space", self.space, declared.kind.help)
        self.rows.add("Sample", self.sample, "Mark some of the color: the ranges hold 98% of it.")
        for part in (beside(self.dominant, reset), self.runner, *self.ranges, self._plotter):
            self.put(part)
        panel.offer("select", space=self.space, sample=self.sample)
        self._show_space()
        for control in self.ranges:
            control.changed.connect(self._on_range)
        self.space.changed.connect(self._on_space)
        self.sample.changed.connect(self._from_sample)
        panel.image.changed.connect(self._outdate)

    def controls(self) -> dict[str, Widget]:
        return dict(zip(keywords(self.space.value), self.ranges, strict=True))

    def adjusted(self, parameters: dict[str, Any], final: bool) -> dict[str, Any]:
        if final and self.runner.busy:  # the ranges are still being learned
            return {k: v for k, v in parameters.items() if k != "sample"} | self._learning
        ranges = zip(keywords(self.space.value), self.ranges, strict=True)
        given = {name: control.value for name, control in ranges if control.value}
        return {name: value for name, value in parameters.items() if name != "sample"} | given

    def follow(self) -> None:
        if (layer := self.panel.image.layer) is None:
            return
        space, plane = self.space.value, whole_plane(self.panel.viewer, layer).plane
        settings = self.shared(histogram) | {"space": space}
        if self._plotted == (asked := (plane, settings)):
            return
        self._plotted = asked

        def work() -> list[tuple[Histogram, Array | None]]:
            picture = read_plane(prepare(histogram, layer, settings), plane, _GLANCE).picture
            # 128 bins would hold two or three 8-bit levels each, and show a comb.
            return [
                (histogram(picture, name, weighted=True, bins=180, **settings), hue_colors(space))
                if name == "hue"
                else (histogram(picture, name, weighted=False, bins=85, **settings), None)
                for name in keywords(space)
            ]

        def done(plots: list[tuple[Histogram, Array | None]]) -> None:
            for control, plot in zip(self.ranges, plots, strict=True):
                control.plot.show_counts(*plot)

        self._plotter.run(work, done, about=layer.name)

    def _from_sample(self) -> None:
        self.runner.cancel()
        if (sample := self.sample.value) is not None and not is_blank(sample):
            self._learn(sample=sample)

    def _from_dominant_hue(self) -> None:
        self._learn(hue="dominant")

    def _learn(self, **given: object) -> None:
        self._learning = given
        self.learn(learn_ranges, {"space": self.space.value, **given}, self._set_ranges)

    def _set_ranges(self, ranges: Mapping[str, Ends]) -> None:
        """A component that is left out takes in everything."""
        with self.edited.blocked():
            for name, control in zip(keywords(self.space.value), self.ranges, strict=True):
                control.value = ranges.get(name)
        self.edited.emit()

    def _on_range(self) -> None:
        self.edited.emit()

    def _show_space(self) -> None:
        space = self.space.value
        declared = select.declared({"space": space})
        for control, name, band in zip(
            self.ranges, keywords(space), SPACES[space].bands, strict=True
        ):
            control.name = name
            control.show_band(band, declared[name].kind)
        self.dominant.enabled = "hue" in keywords(space)

    def _outdate(self) -> None:
        self._plotted = None

    def _on_space(self) -> None:
        self._show_space()
        self._from_sample()
        self.follow()
        self.panel.previewer.refresh()
