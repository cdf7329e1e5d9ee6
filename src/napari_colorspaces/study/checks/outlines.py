"""Which of a count's rows still hold: a sample is of the region that it was drawn in."""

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


def stamped(table: DataFrame, image: StudyImage) -> DataFrame:
    table.attrs["outlines"] = _codes(image)
    return table


def holding(table: DataFrame, image: StudyImage) -> DataFrame:
    """Without the rows of regions that have changed since the table was stamped, if it was."""
    if (then := table.attrs.get("outlines")) is None:
        return table
    same = [name for name, code in _codes(image).items() if then.get(name) == code]
    return table[table["region"].isin(same)] if "region" in table else table[: None if same else 0]


def seed_of(image: StudyImage) -> int:
    """One of its own, or every image would be checked at the same places."""
    return int(digest(image.id)[:7], 16)
