"""What a step may refer to: the input, the results of the steps before it, files and partners."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import Aligned, AlignedList, brief, nearest
from napari_colorspaces.core.declaration.products import Product
from napari_colorspaces.core.engine.regions import Computed, Region, as_dask
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.recipe.steps import (
    INPUT,
    STEM,
    File,
    Link,
    Pointer,
    Pointers,
    Step,
    folded,
    spelled,
    unused,
)

_KINDS = {
    "color": "a color image",
    "view": "a color or gray image",
    "labels": "labels or a mask",
    "table": "a table",
    "statistics": "a table",
}
_GRAY = "a gray image"
_LARGE = 4096


@dataclass(frozen=True)
class Forecast:
    """The kind of a result, and the names of its bands if it has several; None if unknown."""

    kind: str
    bands: tuple[str, ...] | None
    kinds: Mapping[str, str] = field(default_factory=dict)
    """Of each band, if they are named results."""


def forecast(operator: Operator, values: Mapping[str, Plain], complete: bool) -> Forecast:
    """Plans a step for an image with no pixels, and raises if its values do not go together.

    `values` are not `complete` if the step also takes other images, or has gaps. Only what the
    operator declares is known then.
    """
    can_plan = complete and operator.makes.is_image and operator.common
    planned = _planned(operator, values) if can_plan else None
    if "" not in (parts := operator.results(values)):
        kinds = {name: part.kind for name, part in parts.items()}
        return Forecast(operator.makes.kind, tuple(parts), kinds)
    makes = planned or operator.makes
    names = tuple(band.name for band in makes.bands)
    if makes.space:
        return Forecast(makes.kind, (*names, "alpha"))
    if len(names) > 1:
        return Forecast(makes.kind, names)
    return Forecast(makes.kind, () if planned or makes.kind in ("color", "labels") else None)


class _Looked(Exception):
    """An operator has asked for pixels, and may well be content with real ones."""


def _unseen(region: Region) -> NoReturn:
    raise _Looked


def _planned(operator: Operator, values: Mapping[str, Plain]) -> Product | None:
    """Values are wrong only if every usual image gets the same error, whatever its size."""
    channels = (3,) if operator.takes == "color" else ()
    errors = []
    # Colors are in the image's units.
    for dtype, white in ((np.uint8, 255), (np.uint16, 65535), (np.float32, 1), (np.float32, 2**32)):
        try:
            return _plan_for(operator, np.empty((0, 0, *channels), dtype), white, values)
        except _Looked:
            return None
        except ValueError as error:
            errors.append(error)
    large = Computed((_LARGE, _LARGE, *channels), np.dtype(np.uint8), _unseen)
    sized = Geometry(scale=(1, 1), units=("micrometer", "micrometer"))
    picture = Picture(as_dask(large, -1), kind="color" if channels else "scalar", geometry=sized)
    try:
        return _plan_for(operator, picture, 255, values)
    except _Looked:
        return None
    except ValueError as error:
        if str(error) != str(errors[0]):
            return None
    raise errors[0]


def _plan_for(
    operator: Operator, image: object, white: int, values: Mapping[str, Plain]
) -> Product:
    call = Call(operator, image, {"white_level": white, **values})
    try:
        makes: Product = call.plan(call.levels[0]).makes
    except ValueError:
        if call.findings.gathered:
            raise _Looked from None
        raise
    return makes


class EarlierSteps:
    """The steps so far, and what each will make."""

    def __init__(self, folder: Path) -> None:
        self.steps: list[Step] = []
        self.names: dict[str, int | None] = {INPUT: None}
        self._forecasts: list[Forecast] = []
        self._folder = folder

    def add(self, step: Step, made: Forecast) -> None:
        if step.name:
            self.names[step.name] = len(self.steps)
        self.steps.append(step)
        self._forecasts.append(made)

    def images(self, name: str, kind: Aligned, value: object) -> Pointers | None:
        """What a parameter's value refers to, or None if it is a plain value."""
        if not isinstance(kind, AlignedList):
            return self._pointer(name, kind, value)
        if isinstance(value, Mapping) and not _is_pointer(value):
            return {str(key): self.one(name, kind.content, one) for key, one in value.items()}
        listed = value if isinstance(value, list | tuple) else [] if value is None else [value]
        pointers = [self.one(name, kind.content, one) for one in listed]
        if kind.content == "view":
            return pointers
        # Their names may become those of columns, which must be the same for every input.
        named: dict[str, Pointer] = {}
        for one, pointer in zip(listed, pointers, strict=True):
            word = (
                Path(str(next(iter(one.values())))).stem.replace("*", "")
                if isinstance(one, Mapping)
                else str(one)
            )
            named[unused(word.replace(STEM, "").strip("_- ") or name, named)] = pointer
        return named

    def one(self, name: str, content: str, value: object) -> Pointer:
        """The image or the table that a value must refer to."""
        fields = _keyed(value) if isinstance(value, Mapping) else {}
        if isinstance(value, str | Link) or type(value) is int:
            link = value if isinstance(value, Link) else self._link(name, str(value))
            return self._fitting(name, link, content)
        if content != "table" and list(fields) == ["file"]:
            return self._file(name, fields["file"])
        if content != "table" and fields.keys() - {"of"} == {"partner"}:
            return Partner(str(fields["partner"]), str(fields.get("of", "*")))
        others = ', {file: PATH} or {partner: "*_xpl", of: "*_ppl"}' * (content != "table")
        raise ValueError(
            f"{name} must be {_KINDS.get(content, _GRAY)}, not {brief(value)}. "
            f"Give an earlier step's name{others}."
        )

    def _pointer(self, name: str, kind: Aligned, value: object) -> Pointer | None:
        if kind.otherwise and isinstance(value, str):
            if not spelled(value.partition(".")[0], self.names):
                with suppress(TypeError, ValueError):
                    kind.check(name, value)
                    return None  # a word of its own, such as the name of built-in phases
                self._link(name, value, f" It may also be {kind.otherwise.describe()}.")
        elif kind.otherwise and not kind.is_image(value) and not _is_pointer(value):
            return None
        return self.one(name, kind.content, value)

    def _file(self, name: str, path: object) -> File:
        if not isinstance(path, str | Path) or not str(path).strip():
            raise ValueError(f"{name}'s file must be a path, not {brief(path)}.")
        # Backslashes, so that a recipe written on Windows runs elsewhere.
        portable = str(path).replace("\\", "/")
        path = Path.home() / portable[2:] if portable.startswith("~/") else self._folder / portable
        return File(os.path.normpath(path))

    def _link(self, name: str, word: str, other: str = "") -> Link:
        base, _, band = word.partition(".")
        if not (found := spelled(base, self.names)):
            raise ValueError(
                f"{name} is {brief(word)}, but no step before this has that name."
                f"{nearest(base, self.names)} For a file, write {{file: PATH}}.{other}"
            )
        return Link(self.names[found], band.strip() or None)

    def _fitting(self, name: str, link: Link, content: str) -> Link:
        """The link, if what it points to is one result of the right kind."""
        table = content == "table"
        if link.step is None:
            if table:
                raise ValueError(f"{name} must be a table. Put a step that makes one before this.")
            return link
        step, made = self.steps[link.step], self._forecasts[link.step]
        called, band = step.name or step.operator.name, link.band or step.first(table)
        if made.bands is not None and (made.bands or band) and (made.kinds or not table):
            band = band_of(step, made.bands, band)
        kind = made.kinds.get(band or "", made.kind)
        if (kind in ("table", "statistics")) != table:
            what = "a table" if table else "an image"
            raise ValueError(
                f"{name} must be {what}, but {called} makes {_KINDS.get(kind, _GRAY)}."
            )
        is_wrong = (
            kind == "labels" if content == "view" else (kind == "color") != (content == "color")
        )
        if is_wrong and content != "any":
            raise ValueError(
                f"{name} must be {_KINDS.get(content, _GRAY)}, but {called} makes "
                f"{_KINDS.get(kind, _GRAY)}. Name another: '{name}: {INPUT}', or an earlier "
                "step's name."
            )
        return replace(link, band=band)


def _is_pointer(value: object) -> bool:
    return isinstance(value, Mapping) and not {"file", "partner"}.isdisjoint(_keyed(value))


def _keyed(fields: Mapping[object, object]) -> dict[str, object]:
    return {folded(str(key)): value for key, value in fields.items()}


def band_of(step: Step, bands: tuple[str, ...], word: str | None) -> str:
    """The one of a step's bands that a word names."""
    called = step.name or step.operator.name
    if not bands:
        raise ValueError(f"{called} makes only one image, so leave out '.{word}'.")
    if word and (band := spelled(word, bands)):
        return band
    choices = ", ".join(f"{step.name or 'NAME'}.{band}" for band in bands)
    if word:
        raise ValueError(f"{called} has no {word!r}.{nearest(word, bands)} It makes {choices}.")
    naming = "" if step.name else "give it a name, and "
    raise ValueError(f"{called} makes several images, so {naming}choose one of {choices}.")
