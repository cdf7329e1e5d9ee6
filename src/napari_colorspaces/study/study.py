"""`Study`, the public face of this package."""

from __future__ import annotations

import html
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import suppress
from inspect import ismethod
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias
from weakref import WeakMethod

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.parameters import brief, nearest
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.io import PathLike, as_path, natural, stem_of
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.editing import with_step, with_values
from napari_colorspaces.recipe.recipe import recipe_of, steps_of
from napari_colorspaces.recipe.replay import refuse_gaps
from napari_colorspaces.recipe.steps import Step, Written, makes
from napari_colorspaces.study import sheets, summary
from napari_colorspaces.study.batch import earlier
from napari_colorspaces.study.batch.exporting import export
from napari_colorspaces.study.batch.inputs import Inputs
from napari_colorspaces.study.figures import Figure
from napari_colorspaces.study.image import (
    StudyImage,
    checked_regions,
    checked_size,
    state_of,
    text_of,
)
from napari_colorspaces.study.methods import methods_of
from napari_colorspaces.study.report.outliers import far_from_rest
from napari_colorspaces.study.report.pictures import figures_of
from napari_colorspaces.study.running.outcomes import Report, Reports
from napari_colorspaces.study.running.run import Run
from napari_colorspaces.study.running.work import chooses
from napari_colorspaces.study.store import roster
from napari_colorspaces.study.store.documents import Details, Drawn
from napari_colorspaces.study.store.folder import (
    HIDDEN,
    REGIONS,
    SETTINGS,
    Folder,
    StudySettings,
    What,
)
from napari_colorspaces.study.store.images import PICTURE, ImageFolder
from napari_colorspaces.study.store.shelves import Notes
from napari_colorspaces.study.store.standing import Standing

if TYPE_CHECKING:
    from pandas import DataFrame

Chosen: TypeAlias = str | StudyImage | Iterable[str | StudyImage] | None


class Change(NamedTuple):
    """What has just been saved. With no `image`, it is of the whole study."""

    what: What
    image: StudyImage | None = None
    step: str | None = None


class Study:
    """Images with their groups, pixel sizes, regions, corrections and results, in a folder.

    Every change is on disk when the call returns. The images are not copied. Several programs
    may have one study open at once.

    Parameters
    ----------
    folder
        It is opened, or made. A batch's folder opens too. With none, the study is unsaved.

    Attributes
    ----------
    notes
        Small plain data of the caller's own, by name.
    """

    def __init__(self, folder: PathLike | None = None) -> None:
        root = None if folder is None else as_path(folder)
        if root is not None and root.is_file():
            raise ValueError(f"A study is a folder, but {root} is a file.")
        self._folder = store = Folder(root)
        self._images: dict[str, StudyImage] = {}
        self._ids: dict[str, str] = {}
        self._listeners: list[Callable[[], Callable[[Change], object] | None]] = []
        self._far: Mapping[str, Sequence[Notice]] | None = None
        self.notes: MutableMapping[str, Plain] = Notes(
            lambda: store.settings,
            lambda: store.changing(SETTINGS, StudySettings),
            lambda: self._tell("notes"),
        )
        store.create()
        store.settings  # noqa: B018, refuses a newer release's folder
        earlier.take_in(store)
        with suppress(OSError):  # a study that cannot be written can still be read
            roster.reconcile(store, only_missing=True)
        store.tell = self._tell
        iter(self)  # lists the names, so that finding one costs the same among thousands

    @staticmethod
    def exists(folder: PathLike) -> bool:
        """Whether a folder holds a study, or a batch."""
        return Folder(as_path(folder)).exists() or any((as_path(folder) / HIDDEN).glob("*.json"))

    @property
    def folder(self) -> Path | None:
        return self._folder.root if self._folder.is_saved else None

    @property
    def has_unsaved_work(self) -> bool:
        if self._folder.is_saved:
            return False
        return bool(self.regions) or any(
            one.drawn.regions
            or one.corrections.done
            or any((one.details.dabs, one.details.tables, one.details.calibration))
            or any(result.tables for result in one.results.results.values())
            for one in roster.everyone(self._folder)
        )

    def save(self, folder: PathLike) -> None:
        """Give an unsaved study a folder, in which it is saved from then on."""
        store, root = self._folder, as_path(folder)
        if store.is_saved:
            raise ValueError(f"This study is saved already, in {store.root}.")
        if self.exists(root):
            raise FileExistsError(f"{root} holds a study already. Choose another folder.")
        paths = {one: one.path for one in roster.everyone(store) if one.path and one.path.exists()}
        store.move_to(root, leave={one.own(PICTURE) for one in paths})
        for image, path in paths.items():
            roster.move(image, path)
        self._tell("saved")

    def listen(self, callback: Callable[[Change], object]) -> Callable[[], None]:
        """Be told of each change, on the thread that made it. Call what this gives to stop."""
        listener = WeakMethod(callback) if ismethod(callback) else lambda: callback
        self._listeners = [*self._listeners, listener]

        def stop() -> None:
            self._listeners = [one for one in self._listeners if one is not listener]

        return stop

    def _tell(self, what: What, id: str | None = None, step: str | None = None) -> None:
        if what in ("images", "recipe", "details"):
            self._far = None
        change = Change(what, None if id is None else self._image(id), step)
        for listener in self._listeners:
            if callback := listener():
                callback(change)

    def _image(self, id: str) -> StudyImage:
        if id not in self._images:
            self._images.setdefault(id, StudyImage(self, ImageFolder(self._folder, id)))
        return self._images[id]

    def __iter__(self) -> Iterator[StudyImage]:
        found = [(one.details, one.id) for one in roster.everyone(self._folder)]
        found = [(details, id) for details, id in found if not details.retired]
        found.sort(key=lambda pair: (natural(Path(pair[0].name)), pair[1]))
        stems = {stem_of(Path(details.path)): id for details, id in found if details.path}
        self._ids = stems | {id: id for _, id in found} | {d.name: id for d, id in found}
        return iter([self._image(id) for _, id in found])

    def __len__(self) -> int:
        return len([*iter(self)])

    def __bool__(self) -> bool:
        return True

    def __contains__(self, name: object) -> bool:
        return any(one is name for one in self) or (isinstance(name, str) and name in self._ids)

    def __getitem__(self, name: str) -> StudyImage:
        known = self._image(self._ids[name]) if name in self._ids else None
        if (
            known is None
            or name not in (known.name, known.id)
            or not known.name
            or known._stored.details.retired
        ):
            names = [image.name for image in self]
            if name not in self._ids:
                raise KeyError(f"The study has no image {name!r}.{nearest(name, names)}")
        return self._image(self._ids[name])

    def _chosen(self, images: Chosen) -> list[StudyImage]:
        if images is None:
            return list(iter(self))
        given = [images] if isinstance(images, str | StudyImage) else images
        return [self[one] if isinstance(one, str) else one for one in given]

    def add(
        self,
        inputs: PathLike | Picture | Iterable[PathLike | Picture],
        *,
        group: str | None = None,
        pixel_size: float | None = None,
    ) -> list[StudyImage]:
        """Add files, folders, patterns or pictures, and give their images.

        Each scene is an image. The `group`, and the `pixel_size` in micrometers, are for new
        images: those that the study knows are left as they are, under another file name too.
        """
        given = [inputs] if isinstance(inputs, str | os.PathLike | Picture) else list(inputs)
        like = Details(group=text_of(group), calibration=checked_size(pixel_size, "typed"))
        store, steps = self._folder, self._folder.plan.steps
        added: list[ImageFolder] = []
        try:
            paths = [one for one in given if not isinstance(one, Picture)]
            if paths or not given:
                found = Inputs(paths, steps, store)
                for path, why in found.missing:
                    raise FileNotFoundError(f"Cannot add {path}. {why}")
                roster.reconcile(store, found.parts)
                (intake := roster.Intake(store)).retire(found.used)
                for path, parts in found.parts.items():
                    added += intake.file(path, parts, like, chooses(steps))
            for picture in (one for one in given if isinstance(one, Picture)):
                added.append(roster.Intake(store).picture(picture, like))
        finally:
            self._tell("images")
        return [self._image(one.id) for one in added]

    def add_picture(
        self, picture: Picture, *, path: PathLike | None = None, views: Sequence[Picture] = ()
    ) -> StudyImage:
        """Add a picture with its further views. One from a file at `path` is not copied."""
        file = None if path is None else as_path(path)
        added = roster.Intake(self._folder).picture(picture, Details(), file, views)
        self._tell("images")
        return self._image(added.id)

    def remove(self, image: str | StudyImage) -> None:
        """Take an image out, and delete its regions and corrections. Its file stays."""
        self._chosen(image)[0]._stored.remove()
        self._tell("images")

    @property
    def missing(self) -> list[StudyImage]:
        """The images whose files are not found, under any name in their folders."""
        with suppress(OSError):
            roster.reconcile(self._folder, only_missing=True)
        return [image for image in self if image.is_missing]

    def locate(self, folder: PathLike) -> list[StudyImage]:
        """Look for the missing files in a folder and its subfolders, and give the images found."""
        found = roster.reconcile(self._folder, as_path(folder).rglob("*"), only_missing=True)
        return [self._image(one.id) for one in found]

    def import_table(self, path: PathLike) -> list[Notice]:
        """Set names, groups, samples and pixel sizes from a CSV file, and say what was not used."""
        return sheets.import_table(as_path(path), self._chosen(None))

    def calibrate(self, images: Chosen, micrometers: float | None, source: str = "typed") -> None:
        for image in self._chosen(images):
            image.calibrate(micrometers, source)

    @property
    def regions(self) -> Regions | None:
        """Those that every image has, beside its own."""
        return self._folder.read(REGIONS, Drawn).regions or None

    @regions.setter
    def regions(self, regions: Regions | None) -> None:
        self._folder.write(REGIONS, checked_regions(regions))
        self._tell("regions")

    @property
    def recipe(self) -> Recipe | None:
        """The results of steps that a new one leaves as they were stay fresh."""
        return recipe_of(steps) if (steps := self._folder.plan.steps) else None

    @recipe.setter
    def recipe(self, recipe: Recipe | None) -> None:
        if recipe is not None and not isinstance(recipe, Recipe):
            raise TypeError(f"A Recipe is needed, not {brief(recipe)}. Open one with Recipe.load.")
        self._change_steps(lambda _: steps_of(recipe) if recipe else [])

    def _change_steps(self, change: Callable[[list[Step]], list[Step]]) -> None:
        store = self._folder
        with store.locked("locks/study"):
            old = store.plan_or_none
            refuse_gaps(steps := change(old.steps if old else []))
            store.save_steps(steps)
        if old is None or old.partners != store.plan.partners:
            roster.sort_out_views(store)
        earlier.adopt(store)
        self._tell("recipe")

    @property
    def steps(self) -> list[str]:
        """A name for each step: its own, or else its operator's."""
        return list(self._folder.plan.names)

    def _index(self, step: str | int) -> int:
        plan = self._folder.plan
        if (name := plan.name_of(step)) is None:
            hint = nearest(step, plan.names) or f" There are {plan.names}."
            raise ValueError(f"There is no step {step!r}.{hint}")
        return plan.names.index(name)

    def step(self, step: str | int) -> Step:
        return self._folder.plan.steps[self._index(step)]

    def inputs_of(self, step: str | int) -> dict[str, str]:
        """The earlier steps that a step reads, by its parameters."""
        return self._folder.plan.inputs_of(self._index(step))

    def set_parameters(self, step: str | int, **values: object) -> None:
        """Change some of a step's values, written as in a recipe. None is the default."""
        self._change_steps(lambda steps: with_values(steps, self._index(step), values))

    def set_step(self, name: str, entry: Written, *, before: str | None = None) -> None:
        """Replace the step of this name, or add it: last, or `before` another."""

        def change(steps: list[Step]) -> list[Step]:
            if name in self.steps:
                place = slice(self._index(name), self._index(name) + 1)
            else:
                place = slice(at := self._index(before) if before else len(steps), at)
            return with_step(steps, place, entry | {"name": name})

        self._change_steps(change)

    def run(
        self,
        images: Chosen = None,
        *,
        until: str | int | None = None,
        scheduler: str | None = None,
        progress: Callable[[Report, int, int], None] | None = None,
    ) -> Reports:
        """Compute what is stale. An image that fails is reported, and the others go on.

        Parameters
        ----------
        images
            One or several. By default all.
        until
            The last step to run.
        scheduler
            The address of a `dask.distributed` scheduler, whose workers then do the work.
        progress
            Called after each image with its report, the number so far, and their total.
        """
        if not self.steps:
            raise ValueError("The study has no recipe. Set study.recipe first.")
        roster.reconcile(self._folder)
        chosen = [image._stored for image in self._chosen(images)]
        count = len(self.steps) if until is None else self._index(until) + 1
        protected = {path.resolve() for one in chosen if (path := one.path)}
        reports = Reports()
        try:
            for _, report in Run(self._folder, range(count), protected, scheduler).each(chosen):
                reports.append(report)
                if progress:
                    progress(report, len(reports), len(chosen))
        finally:
            self._far = None
        return reports

    def table(self, step: str | int | None = None, *, images: Chosen = None) -> DataFrame:
        """A step's rows of all images, with `image`, `group`, `sample`, `region` and `stale`.

        By default that of the last step that makes a table.
        """
        standings, plan = [Standing(one._stored) for one in self._chosen(images)], self._folder.plan
        known = [
            n
            for one in standings
            for n in one.names
            if n not in plan.names and one.results[n].tables
        ]
        known += [
            n for n, one in zip(plan.names, plan.steps, strict=True) if makes(one, images=False)
        ]
        if step is None:
            if not known:
                raise ValueError("No step of the study makes a table. Add one, such as measure.")
            step = known[-1]
        name, _, part = (step, "", "") if step in known else str(step).partition(".")
        if (
            name not in known
            and (name := plan.names[self._index(name if part else step)]) not in known
        ):
            raise ValueError(f"{name!r} makes no table. Each image has its result({name!r}).")
        return summary.tidy(standings, str(name), part or None)

    def summary(self, images: Chosen = None) -> DataFrame:
        """The main numbers and the `state`, with a row for each image and region."""
        standings = {image: Standing(image._stored) for image in self._chosen(images)}
        table = summary.checked_table(standings)
        if images is None:
            self._far = far_from_rest(table)
        states = {
            i.name: state_of(one, self._far_from_rest(i.name)) for i, one in standings.items()
        }
        table.insert(table.shape[1] - 1, "state", table["image"].map(states))
        return table

    def figures(self) -> dict[str, Figure]:
        """Every figure that its tables give, by title."""
        return figures_of(self)

    def methods(self) -> str:
        """A paragraph for a paper on how the numbers were made, and its references."""
        return str(methods_of(self))

    def export(self) -> Reports:
        """Write measurements.csv and report.html into the folder, as a batch does."""
        if not self._folder.is_saved:
            raise ValueError("The study has no folder to write into. Save it first.")
        export(self, self._folder, reports := Reports(), {}, {})
        return reports

    def _far_from_rest(self, name: str) -> Sequence[Notice]:
        """It takes all images to tell, so it is worked out anew only after a run."""
        if (far := self._far) is None:
            standings = {image: Standing(image._stored) for image in self}
            self._far = far = far_from_rest(summary.checked_table(standings))
        return far.get(name, ())

    def __repr__(self) -> str:
        return f"<Study of {len(self)} images, {f'in {self.folder}' if self.folder else 'unsaved'}>"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{summary.as_html(self.summary())}"
