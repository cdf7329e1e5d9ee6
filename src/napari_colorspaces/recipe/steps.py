"""A step as data, and the way back to the form that people write."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from napari_colorspaces.core.declaration.operator import REQUIRED, Operator

VERSION = 1
INPUT = "input"
IMAGE = "image"
RENAMED = {"operator": "of"}
"""How a parameter is written if its name is one of a step's own."""
STEM = "{name}"
"""In the path of a file that a step reads, this stands for the input's name."""


@dataclass(frozen=True)
class Link:
    """The result of an earlier step, or the input if `step` is None; or one band of it."""

    step: int | None
    band: str | None = None


@dataclass(frozen=True)
class File:
    """An image in a file, by its absolute path."""

    path: str


@dataclass(frozen=True)
class Step:
    """A checked step.

    Attributes
    ----------
    values
        All parameters that are neither images nor None, as plain data, with the defaults.
    images
        The image that it works on, as `IMAGE`, and those that lie over it.
    unrecorded
        What could not be recorded: parameters, or changes made by hand. It cannot run with any.
    result
        The name under which its result is handed out, or None if it is only passed on.
    place
        Where it stands, for messages.
    """

    operator: Operator
    values: dict[str, Any]
    images: dict[str, Link | File]
    unrecorded: tuple[str, ...]
    name: str | None
    result: str | None
    place: str


def spelled(word: Any, choices: Iterable[str]) -> str | None:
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


def preceding(operators: Sequence[Operator]) -> Link:
    """What a step works on after these, unless it says otherwise: the last image made."""
    made = (at for at in reversed(range(len(operators))) if operators[at].makes.is_image)
    return Link(next(made, None))


def defaults_of(operator: Operator) -> dict[str, Any]:
    """Today's defaults, as plain data."""
    return {
        name: entry.kind.plain(entry.kind.check(name, entry.default))
        for name, entry in operator.parameters.items()
        if entry.default is not None and entry.default is not REQUIRED
    }


def entries(steps: Sequence[Step]) -> list[dict[str, Any]]:
    """The steps as they are written, without what is at its default."""
    operators = [step.operator for step in steps]
    written = []
    for at, step in enumerate(steps):
        entry: dict[str, Any] = {"operator": step.operator.name}
        for name, image in step.images.items():
            if isinstance(image, File):
                entry[name] = {"file": image.path}
            elif name != IMAGE or image != preceding(operators[:at]):
                base = INPUT if image.step is None else steps[image.step].name
                entry[name] = f"{base}.{image.band}" if image.band else base
        usual = defaults_of(step.operator)
        entry |= {RENAMED.get(n, n): v for n, v in step.values.items() if v != usual.get(n)}
        if step.unrecorded:
            entry["unrecorded"] = list(step.unrecorded)
        if step.name:
            entry["name"] = step.name
        if step.name and not step.result:
            entry["write"] = False
        written.append(entry)
    return written
