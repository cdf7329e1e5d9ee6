"""Keeping a preview layer up to date: quickly at first, and exactly once the user rests."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import NamedTuple

from magicgui.widgets import CheckBox
from napari.layers import Layer
from napari.utils.events import Event
from psygnal import Signal
from qtpy.compat import isalive
from qtpy.QtWidgets import QComboBox

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.preview import View, can_be_exact
from napari_colorspaces.core.engine.workers import serial
from napari_colorspaces.layers.apply import Request, prepare
from napari_colorspaces.layers.display.view import PreviewLayer, is_preview, view_of, whole_plane
from napari_colorspaces.layers.marks.masks import marks_of
from napari_colorspaces.layers.state import kept
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Group, narrow
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.base.text import tooltip
from napari_colorspaces.widgets.operating.outcomes import explained, with_short_names

_REST = 350  # ms without a change, after which the exact preview is made
_PAN = 60
_ESTIMATE_AFTER = 200  # ms of Apply on a slide, after which an estimate is shown meanwhile


@dataclass
class _OnShow:
    """A viewer's last previewer. One preview would hide the other."""

    previewer: Previewer | None = None


class Choices(NamedTuple):
    """What the user has chosen in a panel. Other images among the parameters are layers."""

    operator: Operator
    layer: Layer
    parameters: Mapping[str, object]


@dataclass(frozen=True)
class Shown:
    """A preview: `exact` if it has the very pixels that Apply gives."""

    request: Request
    view: View
    outcome: Outcome
    exact: bool


def _compute(request: Request, view: View, exact: bool) -> Shown:
    outcome = with_short_names(request.preview(view, exact), request.picture)
    return Shown(request, view, explained(outcome, request.picture, whole=False), exact)


class Previewer(Group):
    """The Preview box of a panel, and the layer that it keeps while it is ticked.

    `choices` gives the operator, layer and parameters as they are now, or raises what is missing.
    While its runner has work to keep, previews wait. One that is shown `meanwhile`, during
    Apply, does without the workers, which are taken.

    Attributes
    ----------
    shown
        Emitted with a `Shown` whenever the layer gets new data.
    settled
        Emitted with the last `Shown` when no better preview will follow.
    """

    shown = Signal(object)  # type: ignore[assignment]
    settled = Signal(object)

    def __init__(
        self,
        panel: Panel,
        choices: Callable[[], Choices],
        runner: Runner,
        *,
        meanwhile: bool = False,
    ) -> None:
        super().__init__(layout="horizontal")
        help = tooltip("Show the result for what is in view, as settings change.")
        self.box = CheckBox(text="Preview", tooltip=help, gui_only=True)
        self.band = narrow(QComboBox())
        self.band.setToolTip(tooltip("The part of the result to preview. Apply keeps all parts."))
        self.put(self.box)
        self.put(self.band, 1)
        self.band.hide()
        self._viewer, self._runner, self._choices = panel.viewer, runner, choices
        self._target = PreviewLayer(self._viewer, "Estimate" if meanwhile else "Preview")
        self._threads = serial if meanwhile else nullcontext
        self._subject: tuple[Operator, Layer] | None = None  # of a quick preview under way
        self._view: View | None = None
        self._last: Shown | None = None
        self._behind = self._removing = False
        self._workspace, self._hidden = panel.workspace, list[Layer]()
        self._refine_at_rest = panel.debounced(self._refine, _REST)
        self._refine_soon = panel.debounced(self._refine)
        self._follow_at_rest = panel.debounced(self._follow_view, _PAN)
        self._catch_up_soon = panel.debounced(self._catch_up)
        self.box.changed.connect(self._toggle)
        self.band.activated.connect(self._draw)
        camera, dims = self._viewer.scene.camera.events, self._viewer.dims.events
        sizes = self._viewer.canvas.events.size
        for emitter in (camera.center, camera.zoom, dims.point, dims.order, dims.ndisplay, sizes):
            panel.listen(emitter, self._follow_at_rest)
        panel.listen(self._viewer.layers.events.removing, self._on_removing)
        panel.listen(self._viewer.layers.events.removed, self._on_removed)
        self._runner.idle.connect(self._on_idle)
        panel.closed.connect(self.stop)
        panel.covered.connect(self.stop)  # or it would hide what the next panel makes

    @property
    def layer(self) -> Layer | None:
        return self._target.layer

    def stop(self) -> None:
        self.box.value = False

    def refresh_soon(self, *_: object) -> None:
        """`refresh` once napari is done changing its layers, dropping what is under way."""
        if self.box.value:
            self._behind, self._subject, self._last = True, None, None
            self._runner.forget()
            self._catch_up_soon()

    def refresh(self, *_: object) -> None:
        """Preview the choices as they are now, if the box is ticked."""
        if not self.box.value:
            return
        # While napari removes layers, the preview may be next, and must then still be there.
        if self._runner.keeping or self._removing:
            self.refresh_soon()
            return
        self._behind, self._last = False, None
        try:
            operator, layer, parameters = self._choices()
            view, plane = view_of(self._viewer, layer), whole_plane(self._viewer, layer)
        except (ValueError, TypeError) as error:
            self._clear()
            self._runner.fail(error)
            return
        if not operator.makes.is_image:
            self._clear()
            return
        # A quick preview of the same thing is let finish, or a dragged slider would show nothing.
        moving_on = self._subject == (operator, layer)
        self._subject, self._view = (operator, layer), view
        exact = plane.step == 1 and not plane.plane

        def work() -> Shown:
            with self._threads():
                return _compute(prepare(operator, layer, parameters), view, exact)

        self._runner.run(work, self._show, about=layer.name, interrupt=not moving_on)

    def _toggle(self, ticked: bool) -> None:
        if not ticked:
            self._clear()
            return
        on_show = kept(self._viewer, _OnShow)
        other, on_show.previewer = on_show.previewer, self
        if other is not None and other is not self and isalive(other.band):
            other.stop()
        self.refresh()

    def _clear(self) -> None:
        self._last = self._subject = self._view = None
        self._runner.forget()
        self._target.remove()
        self.band.hide()
        while self._hidden:
            self._hidden.pop().visible = True

    def _show(self, shown: Shown) -> None:
        self._last = shown
        bands = [picture.record.get("band") or "" for picture in shown.outcome.pictures]
        if bands != [self.band.itemText(at) for at in range(self.band.count())]:
            self.band.clear()
            self.band.addItems(bands)
        self.band.setVisible(len(bands) > 1)
        self._draw()
        self.shown.emit(shown)
        refined = shown.exact and self._subject is None
        (self._refine_soon if refined else self._refine_at_rest)()

    def _draw(self, *_: object) -> None:
        if self._last is not None:
            self._target.show(self._last.outcome.pictures[self.band.currentIndex()])
            for layer in self._viewer.layers:  # a study's overlay would tint the preview
                if layer.visible and self._workspace.step_of(layer) and marks_of(layer):
                    layer.visible = False
                    self._hidden.append(layer)

    def _refine(self) -> None:
        if (last := self._last) is None or self._runner.busy:
            return
        self._subject = None  # what follows may take long, so the next change interrupts it
        if last.exact or not can_be_exact(last.request.picture):
            self.settled.emit(last)
        else:
            name = last.request.picture.name
            self._runner.run(
                lambda: _compute(last.request, last.view, True), self._show, about=name
            )

    def _on_idle(self) -> None:
        if self._behind:
            self._catch_up_soon()

    def _catch_up(self) -> None:
        self._removing = False
        if self._behind and not self._runner.keeping:
            self.refresh()

    def _follow_view(self) -> None:
        if not self.box.value:
            return
        with suppress(ValueError, TypeError):
            if view_of(self._viewer, self._choices()[1]) == self._view:
                return
        self.refresh()

    def _on_removing(self, event: Event) -> None:
        if not is_preview(self._viewer.layers[event.index]):
            self._removing = True
            self._catch_up_soon()

    def _on_removed(self, event: Event) -> None:
        if event.value is self._target.layer:
            self.stop()


class Estimate:
    """A preview that stands in for a result while Apply reads a whole slide."""

    _choices: Choices

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._previewer = Previewer(panel, lambda: self._choices, panel.aside(), meanwhile=True)
        self._previewer.shown.connect(self._on_shown)
        self._show_soon = panel.debounced(self._show, _ESTIMATE_AFTER)

    def start(self, choices: Choices) -> None:
        self._choices = choices
        self._show_soon()

    def stop(self) -> None:
        self._previewer.stop()

    def _show(self) -> None:
        if self._panel.runner.keeping and not self._panel.is_covered:
            self._previewer.box.value = True

    def _on_shown(self) -> None:
        text = "You see an estimate. The exact result follows when the image is read."
        self._panel.runner.warn(text)
