"""Pores in blue epoxy, with no dabs: built-in phases, started from the image's own dye."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.phases.adapting import adapted, misfit
from napari_colorspaces.core.phases.colors import colors_at, densities, given_to
from napari_colorspaces.core.phases.grid import PointGrid
from napari_colorspaces.core.phases.lessons import EPOXY, PhaseModel
from napari_colorspaces.core.phases.surroundings import FLARE

_TINTED, _DYED = 0.1, 0.22  # of blueness: what may be epoxy, and what its usual color must have
_FAINT = 0.35  # and below which they are doubted
_DIMMEST = 0.2  # of the lamp, in green: what is darker has no color to go by
_FEWEST, _MANY = 0.005, 0.03  # of the image
_OPAQUE = 0.07  # of the lamp
_CLIPPED, _HIDDEN = 0.1, 0.4  # of the image, from which it hides this much of a pore's contrast


def _blueness(colors: Array) -> Array:
    """In doublings. The dye takes up red most, where minerals take up blue as much or more."""
    red, green, blue = np.log2(np.maximum(colors, 0) + FLARE).T
    return np.asarray(np.minimum(green, blue) - red)


def _dye(grid: PointGrid, light: Array, rims: float) -> tuple[Array, float]:
    """The bluish areas' color without their `rims`, in fractions of the light, and their share."""
    colors = grid.colors[grid.real] / light
    is_tinted = (_blueness(colors) > _TINTED) & (colors[:, 1] > _DIMMEST)
    areas = colors[is_tinted & grid.inside(is_tinted)]
    if len(areas) < _FEWEST * len(colors):
        return np.ones(3), 0.0
    cores = areas[_blueness(areas) >= np.quantile(_blueness(areas), rims)]
    return np.median(cores, axis=0), len(areas) / len(colors)


def _dusty(colors: Array, light: Array, pore: Array) -> Array:
    """The usual color, if any, of the grains that are as dark as the pores."""
    is_as_dark = abs(np.log2((colors.mean(axis=1) + FLARE) / (pore.mean() + FLARE))) < 0.3
    is_clear = (_blueness(colors / light) < _TINTED) & (_blueness(colors) < _blueness(pore) - _DYED)
    grains = colors[is_as_dark & is_clear]
    return np.median(grains, axis=0)[None] if len(grains) > _MANY * len(colors) else colors[:0]


def fitted_epoxy(grid: PointGrid) -> tuple[PhaseModel, str | None]:
    """The phases as this image has them, and what is doubtful about them."""
    light, seen, colors = np.maximum(grid.light, 0.01), grid.colors[grid.real], EPOXY.colors
    # Clipping hides the start of the way from a grain's color to a pore's: rims look like grains,
    # and halfway comes sooner.
    clipped = min(1, np.mean(abs(seen[:, :2] - 1).max(axis=1) < 0.01) / _CLIPPED)
    dye, share = _dye(grid, light, (1 - clipped) / 2)
    is_dyed = _blueness(dye) > _DYED
    if is_dyed and _blueness(dye) < _blueness(colors[1][0]):  # too much light, or little dye
        colors = colors | {1: dye[None]}
    fitted = adapted(colors, light, grid)
    (pore,), (clear, *_), hidden = densities(fitted[1]), densities(fitted[2]), _HIDDEN * clipped
    pores = colors_at((pore + is_dyed * hidden * (clear - pore))[None])
    # Black is nearer to a dark pore than to a clear grain, so it needs centers of its own.
    opaque = np.array([0 * light, _OPAQUE * light, [_OPAQUE * light.max()] * 3])
    solids = np.vstack([fitted[2], opaque, _dusty(seen, light, pores[0])]).round(6)
    model = replace(EPOXY, colors={1: pores, 2: solids})
    is_missed = share > _MANY and np.mean(given_to(model, seen) == 1) < share / 2
    if is_missed or (is_dyed and _blueness(fitted[1][0] / light) < _FAINT * (1 - clipped)):
        return model, (
            "The blue in this image is too faint to be told surely from gray grains, so the "
            "porosity is uncertain. Dab the pores and the grains."
        )
    if clipped == 1 and not is_dyed:
        return model, (
            "The image is overexposed, and shows no blue: pale pores would not be seen. Take it "
            "with less light, or dab the pores and the grains."
        )
    return model, misfit(colors, fitted, True, grid)
