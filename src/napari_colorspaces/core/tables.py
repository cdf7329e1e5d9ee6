"""What a table says of itself, so that nothing has to guess that from its columns' names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.notices import Level, Notice, level_of

if TYPE_CHECKING:
    from pandas import DataFrame

Row = Literal["image", "phase", "object", "sample"]
"""What a row is of: all of a plane or region, a phase or class there, one object, or a point or
frame that is checked by eye."""

SHARE = "share"
"""The unit of a number from 0 to 1, which is shown in percent."""
COUNT = "count"
DEGREES = "°"
"""The unit of a hue, which is averaged around its circle."""


@dataclass(frozen=True)
class Column:
    """A column that people read.

    Attributes
    ----------
    title
        In the field's words: "Positive cells".
    unit
        `SHARE`, `COUNT`, or a unit to show, such as "µm".
    interval
        The columns with the ends of its 95% interval.
    checked_by
        The column with the number of points or cells that were checked by eye. A share without
        one is the map's estimate.
    """

    title: str
    unit: str = ""
    interval: tuple[str, str] | None = None
    checked_by: str | None = None


@dataclass(frozen=True)
class Layout:
    """A table's rows and columns.

    Attributes
    ----------
    keys
        The columns that tell one image's rows apart, such as plane, label and region.
    main
        The columns that the table is made for, the most important first.
    columns
        At least the main ones.
    named_by
        The column that names a row's phase or class.
    """

    row: Row
    keys: tuple[str, ...] = ()
    main: tuple[str, ...] = ()
    columns: Mapping[str, Column] = field(default_factory=dict)
    named_by: str | None = None

    def plain(self) -> dict[str, Plain]:
        columns: dict[str, Plain] = {
            name: [one.title, one.unit, one.interval and [*one.interval], one.checked_by]
            for name, one in self.columns.items()
        }
        lists: dict[str, Plain] = {"keys": [*self.keys], "main": [*self.main]}
        return {"row": self.row, **lists, "columns": columns, "named_by": self.named_by}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Layout:
        columns = {
            name: Column(title, unit, interval and tuple(interval), checked_by)
            for name, (title, unit, interval, checked_by) in plain["columns"].items()
        }
        keys, main = tuple(plain["keys"]), tuple(plain["main"])
        return cls(plain["row"], keys, main, columns, plain["named_by"])


def declared(table: DataFrame, layout: Layout, notices: Iterable[str] = ()) -> DataFrame:
    """The table, with its layout and notices in `attrs`, as plain data that pandas can save."""
    said = [sentence for sentence in notices if sentence]
    table.attrs["layout"] = layout.plain()
    table.attrs["notices"] = [[str(sentence), level_of(sentence)] for sentence in said]
    table.attrs["note"] = " ".join(said)
    return table


def layout_of(table: DataFrame) -> Layout | None:
    """None for a table that is the user's own, or that an early release stored."""
    plain = table.attrs.get("layout")
    return Layout.from_plain(plain) if plain else None


def notices_of(table: DataFrame) -> list[Notice]:
    said: list[tuple[str, Level]] = table.attrs.get("notices", [])
    return [Notice(sentence, level) for sentence, level in said]
