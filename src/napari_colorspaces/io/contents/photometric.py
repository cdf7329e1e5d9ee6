"""From the ways that files store a pixel to gray, RGB or RGBA. Samples are the last axis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array, DType
from napari_colorspaces.core.engine.raster import default_white_level

D50 = (0.3457, 0.3585)
_D65 = (0.3127, 0.3290)
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
_XYZ_TO_SRGB = np.array(
    [
        [3.2409699, -1.5373832, -0.4986108],
        [-0.9692436, 1.8759675, 0.0415551],
        [0.0556301, -0.2039770, 1.0569715],
    ]
)


def integer_white(dtype: DType) -> int | None:
    """The white level that a file's type implies. Floats may hold anything, and imply none."""
    white = default_white_level(dtype) if dtype.kind == "u" else None
    return None if white is None else int(white)


def quantized(fractions: Array, white: float, dtype: DTypeLike) -> Array:
    """Fractions of white as stored values, clipped, and rounded if those are integers."""
    values = np.clip(fractions, 0, 1) * float(white)
    return np.asarray(values if np.dtype(dtype).kind == "f" else np.rint(values), dtype)


def with_rest(color: Array, stored: Array, used: int) -> Array:
    """Converted colors, followed by the samples that were not used for them, such as alpha."""
    if stored.shape[-1] == used:
        return color
    return np.concatenate([color, stored[..., used:]], axis=-1, dtype=color.dtype)


def cast(dtype: DTypeLike, stored: Array) -> Array:
    return stored.astype(dtype)


def selected(samples: Sequence[int], stored: Array) -> Array:
    return stored[..., list(samples)]


def from_inverted(white: float, stored: Array) -> Array:
    return with_rest((white - stored[..., :1]).astype(stored.dtype), stored, 1)


def from_palette(table: Array, white: float, stored: Array) -> Array:
    color = table.take(stored[..., 0], axis=0, mode="clip")
    if stored.shape[-1] == 1:
        return color
    rest = quantized(stored / white, np.iinfo(table.dtype).max, table.dtype)
    return with_rest(color, rest, 1)


def visible_numbers(opacities: Array | None, has_alpha: bool, stored: Array) -> Array:
    """The first sample, with 0 where its entry in `opacities`, or the next sample, hides it."""
    numbers = stored[..., :1]
    if opacities is not None:
        numbers = numbers * (opacities.take(numbers, mode="clip") != 0)
    return numbers * (stored[..., 1:2] != 0) if has_alpha else numbers


def from_premultiplied(white: float, stored: Array) -> Array:
    alpha = stored[..., -1:].astype(np.result_type(stored.dtype, np.float32))
    fractions = stored[..., :-1] / np.where(alpha > 0, alpha, white)
    return with_rest(quantized(fractions, white, stored.dtype), stored, stored.shape[-1] - 1)


def from_inks(white: float, stored: Array) -> Array:
    """CMYK with no profile, as ideal inks."""
    passed = 1 - stored[..., :4] / np.float32(white)
    return with_rest(quantized(passed[..., :3] * passed[..., 3:], white, stored.dtype), stored, 4)


def from_ycbcr(
    weights: Sequence[float], reference: Sequence[float], white: float, stored: Array
) -> Array:
    """`reference` holds the codes of zero and of full scale for each sample, as in TIFF."""
    zero, full = np.array(reference[::2], np.float32), np.array(reference[1::2], np.float32)
    spans = np.array([white, white // 2, white // 2], np.float32) / white
    luma, cb, cr = np.moveaxis((stored[..., :3] - zero) * (spans / (full - zero)), -1, 0)
    red = luma + cr * (2 - 2 * weights[0])
    blue = luma + cb * (2 - 2 * weights[2])
    green = (luma - weights[0] * red - weights[2] * blue) / weights[1]
    return with_rest(quantized(np.stack([red, green, blue], -1), white, stored.dtype), stored, 3)


def _tristimulus(x: float, y: float) -> Array:
    return np.array([x / y, 1, (1 - x - y) / y])


def from_lab(signed: bool, illuminant: Sequence[float], white: float, stored: Array) -> Array:
    """CIELAB to sRGB, with white adapted to white. TIFF signs a* and b*; ICC offsets them."""
    if stored.dtype.kind == "f":
        lightness, ab = stored[..., 0], stored[..., 1:3]
    else:
        step = (white + 1) / 256
        lightness = stored[..., 0] * (100 / (white if signed else 255 * step))
        ab = stored[..., 1:3] / step
        ab = np.where(ab < 128, ab, ab - 256) if signed else ab - 128
    fy = (lightness + 16) / 116
    f = np.stack([fy + ab[..., 0] / 500, fy, fy - ab[..., 1] / 200], -1)
    relative = np.where(f > 6 / 29, f * f * f, 3 * (6 / 29) ** 2 * (f - 4 / 29))
    source = _tristimulus(*illuminant)
    gains = (_BRADFORD @ _tristimulus(*_D65)) / (_BRADFORD @ source)
    matrix = _XYZ_TO_SRGB @ np.linalg.inv(_BRADFORD) @ (gains[:, None] * _BRADFORD) * source
    linear = np.clip(relative @ matrix.T, 0, 1)
    encoded = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return with_rest(quantized(encoded, white, stored.dtype), stored, 3)
