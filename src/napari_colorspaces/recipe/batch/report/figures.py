"""The main numbers of a study, chosen by the columns that its tables have."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from napari_colorspaces.recipe.batch.report.thumbnails import MOST_PHASES
from napari_colorspaces.recipe.tables import Table, symbol

_MOST_COLUMNS = 6  # of a table's single numbers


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


def amount(value: float, unit: str = "") -> str:
    if unit == "%":
        return f"{value:.2g}%" if 0 < value < 0.1 else f"{value:.1f}%"
    return f"{value:,.0f} {unit}".strip() if abs(value) >= 1000 else f"{value:.4g} {unit}".strip()


def plots_of(figures: Sequence[Sequence[Figure]]) -> list[Plot]:
    """From the figures of each image. Two units never share an axis."""
    plots: dict[tuple[str, str], Plot] = {}
    for at, of_image in enumerate(figures):
        for figure in of_image:
            key = figure.plot, figure.unit
            plots.setdefault(key, Plot(*key)).rows.setdefault(at, []).append(figure)
    return list(plots.values())


def figures_of(tables: dict[str, Table]) -> list[Figure]:
    found: list[Figure] = []
    for step, table in tables.items():
        prefix = f"{step}: " if len(tables) > 1 else ""
        if "area_fraction" in table and "label" in table:
            are_objects = "grain" in table or len(set(table["label"])) > MOST_PHASES
            found += _sizes(prefix, table) if are_objects else _shares(prefix, table)
        else:
            found += _single(prefix, table)
    return [figure for figure in found if math.isfinite(figure.value)]


def _shares(prefix: str, table: Table) -> Iterator[Figure]:
    labels, shares = np.array(table["label"]), np.array(table["area_fraction"], float)
    places = [column for name, column in table.items() if name.startswith("plane")]
    planes = len(set(zip(*places, strict=True))) or 1
    names = dict(zip(table["label"], table.get("name", ()), strict=False))
    title = f"{prefix}share of the area" + ", as the mean of the planes" * (planes > 1)
    for label in sorted(set(table["label"])):
        name, share = names.get(label) or f"label {label}", shares[labels == label].sum() / planes
        yield Figure(title, f"{prefix}{name}", 100 * float(share), "%", int(label))


def _sizes(prefix: str, table: Table) -> Iterator[Figure]:
    column = "diameter" if "diameter" in table else "area"
    sizes = np.array(table[column], float)
    yield Figure(f"{prefix}number of objects", f"{prefix}objects", len(sizes))
    if sizes.size:
        unit = symbol(table["unit"][0])
        unit = unit.removesuffix("²") if column == "diameter" else unit
        marks = tuple(np.nanpercentile(sizes, (10, 25, 50, 75, 90)).tolist())
        yield Figure(prefix + column, f"{prefix}median {column}", marks[2], unit, quantiles=marks)


def _single(prefix: str, table: Table) -> Iterator[Figure]:
    numbers = {
        name: float(column[0])
        for name, column in table.items()
        if len(column) == 1 and isinstance(column[0], Real) and not isinstance(column[0], bool)
    }
    for name, value in list(numbers.items())[:_MOST_COLUMNS]:
        title = prefix + name.replace("_", " ")
        is_share = name.endswith("fraction")
        yield Figure(title, title, 100 * value if is_share else value, "%" * is_share)
