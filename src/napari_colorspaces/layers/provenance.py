"""What is kept in a layer's metadata, and keeping that true while the user works."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from napari.layers import Image, Labels, Layer
from napari.utils.events import Event, EventEmitter

from napari_colorspaces.core.picture import Record
from napari_colorspaces.layers.objects.features import detach
from napari_colorspaces.layers.state import bare, state_of
from napari_colorspaces.recipe.records import recorded_entries
from napari_colorspaces.recipe.steps import Written

if TYPE_CHECKING:
    from napari.components import ViewerModel

KEY = "colorspaces"
EDITED = "later edits"
KEPT = ("white_level", "icc_profile", "indices")
"""The attributes of a picture that lie beside its record in a layer's metadata."""

# A layer needs no viewer, so the names that renamed ones still go by cannot be a viewer's.
_claimed: WeakValueDictionary[str, Layer] = WeakValueDictionary()

was_measured = EventEmitter(type_name="measured")


def notes_in(metadata: Mapping[str, object]) -> Record:
    """Our part of a layer's metadata: the record, and what is `KEPT` beside it."""
    notes = metadata.get(KEY)
    return notes if isinstance(notes, dict) else {}


def record_in(metadata: Mapping[str, object]) -> Record:
    not_record = (*KEPT, "pixel_size")
    return {key: value for key, value in notes_in(metadata).items() if key not in not_record}


def origin_of(layer: Layer) -> str:
    """The name of the layer that the work began with, as it was when first used."""
    layer = bare(layer)
    if origin := notes_in(layer.metadata).get("origin"):
        return str(origin)
    state = state_of(layer)
    if state.origin is None:
        state.origin = layer.name
        while state.origin in _claimed and _claimed[state.origin].name != state.origin:
            state.origin += "'"
        _claimed[state.origin] = layer
    return state.origin


def note_measurement(labels: Layer, record: Record) -> None:
    """Remember how a layer was measured, so that its recipe can do the same."""
    state_of(labels).measurement = record
    was_measured()


def recorded_steps(layer: Layer, *, measured: bool) -> list[Written]:
    """The steps that led to a layer; if it is labels, then also those that `measured` it."""
    record = record_in(layer.metadata)
    measurement = state_of(layer).measurement if measured and isinstance(layer, Labels) else None
    return recorded_entries(record, measurement) if record.get("steps") else []


def watch(layer: Layer) -> None:
    """Mark a layer's record once it is painted on or its data is replaced."""
    layer = bare(layer)
    if not isinstance(layer, Image | Labels) or state_of(layer).dtype is not None:
        return
    state_of(layer).dtype = layer.data.dtype
    layer.events.data.connect(_mark_edited)
    if isinstance(layer, Labels):
        layer.events.paint.connect(_mark_edited)


def watch_all(viewer: ViewerModel) -> None:
    """`watch` a viewer's layers, and those to come: napari itself makes opened and copied ones."""
    layers = bare(viewer).layers
    layers.events.inserted.connect(_watch_inserted)
    layers.events.removed.connect(_disown)
    for layer in layers:
        watch(layer)


def _watch_inserted(event: Event) -> None:
    watch(event.value)


def _disown(event: Event) -> None:
    """The next image may have the name of one that was closed, and must not inherit its labels."""
    origin, layers = state_of(event.value).origin, event.sources[0]
    if origin and not any(isinstance(x, Image) and owner_of(x) == origin for x in layers):
        for layer in layers:
            state_of(layer).is_orphan |= owner_of(layer) == origin


def _mark_edited(event: Event) -> None:
    layer = event.sources[0]
    if isinstance(layer, Labels):
        state_of(layer).is_painted |= event.type == "paint"
        detach(layer)
    notes = dict(notes_in(layer.metadata))
    if not notes:
        return
    notes.pop("indices", None)
    if state_of(layer).dtype != layer.data.dtype:
        state_of(layer).dtype = layer.data.dtype
        notes.pop("white_level", None)
    layer.metadata[KEY] = marked(notes, EDITED)


def marked(record: Record, *gaps: str) -> Record:
    """The record, saying that these things about its last step could not be recorded."""
    *earlier, last = record.get("steps") or [{}]
    known = last.get("unrecorded", [])
    if not last or set(gaps) <= set(known):
        return record
    # A new id, since the other layers that this step made are still as it made them.
    change = {"id": f"{last['id']}-edited", "unrecorded": [*dict.fromkeys([*known, *gaps])]}
    return record | {"steps": [*earlier, last | change]}


def is_edited(layer: Layer) -> bool:
    """Whether a result was painted on, or got other data, since it was made."""
    steps = notes_in(layer.metadata).get("steps") or [{}]
    return EDITED in steps[-1].get("unrecorded", ())


def claim(layer: Layer, image: Layer, purpose: str) -> None:
    """Note that a layer with no record was drawn on an image, as "dabs" or a "region", say."""
    if not (notes := notes_in(layer.metadata)).get("steps"):
        layer.metadata[KEY] = notes | {"drawn_on": origin_of(image), "purpose": purpose}


def purpose_of(layer: Layer) -> str | None:
    return notes_in(layer.metadata).get("purpose")


def owner_of(layer: Layer) -> str | None:
    """The origin of the image that a layer was made from or drawn on, if that is known."""
    notes = notes_in(layer.metadata)
    owner = notes.get("origin") if notes.get("steps") else notes.get("drawn_on")
    return f"{owner} (closed)" if state_of(layer).is_orphan else owner
