"""The few points that stand for each phase's samples.

A phase starts as its mean, the best guide to the halfway point between it and another. A shade of
it becomes a center of its own if it lies far from the mean and is clear of the other phases'
samples; one where they outnumber its own is dropped. So a phase can hold several colors, while a
dab that strayed onto an edge or onto the wrong phase does not claim all that looks like it.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from napari_colorspaces.core.arrays import Array

Cloud = tuple[Array, Array]
"""Points, and how many pixels lie at each."""

_SHADES = 8
_CLEARANCE = 4  # radii of a shade, within which other phases must have few samples
_FEW = 0.1  # of the shade's own


def distances(points: Array, centers: Array) -> Array:
    """With a row for each point."""
    if len(points) < len(centers):
        return distances(centers, points).T
    offsets = (points - center for center in centers)
    return np.sqrt([np.einsum("ij,ij->i", offset, offset) for offset in offsets]).T


def _mean(cloud: Cloud) -> Array:
    return np.asarray(np.average(cloud[0], 0, cloud[1]))


def _scatter(cloud: Cloud) -> Array:
    offsets = cloud[0] - _mean(cloud)
    return np.asarray(offsets.T * cloud[1] @ offsets)


def _halves(cloud: Cloud) -> list[Cloud]:
    """Cut across its longest axis, where that leaves the least variance (as Otsu's method does)."""
    along = (cloud[0] - _mean(cloud)) @ np.linalg.eigh(_scatter(cloud))[1][:, -1]
    order = np.argsort(along, kind="stable")
    counts = cloud[1][order]
    before, moment = np.cumsum(counts, dtype=float)[:-1], np.cumsum(along[order] * counts)[:-1]
    cut = np.argmax(moment**2 / (before * (counts.sum() - before))) + 1
    return [(cloud[0][part], cloud[1][part]) for part in np.split(order, [cut])]


def shades_of(cloud: Cloud) -> list[Cloud]:
    shades, spreads = [cloud], [0.0]
    while len(shades) < min(_SHADES, len(cloud[0])):
        del spreads[widest := int(np.argmax(spreads))]
        shades += _halves(shades.pop(widest))
        spreads += [np.trace(_scatter(half)) if len(half[0]) > 1 else -1 for half in shades[-2:]]
    return shades


def _near(clouds: list[Cloud], center: Array, reach: float) -> int:
    return sum(int(n[distances(rows, center[None])[:, 0] <= reach].sum()) for rows, n in clouds)


def _judged(cloud: Cloud, rivals: list[Cloud]) -> tuple[Cloud, Array]:
    """A phase's shades but those where its rivals outnumber it, and which are clear of them."""
    parts = shades_of(cloud)
    means, pixels = np.array([*map(_mean, parts)]), np.array([n.sum() for _, n in parts])
    radii = np.sqrt([np.trace(_scatter(part)) for part in parts] / pixels)
    # One dab is far more even than its mineral, so its own radius is not enough to go by.
    around = np.linalg.norm(means - _mean(cloud), axis=1) / _CLEARANCE
    kept, clear = np.zeros((2, len(parts)), bool)
    for at, mean in enumerate(means):
        kept[at] = _near(rivals, mean, around[at]) <= _near([cloud], mean, around[at])
        reach = max(_CLEARANCE * radii[at], around[at])
        clear[at] = _near(rivals, mean, reach) <= _FEW * pixels[at]
    kept |= not kept.any()
    return (means[kept], pixels[kept]), clear[kept]


def _refined(shades: Cloud, clear: Array, centers: Array, rivals: Array) -> Array:
    """With one more center, if a clear shade is farther from its own than halfway to a rival."""
    means, pixels = shades
    apart = distances(means, centers)
    room = distances(centers, rivals).min(axis=1)[apart.argmin(axis=1)]
    excess = (apart.min(axis=1) - room / 2) * clear
    if excess.max() <= 1e-9:
        return centers
    nearest = distances(means, np.vstack([centers, means[excess.argmax()]])).argmin(axis=1)
    return np.array(
        [_mean((means[nearest == n], pixels[nearest == n])) for n in np.unique(nearest)]
    )


def centers_of(phases: Mapping[int, Cloud], known: Mapping[int, Array]) -> dict[int, Array]:
    """Each phase's centers, among those that are `known` already.

    All phases take each step at once, so their numbers cannot matter.
    """
    judged = {a: _judged(phases[a], [c for b, c in phases.items() if b != a]) for a in phases}
    centers = {label: _mean(shades)[None] for label, (shades, _) in judged.items()}
    for _ in range(2 * _SHADES):
        every = [*centers.items(), *known.items()]
        rivals = {a: np.vstack([c for b, c in every if b != a]) for a in centers}
        before, centers = centers, {a: _refined(*judged[a], centers[a], rivals[a]) for a in centers}
        if all(centers[a] is before[a] for a in centers):
            break
    return centers
