"""The profiles of files: making them, telling of them, and converting while reading."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.icc import (
    departure,
    differs_from_srgb,
    gamut_notice,
    in_srgb,
    is_linear,
    transform,
)
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.contents.photometric import (
    from_inks,
    integer_white,
    quantized,
    with_rest,
)
from napari_colorspaces.io.lazy.views import Conversion, mapped, published

NOT_SRGB = (
    "Its colors are stored in an ICC profile that is not sRGB, but are shown and measured as if "
    'they were sRGB. For true colors, convert it to sRGB (to_srgb, or icc="srgb" in read).'
)
LINEAR = (
    "Its values are linear in light, but are shown and measured as if they were sRGB, which is too "
    'dark. For true colors, convert it to sRGB (to_srgb, icc="srgb" in read, or Layers › Data).'
)
UNUSABLE = "Its color profile is damaged or cannot be used, so the colors are taken as sRGB."
NO_INK_PROFILE = "It is CMYK with no usable ICC profile, so its RGB colors are approximate."

SRGB_CHROMATICITIES = (0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_DATE = np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes()


def _made(kind: str, **options: Any) -> bytes:
    import imagecodecs

    profile = bytes(imagecodecs.cms_profile(kind, **options))
    return profile[:24] + _DATE + profile[36:]  # so that the same colors give the same bytes


def adobe_rgb() -> bytes:
    return _made("adobergb")


def rgb_profile(chromaticities: Sequence[float], linear: Array) -> bytes:
    """From x and y of white, red, green and blue, and a table of the curve. Empty if absurd."""
    white, *primaries = [(x, y, 1.0) for x, y in np.reshape(chromaticities, (4, 2)).tolist()]
    curve = np.rint(linear * 65535).astype(np.uint16)
    try:
        return _made("rgb", whitepoint=white, primaries=sum(primaries, ()), transferfunction=curve)
    except (RuntimeError, ValueError):
        return b""


@cache
def linear_rgb() -> bytes:
    """sRGB's primaries with no curve."""
    return rgb_profile(SRGB_CHROMATICITIES, np.linspace(0, 1, 256))


def needs_srgb(picture: Picture) -> bool:
    """Whether the picture is in color, with a usable profile that is not sRGB."""
    return picture.kind == "color" and differs_from_srgb(picture.icc_profile)


def profile_notices(picture: Picture) -> tuple[str, ...]:
    if picture.kind != "color" or not (profile := picture.icc_profile):
        return ()
    if departure(profile) is None:
        return (UNUSABLE,)
    if is_linear(profile):
        return (LINEAR,)
    return (NOT_SRGB,) if differs_from_srgb(profile) else ()


def _from_rgb(profile: bytes, white: float, stored: Array) -> Array:
    return with_rest(in_srgb(stored[..., :3], profile, white), stored, 3)


def to_srgb(picture: Picture) -> Picture:
    """The picture converted from its ICC profile to sRGB, in its own dtype and white level.

    Colors that sRGB lacks are clipped, with a notice. Lazy data stays lazy. A picture for which
    `needs_srgb` is false is returned as it is.
    """
    if picture.icc_profile is None or not needs_srgb(picture):
        return picture
    white = picture.white_level or integer_white(picture.dtype)
    if white is None:
        data = picture.levels[0]
        if picture.dtype.kind != "f" or (isinstance(data, np.ndarray) and (data > 2).any()):
            raise ValueError(
                f"{picture.name!r} is {picture.dtype} with no known white, so it cannot be "
                "converted to sRGB. Give it a white_level."
            )
    convert = partial(_from_rgb, picture.icc_profile, white or 1)
    data = picture.levels[0] if isinstance(picture.levels[0], np.ndarray) else None
    notices = (*picture.notices, gamut_notice(data, picture.icc_profile, white or 1))
    levels = [published(mapped(level, convert), color=True) for level in picture.levels]
    return replace(
        picture,
        data=levels if isinstance(picture.data, list) else levels[0],
        icc_profile=None,
        notices=tuple(notice for notice in notices if notice and notice != NOT_SRGB),
    )


def _from_cmyk(profile: bytes, white: float, stored: Array) -> Array:
    inks = stored[..., :4]
    if white == integer_white(stored.dtype):
        return with_rest(transform(inks, profile, "cmyk"), stored, 4)
    fractions = transform(quantized(inks / white, 65535, np.uint16), profile, "cmyk") / 65535
    return with_rest(quantized(fractions, white, stored.dtype), stored, 4)


def cmyk_conversion(profile: bytes | None, white: float) -> tuple[Conversion, tuple[str, ...]]:
    """The best way from these inks to sRGB, and any notice about it."""
    if profile and profile[16:20] == b"CMYK":
        try:
            transform(np.zeros((1, 4), np.uint8), profile, "cmyk")
        except (RuntimeError, ValueError):
            pass
        else:
            return partial(_from_cmyk, profile, white), ()
    return partial(from_inks, white), (NO_INK_PROFILE,)
