"""A curve whose points are dragged over a histogram."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from napari_colorspaces.core.arrays import Array

Point = tuple[float, float]

_MARGIN = 7
_GRIP = 10  # pixels within which a press takes hold of a point
_APART = 0.004


class CurveEditor(QWidget):  # type: ignore[misc]
    """Drag a point to move it, press elsewhere to add one, and right-click one to remove it."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(170)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.ink = QColor("#2f9bff")
        self.histogram: Array | None = None
        self._points: list[Point] = [(0.0, 0.0), (1.0, 1.0)]
        self._held: int | None = None

    @property
    def points(self) -> tuple[Point, ...]:
        """The points but for the ends that go without saying."""
        return tuple(p for p in self._points if p not in ((0, 0), (1, 1))) or ((1.0, 1.0),)

    @points.setter
    def points(self, points: Sequence[Point]) -> None:
        self._points = sorted({0.0: 0.0, 1.0: 1.0, **dict(points)}.items())
        self._held = None
        self._announce()

    def set_histogram(self, counts: Array | None) -> None:
        self.histogram = counts
        self.update()

    def place(self, x: float, y: float) -> QPointF:
        """Where a point of the curve is in the widget."""
        frame = self._frame()
        return QPointF(frame.left() + x * frame.width(), frame.bottom() - y * frame.height())

    def _frame(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)

    def _point(self, event: QMouseEvent) -> Point:
        frame, at = self._frame(), event.pos()
        x, y = (at.x() - frame.left()) / frame.width(), (frame.bottom() - at.y()) / frame.height()
        return round(min(max(x, 0), 1), 3), round(min(max(y, 0), 1), 3)

    def _announce(self) -> None:
        self.update()
        self.changed.emit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = QPointF(event.pos())
        distances = [(self.place(*point) - at).manhattanLength() for point in self._points]
        near = int(np.argmin(distances)) if min(distances) <= _GRIP else None
        if event.button() == Qt.MouseButton.RightButton:
            if near not in (None, 0, len(self._points) - 1):
                self.points = [point for i, point in enumerate(self._points) if i != near]
            return
        if near is None:
            x, y = self._point(event)
            gaps = [abs(x - other) for other, _ in self._points]
            if min(gaps) < _APART:
                near = int(np.argmin(gaps))
            else:
                self.points = [*self._points, (x, y)]
                near = self._points.index((x, y))
        self._held = near
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (held := self._held) is None:
            return
        x, y = self._point(event)
        if 0 < held < len(self._points) - 1:
            low, high = self._points[held - 1][0] + _APART, self._points[held + 1][0] - _APART
            x = round(min(max(x, low), high), 3) if low <= high else self._points[held][0]
        else:
            x = self._points[held][0]
        self._points[held] = (x, y)
        self._announce()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, frame = QPainter(self), self._frame()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(frame, QColor(128, 128, 128, 36))
        if self.histogram is not None and self.histogram.any():
            # A spike of background would flatten the rest.
            top = 1.1 * np.percentile(self.histogram[self.histogram > 0], 97)
            heights = np.minimum(self.histogram / top, 1).repeat(2)
            edges = np.linspace(0, 1, len(self.histogram) + 1).repeat(2)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(128, 128, 128, 130))
            painter.drawPolygon(self._line(zip(edges, [0, *heights, 0], strict=True)))
        painter.setPen(QPen(QColor(128, 128, 128, 170), 1, Qt.PenStyle.DashLine))
        painter.drawLine(self.place(0, 0), self.place(1, 1))
        painter.setPen(QPen(self.ink, 2))
        painter.drawPolyline(self._line(self._points))
        painter.setBrush(QColor("white"))
        for point in self._points:
            painter.drawEllipse(self.place(*point), 4, 4)
        if self._held is not None:
            painter.setPen(self.palette().windowText().color())
            text = "{:.3f} → {:.3f}".format(*self._points[self._held])
            painter.drawText(frame.adjusted(4, 2, 0, 0), Qt.AlignmentFlag.AlignLeft, text)
        painter.end()

    def _line(self, points: Iterable[Point]) -> QPolygonF:
        return QPolygonF([self.place(float(x), float(y)) for x, y in points])
