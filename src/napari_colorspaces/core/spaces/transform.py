"""Running formulas of three numbers over a block: the one loop that all spaces share."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.kernels.arithmetic import channels, fit, polynomial, power, smaller
from napari_colorspaces.core.kernels.compiler import Formula, Kernel, Scalar, Three, formula
from napari_colorspaces.core.kernels.intrinsics import (
    RUN,
    bits_of,
    buffer,
    fma,
    from_bits,
    onward,
    row,
    vectorize,
)
from napari_colorspaces.core.kernels.packing import (
    Scale,
    can_pack,
    loading,
    stream,
    unchanged,
    unpack,
)
from napari_colorspaces.core.spaces.gamut import RULES
from napari_colorspaces.core.spaces.registry import SPACES, Settings, Space

Test = Callable[[Scalar, Scalar, Scalar, Array], Scalar]

_ROOT = tuple(fit(lambda t: 1.055 * (1.5 + t) ** (1 / 2.4), -0.5, 0.5, 6))
_DARKEST, *_STEPS = (np.float32(2 ** (octaves / 2.4)) for octaves in (-9, -8, 2, 4, 8))
_OCTAVES = tuple(_STEPS)


@cache
def _loop(function: Formula) -> Kernel:
    def each_pixel(planes: Array, constants: Array) -> None:
        vectorize()
        first, second, third = channels(planes)
        for i in range(first.size):
            a, b, c = function(first[i], second[i], third[i], constants)
            nan = first[i] * 0.0  # a formula's choices could lose it
            first[i], second[i], third[i] = a + nan, b + nan, c + nan

    return Kernel(each_pixel, function.__name__)


def each_pixel(function: Formula, planes: Array, constants: object = ()) -> Array:
    """Apply a formula of three numbers and some constants to three planes, in place."""
    _loop(function)(planes, np.asarray(constants, np.float32))
    return planes


@formula
def _decoded(value: Scalar) -> Scalar:
    curved = power(fma(value, 1.0 / 1.055, 0.055 / 1.055), 2.4)
    return curved if value > 0.04045 else value * (1.0 / 12.92)


@formula
def _encoded(light: Scalar) -> Scalar:
    # The root of the mantissa, times that of each bit of the exponent: thrice as fast as `power`.
    bits = np.int32(bits_of(smaller(light, 127.0)) - (118 << 23))  # octaves from 2^−9
    low = (_OCTAVES[0] if bits & 1 << 23 else _DARKEST) * (_OCTAVES[1] if bits & 1 << 24 else 1.0)
    high = (_OCTAVES[2] if bits & 1 << 25 else 1.0) * (_OCTAVES[3] if bits & 1 << 26 else 1.0)
    root = polynomial(from_bits(bits & 0x7FFFFF | 0x3F800000) - 1.5, _ROOT)
    curved = fma(root, low * high, -0.055)
    return curved if light > 0.0031308 else light * 12.92


@formula
def without_curve(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return _decoded(r), _decoded(g), _decoded(b)


@formula
def with_curve(r: Scalar, g: Scalar, b: Scalar, _: Array) -> Three:
    return _encoded(r), _encoded(g), _encoded(b)


@lru_cache(8)
def _curve_table(size: int, white: float) -> Array:
    fractions = np.arange(size, dtype=np.float32) / np.float32(white)
    return np.array(each_pixel(without_curve, np.tile(fractions, (3, 1, 1)))[0, 0])


@cache
def _marker(
    loader: Formula, test: Test, first: Formula = unchanged, second: Formula = unchanged
) -> Kernel:
    def mark(tile: Array, scale: Scale, constants: Array, terms: Array, out: Array) -> None:
        vectorize()
        one, two, three = buffer(np.float32), buffer(np.float32), buffer(np.float32)
        for y in range(tile.shape[0]):
            for start in range(0, tile.shape[1], RUN):
                source, marks = onward(row(tile, y), 3 * start), onward(row(out, y), start)
                count = smaller(tile.shape[1] - start, RUN)
                for x in range(count):
                    one[x], two[x], three[x] = loader(source, x, scale)
                for x in range(count):
                    one[x], two[x], three[x] = first(one[x], two[x], three[x], constants)
                for x in range(count):
                    marks[x] = test(*second(one[x], two[x], three[x], constants), terms)

    return Kernel(mark, "_".join(f.__name__ for f in (loader, test, first, second)))


@lru_cache(64)
def _constants(space: Space, settings: Settings) -> Array:
    return np.array(space.constants(settings), np.float32)


class Converter:
    """Called with a block, it gives the block's three planes in another space.

    With a `gamut` rule, colors are brought into the cube on the way, unless the target is a space
    that can hold any color.
    """

    def __init__(
        self,
        to: str | Space,
        source: str = "rgb",
        settings: Settings | None = None,
        gamut: str | None = None,
    ) -> None:
        settings = settings or Settings()
        start, end = SPACES[source], SPACES[to] if isinstance(to, str) else to
        backward, forward = _constants(start, settings), _constants(end, settings)
        constants = forward if source == "rgb" else backward
        curved = settings.primaries == "srgb" and start.linear != end.linear
        steps = [(start.inverse, backward)]
        if curved:
            steps.append((with_curve if start.linear else without_curve, constants))
        if gamut and not end.linear and (source != "rgb" or to == "rgb"):
            steps.append((RULES[gamut], constants))
        steps.append((end.forward, forward))
        self._steps = [] if source == to != "rgb" else [s for s in steps if s[0] is not unchanged]
        self._has_table = curved and source == "rgb"
        self._streams = "rgb" in (source, to)

    def _start(self, block: Block) -> tuple[Scale, list[tuple[Formula, Array]]]:
        """How to load the block, and the steps that remain. Integers look the sRGB curve up."""
        if self._has_table and block.pixels.dtype.kind == "u":
            return _curve_table(256**block.pixels.itemsize, block.white), self._steps[1:]
        return block.white, self._steps

    def __call__(self, block: Block) -> Array:
        scale, steps = self._start(block)
        planes = unpack(block.pixels, scale)
        for function, constants in steps:
            _loop(function)(planes, constants)
        return planes

    def mark(self, block: Block, test: Test, terms: Array) -> Array:
        """Where the components of an RGB block pass a test, in one kernel. NaN may pass or not."""
        scale, steps = self._start(block)
        (loader, meaning), marks = loading(scale), np.empty(block.shape, bool)
        marker = _marker(loader, test, *(function for function, _ in steps))
        marker(block.pixels, meaning, steps[0][1] if steps else terms, terms, marks)
        return marks

    def write(self, block: Block) -> Array | None:
        """As a job's `compute` for a float32 result: in one kernel, where there is one for it."""
        scale, steps = self._start(block)
        if not (self._streams and steps and can_pack(block.out)):
            return self(block)
        stream(block.pixels, scale, [function for function, _ in steps], steps[0][1], block.out)
        return None
