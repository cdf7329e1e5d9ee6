"""Running a study's images: here or on a cluster, past bad files, and only what is stale."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Literal

from napari_colorspaces.core.progress import Cancelled, report
from napari_colorspaces.recipe.steps import unused
from napari_colorspaces.study.running.cluster import Cluster
from napari_colorspaces.study.running.outcomes import Report
from napari_colorspaces.study.running.work import (
    ImageWork,
    bring_up_to_date,
    conclude,
    endings,
    sentence,
)
from napari_colorspaces.study.store.files import digest, file_name, shortened
from napari_colorspaces.study.store.folder import Folder
from napari_colorspaces.study.store.images import ImageFolder
from napari_colorspaces.study.store.roster import everyone
from napari_colorspaces.study.store.standing import Standing

SCENES = ".scenes"
"""The ending of the folder for the results of a file's scenes."""

# In bytes. With a result's name, a stem must fit the 255 of a file system, and a scene's path
# should leave room for the study's own in the 260 characters that Windows allows.
_LONGEST_STEM, _LONGEST_OF_SCENES = 150, 50

Ended = tuple[ImageFolder, Report]


class Run:
    """One run, up to the last of the steps that are `needed`.

    No result may replace a file that is `protected`.
    """

    def __init__(
        self,
        folder: Folder,
        needed: Sequence[int],
        protected: Collection[Path],
        scheduler: str | None = None,
    ) -> None:
        if scheduler is not None and not folder.is_saved:
            raise ValueError("A cluster's workers need the study's folder. Save the study first.")
        self._folder, self._needed, self._scheduler = folder, needed, scheduler
        self._protected = protected
        format = folder.settings.format
        self._endings = [one for step in folder.plan.steps for one in endings(step, format)]

    def each(self, images: Iterable[ImageFolder]) -> Iterator[Ended]:
        """As they end."""
        if self._scheduler is not None:
            with closing(Cluster(self._scheduler)) as cluster:
                yield from self._on(cluster, images)
            return
        for image in images:
            report(f"Reading {Path(image.details.file).name or image.details.name}")
            if ended := self._begin(image) or self._end(image, self._task(image)):
                yield image, ended

    def _task(self, image: ImageFolder, slides: bool = True) -> Callable[[], str | None]:
        return partial(bring_up_to_date, image, self._needed[-1] + 1, slides=slides)

    def _on(self, cluster: Cluster, images: Iterable[ImageFolder]) -> Iterator[Ended]:
        waiting, slides = [], []
        for image in images:
            if ended := self._begin(image):
                yield image, ended
            else:
                waiting.append(image)
        for at, future in cluster.each([self._task(image, slides=False) for image in waiting]):
            if ended := self._end(waiting[at], future.result):
                yield waiting[at], ended
            else:
                slides.append(waiting[at])
        for image in slides:
            if ended := self._end(image, partial(cluster.by_tiles, self._task(image))):
                yield image, ended

    def _begin(self, image: ImageFolder) -> Report | None:
        """Why there is no work on an image, if there is none."""
        standing = None
        try:
            self._give_stem(image)
            work = ImageWork(standing := Standing(image, deep=True))
            if not image.is_missing and all(map(work.is_done, self._needed)):
                conclude(standing, "")
                return report_of(standing, "skipped")
            self._claim(image)
        except (OSError, ValueError) as error:
            with suppress(OSError, ValueError):
                if standing:
                    conclude(standing, sentence(error))
            return _failure(image, sentence(error))
        return None

    def _end(self, image: ImageFolder, task: Callable[[], str | None]) -> Report | None:
        """None for a slide that a worker has left to us."""
        try:
            if (error := task()) is None:
                return None
            ended = _failure(image, error) if error else report_of(Standing(image), "done")
        except Cancelled:
            raise
        except Exception as failure:  # as when the disk is full, or a worker is lost for good
            ended = _failure(image, sentence(failure))
        image.tell("result")
        return ended

    @cached_property
    def _taken(self) -> set[str]:
        return {one.details.stem.casefold() for one in everyone(self._folder)}

    @cached_property
    def _present(self) -> set[str]:
        return {path.name.casefold() for path in self._folder.root.iterdir()}

    def _give_stem(self, image: ImageFolder) -> None:
        """One that, with the recipe's endings, names no other file."""
        if (details := image.details).stem:
            return
        if details.scene:
            folder = shortened(details.label, _LONGEST_OF_SCENES)
            folder += "" if folder == details.label else f"-{digest(details.label)[:6]}"
            stem = unused(f"{folder}{SCENES}/{file_name(details.scene)}", self._taken)
        else:
            label = shortened(details.label, _LONGEST_STEM)
            stem = next(
                stem
                for stem in (label, *(f"{label}-{digest([image.id, n])[:6]}" for n in range(99)))
                if stem.casefold() not in self._taken
                and not any(f"{stem}{end}".casefold() in self._present for end in self._endings)
            )
        self._taken.add(stem.casefold())
        with image.changing_details() as details:
            details.stem = details.stem or stem
            names = (details.stem + ending for ending in self._endings)
            details.owned += [
                name for name in names if not os.path.lexists(self._folder.root / name)
            ]

    def _claim(self, image: ImageFolder) -> None:
        """Take the names that its results need, unless one is another file's."""
        with image.changing_details() as details:
            for name in (details.stem + ending for ending in self._endings):
                target = self._folder.root / name
                is_input = target.resolve() in self._protected
                if is_input or (os.path.lexists(target) and name not in details.owned):
                    what = "an input" if is_input else "a file that no batch wrote"
                    raise FileExistsError(
                        f"Its result would replace {target}, {what}. Choose another output folder."
                    )
                details.owned += [name] * (name not in details.owned)


def _failure(image: ImageFolder, error: str) -> Report:
    name = image.details.name
    return Report(image.path or Path(name), "failed", error=error, image=name)


def report_of(standing: Standing, status: Literal["done", "skipped"]) -> Report:
    work, name, root = ImageWork(standing), standing.details.name, standing.image.folder.root
    steps = [at for at, step in enumerate(standing.plan.names) if step in standing.results]
    files = tuple(root / file for at in steps for file in work.files_of(at))
    notices = standing.notices
    flags = tuple(notice for notice in notices if notice.level == "warning")
    notes = [notice for notice in notices if notice not in flags]
    told = (*notes, *flags) if status == "done" else ()
    return Report(standing.path or Path(name), status, files, "", told, flags, name)
