"""An operator on pictures: results with their names, looks, places and records.

Panels, `apply` and recipes all come through here, and so cannot disagree.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from napari_colorspaces.core.declaration.call import Call, Made
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.products import Band, Product
from napari_colorspaces.core.declaration.records import record_of
from napari_colorspaces.core.engine.raster import levels_of
from napari_colorspaces.core.engine.regions import read_region
from napari_colorspaces.core.picture import Geometry, Picture, Record

if TYPE_CHECKING:
    from pandas import DataFrame

_GLANCE = 512  # side of the sample from which a map's display range is taken


@dataclass(frozen=True)
class Outcome:
    """What an operator made.

    `tables` has the results that are no images, by name, and `value` is the first of them.
    """

    pictures: list[Picture]
    value: Any
    record: Record
    notices: tuple[str, ...] = ()
    tables: Mapping[str, Any] = field(default_factory=dict)


def derive(
    operator: Operator, picture: Picture | DataFrame, parameters: Mapping[str, Any]
) -> Outcome:
    """Run an operator on a picture. Further images should be pictures too, to be recorded."""
    call = Call(operator, picture, parameters)
    call.findings.shows_notices = True
    results = call.make(apart=True)
    outcome = describe(call, results, call.geometry)
    if outcome.pictures and "space" in outcome.pictures[0].record and picture.shape[-1] == 4:
        outcome.pictures.append(_alpha(outcome.pictures[0], picture, call.levels[0].white))
    return outcome


def describe(call: Call, results: Mapping[str, Any], geometry: Geometry) -> Outcome:
    """What a call made, with its images as pictures in this place."""
    record, notices = record_of(call), tuple(call.findings.notices)
    tables = {name: made for name, made in results.items() if not isinstance(made, Made)}
    pictures: list[Picture] = []
    for name, made in results.items():
        if name not in tables:
            called = f"{call.image.name} {call.operator.title.partition(':')[0].lower()}"
            called += f" {name}" if pictures else ""
            about = record | ({"band": name} if name else {})
            kind: Literal["color", "scalar"] = "color" if made.makes.kind == "color" else "scalar"
            blank = Picture(
                made.arrays[0], called, kind, None, geometry, {}, about, notices=notices
            )
            pictures += _pictures(call, blank, *made)
    return Outcome(pictures, next(iter(tables.values()), None), record, notices, tables)


def _pictures(call: Call, made: Picture, makes: Product, arrays: list[Any]) -> list[Picture]:
    source = call.image
    if makes.kind == "color":
        white = 1.0 if makes.dtype else call.levels[0].white
        display = {"contrast_limits": [0.0, white]}
        profile = None if makes.srgb else source.icc_profile
        return [replace(made, white_level=white, display=display, icc_profile=profile)]
    pictures = []
    for band, data in zip(makes.bands, arrays, strict=True):
        record = made.record | ({"period": band.period} if band.period else {})
        record |= {"jumps": True} if band.jumps else {}
        picture = replace(made, data=data, kind="labels", record=record)
        if makes.kind != "labels":
            look: dict[str, object] = {
                "colormap": band.colormap,
                "contrast_limits": _limits(band, data),
            }
            look |= {"visible": False} if band.hidden else {}
            picture = replace(picture, kind="scalar", display=look)
        if makes.space:
            about = {"band": band.name, "space": makes.space, "component": band.name}
            name = f"{source.name} {makes.space} {band.name}"
            picture = replace(
                picture, name=name, record=record | about, icc_profile=source.icc_profile
            )
        elif len(arrays) > 1:
            name = f"{made.name} {band.name}"
            picture = replace(picture, name=name, record=record | {"band": band.name})
        pictures.append(picture)
    return pictures


def _alpha(component: Picture, source: Picture, white: float) -> Picture:
    """Alpha as a layer beside the components, so that merging can bring it back."""
    levels = [level[..., 3].astype(np.float32) / np.float32(white) for level in source.levels]
    return replace(
        component,
        data=levels if isinstance(source.data, list) else levels[0],
        name=f"{source.name} alpha",
        display={"colormap": "gray", "contrast_limits": [0.0, 1.0], "visible": False},
        record={
            key: value for key, value in component.record.items() if key not in ("period", "jumps")
        }
        | {"band": "alpha", "component": "alpha"},
    )


def _limits(band: Band, data: Any) -> list[float]:
    if band.limits is not None:
        return [float(limit) for limit in band.limits]
    coarsest = levels_of(data)[0][-1]
    *planes, rows, columns = coarsest.shape
    if isinstance(coarsest, np.ndarray):
        window = [slice(None, None, 1 + size // _GLANCE) for size in (rows, columns)]
    else:
        window = [slice(max(0, (n - _GLANCE) // 2), (n + _GLANCE) // 2) for n in (rows, columns)]
    sample = read_region(coarsest, (*(size // 2 for size in planes), *window))
    positive = sample[sample > 0]
    top = float(np.percentile(positive, 99.5)) if positive.size else 1.0
    return [0.0, top if math.isfinite(top) else 1.0]
