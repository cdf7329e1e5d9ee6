"""The operators that learn phases from dabs, and give them to every pixel."""

from __future__ import annotations

import math
from collections.abc import Sequence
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
from napari_colorspaces.core.engine.blocks import Block, Job, showing
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.phases.colors import color_classifier
from napari_colorspaces.core.phases.learning import Learner, TooFewPhases
from napari_colorspaces.core.phases.lessons import DabsOrLearned, Learned, PhaseModel, Phases
from napari_colorspaces.core.phases.texture import TEXTURE_REACH, TextureClassifier
from napari_colorspaces.core.phases.voting import by_grain
from napari_colorspaces.core.views.reading import colors_in, each_view

__all__ = ["Classified", "TooFewPhases", "classify", "learn_phases"]

_PICKED = 2**24  # pixels, up to which a texture's coarse levels are picked from the full size


class Classified(NamedTuple):
    """Labels, and from 0 to 1 how clearly each pixel is of its phase and not of the next best."""

    phases: Array
    confidence: Array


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

    def learner(self, image: Source) -> Learner:
        return Learner(image, self.views, self.texture, self.adapt)


def _job(image: Source, model: PhaseModel, views: Sequence[Raster], dtype: DTypeLike) -> Job:
    """For labels, or with a `dtype` of floats for the confidence in them."""
    confidence = np.dtype(dtype).kind == "f"
    by_color = color_classifier(model) if model.by_color else None
    if by_color and not (model.by_texture or (model.textures and views)):
        return Job(lambda block: by_color(each_view(block, views), confidence).astype(dtype))
    # Texture is not seen on a coarse level. Where the full size is too costly, colors stand in.
    is_full = image.shape == image.full_shape
    is_picked = not is_full and math.prod(image.full_shape) <= _PICKED
    by_texture = TextureClassifier(model.by_texture or model.textures, is_full or is_picked)
    views = [view.full for view in views] if is_picked else views

    def compute(block: Block) -> Array:
        result = by_texture.decide(block, views, confidence)
        if by_color:
            labels = by_color([colors_in(block)], False)
            settled = by_color([colors_in(block)], True) if confidence else labels
            np.copyto(result, settled, where=labels != 0)
        return result.astype(dtype)

    job = Job(compute, TEXTURE_REACH)
    if is_picked:
        return showing(image.full.stage(job, dtype).resized(image.shape[-2], image.shape[-1]))
    return job


@operator(
    several(
        Classified,
        on_request="confidence",
        phases=PHASES,
        confidence=replace(MAP, bands=(Band(limits=(0, 1), hidden=True),)),
    ),
    "Select",
    revision=2,
    method="Each pixel was assigned to the phase whose samples it was most like",
)
def classify(
    image: Source,
    samples: Annotated[
        Raster | Learned | str,
        DabsOrLearned(
            "Dabs of a label on each phase, and 0 elsewhere.", "labels", otherwise=Phases("")
        ),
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

    def prepare() -> PhaseModel:
        learner, earlier = learning.learner(image), learning.earlier
        if not isinstance(samples, Raster) and earlier is not None:
            raise ValueError("earlier is what dabs are added to, so samples must be dabs.")
        learned = learner.learn(samples, earlier) if isinstance(samples, Raster) else samples
        image.learned(samples=learned, earlier=None)
        return learner.apply(learned, is_own=isinstance(samples, Raster) and earlier is None)

    model = image.remember(prepare)
    dtype = np.min_scalar_type(max(model.colors))
    phases = _job(image, model, learning.views, dtype)
    sureness = _job(image, model, learning.views, np.float32) if confidence else phases
    if grains is not None:
        phases, sureness = by_grain(image, grains, phases, sureness)
    return {"phases": replace(phases, makes=replace(PHASES, dtype=dtype)), "confidence": sureness}


@operator(STATISTICS, None, revision=2)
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
    return learning.learner(image).learn(samples, learning.earlier)
