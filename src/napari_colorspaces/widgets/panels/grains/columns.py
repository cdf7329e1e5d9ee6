"""The order in which a narrow panel offers a table's columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.layers.objects.grains import is_numbered

if TYPE_CHECKING:
    from pandas import DataFrame

LENGTHS = ("diameter", "feret_max", "feret_min", "perimeter")
_SHAPE = ("diameter", "area", "circularity", "solidity", "aspect_ratio", "orientation")


def fronted(table: DataFrame, *first: str) -> list[str]:
    return [*dict.fromkeys([*(name for name in first if name in table), *table.columns])]


def by_interest(grains: DataFrame) -> list[str]:
    """What each object is, then its size and shape, and last its color and place."""
    keys = (*plane_columns(grains), "label" if is_numbered(grains) else "grain")
    densities = (name for name in grains if name.endswith("_density"))
    kinds = ("name", "phase", "grade", *densities)
    return fronted(grains, *keys, *kinds, *_SHAPE, *LENGTHS, "on_border")
