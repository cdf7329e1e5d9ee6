"""Tables and statistics as plain columns, and those of many files as one table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_colorspaces.core.measure.statistics import Histogram
from napari_colorspaces.core.picture import Picture

if TYPE_CHECKING:
    from pandas import DataFrame

Table = dict[str, list[Any]]
"""Values by column."""

_SYMBOLS = {"micrometer": "µm", "millimeter": "mm", "nanometer": "nm", "pixel": "px", "^2": "²"}


class Several(dict[str, Any]):
    """The results of a step that makes several, by name."""


def symbol(unit: object) -> str:
    """A unit as people write it."""
    text = str(unit)
    for word, short in _SYMBOLS.items():
        text = text.replace(word, short)
    return text


def tables_in(name: str, result: object) -> dict[str, Table]:
    """All of a step's result that is no image, by name."""
    parts = result.items() if isinstance(result, Several) else [("", result)]
    return {
        f"{name}.{part}" if part else name: _columns(value)
        for part, value in parts
        if not isinstance(value, Picture)
    }


def _columns(value: Any) -> Table:
    if isinstance(value, Histogram):
        return _bins(value)
    if hasattr(value, "columns"):
        return {str(name): value[name].tolist() for name in value.columns}
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    cells = value if isinstance(value, Mapping) else {"value": value}
    return {str(name): [np.asarray(cell, object).tolist()] for name, cell in cells.items()}


def _bins(histogram: Histogram) -> Table:
    counts, edges = histogram
    table: dict[str, Any] = {}
    by_axis = edges if counts.ndim > 1 else [edges]
    for prefix, at, ends in zip(("", "against_"), np.indices(counts.shape), by_axis, strict=False):
        table |= {f"{prefix}from": ends[at.ravel()], f"{prefix}to": ends[at.ravel() + 1]}
    return {name: column.tolist() for name, column in (table | {"count": counts.ravel()}).items()}


def joined(by_scene: Iterable[tuple[str, str, Mapping[str, Table]]]) -> DataFrame:
    """One table, from each file's name, scene and tables.

    It has a `file` column; `scene` if a file has several; and `step` if several steps made tables.
    """
    import pandas as pd

    parts = []
    for file, scene, tables in by_scene:
        for step, table in tables.items():
            part = pd.DataFrame(table, dtype=object)
            if len(tables) > 1:
                part.insert(0, "step", step)
            if scene:
                part.insert(0, "scene", scene)
            part.insert(0, "file", file)
            parts.append(part)
    if not parts:
        return pd.DataFrame(columns=["file"])
    # Empty cells as text, so that the whole numbers beside them do not become floats.
    columns = list(dict.fromkeys(name for part in parts for name in part.columns))
    columns.sort(key=lambda name: name not in ("file", "scene"))
    wide = (part.reindex(columns=columns, fill_value="").astype(object) for part in parts)
    table = pd.concat(wide, ignore_index=True)
    return table.where(table.notna(), "")
