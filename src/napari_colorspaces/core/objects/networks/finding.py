"""`find_nuclei` and `find_grains`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Number
from napari_colorspaces.core.declaration.products import OBJECTS
from napari_colorspaces.core.engine.blocks import Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.objects.networks.network import CELL, GRAINS, NUCLEI, Network
from napari_colorspaces.core.objects.networks.search import (
    LEAST_DIAMETER,
    Search,
    estimated_diameter,
    whites_of,
)
from napari_colorspaces.core.objects.tiles import SPLITTING, check_diameter, numbered
from napari_colorspaces.core.stains.separation import BACKGROUND, STAINS
from napari_colorspaces.core.stains.vectors import Background, Stains, light_of
from napari_colorspaces.core.units import Pixel, meters_in

_TILE_CELLS = 32  # across a tile at most, for which a network needs about 200 MB
_NUCLEUS = Number(
    "The width of a typical nucleus. By default it is estimated.",
    LEAST_DIAMETER,
    400,
    usual=(8, 100),
    start=24,
    unit="px",
)
_GRAIN = Number(
    "The width of a typical grain. By default it is estimated.",
    LEAST_DIAMETER,
    usual=(10, 400),
    start=40,
    unit="px",
)
_STAINS = replace(STAINS, help="Not needed: the network knows H&E and IHC.", rare=True)
_BACKGROUND = replace(BACKGROUND, help="Not needed: the light is found in the image.", rare=True)
_REFERENCES = (
    Citation(
        "Ronneberger and others, 2015",
        "Ronneberger, O., Fischer, P. and Brox, T. (2015). U-Net: convolutional networks for "
        "biomedical image segmentation. MICCAI 2015, LNCS 9351, 234-241.",
    ),
    Citation(
        "Stringer and others, 2021",
        "Stringer, C., Wang, T., Michaelos, M. and Pachitariu, M. (2021). Cellpose: a generalist "
        "algorithm for cellular segmentation. Nature Methods 18, 100-106.",
    ),
)


def _nuclear_trials(image: Source) -> Sequence[float]:
    """The diameters that nuclei can have at this pixel size. An absurd one rules none out."""
    pixel, trials = Pixel.of(image.geometry, len(image.shape), image.zoom), (10, 20, 40, 80)
    micrometers = math.sqrt(pixel.square_units) * meters_in(pixel.unit) * 1e6
    return [trial for trial in trials if 2.5 <= trial * micrometers <= 20] or trials


def _job(
    image: Source,
    network: Network,
    diameter: float | None,
    trials: Sequence[float],
    nothing: str,
    splitting: float = 0.0,
) -> Job:
    search = Search(network, image.remember(lambda: whites_of(image)), network.diameter)
    if diameter is not None:
        check_diameter(image, diameter)
    elif diameter := image.remember(lambda: estimated_diameter(image, search, trials)):
        image.found(diameter=diameter / image.zoom)
    image.found(model=network.version)
    search = replace(search, diameter=(diameter or network.diameter) * 2 ** (-splitting / 2))
    if search.diameter >= network.diameter:  # the image is shrunk, which leaves time to look twice
        search = replace(search, network=replace(network, mirrors=True))
    reach = network.reach // CELL * search.cell
    return numbered(image, search.objects, reach, search.cell, nothing, _TILE_CELLS * search.cell)


@operator(
    OBJECTS,
    "Grains",
    full_size=True,
    method="Nuclei were outlined by a trained U-Net",
    references=_REFERENCES,
    revision=2,
)
def find_nuclei(
    image: Source,
    stains: Annotated[Stains, _STAINS] = "hex",
    *,
    diameter: Annotated[float | None, _NUCLEUS] = None,
    splitting: Annotated[float, SPLITTING] = 0.0,
    background: Annotated[Background, _BACKGROUND] = None,
) -> Job:
    """Outline and number the nuclei of a stained slide, brown ones as well as blue.

    A small trained network finds them. Bare glass, ink and dust have no nuclei.

    Examples
    --------
    >>> y, x = np.mgrid[:40, :80]
    >>> slide = np.full((40, 80, 3), 240, np.uint8)
    >>> slide[np.hypot(y - 20, x - 20) < 10] = 80, 70, 150
    >>> slide[np.hypot(y - 20, x - 60) < 10] = 130, 80, 40
    >>> cs.find_nuclei(slide)[20, ::20].tolist()
    [0, 1, 0, 2]
    """
    light_of(image, None if isinstance(background, str) else background)  # refuses an absurd one
    nothing = "No nuclei were found. Check that the image shows stained tissue, and the diameter."
    return _job(image, NUCLEI, diameter, _nuclear_trials(image), nothing, splitting)


@operator(
    OBJECTS,
    "Grains",
    full_size=True,
    method="Grains were outlined by a trained U-Net",
    references=_REFERENCES,
)
def find_grains(image: Source, *, diameter: Annotated[float | None, _GRAIN] = None) -> Job:
    """Outline and number grains that have matrix, pores or shadow between them.

    A small trained network finds them, in photos of gravel or sand and in thin sections. For a
    mask of the grains, or a mosaic with nothing between them, use `separate_grains`.

    Examples
    --------
    >>> y, x = np.mgrid[:60, :120]
    >>> section = np.full((60, 120, 3), (40, 110, 190), np.uint8)
    >>> section[np.hypot(y - 30, x - 30) < 18] = 230, 225, 210
    >>> section[np.hypot(y - 30, x - 90) < 15] = 200, 170, 130
    >>> cs.find_grains(section)[30, ::30].tolist()
    [0, 1, 0, 2]
    """
    nothing = "No grains were found. Check that the image shows grains, and the diameter."
    return _job(image, GRAINS, diameter, (15, 30, 60, 120, 240), nothing)
