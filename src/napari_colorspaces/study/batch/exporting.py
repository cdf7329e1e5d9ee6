"""A study's measurements.csv and report.html."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from napari_colorspaces.core.measure.tables import write_csv
from napari_colorspaces.io import natural
from napari_colorspaces.recipe.steps import Step, makes
from napari_colorspaces.recipe.tables import Tables, columns_of, part_name, pieces, rows_in
from napari_colorspaces.study.batch.fingerprint import work_of
from napari_colorspaces.study.batch.publishing import Published
from napari_colorspaces.study.report import report_of
from napari_colorspaces.study.running.outcomes import Reports
from napari_colorspaces.study.store import roster
from napari_colorspaces.study.store.folder import Damaged, Folder
from napari_colorspaces.study.store.standing import Standing
from napari_colorspaces.study.summary import table_in

if TYPE_CHECKING:
    from napari_colorspaces.study.study import Study

MEASUREMENTS = "measurements.csv"
PAGE = "report.html"
_MISSING = "Its file is missing, so its numbers are left out."
_STALE = "Its results are stale or damaged, and are left out. Run the recipe on it again."
_NOT_RUN = "It has not been run."


def measures(steps: Sequence[Step]) -> bool:
    return any(step.result and makes(step, images=False) for step in steps)


def _tables(standing: Standing, file: str, about: Sequence[str]) -> Tables:
    """Of the steps that hand theirs out, and of what was kept outside the recipe."""
    tables = {}
    for name in standing.names:
        step = standing.plan.step(name)
        for part in standing.results[name].tables if standing.is_fresh(name) else ():
            if step is None or step.result:
                columns = table_in(standing, name, part).columns
                more = {n: [getattr(standing.details, n)] * rows_in(columns) for n in about}
                tables[part_name(name, part)] = more | columns
    return file, standing.details.scene, tables


def _file(standing: Standing, given: Counter[str]) -> str:
    """As it was given, unless another was given alike from another folder."""
    file = standing.details.file
    return str(standing.path) if given[file] > 1 else file or standing.details.name


def _why_not(standing: Standing) -> str:
    """Why an image's numbers do not count, if they do not."""
    if standing.image.is_missing:
        return _MISSING
    if standing.is_up_to_date:
        return ""
    return standing.error or (_STALE if standing.results else _NOT_RUN)


def export(
    study: Study,
    folder: Folder,
    reports: Reports,
    failed: Mapping[Path, str],
    waiting: Mapping[Path, str],
    *,
    keep_old: bool = True,
) -> None:
    """Write all that is up to date, and tell `reports` of it. What is not is named.

    `failed` and `waiting` are the inputs that a batch could not do, and did not get to.
    """
    say, plan = reports.notices.append, folder.plan
    told = {path.resolve() for path in (*failed, *waiting)}
    standings, lacking = [], {str(path): why for path, why in failed.items()}
    for image in roster.everyone(folder):
        why = _why_not(standing := Standing(image))
        if not why and not image.details.retired:
            standings.append(standing)
        elif not image.details.retired and (image.path and image.path.resolve()) not in told:
            lacking[name := image.details.file or image.details.name] = why
            say(f"{name}: {why}")
    given = Counter(file for file, _ in {(one.details.file, one.path) for one in standings})
    files = {one: _file(one, given) for one in standings}
    standings.sort(key=lambda one: (natural(Path(files[one])), one.place))
    finished = {one.path.resolve() for one in standings if one.path}
    lacking |= {str(path): why for path, why in waiting.items() if path.resolve() not in finished}
    work = work_of(plan.steps, folder.settings, folder.root)
    table, page = Published(folder, MEASUREMENTS), Published(folder, PAGE)
    is_displacing = measures(plan.steps) and table.is_of_other_steps(work)
    if not standings and (is_displacing or page.is_of_other_steps(work)):
        return  # with nothing to show, what other steps found stays in its place
    about = [n for n in ("group", "sample") if any(getattr(one.details, n) for one in standings)]

    def tables() -> Iterator[Tables]:
        """One image at a time, since the tables of all may not fit in memory."""
        for standing in list(standings):
            try:
                yield _tables(standing, files[standing], about)
            except Damaged:
                standings.remove(standing)
                lacking[files[standing]] = _STALE
                say(f"{files[standing]}: {_STALE}")

    if measures(plan.steps) or not plan.steps:
        columns = [*(name for name in columns_of(tables()) if name not in about), *about]
        reports.table = table.write(
            lambda path: write_csv(path, pieces(tables(), columns)), work, keep_old, say
        )
    images = [study[one.image.id] for one in standings]
    left_out = [(str(path), why) for path, why in reports.left_out.items()]
    made = report_of(study, images, [*lacking.items()], left_out)
    reports.page = page.write(lambda path: path.write_bytes(made.html), work, keep_old, say)
    reports.figures = made.figures
    reports.notices += made.cautions
