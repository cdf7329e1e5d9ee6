"""The tab in which a few objects are marked, and all the others get their classes from those."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from napari.layers import Labels, Points
from qtpy.QtWidgets import QGridLayout, QWidget

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.objects.classes.classification import classify_objects, features_of
from napari_colorspaces.core.objects.classes.features import Features
from napari_colorspaces.core.objects.classes.learned import class_labels
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.display.view import same_selection
from napari_colorspaces.layers.objects.coloring import phase_color
from napari_colorspaces.layers.objects.corrections import InLayer
from napari_colorspaces.layers.objects.tables import classes_of, classes_step
from napari_colorspaces.layers.objects.teaching import Mark, Teaching
from napari_colorspaces.layers.pictures.conversion import add_pictures, geometry_of, placement
from napari_colorspaces.layers.provenance import KEY
from napari_colorspaces.widgets.base.parts import Button, Rows, beside
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.views import views_of
from napari_colorspaces.widgets.panels.objects.tab import Tab
from napari_colorspaces.widgets.results.names import NamesControl

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.widgets.panels.objects.panel import ObjectsPanel

_PAUSE = 1500  # ms without a click, after which the study's other images are classified too
_IN_A_ROW = 3


class ClassesTab(Tab):
    """Attributes
    ----------
    buttons
        One for each class, which takes up the marking tool.
    classes
        Each object's `label` and `class`, as they follow from the marks so far.
    """

    def __init__(self, panel: ObjectsPanel) -> None:
        super().__init__(panel)
        self.classes: DataFrame | None = None
        self._in_hand, self._is_taught = 1, True
        self._teaching: Teaching | None = None
        self._features: list[Features] = []  # filled by the worker, once for these objects
        self._dots: Points | None = None
        self.names, rows, grid = (
            NamesControl(panel, ", ".join(panel.usual_classes)),
            Rows(),
            QWidget(),
        )
        rows.add("Classes", self.names, "Their names, with commas. Type another to add a class.")
        layout = QGridLayout(grid)
        layout.setContentsMargins(0, 0, 0, 0)
        self.buttons = []
        for at, color in enumerate(PHASE_COLORS):
            button = Button("", f"Mark {panel.noun} of this class.", partial(self.take_up, at + 1))
            button.native.setCheckable(True)
            button.native.setStyleSheet(
                f"QPushButton {{ background: {color}; color: white; border: 3px solid {color}; }}"
                "QPushButton:checked { border-color: white; font-weight: bold; }"
            )
            layout.addWidget(button.native, *divmod(at, _IN_A_ROW))
            self.buttons.append(button)
        self.undo_button = Button("Undo", "Take back the last mark.", partial(self._keep, -1))
        self.clear_button = Button("Clear", "Remove this image's marks.", partial(self._keep, 0))
        self.layer_button = Button("Add as layer", "For Measure and Count.", self._add_layer)
        self.note, self.hint, self.runner = Note(), Note(), panel.aside(shown=True)
        self.note.setStyleSheet("font-weight: bold;")
        tools = beside(self.undo_button, self.clear_button, self.layer_button)
        for part in (rows, grid, self.hint, self.note, self.runner, tools):
            self.put(part)
        self._teach_soon = panel.debounced(self.teach, _PAUSE)
        self.names.changed.connect(self._on_names)
        panel.tool.changed.connect(self._show_buttons)
        panel.listen(panel.workspace.leaving, lambda _: self._leave())
        for signal in (panel.covered, panel.closed):
            signal.connect(self._leave)
        panel.uncovered.connect(self.follow)

    @property
    def step(self) -> str | None:
        return classes_step(self._teaching.labeled) if self._teaching else None

    @property
    def taught(self) -> list[int]:
        """Of the classes that have been learned."""
        learned = self._teaching and self._teaching.learned
        return class_labels(learned) if learned else []

    def parameters(self) -> dict[str, Any] | None:
        """For `classify_objects`; None while there is nothing to go by."""
        if self._teaching is None or (learned := self._teaching.learned) is None:
            return None
        views = views_of(self._teaching.labeled.layer)
        return {"samples": learned, "views": views} | self.panel.white_level.parameters()

    def follow(self, anew: bool = False) -> None:
        """The panel has another tab, or `anew` other objects."""
        panel, labeled = self.panel, self.panel.labeled
        if anew or self.native.isHidden():
            self._leave()
        self._features = [] if anew else self._features
        self._teaching = Teaching(labeled, panel.noun) if labeled else None
        if labeled is not None:
            self.names.follow(labeled.study, classify_objects.name, panel.usual_classes)
        self._show_buttons()
        if not self.native.isHidden() and not panel.is_covered:
            self._learn()

    def take_up(self, label: int) -> None:
        is_held = self.panel.tool.value == "mark"
        self.panel.tool.value = None if is_held and label == self._in_hand else "mark"
        self._in_hand = label
        self._show_buttons()

    def mark(self, objects: InLayer, place: Array) -> bool:
        if self._teaching is None or not (number := objects.at(place)):
            return False
        pixel, marks = tuple(np.floor(place + 0.5).astype(int).tolist()), self._teaching.marks
        own = [one for one in marks if one[0][:-2] == pixel[:-2] and objects.at(one[0]) == number]
        is_new = all(label != self._in_hand for _, label in own)
        self._store([one for one in marks if one not in own] + [(pixel, self._in_hand)] * is_new)
        return True

    def teach(self) -> None:
        """Hand what has been learned to the study's recipe."""
        if not self._is_taught and (teaching := self._teaching) is not None:
            self._is_taught = True
            self.names.store()
            with self.runner.reporting():
                teaching.teach_recipe(self.names.value)
            self.panel.measure_again()

    def _keep(self, count: int) -> None:
        if self._teaching is not None:
            with self.runner.reporting():
                self._store(self._teaching.marks[:count])

    def _store(self, marks: list[Mark]) -> None:
        if self._teaching is not None:
            self._teaching.store(marks)
            self.names.store(anyway=True)
            self._learn(is_new=True)

    def _learn(self, is_new: bool = False) -> None:
        teaching, known = self._teaching, self._features
        self._show_marks()
        if teaching is None:
            return
        layer, given = teaching.labeled.layer, {"objects": teaching.labeled.labels}
        given |= {"views": views_of(layer)} | self.panel.white_level.parameters()

        def work() -> tuple[DataFrame, str]:
            if not known:
                request = prepare(classify_objects, layer, given)
                known.append(features_of(request.picture, **request.parameters))
            return teaching.learn(known[0])

        def done(found: tuple[DataFrame, str]) -> None:
            if is_new or teaching.marks:
                self._is_taught = False
                self._teach_soon() if teaching is self._teaching and self._dots else self.teach()
            if known is self._features and not self.native.isHidden():
                self.classes = found[0]
                self.runner.warn(found[1])
                self._show_classes()

        # What was clicked must be learned, though the user has moved on.
        self.runner.run(work, done, interrupt=False, keep=is_new)

    def _leave(self) -> None:
        self.runner.forget()
        self.teach()
        self.classes = None
        self.panel.color_by.show_meanwhile(None)
        dots, self._dots, layers = self._dots, None, self.panel.viewer.layers
        if dots is not None and dots in layers:
            with same_selection(layers, dots):
                layers.remove(dots)

    def _on_names(self) -> None:
        self._show_buttons()
        self._show_classes()
        if not self.native.isHidden() and self.taught:
            self._is_taught = False
            self._teach_soon()

    def _show_buttons(self) -> None:
        count = max(len(self.names.value or ()), 2)
        for label, button in enumerate(self.buttons, 1):
            button.text, button.visible = self.names.of(label).replace("&", "&&"), label <= count
            button.native.setChecked(self.panel.tool.value == "mark" and label == self._in_hand)

    def _show_classes(self) -> None:
        if (table := self.classes) is None:
            return
        counts = table["class"][table["class"] > 0].value_counts().sort_index()
        words = ", ".join(f"{self.names.of(label)} {count:,}" for label, count in counts.items())
        self.note.setText(words * (len(counts) > 1))
        self.layer_button.enabled = len(counts) > 1
        self.panel.color_by.show_meanwhile(table, "class")

    def _show_marks(self) -> None:
        noun, layers = self.panel.noun, self.panel.viewer.layers
        marks = self._teaching.marks if self._teaching else []
        self.undo_button.enabled = self.clear_button.enabled = bool(marks)
        self.hint.setText(
            f"Where {noun} are wrong, press their class and click them."
            if self.taught
            else f"Press a class, and click about ten {noun} of it. Then the next class."
        )
        if self._teaching is None:
            return
        if self._dots is None or self._dots not in layers:
            self._dots = _dots_over(self._teaching.labeled.labels)
            with same_selection(layers):
                layers.append(self._dots)
        self._dots.data = np.reshape([place for place, _ in marks], (-1, self._dots.ndim))
        if marks:
            self._dots.face_color = [phase_color(label) for _, label in marks]
        self._dots.selected_data = set()

    def _add_layer(self) -> None:
        self.teach()
        labeled, given, space = self.panel.labeled, self.parameters(), self.panel.workspace
        if labeled is None or given is None:
            return

        def done(picture: Any) -> None:
            if (layer := space.layer_of(labeled.image, step := classes_step(labeled))) is None:
                (layer,) = add_pictures([picture], self.panel.viewer)
                space.track(layer, step, labeled.layer)
            layer.visible = True

        self.runner.run(partial(classes_of, labeled, given), done, keep=True)


def _dots_over(objects: Labels) -> Points:
    """As a preview, so that no panel offers it."""
    look = {"size": 9, "border_color": "white", "canvas_size_limits": (10, 16), "name": "marks"}
    place = placement(geometry_of(objects)) | {"ndim": objects.ndim}
    dots = Points(metadata={KEY: {"preview": True}}, **look, **place)
    dots.editable = False
    return dots
