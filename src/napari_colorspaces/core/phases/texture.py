"""Phases by their surroundings: kernel ridge regression on examples from the dabs.

A model is just its examples, so that it is plain data and more can be added to it. A few dabs are
few examples, however many pixels they cover, and a smooth kernel makes more of them than a forest.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.arithmetic import clip, exp2, larger, smaller
from napari_colorspaces.core.kernels.compiler import kernel
from napari_colorspaces.core.kernels.intrinsics import RUN, buffer, fma, onward, row, vectorize
from napari_colorspaces.core.phases.centers import distances
from napari_colorspaces.core.phases.lessons import Points
from napari_colorspaces.core.phases.surroundings import (
    CELL,
    FEATURES,
    GROUP,
    NOISE,
    REACH,
    UNLIKE,
    Surroundings,
    known_or_zero,
    pooled,
    surroundings,
)
from napari_colorspaces.core.select.pixels import require_labels
from napari_colorspaces.core.select.samples import labels_in
from napari_colorspaces.core.views.reading import each_view

_KEPT = 4096  # cells of a phase that are held while the dabs are read
_EXAMPLES = 48  # of a phase from one image; a model keeps twice as many from earlier ones
_GUESSES = 40
_FURTHER = 0.75  # the weight of further views: between crossed polars, like grains look unlike
_RIDGE = 0.1
_BASE = 10  # added to the kernel, so that what is unlike any dab goes to the most varied phase
_SMOOTHING = (4, 2, 1)
_SMOOTHED = sum(_SMOOTHING) + 1  # cells around a pixel whose scores bear on it
TEXTURE_REACH = REACH + CELL * (_SMOOTHED + 2)


def _on_cells(block: Block) -> tuple[slice, slice]:
    """The part of a block that starts on the corner of one of the image's cells."""
    rows, columns = (slice(-span.start % CELL, None) for span in block.region[-2:])
    return rows, columns


def _look(block: Block, views: Sequence[Raster], wide: bool = True) -> Surroundings:
    cut = _on_cells(block)
    return surroundings([p[:, *cut].copy() for p in each_view(block, views)], wide)


def _core(block: Block) -> Array:
    """The starts and the stops of the block's core, in pixels from its first whole cell."""
    spans = zip(block.core, _on_cells(block), strict=True)
    return np.array([(core.start - cut.start, core.stop - cut.start) for core, cut in spans]).T


def _thinned(rows: Array) -> Array:
    """Rows of (label, lot, features): those of each label with the lowest lots, in order."""
    rows = np.unique(rows, axis=0)
    return np.asarray(rows[np.arange(len(rows)) - rows[:, 0].searchsorted(rows[:, 0]) < _KEPT])


def sampled_textures(image: Source, samples: Raster, views: Sequence[Raster]) -> Points:
    """For each label, the features of the cells that it touches."""
    require_labels("samples", samples)
    nothing = np.zeros((0, 2 + FEATURES * (len(views) + 1)))

    def of_blocks(blocks: Iterable[Block]) -> Array:
        found = [nothing]
        for block in blocks:
            labels = labels_in(block, samples)[block.core]
            if not len((marked := np.nonzero(labels))[0]):
                continue
            features = _look(block, views).features
            y, x = (marked + _core(block)[0][:, None]) // CELL
            shape = (2**16, *features.shape[1:])
            keys = np.unique(np.ravel_multi_index((labels[marked].astype(int), y, x), shape))
            label, y, x = np.unravel_index(keys, shape)
            top, left = (-(-span.start // CELL) for span in block.region[-2:])
            lots = ((y + top) * 2654435761 + (x + left) * 2246822519) % 1000003  # by place alone
            values = features[:, y, x].T
            # Infinity for NaN, which would not equal its copy from a cell that two blocks share.
            rows = np.column_stack([label, lots, np.nan_to_num(values, nan=np.inf)])
            found = [_thinned(np.vstack([*found, rows[np.isfinite(values).any(axis=1)]]))]
        return found[0]

    rows = image.gather(of_blocks, lambda a, b: _thinned(np.vstack([a, b])), reach=REACH + CELL)
    rows[np.isinf(rows)] = np.nan
    return {int(label): rows[rows[:, 0] == label, 2:] for label in np.unique(rows[:, 0])}


def cells_in(windows: Iterable[list[Array]]) -> Array:
    """The features of the cells that have data, a column for each."""
    found = [surroundings(views).features[:, ::2, ::2] for views in windows]
    cells = np.hstack([features.reshape(len(features), -1) for features in found])
    return np.asarray(cells[:, ~np.isnan(cells).all(axis=0)])


def _condensed(rows: Array, count: int) -> Array:
    """Means of groups that cover all the rows, so that a small dab counts beside a large one."""
    if len(rows) <= count:
        return rows
    scaled = rows / np.resize(NOISE, rows.shape[1])
    nearest, groups = distances(scaled, scaled.mean(axis=0)[None])[:, 0], np.zeros(len(rows), int)
    for group in range(1, count):
        apart = distances(scaled, scaled[nearest.argmax()][None])[:, 0]
        groups[apart < nearest] = group
        nearest = np.minimum(nearest, apart)
    return np.array([rows[groups == group].mean(axis=0) for group in np.unique(groups)])


def learn_textures(sampled: Points, earlier: Points) -> Points:
    """The examples that stand for the samples, added to earlier ones."""
    learned = {label: _condensed(rows, 2 * _EXAMPLES) for label, rows in earlier.items()}
    for label, rows in sampled.items():
        learned[label] = np.vstack([learned.get(label, rows[:0]), _condensed(rows, _EXAMPLES)])
    return {label: rows.round(3) + 0.0 for label, rows in learned.items()}


@kernel
def _regress(features: Array, terms: Array, weights: Array, out: Array) -> None:
    """Adds to a row of `out` for each phase, and lowers its last to the least distance.

    A squared distance is |x|² + |e|² − 2 e·x; a row of `terms` has −2 e and |e|². Two examples
    at a time share what is loaded of x.
    """
    vectorize()
    own, one, two = buffer(np.float32), buffer(np.float32), buffer(np.float32)
    for start in range(0, features.shape[1], RUN):
        count = smaller(RUN, features.shape[1] - start)
        least = onward(row(out, len(out) - 1), start)
        for i in range(count):
            own[i] = 0.0
        for k in range(len(features)):
            values = onward(row(features, k), start)
            for i in range(count):
                own[i] = fma(values[i], values[i], own[i])
        for e in range(0, len(terms), 2):
            for i in range(count):
                one[i], two[i] = own[i] + terms[e, -1], own[i] + terms[e + 1, -1]
            for first in range(0, len(features), 6):
                ones, twos = onward(row(terms, e), first), onward(row(terms, e + 1), first)
                for i in range(count):
                    a, b = one[i], two[i]
                    for k in range(6):
                        x = onward(row(features, first + k), start)[i]
                        a, b = fma(x, ones[k], a), fma(x, twos[k], b)
                    one[i], two[i] = a, b
            for i in range(count):
                a, b = np.sqrt(clip(one[i], 0.0, 900.0)), np.sqrt(clip(two[i], 0.0, 900.0))
                least[i] = smaller(least[i], smaller(a, b))
                one[i], two[i] = exp2(-1.442695 * a), exp2(-1.442695 * b)
            for phase in range(weights.shape[1]):
                scores = onward(row(out, phase), start)
                a, b = weights[e, phase], weights[e + 1, phase]
                for i in range(count):
                    scores[i] = fma(a, one[i], fma(b, two[i], scores[i]))


@kernel
def _to_pixels(
    scores: Array, winners: Array, colors: Array, pixels: Array, core: Array, out: Array
) -> None:
    """Where the four cells around a pixel disagree, those that are near and like it count most.

    `out` gets the index of the phase.
    """
    weights = buffer(np.float32)
    for y in range(core[0, 0], core[1, 0]):
        above = (y - CELL // 2) // CELL
        down = np.float32(y - CELL // 2 - above * CELL + 0.5) * 0.25
        rows = clip(above, 0, len(winners) - 1), smaller(above + 1, len(winners) - 1)
        for x in range(core[0, 1], core[1, 1]):
            left = (x - CELL // 2) // CELL
            columns = larger(left, 0), smaller(left + 1, winners.shape[1] - 1)
            winner = int(winners[rows[0], columns[0]])
            if not (
                winner == winners[rows[0], columns[1]]
                and winner == winners[rows[1], columns[0]]
                and winner == winners[rows[1], columns[1]]
            ):
                across = np.float32(x - CELL // 2 - left * CELL + 0.5) * 0.25
                for n in range(4):
                    unlike = 0.0
                    for k in range(len(colors)):
                        apart = pixels[k, y, x] - colors[k, rows[n // 2], columns[n % 2]]
                        unlike += known_or_zero(apart * UNLIKE[k % 3]) ** 2
                    near = (down if n // 2 else 1.0 - down) * (across if n % 2 else 1.0 - across)
                    weights[n] = near / (0.1 + unlike) ** 2
                best = -np.inf
                for phase in range(len(scores)):
                    score = 0.0
                    for n in range(4):
                        score += weights[n] * scores[phase, rows[n // 2], columns[n % 2]]
                    if score > best:
                        best, winner = score, phase
            out[y, x] = winner


class _Fit(NamedTuple):
    middle: Array
    scale: Array
    terms: Array
    weights: Array
    base: Array


class TextureClassifier:
    """Unless `wide`, it goes by the colors of the examples alone, which hold at any scale."""

    def __init__(self, examples: Points, wide: bool = True) -> None:
        # In an order that the phases' numbers have no part in.
        order = sorted(examples, key=lambda label: examples[label].tolist())
        self._labels = np.array(order, np.float32)
        self._examples = np.vstack([examples[label] for label in order])
        self._phases = np.repeat(np.arange(len(order)), [len(examples[a]) for a in order])
        self._wide = wide
        self._fits: dict[bytes, _Fit] = {}

    def _fit(self, has_data: Array) -> _Fit:
        """For the cells at which just these views have data."""
        if (key := has_data.tobytes()) in self._fits:
            return self._fits[key]
        used = has_data.repeat(FEATURES)
        used &= self._wide | (np.arange(len(used)) % GROUP < 3)
        members = self._phases[:, None] == np.arange(len(self._labels))
        spread = self._examples.std(axis=0)
        scale = used / np.maximum(spread, np.resize(NOISE, len(used)))
        # A feature counts for more, the more it differs between the phases.
        scale *= 0.2 + scale * np.std([self._examples[m].mean(axis=0) for m in members.T], axis=0)
        scale[FEATURES:] *= _FURTHER
        scale /= max(0.2, float(np.linalg.norm(scale * spread)))
        examples = (self._examples - (middle := self._examples.mean(axis=0))) * scale
        likeness = np.exp(-distances(examples, examples)) + _BASE
        weights = np.linalg.solve(likeness + _RIDGE * np.eye(len(examples)), members)
        # Six dabs on one grain say less for a phase than six on different ones.
        weights *= [(0.2 + np.linalg.norm(examples[m].std(axis=0))) ** 0.7 for m in members.T]
        terms = np.column_stack([-2 * examples, np.sum(examples**2, axis=1)])
        odd = ((0, len(terms) % 2), (0, 0))
        base = _BASE * weights.sum(axis=0)
        parts = middle, scale, np.pad(terms, odd, "edge"), np.pad(weights, odd), base
        return self._fits.setdefault(
            key, _Fit(*(np.array(p, np.float32, order="C") for p in parts))
        )

    def _bounded(self, features: Array) -> Array:
        """Held to the examples' range, or a feature that no dab varies in would drown the rest."""
        low, high = (f(self._examples, axis=0).astype(np.float32) for f in (np.min, np.max))
        return np.clip(features.T, low, high).T

    def scores(self, features: Array) -> Array:
        """A plane for each phase, 0 without data; and last, the distance to the nearest example."""
        cells = features.reshape(len(features), -1)
        has_data = ~np.isnan(cells[::FEATURES])
        result = np.zeros((len(self._labels) + 1, cells.shape[1]), np.float32)
        result[-1] = np.nan
        waiting = has_data.any(axis=0)
        while waiting.any():
            pattern = has_data[:, waiting.argmax()]
            alike = (has_data == pattern[:, None]).all(axis=0)
            fit, count = self._fit(pattern), int(alike.sum())
            # Rows an odd number of cache lines long do not compete for the same few lines.
            scaled = np.zeros((len(cells), (count // 16 + 1 | 1) * 16), np.float32)
            np.subtract(cells.compress(alike, axis=1), fit.middle[:, None], out=scaled[:, :count])
            scaled *= fit.scale[:, None]
            scaled[fit.scale == 0] = 0
            out = np.array([*fit.base, np.inf], np.float32)[:, None].repeat(scaled.shape[1], 1)
            _regress(scaled, fit.terms, fit.weights, out)
            result[:, np.flatnonzero(alike)] = out[:, :count]
            waiting &= ~alike
        return result.reshape(-1, *features.shape[1:])

    def labels(self, cells: Array) -> Array:
        return np.asarray(self._labels[self.scores(self._bounded(cells))[:-1].argmax(axis=0)])

    def distance(self, cells: Array) -> float:
        """The median distance from a cell to the nearest example, in the examples' own spread."""
        apart = self.scores(cells)[-1]
        return round(float(np.median(apart)), 3) if apart.size else 0.0

    def guesses(self, cells: Array, sampled: Points) -> Points:
        """Some cells by the phases that they get, but none that is like a dab of another phase."""
        cells = cells[:, ~np.isnan(cells).any(axis=0)]
        if not cells.size:
            return {}
        cells = cells[:, np.unique(np.linspace(0, cells.shape[1] - 1, _GUESSES).astype(int))]
        labels = self.labels(cells)
        scale = self._fit(np.ones(len(cells) // FEATURES, bool)).scale
        for label, rows in sampled.items():
            is_like = distances(rows * scale, cells.T * scale).min(axis=0) < 0.5
            labels[is_like & (labels != label)] = 0
        return {int(a): cells.T[labels == a].astype(float).round(3) for a in np.unique(labels) if a}

    def decide(self, block: Block, views: Sequence[Raster], confidence: bool) -> Array:
        """The labels of a block's core, or the confidence in them."""
        seen = _look(block, views, self._wide)
        core, shape = _core(block), seen.guide.shape[1:]
        first, stop = np.maximum(core[0] // CELL - _SMOOTHED, 0), core[1] // CELL + _SMOOTHED + 1
        near = (slice(None), *map(slice, first, stop))
        scores = np.zeros((len(self._labels), *shape), np.float32)
        scores[near] = self.scores(self._bounded(seen.features[near]))[:-1]
        scores = pooled(scores, seen.guide, _SMOOTHING if self._wide else ())
        result = np.zeros(block.shape, np.float32)
        part = result[_on_cells(block)]
        missing = np.logical_and.reduce([np.isnan(planes[0]) for planes in seen.pixels])
        if confidence:
            second, best = np.sort(np.maximum(scores, 0), axis=0)[-2:]
            margin = (best - second) / np.maximum(best + second, 1e-6)
            part[...] = margin.repeat(CELL, 0).repeat(CELL, 1)[: len(part), : part.shape[1]]
        else:
            found = np.zeros(part.shape, np.uint16)
            colors, pixels = seen.colors.reshape(-1, *shape), np.concatenate(seen.pixels)
            _to_pixels(
                scores, scores.argmax(axis=0), colors, pixels, np.ascontiguousarray(core), found
            )
            part[...] = self._labels[found]
        np.copyto(part, np.nan if confidence else 0, where=missing)
        return result
