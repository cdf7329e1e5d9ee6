"""Hue statistics and histograms, after Hanbury and Serra, technical report PRIP-TR-77."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Flag, Number
from napari_colorspaces.core.declaration.products import STATISTICS
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.select.components import Bins, Component, axis_of, count, keywords
from napari_colorspaces.core.select.hues import HueStatistics, gather_hue
from napari_colorspaces.core.spaces.registry import Settings, space_choice

WEIGHTED = Flag("Weigh each hue by its saturation, so that near-grays have little say.")
_MASK = Aligned("The pixels to count: those where it is not 0.", "labels")


class Histogram(NamedTuple):
    """As NumPy gives it. For two components, `edges` is a pair of arrays."""

    counts: Array
    edges: Any


@operator(STATISTICS, "Measure")
def hue_statistics(
    image: Source,
    *,
    weighted: Annotated[bool, WEIGHTED] = True,
    mask: Annotated[Raster | None, _MASK] = None,
) -> HueStatistics:
    """The circular mean of hue, as `.mean`, and how alike the hues are, as `.resultant_length`.

    Grays have no hue and take no part. With no colored pixel both are NaN, and `.note` says why.

    Examples
    --------
    >>> round(cs.hue_statistics(np.uint8([[255, 0, 0], [255, 0, 17]])).mean)
    358
    """
    return gather_hue(image, weighted, mask)


@operator(STATISTICS, "Measure", title="Plots")
def histogram(
    image: Source,
    component: Annotated[str, Component("The component to count.")] = "hue",
    *,
    against: Annotated[str | None, Component("A second one, along the second axis.")] = None,
    space: Annotated[str, space_choice("The space that the components are of.")] = "ihls",
    weighted: Annotated[
        bool,
        Flag(
            "Weigh a hue by the pixel's IHLS saturation S, and a brightness by 1 − S. Other "
            "components, and two against each other, are plain counts."
        ),
    ] = True,
    bins: Annotated[
        int | None,
        Number("Bins over the whole range: by default 360 for hue, or 256.", 1, 4096, integer=True),
    ] = None,
    mask: Annotated[Raster | None, _MASK] = None,
    settings: Settings,
) -> Histogram:
    """The histogram of a component, or of one against another, as `(counts, edges)`.

    A histogram of hue alone leaves out grays, which have none.

    Examples
    --------
    >>> counts, edges = cs.histogram(np.uint8([[255, 0, 0], [0, 0, 51], [9, 9, 9]]), bins=3)
    >>> counts.round(2).tolist(), edges.tolist()
    ([1.0, 0.0, 0.2], [0.0, 120.0, 240.0, 360.0])
    """
    axes = [axis_of(name, space) for name in (component, against) if name is not None]
    table = tuple(
        Bins(space, axis, bins or (360 if keywords(space)[axis] == "hue" else 256)) for axis in axes
    )
    (counts,) = count(image, [table], weighted, mask, settings)
    edges = tuple(bins.edges for bins in table)
    return Histogram(counts, edges[0] if against is None else edges)
