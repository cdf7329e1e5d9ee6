"""Drawing each kind of figure on a canvas."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QRectF

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.widgets.measuring.canvas import Canvas, hue_brush
from napari_colorspaces.widgets.measuring.plot_data import RING, Figure


def _frame(
    canvas: Canvas,
    x: tuple[float, float],
    y: tuple[float, float],
    axes: tuple[str, ...],
    square: bool,
) -> None:
    plot = canvas.plotItem
    plot.clear()
    for side, title in zip(("bottom", "left"), axes or ("", ""), strict=True):
        plot.setLabel(side, title, color=canvas.ink.name())
        plot.showAxis(side, bool(title))
    plot.setAspectLocked(square)
    plot.setRange(xRange=x, yRange=y, padding=0.02)


def _add_picture(canvas: Canvas, colors: Array, box: QRectF) -> None:
    canvas.addItem(pg.ImageItem(colors, axisOrder="col-major", levels=(0, 255), rect=box))


def _polar(degrees: Array | float, radius: Array | float) -> tuple[Array, Array]:
    return radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees))


def bars(canvas: Canvas, figure: Figure) -> None:
    counts, edges = figure.histogram
    _frame(canvas, edges[[0, -1]], (0, counts.max() or 1), (*figure.names, figure.counted), False)
    brush = hue_brush(figure.extras["hues"]) if figure.extras else canvas.faint(150)
    canvas.addItem(
        pg.PlotCurveItem(edges, counts, stepMode="center", fillLevel=0, brush=brush, pen=None)
    )


def circle(canvas: Canvas, figure: Figure) -> None:
    """The histogram as petals within the color circle, and the mean as a hand."""
    inner, outer = RING
    _frame(canvas, (-1.4, 1.4), (-1.3, 1.3), (), True)
    _add_picture(canvas, figure.extras["colors"], QRectF(-outer, -outer, 2 * outer, 2 * outer))
    for angle in range(0, 360, 60):
        text = pg.TextItem(f"{angle}°", canvas.ink, anchor=(0.5, 0.5))
        text.setPos(*_polar(angle, outer + 0.2))
        canvas.addItem(text)
        canvas.plot(*_polar(angle, np.array([0, inner])), pen=canvas.faint(40))
    if not np.isnan((found := figure.extras["statistics"]).mean):
        hand = _polar(found.mean, np.array([0, found.resultant_length, outer]))
        sizes, pen = [0, 8, 0], pg.mkPen(canvas.ink, width=1.5)
        canvas.plot(*hand, pen=pen, symbol="o", symbolSize=sizes, symbolBrush=canvas.ink)


def density(canvas: Canvas, figure: Figure) -> None:
    counts = figure.histogram.counts
    _frame(canvas, (0, 1), (0, 1), figure.names, False)
    shade = np.log1p(counts) / (np.log1p(counts.max()) or 1)
    colors = pg.colormap.get("viridis").map(shade.ravel()).reshape(*counts.shape, 4)
    colors[..., 3] = 255 * (counts > 0)
    _add_picture(canvas, colors, QRectF(0, 0, 1, 1))


def section(canvas: Canvas, figure: Figure) -> None:
    radius, (hues, walls) = figure.extras["radius"], figure.extras["outline"]
    _frame(canvas, (-radius, radius), (-radius, radius), figure.extras["axes"], True)
    _add_picture(canvas, figure.extras["colors"], QRectF(-radius, -radius, 2 * radius, 2 * radius))
    canvas.plot(*_polar(np.append(hues, hues[0]), np.append(walls, walls[0])), pen=canvas.ink)
    counts, edges = figure.histogram
    middles = [(e[at] + e[at + 1]) / 2 for e, at in zip(edges, np.nonzero(counts), strict=True)]
    dark = figure.extras["luminance"] < 0.45
    dots = pg.ScatterPlotItem(*_polar(*middles), size=2, pen=None, brush="w" if dark else "k")
    canvas.addItem(dots)
