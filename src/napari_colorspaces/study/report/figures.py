"""The main numbers of a study, chosen by the columns that its tables have."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.measure.units import symbol_of
from napari_colorspaces.recipe.tables import Table, rows_in
from napari_colorspaces.study.report.thumbnails import MOST_PHASES

_MOST_COLUMNS = 6  # of a table's single numbers
_MAIN = {
    "positive_fraction": "%",
    "h_score": "",
    "cells": "",
    "D50": "length_unit",
    "sorting_phi": "",
}
"""The columns that say most, each with its unit or the column that holds that."""
_USUAL, _FAR = 5, 5  # a share is odd at a fifth of a median over 5%, or at five times such a one


@dataclass(frozen=True)
class Figure:
    """One number of one image. The median of a distribution comes with five `quantiles`."""

    plot: str
    name: str
    value: float
    unit: str = ""
    label: int | None = None
    quantiles: tuple[float, ...] = ()

    def __str__(self) -> str:
        return amount(self.value, self.unit)


@dataclass
class Plot:
    """Figures of one kind and one unit, by the index of their image."""

    title: str
    unit: str
    rows: dict[int, list[Figure]] = field(default_factory=dict)

    def by_name(self) -> dict[str, list[Figure]]:
        found: dict[str, list[Figure]] = {}
        figures = (figure for row in self.rows.values() for figure in row)
        for figure in sorted(figures, key=lambda figure: figure.label or 0):
            found.setdefault(figure.name, []).append(figure)
        return found

    def sentences(self) -> Iterator[str]:
        """Like "pores: 12.0% to 31.5%, mean 20.1%"."""
        for name, figures in self.by_name().items():
            values = [figure.value for figure in figures]
            if figures[0].label is not None:  # an image without a phase has none of it
                values += [0] * (len(self.rows) - len(values))
            low, high, mean = (amount(float(f(values)), self.unit) for f in (min, max, np.mean))
            yield f"{name}: {low} to {high}, mean {mean}" if values[1:] else f"{name}: {low}"

    def oddities(self) -> Iterator[tuple[int, str]]:
        """The images whose share of a phase is far from the others', as when colors were missed."""
        for name, figures in self.by_name().items():
            if figures[0].label is None or len(self.rows) < 3:
                continue
            shares = {
                at: sum(f.value for f in row if f.name == name) for at, row in self.rows.items()
            }
            median = float(np.median([*shares.values()]))
            for at, share in shares.items():
                if median > _USUAL and not median / _FAR < share < median * _FAR:
                    found, usual = amount(share, "%"), amount(median, "%")
                    yield at, f"Its share of {name} is {found}, and the study's median is {usual}."


def amount(value: float, unit: str = "") -> str:
    if unit == "%":
        return f"{value:.2g}%" if 0 < value < 0.1 else f"{value:.1f}%"
    return f"{value:,.0f} {unit}".strip() if abs(value) >= 999.5 else f"{value:.3g} {unit}".strip()


def plots_of(figures: Sequence[Sequence[Figure]]) -> list[Plot]:
    """From the figures of each image. Two units never share an axis."""
    plots: dict[tuple[str, str], Plot] = {}
    for at, of_image in enumerate(figures):
        for figure in of_image:
            key = figure.plot, figure.unit
            plots.setdefault(key, Plot(*key)).rows.setdefault(at, []).append(figure)
    return list(plots.values())


def figures_of(tables: Mapping[str, Table]) -> list[Figure]:
    """Named after their steps only where two steps give figures of one kind."""
    by_step = {step: list(_figures(table)) for step, table in tables.items()}
    kinds = Counter(kind for found in by_step.values() for kind in {one.plot for one in found})
    return [
        replace(one, plot=f"{step}: {one.plot}", name=f"{step}: {one.name}")
        if kinds[one.plot] > 1
        else one
        for step, found in by_step.items()
        for one in found
        if math.isfinite(one.value)
    ]


def _figures(table: Table) -> Iterator[Figure]:
    if "grain" in table or len(set(table.get("label", ()))) > MOST_PHASES:
        return _sizes(table)
    return _shares(table) if "area_fraction" in table and "label" in table else _single(table)


def _shares(table: Table) -> Iterator[Figure]:
    labels, shares = np.array(table["label"]), np.array(table["area_fraction"], float)
    places = [table[name] for name in plane_columns(table)]
    planes = len(set(zip(*places, strict=True))) or 1
    names = dict(zip(table["label"], table.get("name", ()), strict=False))
    title = "share of the area" + ", as the mean of the planes" * (planes > 1)
    for label in sorted(set(table["label"])):
        name, share = names.get(label) or f"label {label}", shares[labels == label].sum() / planes
        yield Figure(title, name, 100 * float(share), "%", int(label))


def _sizes(table: Table) -> Iterator[Figure]:
    yield Figure("number of objects", "objects", rows_in(table))
    column, unit = ("diameter", "length_unit") if "diameter" in table else ("area", "unit")
    sizes = np.array(table.get(column, ()), float)
    if (sizes := sizes[sizes > 0]).size:
        marks = tuple(np.percentile(sizes, (10, 25, 50, 75, 90)).tolist())
        name, unit = f"median {column}", symbol_of(table[unit][0])
        yield Figure(column, name, marks[2], unit, quantiles=marks)


def _single(table: Table) -> Iterator[Figure]:
    """Of a table with one row, or with one for each way of counting."""
    ways = [f" by {way}" for way in table.get("by", ())] or [""]
    if len(set(ways)) != rows_in(table):
        return
    numeric = [name for name, column in table.items() if type(column[0]) in (int, float)]
    for name in [name for name in _MAIN if name in numeric] or numeric[:_MOST_COLUMNS]:
        unit = "%" if name.endswith("fraction") else _MAIN.get(name, "")
        for at, way in enumerate(ways):
            title = f"{name.replace('_', ' ')}{way}"
            value = table[name][at] * (100 if unit == "%" else 1)
            yield Figure(title, title, value, symbol_of(table[unit][at]) if unit in table else unit)
