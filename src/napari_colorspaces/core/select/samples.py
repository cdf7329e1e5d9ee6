"""The colors under painted labels, in memory that does not grow with the painted area."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.select.pixels import require_labels
from napari_colorspaces.core.views.reading import each_view

_WHITE = 65535  # colors are added as whole numbers, so that the order cannot matter
_CELL = 256  # colors that agree in their top 8 bits are kept as one mean
_MOST_LABEL = 65535


def _pooled(rows: Array, keys: int) -> Array:
    """Rows of (keys, count, sums), with one for each set of keys, in order."""
    if not len(rows):
        return rows
    rows = rows[np.lexsort(rows[:, :keys].T[::-1])]
    starts = np.flatnonzero(np.r_[True, np.diff(rows[:, :keys], axis=0).any(axis=1)])
    return np.hstack([rows[starts, :keys], np.add.reduceat(rows[:, keys:], starts)])


def labels_in(block: Block, samples: Raster) -> Array:
    labels = block.of(samples).stored[..., 0]
    for label in (int(labels.min()), int(labels.max())):
        if not 0 <= label <= _MOST_LABEL:
            raise ValueError(f"samples has label {label}; use 1 to {_MOST_LABEL}.")
    return labels


def sampled_colors(
    image: Source, samples: Raster, views: Sequence[Raster] = ()
) -> dict[int, tuple[Array, Array]]:
    """For each label, its colors as fractions of white, and how many pixels have each.

    A color has three numbers for the image and three for each view, which are NaN without data.
    """
    require_labels("samples", samples)
    keys = 2 + len(views)  # the label, and a cell for each picture
    # Coarser for further views, or nearly every pixel would have a row of its own.
    cell = np.array([_CELL, *[8 * _CELL] * len(views)])[:, None]

    def of_blocks(blocks: Iterable[Block]) -> Array:
        found = [np.zeros((0, 4 * keys - 2), np.int64)]
        for block in blocks:
            if not (keep := (labels := labels_in(block, samples)) != 0).any():
                continue
            values = np.array([planes[:, keep] for planes in each_view(block, views)])
            missing = np.isnan(values[:, 0])
            colors = np.rint(np.clip(np.nan_to_num(values), 0, 16) * _WHITE).astype(np.int64)
            cells = np.ravel_multi_index(tuple(colors.swapaxes(0, 1) // cell), [4096] * 3)
            ones = np.ones(keep.sum(), np.int64)
            rows = np.vstack([labels[keep].astype(np.int64), cells - missing, ones, *colors]).T
            found.append(_pooled(rows[~missing.all(axis=0)], keys))
        return _pooled(np.concatenate(found), keys)

    rows = image.gather(of_blocks, lambda a, b: _pooled(np.concatenate([a, b]), keys))
    labels, counts = rows[:, 0], rows[:, keys]
    means = rows[:, keys + 1 :] / counts[:, None] / _WHITE
    means[(rows[:, 1:keys] < 0).repeat(3, axis=1)] = np.nan
    return {int(a): (means[labels == a], counts[labels == a]) for a in np.unique(labels)}
