"""The images whose count or share is far from the rest of their study."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.rows import fresh
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.rounding import shown
from napari_colorspaces.core.tables import COUNT, SHARE, Column, layout_of
from napari_colorspaces.study.figures.groups import numbers_in

if TYPE_CHECKING:
    from pandas import DataFrame

_TIMES = 5  # the factor in a count, or in a share's odds
_DEVIATIONS = 2.5 * 1.4826  # 2.5 standard ones, in median absolute deviations
_LEAST = {COUNT: 20, SHARE: 0.05}  # differences that chance or a rare phase can make
_GROUP = 4  # images, from which a group is its own yardstick
_MANY = 50  # images, among which one does not sway the median


def _far(values: Array, unit: str) -> tuple[Array, Array]:
    """Which values are far from the others, and for each the others' median."""

    def others(of: Array) -> Array:
        everyone = np.broadcast_to(of, (len(of), len(of)))
        if len(of) > _MANY:
            return everyone[:1]
        return everyone[~np.eye(len(of), dtype=bool)].reshape(len(of), -1)

    shares = values.clip(0.005, 0.995)
    scaled = np.log(shares / (1 - shares)) if unit == SHARE else np.log1p(values)
    middle = np.median(others(scaled), axis=1)
    spread = np.median(abs(others(scaled) - middle[:, None]), axis=1)
    usual = np.broadcast_to(np.median(others(values), axis=1), values.shape)
    limit = np.maximum(math.log(_TIMES), _DEVIATIONS * spread)
    are_far = (abs(scaled - middle) > limit) & (abs(values - usual) > _LEAST[unit])
    # Two halves are two kinds of sample. Of just two images, either may be the wrong one.
    return are_far & (len(values) == 2 or 2 * are_far.sum() < len(values)), usual


def far_from_rest(summary: DataFrame) -> dict[str, list[Notice]]:
    """Warnings by image: of its first main count, and of the first unchecked share that is far off.

    Far is five times the others' median or a fifth of it, and beyond their own spread. In a large
    enough group the others are those of the group, since groups are meant to differ.
    """
    layout, table = layout_of(summary), fresh(summary)
    columns = {n: layout.columns.get(n, Column(n)) for n in numbers_in(summary)} if layout else {}
    counts = [name for name, column in columns.items() if column.unit == COUNT]
    shares = [
        name for name, column in columns.items() if column.unit == SHARE and not column.interval
    ]
    found: dict[str, dict[str, Notice]] = {}
    for name in counts[:1] + shares:
        column, rows = columns[name], table[table[name].notna()]
        by_image = rows.groupby("image", sort=False)
        values = by_image[name].agg("sum" if column.unit == COUNT else "mean")
        if len(values) < (2 if column.unit == COUNT else 3):
            continue
        groups = (
            by_image["group"].first().fillna("") if "group" in rows else values.map(lambda _: "")
        )
        for _, members in values.groupby(groups):
            is_own = _GROUP <= len(members) < len(values)
            peers = members if is_own else values
            are_far, usual = _far(peers.to_numpy(float), column.unit)
            for at in np.flatnonzero(are_far & peers.index.isin(members.index)):
                median = round(usual[at]) if column.unit == COUNT else usual[at]
                text = (
                    f"{column.title} = {shown(peers.iloc[at], column)}, but the median of the "
                    f"{'group' if is_own else 'study'}'s other images is {shown(median, column)}. "
                    "Look at its outlines."
                )
                found.setdefault(peers.index[at], {}).setdefault(column.unit, Notice(text))
    return {image: [*notices.values()] for image, notices in found.items()}
