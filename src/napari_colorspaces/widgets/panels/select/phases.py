"""The controls of `classify`: dabs on this image, added to what was learned before."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Labels, Layer
from qtpy.compat import getopenfilename

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.phases.classification import (
    TooFewPhases,
    classify,
    learn_phases,
)
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY, is_lesson
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.io import replacing
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.marks.masks import is_blank
from napari_colorspaces.layers.provenance import purpose_of
from napari_colorspaces.widgets.base.parts import Button, ask_where, beside
from napari_colorspaces.widgets.base.text import Note, tooltip
from napari_colorspaces.widgets.controls.base import Control
from napari_colorspaces.widgets.controls.regions import Brushes, RegionChooser
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.operating.steps import step_measuring
from napari_colorspaces.widgets.panels.select.lessons import Known, Lesson, Lessons
from napari_colorspaces.widgets.panels.select.section import Section
from napari_colorspaces.widgets.results.names import NamesControl

_LARGEST_FILE = 2**25
_DABS = "dabs"


class _Samples(Control):
    """The dabs; or with none, what they would be added to. As `classify` does, it takes either."""

    def __init__(self, dabs: RegionChooser, earlier: Lessons, undo: Button) -> None:
        self._dabs, self._earlier = dabs, earlier
        super().__init__([dabs, undo], stretch=0)

    def get_value(self) -> Layer | Known | None:
        dabs = self._dabs.value
        return self._earlier.value if dabs is None or is_blank(dabs) else dabs

    def set_value(self, value: Layer | Known | None) -> None:
        if is_lesson(value):
            self._dabs.value, self._earlier.value = None, value
        else:
            self._dabs.value = value


class PhaseSection(Section):
    """Dabs that are learned as they are made.

    Attributes
    ----------
    learned
        The earlier phases together with this image's dabs, or None while there are too few.
    """

    def __init__(self, panel: OperatorPanel) -> None:
        super().__init__(panel)
        self.learned: Known | None = None
        self._origin: str | None = None  # the id of the image
        self._asked: object = None
        self.earlier, self.names = Lessons(), NamesControl(panel, "pore, quartz, …")
        self.dabs = RegionChooser(panel.context, _DABS)
        self.undo_button = Button("Undo", "Take back the last dab.", self._undo)
        self.samples = _Samples(self.dabs, self.earlier, self.undo_button)
        self.brushes = Brushes(self.dabs, panel.context, len(PHASE_COLORS))
        files = beside(
            Button("Save…", "Keep all that has been learned in a file.", self._ask_to_save),
            Button("Load…", "Start from phases that were saved.", self._ask_to_load),
        )
        help = "What the dabs add to. To undo a whole image's dabs, choose an earlier entry."
        self.rows.add("Start from", self.earlier, help)
        self.rows.add("Dab phase", self.brushes, "Click a number, then dab that phase.")
        self.rows.add("Names", self.names, "What phases 1, 2 and so on are called, with commas.")
        self.rows.add("Dabs", self.samples, "The layer with this image's dabs.")
        self.rows.add("Learned", files)
        self.hint = Note()
        self.put(self.hint)
        self.put(self.runner)
        panel.offer("classify", samples=self.samples, earlier=self.earlier)
        panel.expose(names=self.names)
        self.names.changed.connect(self._on_names)
        # After the dabs have followed a new image, and once for all that this changes.
        self._relearn_soon = panel.debounced(self._relearn)
        for control in (self.earlier, self.dabs, panel.image):
            control.changed.connect(self._outdate)
        panel.listen(panel.workspace.image_changed, self._on_image)
        self._outdate()

    def adjusted(self, parameters: dict[str, Any], final: bool) -> dict[str, Any]:
        if final and isinstance(parameters.get("samples"), Layer):
            return parameters  # the last dab may not have been learned yet
        learned = self.earlier.value if final else self.learned
        if learned is None:
            raise ValueError("Dab at least two phases first, or choose something to start from.")
        return {k: v for k, v in parameters.items() if k != "earlier"} | {"samples": learned}

    def follow(self) -> None:
        if self._asked != self.shared(learn_phases):
            self._outdate()

    def save(self, path: Path) -> None:
        learned = self.adjusted({}, final=False)["samples"]
        if isinstance(learned, str):
            raise ValueError("These phases are built in. Dab some of your own before you save.")
        with replacing(path, folder=False) as (draft, _):
            draft.write_text(json.dumps(learned), "utf-8")

    def load(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                learned = json.loads(file.read(_LARGEST_FILE))
        except (ValueError, RecursionError):
            learned = None
        if not isinstance(learned, dict):
            raise ValueError(f"{path.name} holds no phases. Choose a file that was saved here.")
        self.earlier.set_value(learned, path.name)

    def _on_names(self) -> None:
        for label, button in enumerate(self.brushes.buttons, 1):
            button.tooltip = tooltip(f"Dab {self.names.of(label)}.")

    def _on_image(self, *_: object) -> None:
        """A study's image comes before its dabs do."""
        own = [layer for layer in self.dabs.chooser.layers if purpose_of(layer) == _DABS]
        space = self.panel.workspace
        own = [layer for layer in own if space.current and space.image_of(layer) is space.current]
        if own:
            self.dabs.value = own[0]
            self._start_from(self.earlier.latest)

    def _outdate(self) -> None:
        self._asked, layer = None, self.panel.image.layer
        is_used = self.panel.chosen is classify and layer is not None
        image = self.panel.workspace.image_of(layer) if is_used else None
        if image is not None and image.id != self._origin:
            self._origin, self.learned = image.id, None
            study, step = image.study, self.panel.binding.first()
            table = step and step_measuring(study, step)
            names: Any = study.step(table).values.get("names") if table else None
            self.names.follow(study, classify.name, names)
            # A modal analysis only begins with pores and solid, until its minerals are dabbed.
            given: Any = study.step(step).values["samples"] if step else None
            given = None if table == "modal" and given == BLUE_EPOXY else given
            self._start_from(self.earlier.follow(study, given))
            self._on_image()
        self._relearn_soon()

    def _start_from(self, lesson: Lesson) -> None:
        """Back on the image that a lesson was learned from, its dabs take its place again."""
        is_back = lesson.origin == self._origin and self.dabs.layer is not None
        self.earlier.choose(lesson.before if is_back and lesson.before else lesson)
        for layer in self.dabs.chooser.layers:
            if purpose_of(layer) == _DABS:
                layer.visible = layer is self.dabs.layer

    def _relearn(self) -> None:
        if self.panel.chosen is not classify or (image := self.panel.image.layer) is None:
            return
        samples, before = self.samples.value, self.earlier.chosen
        self.undo_button.enabled = isinstance(self.dabs.layer, Labels)
        self.hint.setText(
            "Click a number, and dab that phase in a few places; then the next."
            if before.learned is None
            else "Dab wherever the preview is wrong. That adds to what was learned."
        )
        self._asked = self.shared(learn_phases)
        if before.learned == BLUE_EPOXY and self.names.value is None:
            self.names.value = ["pore", "solid"]
        if not isinstance(samples, Layer):
            self.earlier.note_latest(before)
            self.runner.say("")
            self._take(samples)
            return
        if purpose_of(samples) in (None, _DABS) and isinstance(samples, Labels):
            self.panel.workspace.keep(samples, image, _DABS)
        parameters = self.shared(learn_phases) | {"samples": samples, "earlier": before.learned}

        def work() -> Outcome | None:
            try:
                return prepare(learn_phases, image, parameters).run()
            except TooFewPhases:
                return None

        adds = "" if before.learned is None else "…and "
        lesson = Lesson(f"{adds}dabs on {image.name}", None, self._origin, before)
        self.runner.run(work, partial(self._on_learned, lesson), interrupt=False)

    def _on_learned(self, lesson: Lesson, outcome: Outcome | None) -> None:
        is_current = lesson.origin == self._origin
        if outcome is not None:
            lesson.learned = outcome.value
            lesson = self.earlier.add(lesson)
            self.runner.warn(" ".join(outcome.notices))
        if not is_current and outcome is not None:  # the user was quicker, and has moved on
            self.earlier.choose(lesson)
            self._relearn_soon()
        elif is_current and isinstance(self.samples.value, Layer):
            self.earlier.note_latest(lesson if outcome else self.earlier.chosen)
            self._take(lesson.learned)

    def _take(self, learned: Known | None) -> None:
        self.learned = learned
        if learned is None:
            self.panel.previewer.stop()
        else:
            self.edited.emit()

    def _undo(self) -> None:
        if isinstance(self.dabs.layer, Labels):
            self.dabs.layer.undo()
            self._outdate()

    def _ask_to_save(self) -> None:
        with self.runner.reporting():
            self.adjusted({}, final=False)
            if path := ask_where(self, "phases", {"Learned phases": ".json"}):
                self.save(path)

    def _ask_to_load(self) -> None:
        with self.runner.reporting():
            if path := getopenfilename(self.native, "Load", "", "Learned phases (*.json)")[0]:
                self.load(Path(path))
