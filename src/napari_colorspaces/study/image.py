"""An image of a study, with all that the user has done to it."""

from __future__ import annotations

import math
from collections.abc import Callable, MutableMapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.parameters import Number, brief, nearest
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.picture import Picture, Record
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.tables import Column, layout_of
from napari_colorspaces.core.units import meters_in
from napari_colorspaces.io import PathLike, as_path
from napari_colorspaces.recipe.replay import Calibration, Result, result_of
from napari_colorspaces.recipe.steps import IMAGE
from napari_colorspaces.study import correcting
from napari_colorspaces.study.figures import Figure
from napari_colorspaces.study.report.pictures import overlay_of
from napari_colorspaces.study.running.work import ImageWork
from napari_colorspaces.study.store import corrections, results, roster
from napari_colorspaces.study.store.documents import Correction
from napari_colorspaces.study.store.files import digest, file_name
from napari_colorspaces.study.store.images import ImageFolder
from napari_colorspaces.study.store.shelves import Dabs, Notes, Tables
from napari_colorspaces.study.store.standing import Standing

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study.study import Study

State = Literal["to do", "stale", "flagged", "corrected", "approved", "done", "failed", "missing"]


def checked_size(micrometers: float | None, source: str) -> Calibration | None:
    if micrometers is None:
        return None
    return Calibration(Number("", 1e-6, 1e12).check("pixel_size", micrometers), str(source))


def checked_regions(regions: Regions | None) -> dict[str, object]:
    """As a document."""
    if regions is not None and not isinstance(regions, Regions):
        raise TypeError(f"regions must be Regions or None, not {brief(regions)}.")
    return {"regions": regions.plain() if regions else None}


def text_of(value: object) -> str:
    return "" if value is None else str(value).strip()


class StudyImage:
    """One field of view in a study. Every change is saved when the call returns.

    Attributes
    ----------
    id
        Lasts, whatever becomes of its name and its file.
    dabs, tables, notes
        The user's own labels, tables and plain data, by name.
    """

    def __init__(self, study: Study, stored: ImageFolder) -> None:
        self.study, self.id, self._stored = study, stored.id, stored
        self.dabs: MutableMapping[str, Picture] = Dabs(stored)
        self.tables: MutableMapping[str, DataFrame] = Tables(stored)
        self.notes: MutableMapping[str, Plain] = Notes(
            lambda: stored.details, stored.changing_details, lambda: stored.tell("notes")
        )

    def __repr__(self) -> str:
        return f"<StudyImage {self.name!r}>"

    def _set(self, field: str, value: object) -> None:
        with self._stored.changing_details() as details:
            setattr(details, field, value)
        self._stored.tell("pixel_size" if field == "calibration" else "details")

    @property
    def name(self) -> str:
        return self._stored.details.name

    @name.setter
    def name(self, name: str) -> None:
        others = (
            one.details.name for one in roster.everyone(self._stored.folder) if one.id != self.id
        )
        if not (name := text_of(name)) or name.casefold() in map(str.casefold, others):
            raise ValueError(f"The name {name!r} is empty or another image's. Choose another.")
        self._set("name", name)

    @property
    def group(self) -> str:
        return self._stored.details.group

    @group.setter
    def group(self, group: str | None) -> None:
        self._set("group", text_of(group))

    @property
    def sample(self) -> str:
        """The specimen that it is a field of."""
        return self._stored.details.sample

    @sample.setter
    def sample(self, sample: str | None) -> None:
        self._set("sample", text_of(sample))

    @property
    def path(self) -> Path | None:
        return self._stored.path

    @property
    def file(self) -> str:
        """Its path as that was given."""
        return self._stored.details.file

    @property
    def scene(self) -> str:
        return self._stored.details.scene

    @property
    def is_missing(self) -> bool:
        return self._stored.is_missing

    def locate(self, path: PathLike) -> None:
        """Point to its file. If that has other content, its results are stale."""
        if not (path := as_path(path)).exists():
            raise FileNotFoundError(f"There is no file {path}.")
        intake = roster.Intake(self._stored.folder)
        scenes = intake.known(self.path) if self.path else [self._stored]
        if others := [one for one in intake.known(path) if one not in scenes]:
            raise ValueError(
                f"{path} is the file of {others[0].details.name!r}. Remove that first."
            )
        for image in scenes:
            roster.move(image, path)

    @property
    def pixel_size(self) -> float | None:
        """In micrometers, in place of any that its file states."""
        return own[0] if (own := self._stored.details.calibration) else None

    @pixel_size.setter
    def pixel_size(self, micrometers: float | None) -> None:
        self.calibrate(micrometers)

    def calibrate(self, micrometers: float | None, source: str = "typed") -> None:
        """Set the pixel size, and say where it is from: "a scale bar of 500 µm"."""
        self._set("calibration", checked_size(micrometers, source))

    @property
    def calibration(self) -> Calibration | None:
        """The pixel size in force, which may be the file's."""
        if own := self._stored.details.calibration:
            return Calibration(*own)
        picture = self.picture()
        scale, units = picture.geometry.scale or (1,), picture.geometry.units or ("pixel",)
        if math.isnan(size := scale[-1] * (meters_in(units[-1]) / meters_in("micrometer"))):
            return None
        return Calibration(size, picture.record.get("pixel_size_from", "the file"))

    @property
    def regions(self) -> Regions | None:
        """Its own. Every table has rows for each, and what they leave out counts in no step."""
        return self._stored.drawn.regions or None

    @regions.setter
    def regions(self, regions: Regions | None) -> None:
        self._stored.folder.write(self._stored.own("regions.json"), checked_regions(regions))
        self._stored.tell("regions")

    @property
    def all_regions(self) -> Regions | None:
        """Its own, and those of all the study's images."""
        return Standing(self._stored).sound().regions or None

    def picture(self, *, masked: bool = False) -> Picture:
        """With the pixel size in force. If `masked`, what is left out is transparent."""
        work = ImageWork(Standing(self._stored))
        return work.subject.masked(work.picture) if masked else work.picture

    def views(self, *, masked: bool = False) -> list[Picture]:
        """The further pictures of its field."""
        standing = Standing(self._stored)
        subject, partners = ImageWork(standing).subject, standing.plan.partners
        views = [subject.partner(one, subject.main(partners)) for one in partners]
        views = views or [*map(standing.opening.sized, self._stored.given_views())]
        return [*map(subject.masked, views)] if masked else views

    @property
    def approved(self) -> bool:
        """Whether the user has accepted its results. That lapses when they change."""
        return self._stored.details.approved == Standing(self._stored).code

    @approved.setter
    def approved(self, approved: bool) -> None:
        self._set("approved", Standing(self._stored).code if approved else "")

    @property
    def state(self) -> State:
        return state_of(Standing(self._stored), self.study._far_from_rest(self.name))

    @property
    def error(self) -> str:
        """Why its last run failed, unless something has changed since."""
        return Standing(self._stored).error

    @property
    def notices(self) -> list[Notice]:
        return [*Standing(self._stored).notices, *self.study._far_from_rest(self.name)]

    def summary(self) -> DataFrame:
        """Its rows of the study's first table."""
        return self.study.summary([self])

    def figure(self) -> Figure:
        """The image with its labels, regions and a scale bar."""
        return overlay_of(self)

    @property
    def main(self) -> tuple[Column, float] | None:
        """The number that the recipe is for, in its first region."""
        layout = layout_of(table := self.summary())
        if layout is None or not layout.main or not len(table):
            return None
        return layout.columns[layout.main[0]], table[layout.main[0]].iloc[0]

    @property
    def results(self) -> list[str]:
        """The names of those that it has."""
        standing = Standing(self._stored)
        return [name for name in standing.names if name in standing.results]

    def _find(self, step: str | int) -> tuple[Standing, str]:
        standing = Standing(self._stored).sound()
        corrected = (one.step for one in standing.corrections.done)
        name = str(step) if step in (*standing.names, *corrected) else standing.plan.name_of(step)
        if name is None:
            hint = nearest(step, standing.names) or f" There are {standing.names}."
            raise ValueError(f"There is no step {step!r}.{hint}")
        return standing, name

    def result(self, step: str | int, *, corrected: bool = True) -> Result:
        """A step's picture or table, as it was last made, and with the user's corrections."""
        return correcting.result(*self._find(step), corrected)

    def is_stale(self, step: str | int) -> bool:
        """Whether its result is missing, or the step or anything that it reads has changed."""
        standing, name = self._find(step)
        return not standing.is_fresh(name)

    def record(self, step: str | int) -> Record:
        """How its result was made: `operator`, `parameters`, `revision`, `version` and `found`."""
        standing, name = self._find(step)
        stored = correcting.stored_result(standing, name)
        return stored.record | {"revision": stored.revision}

    def _work_on(self, step: str | int) -> tuple[ImageWork, int]:
        standing, name = self._find(step)
        if name not in standing.plan.names:
            raise ValueError(f"{name!r} is no step of the recipe, and cannot be run.")
        return ImageWork(standing), standing.plan.names.index(name)

    def arguments(self, step: str | int) -> tuple[Result, dict[str, Result]]:
        """What a step works on, and its other values, with corrections, regions and overrides."""
        work, at = self._work_on(step)
        given = work.arguments(at)
        return given.pop(IMAGE), given

    def trial(self, step: str | int, **values: Plain) -> Result:
        """What a step gives with some values changed. Nothing is stored."""
        work, at = self._work_on(step)
        return work.compute(at, values).result

    def put(
        self,
        name: str,
        result: Outcome | Picture | DataFrame,
        *,
        record: Record | None = None,
        notices: Sequence[str] = (),
        reads: Sequence[str] = (),
    ) -> None:
        """Keep a result that was computed elsewhere: a step's, or one outside the recipe.

        The latter goes stale with the image, and with the results that it `reads`.
        """
        if isinstance(result, Outcome):
            record, notices = record or result.record, [*result.notices, *notices]
            result = result_of(result)
        record = record or (result.record if isinstance(result, Picture) else {})
        correcting.put(Standing(self._stored), name, result, record, notices, reads)

    def forget(self, name: str) -> None:
        """Remove a result. Its corrections stay."""
        results.commit(self._stored, self._find(name)[1], None)

    def cached(self, name: str, make: Callable[[], bytes]) -> bytes:
        """What is made from its results, such as a thumbnail, and kept until they change."""
        standing, folder = Standing(self._stored), self._stored.folder
        stored = [standing.results[one].key for one in standing.names if one in standing.results]
        regions = standing.regions.plain()
        code = digest([name, standing.code, stored, regions]).encode()
        file = self._stored.own(f"cache/{file_name(name)}")
        with suppress(OSError):
            if (content := (folder.root / file).read_bytes()).startswith(code):
                return content[len(code) :]
        content = make()
        with suppress(OSError):
            folder.save(file, code + content)
        return content

    @property
    def corrections(self) -> list[Correction]:
        return [replace(one) for one in self._stored.corrections.done]

    def correct(self, step: str | int, labels: Picture | ArrayLike, *, note: str = "") -> None:
        """Put these labels in place of a step's. Later steps read them, whatever it gives later."""
        correcting.correct(*self._find(step), labels, note)

    def patch(
        self, step: str | int, indices: Sequence[ArrayLike], values: ArrayLike, *, note: str = ""
    ) -> None:
        """Correct some pixels, given as an array of indices for each axis. It suits a slide too."""
        correcting.patch(*self._find(step), indices, values, note)

    def next_label(self, step: str | int) -> int:
        """A number that none of a step's objects has."""
        return correcting.highest(*self._find(step)) + 1

    def override(
        self,
        step: str | int,
        parameter: str,
        place: Sequence[float],
        value: Plain,
        *,
        note: str = "",
    ) -> None:
        """Overrule a step on the object at a place, as with a cell's grade."""
        standing, name = self._find(step)
        call = [*np.asarray(place).tolist(), value]
        correcting.override(
            standing, Correction(name, "override", note, parameter=parameter, call=call)
        )

    def undo(self, step: str | int | None = None) -> Correction | None:
        """Take back the last correction, or the last of a step."""
        name = None if step is None else self._find(step)[1]
        return corrections.move(self._stored, name, back=True)

    def redo(self) -> Correction | None:
        return corrections.move(self._stored, None, back=False)

    def discard(self, step: str | int) -> None:
        """Delete all corrections of a step."""
        corrections.discard(self._stored, self._find(step)[1])

    def confirm(self, step: str | int) -> None:
        """Say that a step's corrections hold, though the step has changed since."""
        corrections.confirm(*self._find(step))


def state_of(standing: Standing, doubts: Sequence[Notice] = ()) -> State:
    if standing.image.is_missing:
        return "missing"
    if standing.error:
        return "failed"
    if not any(name in standing.results for name in standing.names):
        return "to do"
    if not standing.is_up_to_date:
        return "stale"
    if standing.details.approved and standing.details.approved == standing.code:
        return "approved"
    if any(notice.level == "warning" for notice in (*standing.notices, *doubts)):
        return "flagged"
    return "corrected" if standing.corrections.done else "done"
