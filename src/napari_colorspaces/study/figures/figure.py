"""A figure that is drawn when it is saved, so that its text has one size at any width."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_colorspaces.core.declaration.parameters import Choice, Number
from napari_colorspaces.core.measure.sizes.distribution import size_distribution
from napari_colorspaces.io.atomic import replacing
from napari_colorspaces.study.figures import curves, groups, overlay, triangle
from napari_colorspaces.study.figures.sheet import Sheet, styled

if TYPE_CHECKING:
    import matplotlib.figure
    from pandas import DataFrame

    from napari_colorspaces.core.regions import Regions

FORMATS = {"SVG": ".svg", "PDF": ".pdf", "PNG": ".png"}
WIDTH = Number("The figure's width. A journal's column has about 85.", 50, 500, unit="mm")
DPI = Number("Of a PNG, and of the image in an SVG or PDF.", 50, 1200, integer=True)
_BY = Choice("What the percentages are of.", ("area", "number", "grid"))
# Without a date, the same figure is the same file.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Figure:
    """A figure for a paper: make it with `overlay`, `sizes`, `triangle` or `groups`, and save it.

    Text stays text in an SVG or PDF, at 8 points whatever the width. The colors are Okabe and
    Ito's, which color-blind readers can tell apart.

    Examples
    --------
    >>> figure = cs.Figure.overlay(np.zeros((40, 80, 3), np.uint8))
    >>> (figure.draw(width=127).get_size_inches() * 25.4).round(1).tolist()
    [127.0, 63.5]
    """

    def __init__(self, draw: Callable[[Sheet], None]) -> None:
        self._draw = draw

    @classmethod
    def overlay(
        cls,
        image: Any,
        labels: Any = None,
        *,
        names: Sequence[str] | Mapping[int, str] | None = None,
        classes: Mapping[int, str] | None = None,
        colors: Mapping[str, str] | None = None,
        regions: Regions | None = None,
        tissue: Any = None,
    ) -> Figure:
        """An image with its labels, a legend and a scale bar. Of a stack, the first plane.

        The labels are phases with their `names`, a mask, or numbered objects, which `classes` may
        give a class by their numbers. `colors` are by the legend's names. `regions` and the edge
        of the mask `tissue` are outlined. The bar is in pixels unless the image is a `Picture`
        with a pixel size.
        """
        marks = overlay.Marks(labels, names, classes, colors or {}, regions, tissue)
        return cls(partial(overlay.draw, image=image, marks=marks))

    @classmethod
    def sizes(cls, table: DataFrame, *, by: str = "area", **options: Any) -> Figure:
        """Cumulative curves in mm and φ: one for each sample, or else for each image.

        The table has a row for each grain, and `options` are `size_distribution`'s; or it is one
        that `pore_widths` or `size_distribution` made. `by` is "area", "number" or "grid".
        """
        values = size_distribution.check(options)
        chosen = {name: values[name] for name in size_distribution.parameters}
        return cls(partial(curves.draw, table=_table(table), by=_BY.check("by", by), **chosen))

    @classmethod
    def triangle(cls, table: DataFrame) -> Figure:
        """The samples of a table that `qfl` made, on its fields.

        A sample's outline holds the 95% intervals of Q, F and L: from the spread among its images,
        or from the points counted if it has one image.
        """
        return cls(partial(triangle.draw, table=_table(table)))

    @classmethod
    def groups(cls, table: DataFrame, column: str | None = None) -> Figure:
        """Each group's images as points, with the mean of its samples and its 95% interval.

        The table is a study's, and `column` by default its first main one. With no groups, each
        image has a line of its own.
        """
        return cls(partial(groups.draw, table=_table(table), column=column))

    def draw(self, width: float = 85, dpi: int = 300) -> matplotlib.figure.Figure:
        """As a matplotlib figure `width` millimeters wide, which pyplot does not know of."""
        with styled():
            return self._drawn(width, dpi)

    def _drawn(self, width: float, dpi: int) -> matplotlib.figure.Figure:
        self._draw(sheet := Sheet(WIDTH.check("width", width), DPI.check("dpi", dpi)))
        return sheet.figure

    def encode(self, format: str, width: float = 85, dpi: int = 300) -> bytes:
        """What a file of this format would hold: "svg", "pdf", "png" or "jpeg"."""
        with styled():
            stream = io.BytesIO()
            options: dict[str, Any] = {"metadata": _UNDATED.get(format)}
            options |= {"pil_kwargs": {"quality": 85, "subsampling": 0}} if format == "jpeg" else {}
            self._drawn(width, dpi).savefig(stream, format=format, **options)
            return stream.getvalue()

    def save(self, path: str | os.PathLike[str], width: float = 85, dpi: int = 300) -> Path:
        """Write an SVG, PDF or PNG file that is `width` millimeters wide."""
        path = Path(path).expanduser()
        if (suffix := path.suffix.lower()) not in FORMATS.values():
            raise ValueError(f"Cannot save a figure as {path.name!r}. Use .svg, .pdf or .png.")
        content = self.encode(suffix[1:], width, dpi)
        with replacing(path, folder=False) as (draft, _):
            draft.write_bytes(content)
        return path

    def _repr_png_(self) -> bytes:
        return self.encode("png", 120, 130)


def _table(table: DataFrame) -> DataFrame:
    if not hasattr(table, "columns"):
        raise TypeError(f"The figure needs a pandas table, not {type(table).__name__}.")
    return table
