"""The triangle of quartz, feldspar and lithics."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.pooling import pool_fields
from napari_colorspaces.core.measure.qfl import CORNERS, FIELDS, Fields
from napari_colorspaces.core.measure.rows import fresh, image_keys, split
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.study.figures.sheet import (
    GRAY,
    SMALL,
    Sheet,
    by_sample,
    look,
    series_names,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from pandas import DataFrame

TIPS = np.array([(0.5, math.sqrt(0.75)), (0, 0), (1, 0)])
"""Where Q, F and L are drawn."""
_MARGIN = 8  # mm around the triangle, for its ticks
_LETTER = 1.1  # mm, of a field's name


def _samples(table: DataFrame) -> Iterator[tuple[dict[str, object], Array]]:
    """Each one's keys, and the mean, low and high end of Q, F and L."""
    table, per = by_sample(table)
    for keys, rows in split(table, image_keys(table, per and [*per, *plane_columns(table)])):
        if len(rows) > 1 and per:
            pooled = (pool_fields(rows, name, per="sample").iloc[0] for name in CORNERS)
            yield keys, np.array([one[["mean", "low", "high"]] for one in pooled], float).T
        else:
            ends = ([name + end for name in CORNERS] for end in ("", "_low", "_high"))
            yield keys, np.array([rows.reindex(columns=names).iloc[0] for names in ends], float)


def interval_outline(low: Array, high: Array) -> Array:
    """The corners of all compositions whose three shares lie within their intervals."""
    low, high = low.clip(0, 1), high.clip(0, 1)
    corners = []
    for at in range(6):  # around the hexagon, each corner has one share at each end
        up, down = (at + 1) // 2 % 3, (at // 2 + 2) % 3
        (free,) = {0, 1, 2} - {up, down}
        corner = np.zeros(3)
        corner[up] = min(high[up], 1 - low[down] - low[free])
        corner[down] = max(low[down], 1 - corner[up] - high[free])
        corner[free] = 1 - corner.sum()
        corners.append(corner)
    return np.array(corners)


def _frame(sheet: Sheet, side: float) -> None:
    """The sides with their ticks: Q up the left, F along the base, and L down the right."""
    sheet.axes.fill(*TIPS.T, facecolor="none", edgecolor="black", linewidth=0.7)
    for at, name in enumerate(CORNERS):
        tip, start, other = TIPS[at], TIPS[(at + 1) % 3], TIPS[(at + 2) % 3]
        outward = (start - other) / side
        centered: dict[str, Any] = {"ha": "center", "va": "center_baseline"}
        for percent in range(10, 100, 10):
            place = start + percent / 100 * (tip - start)
            sheet.axes.plot(*np.c_[place, place + outward], color="black", linewidth=0.5)
            if percent % 20 == 0:
                sheet.axes.annotate(str(percent), place + 3.2 * outward, size=7, **centered)
        away = (tip - TIPS.mean(axis=0)) * math.sqrt(3) / side
        sheet.axes.annotate(name, tip + 3 * away, size=10, weight="bold", **centered)
        beyond = (start + tip) / 2 + (7.5 if at == 1 else 9.5) * (
            TIPS.mean(axis=0) - other
        ) * math.sqrt(3) / side
        turn = (60, 0, -60)[at]
        sheet.axes.annotate(f"{CORNERS[name]} (%)", beyond, size=7, rotation=turn, **centered)


def _name_fields(sheet: Sheet, fields: Fields, side: float) -> None:
    """Each inside if it has the room, level or along its length, and else beside the tip."""
    from shapely import LineString, Polygon

    for name, corners in fields.polygons.items():
        shape = Polygon(corners @ TIPS)
        sheet.axes.fill(*shape.exterior.xy, facecolor="none", edgecolor=GRAY, linewidth=0.4)
        middle = np.array(shape.centroid.coords[0])
        along = np.linalg.svd(corners @ TIPS - middle)[2][0]
        slope = math.atan2(along[1], along[0]) % math.pi
        slope -= math.pi * (slope > math.pi / 2)
        style: dict[str, Any] = {"size": SMALL, "color": GRAY, "va": "center"}
        for text, angle in ((name, 0), (name.replace(" ", "\n"), 0), (name, slope)):
            lines = text.split("\n")
            reach = _LETTER * max(map(len, lines)) / side / 2
            step = reach * np.array([math.cos(angle), math.sin(angle)])
            box = LineString([middle - step, middle + step]).buffer(
                len(lines) / side, cap_style="flat"
            )
            if shape.contains(box):
                sheet.axes.annotate(
                    text, tuple(middle), rotation=math.degrees(angle), ha="center", **style
                )
                break
        else:
            way = -1 if middle[0] < 0.499 else 1
            text = name if len(name) < 16 else name.replace(" ", "\n")
            room = (sheet.width / 2 - _LETTER * max(map(len, text.split("\n")))) / side
            edge = 0.5 + way * min((TIPS[0, 1] - middle[1]) / math.sqrt(3) + 8 / side, room)
            leader = {"arrowstyle": "-", "color": GRAY, "linewidth": 0.4, "shrinkB": 0}
            leader["relpos"] = ((1 - way) / 2, 0.5)
            place = edge, middle[1] + 3.5 / side
            align = "left" if way > 0 else "right"
            sheet.axes.annotate(text, tuple(middle), place, arrowprops=leader, ha=align, **style)


def draw(sheet: Sheet, table: DataFrame) -> None:
    if not {*CORNERS, "fields"} <= {*table}:
        raise ValueError("The table has no Q, F and L. Give one that qfl made.")
    if not len(table := fresh(table).dropna(subset=[*CORNERS])):
        raise ValueError("The table has no sample with quartz, feldspar or lithics to draw.")
    side = sheet.width - 2 * _MARGIN
    _name_fields(sheet, FIELDS[table["fields"].iloc[0]], side)
    _frame(sheet, side)
    samples, legend = [*_samples(table)], dict[str, "Artist"]()
    names = series_names([keys for keys, _ in samples])
    for name, (_, (mean, low, high)) in zip(names, samples, strict=True):
        style: dict[str, Any] = look([*dict.fromkeys(names)].index(name)) | {"linestyle": "none"}
        if np.isfinite(low + high).all():
            outline = interval_outline(low, high) @ TIPS
            color = style["color"]
            sheet.axes.fill(*outline.T, facecolor=(color, 0.12), edgecolor=color, linewidth=0.5)
        rim: dict[str, Any] = {"markeredgecolor": "white", "markeredgewidth": 0.4, "markersize": 5}
        (legend[name],) = sheet.axes.plot(*(mean @ TIPS), **style, **rim)
    below, above = (_MARGIN + 2) / side, 6 / side
    sheet.axes.set(xlim=(-_MARGIN / side, 1 + _MARGIN / side), ylim=(-below, TIPS[0, 1] + above))
    sheet.finish(side * (TIPS[0, 1] + below + above), legend, bare=True)
