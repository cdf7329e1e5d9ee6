"""Running checked steps on one input."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import nearest
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import read
from napari_colorspaces.recipe.references import band_of
from napari_colorspaces.recipe.steps import IMAGE, STEM, File, Link, Step, spelled

Icc = Literal["keep", "srgb"]


def run_step(operator: Operator, picture: Picture, parameters: Mapping[str, Any]) -> Any:
    """A picture; a dictionary of them by band, if there are several; or a table or statistics."""
    outcome = derive(operator, picture, parameters)
    if len(outcome.pictures) > 1:
        return {made.record["band"]: made for made in outcome.pictures}
    return outcome.pictures[0] if outcome.pictures else outcome.value


def pictures_in(result: Any) -> list[Picture]:
    parts = result.values() if isinstance(result, dict) else [result]
    return [part for part in parts if isinstance(part, Picture)]


def refuse_gaps(steps: Sequence[Step]) -> None:
    for step in steps:
        if step.unrecorded:
            raise ValueError(
                f"{step.place} ({step.operator.name}): its {' and '.join(step.unrecorded)} could "
                "not be recorded. In the saved recipe, give what is missing (an image as "
                "{file: PATH}) or do without it, and delete 'unrecorded'."
            )


def files_of(steps: Sequence[Step], name: str) -> dict[File, Path]:
    """The files that the steps read beside the input of this name."""
    files = (image for step in steps for image in step.images.values() if isinstance(image, File))
    return {file: Path(file.path.replace(STEM, name)) for file in files}


def replay(
    steps: Sequence[Step], pictures: list[Picture], name: str, icc: Icc
) -> Iterator[tuple[str, Any]]:
    """The named and final results, one by one, for the pictures of the input of this name."""
    refuse_gaps(steps)
    files = files_of(steps, name)
    last_use = {
        image.step: at
        for at, step in enumerate(steps)
        for image in step.images.values()
        if isinstance(image, Link)
    }
    made: dict[int, Any] = {}

    def fetch(image: Link | File) -> Picture:
        if isinstance(image, File):
            # An origin of its own, or a mask that is named like the input would pass for it.
            return replace(read(files[image], icc=icc)[0], record={"origin": image.path})
        if image.step is None:
            return _of_input(pictures, image.band)
        result = made[image.step]
        bands = tuple(result) if isinstance(result, dict) else ()
        picture: Picture = (
            result[band_of(steps[image.step], bands, image.band)] if bands or image.band else result
        )
        return picture

    for at, step in enumerate(steps):
        try:
            images = {parameter: fetch(image) for parameter, image in step.images.items()}
            made[at] = run_step(step.operator, images.pop(IMAGE), step.values | images)
        except (OSError, TypeError, ValueError) as error:
            kind = next(k for k in (OSError, TypeError, ValueError) if isinstance(error, k))
            raise kind(f"{step.place} ({step.operator.name}): {error}") from error
        if step.result:
            yield step.result, made[at]
        # A long recipe holds only the images that it still needs.
        made = {earlier: kept for earlier, kept in made.items() if last_use.get(earlier, 0) > at}


def _of_input(pictures: list[Picture], word: str | None) -> Picture:
    if word is None:
        return pictures[0]
    by_word = {str(number): picture for number, picture in enumerate(pictures, 1)}
    by_word |= {picture.record.get("band", picture.name): picture for picture in pictures}
    if found := spelled(word, by_word):
        return by_word[found]
    raise ValueError(
        f"The input has no image {word!r}.{nearest(word, by_word)} "
        f"It has {', '.join(f'input.{known}' for known in by_word)}."
    )
