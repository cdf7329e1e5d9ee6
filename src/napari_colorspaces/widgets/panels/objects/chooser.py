"""Choosing the layer of objects that belongs to the image."""

from __future__ import annotations

from napari.layers import Image, Labels, Layer
from napari.utils.events import Event

from napari_colorspaces.layers.marks.masks import FirstUse, marks_of
from napari_colorspaces.layers.provenance import origin_of, owner_of, purpose_of, record_in
from napari_colorspaces.layers.state import kept
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.controls.choosers import LayerChooser


class ObjectsChooser(Control):
    """A labels layer, or None. By itself it takes only objects that are known to be the image's.

    It does not move on to what the operator `feeding` makes, so that Apply again is another try.
    """

    def __init__(self, context: Context, advice: str = "", feeding: str = "") -> None:
        self._context, self._advice, self._feeding = context, advice, feeding
        self._origin: str | None = None
        self._chooser = LayerChooser(context.viewer, lambda x: isinstance(x, Labels), ["choose…"])
        super().__init__([self._chooser])
        self._chooser.changed.connect(self._on_change)
        context.image.changed.connect(self._follow_image)
        context.panel.listen(context.viewer.layers.events.inserted, self._on_inserted)
        self._follow_image()

    def get_value(self) -> Labels | None:
        return self._chooser.layer

    def set_value(self, value: Layer | str | None) -> None:
        self._chooser.value = value

    @property
    def own(self) -> list[Labels]:
        """The image's layers of objects, topmost first."""
        return [layer for layer in self._chooser.layers if self._is_likely(layer)]

    @property
    def caution(self) -> str:
        """Why the layer is probably not what was meant."""
        if (layer := self.value) is None or self._origin is None:
            return ""
        if (owner := self._owner(layer)) not in (None, self._origin):
            return f"{layer.name!r} belongs to {owner!r}, not to {self._origin!r}."
        if purpose_of(layer):
            return f"{layer.name!r} holds what you drew, not objects."
        if marks_of(layer) in ("mask", "phases"):
            return f"Objects that touch count as one here. {self._advice}".strip()
        return ""

    def _owner(self, layer: Layer) -> str | None:
        return owner_of(layer) or kept(layer, FirstUse).origin

    def _is_likely(self, layer: Layer) -> bool:
        is_fed = record_in(layer.metadata).get("operator") == self._feeding
        if is_fed or purpose_of(layer) or marks_of(layer) not in (None, "objects"):
            return False
        images = {origin_of(x) for x in self._context.viewer.layers if isinstance(x, Image)}
        return self._owner(layer) == self._origin or (not self._owner(layer) and len(images) == 1)

    def _on_change(self) -> None:
        if self.value is not None and self._origin is not None:
            kept(self.value, FirstUse).note(self._origin)
        self.announce()

    def _follow_image(self) -> None:
        if (image := self._context.image.layer) is not None and origin_of(image) != self._origin:
            self._chooser.refresh()
            self._origin = origin_of(image)
            self.value = next(iter(self.own), None)

    def _on_inserted(self, event: Event) -> None:
        self._chooser.refresh()
        if event.value in self.own and (self.value is None or marks_of(event.value)):
            self.value = event.value
