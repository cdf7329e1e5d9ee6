"""Cumulative curves of sizes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.rows import fresh, image_keys
from napari_colorspaces.core.measure.sizes.classes import WENTWORTH
from napari_colorspaces.core.measure.sizes.distribution import SIZES
from napari_colorspaces.core.measure.sizes.populations import populations
from napari_colorspaces.core.measure.sizes.quantiles import PERCENTS, percentiles
from napari_colorspaces.core.units import meters_in, symbol_of
from napari_colorspaces.study.figures.sheet import (
    FAINT,
    GRAY,
    SMALL,
    Sheet,
    by_sample,
    is_given,
    look,
    printable,
    series_names,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from pandas import DataFrame

_STEPS = np.linspace(0, 100, 401)


class _Curve(NamedTuple):
    keys: dict[str, object]
    sizes: Array
    percents: Array
    unit: str
    are_grains: bool


def _of_objects(table: DataFrame, by: str, **options: Any) -> Iterator[_Curve]:
    if options["per"] is None:
        table, options["per"] = by_sample(table)
    for one in populations(table, **options):
        if by not in one.weights:
            raise ValueError("The table has no grid points. Measure with grid, its spacing.")
        if (kept := one.weights[by] > 0).any():
            sizes = percentiles(one.sizes[kept], one.weights[by][kept], _STEPS)
            yield _Curve(one.keys, sizes, _STEPS, one.unit, one.are_grains)


def _of_percentiles(table: DataFrame, by: str) -> Iterator[_Curve]:
    keys = [name for name in image_keys(table) if name != "by"]
    keys = [name for name in keys if name != "sample" or "image" not in keys]
    for row in table.dropna(subset="D50").to_dict("records"):
        if row.get("by", "area") == by:
            sizes = np.array([row[f"D{percent}"] for percent in PERCENTS])
            called, are_grains = {key: row[key] for key in keys}, is_given(row.get("size_class"))
            yield _Curve(called, sizes, np.array(PERCENTS), row["length_unit"], are_grains)


def _round_sizes(low: float, high: float, most: float) -> list[float]:
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in (range(1, 10), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,)):
        sizes = [s * 10.0**d for d in decades for s in steps if low <= s * 10.0**d <= high]
        if min(np.diff(np.log(sizes)), default=math.inf) * most >= math.log(high / low):
            break
    return sizes


def _name_classes(sheet: Sheet, low: float, high: float) -> None:
    """Wentworth's, each at the top of its band if it has the room."""
    limits = np.clip([*WENTWORTH.values(), math.inf], low, high)
    for name, (start, stop) in zip(WENTWORTH, pairwise(limits), strict=True):
        if low < start < high:
            sheet.axes.axvline(start, color=FAINT, linewidth=0.5, zorder=0)
        room = (sheet.width - 14) * math.log(stop / start) / math.log(high / low)
        text = name.replace("very ", "v. ").replace(" sand", "\nsand")
        if room > 1.25 * max(map(len, text.split("\n"))):
            middle = math.sqrt(start * stop)
            sheet.axes.text(
                middle, 108, text, size=SMALL - 0.5, color=GRAY, ha="center", va="center"
            )


def draw(sheet: Sheet, table: DataFrame, by: str, **options: Any) -> None:
    table, title = fresh(table), SIZES[options["size"]]
    title = title if "axis" in title else title[0].upper() + title[1:]
    if "width" in table or "mean_width" in table:
        title, options = "Pore width", options | {"size": "width", "kind": "pores"}
    elif "D50" in table:
        title = "Size"
    found = _of_percentiles(table, by) if "D50" in table else _of_objects(table, by, **options)
    if not (curves := [*found]):
        raise ValueError(f"The table has no sizes by {by} to draw.")
    units = {one.unit for one in curves}
    has_scale = not math.isnan(sum(map(meters_in, units)))
    if len(units) > 1 and not has_scale:
        raise ValueError(
            f"The table mixes sizes in {' and '.join(sorted(units))}, which cannot share an axis. "
            "Give every image its pixel size."
        )
    axes, legend = sheet.axes, dict[str, "Artist"]()
    names, ends = series_names([one.keys for one in curves]), []
    for one, name in zip(curves, names, strict=True):
        sizes = one.sizes * (1000 * meters_in(one.unit) if has_scale else 1)
        style = look([*dict.fromkeys(names)].index(name))
        marked = np.isin(one.percents, (5, 16, 50, 84, 95)).tolist()
        (legend[name],) = axes.plot(sizes, one.percents, markevery=marked, markersize=3, **style)
        ends += [np.interp(0.5, one.percents, sizes), sizes[-1]]
    low = 2.0 ** (math.floor(2 * math.log2(min(ends)) - 0.1) / 2)
    high = 2.0 ** (math.ceil(2 * math.log2(max(ends)) + 0.1) / 2)
    has_classes = has_scale and all(one.are_grains for one in curves)
    axes.set(xscale="log", xlim=(low, high), ylim=(0, 115 if has_classes else 102))
    ticks = _round_sizes(low, high, sheet.width / 9)
    axes.set_xticks(ticks, [f"{size:g}" for size in ticks])
    axes.tick_params(which="minor", labelbottom=False)
    axes.set_yticks(range(0, 101, 25))
    axes.grid(axis="y", color=FAINT, linewidth=0.5)
    axes.set_xlabel(printable(f"{title} ({'mm' if has_scale else symbol_of(*units)})"))
    axes.set_ylabel(f"Percent finer, by {by}")
    if has_scale:
        step = 0.5 if high / low < 8 else math.ceil(math.log2(high / low) / 12)
        phis = step * np.arange(math.ceil(-math.log2(high) / step), -math.log2(low) / step + 1e-9)
        top = axes.secondary_xaxis("top")
        top.set_xticks(2.0**-phis, [f"{phi + 0:g}".replace("-", "−") for phi in phis])
        top.tick_params(which="minor", top=False, labeltop=False)
        top.set_xlabel("φ")
    if has_classes:
        _name_classes(sheet, low, high)
    sheet.finish(min(0.8 * sheet.width, 40 + 0.35 * sheet.width), legend)
