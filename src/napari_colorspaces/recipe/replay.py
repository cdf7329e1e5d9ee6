"""Running checked steps on one input."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from napari_colorspaces.core.declaration.derive import Outcome, derive
from napari_colorspaces.core.declaration.parameters import Aligned, nearest
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import read
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.recipe.references import band_of
from napari_colorspaces.recipe.steps import (
    IMAGE,
    STEM,
    File,
    Link,
    Pointer,
    Step,
    mapped,
    partners_of,
    pointers_of,
    spelled,
)
from napari_colorspaces.recipe.tables import Several

Icc = Literal["keep", "srgb"]
Result: TypeAlias = Any
"""A `Picture`, a table, statistics, or a dictionary of those. Only the operator says which, and a
union would make every caller test for all of them."""


class Done(NamedTuple):
    """A step that was run, and the first labels that it was given, if it made no image."""

    step: Step
    result: Result
    notices: tuple[str, ...]
    labels: Picture | None = None


@dataclass(frozen=True)
class Opening:
    """How files are read. `pixel_size`, in micrometers, is for those that have none."""

    icc: Icc = "keep"
    pixel_size: float | None = None
    all_scenes: bool = False

    def read(self, path: Path) -> list[Picture]:
        return [self._sized(picture) for picture in read(path, icc=self.icc)]

    def _sized(self, picture: Picture) -> Picture:
        old, axes = picture.geometry, len(picture.shape) - (picture.kind == "color")
        scale, units = old.scale or (1,) * axes, old.units or ("pixel",) * axes
        if self.pixel_size is None or (*scale[-2:], *units[-2:]) != (1, 1, "pixel", "pixel"):
            return picture
        scale, units = (*scale[:-2], *[self.pixel_size] * 2), (*units[:-2], *["micrometer"] * 2)
        record = picture.record | {"pixel_size_from": "the batch's setting"}
        return replace(picture, geometry=replace(old, scale=scale, units=units), record=record)


@dataclass(frozen=True)
class Subject:
    """What the steps are run on: the pictures of one input, and its file if it has one."""

    pictures: list[Picture]
    name: str
    path: Path | None = None
    opening: Opening = Opening()

    def main(self, partners: Sequence[Partner]) -> Picture:
        """The first picture, or the one whose partner is another of them, as channels are."""
        pair = partners[0].among(self.pictures) if partners else None
        return pair[0] if pair else self.pictures[0]

    def partner(self, partner: Partner, main: Picture) -> Picture:
        if (pair := partner.among([main, *self.pictures])) and pair[0] is main:
            return pair[1]
        if self.path is None:
            name = partner.name_for(main.name)
            lack = f"{name!r} is missing" if name else f"{main.name!r} is not like {partner.of}"
            raise ValueError(
                f"It needs the further view {partner.pattern}, but {lack}. Run it on a file, or on "
                "pictures that are named like that."
            )
        file, scene = partner.file_of(self.path), main.record.get("scene")
        for picture in self.opening.read(file):
            if not scene or picture.record.get("scene", scene) == scene:
                return _anew(picture, picture.name)
        raise ValueError(f"Its partner {file.name} has no scene {scene!r}.")

    def chosen(self, word: str) -> Picture:
        by_word = {str(number): picture for number, picture in enumerate(self.pictures, 1)}
        by_word |= {picture.record.get("band", picture.name): picture for picture in self.pictures}
        by_word |= {p.record["channel"]: p for p in self.pictures if "channel" in p.record}
        if found := spelled(word, by_word):
            return by_word[found]
        raise ValueError(
            f"The input has no image {word!r}.{nearest(word, by_word)} "
            f"It has {', '.join(f'input.{known}' for known in by_word)}."
        )


def _anew(picture: Picture, origin: str) -> Picture:
    """Without the steps that once made it, which are not this recipe's."""
    kept = {key: value for key, value in picture.record.items() if key == "period"}
    return replace(picture, record=kept | {"origin": origin})


def result_of(outcome: Outcome) -> Result:
    if len(outcome.pictures) + len(outcome.tables) > 1:
        return Several({made.record["band"]: made for made in outcome.pictures}, **outcome.tables)
    return outcome.pictures[0] if outcome.pictures else outcome.value


def pictures_in(result: Result) -> list[Picture]:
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
    files = (file for file in pointers_of(steps) if isinstance(file, File))
    return {file: Path(file.path.replace(STEM, name)) for file in files}


def replay(steps: Sequence[Step], subject: Subject) -> Iterator[Done]:
    """Run the steps one by one."""
    refuse_gaps(steps)
    files, main = files_of(steps, subject.name), subject.main(partners_of(steps))
    # Before any work is done, since a missing partner is the likeliest error.
    partners = {partner: subject.partner(partner, main) for partner in partners_of(steps)}
    last_use = {
        link.step: at
        for at, step in enumerate(steps)
        for link in pointers_of([step])
        if isinstance(link, Link)
    }
    made: dict[int, Result] = {}

    def fetch(pointer: Pointer) -> Result:
        if isinstance(pointer, Partner):
            return partners[pointer]
        if isinstance(pointer, File):
            # The slash keeps a mask that is named like the input from passing for it.
            return _anew(subject.opening.read(files[pointer])[0], f"/{files[pointer].name}")
        if pointer.step is None:
            return subject.chosen(pointer.band) if pointer.band else main
        result = made[pointer.step]
        bands = tuple(result) if isinstance(result, Several) else ()
        if bands or pointer.band:
            return result[band_of(steps[pointer.step], bands, pointer.band)]
        return result

    for at, step in enumerate(steps):
        try:
            images: dict[str, Result] = {n: mapped(fetch, to) for n, to in step.images.items()}
            outcome = derive(step.operator, images.pop(IMAGE), step.values | images)
        except (OSError, TypeError, ValueError) as error:
            kind = next(k for k in (OSError, TypeError, ValueError) if isinstance(error, k))
            raise kind(f"{step.place} ({step.operator.name}): {error}") from error
        made[at] = result_of(outcome)
        labels = None if outcome.pictures else _labels_in(step, images)
        yield Done(step, made[at], outcome.notices, labels)
        # A long recipe holds only the images that it still needs.
        made = {earlier: kept for earlier, kept in made.items() if last_use.get(earlier, 0) > at}


def _labels_in(step: Step, images: dict[str, Result]) -> Picture | None:
    for name, entry in step.operator.parameters.items():
        if isinstance(entry.kind, Aligned) and entry.kind.content == "labels":
            labels = images.get(name)
            return labels if isinstance(labels, Picture) else None
    return None
