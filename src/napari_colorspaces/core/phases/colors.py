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
from napari_colorspaces.core.phases.centers import Cloud, centers_of
from napari_colorspaces.core.phases.lessons import PhaseModel, Points
from napari_colorspaces.core.phases.surroundings import FLARE, to_density
from napari_colorspaces.core.spaces.transform import each_pixel

GRAY_WEIGHT = 0.25
_SHRINK = np.eye(3) - (1 - GRAY_WEIGHT) / 3


def densities(colors: Array) -> Array:
    """Rows of colors, in the space where distances are taken."""
    logarithms = np.log2(np.maximum(colors, 0) + FLARE)
    return np.asarray(logarithms.reshape(-1, 3) @ _SHRINK).reshape(colors.shape)


def colors_at(points: Array) -> Array:
    logarithms = (points.reshape(-1, 3) @ np.linalg.inv(_SHRINK)).reshape(points.shape)
    return np.asarray((np.exp2(logarithms) - FLARE).round(6))


def learn_colors(sampled: Mapping[int, Cloud], earlier: Points) -> Points:
    """The earlier colors, and those that stand for the samples of further phases."""
    known = {label: densities(colors) for label, colors in earlier.items()}
    new = {a: (densities(colors), n) for a, (colors, n) in sampled.items() if a not in earlier}
    return earlier | {label: colors_at(points) for label, points in centers_of(new, known).items()}


@formula
def _score(r: Scalar, g: Scalar, b: Scalar, terms: Array) -> Scalar:
    """A linear function that is greatest near a center; 0 without data."""
    score = fma(r, terms[0], fma(g, terms[1], fma(b, terms[2], terms[3])))
    return 0.0 if np.isnan(score) else score


@kernel
def _nearest_in_one(planes: Array, terms: Array, labels: Array, best: Array, found: Array) -> None:
    """The usual case of `_nearest`, twice as quick: one view, no second best, and 0 for NaN."""
    vectorize()
    red, green, blue = channels(planes)
    for k in range(len(labels)):
        r, g, b, offset = terms[k, 0, 0], terms[k, 0, 1], terms[k, 0, 2], terms[k, 0, 3]
        label = labels[k]
        for i in range(best.size):
            score = fma(red[i], r, fma(green[i], g, fma(blue[i], b, offset)))
            wins = (score > best[i]) | (k == 0)
            best[i], found[i] = score if wins else best[i], label if wins else found[i]
    for i in range(best.size):
        found[i] *= 0.0 if np.isnan(best[i]) else 1.0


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


def _squared(planes: Array) -> Array:
    """Each pixel's squared length, without the planes that have no data."""
    return np.asarray(sum(np.fmax(plane * plane, 0) for plane in planes))


def color_classifier(model: PhaseModel) -> Callable[[list[Array], bool], Array]:
    """A function from each view's planes to labels, or to the confidence in them."""
    colors = model.by_color
    rows = sorted(  # so that a tie goes by color
        ([[*(_SHRINK @ part), -part @ part / 2] for part in center.reshape(-1, 3)], label)
        for label, of_phase in colors.items()
        for center in densities(of_phase)
    )
    terms, labels = (np.array(column, np.float32) for column in zip(*rows, strict=True))
    exceptions = [
        (
            phase if phase in colors else 0,
            densities(color).astype(np.float32)[:, None, None],
            radius,
        )
        for phase, color, radius in model.exceptions
    ]

    def decide(views: list[Array], confidence: bool) -> Array:
        for planes in views:
            each_pixel(to_density, planes)
        stacked = np.array(views) if len(views) > 1 else views[0][None]
        state = np.empty((4, *stacked.shape[2:]), np.float32)
        if len(views) == 1 and not (confidence or exceptions):
            _nearest_in_one(views[0], terms, labels, state[0].ravel(), state[1].ravel())
            return np.asarray(state[1])
        state[:3] = -np.inf
        _nearest(stacked, terms, labels, state)
        missing = np.isnan(stacked[:, 0]).all(axis=0)
        result = state[1]
        if confidence or model.exceptions:
            gray = (1 - GRAY_WEIGHT) / 3 * (stacked[:, 0] + stacked[:, 1] + stacked[:, 2])
            points = (stacked - gray[:, None]).reshape(-1, *missing.shape)
        if confidence:
            near, far = np.sqrt(np.maximum(_squared(points) - 2 * state[::2], 0))
            result = (far - near) / np.maximum(far + near, 1e-6)
        for phase, center, radius in exceptions:
            if (inside := (square := _squared(points - center)) < radius**2).any():
                depth = 1 - np.sqrt(square) / radius
                np.copyto(result, depth if confidence else phase, where=inside)
        np.copyto(result, np.nan if confidence else 0, where=missing)
        return np.asarray(result)

    return decide


def given_to(model: PhaseModel, rows: Array) -> Array:
    """The label for each of some colors."""
    planes = np.array(rows.T.reshape(-1, 3, 1, len(rows)), np.float32, order="C")
    return np.asarray(color_classifier(model)([*planes], False)[0])
