"""The color spaces in plain float64 NumPy, straight from their definitions."""

import numpy as np

from napari_colorspaces.core.spaces.families.locus import LOCUS, WAVELENGTHS

SRGB = np.array(
    [
        (0.4124564, 0.3575761, 0.1804375),
        (0.2126729, 0.7151522, 0.0721750),
        (0.0193339, 0.1191920, 0.9503041),
    ]
)
WHITE = SRGB.sum(axis=1)


def of(function, image):
    return np.array(function(*np.moveaxis(np.asarray(image, float), -1, 0)))


def hue_gap(a, b):
    return abs((a - b + 180) % 360 - 180)


def over(a, b):
    return np.divide(a, b, out=np.zeros(np.broadcast(a, b).shape), where=b != 0)


def high(*rgb):
    return np.max(rgb, axis=0)


def low(*rgb):
    return np.min(rgb, axis=0)


def spread(*rgb):
    return np.ptp(rgb, axis=0)


def mean(*rgb):
    return np.mean(rgb, axis=0)


def y601(r, g, b):
    return 0.299 * r + 0.587 * g + 0.114 * b


def y709(r, g, b):
    return 0.2126 * r + 0.7152 * g + 0.0722 * b


def hue(r, g, b):
    return np.degrees(np.arctan2(3**0.5 * (g - b), 2 * r - g - b)) % 360


def hexagonal(r, g, b):
    c, top = spread(r, g, b), high(r, g, b)
    return 60 * np.select(
        [top == r, top == g], [over(g - b, c) % 6, over(b - r, c) + 2], over(r - g, c) + 4
    )


def purity(*rgb):
    return over(mean(*rgb) - low(*rgb), mean(*rgb))


def l1(*rgb):
    bottom, middle, top = np.sort(rgb, axis=0)
    chroma = 1.5 * np.where(top + bottom >= 2 * middle, top - mean(*rgb), mean(*rgb) - bottom)
    sector = hexagonal(*rgb) // 60
    angle = 60 * (sector + 0.5 - (-1) ** sector * over(top + bottom - 2 * middle, 2 * chroma))
    return angle, mean(*rgb), chroma


def yiq(r, g, b):
    return y601(r, g, b), 0.596 * r - 0.274 * g - 0.322 * b, 0.211 * r - 0.523 * g + 0.312 * b


def polar(lightness, a, b):
    return lightness, np.hypot(a, b), np.degrees(np.arctan2(b, a)) % 360


def linear(*rgb):
    rgb = np.array(rgb)
    return np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)


def xyz(*rgb):
    return np.tensordot(SRGB, linear(*rgb), 1)


def xyy(*rgb):
    values = xyz(*rgb)
    seen = np.where(values.sum(axis=0) == 0, WHITE[:, None], values)
    return *(seen / seen.sum(axis=0))[:2], values[1]


def lab(*rgb):
    t = (xyz(*rgb).T / WHITE).T
    x, y, z = np.where(t > (6 / 29) ** 3, np.cbrt(t), t / (3 * (6 / 29) ** 2) + 4 / 29)
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)


def luv(*rgb):
    def chromaticity(x, y, z):
        return over(4 * x, x + 15 * y + 3 * z), over(9 * y, x + 15 * y + 3 * z)

    lightness, (u, v), (un, vn) = lab(*rgb)[0], chromaticity(*xyz(*rgb)), chromaticity(*WHITE)
    return lightness, 13 * lightness * (u - un), 13 * lightness * (v - vn)


def lshuv(*rgb):
    lightness, chroma, angle = polar(*luv(*rgb))
    return lightness, over(chroma, lightness), angle


def helmholtz(*rgb):
    """By meeting each color's line through white with every side of the closed locus."""
    x, y, luminance = xyy(*rgb)
    white = complex(*WHITE[:2]) / WHITE.sum()
    ray, corners = (x + 1j * y - white)[:, None], LOCUS @ (1, 1j) - white
    gray = spread(*rgb) == 0
    seen = corners / np.where(gray[:, None], 1, ray)  # turned, so that the color lies at 1
    after = np.roll(seen, -1, axis=1)
    share = over(seen.imag, seen.imag - after.imag)
    met = np.where((seen.imag > 0) != (after.imag > 0), (seen + share * (after - seen)).real, 0)
    purple = met[:, -1] > 0
    side = np.where(purple, met.argmin(axis=1), met.argmax(axis=1))
    wavelength = (WAVELENGTHS[side] + share[np.arange(len(side)), side]) * np.where(purple, -1, 1)
    return wavelength * ~gray, ~gray / met.max(axis=1), luminance


def oklab(*rgb):
    cones = [
        (0.4122214708, 0.5363325363, 0.0514459929),
        (0.2119034982, 0.6806995451, 0.1073969566),
        (0.0883024619, 0.2817188376, 0.6299787005),
    ]
    opponents = [
        (0.2104542553, 0.7936177850, -0.0040720468),
        (1.9779984951, -2.4285922050, 0.4505937099),
        (0.0259040371, 0.7827717662, -0.8086757660),
    ]
    return np.array(opponents) @ np.cbrt(np.array(cones) @ linear(*rgb))


def polar_distance(first, second):
    """Of two arrays of colors, channels last."""
    a, b = np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)
    s, t, angle = spread(*a), spread(*b), np.radians(hue(*a) - hue(*b))
    return np.sqrt(
        np.maximum((y709(*a) - y709(*b)) ** 2 + s**2 + t**2 - 2 * s * t * np.cos(angle), 0)
    )


FORWARD = {
    "rgb": lambda *c: c,
    "cmy": lambda *c: 1 - np.array(c),
    "ihls": lambda *c: (hue(*c), y709(*c), spread(*c)),
    "ihls-value": lambda *c: (hue(*c), high(*c), spread(*c)),
    "ihls-lightness": lambda *c: (hue(*c), (high(*c) + low(*c)) / 2, spread(*c)),
    "lhs": lambda *c: (y601(*c), hue(*c), purity(*c)),
    "hsi": lambda *c: (hue(*c), purity(*c), mean(*c)),
    "hsv": lambda *c: (hexagonal(*c), over(spread(*c), high(*c)), high(*c)),
    "hls": lambda *c: (
        hexagonal(*c),
        (high(*c) + low(*c)) / 2,
        over(spread(*c), 1 - abs(high(*c) + low(*c) - 1)),
    ),
    "hsv-cone": lambda *c: (hexagonal(*c), spread(*c), high(*c)),
    "hls-cone": lambda *c: (hexagonal(*c), (high(*c) + low(*c)) / 2, spread(*c)),
    "l1": l1,
    "l2": lambda r, g, b: (
        hue(r, g, b),
        np.sqrt(mean(r * r, g * g, b * b)),
        np.sqrt(abs(r * r + g * g + b * b - r * g - g * b - b * r)),
    ),
    "ihs": lambda *c: (mean(*c), hue(*c), np.maximum(purity(*c), purity(*(1 - np.array(c))))),
    "yiq": yiq,
    "yiq-polar": lambda *c: np.array(polar(*yiq(*c)))[[0, 2, 1]],
    "ycbcr": lambda r, g, b: (
        y601(r, g, b),
        (b - y601(r, g, b)) / 1.772,
        (r - y601(r, g, b)) / 1.402,
    ),
    "rg": lambda *c: (*np.where(sum(c) == 0, 1 / 3, over(np.array(c[:2]), sum(c))), mean(*c)),
    "xyz": xyz,
    "xyy": xyy,
    "lab": lab,
    "lch": lambda *c: polar(*lab(*c)),
    "luv": luv,
    "lchuv": lambda *c: polar(*luv(*c)),
    "lshuv": lshuv,
    "helmholtz": helmholtz,
    "oklab": oklab,
    "oklch": lambda *c: polar(*oklab(*c)),
}
