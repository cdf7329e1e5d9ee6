"""A recipe on many files: here or on a cluster, past bad files, and on from where it stopped."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.measure.tables import write_csv
from napari_colorspaces.core.progress import Cancelled, report
from napari_colorspaces.io import read, write
from napari_colorspaces.recipe.cluster import Cluster
from napari_colorspaces.recipe.inputs import images_in, natural, stem_of
from napari_colorspaces.recipe.ledger import Entry, Ledger, digest, relative, state_of
from napari_colorspaces.recipe.replay import Icc, files_of, pictures_in, refuse_gaps, replay
from napari_colorspaces.recipe.steps import STEM, File, Link, Step
from napari_colorspaces.recipe.tables import Table, columns_of, joined

FORMATS = ("ome.tif", "ome.zarr", "png")
MEASUREMENTS = "measurements.csv"
_SLIDE_PIXELS = 2**22  # a lazy image of more is shared out by tiles, not given to one worker

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Report:
    """What became of one input. It is "skipped" if an earlier run finished it."""

    input: Path
    status: Literal["done", "skipped", "failed"]
    results: tuple[Path, ...] = ()
    error: str = ""
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Done:
    tables: dict[str, Table] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def _process(
    steps: Sequence[Step], path: Path, targets: dict[str, Path], icc: Icc, slides: bool = True
) -> _Done | None:
    """All the work on one input; None if it is a slide and `slides` are left to the caller."""
    pictures = read(path, icc=icc)
    first = pictures[0]
    is_slide = not isinstance(first.levels[0], np.ndarray) and (
        math.prod(first.shape) > 3 * _SLIDE_PIXELS
    )
    if is_slide and not slides:
        return None
    done = _Done(notices=[notice for picture in pictures for notice in picture.notices])
    links = (image for step in steps for image in step.images.values() if isinstance(image, Link))
    if len(pictures) > 1 and not any(link.step is None and link.band for link in links):
        done.notices.append(
            f"It holds {len(pictures)} images, and the first was used. For another, give a step "
            "'image: input.2'."
        )
    for name, result in replay(steps, pictures, stem_of(path), icc):
        if name in targets:
            write(targets[name], pictures_in(result))
        else:
            done.tables[name] = columns_of(result)
    return done


class Batch:
    """Checks what it is given, and finds the files. Going through it does the work."""

    def __init__(
        self,
        steps: Sequence[Step],
        inputs: Iterable[PathLike],
        output: PathLike,
        format: str | None = None,
        icc: Icc = "keep",
        scheduler: str | None = None,
    ) -> None:
        refuse_gaps(steps)
        usual = FORMATS[scheduler is not None]
        format = Choice("", FORMATS).check("format", str(format or usual).lstrip("."))
        self._icc = Choice("", ("keep", "srgb")).check("icc", icc)
        self._steps, self._scheduler = steps, scheduler
        for file, path in files_of(steps, "").items():
            if STEM not in file.path and not path.exists():
                raise FileNotFoundError(f"The recipe reads {path}, but there is no such file.")
        written = [step for step in steps if step.result and step.operator.makes.is_image]
        self._endings = {str(step.result): f".{step.result}.{format}" for step in written}
        self._measures = any(step.result for step in steps if not step.operator.makes.is_image)
        self.output = Path(output).expanduser().resolve()
        self._work = digest([format, self._icc, *map(self._essence, steps)])
        self._missing: list[Report] = []
        self._find(list(inputs))

    def _essence(self, step: Step) -> Any:
        images = {
            name: relative(Path(image.path), self.output) if isinstance(image, File) else image
            for name, image in step.images.items()
        }
        return step.operator.name, step.values, images, step.result

    def _find(self, inputs: list[PathLike]) -> None:
        if not inputs:
            raise ValueError("There are no inputs. Give files, folders or patterns.")
        found: dict[Path, Path] = {}
        for given in inputs:
            try:
                found |= {p.resolve(): p for p in images_in(given) if p.resolve() not in found}
            except OSError as error:
                self._missing.append(Report(Path(given), "failed", error=str(error)))
        for folder in (self.output, *self.output.parents):
            if folder in found or folder.is_file():
                raise ValueError(
                    f"The output must be a folder of its own, but {folder} is a file or an input."
                )
        self.output.mkdir(parents=True, exist_ok=True)
        self._ledger = Ledger(self.output)
        # Where results lie beside their inputs, a second run must not take them for more inputs.
        named = {Path(given).resolve() for given in inputs}
        for result in self._ledger.made_from(found) - named:
            found.pop(result, None)
        self._paths = list(found.values())
        beside = (files_of(self._steps, stem_of(path)).values() for path in self._paths)
        self._protected = {*found, *(file.resolve() for files in beside for file in files)}
        if self._measures and not self._ledger.claims(MEASUREMENTS):
            raise FileExistsError(
                f"{self.output / MEASUREMENTS} was not written by a batch, and would be replaced. "
                "Move it, or choose another output folder."
            )

    def __len__(self) -> int:
        return len(self._missing) + len(self._paths)

    def __iter__(self) -> Generator[Report, None, None]:
        yield from self._missing
        try:
            if self._scheduler is None:
                yield from self._here()
            else:
                with closing(Cluster(self._scheduler)) as cluster:
                    yield from self._on(cluster)
        finally:
            if self._measures:
                self._write_measurements()

    def _here(self) -> Iterator[Report]:
        for path in self._paths:
            report(f"Reading {path.name}")
            job = self._begin(path)
            yield job if isinstance(job, Report) else self._end(job, job.task)

    def _on(self, cluster: Cluster) -> Iterator[Report]:
        jobs = []
        for job in map(self._begin, self._paths):
            if isinstance(job, Report):
                yield job
            else:
                jobs.append(job)
        slides = []
        for at, future in cluster.each([partial(job.task, slides=False) for job in jobs]):
            if future.status == "finished" and future.result() is None:
                slides.append(jobs[at])
            else:
                yield self._end(jobs[at], future.result)
        for job in slides:
            yield self._end(job, partial(cluster.by_tiles, job.task))

    def _begin(self, path: Path) -> _Job | Report:
        """The work on an input, or why there is none."""
        try:
            entry = self._ledger.entry_of(path, list(self._endings.values()))
            targets = {name: self.output / (entry.stem + e) for name, e in self._endings.items()}
            state = state_of([path, *files_of(self._steps, stem_of(path)).values()])
            intact = all(map(Path.exists, targets.values()))
            if intact and self._finished(entry) and entry.state == state:
                return Report(path, "skipped", tuple(targets.values()))
            entry.work, entry.file = "", str(path)
            self._ledger.save(entry)
            for target in targets.values():
                self._spare(target, entry)
            entry.owned = sorted({*entry.owned, *(target.name for target in targets.values())})
            self._ledger.save(entry)
        except OSError as error:
            return Report(path, "failed", error=_sentence(error))
        task = partial(_process, self._steps, path.absolute(), targets, self._icc)
        return _Job(path, entry, state, tuple(targets.values()), task)

    def _finished(self, entry: Entry) -> bool:
        return entry.work == self._work and self._ledger.has_tables(entry)

    def _spare(self, target: Path, entry: Entry) -> None:
        is_input = target.resolve() in self._protected
        if is_input or (os.path.lexists(target) and target.name not in entry.owned):
            what = "an input" if is_input else "a file that no batch wrote"
            raise FileExistsError(
                f"Its result would replace {target}, {what}. Choose another output folder."
            )

    def _end(self, job: _Job, result: Callable[[], Any]) -> Report:
        try:
            done: _Done = result()
            job.entry.work, job.entry.state = self._work, job.state
            self._ledger.save(job.entry, done.tables)
        except Cancelled:
            raise
        except Exception as error:  # whatever it is, the other files go on
            return Report(job.path, "failed", error=_sentence(error))
        return Report(job.path, "done", job.results, notices=tuple(done.notices))

    def _write_measurements(self) -> None:
        """The rows of all that this recipe has finished in the folder, in earlier runs too."""
        entries = [entry for entry in self._ledger.entries.values() if self._finished(entry)]
        entries.sort(key=lambda entry: natural(Path(entry.file)))
        if entries or not (self.output / MEASUREMENTS).exists():
            table = joined((entry.file, self._ledger.tables_of(entry)) for entry in entries)
            write_csv(self.output / MEASUREMENTS, table)


@dataclass(frozen=True)
class _Job:
    path: Path
    entry: Entry
    state: str
    results: tuple[Path, ...]
    task: Callable[..., _Done | None]


def _sentence(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    expected = isinstance(error, OSError | TypeError | ValueError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


def summary(reports: Sequence[Report]) -> str:
    """Like "12 done, 3 skipped, 1 failed"."""
    statuses = [report.status for report in reports]
    counts = {status: statuses.count(status) for status in ("done", "skipped", "failed")}
    return ", ".join(f"{n} {status}" for status, n in counts.items() if n or status == "done")
