"""The controls of `select`."""

from __future__ import annotations

from typing import Any

from napari_colorspaces.core.measure.statistics import histogram
from napari_colorspaces.core.select.components import keywords
from napari_colorspaces.core.select.ranges import learn_ranges, select
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.view import whole_plane
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.measuring.canvas import hue_colors
from napari_colorspaces.widgets.measuring.planes import read_plane
from napari_colorspaces.widgets.measuring.ranges import Ranges
from napari_colorspaces.widgets.measuring.regions import RegionChooser
from napari_colorspaces.widgets.measuring.section import Section
from napari_colorspaces.widgets.operator_panel import OperatorPanel
from napari_colorspaces.widgets.parts import above, beside, button
from napari_colorspaces.widgets.runner import Runner

_GLANCE = 2**19  # pixels behind the histograms that ranges are dragged on


class RangeSection(Section):
    covers = ("space", "sample")

    def __init__(self, panel: OperatorPanel) -> None:
        super().__init__(panel)
        declared = select.parameters["space"]
        self.space = control_for(declared.kind, declared.default, self.context)
        self.ranges = Ranges(panel, declared.default)
        self.sample = RegionChooser(self.context, "sample", ["none"]).with_draw()
        self.sample.layout().addWidget(button("Paint", "Paint on the image.", self.sample.paint))
        self.plotter = Runner()
        self._plotted: Any = None
        self.dominant = button(
            "Dominant hue", "Select the saturation-weighted mean hue ± 20°.", self.from_dominant_hue
        )
        learners = beside(
            button("From sample", "Set the ranges to hold 98% of the sample.", self.from_sample),
            self.dominant,
            button("Reset", "Open all three ranges.", lambda: self.ranges.set_values({})),
        )
        self.rows.add("Space", self.space.native, declared.kind.help)
        self.rows.add("Sample", self.sample, "A layer that marks some of the color to select.")
        above(self.rows, learners, self.runner, self.ranges, self.plotter, into=self)
        self.space.changed.connect(self._on_space)
        self.ranges.changed.connect(self.changed)
        panel.image.changed.connect(self._outdate)
        panel.closed.connect(self.plotter.cancel)

    def values(self) -> dict[str, Any]:
        return {"space": self.space.value, **self.ranges.values()}

    def take(self, values: dict[str, Any]) -> None:
        self.space.value = values.pop("space", self.space.value)
        if given := {key: values.pop(key) for key in keywords(self.space.value) if key in values}:
            self.ranges.set_values(given)

    def from_sample(self) -> None:
        if (sample := self.sample.chooser.layer) is None:
            self.runner.say("Draw or paint a sample of the color first.")
            return
        given = {"space": self.space.value, "sample": sample}
        self.learn(learn_ranges, given, self.ranges.set_values)

    def from_dominant_hue(self) -> None:
        given = {"space": self.space.value, "hue": "dominant"}
        self.learn(learn_ranges, given, self.ranges.set_values)

    def _outdate(self) -> None:
        self._plotted = None

    def _on_space(self) -> None:
        self.runner.cancel()
        self.ranges.show_space(self.space.value)
        self.dominant.setEnabled("hue" in keywords(self.space.value))
        self.follow()
        self.panel.previewer.refresh()

    def follow(self) -> None:
        if (layer := self.panel.image.layer) is None:
            return
        space, plane = self.space.value, whole_plane(self.panel.viewer, layer).plane
        settings = self.shared(histogram) | {"space": space}
        if self._plotted == (asked := (plane, settings)):
            return
        self._plotted = asked

        def work() -> list[Any]:
            picture = read_plane(prepare(histogram, layer, settings), plane, _GLANCE).picture
            # 128 bins would hold two or three 8-bit levels each, and show a comb.
            return [
                (histogram(picture, name, weighted=True, bins=180, **settings), hue_colors(space))
                if name == "hue"
                else (histogram(picture, name, weighted=False, bins=85, **settings), None)
                for name in keywords(space)
            ]

        def done(plots: list[Any]) -> None:
            for row, plot in zip(self.ranges.rows, plots, strict=True):
                row.plot.show_counts(*plot)

        self.plotter.run(work, done, about=layer.name)
