"""The colors of nuclei: which stains mark them, and which colors no stain has."""

from __future__ import annotations

from itertools import product

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.kernels.arithmetic import larger, log2
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula
from napari_colorspaces.core.kernels.packing import unpack
from napari_colorspaces.core.spaces.transform import each_pixel
from napari_colorspaces.core.stains.vectors import Stains, stain_vectors, unit

_FLARE = np.float32(0.03)  # added to the light, so that noise near black is no edge
_KNEE = np.float32(0.2)  # the density above which ratios count, and not differences
_SCALE = 0.47  # of a unit of the nuclear stain: about its density in red, less that of eosin
_DAMPING = 0.02  # keeps stains of like colors from turning noise into nuclei
_BROWN = 3.0 * np.array([0, -1, 1])  # only DAB absorbs more blue than green; blood does not
_LEAST_LIKENESS = 0.96  # the cosine to the nearest mix of stains, which green ink is far from
_OPAQUE = 1.05  # a density that no nucleus has in all three colors
FAINTEST = float(np.log(_KNEE + 0.03))
"""The least stain of a nucleus."""


@formula
def _density(value: Scalar, light: Scalar) -> Scalar:
    return -0.30103 * log2((larger(value, 0.0) / light + _FLARE) / (1.0 + _FLARE))


@formula
def _densities(r: Scalar, g: Scalar, b: Scalar, light: Array) -> Three:
    return _density(r, light[0]), _density(g, light[1]), _density(b, light[2])


@formula
def _stains(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    blue = larger(r * k[0, 0] + g * k[0, 1] + b * k[0, 2], 0.0) + _KNEE
    brown = larger(r * k[1, 0] + g * k[1, 1] + b * k[1, 2], 0.0)
    return 0.6931472 * log2(blue), 0.6931472 * log2(blue + brown), brown


def _is_gray(densities: Array) -> Array:
    """The allowance is narrow for pale colors, since weak DAB over hematoxylin is nearly gray."""
    tint = np.linalg.norm(densities - densities.mean(axis=1, keepdims=True), axis=1)
    return np.asarray(tint < 0.006 + 0.03 * (densities**2).sum(axis=1))


def _without_flare(densities: Array) -> Array:
    """True densities, which add."""
    return np.asarray(-np.log10(np.maximum(10**-densities * (1 + _FLARE) - _FLARE, 0.01)))


class Dyes:
    """A nuclear stain ("blue"), a counterstain and a chromogen ("brown"), under some light.

    The nuclear stain is hematoxylin, or else the first. Eosin and DAB are assumed for the others,
    unless a given stain is more like one of them.
    """

    def __init__(self, stains: Stains, light: Array) -> None:
        given = {name.lower(): unit(vector) for name, vector in stain_vectors(stains).items()}
        nuclear = given.pop("hematoxylin" if "hematoxylin" in given else next(iter(given)))
        usual = unit(np.array([*stain_vectors("hed").values()][1:]))
        basis = np.vstack([nuclear, usual])
        for vector in given.values():
            basis[1 + np.argmax(usual @ vector)] = vector
        unmixing = np.linalg.solve(basis.T @ basis + _DAMPING * np.eye(3), basis.T)
        # The counterstain counts a little against a nucleus, which has less of it than cytoplasm.
        blue = unmixing @ [1, -0.1, 0]
        # A chromogen that is not brown, such as AEC, must be unmixed.
        other = unmixing[:, 2]
        brown = _BROWN if basis[2] @ _BROWN > _SCALE / 2 else other * _SCALE / (other @ basis[2])
        self._light = light
        self._weights = np.array([blue * _SCALE / (blue @ nuclear), brown])
        self._mixes = unit(np.array([*product(range(4), repeat=3)][1:]) @ basis).astype(np.float32)

    def densities(self, rgb: Array) -> Array:
        """Three planes as optical densities, in place."""
        return each_pixel(_densities, rgb, self._light)

    def stains(self, densities: Array) -> Array:
        """The logarithm of blue, that of blue and brown together, and brown."""
        return each_pixel(_stains, densities.copy(), self._weights)

    def are_stained(self, inside: Array, around: Array) -> Array:
        """Which spots have a stain's color, by their rows of densities and those around them.

        Ink or dust that lies on tissue is known by what it adds to the tissue's color.
        """
        likeness = np.einsum("ij,kj->ik", inside, self._mixes).max(axis=1)
        is_mix = likeness > _LEAST_LIKENESS * np.linalg.norm(inside, axis=1)
        is_opaque = inside.min(axis=1) > _OPAQUE
        # Hematoxylin that is as dense takes more of the blue light.
        is_blue_pen = (inside[:, 0] > 0.7) & (inside[:, 2] < 0.28 * inside[:, 0])
        added = _without_flare(inside) - _without_flare(around)
        red, green, blue = added.T
        is_green = green < np.minimum(red, blue) - 0.15 * np.linalg.norm(added, axis=1)
        is_ink = is_opaque | is_blue_pen | is_green | _is_gray(inside) | _is_gray(added)
        return np.asarray(is_mix & ~is_ink)

    def stained_share(self, block: Block) -> float:
        """Of a block's pixels, roughly."""
        some = np.s_[::8, ::8]
        planes = self.densities(unpack(np.ascontiguousarray(block.pixels[some]), block.white))
        colors = planes[:, (self.stains(planes)[1] > FAINTEST + 0.2) & block.counted()[some]].T
        return float(self.are_stained(colors, 0 * colors).sum() / planes[0].size)
