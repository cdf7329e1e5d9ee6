"""A panel for numbered objects: finding them, correcting them by hand, and their numbers."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from operator import is_
from time import monotonic
from typing import Any, ClassVar

from napari.layers import Labels, Layer
from qtpy.QtWidgets import QSizePolicy, QTabBar

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.layers.display.view import is_slide
from napari_colorspaces.layers.marks.masks import marks_of, regions_apart
from napari_colorspaces.layers.objects.features import attach, detach
from napari_colorspaces.layers.objects.results import Labeled, keep
from napari_colorspaces.layers.objects.tables import (
    KEPT,
    PER_OBJECT,
    ObjectTables,
    Wanted,
    tabulate,
)
from napari_colorspaces.layers.pictures.conversion import geometry_of
from napari_colorspaces.layers.provenance import note_measurement, watch
from napari_colorspaces.layers.state import kept
from napari_colorspaces.study import Change
from napari_colorspaces.widgets.base.parts import Rows
from napari_colorspaces.widgets.base.text import WARNING, Note
from napari_colorspaces.widgets.controls.light import Light
from napari_colorspaces.widgets.controls.regions import RegionChooser
from napari_colorspaces.widgets.controls.views import views_of
from napari_colorspaces.widgets.operating.inputs import can_take, what_is_needed
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.operating.previewing import Choices, Shown
from napari_colorspaces.widgets.operating.steps import StepBinding
from napari_colorspaces.widgets.panels.objects.chooser import ObjectsChooser
from napari_colorspaces.widgets.panels.objects.classes import ClassesTab
from napari_colorspaces.widgets.panels.objects.finding import ON_LABELS, CutFrom, Finding
from napari_colorspaces.widgets.panels.objects.looks import Look
from napari_colorspaces.widgets.panels.objects.review import Review
from napari_colorspaces.widgets.panels.objects.score import ScoreTab
from napari_colorspaces.widgets.panels.objects.tab import ListTab, Tab

CLASSIFY, COUNT = "classify_objects", "count_positive"

_SET_BY_PANEL = ("per", "roi", "within", "weighted", "views", "classes", "graded")
_REST = 150  # ms without a change, after which the objects are measured again
_QUICK = 3  # seconds; a slide that is measured in less is then followed as a field is


@dataclass
class _Counted:
    """Of an image layer: whether its cells have been scored, and so are again when they change."""

    is_so: bool = False


class ObjectsPanel(OperatorPanel):
    """Its first tab makes objects. The others are an operator each, on the chosen `objects`.

    Those are measured again whenever they or the settings change; a slide's, on request.

    Attributes
    ----------
    tables
        Those of the objects as they are, or None.
    """

    noun: ClassVar[str]
    """What the objects are called, in the plural."""
    finders: ClassVar[tuple[str, ...]]
    titles: ClassVar[Mapping[str, str]]
    """Of the tabs after the first, by operator."""
    usual_classes: ClassVar[tuple[str, ...]]
    advice: ClassVar[str] = ""
    """For objects that touch."""
    has_views: ClassVar[bool] = False
    always_counts: ClassVar[bool] = False

    def offered(self) -> list[Operator]:
        own = (one.name for one in super().offered() if one.makes.is_image)
        names = dict.fromkeys([*self.finders, *own, *self.titles])
        return [operators()[name] for name in names]

    def build(self) -> None:
        self.tables: ObjectTables | None = None
        self._finder, self._white = self.first, self.white_level.value
        self._layers: tuple[Layer | None, Labels | None] = (None, None)
        self._place: object = None
        self._edition = 0  # goes up with whatever makes tables that are under way wrong
        self._measured: Outcome | None = None
        self._is_due = self._is_quick = False
        self._measurer = self.aside(shown=True)
        self._measure_soon = self.debounced(self.measure_unasked, _REST)
        self._binding = StepBinding(self, self._step)

        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setStyleSheet("QTabBar::tab { padding: 3px 6px; min-width: 0; }")
        for title in ("Find", *self.titles.values()):
            self.tabs.addTab(title)
        self.tabs.currentChanged.connect(self._on_tab)
        self.body.put(self.tabs, before=self.head)
        objects, self.finding = ObjectsChooser(self.context, self.advice), Finding(self)
        roi = RegionChooser(self.context, "region", "whole image", ("Draw", "Leave out"))
        roi.chooser.box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.expose(objects=objects, roi=roi)
        self.review = Review(self)
        look = Look(self.context, partial(self.review.with_objects, False))
        self.expose(tool=self.review.tools, color_by=look)
        self.rows, self.caption, self.caution, self.light = Rows(), Note(), Note(), Light(self)
        help = "Numbered objects from any tool, a mask or phases."
        self.rows.add(self.noun.capitalize(), objects, help)
        self.rows.add("Labels", self.finding.source, "The objects, mask or phases to start from.")
        self.rows.add("Regions", roi, "Each gets its own rows. Nothing outside them counts.")
        self.rows.add("Color by", look, "Show the objects as outlines, or by any column.")
        self.caution.mark(WARNING)
        self.settings.put(self.rows)
        self.settings.put(self.tool)
        self.classes, self.score, table = ClassesTab(self), ScoreTab(self), ListTab(self)
        self.pages: dict[str, Tab] = {"measure": table, COUNT: self.score, CLASSIFY: self.classes}
        self.pages |= self.further_pages()
        for part in (self.caption, self.caution, self._measurer, *self.pages.values(), self.light):
            self.extras.put(part)

        self.offer(*ON_LABELS, labels=self.finding.source)
        self.offer("measure", labels=objects)
        self.offer(COUNT, "grow_cells", nuclei=objects)
        self.expose(table=table.table, counts=self.score.table, class_names=self.classes.names)
        objects.changed.connect(self.outdate)
        roi.changed.connect(self.measure_again)
        self.uncovered.connect(self._measure_soon)
        self.listen(self.viewer.layers.events.renamed, self.measure_again)
        self.listen(self.workspace.changed, self._on_change)

    def further_pages(self) -> dict[str, Tab]:
        return {}

    @property
    def is_finding(self) -> bool:
        return self.chosen.name not in self.titles

    @property
    def labeled(self) -> Labeled | None:
        image, objects = self.image.layer, self.objects.value
        if image is None or objects is None:
            return None
        return Labeled.of(self.workspace, image, objects, self.roi.value)

    def accepts(self, layer: Layer) -> bool:
        """The image, also for the operators that take only its labels or their table."""
        return can_take(measure, layer)

    def skipped(self, operator: Operator) -> Collection[str]:
        if operator.name == CLASSIFY:
            return [name for name in operator.parameters if name != "views" or not self.has_views]
        if operator.name in self.titles:
            return (*_SET_BY_PANEL, *["names"] * (operator.name == COUNT))
        return ("length_unit",)

    def choices(self) -> Choices:
        if self.chosen.takes != "labels":
            return super().choices()
        if (source := self.finding.source.value) is None:
            raise ValueError("Choose a mask or phases as “Labels”. The Select panel makes some.")
        return Choices(self.chosen, source, self.form.values())

    def values_of(self, name: str) -> dict[str, Any]:
        """Of an operator's controls, whichever is chosen."""
        return self._forms[name].values() if name in self._forms else {}

    def operator_changed(self) -> None:
        name, is_finding = self.chosen.name, self.is_finding
        self._finder = name if is_finding else self._finder
        self.tabs.setCurrentIndex(0 if is_finding else 1 + [*self.titles].index(name))
        self.head.visible = is_finding
        self.description.setText(self.description.text() if is_finding else "")
        self.input_rows.show_row(self.white_level, is_finding and bool(self.chosen.common))
        self.rows.show_row(self.finding.source, name in ON_LABELS)
        self.rows.show_row(self.objects, not is_finding)
        for control in (self.roi, self.color_by):
            self.rows.show_row(control, not is_finding and name != CLASSIFY)
        self.tool.visible = not is_finding and name != CLASSIFY
        if not is_finding:
            self.previewer.stop()
            self.form.edited.connect(self._save_step, unique=True)
        if name == COUNT:
            self.form.label_of("compartment").setText("Stained in")
        for page_of, page in self.pages.items():
            page.visible = page_of == name
        self._binding.load(again=True)
        self.review.refresh()
        self.classes.follow()
        self._measure_soon()

    def layer_changed(self) -> None:
        # This is also called for another operator, which leaves the numbers as they are.
        image = self.image.layer
        if image is None:
            self.runner.say(what_is_needed(operators()[self.first], None))
        place = None if image is None else (geometry_of(image), id(image.data))
        if (image, place) != (self._layers[0], self._place):
            self._place = place
            self.outdate()
        elif self.chosen.name == COUNT and not (self.tables and self.tables.cells is not None):
            self.grade_again()
        self._binding.load()
        self.light.refresh(self.chosen.name == COUNT)
        self._describe()

    def values_changed(self) -> None:
        white, self._white = self._white, self.white_level.value
        if white != self._white or self.chosen.name == CLASSIFY:
            self.outdate()
        elif self.chosen.name == COUNT:
            self.grade_again()
        elif not self.is_finding:
            self.measure_again()

    def previewed(self, shown: Shown) -> None:
        self.finding.previewed()

    def apply(self) -> None:
        with self.runner.reporting():
            if not self.is_finding:
                work, done = self._tabulating(is_asked=True)
                self._measurer.forget()
                self.run_to_keep(work, done, self.image.layer, {"labels": self.objects.value})
            elif self._binding.step:
                self._binding.apply(self.parameters())
            else:
                self.find()

    def find(self) -> None:
        super().apply()

    def applied(self, result: list[Labels]) -> None:
        self.finding.applied(result[0])

    def outdate(self) -> None:
        """The image or the objects are others, or have changed."""
        before, self._layers = self._layers, (self.image.layer, self.objects.value)
        is_same, objects = all(map(is_, before, self._layers)), self.objects.value
        if is_same and self.tables is not None and objects is not None:
            detach(objects)
            if (labeled := self.labeled) is not None:  # of all regions
                stems = tuple(f"measured {what}" for what in KEPT)
                for name in [name for name in labeled.image.results if name.startswith(stems)]:
                    labeled.image.forget(name)
        if objects is not None:
            watch(objects)
        if not is_same:
            self.tool.release()
            self._is_quick = False
            self._binding.load()
        self._measured = None
        self._show(None)
        self.classes.follow(anew=True)
        self.grade_again()

    def measure_again(self) -> None:
        self._measured = None
        self.grade_again()

    def grade_again(self) -> None:
        """As `measure_again`, where the objects' own measurements still hold."""
        self._edition += 1
        self._measurer.forget()
        is_behind = self.tables is not None and self._is_large()
        said = f"These numbers are from before the last change. Press {self.apply_button.text}."
        self._measurer.warn(said) if is_behind else self._measurer.say("")
        self._is_due = True
        self._measure_soon()

    def measure_unasked(self) -> None:
        is_later = self._is_large() or self.is_covered or self.chosen.name == CLASSIFY
        if self._is_due and self.labeled and not is_later:
            with self._measurer.reporting():
                self._measurer.run(*self._tabulating(is_asked=False))

    def wait(self) -> None:
        super().wait()
        self.classes.teach()
        while not self.is_closed:
            super().wait()
            self.measure_unasked()
            if not self._measurer.busy:
                return

    def wanted(self, labeled: Labeled) -> Wanted:
        """What is to be measured, and how."""
        given = regions_apart(self.roi.value, labeled.layer)
        common = self.white_level.parameters() | {"roi": given}
        phases = kept(labeled.labels, CutFrom).phases
        measuring = {"views": views_of(labeled.layer), "phases": phases} | self.values_of("measure")
        counted = kept(labeled.layer, _Counted)
        counted.is_so |= self.chosen.name == COUNT or self.always_counts
        counting = self.values_of(COUNT) | common | {"background": self.light.color}
        # A slide's count should not wait for a table of millions of rows.
        is_enough = self.chosen.name == COUNT and is_slide(labeled.layer)
        return Wanted(
            self.classes.parameters(),
            None if is_enough else measuring | common,
            None,
            counting if counted.is_so else None,
            self.classes.names.value,
            self.objects.caution,
        )

    def _step(self) -> str | None:
        if self.is_finding:
            return self._binding.first()
        if self.chosen.name == CLASSIFY or (labeled := self.labeled) is None:
            return None
        return labeled.step(self.chosen, PER_OBJECT if self.chosen is measure else ())

    def _save_step(self) -> None:
        with self._measurer.reporting():
            if not self.is_finding:
                self._binding.save(self.form.values())

    def _on_tab(self, index: int) -> None:
        self.operator.value = [self._finder, *self.titles][index]

    def _on_change(self, change: Change) -> None:
        labeled = self.labeled
        if labeled is None or change.image not in (None, labeled.image):
            return
        is_review = change.what == "correction" and change.step != labeled.source
        if change.what == "regions" or (is_review and change.step == self.classes.step):
            self.measure_again()
        elif is_review or change.what == "recipe":
            self.grade_again() if self.chosen.name == COUNT else self.measure_again()

    def _is_large(self) -> bool:
        layers = (layer for layer in self._layers if layer is not None)
        return not self._is_quick and any(map(is_slide, layers))

    def _tabulating(
        self, is_asked: bool
    ) -> tuple[Callable[[], ObjectTables], Callable[[ObjectTables], None]]:
        """The work of measuring, and what shows its result."""
        if self.labeled is not None and self._layers[1] is not None:
            keep(self.workspace, self._layers[1], self.image.layer)
        self.workspace.flush()
        if (labeled := self.labeled) is None:
            raise ValueError(f"Choose an image and its {self.noun}. The Find tab makes some.")
        wanted, edition, start = self.wanted(labeled), self._edition, monotonic()
        self._is_due = False

        def done(tables: ObjectTables) -> None:
            self._is_quick |= is_asked and monotonic() - start < _QUICK
            if edition != self._edition:
                return
            note_measurement(labeled.labels, tables.record)
            attach(tables.objects, labeled.labels)
            if not self.is_closed:
                self._measured = tables.measured
                self._measurer.say("")
                self._show(tables)

        return partial(tabulate, labeled, wanted, self._measured), done

    def _show(self, tables: ObjectTables | None) -> None:
        self.tables = tables
        for page in self.pages.values():
            page.show_tables(tables)
        self.color_by.follow(self.objects.value, tables and tables.objects)
        self.review.refresh()
        self._describe()

    def _describe(self) -> None:
        """Say what the numbers are of, and what might be wrong with them."""
        (image, objects), found, noun = self._layers, self.tables, self.noun
        text, caution = "", self.objects.caution
        self.apply_button.text = "Measure" if self.chosen.name != COUNT else "Count"
        if self.is_finding:
            self.apply_button.text = "Apply to study" if self._binding.step else "Apply"
        if found is not None and image is not None and objects is not None:
            count = len(found.objects.drop_duplicates("grain"))
            noun = noun if marks_of(objects) == "objects" else "objects"
            text = f"{count:,} {noun} "
            text += f"of {objects.name!r}" if self.is_finding else f"in {image.name!r}"
            text += ", as corrected." if found.objects["corrected"].any() else "."
            text, caution = text * (self.chosen.name not in (COUNT, CLASSIFY)), found.caution
        elif image is not None and objects is None and not self.is_finding:
            text = f"{image.name!r} has no {noun} yet. Choose some, or make them in Find."
        elif objects is not None and not self.is_finding and self._is_large():
            text = f"Press {self.apply_button.text}."
        elif objects is not None and self.chosen.name == "measure":
            text = "Measuring…"
        self.caption.setText(f"{self.finding.hint()} {text}".strip())
        if self.chosen.name == COUNT and self.score.has_index:
            self.color_by.suggest("grade")
        self.buttons.visible = self.is_finding or self._is_large()
        self.caution.setText("" if self.is_finding else caution)
