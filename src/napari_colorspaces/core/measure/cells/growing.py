"""Cells from their nuclei: each pixel within a distance goes to the nearest one."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Number
from napari_colorspaces.core.declaration.products import OBJECTS
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.compiler import Scalar, kernel
from napari_colorspaces.core.kernels.intrinsics import onward, row, vectorize
from napari_colorspaces.core.regions.objects import Objects
from napari_colorspaces.core.select.pixels import require_labels
from napari_colorspaces.core.units import Pixel, meters_in

NUCLEI = Aligned("The nuclei: numbered, or as a mask.", "labels")
DISTANCE = Number(
    "How far a cell reaches beyond its nucleus: by default 5 µm. With no pixel size it is in "
    "pixels, and by default a nucleus's radius.",
    0,
    1000,
    usual=(0, 20),
    start=5,
    unit="µm",
)

_USUAL = 5.0  # µm
_FARTHEST = 250  # pixels


@kernel
def _nearest(
    framed: Array, down: Array, across: Array, limit: Scalar, scratch: Array, cells: Array
) -> None:
    """`down` and `across` are the squared distances of the rows and columns around a pixel.

    Of nuclei that are as near, the leftmost and then the upper one wins, whatever their numbers.
    """
    vectorize()
    gaps, least, owners = row(scratch, 0), row(scratch, 1), row(cells, len(cells) - 1)
    width = framed.shape[1] - len(across) + 1
    for y in range(len(cells) - 1):
        for x in range(len(gaps)):
            gaps[x] = least[x] = limit
            owners[x] = 0
        for step in range(len(down)):
            line, gap = row(framed, y + step), down[step]
            for x in range(len(gaps)):
                is_nearer = (line[x] != 0) & (gap < gaps[x])
                owners[x] = line[x] if is_nearer else owners[x]
                gaps[x] = gap if is_nearer else gaps[x]
        found = row(cells, y)
        for step in range(len(across)):
            beside, whose, gap = onward(gaps, step), onward(owners, step), across[step]
            for x in range(width):
                is_nearer = beside[x] + gap < least[x]
                found[x] = whose[x] if is_nearer else found[x]
                least[x] = beside[x] + gap if is_nearer else least[x]


def pixels_for(image: Source, distance: float | None, nuclei: Objects) -> tuple[float, float]:
    """The distance in rows and in columns."""
    pixel = Pixel.of(image.geometry, len(image.shape), image.zoom)
    rows, columns = np.hypot(*pixel.sides) * meters_in(pixel.unit) * 1e6
    if math.isnan(rows):
        radius = math.sqrt(np.median(nuclei.pixels) / math.pi) if len(nuclei) else 0
        size = round(radius) if distance is None else distance * image.zoom
        return size, size
    size = _USUAL if distance is None else distance
    return size / rows, size / columns


def grown(image: Source, nuclei: Raster, reach: tuple[float, float]) -> Job:
    """The job that gives cells the numbers of their nuclei, which are not negative."""
    if max(reach) > _FARTHEST:
        raise ValueError(
            f"Cells would reach {max(reach):,.0f} pixels beyond their nuclei, and at most "
            f"{_FARTHEST} are taken. Check the distance and the image's pixel size."
        )
    rows, columns = (int(size + 1e-6) for size in reach)
    down, across = (
        np.float32(np.square(np.arange(-most, most + 1)) * (reach[0] / size if most else 1) ** 2)
        for most, size in zip((rows, columns), reach, strict=True)
    )
    limit = np.float32(reach[0] ** 2 * (1 + 1e-6) + 1e-6)

    def compute(block: Block) -> None:
        seeds, (core_rows, core_columns) = block.of(nuclei).stored[..., 0], block.core
        block.out[...] = 0
        if not seeds.any():
            return
        height, width = block.out.shape[:2]
        framed = np.zeros((height + 2 * rows, width + 2 * columns), np.int32)
        top, left = rows - core_rows.start, columns - core_columns.start
        framed[top : top + len(seeds), left : left + seeds.shape[1]] = seeds
        cells = np.zeros((height + 1, framed.shape[1]), np.int32)  # the last row is scratch
        _nearest(framed, down, across, limit, np.empty((2, framed.shape[1]), np.float32), cells)
        block.out[..., 0] = cells[:height, :width]

    return Job(compute, (rows, columns), scratch=8)


def unscaled(image: Source, reach: tuple[float, float]) -> str:
    """A sentence if the distance could not be in micrometers."""
    if not math.isnan(meters_in(Pixel.of(image.geometry, len(image.shape)).unit)):
        return ""
    return f"The image has no pixel size, so cells reach {reach[0]:g} pixels beyond their nuclei."


@operator(
    OBJECTS,
    "Cells",
    title="Grow cells from nuclei",
    full_size=True,
    method="Cells were grown from the nuclei by a fixed distance, without overlap",
)
def grow_cells(
    image: Source,
    nuclei: Annotated[Raster, NUCLEI],
    *,
    distance: Annotated[float | None, DISTANCE] = None,
) -> Job:
    """Grow each nucleus into a cell that has its number, until it meets its neighbors.

    These are the cells whose cytoplasm `count_positive` grades. A mask's patches are numbered as
    `label_grains` numbers them.

    Examples
    --------
    >>> cs.grow_cells(np.zeros((1, 9, 3)), [[0, 0, 0, 7, 0, 0, 4, 0, 0]], distance=2).tolist()
    [[0, 7, 7, 7, 7, 4, 4, 4, 4]]
    """
    require_labels("nuclei", nuclei)
    found = Objects(image, nuclei)
    if found.number.max(initial=0) >= 2**31:
        raise ValueError("nuclei has numbers of 2³¹ and more. Number them with label_grains.")
    reach = pixels_for(image, distance, found)
    if sentence := unscaled(image, reach):
        image.notice(sentence, "note")
    job = grown(image, found.numbers() if found.is_mask else nuclei, reach)

    def compute(block: Block) -> None:
        job.compute(block)
        if not block.is_complete:
            block.out[..., 0] *= block.counted()[block.core]

    return Job(compute, job.reach, scratch=job.scratch)
