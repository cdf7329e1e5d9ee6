"""Undoing the color and the unevenness of the light."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Color, Flag
from napari_colorspaces.core.declaration.products import FITTED_COLOR
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.saturation import within_gamut
from napari_colorspaces.core.kernels.arithmetic import channels
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import fma, vectorize
from napari_colorspaces.core.spaces.gamut import GAMUT
from napari_colorspaces.core.spaces.registry import shares
from napari_colorspaces.core.spaces.transform import each_pixel

Gray = Raster | Sequence[float] | None
_UNITS = np.float32(2**24)


def _mean_color(image: Source, colors: Raster | None, mask: Raster | None) -> Array:
    """The mean of an aligned image, or of the image itself, in fractions of white; NaN if empty."""

    def sums(blocks: Iterable[Block]) -> Array:
        total = np.zeros(4, np.int64)
        for block in blocks:
            seen = block.of(colors) if colors else block
            if (chosen := seen.counted(mask)).any():
                _add_up(seen.rgb(), chosen.ravel(), total)
        return total

    total = image.gather(sums)
    return np.asarray(total[:3] / total[3] / _UNITS) if total[3] else np.full(3, np.nan)


@kernel
def _add_up(rgb: Array, chosen: Array, total: Array) -> None:
    # In fixed point, which vectorizes and whose sum does not depend on how the image was cut.
    vectorize()
    red, green, blue = channels(rgb)
    r = g = b = count = np.int64(0)
    for i in range(red.size):
        known = chosen[i]
        r += np.int64(red[i] * _UNITS if known else 0.0)
        g += np.int64(green[i] * _UNITS if known else 0.0)
        b += np.int64(blue[i] * _UNITS if known else 0.0)
        count += known
    total[0], total[1], total[2], total[3] = (
        total[0] + r,
        total[1] + g,
        total[2] + b,
        total[3] + count,
    )


def _reference(image: Source, name: str, given: Gray) -> Array | None:
    if isinstance(given, Raster):
        color = _mean_color(image, None, given)
        if np.isnan(color).any():
            raise ValueError(f"{name} marks no pixel; mark an area that should be gray.")
        given = tuple(float(f"{value:.6g}") for value in color * image.white)
        image.learned(**{name: given})
    if given is not None and max(given) > 2 * image.white:
        raise ValueError(
            f"{name} is {given}, but white is {image.white:g} here; give it in the image's units."
        )
    return None if given is None else np.array(given) / image.white


@formula
def _linear(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    return fma(k[0, 0], r, k[1, 0]), fma(k[0, 1], g, k[1, 1]), fma(k[0, 2], b, k[1, 2])


def linear_map(gains: Array, offsets: Array, gamut: str) -> Job:
    """The job that gives each channel a gain and an offset."""
    constants = np.array([gains, offsets], np.float32)
    return within_gamut(lambda block: each_pixel(_linear, block.rgb(), constants), gamut)


@operator(FITTED_COLOR, "Enhance", method="The colors were balanced on a neutral reference")
def balance(
    image: Source,
    *,
    light: Annotated[
        Gray,
        Aligned(
            "A light color that should be gray, or where it is.", "labels", otherwise=Color("")
        ),
    ] = None,
    dark: Annotated[
        Gray,
        Aligned("A dark color that should be gray, or where it is.", "labels", otherwise=Color("")),
    ] = None,
    gamut: Annotated[str, GAMUT] = "saturation",
) -> Job:
    """Remove a color cast, by making one or two reference colors gray.

    Each keeps its luminance. One reference sets a gain for each channel; two set an offset too.

    Examples
    --------
    >>> cs.balance(np.uint8([231, 224, 198]), light=(231, 224, 198))
    array([223, 223, 223], dtype=uint8)
    """
    high, low = _reference(image, "light", light), _reference(image, "dark", dark)
    if high is None:
        high, low = low, None
    if high is None:
        raise ValueError(
            "balance needs light or dark: a color that should be gray, or where it is. In the "
            "panel, press Mark and click on such areas."
        )
    low = np.zeros(3) if low is None else low
    if (high <= low).any():
        given = " and ".join(str(tuple((c * image.white).round(4).tolist())) for c in (high, low))
        raise ValueError(
            "The light reference must be above the dark one, or above black, in every channel, "
            f"but they are {given}. Choose a brighter gray."
        )
    gains = shares("bt601") @ (high - low) / (high - low)
    return linear_map(gains, shares("bt601") @ low - gains * low, gamut)


@kernel
def _divide(values: Array, blank: Array, level: Scalar) -> None:
    vectorize()
    for i in range(values.size):
        values[i] *= level / blank[i] if blank[i] > 0.0 else 1.0


@operator(FITTED_COLOR, "Enhance")
def flat_field(
    image: Source,
    blank: Annotated[
        Raster, Aligned("An image of the empty field, taken in the same light.", "color")
    ],
    *,
    neutral: Annotated[
        bool, Flag("Also make the empty field gray, which removes the lamp's color.")
    ] = True,
    gamut: Annotated[str, GAMUT] = "saturation",
) -> Job:
    """Even out the illumination, by dividing by a blank field and restoring its mean.

    Where the blank field is 0 or transparent, the image is left as it is.

    Examples
    --------
    >>> blank = np.uint8([[[100] * 3, [200] * 3]])
    >>> cs.flat_field(blank // 2, blank)[0, :, 0]
    array([75, 75], dtype=uint8)
    """
    levels = _mean_color(image, blank, None)
    levels = np.array([shares("bt601") @ levels] * 3 if neutral else levels, np.float32)

    def compute(block: Block) -> Array:
        rgb = block.rgb()
        fields = block.of(blank).rgb()
        if blank.channels == 4:
            fields *= block.of(blank).counted()
        for plane, field, level in zip(rgb, fields, levels, strict=True):
            _divide(plane.ravel(), field.ravel(), level)
        return rgb

    return within_gamut(compute, gamut)
