"""Adding dabs to colors that were learned before.

A center claims all colors up to halfway to the next phase, so one more, from a dab on a pale pore,
would take half the quartz with it. A dab that the lesson gets wrong becomes an *exception* instead:
a ball around its color, which reaches half as far as the center that had claimed it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.select.phases.centers import Cloud, distances, shades_of
from napari_colorspaces.core.select.phases.colors import colors_at, densities, given_to
from napari_colorspaces.core.select.phases.lessons import Exempt, Lesson, Points

_REACH = 0.5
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


def corrected(lesson: Lesson, sampled: Mapping[int, Cloud]) -> Lesson:
    """With exceptions for the samples that its colors get wrong."""
    colors = lesson.by_color
    for label, (rows, counts) in sampled.items():
        points, least = densities(rows), min(_LEAST_SHARE * counts.sum(), _LEAST_PIXELS)
        for shade, pixels in sorted(shades_of((points, counts)), key=lambda s: -s[1].sum()):
            center = np.average(shade, 0, pixels)[None]
            if given_to(lesson, colors_at(center))[0] == (label if label in colors else 0):
                continue
            kept = tuple(  # the later dab is the user's last word
                old
                for old in lesson.exceptions
                if old.phase == label or distances(densities(old.color[None]), center) > old.radius
            )
            own, rival = (float(side[0]) for side in _to_sides(center, label, colors))
            if counts[distances(points, center)[:, 0] <= _REACH * max(rival, 0.1)].sum() < least:
                continue
            if _TAKEN * own < rival <= own:
                kept += (Exempt(label, colors_at(center)[0], round(_REACH * rival, 6)),)
            lesson = replace(lesson, exceptions=kept)
    return lesson


def recolored(lesson: Lesson, by_color: Points) -> Lesson:
    """With fitted colors in place of `by_color`. An exception moves with the center nearest it."""
    colors = lesson.colors | {label: rows for label, rows in by_color.items() if label}
    if 0 in by_color:
        rest = sorted(lesson.by_texture)
        cuts = np.cumsum([len(lesson.colors[label]) for label in rest[:-1]])
        colors.update(zip(rest, np.split(by_color[0], cuts), strict=True))
    old, new = (densities(np.vstack([c[a] for a in colors])) for c in (lesson.colors, colors))
    exceptions = []
    for each in lesson.exceptions:
        place = densities(each.color[None])
        moved = place + (new - old)[distances(old, place).argmin()]
        exceptions.append(each._replace(color=colors_at(moved)[0]))
    return replace(lesson, colors=colors, exceptions=tuple(exceptions))
