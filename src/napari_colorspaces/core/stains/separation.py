"""Color deconvolution, after Ruifrok and Johnston (2001): the optical densities of stains add."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import (
    Aligned,
    Flag,
    Number,
    Parameter,
    brief,
    nearest,
)
from napari_colorspaces.core.declaration.products import MASK, STATISTICS, Band, Product
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.arithmetic import channels, larger, log2, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import fma, row, vectorize
from napari_colorspaces.core.sample.census import DARKEST, glance_at
from napari_colorspaces.core.sample.overview import Overview
from napari_colorspaces.core.select.cleaning import Cleaning
from napari_colorspaces.core.spaces.transform import each_pixel
from napari_colorspaces.core.stains.estimation import (
    NO_STAIN,
    StainEstimate,
    estimated,
    misfit,
    sample_census,
)
from napari_colorspaces.core.stains.literature import DECONVOLUTION, MACENKO, RUIFROK
from napari_colorspaces.core.stains.vectors import (
    GLASS,
    STAIN_SETS,
    Background,
    ColorOrGlass,
    Stains,
    StainSet,
    Vectors,
    basis_of,
    in_units,
    is_gray,
    light_of,
    sampled_vectors,
    stain_vectors,
)

_SHOWN_DENSITY = 2.0  # the top of a layer's contrast limits
STAINS = StainSet(
    "One of scikit-image's stain sets (hdx is H-DAB, hex is H&E), or your own.",
    tuple(STAIN_SETS),
    otherwise=Vectors(""),
    titles=tuple(map(" + ".join, STAIN_SETS.values())),
)
BACKGROUND = ColorOrGlass("The color of the bare slide. By default it is white.", start=1)
OWN_BACKGROUND = ColorOrGlass(
    "The color of the bare slide. By default it is found in the image.", start=1
)
ESTIMATE = Flag(
    "Find these stains' own colors in each image, and its background unless that is given."
)
_SAMPLES = Aligned(
    "Dabs of label 1, 2 and perhaps 3, each where one stain is alone, to take the stains from.",
    "labels",
)


@dataclass(frozen=True)
class Stain(Parameter):
    hint = "str | int"

    def check(self, name: str, value: object) -> str | int:
        if isinstance(value, str) or (type(value) is int and 1 <= value <= 3):
            return value
        raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")

    def describe(self) -> str:
        return "a stain's name, or its number from 1 to 3"


def stain_index(names: Iterable[str], stain: str | int) -> int:
    """Where a stain, given by its name or number, is among some."""
    names = list(names)
    places = {key: at for at, name in enumerate(names) for key in (name.lower(), at + 1)}
    if (at := places.get(stain.lower() if isinstance(stain, str) else stain)) is None:
        raise ValueError(
            f"There is no stain {stain!r} among {', '.join(names)}.{nearest(stain, names)}"
        )
    return at


def _band(name: str, vector: Array) -> Band:
    """Shown as the stain alone would look against white."""
    amounts = np.linspace(0, _SHOWN_DENSITY, 16)[:, None]
    colors = np.c_[np.minimum(10 ** (-amounts * vector), 1).round(4), np.ones(len(amounts))]
    # The color is in the name, since napari keeps one colormap for each.
    code = "".join(f"{round(255 * channel):02x}" for channel in colors[8, :3])
    return Band(name, (0, _SHOWN_DENSITY), {"name": f"stain {code}", "colors": colors.tolist()})


@formula
def along(logs: Three, vector: Array) -> Scalar:
    return fma(logs[0], vector[0], fma(logs[1], vector[1], logs[2] * vector[2]))


@formula
def _unmixed(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    """`k` has three rows that unmix, then the background, then the least transmittance."""
    logs = (
        log2(larger(r / k[3, 0], k[4, 0])),
        log2(larger(g / k[3, 1], k[4, 1])),
        log2(larger(b / k[3, 2], k[4, 2])),
    )
    return along(logs, k[0]), along(logs, k[1]), along(logs, k[2])


@kernel
def _split(amounts: Array, angles: Array, result: Array) -> None:
    """Into amounts that are not negative, and the length of the rest."""
    vectorize()
    count = len(result) - 1
    first, second, third = channels(amounts)
    residual = row(result, count)
    ab, ac, bc = 2.0 * angles[0, 1], 2.0 * angles[0, 2], 2.0 * angles[1, 2]
    for i in range(residual.size):
        a, b = smaller(first[i], 0.0), smaller(second[i], 0.0)
        c = smaller(third[i], 0.0) if count == 3 else third[i]
        residual[i] = np.sqrt(larger(a * (a + ab * b + ac * c) + b * (b + bc * c) + c * c, 0.0))
    for stain in range(count):
        signed, kept = row(amounts, stain), row(result, stain)
        for i in range(kept.size):
            kept[i] = larger(signed[i], 0.0) + 0.0  # the sum turns −0 into 0


def own_stains(
    image: Source, stains: Stains, background: Background, roi: Raster | None = None
) -> tuple[StainEstimate, Array]:
    """The stains as this image has them within `roi`, and its light. Both go into its record."""
    overview, given = image.remember(lambda: Overview.of(image)), stain_vectors(stains)
    light = light_of(image, background or GLASS, overview)
    census = sample_census(image, overview, given, roi)
    found = image.remember(lambda: estimated(census, given, light))
    image.found(
        stains=[vector.round(6).tolist() for vector in found.vectors.values()],
        background=in_units(image, light),
    )
    for notice in found.notices:
        image.notice(notice)
    return found, light


def settled(
    image: Source,
    stains: Stains,
    samples: Raster | None,
    background: Background,
    estimate: bool,
    roi: Raster | None = None,
) -> tuple[dict[str, Array], Array]:
    """The vectors by name and the light, from an operator's parameters."""
    if samples is not None and estimate:
        raise ValueError("Give either samples or estimate=True: each of them sets the stains.")
    if estimate:
        found, light = own_stains(image, stains, background, roi)
        return found.vectors, light
    is_surveyed = background == GLASS or (roi is not None and image.shows_notices)
    overview = image.remember(lambda: Overview.of(image)) if is_surveyed else None
    light = light_of(image, background, overview)
    if samples is not None:
        stains = sampled_vectors(image, samples, light)
        image.learned(stains=stains, samples=None)
    vectors = stain_vectors(stains)

    def doubts() -> list[str]:
        census = overview.census([*vectors.values()], roi) if overview else glance_at(image)
        return misfit(census, light, vectors)

    for notice in image.remember(doubts) if overview or image.shows_notices else ():
        image.notice(notice)
    return vectors, light


def on_own_glass(
    image: Source,
    stains: Stains,
    background: Background,
    estimate: bool,
    *,
    roi: Raster | None = None,
) -> tuple[dict[str, Array], Callable[[Block], Array]]:
    """An `unmixer` whose background, if that is not given, is the slide's own and not white.

    Against white, a dim or warm lamp would add enough density to make every nucleus positive.
    """
    return unmixer(*settled(image, stains, None, background or GLASS, estimate, roi))


def unmixer(
    vectors: dict[str, Array], light: Array
) -> tuple[dict[str, Array], Callable[[Block], Array]]:
    """The unit vectors by name, and a function for a block's amounts of them and its residual."""
    basis, count = basis_of(np.array([*vectors.values()], float)), len(vectors)
    constants = [*(-np.log10(2) * np.linalg.inv(basis).T), light, [DARKEST] * 3]
    angles = (basis @ basis.T).astype(np.float32)

    def separate(block: Block) -> Array:
        result = np.empty((count + 1, *block.shape), np.float32)
        _split(each_pixel(_unmixed, block.rgb(), constants), angles, result)
        return result

    return dict(zip(vectors, basis, strict=False)), separate


@operator(
    Product("components", "float32"),
    "Select",
    references=DECONVOLUTION,
    revision=2,
    method="The stains were separated by color deconvolution",
)
def separate_stains(
    image: Source,
    stains: Annotated[Stains, STAINS] = "hdx",
    *,
    samples: Annotated[Raster | None, _SAMPLES] = None,
    background: Annotated[Background, BACKGROUND] = None,
    estimate: Annotated[bool, ESTIMATE] = False,
) -> Job:
    """The optical density of each stain, and a residual.

    They lie along the color axis, and are never negative. The residual, which comes last, is the
    size of the density that the stains leave unexplained: near 0 where they fit the slide.

    Examples
    --------
    >>> stains = [(1, 0, 0), (0, 1, 0)]
    >>> cs.separate_stains(np.float32([0.1, 0.01, 1]), stains).round(3).tolist()
    [1.0, 2.0, 0.0]
    """
    vectors, separate = unmixer(*settled(image, stains, samples, background, estimate))
    bands = [_band(name, vector) for name, vector in vectors.items()]
    residual = Band("residual", (0, _SHOWN_DENSITY / 4), "gray_r")
    return Job(separate, makes=Product("components", "float32", (*bands, residual)))


@operator(
    MASK,
    "Select",
    references=DECONVOLUTION,
    revision=2,
    method="The stained area was found by color deconvolution and a threshold on optical density",
)
def select_stain(
    image: Source,
    stains: Annotated[Stains, STAINS] = "hdx",
    *,
    stain: Annotated[str | int, Stain("The one to select.")] = 2,
    above: Annotated[
        float, Number("The optical density that counts as stained.", 0, usual=(0, 1.5))
    ] = 0.3,
    samples: Annotated[Raster | None, _SAMPLES] = None,
    background: Annotated[Background, BACKGROUND] = None,
    estimate: Annotated[bool, ESTIMATE] = False,
    skip_grays: Annotated[
        bool, Flag("Leave out what has no color, such as ink and dust, however dark it is.")
    ] = False,
    cleaning: Cleaning,
) -> Job:
    """A mask of where one stain's optical density is above a threshold.

    Examples
    --------
    >>> cs.select_stain(np.uint8([[150, 100, 60], [90, 90, 160]]), stain="DAB").tolist()
    [True, False]
    """
    vectors, light = settled(image, stains, samples, background, estimate)
    at, separate = stain_index(vectors, stain), unmixer(vectors, light)[1]
    image.found(stain=[*vectors][at])

    def selected(block: Block) -> Array:
        dense: Array = separate(block)[at] > above
        return dense & ~is_gray(block.rgb(), light) if skip_grays else dense

    return cleaning.job(image, selected)


@operator(STATISTICS, None, references=(RUIFROK,))
def learn_stains(
    image: Source,
    samples: Annotated[Raster, _SAMPLES],
    *,
    background: Annotated[Background, BACKGROUND] = None,
) -> list[list[float]]:
    """The unit vectors that `separate_stains` takes from samples, to give it as `stains`.

    Examples
    --------
    >>> cs.learn_stains(np.uint8([[25, 255, 255], [255, 25, 255]]), [1, 2])
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
    """
    return sampled_vectors(image, samples, light_of(image, background))


@operator(STATISTICS, None, references=(MACENKO,), revision=2)
def estimate_stains(
    image: Source,
    stains: Annotated[Stains, STAINS] = "hex",
    *,
    background: Annotated[Background, OWN_BACKGROUND] = None,
) -> list[list[float]]:
    """The unit vectors of some stains as this slide has them, in their order, with no samples.

    A stain that the slide lacks keeps the vector that it had. Bare glass is an error. Give the
    result as `stains`, with that of `estimate_background` as `background`.

    Examples
    --------
    >>> slide = np.uint8([[240, 240, 240], [80, 70, 140], [220, 90, 190]])
    >>> np.round(cs.estimate_stains(slide), 1).tolist()
    [[0.6, 0.7, 0.3], [0.1, 1.0, 0.2]]
    """
    found, _ = own_stains(image, stains, background)
    if len(found.missing) == len(found.vectors):
        raise ValueError(
            f"{NO_STAIN if NO_STAIN in found.notices else 'The image has other colors.'} To "
            f"estimate {' and '.join(found.vectors)}, give an image that is stained with them."
        )
    return [vector.round(6).tolist() for vector in found.vectors.values()]


@operator(STATISTICS, None, revision=2)
def estimate_background(image: Source) -> list[float]:
    """The color of the bare slide in the image's units, to give as `background`.

    Bars, captions and a scanner's fill are not taken for it. Where no glass shows it is the
    brightest color, or white if that is plainly stained.

    Examples
    --------
    >>> cs.estimate_background(np.uint8([[240, 236, 225], [80, 70, 140]]))
    [240.0, 236.0, 225.0]
    """
    return in_units(image, light_of(image, GLASS))
