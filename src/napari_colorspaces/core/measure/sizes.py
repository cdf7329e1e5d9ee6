"""The distribution of grain sizes, after Folk and Ward (1957) and Wentworth (1922)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import ArrayLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.measure.units import meters_in

if TYPE_CHECKING:
    from pandas import DataFrame

WENTWORTH = {
    "clay": 0,
    "silt": 1 / 256,
    "very fine sand": 1 / 16,
    "fine sand": 1 / 8,
    "medium sand": 1 / 4,
    "coarse sand": 1 / 2,
    "very coarse sand": 1,
    "granule": 2,
    "pebble": 4,
    "cobble": 64,
    "boulder": 256,
}
"""Each class by its least size, in millimeters."""
_SORTING = {
    "very well sorted": 0,
    "well sorted": 0.35,
    "moderately well sorted": 0.5,
    "moderately sorted": 0.71,
    "poorly sorted": 1,
    "very poorly sorted": 2,
    "extremely poorly sorted": 4,
}
_NO_GRAINS = "There are no grains, so there are no sizes."
_NO_SCALE = (
    "The sizes are in {}s, so φ and Wentworth's classes, which need millimeters, are left empty. "
    "Give the image its pixel size and unit."
)


def percentiles(sizes: Array, weights: Array, percents: ArrayLike) -> Array:
    """The least size that has so much of the weight at or below it.

    Where that is just so much, it is halfway to the next size, as for an ordinary median.
    """
    order = np.argsort(sizes)
    shares, wanted = np.cumsum(weights[order]) / weights.sum(), np.divide(percents, 100)
    ends = np.searchsorted(shares, [wanted - 1e-12, wanted + 1e-12])
    result: Array = sizes[order[np.minimum(ends, len(sizes) - 1)]].mean(axis=0)
    return result


def _places(classes: dict[str, float], values: ArrayLike) -> Array:
    # A size that is on a limit but for rounding belongs above it.
    return np.asarray(np.digitize(np.multiply(values, 1 + 1e-12), [*classes.values()]) - 1)


def _summary(sizes: Array, weights: Array, unit: str) -> dict[str, object]:
    found = percentiles(sizes, weights, (10, 50, 90, 95, 84, 16, 5))
    d10, d50, d90, *others = found
    p50, p5, p16, p84, p95 = -np.log2([d50, *others])
    sorting = (p84 - p16) / 4 + (p95 - p5) / 6.6
    row = {"D10": d10, "D50": d50, "D90": d90}
    if math.isnan(millimeters := 1000 * meters_in(unit)):
        return row
    mean = (p16 + p50 + p84) / 3 - math.log2(millimeters)
    shares = np.bincount(_places(WENTWORTH, sizes * millimeters), weights, len(WENTWORTH))
    return row | {
        "mean_phi": mean,
        "sorting_phi": sorting,
        "size_class": [*WENTWORTH][_places(WENTWORTH, 2**-mean)],
        "sorting_class": [*_SORTING][_places(_SORTING, sorting)],
        **dict(zip(_CLASS_COLUMNS, shares / weights.sum(), strict=True)),
    }


_CLASS_COLUMNS = [name.replace(" ", "_") for name in WENTWORTH]
_EMPTY = {
    "by": "",
    "grains": 0,
    "grains_on_border": 0,
    **dict.fromkeys(("D10", "D50", "D90"), math.nan),
    "length_unit": "",
    **dict.fromkeys(("mean_phi", "sorting_phi"), math.nan),
    **dict.fromkeys(("size_class", "sorting_class"), ""),
    **dict.fromkeys(_CLASS_COLUMNS, math.nan),
}


def _rows(grains: DataFrame, size: str) -> list[dict[str, object]]:
    units = grains["length_unit"].unique() if "length_unit" in grains else ["pixel"]
    if len(units) > 1:
        raise ValueError(
            f"The table mixes sizes in {' and '.join(map(str, units))}. Measure all images in one "
            "unit, or give each image's rows apart."
        )
    sizes = grains[size].to_numpy(float)
    areas = grains["area"].to_numpy(float) if "area" in grains else sizes**2
    if not (np.isfinite(sizes + areas) & (sizes > 0) & (areas > 0)).all():
        raise ValueError(f"Every {size} and area must be above 0. Drop the rows that have none.")
    cut = int(grains["on_border"].sum()) if "on_border" in grains else 0
    known = _EMPTY | {"grains": len(sizes), "grains_on_border": cut, "length_unit": str(units[0])}
    return [
        known | {"by": by} | _summary(sizes, weights, str(units[0]))
        for by, weights in (("number", np.ones(len(sizes))), ("area", areas))
    ]


@operator(TABLE, "Grains", takes="table")
def size_distribution(
    table: DataFrame,
    *,
    size: Annotated[
        str,
        Choice(
            "The column that is a grain's size. feret_min is the nearest to a sieve's.",
            ("diameter", "feret_min", "feret_max"),
        ),
    ] = "diameter",
) -> DataFrame:
    """The percentiles, mean, sorting and classes of the grain sizes in a table of `measure`.

    It has two rows for each plane or file: one `by` number, and one by area. `D10`, `D50` and `D90`
    are the sizes that so many percent lie below. `mean_phi` and `sorting_phi` are Folk and Ward's,
    and the last columns are the shares of Wentworth's classes. Those need a pixel size: without
    one they are NaN, and `attrs["note"]` says so.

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

    if size not in table:
        raise ValueError(
            f'The table has no column {size!r}. Give one that measure(..., per="grain") made.'
        )
    keys = [*(name for name in ("file", "image") if name in table), *plane_columns(table)]
    groups = table.groupby(keys, sort=False, dropna=False) if keys else [((), table)]
    rows = [
        dict(zip(keys, key, strict=True)) | row
        for key, grains in (groups if len(table) else ())
        for row in _rows(grains, size)
    ]
    result = pd.DataFrame(rows, columns=[*keys, *_EMPTY])
    unscaled = result["length_unit"][result["mean_phi"].isna()].tolist()
    note = _NO_SCALE.format(unscaled[0]) if unscaled else ""
    result.attrs["note"] = note if rows else _NO_GRAINS
    return result
