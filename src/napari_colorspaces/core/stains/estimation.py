"""Finding a slide's stain vectors from its colors alone.

After Macenko and others (2009): mixtures lie between their stains, so the stains are the extreme
directions of optical density.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.sample.census import Census, census_of, densities, percentiles
from napari_colorspaces.core.sample.overview import Overview, counting
from napari_colorspaces.core.stains.vectors import is_gray, unit

NO_STAIN = "No stain was found: the image has only bare glass, grays or clipped colors."

_FAINTEST = 0.15  # below this optical density a pixel is glass
_DARKEST = 0.015  # of the background: a darker channel is clipped, or noise
_FEWEST = 1e-3  # of all pixels: fewer stained ones are dirt
_STRAY = 1.0  # percent of the stained pixels that may lie beyond a stain
_LEAST_SPREAD = 0.3  # of the given stains' spread: what is narrower is one stain fewer
_FARTHEST = np.radians(35)  # that a slide's stain may lie from the usual one
_SCATTER = np.radians(12)
_USUAL = {"eosin": (0.16, 0.83, 0.53)}  # as scanners see it, 28° from the published vector
_POOR_SINE, _POOR_SHARE = 0.25, 0.25


def stained(census: Census, light: Array) -> Census:
    """The colors that tell of stains: not glass, ink or black. Empty if there are too few."""
    colors, counts = census
    keep = np.linalg.norm(densities(colors, light).clip(0), axis=1) > _FAINTEST
    keep &= ~is_gray(colors.T, light) & ((colors / light).min(axis=1) > _DARKEST)
    keep &= counts[keep].sum() >= _FEWEST * counts.sum()
    return Census(colors[keep], counts[keep])


def _angles(first: Array, second: Array) -> Array:
    return np.asarray(np.arccos(np.clip((first * second).sum(axis=-1), -1, 1)))


def _spread(vectors: Array) -> float:
    """The area or volume that unit vectors span."""
    return float(np.sqrt(max(np.linalg.det(vectors @ vectors.T), 0)))


def _two_extremes(directions: Array, weights: Array) -> Array:
    normal, across, along = np.linalg.eigh((directions.T * weights) @ directions)[1].T
    along = along * np.sign(along.sum())
    angles = np.arctan2(directions @ across, directions @ along)
    ends = percentiles(angles, weights, [_STRAY, 100 - _STRAY])
    # Noise widens the fan, by about as much as it scatters colors out of its plane.
    noise = min(1.5 * percentiles(abs(directions @ normal), weights, 50), np.radians(2))
    ends = ends + min(noise, np.ptp(ends) / 2) * np.array([1, -1])
    return np.asarray(np.outer(np.cos(ends), along) + np.outer(np.sin(ends), across))


def _three_extremes(directions: Array, weights: Array, start: Array) -> Array:
    """The corners of the smallest triangle that holds all but stray directions."""
    from scipy.optimize import minimize

    points = directions / directions.sum(axis=1, keepdims=True)
    weights = weights / weights.sum() * (100 / _STRAY)

    def unmixing(rows: Array) -> Array:
        return np.vstack([rows.reshape(2, 3), 1 - rows.reshape(2, 3).sum(axis=0)])

    def cost(rows: Array) -> tuple[float, Array]:
        unmix = unmixing(rows)
        beyond = np.minimum(points @ unmix.T, 0)
        soft = np.hypot(beyond, 0.005)
        slope = (beyond / soft * weights[:, None]).T @ points - np.linalg.pinv(unmix).T
        size = -np.linalg.slogdet(unmix)[1]
        return size + (weights @ soft).sum(), (slope[:2] - slope[2]).ravel()

    first = np.linalg.inv(start / abs(start).sum(axis=1, keepdims=True)).T[:2].ravel()
    best = minimize(cost, first, jac=True, method="L-BFGS-B", options={"maxiter": 200})
    return np.asarray(np.linalg.pinv(unmixing(best.x)).T)


def _placed(found: Array, given: Array) -> list[int]:
    """Which of the given stains each found one is."""
    places = map(list, permutations(range(len(given)), len(found)))
    return min(places, key=lambda at: float((_angles(found, given[at]) ** 2).sum()))


@dataclass(frozen=True)
class StainEstimate:
    """A slide's unit vectors. Those of the `missing` stains are as they were given."""

    vectors: dict[str, Array]
    missing: list[str]
    notices: list[str]


def sample_census(
    image: Source, overview: Overview, stains: Mapping[str, Array], roi: Raster | None = None
) -> Census:
    """Of every pixel of the sample in a mask, since a coarse level would blend the stains."""
    left_out = image.remember(lambda: overview.is_paint | overview.ink([*stains.values()], roi))
    return census_of(image, counting(image, left_out, roi))


def estimated(census: Census, stains: Mapping[str, Array], light: Array) -> StainEstimate:
    """The slide's own versions of some stains."""
    colors, counts = stained(census, light)
    given = unit(np.array([*stains.values()]))
    vectors = given
    places: list[int] = []
    if counts.any():
        density = densities(colors, light).clip(0)
        directions = unit(density)
        # By how well a direction is known: faint colors and dark ones are mostly noise.
        weights = counts * (density**2).sum(axis=1) / ((light / colors) ** 2).sum(axis=1)
        usual = unit(np.array([_USUAL.get(name, vector) for name, vector in stains.items()]))
        vectors, places = _fitted(directions, weights, given, usual)
    missing = [name for at, name in enumerate(stains) if at not in places]
    notices = []
    if not counts.any():
        notices.append(NO_STAIN)
    elif missing:
        names = " and ".join(missing)
        notices.append(f"The color of {names} could not be found in the image, so it is a guess.")
    named = dict(zip(stains, vectors, strict=True))
    return StainEstimate(named, missing, notices + misfit(census, light, named))


def _fitted(
    directions: Array, weights: Array, given: Array, usual: Array
) -> tuple[Array, list[int]]:
    """As many stains as the directions can tell apart, among the given ones; and their places."""
    for count in range(len(given), 0, -1):
        if count == 3:
            found = _three_extremes(directions, weights, given)
        else:
            found = _two_extremes(directions, weights) if count == 2 else weights[None] @ directions
        found = unit(np.clip(found, 1e-9, None))
        places, angles = _placed(found, usual), _angles(found[:, None], usual)
        own = angles[range(count), places]
        # One that is more like another stain is that other's fringe, as on a slide with no DAB.
        plausible = (own <= 1.3 * angles.min(axis=1)).all() and own.max() < _FARTHEST
        vectors = given.copy()
        vectors[places] = found
        apart = min(_spread(vectors[at]) / _spread(given[at]) for at in (places, slice(None)))
        # The mean of colors that scatter widely is no stain.
        plausible &= count > 1 or np.average(_angles(directions, found), 0, weights) < _SCATTER
        if plausible and apart > _LEAST_SPREAD:
            return vectors, places
    return given, []


def misfit(census: Census, light: Array, vectors: Mapping[str, Array]) -> list[str]:
    """A notice if many of the stained colors are no mixture of these stains."""
    colors, counts = stained(census, light)
    density, basis = densities(colors, light).clip(0), np.array([*vectors.values()])
    unexplained = density - (density @ np.linalg.pinv(basis)).clip(0) @ basis
    poor = np.linalg.norm(unexplained, axis=1) > _POOR_SINE * np.linalg.norm(density, axis=1)
    if (share := counts[poor].sum() / max(counts.sum(), 1)) <= _POOR_SHARE:
        return []
    return [
        f"{share:.0%} of the stained pixels are no mixture of {' and '.join(vectors)}. "
        "Check the stains and the background: a slide's own can be estimated or sampled."
    ]
