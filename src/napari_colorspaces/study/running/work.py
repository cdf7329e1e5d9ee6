"""All the work on one image, which a worker of a cluster can do by itself."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import Cancelled, report
from napari_colorspaces.io import write
from napari_colorspaces.io.outlines import write_outlines
from napari_colorspaces.recipe.regions import write_table_outlines
from napari_colorspaces.recipe.replay import Done, Replay, Result, Subject, last_uses, pictures_in
from napari_colorspaces.recipe.steps import GEOJSON, IMAGE, Link, Step, makes, pointers_of
from napari_colorspaces.recipe.tables import not_images
from napari_colorspaces.study.store import results
from napari_colorspaces.study.store.corrections import corrected
from napari_colorspaces.study.store.documents import Stored, said
from napari_colorspaces.study.store.files import size_of
from napari_colorspaces.study.store.images import ImageFolder
from napari_colorspaces.study.store.standing import Standing

_SLIDE_PIXELS = 2**22  # a lazy image of more is shared out by tiles, not given to one worker


def sentence(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    expected = isinstance(error, OSError | TypeError | ValueError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


def endings(step: Step, format: str) -> list[str]:
    """Of the files that are written of a step for the user."""
    formats = [format] * makes(step, images=True) + [GEOJSON] * step.outlines
    return [f".{step.result}.{one}" for one in formats if step.result]


def chooses(steps: Sequence[Step]) -> bool:
    """Whether the steps say which of a file's images they mean."""
    links = (link for link in pointers_of(steps) if isinstance(link, Link))
    return any(link.step is None and link.band for link in links)


class ImageWork:
    """An image's results: read where they are stored, and otherwise computed."""

    def __init__(self, standing: Standing) -> None:
        self._standing, self._image, self._plan = standing.sound(), standing.image, standing.plan
        self._folder = standing.image.folder
        self._format = self._folder.settings.format
        self._made: dict[int, Result] = {}

    @cached_property
    def subject(self) -> Subject:
        return self._image.subject(self._standing.opening, self._standing.regions)

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self._plan.steps, self.subject)

    @property
    def picture(self) -> Picture:
        """The one of its file's pictures that the steps begin with."""
        first = self._plan.steps[0].images[IMAGE] if self._plan.steps else None
        band = first.band if isinstance(first, Link) else None
        return self.subject.chosen(band) if band else self.subject.main(self._plan.partners)

    def arguments(self, at: int) -> dict[str, Result]:
        overrides = self._standing.corrections.overrides(self._plan.names[at])
        return self._replay.arguments(at, self.result) | overrides

    def compute(self, at: int, values: Mapping[str, Plain] | None = None) -> Done:
        overrides = self._standing.corrections.overrides(self._plan.names[at])
        return self._replay.step(at, self.result, {**overrides, **(values or {})})

    def _uncorrected(self, at: int) -> Result:
        if at not in self._made:
            stored = self._standing.results.get(self._plan.names[at])
            try:
                if stored and results.is_kept(stored):
                    self._made[at] = results.load(self._folder, stored)
            except (OSError, ValueError):
                pass  # what is damaged can be made again
        if at not in self._made:
            self._made[at] = self.compute(at).result
        return self._made[at]

    def result(self, at: int) -> Result:
        """As later steps read it."""
        return corrected(self._standing, self._plan.names[at], self._uncorrected(at))

    def files_of(self, at: int) -> dict[str, str]:
        """What a step hands out, each with the key that it must be of. Outlines are corrected."""
        name, standing = self._plan.names[at], self._standing
        key = standing.keys[name]
        return {
            standing.details.stem + end: standing.corrected(name, key)
            if end.endswith(GEOJSON)
            else key
            for end in endings(self._plan.steps[at], self._format)
        }

    def _lacking(self, at: int) -> dict[str, str]:
        written = self._standing.results.get(self._plan.names[at], Stored()).handed_out
        return {
            file: key
            for file, key in self.files_of(at).items()
            if file not in written
            or written[file][0] != key
            or not self._standing.has_size(file, written[file][1])
        }

    def is_done(self, at: int) -> bool:
        return self._standing.is_fresh(self._plan.names[at]) and not self._lacking(at)

    def run(self, count: int) -> None:
        """Bring the first steps up to date. Each is stored as it ends."""
        last_use = last_uses(self._plan.steps)
        for at, name in enumerate(self._plan.names[:count]):
            if not self._standing.is_fresh(name):
                self._store(at, name, self.compute(at))
            if lacking := self._lacking(at):
                self._hand_out(at, name, lacking)
            # A long recipe holds only the images that it still needs.
            self._made = {n: made for n, made in self._made.items() if last_use.get(n, 0) > at}

    def _commit(self, name: str, stored: Stored) -> None:
        results.commit(self._image, name, stored)
        self._standing.results[name] = stored

    def _store(self, at: int, name: str, done: Done) -> None:
        stored = results.described(
            self._standing.keys[name], done.result, done.record, done.notices
        )
        self._made[at], pictures = done.result, pictures_in(done.result)
        # A PNG cannot hold all that later steps need.
        if pictures and done.step.result and self._format != "png":
            stored.pictures = next(iter(self.files_of(at)))
            if old := self._standing.results.get(name):  # its file is about to be another's
                with self._image.changing_results() as document:
                    document.results[name] = replace(old, key="")
        elif results.labels_in(done.result):
            ending = ".ome.zarr" if self._format == "ome.zarr" else ".ome.tif"
            stored.pictures = self._image.new_file("results", name, ending)
        if stored.pictures:
            size = size_of(write(self._folder.place(stored.pictures), pictures))
            stored.sizes[stored.pictures] = size
            if stored.pictures in self.files_of(at):
                stored.handed_out[stored.pictures] = stored.key, size
        results.save_tables(self._image, name, done.result, stored)
        self._commit(name, stored)
        if stored.pictures and stored.is_lazy:  # it is read back, not computed again
            del self._made[at]

    def _hand_out(self, at: int, name: str, files: dict[str, str]) -> None:
        stored, step = self._standing.results[name], self._plan.steps[at]
        stored = replace(stored, handed_out=dict(stored.handed_out), sizes=dict(stored.sizes))
        for file, key in files.items():
            path = self._folder.place(file)
            if not file.endswith(GEOJSON):
                write(path, pictures_in(self._uncorrected(at)))
            elif labels := results.labels_in(self.result(at)):
                write_outlines(path, labels)
            else:
                table = next(iter(not_images(self.result(at)).values()))
                write_table_outlines(path, step, self.arguments(at), table)
            stored.handed_out[file] = key, size_of(path)
            if stored.pictures and not file.endswith((GEOJSON, ".png")):
                stored.sizes.pop(stored.pictures, None)
                stored.pictures, stored.sizes[file] = file, size_of(path)
        self._commit(name, stored)

    def notices(self) -> list[str]:
        """Of its file. These flag it only if they say so."""
        pictures, steps = self.subject.pictures, self._plan.steps
        told = [notice for picture in pictures for notice in picture.notices]
        has_scenes = len({picture.record.get("scene") for picture in pictures}) > 1
        has_views = self._plan.partners or self._standing.details.has_views
        if len(pictures) > 1 and not chooses(steps) and not has_views:
            told.append(
                f"It holds {len(pictures)} images, and the first was used. For another, give a "
                "step 'image: input.2'." + " For each, ask for all scenes." * has_scenes
            )
        notes = [one if isinstance(one, Notice) else Notice(one, "note") for one in told]
        return [*notes, *_too_bright(self.picture, steps)]


def bring_up_to_date(image: ImageFolder, count: int, *, slides: bool = True) -> str | None:
    """Give the error, or "" for none. None says that it is a slide, if those are not wanted."""
    with ExitStack() as held:
        while True:
            with suppress(BlockingIOError):
                held.enter_context(image.running())
                break
            report(f"Waiting for another run of {image.details.name}")
        work = ImageWork(standing := Standing(image, deep=True))
        error, notices = "", []
        try:
            if not slides and any(map(_is_slide, work.subject.pictures)):
                return None
            notices = work.notices()
            work.run(count)
        except Cancelled:
            raise
        except Exception as failure:  # whatever it is, the other images go on
            error = sentence(failure)
        conclude(standing, error, notices)
    return error


def conclude(standing: Standing, error: str, notices: list[str] | None = None) -> None:
    """Record how a run ended."""
    code = standing.code
    with standing.image.changing_results() as document:
        document.error, document.failed_on = error, code if error else ""
        document.is_lost = standing.image.is_missing
        document.contents = standing.contents or document.contents
        if notices is not None:
            document.notices = said(notices)


def _is_slide(picture: Picture) -> bool:
    return results.is_lazy(picture) and math.prod(picture.shape) > 3 * _SLIDE_PIXELS


def _too_bright(image: Picture, steps: Sequence[Step]) -> list[str]:
    """A white level that was recorded for one camera's files may meet those of another."""
    given = (s.values.get("white_level") for s in steps if s.images[IMAGE] == Link(None))
    white = next((white for white in given if isinstance(white, float)), None)
    if white is None or results.is_lazy(image) or image.dtype.kind == "f":
        return []
    peak = (image.levels[0][..., :3] if image.kind == "color" else image.levels[0]).max()
    flag = f"It has values up to {peak}, but the recipe's white_level is {white:g}."
    return [flag] if peak > white else []
