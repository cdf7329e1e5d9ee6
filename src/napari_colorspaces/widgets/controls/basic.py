"""Controls for numbers, flags and choices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, PushButton, Slider
from qtpy.QtWidgets import QAbstractSpinBox, QSizePolicy

from napari_colorspaces.core.declaration.operator import REQUIRED
from napari_colorspaces.core.declaration.parameters import (
    Choice,
    Color,
    Flag,
    Interval,
    Number,
    Triple,
)
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.pictures.calibration import (
    in_micrometers,
    micrometers_of,
    typed_length,
)
from napari_colorspaces.widgets.base.parts import Part, narrow
from napari_colorspaces.widgets.base.text import unit_suffix
from napari_colorspaces.widgets.controls.base import (
    Context,
    Control,
    control_for,
    has_value,
    optional,
)

_LARGE = 1e12


def number_box(
    low: float, high: float, decimals: int, unit: str = "", width: int | None = None
) -> FloatSpinBox:
    """A compact box that reports a typed number when it is complete."""
    box = FloatSpinBox(min=max(low, -_LARGE), max=min(high, _LARGE), step=10.0**-decimals)
    native = box.native
    native.setDecimals(decimals)
    native.setKeyboardTracking(False)
    native.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
    native.setSuffix(unit_suffix(unit))
    widths = f"min-width: {width}px; max-width: {width}px" if width else "min-width: 30px"
    native.setStyleSheet(f"QAbstractSpinBox {{ {widths}; padding: 1px 2px; }}")
    policy = QSizePolicy.Policy
    native.setSizePolicy(policy.Fixed if width else policy.Ignored, policy.Fixed)
    return box


def choice_box(choices: Sequence[tuple[str, object]]) -> ComboBox:
    box = ComboBox(choices=choices)
    narrow(box.native)
    return box


def relist(box: ComboBox, names: Sequence[str]) -> None:
    box.choices = ()  # or magicgui would keep the old order
    box.choices = names


def titled(kind: Choice) -> list[tuple[str, object]]:
    """Each option after its name in words."""
    names = kind.options
    if len(names) > 8 and set(names) <= set(SPACES):
        return [(SPACES[name].title, name) for name in names]
    titles = kind.titles or [name.replace("_", " ") for name in names]
    return [*zip(titles, names, strict=True)]


class NumberControl(Control):
    """A slider over the usual values, and a box that takes any that is allowed."""

    def __init__(self, kind: Number, default: object, *more: Part) -> None:
        low, high = kind.usual or (kind.low, kind.high)
        bounded = math.isfinite(high - low)
        fine = (
            0 if kind.integer else max(0, 2 - math.floor(math.log10(high - low))) if bounded else 3
        )
        self._step = 2 if kind.odd else 10.0**-fine
        self._low = (math.ceil(low) | 1 if kind.odd else round(low, fine)) if bounded else 0
        self._integer = kind.integer
        self._value = 0.0
        decimals = 0 if kind.integer else max(fine, 1)
        least = math.ceil(kind.low * 10**decimals) / 10**decimals if kind.low > -_LARGE else -_LARGE
        unit = kind.unit if len(kind.unit) < 4 else ""
        self.box = number_box(least, kind.high, decimals, unit, width=54 if bounded else None)
        self.box.step = self._step
        self.slider = Slider(max=round((high - low) / self._step) if bounded else 1, readout=False)
        super().__init__([self.slider, self.box, *more] if bounded else [self.box, *more])
        self.slider.changed.connect(self._slid)
        self.box.changed.connect(self.set_value)
        start = kind.start if kind.start is not None else min(max(0, low), high)
        self.value = default if has_value(default) else start

    def _slid(self, position: int) -> None:
        self.box.value = min(max(self._low + position * self._step, self.box.min), self.box.max)

    def get_value(self) -> float:
        return round(self._value) if self._integer else self._value

    def set_value(self, value: float) -> None:
        # Kept apart from the box, which would round a default like 1/9.
        self._value = float(value)
        position = round((value - self._low) / self._step)
        with self.box.changed.blocked(), self.slider.changed.blocked():
            self.box.native.setValue(value)
            self.slider.value = min(max(position, 0), int(self.slider.max))
        self.announce()


class SizeControl(NumberControl):
    """A length or an area in pixels or, where the image is calibrated, in micrometers.

    If it `keeps_unit`, such a value is text like "20 µm", which holds on every image of a study.
    """

    def __init__(self, kind: Number, default: object, context: Context, keeps_unit: bool) -> None:
        self._image, self._keeps_unit = context.image, keeps_unit
        self._power = 2 if kind.unit == "px²" else 1
        self.real = number_box(0, math.inf, 2, kind.unit.replace("px", "µm"), width=70)
        self.in_micrometers = PushButton(text="µm", tooltip="Give it in micrometers, or in pixels.")
        self.in_micrometers.native.setCheckable(True)
        self.in_micrometers.native.setStyleSheet("padding: 2px; min-width: 20px;")
        super().__init__(kind, default, self.real, self.in_micrometers)
        self.real.changed.connect(self._on_real)
        self.in_micrometers.native.toggled.connect(lambda _: self.set_value(self._value))
        context.image.changed.connect(self._on_image)
        self._on_image()

    def _factor(self) -> float | None:
        """Micrometers for a pixel, while they are chosen."""
        size = micrometers_of(self._image.layer)
        return size**self._power if size and self.in_micrometers.native.isChecked() else None

    def _on_real(self) -> None:
        if factor := self._factor():
            super().set_value(self.real.value / factor)

    def _on_image(self) -> None:
        self.in_micrometers.visible = micrometers_of(self._image.layer) is not None
        self._show_unit()
        if (factor := self._factor()) and not math.isclose(self._value * factor, self.real.value):
            self._on_real()

    def _show_unit(self) -> None:
        self.real.visible, self.box.visible = bool(self._factor()), not self._factor()

    def get_value(self) -> Any:
        is_text = self._keeps_unit and self._factor()
        return f"{self.real.value:g} µm" if is_text else super().get_value()

    def set_value(self, value: float | str) -> None:
        if isinstance(value, str):
            number, unit = typed_length(value.removesuffix("²"))
            if (size := micrometers_of(self._image.layer)) is None:
                raise ValueError(f"{value} needs the image's pixel size. Set that first.")
            self.in_micrometers.native.setChecked(True)
            value = number * (in_micrometers(1, unit) / size) ** self._power
        with self.real.changed.blocked():
            self.real.native.setValue(value * (self._factor() or 1))
        self._show_unit()
        super().set_value(value)


class FlagControl(Control):
    def __init__(self, default: object) -> None:
        self.box = CheckBox(text="", value=default is True)
        super().__init__([self.box])
        self.announce_changes_of(self.box)

    def get_value(self) -> bool:
        return bool(self.box.value)

    def set_value(self, value: bool) -> None:
        self.box.value = value


class NumbersControl(Control):
    """A few numbers in a row."""

    def __init__(self, boxes: list[FloatSpinBox], start: object) -> None:
        self.boxes = boxes
        super().__init__(boxes)
        self.value = start
        self.announce_changes_of(*boxes)

    def get_value(self) -> tuple[float, ...]:
        return tuple(box.value for box in self.boxes)

    def set_value(self, value: Sequence[float]) -> None:
        with self.changed.blocked():
            for box, number in zip(self.boxes, value, strict=True):
                box.native.setValue(float(number))
        self.announce()


class ChoiceControl(Control):
    """A list of names, whose last entry may open a control for some other value."""

    _OTHER = "(other)"

    def __init__(self, kind: Choice, default: object, context: Context) -> None:
        choices = titled(kind)
        if default is None:
            choices.insert(0, ("none", ""))
        self.other, self._kind = None, kind
        if kind.otherwise:
            is_color = isinstance(kind.otherwise, Color)
            choices.append(("a color…" if is_color else "custom…", self._OTHER))
            self.other = control_for(kind.otherwise, REQUIRED, context)
        self.box = choice_box(choices)
        parts = [self.box] if self.other is None else [self.box, self.other]
        super().__init__(parts, "vertical")
        if default is not REQUIRED:
            self.value = default
        self.box.changed.connect(self._unfold)
        self.announce_changes_of(*parts)
        self._unfold()

    def _unfold(self) -> None:
        if self.other is not None:
            self.other.visible = self.box.value == self._OTHER

    def get_value(self) -> object:
        if self.other is not None and self.box.value == self._OTHER:
            return self.other.value
        return self.box.value or None

    def set_value(self, value: object) -> None:
        if self.other is not None and not isinstance(value, str | None):
            self.other.value, self.box.value = value, self._OTHER
            return
        self.box.value = self._kind.check(self.name or "It", value) if value else ""


@control_for.register
def _number(kind: Number, default: object, context: Context) -> Control:
    if kind.unit in ("px", "px²"):
        return optional(SizeControl(kind, default, context, kind.unit == "px"), default)
    return optional(NumberControl(kind, default), default)


@control_for.register
def _flag(kind: Flag, default: object, context: Context) -> Control:
    return FlagControl(default)


@control_for.register
def _choice(kind: Choice, default: object, context: Context) -> Control:
    return ChoiceControl(kind, default, context)


@control_for.register
def _triple(kind: Triple, default: object, context: Context) -> Control:
    boxes = [number_box(-_LARGE if kind.signed else 0, _LARGE, 3) for _ in "RGB"]
    return optional(NumbersControl(boxes, default if has_value(default) else (1, 1, 1)), default)


@control_for.register
def _interval(kind: Interval, default: object, context: Context) -> Control:
    decimals = 3 if kind.high - kind.low < 10 else 2
    boxes = [number_box(kind.low, kind.high, decimals, kind.unit) for _ in range(2)]
    everything = (kind.low, kind.high) if math.isfinite(kind.high - kind.low) else (0, 1)
    return optional(NumbersControl(boxes, default if has_value(default) else everything), default)
