"""An operator on pictures: results with their names, looks, places and records.

Panels, `apply` and recipes all come through here, and so cannot disagree.

A result's `record` holds its `operator` and `parameters`, the `origin` (the name of the picture
that the work began with), and all the `steps` that led to it, its own last. One plane of several
has its `band`; a component also has its `space` and `component`. A step has an `id`, `operator`,
`parameters` and `inputs`, which maps parameters to "input" (the origin) or to
{"step": id, "band": name}. Parameters that could not be recorded are listed as `unrecorded`.
"""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.products import Band, Product
from napari_colorspaces.core.engine.raster import levels_of
from napari_colorspaces.core.engine.regions import read_region
from napari_colorspaces.core.picture import Picture

_GLANCE = 512  # side of the sample from which a map's display range is taken


@dataclass(frozen=True)
class Outcome:
    """The pictures that an operator made, or else its table or statistics as `value`."""

    pictures: list[Picture]
    value: Any
    record: dict[str, Any]


def derive(operator: Operator, picture: Picture, parameters: Mapping[str, Any]) -> Outcome:
    """Run an operator on a picture. Aligned images should be pictures too, to be recorded."""
    call = Call(operator, picture, parameters)
    if not operator.makes.is_image:
        value = call.result()
        return Outcome([], value, _record(call, picture))
    makes, arrays = call.images(apart=True)
    outcome = describe(call, picture, makes, arrays)
    if makes.space and picture.shape[-1] == 4:
        outcome.pictures.append(_alpha(outcome.pictures[0], picture, call.levels[0].white))
    return outcome


def describe(call: Call, source: Picture, makes: Product, arrays: list[Any]) -> Outcome:
    """The arrays that a call made, as pictures."""
    record = _record(call, source)
    title = call.operator.title.lower()
    made = Picture(arrays[0], f"{source.name} {title}", geometry=source.geometry, record=record)
    if makes.kind == "color":
        white = 1.0 if makes.dtype else call.levels[0].white
        display = {"contrast_limits": [0.0, white]}
        made = replace(made, white_level=white, display=display, icc_profile=source.icc_profile)
        return Outcome([made], None, record)
    pictures = []
    for band, data in zip(makes.bands, arrays, strict=True):
        picture = replace(made, data=data, kind="labels")
        if makes.kind != "labels":
            look = {"colormap": band.colormap, "contrast_limits": _limits(band, data)}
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
    return Outcome(pictures, None, record)


def _alpha(component: Picture, source: Picture, white: float) -> Picture:
    """Alpha as a layer beside the components, so that merging can bring it back."""
    levels = [level[..., 3].astype(np.float32) / np.float32(white) for level in source.levels]
    return replace(
        component,
        data=levels if isinstance(source.data, list) else levels[0],
        name=f"{source.name} alpha",
        display={"colormap": "gray", "contrast_limits": [0.0, 1.0], "visible": False},
        record=component.record | {"band": "alpha", "component": "alpha"},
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


def _record(call: Call, picture: Picture) -> dict[str, Any]:
    origin = picture.record.get("origin", picture.name)
    steps: dict[str, Any] = {}
    inputs: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    unrecorded: list[str] = []

    def link(name: str, other: Any) -> None:
        if not isinstance(other, Picture) or other.record.get("origin", other.name) != origin:
            unrecorded.append(name)
        elif earlier := other.record.get("steps"):
            steps.update((step["id"], step) for step in earlier)
            inputs[name] = {"step": earlier[-1]["id"], "band": other.record.get("band")}
        else:
            inputs[name] = "input"

    link(call.operator.image_name, picture)
    values = call.values | call.findings.learned
    for name, declared in call.operator.declared(values).items():
        if values.get(name) is None:
            continue
        if name in call.aligned and name not in call.findings.learned:
            link(name, values[name])
            continue
        try:
            parameters[name] = declared.kind.plain(values[name])
        except TypeError:
            unrecorded.append(name)
    if values["white_level"] is not None:
        parameters["white_level"] = values["white_level"]
    step = {"operator": call.operator.name, "parameters": parameters, "inputs": inputs}
    if unrecorded:
        step["unrecorded"] = unrecorded
    identity = hashlib.sha256(json.dumps(step, sort_keys=True).encode()).hexdigest()[:12]
    return {
        "operator": call.operator.name,
        "parameters": parameters,
        "origin": origin,
        "steps": [*steps.values(), {"id": identity, **step}],
    }
