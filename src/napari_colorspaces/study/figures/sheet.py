"""What all figures share: the type, the colors, and a legend under the axes."""

from __future__ import annotations

import textwrap
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from pandas import DataFrame

BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, YELLOW, BLACK = "#e69f00", "#56b4e9", "#f0e442", "#000000"
"""Okabe and Ito's colors."""
GRAY, FAINT = "#5a5a5a", "#d9d9d9"
SMALL = 6.5  # points

_SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
_MARKERS = "osD^vP"
_DASHES = ("-", "--", "-.", ":")
_MOST_NAMED = 14
_FALLBACKS = ("DejaVu Sans", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_STYLE = {
    "font.size": 8,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "text.parse_math": False,  # a name may hold dollar signs
    "svg.fonttype": "none",
    "svg.hashsalt": "colorspaces",
    "pdf.fonttype": 42,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
}
_drawing = threading.Lock()


@contextmanager
def styled() -> Iterator[None]:
    """matplotlib reads how to write fonts only from its global settings, so we borrow them."""
    from matplotlib import font_manager, style

    with _drawing:
        installed = font_manager.get_font_names()
        family = ["sans-serif", *(name for name in _FALLBACKS if name in installed)]
        with style.context(["default", _STYLE | {"font.family": family}]):
            yield


def printable(text: object) -> str:
    """With control characters spelled out, since XML cannot hold them."""
    return "".join(c if c.isprintable() or c in "\n\xa0" else ascii(c)[1:-1] for c in str(text))


def wrapped(text: object, characters: float) -> str:
    return textwrap.fill(printable(text), int(characters), max_lines=3, placeholder="…")


def look(index: int) -> dict[str, Any]:
    """A series differs in its marker too, and beyond the colors in its dashes."""
    turn, color = divmod(index, len(_SERIES))
    marker, dashes = _MARKERS[index % len(_MARKERS)], _DASHES[turn % len(_DASHES)]
    return {"color": _SERIES[color], "marker": marker, "linestyle": dashes}


def is_given(value: object) -> bool:
    return str(value) not in ("", "None", "nan", "<NA>")


def by_sample(table: DataFrame) -> tuple[DataFrame, list[str] | None]:
    """A study's table in which an image with no sample is its own, and the columns to pool by."""
    if not {"image", "sample"} <= {*table}:
        return table, None
    is_named = table["sample"].notna() & (table["sample"] != "")
    named = table["sample"].astype(object).where(is_named, table["image"])
    return table.assign(sample=named), ["sample", *{"group"} & {*table}]


def series_names(series: Sequence[Mapping[str, object]]) -> list[str]:
    """What the legend calls each series, by its keys. Too many to name go by their groups."""

    def named(ignored: set[str]) -> list[str]:
        varied = [key for key in series[0] if len({str(one[key]) for one in series}) > 1]
        shown = [k for k in series[0] if k in (*varied, "image", "sample") and k not in ignored]
        shown.sort(key=lambda key: key == "group")
        parts = (
            [f"{key} {one[key]}" if "plane" in key else one[key] for key in shown] for one in series
        )
        return [", ".join(dict.fromkeys(map(str, filter(is_given, each)))) for each in parts]

    each = (
        {"file", "image"} if "sample" in series[0] else {"file"} if "image" in series[0] else set()
    )
    for ignored in (each, {"file", "image", "scene", "sample"}, {*series[0]} - {"group"}):
        if len({*(names := named(ignored))}) <= _MOST_NAMED:
            return names
    return [""] * len(series)


class Sheet:
    """A figure of a given width in millimeters, which grows as tall as it needs to."""

    def __init__(self, width: float, dpi: int) -> None:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        self.width, self.dpi = width, dpi
        self.figure = Figure((width / 25.4, 1), dpi)
        FigureCanvasAgg(self.figure)
        self.axes: Axes = self.figure.add_subplot()

    def finish(self, height: float, legend: Mapping[str, Artist], *, bare: bool = False) -> None:
        """Give the axes and their labels this height, and put the legend under them.

        `bare` axes have no labels, and reach the figure's edges.
        """
        under = self._legend({name: handle for name, handle in legend.items() if name})
        self.figure.set_figheight((height + under) / 25.4)
        bottom = under / (height + under)
        if bare:
            self.axes.set_axis_off()
            self.axes.set_position((0, bottom, 1, 1 - bottom))
        else:
            self.figure.set_layout_engine("constrained", rect=(0, bottom, 1, 1 - bottom))
            self.figure.draw_without_rendering()
            self.figure.set_layout_engine("none")

    def _legend(self, entries: Mapping[str, Artist]) -> float:
        """In as few rows as fit. Gives its height."""
        for columns in range(min(len(entries), int(self.width / 18)), 0, -1):
            legend = self.figure.legend(
                [*entries.values()], ["x"] * len(entries), loc="lower center", ncols=columns
            )
            # Afterward, since matplotlib drops an entry that begins with an underscore.
            for text, name in zip(legend.get_texts(), entries, strict=True):
                text.set_text(wrapped(name, 0.6 * self.width))
            width, height = (dots * 25.4 / self.dpi for dots in legend.get_window_extent().size)
            if width <= self.width or columns == 1:
                return float(height) + 2
            legend.remove()
        return 0
