"""How an image stands at one moment: what its steps would read, and which results are stale.

Each result is stored with a key: a code of its step and of all that the step read, back to the
bytes of the files. No pixel is read to find out that a key is another now.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.io import stem_of
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.recipe.replay import files_of
from napari_colorspaces.recipe.steps import File, Pointer, Step, mapped
from napari_colorspaces.study.store.documents import Corrections, Drawn, Stored, heard
from napari_colorspaces.study.store.files import content_of, digest, size_of, stamp_of
from napari_colorspaces.study.store.folder import REGIONS, Damaged
from napari_colorspaces.study.store.images import ImageFolder


class Standing:
    """A run works from one of these alone, so what is changed meanwhile leaves its results stale.

    With `deep`, every file of a Zarr store is looked at.
    """

    def __init__(self, image: ImageFolder, *, deep: bool = False) -> None:
        self.image, self.plan, self._deep = image, image.folder.plan, deep
        self.details = image.details
        self.last = image.results
        self.results = dict(self.last.results)
        self.opening = image.opening(self.details)
        self.path = image.path
        self.contents: dict[str, str] = {}
        self.damage, self.corrections, self._drawn = "", Corrections(), (Drawn(), Drawn())
        try:
            self.corrections = image.corrections
            self._drawn = image.folder.read(REGIONS, Drawn), image.drawn
        except Damaged as error:
            self.damage = str(error)
        if image.folder.accepts_older_methods:
            self.accept_older_methods()

    def sound(self) -> Standing:
        """Itself, unless a document of the user's work cannot be read."""
        if self.damage:
            raise Damaged(self.damage)
        return self

    @property
    def regions(self) -> Regions:
        shared, own = self._drawn
        return shared.regions | own.regions

    @cached_property
    def names(self) -> list[str]:
        """Of its results outside the recipe, and of the steps."""
        others = [
            name
            for name, one in self.results.items()
            if one.reads is not None or (one.earlier and not self.plan.steps)
        ]
        return [name for name in others if name not in self.plan.names] + self.plan.names

    def _content(self, path: Path) -> str:
        """A copy of a file has other times, but is read only once to see that it is the same."""
        try:
            stamp = digest([path.name, stamp_of(path, deep=self._deep)])
            known = self.last.contents.get(stamp)
            self.contents[stamp] = content = known or content_of(path, stamp)
            if self._deep and path.is_dir():
                self.contents[digest([path.name, stamp_of(path, deep=False)])] = content
        except OSError:
            return "missing"
        return content

    @cached_property
    def _files(self) -> dict[File, Path]:
        return files_of(self.plan.steps, stem_of(self.path) if self.path else self.details.name)

    @cached_property
    def _parts(self) -> list[Path]:
        return [self.path.parent / part for part in self.details.parts] if self.path else []

    def _partner(self, partner: Partner) -> Path | None:
        with suppress(OSError, ValueError):  # it may be a channel of the image's own file
            return self.path and partner.file_of(self.path)
        return None

    def files(self) -> list[Path]:
        """All that are read for it."""
        partners = map(self._partner, self.plan.partners)
        return [one for one in (self.path, *self._files.values(), *self._parts, *partners) if one]

    @cached_property
    def _how_read(self) -> list[object]:
        size = self.opening.calibration, self.opening.fallback
        return [self.opening.icc, *(one and one.micrometers for one in size)]

    @cached_property
    def _input(self) -> str:
        contents = [self._content(path) for path in (self.path, *self._parts) if path]
        left_out = [code for drawn in self._drawn for code in drawn.left_out]
        return digest([contents, self.details.scene, self._how_read, left_out])

    @cached_property
    def _regions(self) -> list[str]:
        return [code for drawn in self._drawn for code in drawn.code]

    def corrected(self, name: str, key: str) -> str:
        """The key of a result as later steps read it."""
        if not (edits := self.corrections.of_labels(name)):
            return key
        return digest([self._how_read if edits[0].base else key, [one.id for one in edits]])

    def keys_for(self, revision: Callable[[str, Step], int]) -> dict[str, str]:
        """Of the steps, with each one's operator at this revision."""
        plan = self.plan
        keys: dict[str, str] = {}

        def code(pointer: Pointer) -> object:
            if isinstance(pointer, File):
                return self._content(self._files[pointer]), self._how_read
            if isinstance(pointer, Partner):
                path = self._partner(pointer)
                return path and self._content(path), pointer.pattern, self._input
            if pointer.step is None:
                return self._input, pointer.band
            name = plan.names[pointer.step]
            return self.corrected(name, keys[name]), pointer.band

        for at, (name, step) in enumerate(zip(plan.names, plan.steps, strict=True)):
            inputs = {parameter: mapped(code, given) for parameter, given in step.images.items()}
            by_hand = self._regions * plan.by_region[at], self.corrections.overrides(name)
            keys[name] = digest([plan.essences[at], revision(name, step), inputs, by_hand])
        return keys

    @cached_property
    def keys(self) -> dict[str, str]:
        keys = self.keys_for(lambda _, step: step.operator.revision)
        for name in self.names:
            if name not in keys:
                stored = self.results[name]
                keys[name] = self.key_outside(name, stored.reads or [], bool(stored.tables))
        return keys

    def key_outside(self, name: str, reads: list[str], is_table: bool) -> str:
        """Of a result that is no step's. It cannot be made again, so it goes by what is stored."""
        read = [self.corrected(other, self._stored(other)) for other in reads]
        by_hand = self._regions * is_table, self.corrections.overrides(name)
        return digest([self._input, read, by_hand])

    def _stored(self, name: str) -> str:
        stored = self.results.get(name, Stored())
        return digest([stored.key, stored.content or stored.pictures, stored.tables])

    @property
    def code(self) -> str:
        """Changes when anything does that its numbers rest on."""
        outside = [self._stored(name) for name in self.names if name not in self.plan.names]
        return digest([[self.corrected(name, key) for name, key in self.keys.items()], outside])

    def has_size(self, file: str, size: int) -> bool:
        path = f"{self.image.folder.root}/{file}"
        if file.endswith(".zarr"):
            return size_of(Path(path)) == size if self._deep else Path(path).is_dir()
        try:
            return os.stat(path).st_size == size  # noqa: PTH116
        except OSError:
            return False

    def is_fresh(self, name: str) -> bool:
        if (stored := self.results.get(name)) is None or stored.key != self.keys.get(name):
            return False
        return not self.damage and all(
            self.has_size(file, size) for file, size in stored.sizes.items()
        )

    def is_fresh_by_region(self, name: str) -> bool:
        """Whether a result is of the image's regions as they are."""
        is_step = bool(self._regions) and name in self.plan.names
        return is_step and self.plan.by_region[self.plan.names.index(name)] and self.is_fresh(name)

    @property
    def is_up_to_date(self) -> bool:
        """Whether all is fresh that the recipe hands out; with no recipe, all that there is."""
        steps = zip(self.plan.names, self.plan.steps, strict=True)
        names = [name for name, step in steps if step.result] or self.names
        return bool(names) and all(map(self.is_fresh, names))

    @property
    def place(self) -> int:
        """Among the scenes of its file."""
        scenes = self.details.scenes
        return scenes.index(self.details.scene) if self.details.scene in scenes else 0

    def tables(self) -> list[str]:
        """The results whose numbers are its own. One that no run can refresh must be fresh."""
        names = (name for name in self.names if self.results.get(name, Stored()).tables)
        return [n for n in names if n in self.plan.names or not self.plan.steps or self.is_fresh(n)]

    @property
    def has_stale_numbers(self) -> bool:
        return any(self.image.is_missing or not self.is_fresh(name) for name in self.tables())

    def accept_older_methods(self) -> bool:
        """Let results be fresh that lack only an operator's latest revision; say if any does."""
        keys = self.keys_for(self._stored_revision)
        is_older = any(key != self.keys[name] for name, key in keys.items())
        self.keys |= keys
        return is_older

    def _stored_revision(self, name: str, step: Step) -> int:
        if name in self.results:
            return self.results[name].revision
        of_batch = any(one.earlier for one in self.results.values())  # which kept only some steps
        return 1 if of_batch else step.operator.revision

    @property
    def error(self) -> str:
        is_current = self.last.error and self.last.failed_on == self.code
        return self.damage or (self.last.error if is_current else "")

    @property
    def notices(self) -> list[Notice]:
        of_results = (self.results[name].notices for name in self.names if name in self.results)
        told = [one for notices in (self.last.notices, *of_results) for one in heard(notices)]
        return list(dict.fromkeys([*told, *self._doubts()]))

    def _has_changed(self, name: str) -> bool:
        """Whether a step gives, or may give, other labels than those that were corrected."""
        key, content = self.corrections.under.get(name, ("", ""))
        if content and self.is_fresh(name):
            return content != self.results[name].content
        return key != self.keys[name] and not self.image.is_missing

    def _doubts(self) -> Iterator[Notice]:
        for name in dict.fromkeys(one.step for one in self.corrections.done):
            if name not in self.names:
                yield Notice(f"It has corrections of {name!r}, but there is no such step now.")
            elif self.corrections.of_labels(name) and self._has_changed(name):
                yield Notice(
                    f"The step {name!r} has changed since it was corrected. The correction still "
                    "counts. Look at it, and then approve the image or discard the correction."
                )
