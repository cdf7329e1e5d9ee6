"""The plots of a layer's colors. Each counts in a worker thread, and gives the way to draw it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from qtpy.QtCore import QRectF

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.statistics import Histogram, histogram, hue_statistics
from napari_colorspaces.core.select.components import axis_of, brightness_axis
from napari_colorspaces.core.select.hues import HueStatistics
from napari_colorspaces.core.select.pixels import EMPTY
from napari_colorspaces.core.select.ranges import select
from napari_colorspaces.core.spaces.conversion import convert
from napari_colorspaces.core.spaces.families.locus import LOCUS, WAVELENGTHS
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.widgets.results.histograms import Plane, hue_brush, hue_colors, pure_colors
from napari_colorspaces.widgets.results.plot import Canvas

if TYPE_CHECKING:
    from pandas import DataFrame

Span = Sequence[float]

_SLAB = 0.02  # luminances this near to a cross-section's count as in it
_SIDE = 600  # pixels of the pictures that plots lie on
_RING = (1.04, 1.14)  # the radii of the color circle, within which the highest count reaches 1
_NAMED_WAVELENGTHS = (460, 480, 490, 500, 520, 540, 560, 580, 600, 620)


@dataclass(frozen=True)
class ColorPlot:
    """A histogram of the components `names`."""

    histogram: Histogram
    names: tuple[str, ...]
    draw: Callable[[Canvas], None]
    note: str = ""
    counted: str = "pixels"

    def table(self) -> DataFrame:
        """A row for each bin, or for two components each that is not empty."""
        import pandas as pd

        counts, edges = self.histogram
        places = np.nonzero(counts) if counts.ndim == 2 else (np.arange(len(counts)),)
        columns: dict[str, Array] = {}
        for name, cuts, at in zip(
            self.names, edges if counts.ndim == 2 else [edges], places, strict=True
        ):
            columns |= {f"{name} from": cuts[at], f"{name} to": cuts[at + 1]}
        return pd.DataFrame(columns | {self.counted: counts[places]})


def frame(
    canvas: Canvas, x: Span, y: Span, axes: Sequence[str] = ("", ""), *, square: bool = False
) -> None:
    """Clear a canvas for a new plot. An axis with no title is left out."""
    plot = canvas.plotItem
    plot.clear()
    for side, title in zip(("bottom", "left"), axes, strict=True):
        plot.setLabel(side, title, color=canvas.ink.name())
        plot.showAxis(side, bool(title))
    plot.setAspectLocked(square)
    plot.setRange(xRange=x, yRange=y, padding=0.02)


def write(canvas: Canvas, text: str, at: ArrayLike, anchor: Span = (0.5, 0.5)) -> None:
    item = pg.TextItem(text, canvas.ink, anchor=anchor)
    item.setPos(*np.asarray(at, float))
    canvas.addItem(item)


def _lay(canvas: Canvas, colors: Array, low: float, high: float) -> None:
    box = QRectF(low, low, high - low, high - low)
    canvas.addItem(pg.ImageItem(colors, axisOrder="col-major", levels=(0, 255), rect=box))


def _polar(degrees: Array | float, radius: Array | float) -> tuple[Array, Array]:
    return radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees))


def _grid(low: float, high: float) -> tuple[Array, ...]:
    """x and y of each pixel of a picture that `_lay` takes."""
    middles = low + (np.arange(_SIDE, dtype=np.float32) + 0.5) * (high - low) / _SIDE
    return tuple(np.meshgrid(middles, middles, indexing="ij"))


def _turned(x: Array, y: Array) -> tuple[Array, Array]:
    return np.degrees(np.arctan2(y, x)) % 360, np.hypot(x, y)


def _if_empty(found: Histogram, plane: Plane) -> str:
    if found.counts.any():
        return ""
    is_blank = plane.mask is not None and not plane.mask.any()
    return EMPTY if is_blank else "No pixel has any weight in this plot."


def describe_hues(weighted: HueStatistics, plain: HueStatistics) -> str:
    if np.isnan(weighted.resultant_length):
        return str(weighted.note)
    return "\n".join(
        f"{title}: {found.note}"
        if found.note
        else f"{title}: {found.mean:.2f}°, resultant length {found.resultant_length:.4f}"
        for title, found in (("Weighted", weighted), ("Plain", plain))
    )


def hue_circle(plane: Plane) -> ColorPlot:
    """The histogram as petals within the color circle, and the mean as a hand."""
    weighted, plain = (
        hue_statistics(plane.picture, weighted=w, mask=plane.mask) for w in (True, False)
    )
    found, (inner, outer) = histogram(plane.picture, mask=plane.mask), _RING
    reach = np.sqrt(found.counts / (found.counts.max() or 1))  # so a petal's area is its count
    hues, radius = _turned(*_grid(-outer, outer))
    degree = hues.astype(int) % 360
    depth = np.maximum(reach[degree] - radius, np.minimum(radius - inner, outer - radius))
    alpha = (255 * np.clip(depth * _SIDE / 4, 0, 1)).astype(np.uint8)
    colors = np.dstack([hue_colors("ihls")[degree], alpha])

    def draw(canvas: Canvas) -> None:
        frame(canvas, (-1.4, 1.4), (-1.3, 1.3), square=True)
        _lay(canvas, colors, -outer, outer)
        for angle in range(0, 360, 60):
            write(canvas, f"{angle}°", _polar(angle, outer + 0.2))
            canvas.plot(*_polar(angle, np.array([0, inner])), pen=canvas.faint(40))
        if not np.isnan(weighted.mean):
            hand = _polar(weighted.mean, np.array([0, weighted.resultant_length, outer]))
            pen = pg.mkPen(canvas.ink, width=1.5)
            canvas.plot(*hand, pen=pen, symbol="o", symbolSize=[0, 8, 0], symbolBrush=canvas.ink)

    return ColorPlot(found, ("hue",), draw, describe_hues(weighted, plain), "sum of S")


def component(plane: Plane, space: str, name: str, weighted: bool = False) -> ColorPlot:
    found = histogram(plane.picture, name, space=space, weighted=weighted, mask=plane.mask)
    hues = hue_colors(space) if name == "hue" else None
    counted = "sum of 1 − S" if weighted else "pixels"

    def draw(canvas: Canvas) -> None:
        counts, edges = found
        frame(canvas, edges[[0, -1]], (0, counts.max() or 1), (name, counted))
        brush = canvas.faint(150) if hues is None else hue_brush(hues)
        canvas.addItem(
            pg.PlotCurveItem(edges, counts, stepMode="center", fillLevel=0, brush=brush, pen=None)
        )

    return ColorPlot(found, (name,), draw, _if_empty(found, plane), counted)


def brightness(plane: Plane) -> ColorPlot:
    return component(plane, "ihls", "luminance", weighted=True)


def _shades(counts: Array) -> Array:
    return np.asarray(np.log1p(counts) / (np.log1p(counts.max()) or 1))


def luminance_against_saturation(plane: Plane) -> ColorPlot:
    names = ("saturation", "luminance")
    found = histogram(plane.picture, names[0], against=names[1], mask=plane.mask)

    def draw(canvas: Canvas) -> None:
        counts = found.counts
        colors = pg.colormap.get("viridis").map(_shades(counts).ravel()).reshape(*counts.shape, 4)
        colors[..., 3] = 255 * (counts > 0)
        frame(canvas, (0, 1), (0, 1), names)
        _lay(canvas, colors, 0, 1)

    return ColorPlot(found, names, draw, _if_empty(found, plane))


def chromaticity(plane: Plane) -> ColorPlot:
    """The pixels on CIE 1931's diagram, within the spectral locus and sRGB's triangle."""
    found = histogram(plane.picture, "x", against="y", space="xyy", mask=plane.mask)
    *primaries, white = convert(np.vstack([np.eye(3), np.ones(3)]), "xyy")[:, :2]
    outline = np.vstack([LOCUS, np.linspace(LOCUS[-1], LOCUS[0], 200)])  # closed by the purples
    x, y = _grid(0, 0.85)
    angle, radius = _turned(x - white[0], y - white[1])
    inside = radius <= np.interp(angle, *_turned(*(outline - white).T), period=360)
    # Dim, since any chromaticity within sRGB's triangle can be shown at 7% of white.
    dim = convert(np.dstack([x, y, np.full_like(x, 0.07)]), "rgb", source="xyy", gamut="channel")
    colors = np.dstack([dim / np.maximum(dim.max(axis=-1, keepdims=True), 1e-6), inside])
    ink = np.zeros((*found.counts.shape, 4))
    ink[..., 3] = (0.3 + 0.7 * _shades(found.counts)) * (found.counts > 0)

    def draw(canvas: Canvas) -> None:
        frame(canvas, (-0.08, 0.78), (0, 0.88), ("x", "y"), square=True)
        _lay(canvas, np.rint(255 * colors).astype(np.uint8), 0, 0.85)
        canvas.plot(*outline.T, pen=canvas.ink)
        canvas.plot(*np.transpose([*primaries, primaries[0]]), pen="#505050")
        _lay(canvas, np.rint(255 * ink).astype(np.uint8), *found.edges[0][[0, -1]])
        for wavelength in _NAMED_WAVELENGTHS:
            at = LOCUS[np.searchsorted(WAVELENGTHS, wavelength)]
            away = (at - white) / np.hypot(*(at - white))
            write(canvas, str(wavelength), at, 0.5 + away * (-0.6, 0.5))

    note = "Black: the pixels. The triangle holds sRGB's colors; the rim's numbers are in nm."
    return ColorPlot(found, ("x", "y"), draw, _if_empty(found, plane) or note)


def gamut_outline(space: str, luminance: float) -> tuple[Array, Array]:
    """The hues and saturations of the RGB cube's faces at a luminance, in a polar space."""
    ring = pure_colors()
    offsets = ring - convert(ring, space)[:, brightness_axis(space), None]
    room = np.where(offsets > 0, 1 - luminance, luminance) / np.maximum(abs(offsets), 1e-9)
    faces = convert(luminance + room.min(axis=1, keepdims=True) * offsets, space)
    return faces[:, axis_of("hue", space)], faces[:, axis_of("saturation", space)]


def gamut_section(plane: Plane, space: str, luminance: float) -> ColorPlot:
    near = select(plane.picture, space=space, luminance=(luminance - _SLAB, luminance + _SLAB))
    if plane.mask is not None:
        near &= plane.mask != 0
    found = histogram(plane.picture, "hue", against="saturation", space=space, bins=120, mask=near)
    radius = SPACES[space].ranges[axis_of("saturation", space)][1]
    hues, faces = gamut_outline(space, luminance)
    grid = dict(zip(("hue", "saturation"), _turned(*_grid(-radius, radius)), strict=True))
    grid["luminance"] = np.full_like(grid["hue"], luminance)
    colors = convert(np.dstack([grid[c] for c in SPACES[space].components]), "rgb", source=space)
    inside = grid["saturation"] <= np.interp(grid["hue"], hues, faces, period=360)
    colors = np.rint(255 * np.dstack([np.nan_to_num(colors), inside])).astype(np.uint8)

    def draw(canvas: Canvas) -> None:
        axes = ("I", "Q") if space == "yiq-polar" else ("S cos H", "S sin H")
        frame(canvas, (-radius, radius), (-radius, radius), axes, square=True)
        _lay(canvas, colors, -radius, radius)
        canvas.plot(*_polar(np.append(hues, hues[0]), np.append(faces, faces[0])), pen=canvas.ink)
        bins = zip(found.edges, np.nonzero(found.counts), strict=True)
        dots = _polar(*((edges[at] + edges[at + 1]) / 2 for edges, at in bins))
        brush = "w" if luminance < 0.45 else "k"
        canvas.addItem(pg.ScatterPlotItem(*dots, size=2, pen=None, brush=brush))

    note = f"Dots: {int(found.counts.sum()):,} pixels of luminance {luminance:.2f} ± {_SLAB}."
    return ColorPlot(found, ("hue", "saturation"), draw, note)
