"""A pyqtgraph plot in napari's theme."""

from __future__ import annotations

from pathlib import Path

import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Signal
from qtpy.QtGui import QColor, QWheelEvent
from qtpy.QtWidgets import QSizePolicy

from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Group


class Canvas(pg.PlotWidget):  # type: ignore[misc]
    """Axes of a fixed height that neither pan nor zoom.

    Attributes
    ----------
    ink, paper
        The theme's colors of text and of the plot's ground.
    restyled
        Emitted when they change.
    """

    restyled = Signal()

    def __init__(self, panel: Panel, height: int) -> None:
        super().__init__(enableMenu=False)
        self._viewer = panel.viewer
        self.setFixedHeight(height)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setAntialiasing(True)
        self.plotItem.setMouseEnabled(False, False)
        self.plotItem.hideButtons()
        self._restyle()
        panel.listen(panel.viewer.events.theme, self._restyle)

    def sizeHint(self) -> QSize:
        return QSize(200, self.minimumHeight())

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # so that the panel scrolls

    def _restyle(self, *_: object) -> None:
        theme = get_theme(self._viewer.theme)
        self.ink, self.paper = (
            QColor(*c.as_rgb_tuple()[:3]) for c in (theme.text, theme.background)
        )
        self.setBackground(self.paper)
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            axis.setPen(self.ink)
            axis.setTextPen(self.ink)
            axis.enableAutoSIPrefix(False)
        self.restyled.emit()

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

    def save(self, path: Path) -> None:
        """Write the plot as a picture, in the format of the path's suffix."""
        if not self.canvas.grab().save(str(path)):
            raise OSError(f"{path} could not be written. Choose another folder, or a .png name.")
