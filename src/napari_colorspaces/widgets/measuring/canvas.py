"""A pyqtgraph plot in napari's theme."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Signal
from qtpy.QtGui import QBrush, QColor, QLinearGradient

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.spaces.conversion import convert
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.widgets.panel import Panel


def hue_colors(space: str) -> Array:
    """The purest color at each degree of a space's hue, as 361 rows of 8-bit RGB."""
    ring = pure_colors()
    hues = convert(ring, space)[:, SPACES[space].components.index("hue")]
    columns = [np.interp(np.arange(361), hues, channel, period=360) for channel in ring.T]
    return np.asarray(np.rint(255 * np.transpose(columns)), np.uint8)


def pure_colors() -> Array:
    """Once around the edges of the RGB cube that touch neither black nor white."""
    sixths = np.linspace(0, 6, 720, endpoint=False)[:, None] - (0, 2, 4)
    return np.asarray(np.clip(abs(sixths % 6 - 3) - 1, 0, 1), np.float32)


def hue_brush(colors: Array) -> QBrush:
    gradient = QLinearGradient(0, 0, 360, 0)
    for degree in range(0, 361, 10):
        gradient.setColorAt(degree / 360, QColor(*colors[degree].tolist()))
    return QBrush(gradient)


class Canvas(pg.PlotWidget):  # type: ignore[misc]
    """A plot of a fixed height that neither pans nor zooms.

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
        self.setAntialiasing(True)
        self.plotItem.setMouseEnabled(False, False)
        self.plotItem.hideButtons()
        self._restyle()
        panel.listen(panel.viewer.events.theme, self._restyle)

    def sizeHint(self) -> QSize:
        return QSize(200, self.minimumHeight())

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # so that the panel scrolls

    def _restyle(self, *_: Any) -> None:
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
