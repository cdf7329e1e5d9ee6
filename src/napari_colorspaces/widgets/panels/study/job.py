"""Choosing a study's job, and the few settings that it asks for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, Widget
from qtpy.compat import getopenfilename

from napari_colorspaces.layers.provenance import recorded_steps
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.steps import Written
from napari_colorspaces.study import Study
from napari_colorspaces.study.folders import crossed_in
from napari_colorspaces.study.jobs import JOBS, Extra, job_of, job_recipe
from napari_colorspaces.widgets.base.parts import Group, Rows, beside
from napari_colorspaces.widgets.base.text import Note, tooltip
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.controls.basic import choice_box

_NONE, _OWN, _LAYER, _FILE = "", "own", "layer", "file"
_OTHERS = {
    _LAYER: "The steps of the selected layer",
    _FILE: "A recipe file…",
    _OWN: "My own steps",
}
_SET_ASIDE = "jobs set aside"


class JobSection(Group):
    """All that it shows is read from the study's recipe, which other panels change too."""

    def __init__(self, context: Context) -> None:
        self._context, self._panel = context, context.panel
        usual = [(job.title, name) for name, job in JOBS.items()]
        self.box = choice_box(
            [("Choose one…", _NONE), *usual, *((v, k) for k, v in _OTHERS.items())]
        )
        self.box.native.wheelEvent = lambda event: event.ignore()  # scrolling must change no job
        head, self.summary, self._form = Rows(), Note(), Group()
        head.add("Job", self.box, "What to find out about each image.")
        super().__init__(head, self.summary, self._form)
        self._built_for: object = None
        self._controls: dict[str, Control] = {}
        self._ticks: dict[str, CheckBox] = {}
        self._is_filling = False
        self._store_soon = self._panel.debounced(self.store, 300)
        self._is_edited = False
        self._panel.expose(job=self.box)
        self.box.changed.connect(self._on_choice)

    @property
    def _study(self) -> Study:
        return self._panel.workspace.study

    def refresh(self) -> None:
        steps = self._steps()
        name = self._name(steps)
        self._is_filling = True
        try:
            self.box.value = name
            job = JOBS.get(name)
            extras = job.all_extras(crossed_in(self._study)) if job else {}
            if (name, *extras) != self._built_for:
                self._built_for = (name, *extras)
                self._build(name, extras)
            for key, control in self._controls.items():
                setting = JOBS[name].settings[key]
                if not self._is_edited:
                    control.value = self._study.step(setting.step).values[key]
            for key, tick in self._ticks.items():
                tick.value = extras[key].is_in(steps)
        finally:
            self._is_filling = False
        own = ", ".join(self._study.step(step).operator.title for step in self._study.steps)
        self.summary.setText("" if job else own or "Choose what to find out about these images.")
        self.box.tooltip = tooltip(job.summary if job else own)

    def _steps(self) -> list[Written]:
        return self._study.recipe.steps if self._study.recipe else []

    def _name(self, steps: Sequence[Written]) -> str:
        return job_of(steps) or (_OWN if steps else _NONE)

    def _build(self, name: str, extras: dict[str, Extra]) -> None:
        self._form.clear()
        self._panel.withdraw(*self._controls, *self._ticks)
        rows, self._controls, self._is_edited = Rows(), {}, False
        for key, setting in JOBS[name].settings.items() if name in JOBS else ():
            declared = self._study.step(setting.step).operator.parameters[key]
            self._controls[key] = control_for(declared.kind, declared.default, self._context)
            rows.add(setting.label, self._controls[key], declared.kind.help)
        for control in self._controls.values():
            control.meet(self._controls)
            control.changed.connect(self._on_edit)
        self._ticks = {
            k: CheckBox(text=x.label, tooltip=tooltip(x.help)) for k, x in extras.items()
        }
        for key, tick in self._ticks.items():
            tick.changed.connect(partial(self._on_tick, extras[key]))
        self._form.put(rows)
        self._form.put(beside(*self._ticks.values()))
        controls: dict[str, Widget] = {**self._controls, **self._ticks}
        self._panel.expose(**controls)

    def _on_choice(self, name: str) -> None:
        if self._is_filling or self._study.folder is None:
            return
        self.store()
        with self._panel.runner.reporting():
            if (recipe := self._recipe_for(name)) is not None:
                if steps := self._steps():
                    self._study.notes[_SET_ASIDE] = self._set_aside() | {self._name(steps): steps}
                self._study.recipe = recipe
                self._panel.runner.say("")
                self._panel.workspace.flush()
        self.refresh()

    def _set_aside(self) -> dict[str, Any]:
        """The steps of jobs that were chosen before, with all that they had been taught."""
        jobs = self._study.notes.get(_SET_ASIDE)
        return jobs if isinstance(jobs, dict) else {}

    def _recipe_for(self, name: str) -> Recipe | None:
        if name == _FILE:
            path = getopenfilename(self.native, "Open a recipe", "", "Recipes (*.yaml *.yml)")[0]
            return Recipe.load(path) if path else None
        if name == _LAYER or (name == _OWN and name not in self._set_aside()):
            layer = self._panel.viewer.layers.selection.active
            if layer is None or not (steps := recorded_steps(layer, measured=True)):
                raise ValueError("Make a layer in another panel, and select it in napari's list.")
            return Recipe(steps)
        if name in self._set_aside():
            return Recipe(self._set_aside()[name])
        if name not in JOBS:
            return None
        partner = crossed_in(self._study) if JOBS[name].crossed else None
        return job_recipe(name, **({"crossed": (partner.pattern, partner.of)} if partner else {}))

    def _on_edit(self, *_: object) -> None:
        if not self._is_filling:
            self._is_edited = True
            self._store_soon()

    def store(self) -> None:
        """Put the settings into the recipe: all at once, since a stain is one of the stains."""
        if not self._is_edited:
            return
        steps, self._is_edited = self._steps(), False
        with self._panel.runner.reporting():
            if job := JOBS.get(self._name(steps)):
                values = {key: control.value for key, control in self._controls.items()}
                self._study.recipe = Recipe(job.with_settings(steps, values))

    def _on_tick(self, extra: Extra, is_ticked: bool) -> None:
        if not self._is_filling:
            with self._panel.runner.reporting():
                change = extra.added if is_ticked else extra.removed
                self._study.recipe = Recipe(change(self._steps()))
