"""The Select panel: ranges of components, phases from dabs, and stains."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from importlib import import_module
from typing import Any

from napari.layers import Labels
from qtpy.QtCore import QTimer

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.preview import can_be_exact
from napari_colorspaces.layers.view import whole_plane
from napari_colorspaces.widgets.measuring.phase_section import PhaseSection
from napari_colorspaces.widgets.measuring.planes import area_shares
from napari_colorspaces.widgets.measuring.range_section import RangeSection
from napari_colorspaces.widgets.measuring.regions import in_clear_colors
from napari_colorspaces.widgets.measuring.section import Section
from napari_colorspaces.widgets.measuring.stain_section import StainSection
from napari_colorspaces.widgets.operator_panel import OperatorPanel
from napari_colorspaces.widgets.previewing import Call, Shown
from napari_colorspaces.widgets.text import Note


class SelectPanel(OperatorPanel):
    family = "Select"
    first = "select"

    def build(self) -> None:
        self.by_ranges, self.by_phases = RangeSection(self), PhaseSection(self)
        self.by_stains = StainSection(self)
        self._sections: dict[str, Section] = {
            "select": self.by_ranges,
            "classify": self.by_phases,
            "separate_stains": self.by_stains,
            "select_stain": self.by_stains,
        }
        for section in (self.by_ranges, self.by_phases, self.by_stains):
            self.body.insertWidget(self.body.indexOf(self.srgb) + 1, section)
            section.changed.connect(self._on_section)
        self.area = Note()
        self.area.setStyleSheet("font-weight: bold;")
        self.footer.insertWidget(0, self.area)
        self.counter = self.aside()
        # napari's first labels layer imports pandas, which would stall the first drag.
        self.aside().run(lambda: import_module("pandas"), lambda _: None)
        self.previewer.box.toggled.connect(self._forget_area)
        self.listen(self.viewer.dims.events.point, self._follow_soon)
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._follow)
        self.closed.connect(self._soon.stop)

    @property
    def section(self) -> Section | None:
        return self._sections.get(self.operator.name)

    def _color(self, layer: Labels) -> None:
        # Magenta is lost on eosin. Phases come with their colors.
        in_clear_colors(layer, 0.6, first=2 if self.section is self.by_stains else 0)

    def choose(self, name: str, **values: Any) -> None:
        super().choose(name)
        if self.section is not None:
            self.section.take(values)
        self.form.set_values(values)

    def skipped(self, operator: Operator) -> Collection[str]:
        return getattr(self._sections.get(operator.name), "covers", ())

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | ({} if self.section is None else self.section.values())

    def apply(self, *_: Any) -> None:
        self.run_call(self._call_with_all_dabs, self.applied)

    def _call_with_all_dabs(self) -> Call:
        """The last dab may not have been learned yet."""
        dabs, layer = self.by_phases.samples.chooser.layer, self.image.layer
        if self.section is not self.by_phases or dabs is None or layer is None:
            return self.call()
        return self.operator, layer, {"samples": dabs, **self.white.parameters()}

    def operator_changed(self) -> None:
        for section in self._sections.values():
            section.setVisible(section is self.section)

    def layer_changed(self) -> None:
        self._forget_area()
        self._follow_soon()

    def previewed(self, shown: Shown) -> None:
        if isinstance(self.previewer.layer, Labels):
            self._color(self.previewer.layer)
            self._count(shown, exact=False)

    def settled(self, shown: Shown) -> None:
        super().settled(shown)
        if isinstance(self.previewer.layer, Labels) and can_be_exact(shown.request.picture):
            self._count(shown, exact=True)

    def applied(self, result: Any) -> None:
        for layer in result:
            if isinstance(layer, Labels):
                self._color(layer)
        if self.operator.name == "separate_stains":
            result[-1].visible = False  # or the residual would hide the stains
        else:
            self.runner.say("For its area and color, open the Measure panel.")

    def _count(self, shown: Shown, exact: bool) -> None:
        if (layer := self.image.layer) is None:
            return
        plane = whole_plane(self.viewer, layer)
        about = "" if exact or plane.step == 1 else "≈ "
        whole = "this plane" if plane.plane else "the image"

        def done(shares: dict[int, float]) -> None:
            parts = [f"{label}: {about}{share:.1%}" for label, share in shares.items()]
            if len(parts) == 1:
                self.area.setText(f"Selected: {about}{shares[1]:.2%} of {whole}")
            else:
                self.area.setText("Phase " + ",   ".join(parts))

        self.counter.run(lambda: area_shares(shown.request, plane, exact), done, interrupt=False)

    def _forget_area(self, *_: Any) -> None:
        self.counter.cancel()
        self.area.setText("")

    def _on_section(self) -> None:
        if self.previewer.box.isChecked():
            self.previewer.refresh()
        elif self.image.layer is not None and not (self.previewer.paused or self.is_covered):
            self.previewer.box.setChecked(True)

    def values_changed(self) -> None:
        self._follow()
        if self.section is not self.by_phases and not self.previewer.box.isChecked():
            self._on_section()

    def _follow_soon(self, *_: Any) -> None:
        self._soon.start(0)  # once napari is done changing its layers

    def _follow(self) -> None:
        if self.section is not None:
            with suppress(ValueError):  # a white level that cannot be read is reported on use
                self.section.follow()
