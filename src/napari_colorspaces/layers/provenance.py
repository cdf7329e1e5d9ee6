"""What is kept in a layer's metadata, and keeping that true while the user works."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeVar
from weakref import WeakKeyDictionary, WeakSet

from napari.layers import Image, Labels, Layer
from napari.utils.events import Event, EventEmitter

from napari_colorspaces.core.arrays import DType
from napari_colorspaces.core.picture import Record

if TYPE_CHECKING:
    from napari.components import ViewerModel

Thing = TypeVar("Thing")

KEY = "colorspaces"
EDITED = "later edits"
KEPT = ("white_level", "icc_profile", "indices")
"""The attributes of a picture that lie beside its record in a layer's metadata."""

_origins: WeakKeyDictionary[Layer, str] = WeakKeyDictionary()
_dtypes: WeakKeyDictionary[Layer, DType] = WeakKeyDictionary()
_measurements: WeakKeyDictionary[Layer, Record] = WeakKeyDictionary()
NOTICES: WeakKeyDictionary[Layer, tuple[str, ...]] = WeakKeyDictionary()
"""What an operator doubted of the layer that it made."""
_orphans: WeakSet[Layer] = WeakSet()

was_measured = EventEmitter(type_name="measured")


def bare(thing: Thing) -> Thing:
    """A viewer or layer without the proxy that napari hands to plugins, which has no identity."""
    return getattr(thing, "__wrapped__", thing)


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
    if layer not in _origins:
        # napari keeps names apart, so only a renamed layer can have laid claim to this one.
        taken = {name for other, name in list(_origins.items()) if other.name != name}
        name = layer.name
        while name in taken:
            name += "'"
        _origins[layer] = name
    return _origins[layer]


def note_measurement(labels: Layer, record: Record) -> None:
    """Remember how a layer was measured, so that its recipe can do the same."""
    _measurements[bare(labels)] = record
    was_measured()


def last_measurement(labels: Layer) -> Record:
    return _measurements.get(bare(labels), {})


def watch(layer: Layer) -> None:
    """Mark a layer's record once it is painted on or its data is replaced."""
    layer = bare(layer)
    if layer in _dtypes or not isinstance(layer, Image | Labels):
        return
    _dtypes[layer] = layer.data.dtype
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
    origin, layers = _origins.get(event.value), event.sources[0]
    if origin and not any(isinstance(x, Image) and owner_of(x) == origin for x in layers):
        _orphans.update(layer for layer in layers if owner_of(layer) == origin)


def _mark_edited(event: Event) -> None:
    layer = event.sources[0]
    if isinstance(layer, Labels) and {"pixels", "area_fraction"} <= set(layer.features.columns):
        layer.features = {}  # our measurements, which would be saved though they no longer hold
    notes = dict(notes_in(layer.metadata))
    if not notes:
        return
    notes.pop("indices", None)
    if _dtypes[layer] != layer.data.dtype:
        _dtypes[layer] = layer.data.dtype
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
    return f"{owner} (closed)" if layer in _orphans else owner
