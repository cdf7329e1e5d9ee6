"""A recipe on many files: here or on a cluster, past bad files, and on from where it stopped."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import get_args

from napari_colorspaces.core.declaration.parameters import Choice, Number
from napari_colorspaces.core.measure.tables import write_csv
from napari_colorspaces.core.progress import Cancelled, report, watching
from napari_colorspaces.io import PathLike, as_path, natural
from napari_colorspaces.recipe.document import yaml_of
from napari_colorspaces.recipe.replay import Icc, Opening, files_of, refuse_gaps
from napari_colorspaces.recipe.steps import STEM, Step, makes
from napari_colorspaces.recipe.tables import columns_of, pieces
from napari_colorspaces.study.batch.cluster import Cluster
from napari_colorspaces.study.batch.fingerprint import state_of, work_of
from napari_colorspaces.study.batch.inputs import Inputs
from napari_colorspaces.study.batch.ledger import Entry, Ledger, locked
from napari_colorspaces.study.batch.outcomes import Report, Reports
from napari_colorspaces.study.batch.publishing import Published
from napari_colorspaces.study.batch.work import SCENES, Scene, Task, sentence
from napari_colorspaces.study.report.page import html_of
from napari_colorspaces.study.report.study import Study

FORMATS = ("ome.tif", "ome.zarr", "png")
MEASUREMENTS = "measurements.csv"
PAGE = "report.html"
_STOPPED = "The batch was stopped before this was finished. Run it again."
_NO_LOCK = "This file system cannot lock a folder. Run one batch into it at a time."

Progress = Callable[[Report, int, int], None]


@dataclass(frozen=True)
class _Begun:
    path: Path
    entry: Entry
    state: str
    task: Task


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
        self._opening = Opening(Choice("", get_args(Icc)).check("icc", icc), pixel_size, all_scenes)
        self._steps, self._scheduler = steps, scheduler
        for file, path in files_of(steps, "").items():
            if STEM not in file.path and not path.exists():
                raise FileNotFoundError(f"The recipe reads {path}, but there is no such file.")
        self._endings = {
            s.result: f".{s.result}.{format}" for s in steps if s.result and makes(s, images=True)
        }
        self._measures = any(step.result and makes(step, images=False) for step in steps)
        self.output = as_path(output).resolve()
        further = (option for option in (all_scenes, pixel_size) if option)
        self._work = work_of(steps, [format, self._opening.icc, *further], self.output)
        self._ledger = Ledger(self.output)
        self._inputs = Inputs(inputs, steps, self._ledger)
        files = (file for path, beside in self._inputs.beside.items() for file in (path, *beside))
        self._protected = {file.resolve() for file in files}
        self.reports = Reports()
        self.reports.left_out = self._inputs.left_out
        self.has_ended = False
        if self._measures and self._table.is_foreign:
            raise FileExistsError(
                f"{self._table.path} was not written by a batch, and would be replaced. "
                "Move it, or choose another output folder."
            )

    def __len__(self) -> int:
        return len(self._inputs.missing) + len(self._inputs.beside)

    @property
    def _table(self) -> Published:
        return Published(self._ledger, MEASUREMENTS)

    @property
    def displaces_a_table(self) -> bool:
        """Whether the folder has the measurements of other steps."""
        return self._measures and self._table.is_of_other_steps(self._work)

    @property
    def table_is_stale(self) -> bool:
        """After the run: whether the measurements could not be written under their own name."""
        return self._measures and self.reports.table != self._table.path

    def run(self, progress: Progress | None = None, keep_old: bool = True) -> Reports:
        """Do the work. However it ends, the table and the report cover all that is finished."""
        try:
            with locked(self.output) as is_locked:
                self.reports.notices += [_NO_LOCK] * (not is_locked)
                self._run(progress, keep_old)
        finally:
            self.has_ended = True
        return self.reports

    def _run(self, progress: Progress | None, keep_old: bool) -> None:
        self._ledger = Ledger(self.output)  # another batch may have ended since we looked
        if self._measures or self._table.path.exists():
            self._table.claim(self._work)
        self._ledger.retire(self._inputs.used)
        try:
            for one in self._reports():
                self.reports.append(one)
                if progress:
                    progress(one, len(self.reports), len(self))
        finally:
            with watching(None):  # a cancelled batch must still get this far
                self._publish(keep_old)

    def _reports(self) -> Iterator[Report]:
        yield from (Report(path, "failed", error=why) for path, why in self._inputs.missing)
        if self._scheduler is not None:
            with closing(Cluster(self._scheduler)) as cluster:
                yield from self._on(cluster)
            return
        for path in self._inputs.beside:
            report(f"Reading {path.name}")
            begun = self._begin(path)
            yield begun if isinstance(begun, Report) else self._end(begun, begun.task)

    def _on(self, cluster: Cluster) -> Iterator[Report]:
        waiting, slides = [], []
        for begun in map(self._begin, self._inputs.beside):
            if isinstance(begun, Report):
                yield begun
            else:
                waiting.append(begun)
        for at, future in cluster.each([partial(one.task, slides=False) for one in waiting]):
            if future.status == "finished" and future.result() is None:
                slides.append(waiting[at])
            else:
                yield self._end(waiting[at], future.result)
        for one in slides:
            yield self._end(one, partial(cluster.by_tiles, one.task))

    def _begin(self, path: Path) -> _Begun | Report:
        """The work on an input, or why there is none."""
        try:
            entry = self._ledger.entry_of(path, self._endings.values())
            names = [entry.stem + ending for ending in self._endings.values()]
            results = [self.output / n for n in (names if entry.results is None else entry.results)]
            was, entry.work, entry.file = (entry.work, entry.state, entry.file), "", str(path)
            try:
                state = state_of([path, *self._inputs.beside[path]])
                is_intact = was[:2] == (self._work, state) and all(map(Path.exists, results))
                if is_intact and (scenes := self._ledger.scenes_of(entry)):
                    entry.work, _, entry.file = was
                    return Report(path, "skipped", tuple(results), flags=_all(scenes, "flags"))
                self._claim(entry, names)
            finally:
                if not entry.work:
                    self._ledger.save(entry)
        except OSError as error:
            return Report(path, "failed", error=sentence(error))
        places = self.output, entry.stem, self._endings
        task = Task(self._steps, path.absolute(), self._opening, *places)
        return _Begun(path, entry, state, task)

    def _claim(self, entry: Entry, names: list[str]) -> None:
        """Take the names that an input's results may need, unless one is another file's."""
        names = [*names, entry.stem + SCENES] if names else []
        for target in (self.output / name for name in names):
            is_input = target.resolve() in self._protected
            if is_input or (os.path.lexists(target) and target.name not in entry.owned):
                what = "an input" if is_input else "a file that no batch wrote"
                raise FileExistsError(
                    f"Its result would replace {target}, {what}. Choose another output folder."
                )
        entry.owned = sorted({*entry.owned, *names})

    def _end(self, begun: _Begun, result: Callable[[], list[Scene] | None]) -> Report:
        entry = begun.entry
        try:
            scenes = result() or []
            error = " ".join(f"{scene.name}: {scene.error}" for scene in scenes if scene.error)
            # The rows of a file's good scenes count, but the file is tried again.
            entry.work, entry.state = self._work, "" if error else begun.state
            entry.results = [name for scene in scenes for name in scene.results]
            self._ledger.save(entry, [scene for scene in scenes if not scene.error])
        except Cancelled:
            raise
        except Exception as failure:  # whatever it is, the other files go on
            entry.work = ""
            return Report(begun.path, "failed", error=sentence(failure))
        results, flags = tuple(self.output / name for name in entry.results), _all(scenes, "flags")
        notices = _all(scenes, "notices") + flags
        return Report(begun.path, "failed" if error else "done", results, error, notices, flags)

    def _publish(self, keep_old: bool) -> None:
        """All that these steps have finished in the folder, in earlier runs too."""
        reports, say = self.reports, self.reports.notices.append
        entries = [entry for entry in self._ledger.entries.values() if entry.work == self._work]
        entries.sort(key=lambda entry: natural(Path(entry.file)))

        def scenes() -> Iterator[tuple[str, Scene]]:
            """One input at a time, since the tables of all may not fit in memory."""
            return ((e.file, scene) for e in entries for scene in self._ledger.scenes_of(e))

        failed = [(str(one.input), one.error) for one in reports if one.error]
        ended = {one.input for one in reports} | {Path(entry.file) for entry in entries}
        failed += [(str(path), _STOPPED) for path in self._inputs.beside if path not in ended]
        left_out = [(str(path), why) for path, why in reports.left_out.items()]
        study = Study(self.output, yaml_of(self._steps, self.output), scenes(), failed, left_out)
        for file in {e.file for e in entries if e.state} - {image.file for image in study.images}:
            say(f"The numbers kept for {file} are damaged. Run the recipe on it again.")
        page = Published(self._ledger, PAGE)
        if not study.images and (self.displaces_a_table or page.is_of_other_steps(self._work)):
            return  # with nothing to show, what other steps found stays in its place
        if self._measures:
            columns = columns_of((i.file, i.scene.name, i.scene.tables) for i in study.images)

            def save(path: Path) -> None:
                write_csv(path, pieces(((f, s.name, s.tables) for f, s in scenes()), columns))

            reports.table = self._table.write(save, self._work, keep_old, say)
        html = html_of(study)
        reports.page = page.write(lambda path: path.write_bytes(html), self._work, keep_old, say)
        reports.figures = [text for plot in study.plots for text in plot.sentences()]
        reports.notices += study.cautions()


def _all(scenes: Sequence[Scene], what: str) -> tuple[str, ...]:
    """The scenes' notices or flags, each with the name of its scene."""
    return tuple(
        f"{scene.name}: {text}" if scene.name else text
        for scene in scenes
        for text in getattr(scene, what)
    )
