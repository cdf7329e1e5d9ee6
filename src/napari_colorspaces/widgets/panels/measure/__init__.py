"""The Measure panel: tables of phases or grains, hue statistics, plots and the cursor's color."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, ref

import numpy as np
from napari.layers import Labels, Layer

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.derive import Outcome, derive
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.statistics import histogram, hue_statistics
from napari_colorspaces.core.objects.labeling import label_grains
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.spaces.conversion import convert
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.conversion import add_pictures
from napari_colorspaces.layers.masks import is_region
from napari_colorspaces.layers.placing import grid_shapes
from napari_colorspaces.layers.provenance import (
    is_edited,
    note_measurement,
    origin_of,
    owner_of,
    purpose_of,
)
from napari_colorspaces.widgets.base.operator_panel import OperatorPanel
from napari_colorspaces.widgets.base.parts import Rows
from napari_colorspaces.widgets.base.text import WARNING, Note, tooltip
from napari_colorspaces.widgets.controls.regions import RegionChooser
from napari_colorspaces.widgets.panels.measure.cursor import CursorColor
from napari_colorspaces.widgets.panels.measure.figures import describe_hues
from napari_colorspaces.widgets.panels.measure.labels import LabelsChooser, Names
from napari_colorspaces.widgets.panels.measure.ledger import Entry
from napari_colorspaces.widgets.panels.measure.plots import Plots
from napari_colorspaces.widgets.panels.measure.results import Results

_SUMMARIES = {
    "measure": "",
    "hue_statistics": "The mean hue, and how alike the hues are: 1 if they are all the same.",
    "histogram": "",
}


class _Measured(NamedTuple):
    outcome: Outcome
    colors: Array
    grains: Picture | None


def _measure(image: Layer, parameters: Mapping[str, Any]) -> _Measured:
    """The table, and all that showing it needs. For a worker thread."""
    request = prepare(measure, image, parameters)
    outcome, grains = request.run(), None
    table = outcome.value
    if "grain" in table and not table["label"].is_unique:
        labels, shape = request.parameters["labels"], grid_shapes(request.picture)[0]
        if len(grid_shapes(labels)[0]) < len(shape):  # one plane that serves a stack
            plane = derive(label_grains, labels, {}).pictures[0].levels[0]
            labels = replace(
                labels, data=np.broadcast_to(plane, shape), kind="labels", indices=None
            )
        made = derive(label_grains, labels, {}).pictures[0]
        grains = replace(made, name=f"{labels.name} grains", geometry=request.picture.geometry)
    colors = convert(table[["L", "a", "b"]].to_numpy(float), "rgb", source="lab")
    return _Measured(outcome, colors, grains)


class MeasurePanel(OperatorPanel):
    family = "Measure"
    first = "measure"

    def build(self) -> None:
        self._marks = LabelsChooser(self.context)
        self._region = RegionChooser(self.context, "region", "whole image", ("Draw",))
        self._names, self._rows, self.caution = Names(self._marks), Rows(), Note()
        self._rows.add("Labels", self._marks, "The phases or mask, as the Select panel makes.")
        self._rows.add("Names", self._names, "What labels 1, 2 and so on are called, with commas.")
        self._rows.add("Region", self._region, "Nothing outside it counts.")
        self.caution.mark(WARNING)
        self.settings.put(self._rows)
        self.settings.put(self.caution)
        self.results, self.plots = Results(self), Plots(self, self._region)
        self.cursor_color = CursorColor(self.context)
        for part in (self.results, self.plots):
            self.extras.put(part)
        self.footer.put(self.cursor_color)
        self.buttons.put(self.plots.save_button, before=self.apply_button)
        self.apply_button.text = "Measure"
        self.apply_button.tooltip = tooltip("Measure all planes, at full resolution.")
        self.offer("measure", labels=self._marks, names=self._names, roi=self._region)
        self.offer("hue_statistics", "histogram", mask=self._region)
        self.offer("histogram", plot=self.plots.kind, **self.plots.choices)
        self.expose(table=self.results.table)
        self._pores: WeakKeyDictionary[Layer, ref[Layer]] = WeakKeyDictionary()  # by image
        self._maps: WeakKeyDictionary[Layer, ref[Layer]] = WeakKeyDictionary()  # by labels
        self._reveal_soon = self.debounced(self._reveal, 30)
        for control in (self._marks, self._region):
            control.changed.connect(self._warn)
        self._choose_image_of(self.viewer.layers.selection.active)

    def skipped(self, operator: Operator) -> Collection[str]:
        return tuple(operator.parameters) if operator in (histogram, hue_statistics) else ()

    def follow(self) -> None:
        """Selecting a result chooses it, and its image. A picture of a mask is no image."""
        active = self.viewer.layers.selection.active
        if active is None or not is_region(active):
            super().follow()
        elif self.image.layer is not None and owner_of(active) != origin_of(self.image.layer):
            self._choose_image_of(active)

    def _choose_image_of(self, labels: Layer | None) -> None:
        owner = None if labels is None or purpose_of(labels) else owner_of(labels)
        if own := [image for image in self.image.layers if origin_of(image) == owner]:
            self.image.value = min(own, key=lambda image: owner_of(image) is not None)
            if labels in self._marks.chooser.layers and self._marks.value != BLUE_EPOXY:
                self._marks.value = labels

    def operator_changed(self) -> None:
        tabular = self.chosen is measure
        for control in (self._marks, self._names):
            self._rows.show_row(control, tabular)
        self.results.visible = tabular
        self.plots.visible = self.plots.save_button.visible = not tabular
        self.apply_button.visible = self.chosen is not histogram
        self.description.setText(_SUMMARIES.get(self.chosen.name, self.description.text()))

    def layer_changed(self) -> None:
        self.plots.refresh_soon()
        self.results.follow()
        self._warn()

    def values_changed(self) -> None:
        if self.chosen is measure:
            self.results.show_per(self["per"].value)

    def apply(self) -> None:
        with self.runner.reporting():
            if (
                self.chosen is measure
                and self._marks.value is None
                and self.image.layer is not None
            ):
                raise ValueError("Choose the labels to measure. The Select panel makes some.")
            _, image, given = self.choices()
            if self.chosen is hue_statistics:
                self._describe_hues(image, given)
            elif self.chosen is measure and given["labels"] == BLUE_EPOXY:
                self._find_pores(image, given)
            elif self.chosen is measure:
                self._measure(image, given)

    def _describe_hues(self, image: Layer, given: Mapping[str, Any]) -> None:
        def work() -> str:
            both = (prepare(hue_statistics, image, {**given, "weighted": w}) for w in (True, False))
            found = describe_hues(*(request.run().value for request in both))
            return f"All planes of {image.name!r}, at full resolution:\n{found}"

        self.run_to_keep(work, self.runner.say, image, given)

    def _kept(self, made: WeakKeyDictionary[Layer, ref[Layer]], source: Layer) -> Layer | None:
        """The layer that was made from a source, if the user still has it."""
        layer = made[source]() if source in made else None
        return layer if layer in self.viewer.layers else None

    def _add(self, picture: Picture) -> Layer:
        self._marks.offering = False
        try:
            return add_pictures([picture], self.viewer)[0]
        finally:
            self._marks.offering = True

    def _find_pores(self, image: Layer, given: Mapping[str, Any]) -> None:
        """Once for an image, so that corrections by hand are what is measured."""
        if (pores := self._kept(self._pores, image)) is not None:
            if is_edited(pores):
                self._measure(image, {**given, "labels": pores})
                return
            self.viewer.layers.remove(pores)
        how = {"samples": BLUE_EPOXY, "adapt": True} | self.white_level.parameters()

        def done(outcome: Outcome) -> None:
            layer = self._add(replace(outcome.pictures[0], name=f"{image.name} pores"))
            self._pores[image] = ref(layer)
            self._measure(image, {**given, "labels": layer})

        self.run_to_keep(lambda: prepare("classify", image, how).run(), done, image, {})

    def _measure(self, image: Layer, given: Mapping[str, Any]) -> None:
        labels, region = given["labels"], given.get("roi")
        subject = (image.unique_id, labels.name, getattr(region, "name", None), given["per"])
        grains, word = self._kept(self._maps, labels), ""
        if given["per"] == "grain" and grains is not None and is_edited(grains):
            labels, given = grains, {**given, "labels": grains, "names": None}
            word = f"Measured {grains.name!r} as corrected. Delete it to start anew."
        about = {"image": image.name, "labels": labels.name}
        about |= {"region": region.name} if region is not None else {}
        caution = self._cautions(labels, region)
        about |= {"caution": caution} if caution else {}

        def done(result: _Measured) -> None:
            table, marks, key = result.outcome.value, labels, "label"
            if result.grains is not None:
                if (old := self._kept(self._maps, labels)) is not None and not is_edited(old):
                    self.viewer.layers.remove(old)
                marks, key = self._add(result.grains), "grain"
                self._maps[labels] = ref(marks)
            if isinstance(labels, Labels):
                labels.visible = marks is labels
            note_measurement(labels, result.outcome.record)
            self._marks.note_measured(labels, image)
            entry = Entry(table, about, subject, result.colors, ref(image), ref(marks), key)
            self.results.add(entry)
            self.tell(result.outcome)
            self.runner.warn(word or caution * (caution != self.caution.text()))
            self._reveal_soon()

        self.run_to_keep(lambda: _measure(image, given), done, image, given)

    def _reveal(self) -> None:
        self.scroll_area.ensureWidgetVisible(self.results.native, 0, 0)

    def _cautions(self, labels: Layer | str | None, region: Layer | None) -> str:
        return f"{self._marks.caution(labels)} {self._marks.caution(region, True)}".strip()

    def _warn(self) -> None:
        labels = self._marks.value if self.chosen is measure else None
        self.caution.setText(self._cautions(labels, self._region.layer))
