"""The ranges of `select`, dragged on the histograms of a space's components."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QPointF, Qt, Signal
from qtpy.QtWidgets import QLabel, QWidget

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.products import Band
from napari_colorspaces.core.measure.statistics import Histogram
from napari_colorspaces.core.select.components import keywords
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.widgets.controls.basic import number_box
from napari_colorspaces.widgets.measuring.canvas import Canvas, hue_brush
from napari_colorspaces.widgets.panel import Panel
from napari_colorspaces.widgets.parts import above, beside
from napari_colorspaces.widgets.text import tooltip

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
        self._held: tuple[str, float, tuple[float, float]] | None = None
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

    def show_component(self, limits: tuple[float, float], circular: bool) -> None:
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

    def _value_at(self, event: Any) -> float:
        scene = self.mapToScene(event.position().toPoint())
        return float(self.plotItem.vb.mapSceneToView(scene).x())

    def _grip_at(self, event: Any) -> str:
        start, stop = self._ends
        gaps = [abs(self.screen_x(end) - event.position().x()) for end in self._ends]
        at = self._value_at(event)
        if min(gaps) <= _GRIP:
            return "start" if (gaps[0], at) < (gaps[1], stop) else "stop"
        inside = start < at < stop if start <= stop else not stop < at < start
        return "both" if inside and self._ends != self._limits else "new"

    def mousePressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._held = self._grip_at(event), self._value_at(event), self._ends

    def mouseReleaseEvent(self, event: Any) -> None:
        self._held = None

    def mouseMoveEvent(self, event: Any) -> None:
        if self._held is None:
            shapes = {"both": Qt.CursorShape.OpenHandCursor, "new": Qt.CursorShape.CrossCursor}
            self.viewport().setCursor(
                shapes.get(self._grip_at(event), Qt.CursorShape.SizeHorCursor)
            )
            return
        grip, pressed, (start, stop) = self._held
        (low, high), at = self._limits, self._value_at(event)
        if grip == "both" and self._circular:
            self.dragged.emit((start + at - pressed) % 360, (stop + at - pressed) % 360)
            return
        if grip == "both":
            shift = min(max(at - pressed, low - start), high - stop)
            ends = [start + shift, stop + shift]
        else:
            ends = {"start": [at, stop], "stop": [start, at], "new": sorted([pressed, at])}[grip]
        ends = [min(max(end, low), high) for end in ends]
        self.dragged.emit(*(ends if self._circular else sorted(ends)))


class RangeRow(QWidget):  # type: ignore[misc]
    """One component's name, the two ends as numbers, and its plot."""

    changed = Signal()

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._limits, self._circular = (0.0, 1.0), False
        self.label, self.plot = QLabel(), RangePlot(panel)
        self.boxes = [number_box(0, 1, 3) for _ in range(2)]
        first, second = (box.native for box in self.boxes)
        heading = beside(self.label, first, QLabel("to"), second)
        for place, stretch in enumerate((3, 2, 0, 2)):
            heading.layout().setStretch(place, stretch)
        above(heading, self.plot, into=self).layout().setSpacing(1)
        first.valueChanged.connect(self._typed)
        second.valueChanged.connect(self._typed)
        self.plot.dragged.connect(self.set_range)

    @property
    def ends(self) -> tuple[float, float] | None:
        """None if they take in everything."""
        ends = self.boxes[0].native.value(), self.boxes[1].native.value()
        return None if ends == self._limits else ends

    def show_band(self, band: Band) -> None:
        self._limits, self._circular = band.limits or (0, 1), band.name == "hue"
        low, high = self._limits
        self.label.setText(band.name.capitalize() if band.name[1:].isalpha() else band.name)
        for box in self.boxes:
            box.native.blockSignals(True)
            box.native.setDecimals(3 if high - low < 10 else 1)
            box.native.setRange(low, high)
            box.native.setSingleStep(0.01 if high - low < 10 else 1)
            box.native.setSuffix(band.unit)
        self.plot.show_component(self._limits, self._circular)
        self.set_range(low, high)

    def set_range(self, start: float, stop: float) -> None:
        for box, end in zip(self.boxes, (start, stop), strict=True):
            box.native.blockSignals(True)
            box.native.setValue(end)
            box.native.blockSignals(False)
        self.plot.show_range(*(self.ends or self._limits))
        self.changed.emit()

    def _typed(self, end: float) -> None:
        ends = self.ends or self._limits
        if ends[0] > ends[1] and not self._circular:
            ends = end, end  # the other end gives way
        self.set_range(*ends)


class Ranges(QWidget):  # type: ignore[misc]
    changed = Signal()

    def __init__(self, panel: Panel, space: str) -> None:
        super().__init__()
        self.rows = [RangeRow(panel) for _ in range(3)]
        above(*self.rows, into=self)
        self.show_space(space)
        for row in self.rows:
            row.changed.connect(self.changed)

    def show_space(self, space: str) -> None:
        self._names = keywords(space)
        self.blockSignals(True)
        for row, band in zip(self.rows, SPACES[space].bands, strict=True):
            row.show_band(band)
        self.blockSignals(False)
        self._limits = SPACES[space].ranges

    def values(self) -> dict[str, Any]:
        pairs = zip(self._names, self.rows, strict=True)
        return {name: row.ends for name, row in pairs if row.ends}

    def set_values(self, ranges: Mapping[str, Any]) -> None:
        """A component that is left out takes in everything."""
        self.blockSignals(True)
        for name, row, limits in zip(self._names, self.rows, self._limits, strict=True):
            row.set_range(*ranges.get(name, limits))
        self.blockSignals(False)
        self.changed.emit()
