"""What all controls share, and the one that serves any kind of parameter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import singledispatch
from typing import TYPE_CHECKING, Any

import yaml
from magicgui.widgets import CheckBox, LineEdit, Widget
from magicgui.widgets.bases import BaseValueWidget, ValuedContainerWidget
from napari.components import ViewerModel
from qtpy.QtCore import Qt

from napari_colorspaces.core.declaration.operator import REQUIRED
from napari_colorspaces.core.declaration.parameters import Parameter
from napari_colorspaces.layers.pictures.white import white_level_of
from napari_colorspaces.layers.state import state_of
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.parts import Part

if TYPE_CHECKING:
    from napari_colorspaces.widgets.controls.choosers import LayerChooser


@dataclass(frozen=True)
class Context:
    """What a control may need besides its parameter: its panel and the image being worked on."""

    panel: Panel
    image: LayerChooser

    @property
    def viewer(self) -> ViewerModel:
        return self.panel.viewer

    def white_level(self) -> float:
        """Of the image, as the user has set it; 255 while there is none."""
        layer = self.image.layer
        return 255.0 if layer is None else state_of(layer).typed_white or white_level_of(layer)


class Control(ValuedContainerWidget[Any]):
    """A magicgui widget whose value is a parameter's, as a script would give it.

    A subclass has `get_value` and `set_value`, and calls `announce` when the value changes. Of
    its parts, the one at the index `stretch` takes the spare room.
    """

    wide = False
    """Whether it takes the panel's whole width, under its label."""
    is_carried = True
    """Whether its value also holds for another operator, or in a panel that is opened anew."""

    def __init__(
        self, parts: Sequence[Part] = (), layout: str = "horizontal", stretch: int | None = None
    ) -> None:
        widgets = [part for part in parts if isinstance(part, Widget)]
        super().__init__(widgets=widgets, layout=layout, labels=False)
        self.margins = (0, 0, 0, 0)
        box = self.native.layout()
        box.setSpacing(4)
        for at, part in enumerate(parts):
            if not isinstance(part, Widget):
                box.insertWidget(at, part)
        if stretch is not None:
            box.setStretch(stretch, 1)

    def __bool__(self) -> bool:
        return True  # and not its length, which leaves out Qt's parts

    def announce(self, *_: object) -> None:
        value = None
        if len(self.changed):
            with suppress(ValueError):  # the panel reports it when the value is used
                value = self.value
        self.changed.emit(value)

    def announce_changes_of(self, *parts: BaseValueWidget[Any]) -> None:
        for part in parts:
            part.changed.connect(self.announce)

    def meet(self, others: Mapping[str, Control]) -> None:
        """Follow the controls of the other parameters, if what is on offer depends on them."""

    def release(self) -> None:
        """Let go of the viewer, when the control goes out of sight."""
        for part in self:
            if isinstance(part, Control):
                part.release()


def has_value(default: object) -> bool:
    return default is not None and default is not REQUIRED


@singledispatch
def control_for(kind: Parameter, default: object, context: Context) -> Control:
    """The control for a kind of parameter; `control_for.register` adds one for a new kind."""
    return TextControl(kind, default)


class TextControl(Control):
    """A value written as in a recipe."""

    def __init__(self, kind: Parameter, default: object) -> None:
        self._kind = kind
        self._line = LineEdit()
        super().__init__([self._line])
        self._line.native.setPlaceholderText(kind.describe())
        self._line.native.editingFinished.connect(self.announce)
        if has_value(default):
            self.value = default

    def get_value(self) -> object:
        try:
            return yaml.safe_load(self._line.value)
        except (yaml.YAMLError, RecursionError):
            raise ValueError(
                f"{self._line.value!r} cannot be read. It must be {self._kind.describe()}; "
                "write a list as [1, 2, 3]."
            ) from None

    def set_value(self, value: object) -> None:
        plain = Parameter.plain(self._kind, value)
        text = yaml.safe_dump([plain], default_flow_style=True, width=2**20).strip()[1:-1]
        self._line.value = "" if value is None else text
        self._line.native.setCursorPosition(0)
        self.announce()


class OptionalControl(Control):
    """Another control, with a box to tick if the parameter is to be given at all."""

    def __init__(self, inner: Control) -> None:
        self.given = CheckBox(text="")
        self.inner = inner
        super().__init__([self.given, inner], stretch=1)
        self.wide = inner.wide
        if self.wide:
            self.native.layout().setAlignment(self.given.native, Qt.AlignmentFlag.AlignTop)
        self.given.changed.connect(self._enable)
        self.announce_changes_of(self.given, inner)
        self._enable()

    def _enable(self) -> None:
        self.inner.enabled = self.given.value

    def get_value(self) -> object:
        return self.inner.value if self.given.value else None

    def set_value(self, value: object) -> None:
        if value is not None:
            self.inner.value = value
        self.given.value = value is not None


def optional(control: Control, default: object) -> Control:
    return OptionalControl(control) if default is None else control
