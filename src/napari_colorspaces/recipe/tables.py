"""Tables and statistics as plain columns, and those of many files as one table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.statistics import Histogram
from napari_colorspaces.core.picture import Picture

if TYPE_CHECKING:
    from pandas import DataFrame

Table = dict[str, list[Any] | Array]
"""Values by column. A long table's are arrays, since a slide may have millions of cells."""
Tables = tuple[str, str, Mapping[str, Table]]
"""A file, one of its scenes, and the tables of that by step."""

_LONG = 1000
_CHUNK = 20_000


class NamedResults(dict[str, Any]):
    """The results of a step that makes several, by name."""


def not_images(result: object) -> dict[str, Any]:
    """A result's tables and statistics, by name; "" names an only result."""
    parts = result.items() if isinstance(result, NamedResults) else [("", result)]
    return {part: value for part, value in parts if not isinstance(value, Picture)}


def part_name(step: str, part: str) -> str:
    return f"{step}.{part}" if part else step


def tables_in(name: str, result: object) -> dict[str, Table]:
    """All of a step's result that is no image, by name."""
    return {part_name(name, part): _columns(value) for part, value in not_images(result).items()}


def rows_in(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def _columns(value: Any) -> Table:
    if isinstance(value, Histogram):
        return _bins(value)
    if hasattr(value, "columns"):
        return {str(name): _column(value[name].to_numpy()) for name in value.columns}
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    cells = value if isinstance(value, Mapping) else {"value": value}
    return {str(name): [np.asarray(cell, object).tolist()] for name, cell in cells.items()}


def _column(values: Array) -> list[Any] | Array:
    if len(values) <= _LONG:
        return list(values.tolist())
    return values if values.dtype.kind in "biuf" else values.astype(str)


def _bins(histogram: Histogram) -> Table:
    counts, edges = histogram
    table: dict[str, Array] = {}
    by_axis = edges if counts.ndim > 1 else [edges]
    for prefix, at, ends in zip(("", "against_"), np.indices(counts.shape), by_axis, strict=False):
        table |= {f"{prefix}from": ends[at.ravel()], f"{prefix}to": ends[at.ravel() + 1]}
    return {name: _column(column) for name, column in (table | {"count": counts.ravel()}).items()}


def columns_of(scenes: Iterable[Tables]) -> list[str]:
    """`file`; `scene` if a file has several; `step` if several steps made tables; and theirs."""
    names = {"file": True, "scene": False, "step": False}
    for _, scene, tables in scenes:
        names["scene"] |= bool(scene)
        names["step"] |= len(tables) > 1
        names |= {name: True for table in tables.values() for name in table}
    return [name for name, is_used in names.items() if is_used]


def pieces(scenes: Iterable[Tables], columns: Sequence[str]) -> Iterator[DataFrame]:
    """The one table, a few rows at a time. It begins with a piece that has none."""
    import pandas as pd

    yield pd.DataFrame(columns=columns)
    for file, scene, tables in scenes:
        for step, table in tables.items():
            for start in range(0, rows_in(table), _CHUNK):
                part = {name: column[start : start + _CHUNK] for name, column in table.items()}
                # As objects, so that the whole numbers beside an empty cell do not become floats.
                piece = pd.DataFrame(part, dtype=object).assign(file=file, scene=scene, step=step)
                yield piece.reindex(columns=columns)


def joined(scenes: Sequence[Tables]) -> DataFrame:
    import pandas as pd

    empty, *rest = pieces(scenes, columns_of(scenes))
    return pd.concat([piece.astype(object) for piece in rest], ignore_index=True) if rest else empty
