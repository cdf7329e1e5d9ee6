"""A synthetic sandstone, in plane light and between crossed polars."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.layers.samples.drawing import SHAPE, cells, noise, photographed

_PORE, _QUARTZ, _FELDSPAR, _ROCK_FRAGMENT, _OPAQUE = range(1, 6)
_PHASE_COLORS = {
    _PORE: (58, 142, 205),
    _QUARTZ: (236, 233, 224),
    _FELDSPAR: (212, 192, 162),
    _ROCK_FRAGMENT: (140, 102, 66),
    _OPAQUE: (38, 32, 30),
}
CROSSED_TURN, CROSSED_SHIFT = 1.5, (4, -7)  # degrees; rows and columns


def _grains(rng: np.random.Generator) -> tuple[Array, Array]:
    """Rounded, packed grains: their numbers, and the depth inside them (negative in pores)."""
    seeds = np.empty((0, 2))
    for seed in rng.uniform(-30, np.add(SHAPE, 30), (700, 2)):
        if np.linalg.norm(seeds - seed, axis=1).min(initial=np.inf) > rng.uniform(30, 62):
            seeds = np.vstack([seeds, seed])
    rows, columns = (axis + 3 * noise(rng, 18) + 0.5 * noise(rng, 4) for axis in np.indices(SHAPE))
    grain, wall = cells(seeds, rows, columns)
    # Shrinking a cell and growing it again wears off its corners, which leaves the pores.
    rounding = 15
    dissolved = (rng.random(len(seeds)) < 0.06)[grain]
    core = (wall > rounding) & ~dissolved
    depth = rounding - ndimage.distance_transform_edt(~core) - (0.9 + 1.1 * noise(rng, 25))
    return grain, np.where(core, wall, np.minimum(depth, wall + 0.6) - 9 * dissolved)


def _sandstone(rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Each pixel's grain, its depth in it, and the mineral that it looks like in plane light."""
    grain, depth = _grains(rng)
    minerals = [_QUARTZ, _FELDSPAR, _ROCK_FRAGMENT, _OPAQUE]
    return grain, depth, rng.choice(minerals, grain.max() + 1, p=[0.7, 0.18, 0.1, 0.02])[grain]


def thin_section() -> Array:
    """A synthetic sandstone in plane light, with blue epoxy in its pores: 600 × 800, uint8."""
    rng = np.random.default_rng(7)
    grain, depth, mineral = _sandstone(rng)
    count = grain.max() + 1
    palette = np.array([(0, 0, 0), *_PHASE_COLORS.values()], float)
    tint = rng.normal(1, 0.025, (count, 1)) + rng.normal(0, 0.004, (count, 3))
    fine, coarse = noise(rng, 0.8), noise(rng, 2.5)

    angle = rng.uniform(0, np.pi, count)[grain]
    rows, columns = np.indices(SHAPE)
    across = rows * np.cos(angle) + columns * np.sin(angle)
    cleavage = (np.sin(across * 0.9 + 2 * np.sin(across * 0.23)) > 0.75) * (0.7 + 0.3 * coarse)
    cracks = np.exp(-((noise(rng, 16) / 0.025) ** 2)) * (rng.random(count) < 0.3)[grain]
    dust = np.clip(fine + 0.5 * noise(rng, 9) - 2.2, 0, 1)
    shade = np.select(
        [mineral == _QUARTZ, mineral == _FELDSPAR],
        [0.3 * cracks + 0.45 * dust, 0.2 * cleavage + 0.04 * fine + 0.4 * dust],
        0.14 * fine + 0.12 * coarse,
    )
    solid = palette[mineral] * tint[grain] * (1 - shade[..., None])
    rim = np.exp(-((depth - 0.6) ** 2) / 1.6) * np.clip(0.55 + 0.25 * noise(rng, 5), 0, 1)

    epoxy = palette[_PORE] * (1 + 0.015 * coarse[..., None]) + 5 * noise(rng, 14)[..., None]
    cover = np.clip(0.5 + depth / 3, 0, 1)[..., None]  # grains slope under the epoxy
    image = (cover * solid + (1 - cover) * epoxy) * (1 - rim[..., None] * (0.55, 0.62, 0.7))
    return photographed(image, rng)


def crossed_section() -> tuple[Array, Array]:
    """The thin section between crossed polars, and the true phases where it lay in plane light.

    Some clear grains prove to be twinned plagioclase or chert, and quartz in extinction is as dark
    as a pore. The stage has moved by `CROSSED_TURN` and `CROSSED_SHIFT`.
    """
    grain, depth, mineral = _sandstone(np.random.default_rng(7))
    rng = np.random.default_rng(11)
    chance, axis, trace, period, tilt = rng.random((5, grain.max() + 1))[:, grain]
    plagioclase = (mineral == _QUARTZ) & (chance < 0.13)
    chert = (mineral == _QUARTZ) & (chance > 0.9)
    microcline, fine = mineral == _FELDSPAR, chert | (mineral == _ROCK_FRAGMENT)
    rows, columns = np.indices(SHAPE)

    def lamellae(turn: float, width: Array) -> Array:
        across = rows * np.cos(np.pi * trace + turn) + columns * np.sin(np.pi * trace + turn)
        sides: Array = np.tanh(4 * np.sin(across / width + np.sin(across / width / 2.3)))
        return sides

    crystal = cells(rng.uniform(0, SHAPE, (20_000, 2)), rows, columns)[0]
    # A crystal goes dark each quarter turn; twins do so at different angles.
    angle = np.select(
        [plagioclase, microcline, fine],
        [
            0.3 + 0.2 * axis + 0.27 * lamellae(0, 1.1 + period),
            0.3 + 0.2 * axis + 0.12 * (lamellae(0, 1 + period) + lamellae(np.pi / 2, 1 + period)),
            rng.uniform(0, np.pi, 20_000)[crystal],
        ],
        np.pi * axis + 0.04 * noise(rng, 20),
    )
    # In nanometers: first-order gray to white, and brighter colors from the fragments' mica.
    retardation = np.where(mineral == _QUARTZ, 150 + 130 * tilt, 130 + 60 * tilt)
    retardation += (mineral == _ROCK_FRAGMENT) * rng.exponential(120, 20_000)[crystal]
    cover = np.clip(depth / 2.5, 0, 1) * (mineral != _OPAQUE)
    colors = np.sin(np.pi * (retardation * cover)[..., None] / (610, 550, 470)) ** 2
    colors[mineral == _ROCK_FRAGMENT] *= (0.55, 0.36, 0.2)
    image = 250 * (0.003 + 0.85 * colors * np.sin(2 * angle)[..., None] ** 2) ** (1 / 2.2)
    image = ndimage.rotate(image, CROSSED_TURN, reshape=False, order=1, mode="reflect")
    image = ndimage.shift(image, (*CROSSED_SHIFT, 0), order=0, mode="reflect")
    phases = np.select([depth < 0, plagioclase, chert], [_PORE, _FELDSPAR, _ROCK_FRAGMENT], mineral)
    return photographed(image, rng), phases.astype(np.uint8)
