"""A synthetic mosaic."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.layers.samples.drawing import SHAPE, cells, noise, photographed

_LUMINANCE = np.array([0.299, 0.587, 0.114])


def mosaic() -> Array:
    """Synthetic colored tiles, as light on the whole as their gray grout: 600 × 800, uint8."""
    rng = np.random.default_rng(3)
    middle = np.divide(SHAPE, 2)
    rings = [(0, np.zeros(1))]
    for ring in range(1, 22):
        tiles = round(2 * np.pi * ring)
        rings.append((ring, (np.arange(tiles) + rng.random()) * 2 * np.pi / tiles))
    ring_of = np.concatenate([np.full(len(angles), ring) for ring, angles in rings])
    angle = np.concatenate([angles for _, angles in rings])
    seeds = middle + 25 * ring_of[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    rows, columns = (axis + 0.4 * noise(rng, 3) for axis in np.indices(SHAPE))
    tile, wall = cells(seeds + rng.normal(0, 1.1, seeds.shape), rows, columns)

    glazes = np.array(
        [
            (190, 130, 20),
            (215, 85, 55),
            (30, 160, 150),
            (60, 130, 220),
            (95, 160, 55),
            (190, 85, 150),
        ]
    )
    petals = ring_of / (1 + 0.22 * np.cos(6 * angle))
    colors = glazes[(petals / 2.2).astype(int) % len(glazes)] + rng.normal(0, 7, (len(seeds), 3))
    colors += (128 + rng.normal(0, 7, len(seeds)) - colors @ _LUMINANCE)[:, None]
    cover = np.clip(wall - 0.9, 0, 1)[..., None]
    mottle = 5 * noise(rng, 1.5) + 7 * noise(rng, 30)
    return photographed(cover * colors[tile] + (1 - cover) * 128 + mottle[..., None], rng)
