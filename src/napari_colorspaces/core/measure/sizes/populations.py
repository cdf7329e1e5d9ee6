"""Which rows of a table make one distribution: those of one phase in one image or region."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.rows import Phase, image_keys, names_of, of_phases, split
from napari_colorspaces.core.tables import layout_of

if TYPE_CHECKING:
    from pandas import DataFrame

_PORES = re.compile(r"\b(\w*pores?|\w*porosity|voids?|epoxy|resin)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Population:
    """The objects of one distribution.

    Attributes
    ----------
    keys
        What tells it from the table's others: its image, region, phase and so on.
    rows
        All its rows, before any are dropped at the border.
    sizes, weights
        Of the objects that count. Weights are by "number", by "area" and, with a grid, by "grid".
    """

    keys: dict[str, object]
    rows: DataFrame
    are_grains: bool
    sizes: Array
    weights: dict[str, Array]
    unit: str


def are_joined(rows: DataFrame) -> bool:
    """Whether most of them is one patch that runs through the field, as a framework does."""
    if not {"on_border", "area_fraction", "circularity"} <= {*rows}:
        return False
    shares = rows["area_fraction"].to_numpy()
    largest = rows.iloc[shares.argmax()]
    is_most = largest["area_fraction"] > max(shares.sum() / 2, 0.2)
    return bool(is_most and largest["on_border"] and largest["circularity"] < 0.3)


def _are_pores(rows: DataFrame) -> Array:
    """By their names."""
    if "name" not in rows:
        return np.zeros(len(rows), bool)
    pores = [name for name in rows["name"].unique() if _PORES.search(str(name).replace("_", " "))]
    return np.asarray(rows["name"].isin(pores))


def phase_column(table: DataFrame) -> str | None:
    """The column with each object's phase. Labels are phases if they stand for many patches."""
    if "phase" in table:
        return "phase"
    if "label" not in table:
        return None
    layout = layout_of(table)
    if "name" in table or (layout and layout.named_by):
        return "label"
    # Image by image, since a study's numbered objects repeat their numbers too.
    distinct = len(table.drop_duplicates([*image_keys(table), "label"]))
    return "label" if 2 * distinct <= len(table) else None


def populations(
    table: DataFrame,
    size: str = "diameter",
    phase: Sequence[Phase] | None = None,
    border: str = "keep",
    per: Sequence[str] | None = None,
    kind: str | None = None,
) -> Iterator[Population]:
    """As `size_distribution` describes them."""
    needed = [size, *{"keep": [], "drop": ["on_border"], "correct": ["border_weight"]}[border]]
    if missing := [name for name in needed if name not in table]:
        raise ValueError(
            f"The table has no column {missing[0]!r}. "
            'Give one that measure(..., per="grain") or per="object" made.'
        )
    column = (known := phase_column(table)) or "label"
    # The patches of each phase are a matter apart. Numbered objects of several minerals are one
    # sediment, from which only pores are set apart.
    are_patches = phase is None and known == "label" and table["label"].nunique() > 1
    are_mixed = phase is None and len(np.unique(_are_pores(table))) > 1
    if phase is not None:
        table = table[of_phases(table, column, phase)]
    is_called = are_patches or are_mixed or phase is not None
    for keys, whole in split(table, image_keys(table, per)):
        parts = whole["label"] if are_patches else _are_pores(whole) & are_mixed
        for _, rows in whole.groupby(parts):
            called = {"phase": _called(rows, column)} if is_called else {}
            is_other = are_patches or _are_pores(rows).any() or are_joined(rows)
            are_grains = kind == "grains" if kind else not is_other
            yield Population(keys | called, rows, are_grains, *_sizes(rows, size, border))


def _called(rows: DataFrame, column: str) -> str:
    return ", ".join(names_of(rows.drop_duplicates(column).sort_values(column), column))


def _sizes(rows: DataFrame, size: str, border: str) -> tuple[Array, dict[str, Array], str]:
    units = rows["length_unit"].unique() if "length_unit" in rows else ["pixel"]
    if len(units) > 1:
        raise ValueError(
            f"The table mixes sizes in {' and '.join(map(str, units))}. Measure all images in one "
            "unit, or give each image's rows apart."
        )
    sizes = rows[size].to_numpy(float)
    areas = rows["area"].to_numpy(float) if "area" in rows else sizes**2
    if not (np.isfinite(sizes + areas) & (sizes > 0) & (areas > 0)).all():
        raise ValueError(f"Every {size} and area must be above 0. Drop the rows that have none.")
    counts = np.ones(len(rows))
    if border != "keep":
        counts = (
            rows["border_weight"] if border == "correct" else 1 - rows["on_border"]
        ).to_numpy()
    kept = counts > 0
    weights = {"number": counts, "area": counts * areas}
    if "grid_points" in rows:
        weights["grid"] = counts * rows["grid_points"].to_numpy(float)
    weights = {by: each[kept] for by, each in weights.items()}
    return sizes[kept], weights, str(units[0])
