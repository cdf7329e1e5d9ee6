"""What is known of one image, as the documents in its folder hold it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.notices import Level, Notice, level_of
from napari_colorspaces.core.picture import Record
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.tables import Row
from napari_colorspaces.study.store.files import digest

Said = list[tuple[str, Level]]
"""Notices as plain data."""


def said(notices: list[str] | tuple[str, ...]) -> Said:
    return [(str(one), level_of(one)) for one in dict.fromkeys(notices)]


def heard(notices: Said) -> list[Notice]:
    return [Notice(sentence, level) for sentence, level in notices]


@dataclass
class Details:
    """image.json.

    Attributes
    ----------
    path, absolute, file
        Its file: from the study's folder, in full, and as it was given. All are empty for a
        picture that has no file of its own, and lies in the study.
    size, signature, stamp
        By which the file is found again, and a code of its size and time when those were taken.
    label
        The name that its file goes by: its stem, with more if another file has that too.
    parts
        The other files of its dataset.
    scenes, scenes_for
        All the scenes of its file, and a code of what decided that.
    retired
        Why it is not an image of the study for now. Its work is kept.
    stem, owned
        What its results' names begin with, and all the names that were taken for them.
    approved
        A code of the results that were approved.
    dabs, tables
        The user's own, each with its file.
    """

    name: str = ""
    group: str = ""
    sample: str = ""
    calibration: tuple[float, str] | None = None
    path: str = ""
    absolute: str = ""
    file: str = ""
    scene: str = ""
    size: int = 0
    signature: str = ""
    stamp: str = ""
    label: str = ""
    parts: list[str] = field(default_factory=list)
    scenes: list[str] = field(default_factory=list)
    scenes_for: str = ""
    retired: Literal["", "a view", "a part", "no scene"] = ""
    has_views: bool = False
    stem: str = ""
    owned: list[str] = field(default_factory=list)
    approved: str = ""
    dabs: dict[str, str] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    notes: dict[str, Plain] = field(default_factory=dict)


class Drawn:
    """regions.json, with codes for all of its outlines and for those that are left out."""

    def __init__(self, regions: dict[str, Any] | None = None) -> None:
        self.regions = Regions.from_plain(regions) if regions else Regions()

    @cached_property
    def code(self) -> list[str]:
        return [digest(self.regions.plain())] if self.regions else []

    @cached_property
    def left_out(self) -> list[str]:
        return [digest(self.regions.only().plain())] if self.regions.exclude else []


@dataclass
class Stored:
    """One result.

    Attributes
    ----------
    key
        A code of the step and of all that it read. The result is stale when that is another now.
    pictures, dtypes, is_lazy
        The file that its pictures are read from, if they are kept, and how they were given.
    content
        A code of its labels, if they were in memory.
    tables, rows
        By the name of each table ("" for an only one): its file, and what a row is.
    sizes
        Of the files that it is read from.
    handed_out
        The files that were written for the user, each with the key that it is of, and its size.
    reads
        Of a result that is no step's: the names of those that it was made from.
    earlier
        Of a result of a batch from before studies: that batch's codes for its steps and its files.
    """

    key: str = ""
    revision: int = 1
    record: Record = field(default_factory=dict)
    notices: Said = field(default_factory=list)
    pictures: str = ""
    dtypes: list[str] = field(default_factory=list)
    is_lazy: bool = False
    content: str = ""
    tables: dict[str, str] = field(default_factory=dict)
    rows: dict[str, Row | None] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    handed_out: dict[str, tuple[str, int]] = field(default_factory=dict)
    reads: list[str] | None = None
    earlier: tuple[str, str] | None = None


@dataclass
class StoredResults:
    """results.json.

    Attributes
    ----------
    notices
        What its file said when it was last read.
    error, failed_on
        Why the last run failed, and a code of what it ran on.
    is_lost
        Whether the last run found its file missing.
    contents
        Codes of the files that were read, by codes of their sizes and times.
    """

    results: dict[str, Stored] = field(default_factory=dict)
    notices: Said = field(default_factory=list)
    error: str = ""
    failed_on: str = ""
    is_lost: bool = False
    contents: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.results = {name: _as(Stored, one) for name, one in self.results.items()}


@dataclass
class Correction:
    """One piece of work by hand, which is one step of undo.

    Attributes
    ----------
    kind
        "labels" stand in for the step's result, a "patch" lies over it, and an "override" is the
        call of one object.
    pixels
        How many were changed.
    base, dtype, is_lazy
        The file of the labels that stand in for the result from here on, and how they were given.
    patch, shape, bounds, highest
        The file of the changed pixels, the shape that they lie in, their box and highest label.
    parameter, call
        Of an override: the step's parameter, and the entry that is added to it.
    """

    step: str
    kind: Literal["labels", "patch", "override"]
    note: str = ""
    pixels: int = 0
    id: str = ""
    base: str = ""
    dtype: str = ""
    is_lazy: bool = False
    patch: str = ""
    shape: list[int] = field(default_factory=list)
    bounds: list[tuple[int, int]] | None = None
    highest: int = 0
    parameter: str = ""
    call: list[Plain] = field(default_factory=list)

    @property
    def box(self) -> tuple[slice, ...] | None:
        """Where a patch lies."""
        return None if self.bounds is None else tuple(slice(*ends) for ends in self.bounds)


@dataclass
class Corrections:
    """corrections.json. `under` has each result's key and content when it was corrected."""

    done: list[Correction] = field(default_factory=list)
    undone: list[Correction] = field(default_factory=list)
    under: dict[str, tuple[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.done, self.undone = (
            [_as(Correction, c) for c in of] for of in (self.done, self.undone)
        )

    def of_labels(self, step: str) -> list[Correction]:
        """Those that make up a step's labels: the first has a `base`, if any has."""
        own = [one for one in self.done if one.step == step and one.kind != "override"]
        return own[max((at for at, one in enumerate(own) if one.base), default=0) :]

    def overrides(self, step: str) -> dict[str, list[Plain]]:
        calls: dict[str, list[Plain]] = {}
        for one in self.done:
            if one.step == step and one.kind == "override":
                calls.setdefault(one.parameter, []).append(one.call)
        return calls


def _as(kind: Any, fields: Any) -> Any:
    return kind(**fields)
