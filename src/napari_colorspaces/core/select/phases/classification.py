"""The operators that learn phases from dabs, and give them to every pixel."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import VIEWS, Aligned, Flag, Options
from napari_colorspaces.core.declaration.products import (
    MAP,
    PHASES,
    STATISTICS,
    Band,
    Results,
    several,
)
from napari_colorspaces.core.engine.blocks import Job, showing
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.select.phases.colors import color_classifier, confusion
from napari_colorspaces.core.select.phases.learning import Section, TooFewPhases
from napari_colorspaces.core.select.phases.lessons import Learned, Lesson, Phases, lesson_in
from napari_colorspaces.core.select.phases.texture import TEXTURE_REACH, TextureClassifier
from napari_colorspaces.core.select.phases.voting import by_grain
from napari_colorspaces.core.select.samples import sampled_colors
from napari_colorspaces.core.views.reading import each_view

__all__ = ["Classified", "TooFewPhases", "classify", "learn_phases"]

_PICKED = 2**24  # pixels, up to which a texture's coarse levels are picked from the full size


class Classified(NamedTuple):
    """Labels, and from 0 to 1 how clearly each pixel is of its phase and not of the next best."""

    phases: Array
    confidence: Array


@dataclass(frozen=True)
class _Samples(Aligned):
    def is_image(self, value: object) -> bool:
        return not isinstance(value, Mapping | str)


@dataclass(frozen=True)
class Learning(Options):
    views: Annotated[Sequence[Raster], VIEWS] = ()
    texture: Annotated[
        bool, Flag("Go by the surroundings too: twinning, dust, fineness of grain.")
    ] = False
    adapt: Annotated[
        bool, Flag("Fit phases that were learned elsewhere to this image's lamp and dye.")
    ] = False
    earlier: Annotated[
        Learned | str | None, Phases("Phases that the dabs are added to.", rare=True)
    ] = None

    def section(self, image: Source) -> Section:
        return Section(image, self.views, self.texture, self.adapt)


def confused_shares(image: Source, samples: Raster, phases: Learned) -> dict[int, float]:
    return confusion(sampled_colors(image, samples), lesson_in(phases).points)


def _by_color(lesson: Lesson, views: Sequence[Raster], dtype: DTypeLike) -> tuple[Job, Job]:
    decide = color_classifier(lesson.points)
    return (
        Job(lambda block: decide(each_view(block, views), False).astype(dtype)),
        Job(lambda block: decide(each_view(block, views), True)),
    )


def _by_texture(
    image: Source,
    lesson: Lesson,
    gains: Array,
    views: Sequence[Raster],
    dtype: DTypeLike,
    both: bool,
) -> tuple[Job, Job]:
    # Texture is not seen on a coarse level. Where the full size is too costly, colors stand in.
    is_full = image.shape == image.full_shape
    is_picked = not is_full and math.prod(image.full_shape) <= _PICKED
    classifier = TextureClassifier(lesson.points, gains, wide=is_full or is_picked)
    views = [view.full for view in views] if is_picked else views

    def job(confidence: bool, kind: DTypeLike) -> Job:
        work = Job(lambda b: classifier.decide(b, views, confidence).astype(kind), TEXTURE_REACH)
        if not is_picked or (confidence and not both):
            return work
        return showing(image.full.stage(work, kind).resized(image.shape[-2], image.shape[-1]))

    return job(False, dtype), job(True, np.float32)


@operator(
    several(
        Classified,
        on_request="confidence",
        phases=PHASES,
        confidence=replace(MAP, bands=(Band(limits=(0, 1), hidden=True),)),
    ),
    "Select",
)
def classify(
    image: Source,
    samples: Annotated[
        Raster | Learned | str,
        _Samples("Dabs of a label on each phase, and 0 elsewhere.", "labels", otherwise=Phases("")),
    ],
    *,
    learning: Learning,
    grains: Annotated[
        Raster | None,
        Aligned("Numbered grains, each to get the phase that most of it has.", "labels", rare=True),
    ] = None,
    confidence: Annotated[
        bool, Flag("Also give how sure each pixel's phase is, from 0 to 1.", rare=True)
    ] = False,
) -> Results:
    """Give every pixel the label of the sampled phase that it is most like.

    A phase may hold several colors. `"blue-epoxy"` needs no dabs: it gives 1 to dyed pores and 2
    to the rest. Pixels that are NaN or fully transparent in every view get 0.

    Examples
    --------
    >>> image = np.uint8([[40, 90, 200], [50, 99, 190], [240, 230, 200], [200, 190, 170]])
    >>> cs.classify(image, [1, 0, 2, 0]).tolist()
    [1, 1, 2, 2]
    >>> cs.classify(image, "blue-epoxy").tolist()
    [1, 1, 2, 2]
    """

    def prepare() -> tuple[Lesson, Array | None]:
        section, earlier = learning.section(image), learning.earlier
        if not isinstance(samples, Raster) and earlier is not None:
            raise ValueError("earlier is what dabs are added to, so samples must be dabs.")
        learned = section.learn(samples, earlier) if isinstance(samples, Raster) else samples
        image.learned(samples=learned, earlier=None)
        return section.apply(learned, is_own=isinstance(samples, Raster) and earlier is None)

    lesson, gains = image.remember(prepare)
    dtype = np.min_scalar_type(max(lesson.points))
    if gains is None:
        jobs = _by_color(lesson, learning.views, dtype)
    else:
        jobs = _by_texture(image, lesson, gains, learning.views, dtype, confidence)
    phases, sureness = jobs if grains is None else by_grain(image, grains, *jobs)
    return {"phases": replace(phases, makes=replace(PHASES, dtype=dtype)), "confidence": sureness}


@operator(STATISTICS, None)
def learn_phases(
    image: Source,
    samples: Annotated[Raster, Aligned("Dabs of a label on each phase.", "labels")],
    *,
    learning: Learning,
) -> Learned | str:
    """What `classify` learns from samples, as plain data to give it in their place.

    With `earlier`, the dabs are added to phases that were learned before, and one is enough.

    Examples
    --------
    >>> phases = cs.learn_phases(np.uint8([[30, 90, 190], [240, 240, 240]]), [1, 2])
    >>> cs.classify(np.uint8([[250, 240, 230], [40, 60, 200]]), phases).tolist()
    [2, 1]
    """
    return learning.section(image).learn(samples, learning.earlier)
