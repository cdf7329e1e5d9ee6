"""The Measure panel: tables of phases or grains, hue statistics, plots and the cursor's color."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from qtpy.QtWidgets import QSizePolicy

from napari_colorspaces.core.declaration.derive import Outcome, derive
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.sizes.pores import pore_widths
from napari_colorspaces.core.measure.statistics import histogram, hue_statistics
from napari_colorspaces.core.objects.labeling import label_grains
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.tables import Layout, layout_of
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.marks.masks import is_region, regions_apart
from napari_colorspaces.layers.marks.placing import grid_shapes
from napari_colorspaces.layers.objects.results import Labeled, keep
from napari_colorspaces.layers.objects.tables import OBJECTS
from napari_colorspaces.layers.pictures.conversion import add_pictures
from napari_colorspaces.layers.provenance import (
    is_edited,
    note_measurement,
    origin_of,
    owner_of,
    purpose_of,
)
from napari_colorspaces.layers.state import kept
from napari_colorspaces.widgets.base.parts import Rows
from napari_colorspaces.widgets.base.text import WARNING, Note, tooltip
from napari_colorspaces.widgets.controls.regions import RegionChooser
from napari_colorspaces.widgets.operating.inputs import can_take
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.operating.previewing import Choices
from napari_colorspaces.widgets.operating.steps import StepBinding
from napari_colorspaces.widgets.panels.measure.cursor import CursorColor
from napari_colorspaces.widgets.panels.measure.figures import describe_hues
from napari_colorspaces.widgets.panels.measure.labels import LabelNames, LabelsChooser
from napari_colorspaces.widgets.panels.measure.plots import Plots
from napari_colorspaces.widgets.panels.measure.pores import Pores
from napari_colorspaces.widgets.panels.measure.results import Measurements

_SUMMARIES = {
    "measure": "",
    "hue_statistics": "The mean hue, and how alike the hues are: 1 if they are all the same.",
    "histogram": "",
}


_ON_LABELS = ("local_thickness", "pore_widths")


@dataclass
class _Made:
    """What the panel made of a layer: an image's pores, or a map of some labels' grains."""

    layer: Layer | None = None


def _grains_of(labeled: Labeled) -> Picture:
    """The labels' patches, numbered as `measure` has them."""
    image, labels = labeled.pictures()
    if len(grid_shapes(labels)[0]) < len(shape := grid_shapes(image)[0]):  # it serves a stack
        plane = derive(label_grains, labels, {}).pictures[0].levels[0]
        labels = replace(labels, data=np.broadcast_to(plane, shape), kind="labels", indices=None)
    made = derive(label_grains, labels, {}).pictures[0]
    return replace(made, name=f"{labeled.labels.name} grains", geometry=image.geometry)


class MeasurePanel(OperatorPanel):
    family = "Measure"
    first = "measure"

    def offered(self) -> list[Operator]:
        """Those on tables are in the tabs of the results."""
        return [one for one in super().offered() if one.takes != "table"]

    def accepts(self, layer: Layer) -> bool:
        """The image, also for the operators that take only its labels."""
        return can_take(measure if self.chosen.takes == "labels" else self.chosen, layer)

    def build(self) -> None:
        self._binding = StepBinding(self, self._step)
        self._marks = LabelsChooser(self.context)
        self._region = RegionChooser(self.context, "region", "whole image", ("Draw", "Leave out"))
        self._region.chooser.box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._names = LabelNames(self.context, self._marks)
        self._rows, self.caution = Rows(), Note()
        self._rows.add("Labels", self._marks, "The phases or mask, as the Select panel makes.")
        self._rows.add("Names", self._names, "What labels 1, 2 and so on are called, with commas.")
        self._rows.add(
            "Regions", self._region, "Each gets its own rows. Nothing outside them counts."
        )
        self.caution.mark(WARNING)
        self.settings.put(self._rows)
        self.settings.put(self.caution)
        self.results, self.plots, self.pores = (
            Measurements(self),
            Plots(self, self._region),
            Pores(self),
        )
        self.cursor_color = CursorColor(self.context)
        for part in (self.results, self.plots, self.pores):
            self.extras.put(part)
        self.footer.put(self.cursor_color)
        self.buttons.put(self.plots.save_button, before=self.apply_button)
        self.apply_button.text = "Measure"
        self.apply_button.tooltip = tooltip("Measure all planes, at full resolution.")
        self.offer("measure", labels=self._marks, names=self._names, roi=self._region)
        self.offer("hue_statistics", "histogram", mask=self._region)
        self.offer("histogram", plot=self.plots.kind, **self.plots.choices)
        self.expose(table=self.results.table)
        self.offer(*_ON_LABELS, "density_map", labels=self._marks)
        self.offer("pore_widths", roi=self._region)
        self._marks.changed.connect(self._binding.load)
        self._reveal_soon = self.debounced(self._reveal, 30)
        self.results.tabs.currentChanged.connect(self.debounced(self._reveal, 200))
        for control in (self._marks, self._region):
            control.changed.connect(self._warn)
        self._choose_image_of(self.viewer.layers.selection.active)

    def skipped(self, operator: Operator) -> Collection[str]:
        if operator in (histogram, hue_statistics):
            return tuple(operator.parameters)
        return ("per",) if operator is pore_widths else ()

    def choices(self) -> Choices:
        labels = self._marks.value
        if "labels" in self.controls and labels is None and self.image.layer is not None:
            raise ValueError("Choose the labels to measure. The Select panel makes some.")
        choices = super().choices()
        if self.chosen.takes != "labels":
            return choices
        if not isinstance(labels, Labels):
            raise ValueError(f"{self.chosen.title} needs a labels layer, as Select makes.")
        given = {name: one for name, one in choices.parameters.items() if name != "labels"}
        return Choices(self.chosen, labels, given)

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
        is_plot = self.chosen in (histogram, hue_statistics)
        self._rows.show_row(self._marks, "labels" in self.controls)
        self._rows.show_row(self._names, self.chosen is measure)
        self._rows.show_row(self._region, is_plot or "roi" in self.controls)
        self.results.visible = self.chosen is measure
        self.pores.visible = self.chosen is pore_widths
        self.plots.visible = self.plots.save_button.visible = is_plot
        self.apply_button.visible = self.chosen is not histogram
        self.apply_button.text = "Apply" if self.chosen.makes.is_image else "Measure"
        self.description.setText(_SUMMARIES.get(self.chosen.name, self.description.text()))

    def layer_changed(self) -> None:
        self.plots.refresh_soon()
        self._names.recall()
        self.results.table.refresh()
        self._binding.load()
        self._warn()

    def values_changed(self) -> None:
        if self.chosen is measure:
            self.results.show_rows("phase" if self["per"].value == "phase" else "object")

    def apply(self) -> None:
        with self.runner.reporting():
            _, layer, given = self.choices()
            if self.chosen is hue_statistics:
                self._describe_hues(layer, given)
            elif self.chosen is pore_widths:
                self.pores.measure(self._labeled(layer), given)
            elif self.chosen.makes.is_image:
                super().apply()
            elif self._binding.step:
                self._binding.apply(given)
            elif self.chosen is measure and given["labels"] == BLUE_EPOXY:
                self._find_pores(layer, given)
            elif self.chosen is measure:
                self._measure(layer, given)

    def _step(self) -> str | None:
        labels, image = self._marks.value, self.image.layer
        if self.chosen is not measure or not isinstance(labels, Layer) or image is None:
            return None
        labeled = Labeled.of(self.workspace, image, labels, self._region.value)
        return labeled.step(measure, [self["per"].value] if "per" in self.controls else [])

    def _labeled(self, labels: Layer, image: Layer | None = None) -> Labeled:
        """The study keeps the labels with their table."""
        image = image or self.image.layer
        keep(self.workspace, labels, image)
        self.workspace.flush()
        return Labeled.of(self.workspace, image, labels, self._region.value)

    def _describe_hues(self, image: Layer, given: Mapping[str, Any]) -> None:
        def work() -> str:
            both = (prepare(hue_statistics, image, {**given, "weighted": w}) for w in (True, False))
            found = describe_hues(*(request.run().value for request in both))
            return f"All planes of {image.name!r}, at full resolution:\n{found}"

        self.run_to_keep(work, self.runner.say, image, given)

    def _made_of(self, source: Layer) -> Layer | None:
        """If the user still has it."""
        layer = kept(source, _Made).layer
        return layer if layer in self.viewer.layers else None

    def _add(self, picture: Picture) -> Layer:
        self._marks.offering = False
        try:
            return add_pictures([picture], self.viewer)[0]
        finally:
            self._marks.offering = True

    def _find_pores(self, image: Layer, given: Mapping[str, Any]) -> None:
        """Once for an image, so that corrections by hand are what is measured."""
        if (pores := self._made_of(image)) is not None:
            if is_edited(pores):
                self._measure(image, {**given, "labels": pores})
                return
            self.viewer.layers.remove(pores)
        how = {"samples": BLUE_EPOXY, "adapt": True} | self.white_level.parameters()

        def done(outcome: Outcome) -> None:
            layer = self._add(replace(outcome.pictures[0], name=f"{image.name} pores"))
            kept(image, _Made).layer = layer
            self._measure(image, {**given, "labels": layer})

        self.run_to_keep(lambda: prepare("classify", image, how).run(), done, image, {})

    def _measure(self, image: Layer, given: Mapping[str, Any]) -> None:
        labels, is_of_phases, word = given["labels"], given["per"] == "phase", ""
        stem = labels.name.removeprefix(f"{image.name} ")
        if not is_of_phases and (grains := self._made_of(labels)) and is_edited(grains):
            labels, given = grains, {**given, "labels": grains, "names": None}
            word = f"Measured {grains.name!r} as corrected. Delete it to start anew."
        labeled, caution = self._labeled(labels, image), self._cautions(labels, given.get("roi"))
        name = labeled.name(stem if is_of_phases else OBJECTS)
        parameters = {**given, "roi": regions_apart(given.get("roi"), image)}

        def work() -> tuple[Outcome, Picture | None]:
            outcome = labeled.run(measure, parameters)
            table = labeled.described(outcome.value, caution=caution)
            labeled.put(name, outcome, table)
            once = table if is_of_phases else table.drop_duplicates("grain")
            is_numbered = is_of_phases or once["label"].is_unique
            return outcome, None if is_numbered else _grains_of(labeled)

        def done(result: tuple[Outcome, Picture | None]) -> None:
            (outcome, grains), marks, key = result, labels, "label"
            if grains is not None:
                if (old := self._made_of(labels)) is not None and not is_edited(old):
                    self.viewer.layers.remove(old)
                marks, key = self._add(grains), "grain"
                kept(labels, _Made).layer = marks
            if isinstance(labels, Labels):
                labels.visible = marks is labels
            note_measurement(labels, outcome.record)
            self._marks.note_measured(labels, image)
            self.results.add(outcome.value, labeled.image, name, marks, key)
            self.results.show_rows((layout_of(outcome.value) or Layout("phase")).row)
            self.tell(outcome)
            self.runner.warn(word or caution * (caution != self.caution.text()))
            self._reveal_soon()

        self.run_to_keep(work, done, image, given)

    def _reveal(self) -> None:
        bar = self.scroll_area.verticalScrollBar()
        bar.setValue(bar.maximum())  # the results come last

    def _cautions(self, labels: Layer | str | None, region: Layer | None) -> str:
        return f"{self._marks.caution(labels)} {self._marks.caution(region, True)}".strip()

    def _warn(self) -> None:
        labels = self._marks.value if "labels" in self.controls else None
        self.caution.setText(self._cautions(labels, self._region.layer))
