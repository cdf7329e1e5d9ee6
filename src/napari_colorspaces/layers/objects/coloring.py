"""Showing a column of their table on the objects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from napari.utils.colormaps import CyclicLabelColormap, DirectLabelColormap, ensure_colormap

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.measure.cells.grades import GRADE_COLORS, GRADES
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.layers.pictures.colormaps import to_colormap

if TYPE_CHECKING:
    from pandas import DataFrame

CLASSES = ("class", "phase")
"""The columns that number classes, which have the colors of phases, and a `name`."""

_PERIODS = {"orientation": 180, "hue": 360}
_UNKNOWN = (0.5, 0.5, 0.5, 1.0)
_MOST_IN_A_CYCLE = 2**16 - 1  # napari's limit


@dataclass(frozen=True)
class Coloring:
    """A colormap for the layer, and its legend: colors, with the words that go under them."""

    colormap: CyclicLabelColormap | DirectLabelColormap
    colors: Array
    words: list[str]
    is_ramp: bool


def phase_color(label: int) -> str:
    return PHASE_COLORS[(label - 1) % len(PHASE_COLORS)]


def _rgba(colors: list[str]) -> Array:
    levels = [[*bytes.fromhex(color[1:]), 255] for color in colors]
    return np.asarray(np.reshape(levels, (-1, 4)) / 255)


def coloring(table: DataFrame, column: str) -> Coloring:
    """Classes get a color each. Numbers get a ramp over all but the outer 2%, or a circle.

    An object with no row is gray. Of a label that is in pieces, the largest counts.
    """
    rows = table.sort_values("pixels") if "pixels" in table else table
    rows = rows.drop_duplicates("label", keep="last")
    values = rows[column]
    if is_ramp := values.dtype.kind in "iuf" and column not in CLASSES:
        finite = values[np.isfinite(values)]
        period = _PERIODS.get(column.rpartition("_")[2]) if "mean" not in column else None
        low, high = (0, period) if period else np.percentile(finite if len(finite) else 0, [1, 99])
        ramp = ensure_colormap(to_colormap("hue" if period else "viridis"))
        shares = np.nan_to_num((values.to_numpy(float) - low) / ((high - low) or 1))
        colors = np.where(values.isna().to_numpy()[:, None], _UNKNOWN, ramp.map(shares.clip(0, 1)))
        legend, words = ramp.map(np.linspace(0, 1, 13)), [f"{end:.3g}" for end in (low, high)]
    else:
        rows = rows[values.notna() & (values != 0 if column in CLASSES else True)]
        kinds = list(GRADES) if column == "grade" else sorted(rows[column].unique().tolist())
        numbers = map(int, kinds) if column in CLASSES else range(1, len(kinds) + 1)
        palette = map(GRADE_COLORS.__getitem__, kinds) if column == "grade" else None
        legend = _rgba([*(palette or map(phase_color, numbers))])
        colors = legend[rows[column].map({one: at for at, one in enumerate(kinds)}).to_numpy(int)]
        names = {}
        if column in CLASSES and "name" in rows:
            names = rows.drop_duplicates(column).set_index(column)["name"].to_dict()
        words = [str(names.get(one) or one) for one in kinds]
    return Coloring(_colormap(rows["label"].to_numpy(), colors), legend, words, is_ramp)


def _colormap(labels: Array, colors: Array) -> CyclicLabelColormap | DirectLabelColormap:
    if labels.min(initial=1) < 0 or labels.max(initial=1) + 256 > _MOST_IN_A_CYCLE:
        by_label = dict(zip(labels.tolist(), colors, strict=True))
        return DirectLabelColormap(color_dict={None: _UNKNOWN, 0: "transparent", **by_label})
    # Far quicker to make. There is room for the labels that a correction adds.
    cycle = np.tile(_UNKNOWN, (labels.max(initial=1) + 256, 1))
    cycle[0], cycle[labels] = 0, colors
    return CyclicLabelColormap(colors=cycle, background_value=0)
