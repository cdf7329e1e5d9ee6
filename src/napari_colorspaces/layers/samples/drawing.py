"""What the synthetic samples are drawn with."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from napari_colorspaces.core.arrays import Array

SHAPE = (600, 800)


def noise(rng: np.random.Generator, sigma: float) -> Array:
    """Smooth noise with unit variance, and blobs about `sigma` across."""
    field: Array = ndimage.gaussian_filter(rng.standard_normal(SHAPE), sigma)
    return field / float(field.std())


def cells(seeds: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """The nearest seed of each pixel, and how far the pixel is from that cell's wall."""
    distances, nearest = KDTree(seeds).query(np.stack([rows, columns], axis=-1), k=2)
    apart = np.linalg.norm(seeds[nearest[..., 0]] - seeds[nearest[..., 1]], axis=-1)
    return nearest[..., 0], np.diff(distances**2)[..., 0] / (2 * apart)


def photographed(image: Array, rng: np.random.Generator) -> Array:
    blurred = ndimage.gaussian_filter(image, (0.5, 0.5, 0)) + rng.normal(0, 1.5, image.shape)
    pixels: Array = np.clip(blurred, 0, 255).round().astype(np.uint8)
    return pixels
