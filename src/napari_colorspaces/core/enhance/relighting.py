"""The one pattern of all luminance operators: find Y, choose a target, and move each color there.

No hue is computed. A color is its luminance plus an offset from gray; every method only rescales
that offset, which is why hue cannot change.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Choice, Number, Options
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job, Reach
from napari_colorspaces.core.kernels.arithmetic import (
    channels,
    clip,
    cube_root,
    extremes,
    larger,
    level_of,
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
from napari_colorspaces.core.spaces.gamut import GAMUT, in_cube, room
from napari_colorspaces.core.spaces.geometry import average, relative_saturation
from napari_colorspaces.core.spaces.registry import WEIGHTS, Weights, shares

Target = Callable[[Array, Block], Array]
"""The luminance that a block's pixels should have, from the luminance that they have."""


METHOD = Choice(
    "How a color follows its luminance: scale keeps its purity, as more light would; "
    "shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the "
    "two.",
    ("scale", "shift", "hybrid"),
)


@dataclass(frozen=True)
class Move(Options):
    method: Annotated[str, METHOD] = "scale"
    mix: Annotated[
        float, Number("The share of scale in hybrid.", 0, 1, when=("method", ("hybrid",)))
    ] = 0.5
    gamut: Annotated[str, GAMUT] = "saturation"
    weights: Annotated[Weights, WEIGHTS] = "bt601"


_BY_GAIN, _BY_THRESHOLD = ("shadow_color", ("gain",)), ("shadow_color", ("threshold",))


@dataclass(frozen=True)
class Lift(Move):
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
def _mover(gamut: str | None) -> Kernel:
    rule = _RULES[gamut]

    def move(rgb: Array, luminance: Array, targets: Array, mix: Scalar) -> None:
        vectorize()
        red, green, blue = channels(rgb)
        for i in range(red.size):
            y = luminance[i]
            target, gain = _aim(y, targets[i], mix)
            red[i], green[i], blue[i] = rule((red[i], green[i], blue[i]), y, target, gain)

    return Kernel(move, rule.__name__)


@kernel
def _control_shadows(
    rgb: Array, before: Array, weights: Array, strength: Scalar, threshold: Scalar, peak: Scalar
) -> None:
    vectorize()
    red, green, blue = channels(rgb)
    for i in range(red.size):
        color = red[i], green[i], blue[i]
        y, s = average(weights, *color), relative_saturation(*color)
        rise = larger(ratio(y, before[i]) - 1.0, 0.0)
        factor = larger(1.0 - strength * cube_root(rise) * s * s * s, 0.0)
        factor *= peak * (smaller(before[i] / threshold, 1.0) if threshold else 1.0)
        red[i], green[i], blue[i] = _giving_saturation(color, y, y, factor)


def weights_of(move: Move) -> Array:
    return shares(move.weights).astype(np.float32)


def _mix_of(move: Move) -> np.float32:
    return np.float32({"scale": 1, "shift": 0, "hybrid": move.mix}[move.method])


def moving(target: Target, move: Move, reach: Reach = 0) -> Job:
    """The job that moves every color to a target luminance."""
    weights = weights_of(move)
    mix = _mix_of(move)
    control = None
    if isinstance(move, Lift) and move.shadow_color:
        by_gain = move.shadow_color == "gain"
        constants = (
            (move.shadow_strength, 0, 1)
            if by_gain
            else (0, move.shadow_threshold, move.shadow_peak)
        )
        control = np.array(constants, np.float32)

    def compute(block: Block, gamut: str | None) -> Array:
        rgb = block.rgb()
        y = luminance_of(rgb, weights)
        _mover(gamut)(rgb, y.ravel(), target(y, block).ravel(), mix)
        if gamut and control is not None:
            _control_shadows(rgb, y.ravel(), weights, *control)
        return rgb

    return Job(partial(compute, gamut=move.gamut), reach, unfitted=partial(compute, gamut=None))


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
def _move_by_table(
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


def moving_by_table(tables: Callable[[tuple[int, ...]], Array], move: Lift) -> Job:
    """`moving`, with targets from each plane's table; in a single kernel for the usual options."""

    def target(y: Array, block: Block) -> Array:
        out = np.empty_like(y)
        _look_up(tables(block.plane), y.ravel(), out.ravel())
        return out

    staged, weights, mix = moving(target, move), weights_of(move), _mix_of(move)
    if move.gamut != "saturation" or move.shadow_color:
        return staged

    def compute(block: Block) -> Array | None:
        if not can_pack(block.out):
            return staged.compute(block)
        white = np.float32(block.white)
        _move_by_table(block.pixels, white, tables(block.plane), weights, mix, block.out)
        return None

    return replace(staged, compute=compute, scratch=STREAMING)
