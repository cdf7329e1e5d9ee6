"""Choosing the labels to measure, and naming them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

from magicgui.widgets import LineEdit
from napari.layers import Image, Labels, Layer
from napari.utils.events import Event

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY
from napari_colorspaces.layers.masks import is_region
from napari_colorspaces.layers.provenance import (
    NOTICES,
    is_edited,
    origin_of,
    owner_of,
    purpose_of,
    record_in,
)
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.controls.regions import origin_in

Kind = tuple[str, str]
"""What made some labels, and what they mark; "" where that is not known."""

_EPOXY_TITLE, _EPOXY_NAMES = "pores in blue epoxy", "pore, solid"
_EPOXY_KIND = (BLUE_EPOXY, "phases")


class LabelsChooser(Control):
    """A layer, or "blue-epoxy". By itself it takes only labels that are known to be the image's."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._origin = ""
        self._measured: WeakKeyDictionary[Layer, str] = WeakKeyDictionary()
        self.offering = True
        """Whether a layer that is added is taken up."""
        self.chooser = LayerChooser(context.viewer, is_region, ["choose…", _EPOXY_TITLE])
        super().__init__([self.chooser])
        self.announce_changes_of(self.chooser)
        context.image.changed.connect(self._follow_image)
        context.panel.listen(context.viewer.layers.events.inserted, self._on_inserted)
        self._follow_image()

    def get_value(self) -> Layer | str | None:
        return BLUE_EPOXY if self.chooser.value == _EPOXY_TITLE else self.chooser.layer

    def set_value(self, value: Layer | str | None) -> None:
        self.chooser.value = _EPOXY_TITLE if value == BLUE_EPOXY else value

    def note_measured(self, labels: Layer, image: Layer) -> None:
        self._measured.setdefault(labels, origin_of(image))

    def caution(self, layer: Layer | str | None, is_region: bool = False) -> str:
        """Why a layer is probably not what was meant, or may be wrong."""
        if not isinstance(layer, Layer) or not self._origin:
            return ""
        if (owner := self._owner(layer)) not in (None, self._origin):
            return f"{layer.name!r} belongs to {owner!r}, not to {self._origin!r}."
        if not is_region and str(purpose_of(layer)).endswith("dabs"):
            return f"{layer.name!r} holds your dabs, not the phases. Press Apply in Select first."
        return "" if is_edited(layer) else " ".join(NOTICES.get(layer, ()))

    def _images(self) -> list[Layer]:
        layers = self._context.viewer.layers
        return [layer for layer in layers if isinstance(layer, Image) and not is_region(layer)]

    def _owner(self, layer: Layer) -> str | None:
        """Labels from elsewhere go by their name, as "7_labels" with "7", or their first use."""
        for other in self.chooser.layers:  # what was made of such labels is of their image
            if other is not layer and not owner_of(other) and origin_of(other) == owner_of(layer):
                return self._owner(other)
        named = [image for image in self._images() if _is_named_after(layer.name, image.name)]
        by_name = origin_of(max(named, key=lambda image: len(image.name))) if named else None
        return owner_of(layer) or by_name or self._measured.get(layer)

    def _is_likely(self, layer: Layer) -> bool:
        if not isinstance(layer, Labels) or purpose_of(layer) or layer not in self.chooser.layers:
            return False
        is_alone = {owner_of(x) or origin_of(x) for x in self._images()} == {self._origin}
        return self._owner(layer) == self._origin or (self._owner(layer) is None and is_alone)

    def _follow_image(self) -> None:
        if (origin := origin_in(self._context)) == self._origin:
            return
        self._origin = origin
        if self.value != BLUE_EPOXY:
            # A map of grains only numbers the labels that it was made from.
            likely = [layer for layer in self.chooser.layers if self._is_likely(layer)]
            self.value = min(likely, key=_is_grain_map, default=None)

    def _on_inserted(self, event: Event) -> None:
        """A selection that was just made is the likeliest thing to be measured."""
        self.chooser.refresh()
        is_made = getattr(_made_by(event.value), "panel", None) in ("Select", "Grains")
        if self.offering and (is_made or self.value is None) and self._is_likely(event.value):
            self.value = event.value


def _is_named_after(name: str, image: str) -> bool:
    return name.startswith(image) and not name[len(image) : len(image) + 1].isalnum()


def _is_grain_map(layer: Layer) -> bool:
    return record_in(layer.metadata).get("operator") == "label_grains"


class Names(Control):
    """The names of labels 1, 2 and so on. What is typed stays, and comes back with its labels."""

    def __init__(self, labels: LabelsChooser) -> None:
        self.line, self._marks = LineEdit(), labels
        self.line.native.setPlaceholderText("pore, quartz, …")
        self._typed: dict[Kind | None, str] = {_EPOXY_KIND: _EPOXY_NAMES}
        self._kind: Kind | None = None
        super().__init__([self.line])
        self.line.changed.connect(self._remember)
        labels.changed.connect(self._recall)
        self._recall()

    def get_value(self) -> list[str] | None:
        text = self.line.value
        return [name.strip() for name in text.split(",")] if text.strip() else None

    def set_value(self, value: Sequence[str] | Mapping[int, str] | None) -> None:
        if isinstance(value, Mapping):
            value = [value.get(label, "") for label in range(1, max(value, default=0) + 1)]
        self.line.value = value if isinstance(value, str) else ", ".join(value or ())

    def _remember(self) -> None:
        self._typed[self._kind] = self.line.value
        self.announce()

    def _recall(self) -> None:
        """The names of phases suit other phases, but neither a mask nor the built-in ones."""
        if (labels := self._marks.value) is None:
            return
        before, self._kind = self._kind, _kind_of(labels)
        suits = before is None or "" in (before[1], self._kind[1]) or before[1] == self._kind[1]
        is_preset = self.line.value == _EPOXY_NAMES
        self.line.value = self._typed.get(self._kind, self.line.value * (suits and not is_preset))


def _made_by(layer: Layer) -> Operator | None:
    return operators().get(record_in(layer.metadata).get("operator", ""))


def _kind_of(labels: Layer | str) -> Kind:
    parameters = {} if isinstance(labels, str) else record_in(labels.metadata).get("parameters", {})
    if isinstance(labels, str) or parameters.get("samples") == BLUE_EPOXY:
        return _EPOXY_KIND
    made_by = _made_by(labels)
    return (made_by.name, made_by.makes.marks or "") if made_by else ("", "")
