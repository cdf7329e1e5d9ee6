"""A step as data, and the way back to the form that people write."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.operator import REQUIRED, Operator
from napari_colorspaces.core.declaration.parameters import AlignedList
from napari_colorspaces.recipe.partners import Partner

VERSION = 1
INPUT = "input"
IMAGE = "image"
GEOJSON = "geojson"
RENAMED = {"operator": "of"}
"""How a parameter is written if its name is one of a step's own."""
STEM = "{name}"
"""In the path of a file that a step reads, this stands for the input's name."""

Written = dict[str, Any]
"""A step as people write it, which is yet to be checked."""
T = TypeVar("T")


@dataclass(frozen=True)
class Link:
    """The result of an earlier step, or the input if `step` is None; or one band of it."""

    step: int | None
    band: str | None = None


@dataclass(frozen=True)
class File:
    """An image in a file, by its absolute path."""

    path: str


Pointer = Link | File | Partner
Pointers = Pointer | list[Pointer] | dict[str, Pointer]


@dataclass(frozen=True)
class Step:
    """A checked step.

    Attributes
    ----------
    values
        All parameters that are neither images nor None, as plain data, with the defaults.
    images
        The image or table that it works on, as `IMAGE`, and its further images.
    unrecorded
        What could not be recorded: parameters, or changes made by hand. It cannot run with any.
    result
        The name under which its result is handed out, or None if it is only passed on.
    place
        Where it stands, for messages.
    outlines
        Whether a study or a batch writes GeoJSON of it too.
    """

    operator: Operator
    values: dict[str, Plain]
    images: dict[str, Pointers]
    unrecorded: tuple[str, ...]
    name: str | None
    result: str | None
    place: str
    outlines: bool = False

    def first(self, table: bool) -> str | None:
        """Of several named results, the image or the table that the step's own name stands for."""
        parts = self.operator.results(self.values).items()
        return next((name or None for name, part in parts if part.is_image != table), None)


def mapped(function: Callable[[Pointer], T], given: Pointers) -> T | list[T] | dict[str, T]:
    if isinstance(given, dict):
        return {name: function(pointer) for name, pointer in given.items()}
    return [*map(function, given)] if isinstance(given, list) else function(given)


def pointers_of(steps: Iterable[Step]) -> Iterator[Pointer]:
    for given in (given for step in steps for given in step.images.values()):
        if isinstance(given, dict):
            yield from given.values()
        else:
            yield from given if isinstance(given, list) else [given]


def partners_of(steps: Iterable[Step]) -> list[Partner]:
    return list(dict.fromkeys(one for one in pointers_of(steps) if isinstance(one, Partner)))


def makes(step: Step, *, images: bool) -> bool:
    """Whether there is an image among a step's results; or else, whether there is a table."""
    return any(part.is_image == images for part in step.operator.results(step.values).values())


def relative(path: Path, start: Path) -> str:
    """The way from a folder to a path, with slashes; the whole path if it is on another drive."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return path.as_posix()


def spelled(word: object, choices: Iterable[str]) -> str | None:
    """The choice that a word means: itself, or the only one like it but for case and spaces."""
    choices = list(choices)
    if word in choices:
        return str(word)
    alike = [choice for choice in choices if folded(choice) == folded(str(word))]
    return alike[0] if len(alike) == 1 else None


def folded(word: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", word).strip().casefold())


def unused(name: str, taken: Iterable[str | None]) -> str:
    """The name, with a number if it is taken."""
    known = {folded(other) for other in taken if other}
    numbered = (f"{name}_{number}" if number > 1 else name for number in range(1, len(known) + 2))
    return next(candidate for candidate in numbered if folded(candidate) not in known)


def preceding(steps: Sequence[Step], operator: Operator) -> Link:
    """What an operator works on after these, unless told: the last image or table made."""
    table = operator.takes == "table"
    for at in reversed(range(len(steps))):
        if makes(steps[at], images=not table):
            return Link(at, steps[at].first(table))
    return Link(None)


def defaults_of(operator: Operator) -> dict[str, Plain]:
    """Today's defaults, as plain data."""
    return {
        name: entry.kind.plain(entry.kind.check(name, entry.default))
        for name, entry in operator.parameters.items()
        if entry.default is not None and entry.default is not REQUIRED
        if not isinstance(entry.kind, AlignedList)
    }


def entries(steps: Sequence[Step], folder: Path | None = None) -> list[Written]:
    """The steps as they are written, without what is at its default. Paths start from `folder`."""

    def text(pointer: Pointer) -> Plain:
        if isinstance(pointer, File):
            return {"file": relative(Path(pointer.path), folder) if folder else pointer.path}
        if isinstance(pointer, Partner):
            return {"partner": pointer.pattern, "of": pointer.of}
        base = INPUT if pointer.step is None else steps[pointer.step].name
        return f"{base}.{pointer.band}" if pointer.band else base

    written = []
    for at, step in enumerate(steps):
        entry: Written = {"operator": step.operator.name}
        for name, given in step.images.items():
            if name != IMAGE or given != preceding(steps[:at], step.operator):
                entry[name] = mapped(text, given)
        usual = defaults_of(step.operator)
        entry |= {RENAMED.get(n, n): v for n, v in step.values.items() if v != usual.get(n)}
        if step.unrecorded:
            entry["unrecorded"] = list(step.unrecorded)
        if step.name:
            entry["name"] = step.name
        if step.name and not step.result:
            entry["write"] = False
        if step.outlines:
            entry["write"] = GEOJSON
        written.append(entry)
    return written
