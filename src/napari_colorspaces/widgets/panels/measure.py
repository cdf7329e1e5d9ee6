"""The Measure panel: a table of phases or grains, hue statistics, plots and the cursor's color."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from napari.layers import Labels
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QLineEdit

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.statistics import histogram, hue_statistics
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.masks import is_region
from napari_colorspaces.layers.provenance import origin_of, record_in
from napari_colorspaces.widgets.choosers import LayerChooser
from napari_colorspaces.widgets.controls import Context
from napari_colorspaces.widgets.form import Rows
from napari_colorspaces.widgets.measuring.cursor import CursorColor
from napari_colorspaces.widgets.measuring.plot_data import describe_hues
from napari_colorspaces.widgets.measuring.plots import Plots
from napari_colorspaces.widgets.measuring.regions import RegionChooser
from napari_colorspaces.widgets.measuring.results import Results, measured
from napari_colorspaces.widgets.operator_panel import OperatorPanel
from napari_colorspaces.widgets.text import tooltip

_SUMMARIES = {
    "measure": "The area and mean color of each phase, or of each connected grain.",
    "hue_statistics": "The mean hue, and how alike the hues are: 1 if they are all the same.",
    "histogram": "",
}


class MeasurePanel(OperatorPanel):
    family = "Measure"
    first = "measure"

    def build(self) -> None:
        self.labels = LayerChooser(self.viewer, is_region, ["choose a layer…"])
        self.region = RegionChooser(Context(self.viewer, self.image), "region", ["whole image"])
        self.names = QLineEdit()
        self.names.setPlaceholderText("pore, quartz, …")
        self._rows = Rows()
        self._rows.add("Labels", self.labels, "The phases or the mask, as the Select panel makes.")
        self._rows.add("Names", self.names, "What labels 1, 2 and so on are called, with commas.")
        self._rows.add("Region", self.region.with_draw(), "Nothing outside it counts.")
        self.body.insertWidget(self.body.indexOf(self.srgb) + 1, self._rows)
        self.results, self.plots = Results(self), Plots(self, self.region.chooser)
        self.cursor_color = CursorColor(self)
        self.extras.addWidget(self.results)
        self.extras.addWidget(self.plots)
        buttons = self.footer.itemAt(0).layout()
        for each in (self.plots.save_button, self.results.save_button, self.results.all_button):
            buttons.insertWidget(0, each)
        self.footer.addWidget(self.cursor_color)
        self.apply_button.setText("Measure")
        self.apply_button.setToolTip(tooltip("Measure all planes, at full resolution."))
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.plots.refresh)
        self.closed.connect(self._soon.stop)
        self._named: dict[str, Any] = {}
        self._origin: str | None = None
        self.labels.changed.connect(self._check_names)
        self.image.changed.connect(self._match_image)
        self.region.chooser.changed.connect(self.layer_changed)
        self.white.changed.connect(self.layer_changed)
        self.listen(self.viewer.dims.events.point, self.layer_changed)
        self.listen(self.viewer.layers.events.inserted, self._offer_newest)
        for layer in self.viewer.layers:
            self._offer(layer)
        self._match_image()

    def choose(self, name: str, **values: Any) -> None:
        for key, chooser in (
            ("labels", self.labels),
            *((k, self.region.chooser) for k in ("roi", "mask")),
        ):
            if key in values:
                chooser.value = values.pop(key)
        if "names" in values:
            self.names.setText(", ".join(values.pop("names")))
        super().choose(name, **values)

    def skipped(self, operator: Operator) -> Collection[str]:
        if operator in (histogram, hue_statistics):
            return tuple(operator.parameters)
        return ("labels", "roi", "names") if operator is measure else ()

    def parameters(self) -> dict[str, Any]:
        values, region = super().parameters(), self.region.chooser.layer
        if self.operator is measure:
            if self.labels.layer is None:
                raise ValueError("Choose the labels to measure. The Select panel makes some.")
            values["labels"] = self.labels.layer
            if self.names.text().strip():
                values["names"] = [name.strip() for name in self.names.text().split(",")]
        return values | (
            {} if region is None else {"roi" if self.operator is measure else "mask": region}
        )

    def operator_changed(self) -> None:
        tabular = self.operator is measure
        for widget in (self.labels, self.names):
            self._rows.show_row(widget, tabular)
        for widget in (self.results, self.results.save_button, self.results.all_button):
            widget.setVisible(tabular)
        for widget in (self.plots, self.plots.save_button):
            widget.setVisible(not tabular)
        self.plots.keep_to_hues(self.operator is hue_statistics)
        self.apply_button.setVisible(self.operator is not histogram)
        self.description.setText(_SUMMARIES.get(self.operator.name, self.description.text()))

    def layer_changed(self, *_: Any) -> None:
        self._soon.start(0)  # once napari is done changing its layers

    def apply(self, *_: Any) -> None:
        with self.runner.reporting():
            operator, layer, given = self.call()

            def both() -> str:
                requests = (
                    prepare(operator, layer, {**given, "weighted": w}) for w in (True, False)
                )
                return describe_hues(*(request.run().value for request in requests))

            if operator is measure:
                self.run_to_keep(
                    lambda: measured(prepare(operator, layer, given)),
                    lambda result: self.results.show_result(result, layer, given["labels"]),
                    layer,
                    given,
                )
            elif operator is hue_statistics:
                heading = "All planes, at full resolution:\n"
                self.run_to_keep(both, lambda text: self.runner.say(heading + text), layer, given)

    def _match_image(self) -> None:
        """What was made from another image is not measured in this one unless it is chosen anew."""
        if (image := self.image.layer) is None or origin_of(image) == self._origin:
            return
        self._origin = origin_of(image)

        def made_from(layer: Any) -> Any:
            return record_in(layer.metadata).get("origin")

        for chooser in (self.labels, self.region.chooser):
            if chooser.layer is not None and made_from(chooser.layer) not in (None, self._origin):
                chooser.setCurrentIndex(0)
        own = [layer for layer in self.labels.layers if made_from(layer) == self._origin]
        if own and self.labels.layer is None:
            self.labels.value = own[0]

    def _check_names(self) -> None:
        """Names stay for another try on the same image, or for the same selection on another."""
        if self.labels.layer is None:
            return
        before, self._named = self._named, record_in(self.labels.layer.metadata)
        same = {key for key in before if before[key] == self._named.get(key)}
        if before and not ("operator" in same and same & {"origin", "parameters"}):
            self.names.clear()

    def _offer_newest(self, event: Any) -> None:
        self._offer(event.value)

    def _offer(self, layer: Any) -> None:
        """A selection that was just made is the likeliest thing to be measured."""
        self.labels.refresh()
        likely = "operator" in record_in(layer.metadata) or self.labels.layer is None
        if likely and isinstance(layer, Labels) and layer in self.labels.layers:
            self.labels.value = layer
