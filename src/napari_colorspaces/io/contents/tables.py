"""A picture's table as plain data. Numbers are packed, so that a million rows stay small."""

from __future__ import annotations

import json
import zlib
from base64 import b64decode, b64encode
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_colorspaces.core.arrays import Plain

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def _cell(value: object) -> Plain:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, bool | int | float | str) else str(value)


def _packed(column: Series) -> dict[str, Plain]:
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "buif":
        data = column.to_numpy().astype(dtype.newbyteorder("<")).tobytes()
        return {"dtype": dtype.name, "packed": b64encode(zlib.compress(data, 1)).decode()}
    if dtype.name == "category":
        categories = [_cell(one) for one in dtype.categories]
        return {"categories": categories, "ordered": dtype.ordered, **_packed(column.cat.codes)}
    cells = zip(column, column.isna(), strict=True)
    return {"dtype": dtype.name, "values": [None if absent else _cell(v) for v, absent in cells]}


def plain_table(table: DataFrame) -> dict[str, Plain]:
    columns = [{"name": _cell(name), **_packed(column)} for name, column in table.items()]
    counted = table.index.equals(type(table)(index=range(len(table))).index)
    return {
        "columns": columns,
        "index": None if counted else _packed(table.index.to_series()),
        "attrs": json.loads(json.dumps(table.attrs, default=_cell, skipkeys=True)),
    }


def _unpacked(column: dict[str, Any]) -> Series:
    import pandas as pd

    if "values" in column:
        return pd.Series(column["values"], dtype=str(column["dtype"]))
    dtype = np.dtype(str(column["dtype"]))
    data = zlib.decompress(b64decode(column["packed"], validate=True))
    values = np.frombuffer(data, dtype.newbyteorder("<")).astype(dtype)
    if "categories" in column:
        values = pd.Categorical.from_codes(values, column["categories"], column["ordered"])
    return pd.Series(values)


def table_of(plain: dict[str, Any]) -> DataFrame:
    import pandas as pd

    columns = [_unpacked(column) for column in plain["columns"]]
    if len({*map(len, columns)}) > 1:
        raise ValueError("The columns differ in length.")
    table = pd.DataFrame(dict(enumerate(columns)))
    table.columns = [column["name"] for column in plain["columns"]]
    if plain["index"]:
        table.index = pd.Index(_unpacked(plain["index"]))
    table.attrs = dict(plain["attrs"])
    return table
