"""Further views of an input, found by its name: 2a_xpl.jpg for 2a_ppl.jpg."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import can_read, stem_of

# Plane and crossed polars are words even where nothing sets them off.
_WORDS = re.compile(r"[px]pl|(?:(?![px]pl)[^\W\d_])+|\d+|.", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Partner:
    """The image named like `pattern`, of an input named like `of`. Each * stands for any text."""

    pattern: str
    of: str = "*"

    def __post_init__(self) -> None:
        if not all(isinstance(text, str) and "*" in text for text in (self.pattern, self.of)):
            raise ValueError(
                'A partner is two names with a *, in quotes: {partner: "*_xpl", of: "*_ppl"}.'
            )
        if self.pattern.count("*") != self.of.count("*") or self.of.count("*") > 3:
            raise ValueError(
                f"{self.pattern!r} and {self.of!r} need the same number of *, up to 3."
            )
        if self.pattern.casefold() == self.of.casefold():
            raise ValueError(f"With {self.of!r} as both names, an input would be its own partner.")

    @classmethod
    def between(cls, name: str, other: str) -> Partner | None:
        """The rule that leads from one name to the other, if they have anything in common."""
        own, its = _WORDS.findall(name), _WORDS.findall(other)
        start = _shared(own, its)
        end = _shared(own[start:][::-1], its[start:][::-1])
        if (
            name.casefold() == other.casefold()
            or not (start or end)
            or {"*", "/"} & {*name, *other}
        ):
            return None

        def pattern(words: list[str]) -> str:
            return "*" * bool(start) + "".join(words[start : len(words) - end]) + "*" * bool(end)

        return cls(pattern(its), pattern(own))

    def name_for(self, name: str) -> str | None:
        """The partner's name, or None if this is no input's."""
        return _renamed(name, self.of, self.pattern)

    def among(self, pictures: Iterable[Picture]) -> tuple[Picture, Picture] | None:
        """The first input that has its partner among the pictures, and that partner."""
        by_name: dict[str, Picture] = {}
        for picture in pictures:
            by_name.setdefault(picture.name.casefold(), picture)
        for picture in by_name.values():
            if (name := self.name_for(picture.name)) and name.casefold() in by_name:
                return picture, by_name[name.casefold()]
        return None

    def file_of(self, path: Path) -> Path:
        """The partner beside a file, with the same ending if there is one, and in any case."""
        stem = stem_of(path)
        name = self.name_for(stem)
        found = _named(path, Path(os.path.normpath(path.parent / name))) if name else []
        if len(found) == 1:
            return found[0]
        if found:
            listed = " and ".join(sorted(one.name for one in found))
            raise ValueError(f"Both {listed} could be its partner. Move one of them away.")
        main = None if "/" in self.pattern else _renamed(stem, self.pattern, self.of)
        if main and (name is None or len(main) < len(stem)):
            raise FileNotFoundError(f"It is a further view of {main}, which is not an input.")
        if name is None:
            raise ValueError(
                f"Its name is not like {self.of}, so its partner {self.pattern} cannot be found."
            )
        raise FileNotFoundError(f"Its partner {name} is missing from {path.absolute().parent}.")


def _shared(own: list[str], its: list[str]) -> int:
    """How many words both start with, without the marks that end them."""
    words = [a for a, _ in takewhile(lambda two: two[0] == two[1], zip(own, its, strict=False))]
    while words and not words[-1].isalnum():
        words.pop()
    return len(words)


def _renamed(name: str, old: str, new: str) -> str | None:
    match = re.fullmatch("(.+)".join(map(re.escape, old.split("*"))), name, re.I | re.S)
    if match is None:
        return None
    return "".join(a + b for a, b in zip(new.split("*"), (*match.groups(), ""), strict=True))


@lru_cache(maxsize=8)
def _listing(folder: Path, modified: int) -> dict[str, list[str]]:
    """File names by their stems. Listing a folder for each of its files would take their square."""
    names: dict[str, list[str]] = {}
    for path in folder.glob("*"):
        names.setdefault(stem_of(path).casefold(), []).append(path.name)
    return names


def _of_stem(folder: Path, stem: str) -> list[Path]:
    if not folder.is_dir():
        return []
    key = folder.absolute(), folder.stat().st_mtime_ns
    # Not every file system tells when a folder has changed, so what seems wrong is looked at again.
    names = _listing(*key).get(stem, [])
    if len(names) != 1 or not (folder / names[0]).exists():
        with os.scandir(folder) as entries:
            near = [entry.name for entry in entries if entry.name.casefold().startswith(stem)]
        names = [name for name in near if stem_of(Path(name)).casefold() == stem]
    return [folder / name for name in names]


def _named(beside: Path, wanted: Path) -> list[Path]:
    ending = beside.name[len(stem_of(beside)) :].casefold()
    found = [wanted.with_name(wanted.name + beside.name[len(stem_of(beside)) :])]
    if not found[0].exists():
        name = wanted.name.casefold()
        found = [one for one in _of_stem(wanted.parent, name) if can_read(one)]
        found = [one for one in found if one.name.casefold() == name + ending] or found
    return [one for one in found if one.resolve() != beside.resolve()]
