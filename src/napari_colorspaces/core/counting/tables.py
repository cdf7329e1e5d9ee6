"""What the tables of a count share: a block of rows for each plane and region."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.parameters import Number, Parameter, brief
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.sums.tally import plane_indices
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.regions.scope import Scope
from napari_colorspaces.core.tables import Layout, declared

if TYPE_CHECKING:
    from pandas import DataFrame

OLOFSSON = Citation(
    "Olofsson and others, 2014",
    "Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E. and Wulder, M. A. "
    "(2014). Good practices for estimating area and assessing accuracy of land change. Remote "
    "Sensing of Environment 148, 42–57.",
)
COCHRAN = Citation(
    "Cochran, 1977", "Cochran, W. G. (1977). Sampling Techniques, 3rd edition. Wiley, New York."
)
WILSON = Citation(
    "Wilson, 1927",
    "Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference. "
    "Journal of the American Statistical Association 22, 209–212.",
)
SEED = Number("Another seed gives another sample.", 0, 2**32, integer=True, rare=True)
EDGES = ["top", "left", "bottom", "right"]

Field = tuple[tuple[int, ...], int]
"""A plane, and the index of a region."""


@dataclass(frozen=True)
class SecondTable(Parameter):
    """A second table."""

    hint = "DataFrame"

    def check(self, name: str, value: object) -> object:
        if not hasattr(value, "columns"):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return value

    def describe(self) -> str:
        return "a pandas table"


def placed(
    image: Source, scope: Scope, drawn: Mapping[Field, Mapping[str, Array]], names: Sequence[str]
) -> DataFrame:
    """The named columns of each field as one table, whose first column numbers the rows."""
    import pandas as pd

    sizes = [len(columns[names[0]]) for columns in drawn.values()]
    planes = [np.ravel_multi_index((0, *plane), (1, *image.shape[:-2])) for plane, _ in drawn]
    regions = np.repeat(np.array([region for _, region in drawn], int), sizes)
    table = pd.DataFrame(
        plane_indices(np.repeat(np.array(planes, int), sizes), image.shape)
        | {
            name: np.concatenate([one[name] for one in drawn.values()] or [np.empty(0)])
            for name in names
        }
    )
    if empty := sorted(set(range(len(scope))) - set(regions.tolist())):
        where = f"the region {scope.names[empty[0]]!r}" if scope.names else "the image"
        image.notice(f"There is no place for a {names[0]} in {where}.")
    table = scope.labeled(table, regions)
    return declared(table, Layout("sample", (*keys_of(table), names[0]), tuple(names[1:])))


def held(centers: Array, edges: Array) -> Array:
    """Which of some (row, column) lie in a frame."""
    return np.asarray(((centers >= edges[:2]) & (centers < edges[2:])).all(axis=1))


def keys_of(table: DataFrame) -> list[str]:
    """The columns that tell counts apart. They go by name, since the table may come from a CSV."""
    named = [name for name in ("file", "scene", "image") if name in table]
    return [*named, *plane_columns(table), *["region"] * ("region" in table)]


def around(keys: Sequence[str], columns: Sequence[str]) -> list[str]:
    """The columns after the keys, but for `region`, which is last in every table."""
    return [*(key for key in keys if key != "region"), *columns, *["region"] * ("region" in keys)]


def require(table: DataFrame, names: Sequence[str], remedy: str) -> None:
    if missing := [name for name in names if name not in table]:
        raise ValueError(f"The table has no column {missing[0]!r}. {remedy}")
