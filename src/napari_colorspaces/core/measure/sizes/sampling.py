"""How much each grain counts: by its chance of escaping the border, or by a grid's points on it."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.measure.sums.runs import SortedRuns
from napari_colorspaces.core.measure.sums.tally import Means

WOLMAN = Citation(
    "Wolman, 1954",
    "Wolman, M. G. (1954). A method of sampling coarse river-bed material. "
    "Transactions, American Geophysical Union 35, 951–956.",
)
GRID = Number(
    "The spacing of a grid, whose points on each grain are counted, as in a Wolman count.",
    1,
    usual=(5, 500),
    start=50,
    integer=True,
    unit="px",
    rare=True,
)


def grid_points(spacing: int) -> Means:
    """The first point is half a spacing from the image's corner."""

    def add(block: Block, runs: SortedRuns) -> Array:
        rows, columns = (
            np.arange(span.start, span.stop) % spacing == spacing // 2 for span in block.inner[-2:]
        )
        return runs.add(runs.pick(np.outer(rows, columns)))[:, None]

    return Means(1, add, lambda sums, _: {"grid_points": sums[:, 0].astype(np.int64)})


def border_weights(box: Array, cut: Array, window: Array | None, extent: tuple[int, int]) -> Array:
    """Miles and Lantuéjoul's weights: 1 over the share of places where a grain would lie whole.

    A grain that is `cut` gets 0. `extent` is the rows and columns of the box around the field, and
    `window` marks what counts in that box, at any resolution, unless all does. A rectangle is
    exact. In any other field a grain is taken for a disk of its mean width.
    """
    sides = box[:, 2:] - box[:, :2]
    if window is None or window.all() or cut.all():
        # One place fewer at each end, where the grain would touch the border.
        room = np.prod((extent - sides - 1).clip(1) / extent, axis=1)
    else:
        from scipy.ndimage import distance_transform_edt

        step = np.divide(extent, window.shape)
        depths = np.sort(distance_transform_edt(np.pad(window, 1), step)[1:-1, 1:-1][window])
        # Depths come in whole steps, so the share that is deeper is interpolated between them.
        levels, firsts = np.unique(depths, return_index=True)
        reach = sides.mean(axis=1) / 2 + 0.5 + step.mean()
        room = np.interp(reach, levels, 1 - firsts / len(depths))
    return np.where(cut, 0, 1 / room)
