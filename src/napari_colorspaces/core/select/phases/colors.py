"""Giving every pixel the phase whose colors it is nearest to.

Distances are between logarithms of the channels. Absorbers add up in logarithms, so where a grain's
edge slopes through a section, the pixel that is half of each phase lies halfway between them. And
shade, relief and thickness mostly move a color along the gray axis, which is given less weight.
Squared distances add up over the views that have data.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import channels, larger
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import fma, row, vectorize
from napari_colorspaces.core.select.phases.centers import Cloud, centers_of, distances
from napari_colorspaces.core.select.phases.lessons import Points
from napari_colorspaces.core.select.phases.surroundings import FLARE, to_density
from napari_colorspaces.core.spaces.transform import each_pixel

_GRAY_WEIGHT = 0.25
_SHRINK = np.eye(3) - (1 - _GRAY_WEIGHT) / 3
_CLEAR = 0.5  # a color is clearly a phase's at this ratio of its distance to it and to any other
_TAKEN = 0.15  # and at this ratio, no dab can give it to another


def densities(colors: Array) -> Array:
    """Rows of colors, in the space where distances are taken."""
    logarithms = np.log2(np.maximum(colors, 0) + FLARE)
    return np.asarray(logarithms.reshape(-1, 3) @ _SHRINK).reshape(colors.shape)


def colors_at(points: Array) -> Array:
    logarithms = (points.reshape(-1, 3) @ np.linalg.inv(_SHRINK)).reshape(points.shape)
    return np.asarray((np.exp2(logarithms) - FLARE).round(6))


def _correction(center: Array, own: Array, rivals: Array) -> Array | None:
    """The point nearest to a phase's own that makes `center` clearly the phase's, if one is needed.

    The center itself would claim everything up to halfway to the next phase.
    """
    to_own, to_rival = distances(own, center[None])[:, 0], distances(rivals, center[None]).min()
    if not _TAKEN * to_own.min() < to_rival < to_own.min() / _CLEAR:
        return None
    return np.asarray(center + (own[to_own.argmin()] - center) * _CLEAR * to_rival / to_own.min())


def learn_colors(sampled: Mapping[int, Cloud], earlier: Points) -> Points:
    """The colors that stand for the samples, added to earlier ones."""
    known = {label: densities(colors) for label, colors in earlier.items()}
    clouds = {label: (densities(colors), counts) for label, (colors, counts) in sampled.items()}
    centers = centers_of(clouds, known)
    learned = {label: colors_at(points) for label, points in centers.items()} | earlier
    for label in centers.keys() & known.keys():
        rivals = np.vstack([p for other, p in (centers | known).items() if other != label])
        own = known[label]
        for center in centers[label]:
            if (added := _correction(center, own, rivals)) is not None:
                own = np.vstack([own, added])
        learned[label] = np.vstack([earlier[label], colors_at(own[len(known[label]) :])])
    return learned


@formula
def _score(r: Scalar, g: Scalar, b: Scalar, terms: Array) -> Scalar:
    """A linear function that is greatest near a center; 0 without data."""
    score = fma(r, terms[0], fma(g, terms[1], fma(b, terms[2], terms[3])))
    return 0.0 if np.isnan(score) else score


@kernel
def _nearest(planes: Array, terms: Array, labels: Array, state: Array) -> None:
    """Leaves the best score, its label, and the best score of another label in `state`."""
    vectorize()
    best, found, second = channels(state)
    total = row(state, 3)
    for k in range(len(labels)):
        for view in range(len(planes)):
            red, green, blue = channels(planes[view])
            of_view = terms[k, view]
            for i in range(total.size):
                score = _score(red[i], green[i], blue[i], of_view)
                total[i] = total[i] + score if view else score
        label = labels[k]
        for i in range(total.size):
            score, top, other = total[i], best[i], second[i]
            wins = score > top
            second[i] = other if label == found[i] else top if wins else larger(other, score)
            best[i], found[i] = score if wins else top, label if wins else found[i]


def color_classifier(colors: Points) -> Callable[[list[Array], bool], Array]:
    """A function from each view's planes to labels, or to the confidence in them."""
    rows = sorted(  # so that a tie goes by color
        ([[*(_SHRINK @ part), -part @ part / 2] for part in center.reshape(-1, 3)], label)
        for label, of_phase in colors.items()
        for center in densities(of_phase)
    )
    terms, labels = (np.array(column, np.float32) for column in zip(*rows, strict=True))

    def decide(views: list[Array], confidence: bool) -> Array:
        for planes in views:
            each_pixel(to_density, planes)
        stacked = np.array(views) if len(views) > 1 else views[0][None]
        state = np.empty((4, *stacked.shape[2:]), np.float32)
        state[:3] = -np.inf
        _nearest(stacked, terms, labels, state)
        missing = np.isnan(stacked[:, 0]).all(axis=0)
        if not confidence:
            np.copyto(state[1], 0, where=missing)
            return np.asarray(state[1])
        gray = (1 - _GRAY_WEIGHT) / 3 * (stacked[:, 0] + stacked[:, 1] + stacked[:, 2])
        square = sum(np.nan_to_num(stacked - gray[:, None]).reshape(-1, *missing.shape) ** 2)
        near, far = np.sqrt(np.maximum(square - 2 * state[::2], 0))
        return np.where(missing, np.nan, (far - near) / np.maximum(far + near, 1e-6))

    return decide


def confusion(sampled: Mapping[int, Cloud], colors: Points) -> dict[int, float]:
    """For each phase, the share of its samples that would be given to another."""
    decide, shares = color_classifier(colors), {}
    for label, (rows, counts) in sampled.items():
        planes = np.array(rows.T.reshape(-1, 3, 1, len(rows)), np.float32, order="C")
        shares[label] = float(np.average(decide([*planes], False)[0] != label, weights=counts))
    return shares
