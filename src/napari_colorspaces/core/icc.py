"""ICC profiles: telling sRGB from the rest, and converting to it with Little CMS."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from napari_colorspaces.core.arrays import Array

# The many sRGB profiles in use differ by rounding, most of all in a dark sample of a vivid color.
_SRGB_TOLERANCE = 3 / 255
_CLIPPED = (
    "are clipped, and measure duller than they are. To keep them, use to_srgb with clip=False."
)
_KEPT = "lie outside 0 to 1. Their CIE coordinates are true; their hue and saturation are not."
_SAMPLE = 2**18  # pixels, from which the share of clipped ones is found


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


def is_linear(profile: bytes) -> bool:
    """Whether a usable profile says that values are proportional to light."""
    gray = transform(np.full((1, 3), 0.5, np.float32), profile, "rgb")
    return bool(np.allclose(gray, 0.7354, atol=_SRGB_TOLERANCE))  # half of white's light, in sRGB


def unclipped(stored: Array, profile: bytes, white: float) -> Array:
    """RGB along the last axis as float32 sRGB, which is outside 0 to 1 for what sRGB lacks."""
    fractions = (stored / np.float32(white)).astype(np.float32)
    values = transform(np.nan_to_num(fractions).clip(0, 1), profile, "rgb")
    values[np.isnan(fractions).any(axis=-1)] = np.nan
    return values


def in_srgb(stored: Array, profile: bytes, white: float) -> Array:
    """RGB along the last axis, converted in its own type. What sRGB lacks is clipped."""
    if stored.dtype == np.uint8 and white == 255:
        return transform(stored, profile, "rgb")
    # Through floats, because the 16-bit shortcut of Little CMS errs by up to a tenth of white.
    values = unclipped(stored, profile, white).clip(0, 1) * float(white)
    return np.asarray(values if stored.dtype.kind == "f" else np.rint(values), stored.dtype)


def gamut_notice(
    stored: Array | None, profile: bytes, white: float, clip: bool = True
) -> str | None:
    """What to say if sRGB lacks colors of these pixels; with None for them, of the profile."""
    if stored is None:
        pixels = white * np.indices((2, 2, 2)).reshape(3, -1).T
    else:
        stored = np.atleast_2d(stored)
        count = stored.size // stored.shape[-1]
        picks = np.linspace(0, count - 1, min(count, _SAMPLE)).astype(np.int64)
        pixels = stored[np.unravel_index(picks, stored.shape[:-1])]
        pixels = pixels[pixels[:, 3] != 0] if pixels.shape[-1] == 4 else pixels
    if not len(pixels):
        return None
    beyond = np.abs(unclipped(pixels[:, :3], profile, white) - 0.5) > 0.5 + _SRGB_TOLERANCE
    if not (share := beyond.any(axis=-1).mean()):
        return None
    which = "Any" if stored is None else f"In {100 * share:.3g}% of its pixels, the"
    return f"{which} colors that sRGB lacks {_CLIPPED if clip else _KEPT}"
