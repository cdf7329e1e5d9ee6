"""What was counted by eye, in a study's first table."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study.image import StudyImage


def with_checks(image: StudyImage, rows: DataFrame) -> DataFrame:
    return rows
