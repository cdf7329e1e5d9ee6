"""The controls of `separate_stains` and `select_stain`."""

from __future__ import annotations

from typing import Any

from qtpy.QtWidgets import QComboBox

from napari_colorspaces.core.declaration.parameters import Triple
from napari_colorspaces.core.select.stains.separation import learn_stains
from napari_colorspaces.core.select.stains.vectors import STAIN_SETS, stain_vectors
from napari_colorspaces.widgets.choosers import narrow
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.form import Rows
from napari_colorspaces.widgets.measuring.regions import RegionChooser
from napari_colorspaces.widgets.measuring.section import Section
from napari_colorspaces.widgets.operator_panel import OperatorPanel
from napari_colorspaces.widgets.parts import above, button


class StainSection(Section):
    covers = ("stains", "samples", "stain")

    def __init__(self, panel: OperatorPanel) -> None:
        super().__init__(panel)
        self.sets, self.stain = narrow(QComboBox()), narrow(QComboBox())
        for key, names in STAIN_SETS.items():
            self.sets.addItem(" + ".join(names), key)
        self.sets.addItem("typed or sampled…", "")
        start = [*stain_vectors("hdx").values(), None]
        self.vectors = [control_for(Triple("", signed=True), v, self.context) for v in start]
        self.samples = RegionChooser(self.context, "stain dabs", ["none"])
        self.samples.layout().addWidget(
            button("From dabs", "Set the vectors from the dabs.", self.from_samples)
        )
        self._own = Rows()
        for number, vector in enumerate(self.vectors, 1):
            self._own.add(f"Stain {number}", vector.native, "Optical density in R, G and B.")
            vector.changed.connect(self._on_stains)
        self._own.add("Dab stain", self.samples.brushes(3), "Dab where that stain is alone.")
        self._own.add("Samples", self.samples, "The layer with the dabs.")
        self._which = Rows()
        self._which.add("Select", self.stain, "The stain whose area is wanted.")
        self.rows.add("Stains", self.sets, "The stains on the slide.")
        above(self.rows, self._own, self.runner, self._which, into=self)
        self._on_stains()
        self.sets.currentIndexChanged.connect(self._on_stains)
        self.stain.activated.connect(self.changed)

    def _stains(self) -> Any:
        return self.sets.currentData() or [v.value for v in self.vectors if v.value is not None]

    def values(self) -> dict[str, Any]:
        selects = "stain" in self.panel.operator.parameters
        return {"stains": self._stains()} | ({"stain": self.stain.currentText()} if selects else {})

    def take(self, values: dict[str, Any]) -> None:
        if isinstance(stains := values.pop("stains", None), str):
            self.sets.setCurrentIndex(self.sets.findData(stains))
        elif stains is not None:
            for control, vector in zip(self.vectors, [*stains, None], strict=False):
                control.value = vector
            self.sets.setCurrentIndex(self.sets.count() - 1)
        self.stain.setCurrentText(values.pop("stain", self.stain.currentText()))

    def follow(self) -> None:
        self._which.setVisible("stain" in self.panel.operator.parameters)

    def from_samples(self) -> None:
        if (samples := self.samples.chooser.layer) is None:
            self.runner.say("Click a number above and dab that stain; then the next.")
            return
        self.learn(learn_stains, {"samples": samples}, lambda found: self.take({"stains": found}))

    def _on_stains(self, *_: Any) -> None:
        self._own.setVisible(not self.sets.currentData())
        names = list(STAIN_SETS.get(self.sets.currentData()) or stain_vectors(self._stains()))
        if names != [self.stain.itemText(at) for at in range(self.stain.count())]:
            self.stain.clear()
            self.stain.addItems(names)
            self.stain.setCurrentIndex(len(names) - 1)
        self.changed.emit()
