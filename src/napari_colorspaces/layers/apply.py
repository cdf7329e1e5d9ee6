"""Running an operator on layers: what a panel's Apply does, with or without a display.

`prepare` turns each layer into a picture, once. `deliver` turns the results into layers.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from napari.layers import Labels, Layer

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import (
    Aligned,
    AlignedList,
    Number,
    Reference,
    brief,
    nearest,
)
from napari_colorspaces.core.declaration.preview import View, preview
from napari_colorspaces.core.engine.raster import default_white_level
from napari_colorspaces.core.engine.regions import read_region, whole
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import LOG
from napari_colorspaces.core.regions.scope import RegionsOrMask
from napari_colorspaces.layers.marks.masks import derived_apart, mask_over
from napari_colorspaces.layers.marks.placing import grid_shapes, laid_over
from napari_colorspaces.layers.marks.regions import is_named, mask_of, regions_in
from napari_colorspaces.layers.objects.features import attach
from napari_colorspaces.layers.pictures.conversion import LayerPicture, add_pictures, to_picture
from napari_colorspaces.layers.pictures.merging import as_parts, merged_name, settings_of
from napari_colorspaces.layers.provenance import marked, note_measurement
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.recipe import partner_names
from napari_colorspaces.recipe.replay import pictures_in

if TYPE_CHECKING:
    from napari.components import ViewerModel
    from pandas import DataFrame


@dataclass(frozen=True)
class Request:
    """An operator with its layers turned into pictures. Any thread may run it."""

    operator: Operator
    picture: Picture
    """The first argument; for an operator on a table, a picture that holds it."""
    parameters: dict[str, Any]
    name: str | None = None
    """For the result, where the operator's own would mislead."""
    notices: tuple[str, ...] = ()
    """What was assumed of the layers."""
    unrecorded: tuple[str, ...] = ()
    """What a recipe could not do again."""

    def run(self) -> Outcome:
        first = self.picture.table if self.operator.takes == "table" else self.picture
        outcome = derived_apart(self.operator, first, self.parameters)
        for picture in outcome.pictures[:1]:
            # napari draws lazy layers in its main thread, which must not be the one to compile.
            read_region(picture.levels[-1], whole([min(size, 1) for size in picture.shape]))
        return self._finished(outcome)

    def preview(self, view: View, exact: bool) -> Outcome:
        return self._finished(preview(self.operator, self.picture, self.parameters, view, exact))

    def _finished(self, outcome: Outcome) -> Outcome:
        pictures = [
            replace(made, name=self.name or made.name, record=marked(made.record, *self.unrecorded))
            for made in outcome.pictures
        ]
        record, notices = marked(outcome.record, *self.unrecorded), self.notices + outcome.notices
        return replace(outcome, pictures=pictures, record=record, notices=notices)


@overload
def apply(
    operator: Recipe, layer: Layer, *, viewer: ViewerModel | None = None
) -> dict[str, Any]: ...


@overload
def apply(
    operator: Callable[..., object] | str,
    layer: Layer | Collection[Layer] | DataFrame,
    *,
    viewer: ViewerModel | None = None,
    **parameters: object,
) -> Any: ...


def apply(
    operator: Callable[..., object] | str | Recipe,
    layer: Layer | Collection[Layer] | DataFrame,
    *,
    viewer: ViewerModel | None = None,
    **parameters: object,
) -> Any:
    """Run an operator on a napari layer, which is not changed.

    Layers meet where they lie in the scene, whatever their shapes and units. What had to be
    assumed, and what the operator has to say, is logged as a warning.

    Parameters
    ----------
    operator
        An operator, like `cs.top_hat`, or its name; or a `Recipe`, which is replayed.
    layer
        An image layer, or a labels layer for an operator on labels or on their table (the layer's
        features). For `merge`, a list of three component or gray layers (and alpha), in any order
        if they were split off by `convert`.
    viewer
        The viewer, or `ViewerModel`, that the results are added to. A recipe finds its further
        views among its layers, by name.
    **parameters
        The operator's own. Where it takes other images, give layers; where it takes a mask, a
        labels, shapes or points layer, or an image in black and white or with a palette.

    Returns
    -------
    The list of new layers; or the table or statistics, from an operator that makes those.
    From a recipe, or an operator that makes both images and tables, each of them by name.
    """
    if isinstance(operator, Recipe):
        if parameters:
            raise TypeError(f"A recipe takes no parameters; set {', '.join(parameters)} in a step.")
        picture = to_picture(layer)
        names = partner_names(operator, picture.name)
        partners = [to_picture(x) for x in (viewer.layers if viewer else ()) if x.name in names]
        return deliver_replay(operator.run([picture, *partners]), viewer)
    outcome = prepare(operator, layer, parameters).run()
    for notice in outcome.notices:
        LOG.warning("%s", notice)
    return deliver(outcome, parameters, viewer)


def prepare(
    operator: Callable[..., object] | str,
    layer: Layer | Collection[Layer] | DataFrame,
    parameters: Mapping[str, object],
) -> Request:
    """Read the layers of a call. Changes none, and may read pixels, so it suits a worker."""
    chosen, values, name = _operator(operator), dict(parameters), None
    if chosen.takes == "table" and hasattr(layer, "columns"):
        return Request(chosen, Picture(None, table=layer), values)
    pictures = [to_picture(one) for one in (layer if _are_layers(layer) else [layer])]
    chosen, image, values = as_parts(chosen, pictures, values)
    if chosen.takes == "table" and image.table is None:
        raise ValueError(f"{image.name!r} has no table in its features. Measure it first.")
    if chosen.parts:
        values |= {k: to_picture(v) for k in chosen.parts if isinstance(v := values.get(k), Layer)}
        parts = [image, *(v for k in chosen.parts if isinstance(v := values.get(k), Picture))]
        values, name = (
            settings_of(parts, values.get(str(chosen.space_parameter))) | values,
            merged_name(parts),
        )
    door = _Door(chosen, image, bool(values.get("white_level")))
    for key, declared in chosen.declared(values).items():
        if key in values and isinstance(declared.kind, Aligned):
            values[key] = door.admit(key, values[key], declared.kind)
    white = max(door.guesses, default=None)
    is_odd = white not in (None, default_white_level(image.dtype))
    has_white = chosen.common and chosen.space_of(values) == "rgb"
    if is_odd and has_white and not values.get("white_level"):
        values["white_level"] = white  # and so it is recorded
        if image.dtype == np.uint16:
            door.notices.append(
                f"The white of {image.name!r} is taken to be {white:g}, from its data. For the "
                f"same result from its bare array, give white_level={white:g}."
            )
    return Request(chosen, image, values, name, tuple(door.notices), tuple(door.moved))


class _Door:
    """Turns the other layers of a call into pictures that lie over its image."""

    def __init__(self, operator: Operator, image: LayerPicture, white_is_typed: bool) -> None:
        self._operator, self._image, self._is_typed = operator, image, white_is_typed
        self.guesses = [image.white_level or 1.0] if image.white_is_guessed else []
        self.notices: list[str] = []
        self.moved: list[str] = []

    def admit(self, key: str, value: Any, kind: Aligned) -> object:
        if isinstance(kind, AlignedList) and isinstance(value, Mapping):
            return {name: self.admit(key, one, kind) for name, one in value.items()}
        if isinstance(kind, AlignedList) and (
            isinstance(value, list | tuple) or _are_layers(value)
        ):
            return [self.admit(key, one, kind) for one in value]
        if _are_layers(value) and len(value) == 1:  # what an earlier `apply` returned
            (value,) = value
        if not isinstance(value, Layer | LayerPicture):
            return value
        if isinstance(kind, Reference):
            return to_picture(value)
        if kind.content == "labels" and is_named(value):
            regions = regions_in(value, self._image.geometry, len(grid_shapes(self._image)[0]))
            return regions if isinstance(kind, RegionsOrMask) else mask_of(regions, self._image)
        if kind.content == "labels":
            picture = mask_over(value, self._image)
        else:
            picture = self._image_over(to_picture(value), kind)
        self.notices += picture.notices
        if not picture.record and isinstance(kind, AlignedList):
            self.moved.append(f"the place of {key}")
        return picture

    def _image_over(self, other: LayerPicture, kind: Aligned) -> Picture:
        picture = laid_over(other, self._image)
        if isinstance(kind, AlignedList) or kind.content == "view":
            # It has a white of its own, but one that was typed for its like beats a guess.
            is_told = self._is_typed and other.white_is_guessed and other.dtype == self._image.dtype
            return replace(picture, white_level=None) if is_told else picture
        # Floats above 2 would be taken for 8-bit values, which a factor is not.
        if (
            isinstance(kind.otherwise, Number)
            and kind.otherwise.high > 1
            and other.dtype.kind == "f"
        ):
            picture = replace(picture, white_level=1.0)
        is_alike = picture.dtype == self._image.dtype and kind.content == self._operator.takes
        if is_alike and other.white_is_guessed:
            # One camera made both, so a dark channel must not get a white of its own.
            self.guesses += [picture.white_level or 1.0] if self.guesses else []
            return replace(picture, white_level=None)
        return picture


def _operator(given: Callable[..., object] | str) -> Operator:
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
    many = isinstance(given, Sequence | Set)  # a viewer's selection is a set
    return many and len(given) > 0 and all(isinstance(item, Layer) for item in given)


def deliver(outcome: Outcome, parameters: Mapping[str, object], viewer: ViewerModel | None) -> Any:
    """Hand an outcome to napari, in its main thread, and give what `apply` returns."""
    if outcome.pictures:
        by_name = {made.record.get("band"): made for made in outcome.pictures}
        return _deliver_step(by_name | dict(outcome.tables), viewer)
    labels, table = parameters.get("labels"), outcome.value
    if isinstance(labels, Labels):
        note_measurement(labels, outcome.record)
        # Rows by plane or by grain share their labels, and napari shows one row for each label.
        if "label" in getattr(table, "columns", ()) and table["label"].is_unique:
            attach(table, labels)
    return table


def deliver_replay(results: Mapping[str, object], viewer: ViewerModel | None) -> dict[str, Any]:
    """The same for the results of a recipe."""
    return {name: _deliver_step(result, viewer) for name, result in results.items()}


def _deliver_step(result: object, viewer: ViewerModel | None) -> object:
    if not (layers := _add(pictures_in(result), viewer)):
        return result
    if not isinstance(result, dict) or len(result) == len(layers):
        return layers
    made = iter(layers)
    return {name: next(made) if isinstance(one, Picture) else one for name, one in result.items()}


def _add(pictures: list[Picture], viewer: ViewerModel | None) -> list[Layer]:
    return add_pictures([*pictures[:1], *map(_as_further, pictures[1:])], viewer)


def _as_further(picture: Picture) -> Picture:
    """Components are equals. Any other result would cover the first, which is the main one."""
    made_by = operators().get(picture.record.get("operator", ""))
    if made_by is None or made_by.makes.kind == "components":
        return picture
    return replace(picture, display=picture.display | {"visible": False})
