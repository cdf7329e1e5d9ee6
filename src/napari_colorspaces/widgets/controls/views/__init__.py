"""Controls for a list of layers; for further views, with aligning and flipping between them."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from weakref import ref

from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.utils.events import Event
from qtpy.compat import isalive
from qtpy.QtWidgets import QMenu, QPushButton, QSizePolicy

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.parameters import AlignedList
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.display.view import same_selection
from napari_colorspaces.layers.pictures.calibration import share_calibration
from napari_colorspaces.layers.pictures.conversion import to_layer
from napari_colorspaces.layers.state import bare, kept, state_of
from napari_colorspaces.widgets.base.parts import Button, Part, beside
from napari_colorspaces.widgets.base.text import Note
from napari_colorspaces.widgets.controls.base import Context, Control, control_for
from napari_colorspaces.widgets.controls.choosers import LayerChooser, accepting
from napari_colorspaces.widgets.controls.views.pairs import Pairs, show_again, show_alone
from napari_colorspaces.widgets.operating.outcomes import findings, with_short_names

KEY = "W"  # which napari leaves free, and the left hand reaches while the right one dabs


@dataclass
class _Copy:
    """Of a layer that Align has made: what it was aligned to, and what from."""

    reference: Layer | None = None
    original: Layer | None = None


class _Controls(list["ViewsControl"]):
    """Those of a viewer's open panels, which all show the same ticks."""


def views_of(image: Layer | None) -> list[Layer]:
    """The layers that are ticked as further views of an image, in any panel."""
    return [] if image is None else list(state_of(image).views)


class LayersControl(Control):
    """A menu of layers to tick. Its value lists them in the order of ticking, or is None."""

    is_carried = False  # since it goes with the image

    def __init__(self, kind: AlignedList, context: Context, *parts: Part) -> None:
        self.button = QPushButton()
        self.menu = QMenu(self.button)  # through which it gets napari's theme
        super().__init__([self.button, *parts], "vertical")
        self._context, self._image = context, context.image
        self._ticks: dict[Layer, list[Layer]] = {}
        self._open = LayerChooser(context.viewer, accepting(kind))
        self._told: list[int] = []
        self.button.setMenu(self.menu)
        self.button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.button.setStyleSheet("QPushButton { text-align: left; padding-left: 6px; }")
        self.menu.aboutToShow.connect(self._fill)
        self._image.changed.connect(self._refresh)
        context.panel.listen(context.viewer.layers.events.renamed, self._refresh)
        context.panel.listen(context.viewer.layers.events.removed, self._on_removed)
        self._refresh()

    @property
    def offered(self) -> list[Layer]:
        return [layer for layer in self._open.layers if layer is not self._image.layer]

    def get_value(self) -> list[Layer] | None:
        ticks = () if self._image.layer is None else self._ticked(self._image.layer)
        return [layer for layer in ticks if layer in self._context.viewer.layers] or None

    def set_value(self, value: Iterable[Layer | str] | None) -> None:
        by_name = {layer.name: layer for layer in self.offered}
        given = [value] if isinstance(bare(value), Layer | str) else value or ()
        layers = [by_name.get(one, one) if isinstance(one, str) else bare(one) for one in given]
        for layer in layers:
            if not any(layer is other for other in self.offered):
                name = getattr(layer, "name", layer)
                raise ValueError(f"{name!r} cannot be ticked here. On offer: {list(by_name)}.")
        if self._image.layer is not None:
            self._ticked(self._image.layer)[:] = dict.fromkeys(layers)
            share_calibration(self._image.layer, self._context.viewer.layers)
        for control in (self, *kept(self._context.viewer, _Controls)):
            if isalive(control.button):
                control._refresh()

    def _ticked(self, image: Layer) -> list[Layer]:
        return self._ticks.setdefault(image, [])

    def _on_removed(self, event: Event) -> None:
        self._ticks.pop(event.value, None)
        self._refresh()

    def _fill(self) -> None:
        self.menu.clear()
        for layer in self.offered:
            action = self.menu.addAction(layer.name.replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(layer in (self.value or ()))
            action.toggled.connect(partial(self._tick, ref(layer)))
        if not self.offered:
            self.menu.addAction("Open another picture of this field first").setEnabled(False)

    def _tick(self, layer: ref[Layer], ticked: bool) -> None:
        others = [other for other in self.value or () if other is not layer()]
        self.value = others + [layer()] * ticked

    def _refresh(self) -> None:
        names = [layer.name for layer in self.value or ()]
        text = f"{len(names)}: {', '.join(names)}" if len(names) > 1 else "".join(names)
        self.button.setText(text.replace("&", "&&") or "none; tick some…")
        if (now := [id(layer) for layer in self.value or ()]) != self._told:
            self._told = now
            self.announce()


class ViewsControl(LayersControl):
    """Further pictures of the image's field."""

    def __init__(self, kind: AlignedList, context: Context) -> None:
        self.align_button = Button(
            "Align", "Turn and shift the ticked pictures onto the layer, as copies.", self.align
        )
        self.points_button = Button(
            "Points",
            "If Align finds no fit: click the same features in both pictures, then press Align.",
            self.mark_points,
        )
        self.flip_button = Button(
            f"Flip ({KEY})", f"Show the next view. The key {KEY} does this as you dab.", self.flip
        )
        self.hint = Note()
        self._buttons = beside(self.align_button, self.points_button, self.flip_button)
        self._pairs = Pairs(context.viewer, self.hint.setText)
        self._seen: dict[Layer, bool] = {}
        super().__init__(kind, context, self._buttons, self.hint)
        controls = kept(context.viewer, _Controls)
        controls.append(self)
        context.panel.closed.connect(lambda: controls.remove(self))

    def align(self) -> None:
        """Replace each view by a copy on the image's grid. Those that were aligned stay."""
        if (image := self._image.layer) is None:
            return
        runner, views = self._context.panel.runner, self._loose()
        with runner.reporting():
            if not views:
                raise ValueError("There is nothing to align: tick a picture that is not yet.")
            for view in views:
                given = {"reference": image, "points": self._pairs.between(view, image)}
                work, done = partial(_aligning, view, given), partial(self._take, image, view)
                runner.run(work, done, about=view.name, keep=True)

    def mark_points(self) -> None:
        if views := self._loose():
            show_again(self._seen)
            self._pairs.start(views[0], self._image.layer)

    def flip(self) -> None:
        layers: list[Layer] = [self._image.layer, *(self.value or ())]
        if len(layers) > 1:
            beneath = [one for x in layers if (one := kept(x, _Copy).original)]
            self._seen = {layer: layer.visible for layer in layers + beneath} | self._seen
            order = self._context.viewer.layers.index
            top = max((x for x in layers if x.visible), key=order, default=layers[-1])
            shown = layers[(layers.index(top) + 1) % len(layers)]
            show_alone(self._context.viewer, shown, layers + beneath)
            self.hint.setText(f"Showing {shown.name!r}.")

    def release(self) -> None:
        self._pairs.end()
        show_again(self._seen)

    @property
    def is_in_sight(self) -> bool:
        panel = self._context.panel
        is_open = isalive(self.button) and not (panel.is_closed or panel.is_covered)
        return bool(is_open and self.native.isVisibleTo(panel.native))

    def _ticked(self, image: Layer) -> list[Layer]:
        return state_of(image).views

    def _loose(self) -> list[Layer]:
        """The views that neither Align nor a study's step has laid on the image."""
        image, step_of = self._image.layer, self._context.panel.workspace.step_of
        return [
            x for x in self.value or () if kept(x, _Copy).reference is not image and not step_of(x)
        ]

    def _take(self, image: Layer, view: Layer, outcome: Outcome) -> None:
        layers = self._context.viewer.layers
        if image not in layers:
            raise ValueError(f"{image.name!r}, which it was aligned to, has been removed.")
        self.release()
        copy = to_layer(outcome.pictures[0])
        with same_selection(layers):
            layers.insert(layers.index(image) + 1, copy)
            if view in layers and layers.index(view) > layers.index(image):
                layers.move(layers.index(view), layers.index(image))  # or it would cover both
        made = kept(copy, _Copy)
        made.reference, made.original = image, view
        state_of(image).views = [copy if other is view else other for other in views_of(image)]
        self.value = self.value
        if layers.selection.active is view:
            layers.selection.active = image
        self.hint.setText(" ".join([findings(outcome), *outcome.notices]))

    def _refresh(self) -> None:
        if [id(layer) for layer in self.value or ()] != self._told:
            self.release()
            loose = bool(self._loose())
            self.hint.setText("Press Align, unless the stage has not moved." * loose)
            self.align_button.enabled = self.points_button.enabled = loose
        self._buttons.visible = self.value is not None
        if self.value:
            with suppress(ValueError):  # the key is taken, by us or by the user
                self._context.viewer.bind_key(KEY, _flip)
        super()._refresh()


def _aligning(view: Image, given: dict[str, object]) -> Outcome:
    request = prepare("align", view, given)
    return with_short_names(request.run(), request.picture)


def _flip(viewer: ViewerModel) -> None:
    for control in kept(viewer, _Controls):
        if control.is_in_sight and control.value:
            control.flip()
            return


@control_for.register
def _list(kind: AlignedList, default: object, context: Context) -> Control:
    return (ViewsControl if kind.content == "view" else LayersControl)(kind, context)
