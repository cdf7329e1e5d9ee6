"""Controls for curves, and for the slices and colors of pseudo-color."""

from __future__ import annotations

import colorsys
from collections.abc import Sequence
from functools import partial

import numpy as np
from magicgui.widgets import FloatSpinBox, PushButton
from numpy.typing import ArrayLike
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog
from superqt import QRangeSlider

from napari_colorspaces.core.declaration.parameters import Curve
from napari_colorspaces.core.enhance.curves import Palette, PerChannel, ThreeCurves, Thresholds
from napari_colorspaces.widgets.base.parts import Button, beside
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.base import (
    Context,
    Control,
    control_for,
    has_value,
    optional,
)
from napari_colorspaces.widgets.controls.basic import choice_box, number_box
from napari_colorspaces.widgets.controls.curves.editor import CurveEditor, Point

_MOST_SLICES = 12
_INKS = {"red": "#e8453c", "green": "#2fb344", "blue": "#2f7bff"}
_HEAT = (((0.4, 1),), ((0.35, 0), (0.75, 1)), ((0.7, 0),))


class CurveControl(Control):
    """A curve, which starts straight whatever the function's default."""

    wide = True

    def __init__(self) -> None:
        self.editor = CurveEditor()
        self.reset = Button("Reset", pressed=self._straighten)
        row = beside(Note("Drag or click; right-click removes."), self.reset, stretch=0)
        super().__init__([self.editor, row], "vertical")
        self.editor.changed.connect(self.announce)

    def _straighten(self) -> None:
        self.editor.points = ()

    def get_value(self) -> tuple[Point, ...]:
        return self.editor.points

    def set_value(self, value: Sequence[Point]) -> None:
        self.editor.points = value


class ThreeCurvesControl(Control):
    """One editor, for the curve of one channel at a time."""

    wide = True

    def __init__(self, default: object) -> None:
        self.channel = choice_box([(name, at) for at, name in enumerate(_INKS)])
        self.curve = CurveControl()
        super().__init__([self.channel, self.curve], "vertical")
        self.channel.changed.connect(self._switch)
        self.curve.changed.connect(self._keep)
        self.value = default if has_value(default) else _HEAT

    def _switch(self) -> None:
        self.curve.editor.ink = QColor(_INKS[self.channel.current_choice])
        self.curve.value = self._curves[self.channel.value]

    def _keep(self) -> None:
        self._curves[self.channel.value] = self.curve.value
        self.announce()

    def get_value(self) -> tuple[Sequence[Point], ...]:
        return tuple(self._curves)

    def set_value(self, value: Sequence[Sequence[Point]]) -> None:
        self._curves = list(value)
        self._switch()


def _counter() -> FloatSpinBox:
    box = number_box(2, _MOST_SLICES, 0, width=26)
    box.tooltip = "The number of slices."
    return box


class ThresholdsControl(Control):
    """The number of slices, and a handle for each border between two."""

    wide = True

    def __init__(self, default: object) -> None:
        self.slices = _counter()
        self.slider = QRangeSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, 200)
        self.slider.setBarVisible(False)
        self.values = Note()
        super().__init__([beside(self.slices, self.slider, stretch=1), self.values], "vertical")
        self.slider.valueChanged.connect(self._moved)
        self.slices.changed.connect(self._spread)
        self.value = default if has_value(default) else (0.25, 0.5, 0.75)

    def _spread(self, count: float) -> None:
        self.value = np.arange(1, count) / count

    def _moved(self, *_: object) -> None:
        self.values.setText(", ".join(f"{level:g}" for level in self.value))
        self.announce()

    def get_value(self) -> tuple[float, ...]:
        return tuple(position / self.slider.maximum() for position in self.slider.value())

    def set_value(self, value: Sequence[float]) -> None:
        with self.slices.changed.blocked():
            self.slices.value = len(value) + 1
        self.slider.setValue([round(level * self.slider.maximum()) for level in value])
        self._moved()


class PaletteControl(Control):
    """The number of slices, and a button with the color of each."""

    wide = True

    def __init__(self, context: Context) -> None:
        self._context = context
        self._colors: list[tuple[float, ...]] = []
        self.slices = _counter()
        self.buttons = [PushButton(text="") for _ in range(_MOST_SLICES)]
        super().__init__([self.slices, *self.buttons])
        for at, button in enumerate(self.buttons):
            button.native.clicked.connect(partial(self._ask, at))
        self.slices.changed.connect(self.resize)
        self.resize(4)

    def resize(self, count: float) -> None:
        if count != len(self._colors):
            hues = np.linspace(2 / 3, 0, int(count)).tolist()
            self._show([colorsys.hsv_to_rgb(hue, 1, 1) for hue in hues])

    def _ask(self, at: int, *_: object) -> None:
        color = QColorDialog.getColor(QColor.fromRgbF(*self._colors[at]), self.native.window())
        if color.isValid():
            self._show([*self._colors[:at], color.getRgbF()[:3], *self._colors[at + 1 :]])

    def _show(self, colors: list[tuple[float, ...]]) -> None:
        self._colors = colors
        self.slices.value = len(colors)
        for at, button in enumerate(self.buttons):
            button.visible = at < len(colors)
        for button, color in zip(self.buttons, colors, strict=False):
            name = QColor.fromRgbF(*color).name()
            button.native.setStyleSheet(f"QPushButton {{ background: {name}; min-width: 4px; }}")
        self.announce()

    def get_value(self) -> object:
        return (np.array(self._colors) * self._context.white_level()).round(3).tolist()

    def set_value(self, value: ArrayLike) -> None:
        self._show([tuple(color) for color in np.divide(value, self._context.white_level())])


@control_for.register
def _curve(kind: Curve, default: object, context: Context) -> Control:
    return optional(CurveControl(), default)


@control_for.register
def _per_channel(kind: PerChannel, default: object, context: Context) -> Control:
    # One value will do, since a choice of channel stands beside it.
    return control_for(kind.of, default, context)


@control_for.register
def _three_curves(kind: ThreeCurves, default: object, context: Context) -> Control:
    return optional(ThreeCurvesControl(default), default)


@control_for.register
def _thresholds(kind: Thresholds, default: object, context: Context) -> Control:
    return optional(ThresholdsControl(default), default)


@control_for.register
def _palette(kind: Palette, default: object, context: Context) -> Control:
    return optional(PaletteControl(context), default)
