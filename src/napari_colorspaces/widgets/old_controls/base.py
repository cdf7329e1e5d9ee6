"""What all controls share, and the one that serves any kind of parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import yaml
from magicgui.widgets import CheckBox, LineEdit, Widget
from magicgui.widgets.bases import ValuedContainerWidget
from qtpy.QtCore import Qt

from napari_colorspaces.core.declaration.operator import REQUIRED
from napari_colorspaces.core.declaration.parameters import Parameter
from napari_colorspaces.layers.white import white_level_of
from napari_colorspaces.widgets.choosers import LayerChooser
from napari_colorspaces.widgets.white_level import typed_white_level


@dataclass(frozen=True)
class Context:
    """What a control may need besides its parameter: the viewer and the image being worked on."""

    viewer: Any
    image: LayerChooser

    def white_level(self) -> float:
        """Of the image, as the user has set it; 255 while there is none."""
        layer = self.image.layer
        return 255.0 if layer is None else typed_white_level(layer) or white_level_of(layer)


class Control(ValuedContainerWidget[Any]):
    """A magicgui widget for one parameter. By itself it has no value, and only groups parts."""

    wide = False
    """Whether it takes the panel's whole width, under its label."""

    def __init__(self, parts: Sequence[Widget] = (), layout: str = "horizontal") -> None:
        super().__init__(widgets=parts, layout=layout, labels=False)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(4)

    def get_value(self) -> Any:
        return None

    def set_value(self, value: Any) -> None:
        pass

    def announce(self, *_: Any) -> None:
        # With no value, since reading it may fail, and that is for the panel to report.
        self.changed.emit(None)

    def release(self) -> None:
        """Let go of the viewer, when the control goes out of sight."""
        for part in self._list:
            if isinstance(part, Control):
                part.release()

    def announce_changes_of(self, *parts: Any) -> None:
        for part in parts:
            part.changed.connect(self.announce)


def has_value(default: Any) -> bool:
    return default is not None and default is not REQUIRED


@singledispatch
def control_for(kind: Parameter, default: Any, context: Context) -> Control:
    """The control for a kind of parameter; `control_for.register` adds one for a new kind."""
    return TextControl(kind, default)


class TextControl(Control):
    """A value written as in a recipe."""

    def __init__(self, kind: Parameter, default: Any) -> None:
        self._kind = kind
        self._line = LineEdit()
        super().__init__([self._line])
        self._line.native.setPlaceholderText(kind.describe())
        self._line.native.editingFinished.connect(self.announce)
        if has_value(default):
            self.set_value(default)

    def get_value(self) -> Any:
        try:
            return yaml.safe_load(self._line.value)
        except (yaml.YAMLError, RecursionError):
            raise ValueError(
                f"{self._line.value!r} cannot be read. It must be {self._kind.describe()}; "
                "write a list as [1, 2, 3]."
            ) from None

    def set_value(self, value: Any) -> None:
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
        super().__init__([self.given, inner])
        self.wide = inner.wide
        self.native.layout().setStretch(1, 1)
        self.native.layout().setAlignment(self.given.native, Qt.AlignmentFlag.AlignTop)
        self.given.changed.connect(self._enable)
        self.announce_changes_of(self.given, inner)
        self._enable()

    def _enable(self) -> None:
        self.inner.enabled = self.given.value

    def get_value(self) -> Any:
        return self.inner.value if self.given.value else None

    def set_value(self, value: Any) -> None:
        if value is not None:
            self.inner.value = value
        self.given.value = value is not None


def optional(control: Control, default: Any) -> Control:
    return OptionalControl(control) if default is None else control
