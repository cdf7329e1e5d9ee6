"""Classes from features: kernel ridge regression on the marked objects."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.objects.classes.features import Features, scales
from napari_colorspaces.core.objects.classes.learned import (
    Examples,
    examples_in,
    joined,
    require_two,
    thinned,
)
from napari_colorspaces.core.phases.lessons import Learned

_BATCH, _JUDGED = 4096, 1000  # objects
_WIDTH, _RIDGE = 2.0, 0.1  # of the kernel, in the examples' spread
_BOUND = 3  # standard deviations, so that one odd feature cannot drown the rest
_SAME = 1e-5
_FARTHER, _HARMLESS = 1.3, 0.4  # times as far from the examples as at home; and in kernel widths


def _distances(points: Array, examples: Array) -> Array:
    squares = (points**2).sum(axis=1)[:, None] + (examples**2).sum(axis=1) - 2 * points @ examples.T
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


class _Metric:
    """A feature counts for more, the more it differs between the classes and not within them."""

    def __init__(self, examples: Examples) -> None:
        noise, weights = scales(examples.views)
        self.classes, members = np.unique(examples.labels, return_inverse=True)
        self._middle = examples.features.mean(axis=0)
        self._spread = np.hypot(examples.features.std(axis=0), noise)
        scores = (examples.features - self._middle) / self._spread
        means = np.array([scores[examples.labels == a].mean(axis=0) for a in self.classes])
        within = ((scores - means[members]) ** 2).sum(axis=0) / max(len(scores) - len(means), 1)
        weights = weights * (0.5 + means.std(axis=0)) / (0.4 + within)
        spread = np.linalg.norm(weights * np.maximum(scores.std(axis=0), 0.3))
        self._weights = weights / (_WIDTH * spread)

    def __call__(self, features: Array, bound: float = _BOUND) -> Array:
        scores = (features - self._middle) / self._spread
        return np.asarray(scores.clip(-bound, bound) * self._weights)


def _distance(features: Features, examples: Examples) -> float:
    """That within which two thirds of the other objects have an example."""
    seen = np.flatnonzero(features.is_seen)
    if not len(seen) or not len(examples.labels):
        return 0.0
    some, metric = features.of(seen[:: -(-len(seen) // _JUDGED)]), _Metric(examples)
    apart = _distances(metric(some, np.inf), metric(examples.features, np.inf))
    others = apart.min(axis=1)[apart.min(axis=1) > _SAME]
    return round(float(np.quantile(others, 2 / 3)), 3) if len(others) else 0.0


def _opened(features: Features, learned: Learned) -> Examples:
    examples = examples_in(learned)
    if examples.views != features.views:
        raise ValueError(
            f"The classes were learned with {examples.views} further views, but {features.views} "
            "were given. Give the same kinds of view in the same order, or mark the objects again."
        )
    require_two(examples.labels)
    return examples


def examples(features: Features, marks: Array) -> Learned:
    """Of one image, from each object's class or 0. They may be of one class, to be `joined`."""
    marked = np.flatnonzero(marks * features.is_seen)
    marked = marked[thinned(marks[marked])]
    found = Examples(marks[marked], features.of(marked), features.views, 0.0)
    return found._replace(distance=_distance(features, found)).plain()


def learn(features: Features, marks: Array, earlier: Learned | None = None) -> Learned:
    return joined([*([] if earlier is None else [earlier]), examples(features, marks)])


def predict(features: Features, learned: Learned) -> Array:
    """Each object's class, or 0 if it has no data. An object that is an example keeps its mark."""
    known = _opened(features, learned)
    metric = _Metric(known)
    points = metric(known.features)
    likeness = np.exp(-_distances(points, points)) + 1 + _RIDGE * np.eye(len(points))
    members = known.labels[:, None] == metric.classes
    weights = np.linalg.solve(likeness, members.astype(float))
    classes, seen = np.zeros(len(features), int), np.flatnonzero(features.is_seen)
    for start in range(0, len(seen), _BATCH):
        rows = seen[start : start + _BATCH]
        apart = _distances(metric(features.of(rows)), points)
        best = metric.classes[((np.exp(-apart) + 1) @ weights).argmax(axis=1)]
        is_example = apart.min(axis=1) < _SAME
        classes[rows] = np.where(is_example, known.labels[apart.argmin(axis=1)], best)
    return classes


def misfit(features: Features, learned: Learned) -> str | None:
    known = _opened(features, learned)
    if _distance(features, known) <= max(_FARTHER * known.distance, _HARMLESS):
        return None
    return (
        "Many objects look unlike any that the classes were learned from, so their classes are "
        "uncertain. Check the magnification and the stain, and mark a few of each class here."
    )
