"""The Grains panel: finding grains or nuclei, correcting them by hand, and their numbers."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from operator import is_
from weakref import WeakKeyDictionary, WeakSet, ref

import numpy as np
from napari.layers import Labels, Layer
from qtpy.QtWidgets import QTabBar

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.measure.units import Pixel, symbol_of
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.conversion import add_pictures, geometry_of
from napari_colorspaces.layers.display.view import is_slide
from napari_colorspaces.layers.objects.grains import (
    Survey,
    attach,
    detach,
    has_other_features,
    is_corrected,
    is_numbered,
    numbered_copy,
    survey,
    watch_corrections,
)
from napari_colorspaces.layers.provenance import note_measurement
from napari_colorspaces.widgets.base.form import Form
from napari_colorspaces.widgets.base.inputs import can_take, layers_in, what_is_needed
from napari_colorspaces.widgets.base.operator_panel import OperatorPanel
from napari_colorspaces.widgets.base.parts import Rows
from napari_colorspaces.widgets.base.previewing import Choices, Shown
from napari_colorspaces.widgets.base.text import WARNING, Note
from napari_colorspaces.widgets.controls.regions import RegionChooser
from napari_colorspaces.widgets.controls.views import views_of
from napari_colorspaces.widgets.panels.grains.looks import Look, outline
from napari_colorspaces.widgets.panels.grains.objects import ObjectsChooser, marks_of
from napari_colorspaces.widgets.panels.grains.results import Results
from napari_colorspaces.widgets.panels.grains.tools import Tools

_ON_LABELS = ("label_grains", "filter_grains")
_FINDERS = ("separate_grains", "find_nuclei", *_ON_LABELS)
_PAGES = {"measure": "Table", "size_distribution": "Sizes", "count_positive": "Positive"}
_REST = 150  # ms without a change, after which the objects are measured again


class GrainsPanel(OperatorPanel):
    """Its first tab makes objects. The others are an operator each, on the chosen `objects`.

    Those are measured again whenever they or the settings change; a slide's, on Measure.
    """

    family = "Grains"
    first = _FINDERS[0]

    def offered(self) -> list[Operator]:
        finders = [*_FINDERS, *(one.name for one in super().offered() if one.name not in _PAGES)]
        return [operators()[name] for name in dict.fromkeys([*finders, *_PAGES])]

    def build(self) -> None:
        self._finder = self.first
        self._forms_seen: dict[str, Form] = {}
        self._subject: tuple[Layer | None, Labels | None] = (None, None)
        self._survey: Survey | None = None
        self._edition = 0  # goes up with whatever makes a survey that is under way wrong
        self._counted: WeakSet[Layer] = WeakSet()
        self._phases: WeakKeyDictionary[Layer, ref[Layer] | None] = WeakKeyDictionary()
        self._place: object = None
        self._white: object = None
        self._covered: WeakSet[Labels] = WeakSet()
        self._measurer = self.aside(shown=True)
        self._measure_soon = self.debounced(self._measure_unasked, _REST)

        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        for title in ("Find", *_PAGES.values()):
            self.tabs.addTab(title)
        self.tabs.currentChanged.connect(self._on_tab)
        self.body.put(self.tabs, before=self.head)
        objects = ObjectsChooser(self.context)
        roi = RegionChooser(self.context, "region", "whole image", ("Draw",))
        tool, look = (
            Tools(self, partial(self._with_objects, True)),
            Look(self.context, self._with_numbers),
        )
        self._rows, self.caption, self.caution = Rows(), Note(), Note()
        self._rows.add("Objects", objects, "Numbered objects from any tool, a mask or phases.")
        self._source = ObjectsChooser(self.context, "filter_grains")
        self._rows.add("Labels", self._source, "The objects, mask or phases to start from.")
        self._rows.add("Region", roi, "Nothing outside it counts.")
        self._rows.add("Color by", look, "Show the objects as outlines, or by any column.")
        self.caution.mark(WARNING)
        self.settings.put(self._rows)
        self.settings.put(tool)
        self.results = Results(self)
        for part in (self.caption, self.caution, self._measurer, *self.results.pages.values()):
            self.extras.put(part)

        self.offer(*_ON_LABELS, labels=self._source)
        self.offer("measure", labels=objects)
        self.offer("count_positive", nuclei=objects)
        plots = self.results.plots
        self.expose(objects=objects, roi=roi, tool=tool, color_by=look, table=self.results.table)
        self.expose(plot=plots.kind, by=plots.by, sizes=self.results.sizes)
        self.expose(counts=self.results.counts)
        tool.undo.changed.connect(lambda: objects.value and objects.value.undo())
        tool.redo.changed.connect(lambda: objects.value and objects.value.redo())
        objects.changed.connect(self._outdate)
        roi.changed.connect(self._on_settings)
        self._source.changed.connect(self.previewer.refresh)
        self.preview.changed.connect(self._uncover)
        self.listen(self.viewer.layers.events.renamed, self._on_settings)

    def accepts(self, layer: Layer) -> bool:
        """The image, also for the operators that take only its labels or their table."""
        return can_take(operators()["measure"], layer)

    def skipped(self, operator: Operator) -> Collection[str]:
        return ("per", "roi", "weighted", "views") if operator.name in _PAGES else ("length_unit",)

    def choices(self) -> Choices:
        if self.chosen.takes != "labels":
            return super().choices()
        if self._source.value is None:
            raise ValueError("Choose a mask or phases as “Labels”. The Select panel makes some.")
        return Choices(self.chosen, self._source.value, {})

    def operator_changed(self) -> None:
        name = self.chosen.name
        is_finding = name not in _PAGES
        self._finder = name if is_finding else self._finder
        self._forms_seen[name] = self.form
        self.tabs.setCurrentIndex(0 if is_finding else 1 + [*_PAGES].index(name))
        self.head.visible = is_finding
        self.description.setText(self.description.text() if is_finding else "")
        self.input_rows.show_row(self.white_level, is_finding and bool(self.chosen.common))
        self._rows.show_row(self._source, name in _ON_LABELS)
        for control in (self.objects, self.roi, self.color_by):
            self._rows.show_row(control, not is_finding)
        self.tool.visible = not is_finding
        if is_finding:
            self.tool.release()
        else:
            self.previewer.stop()
        for page_of, page in self.results.pages.items():
            page.visible = page_of == name
        self.apply_button.text = "Apply" if is_finding else "Measure"

    def layer_changed(self) -> None:
        # This is also called for another operator, which leaves the numbers as they are.
        image = self.image.layer
        if image is None:
            self.runner.say(what_is_needed(operators()[self.first], None))
        place = None if image is None else (geometry_of(image), id(image.data))
        if (image, place) != (self._subject[0], self._place):
            self._place = place
            self._outdate()
        elif self.chosen.name == "count_positive" and image not in self._counted:
            self._on_settings()
        self._describe()

    def values_changed(self) -> None:
        if self.chosen.name in _PAGES or self.white_level.value != self._white:
            self._white = self.white_level.value
            self._on_settings()

    def previewed(self, shown: Shown) -> None:
        if isinstance(layer := self.previewer.layer, Labels) and not layer.contour:
            outline(layer, self.image.layer)
        for other in self.viewer.layers:  # they lie above it
            is_opaque = marks_of(other) or other in (self.objects.value, self._source.value)
            if is_opaque and other.visible and other not in self._covered:
                self._covered.add(other)
                other.visible = False

    def apply(self) -> None:
        if self.chosen.name not in _PAGES:
            super().apply()
            return
        with self.runner.reporting():
            work, done, given = self._surveying()
            self._measurer.forget()
            self.run_to_keep(work, done, self.image.layer, given)

    def applied(self, result: list[Labels]) -> None:
        """Earlier objects stay, corrections and all, but out of sight."""
        layer, given = result[0], self.last_choices
        sources = layers_in(given.layer, *given.parameters.values()) if given else []
        for other in (*self.objects.own, *sources):
            if isinstance(other, Labels) and other is not layer:
                other.visible = False
        outline(layer, self.image.layer)
        self._phases[layer] = next(filter(None, map(self._phases_in, sources)), None)
        self.color_by.follow(self.objects.value, None)
        lost = [x for x in self.objects.own if is_corrected(x) and x not in (layer, *sources)]
        if lost and not is_corrected(layer):
            self.runner.warn(
                f"This layer is without your corrections. They stay in {lost[0].name!r}."
            )

    def _phases_in(self, layer: Layer) -> ref[Layer] | None:
        """The phases that objects were cut from, which go into their table."""
        return ref(layer) if marks_of(layer) == "phases" else self._phases.get(layer)

    def _on_tab(self, index: int) -> None:
        self.operator.value = [self._finder, *_PAGES][index]

    def _uncover(self) -> None:
        while self._covered and not self.preview.value:
            self._covered.pop().visible = True

    def _outdate(self) -> None:
        """The image or the objects are others, or have changed."""
        before, self._subject = self._subject, (self.image.layer, self.objects.value)
        is_same = all(map(is_, before, self._subject))
        if is_same and self._survey is not None and before[1] is not None:
            detach(before[1])
        if (objects := self._subject[1]) is not None:
            watch_corrections(objects)
        if not is_same:
            self.tool.release()
        self._survey, self._edition = None, self._edition + 1
        self._measurer.forget()
        self._measurer.say("")
        self.results.forget(self.image.layer if is_same and before[1] is not None else None)
        self.color_by.follow(self.objects.value, None)
        self._describe()
        self._measure_soon()

    def _on_settings(self) -> None:
        if self._survey is not None and self._is_large():
            self._measurer.warn("These numbers are from before the last change. Press Measure.")
        self._measure_soon()

    def _is_large(self) -> bool:
        return any(layer is not None and is_slide(layer) for layer in self._subject)

    def _measure_unasked(self) -> None:
        image, objects = self._subject
        if image is not None and objects is not None and not self._is_large():
            self._survey = None
            self.results.forget()
            with self._measurer.reporting():
                work, done, _ = self._surveying()
                self._measurer.run(work, done)

    def _values(self, name: str) -> dict[str, object]:
        return self._forms_seen[name].values() if name in self._forms_seen else {}

    def _surveying(
        self,
    ) -> tuple[Callable[[], Survey], Callable[[Survey], None], dict[str, object]]:
        """The work of measuring, what shows its result, and the layers that it reads."""
        (image, objects), edition = self._subject, self._edition
        if image is None or objects is None:
            raise ValueError("Choose an image and its objects. The Find tab makes some.")
        common = self.white_level.parameters() | {"roi": self.roi.value}
        phases = known() if (known := self._phases.get(objects)) else None
        measuring = {"views": views_of(image), "phases": phases} | self._values("measure") | common
        sizing, is_counting = (
            self._values("size_distribution"),
            self.chosen.name == "count_positive",
        )
        if is_counting:
            self._counted.add(image)
        counting = self._values("count_positive") | common if image in self._counted else None
        # A slide's count should not wait for a table of millions of rows.
        wanted = None if is_counting and self._is_large() else measuring

        def done(found: Survey) -> None:
            if edition != self._edition:
                return
            note_measurement(objects, found.record)
            if found.grains is not None:
                attach(found.grains, objects)
            if not self.is_closed:
                self._survey = found
                self._measurer.say("")
                self.color_by.follow(objects, found.grains)
                self._describe()
            self.results.show(found, image, objects, str(sizing.get("size", "diameter")))

        work = partial(survey, image, objects, wanted, sizing, counting, self.objects.caution)
        return work, done, measuring | {"labels": objects}

    def _describe(self) -> None:
        """Say what the numbers are of, and what might be wrong with them."""
        (image, objects), found = self._subject, self._survey
        is_finding, text, caution = self.chosen.name not in _PAGES, "", self.objects.caution
        if found is not None and (found.grains is not None or self.chosen.name == "count_positive"):
            grains, about = found.grains, found.about
            text = "The cells" if grains is None else f"{len(grains):,} objects"
            text += f" of {about['labels']!r}" if is_finding else f" in {about['image']!r}"
            text += ", as corrected." if about["corrected"] else "."
            caution = str(about.get("caution", ""))
            if objects is not None and has_other_features(objects):
                text += " The layer keeps its own features, so save this table as CSV."
        elif image is not None and objects is None and not is_finding:
            text = f"{image.name!r} has no objects yet. Choose some, or make them in Find."
        elif objects is not None and not is_finding:
            text = "Press Measure." if self._is_large() else "Measuring…"
        if image is not None and self.chosen.name == "filter_grains":
            unit = Pixel.of(geometry_of(image), image.ndim).unit
            text = f"The diameters are in {symbol_of(unit)}. {text}"
        self.caption.setText(text)
        self.buttons.visible = is_finding or self._is_large()
        self.caution.setText("" if is_finding else caution)

    def _with_numbers(self, use: Callable[[Labels], None]) -> None:
        self._with_objects(False, use)

    def _with_objects(self, to_edit: bool, use: Callable[[Labels], None]) -> None:
        """Use the objects, or else a copy that has a number for each, and can be edited."""
        if (layer := self.objects.value) is None:
            self.runner.warn("Choose the objects first. The Find tab makes some.")
            return
        grains = None if self._survey is None else self._survey.grains
        fits = marks_of(layer) == "objects" or (
            marks_of(layer) is None and (grains is None or is_numbered(grains))
        )
        is_editable = isinstance(layer.data, np.ndarray) and layer.data.flags.writeable
        if fits and (is_editable or not to_edit):
            use(layer)
            return

        def done(picture: Picture) -> None:
            (copy,) = add_pictures([picture], self.viewer)
            layer.visible, self._phases[copy] = False, self._phases_in(layer)
            if not self.is_closed:
                self.objects.value = copy
                use(copy)

        self.run_to_keep(partial(numbered_copy, layer, to_edit), done, layer, {})
