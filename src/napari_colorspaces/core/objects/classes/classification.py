"""The operators that learn classes from marked objects, and give one to every object."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import VIEWS, Aligned
from napari_colorspaces.core.declaration.products import PHASES, STATISTICS
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.objects.classes.classifier import learn, misfit, predict
from napari_colorspaces.core.objects.classes.features import Features
from napari_colorspaces.core.objects.classes.learned import Classes, TooFewClasses
from napari_colorspaces.core.phases.lessons import DabsOrLearned, Learned
from napari_colorspaces.core.phases.voting import elected, tallied, votes
from napari_colorspaces.core.regions.objects import Objects
from napari_colorspaces.core.select.pixels import require_labels
from napari_colorspaces.core.select.samples import labels_in

__all__ = ["TooFewClasses", "classify_objects", "features_of", "learn_classes"]

_OBJECTS = Aligned("Cells or grains: numbered, or as a mask.", "labels")
_MARKS = "A mark of its class's label on a few objects of each class, and 0 elsewhere."
_EARLIER = Classes("Classes that the marks are added to.", rare=True)


class _Described:
    """An image's objects at full size, whichever level is being planned."""

    def __init__(self, image: Source, objects: Raster, views: Sequence[Raster]) -> None:
        require_labels("objects", objects)
        self._image = image.full
        found = Objects(self._image, objects.full)
        if doubt := found.doubt("objects"):
            image.notice(doubt)
        self.ranks = found.numbers()
        self.features = Features(self._image, found, [view.full for view in views])

    def marks(self, samples: Raster) -> Array:
        """For each object, the label that most of its marked pixels have."""
        require_labels("samples", samples)
        samples, ranks = samples.full, self.ranks

        def count(blocks: Iterable[Block]) -> Array:
            marked = ((block, labels_in(block, samples)) for block in blocks)
            return tallied(votes(b.of(ranks).stored[..., 0], a) for b, a in marked if a.any())

        owners, labels, _ = elected(self._image.gather(count, lambda a, b: tallied([a, b])))
        marks = np.zeros(len(self.features) + 1, int)
        marks[owners] = labels
        return np.asarray(marks[self.features.ranks])


@operator(
    PHASES,
    "Cells",
    full_size=True,
    method="Objects were classified by their color, shape, texture and neighbors, from marked ones",
)
def classify_objects(
    image: Source,
    objects: Annotated[Raster, _OBJECTS],
    samples: Annotated[Raster | Learned, DabsOrLearned(_MARKS, "labels", otherwise=Classes(""))],
    *,
    views: Annotated[Sequence[Raster], VIEWS] = (),
    earlier: Annotated[Learned | None, _EARLIER] = None,
) -> Job:
    """Give each object the class of the marked ones that it is most like.

    It goes by color, shape and texture, and by those of the neighbors. One pixel marks an object,
    which keeps that class; about ten of each class are enough. A recipe records what was learned,
    and you are warned of an image whose objects look unlike it.

    Examples
    --------
    >>> image = np.full((1, 7, 3), 240, np.uint8)
    >>> image[0, ::2] = (80, 70, 150), (130, 80, 40), (85, 75, 150), (125, 80, 45)
    >>> cs.classify_objects(image, [[1, 0, 2, 0, 3, 0, 4]], [[1, 0, 2, 0, 0, 0, 0]]).tolist()
    [[1, 0, 2, 0, 1, 0, 2]]
    """
    if earlier is not None and not isinstance(samples, Raster):
        raise ValueError("earlier is what marks are added to, so samples must be marks.")

    def decide() -> tuple[Raster, Array]:
        described = _Described(image, objects, views)
        features, marks = described.features, np.zeros(len(described.features), int)
        if isinstance(samples, Raster):
            learned = learn(features, marks := described.marks(samples), earlier)
        else:
            learned = samples
        image.learned(samples=learned, earlier=None)
        if doubt := misfit(features, learned):
            image.notice(doubt)
        classes = np.where(marks, marks, predict(features, learned))
        by_rank = np.zeros(len(classes) + 1, np.min_scalar_type(max(map(int, learned["classes"]))))
        by_rank[features.ranks] = classes
        return described.ranks, by_rank

    ranks, by_rank = image.remember(decide)
    ranks = ranks.resized(image.shape[-2], image.shape[-1])

    def compute(block: Block) -> Array:
        classes: Array = by_rank[block.of(ranks).stored[..., 0]]
        return classes * block.counted() if classes.any() and not block.is_complete else classes

    return Job(compute, makes=replace(PHASES, dtype=by_rank.dtype), scratch=STREAMING)


@operator(STATISTICS, None)
def learn_classes(
    image: Source,
    objects: Annotated[Raster, _OBJECTS],
    samples: Annotated[Raster, Aligned(_MARKS, "labels")],
    *,
    views: Annotated[Sequence[Raster], VIEWS] = (),
    earlier: Annotated[Learned | None, _EARLIER] = None,
) -> Learned:
    """What `classify_objects` learns from marks, as plain data to give it in their place.

    With `earlier`, the marks are added to classes that were learned on other images.

    Examples
    --------
    >>> image = np.uint8([[(80, 70, 150), (240, 240, 240), (130, 80, 40)]])
    >>> classes = cs.learn_classes(image, [[1, 0, 2]], [[1, 0, 2]])
    >>> cs.classify_objects(image[:, ::-1], [[1, 0, 2]], classes).tolist()
    [[2, 0, 1]]
    """
    described = _Described(image, objects, views)
    return learn(described.features, described.marks(samples), earlier)


def features_of(
    image: object, objects: object, views: Sequence[object] = (), white_level: float | None = None
) -> Features:
    """The slow part of `classify_objects`, for a panel to keep while the user marks objects."""
    given = {"objects": objects, "samples": objects, "views": views, "white_level": white_level}
    call = Call(learn_classes, image, given)
    values = call.arguments(call.levels[0])
    return _Described(call.source(call.levels[0]), values["objects"], values["views"]).features
