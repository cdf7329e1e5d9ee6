"""Numbers as people read them: with their intervals, and no more digits than they can bear."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral, Real

from napari_colorspaces.core.tables import COUNT, SHARE, Column, Layout


def _rounded(value: float, digits: int) -> str:
    """With so many significant digits."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    near = float(f"{value:.{digits}g}")
    return f"{near:,.{max(0, digits - 1 - math.floor(math.log10(abs(near))))}f}"


def _percent(share: float) -> str:
    """Whole points, but what is nearly nothing or nearly all is not rounded to it."""
    rest = 100 * (1 - share)
    if 0.001 < rest < 1:
        return f"{100 - float(_rounded(rest, 1)):g}"
    return _rounded(100 * share, 1) if abs(share) < 0.01 else f"{100 * share:.0f}"


def _bare(value: object, unit: str) -> str:
    if value is None or str(value) in ("nan", "<NA>"):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if unit == SHARE:
        return _percent(float(value))
    is_whole = isinstance(value, Integral) or (unit == COUNT and float(value).is_integer())
    return f"{float(value):,.0f}" if is_whole else _rounded(float(value), 3)


def _suffix(unit: str) -> str:
    return "%" if unit == SHARE else "" if unit in ("", COUNT) else f" {unit}"


def shown(value: object, column: Column | None = None) -> str:
    """A value with its unit. What is missing is empty."""
    unit = column.unit if column else ""
    text = _bare(value, unit)
    return text and text + _suffix(unit)


def _is_estimate(column: Column) -> bool:
    return column.unit == SHARE and not column.interval


def shown_in(row: Mapping[str, object], name: str, layout: Layout) -> str:
    """A cell with what stands behind it: "31% (27 to 35%, 100 points)", or "about 31%"."""
    column = layout.columns.get(name)
    text = shown(row.get(name), column)
    if not text or column is None:
        return text
    if _is_estimate(column):
        return f"about {text}"
    behind = []
    if column.interval and (high := shown(row.get(column.interval[1]), column)):
        behind.append(f"{_bare(row.get(column.interval[0]), column.unit)} to {high}")
    if column.checked_by and (number := _bare(row.get(column.checked_by), COUNT)):
        what = layout.columns.get(column.checked_by, Column(column.checked_by))
        behind.append(f"{number} {what.title.lower()}")
    return f"{text} ({', '.join(behind)})" if behind else text


def heading(name: str, layout: Layout) -> str:
    """A column's title. A share that nobody has checked is called what it is."""
    column = layout.columns.get(name, Column(name))
    return f"{column.title} (map's estimate)" if _is_estimate(column) else column.title
