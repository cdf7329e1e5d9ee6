"""The Select panel: ranges of components, phases from dabs, and stains."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from magicgui.widgets import Widget
from napari.layers import Labels, Layer
from qtpy.QtCore import Qt

from napari_colorspaces.core.declaration.preview import View, can_be_exact, preview
from napari_colorspaces.core.select.ranges import select
from napari_colorspaces.layers.display.view import whole_plane
from napari_colorspaces.layers.objects.coloring import phase_color
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.light import Light
from napari_colorspaces.widgets.controls.views import views_of
from napari_colorspaces.widgets.operating.form import Form
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.operating.previewing import Choices, Shown
from napari_colorspaces.widgets.operating.steps import StepBinding, step_measuring
from napari_colorspaces.widgets.panels.select.phases import PhaseSection
from napari_colorspaces.widgets.panels.select.ranges import RangeSection
from napari_colorspaces.widgets.panels.select.section import Section
from napari_colorspaces.widgets.panels.select.stains import StainSection
from napari_colorspaces.widgets.results.names import legend

# Off in the functions, whose released results must stay, but better for any new work.
_RECOMMENDED = ("adapt", "skip_grays")


class SelectPanel(OperatorPanel):
    family = "Select"
    first = "select"
    _sections: Mapping[str, Section] = {}

    def build(self) -> None:
        self.binding, self.light = StepBinding(self), Light(self)
        self.extras.put(self.light)
        self.by_ranges, self.by_phases = RangeSection(self), PhaseSection(self)
        self.by_stains = StainSection(self)
        self._sections = {
            "select": self.by_ranges,
            "classify": self.by_phases,
            "separate_stains": self.by_stains,
            "select_stain": self.by_stains,
        }
        for section in (self.by_ranges, self.by_phases, self.by_stains):
            self.settings.put(section)
            section.edited.connect(self._show_preview)
        self.area, self._shares = Note(), dict[int, str]()
        self.area.setTextFormat(Qt.TextFormat.RichText)
        self.area.setStyleSheet("font-weight: bold;")
        self.by_phases.names.changed.connect(self._show_shares)
        self.footer.put(self.area, before=self.buttons)
        self._counter = self.aside()
        # napari's first labels layer imports pandas, which would stall the first drag.
        self.aside().run(lambda: import_module("pandas"), lambda _: None)
        self._covered: Layer | None = None
        self.preview.changed.connect(self._forget_area)
        for signal in (self.preview.changed, self.closed):
            signal.connect(self._uncover)
        self.by_phases.dabs.changed.connect(
            self._counter.cancel
        )  # which would slow the next preview
        self._is_behind = False  # whether a preview was due while the panel was covered
        self.uncovered.connect(self._catch_up)
        self._follow_soon = self.debounced(self._follow)
        self.listen(self.viewer.dims.events.point, self._follow_soon)

    @property
    def section(self) -> Section | None:
        return self._sections.get(self._name)

    @property
    def form(self) -> Form:
        is_new, form = self._name not in self._forms, super().form
        for name in form.controls.keys() & _RECOMMENDED if is_new else ():
            form.controls[name].value = True
        return form

    @property
    def controls(self) -> dict[str, Widget]:
        return super().controls | (self.section.controls() if self.section else {})

    def parameters(self, final: bool = False) -> dict[str, Any]:
        parameters = super().parameters()
        return self.section.adjusted(parameters, final) if self.section else parameters

    def apply(self) -> None:
        def choices() -> Choices:
            if self.image.layer is None:
                return self.choices()
            return Choices(self.chosen, self.image.layer, self.parameters(final=True))

        if (step := self.binding.step) is None:
            self.run_choices(choices, self.applied)
            return
        with self.runner.reporting():
            study, names = self.workspace.study, self.by_phases.names.value
            if self.section is self.by_phases and (table := step_measuring(study, step)):
                study.set_parameters(table, names=names)
            self._apply_to_study()

    def _apply_to_study(self) -> None:
        """Once the last dab has been learned."""
        if self.section is not None and self.section.runner.busy:
            self.debounced(self._apply_to_study, 50)()
            return
        with self.runner.reporting():
            self.binding.apply(self.parameters())

    def follow(self) -> None:
        if self.viewer.layers.selection.active not in views_of(self.image.layer):
            super().follow()

    def operator_changed(self) -> None:
        for section in self._sections.values():
            section.visible = section is self.section
        self.binding.load(again=True)
        if self.section is self.by_phases:
            self._follow()

    def layer_changed(self) -> None:
        self.binding.load()
        self.apply_button.text = "Apply to study" if self.binding.step else "Apply"
        self.light.refresh(self.chosen.name == "select_stain")
        self._forget_area()
        self._follow_soon()

    def values_changed(self) -> None:
        self._follow()
        if self.section is not self.by_phases and not self.preview.value:
            self._show_preview()

    def previewed(self, shown: Shown) -> None:
        super().previewed(shown)
        self._count(shown, exact=False)
        space, step = self.workspace, self.binding.step
        if step and (layer := space.layer_of(space.current, step)) is not None and layer.visible:
            self._covered, layer.visible = layer, False  # it lies above the preview

    def settled(self, shown: Shown) -> None:
        super().settled(shown)
        if can_be_exact(shown.request.picture):
            self._count(shown, exact=True)

    def applied(self, result: list[Layer]) -> None:
        if self.chosen.name == "separate_stains":
            result[-1].visible = False  # or the residual would hide the stains
        else:
            self.runner.say("For its area and color, open the Measure panel.")

    def _count(self, shown: Shown, exact: bool) -> None:
        if (layer := self.image.layer) is None or not isinstance(self.previewer.layer, Labels):
            return
        plane = whole_plane(self.viewer, layer)
        about = "" if exact or plane.step == 1 else "≈ "
        whole = "this plane" if plane.plane else "the image"
        view = replace(plane, step=1) if exact else plane

        def done(shares: dict[int, float]) -> None:
            if shown.outcome.pictures[0].dtype == bool:
                self.area.setText(f"Selected: {about}{shares.get(1, 0):.2%} of {whole}")
            else:
                self._shares = {label: f"{about}{share:.1%}" for label, share in shares.items()}
                self._show_shares()

        self._counter.run(lambda: _shares(shown, view, exact), done, interrupt=False)

    def _show_shares(self) -> None:
        names, shares = self.by_phases.names, self._shares.items()
        if shares:
            self.area.setText(legend((phase_color(n), f"{names.of(n)}: {s}") for n, s in shares))

    def _uncover(self) -> None:
        if self._covered is not None and (self.is_closed or not self.preview.value):
            self._covered.visible, self._covered = True, None

    def _forget_area(self) -> None:
        self._shares = {}
        self._counter.cancel()
        self.area.setText("")

    def _catch_up(self) -> None:
        if self._is_behind:
            self._show_preview()

    def _show_preview(self) -> None:
        if self.binding.is_loading:
            return
        self._is_behind = self.is_covered and self.section is self.by_phases
        if self.preview.value:
            self.previewer.refresh()
        elif self.image.layer is not None and not (self.runner.keeping or self.is_covered):
            self.preview.value = True

    def _follow(self) -> None:
        if self.section is not None:
            with suppress(ValueError):  # a white level that cannot be read is reported on use
                self.section.follow()


def _shares(shown: Shown, view: View, exact: bool) -> dict[int, float]:
    """The share of a view that a preview gives to each label, of the pixels that count."""
    request = shown.request
    is_whole = replace(shown.view, step=view.step) == view
    is_at_hand = is_whole and (not exact or (shown.exact and shown.view.step == 1))
    labels = np.asarray((shown.outcome if is_at_hand else request.preview(view, exact)).pictures[0])
    counts = np.bincount(labels.ravel())
    total = labels.size if labels.dtype == bool else counts[1:].sum()
    picture = request.picture
    if labels.dtype == bool and (picture.dtype.kind == "f" or picture.shape[-1] == 4):
        white = {"white_level": request.parameters.get("white_level")}
        total = np.count_nonzero(preview(select, picture, white, view, exact).pictures[0].data)
    return {
        label: int(count) / max(total, 1) for label, count in enumerate(counts) if label and count
    }
