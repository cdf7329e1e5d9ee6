"""A pyqtgraph plot in napari's theme."""

from __future__ import annotations

import html
from pathlib import Path

import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtCore import QPoint, QSize, Qt, Signal
from qtpy.QtGui import QColor, QImage, QPainter, QRegion, QWheelEvent
from qtpy.QtWidgets import QSizePolicy, QWidget

from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Group

_PAGE, _MARGIN = QSize(600, 420), 12
_DOTS = 2  # for each pixel of the page; with more, the lines would get too thin


class Canvas(pg.PlotWidget):  # type: ignore[misc]
    """Axes that neither pan nor zoom, of a `height` that may grow to `tallest`.

    Attributes
    ----------
    ink, paper
        The theme's colors of text and of the plot's ground.
    restyled
        Emitted when they change.
    """

    restyled = Signal()

    def __init__(self, panel: Panel, height: int, tallest: int = 0) -> None:
        super().__init__(enableMenu=False)
        self._viewer = panel.viewer
        self.setMinimumHeight(height)
        self.setMaximumHeight(tallest or height)
        policy = QSizePolicy.Policy
        self.setSizePolicy(policy.Expanding, policy.Expanding if tallest else policy.Fixed)
        self.setAntialiasing(True)
        self.plotItem.setMouseEnabled(False, False)
        self.plotItem.hideButtons()
        for side in ("left", "bottom"):  # before it has a label, or pyqtgraph rescales the ticks
            self.plotItem.getAxis(side).enableAutoSIPrefix(False)
        self._restyle()
        panel.listen(panel.viewer.events.theme, self._restyle)

    def sizeHint(self) -> QSize:
        return QSize(200, self.minimumHeight())

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # so that the panel scrolls

    def _restyle(self, *_: object) -> None:
        theme = get_theme(self._viewer.theme)
        self._color(*(QColor(*c.as_rgb_tuple()[:3]) for c in (theme.text, theme.background)))

    def _color(self, ink: QColor, paper: QColor) -> None:
        self.ink, self.paper = ink, paper
        self.setBackground(self.paper)
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            axis.setPen(self.ink)
            axis.setTextPen(self.ink)
        self.restyled.emit()

    def printed(self, title: str) -> QImage:
        """The plot in black on white and fine enough for print, whatever its look on the screen."""
        size, least, most = self.size(), self.minimumSize(), self.maximumSize()
        picture = QImage(_PAGE * _DOTS, QImage.Format.Format_RGB32)
        picture.setDevicePixelRatio(_DOTS)
        picture.fill(Qt.GlobalColor.white)
        try:
            self.setFixedSize(_PAGE - QSize(2 * _MARGIN, 2 * _MARGIN))
            self._color(QColor(Qt.GlobalColor.black), QColor(Qt.GlobalColor.white))
            self.plotItem.setTitle(html.escape(title) or None, color=self.ink)
            for _ in range(2):  # the axes learn their widths as they are drawn
                self.grab()
                self.plotItem.layout.activate()
            with QPainter(picture) as painter:
                QWidget.render(
                    self, painter, QPoint(_MARGIN, _MARGIN), QRegion(self.contentsRect())
                )
        finally:
            self.plotItem.setTitle(None)
            self.setMinimumSize(least)
            self.setMaximumSize(most)
            self.resize(size)
            self._restyle()
        return picture

    def faint(self, alpha: int, color: QColor | None = None) -> QColor:
        faded = QColor(self.ink if color is None else color)
        faded.setAlpha(alpha)
        return faded


class Plot(Group):
    """A `Canvas` as a magicgui widget. Draw on `axes`, which is pyqtgraph's PlotItem."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas)
        self.canvas, self.axes = canvas, canvas.plotItem
        self.gui_only = True

    def save(self, path: Path, title: str = "") -> None:
        """Write the plot as a picture, in the format of the path's suffix."""
        if not self.canvas.printed(title).save(str(path)):
            raise OSError(f"{path} could not be written. Choose another folder, or a .png name.")
