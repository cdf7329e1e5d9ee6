"""Running checked steps on one input."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.derive import Outcome, derive
from napari_colorspaces.core.declaration.parameters import nearest
from napari_colorspaces.core.picture import Picture, Record
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.regions.leaving import left_out
from napari_colorspaces.io import read
from napari_colorspaces.io.outlines import SUFFIXES, read_regions
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.recipe.references import band_of
from napari_colorspaces.recipe.regions import in_regions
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
from napari_colorspaces.recipe.tables import NamedResults

Icc = Literal["keep", "srgb"]
Result: TypeAlias = Any
"""A `Picture`, a table, statistics, or a dictionary of those. Only the operator says which, and a
union would make every caller test for all of them."""


class Done(NamedTuple):
    """A step that was run."""

    step: Step
    result: Result
    notices: tuple[str, ...]
    record: Record


class Calibration(NamedTuple):
    """A pixel's size, and where that is from: "the file", or "a scale bar of 500 µm"."""

    micrometers: float
    source: str


@dataclass(frozen=True)
class Opening:
    """How files are read. The `fallback` is for those that state no pixel size."""

    icc: Icc = "keep"
    calibration: Calibration | None = None
    fallback: Calibration | None = None

    def read(self, path: Path) -> list[Picture]:
        return [self.sized(picture) for picture in read(path, icc=self.icc)]

    def sized(self, picture: Picture) -> Picture:
        old, axes = picture.geometry, len(picture.shape) - (picture.kind == "color")
        scale, units = old.scale or (1,) * axes, old.units or ("pixel",) * axes
        has_none = (*scale[-2:], *units[-2:]) == (1, 1, "pixel", "pixel")
        if (size := self.calibration or (self.fallback if has_none else None)) is None:
            return picture
        scale, units = (*scale[:-2], *[size.micrometers] * 2), (*units[:-2], *["micrometer"] * 2)
        record = picture.record | {"pixel_size_from": size.source}
        return replace(picture, geometry=replace(old, scale=scale, units=units), record=record)


@dataclass(frozen=True)
class Subject:
    """What the steps are run on: the pictures of one input, and its file if it has one."""

    pictures: list[Picture]
    name: str
    path: Path | None = None
    opening: Opening = Opening()
    regions: Regions | None = None

    def masked(self, picture: Picture) -> Picture:
        """With what is left out transparent."""
        return left_out(picture, self.regions) if self.regions else picture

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
        return NamedResults(
            {made.record["band"]: made for made in outcome.pictures}, **outcome.tables
        )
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


class Replay:
    """The steps on one input, to be run in any order. The caller keeps their results."""

    def __init__(self, steps: Sequence[Step], subject: Subject) -> None:
        refuse_gaps(steps)
        self._steps, self._subject = steps, subject
        self._files, self._main = files_of(steps, subject.name), subject.main(partners_of(steps))
        self._unread: list[str] = []  # what a step's files of regions hold that is no region
        # Before any work is done, since a missing partner is the likeliest error.
        self._partners = {one: subject.partner(one, self._main) for one in partners_of(steps)}

    def _fetch(self, pointer: Pointer, earlier: Callable[[int], Result]) -> Result:
        subject = self._subject
        if isinstance(pointer, Partner):
            return subject.masked(self._partners[pointer])
        if isinstance(pointer, File):
            if (path := self._files[pointer]).suffix.lower() in SUFFIXES:
                self._unread += (regions := read_regions(path)).notices
                return regions
            # The slash keeps a mask that is named like the input from passing for it.
            return _anew(subject.opening.read(path)[0], f"/{path.name}")
        if pointer.step is None:
            return subject.masked(subject.chosen(pointer.band) if pointer.band else self._main)
        result = earlier(pointer.step)
        bands = tuple(result) if isinstance(result, NamedResults) else ()
        if bands or pointer.band:
            return result[band_of(self._steps[pointer.step], bands, pointer.band)]
        return result

    def arguments(self, at: int, earlier: Callable[[int], Result]) -> dict[str, Result]:
        """All that a step is given. `earlier` gives the result of the step at an index."""
        step, fetch = self._steps[at], partial(self._fetch, earlier=earlier)
        given = step.values | {name: mapped(fetch, to) for name, to in step.images.items()}
        return in_regions(step, given, self._subject.regions)

    def step(
        self, at: int, earlier: Callable[[int], Result], values: Mapping[str, Plain] | None = None
    ) -> Done:
        """Run a step, with `values` in place of its own."""
        step = self._steps[at]
        try:
            given = self.arguments(at, earlier) | dict(values or {})
            unread, self._unread = self._unread, []
            outcome = derive(step.operator, given.pop(IMAGE), given)
        except (OSError, TypeError, ValueError) as error:
            kind = next(k for k in (OSError, TypeError, ValueError) if isinstance(error, k))
            raise kind(f"{step.place} ({step.operator.name}): {error}") from error
        return Done(step, result_of(outcome), (*unread, *outcome.notices), outcome.record)


def replay(steps: Sequence[Step], subject: Subject) -> Iterator[Done]:
    """Run the steps one by one."""
    running, last_use = Replay(steps, subject), last_uses(steps)
    made: dict[int, Result] = {}
    for at in range(len(steps)):
        yield (done := running.step(at, made.__getitem__))
        made[at] = done.result
        # A long recipe holds only the images that it still needs.
        made = {earlier: kept for earlier, kept in made.items() if last_use.get(earlier, 0) > at}


def last_uses(steps: Sequence[Step]) -> dict[int | None, int]:
    """Of each step that others read, the last of those."""
    return {
        link.step: at
        for at, step in enumerate(steps)
        for link in pointers_of([step])
        if isinstance(link, Link)
    }
