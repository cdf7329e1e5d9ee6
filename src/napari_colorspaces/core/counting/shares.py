"""From points that were named by eye to shares with intervals, and to the map's errors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.intervals import stratified
from napari_colorspaces.core.counting.tables import (
    OLOFSSON,
    WILSON,
    around,
    keys_of,
    require,
)
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.measure.naming import Names
from napari_colorspaces.core.measure.rows import split
from napari_colorspaces.core.tables import COUNT, SHARE, Column, Layout, declared, layout_of

if TYPE_CHECKING:
    from pandas import DataFrame

Label = int | str
_MANY_SKIPPED = 0.1
_NAMES = Names("What the map's phases are called. Then counted may hold these names.")
_COLUMNS = {
    "share": Column("Share", SHARE, ("low", "high"), "points"),
    "points": Column("Points", COUNT),
    "map_share": Column("Share", SHARE),
    "more_points": Column("More points needed", COUNT),
}


def _label(answer: object, by_name: Mapping[str, int]) -> Label | None:
    """A phase's number, or the name of one that has none; None for no answer."""
    if isinstance(answer, Real | np.bool_):
        if math.isnan(number := float(answer)):
            return None
        if not number.is_integer():
            raise ValueError(f"counted holds {number:g}; write a phase's label or its name.")
        return int(number)
    text = answer.strip() if isinstance(answer, str) else ""
    return int(text) if text.isdecimal() else by_name.get(text.casefold(), text or None)


class _Count(NamedTuple):
    """The points of one field. `hits` has a row for each label, and a column for each stratum."""

    labels: list[Label]
    hits: Array
    weights: Array
    mapped: list[Label | None]
    skipped: int

    @property
    def points(self) -> Array:
        return np.asarray(self.hits.sum(axis=0))

    @property
    def areas(self) -> Array:
        """Of the whole, for each label and stratum. Strata with no answer yet are left out."""
        weights = self.weights * (self.points > 0)
        return np.asarray(self.hits / np.maximum(self.points, 1) * weights / weights.sum())


def _count(rows: DataFrame, names: Mapping[int, str]) -> _Count:
    by_name = {name.casefold(): label for label, name in names.items()}
    answers = [_label(answer, by_name) for answer in rows["counted"]]
    given = rows["stratum"].astype(str) if "stratum" in rows else np.zeros(len(rows))
    _, firsts, strata = np.unique(given, return_index=True, return_inverse=True)
    weights = rows["weight"].to_numpy(float)[firsts] if "stratum" in rows else np.ones(1)
    if not (weights > 0).all() or weights.sum() > 1.01:
        raise ValueError(
            "The weights of the strata must be above 0 and add up to 1 at most. Give the points "
            "of one sample, or tell samples apart by a column image."
        )
    mapped = [_label(rows["mapped"].iloc[at], {}) if "mapped" in rows else None for at in firsts]
    seen = {answer for answer in answers if answer is not None}
    if seen:  # the map's phases are listed even if none was seen, unless the eye has other words
        seen |= {
            *names,
            *(one for one in mapped if one is not None and (names or seen & {*mapped})),
        }
    labels = sorted(seen, key=lambda label: (isinstance(label, str), label))
    hits, answered = np.zeros((len(labels), len(firsts))), []
    for at, answer in enumerate(answers):
        if answer is not None:
            hits[labels.index(answer), strata[at]] += 1
            answered.append(at)
    skipped = answered[-1] + 1 - len(answered) if answered else 0
    return _Count(labels, hits, weights, mapped, skipped)


def _counts(
    points: DataFrame, names: Mapping[int, str] | None, notices: list[str]
) -> Iterator[tuple[dict[str, object], _Count]]:
    require(points, ["counted"], "Add it, with the phase that you see at each point.")
    layout = layout_of(points)
    if {"mapped", "stratum", "weight"} & {*points} or (layout and "mapped" in layout.main):
        require(points, ["stratum", "weight"], "Keep all columns of sample_points.")
        if len(points) and points["weight"].dtype.kind not in "iuf":
            raise ValueError(
                "weight holds text. If it has decimal commas, read it with decimal=','."
            )
    for key, rows in split(points, keys_of(points)):
        where = "".join(f" of {name} {value!r}" for name, value in key.items())
        count = _count(rows, names or {})
        if not (answered := count.hits.sum()):
            notices.append(f"No point{where} is counted yet.")
            continue
        if count.skipped > _MANY_SKIPPED * (answered + count.skipped):
            notices.append(
                f"{count.skipped} points{where} were skipped. The interval holds only if they are "
                "like the others: name what they are, such as 'unknown', to be safe."
            )
        if (unseen := 1 - count.weights[count.points > 0].sum()) > _MANY_SKIPPED:
            notices.append(f"No point{where} is counted yet in {unseen:.0%} of the area. Go on.")
        yield key, count


def _shares(count: _Count, margin: float) -> dict[str, Array]:
    known, points = count.points > 0, count.points.sum()
    low, high = stratified(count.hits[:, known], count.points[known], count.weights[known])
    high = np.minimum(high + max(0, 1 - count.weights[known].sum()), 1)  # the rest may be anything
    share = count.areas.sum(axis=1)
    is_mapped = np.array([[label == one for one in count.mapped] for label in count.labels])
    has_map = count.mapped[0] is not None and count.weights.sum() > 0.999
    return {
        "share": share,
        "low": np.minimum(low, share),
        "high": np.maximum(high, share),
        "points": np.full(len(share), int(points)),
        "map_share": is_mapped @ count.weights * (1 if has_map else np.nan),
        "more_points": np.ceil(points * np.maximum(((high - low) / 2 / margin) ** 2 - 1, 0)).astype(
            int
        ),
    }


@operator(
    TABLE,
    "Count",
    takes="table",
    references=(OLOFSSON, WILSON),
    method="Shares were estimated from random points that were named by eye, each stratum of the "
    "sample being weighed by its area, with 95% intervals from score and likelihood-ratio tests",
)
def estimate_shares(
    points: DataFrame,
    *,
    margin: Annotated[
        float, Number("The half-width that more_points aims at: 0.03 is ± 3 points.", 0.001, 0.5)
    ] = 0.03,
    names: Annotated[dict[int, str] | None, _NAMES] = None,
) -> DataFrame:
    """Each phase's share with its 95% interval, from points of `sample_points` that you named.

    The column `counted` holds a label or a name for each point, which the map need not have. Leave
    it empty for a point that you skipped or did not reach. The interval, `low` to `high`, holds
    however wrong the map is, but does not allow for your own errors. `map_share` is the map's
    estimate, and `more_points` about how many more would bring the interval down to ± `margin`.

    Examples
    --------
    >>> truth = np.tri(50, dtype=int)
    >>> points = cs.sample_points(truth, 100)
    >>> points["counted"] = truth[points["row"], points["column"]]
    >>> cs.estimate_shares(points)[["label", "share", "low", "high"]].round(2)
       label  share   low  high
    0      0   0.49  0.45  0.53
    1      1   0.51  0.47  0.55
    """
    import pandas as pd

    notices: list[str] = []
    rows = []
    for key, count in _counts(points, names, notices):
        columns = _shares(count, margin)
        for at, label in enumerate(count.labels):
            name = label if isinstance(label, str) else (names or {}).get(label, "")
            found = {column: values[at] for column, values in columns.items()}
            rows.append({**key, "label": label, "name": name, **found})
    keys, named = keys_of(points), ["name"] * (names is not None)
    own = ["label", *named, "share", "low", "high", "points", "map_share", "more_points"]
    layout = Layout("phase", (*keys, "label"), ("share",), _COLUMNS, "name" if names else None)
    return declared(pd.DataFrame(rows, columns=around(keys, own)), layout, notices)


@operator(TABLE, "Count", title="Map against eye", takes="table", references=(OLOFSSON,))
def compare_points(
    points: DataFrame, *, names: Annotated[dict[int, str] | None, _NAMES] = None
) -> DataFrame:
    """What the map takes for what: a row for each `mapped` phase and each that was `counted` in it.

    `share` is of the whole area, so the rows where the two agree add up to the map's accuracy.

    Examples
    --------
    >>> points = cs.sample_points(np.ones((9, 9), int), 4).assign(counted=[1, 1, 2, 1])
    >>> cs.compare_points(points)
       mapped  counted  points  share
    0       1        1       3   0.75
    1       1        2       1   0.25
    """
    import pandas as pd

    require(points, ["mapped"], "These points were drawn with no map to compare with.")
    notices: list[str] = []
    rows = []
    for key, count in _counts(points, names, notices):
        for mapped in sorted({one for one in count.mapped if one is not None}):
            strata = np.array([one == mapped for one in count.mapped])
            hits, areas = count.hits @ strata, count.areas @ strata
            rows += [
                {**key, "mapped": mapped, "counted": label, "points": int(n), "share": area}
                for label, n, area in zip(count.labels, hits, areas, strict=True)
                if n
            ]
    keys = keys_of(points)
    table = pd.DataFrame(rows, columns=around(keys, ["mapped", "counted", "points", "share"]))
    layout = Layout(
        "sample", (*keys, "mapped", "counted"), ("points",), {"points": _COLUMNS["points"]}
    )
    return declared(table, layout, notices)
