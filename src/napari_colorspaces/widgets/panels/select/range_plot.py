"""A range of `select`, dragged on the histogram of its component."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QPointF, Qt, Signal
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QLabel

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Parameter
from napari_colorspaces.core.declaration.products import Band
from napari_colorspaces.core.measure.statistics import Histogram
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import beside
from napari_colorspaces.widgets.base.text import tooltip
from napari_colorspaces.widgets.controls.base import Control
from napari_colorspaces.widgets.controls.basic import number_box
from napari_colorspaces.widgets.results.histograms import hue_brush
from napari_colorspaces.widgets.results.plot import Canvas

Ends = tuple[float, float]

_GRIP = 7  # screen pixels from an end within which it is grabbed
_STRIP = -0.14  # the bottom of the band of color under a histogram


class RangePlot(Canvas):
    """A histogram with two ends to drag. Those of hue may cross, for a range through 0°."""

    dragged = Signal(float, float)

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, 46)
        self._limits = self._ends = (0.0, 1.0)
        self._circular = False
        self._hues: Array | None = None
        self._held: tuple[str, float, Ends] | None = None
        self._bars = pg.PlotCurveItem(fillLevel=_STRIP, pen=None)
        self._veils = [pg.LinearRegionItem(movable=False, pen=pg.mkPen(None)) for _ in range(2)]
        self._lines = [pg.InfiniteLine() for _ in range(2)]
        for item in (self._bars, *self._veils, *self._lines):
            self.addItem(item)
        for line in self._lines:
            line.addMarker("o", 0.5, 8)
        for side in ("left", "bottom"):
            self.plotItem.hideAxis(side)
        self.setToolTip(tooltip("Drag an end or the whole range, or sweep out a new one."))
        self.restyled.connect(self._paint)
        self._paint()

    def show_component(self, limits: Ends, circular: bool) -> None:
        self._limits, self._circular = limits, circular
        self._bars.setData([], [], stepMode=None)
        self.plotItem.setXRange(*limits, padding=0.02)
        self.plotItem.setYRange(_STRIP, 1.05, padding=0)

    def show_counts(self, histogram: Histogram, hues: Array | None) -> None:
        # The root, so that a minor phase shows beside a dominant one.
        heights = np.sqrt(histogram.counts / (histogram.counts.max() or 1))
        self._bars.setData(histogram.edges, heights, stepMode="center")
        self._hues = hues
        self._paint()

    def show_range(self, start: float, stop: float) -> None:
        self._ends = start, stop
        low, high = self._limits
        outside = [(low, start), (stop, high)] if start <= stop else [(stop, start), (low, low)]
        for veil, span, line, end in zip(
            self._veils, outside, self._lines, self._ends, strict=True
        ):
            veil.setRegion(span)
            line.setPos(end)

    def _paint(self) -> None:
        self._bars.setBrush(self.faint(170) if self._hues is None else hue_brush(self._hues))
        for veil, line in zip(self._veils, self._lines, strict=True):
            veil.setBrush(self.faint(175, self.paper))
            line.setPen(self.ink, width=2)

    def screen_x(self, value: float) -> int:
        return int(self.mapFromScene(self.plotItem.vb.mapViewToScene(QPointF(value, 0))).x())

    def _value_at(self, event: QMouseEvent) -> float:
        scene = self.mapToScene(event.position().toPoint())
        return float(self.plotItem.vb.mapSceneToView(scene).x())

    def _grip_at(self, event: QMouseEvent) -> str:
        start, stop = self._ends
        gaps = [abs(self.screen_x(end) - event.position().x()) for end in self._ends]
        at = self._value_at(event)
        if min(gaps) <= _GRIP:
            return "start" if (gaps[0], at) < (gaps[1], stop) else "stop"
        inside = start < at < stop if start <= stop else not stop < at < start
        return "both" if inside and self._ends != self._limits else "new"

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._held = self._grip_at(event), self._value_at(event), self._ends

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is None:
            shapes = {"both": Qt.CursorShape.OpenHandCursor, "new": Qt.CursorShape.CrossCursor}
            self.viewport().setCursor(
                shapes.get(self._grip_at(event), Qt.CursorShape.SizeHorCursor)
            )
            return
        grip, pressed, (start, stop) = self._held
        (low, high), at = self._limits, self._value_at(event)
        if grip == "both" and self._circular:
            self.dragged.emit(
                *(low + (e + at - pressed - low) % (high - low) for e in (start, stop))
            )
            return
        if grip == "both":
            shift = min(max(at - pressed, low - start), high - stop)
            ends = [start + shift, stop + shift]
        else:
            ends = {"start": [at, stop], "stop": [start, at], "new": sorted([pressed, at])}[grip]
        ends = [min(max(end, low), high) for end in ends]
        self.dragged.emit(*(ends if self._circular else sorted(ends)))


class RangeControl(Control):
    """One component's name, ends and plot. Its value is None while it takes in everything.

    A word for a value, as "dominant", is left to `from_word`.
    """

    def __init__(self, panel: Panel, from_word: Callable[[], object]) -> None:
        self._from_word, self._kind = from_word, Parameter("")
        self._limits = self._ends = (0.0, 1.0)
        self._circular = False
        self.title, self.plot = QLabel(), RangePlot(panel)
        self.boxes = [number_box(0, 1, 3) for _ in range(2)]
        heading = beside(self.title, self.boxes[0], QLabel("to"), self.boxes[1])
        for place, stretch in enumerate((3, 2, 0, 2)):
            heading.native.layout().setStretch(place, stretch)
        super().__init__([heading, self.plot], "vertical")
        self.native.layout().setSpacing(1)
        for box in self.boxes:
            box.changed.connect(self._typed)
        self.plot.dragged.connect(self._dragged)

    def show_band(self, band: Band, kind: Parameter) -> None:
        self._limits, self._kind = band.limits or (0, 1), kind
        self._circular = getattr(getattr(kind, "otherwise", kind), "circular", False)
        low, high = self._limits
        self.title.setText(band.name.capitalize() if band.name[1:].isalpha() else band.name)
        for box in self.boxes:
            with box.changed.blocked():
                box.native.setDecimals(3 if high - low < 10 else 1)
                box.native.setRange(low, high)
                box.native.setSingleStep(0.01 if high - low < 10 else 1)
                box.native.setSuffix(band.unit)
        self.plot.show_component(self._limits, self._circular)
        with self.changed.blocked():
            self.set_value(None)

    def get_value(self) -> Ends | None:
        return None if self._ends == self._limits else self._ends

    def set_value(self, value: Ends | str | None) -> None:
        checked = self._limits if value is None else self._kind.check(self.name, value)
        if isinstance(checked, str):
            self._from_word()
            return
        start, stop = checked
        self._ends = start, stop  # apart from the boxes, which would round them
        for box, end in zip(self.boxes, self._ends, strict=True):
            with box.changed.blocked():
                box.native.setValue(end)
        self.plot.show_range(start, stop)
        self.announce()

    def _dragged(self, start: float, stop: float) -> None:
        digits = self.boxes[0].native.decimals()
        self.set_value((round(start, digits), round(stop, digits)))

    def _typed(self, end: float) -> None:
        start, stop = (box.value for box in self.boxes)
        gives_way = start > stop and not self._circular
        self.set_value((end, end) if gives_way else (start, stop))
