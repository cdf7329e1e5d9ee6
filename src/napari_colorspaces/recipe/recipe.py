"""`Recipe`, the public face of this package."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from copy import deepcopy
from pathlib import Path
from typing import Any

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import brief
from napari_colorspaces.core.engine.raster import levels_of
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import read
from napari_colorspaces.io.atomic import replacing
from napari_colorspaces.io.reading import PathLike, as_path
from napari_colorspaces.recipe.batch import Batch, Report
from napari_colorspaces.recipe.checking import checked_steps
from napari_colorspaces.recipe.document import load_steps, yaml_of
from napari_colorspaces.recipe.inputs import stem_of
from napari_colorspaces.recipe.records import recorded_entries
from napari_colorspaces.recipe.replay import Icc, refuse_gaps, replay, run_step
from napari_colorspaces.recipe.script import script_of
from napari_colorspaces.recipe.steps import entries
from napari_colorspaces.recipe.text import MOST_BYTES, Mistake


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

    def __init__(self, steps: Sequence[Mapping[str, Any] | str | Operator]) -> None:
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
    def of(cls, result: Any) -> Recipe:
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
    def steps(self) -> list[dict[str, Any]]:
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

    def run(self, image: Any) -> dict[str, Any]:
        """Replay the steps on a file, a `Picture`, an array or a pyramid.

        Returns
        -------
        dict
            The results of the named steps and of the last, which is named after its operator if
            it has no name. Each is as `Recipe.step` gives it.
        """
        refuse_gaps(self._steps)
        pictures = _pictures(image, self._steps[0].operator)
        name = stem_of(Path(image)) if isinstance(image, str | os.PathLike) else pictures[0].name
        return dict(replay(self._steps, pictures, name, "keep"))

    def run_batch(
        self,
        inputs: PathLike | Iterable[PathLike],
        output: PathLike,
        *,
        format: str | None = None,
        icc: Icc = "keep",
        scheduler: str | None = None,
        progress: Callable[[Report, int, int], None] | None = None,
    ) -> list[Report]:
        """Replay the steps on files, and write the results and one measurements.csv.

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

        Returns
        -------
        list
            For each input a report, with its `input`, `status` ("done", "skipped" or "failed"),
            `results` (paths), `error` and `notices`.
        """
        given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
        batch = Batch(self._steps, given, as_path(output), format, icc, scheduler)
        reports = []
        with closing(iter(batch)) as working:
            for report in working:
                reports.append(report)
                if progress:
                    progress(report, len(reports), len(batch))
        return reports

    @staticmethod
    def step(operator: Operator, image: Any, /, **parameters: Any) -> Any:
        """Call an operator as a recipe does, keeping white level, geometry and record.

        Returns
        -------
        A `Picture`; a dictionary of them by band, from an operator that makes several; or the
        table or statistics.
        """
        if not isinstance(operator, Operator):
            raise TypeError(f"An operator is needed, like cs.top_hat, not {brief(operator)}.")
        return run_step(operator, _pictures(image, operator)[0], parameters)

    def __str__(self) -> str:
        return yaml_of(self._steps)

    def __repr__(self) -> str:
        return f"Recipe({self.steps!r})"


def _pictures(image: Any, first: Operator) -> list[Picture]:
    if isinstance(image, str | os.PathLike):
        return read(image)
    given = image if isinstance(image, list) and image else [image]
    if all(isinstance(picture, Picture) for picture in given):
        return given
    levels, is_pyramid = levels_of(image)
    if not all(hasattr(level, "shape") and hasattr(level, "dtype") for level in levels):
        raise TypeError(
            f"A file, a Picture, an array or a pyramid is needed, not {type(image).__name__}. "
            "For a napari layer, use apply(recipe, layer)."
        )
    return [
        Picture(
            levels if is_pyramid else image, kind="color" if first.takes == "color" else "scalar"
        )
    ]
