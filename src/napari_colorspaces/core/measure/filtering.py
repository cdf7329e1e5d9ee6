"""Keeping the grains of some size and shape."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Choice, Flag, Number
from napari_colorspaces.core.declaration.products import OBJECTS
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.sums.means import commonest
from napari_colorspaces.core.measure.sums.tallier import Tallier
from napari_colorspaces.core.measure.sums.tally import Columns, Tally
from napari_colorspaces.core.units import LENGTHS, Pixel, meters_in

_IN_UNITS = "in the image's unit of length, or in pixels if it has none."


def _in_images_unit(image: Source, unit: str | None) -> float:
    """The length of the limits' unit. The image's own is recorded, for a recipe's other images."""
    pixel = Pixel.of(image.geometry, len(image.shape))
    meters = meters_in(pixel.unit)
    if unit is None:
        own = (
            name for name in ("pixel", *LENGTHS) if meters_in(name) == meters or name == pixel.unit
        )
        image.learned(length_unit=next(own, None))
    if unit in (None, pixel.unit):
        return 1
    if unit == "pixel":
        return math.sqrt(pixel.square_units)
    if math.isnan(meters):
        raise ValueError(
            f"The diameters are in {unit}s, but the image has no pixel size. Give it one, or give "
            'the diameters in pixels, with length_unit="pixel".'
        )
    return meters_in(str(unit)) / meters


@operator(
    OBJECTS,
    "Grains",
    title="Filter grains",
    full_size=True,
    method="Grains were kept by their size and shape",
)
def filter_grains(
    image: Source,
    labels: Annotated[Raster, Aligned("Numbered objects, phases or a mask.", "labels")],
    *,
    min_diameter: Annotated[
        float | None, Number(f"The least diameter, {_IN_UNITS}", 0, start=10)
    ] = None,
    max_diameter: Annotated[
        float | None, Number(f"The greatest diameter, {_IN_UNITS}", 0, start=1000)
    ] = None,
    min_circularity: Annotated[float, Number("A disk has 1, and a ragged grain less.", 0, 1)] = 0.0,
    min_solidity: Annotated[float, Number("A convex grain has 1, and a clump less.", 0, 1)] = 0.0,
    max_aspect_ratio: Annotated[
        float | None, Number("A grain's length over its width.", 1, usual=(1, 10), start=3)
    ] = None,
    drop_border: Annotated[
        bool, Flag("Drop the grains that the edge of the image, or of what was scanned, cuts.")
    ] = False,
    phases: Annotated[
        Raster | None, Aligned("The phases, to drop the grains of one, such as pores.", "labels")
    ] = None,
    drop_phase: Annotated[
        int, Number("With phases, the one whose grains are dropped.", 0, integer=True)
    ] = 1,
    length_unit: Annotated[
        str | None,
        Choice("The unit of the diameters, if not the image's.", ("pixel", *LENGTHS), rare=True),
    ] = None,
) -> Job:
    """Keep the grains whose size and shape are within limits, and drop the rest.

    The limits apply to the columns of `measure(per="grain")`, and include their ends. Each grain
    that stays has the number that it has there as `grain`.

    Examples
    --------
    >>> cs.filter_grains(np.zeros((1, 6, 3)), [[1, 0, 1, 1, 1, 0]], min_diameter=1.5).tolist()
    [[0, 0, 2, 2, 2, 0]]
    """
    if min_diameter is not None and max_diameter is not None and min_diameter > max_diameter:
        raise ValueError(
            f"min_diameter is {min_diameter:g}, which is above max_diameter ({max_diameter:g})."
        )
    diameters = [min_diameter, max_diameter]
    factor = _in_images_unit(image, length_unit) if any(diameters) else 1
    limits: dict[str, list[float | None]] = {
        "diameter": [None if size is None else size * factor for size in diameters],
        "circularity": [min_circularity, None],
        "solidity": [min_solidity, None],
        "aspect_ratio": [None, max_aspect_ratio],
    }
    summed = [] if phases is None else [commonest(image, phases)]

    def describe(found: Tally, shapes: Columns) -> Columns:
        kept = ~(found.cut & drop_border)
        for columns in found.means(summed):
            kept &= columns["phase"] != drop_phase
        for name, (low, high) in limits.items():
            kept &= (shapes[name] >= (low or 0)) & (high is None or shapes[name] <= high)
        return {"kept": kept}

    tallier = Tallier(image, labels, None, summed)
    numbers, lookup = tallier.patches.numbers(), np.zeros(1, np.int32)
    if not image.deferring:  # else this plan is only a preview's first glance, and is never run
        found = tallier.grains(describe)
        count, kept = len(found["grain"]), found["grain"][found["kept"]]
        lookup = np.zeros(tallier.patches.count + 1, np.int32)
        lookup[kept] = kept
        image.found(kept=len(kept), dropped=count - len(kept))
        if count and not len(kept):
            image.notice(
                f"All {count:,} grains were dropped. Widen the limits; the diameters are in "
                f"{length_unit or tallier.pixel.unit}s."
            )

    def compute(block: Block) -> Array:
        plane: Array = lookup[block.of(numbers).stored[..., 0]]
        plane *= block.counted()
        return plane

    return Job(compute, scratch=4 * STREAMING)
