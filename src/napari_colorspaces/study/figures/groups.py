"""Each group's images as points, with its mean and interval."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.pooling import pool_fields
from napari_colorspaces.core.declaration.parameters import nearest
from napari_colorspaces.core.measure.rows import fresh, split
from napari_colorspaces.core.rounding import heading
from napari_colorspaces.core.tables import COUNT, SHARE, Column, Layout, layout_of
from napari_colorspaces.study.figures.sheet import (
    FAINT,
    GRAY,
    Sheet,
    is_given,
    look,
    wrapped,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from pandas import DataFrame

MOST_LINES = 40
_MOST_IMAGES = 30  # that get a line each


class _Line(NamedTuple):
    """Its images, and an estimate with the ends of its interval, which may be NaN."""

    name: str
    series: str
    points: Array
    estimate: Array
    is_mean: bool = True


def numbers_in(table: DataFrame) -> list[str]:
    """Those of a table's main columns that hold numbers."""
    layout = layout_of(table)
    main = [name for name in (layout.main if layout else ()) if name in table]
    return [name for name in main if table[name].dtype.kind in "iuf" and table[name].notna().any()]


def worth_plotting(table: DataFrame) -> list[str]:
    """`numbers_in`, but a count of a few images comes after the numbers that most of them have."""
    filled = {name: table[name].count() for name in numbers_in(table)}
    return sorted(filled, key=lambda name: 2 * filled[name] <= max(filled.values()))


def called(row: dict[str, Any], layout: Layout) -> list[str]:
    """What tells a row from its image's others: its phase, region and so on."""
    words = []
    for key in layout.keys:
        if key in ("image", "group", "sample") or not is_given(value := row.get(key)):
            continue
        if key in ("label", "class") and is_given(name := row.get(layout.named_by or "")):
            value = name
        words.append(value if isinstance(value, str) else f"{key} {value}")
    return words


def _lines(table: DataFrame, column: str, layout: Layout, common: list[str]) -> Iterator[_Line]:
    keys = [key for key in dict.fromkeys(("group", *layout.keys)) if key in table]
    keys = [key for key in keys if key not in ("image", "sample")]
    pooled = pool_fields(table, column, per="group").to_dict("records")
    means = {tuple(str(row[key]) for key in keys): row for row in pooled}
    parts = [*split(table, keys)]
    ends = layout.columns.get(column, Column(column)).interval or ("", "")
    for values, rows in parts:
        mean, group = means[tuple(map(str, values.values()))], values.get("group")
        words = [word for word in called(rows.iloc[0].to_dict(), layout) if word not in common]
        points = rows[column].to_numpy(float)
        if len(parts) == 1 and len(rows) <= _MOST_IMAGES:
            own = rows.reindex(columns=[column, *filter(None, ends)]).to_numpy(float)
            for name, (value, *interval) in zip(rows["image"], own, strict=True):
                yield _Line(
                    name, "", np.array([value]), np.r_[value, interval or [np.nan] * 2], False
                )
            points = points[:0]
        has_groups = any(map(is_given, table.get("group", ())))
        words = [str(group) if is_given(group) else "no group"] * has_groups + words
        name = f"{', '.join(words) or 'Mean'} (n\xa0=\xa0{mean['samples']})"
        estimate = np.array([mean["mean"], mean["low"], mean["high"]], float)
        yield _Line(name, str(group) if has_groups else ", ".join(words), points, estimate)


def draw(sheet: Sheet, table: DataFrame, column: str | None) -> None:
    from matplotlib.lines import Line2D

    layout, table = layout_of(table) or Layout("image"), fresh(table)
    column = column or next(iter(worth_plotting(table)), None)
    if column is None or column not in table or table[column].dtype.kind not in "iuf":
        hint = nearest(column, map(str, table)) if column else " Name the column to draw."
        raise ValueError(f"The table has no numbers{f' in {column!r}' * bool(column)}.{hint}")
    if "image" not in table:
        raise ValueError("The table has no column 'image'. Give a study's table or its summary.")
    table = table[table[column].notna()]
    first, *others = [called(row, layout) for row in table.to_dict("records")] or [[]]
    common = [word for word in first if all(word in words for words in others)]
    lines = [*_lines(table, column, layout, common)]
    if not 0 < len(lines) <= MOST_LINES:
        raise ValueError(
            f"The figure would have {len(lines)} lines, and takes 1 to {MOST_LINES}. "
            "Give it the rows of some phases or regions."
        )
    unit, axes = layout.columns.get(column, Column(column)).unit, sheet.axes
    factor, series = 100 if unit == SHARE else 1, [*dict.fromkeys(one.series for one in lines)]
    for at, one in enumerate(lines):
        color, (value, low, high) = look(series.index(one.series))["color"], factor * one.estimate
        # By the golden ratio, so that neighbors in value seldom hide each other.
        jitter = (np.argsort(np.argsort(one.points)) * 0.618 + 0.5) % 1 - 0.5
        is_both = one.is_mean and len(one.points) > 0
        places = at - 0.14 * is_both + 0.3 * jitter
        axes.plot(factor * one.points, places, "o", color=color, alpha=0.8, markeredgewidth=0)
        ink, place = "black" if one.is_mean else color, at + 0.24 * is_both
        axes.plot([low, high], [place] * 2, color=ink, solid_capstyle="butt")
        axes.plot([value] * one.is_mean, [place] * one.is_mean, "D", color=ink)
    axes.set_yticks(range(len(lines)), [wrapped(one.name, sheet.width / 4) for one in lines])
    axes.set_ylim(len(lines) - 0.4, -0.6)
    if table[column].min() >= 0 and unit != "φ":
        axes.set_xlim(0, min(axes.get_xlim()[1], 102) if unit == SHARE else None)
    shown = {SHARE: "%", COUNT: ""}.get(unit, unit)
    title = layout.columns.get(column, Column(column)).title
    remarks = "; ".join(filter(None, [shown, heading(column, layout)[len(title) :].strip(" ()")]))
    title = ": ".join([*common, title]) + f" ({remarks})" * bool(remarks)
    axes.set_xlabel(wrapped(title, 0.55 * sheet.width))
    axes.grid(axis="x", color=FAINT, linewidth=0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right"]].set_visible(False)
    is_sampled = any(map(is_given, table.get("sample", ())))
    of = "samples" if is_sampled else "images"
    legend: dict[str, Artist] = {
        "image": Line2D([], [], color=GRAY, marker="o", linestyle="none", markeredgewidth=0),
        f"mean of n {of}, 95% interval": Line2D([], [], color="black", marker="D"),
    }
    step = 4.5 if not lines[0].is_mean else 11
    sheet.finish(14 + max(step * len(lines), 16), legend)
