"""Picking a table's rows: by the image that they are of, or by their phase."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from numbers import Integral
from typing import TYPE_CHECKING

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Parameter, brief, nearest
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.tables import layout_of

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Phase = int | str
"""A label, or a name."""

_OF_IMAGES = ("file", "image", "scene", "group", "sample", "region")
_OF_ROWS = ("grain", "object", "label", "width")


@dataclass(frozen=True)
class Several(Parameter):
    """One name or a list of them, which with `labels` may be whole numbers too."""

    labels: bool = False

    def check(self, name: str, value: object) -> tuple[Phase, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        kinds = (str, Integral) if self.labels else (str,)
        if not all(isinstance(item, kinds) and not isinstance(item, bool) for item in items):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return tuple(int(item) if isinstance(item, Integral) else str(item) for item in items)

    def describe(self) -> str:
        return f"a {'label or ' * self.labels}name, or a list of them"

    def annotation(self) -> str:
        return "int | str | Sequence[int | str]" if self.labels else "str | Sequence[str]"


def image_keys(table: DataFrame, per: Sequence[str] | None = None) -> list[str]:
    """The columns that say which image, plane or region a row is of.

    Those are a study's and a batch's, the table's own keys, and any text that was put in front of
    it. With `per` they are those columns, the region, and whichever others these decide.
    """
    layout = layout_of(table)
    front = takewhile(lambda name: name not in _OF_ROWS, table if {*_OF_ROWS} & {*table} else ())
    known = {*_OF_IMAGES, *plane_columns(table), *(layout.keys if layout else ())} - {*_OF_ROWS}
    known |= {name for name in front if table[name].dtype.kind == "O"} - {"name", "length_unit"}
    keys = [name for name in table if name in known]
    if per is None:
        return keys
    for name in per:
        if name not in table:
            hint = nearest(name, map(str, table))
            raise ValueError(f"per names the column {name!r}, which the table lacks.{hint}")
    # Regions may overlap, so pooling them would count an object twice.
    chosen = [name for name in table if name in per or name == "region"]

    def count(names: list[str]) -> int:
        return len(table.drop_duplicates(names)) if names else 1

    return [n for n in table if n in chosen or (n in keys and count([*chosen, n]) == count(chosen))]


def split(table: DataFrame, keys: list[str]) -> Iterator[tuple[dict[str, object], DataFrame]]:
    """The rows that agree in these columns, in the table's order, with their values there."""
    groups = table.groupby(keys, sort=False, dropna=False) if keys else [((), table)]
    for values, rows in groups if len(table) else ():
        yield dict(zip(keys, values, strict=True)), rows


def fresh(table: DataFrame) -> DataFrame:
    """Without a study's stale rows."""
    table = table[~table["stale"].astype(bool)] if "stale" in table else table
    return table[table["state"] != "stale"] if "state" in table else table


def names_of(table: DataFrame, column: str) -> Series:
    """What each row's phase is called: its name, or else its label in `column`."""
    if column not in table:
        raise ValueError(f"The table has no column {column!r}, so its phases are not known.")
    labels = table[column].astype(str)
    names = table["name"].fillna("").astype(str) if "name" in table else labels
    return names.where(names != "", labels)


def of_phases(table: DataFrame, column: str, phases: Sequence[Phase]) -> Array:
    """Which rows have one of these phases: a label in `column`, or a name."""
    wanted = [str(phase).casefold() for phase in phases]
    is_named = names_of(table, column).str.casefold().isin(wanted)
    chosen: Array = (is_named | table[column].isin(phases)).to_numpy(bool)
    return chosen


def lacking(table: DataFrame, column: str, phases: Sequence[Phase]) -> Iterator[Notice]:
    """Names that no row has. That is no error, since a mineral may be absent from one image."""
    for phase in phases:
        if isinstance(phase, str) and not of_phases(table, column, [phase]).any():
            hint = nearest(phase, names_of(table, column).unique())
            yield Notice(f"There is no phase {phase!r}.{hint}", "warning" if hint else "note")
