"""Choosing the labels to measure, and naming them."""

from __future__ import annotations

from typing import Any

from napari.layers import Image, Labels, Layer
from napari.utils.events import Event

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.notices import level_of
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY
from napari_colorspaces.layers.marks.masks import FirstUse, is_region, marks_of
from napari_colorspaces.layers.provenance import (
    is_edited,
    origin_of,
    owner_of,
    purpose_of,
    record_in,
)
from napari_colorspaces.layers.state import kept, state_of
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.controls.choosers import LayerChooser
from napari_colorspaces.widgets.controls.regions import origin_in
from napari_colorspaces.widgets.operating.steps import step_measuring
from napari_colorspaces.widgets.results.names import NamesControl

Kind = tuple[str, str]
"""What made some labels, and what they mark; "" where that is not known."""

EPOXY_NAMES = ["pore", "solid"]
_EPOXY_TITLE = "pores in blue epoxy"
_EPOXY_KIND = (BLUE_EPOXY, "phases")


class LabelsChooser(Control):
    """A layer, or "blue-epoxy". By itself it takes only labels that are known to be the image's."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._origin = ""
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
        kept(labels, FirstUse).note(origin_of(image))

    def caution(self, layer: Layer | str | None, is_region: bool = False) -> str:
        """Why a layer is probably not what was meant, or may be wrong."""
        if not isinstance(layer, Layer) or not self._origin:
            return ""
        if (owner := self._owner(layer)) not in (None, self._origin):
            return f"{layer.name!r} belongs to {owner!r}, not to {self._origin!r}."
        if not is_region and str(purpose_of(layer)).endswith("dabs"):
            return f"{layer.name!r} holds your dabs, not the phases. Press Apply in Select first."
        doubts = (said for said in state_of(layer).notices if level_of(said) == "warning")
        return "" if is_edited(layer) else " ".join(doubts)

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
        return owner_of(layer) or by_name or kept(layer, FirstUse).origin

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
        is_made = getattr(_made_by(event.value), "panel", None) in ("Select", "Grains", "Cells")
        if self.offering and (is_made or self.value is None) and self._is_likely(event.value):
            self.value = event.value


def _is_named_after(name: str, image: str) -> bool:
    return name.startswith(image) and not name[len(image) : len(image) + 1].isalnum()


def _is_grain_map(layer: Layer) -> bool:
    return record_in(layer.metadata).get("operator") == "label_grains"


class LabelNames(NamesControl):
    """What is typed stays from image to image, and comes back with its kind of labels."""

    def __init__(self, context: Context, labels: LabelsChooser) -> None:
        super().__init__(context.panel, "pore, quartz, …")
        self._space, self._chooser = context.panel.workspace, labels
        self._context, self._marks = context, ""
        labels.changed.connect(self.recall)
        self.recall()

    def recall(self) -> None:
        """The names of phases suit other phases, but neither a mask nor the built-in ones."""
        labels, image = self._chooser.value, self._context.image.layer
        if labels is None:
            return
        study = self._space.study if image is None else self._space.study_of(image)
        kind, marks = _kind_of(labels)
        suits = "" in (self._marks, marks) or self._marks == marks
        usual: Any = self.value if suits and self.value != EPOXY_NAMES else None
        usual = EPOXY_NAMES if kind == BLUE_EPOXY else usual
        step = None if isinstance(labels, str) else self._space.step_of(labels)
        if step in study.steps and (table := step_measuring(study, str(step))):
            usual = study.step(table).values.get("names")
        self._marks = marks
        self.follow(study, kind, usual)


def _made_by(layer: Layer) -> Operator | None:
    return operators().get(record_in(layer.metadata).get("operator", ""))


def _kind_of(labels: Layer | str) -> Kind:
    parameters = {} if isinstance(labels, str) else record_in(labels.metadata).get("parameters", {})
    if isinstance(labels, str) or parameters.get("samples") == BLUE_EPOXY:
        return _EPOXY_KIND
    made_by = _made_by(labels)
    return (made_by.name, marks_of(labels) or "") if made_by else ("", "")
