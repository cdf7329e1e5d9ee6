"""ICC profiles: telling sRGB from the rest, and converting to it with Little CMS."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from napari_colorspaces.core.arrays import Array

# The many sRGB profiles in use differ by rounding, most of all in a dark sample of a vivid color.
_SRGB_TOLERANCE = 3 / 255


def transform(values: Array, profile: bytes, space: str) -> Array:
    """Colors along the last axis, from a profile of "rgb" or "cmyk" to sRGB."""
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
def departure(profile: bytes) -> float | None:
    """How far an RGB profile moves colors, at most; None if it cannot be used."""
    if profile[16:20] != b"RGB ":
        return None
    steps = np.linspace(0, 1, 9, dtype=np.float32)
    colors = np.stack(np.meshgrid(steps, steps, steps), -1)
    try:
        return float(np.abs(transform(colors, profile, "rgb").clip(0, 1) - colors).max())
    except (RuntimeError, ValueError):
        return None


def differs_from_srgb(profile: bytes | None) -> bool:
    """False also if there is no profile, or none that can be used."""
    return bool(profile and (departure(profile) or 0) > _SRGB_TOLERANCE)


def in_srgb(stored: Array, profile: bytes, white: float) -> Array:
    """RGB along the last axis, converted in its own type. What sRGB lacks is clipped."""
    if stored.dtype == np.uint8 and white == 255:
        return transform(stored, profile, "rgb")
    # Through floats, because the 16-bit shortcut of Little CMS errs by up to a tenth of white.
    fractions = (stored / np.float32(white)).astype(np.float32)
    values = transform(np.nan_to_num(fractions).clip(0, 1), profile, "rgb").clip(0, 1) * float(
        white
    )
    values[np.isnan(fractions).any(axis=-1)] = np.nan
    return np.asarray(values if stored.dtype.kind == "f" else np.rint(values), stored.dtype)
