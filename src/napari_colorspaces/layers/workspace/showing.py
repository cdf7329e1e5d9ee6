"""What a study has of an image, read for showing it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.provenance import EDITED, marked
from napari_colorspaces.recipe.replay import pictures_in
from napari_colorspaces.study import StudyImage


@dataclass(frozen=True)
class Contents:
    """An image's pictures, which any thread may read."""

    image: StudyImage
    picture: Picture
    views: list[Picture]
    results: dict[str, Picture]
    dabs: dict[str, Picture]


def contents_of(image: StudyImage) -> Contents:
    try:
        views = image.views()
    except (ValueError, OSError):  # the image's error says so, and it can still be looked at
        views = []
    results = {step: made for step in image.results if (made := result_of(image, step))}
    dabs = {name: _own(picture) for name, picture in image.dabs.items()}
    return Contents(image, replace(image.picture(), name=image.name), views, results, dabs)


def result_of(image: StudyImage, step: str) -> Picture | None:
    """A step's main picture, if it has one."""
    is_table = step in image.study.steps and not image.study.step(step).operator.makes.is_image
    if is_table or step not in image.results or not (made := pictures_in(image.result(step))):
        return None
    is_corrected = any(correction.step == step for correction in image.corrections)
    record = marked(made[0].record, *[EDITED] * is_corrected)
    return replace(_own(made[0]), name=f"{image.name} {step}", record=record)


def _own(picture: Picture) -> Picture:
    """With labels that may be painted on. napari would hold a mask as bytes all the same."""
    if picture.kind != "labels" or not isinstance(data := picture.data, np.ndarray):
        return picture
    return replace(picture, data=data.astype(np.uint8 if data.dtype == bool else data.dtype))
