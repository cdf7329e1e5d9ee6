"""`Recipe`, the public face of this package."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias

from napari_colorspaces.core.arrays import Indexable
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import brief
from napari_colorspaces.core.engine.raster import levels_of
from napari_colorspaces.core.measure.tables import write_csv
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import LOG
from napari_colorspaces.io import PathLike, as_path, read, replacing, stem_of, write
from napari_colorspaces.recipe.checking import checked_steps
from napari_colorspaces.recipe.document import load_steps, yaml_of
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.recipe.records import recorded_entries
from napari_colorspaces.recipe.replay import (
    Icc,
    Result,
    Subject,
    pictures_in,
    refuse_gaps,
    replay,
    result_of,
)
from napari_colorspaces.recipe.script import script_of
from napari_colorspaces.recipe.steps import Step, Written, entries, partners_of
from napari_colorspaces.recipe.tables import pieces, tables_in
from napari_colorspaces.recipe.text import MOST_BYTES, Mistake

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study.running.outcomes import Report, Reports

Input: TypeAlias = PathLike | Picture | Indexable | Sequence[Picture] | Sequence[Indexable]


class _Layer(Protocol):
    @property
    def metadata(self) -> Mapping[str, object]: ...


class Recipe:
    """Steps that can be saved, and replayed on other images.

    Parameters
    ----------
    steps
        A dictionary for each step, as in a recipe's file: its `operator`, the operator's
        parameters, and if need be a `name` and the `image` that it works on.

    Raises
    ------
    ValueError
        If a step is wrong. Steps are checked at once, with no image.
    """

    def __init__(self, steps: Sequence[Mapping[str, object] | str | Callable[..., object]]) -> None:
        if isinstance(steps, str | os.PathLike):
            raise TypeError("Recipe takes a list of steps. Open a file with Recipe.load(path).")
        try:
            self._steps = checked_steps({"steps": steps}, Path.cwd())
        except Mistake as mistake:
            raise ValueError(str(mistake)) from None

    @classmethod
    def load(cls, path: PathLike) -> Recipe:
        """Read a YAML file. A ValueError names the line of any mistake in it."""
        recipe = cls.__new__(cls)
        recipe._steps = load_steps(as_path(path))
        return recipe

    @classmethod
    def of(cls, result: _Layer | Picture | PathLike | Sequence[_Layer | Picture]) -> Recipe:
        """The steps that led to a napari layer, a `Picture` or a file that we saved."""
        if isinstance(result, str | os.PathLike):
            result = read(result)
        if isinstance(result, list) and result:
            result = result[0]
        metadata = getattr(result, "metadata", None)
        record = metadata.get("colorspaces") if metadata else getattr(result, "record", None)
        if not isinstance(record, Mapping) or not record.get("steps"):
            raise ValueError(
                f"{brief(getattr(result, 'name', result))} has no recorded steps. Give a layer or "
                "a picture that a panel, apply or a recipe made."
            )
        return cls(recorded_entries(record))

    @property
    def steps(self) -> list[Written]:
        """A copy of the steps, without what is at its default, to make another recipe from."""
        return deepcopy(entries(self._steps))

    def save(self, path: PathLike) -> Path:
        """Write a YAML file, or a Python script if the name ends in .py."""
        path = as_path(path)
        if path.suffix.lower() not in (".yaml", ".yml", ".py"):
            raise ValueError(
                f"Cannot save a recipe as {path}. Use a name that ends in .yaml or .py."
            )
        if path.suffix.lower() == ".py":
            content = script_of(self._steps).encode()
        elif len(content := yaml_of(self._steps, path.absolute().parent).encode()) > MOST_BYTES:
            raise ValueError(f"Cannot save {path}: a recipe may be 1 MB at most. Save it as .py.")
        with replacing(path, folder=False) as (draft, _):
            draft.write_bytes(content)
        return path

    def run(self, image: Input) -> dict[str, Result]:
        """Replay the steps on a file, a `Picture`, an array or a pyramid.

        Partners are found by name: among a list of pictures, or beside a file.

        Returns
        -------
        dict
            The results of the named steps and of the last, which is named after its operator if
            it has no name. Each is as `Recipe.step` gives it.
        """
        refuse_gaps(self._steps)
        done = replay(self._steps, subject_of(image, self._steps[0].operator))
        return {one.step.result: one.result for one in done if one.step.result}

    def run_batch(
        self,
        inputs: PathLike | Iterable[PathLike],
        output: PathLike,
        *,
        format: Literal["ome.tif", "ome.zarr", "png"] | None = None,
        icc: Icc = "keep",
        scheduler: str | None = None,
        progress: Callable[[Report, int, int], None] | None = None,
        all_scenes: bool = False,
        pixel_size: float | None = None,
    ) -> Reports:
        """Replay the steps on files, and write the results, measurements.csv and report.html.

        A bad file is reported and the others go on. What was finished before is skipped.

        Parameters
        ----------
        inputs
            Files, folders and patterns.
        output
            The folder for the results.
        format
            "ome.tif", "ome.zarr" or "png". The default is "ome.tif", or "ome.zarr" on a cluster.
        icc
            As in `read`.
        scheduler
            The address of a `dask.distributed` scheduler, whose workers then do the work.
        progress
            Called after each input with its report, the number of reports so far, and their total.
        all_scenes
            Whether to run every series of a TIFF too, as is done with the scenes of other formats.
        pixel_size
            In micrometers, for the files that state none.

        Returns
        -------
        list
            For each input a report, with its `input`, `status` ("done", "skipped" or "failed"),
            `results` (paths), `error`, `notices` and `flags`. The list itself has `left_out`,
            `notices`, `figures`, `table` and `page`.
        """
        given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
        options = format, icc, scheduler, all_scenes, pixel_size
        # A batch is a study, which is built on recipes: this method is only a way there.
        batch = import_module("napari_colorspaces.study.batch.run").Batch
        reports: Reports = batch(self._steps, list(given), output, *options).run(progress)
        for notice in reports.notices:
            LOG.warning("%s", notice)
        return reports

    @staticmethod
    def step(
        operator: Callable[..., object], image: Input | DataFrame, /, **parameters: object
    ) -> Result:
        """Call an operator as a recipe does, keeping white level, geometry and record.

        Returns
        -------
        A `Picture`; the table or statistics; or from an operator that makes several results, a
        dictionary of them by name.
        """
        if not isinstance(operator, Operator):
            raise TypeError(f"An operator is needed, like cs.top_hat, not {brief(operator)}.")
        first = image if operator.takes == "table" else subject_of(image, operator).pictures[0]
        return result_of(derive(operator, first, parameters))

    @staticmethod
    def pair(path: PathLike, partner: str, *, of: str = "*") -> tuple[Picture, Picture]:
        """A file's image and a further view of it, found as `{partner: ..., of: ...}` finds it."""
        subject, rule = subject_of(as_path(path)), Partner(partner, of)
        main = subject.main([rule])
        return main, subject.partner(rule, main)

    @staticmethod
    def write_results(results: Mapping[str, Result], folder: PathLike) -> None:
        """Write what `run` gave into a folder: images as NAME.ome.tif, and tables as NAME.csv.

        The images' notices, which no file keeps, are logged as warnings.
        """
        (folder := as_path(folder)).mkdir(parents=True, exist_ok=True)
        for name, result in results.items():
            if pictures := pictures_in(result):
                write(folder / f"{name}.ome.tif", pictures)
                for notice in pictures[0].notices:
                    LOG.warning("%s: %s", folder / name, notice)
            for part, table in tables_in(name, result).items():
                with replacing(folder / f"{part}.csv", folder=False) as (draft, _):
                    write_csv(draft, pieces([("", "", {part: table})], list(table)))

    def __str__(self) -> str:
        return yaml_of(self._steps)

    def __repr__(self) -> str:
        return f"Recipe({self.steps!r})"


def steps_of(recipe: Recipe) -> list[Step]:
    """For the command line and the panel, which tell more of a batch than `run_batch` does."""
    return recipe._steps


def recipe_of(steps: Sequence[Step]) -> Recipe:
    """Of steps that are checked already."""
    recipe = Recipe.__new__(Recipe)
    recipe._steps = list(steps)
    return recipe


def partner_names(recipe: Recipe, name: str) -> list[str]:
    """The names of the further views that a recipe needs beside an image of this name."""
    return [found for partner in partners_of(recipe._steps) if (found := partner.name_for(name))]


def subject_of(image: Input, first: Operator | None = None) -> Subject:
    if isinstance(image, str | os.PathLike):
        return Subject(read(image), stem_of(as_path(image)), as_path(image))
    given = image if isinstance(image, list) and image else [image]
    if len(pictures := [one for one in given if isinstance(one, Picture)]) == len(given):
        return Subject(pictures, pictures[0].name)
    levels, is_pyramid = levels_of(image)
    if not all(hasattr(level, "shape") and hasattr(level, "dtype") for level in levels):
        raise TypeError(
            f"A file, a Picture, an array or a pyramid is needed, not {type(image).__name__}. "
            "For a napari layer, use apply(recipe, layer)."
        )
    data, takes = levels if is_pyramid else image, first and first.takes
    is_color = takes == "color" or (takes == "view" and levels[0].shape[2:][-1:] in ((3,), (4,)))
    kind: Literal["color", "scalar", "labels"]
    kind = "color" if is_color else "labels" if takes == "labels" else "scalar"
    return Subject([picture := Picture(data, kind=kind)], picture.name)
