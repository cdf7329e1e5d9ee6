"""Running an operator on layers: what a panel's Apply does, with or without a display."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from napari.layers import Labels, Layer

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import Outcome, derive
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import Aligned, Number, brief, nearest
from napari_colorspaces.core.declaration.preview import View, preview
from napari_colorspaces.core.engine.raster import default_white_level
from napari_colorspaces.core.engine.regions import read_region, whole
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.conversion import add_pictures, to_picture
from napari_colorspaces.layers.masks import mask_over
from napari_colorspaces.layers.merging import PARTS, arranged, merged_name, settings_of
from napari_colorspaces.layers.provenance import bare, note_measurement
from napari_colorspaces.layers.white import stated_white_level
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.replay import pictures_in


@dataclass(frozen=True)
class Request:
    """An operator with its layers turned into pictures."""

    operator: Operator
    picture: Picture
    parameters: dict[str, Any]
    name: str | None = None
    """For the result, where the operator's own would mislead."""

    def run(self) -> Outcome:
        """The whole result. Touches no layer, so any thread may call it."""
        outcome = derive(self.operator, self.picture, self.parameters)
        for picture in outcome.pictures[:1]:
            # napari draws lazy layers in its main thread, which must not be the one to compile.
            read_region(picture.levels[-1], whole([min(size, 1) for size in picture.shape]))
        return self._named(outcome)

    def preview(self, view: View, exact: bool) -> Outcome:
        return self._named(preview(self.operator, self.picture, self.parameters, view, exact))

    def _named(self, outcome: Outcome) -> Outcome:
        if self.name is None:
            return outcome
        return replace(outcome, pictures=[replace(p, name=self.name) for p in outcome.pictures])


def apply(
    operator: Operator | str | Recipe,
    layer: Layer | Sequence[Layer],
    *,
    viewer: Any = None,
    **parameters: Any,
) -> Any:
    """Run an operator on a napari layer, which is not changed.

    Parameters
    ----------
    operator
        An operator, like `cs.top_hat`, or its name; or a `Recipe`, which is replayed.
    layer
        An image layer. For `merge`, a list of three component or gray layers (and alpha), in any
        order if they were split off by `convert`.
    viewer
        The viewer, or `ViewerModel`, that the results are added to.
    **parameters
        The operator's own. Where it takes another image, give a layer; where it takes a mask, a
        labels, shapes or points layer.

    Returns
    -------
    The list of new layers; or the table or statistics, from an operator that makes those.
    From a recipe, those of each named and final result, by name.
    """
    if isinstance(operator, Recipe):
        if parameters:
            raise TypeError(f"A recipe takes no parameters; set {', '.join(parameters)} in a step.")
        return deliver_replay(operator.run(to_picture(bare(layer))), viewer)
    outcome = prepare(operator, layer, parameters).run()
    return deliver(outcome, parameters, viewer)


def deliver(outcome: Outcome, parameters: Mapping[str, Any], viewer: Any) -> Any:
    """Hand an outcome to napari, in its main thread, and give what `apply` returns."""
    if outcome.pictures:
        return add_pictures(map(_as_first_seen, outcome.pictures), viewer)
    labels, table = parameters.get("labels"), outcome.value
    if isinstance(labels, Labels):
        note_measurement(labels, outcome.record)
    # Rows by plane or by grain share their labels, and napari shows one row for each label.
    by_label = "label" in getattr(table, "columns", ()) and table["label"].is_unique
    if by_label and isinstance(labels, Labels):
        labels.features = table.assign(index=table["label"])
    return outcome.value


def deliver_replay(results: Mapping[str, Any], viewer: Any) -> dict[str, Any]:
    """The same for the results of a recipe."""
    return {
        name: add_pictures(map(_as_first_seen, pictures_in(result)), viewer) or result
        for name, result in results.items()
    }


def _as_first_seen(picture: Picture) -> Picture:
    """A direction is noise wherever the image is flat, and would cover its magnitude."""
    if picture.display.get("colormap") != "direction":
        return picture
    return replace(picture, display=picture.display | {"visible": False})


def prepare(
    operator: Operator | str, layer: Layer | Sequence[Layer], parameters: Mapping[str, Any]
) -> Request:
    """Read the layers of a call. Changes none, and may read pixels, so it suits a worker."""
    operator, values, name = _operator(operator), dict(parameters), None
    if not isinstance(layer, Layer) and _are_layers(layer):
        operator, layer, values = _as_merge(operator, list(layer), values)
    layer = bare(layer)
    picture = to_picture(layer)
    if operator.name == "merge":
        parts = [layer, *(v for part in PARTS if isinstance(v := values.get(part), Layer))]
        values, name = settings_of(parts, values.get("source")) | values, merged_name(parts)
    guesses = [] if stated_white_level(layer) else [picture.white_level]
    for key, declared in operator.declared(values).items():
        other = values.get(key)
        if isinstance(declared.kind, Aligned) and isinstance(other, Layer):
            values[key] = aligned = _aligned(other, declared.kind, layer)
            alike = aligned.dtype == picture.dtype and declared.kind.content == operator.takes
            if alike and not stated_white_level(other):
                # One camera made both, so a dark channel must not get a white of its own.
                values[key] = replace(aligned, white_level=None)
                guesses += [aligned.white_level] if guesses else []
    white = max(filter(None, guesses), default=None)
    is_rgb = values.get("source", "rgb") == "rgb"
    if is_rgb and white not in (None, default_white_level(picture.dtype)):
        values["white_level"] = values.get("white_level") or white  # and so it is recorded
    return Request(operator, picture, values, name)


def _operator(given: Operator | str) -> Operator:
    if isinstance(given, Operator):
        return given
    if not isinstance(given, str):
        raise TypeError(
            f"apply needs one of this package's operators or its name, not {brief(given)}."
        )
    if given.lower() not in operators():
        raise ValueError(f"There is no operator {brief(given)}.{nearest(given, operators())}")
    return operators()[given.lower()]


def _are_layers(given: Any) -> bool:
    many = isinstance(given, Sequence | set) or hasattr(given, "active")  # or a viewer's selection
    return many and all(isinstance(item, Layer) for item in given)


def _as_merge(
    operator: Operator, layers: list[Layer], values: dict[str, Any]
) -> tuple[Operator, Layer, dict[str, Any]]:
    if len(layers) == 1:  # what an earlier `apply` returned
        return operator, layers[0], values
    to_rgb = operator.name == "convert" and str(values.pop("to", "")).lower() == "rgb"
    if operator.name != "merge" and not to_rgb:
        raise TypeError(
            f"{operator.name} takes one layer, but {len(layers)} were given. "
            "Only merge takes a list, of the components of one image."
        )
    merge = operators()["merge"]
    space = values.get("source") or settings_of(layers)["source"]
    values["source"] = merge.parameters["source"].kind.check("source", space)
    parts = arranged(layers, values["source"])
    return merge, parts.pop("image"), parts | values


def _aligned(other: Layer, kind: Aligned, image: Layer) -> Picture:
    if kind.content == "labels":
        return mask_over(other, image)
    picture = to_picture(other)
    # Floats above 2 would be taken for 8-bit values, which a factor is not.
    is_factor = isinstance(kind.otherwise, Number) and kind.otherwise.high > 1
    return replace(picture, white_level=1.0) if is_factor and picture.dtype.kind == "f" else picture
