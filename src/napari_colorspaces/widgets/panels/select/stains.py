"""The controls of `separate_stains` and `select_stain`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from napari.layers import Labels

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import Triple
from napari_colorspaces.core.stains.separation import (
    STAINS,
    estimate_background,
    estimate_stains,
    learn_stains,
    select_stain,
)
from napari_colorspaces.core.stains.vectors import stain_vectors
from napari_colorspaces.widgets.base.parts import Button, Rows
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.controls.basic import choice_box, titled
from napari_colorspaces.widgets.controls.regions import Brushes, RegionChooser
from napari_colorspaces.widgets.controls.stains import StainControl
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.panels.select.section import Section

Vector = Sequence[float]
Stains = str | Sequence[Vector] | Mapping[str, Vector]


class _StainsControl(Control):
    """A named set of stains, or else `vectors`, which the caller shows while the set is ""."""

    def __init__(self, context: Context) -> None:
        self.sets = choice_box([*titled(STAINS), ("your own…", "")])
        start = [*stain_vectors("hdx").values(), None]
        self.vectors = [control_for(Triple("", signed=True), vector, context) for vector in start]
        self._names: list[str] = []
        super().__init__([self.sets])
        self.announce_changes_of(self.sets, *self.vectors)

    def get_value(self) -> Stains:
        own = [control.value for control in self.vectors if control.value is not None]
        is_named = len(own) == len(self._names)
        return self.sets.value or (dict(zip(self._names, own, strict=True)) if is_named else own)

    def set_value(self, value: Stains) -> None:
        value = select_stain.parameters["stains"].kind.check("stains", value)
        with self.changed.blocked():
            if not isinstance(value, str):
                self._names = list(value) if isinstance(value, Mapping) else []
                own = [*stain_vectors(value).values(), None]
                for control, vector in zip(self.vectors, own, strict=False):
                    control.value = vector
            self.sets.value = value if isinstance(value, str) else ""
        self.announce()


class StainSection(Section):
    def __init__(self, panel: OperatorPanel) -> None:
        super().__init__(panel)
        self.stains, self.stain = _StainsControl(panel.context), StainControl()
        self.samples = RegionChooser(panel.context, "stain dabs")
        help = "Find the colors that these stains have on this slide, and keep them for the next."
        self.estimate_button = Button("Take from this slide", help, self._estimate)
        self.rows.add("Stains", self.stains, "The stains on the slide.")
        self.rows.add("Their colors", self.estimate_button, help)
        self._own, self._which = Rows(), Rows()
        for number, vector in enumerate(self.stains.vectors, 1):
            self._own.add(f"Stain {number}", vector, "Optical density in R, G and B.")
        brushes = Brushes(self.samples, panel.context, 3)
        self._own.add("Dab stain", brushes, "Dab each stain where it is alone, to set its vector.")
        self._own.add("Dabs", self.samples, "The layer with the dabs.")
        self._which.add("Select", self.stain, "The stain whose area is wanted.")
        for part in (self._own, self.runner, self._which):
            self.put(part)
        panel.offer("separate_stains", "select_stain", stains=self.stains, samples=self.samples)
        panel.offer("select_stain", stain=self.stain)
        self.stain.meet({"stains": self.stains})
        self._on_stains()
        self.stains.changed.connect(self._on_stains)
        self.stain.changed.connect(self._on_stains)
        self.samples.changed.connect(self._from_samples)

    def adjusted(self, parameters: dict[str, Any], final: bool) -> dict[str, Any]:
        parameters = parameters | self._light()
        if final and self.runner.busy:
            return parameters  # the dabs' vectors are still being learned
        return {name: value for name, value in parameters.items() if name != "samples"}

    def follow(self) -> None:
        self._which.visible = "stain" in self.panel.chosen.parameters

    def shared(self, operator: Operator) -> dict[str, Any]:
        return super().shared(operator) | (
            self._light() if "background" in operator.parameters else {}
        )

    def _light(self) -> dict[str, object]:
        """The same as cells are scored against."""
        return {"background": self.panel.light.color} if self.panel.chosen is select_stain else {}

    def _estimate(self) -> None:
        """The vectors hold only with the background that they were found against."""
        stains, background = self.stains.value, self.panel["background"]

        def with_background(color: Vector) -> None:
            background.value = color
            self.learn(estimate_stains, {"stains": stains}, take)

        def take(vectors: list[Vector]) -> None:
            self.stains.value = dict(zip(stain_vectors(stains), vectors, strict=True))

        if background.value is None:
            self.learn(estimate_background, {}, with_background)
        else:
            with_background(background.value)

    def _from_samples(self) -> None:
        self.runner.cancel()
        samples = self.samples.value
        is_begun = isinstance(samples, Labels) and np.max(samples.data) < 2  # one stain, or none
        if samples is not None and not is_begun:
            self.learn(learn_stains, {"samples": samples}, self.stains.set_value)

    def _on_stains(self) -> None:
        self._own.visible = not isinstance(self.stains.value, str)
        self.edited.emit()
