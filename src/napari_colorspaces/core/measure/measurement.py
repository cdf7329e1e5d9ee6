"""The table of areas, mean colors and shapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import (
    VIEWS,
    Aligned,
    AlignedList,
    Choice,
    Parameter,
    brief,
)
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure import means
from napari_colorspaces.core.measure.runs import CENTROID
from napari_colorspaces.core.measure.statistics import WEIGHTED
from napari_colorspaces.core.measure.tally import (
    ROI,
    Columns,
    Means,
    Regions,
    Tally,
    blank,
    joined,
    plane_indices,
)
from napari_colorspaces.core.select.pixels import EMPTY, GRAY, quotient
from napari_colorspaces.core.stains.separation import (
    ESTIMATE,
    OWN_BACKGROUND,
    STAINS,
    on_own_glass,
)
from napari_colorspaces.core.stains.vectors import Stains

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class _Names(Parameter):
    hint = "Sequence[str] | Mapping[int, str]"

    def check(self, name: str, value: object) -> dict[int, str]:
        names = dict(enumerate(value, 1)) if isinstance(value, list | tuple) else value
        if not isinstance(names, Mapping) or not all(
            str(label).isdecimal() and isinstance(text, str) for label, text in names.items()
        ):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return {int(label): text for label, text in names.items()}

    def describe(self) -> str:
        return "a list of names from label 1 on, or a dictionary from labels to names"


def _places(found: Tally) -> Columns:
    centroid = quotient(found.outline[:, CENTROID], found.pixels[:, None])
    names = ("row", "column", "top", "left", "bottom", "right")
    return dict(zip(names, [*centroid.T, *found.box.T], strict=True))


def _with_empty_planes(found: Tally, planes: int, summed: Sequence[Means]) -> Tally:
    """With a row for each plane that has none, so that a series shows its zeros."""
    empty = np.setdiff1d(np.arange(planes), found.plane)
    return joined([found, blank(empty, int(found.label.min()) if len(found) else 1, summed)])


def _named(labels: Array, names: dict[int, str]) -> Array:
    values, places = np.unique(labels, return_inverse=True)
    return np.array([names.get(label, "") for label in values.tolist()], object)[places]


@operator(TABLE, "Measure", title="Measure phases or grains")
def measure(
    image: Source,
    labels: Annotated[
        Raster, Aligned("The phases, a mask or numbered objects. 0 is not measured.", "labels")
    ],
    *,
    per: Annotated[
        str, Choice("A row for each label, or for each connected patch of one.", ("phase", "grain"))
    ] = "phase",
    roi: Annotated[Raster | None, ROI] = None,
    weighted: Annotated[bool, WEIGHTED] = True,
    names: Annotated[
        dict[int, str] | None, _Names("What the phases are called.", rare=True)
    ] = None,
    phases: Annotated[
        Raster | None,
        Aligned("Adds the phase that most of each object's pixels have.", "labels", rare=True),
    ] = None,
    stains: Annotated[
        Stains | None, replace(STAINS, help="Adds the mean density of these stains.", rare=True)
    ] = None,
    background: Annotated[Sequence[float] | None, replace(OWN_BACKGROUND, rare=True)] = None,
    estimate: Annotated[bool, replace(ESTIMATE, rare=True)] = False,
    others: Annotated[
        Sequence[Raster], AlignedList("Adds the mean of each of these images.", "values", rare=True)
    ] = (),
    views: Annotated[Sequence[Raster], VIEWS] = (),
) -> DataFrame:
    """A pandas table of the area and the mean color of each phase or grain, plane by plane.

    `area` is in the image's units, which `unit` names, and `area_fraction` is of the plane or of
    its region of interest. Then come the circular mean `hue` with its `resultant_length`, the mean
    IHLS `luminance` and `saturation`, CIELAB `L`, `a` and `b`, and in pixels the centroid (`row`,
    `column`) and bounds (`top`, `left`, `bottom`, `right`). Grains also have their `diameter`,
    `feret_max`, `feret_min` and `perimeter` in `length_unit`, and their `circularity`, `solidity`,
    `aspect_ratio`, `orientation` and `on_border`. Where there is nothing to average the value is
    NaN, and `attrs["note"]` says why.

    Examples
    --------
    >>> image = np.uint8([[[0, 0, 255], [9, 9, 9]], [[9, 9, 9], [9, 9, 9]]])
    >>> cs.measure(image, cs.select(image, hue=(170, 250)))[["pixels", "area_fraction"]]
       pixels  area_fraction
    0       1           0.25
    """
    import pandas as pd

    further = [] if phases is None else [means.commonest(image, phases)]
    if stains is not None:
        vectors, separate = on_own_glass(image, stains, background, estimate)
        further.append(means.densities([f"{name}_density" for name in vectors], separate))
    titles = _titles(others)
    further += map(means.values, others, (f"mean_{title}" for title in titles))
    further += (means.view_colors(view, at, weighted) for at, view in enumerate(views, 2))
    summed = [means.colors(weighted), *further]
    regions = Regions(image, labels, roi, summed)

    def describe(found: Tally, shapes: Columns) -> Columns:
        known = {"plane": found.plane, "grain": found.key, "label": found.label}
        known["pixels"] = found.pixels.astype(np.int64)
        colors, *more = found.means(summed)
        known |= colors | _places(found) | shapes | ({"on_border": found.cut} if shapes else {})
        return known | {name: values for columns in more for name, values in columns.items()}

    if per == "grain":
        columns = regions.grains(describe)
    else:
        columns = describe(_with_empty_planes(regions.phases(), len(regions.totals), summed), {})
        del columns["grain"]
    plane, pixels, pixel = columns.pop("plane"), columns["pixels"], regions.pixel
    table = pd.DataFrame(plane_indices(plane, image.shape) | columns, copy=False)

    def insert(after: str, **new: Array | str) -> None:
        for at, (name, values) in enumerate(new.items(), table.columns.get_loc(after) + 1):
            table.insert(at, name, values)

    fraction = quotient(pixels, regions.totals[plane])
    insert("pixels", area=pixels * pixel.area, unit=pixel.area_unit, area_fraction=fraction)
    if per == "grain":
        insert("on_border", length_unit=pixel.unit)
    if names is not None:
        key = "label" if phases is None else "phase"
        insert(key, name=_named(columns[key], names))
    is_gray = np.isnan(columns["resultant_length"]).all()
    table.attrs["note"] = EMPTY if not pixels.any() else GRAY if is_gray else ""
    return table


def _titles(others: Sequence[Raster]) -> list[str]:
    """Their names, less that of the image that they came from, so that a batch's columns agree.

    A name that is empty or not the only one gets its place in the list.
    """
    short = (one.name.removeprefix(f"{one.record.get('origin')} ") for one in others)
    names = ["" if name.startswith("others[") else name.replace(" ", "_") for name in short]
    return [
        name if name and names.count(name) == 1 else f"{name}_{at}".removeprefix("_")
        for at, name in enumerate(names, 1)
    ]
