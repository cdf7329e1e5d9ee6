"""The table of areas and mean colors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Choice, Parameter, brief
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.grains import tally_grains
from napari_colorspaces.core.measure.statistics import WEIGHTED
from napari_colorspaces.core.measure.tally import (
    LAB_SCALE,
    Tally,
    add_block,
    blank,
    plane_number,
    stacked,
)
from napari_colorspaces.core.picture import Geometry
from napari_colorspaces.core.select.pixels import (
    EMPTY,
    GRAY,
    STEPS,
    circular_mean,
    counted,
    dense,
    quotient,
    require_labels,
)


@dataclass(frozen=True)
class _Names(Parameter):
    def check(self, name: str, value: Any) -> Any:
        names = dict(enumerate(value, 1)) if isinstance(value, list | tuple) else value
        if not isinstance(names, Mapping) or not all(
            str(label).isdecimal() and isinstance(text, str) for label, text in names.items()
        ):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return {int(label): text for label, text in names.items()}

    def describe(self) -> str:
        return "a list of names from label 1 on, or a dictionary from labels to names"


def _tally_phases(image: Source, labels: Raster, roi: Raster | None, weighted: bool) -> Tally:
    shape = image.shape

    def of_blocks(blocks: Iterable[Block]) -> Tally:
        tallies = []
        for block in blocks:
            values, places = dense(block.of(labels).stored[..., 0])
            tally = blank(plane_number(block, shape), values)
            add_block(tally, block, places, counted(block, roi), weighted)
            tallies.append(tally[tally.sums[:, 0] > 0])
        return stacked(tallies).by_label()

    return image.gather(of_blocks)


def _with_empty_planes(found: Tally, planes: int) -> Tally:
    """With a row for each plane that has none, so that a series shows its zeros."""
    empty = np.setdiff1d(np.arange(planes), found.plane)
    label = found.label.min() if len(found) else 1
    return found + blank(empty, np.full(len(empty), label))


def _pixel_area(geometry: Geometry, ndim: int) -> tuple[float, str]:
    """The area that a pixel covers in the world, and its unit."""
    shear = np.eye(ndim)
    shear[np.triu_indices(ndim, 1)] = geometry.shear or 0
    matrix = np.array(geometry.rotate or np.eye(ndim)) @ shear * (geometry.scale or 1)
    sides = (np.array(geometry.affine or np.eye(ndim + 1))[:-1, :-1] @ matrix)[:, -2:]
    (rows, both), (_, columns) = sides.T @ sides
    down, across = (geometry.units or ("pixel", "pixel"))[-2:]
    unit = f"{down}^2" if down == across else f"{down}*{across}"
    return math.sqrt(max(rows * columns - both**2, 0)), unit


def _colors(sums: Array) -> dict[str, Array]:
    hue, length = circular_mean(*sums[:, 3:6].T)
    luminance, saturation, *lab = quotient(sums[:, 6:] / STEPS, sums[:, :1]).T
    return {
        "hue": hue,
        "resultant_length": length,
        "luminance": luminance,
        "saturation": saturation,
        **{name: LAB_SCALE * mean for name, mean in zip(("L", "a", "b"), lab, strict=True)},
    }


def _places(found: Tally) -> dict[str, Array]:
    row, column = quotient(found.sums[:, 1:3], found.sums[:, :1]).T
    top, left, bottom, right = np.where(found.sums[:, :1] > 0, abs(found.least[:, :4]), 0).T
    box = {"top": top, "left": left, "bottom": bottom, "right": right}
    return {"row": row, "column": column, **box}


@operator(TABLE, "Measure", title="Measure phases or grains")
def measure(
    image: Source,
    labels: Annotated[Raster, Aligned("The phases, or a mask. 0 is not measured.", "labels")],
    *,
    per: Annotated[
        str, Choice("A row for each label, or for each connected patch of one.", ("phase", "grain"))
    ] = "phase",
    roi: Annotated[
        Raster | None, Aligned("The region of interest: nothing outside it counts.", "labels")
    ] = None,
    weighted: Annotated[bool, WEIGHTED] = True,
    names: Annotated[dict[int, str] | None, _Names("What the phases are called.")] = None,
) -> Any:
    """A pandas table of the area and the mean color of each phase or grain, plane by plane.

    `area` is in the image's units, which `unit` names, and `area_fraction` is of the plane or of
    its region of interest. Then come the circular mean `hue` with its `resultant_length`, the mean
    IHLS `luminance` and `saturation`, CIELAB `L`, `a` and `b`, and in pixels the centroid (`row`,
    `column`) and bounds (`top`, `left`, `bottom`, `right`). Where there is nothing to average the
    value is NaN, and `attrs["note"]` says why.

    Examples
    --------
    >>> image = np.uint8([[[0, 0, 255], [9, 9, 9]], [[9, 9, 9], [9, 9, 9]]])
    >>> cs.measure(image, cs.select(image, hue=(170, 250)))[["pixels", "area_fraction"]]
       pixels  area_fraction
    0       1           0.25
    """
    import pandas as pd

    require_labels("labels", labels)
    leading = image.shape[:-2]
    if per == "grain":
        everything = tally_grains(image.raster, labels, roi, weighted)
    else:
        everything = _tally_phases(image, labels, roi, weighted)
    totals = np.bincount(everything.plane, everything.sums[:, 0], math.prod(leading))
    found = everything[everything.label != 0]
    columns: dict[str, Any] = {}
    if per == "grain":
        (present,) = np.nonzero(found.sums[:, 0])
        found, columns["grain"] = found[present], present + 1
    else:
        found = _with_empty_planes(found, len(totals))
    if leading:
        axes = ["plane"] if len(leading) == 1 else [f"plane_{n}" for n in range(len(leading))]
        columns = dict(zip(axes, np.unravel_index(found.plane, leading), strict=True)) | columns
    columns["label"] = found.label
    if names is not None:
        columns["name"] = [names.get(label, "") for label in found.label.tolist()]
    pixels = found.sums[:, 0]
    area, unit = _pixel_area(image.geometry, len(image.shape))
    columns |= {"pixels": pixels.astype(np.int64), "area": pixels * area, "unit": unit}
    columns["area_fraction"] = quotient(pixels, totals[found.plane])
    table = pd.DataFrame(columns | _colors(found.sums) | _places(found))
    table.attrs["note"] = EMPTY if not pixels.any() else "" if found.sums[:, 3].any() else GRAY
    return table
