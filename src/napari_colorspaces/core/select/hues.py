"""The circular mean of hue."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import row, vectorize
from napari_colorspaces.core.select.pixels import (
    EMPTY,
    GRAY,
    circular_mean,
    in_steps,
    polar_terms,
)
from napari_colorspaces.core.tables import DEGREES, Column, Layout


@dataclass(frozen=True)
class HueStatistics:
    """The `mean` hue in degrees, and the `resultant_length`: 1 for one hue, 0 for all alike.

    `pixels` is how many were counted. Where there is no mean, `note` says why.
    """

    mean: float
    resultant_length: float
    pixels: int
    note: str = ""

    @property
    def attrs(self) -> dict[str, object]:
        """What it says of itself as a row of a study's table."""
        columns = {
            "mean": Column("Mean hue", DEGREES),
            "resultant_length": Column("Resultant length"),
        }
        return {"layout": Layout("image", main=(*columns,), columns=columns).plain()}


@kernel
def _add_up(terms: Array, keep: Array, sums: Array) -> None:
    vectorize()
    for term in range(sums.size):
        values, total = row(terms, term), np.int64(0)
        for i in range(keep.size):
            total += np.int64(in_steps(values[i] if keep[i] else 0.0))
        sums[term] += total


def gather_hue(image: Source, weighted: bool, mask: Raster | None) -> HueStatistics:
    def of_blocks(blocks: Iterable[Block]) -> Array:
        sums = np.zeros(4)
        for block in blocks:
            if pixels := np.count_nonzero(keep := block.counted(mask)):
                _add_up(polar_terms(block, weighted), keep.ravel(), sums[:3])
                sums[3] += pixels
        return sums

    weight, cosine, sine, pixels = image.gather(of_blocks)
    mean, length = circular_mean(weight, cosine, sine)
    note = "The hues cancel out, so they have no mean." if np.isnan(mean) else ""
    note = EMPTY if not pixels else GRAY if not weight else note
    return HueStatistics(float(mean), float(length), int(pixels), note)
