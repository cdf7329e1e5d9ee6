"""Adding dabs to colors that were learned before.

A center claims all colors up to halfway to the next phase, so one more, from a dab on a pale pore,
would take half the quartz with it. A dab that the model gets wrong becomes an *exception* instead:
a small ball around its color.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.phases.centers import Cloud, distances, shades_of
from napari_colorspaces.core.phases.colors import colors_at, densities, given_to
from napari_colorspaces.core.phases.lessons import Override, PhaseModel, Points

_REACH = 0.5  # of the way to the center that had claimed the color, at most
_SLIGHT = 0.015  # of the image, that a ball may take beyond what the dab itself spans
_TAKEN = 0.15  # this near to another phase, for its distance from its own, a dab must have slipped
_LEAST_SHARE, _LEAST_PIXELS = 0.25, 30  # of a phase's dabs; what is less than both is their rim


def _to_sides(points: Array, label: int, colors: Points) -> tuple[Array, Array]:
    """Each point's distance to the phase's nearest center, and to that of any other."""
    label = label if label in colors else 0
    others = np.vstack([rows for other, rows in colors.items() if other != label])
    own, rival = (distances(points, densities(c)).min(axis=1) for c in (colors[label], others))
    return own, rival


def stands_apart(label: int, sampled: Mapping[int, Cloud], colors: Points) -> bool:
    """Whether color alone clearly tells a phase from each of the sampled ones."""
    for phase, (rows, counts) in sampled.items():
        own, rival = _to_sides(densities(rows), label, colors)
        lead = rival - own if phase == label else own - rival
        if np.average(lead > 0.3, weights=counts) < 0.9:  # 0.3 is a fifth more or less light
            return False
    return True


def unclearness(sampled: Mapping[int, Cloud], colors: Points) -> float:
    """0 if the samples lie on their phases' centers, and 1 if on those of others."""
    ratios = []
    for label, (rows, counts) in sampled.items():
        own, rival = _to_sides(densities(rows), label, colors)
        ratios.append(np.average(own / np.maximum(own + rival, 1e-6), weights=counts))
    return float(np.mean(ratios))


def confusion(model: PhaseModel, sampled: Mapping[int, Cloud]) -> dict[int, float]:
    """For each phase, the share of its samples that their color gives to another."""
    wanted = {label: label * (label in model.by_color) for label in sampled}
    return {
        label: float(np.average(given_to(model, rows) != wanted[label], weights=counts))
        for label, (rows, counts) in sampled.items()
    }


def _exception(
    label: int, center: Array, wrong: Cloud, colors: Points, seen: Array
) -> Override | None:
    """The ball for some wrongly classified samples, given the colors `seen` in the image."""
    own, rival = (float(side[0]) for side in _to_sides(center, label, colors))
    if not _TAKEN * own < rival <= own:
        return None
    apart = distances(wrong[0], center)[:, 0]
    spread = np.sqrt(np.average(apart**2, weights=wrong[1]))
    slight = np.quantile(distances(seen, center), _SLIGHT, method="inverted_cdf")
    radius = min(_REACH * rival, max(1.8 * spread, slight, 0.02))
    return Override(label, colors_at(center)[0], round(float(radius), 6))


def corrected(model: PhaseModel, sampled: Mapping[int, Cloud], image_colors: Array) -> PhaseModel:
    """With exceptions for the samples that it gets wrong."""
    colors = model.by_color
    for label, (rows, counts) in sampled.items():
        wanted, least = label * (label in colors), min(_LEAST_SHARE * counts.sum(), _LEAST_PIXELS)
        points, seen = densities(rows), densities(image_colors if len(image_colors) else rows)
        for shade in sorted(shades_of((points, counts)), key=lambda shade: -shade[1].sum()):
            center = np.average(shade[0], 0, shade[1])[None]
            reach = _REACH * max(_to_sides(center, label, colors)[1][0], 0.1)
            near = (distances(points, center)[:, 0] <= reach) & (given_to(model, rows) != wanted)
            if counts[near].sum() < least or given_to(model, colors_at(center))[0] == wanted:
                continue
            kept = [  # the later dab is the user's last word
                old
                for old in model.exceptions
                if old.phase == label or distances(densities(old.color[None]), center) > old.radius
            ]
            new = _exception(label, center, (points[near], counts[near]), colors, seen)
            model = replace(model, exceptions=(*kept, new) if new else tuple(kept))
    return model


def recolored(model: PhaseModel, by_color: Points) -> PhaseModel:
    """With fitted colors in place of `by_color`. An exception moves with the center nearest it."""
    colors = model.colors | {label: rows for label, rows in by_color.items() if label}
    if 0 in by_color:
        rest = sorted(model.by_texture)
        cuts = np.cumsum([len(model.colors[label]) for label in rest[:-1]])
        colors.update(zip(rest, np.split(by_color[0], cuts), strict=True))
    old, new = (densities(np.vstack([c[a] for a in colors])) for c in (model.colors, colors))
    exceptions = []
    for each in model.exceptions:
        place = densities(each.color[None])
        moved = place + (new - old)[distances(old, place).argmin()]
        exceptions.append(each._replace(color=colors_at(moved)[0]))
    return replace(model, colors=colors, exceptions=tuple(exceptions))
