"""Erosion, dilation and all that is made of them. Every color that they give is in the input."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.declaration.products import COLOR, MAP
from napari_colorspaces.core.engine.blocks import UNBOUNDED, Block, Job, Reach
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.packing import for_kernels, unpack
from napari_colorspaces.core.morphology.extrema import dilate, erode, top_of
from napari_colorspaces.core.morphology.flooding import reconstruct
from napari_colorspaces.core.morphology.footprints import Checked, Chords, Footprint, as_array
from napari_colorspaces.core.morphology.keys.base import Encoder, Keyed
from napari_colorspaces.core.morphology.orders import Order
from napari_colorspaces.core.spaces.difference import polar_distances
from napari_colorspaces.core.spaces.literature import HANBURY_SERRA, VINCENT

Stages = Sequence[Callable[[Array, Chords, Array | None], Array]]
_FOOTPRINT = Footprint(
    "The neighborhood. Features that it does not fit into are the ones affected.", unit="px"
)
_PAIRS: dict[str, Stages] = {"closing": (dilate, erode), "opening": (erode, dilate)}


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

    def reach(self, stages: int) -> Reach:
        planes, rows, columns = self.chords.reach
        return stages * planes, stages * rows, stages * columns

    def through(self, keyed: Keyed, stages: Stages) -> Array:
        """The keys after some stages. A pixel that takes no part, or finds none, keeps its own."""
        keys = keyed.keys
        for stage in stages:
            keys = stage(keys, self.chords, keyed.absent)
        if not self.chords.has_center:
            keys = np.where((keys == 0) | (keys == top_of(keys)), keyed.keys, keys)
        return keys if keyed.absent is None else np.where(keyed.absent, keyed.keys, keys)

    def colors(self, stages: Stages) -> Job:
        def compute(block: Block) -> None:
            keyed = self.encode(block)
            _write(block, keyed, self.through(keyed, stages), block.out)

        return Job(compute, self.reach(len(stages)), scratch=self.encode.scratch)

    def distance(self, first: Stages, second: Stages) -> Job:
        """The polar distance between the results of two lists of stages."""

        def tile(block: Block, keyed: Keyed, stages: Stages) -> Array:
            if not stages:
                return block.pixels[block.core]
            colors = np.empty((*block.out.shape[:-1], 3), block.stored.dtype.newbyteorder("="))
            _write(block, keyed, self.through(keyed, stages), colors)
            return for_kernels(colors)

        def compute(block: Block) -> None:
            keyed = self.encode(block)
            a, b = tile(block, keyed, first), tile(block, keyed, second)
            for at in np.ndindex(a.shape[:-3]):
                block.out[at][..., 0] = polar_distances(
                    unpack(a[at], block.white), unpack(b[at], block.white)
                )

        return Job(compute, self.reach(len(second)))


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
    return _Morphology(image, footprint, order).colors([dilate])


@operator(COLOR, "Morphology", references=(HANBURY_SERRA,))
def erosion(image: Source, footprint: Annotated[Checked, _FOOTPRINT] = 5, *, order: Order) -> Job:
    """Shrink the greater colors: each pixel takes the least under the footprint.

    Examples
    --------
    >>> cs.erosion(np.uint8([[[255, 0, 0], [0, 255, 0]]]), 3)[0, 1]
    array([255,   0,   0], dtype=uint8)
    """
    return _Morphology(image, footprint, order).colors([erode])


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
    return _Morphology(image, footprint, order).distance([], _PAIRS[kind])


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
    return _Morphology(image, footprint, order).distance([dilate], [erode])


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
