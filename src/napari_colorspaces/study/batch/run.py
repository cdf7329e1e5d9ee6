"""A batch: a study that is given a recipe and files, is run, and writes its table and report."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

from napari_colorspaces.core.declaration.parameters import Choice, Number
from napari_colorspaces.core.progress import watching
from napari_colorspaces.io import PathLike, as_path
from napari_colorspaces.recipe.document import yaml_of
from napari_colorspaces.recipe.recipe import recipe_of
from napari_colorspaces.recipe.replay import Icc, files_of, refuse_gaps
from napari_colorspaces.recipe.steps import STEM, Step
from napari_colorspaces.study.batch import earlier
from napari_colorspaces.study.batch.exporting import MEASUREMENTS, export, measures
from napari_colorspaces.study.batch.fingerprint import work_of
from napari_colorspaces.study.batch.inputs import Inputs
from napari_colorspaces.study.batch.publishing import Published
from napari_colorspaces.study.running.outcomes import Report, Reports
from napari_colorspaces.study.running.run import Run
from napari_colorspaces.study.running.work import chooses, sentence
from napari_colorspaces.study.store import results, roster
from napari_colorspaces.study.store.documents import Details
from napari_colorspaces.study.store.files import digest
from napari_colorspaces.study.store.folder import MODEL, RECIPE, SETTINGS, Folder, StudySettings
from napari_colorspaces.study.store.images import ImageFolder
from napari_colorspaces.study.store.standing import Standing
from napari_colorspaces.study.study import Study

FORMATS = ("ome.tif", "ome.zarr", "png")
_STOPPED = "The batch was stopped before this was finished. Run it again."
_NO_LOCK = "This file system cannot lock a folder. Run one batch into it at a time."
_BUSY = "Another batch is writing into {}. Wait until it ends, or choose another folder."
_OLDER = (
    "These results are by older methods than this release has. To have them made again, add an "
    "image, choose another output folder, or open this one as a study and run that."
)

Progress = Callable[[Report, int, int], None]


class Batch:
    """Checks what it is given, and finds the files. Nothing is written until it is `run`."""

    def __init__(
        self,
        steps: Sequence[Step],
        inputs: Sequence[PathLike],
        output: PathLike,
        format: str | None = None,
        icc: str = "keep",
        scheduler: str | None = None,
        all_scenes: bool = False,
        pixel_size: float | None = None,
    ) -> None:
        refuse_gaps(steps)
        usual = FORMATS[scheduler is not None]
        format = Choice("", FORMATS).check("format", str(format or usual).lstrip("."))
        if pixel_size is not None:
            pixel_size = Number("", 1e-6, 1e12).check("pixel_size", pixel_size)
        checked = Choice("", get_args(Icc)).check("icc", icc)
        self._settings = StudySettings(format, checked, bool(all_scenes), pixel_size)
        self._steps, self._scheduler = steps, scheduler
        for file, path in files_of(steps, "").items():
            if STEM not in file.path and not path.exists():
                raise FileNotFoundError(f"The recipe reads {path}, but there is no such file.")
        self._folder = Folder(as_path(output))
        self.output = self._folder.root
        self._work = work_of(steps, self._settings, self.output)
        self._inputs = Inputs(inputs, steps, self._folder)
        self._table = Published(self._folder, MEASUREMENTS)
        self.reports = Reports()
        self.reports.left_out = self._inputs.left_out
        self.has_ended = False
        if measures(steps) and self._table.is_foreign:
            raise FileExistsError(
                f"{self._table.path} was not written by a batch, and would be replaced. "
                "Move it, or choose another output folder."
            )

    def __len__(self) -> int:
        return len(self._inputs.missing) + len(self._inputs.parts)

    @property
    def displaces_a_table(self) -> bool:
        """Whether the folder has the measurements of other steps."""
        return measures(self._steps) and self._table.is_of_other_steps(self._work)

    @property
    def table_is_stale(self) -> bool:
        """After the run: whether the measurements could not be written under their own name."""
        return measures(self._steps) and self.reports.table != self._table.path

    def run(self, progress: Progress | None = None, keep_old: bool = True) -> Reports:
        """Do the work. However it ends, the table and the report cover all that is finished."""
        busy = _BUSY.format(self.output)
        try:
            with self._folder.locked("lock", 0, busy) as is_locked:
                self.reports.notices += [_NO_LOCK] * (not is_locked)
                self._run(progress, keep_old)
        finally:
            self.has_ended = True
        return self.reports

    def _run(self, progress: Progress | None, keep_old: bool) -> None:
        moved = roster.reconcile(self._folder, self._inputs.parts)
        study, reports = Study(self.output), self.reports
        self._folder = folder = study._folder
        if measures(self._steps) or self._table.path.exists():
            self._table.claim(self._work)
        with folder.changing(SETTINGS, StudySettings) as settings:
            vars(settings).update(
                vars(self._settings), notes=settings.notes, earlier=settings.earlier
            )
        self._keep_other_recipe()
        study.recipe = recipe_of(self._steps)
        (intake := roster.Intake(folder)).rename_as_files(moved)
        intake.retire(self._inputs.used)
        folder.accepts_older_methods = self._stays_older(intake)
        reports.notices += [_OLDER] * folder.accepts_older_methods
        try:
            for one in self._reports(intake):
                reports.append(one)
                if progress:
                    progress(one, len(reports), len(self))
        finally:
            failed = {one.input: one.error for one in reports if one.error}
            stopped = self._inputs.parts.keys() - {one.input for one in reports}
            waiting = {path: _STOPPED for path in self._inputs.parts if path in stopped}
            with watching(None):  # a cancelled batch must still get this far
                export(study, folder, reports, failed, waiting, keep_old=keep_old)

    def _keep_other_recipe(self) -> None:
        """A study's own may hold what its user has taught it."""
        path = self.output / RECIPE
        if (
            path.exists()
            and (old := path.read_bytes()) != yaml_of(self._steps, path.parent).encode()
        ):
            self._folder.save(f"{MODEL}/recipe.old-{digest(old)[:6]}.yaml", old)

    def _placed(self, error: str) -> str:
        """With the step's place in the user's own file."""
        return re.sub(r"^Step (\d+)", lambda match: self._steps[int(match[1]) - 1].place, error)

    def _stays_older(self, intake: roster.Intake) -> bool:
        """A finished batch is not done again for a new release. Any new work would mix methods."""
        finished = set()
        for image in roster.everyone(self._folder):
            standing = Standing(image)
            is_older = standing.accept_older_methods()
            if standing.is_up_to_date and not standing.details.retired:
                if not is_older:
                    return False
                finished.add(image)
        of_files = [
            [i for i in intake.known(p) if not i.details.retired] for p in self._inputs.parts
        ]
        return bool(of_files) and all(own and finished.issuperset(own) for own in of_files)

    def _reports(self, intake: roster.Intake) -> Iterator[Report]:
        """A report for each file, once all its scenes have ended."""
        yield from (Report(path, "failed", error=why) for path, why in self._inputs.missing)
        files: dict[ImageFolder, tuple[Path, list[ImageFolder]]] = {}
        ended: dict[ImageFolder, Report] = {}
        refused: list[Report] = []

        def images() -> Iterator[ImageFolder]:
            for path, parts in self._inputs.parts.items():
                try:
                    scenes = intake.file(path, parts, Details(), chooses(self._steps))
                    earlier.adopt(self._folder, scenes)
                    _forget_other_steps(scenes)
                except OSError as error:
                    refused.append(Report(path, "failed", error=sentence(error)))
                    continue
                files.update(dict.fromkeys(scenes, (path, scenes)))
                yield from scenes

        needed = [at for at, step in enumerate(self._steps) if step.result]
        run = Run(self._folder, needed, self._inputs.protected, self._scheduler)
        for image, report in run.each(images()):
            ended[image] = replace(report, error=self._placed(report.error))
            path, scenes = files[image]
            if all(scene in ended for scene in scenes):
                yield _of_file(path, {scene.details.scene: ended[scene] for scene in scenes})
        yield from refused


def _forget_other_steps(images: Sequence[ImageFolder]) -> None:
    """What another recipe found is in the table that was kept of it."""
    for image in images:
        for name, stored in image.results.results.items():
            if stored.reads is None and name not in image.folder.plan.names:
                results.commit(image, name, None)


def _of_file(path: Path, scenes: dict[str, Report]) -> Report:
    def told(what: Callable[[Report], Sequence[str]]) -> tuple[str, ...]:
        texts = ((name, text) for name, one in scenes.items() for text in what(one) if text)
        return tuple(f"{name}: {text}" if name else text for name, text in texts)

    statuses = {one.status for one in scenes.values()}
    return replace(
        next(iter(scenes.values())),
        input=path,
        status="failed" if "failed" in statuses else "done" if "done" in statuses else "skipped",
        results=tuple(file for one in scenes.values() for file in one.results),
        error=" ".join(told(lambda one: [one.error])),
        notices=told(lambda one: one.notices),
        flags=told(lambda one: one.flags),
    )
