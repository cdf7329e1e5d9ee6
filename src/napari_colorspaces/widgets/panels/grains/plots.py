"""The histogram and cumulative curve of grain sizes, and the rose of their orientations."""

from __future__ import annotations

import html
import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPolygonF
from qtpy.QtWidgets import QGraphicsPolygonItem

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.sizes import percentiles
from napari_colorspaces.core.measure.units import meters_in, symbol_of
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Group, ask_where, beside
from napari_colorspaces.widgets.controls.basic import choice_box
from napari_colorspaces.widgets.controls.plot import Canvas, Plot

if TYPE_CHECKING:
    from pandas import DataFrame

_COLOR = "#3d9be9"
_PETALS = 12  # in half a turn
_ELONGATED = 1.1  # the aspect ratio below which an orientation says little


def size_histogram(sizes: Array, weights: Array, unit: str) -> tuple[Array, Array]:
    """Percentages, and their bins' edges in octaves: on quarters or halves of φ, if known."""
    millimeter = -math.log2(1000 * meters_in(unit)) if meters_in(unit) > 0 else 0
    octaves = np.log2(sizes) - millimeter
    step = 0.25 if np.ptp(octaves) < 6 else 0.5
    places = np.floor(octaves / step).astype(int)
    shares = np.bincount(places - places.min(), weights) * 100 / weights.sum()
    return shares, (places.min() + np.arange(len(shares) + 1)) * step + millimeter


def rose(grains: DataFrame, weights: Array) -> Array:
    """The percentage of the elongated grains in each sector; the first is centered on 0°."""
    kept = (grains["aspect_ratio"] >= _ELONGATED).to_numpy()
    sectors = np.rint(grains["orientation"].to_numpy()[kept] * _PETALS / 180).astype(int) % _PETALS
    return np.bincount(sectors, weights[kept], _PETALS) * 100 / (weights[kept].sum() or 1)


class SizePlots(Group):
    def __init__(self, panel: Panel) -> None:
        kinds = ("cumulative", "histogram", "rose")
        self.kind = choice_box([(kind.capitalize(), kind) for kind in kinds])
        self.by = choice_box([(f"by {name}", name) for name in ("area", "number")])
        self.plot, self._runner = Plot(Canvas(panel, 150, 260)), panel.runner
        self.save_button = Button("Save…", "Save the plot as a picture.", self._ask)
        super().__init__(beside(self.kind, self.by, self.save_button, stretch=0), self.plot)
        self.by.min_width = 96
        self._grains: DataFrame | None = None
        self._size = "diameter"
        for signal in (self.kind.changed, self.by.changed, self.plot.canvas.restyled):
            signal.connect(self._draw)

    def show_grains(self, grains: DataFrame | None, size: str) -> None:
        self._grains, self._size = grains if grains is not None and len(grains) else None, size
        self._draw()

    def _draw(self) -> None:
        axes, is_rose = self.plot.axes, self.kind.value == "rose"
        axes.clear()
        axes.setAspectLocked(is_rose)
        self.save_button.enabled = (grains := self._grains) is not None
        for side in ("left", "bottom"):
            axes.showAxis(side, grains is not None and not is_rose)
        if grains is None:
            return
        weights = grains["area"].to_numpy() if self.by.value == "area" else np.ones(len(grains))
        if is_rose:
            self._draw_rose(rose(grains, weights))
            return
        sizes, unit = grains[self._size].to_numpy(), grains["length_unit"].iloc[0]
        shares, edges = size_histogram(sizes, weights, unit)
        if self.kind.value == "histogram":
            bars = {"x0": edges[:-1], "x1": edges[1:], "height": shares}
            axes.addItem(pg.BarGraphItem(**bars, brush=_COLOR, pen=self.plot.canvas.paper))
            axes.setYRange(0, shares.max() * 1.05, padding=0)
            axes.setLabel("left", f"% by {self.by.value}")
        else:
            self._draw_curve(sizes, weights)
        axes.setXRange(edges[0], edges[-1])
        axes.setLabel("bottom", html.escape(f"{self._size.replace('_', ' ')}, {symbol_of(unit)}"))
        axes.getAxis("bottom").setTicks([_ticks(edges[0], edges[-1])])

    def _draw_curve(self, sizes: Array, weights: Array) -> None:
        axes, percents = self.plot.axes, np.linspace(0, 100, 501)
        octaves = np.log2(percentiles(sizes, weights, percents))
        dashed = pg.mkPen(self.plot.canvas.faint(110), style=Qt.PenStyle.DotLine)
        for percent in (10, 50, 90):
            at = octaves[5 * percent]
            axes.plot([octaves[0] - 1, at, at], [percent, percent, 0], pen=dashed)
        axes.plot(octaves, percents, pen=pg.mkPen(_COLOR, width=2))
        axes.setYRange(0, 107, padding=0)
        axes.setLabel("left", f"% finer, by {self.by.value}")

    def _draw_rose(self, shares: Array) -> None:
        """As the grains lie on the screen. A petal's area is its share."""
        axes, canvas, most = self.plot.axes, self.plot.canvas, shares.max() or 1
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 91))
        axes.plot(circle.real, circle.imag, pen=canvas.faint(90))
        for sector, share in enumerate(np.tile(shares, 2)):
            arc = np.exp(-1j * np.pi / _PETALS * (sector + np.linspace(-0.5, 0.5, 5)))
            corners = [0j, *(arc * math.sqrt(share / most))]
            petal = QGraphicsPolygonItem(QPolygonF([QPointF(z.real, z.imag) for z in corners]))
            petal.setBrush(QColor(_COLOR))
            petal.setPen(pg.mkPen(canvas.paper))
            axes.addItem(petal)
        for text, place, anchor in (
            ("0°", (1, 0), (0, 0.5)),
            ("45°", (0.71, -0.71), (0, 0.2)),
            ("135°", (-0.71, -0.71), (1, 0.2)),
            (f"{most:.0f}%", (0.71, 0.71), (0, 0.8)),
        ):
            axes.addItem(label := pg.TextItem(text, canvas.ink, anchor=anchor))
            label.setPos(*place)
        axes.setRange(xRange=(-1, 1), yRange=(-1, 1), padding=0.03)

    def save(self, path: Path) -> None:
        """Write the plot as a picture, under its image's name."""
        if (grains := self._grains) is None:
            raise ValueError("There is no plot to save. Measure some objects first.")
        self.plot.save(path, f"{grains['image'].iloc[0]}: {len(grains):,} grains")

    def _ask(self) -> None:
        if (grains := self._grains) is not None:
            with self._runner.reporting():
                name = f"{grains['image'].iloc[0]} {self.kind.value}"
                if path := ask_where(self, name, {"Picture": ".png"}):
                    self.save(path)


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round sizes between two octaves."""
    steps = (1, 1.5, 2, 3, 5, 7) if high - low < 2.5 else (1, 2, 5) if high - low < 8 else (1,)
    decades = range(math.floor(low * math.log10(2)), math.ceil(high * math.log10(2)) + 1)
    sizes = [step * 10.0**decade for decade in decades for step in steps]
    return [(math.log2(size), f"{size:g}") for size in sizes]
