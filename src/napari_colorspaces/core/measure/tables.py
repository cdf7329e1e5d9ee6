"""Tables as text that a spreadsheet reads as they were meant."""

from __future__ import annotations

import os
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: object) -> object:
    """A leading apostrophe makes a spreadsheet show text that it would otherwise run."""
    if isinstance(cell, str) and any(v.startswith(_FORMULA_STARTS) for v in (cell, cell.strip())):
        return f"'{cell}"
    return cell


def csv_text(table: DataFrame, separator: str = ",", header: bool = True) -> str:
    """A table without its index. Text that looks like a formula stays text."""
    safe = table.copy(deep=False)
    for name in safe.columns:
        if safe[name].dtype.kind not in "biuf":
            safe[name] = safe[name].map(as_text)
    text: str = safe.rename(columns=as_text).to_csv(
        index=False, header=header, sep=separator, lineterminator="\r\n"
    )
    return text


def write_csv(path: str | os.PathLike[str], table: DataFrame | Iterator[DataFrame]) -> None:
    """A table, or the pieces of one that is too long to hold."""
    with TemporaryFile() as body:
        is_ascii = True
        for at, piece in enumerate(table if isinstance(table, Iterator) else [table]):
            text = csv_text(piece, header=not at)
            is_ascii &= text.isascii()
            body.write(text.encode(errors="replace"))
        body.seek(0)
        with Path(path).open("wb") as file:
            # Excel needs the byte-order mark to read anything but ASCII.
            file.write(b"" if is_ascii else BOM_UTF8)
            copyfileobj(body, file)


def plane_columns(names: Iterable[str]) -> list[str]:
    """Of a table or its column names, those that say which plane of a stack a row is of."""
    return [name for name in names if str(name).rstrip("_0123456789") == "plane"]
