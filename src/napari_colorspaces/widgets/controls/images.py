"""Controls whose values come from the viewer: a picked color, or another layer."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from magicgui.widgets import PushButton
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.events import Event
from numpy.typing import ArrayLike

from napari_colorspaces.core.declaration.operator import REQUIRED
from napari_colorspaces.core.declaration.parameters import Aligned, Color, Number
from napari_colorspaces.layers.display.view import pixel_at
from napari_colorspaces.layers.state import bare
from napari_colorspaces.widgets.base.parts import Button, beside
from napari_colorspaces.widgets.controls.base import (
    Context,
    Control,
    control_for,
    has_value,
    optional,
)
from napari_colorspaces.widgets.controls.basic import NumbersControl, number_box
from napari_colorspaces.widgets.controls.choosers import LayerChooser, accepting
from napari_colorspaces.widgets.controls.views.pairs import points_over

_NONE = "none"


class ColorControl(Control):
    """Red, green and blue in the image's units, and a button to take them from a click on it."""

    def __init__(self, default: object, context: Context, start: float) -> None:
        self._context = context
        self._white = 255.0
        boxes = [number_box(0, np.inf, 0) for _ in "RGB"]
        self.numbers = NumbersControl(boxes, [round(255 * start)] * 3)
        self.pick = PushButton(text="Pick", tooltip="Press, then click a color in the image.")
        self.pick.native.setCheckable(True)
        super().__init__([self.numbers, self.pick], stretch=0)
        self.pick.native.toggled.connect(self._arm)
        self.numbers.changed.connect(self._paint)
        context.image.changed.connect(self._rescale)
        self._rescale()
        if has_value(default):
            self.value = default
        self.announce_changes_of(self.numbers)

    def _rescale(self) -> None:
        """Keep the color when an image with another white level is chosen."""
        white = self._context.white_level()
        color = np.array(self.numbers.value) * white / self._white
        self._white = white
        for box in self.numbers.boxes:
            box.native.setDecimals(3 if white < 16 else 0)
        if not np.array_equal(color, self.numbers.value):
            self.numbers.value = color

    def _paint(self) -> None:
        r, g, b = np.clip(np.array(self.numbers.value) * 255 / self._white, 0, 255).astype(int)
        ink = "black" if 0.3 * r + 0.59 * g + 0.11 * b > 128 else "white"
        self.pick.native.setStyleSheet(
            f"QPushButton {{ background: rgb({r}, {g}, {b}); color: {ink}; }}"
        )

    def _arm(self, armed: bool) -> None:
        viewer, layer = self._context.viewer, self._context.image.layer
        self.pick.text = "Click…" if armed else "Pick"
        if self._on_press in viewer.mouse_drag_callbacks:
            viewer.mouse_drag_callbacks.remove(self._on_press)
        if armed and layer is not None:
            viewer.layers.selection.active = layer  # or the click would also paint
            viewer.mouse_drag_callbacks.append(self._on_press)
        viewer.cursor.style = "cross" if armed else "standard"

    def _on_press(self, viewer: ViewerModel, event: Event) -> Iterator[None]:
        start, position = np.array(event.pos), event.position
        yield
        while event.type == "mouse_move":
            yield
        layer = self._context.image.layer
        if layer is None or np.abs(event.pos - start).max() > 3:  # a drag only pans
            return
        pixel = pixel_at(viewer, layer, position)
        if pixel is not None and np.isfinite(pixel).all():
            self.set_value(np.resize(pixel, 3))
            self.release()

    def release(self) -> None:
        self.pick.native.setChecked(False)

    def get_value(self) -> object:
        return self.numbers.value

    def set_value(self, value: ArrayLike) -> None:
        self.numbers.value = value


class AlignedControl(Control):
    """Another layer, or else a number or color. A region can be marked on the spot."""

    def __init__(self, kind: Aligned, default: object, context: Context) -> None:
        self._context = context
        self._kind = kind
        self.other = None
        self._constant = "a number" if isinstance(kind.otherwise, Number) else "a color"
        others = [_NONE] if default is None else []
        if isinstance(kind.otherwise, Number | Color):
            others.append(self._constant)
            given = default if has_value(default) else REQUIRED
            self.other = control_for(kind.otherwise, given, context)
        self.chooser = LayerChooser(context.viewer, accepting(kind), others or ["choose a layer…"])
        self.mark = Button("Mark", "Add a points layer, and click on the image.", self._mark)
        row = beside(self.chooser, *[self.mark] * (kind.content == "labels"), stretch=0)
        parts = [] if self.other is None else [self.other]
        super().__init__([row, *parts], "vertical")
        self.chooser.changed.connect(self._unfold)
        self.announce_changes_of(self.chooser, *parts)
        self._unfold()

    def _unfold(self) -> None:
        if self.other is not None:
            self.other.visible = self.chooser.value == self._constant

    def _mark(self) -> None:
        if (image := self._context.image.layer) is None:
            return
        points = points_over(image, f"{self.name or 'marked'} points")
        self._context.viewer.add_layer(points)
        points.mode = "add"
        self.chooser.value = points

    def get_value(self) -> object:
        if self.other is not None and self.chooser.value == self._constant:
            return self.other.value
        return self.chooser.layer

    def set_value(self, value: object) -> None:
        if isinstance(bare(value), Layer | str):
            self.chooser.value = value
        elif value is None or self.other is None:
            self.chooser.value = None
        else:
            self.other.value = value
            self.chooser.value = self._constant


@control_for.register
def _color(kind: Color, default: object, context: Context) -> Control:
    return optional(ColorControl(default, context, kind.start), default)


@control_for.register
def _aligned(kind: Aligned, default: object, context: Context) -> Control:
    return AlignedControl(kind, default, context)
