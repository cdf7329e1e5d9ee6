"""Tools that take the mouse on a layer of objects."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from napari.layers import Labels
from napari.utils.events import Event
from numpy.typing import ArrayLike
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QOpenGLWidget, QWidget

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.layers.display.view import selection_is_passing, to_data
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, beside
from napari_colorspaces.widgets.base.window import main_window
from napari_colorspaces.widgets.controls.base import Control

_KEYS = ("Control-Z", "Control-Shift-Z")
_CLICK = 4  # screen pixels that a click may stray


class Tool(NamedTuple):
    """`use` gets the pixels along the stroke, and says whether it found something to do."""

    title: str
    use: Callable[[list[Array]], object]
    help: str
    missed: str
    is_click: bool = True


class _Trail(QWidget):  # type: ignore[misc]
    """The line that is being drawn, over napari's canvas. A layer for it would get saved."""

    def __init__(self, canvas: QWidget | None) -> None:
        super().__init__(canvas)
        self._points = QPolygonF()
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        if canvas is not None:
            self.resize(canvas.size())
            self.show()

    def extend(self, point: ArrayLike) -> None:
        self._points.append(QPointF(*np.asarray(point, float)[:2]))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for color, width in (("black", 4), ("white", 2)):
            painter.setPen(QPen(QColor(color), width))
            painter.drawPolyline(self._points)
        painter.end()


class Tools(Control):
    """The name of the tool in hand, or None. Those that are in `rows` have buttons.

    `with_layer` calls back with the layer to correct, once there is one that can be.
    """

    def __init__(
        self,
        panel: Panel,
        with_layer: Callable[[Callable[[Labels], None]], None],
        tools: Mapping[str, Tool],
        rows: Sequence[Sequence[str]],
    ) -> None:
        self._viewer, self._runner, self._with_layer = panel.viewer, panel.runner, with_layer
        self._tools = tools
        self._name: str | None = None
        self._layer: Labels | None = None
        self.buttons = {
            name: Button(tools[name].title, tools[name].help, partial(self._toggle, name))
            for row in rows
            for name in row
        }
        for button in self.buttons.values():
            button.native.setCheckable(True)
        self.undo = Button("Undo", "Take back the last correction (Ctrl+Z).")
        self.redo = Button("Redo", "Make it again (Ctrl+Shift+Z).")
        lines = [beside(*(self.buttons[name] for name in row)) for row in rows]
        for button in (self.undo, self.redo):
            lines[-1].put(button)
        super().__init__(lines, "vertical")
        self.gui_only = True
        panel.listen(self._viewer.layers.selection.events.active, self._on_other_tool)
        panel.closed.connect(self.release)
        panel.covered.connect(self.release)

    def get_value(self) -> str | None:
        return self._name

    def set_value(self, value: str | None) -> None:
        if value is not None and value not in self._tools:
            raise ValueError(f"The tools are {', '.join(self._tools)}, not {value!r}.")
        self.release()
        if value is not None:
            self._with_layer(partial(self._take_up, value))

    def release(self) -> None:
        if (layer := self._layer) is not None:
            layer.mouse_drag_callbacks.remove(self._on_press)
            layer.events.mode.disconnect(self._on_other_tool)
            layer.mouse_pan = layer.mode == "pan_zoom"
            for key in _KEYS:
                layer.bind_key(key, None)
            self._runner.say("")
        self._layer = self._name = None
        self._mark()

    def _toggle(self, name: str) -> None:
        self.value = None if name == self._name else name

    def _mark(self) -> None:
        for name, button in self.buttons.items():
            button.native.setChecked(name == self._name)
        self.announce()

    def _take_up(self, name: str, layer: Labels) -> None:
        self._viewer.layers.selection.active = layer  # for its mouse, and for Ctrl+Z
        layer.visible, layer.mode, layer.show_selected_label = True, "pan_zoom", False
        layer.mouse_pan = self._tools[name].is_click
        # napari's own undo knows only of what was painted in this layer, and since it was opened.
        for key, button in zip(_KEYS, (self.undo, self.redo), strict=True):
            layer.bind_key(key, lambda _, button=button: button.click(), overwrite=True)
        layer.mouse_drag_callbacks.append(self._on_press)
        layer.events.mode.connect(self._on_other_tool)
        self._name, self._layer = name, layer
        self._runner.say(self._tools[name].help)
        self._mark()

    def _on_other_tool(self) -> None:
        layer = self._layer
        is_held = (
            layer is self._viewer.layers.selection.active and layer and layer.mode == "pan_zoom"
        )
        if not is_held and not selection_is_passing():
            self.release()

    def _on_press(self, layer: Labels, event: Event) -> Iterator[None]:
        name, dims = self._name, self._viewer.dims
        if name is None or event.button != 1:
            return
        if set(dims.displayed) != {dims.ndim - 2, dims.ndim - 1}:
            self._runner.warn("Corrections are made in rows and columns. Go back to the 2D view.")
            return
        tool = self._tools[name]
        window = None if tool.is_click else main_window(self._viewer)
        trail = _Trail(window and window.findChild(QOpenGLWidget))
        start, path = np.array(event.pos), []
        try:
            while True:
                trail.extend(event.pos)
                path.append(to_data(self._viewer, layer, event.position))
                if event.type == "mouse_release":
                    break
                yield
        finally:
            trail.deleteLater()
        if tool.is_click and abs(event.pos - start).max() > _CLICK:  # a drag only pans
            return
        with self._runner.reporting():
            if tool.use(path[:1] if tool.is_click else path):
                self._runner.say(tool.help)
            else:
                self._runner.warn(tool.missed)
