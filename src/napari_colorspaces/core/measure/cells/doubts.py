"""Whether a count suits the slide, judged from a few windows around its cells."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import UNDIVIDED, Block, Patch
from napari_colorspaces.core.engine.execution import Work
from napari_colorspaces.core.engine.regions import Region, overlap, plane_region
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.cells.growing import grown, pixels_for
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.regions.objects import Objects
from napari_colorspaces.core.regions.scope import Scope
from napari_colorspaces.core.select.pixels import quotient

NO_DAB = Notice(
    "The slide is pink or purple, like H&E, and has no DAB. Its cells are counted, with no index.",
    "note",
)
AROUND = (
    "The {} lies around the nuclei more than in them, so a count of nuclei does not score it. "
    "Choose the cytoplasm, or the whole cell, as the compartment."
)

_WINDOWS, _SIDE = 4, 256
_WIDEST_RING = 32  # pixels
_STAINED = 0.12  # optical density
_PINK = 1.6  # the density in green over that in red; hematoxylin's is near 1, and eosin's over 2


class Glance:
    """A third of the pixels that count, in squares spread over the cells of these ranks."""

    def __init__(self, image: Source, scope: Scope, nuclei: Objects, ranks: Array) -> None:
        self._image, self._nuclei, self._ranks = image, nuclei, ranks
        places = np.column_stack([nuclei.plane[ranks - 1], nuclei.centers[ranks - 1] // _SIDE])
        places = places[np.lexsort(places.T[::-1])].astype(int)
        chosen = places[((np.arange(_WINDOWS) + 0.5) * len(places) / _WINDOWS).astype(int)]
        self._blocks = [
            next(Patch(image.raster, self._window(*place), 0).blocks(UNDIVIDED))
            for place in np.unique(chosen, axis=0).tolist()
        ]
        self._counted = [np.flatnonzero(one.counted(scope.mask()))[::3] for one in self._blocks]

    def _window(self, plane: int, row: int, column: int) -> Region:
        everything = plane_region(plane, self._image.shape)
        square = (slice(at * _SIDE, (at + 1) * _SIDE) for at in (row, column))
        return overlap((*everything[:-2], *square), everything)

    def _pixels(self, planes: Callable[[Block], Array]) -> Array:
        every = (planes(block) for block in self._blocks)
        flat = (values.reshape(*values.shape[:-2], -1) for values in every)
        return np.hstack([v.take(at, axis=-1) for v, at in zip(flat, self._counted, strict=True)])

    def lacks_dab(self, light: Array, is_marked: Callable[[Block], Array]) -> bool:
        """Whether next to nothing is brown, but much is pink, or purple would pass for DAB."""
        densities = -np.log10((self._pixels(Block.rgb) / light[:, None]).clip(0.01))
        stained = densities.max(axis=0) > _STAINED
        red, green, blue = densities.compress(stained, axis=1)
        pink = np.count_nonzero((green > _PINK * red) & (blue < 0.9 * green))
        brown = np.count_nonzero((blue > 1.1 * green) & (green > red))
        purple = np.count_nonzero(
            self._pixels(is_marked)[stained] & (green > np.maximum(red, blue))
        )
        is_mistaken = purple > max(5 * int(brown), 0.005 * len(red)) and 10 * pink > purple
        return bool((pink > 0.3 * len(red) or is_mistaken) and brown < 0.02 * len(red))

    def is_around(self, stain: Callable[[Block], Array], above: float) -> bool:
        """Whether more cells are positive by the ring around their nucleus than by the nucleus."""
        image, numbers = self._image, self._nuclei.numbers()
        rows, columns = (min(size, _WIDEST_RING) for size in pixels_for(image, None, self._nuclei))
        work = Work(grown(image, numbers, (rows, columns)), image.raster, 1, np.int32)
        cells = self._pixels(lambda block: work.alone(block.inner).reshape(block.shape))
        in_nucleus = self._pixels(lambda block: block.of(numbers).stored[..., 0] != 0)
        ranks, places = np.unique(cells, return_inverse=True)
        keys, size = 2 * places + in_nucleus, 2 * len(ranks)
        sums = np.bincount(keys, self._pixels(stain), size)
        means = quotient(sums, np.bincount(keys, None, size)).reshape(-1, 2)
        ring, nucleus = means[np.isin(ranks, self._ranks)].T
        around = np.count_nonzero(ring > np.maximum(above, nucleus))
        inside = np.count_nonzero(nucleus > np.maximum(above, ring))
        return bool(around > max(int(inside), 0.05 * len(ring), 2))
