"""The controls of `classify`: dabs on this image, added to what was learned before."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from napari.components import ViewerModel
from napari.layers import Labels, Layer
from qtpy.compat import getopenfilename
from qtpy.QtWidgets import QComboBox

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.phases.classification import (
    TooFewPhases,
    classify,
    learn_phases,
)
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY, Learned, is_lesson
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.io import replacing
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.masks import is_blank
from napari_colorspaces.layers.provenance import claim, purpose_of
from napari_colorspaces.widgets.base.operator_panel import OperatorPanel
from napari_colorspaces.widgets.base.parts import Button, ask_where, beside, narrow
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.base import Control
from napari_colorspaces.widgets.controls.regions import Brushes, RegionChooser, origin_in
from napari_colorspaces.widgets.panels.select.section import Section

Known = Learned | str
"""What `learn_phases` gives, or the name of built-in phases."""

_LARGEST_FILE = 2**25
_DABS = "dabs"


@dataclass(eq=False)
class _Lesson:
    """Phases to start from. Those that came of dabs know their image, and what they added to."""

    title: str
    learned: Known | None
    origin: str | None = None
    before: _Lesson | None = None


@dataclass
class _Study:
    """A viewer's lessons, and the one to go on from, which outlive the panel."""

    lessons: list[_Lesson] = field(
        default_factory=lambda: [
            _Lesson("nothing", None),
            _Lesson("blue epoxy (1 pore, 2 solid)", BLUE_EPOXY),
        ]
    )
    last: _Lesson | None = None


_studies: WeakKeyDictionary[ViewerModel, _Study] = WeakKeyDictionary()


class _Lessons(Control):
    """All that has been learned or loaded, so that any earlier state can be gone back to."""

    def __init__(self, lessons: list[_Lesson]) -> None:
        self.box, self._all = narrow(QComboBox()), lessons
        super().__init__([self.box])
        self.box.addItems([lesson.title for lesson in lessons])
        self.box.currentIndexChanged.connect(self.announce)

    @property
    def chosen(self) -> _Lesson:
        return self._all[int(self.box.currentIndex())]

    def choose(self, lesson: _Lesson) -> None:
        self.box.setCurrentIndex(self._all.index(lesson))

    def add(self, lesson: _Lesson) -> _Lesson:
        """Further dabs on one image bring its lesson up to date."""
        for known in self._all:
            if lesson.origin and (known.origin, known.before) == (lesson.origin, lesson.before):
                known.learned = lesson.learned
                return known
        self._all.append(lesson)
        self.box.addItem(lesson.title)
        return lesson

    def get_value(self) -> Known | None:
        return self.chosen.learned

    def set_value(self, value: Known | None, title: str = "given phases") -> None:
        value = value if value is None else classify.check({"samples": value})["samples"]
        known = next((lesson for lesson in self._all if lesson.learned == value), None)
        self.choose(known or self.add(_Lesson(title, value)))


class _Samples(Control):
    """The dabs; or with none, what they would be added to. As `classify` does, it takes either."""

    def __init__(self, dabs: RegionChooser, earlier: _Lessons, undo: Button) -> None:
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
        self._origin = origin_in(panel.context)
        self._latest: _Lesson | None = None  # of this image's dabs
        self._asked: object = None
        self._study = _studies.setdefault(panel.viewer, _Study())
        self.earlier = _Lessons(self._study.lessons)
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
        self.rows.add("Dabs", self.samples, "The layer with this image's dabs.")
        self.rows.add("Learned", files)
        self.hint = Note()
        self.put(self.hint)
        self.put(self.runner)
        panel.offer("classify", samples=self.samples, earlier=self.earlier)
        if self._study.last is not None:
            self._start_from(self._study.last)
        panel.closed.connect(self._keep)
        # After the dabs have followed a new image, and once for all that this changes.
        self._relearn_soon = panel.debounced(self._relearn)
        for control in (self.earlier, self.dabs, panel.image):
            control.changed.connect(self._outdate)

    def adjusted(self, parameters: dict[str, Any], final: bool) -> dict[str, Any]:
        if final and isinstance(parameters.get("samples"), Layer):
            return parameters  # the last dab may not have been learned yet
        learned = self.earlier.value if final else self.learned
        if learned is None:
            raise ValueError("Dab at least two phases first, or choose something to start from.")
        return {k: v for k, v in parameters.items() if k != "earlier"} | {"samples": learned}

    def follow(self) -> None:
        if self._asked != self.shared(learn_phases):
            self._relearn_soon()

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

    def _keep(self) -> None:
        self._study.last = self._latest or self.earlier.chosen

    def _outdate(self) -> None:
        self._asked = None
        if (origin := origin_in(self.panel.context)) != self._origin:
            self._origin, latest, self._latest = origin, self._latest, None
            self.learned = None
            self._start_from(latest or self.earlier.chosen)
        self._relearn_soon()

    def _start_from(self, lesson: _Lesson) -> None:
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
        if not isinstance(samples, Layer):
            self._latest = None
            self.runner.say("")
            self._take(samples)
            return
        if purpose_of(samples) is None:
            claim(samples, image, _DABS)
        parameters = self.shared(learn_phases) | {"samples": samples, "earlier": before.learned}

        def work() -> Outcome | None:
            try:
                return prepare(learn_phases, image, parameters).run()
            except TooFewPhases:
                return None

        adds = "" if before.learned is None else "…and "
        lesson = _Lesson(f"{adds}dabs on {image.name}", None, self._origin, before)
        self.runner.run(work, partial(self._on_learned, lesson), interrupt=False)

    def _on_learned(self, lesson: _Lesson, outcome: Outcome | None) -> None:
        is_current = lesson.origin == self._origin
        if outcome is not None:
            lesson.learned = outcome.value
            lesson = self.earlier.add(lesson)
            self.runner.warn(" ".join(outcome.notices))
        if not is_current and outcome is not None:  # the user was quicker, and has moved on
            self.earlier.choose(lesson)
            self._relearn_soon()
        elif is_current and isinstance(self.samples.value, Layer):
            self._latest = lesson if outcome else None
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
