"""A drop-down list of a viewer's layers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain

from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.utils.events import Event, EventEmitter
from qtpy.QtCore import Qt
from qtpy.QtGui import QPaintEvent
from qtpy.QtWidgets import QComboBox, QStyle, QStyleOptionComboBox, QStylePainter
from superqt.utils import qdebounced

from napari_colorspaces.core.declaration.parameters import Aligned
from napari_colorspaces.layers.display.view import is_preview, selection_is_passing
from napari_colorspaces.layers.internals import undone_strokes
from napari_colorspaces.layers.marks.masks import is_region
from napari_colorspaces.layers.pictures.conversion import is_color, is_gray
from napari_colorspaces.layers.state import bare
from napari_colorspaces.widgets.base.parts import narrow
from napari_colorspaces.widgets.controls.base import Control


def accepting(kind: Aligned) -> Callable[[Layer], bool]:
    """Which layers can be given for a parameter."""
    tests = {"labels": is_region, "color": is_color, "gray": is_gray}
    return tests.get(kind.content, lambda layer: isinstance(layer, Image))


class _NameBox(QComboBox):  # type: ignore[misc]
    """Shortens a long name in its middle, since its end tells a result from its input."""

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, option = QStylePainter(self), QStyleOptionComboBox()
        self.initStyleOption(option)
        text = self.currentText() or self.placeholderText()
        middle = Qt.TextElideMode.ElideMiddle
        option.currentText = self.fontMetrics().elidedText(text, middle, self.width() - 46)
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        painter.end()

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 700))
        super().showPopup()


class LayerChooser(Control):
    """The layers that `accepts` likes, topmost first, after some `others` that are not layers.

    Its value is a layer, one of the `others`, or None if there is nothing to choose; it may be set
    by a layer's name. `changed` is also emitted when the layer is painted on or gets new data.
    """

    def __init__(
        self, viewer: ViewerModel, accepts: Callable[[Layer], bool], others: Sequence[str] = ()
    ) -> None:
        self.box = narrow(_NameBox())
        super().__init__([self.box])
        self.accepts = accepts
        self.prefers: Callable[[Layer], bool] = accepts
        self._layers = bare(viewer).layers
        self._others = list(others)
        self._entries: list[Layer | str] = []
        self._chosen: Layer | str | None = None
        self._undone = 0
        self._announce_soon = qdebounced(self.announce, 0, parent=self.box)
        for name in ("inserted", "removed", "reordered", "renamed"):
            getattr(self._layers.events, name).connect(self.refresh)
        self.box.currentIndexChanged.connect(self._settle)
        self.refresh()

    def get_value(self) -> Layer | str | None:
        return self._chosen

    def set_value(self, value: Layer | str | None) -> None:
        """None stands for the first entry."""
        index = self.box.findText(value) if isinstance(value, str) else 0 if value is None else -1
        if bare(value) in self._entries:
            index = self._entries.index(bare(value))
        if index < 0:
            names = ", ".join(repr(self.box.itemText(at)) for at in range(self.box.count()))
            given = getattr(value, "name", value)
            raise ValueError(f"{given!r} cannot be chosen here. On offer: {names or 'nothing'}.")
        self.box.setCurrentIndex(index)

    @property
    def layer(self) -> Layer | None:
        return self._chosen if isinstance(self._chosen, Layer) else None

    @property
    def layers(self) -> list[Layer]:
        return self._entries[len(self._others) :]

    def follow(self) -> None:
        """Choose the layer that is selected in the viewer, if it is on offer and `prefers` it."""
        active = self._layers.selection.active
        if active in self.layers and self.prefers(active) and not selection_is_passing():
            self.value = active

    def refresh(self) -> None:
        offered = [x for x in reversed(self._layers) if self.accepts(x) and not is_preview(x)]
        self._entries = [*self._others, *offered]
        self.box.blockSignals(True)
        self.box.clear()
        self.box.addItems([*self._others, *(layer.name for layer in offered)])
        first = next(chain(self._others, filter(self.prefers, offered), offered), None)
        chosen = self._chosen if self._chosen in self._entries else first
        self.box.setCurrentIndex(-1 if chosen is None else self._entries.index(chosen))
        self.box.blockSignals(False)
        self._settle()

    def _settle(self, *_: object) -> None:
        chosen = self._entries[max(self.box.currentIndex(), 0)] if self._entries else None
        if chosen is self._chosen:
            return
        for emitter in self._edits():
            emitter.disconnect(self._on_edit)
        self._chosen, self._undone = chosen, undone_strokes(chosen)
        for emitter in self._edits():
            emitter.connect(self._on_edit)
        self.announce()

    def _edits(self) -> list[EventEmitter]:
        events = getattr(self.layer, "events", None)
        names = ("data", "paint", "set_data", "scale", "translate", "rotate", "affine", "units")
        return [getattr(events, name) for name in names if hasattr(events, name)]

    def _on_edit(self, event: Event) -> None:
        before, self._undone = self._undone, undone_strokes(self._chosen)
        if event.type == "set_data" and self._undone == before:
            return
        if event.type == "paint":  # which napari tells of before it writes the data
            self._announce_soon()
        elif not str(getattr(event, "action", "")).endswith("ing"):  # as points are about to do
            self.announce()
