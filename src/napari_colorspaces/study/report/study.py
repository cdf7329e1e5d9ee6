"""A study, as far as its report tells of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from napari_colorspaces.recipe.tables import Table, rows_in
from napari_colorspaces.study.batch.work import Scene
from napari_colorspaces.study.report.figures import Figure, figures_of, plots_of

_MOST_ROWS = 12


@dataclass
class Shown:
    """One image. Its scene has only the first rows of each table, which has `rows` in all."""

    file: str
    name: str
    scene: Scene
    rows: dict[str, int]
    figures: list[Figure]
    flags: list[str]


def _shown(file: str, scene: Scene) -> Shown:
    heads: dict[str, Table] = {
        step: {name: list(column[:_MOST_ROWS]) for name, column in table.items()}
        for step, table in scene.tables.items()
    }
    rows = {step: rows_in(table) for step, table in scene.tables.items()}
    return Shown(
        file, "", replace(scene, tables=heads), rows, figures_of(scene.tables), scene.flags
    )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


class Study:
    """All that a folder holds of one recipe, and what the last run could not do."""

    def __init__(
        self,
        folder: Path,
        recipe: str,
        scenes: Iterable[tuple[str, Scene]],
        failed: Sequence[tuple[str, str]],
        left_out: Sequence[tuple[str, str]],
    ) -> None:
        self.folder, self.recipe, self.failed, self.left_out = folder, recipe, failed, left_out
        self.images = [_shown(file, scene) for file, scene in scenes]
        self.plots = plots_of([image.figures for image in self.images])
        files = {image.file for image in self.images}
        are_distinct = len({PurePath(file).name for file in files}) == len(files)
        for image in self.images:
            name = PurePath(image.file).name if are_distinct else image.file
            image.name = f"{name}, {image.scene.name}" if image.scene.name else name
        for at, oddity in (found for plot in self.plots for found in plot.oddities()):
            self.images[at].flags.append(f"{oddity} Look at its outlines.")

    def cautions(self) -> Iterator[str]:
        """What should be known before any number is used."""
        if names := [image.name for image in self.images if image.flags]:
            listed = ", ".join(names[:3]) + ", …" * (len(names) > 3)
            of = counted(len(self.images), "image")
            yield f"Check {len(names)} of {of}, flagged in the report: {listed}."
        if len(units := {image.scene.unit for image in self.images} - {""}) > 1:
            yield f"Sizes are in different units ({', '.join(sorted(units))}). Do not pool them."
