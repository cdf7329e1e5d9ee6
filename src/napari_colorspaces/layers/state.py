"""What we know of a layer or a viewer while it is open. The user's work is in a study instead."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

from napari.layers import Layer

from napari_colorspaces.core.arrays import DType
from napari_colorspaces.core.picture import Record
from napari_colorspaces.core.regions import Regions

if TYPE_CHECKING:
    from napari.components import ViewerModel

Thing = TypeVar("Thing")

_ATTRIBUTE = "_napari_colorspaces"


def bare(thing: Thing) -> Thing:
    """A viewer or layer without the proxy that napari hands to plugins, which has no identity."""
    return getattr(thing, "__wrapped__", thing)


def kept(holder: Layer | ViewerModel, kind: Callable[[], Thing]) -> Thing:
    """The one `kind()` of a layer or a viewer, made on first use. It goes when its holder does."""
    holder = bare(holder)
    # A viewer takes no attributes. Metadata would be saved, and a source's is never changed.
    place = holder if isinstance(holder, Layer) else holder.layers
    things: dict[object, Thing] = vars(place).setdefault(_ATTRIBUTE, {})
    if kind not in things:
        things[kind] = kind()
    return things[kind]


@dataclass(eq=False)
class LayerState:
    """What all panels share of a layer.

    Attributes
    ----------
    origin
        Of a layer with no record: its name when it was first used.
    is_orphan
        Whether the image that it was made from, or drawn on, has been closed.
    dtype
        Of its data when last seen; None until its edits are watched.
    notices
        What an operator doubted of it.
    measurement
        The record of how it was last measured, so that its recipe can do the same.
    views
        The further pictures of its field that are ticked.
    left_out
        Its regions, whose outlines to leave out are transparent to every operator.
    """

    origin: str | None = None
    is_orphan: bool = False
    dtype: DType | None = None
    is_painted: bool = False
    notices: tuple[str, ...] = ()
    measurement: Record = field(default_factory=dict)
    guessed_white: float | None = None
    typed_white: float | None = None
    views: list[Layer] = field(default_factory=list)
    left_out: Regions | None = None


def state_of(layer: Layer) -> LayerState:
    return kept(layer, LayerState)
