"""Float32 functions without branches or library calls, so that loops over them vectorize."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.compiler import Scalar, formula
from napari_colorspaces.core.kernels.intrinsics import bits_of, fma, from_bits, row


def fit(function: Callable[[Array], Array], low: float, high: float, degree: int) -> Array:
    """A near-minimax polynomial, highest power first."""
    series = Chebyshev.interpolate(function, degree, [low, high])
    return np.array(series.convert(kind=Polynomial).coef[::-1], np.float32)


# Each degree is the lowest that leaves an error of a few float32 steps.
_ATAN = tuple(fit(lambda s: np.degrees(np.arctan(s**0.5)) / s**0.5, 0, 1, 6))
_SINE = tuple(fit(lambda s: np.sin(np.radians(90 * s**0.5)) / s**0.5, 0, 1, 4))
_LOG2 = tuple(fit(lambda t: np.log2(1 + t) / t, 0.5**0.5 - 1, 2**0.5 - 1, 7))
_EXP2 = tuple(fit(lambda t: (2**t - 1) / t, -0.5, 0.5, 5))


@formula
def larger(a: Scalar, b: Scalar) -> Scalar:
    """The maximum; `a` where either is NaN."""
    return b if b > a else a


@formula
def smaller(a: Scalar, b: Scalar) -> Scalar:
    """The minimum; `a` where either is NaN."""
    return b if b < a else a


@formula
def clip(x: Scalar, low: Scalar, high: Scalar) -> Scalar:
    return smaller(larger(x, low), high)


@formula
def extremes(a: Scalar, b: Scalar, c: Scalar) -> tuple[Scalar, Scalar]:
    return smaller(smaller(a, b), c), larger(larger(a, b), c)


@formula
def ratio(a: Scalar, b: Scalar) -> Scalar:
    """a / b, and 0 where b is 0."""
    quotient = a / b
    return quotient if b != 0.0 else 0.0


@formula
def polynomial(x: Scalar, coefficients: tuple[Scalar, ...]) -> Scalar:
    total = coefficients[0]
    for index in range(1, len(coefficients)):
        total = fma(total, x, coefficients[index])
    return total


@formula
def mirror_angle(degrees: Scalar, mirrored: Scalar) -> Scalar:
    """An angle in [0, 180], or 360 minus it; never 360 itself."""
    angle = 360.0 - degrees if mirrored else degrees
    return 0.0 if angle >= 360.0 else angle


@formula
def angle_of(x: Scalar, y: Scalar) -> Scalar:
    """atan2(y, x) in degrees in [0, 360), and 0 at the origin."""
    across, up = abs(x), abs(y)
    slope = ratio(smaller(across, up), larger(across, up))
    angle = slope * polynomial(slope * slope, _ATAN)
    angle = 90.0 - angle if up > across else angle
    return mirror_angle(180.0 - angle if x < 0.0 else angle, y < 0.0)


@formula
def wrap(degrees: Scalar) -> Scalar:
    """The same angle in [−180, 180]."""
    return fma(np.rint(degrees * (1.0 / 360.0)), -360.0, degrees)


@formula
def cos_sin(degrees: Scalar) -> tuple[Scalar, Scalar]:
    quarters = wrap(degrees) * (1.0 / 90.0)
    to_cos = 1.0 - abs(quarters)
    to_sin = np.copysign(1.0 - abs(to_cos), quarters)
    return to_cos * polynomial(to_cos * to_cos, _SINE), to_sin * polynomial(to_sin * to_sin, _SINE)


@formula
def cube_root(x: Scalar) -> Scalar:
    """For x ≥ 0. Refines x^(−1/3), which needs no division, from a third of its exponent."""
    root = from_bits(0x54A21D2A - np.int32(np.float32(bits_of(x)) * (1.0 / 3.0)))
    error = fma(x * root, -root * root, 1.0)
    root = fma(root * error, fma(fma(error, 14.0 / 81.0, 2.0 / 9.0), error, 1.0 / 3.0), root)
    error = fma(x * root, -root * root, 1.0)
    return x * root * root * fma(error, 2.0 / 3.0, 1.0)


@formula
def log2(x: Scalar) -> Scalar:
    """For x > 0."""
    exponent = np.int32(bits_of(x) - 0x3F3504F3) >> 23  # puts the mantissa in [√½, √2)
    rest = from_bits(bits_of(x) - (exponent << 23)) - 1.0
    return fma(rest, polynomial(rest, _LOG2), np.float32(np.int32(exponent)))


@formula
def exp2(x: Scalar) -> Scalar:
    bounded = smaller(larger(-126.0, x), 127.0)
    whole = np.rint(bounded)
    rest = bounded - whole
    return fma(rest, polynomial(rest, _EXP2), 1.0) * from_bits((np.int32(whole) + 127) << 23)


@formula
def power(x: Scalar, exponent: Scalar) -> Scalar:
    """x to a positive power; x itself where it is not positive, or NaN."""
    raised = exp2(exponent * log2(x))
    return raised if x > 0.0 else x


@formula
def level_of(x: Scalar, top: Scalar) -> Scalar:
    """x rounded into 0 to `top`, with NaN at 0: always safe as a table's index."""
    return np.int32(smaller(larger(0.0, x), top) + 0.5)


@formula
def channels(planes: Array) -> tuple[Array, Array, Array]:
    """Three contiguous planes as flat arrays."""
    return row(planes, 0), row(planes, 1), row(planes, 2)
