"""What a step may refer to: the input, the results of the steps before it, and files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_colorspaces.core.declaration.parameters import Aligned, brief, nearest
from napari_colorspaces.recipe.probe import Forecast
from napari_colorspaces.recipe.steps import INPUT, File, Link, Step, folded, spelled

_KINDS = {"color": "a color image", "labels": "labels or a mask"}


class Scope:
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

    def image(self, name: str, kind: Aligned, value: Any) -> Link | File | None:
        """The image that a parameter's value refers to, or None if it is a plain value."""
        if isinstance(value, Mapping) and [folded(str(key)) for key in value] == ["file"]:
            return self._file(name, *value.values())
        if isinstance(value, str | Link) or (type(value) is int and not kind.otherwise):
            link = value if isinstance(value, Link) else self._link(name, str(value), kind)
            return self._fitting(name, link, kind.content)
        if kind.is_image(value):
            raise ValueError(
                f"{name} must be {kind.describe()}, not {brief(value)}. For an image, give an "
                "earlier step's name, or {file: PATH}."
            )
        return None

    def _file(self, name: str, path: Any) -> File:
        if not isinstance(path, str | Path) or not str(path).strip():
            raise ValueError(f"{name}'s file must be a path, not {brief(path)}.")
        # Backslashes, so that a recipe written on Windows runs elsewhere.
        portable = str(path).replace("\\", "/")
        path = Path.home() / portable[2:] if portable.startswith("~/") else self._folder / portable
        return File(os.path.normpath(path))

    def _link(self, name: str, word: str, kind: Aligned) -> Link:
        base, _, band = word.partition(".")
        if not (found := spelled(base, self.names)):
            other = f" It may also be {kind.otherwise.describe()}." if kind.otherwise else ""
            raise ValueError(
                f"{name} is {brief(word)}, but no step before this has that name."
                f"{nearest(base, self.names)} For a file, write {{file: PATH}}.{other}"
            )
        return Link(self.names[found], band.strip() or None)

    def _fitting(self, name: str, link: Link, content: str) -> Link:
        """The link, if what it points to is one image of the right kind."""
        if link.step is None:
            return link
        step, made = self.steps[link.step], self._forecasts[link.step]
        called = step.name or step.operator.name
        if not step.operator.makes.is_image:
            raise ValueError(f"{name} must be an image, but {called} makes a table.")
        if (made.kind == "color") != (content == "color"):
            raise ValueError(
                f"{name} must be {_KINDS.get(content, 'a gray image')}, but {called} makes "
                f"{_KINDS.get(made.kind, 'a gray image')}. Name another: '{name}: {INPUT}', or an "
                "earlier step's name."
            )
        if made.bands is not None and (made.bands or link.band):
            return replace(link, band=band_of(step, made.bands, link.band))
        return link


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
