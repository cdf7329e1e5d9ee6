"""Measurements as a labels layer's features, beside the user's own columns, which always stay."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Labels

if TYPE_CHECKING:
    from pandas import DataFrame

_OURS = "measured"  # in the features' attrs: the columns that were attached
_INDEX = "index"  # napari finds a label's row by it


def attach(table: DataFrame, layer: Labels, key: str = "label") -> None:
    """Make rows the features of the labels in their column `key`.

    napari shows them under the cursor, and they are saved with the layer. A column that has the
    name of one of the user's is added as "measured area", say.
    """
    if "pixels" in table and not table[key].is_unique:
        # napari has one row for a label: its largest piece. The others stay, under no label.
        largest = table.sort_values("pixels").drop_duplicates(key, keep="last").index
        index = np.where(table.index.isin(largest), table[key], -1 - np.arange(len(table)))
    else:
        table = table.drop_duplicates(key)
        index = table[key].to_numpy()
    own = _own_columns(layer.features)
    if key in own and own[key].equals(own[_INDEX]):
        table = table.drop(columns=key)
    table = table.rename(columns={name: f"measured {name}" for name in own})
    features = table.assign(**{_INDEX: index}).reset_index(drop=True)
    if len(own.columns) > 1:
        how = "left" if own[_INDEX].isin(index).all() else "outer"
        features = features.merge(own, how, _INDEX)
    features.attrs = table.attrs | {_OURS: [*table.columns]}
    layer.features = features


def detach(layer: Labels) -> None:
    """Take away the measurements, which no longer hold."""
    if _measured_columns(layer.features):
        own = _own_columns(layer.features)
        layer.features = own if len(own.columns) > 1 else {}


def is_measured(layer: Labels) -> bool:
    return bool(_measured_columns(layer.features))


def _measured_columns(features: DataFrame) -> list[str]:
    if _OURS in features.attrs:
        return [name for name in features.attrs[_OURS] if name in features]
    # A file does not say which columns were attached, but they are those before the index.
    names = list(features.columns)
    before = names[: names.index(_INDEX)] if _INDEX in names else []
    return before if {"pixels", "area_fraction"} <= set(before) else []


def _own_columns(features: DataFrame) -> DataFrame:
    """The user's columns, with the label of each row as the index."""
    ours = _measured_columns(features)
    if _INDEX not in features:
        labels = features.get("label")
        is_keyed = labels is not None and labels.dtype.kind in "iu" and labels.is_unique
        features = features.assign(**{_INDEX: labels if is_keyed else np.arange(len(features))})
    own = features.drop(columns=ours)
    own.attrs = {}
    if ours and len(own.columns) > 1:
        own = own.dropna(how="all", subset=own.columns.drop(_INDEX))
    return own
