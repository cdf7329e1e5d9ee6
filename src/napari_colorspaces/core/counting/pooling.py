"""Fields pooled into samples, and samples into groups. Cells and pixels are no replicates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.intervals import student
from napari_colorspaces.core.counting.tables import around, keys_of, require
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Choice, Parameter, brief
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.measure.rows import fresh, split
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.tables import (
    COUNT,
    DEGREES,
    SHARE,
    Column,
    Layout,
    declared,
    layout_of,
)

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_IMAGES = ("file", "scene", "image", "group", "sample")
_SIGNED = ("", "φ", DEGREES)  # the units of what can be below 0


@dataclass(frozen=True)
class _ColumnName(Parameter):
    hint = "str"

    def check(self, name: str, value: object) -> str:
        if not isinstance(value, str):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return value

    def describe(self) -> str:
        return "the name of a column"


def _circular_mean(degrees: Array) -> float:
    return float(np.degrees(np.angle(np.exp(1j * np.radians(degrees)).sum())) % 360)


def _mean(values: Array, unit: str) -> dict[str, float]:
    if unit == DEGREES:  # each as near to the circular mean as whole turns can bring it
        mean = _circular_mean(values)
        values = mean + (values - mean + 180) % 360 - 180
    else:
        mean = values.mean()
    count = len(values)
    reach = student(count - 1) * values.std(ddof=1) / count**0.5 if count > 1 else np.nan
    least = -np.inf if unit in _SIGNED else 0
    low, high = np.clip([mean - reach, mean + reach], least, 1 if unit == SHARE else np.inf)
    return {"mean": mean, "low": low, "high": high}


def _texts(table: DataFrame, name: str) -> object:
    return table[name].astype(object).fillna("").astype(str) if name in table else ""


@operator(
    TABLE,
    "Count",
    takes="table",
    method="Fields were averaged within samples, and samples within groups, with Student's 95% "
    "intervals from the spread among them",
)
def pool_fields(
    table: DataFrame,
    column: Annotated[str, _ColumnName("The number to pool.")],
    *,
    per: Annotated[
        str, Choice("A row for each group, or for each sample.", ("group", "sample"))
    ] = "group",
) -> DataFrame:
    """The mean of a study's number in each sample or group, with a 95% interval.

    A sample's mean is that of its images, and a group's that of its samples, so a sample counts
    once however many fields it has. An image with no `sample` is one by itself. The interval is
    Student's, from the spread among them, and is empty for a single one. Phases and regions stay
    apart, hues are averaged around their circle, and stale rows are left out.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"image": [*"abcd"], "sample": [*"AAAB"], "size": [1, 2, 3, 4]})
    >>> cs.pool_fields(table, "size")[["mean", "samples", "images"]]
       mean  samples  images
    0   3.0        2       4
    """
    import pandas as pd

    require(table, ["image", column], "Give a study's table, and one of its columns.")
    layout = layout_of(table) or Layout("image", tuple(keys_of(table)))
    keys = [key for key in dict.fromkeys([*layout.keys, *keys_of(table)]) if key in table]
    keys = [key for key in keys if key not in _OF_IMAGES]
    if layout.row in ("object", "sample") or table.duplicated(["image", *keys]).any():
        raise ValueError(
            "The table has several rows for an image, and objects or points of one image are no "
            "replicates. Give a table with a row for each image, such as the study's summary."
        )
    if table[column].dtype.kind not in "iuf":
        raise ValueError(f"The column {column!r} holds no numbers, and has no mean.")
    fields = fresh(table.assign(group=_texts(table, "group"), sample=_texts(table, "sample")))
    stale, fields = len(table) - len(fields), fields[fields[column].notna()]
    # With the image's name beside it, an image is not taken for a sample of the same name.
    fields = fields.assign(alone=fields["image"].where(fields["sample"] == "", ""))
    about = layout.columns.get(column, Column(column))
    # A study declares no unit for a column whose rows have different ones.
    for name in () if about.unit else {"unit", "length_unit"} & {*fields}:
        if len(units := fields[name].dropna().unique()) > 1:
            raise ValueError(
                f"The table mixes {' and '.join(map(str, units))}. Give every image a pixel size."
            )
    average = _circular_mean if about.unit == DEGREES else "mean"
    rows = []
    for key, some in split(fields, ["group", *keys]):
        samples = some.groupby(["sample", "alone"], sort=False)[column]
        if per == "group":
            pooled = _mean(samples.agg(average).to_numpy(float), about.unit)
            rows.append(key | pooled | {"samples": samples.ngroups, "images": len(some)})
            continue
        for (sample, image), values in samples:
            pooled = _mean(values.to_numpy(float), about.unit)
            rows.append(
                key | pooled | {"sample": sample or image, "samples": 1, "images": len(values)}
            )
    keys = ["group", *["sample"] * (per == "sample"), *keys]
    replicates = "samples" if per == "group" else "images"
    columns = {name: Column(name.capitalize(), COUNT) for name in ("samples", "images")}
    columns["mean"] = replace(about, interval=("low", "high"), checked_by=replicates)
    result = pd.DataFrame(rows, columns=around(keys, ["mean", "low", "high", "samples", "images"]))
    left = Notice(f"{stale} stale rows are left out.", "note") if stale else ""
    return declared(result, Layout("image", tuple(keys), ("mean",), columns), [left])
