"""Tables as text that a spreadsheet reads as they were meant."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: object) -> object:
    """A leading apostrophe makes a spreadsheet show text that it would otherwise run."""
    if isinstance(cell, str) and any(v.startswith(_FORMULA_STARTS) for v in (cell, cell.strip())):
        return f"'{cell}"
    return cell


def csv_text(table: DataFrame, separator: str = ",") -> str:
    """A table without its index. Text that looks like a formula stays text."""
    safe = table.copy(deep=False)
    for name in safe.columns:
        if safe[name].dtype.kind not in "biuf":
            safe[name] = safe[name].map(as_text)
    text: str = safe.rename(columns=as_text).to_csv(
        index=False, sep=separator, lineterminator="\r\n"
    )
    return text


def write_csv(path: str | os.PathLike[str], table: DataFrame) -> None:
    text = csv_text(table)
    # Excel needs the byte-order mark to read anything but ASCII.
    Path(path).write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))


def plane_columns(table: DataFrame) -> list[str]:
    """The columns that say which plane of a stack a row is of."""
    return [name for name in table.columns if str(name).rstrip("_0123456789") == "plane"]
