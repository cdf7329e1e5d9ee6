"""ICC profiles: telling sRGB from the rest, and converting to it with Little CMS."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.contents.photometric import (
    default_white,
    from_inks,
    quantized,
    with_rest,
)
from napari_colorspaces.io.lazy.views import Conversion, mapped, published

NOT_SRGB = (
    "Its colors are stored in an ICC profile that is not sRGB, but are shown and measured as if "
    'they were sRGB. For true colors, convert it to sRGB (icc="srgb" in read).'
)
UNUSABLE = "Its ICC profile is damaged or does not fit its pixels, so the colors are taken as sRGB."
NO_INK_PROFILE = "It is CMYK with no usable ICC profile, so its RGB colors are approximate."

# The many sRGB profiles in use differ by rounding, most of all in a dark sample of a vivid color.
_SRGB_TOLERANCE = 3 / 255


def _transform(values: Array, profile: bytes, space: str) -> Array:
    import imagecodecs

    intents = imagecodecs.CMS.INTENT
    converted = imagecodecs.cms_transform(
        np.ascontiguousarray(values).reshape(1, -1, values.shape[-1]),
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        outcolorspace="rgb",
        planar=False,
        outplanar=False,
        # Inks have no true black, which only the perceptual intent makes up for.
        intent=intents.PERCEPTUAL if space == "cmyk" else intents.RELATIVE_COLORIMETRIC,
    )
    return np.asarray(converted).reshape(*values.shape[:-1], 3)


@lru_cache(maxsize=16)
def _departure(profile: bytes) -> float | None:
    """How far an RGB profile moves colors, at most; None if it cannot be used."""
    if profile[16:20] != b"RGB ":
        return None
    steps = np.linspace(0, 1, 9, dtype=np.float32)
    colors = np.stack(np.meshgrid(steps, steps, steps), -1)
    try:
        return float(np.abs(_transform(colors, profile, "rgb").clip(0, 1) - colors).max())
    except (RuntimeError, ValueError):
        return None


def needs_srgb(picture: Picture) -> bool:
    """Whether the picture is in color, with a usable profile that is not sRGB."""
    if picture.kind != "color" or not picture.icc_profile:
        return False
    return (_departure(picture.icc_profile) or 0) > _SRGB_TOLERANCE


def profile_notices(picture: Picture) -> tuple[str, ...]:
    if picture.kind == "color" and picture.icc_profile and _departure(picture.icc_profile) is None:
        return (UNUSABLE,)
    return (NOT_SRGB,) if needs_srgb(picture) else ()


def _from_rgb(profile: bytes, white: float, stored: Array) -> Array:
    if stored.dtype == np.uint8 and white == 255:
        return with_rest(_transform(stored[..., :3], profile, "rgb"), stored, 3)
    # Through floats, because the 16-bit shortcut of Little CMS errs by up to a tenth of white.
    fractions = (stored[..., :3] / np.float32(white)).astype(np.float32)
    missing = np.isnan(fractions).any(axis=-1)
    converted = _transform(np.nan_to_num(fractions).clip(0, 1), profile, "rgb")
    converted[missing] = np.nan
    return with_rest(quantized(converted, white, stored.dtype), stored, 3)


def to_srgb(picture: Picture) -> Picture:
    """The picture converted from its ICC profile to sRGB, in its own dtype and white level.

    Colors that sRGB lacks are clipped. Lazy data stays lazy. A picture for which `needs_srgb` is
    false is returned as it is.
    """
    if picture.icc_profile is None or not needs_srgb(picture):
        return picture
    white = picture.white_level or default_white(picture.dtype)
    if white is None:
        data = picture.levels[0]
        if picture.dtype.kind != "f" or (isinstance(data, np.ndarray) and (data > 2).any()):
            raise ValueError(
                f"{picture.name!r} is {picture.dtype} with no known white, so it cannot be "
                "converted to sRGB. Give it a white_level."
            )
    convert = partial(_from_rgb, picture.icc_profile, white or 1)
    levels = [published(mapped(level, convert), color=True) for level in picture.levels]
    return replace(
        picture,
        data=levels if isinstance(picture.data, list) else levels[0],
        icc_profile=None,
        notices=tuple(notice for notice in picture.notices if notice != NOT_SRGB),
    )


def _from_cmyk(profile: bytes, white: float, stored: Array) -> Array:
    inks: Any = stored[..., :4]
    if white == default_white(stored.dtype):
        return with_rest(_transform(inks, profile, "cmyk"), stored, 4)
    fractions = _transform(quantized(inks / white, 65535, np.uint16), profile, "cmyk") / 65535
    return with_rest(quantized(fractions, white, stored.dtype), stored, 4)


def cmyk_conversion(profile: bytes | None, white: float) -> tuple[Conversion, tuple[str, ...]]:
    """The best way from these inks to sRGB, and any notice about it."""
    if profile and profile[16:20] == b"CMYK":
        try:
            _transform(np.zeros((1, 4), np.uint8), profile, "cmyk")
        except (RuntimeError, ValueError):
            pass
        else:
            return partial(_from_cmyk, profile, white), ()
    return partial(from_inks, white), (NO_INK_PROFILE,)
