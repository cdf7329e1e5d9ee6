"""The colors of stains, as vectors of optical density: published, typed or sampled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Parameter, brief, numbers
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.select.samples import sampled_colors

STAIN_SETS = {
    "hdx": ("hematoxylin", "DAB"),
    "hex": ("hematoxylin", "eosin"),
    "hed": ("hematoxylin", "eosin", "DAB"),
    "hax": ("hematoxylin", "AEC"),
    "hpx": ("hematoxylin", "PAS"),
    "ahx": ("alcian blue", "hematoxylin"),
    "bex": ("methyl blue", "eosin"),
    "bro": ("aniline blue", "azocarmine", "orange G"),
    "bpx": ("methyl blue", "ponceau fuchsin"),
    "fgx": ("Feulgen", "light green"),
    "gdx": ("methyl green", "DAB"),
    "rbd": ("fast red", "fast blue", "DAB"),
}
"""By scikit-image's names. It has no "hex", which is the first two stains of "hed"."""

DARKEST = 1e-6  # of the background, as in scikit-image: black has no finite density
_LEAST_VOLUME = 1e-3  # spanned by the unit vectors, below which noise swamps the amounts
_FAINTEST = 0.02  # the least density of a sample that gives a direction


@dataclass(frozen=True)
class Vectors(Parameter):
    def check(self, name: str, value: Any) -> Any:
        named = isinstance(value, Mapping)
        vectors = numbers(name, [*value.values()] if named else value, (None, 3), self.describe())
        if len(vectors) not in (2, 3) or not vectors.any(axis=1).all():
            raise ValueError(f"{name} must be {self.describe()}, none all 0, not {brief(value)}.")
        basis_of(vectors)
        if named and "residual" in value:
            raise ValueError(f'{name} has a stain called "residual"; give it another name.')
        rows = tuple(map(tuple, vectors.tolist()))
        return dict(zip(map(str, value), rows, strict=True)) if named else rows

    def describe(self) -> str:
        return "two or three vectors of optical density (R, G, B), in a list or by name"


def basis_of(vectors: Array) -> Array:
    """Three unit vectors; for two stains the third is at right angles to both."""
    basis = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    if len(basis) == 2:
        basis = np.vstack([basis, np.cross(*basis)])
    volume = abs(np.linalg.det(basis)) ** (0.5 if len(vectors) == 2 else 1)
    if volume < _LEAST_VOLUME:
        raise ValueError(
            "These stains cannot be told apart: one has the color of another, or of a mix of the "
            "others. Give stains of different colors, or leave one out."
        )
    unit: Array = basis / np.linalg.norm(basis, axis=1, keepdims=True)
    return unit


def stain_vectors(stains: Any) -> dict[str, Any]:
    """Each stain's vector by its name, from a checked value of `stains`."""
    if isinstance(stains, str):
        from skimage import color

        matrix = getattr(color, f"rgb_from_{'hed' if stains == 'hex' else stains}")
        return dict(zip(STAIN_SETS[stains], matrix, strict=False))
    if isinstance(stains, dict):
        return stains
    return {f"stain {number}": vector for number, vector in enumerate(stains, 1)}


def light_of(image: Source, background: tuple[float, ...] | None) -> Array:
    light = np.ones(3) if background is None else np.array(background) / image.white
    if light.min() <= 0.01 or light.max() > 2:
        raise ValueError(
            f"background is {brief(background)}, but it must be the color of the bare slide in the "
            f"image's units, where white is {image.white:g}."
        )
    return light


def sampled_vectors(image: Source, samples: Raster, light: Array) -> list[list[float]]:
    sampled = sampled_colors(image, samples)
    if len(sampled) not in (2, 3):
        raise ValueError(
            f"The samples have {len(sampled)} labels, and two or three stains are needed. Dab a "
            "place that has only the first stain with label 1, the second with 2, and so on."
        )
    vectors = []
    for label, (colors, counts) in sampled.items():
        density = np.average(-np.log10(np.maximum(colors / light, DARKEST)), 0, counts)
        if (size := np.linalg.norm(np.maximum(density, 0))) < _FAINTEST:
            raise ValueError(f"Sample {label} is as bright as the background. Dab a stained place.")
        vectors.append((np.maximum(density, 0) / size).round(6).tolist())
    basis_of(np.array(vectors))
    return vectors
