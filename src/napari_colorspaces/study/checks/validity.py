"""Which counts still hold: a sample is of the region and the job that it was drawn for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from napari_colorspaces.core.regions import Regions
from napari_colorspaces.study.store.files import digest

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study.image import StudyImage


def _codes(image: StudyImage) -> dict[str, str]:
    regions = image.all_regions or Regions()
    named = {name: digest(regions.only(name).plain()) for name in regions}
    return named or {"": digest(regions.plain())}


def stamped(table: DataFrame, image: StudyImage, step: str | None) -> DataFrame:
    """With the regions that it was drawn in, and the recipe's step whose result it checks."""
    table.attrs |= {"outlines": _codes(image), "step": step if step in image.study.steps else None}
    return table


def is_of_the_job(image: StudyImage, name: str) -> bool:
    """Whether there is such a count, and not from another job, whose number it is not."""
    table = image.tables.get(name)
    return table is not None and table.attrs.get("step") in (None, *image.study.steps)


def holding(table: DataFrame, image: StudyImage) -> DataFrame:
    """Without the rows of regions that have changed since the table was stamped, if it was."""
    if (then := table.attrs.get("outlines")) is None:
        return table
    same = [name for name, code in _codes(image).items() if then.get(name) == code]
    return table[table["region"].isin(same)] if "region" in table else table[: None if same else 0]


def seed_of(image: StudyImage) -> int:
    """One of its own, or every image would be checked at the same places."""
    return int(digest(image.id)[:7], 16)
