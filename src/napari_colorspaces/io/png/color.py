"""The color space that a PNG's cICP, or gAMA and cHRM, chunks describe, as an ICC profile."""

from __future__ import annotations

import struct
from collections.abc import Mapping

import numpy as np

from napari_colorspaces.io.contents.icc import SRGB_CHROMATICITIES, rgb_profile

# By their codes in ITU-T H.273: x and y of white, red, green and blue.
_D65, _P3 = (0.3127, 0.3290), (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
_CHROMATICITIES = {
    1: SRGB_CHROMATICITIES,
    5: (*_D65, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),
    6: (*_D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),
    9: (*_D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    11: (0.314, 0.351, *_P3),
    12: (*_D65, *_P3),
}
# The exponent and offset of each curve, where its straight part ends, and that part's slope.
_SRGB = (2.4, 0.055, 0.04045, 12.92)
_CURVES = {
    **dict.fromkeys((1, 6, 14, 15), (1 / 0.45, 0.099, 0.081, 4.5)),
    **{code: (power, 0.0, 0.0, 1.0) for code, power in {4: 2.2, 5: 2.8, 8: 1.0}.items()},
    13: _SRGB,
}
_UNIT = 100_000


def profile(notes: Mapping[bytes, bytes]) -> bytes | None:
    """None if they are absent or describe sRGB, and empty if they cannot be used."""
    signal = np.linspace(0, 1, 4096)
    if len(codes := notes.get(b"cICP", b"")) == 4:
        chromaticities, curve = _CHROMATICITIES.get(codes[0]), _CURVES.get(codes[1])
        if chromaticities is None or curve is None:
            return b""
        if not codes[3]:  # video's range, from 16 to 235
            signal = ((255 * signal - 16) / 219).clip(0, 1)
    elif b"sRGB" in notes:
        return None
    else:
        chromaticities, curve = SRGB_CHROMATICITIES, _SRGB
        if len(stated := notes.get(b"cHRM", b"")) == 32:
            numbers = tuple(number / _UNIT for number in struct.unpack(">8I", stated))
            if not np.allclose(numbers, chromaticities, atol=0.002):
                chromaticities = numbers
        # A gamma of 1 / 2.2 is the standard's own way to say sRGB to an old reader.
        gamma = int.from_bytes(notes.get(b"gAMA", b"")[:4]) / _UNIT
        if gamma and abs(gamma - 1 / 2.2) > 0.01:
            curve = (1 / gamma, 0.0, 0.0, 1.0)
    if (chromaticities, curve, signal[1] > 0) == (SRGB_CHROMATICITIES, _SRGB, True):
        return None
    power, offset, knee, slope = curve
    linear = np.where(signal < knee, signal / slope, ((signal + offset) / (1 + offset)) ** power)
    return rgb_profile(chromaticities, linear)
