"""A panel's controls as a view of one step of the study's recipe."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from napari_colorspaces.core.declaration.parameters import Aligned
from napari_colorspaces.core.stains.vectors import GLASS
from napari_colorspaces.study import Change, Study
from napari_colorspaces.widgets.operating.inputs import layers_in
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel


def step_measuring(study: Study, step: str) -> str | None:
    """The step that measures another's labels, and so has their names."""
    readers = (name for name in study.steps if study.inputs_of(name).get("labels") == step)
    return next((name for name in readers if "names" in study.step(name).operator.parameters), None)


class StepBinding:
    """While the chosen operator is a step of the study, its controls show that step's values.

    `find` gives the step. By default it is the first with that operator.
    """

    def __init__(self, panel: OperatorPanel, find: Callable[[], str | None] | None = None) -> None:
        self._panel, self._find = panel, find or self.first
        self._loaded: object = None
        self.is_loading = False
        space, layer = panel.workspace, panel.image.layer
        panel.listen(space.changed, self._on_change)
        # An aligned view lies above its image, and so would be taken at first.
        is_by_chance = layer is not None and layer is not panel.viewer.layers.selection.active
        if is_by_chance and space.current is not None and space.step_of(layer) is not None:
            panel.image.value = space.layer_of(space.current)

    @property
    def step(self) -> str | None:
        return self._find()

    def first(self) -> str | None:
        panel, space = self._panel, self._panel.workspace
        if space.current is None or panel.image.layer is not space.layer_of(space.current):
            return None
        study = space.study
        return next((n for n in study.steps if study.step(n).operator is panel.chosen), None)

    def load(self, again: bool = False) -> None:
        """Show the step's values, if they are others than were last shown, or `again`."""
        step, panel = self.step, self._panel
        values = None if step is None else panel.workspace.study.step(step).values
        loaded, self._loaded = self._loaded, (step, values)
        if values is None or (loaded == self._loaded and not again):
            return
        self.is_loading = True
        try:
            for name, control in self._controls().items():
                value = None if values.get(name) == GLASS else values.get(name)
                with suppress(ValueError, TypeError):  # what it cannot show is still the step's
                    control.value = value
        finally:
            self.is_loading = False

    def save(self, given: Mapping[str, Any]) -> None:
        """For the whole study. The step keeps the labels that it reads."""
        if (step := self.step) is not None and not self.is_loading:
            study = self._panel.workspace.study
            values = dict.fromkeys(self._controls()) | dict(given)
            values = {k: v for k, v in values.items() if not layers_in(v) and v != []}
            if "views" in given:  # which may be steps, as an aligned one is
                views = [*map(self._panel.workspace.step_of, layers_in(given["views"]))]
                values |= {"views": views or None} if {*views} <= {*study.steps} else {}
            study.set_parameters(step, **values)
            self._loaded = step, study.step(step).values

    def apply(self, given: Mapping[str, Any]) -> None:
        """Save the values, and run the step on the image that is on show."""
        panel, step, image = self._panel, self.step, self._panel.workspace.current
        if image is None or step is None:
            return
        self.save(given)

        def done(_: object) -> None:
            panel.workspace.flush()
            if image.error:
                raise ValueError(image.error)
            if (layer := panel.workspace.layer_of(image, step)) is not None:
                layer.visible = True
            panel.runner.say("These settings hold for all images of the study.")

        panel.run_to_keep(lambda: image.study.run(image, until=step), done, panel.image.layer, {})

    def _controls(self) -> dict[str, Any]:
        declared = self._panel.chosen.parameters
        return {
            name: control
            for name, control in self._panel.controls.items()
            if name in declared and not isinstance(declared[name].kind, Aligned)
        }

    def _on_change(self, change: Change) -> None:
        if change.what == "recipe":
            self.load()
