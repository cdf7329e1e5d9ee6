"""The one pattern of all luminance operators: find Y, choose a target, and relight each color.

No hue is computed. A color is its luminance plus an offset from gray; scale, shift and hybrid only
rescale that offset, which is why hue cannot change.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Choice, Interval, Number, Options
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job, Reach
from napari_colorspaces.core.enhance.lightness import with_lightness
from napari_colorspaces.core.kernels.arithmetic import (
    channels,
    clip,
    cube_root,
    extremes,
    larger,
    level_of,
    power,
    ratio,
    smaller,
)
from napari_colorspaces.core.kernels.compiler import Kernel, Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import (
    RUN,
    buffer,
    entry,
    fma,
    onward,
    row,
    vectorize,
)
from napari_colorspaces.core.kernels.packing import can_pack, load, store
from napari_colorspaces.core.spaces.gamut import GAMUT, by_channel, in_cube, room
from napari_colorspaces.core.spaces.geometry import average, relative_saturation
from napari_colorspaces.core.spaces.registry import PRIMARIES, WEIGHTS, Settings, Weights, shares
from napari_colorspaces.core.spaces.transform import Converter, each_pixel

Target = Callable[[Array, Block], Array]
"""The luminance that a block's pixels should have, from the luminance that they have."""


METHOD = Choice(
    "How a color follows its luminance: scale keeps its purity, as more light would; "
    "shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the "
    "two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.",
    ("scale", "shift", "hybrid", "lightness"),
)
CHANNELS = ("red", "green", "blue")
CHANNEL = Choice(
    "What to change: luminance, which keeps hue, or all channels or one, which does not.",
    ("luminance", "all", *CHANNELS),
)
_PUBLISHED_EXPONENTS = (1 / 3, 3.0)


@dataclass(frozen=True)
class Relighting(Options):
    """How colors follow a change of their luminance."""

    method: Annotated[str, METHOD] = "scale"
    mix: Annotated[
        float, Number("The share of scale in hybrid.", 0, 1, when=("method", ("hybrid",)))
    ] = 0.5
    gamut: Annotated[str, GAMUT] = "saturation"
    weights: Annotated[Weights, WEIGHTS] = "bt601"
    primaries: Annotated[str, replace(PRIMARIES, when=("method", ("lightness",)))] = "srgb"

    @property
    def shares(self) -> Array:
        return shares(self.weights).astype(np.float32)

    @property
    def scale_share(self) -> np.float32:
        return np.float32({"scale": 1, "shift": 0}.get(self.method, self.mix))

    def levels(self) -> Callable[[Block], Array]:
        """What gives the gray levels of a block that targets are for: luminance, or L*/100."""
        if self.method == "lightness":
            to_lab = self.to_lab()
            return lambda block: to_lab(block)[0] / 100
        weights = self.shares
        return lambda block: luminance_of(block.rgb(), weights)

    def to_lab(self) -> Converter:
        return Converter("lab", settings=Settings(primaries=self.primaries))


@dataclass(frozen=True)
class _Exponents(Interval):
    """Two numbers in any order."""

    circular: bool = field(default=True, kw_only=True)

    def describe(self) -> str:
        return f"two numbers (p, q) from {self.low:g} to {self.high:g}"


_BY_GAIN, _BY_THRESHOLD = ("shadow_color", ("gain",)), ("shadow_color", ("threshold",))


@dataclass(frozen=True)
class Brightening(Relighting):
    """The options of an operator that can raise luminance."""

    shadow_color: Annotated[
        str | None,
        Choice(
            "Mute the garish colors of brightened shadows: by the gain that a pixel had, or "
            "below a threshold of its original luminance.",
            ("gain", "threshold"),
            rare=True,
        ),
    ] = None
    shadow_strength: Annotated[
        float, Number("How much a gain mutes the color.", 0, 2, rare=True, when=_BY_GAIN)
    ] = 0.2
    shadow_exponents: Annotated[
        tuple[float, float],
        _Exponents(
            "The powers of the rise in luminance and of the saturation, in muting by gain.",
            0,
            10,
            rare=True,
            when=_BY_GAIN,
        ),
    ] = _PUBLISHED_EXPONENTS
    shadow_threshold: Annotated[
        float,
        Number("The luminance from which color is kept.", 0.001, 1, rare=True, when=_BY_THRESHOLD),
    ] = 40 / 255
    shadow_peak: Annotated[
        float,
        Number("The saturation factor above the threshold.", 0, 4, rare=True, when=_BY_THRESHOLD),
    ] = 1.0


@kernel
def _luminance(rgb: Array, weights: Array, out: Array) -> None:
    vectorize()
    red, green, blue = channels(rgb)
    for i in range(out.size):
        out[i] = average(weights, red[i], green[i], blue[i])


def luminance_of(rgb: Array, weights: Array) -> Array:
    out = np.empty(rgb.shape[1:], np.float32)
    _luminance(rgb, weights, out.ravel())
    return out


@formula
def _aim(y: Scalar, target: Scalar, mix: Scalar) -> tuple[Scalar, Scalar]:
    """The target within range, and the gain of the color's offset from gray."""
    target = clip(y if np.isnan(target) else target, 0.0, 1.0)
    return target, fma(mix, target / y, 1.0 - mix) if y > 1e-30 else 1.0


@formula
def _unfitted(color: Three, y: Scalar, target: Scalar, gain: Scalar) -> Three:
    r, g, b = color
    return fma(gain, r - y, target), fma(gain, g - y, target), fma(gain, b - y, target)


@formula
def _giving_saturation(color: Three, y: Scalar, target: Scalar, gain: Scalar) -> Three:
    low, high = extremes(*color)
    return in_cube(*_unfitted(color, y, target, smaller(gain, room(target, low - y, high - y))))


@formula
def _giving_luminance(color: Three, y: Scalar, target: Scalar, gain: Scalar) -> Three:
    r, g, b = color
    to_r, to_g, to_b = _unfitted(color, y, target, gain)
    (low, high), (to_low, to_high) = extremes(r, g, b), extremes(to_r, to_g, to_b)
    way = ratio(1.0 - high, to_high - high) if to_high > 1.0 else 1.0
    way = clip(smaller(way, ratio(low, low - to_low) if to_low < -1e-6 else 1.0), 0.0, 1.0)
    return in_cube(fma(way, to_r - r, r), fma(way, to_g - g, g), fma(way, to_b - b, b))


@formula
def _clipping(color: Three, y: Scalar, target: Scalar, gain: Scalar) -> Three:
    return in_cube(*_unfitted(color, y, target, gain))


_RULES = {
    "saturation": _giving_saturation,
    "luminance": _giving_luminance,
    "channel": _clipping,
    None: _unfitted,
}


@cache
def _relighter(gamut: str | None) -> Kernel:
    rule = _RULES[gamut]

    def relight(rgb: Array, luminance: Array, targets: Array, mix: Scalar) -> None:
        vectorize()
        red, green, blue = channels(rgb)
        for i in range(red.size):
            y = luminance[i]
            target, gain = _aim(y, targets[i], mix)
            red[i], green[i], blue[i] = rule((red[i], green[i], blue[i]), y, target, gain)

    return Kernel(relight, rule.__name__)


@kernel
def _mute_shadows(rgb: Array, before: Array, weights: Array, k: Array, published: bool) -> None:
    """`k` is the strength, the two exponents, the threshold (or 0) and the peak."""
    vectorize()
    red, green, blue = channels(rgb)
    strength, p, q, threshold, peak = k[0], k[1], k[2], k[3], k[4]
    for i in range(red.size):
        color = red[i], green[i], blue[i]
        y, s = average(weights, *color), relative_saturation(*color)
        rise = larger(ratio(y, before[i]) - 1.0, 0.0)
        if published:  # several times faster than `power`
            muted = strength * cube_root(rise) * s * s * s
        else:
            muted = strength * power(rise, p) * power(s, q)
        factor = larger(1.0 - muted, 0.0)
        factor *= peak * (smaller(before[i] / threshold, 1.0) if threshold else 1.0)
        red[i], green[i], blue[i] = _giving_saturation(color, y, y, factor)


def _shadow_control(how: Relighting) -> tuple[Array, bool] | None:
    if not isinstance(how, Brightening) or not how.shadow_color:
        return None
    if how.shadow_color == "threshold":
        return np.array([0, 1, 1, how.shadow_threshold, how.shadow_peak], np.float32), True
    constants = np.array([how.shadow_strength, *how.shadow_exponents, 0, 1], np.float32)
    return constants, how.shadow_exponents == _PUBLISHED_EXPONENTS


def relight(target: Target, how: Relighting, reach: Reach = 0) -> Job:
    """The job that brings every color to a target luminance."""
    weights, mix, control = how.shares, how.scale_share, _shadow_control(how)
    to_lab = how.to_lab() if how.method == "lightness" else None

    def compute(block: Block, gamut: str | None) -> Array:
        rgb = block.rgb()
        y = luminance_of(rgb, weights)
        if to_lab:
            lab = to_lab(block)
            rgb = with_lightness(lab, target(lab[0] / 100, block), how.primaries, gamut)
        else:
            _relighter(gamut)(rgb, y.ravel(), target(y, block).ravel(), mix)
        if gamut and control:
            _mute_shadows(rgb, y.ravel(), weights, *control)
        return rgb

    return Job(partial(compute, gamut=how.gamut), reach, unfitted=partial(compute, gamut=None))


def by_channels(targets: Sequence[Target], channel: str, reach: Reach = 0) -> Job:
    """The job that treats one channel, or else all, as a gray image with a target of its own."""
    chosen = [CHANNELS.index(channel)] if channel in CHANNELS else range(3)

    def unfitted(block: Block) -> Array:
        rgb = each_pixel(by_channel, block.rgb())
        for at in chosen:
            rgb[at] = targets[at](rgb[at], block)
        return rgb

    return Job(lambda block: each_pixel(by_channel, unfitted(block)), reach, unfitted=unfitted)


@formula
def _bin(table: Array, y: Scalar) -> Scalar:
    top = np.float32(table.size - 1)
    return level_of(y * top, top)


@kernel
def _look_up(table: Array, luminance: Array, out: Array) -> None:
    vectorize()
    for i in range(out.size):
        out[i] = entry(table, _bin(table, luminance[i]))


@kernel
def _relight_by_table(
    tile: Array, white: Scalar, table: Array, weights: Array, mix: Scalar, out: Array
) -> None:
    vectorize()
    red, green, blue = buffer(np.float32), buffer(np.float32), buffer(np.float32)
    luminance, targets, bins = buffer(np.float32), buffer(np.float32), buffer(np.int32)
    for y in range(tile.shape[0]):
        for start in range(0, tile.shape[1], RUN):
            source, result = onward(row(tile, y), 3 * start), onward(row(out, y), 3 * start)
            count = smaller(tile.shape[1] - start, RUN)
            for x in range(count):
                red[x], green[x], blue[x] = load(source, x, white)
                luminance[x] = average(weights, red[x], green[x], blue[x])
                bins[x] = _bin(table, luminance[x])
            for x in range(count):
                targets[x] = entry(table, bins[x])
            for x in range(count):
                color = red[x], green[x], blue[x]
                target, gain = _aim(luminance[x], targets[x], mix)
                red[x], green[x], blue[x] = _giving_saturation(color, luminance[x], target, gain)
            for x in range(count):
                store(result, x, (red[x], green[x], blue[x]), white)


def relight_by_table(tables: Callable[[tuple[int, ...]], Array], how: Brightening) -> Job:
    """`relight`, with targets from each plane's table; in a single kernel for the usual options."""

    def target(y: Array, block: Block) -> Array:
        out = np.empty_like(y)
        _look_up(tables(block.plane), y.ravel(), out.ravel())
        return out

    staged, weights, mix = relight(target, how), how.shares, how.scale_share
    if how.gamut != "saturation" or how.method == "lightness" or how.shadow_color:
        return staged

    def compute(block: Block) -> Array | None:
        if not can_pack(block.out):
            return staged.compute(block)
        white = np.float32(block.white)
        _relight_by_table(block.pixels, white, tables(block.plane), weights, mix, block.out)
        return None

    return replace(staged, compute=compute, scratch=STREAMING)
