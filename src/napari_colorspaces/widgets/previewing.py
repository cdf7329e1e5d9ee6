"""Keeping a preview layer up to date: quickly at first, and exactly once the user rests."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from weakref import WeakSet

from napari.layers import Image
from qtpy.QtCore import QTimer, Signal
from qtpy.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QWidget

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.preview import View, can_be_exact
from napari_colorspaces.layers.apply import Request, prepare
from napari_colorspaces.layers.view import PreviewLayer, is_preview, view_of, whole_plane
from napari_colorspaces.widgets.choosers import narrow
from napari_colorspaces.widgets.panel import Panel
from napari_colorspaces.widgets.text import tooltip

Call = tuple[Operator, Image, Mapping[str, Any]]

_REST = 350  # ms without a change, after which the exact preview is made
_PAN = 60

_previewers: WeakSet[Previewer] = WeakSet()


@dataclass(frozen=True)
class Shown:
    """A preview: `exact` if it has the very pixels that Apply gives."""

    request: Request
    view: View
    outcome: Outcome
    exact: bool


def _compute(request: Request, view: View, exact: bool) -> Shown:
    return Shown(request, view, request.preview(view, exact), exact)


class Previewer(QWidget):  # type: ignore[misc]
    """The Preview box of a panel, and the layer that it keeps while it is ticked.

    `call` gives the operator, layer and parameters as they are now, or raises what is missing.

    Attributes
    ----------
    shown
        Emitted with a `Shown` whenever the layer gets new data.
    settled
        Emitted with the last `Shown` when no better preview will follow.
    paused
        While set, as it is during Apply, nothing is asked of the panel's runner.
    """

    shown = Signal(object)
    settled = Signal(object)

    def __init__(self, panel: Panel, call: Callable[[], Call]) -> None:
        super().__init__()
        self.paused = self._behind = False
        self.box = QCheckBox("Preview")
        self.box.setToolTip(tooltip("Show the result for what is in view, as settings change."))
        self.band = narrow(QComboBox())
        self.band.setToolTip(tooltip("The part of the result to preview. Apply keeps all parts."))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.box)
        layout.addWidget(self.band, 1)
        layout.addStretch()
        self.band.hide()
        self._viewer, self._runner, self._call = panel.viewer, panel.runner, call
        self._target = PreviewLayer(self._viewer)
        self._asked: tuple[Any, ...] = (None, None, None)
        self._last: Shown | None = None
        self._rest, self._pan = QTimer(self), QTimer(self)
        for timer, slot in ((self._rest, self._refine), (self._pan, self._follow_view)):
            timer.setSingleShot(True)
            timer.timeout.connect(slot)
        self._removing = QTimer(self)  # runs while napari is amid removing layers
        self._removing.setSingleShot(True)
        self.box.toggled.connect(self._toggle)
        self.band.activated.connect(self._draw)
        camera, dims = self._viewer.scene.camera.events, self._viewer.dims.events
        sizes = self._viewer.canvas.events.size
        for emitter in (camera.center, camera.zoom, dims.point, dims.order, dims.ndisplay, sizes):
            panel.listen(emitter, self._on_view)
        panel.listen(self._viewer.layers.events.removing, self._on_removing)
        panel.listen(self._viewer.layers.events.removed, self._on_removed)
        panel.closed.connect(self.stop)
        panel.covered.connect(self.stop)  # or it would hide what the next panel makes
        _previewers.add(self)

    @property
    def layer(self) -> Any:
        return self._target.layer

    def stop(self) -> None:
        self.box.setChecked(False)

    def refresh_soon(self, *_: Any) -> None:
        """`refresh` once napari is done changing its layers, dropping what is under way."""
        if not self.box.isChecked():
            return
        self._behind = self.paused
        if not self.paused:
            self._runner.cancel()
            self._rest.stop()
            self._asked = (None, None, None)
            self._pan.start(0)

    def resume(self) -> None:
        """End a pause, and catch up with what was changed during it."""
        self.paused = False
        if self._behind:
            self._behind = False
            self.refresh_soon()

    def refresh(self, *_: Any) -> None:
        """Preview the call as it is now, if the box is ticked."""
        self._behind = self.paused
        if not self.box.isChecked() or self.paused:
            return
        if self._removing.isActive():  # the preview may be next, and must then still be there
            self.refresh_soon()
            return
        self._rest.stop()
        try:
            operator, layer, parameters = self._call()
            view, plane = view_of(self._viewer, layer), whole_plane(self._viewer, layer)
        except (ValueError, TypeError) as error:
            self._clear()
            self._runner.fail(error)
            return
        if not operator.makes.is_image:
            self._clear()
            return
        # A quick preview of the same thing is let finish, or a dragged slider would show nothing.
        moving_on = self._asked[:2] == (operator, layer)
        self._asked = (operator, layer, view)
        exact = plane.step == 1 and not plane.plane

        def work() -> Shown:
            return _compute(prepare(operator, layer, parameters), view, exact)

        self._runner.run(work, self._show, about=layer.name, interrupt=not moving_on)

    def _toggle(self, ticked: bool) -> None:
        if not ticked:
            self._clear()
            return
        for other in list(_previewers):
            # One preview would hide the other. A panel that Qt has deleted has none.
            if other is not self and other._viewer is self._viewer:
                with suppress(RuntimeError):
                    other.stop()
        self.refresh()

    def _clear(self) -> None:
        self._rest.stop()
        self._pan.stop()
        self._last, self._asked = None, (None, None, None)
        if not self.paused:
            self._runner.cancel()
        self._target.remove()
        self.band.hide()

    def _show(self, shown: Shown) -> None:
        self._last = shown
        bands = [picture.record.get("band", "") for picture in shown.outcome.pictures]
        if bands != [self.band.itemText(at) for at in range(self.band.count())]:
            self.band.clear()
            self.band.addItems(bands)
        self.band.setVisible(len(bands) > 1)
        self._draw()
        self.shown.emit(shown)
        if not self._runner.busy:
            self._rest.start(0 if shown.exact and self._asked[0] is None else _REST)

    def _draw(self, *_: Any) -> None:
        if self._last is not None:
            self._target.show(self._last.outcome.pictures[self.band.currentIndex()])

    def _refine(self) -> None:
        if (last := self._last) is None or self.paused or self._runner.busy:
            return
        # What follows may take long, so the next change interrupts it.
        self._asked = (None, None, last.view)
        if last.exact or not can_be_exact(last.request.picture):
            self.settled.emit(last)
        else:
            name = last.request.picture.name
            self._runner.run(
                lambda: _compute(last.request, last.view, True), self._show, about=name
            )

    def _on_view(self, *_: Any) -> None:
        if self.box.isChecked() and not self._pan.isActive():
            self._pan.start(_PAN)

    def _follow_view(self) -> None:
        with suppress(ValueError, TypeError):
            if view_of(self._viewer, self._call()[1]) == self._asked[2]:
                return
        self.refresh()

    def _on_removing(self, event: Any) -> None:
        if not is_preview(self._viewer.layers[event.index]):
            self._removing.start(0)

    def _on_removed(self, event: Any) -> None:
        if event.value is self._target.layer:
            self.stop()
