"""All that a study's dabs have taught, so that any earlier state can be gone back to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qtpy.QtWidgets import QComboBox

from napari_colorspaces.core.phases.classification import classify
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY, Learned
from napari_colorspaces.study import Study
from napari_colorspaces.widgets.base.parts import narrow
from napari_colorspaces.widgets.controls.base import Control

Known = Learned | str
"""What `learn_phases` gives, or the name of built-in phases."""

_NOTE, _LATEST = "lessons", "latest lesson"


@dataclass(eq=False)
class Lesson:
    """Phases to start from. Those that came of dabs know their image, and what they added to."""

    title: str
    learned: Known | None
    origin: str | None = None
    before: Lesson | None = None


def _checked(learned: Known | None) -> Known | None:
    return None if learned is None else classify.check({"samples": learned})["samples"]


def _built_in() -> list[Lesson]:
    return [Lesson("nothing", None), Lesson("blue epoxy (1 pore, 2 solid)", BLUE_EPOXY)]


class Lessons(Control):
    """A list of the study's lessons. Its value is what the chosen one has learned.

    Attributes
    ----------
    latest
        The one that the next image goes on from.
    """

    def __init__(self) -> None:
        self.box, self._all = narrow(QComboBox()), _built_in()
        super().__init__([self.box])
        self._study: Study | None = None
        self.latest = self._all[0]
        self.box.addItems([lesson.title for lesson in self._all])
        self.box.currentIndexChanged.connect(self.announce)

    @property
    def chosen(self) -> Lesson:
        return self._all[max(int(self.box.currentIndex()), 0)]

    def follow(self, study: Study, of_recipe: Known | None) -> Lesson:
        """Take up a study's lessons, and give the one to go on from."""
        if study is self._study:
            return self.latest
        given, is_first, self._study = self.chosen, self._study is None, study
        stored: Any = study.notes.get(_NOTE, [])
        self._all = _built_in()
        for one in stored:
            before = None if one["before"] is None else self._all[one["before"]]
            self._all.append(Lesson(one["title"], _checked(one["learned"]), one["image"], before))
        with self.changed.blocked():
            self.box.clear()
            self.box.addItems([lesson.title for lesson in self._all])
        at = study.notes.get(_LATEST)
        if is_first and given.learned is not None:  # chosen before there was an image
            self.latest = self._known(given.learned, given.title)
        elif isinstance(at, int) and at < len(self._all):
            self.latest = self._all[at]
        else:
            self.latest = self._known(of_recipe, "the recipe's phases")
        return self.latest

    def note_latest(self, lesson: Lesson) -> None:
        if lesson in self._all and lesson is not self.latest:
            self.latest = lesson
            if self._study is not None:
                self._study.notes[_LATEST] = self._all.index(lesson)

    def choose(self, lesson: Lesson) -> None:
        if lesson in self._all:
            self.box.setCurrentIndex(self._all.index(lesson))

    def add(self, lesson: Lesson) -> Lesson:
        """Further dabs on one image bring its lesson up to date."""
        if lesson.before is not None and lesson.before not in self._all:
            return lesson  # it is of a study that has been closed
        twins = (x for x in self._all if (x.origin, x.before) == (lesson.origin, lesson.before))
        if (known := next(twins, None) if lesson.origin else None) is None:
            self._all.append(known := lesson)
            self.box.addItem(lesson.title)
        elif known.learned == lesson.learned:
            return known
        known.learned = lesson.learned
        if self._study is not None:
            self._study.notes[_NOTE] = [*map(self._plain, self._all[len(_built_in()) :])]
        return known

    def get_value(self) -> Known | None:
        return self.chosen.learned

    def set_value(self, value: Known | None, title: str = "given phases") -> None:
        self.choose(self._known(value, title))

    def _known(self, learned: Known | None, title: str) -> Lesson:
        learned = _checked(learned)
        known = next((lesson for lesson in self._all if lesson.learned == learned), None)
        return known or self.add(Lesson(title, learned))

    def _plain(self, lesson: Lesson) -> dict[str, Any]:
        before = lesson.before and self._all.index(lesson.before)
        plain = {"title": lesson.title, "image": lesson.origin, "before": before}
        return plain | {"learned": lesson.learned}
