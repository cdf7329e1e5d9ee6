"""Putting component layers back together, from what their records say."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from napari.layers import Layer

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.spaces.conversion import merge
from napari_colorspaces.core.spaces.registry import SPACES
from napari_colorspaces.layers.pictures.conversion import LayerPicture, is_gray
from napari_colorspaces.layers.provenance import record_in

PARTS = (merge.image_name, *merge.parts)
"""The parameters of `merge` that take layers."""


def _record(part: Picture | Layer) -> Mapping[str, Any]:
    return part.record if isinstance(part, Picture) else record_in(getattr(part, "metadata", {}))


def component_of(part: Picture | Layer) -> tuple[str | None, str | None]:
    """The space and component that a picture or layer was split off as, if it was."""
    record = _record(part)
    if record.get("space") in SPACES:
        return record["space"], record.get("component")
    return None, None


def settings_of(parts: Sequence[Picture | Layer], space: object = None) -> dict[str, object]:
    """The space that most of these are of, with its `weights` and `primaries`."""
    spaces = [component_of(part)[0] for part in parts]
    if space is None:
        (space, most), *others = Counter(filter(None, spaces)).most_common() or [("rgb", 0)]
        if others and others[0][1] == most:
            raise ValueError(
                f"These layers are components of different spaces, {space} and {others[0][0]}. "
                "Name the space that they are to be merged from with source."
            )
    made = [_record(part) for part, of in zip(parts, spaces, strict=True) if of == space]
    used = made[0].get("parameters", {}) if made else {}
    return {"source": space} | {key: used[key] for key in ("weights", "primaries") if key in used}


def as_parts(
    operator: Operator, pictures: list[LayerPicture], values: dict[str, object]
) -> tuple[Operator, LayerPicture, dict[str, object]]:
    """The call that a list of pictures stands for. Those with no record fill the gaps in turn."""
    if len(pictures) == 1:
        return operator, pictures[0], values
    # Converting a list of components to RGB is merging them.
    if operator.space_parameter and str(values.get("to")).lower() == "rgb":
        operator, values = merge, {key: value for key, value in values.items() if key != "to"}
    if not operator.parts:
        raise TypeError(
            f"{operator.name} takes one layer, but {len(pictures)} were given. "
            "Only merge takes a list, of the components of one image."
        )
    if len(pictures) not in (3, 4):
        raise ValueError(
            f"Merging needs three layers, or four with alpha, but {len(pictures)} were given."
        )
    given = values.get("source") or settings_of(pictures)["source"]
    space = operator.parameters["source"].kind.check("source", given)
    components = [*SPACES[space].components, "alpha"][: len(pictures)]
    claims = [name if of == space else None for of, name in map(component_of, pictures)]
    # Two layers that claim one place are being used for something else than they were made as.
    placed = {
        name: picture
        for name, picture in zip(claims, pictures, strict=True)
        if name in components and claims.count(name) == 1
    }
    rest = (picture for name, picture in zip(claims, pictures, strict=True) if name not in placed)
    first, *others = (placed[name] if name in placed else next(rest) for name in components)
    parts = dict(zip(operator.parts, others, strict=False))
    return operator, first, parts | values | {"source": space}


def siblings(component: Layer, layers: Iterable[Layer]) -> dict[str, Layer]:
    """The layers that were split off together with this one, itself included, by their part."""
    space = component_of(component)[0]
    if space is None:
        return {}
    part_of = dict(zip([*SPACES[space].components, "alpha"], PARTS, strict=True))
    family = [
        layer
        for layer in [*layers, component]
        if is_gray(layer) and _split(layer) == _split(component)
    ]
    return {part_of[name]: one for one in family if (name := component_of(one)[1]) in part_of}


def _split(layer: Layer) -> tuple[object, ...]:
    """What tells one splitting from another."""
    record = _record(layer)
    step = (record.get("steps") or [{}])[-1]
    return record.get("origin"), record.get("space"), step.get("parameters"), step.get("inputs")


def merged_name(parts: Sequence[Picture]) -> str:
    """The name of the image that the components came from, and "merged"."""
    for part in parts:
        space, component = component_of(part)
        stem, found, _ = part.name.rpartition(f" {space} {component}")
        if found:
            return f"{stem} merged"
    return f"{parts[0].name} merged"
