"""The distribution of the sizes of one phase's objects."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.measure.rows import Phase, Several, fresh, image_keys, lacking
from napari_colorspaces.core.measure.sizes import classes
from napari_colorspaces.core.measure.sizes.classes import WENTWORTH, class_of
from napari_colorspaces.core.measure.sizes.populations import (
    Population,
    are_joined,
    phase_column,
    populations,
)
from napari_colorspaces.core.measure.sizes.quantiles import PERCENTS, bootstrap, percentiles
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.tables import COUNT, Column, Layout, declared
from napari_colorspaces.core.units import meters_in, symbol_of

if TYPE_CHECKING:
    from pandas import DataFrame

SIZES = {
    "diameter": "equivalent diameter",
    "feret_min": "least Feret diameter",
    "feret_max": "greatest Feret diameter",
    "minor_axis": "b-axis",
    "major_axis": "a-axis",
}
_WENTWORTH = Citation(
    "Wentworth, 1922",
    "Wentworth, C. K. (1922). A scale of grade and class terms for clastic sediments. "
    "Journal of Geology 30, 377–392.",
)
_FOLK_AND_WARD = Citation(
    "Folk and Ward, 1957",
    "Folk, R. L., and Ward, W. C. (1957). Brazos River bar: a study in the significance of grain "
    "size parameters. Journal of Sedimentary Petrology 27, 3–26.",
)
_EFRON = Citation(
    "Efron, 1979",
    "Efron, B. (1979). Bootstrap methods: another look at the jackknife. "
    "Annals of Statistics 7, 1–26.",
)
_IF_CORRECTED = "border", ("correct",)
_MILES = Citation(
    "Miles, 1974",
    "Miles, R. E. (1974). On the elimination of edge effects in planar sampling. In Harding, "
    "E. F., and Kendall, D. G. (eds.), Stochastic Geometry, 228–247. Wiley.",
    _IF_CORRECTED,
)
_LANTUEJOUL = Citation(
    "Lantuéjoul, 1980",
    "Lantuéjoul, C. (1980). On the estimation of mean values in individual analysis of particles. "
    "Microscopica Acta, Supplement 5, 266–273.",
    _IF_CORRECTED,
)

_SHARES = [name.replace(" ", "_") for name in WENTWORTH]
_ENDS = [f"D{percent}_{end}" for percent in PERCENTS for end in ("low", "high")]
_EMPTY = {
    "by": "",
    "grains": 0,
    "grains_on_border": 0,
    **dict.fromkeys(("D10", "D50", "D90"), math.nan),
    "length_unit": "",
    **dict.fromkeys(("mean_phi", "sorting_phi"), math.nan),
    **dict.fromkeys(("size_class", "sorting_class"), ""),
    **dict.fromkeys((*_SHARES, *(f"D{percent}" for percent in PERCENTS)), math.nan),
    **dict.fromkeys(("skewness_phi", "kurtosis_phi"), math.nan),
    **dict.fromkeys(("skewness_class", "kurtosis_class"), ""),
    **dict.fromkeys(_ENDS, math.nan),
}
_NO_SCALE = (
    "The sizes are in {}s, so φ and Wentworth's classes, which need millimeters, are left empty. "
    "Give the image its pixel size and unit."
)
_JOINED = (
    "Most of {} is one patch that runs through the field, so these are not the sizes of grains. "
    "Split it with separate_grains, or for pores use pore_widths."
)
_POOLED = "Grains of all phases are taken together. Choose phases to leave out pores or cement."
_UNTOLD = (
    "Each phase has its own sizes. Wentworth's names are for grains only: choose their phases, or "
    'give kind="grains".'
)


def _statistics(sizes: Array, weights: Array, unit: str, are_grains: bool) -> dict[str, object]:
    found = percentiles(sizes, weights, PERCENTS)
    row: dict[str, object] = {f"D{at}": size for at, size in zip(PERCENTS, found, strict=True)}
    if len(sizes) > 1:
        row |= zip(_ENDS, bootstrap(sizes, weights, PERCENTS).T.flat, strict=True)
    if math.isnan(millimeters := 1000 * meters_in(unit)):
        return row
    phi = classes.graphic_measures(dict(zip(PERCENTS, found * millimeters, strict=True)))
    row |= phi
    if are_grains:
        places = classes.places_in(WENTWORTH, sizes * millimeters)
        row |= zip(_SHARES, np.bincount(places, weights, len(_SHARES)) / weights.sum(), strict=True)
        row["size_class"] = class_of(WENTWORTH, 2 ** -phi["mean_phi"])
        row["sorting_class"] = class_of(classes.SORTING, phi["sorting_phi"])
        row["skewness_class"] = class_of(classes.SKEWNESS, phi["skewness_phi"])
        row["kurtosis_class"] = class_of(classes.KURTOSIS, phi["kurtosis_phi"])
    return row


def _rows(one: Population) -> Iterator[dict[str, object]]:
    cut = int(one.rows["on_border"].sum()) if "on_border" in one.rows else 0
    for by, weights in one.weights.items():
        kept = weights > 0
        row = _EMPTY | {"by": by, "grains": int(kept.sum()), "grains_on_border": cut}
        if kept.any():
            row |= _statistics(one.sizes[kept], weights[kept], one.unit, one.are_grains)
        yield row | {"length_unit": one.unit} | one.keys


def _layout(keys: list[str], units: set[str], noun: str) -> Layout:
    unit = symbol_of(*units) if len(units) == 1 else ""
    has_scale = any(meters_in(each) > 0 for each in units)
    columns = {f"D{at}": Column(f"D{at}", unit, (f"D{at}_low", f"D{at}_high")) for at in PERCENTS}
    columns |= {
        "grains": Column(noun.capitalize(), COUNT),
        "mean_phi": Column("Mean size", "φ"),
        "sorting_phi": Column("Sorting", "φ"),
        "skewness_phi": Column("Skewness"),
        "kurtosis_phi": Column("Kurtosis"),
        "size_class": Column("Size class"),
        "sorting_class": Column("Sorting class"),
    }
    main: tuple[str, ...] = ("D50", "grains", "D16", "D84")
    if noun == "grains" and has_scale:
        main = ("D50", "sorting_phi", "size_class", *main[1:], "sorting_class")
        main += ("skewness_phi", "kurtosis_phi")
    return Layout("phase", (*keys, "by"), main, columns, "phase" if "phase" in keys else None)


@operator(
    TABLE,
    "Grains",
    takes="table",
    references=(_WENTWORTH, _FOLK_AND_WARD, _EFRON, _MILES, _LANTUEJOUL),
    revision=2,
    method="Sizes were summarized by graphic measures and percentiles with bootstrap intervals",
)
def size_distribution(
    table: DataFrame,
    *,
    size: Annotated[
        str,
        Choice(
            "The column that is a grain's size. feret_min is the nearest to a sieve's, and "
            "minor_axis, of the fitted ellipse, is the b-axis.",
            tuple(SIZES),
            titles=tuple(SIZES.values()),
        ),
    ] = "diameter",
    phase: Annotated[
        tuple[Phase, ...] | None,
        Several("The phases whose objects make one distribution. The rest are left out.", True),
    ] = None,
    kind: Annotated[
        str | None,
        Choice(
            "What the objects are. Only grains get Wentworth's names.", ("grains", "pores", "cells")
        ),
    ] = None,
    border: Annotated[
        str,
        Choice(
            "Grains that the edge of the image or region cuts are kept as they are, or dropped. "
            "To correct is to drop them and to weigh the rest by their chance of lying whole.",
            ("keep", "drop", "correct"),
            titles=("cut grains kept", "cut grains dropped", "Miles–Lantuéjoul correction"),
        ),
    ] = "keep",
    per: Annotated[
        tuple[str, ...] | None,
        Several('The columns that keep rows apart: "sample" pools its images.', rare=True),
    ] = None,
) -> DataFrame:
    """The percentiles, mean, sorting and classes of the grain sizes in a table of `measure`.

    Each phase in each image, plane and region has a row `by` number, one by area and, if it was
    measured with a `grid`, one by that. `D5` to `D95` are the sizes that so many percent lie below,
    with bootstrap 95% intervals such as `D50_low` and `D50_high`. `mean_phi`, `sorting_phi`,
    `skewness_phi` and `kurtosis_phi` are Folk and Ward's, and need a pixel size: without one they
    are NaN, and `attrs["note"]` says so. Grains also get the verbal classes of those, and the
    share of each of Wentworth's classes.

    Numbered grains of several minerals make one distribution, without those called pores. Unless
    `kind` says so, these are no grains: pores, the patches of several phases, and a framework.

    Examples
    --------
    >>> image = np.zeros((1, 13, 3), np.uint8)
    >>> grains = cs.measure(image, [[1, 0, 1, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1]], per="grain")
    >>> cs.size_distribution(grains)[["by", "D50"]].round(2)
           by   D50
    0  number  1.13
    1    area  3.39
    """
    import pandas as pd

    table = table if per is None else fresh(table)
    found = list(populations(table, size, phase, border, per, kind))
    has_phases = any("phase" in one.keys for one in found)
    are_untold = kind is None and phase is None and not any(one.are_grains for one in found)
    rows: list[dict[str, object]] = []
    notices = [] if found else [Notice("There are no grains, so there are no sizes.")]
    notices += lacking(table, phase_column(table) or "label", phase or ())
    for one in found:
        if are_joined(one.rows):
            whose = f"phase {one.keys['phase']}" if has_phases else "what was measured"
            notices.append(Notice(_JOINED.format(whose)))
        rows += _rows(one)
        if not len(one.sizes):
            notices.append(Notice("The border cuts every grain, so there are no sizes."))
        if math.isnan(meters_in(one.unit)):
            notices.append(Notice(_NO_SCALE.format(one.unit), "note"))
    if not has_phases and "phase" in table and table["phase"].nunique() > 1:
        notices.append(Notice(_POOLED, "note"))
    notices += [Notice(_UNTOLD, "note")] * (are_untold and has_phases)
    keys = ["phase"] * has_phases + image_keys(table, per)
    first = [name for name in keys if name in ("file", "image", *plane_columns(keys))]
    last = sorted((name for name in keys if name not in first), key=lambda name: name == "region")
    result = pd.DataFrame(rows, columns=list(dict.fromkeys([*first, *_EMPTY, *last])))
    layout = _layout(keys, {one.unit for one in found}, kind or "grains")
    return declared(result, layout, dict.fromkeys(notices))
