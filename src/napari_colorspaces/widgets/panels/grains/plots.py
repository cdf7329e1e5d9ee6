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
from qtpy.QtWidgets import QGraphicsPolygonItem, QLabel

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.sizes.distribution import SIZES
from napari_colorspaces.core.measure.sizes.populations import Population
from napari_colorspaces.core.measure.sizes.quantiles import percentiles
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.core.units import meters_in, symbol_of
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Button, Group, ask_where, beside
from napari_colorspaces.widgets.controls.basic import choice_box
from napari_colorspaces.widgets.results.names import legend
from napari_colorspaces.widgets.results.plot import Canvas, Plot

if TYPE_CHECKING:
    from pandas import DataFrame

_COLORS = ("#3d9be9", *PHASE_COLORS)
_MOST = len(_COLORS)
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
        self.by.min_width, self.legend = 96, QLabel(wordWrap=True)
        self.put(self.legend)
        self._all: list[Population] = []
        self._size = "diameter"
        for signal in (self.kind.changed, self.by.changed, self.plot.canvas.restyled):
            signal.connect(self._draw)

    def show_populations(self, populations: list[Population], size: str) -> None:
        """Each phase, region and plane has a distribution of its own."""
        self._all, self._size = [one for one in populations if len(one.sizes)][:_MOST], size
        ways = [*self._all[0].weights] if self._all else self.by.choices
        if {*ways} != {*self.by.choices}:
            with self.by.changed.blocked():
                self.by.choices = [(f"by {name}", name) for name in sorted(map(str, ways))]
        self._draw()

    def _draw(self) -> None:
        axes, kind, by = self.plot.axes, self.kind.value, self.by.value
        axes.clear()
        axes.setAspectLocked(kind == "rose")
        self.save_button.enabled = bool(self._all)
        for side in ("left", "bottom"):
            axes.showAxis(side, bool(self._all) and kind != "rose")
        shown = [one for one in self._all if one.weights[by].any()]
        shown = shown if kind == "cumulative" else shown[:1]
        names = [self._name(one) for one in shown] if len(self._all) > 1 else []
        self.legend.setText(legend(zip(_COLORS, names, strict=False)))
        self.legend.setVisible(bool(names))
        if not shown:
            return
        first, sizes = shown[0], np.concatenate([one.sizes for one in shown])
        if kind == "rose":
            areas = first.rows["area"].to_numpy()
            self._draw_rose(rose(first.rows, areas if by != "number" else np.ones(len(areas))))
            return
        shares, edges = size_histogram(
            sizes, np.concatenate([x.weights[by] for x in shown]), first.unit
        )
        if kind == "histogram":
            bars = {"x0": edges[:-1], "x1": edges[1:], "height": shares}
            axes.addItem(pg.BarGraphItem(**bars, brush=_COLORS[0], pen=self.plot.canvas.paper))
            axes.setYRange(0, shares.max() * 1.05, padding=0)
            axes.setLabel("left", f"% by {by}")
        else:
            self._draw_curves(shown)
        axes.setXRange(edges[0], edges[-1])
        axes.setLabel("bottom", html.escape(f"{SIZES[self._size]}, {symbol_of(first.unit)}"))
        axes.getAxis("bottom").setTicks([_ticks(edges[0], edges[-1])])

    def _name(self, population: Population) -> str:
        """By what tells it from the others."""
        telling = [k for k in population.keys if len({x.keys.get(k) for x in self._all}) > 1]
        return ", ".join(f"{population.keys[key]}" for key in telling)

    def _draw_curves(self, populations: list[Population]) -> None:
        axes, percents, by = self.plot.axes, np.linspace(0, 100, 501), self.by.value
        dashed = pg.mkPen(self.plot.canvas.faint(110), style=Qt.PenStyle.DotLine)
        for one, color in zip(populations, _COLORS, strict=False):
            counts = one.weights[by] > 0
            octaves = np.log2(percentiles(one.sizes[counts], one.weights[by][counts], percents))
            for percent in (16, 50, 84) if len(populations) == 1 else ():
                at = octaves[5 * percent]
                axes.plot([octaves[0] - 1, at, at], [percent, percent, 0], pen=dashed)
            axes.plot(octaves, percents, pen=pg.mkPen(color, width=2))
        axes.setYRange(0, 107, padding=0)
        axes.setLabel("left", f"% finer, by {by}")

    def _draw_rose(self, shares: Array) -> None:
        """As the grains lie on the screen. A petal's area is its share."""
        axes, canvas, most = self.plot.axes, self.plot.canvas, shares.max() or 1
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 91))
        axes.plot(circle.real, circle.imag, pen=canvas.faint(90))
        for sector, share in enumerate(np.tile(shares, 2)):
            arc = np.exp(-1j * np.pi / _PETALS * (sector + np.linspace(-0.5, 0.5, 5)))
            corners = [0j, *(arc * math.sqrt(share / most))]
            petal = QGraphicsPolygonItem(QPolygonF([QPointF(z.real, z.imag) for z in corners]))
            petal.setBrush(QColor(_COLORS[0]))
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
        if not self._all:
            raise ValueError("There is no plot to save. Measure some objects first.")
        self.plot.save(path, str(self._all[0].rows["image"].iloc[0]))

    def _ask(self) -> None:
        with self._runner.reporting():
            if path := ask_where(self, self.kind.value, {"Picture": ".png"}):
                self.save(path)


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round sizes between two octaves."""
    steps = (1, 1.5, 2, 3, 5, 7) if high - low < 2.5 else (1, 2, 5) if high - low < 8 else (1,)
    decades = range(math.floor(low * math.log10(2)), math.ceil(high * math.log10(2)) + 1)
    sizes = [step * 10.0**decade for decade in decades for step in steps]
    return [(math.log2(size), f"{size:g}") for size in sizes]
