"""Erosion, dilation and all that is made of them. Every color that they give is in the input."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.declaration.products import COLOR, MAP
from napari_colorspaces.core.engine.blocks import UNBOUNDED, Block, Job, Reach
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.packing import for_kernels
from napari_colorspaces.core.morphology.extrema import Steps, extremes, passes_of, top_of
from napari_colorspaces.core.morphology.flooding import reconstruct
from napari_colorspaces.core.morphology.footprints import Checked, Chords, Footprint, as_array
from napari_colorspaces.core.morphology.keys.base import Encoder, Keyed
from napari_colorspaces.core.morphology.orders import Order
from napari_colorspaces.core.morphology.rectangles import sweep
from napari_colorspaces.core.spaces.difference import write_polar_distances
from napari_colorspaces.core.spaces.literature import HANBURY_SERRA, VINCENT

_FOOTPRINT = Footprint(
    "The neighborhood. Features that it does not fit into are the ones affected.", unit="px"
)
_PAIRS: dict[str, Steps] = {"closing": ("dilate", "erode"), "opening": ("erode", "dilate")}


class _Morphology:
    """A footprint and an order, ready for an image's blocks."""

    def __init__(self, image: Source, footprint: Checked, order: Order) -> None:
        self.chords = Chords.of(footprint)
        if self.chords.planes > 1 and len(image.shape) < 3:
            raise ValueError(
                f"footprint has shape {as_array(footprint).shape} and works across planes, but the "
                "image is a single plane. Use a 2-D footprint."
            )
        self.encode = Encoder(image, order)

    def reach(self, steps: Steps) -> Reach:
        planes, rows, columns = self.chords.reach
        return len(steps) * planes, len(steps) * rows, len(steps) * columns

    def through(self, keyed: Keyed, steps: Steps) -> Array:
        """The keys after some steps. A pixel that takes no part, or finds none, keeps its own."""
        keys = extremes(keyed.keys, self.chords, steps, keyed.absent)
        if not self.chords.has_center:
            keys = np.where((keys == 0) | (keys == top_of(keys.dtype)), keyed.keys, keys)
        return keys if keyed.absent is None else np.where(keyed.absent, keyed.keys, keys)

    def _fill(self, block: Block, *results: tuple[Steps, Array]) -> None:
        """Write the colors of the block's core after each list of steps."""
        if (coding := self.encode.coding) and self.chords.is_rectangle and block.is_complete:
            for steps, out in results:
                passes = passes_of(steps, self.chords, coding.dtype)
                sweep(block.pixels, coding, passes, block.core[0].start, block.core[1].start, out)
            return
        keyed = self.encode(block)
        for steps, out in results:
            _write(block, keyed, self.through(keyed, steps), out)

    def colors(self, steps: Steps) -> Job:
        def compute(block: Block) -> None:
            self._fill(block, (steps, block.out))

        return Job(compute, self.reach(steps), scratch=self.encode.scratch)

    def distance(self, *both: Steps) -> Job:
        """The polar distance between the results of two lists of steps, or of one and the image."""

        def compute(block: Block) -> None:
            shape = (len(both), *block.out.shape[:-1], 3)
            tiles = np.empty(shape, block.stored.dtype.newbyteorder("="))
            self._fill(block, *zip(both, tiles, strict=True))
            *_, a, b = block.pixels[block.core], *map(for_kernels, tiles)
            for at in np.ndindex(a.shape[:-3]):
                write_polar_distances(a[at], b[at], block.white, block.out[at])

        return Job(compute, self.reach(both[0]), scratch=self.encode.scratch)


def _write(block: Block, keyed: Keyed, keys: Array, out: Array) -> None:
    """Decode the block's core."""
    *across, rows, columns = block.core
    for plane, tile in zip(keys[tuple(across)], out if across else [out], strict=True):
        keyed.decode(plane, rows.start, columns.start, tile)


@operator(COLOR, "Morphology", references=(HANBURY_SERRA,))
def closing(image: Source, footprint: Annotated[Checked, _FOOTPRINT] = 5, *, order: Order) -> Job:
    """Fill small features of lesser colors (by default, gray gaps) with the colors around them.

    Examples
    --------
    >>> cs.closing(np.uint8([[[200, 0, 0], [90, 90, 90], [200, 0, 0]]]), 3)[0, 1]
    array([200,   0,   0], dtype=uint8)
    """
    return _Morphology(image, footprint, order).colors(_PAIRS["closing"])


@operator(COLOR, "Morphology", references=(HANBURY_SERRA,))
def opening(image: Source, footprint: Annotated[Checked, _FOOTPRINT] = 5, *, order: Order) -> Job:
    """Remove small features of greater colors (by default, colorful specks).

    Examples
    --------
    >>> cs.opening(np.uint8([[[90, 90, 90], [200, 0, 0], [90, 90, 90]]]), 3)[0, 1]
    array([90, 90, 90], dtype=uint8)
    """
    return _Morphology(image, footprint, order).colors(_PAIRS["opening"])


@operator(COLOR, "Morphology", references=(HANBURY_SERRA,))
def dilation(image: Source, footprint: Annotated[Checked, _FOOTPRINT] = 5, *, order: Order) -> Job:
    """Grow the greater colors: each pixel takes the greatest under the mirrored footprint.

    Examples
    --------
    >>> cs.dilation(np.uint8([[[255, 0, 0], [0, 255, 0]]]), 3)[0, 0]
    array([  0, 255,   0], dtype=uint8)
    """
    return _Morphology(image, footprint, order).colors(["dilate"])


@operator(COLOR, "Morphology", references=(HANBURY_SERRA,))
def erosion(image: Source, footprint: Annotated[Checked, _FOOTPRINT] = 5, *, order: Order) -> Job:
    """Shrink the greater colors: each pixel takes the least under the footprint.

    Examples
    --------
    >>> cs.erosion(np.uint8([[[255, 0, 0], [0, 255, 0]]]), 3)[0, 1]
    array([255,   0,   0], dtype=uint8)
    """
    return _Morphology(image, footprint, order).colors(["erode"])


@operator(MAP, "Morphology", title="Top-hat", references=(HANBURY_SERRA,))
def top_hat(
    image: Source,
    footprint: Annotated[Checked, _FOOTPRINT] = 5,
    *,
    kind: Annotated[
        str,
        Choice(
            "The closing finds gray features among colorful ones (grout, cement, gaps); the "
            "opening finds colorful specks on gray.",
            tuple(_PAIRS),
        ),
    ] = "closing",
    order: Order,
) -> Job:
    """Find small features, as the polar distance between an image and its closing or opening.

    Examples
    --------
    >>> cs.top_hat(np.uint8([[[255, 0, 0], [54, 54, 54], [255, 0, 0]]]), 3).round(2)
    array([[0., 1., 0.]], dtype=float32)
    """
    return _Morphology(image, footprint, order).distance(_PAIRS[kind])


@operator(MAP, "Morphology", references=(HANBURY_SERRA,))
def morphological_gradient(
    image: Source, footprint: Annotated[Checked, _FOOTPRINT] = 5, *, order: Order
) -> Job:
    """Outline regions, as the polar distance between the dilation and the erosion.

    Examples
    --------
    >>> cs.morphological_gradient(np.uint8([[[0] * 3, [0] * 3, [255] * 3]]), 3)
    array([[0., 1., 1.]], dtype=float32)
    """
    return _Morphology(image, footprint, order).distance(["dilate"], ["erode"])


@operator(COLOR, "Morphology", references=(HANBURY_SERRA, VINCENT))
def reconstruction(
    image: Source,
    footprint: Annotated[Checked, _FOOTPRINT] = 5,
    *,
    kind: Annotated[
        str,
        Choice(
            "Remove small features of greater colors, or fill those of lesser ones.",
            ("opening", "closing"),
        ),
    ] = "opening",
    order: Order,
) -> Job:
    """Open or close by reconstruction: what the footprint fits into anywhere keeps its exact shape.

    It needs whole planes in memory, and refuses data too large for that.

    Examples
    --------
    >>> cs.reconstruction(np.uint8([[[90, 90, 90], [200, 0, 0], [90, 90, 90]]]), 3)[0, 1]
    array([90, 90, 90], dtype=uint8)
    """
    morphology = _Morphology(image, footprint, order)

    def compute(block: Block) -> None:
        keyed = morphology.encode(block)
        marker = morphology.through(keyed, _PAIRS[kind][:1])
        keys = reconstruct(marker, keyed.keys, keyed.absent, kind == "opening")
        _write(
            block,
            keyed,
            keys if keyed.absent is None else np.where(keyed.absent, keyed.keys, keys),
            block.out,
        )

    return Job(compute, (UNBOUNDED if morphology.chords.reach[0] else 0, UNBOUNDED, UNBOUNDED))
