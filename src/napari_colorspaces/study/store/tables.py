"""Tables on disk: JSON, with the columns of a long one in NumPy's .npz beside it."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.tables import Layout
from napari_colorspaces.recipe.tables import tables_in
from napari_colorspaces.study.store.folder import Damaged, Folder

if TYPE_CHECKING:
    from pandas import DataFrame

LONG = 1000


@dataclass
class StoredTable:
    """A table without pandas. An empty cell is None; a column of None lies in the .npz."""

    columns: dict[str, Any] = field(default_factory=dict)
    dtypes: dict[str, str] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Any) -> StoredTable:
        """Of a DataFrame, or of statistics."""
        if not hasattr(table, "columns"):
            (columns,) = tables_in("", table).values()
            return cls(columns, {}, getattr(table, "attrs", {}))
        if not table.columns.is_unique:
            raise ValueError("A table's columns must have different names.")
        bare = table.copy(deep=False)
        bare.attrs = {}  # pandas would copy them for each column
        names = {str(name): column for name, column in bare.items()}
        dtypes = {name: str(column.dtype) for name, column in names.items()}
        return cls({name: _cells(column) for name, column in names.items()}, dtypes, table.attrs)

    @property
    def layout(self) -> Layout | None:
        return Layout.from_plain(plain) if (plain := self.attrs.get("layout")) else None

    def frame(self) -> DataFrame:
        import pandas as pd

        series = {n: pd.Series(v, dtype=self.dtypes.get(n)) for n, v in self.columns.items()}
        table = pd.DataFrame(series)
        table.attrs = dict(self.attrs)
        return table

    @classmethod
    def joined(cls, tables: Sequence[StoredTable]) -> StoredTable:
        """Of tables with the same columns and types. It is far quicker than joining frames."""
        parts = {name: [table.columns[name] for table in tables] for name in tables[0].columns}
        columns = {
            name: np.concatenate(each)
            if all(isinstance(part, np.ndarray) for part in each)
            else [*chain.from_iterable(each)]
            for name, each in parts.items()
        }
        return cls(columns, tables[0].dtypes)

    def save(self, folder: Folder, name: str, *, whole: bool = False) -> list[str]:
        """Give the names of its files. A table that is kept `whole` is replaced in one step."""
        arrays = {n: v for n, v in self.columns.items() if isinstance(v, np.ndarray) and not whole}
        if arrays:
            np.savez_compressed(stream := io.BytesIO(), *arrays.values())
            folder.save(_beside(name), stream.getvalue())
        folder.write(name, vars(self) | {"columns": self.columns | dict.fromkeys(arrays)})
        return [name, _beside(name)] if arrays else [name]

    @classmethod
    def load(cls, folder: Folder, name: str) -> StoredTable:
        path = folder.root / name
        if not path.is_file():
            raise Damaged(f"{path} is missing.")
        table = folder.load(name, cls)
        if apart := [column for column, cells in table.columns.items() if cells is None]:
            try:
                with (folder.root / _beside(name)).open("rb") as file, np.load(file) as arrays:
                    table.columns |= {n: arrays[f"arr_{at}"] for at, n in enumerate(apart)}
            except (BadZipFile, EOFError, KeyError, OSError, ValueError) as error:
                raise Damaged(f"The columns beside {path} are damaged ({error}).") from None
        return table


def _beside(name: str) -> str:
    return f"{name.removesuffix('.json')}.npz"


def _cells(column: Any) -> list[Any] | Array:
    values, is_empty = column.to_numpy(), column.isna().to_numpy()
    if len(values) > LONG and isinstance(column.dtype, np.dtype) and values.dtype.kind in "biuf":
        return np.asarray(values)
    cells = (column.astype(str) if values.dtype.kind in "mM" else column).tolist()
    if len(values) > LONG and all(isinstance(cell, str) for cell in cells):
        return np.array(cells)
    return [None if empty else cell for cell, empty in zip(cells, is_empty, strict=True)]
