"""Which layer an operator works on, and making sure that the user knows."""

from __future__ import annotations

from collections.abc import Collection

from napari.layers import Image, Labels, Layer

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import AlignedList
from napari_colorspaces.layers.display.view import is_preview
from napari_colorspaces.layers.pictures.conversion import is_color, is_gray
from napari_colorspaces.widgets.base.parts import Button, Group
from napari_colorspaces.widgets.base.text import WARNING, Note
from napari_colorspaces.widgets.controls.base import Context
from napari_colorspaces.widgets.controls.views import views_of


def layers_in(*values: object) -> list[Layer]:
    lists = (value if isinstance(value, list) else [value] for value in values)
    return [one for each in lists for one in each if isinstance(one, Layer)]


def _takes_views(operator: Operator) -> bool:
    kinds = (declared.kind for declared in operator.parameters.values())
    return any(isinstance(kind, AlignedList) and kind.content == "view" for kind in kinds)


def can_take(operator: Operator, layer: Layer) -> bool:
    if operator.takes in ("labels", "table"):
        return isinstance(layer, Labels)
    if is_color(layer):
        return operator.takes != "gray"
    return is_gray(layer) and (operator.takes != "color" or _takes_views(operator))


def lacks_color(operator: Operator, layer: Layer) -> bool:
    return (
        operator.takes == "color"
        and is_gray(layer)
        and not (_takes_views(operator) and views_of(layer))
    )


def is_likely(operator: Operator, layer: Layer, current: Layer | None) -> bool:
    """Whether selecting a layer in napari means that it is to be the input."""
    is_view = _takes_views(operator) and layer in views_of(current)
    return not is_view and not lacks_color(operator, layer)


def what_is_needed(operator: Operator, given: Layer | None) -> str:
    title = operator.title
    if operator.takes == "gray":
        return f"{title} needs a gray layer, as Split into components (Color space) makes."
    if operator.takes in ("labels", "table"):
        return f"{title} needs a labels layer, as the Select panel makes."
    if given is None or not is_gray(given):
        return "Open a color image first, or try File › Open Sample › Color spaces."
    remedy = "Tick its other channels under Views" if _takes_views(operator) else "Open one"
    return (
        f"{given.name!r} is a gray image, and {title} needs a color (RGB) one. "
        f"{remedy}, or combine three gray layers with Merge in the Color space panel."
    )


class SelectionNote(Group):
    """In sight while the image that is selected in napari is not what Apply would work on."""

    def __init__(self, context: Context) -> None:
        super().__init__(layout="horizontal")
        self._image, self._selection = context.image, context.viewer.layers.selection
        self.note = Note()
        self.note.mark(WARNING)
        self.button = Button("Use it", "Work on the selected layer.", self._use)
        self.put(self.note, 1)
        self.put(self.button)
        self.hide()

    def refresh(self, given: Collection[Layer]) -> None:
        """`given` are the other layers that the operator gets."""
        active, layer, text = self._selection.active, self._image.layer, ""
        is_rival = isinstance(active, Image) and not is_preview(active)
        if is_rival and isinstance(layer, Image) and active not in (layer, *given):
            kind = "gray" if is_gray(active) else "color"
            why = "" if active in self._image.layers else f", which is {kind}"
            text = f"The input is {layer.name!r}, not the selected {active.name!r}{why}."
        self.note.setText(text)
        self.visible = bool(text)
        self.button.visible = active in self._image.layers

    def _use(self) -> None:
        self._image.value = self._selection.active
