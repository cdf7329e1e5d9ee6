"""The colors under painted labels, in memory that does not grow with the painted area."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.select.pixels import counted, require_labels

_WHITE = 65535  # colors are added as whole numbers, so that the order cannot matter
_CELL = 256  # colors that agree in their top 8 bits are kept as one mean
_MOST_LABEL = 65535


def _pooled(rows: Array) -> Array:
    """Rows of (key, count, sums), with one for each key, in order."""
    keys, places = np.unique(rows[:, 0], return_inverse=True)
    pooled = np.zeros((len(keys), rows.shape[1]), np.int64)
    np.add.at(pooled, places, rows)
    pooled[:, 0] = keys
    return pooled


def sampled_colors(image: Source, samples: Raster) -> dict[int, tuple[Array, Array]]:
    """For each label, its colors as fractions of white, and how many pixels have each."""
    require_labels("samples", samples)

    def of_blocks(blocks: Iterable[Block]) -> Array:
        found = [np.zeros((0, 5), np.int64)]
        for block in blocks:
            if not (keep := counted(block, samples)).any():
                continue
            labels = block.of(samples).stored[keep, 0].astype(np.int64)
            if len(wrong := labels[(labels < 0) | (labels > _MOST_LABEL)]):
                raise ValueError(f"samples has label {wrong[0]}; use 1 to {_MOST_LABEL}.")
            colors = np.rint(np.clip(block.rgb()[:, keep], 0, 16) * _WHITE).astype(np.int64)
            keys = np.ravel_multi_index((labels, *colors // _CELL), (_MOST_LABEL + 1, *[4096] * 3))
            found.append(_pooled(np.stack([keys, np.ones_like(keys), *colors], axis=1)))
        return _pooled(np.concatenate(found))

    rows = image.gather(of_blocks, lambda a, b: _pooled(np.concatenate([a, b])))
    labels = rows[:, 0] // 4096**3
    parts = {int(label): rows[labels == label] for label in np.unique(labels)}
    return {label: (p[:, 2:] / p[:, 1:2] / _WHITE, p[:, 1]) for label, p in parts.items()}
