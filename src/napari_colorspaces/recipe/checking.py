"""From what was written to checked steps, with every mistake found before an image is read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import REQUIRED, Declared, Operator
from napari_colorspaces.core.declaration.parameters import Aligned, brief, nearest
from napari_colorspaces.recipe.references import EarlierSteps, forecast
from napari_colorspaces.recipe.regions import has_outlines
from napari_colorspaces.recipe.steps import (
    GEOJSON,
    IMAGE,
    RENAMED,
    VERSION,
    Pointers,
    Step,
    defaults_of,
    folded,
    preceding,
    spelled,
    unused,
)
from napari_colorspaces.recipe.text import Mistake, check_count

_NAME = re.compile(r'[^./\\:*?"<>|\x00-\x1f\x7f-\x9f]+')  # it becomes a part of file names
_LONGEST_NAME = 80  # bytes
_EXAMPLE = "{operator: top_hat, footprint: 7}"

Given = dict[str, tuple[object, int | None]]
"""Values by name, each with its line."""


def checked_steps(document: object, folder: Path, source: str | None = None) -> list[Step]:
    """The steps of a recipe. Paths start from `folder`, and messages name the `source`."""
    if not isinstance(document, Mapping):
        raise Mistake(f"A recipe is 'version: {VERSION}', then 'steps:' and a list of steps.", 1)
    given = _given(document)
    version, line = given.get(spelled("version", given) or "", (VERSION, None))
    if version not in (VERSION, str(VERSION)) or version is True:
        raise Mistake(
            f"The version is {brief(version)}, but this napari-colorspaces reads version "
            f"{VERSION}. Update it if the recipe is newer.",
            line,
        )
    sections = _known(given, ("version", "steps", "defaults"), "A recipe has no section")
    listed, line = sections.get("steps", (None, 1 if source else None))
    if not isinstance(listed, list | tuple) or not listed:
        raise Mistake(f"steps must be a list of one or more steps, like '- {_EXAMPLE}'.", line)
    check_count(len(listed), line)
    checker = _Checker(folder, _defaults(*sections.get("defaults", (None, None))))
    for at, entry in enumerate(listed):
        line = listed.lines[at] if hasattr(listed, "lines") else None
        place = f"{source}, line {line}" if line else f"Step {at + 1}"
        try:
            checker.add(entry, line, place)
        except Mistake as mistake:
            raise Mistake(f"{'' if line else f'{place}: '}{mistake}", mistake.line) from None
    *steps, last = checker.scope.steps
    result = last.name or unused(last.operator.name, (step.name for step in steps))
    return [*steps, replace(last, result=result)]


@contextmanager
def _on(line: int | None) -> Iterator[None]:
    try:
        yield
    except Mistake:
        raise
    except (TypeError, ValueError) as error:
        raise Mistake(str(error), line) from None


def _given(fields: Mapping[object, object]) -> Given:
    lines = getattr(fields, "lines", {})
    return {str(key): (value, lines.get(key)) for key, value in fields.items()}


def _take(given: Given, names: Iterable[str]) -> Given:
    """Remove the entries that have these names, however they are spelled."""
    names = list(names)
    taken: Given = {}
    for key in list(given):
        if (name := spelled(key, names)) in taken:
            raise Mistake(f"{name} is given twice.", given[key][1])
        if name:
            taken[name] = given.pop(key)
    return taken


def _known(given: Given, names: Iterable[str], lacks: str) -> Given:
    names = list(names)
    taken = _take(given, names)
    for key, (_, line) in given.items():
        if key.isdecimal():
            hint = " Write decimals with a point, and several numbers in [brackets]."
        elif ":" in key or "=" in key:
            hint = " Put a colon and a space between a name and its value."
        else:
            hint = nearest(key, names) or f" It takes {', '.join(names)}."
        raise Mistake(f"{lacks} {brief(key)}.{hint}", line)
    return taken


def _operator(word: object, line: int | None) -> Operator:
    if name := spelled(word.name if isinstance(word, Operator) else word, operators()):
        return operators()[name]
    hint = nearest(word, operators()) or f" The operators are {', '.join(sorted(operators()))}."
    raise Mistake(f"There is no operator {brief(word)}.{hint}", line)


def _defaults(section: object, line: int | None) -> dict[str, Given]:
    if section is None:
        return {}
    shape = "defaults must give values by operator, like 'top_hat: {step: 0}'."
    if not isinstance(section, Mapping):
        raise Mistake(shape, line)
    found = {}
    for word, (values, at) in _given(section).items():
        if not isinstance(values, Mapping):
            raise Mistake(shape, line)
        operator = _operator(word, at)
        names = _declared(operator)
        found[operator.name] = _known(_given(values), names, f"{operator.name} has no parameter")
    return found


def _declared(operator: Operator) -> dict[str, Declared]:
    """Pictures have their channels last, so of the common parameters only the white level."""
    return operator.parameters | {n: d for n, d in operator.common.items() if n == "white_level"}


def _gaps(listed: object, line: int | None) -> tuple[str, ...]:
    if not isinstance(listed, list | tuple) or not all(isinstance(gap, str) for gap in listed):
        raise Mistake(f"unrecorded must be a list of names, not {brief(listed)}.", line)
    return tuple(listed)


class _Checker:
    """Checks each step against those before it."""

    def __init__(self, folder: Path, defaults: dict[str, Given]) -> None:
        self.scope = EarlierSteps(folder)
        self._defaults = defaults

    def add(self, entry: object, line: int | None, place: str) -> None:
        if isinstance(entry, str | Operator):
            entry = {"operator": entry}
        if not isinstance(entry, Mapping):
            raise Mistake(f"A step is like {_EXAMPLE}, not {brief(entry)}.", line)
        given = {key: (value, at or line) for key, (value, at) in _given(entry).items()}
        own = _take(given, ("operator", "name", "write", "unrecorded"))
        if "operator" not in own:
            raise Mistake(f"A step must name its operator, like {_EXAMPLE}.", line)
        operator = _operator(*own["operator"])
        name = self._name(*own.get("name", (None, line)))
        write, at = own.get("write", (True, line))
        outlines = isinstance(write, str) and folded(write) == GEOJSON
        if not outlines and not isinstance(write, bool):
            raise Mistake(f"write must be true or false, or {GEOJSON}, not {brief(write)}.", at)
        if outlines and not (name and has_outlines(operator)):
            raise Mistake(
                f"'write: {GEOJSON}' is for a step that has a name, and that makes labels or "
                "measures them.",
                at,
            )
        result = name if write else None
        gaps = _gaps(*own.get("unrecorded", ((), line)))
        values, images = self._parameters(operator, given, gaps, line)
        with _on(line):
            made = forecast(operator, values, len(images) == 1 and not gaps)
        self.scope.add(Step(operator, values, images, gaps, name, result, place, outlines), made)

    def _name(self, word: object, line: int | None) -> str | None:
        if word is None:
            return None
        name = str(word).strip()
        is_text = type(word) in (str, int) and _NAME.fullmatch(name)
        if not is_text or len(name.encode()) > _LONGEST_NAME:
            raise Mistake(
                f'A name is a short text with none of . / \\ : * ? " < > |, not {brief(word)}.',
                line,
            )
        if folded(name) in map(folded, self.scope.names):
            raise Mistake(f"The name {name!r} is taken. Choose another.", line)
        return name

    def _parameters(
        self, operator: Operator, given: Given, gaps: tuple[str, ...], line: int | None
    ) -> tuple[dict[str, Plain], dict[str, Pointers]]:
        declared = _declared(operator)
        meant = {
            IMAGE: IMAGE,
            **{RENAMED.get(n, n): n for n in declared},
            operator.image_name: IMAGE,
        }
        taken = {meant[name]: value for name, value in _take(given, meant).items()}
        first, at = taken.pop(IMAGE, (preceding(self.scope.steps, operator), line))
        values: dict[str, Plain] = {}
        images: dict[str, Pointers] = {}

        def read(entries: Given) -> None:
            for name, (value, its_line) in entries.items():
                kind, default = declared[name].kind, declared[name].default
                if value is None and (default is None or default is REQUIRED):
                    continue
                with _on(its_line):
                    found = (
                        self.scope.images(name, kind, value) if isinstance(kind, Aligned) else None
                    )
                    if found is None:
                        values[name] = kind.plain(kind.check(name, value))
                    elif found:
                        images[name] = found

        read(self._defaults.get(operator.name, {}) | taken)
        content = "table" if operator.takes == "table" else operator.content(images)
        with _on(at):
            image = self.scope.one(IMAGE, content, first)
        # Some values bring further parameters, as a space brings its components.
        with suppress(TypeError):
            declared |= operator.declared(values | images)
        names = [*(meant | declared), "name", "write"]
        read(_known(given, names, f"{operator.name} has no parameter"))
        for name, entry in declared.items():
            if entry.default is REQUIRED and name not in (*values, *images, *gaps):
                raise Mistake(f"{operator.name} needs {name}: {entry.kind.describe()}.", line)
        values = defaults_of(operator) | values
        return (
            {n: values[n] for n in declared if values.get(n) is not None and n not in images},
            {IMAGE: image} | {name: images[name] for name in declared if name in images},
        )
