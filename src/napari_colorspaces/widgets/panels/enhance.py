"""The Enhance panel, with the histogram under its curves and the share that RGB cannot show."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.preview import View
from napari_colorspaces.core.enhance.out_of_gamut import out_of_gamut
from napari_colorspaces.core.spaces.registry import shares
from napari_colorspaces.layers.apply import Request, prepare
from napari_colorspaces.layers.display.view import whole_plane
from napari_colorspaces.widgets.base.parts import Button, beside
from napari_colorspaces.widgets.base.text import Note, tooltip
from napari_colorspaces.widgets.controls.curves import CurveControl, PaletteControl
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.operating.previewing import Choices, Shown

_CHANNELS = {"red": (1, 0, 0), "green": (0, 1, 0), "blue": (0, 0, 1)}
_BINS = 128


def _histogram(to_rgb: Request, view: View, weights: str | tuple[float, float, float]) -> Array:
    (colors,) = to_rgb.preview(view, exact=False).pictures
    levels = colors.data[..., :3] @ shares(weights).astype(np.float32)
    return np.histogram(levels[np.isfinite(levels)].clip(0, 1), _BINS, (0, 1))[0]


def _outside(request: Request, view: View) -> str:
    parameters = request.parameters | {"operator": request.operator.name}
    marking = replace(request, operator=out_of_gamut, parameters=parameters)
    share = 100 * float(marking.preview(view, exact=False).pictures[0].data.mean())
    amount = "Under 0.1%" if 0 < share < 0.1 else f"{'About ' * (view.step > 1)}{share:.1f}%"
    return (
        f"{amount} of {'this plane' if view.plane else 'the pixels'} went beyond what RGB can show."
    )


class EnhancePanel(OperatorPanel):
    family = "Enhance"
    first = "equalize"

    def build(self) -> None:
        self._counter, self._tally = self.aside(), self.aside()
        self._counted: tuple[object, ...] = ()
        self.outside = Note()
        self.outside_button = Button("Show", pressed=self.show_outside)
        self._outside_row = beside(self.outside, self.outside_button, stretch=0)
        self._outside_row.tooltip = tooltip(
            "These pixels would have left the RGB cube, so they were given less than was asked. "
            "Show adds them as a layer."
        )
        self.footer.put(self._outside_row, before=self.buttons)
        self.listen(self.viewer.dims.events.point, self._count)

    def layer_changed(self) -> None:
        self._counted = ()
        self._say_outside("")
        self.values_changed()

    def values_changed(self) -> None:
        self._tally.cancel()
        if self.preview.value:
            self.outside.setEnabled(False)  # dimmed until it is true again; hiding would flicker
        else:
            self._say_outside("")
        controls = self.form.controls
        if {"thresholds", "colors"} <= controls.keys() and controls["thresholds"].value:
            palette = cast(PaletteControl, controls["colors"].inner)
            palette.resize(len(controls["thresholds"].value) + 1)
        self._count()

    def settled(self, shown: Shown) -> None:
        super().settled(shown)
        self._tell_outside(lambda: shown.request)

    def applied(self, result: object) -> None:
        super().applied(result)
        call = self.last_choices
        if call and call[0] is self.chosen:
            self._tell_outside(lambda: prepare(*call))

    def show_outside(self) -> None:
        def marking() -> Choices:
            operator, layer, parameters = self.choices()
            given = {**parameters, "operator": operator.name}
            return Choices(out_of_gamut, layer, given)

        self.run_choices(marking, lambda layers: None, keep_preview=True)

    def _tell_outside(self, request: Callable[[], Request]) -> None:
        if self.chosen.makes.fitted and self.image.layer is not None:
            view = whole_plane(self.viewer, self.image.layer)
            self._tally.run(lambda: _outside(request(), view), self._say_outside)

    def _say_outside(self, text: str) -> None:
        self.outside.setText(text)
        self.outside.setEnabled(True)
        self._outside_row.visible = bool(text)

    def _count(self, *_: object) -> None:
        """Put the histogram of what a curve acts on behind it."""
        controls, layer = self.form.controls, self.image.layer
        curve = next((c for c in controls.values() if isinstance(c, CurveControl)), None)
        if curve is None or self.chosen.takes != "color":
            return
        if layer is None:
            curve.editor.set_histogram(None)
            return
        try:
            values, view = self.parameters(), whole_plane(self.viewer, layer)
        except ValueError:
            return  # Preview and Apply say what is wrong
        weights = _CHANNELS.get(values.get("channel", "")) or values.get("weights", "bt601")
        to_rgb = {"to": "rgb", "white_level": values.get("white_level")}
        if (asked := (view, weights, to_rgb)) != self._counted:
            self._counted = asked
            self._counter.run(
                lambda: _histogram(prepare("convert", layer, to_rgb), view, weights),
                curve.editor.set_histogram,
            )
