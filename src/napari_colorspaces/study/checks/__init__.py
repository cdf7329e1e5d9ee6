"""What was counted by eye, in a study's first table."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from napari_colorspaces.core.tables import Layout, declared, layout_of
from napari_colorspaces.study.checks.frames import FRAMES, INDEX, index_of
from napari_colorspaces.study.checks.points import POINTS, shares_of
from napari_colorspaces.study.checks.validity import is_of_the_job

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study.image import StudyImage

__all__ = ["shares_of", "with_checks"]


class _Check(NamedTuple):
    """A checked number, of one phase or class, for each region."""

    step: str
    name: str
    keys: dict[str, object]
    rows: DataFrame
    layout: Layout


def _checks(image: StudyImage) -> Iterator[_Check]:
    shares = shares_of(image) if is_of_the_job(image, POINTS) else None
    index = index_of(image) if is_of_the_job(image, INDEX) else None
    if shares is not None and (layout := layout_of(shares)):
        # Label 0 is the rest around a mask, and would otherwise be the main number.
        for label, rows in sorted(shares.groupby("label", sort=False), key=lambda one: not one[0]):
            yield _Check(POINTS, rows["name"].iloc[0], {"label": label}, rows, layout)
    if index is not None and (layout := layout_of(index)):
        yield _Check(FRAMES, index.attrs.get("class", ""), {}, index, layout)


def with_checks(image: StudyImage, rows: DataFrame) -> DataFrame:
    """An image's rows with the checked numbers, which come before the map's estimates."""
    if not (layout := layout_of(rows)):
        return rows
    sources, columns, main = dict(rows.attrs.get("sources", {})), dict(layout.columns), []
    for check in _checks(image):
        (own,) = check.layout.main
        about = check.layout.columns[own]
        parts = [own, *(about.interval or ()), str(about.checked_by)]
        value, low, high, number = names = [f"{check.name} checked {n}".strip() for n in parts]
        title = f"{check.name}: {about.title}" if check.name else about.title
        columns[value] = replace(about, title=title, interval=(low, high), checked_by=number)
        columns[number] = check.layout.columns[parts[-1]]
        main.append(value)
        for name, part in zip(names, parts, strict=True):
            source = {"step": check.step, "column": part, "keys": check.keys, "name": check.name}
            sources[name] = source
        found = check.rows.assign(region=check.rows.get("region", ""))
        places = [key for key in layout.keys if key in found]
        found = found[[*places, *parts]].rename(columns=dict(zip(parts, names, strict=True)))
        rows = rows.merge(found, "left", places)
    rows.attrs["sources"] = sources
    return declared(rows, replace(layout, main=(*main, *layout.main), columns=columns))
