"""The tables that have been measured in a viewer, which outlive the panel and the layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import ReferenceType, WeakKeyDictionary

from napari.components import ViewerModel
from napari.layers import Layer

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.tables import plane_columns

if TYPE_CHECKING:
    from pandas import DataFrame

_ledgers: WeakKeyDictionary[ViewerModel, list[Entry]] = WeakKeyDictionary()


@dataclass(eq=False)
class Entry:
    """One table of `measure`.

    Attributes
    ----------
    about
        The names of its `image`, `labels` and `region`, and any `caution`.
    subject
        What tells it from other entries. Measuring the same again replaces it.
    colors
        Each row's mean color, as RGB from 0 to 1.
    marks
        The layer in which its rows can be shown, by the column `key`.
    """

    table: DataFrame
    about: dict[str, str]
    subject: tuple[object, ...]
    colors: Array
    image: ReferenceType[Layer]
    marks: ReferenceType[Layer]
    key: str

    @property
    def per(self) -> str:
        return "grain" if "grain" in self.table else "phase"

    @property
    def planes(self) -> list[str]:
        return plane_columns(self.table)

    def is_rival_of(self, other: Entry) -> bool:
        """Whether it measures the same part of an image by other labels."""
        is_alike = self.about.get("region") == other.about.get("region")
        return is_alike and self.image() is other.image() and self is not other

    def shares(self) -> dict[int, tuple[str, float]]:
        """Each phase's name and its share of all that was measured, over all planes."""
        table = self.table[self.table["pixels"] > 0]
        totals = table["pixels"] / table["area_fraction"]
        total = totals[~table[self.planes].duplicated()].sum() if self.planes else totals.max()
        return {
            int(label): (str(rows.iloc[0].get("name") or label), rows["pixels"].sum() / total)
            for label, rows in table.groupby("label")
        }


def ledger_of(viewer: ViewerModel) -> list[Entry]:
    return _ledgers.setdefault(viewer, [])


def joined(entries: Sequence[Entry]) -> DataFrame:
    """One table of several, in which every row says what it is of."""
    import pandas as pd

    table = pd.concat([entry.table.assign(**entry.about) for entry in entries], ignore_index=True)
    about = [name for name in ("image", "labels", "region", "caution") if name in table]
    texts = [*about, *(["name"] if "name" in table else [])]
    return table.fillna(dict.fromkeys(texts, ""))[[*table.columns.drop(about), *about]]
