"""From grains that were found in a shrunken image to the pixels of the full one."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.joining import label_plane
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.objects.scales import neighbors
from napari_colorspaces.core.objects.separation.mosaic import AREA, LENGTH, PEAK, merged


@kernel
def _vote(
    grains: Array,
    phases: Array,
    fine: Array,
    rows: tuple[Array, Array, Array],
    columns: tuple[Array, Array, Array],
    out: Array,
) -> None:
    """Of the four coarse pixels around, the grain with the most bilinear weight in this phase."""
    for y in range(len(out)):
        ys, down = (rows[0][y], rows[1][y]), rows[2][y]
        for x in range(out.shape[1]):
            if fine[y, x] == 0:
                continue
            xs, across = (columns[0][x], columns[1][x]), columns[2][x]
            most = -1.0
            for i in range(4):
                grain = grains[ys[i // 2], xs[i % 2]]
                if phases[ys[i // 2], xs[i % 2]] == fine[y, x] and grain != out[y, x]:
                    weight = 0.0
                    for j in range(4):
                        share = down if j // 2 else 1.0 - down
                        share *= across if j % 2 else 1.0 - across
                        weight += share if grains[ys[j // 2], xs[j % 2]] == grain else 0.0
                    if weight > most:
                        most, out[y, x] = weight, grain


def refined(grains: Array, phases: Array, fine: Array, step: int) -> Array:
    """`grains` within their `phases`, both shrunk by `step`, on the pixels of the `fine` phases."""
    # What is too thin to show in the coarse image has no grain yet, and keeps its phase's patch.
    votes = -label_plane(fine, diagonal=False)[0]
    rows, columns = (
        neighbors(slice(0, n), step, m) for n, m in zip(fine.shape, grains.shape, strict=True)
    )
    _vote(grains, phases, fine, rows, columns, votes)
    pieces, count = label_plane(votes, diagonal=False)
    voted = (votes > 0).astype(np.float32)

    def crumbs(a: Array, b: Array, contacts: Array) -> Array:
        """A piece joins the one it touches most if it is tiny, or has no pixel that was voted."""
        lesser = np.minimum(a[:, AREA] * a[:, PEAK], b[:, AREA] * b[:, PEAK])
        return np.asarray(contacts[:, LENGTH] * (lesser <= 4 * step**2))

    return merged(pieces, count, fine, (voted, voted, voted[None][:0]), crumbs)
