"""A synthetic section of a tumor, stained for Ki-67, for File > Open Sample."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from skimage.color import rgb_from_hdx
from skimage.draw import ellipse

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.layers.pictures.conversion import LayerData, to_layer_data

_SHAPE = (600, 800)
_GLASS = 244


def tumor() -> tuple[Array, Array, Array]:
    """The picture, its numbered nuclei, and each number's density of DAB.

    The tumor fills the left two thirds, and three in ten of its nuclei are positive. The rest is
    stroma, whose slender nuclei are negative.
    """
    rng = np.random.default_rng(67)

    def noise(*sigma: float) -> Array:
        field: Array = ndimage.gaussian_filter(
            rng.standard_normal(_SHAPE), sigma * (3 - len(sigma))
        )
        return field / float(field.std())

    rows, columns = np.indices(_SHAPE)
    nest = columns < 550 + 25 * np.sin(rows / 70)
    nuclei, stains = np.zeros(_SHAPE, np.int32), [(0.0, 0.0)]
    for row, column in rng.integers(0, _SHAPE, (2400, 2)):
        is_tumor, radius = nest[row, column], rng.uniform(7, 10.5)
        length = rng.uniform(1, 1.25) if is_tumor else rng.uniform(1.7, 2.1)
        radius *= 1 if is_tumor else 0.75
        turn = rng.uniform(0, np.pi) if is_tumor else rng.normal(0, 0.25)
        inside = ellipse(row, column, radius * length, radius / length, _SHAPE, turn)
        if not nuclei[inside].any() and (is_tumor or rng.random() < 0.1):
            nuclei[inside] = len(stains)
            dab = rng.uniform(0.3, 1) if is_tumor and rng.random() < 0.3 else 0
            stains.append((rng.uniform(0.5, 0.75) * (0.55 if dab else 1), dab))
    amounts = np.array(stains)[nuclei] * (1 + 0.13 * noise(1.1))[..., None]
    amounts[..., 0] += np.where(nest, 0.13 + 0.025 * noise(2.5), 0.06 + 0.025 * noise(9, 1.5))
    amounts[..., 1] += 0.015
    density = ndimage.gaussian_filter(amounts.clip(0), (0.9, 0.9, 0)) @ rgb_from_hdx[:2]
    image = _GLASS * 10**-density + rng.normal(0, 1.5, (*_SHAPE, 3))
    return image.round().clip(0, 255).astype(np.uint8), nuclei, np.array(stains)[:, 1]


def open_tumor() -> list[LayerData]:
    place = Geometry(scale=(0.5, 0.5), units=("micrometer", "micrometer"))
    return [to_layer_data(Picture(tumor()[0], "synthetic Ki-67", white_level=255, geometry=place))]
