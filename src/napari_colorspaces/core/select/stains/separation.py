"""Color deconvolution, after Ruifrok and Johnston (2001): the optical densities of stains add."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import (
    Aligned,
    Choice,
    Color,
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
from napari_colorspaces.core.select.cleaning import Cleaning
from napari_colorspaces.core.select.stains.vectors import (
    DARKEST,
    STAIN_SETS,
    Vectors,
    basis_of,
    light_of,
    sampled_vectors,
    stain_vectors,
)
from napari_colorspaces.core.spaces.transform import each_pixel

_SHOWN_DENSITY = 2.0  # the top of a layer's contrast limits
_STAINS = Choice(
    "One of scikit-image's stain sets (hdx is hematoxylin and DAB, hex is H&E), or your own.",
    tuple(STAIN_SETS),
    otherwise=Vectors(""),
)
_BACKGROUND = Color("The color of the bare slide. By default it is white.", start=1)
_SAMPLES = Aligned(
    "Dabs of label 1, 2 and perhaps 3, each where one stain is alone, to take the stains from.",
    "labels",
)


@dataclass(frozen=True)
class _Stain(Parameter):
    def check(self, name: str, value: Any) -> Any:
        if not isinstance(value, str) and (type(value) is not int or not 1 <= value <= 3):
            raise ValueError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return value

    def describe(self) -> str:
        return "a stain's name, or its number from 1 to 3"


def _band(name: str, vector: Array) -> Band:
    """Shown as the stain alone would look against white."""
    amounts = np.linspace(0, _SHOWN_DENSITY, 16)[:, None]
    colors = np.c_[np.minimum(10 ** (-amounts * vector), 1).round(4), np.ones(len(amounts))]
    # The color is in the name, since napari keeps one colormap for each.
    code = "".join(f"{round(255 * channel):02x}" for channel in colors[8, :3])
    return Band(name, (0, _SHOWN_DENSITY), {"name": f"stain {code}", "colors": colors.tolist()})


@formula
def _amount(densities: Three, unmix: Array) -> Scalar:
    return fma(densities[0], unmix[0], fma(densities[1], unmix[1], densities[2] * unmix[2]))


@formula
def _unmixed(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    """`k` has three rows that unmix, then the background, then the least transmittance."""
    logs = (
        log2(larger(r / k[3, 0], k[4, 0])),
        log2(larger(g / k[3, 1], k[4, 1])),
        log2(larger(b / k[3, 2], k[4, 2])),
    )
    return _amount(logs, k[0]), _amount(logs, k[1]), _amount(logs, k[2])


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


def _separator(
    image: Source, stains: Any, samples: Raster | None, background: tuple[float, ...] | None
) -> tuple[dict[str, Array], Callable[[Block], Array]]:
    """The unit vectors by name, and a function for a block's amounts of them and its residual."""
    light = light_of(image, background)
    if samples is not None:
        stains = sampled_vectors(image, samples, light)
        image.learned(stains=stains, samples=None)
    vectors = stain_vectors(stains)
    basis, count = basis_of(np.array([*vectors.values()], float)), len(vectors)
    constants = [*(-np.log10(2) * np.linalg.inv(basis).T), light, [DARKEST] * 3]
    angles = (basis @ basis.T).astype(np.float32)

    def separate(block: Block) -> Array:
        result = np.empty((count + 1, *block.shape), np.float32)
        _split(each_pixel(_unmixed, block.rgb(), constants), angles, result)
        return result

    return dict(zip(vectors, basis, strict=False)), separate


@operator(Product("components", "float32"), "Select")
def separate_stains(
    image: Source,
    stains: Annotated[Any, _STAINS] = "hdx",
    *,
    samples: Annotated[Raster | None, _SAMPLES] = None,
    background: Annotated[tuple[float, ...] | None, _BACKGROUND] = None,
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
    vectors, separate = _separator(image, stains, samples, background)
    bands = [_band(name, vector) for name, vector in vectors.items()]
    residual = Band("residual", (0, _SHOWN_DENSITY / 4), "gray_r")
    return Job(separate, makes=Product("components", "float32", (*bands, residual)))


@operator(MASK, "Select")
def select_stain(
    image: Source,
    stains: Annotated[Any, _STAINS] = "hdx",
    *,
    stain: Annotated[str | int, _Stain("The one to select.")] = 2,
    above: Annotated[
        float, Number("The optical density that counts as stained.", 0, usual=(0, 1.5))
    ] = 0.3,
    samples: Annotated[Raster | None, _SAMPLES] = None,
    background: Annotated[tuple[float, ...] | None, _BACKGROUND] = None,
    cleaning: Cleaning,
) -> Job:
    """A mask of where one stain's optical density is above a threshold.

    Examples
    --------
    >>> cs.select_stain(np.uint8([[150, 100, 60], [90, 90, 160]]), stain="DAB").tolist()
    [True, False]
    """
    vectors, separate = _separator(image, stains, samples, background)
    places = {key: at for at, name in enumerate(vectors) for key in (name.lower(), at + 1)}
    if (at := places.get(stain.lower() if isinstance(stain, str) else stain)) is None:
        raise ValueError(
            f"There is no stain {stain!r} among {', '.join(vectors)}.{nearest(stain, vectors)}"
        )
    return cleaning.job(image, lambda block: separate(block)[at] > above)


@operator(STATISTICS, None)
def learn_stains(
    image: Source,
    samples: Annotated[Raster, _SAMPLES],
    *,
    background: Annotated[tuple[float, ...] | None, _BACKGROUND] = None,
) -> list[list[float]]:
    """The unit vectors that `separate_stains` takes from samples, to give it as `stains`.

    Examples
    --------
    >>> cs.learn_stains(np.uint8([[25, 255, 255], [255, 25, 255]]), [1, 2])
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
    """
    return sampled_vectors(image, samples, light_of(image, background))
