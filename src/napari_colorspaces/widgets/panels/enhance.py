"""The Enhance panel, with the histogram under its curves and the share at the gamut's wall."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from qtpy.QtWidgets import QHBoxLayout, QPushButton, QWidget

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.preview import View
from napari_colorspaces.core.spaces.registry import shares
from napari_colorspaces.layers.apply import Request, prepare
from napari_colorspaces.layers.view import whole_plane
from napari_colorspaces.widgets.controls.curves import CurveControl, PaletteControl
from napari_colorspaces.widgets.operator_panel import OperatorPanel
from napari_colorspaces.widgets.previewing import Call, Shown
from napari_colorspaces.widgets.text import Note, tooltip

_CHANNELS = {"red": (1, 0, 0), "green": (0, 1, 0), "blue": (0, 0, 1)}
_BINS = 128


def _histogram(to_rgb: Request, view: View, weights: Any) -> Array:
    (colors,) = to_rgb.preview(view, exact=False).pictures
    levels = colors.data[..., :3] @ shares(weights).astype(np.float32)
    return np.histogram(levels[np.isfinite(levels)].clip(0, 1), _BINS, (0, 1))[0]


def _at_wall(request: Request, view: View) -> str:
    parameters = request.parameters | {"operator": request.operator.name}
    marking = replace(request, operator=operators()["out_of_gamut"], parameters=parameters)
    share = 100 * float(marking.preview(view, exact=False).pictures[0].data.mean())
    amount = "Under 0.1%" if 0 < share < 0.1 else f"{'About ' * (view.step > 1)}{share:.1f}%"
    return f"{amount} of {'this plane' if view.plane else 'the pixels'} met the gamut's wall."


class EnhancePanel(OperatorPanel):
    family = "Enhance"
    first = "equalize"

    def build(self) -> None:
        self._counter, self._tally = self.aside(), self.aside()
        self._counted: tuple[Any, ...] = ()
        self.wall = Note()
        self.wall_button = QPushButton("Show")
        self.wall_button.clicked.connect(self.show_wall)
        self._wall_row = QWidget()
        self._wall_row.setToolTip(
            tooltip(
                "These pixels would have left the RGB cube, so they were given less than was "
                "asked. Show adds them as a layer."
            )
        )
        row = QHBoxLayout(self._wall_row)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.wall, 1)
        row.addWidget(self.wall_button)
        self.footer.insertWidget(0, self._wall_row)
        self.listen(self.viewer.dims.events.point, self._count)

    def layer_changed(self) -> None:
        self._counted = ()
        self._say_wall("")
        self.values_changed()

    def values_changed(self) -> None:
        self._tally.cancel()
        if self.previewer.box.isChecked():
            self.wall.setEnabled(False)  # dimmed until it is true again; hiding would flicker
        else:
            self._say_wall("")
        controls = self.form.controls
        if {"thresholds", "colors"} <= controls.keys() and controls["thresholds"].value:
            palette = cast(PaletteControl, controls["colors"].inner)
            palette.resize(len(controls["thresholds"].value) + 1)
        self._count()

    def settled(self, shown: Shown) -> None:
        super().settled(shown)
        self._tell_wall(lambda: shown.request)

    def applied(self, result: Any) -> None:
        call = self.last_call
        if call and call[0] is self.operator:
            self._tell_wall(lambda: prepare(*call))

    def show_wall(self, *_: Any) -> None:
        def call() -> Call:
            operator, layer, parameters = self.call()
            return operators()["out_of_gamut"], layer, {**parameters, "operator": operator.name}

        self.run_call(call, lambda layers: None, keep_preview=True)

    def _tell_wall(self, request: Callable[[], Request]) -> None:
        if self.operator.makes.fitted and self.image.layer is not None:
            view = whole_plane(self.viewer, self.image.layer)
            self._tally.run(lambda: _at_wall(request(), view), self._say_wall)

    def _say_wall(self, text: str) -> None:
        self.wall.setText(text)
        self.wall.setEnabled(True)
        self._wall_row.setVisible(bool(text))

    def _count(self, *_: Any) -> None:
        """Put the histogram of what a curve acts on behind it."""
        controls, layer = self.form.controls, self.image.layer
        curve = next((c for c in controls.values() if isinstance(c, CurveControl)), None)
        if curve is None or self.operator.takes != "color":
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
