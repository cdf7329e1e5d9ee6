"""The colors of stains, as vectors of optical density: published, typed or sampled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Choice, Color, Parameter, brief, numbers
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.sample.census import densities
from napari_colorspaces.core.sample.glass import NO_GLASS
from napari_colorspaces.core.sample.overview import Overview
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

Stains = str | Sequence[Sequence[float]] | Mapping[str, Sequence[float]]
"""The name of a set, or vectors of optical density in a list or by name."""
Background = Sequence[float] | str | None
"""A color in the image's units, or `GLASS`. What None means is up to the operator."""
GLASS = "glass"

_SPOKEN = {"HDAB": "hdx", "HE": "hex"}
_LEAST_VOLUME = 1e-3  # spanned by the unit vectors, below which noise swamps the amounts
_FAINTEST = 0.02  # the least density of a sample that gives a direction


@dataclass(frozen=True)
class Vectors(Parameter):
    hint = "Sequence[Numbers] | NDArray[Any] | Mapping[str, Numbers]"

    def check(self, name: str, value: object) -> Stains:
        named = value if isinstance(value, Mapping) else {}
        vectors = numbers(name, [*named.values()] or value, (None, 3), self.describe())
        if len(vectors) not in (2, 3) or not vectors.any(axis=1).all():
            raise ValueError(f"{name} must be {self.describe()}, none all 0, not {brief(value)}.")
        basis_of(vectors)
        if "residual" in named:
            raise ValueError(f'{name} has a stain called "residual"; give it another name.')
        rows = tuple(map(tuple, vectors.tolist()))
        return dict(zip(map(str, named), rows, strict=True)) if named else rows

    def describe(self) -> str:
        return "two or three vectors of optical density (R, G, B), in a list or by name"


@dataclass(frozen=True)
class StainSet(Choice):
    """Also by the names that histologists use: H-DAB and H&E."""

    def check(self, name: str, value: object) -> object:
        if isinstance(value, str):
            value = _SPOKEN.get("".join(filter(str.isalpha, value.upper())), value)
        return super().check(name, value)

    def annotation(self) -> str:
        return f'Literal["H-DAB", "H&E"] | {super().annotation()}'


@dataclass(frozen=True)
class ColorOrGlass(Color):
    hint = "Numbers | Literal['glass']"

    def check(self, name: str, value: object) -> Any:
        return Choice("", (GLASS,), otherwise=Color("")).check(name, value)

    def describe(self) -> str:
        return f'{super().describe()}, or "{GLASS}" to find it in each image'


def unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def is_gray(rgb: Array, light: Array) -> Array:
    """Which pixels of three planes are as colorless, under this light, as ink, dust and shadows.

    A stain's tint vanishes toward both black and white, and so does the allowance, down to noise.
    """
    red, green, blue = (plane / np.float32(level) for plane, level in zip(rgb, light, strict=True))
    high = np.maximum(np.maximum(red, green), blue)
    tint = high - np.minimum(np.minimum(red, green), blue)
    return np.asarray(tint <= 0.02 + 0.2 * high * (1 - high))


def basis_of(vectors: Array) -> Array:
    """Three unit vectors; for two stains the third is at right angles to both."""
    basis = unit(vectors)
    if len(basis) == 2:
        basis = np.vstack([basis, np.cross(*basis)])
    volume = abs(np.linalg.det(basis)) ** (0.5 if len(vectors) == 2 else 1)
    if volume < _LEAST_VOLUME:
        raise ValueError(
            "These stains cannot be told apart: one has the color of another, or of a mix of the "
            "others. Give stains of different colors, or leave one out."
        )
    return unit(basis)


def stain_vectors(stains: Stains) -> dict[str, Array]:
    """Each stain's vector by its name, from a checked value of `stains`."""
    if isinstance(stains, str):
        from skimage import color

        matrix = getattr(color, f"rgb_from_{'hed' if stains == 'hex' else stains}")
        return dict(zip(STAIN_SETS[stains], matrix, strict=False))
    if isinstance(stains, Mapping):
        return {name: np.array(vector, float) for name, vector in stains.items()}
    return {f"stain {number}": np.array(vector, float) for number, vector in enumerate(stains, 1)}


def in_units(image: Source, light: Array) -> list[float]:
    return [float(f"{level:.6g}") for level in light * image.white]


def light_of(image: Source, background: Background, overview: Overview | None = None) -> Array:
    """In fractions of white. A light that is found goes into the record."""
    if isinstance(background, str):
        glass = image.remember(lambda: (overview or Overview.of(image)).glass)
        image.found(background=in_units(image, glass.color))
        if not glass.is_sure:
            image.notice(NO_GLASS)
        return glass.color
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
        density = np.average(densities(colors, light), 0, counts)
        if (size := np.linalg.norm(np.maximum(density, 0))) < _FAINTEST:
            raise ValueError(f"Sample {label} is as bright as the background. Dab a stained place.")
        vectors.append((np.maximum(density, 0) / size).round(6).tolist())
    basis_of(np.array(vectors))
    return vectors
