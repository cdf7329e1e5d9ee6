"""A sandstone's quartz, feldspar and lithic fragments, and the fields of their triangle."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.measure.rows import (
    Phase,
    Several,
    image_keys,
    lacking,
    names_of,
    of_phases,
    split,
)
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.select.pixels import quotient
from napari_colorspaces.core.tables import SHARE, Column, Layout, declared

if TYPE_CHECKING:
    from pandas import DataFrame

CORNERS = {"Q": "Quartz", "F": "Feldspar", "L": "Lithics"}
_USUAL = (
    r"^q[mpt]?$|quartz|qtz",
    r"^([fkp]|kf)$|feldspar|fsp|k-?spar|plag|orthoclase|microcline|sanidine|albite",
    r"^(l[vsmt]?|r|rf)$|lithic|rock|fragment",
)
_NO_GRAINS = re.compile("cement|overgrowth|pore|porosity")
_Z = 1.959964  # the normal deviate of a 95% interval


@dataclass(frozen=True)
class Fields:
    """Convex fields that fill the triangle, each by its corners' (Q, F) in percent."""

    title: str
    source: Citation
    limits: Mapping[str, tuple[tuple[float, float], ...]]

    @property
    def polygons(self) -> dict[str, Array]:
        """The corners as shares of Q, F and L."""
        return {
            name: np.array([(q, f, 100 - q - f) for q, f in corners]) / 100
            for name, corners in self.limits.items()
        }

    def name_of(self, shares: Array) -> str:
        """A rock on a limit is in the field that is listed first."""
        for name, corners in self.polygons.items():
            sides = np.cross(corners, np.roll(corners, -1, axis=0)) @ shares
            if (sides > -1e-12).all() or (sides < 1e-12).all():
                return name
        return ""


def _block(quartz: float) -> tuple[float, float]:
    """A place on the edge of Dickinson's continental block, from Q97 L3 to F85 L15."""
    return quartz, 85 * (1 - quartz / 97)


_ARC = 34, _block(52)[1] / 3  # a third of the way from Q25 L75 to that edge at Q52
FIELDS = {
    "folk": Fields(
        "Rock",
        Citation(
            "Folk, 1980",
            "Folk, R. L. (1980). Petrology of Sedimentary Rocks. Hemphill, Austin.",
        ),
        {
            "quartzarenite": ((100, 0), (95, 5), (95, 0)),
            "subarkose": ((95, 5), (75, 25), (75, 12.5), (95, 2.5)),
            "sublitharenite": ((95, 2.5), (75, 12.5), (75, 0), (95, 0)),
            "arkose": ((75, 25), (0, 100), (0, 75), (75, 18.75)),
            "lithic arkose": ((75, 18.75), (0, 75), (0, 50), (75, 12.5)),
            "feldspathic litharenite": ((75, 12.5), (0, 50), (0, 25), (75, 6.25)),
            "litharenite": ((75, 6.25), (0, 25), (0, 0), (75, 0)),
        },
    ),
    "dickinson": Fields(
        "Provenance",
        Citation(
            "Dickinson and others, 1983",
            "Dickinson, W. R., Beard, L. S., Brakenridge, G. R., Erjavec, J. L., Ferguson, R. C., "
            "Inman, K. F., Knepp, R. A., Lindberg, F. A., and Ryberg, P. T. (1983). Provenance of "
            "North American Phanerozoic sandstones in relation to tectonic setting. Geological "
            "Society of America Bulletin 94, 222–235.",
        ),
        {
            "craton interior": ((100, 0), (82, 18), _block(80), (97, 0)),
            "transitional continental": ((82, 18), (55, 45), _block(52), _block(80)),
            "basement uplift": ((55, 45), (0, 100), (0, 85), _block(20), _block(52)),
            "recycled orogen": ((97, 0), _block(80), _block(52), (25, 0)),
            "dissected arc": (_block(52), _block(20), _ARC),
            "transitional arc": (_ARC, _block(20), (0, 85), (0, 50), (25, 0)),
            "undissected arc": ((25, 0), (0, 50), (0, 0)),
        },
    ),
}


def corners(names: Iterable[str]) -> tuple[list[str], ...]:
    """The phases that belong at Q, F and L by their names. A "quartzite fragment" is lithic."""
    found: tuple[list[str], ...] = ([], [], [])
    for name in dict.fromkeys(names):
        word = name.casefold().strip()
        fitting = [at for at, usual in enumerate(_USUAL) if re.search(usual, word)]
        if fitting and not _NO_GRAINS.search(word):
            found[fitting[-1]].append(name)
    return found


def _intervals(rows: DataFrame, members: Array, shares: Array) -> Array:
    """Wilson's, for the blind count that would be as precise as these phases' own intervals.

    That is judged by the corner's own phases and by those of all three, and the worse is taken.
    """
    share, error = rows["share"].to_numpy(), (rows["high"] - rows["low"]).to_numpy() / (2 * _Z)
    judges = np.vstack([members, members.any(axis=0)])
    sizes = quotient(judges @ (share * (1 - share)), judges @ error**2)
    sizes[:3][sizes[:3] == 0] = math.nan  # no point fell on it
    points = np.maximum(np.fmin(sizes[:3], sizes[3]) * (judges[3] @ share), 1)
    middle = shares + _Z**2 / (2 * points)
    half = _Z * np.sqrt(shares * (1 - shares) / points + (_Z / (2 * points)) ** 2)
    return np.asarray(np.c_[middle - half, middle + half] / (1 + _Z**2 / points[:, None])).clip(
        0, 1
    )


def _members(table: DataFrame, column: str, given: list[tuple[Phase, ...] | None]) -> Array:
    """For each corner, which rows it has."""
    chosen = np.array([of_phases(table, column, phases or ()) for phases in given])
    names = names_of(table, column)
    for at, usual in enumerate(corners(names[~chosen.any(axis=0)])):
        chosen[at] |= names.isin(usual).to_numpy() & (given[at] is None)
    if (twice := chosen.sum(axis=0) > 1).any():
        raise ValueError(f"{names[twice].iloc[0]} is at two corners. Give each phase to one.")
    if len(table) and not chosen.any():
        raise ValueError(
            f"None of the phases ({', '.join(names.unique()[:12])}) is at a corner. Say which are "
            "quartz, feldspar and lithics, by their labels or names."
        )
    return chosen


def _corner(what: str) -> Several:
    return Several(f"The phases that count as {what}. By default, those that are called so.", True)


@operator(
    TABLE,
    "Measure",
    title="QFL",
    takes="table",
    references=tuple(replace(one.source, when=("fields", (key,))) for key, one in FIELDS.items()),
    method="Quartz, feldspar and lithic fragments were recalculated to 100% and classified",
)
def qfl(
    table: DataFrame,
    *,
    quartz: Annotated[tuple[Phase, ...] | None, _corner("quartz")] = None,
    feldspar: Annotated[tuple[Phase, ...] | None, _corner("feldspar")] = None,
    lithics: Annotated[tuple[Phase, ...] | None, _corner("rock fragments")] = None,
    fields: Annotated[
        str,
        Choice(
            "Folk's names of sandstones, or Dickinson's provenances.",
            tuple(FIELDS),
            titles=("Folk's", "Dickinson's"),
        ),
    ] = "folk",
) -> DataFrame:
    """The shares of quartz, feldspar and lithics among themselves, and the rock's name.

    The table is `measure`'s or `estimate_shares`'. Each image, plane and region gets a row with
    `Q`, `F` and `L`, which add up to 1, and the `field` that they lie in. Phases at no corner, such
    as pores and cement, are left out. Counted shares give 95% intervals, such as `Q_low` and
    `Q_high`.

    Examples
    --------
    >>> phases = np.repeat([[1, 2, 3, 4]], [5, 16, 3, 1], axis=1)
    >>> names = ["pores", "quartz", "feldspar", "rock fragments"]
    >>> cs.qfl(cs.measure(np.zeros((1, 25, 3)), phases, names=names))[["Q", "F", "L", "field"]]
         Q     F     L      field
    0  0.8  0.15  0.05  subarkose
    """
    import pandas as pd

    is_counted = {"share", "low", "high"} <= {*table}
    if (amount := "share" if is_counted else "area_fraction") not in table:
        raise ValueError("The table has no shares. Give one of measure or of estimate_shares.")
    given, scheme, keys = [quartz, feldspar, lithics], FIELDS[fields], image_keys(table)
    column = "phase" if "phase" in table else "label"
    members = _members(table, column, given)
    ends = [f"{corner}_{end}" for corner in CORNERS for end in ("low", "high")]
    notices = [notice for phases in given for notice in lacking(table, column, phases or ())]
    notices += [
        Notice(f"No phase is at the corner {corner}, so it is 0.", "note")
        for corner, has in zip(CORNERS, members, strict=True)
        if not has.any()
    ]
    rows = []
    for row, part in split(table.reset_index(drop=True), keys):
        has = members[:, part.index]
        if (amounts := has @ part[amount].fillna(0).to_numpy(float)).any():
            shares = amounts / amounts.sum()
            row |= dict(zip(CORNERS, shares, strict=True), field=scheme.name_of(shares))
            if is_counted:
                row |= zip(ends, _intervals(part, has, shares).flat, strict=True)
        else:
            notices.append(Notice("There is no quartz, feldspar or lithic fragment to share out."))
        rows.append({"field": "", "fields": fields} | row)
    last = [name for name in keys if name == "region"]
    order = [*(name for name in keys if name not in last), *CORNERS, "field", *ends, "fields"]
    columns = {
        corner: Column(
            f"{title} in QFL", SHARE, (f"{corner}_low", f"{corner}_high") if is_counted else None
        )
        for corner, title in CORNERS.items()
    }
    layout = Layout(
        "image", tuple(keys), (*CORNERS, "field"), columns | {"field": Column(scheme.title)}
    )
    return declared(pd.DataFrame(rows, columns=order + last), layout, dict.fromkeys(notices))
