"""From frames in which every cell was counted by eye to the index of the whole field."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.intervals import Z, stratified, student
from napari_colorspaces.core.counting.tables import (
    COCHRAN,
    EDGES,
    WILSON,
    SecondTable,
    around,
    held,
    keys_of,
    require,
)
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.measure.rows import split
from napari_colorspaces.core.tables import COUNT, SHARE, Column, Layout, declared

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST_FOR_A_SLOPE = 4
_COLUMNS = {
    "positive_fraction": Column("Positive cells", SHARE, ("low", "high"), "cells"),
    "cells": Column("Cells", COUNT),
    "frames": Column("Frames", COUNT),
    "map_fraction": Column("Positive cells", SHARE),
}


def _deviations(positive: Array, cells: Array) -> tuple[float, Array]:
    """A ratio of sums, and how much each frame pulls it."""
    ratio = positive.sum() / max(cells.sum(), 1)
    return float(ratio), (positive - ratio * cells) / max(cells.mean(), 1e-9)


def _estimate(eye: Array, machine: Array, whole: Array) -> tuple[float, float, float]:
    """The index and its ends. Each argument is (positive, all): for each frame, or of the field."""
    frames, cells = eye.shape[1], eye[1].sum()
    index, errors = _deviations(*eye)
    unseen = 1 - machine[1].sum() / whole[1] if whole[1] else 1.0
    if unseen <= 0:
        return index, index, index
    if frames < 2:
        return index, 0.0, 1.0
    spread, freedom = 1 / frames, frames - 1
    in_frames, pulls = _deviations(*machine)
    if frames >= _FEWEST_FOR_A_SLOPE and pulls.any():
        # The machine tells how unlike the field the frames are, and the slope how far to trust it.
        slope, unlike = max(errors @ pulls / (pulls @ pulls), 0), whole[0] / whole[1] - in_frames
        index, errors = float(np.clip(index + slope * unlike, 0, 1)), errors - slope * pulls
        spread, freedom = spread + unlike**2 / (pulls @ pulls) / unseen, frames - 2
    # One more miscalled cell is allowed for, as a few frames may well show none.
    variance = unseen * (spread * (errors @ errors) / freedom + 1 / cells**2)
    # As many independent cells as would give that variance: Wilson's ends then stay in 0 to 1.
    middling = np.clip(index, 1 / (cells + 2), 1 - 1 / (cells + 2))
    worth = middling * (1 - middling) / variance * (Z / student(freedom)) ** 2
    low, high = stratified(np.array([[index * worth]]), np.array([worth]), np.ones(1))
    return index, float(low[0]), float(high[0])


def _by_eye(frames: DataFrame) -> DataFrame:
    """The frames that are counted."""
    require(frames, EDGES, "Give the frames of sample_frames.")
    require(frames, ["positive", "negative"], "Add it, with the cells that you see in each frame.")
    counts = frames[["positive", "negative"]].to_numpy(float, na_value=np.nan)
    missing = np.isnan(counts)
    if (missing.any(axis=1) != missing.all(axis=1)).any() or (counts < 0).any():
        raise ValueError(
            "A frame needs both positive and negative, from 0 up. Leave both empty in one that "
            "is not counted yet."
        )
    return frames[~missing.any(axis=1)]


@operator(
    TABLE,
    "Count",
    takes="table",
    references=(COCHRAN, WILSON),
    method="The index was estimated from random frames in which every cell was counted by eye, "
    "by a ratio estimator with the automatic counts as a covariate",
)
def estimate_index(
    cells: DataFrame,
    frames: Annotated[
        DataFrame, SecondTable("Those of sample_frames, with your counts in positive and negative.")
    ],
) -> DataFrame:
    """The share of positive cells with its 95% interval, from frames that you counted by eye.

    `cells` is the table of `count_positive(per="cell")`, in the same regions as the frames. The
    index is that of your counts. The machine's only correct it for how unlike the field the frames
    are, so cells that it missed or miscalled do not bias it. `map_fraction` is its own index. Five
    frames are the least that give a useful interval; your own errors are not allowed for.

    Examples
    --------
    >>> import pandas as pd
    >>> cells = pd.DataFrame({"row": [1, 5], "column": [1, 5], "grade": ["weak", "negative"]})
    >>> frames = pd.DataFrame({"top": [0], "left": 0, "bottom": 9, "right": 9})
    >>> index = cs.estimate_index(cells, frames.assign(positive=1, negative=3))
    >>> index[["positive_fraction", "map_fraction"]]
       positive_fraction  map_fraction
    0               0.25           0.5
    """
    import pandas as pd

    keys = keys_of(frames)
    require(cells, ["row", "column", "grade"], 'Give that of count_positive(per="cell").')
    if sorted(keys) != sorted(keys_of(cells)):
        raise ValueError(
            f"The frames are told apart by {keys}, and the cells by {keys_of(cells)}. "
            "Give sample_frames and count_positive the same roi."
        )
    rows, notices = [], []
    for key, some in split(_by_eye(frames), keys):
        if not (eye := some[["positive", "negative"]].to_numpy(float).T.cumsum(axis=0))[1].any():
            continue
        found = cells[(cells[keys] == pd.Series(key, dtype=object)).all(axis=1)] if keys else cells
        counted = np.array([found["grade"] != "negative", np.ones(len(found))], float)
        centers = found[["row", "column"]].to_numpy()
        machine = np.array([counted @ held(centers, edges) for edges in some[EDGES].to_numpy()]).T
        positive, total = whole = counted.sum(axis=1)
        index, low, high = _estimate(eye, machine, whole)
        rows.append(
            key
            | {"positive_fraction": index, "low": low, "high": high}
            | {"cells": int(eye[1].sum()), "frames": len(some)}
            | {"map_fraction": positive / total if total else np.nan}
        )
    if not rows:
        notices.append("No cell is counted in any frame yet.")
    own = ["positive_fraction", "low", "high", "cells", "frames", "map_fraction"]
    layout = Layout("image", tuple(keys), ("positive_fraction",), _COLUMNS)
    return declared(pd.DataFrame(rows, columns=around(keys, own)), layout, notices)
