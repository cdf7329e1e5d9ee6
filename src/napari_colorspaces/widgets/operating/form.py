"""The controls of an operator, derived from its declaration."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from napari.components import ViewerModel
from psygnal import Signal
from qtpy.QtWidgets import QLabel

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.layers.state import kept
from napari_colorspaces.widgets.base.parts import Folded, Group, Rows
from napari_colorspaces.widgets.base.text import caption
from napari_colorspaces.widgets.controls import control_for
from napari_colorspaces.widgets.controls.base import Context, Control
from napari_colorspaces.widgets.operating.inputs import layers_in


class _Remembered(dict[str, object]):
    """The values that were set in a viewer's closed panels."""


class Form(Group):
    """A control for each of an operator's parameters but those to `skip`, rare ones folded away.

    Attributes
    ----------
    controls
        The magicgui widgets, by parameter name.
    edited
        Emitted with the name of one that has changed.
    """

    edited = Signal(str)

    def __init__(self, operator: Operator, context: Context, skip: Collection[str] = ()) -> None:
        self._usual, self._rare = Rows(), Rows()
        self.more = Folded("More options", self._rare)
        super().__init__(self._usual, self.more)
        self._declared = operator.parameters
        self.controls: dict[str, Control] = {}
        for name in self._declared:
            if name not in skip:
                self._add(name, context)
        for control in self.controls.values():
            control.meet(self.controls)
        self._arrange()

    def values(self) -> dict[str, Any]:
        """The parameters that apply and are set."""
        values = {name: self.controls[name].value for name in self.controls if self._applies(name)}
        return {name: value for name, value in values.items() if value is not None}

    def label_of(self, name: str) -> QLabel:
        return self._rows(name).label_of(self.controls[name])

    def key(self, name: str) -> str:
        """The same in all forms that have this very parameter."""
        return f"{name}: {self._declared[name]!r}"

    def is_rare(self, name: str) -> bool:
        return self._declared[name].kind.rare

    def release(self) -> None:
        for control in self.controls.values():
            control.release()

    def _rows(self, name: str) -> Rows:
        return self._rare if self.is_rare(name) else self._usual

    def _add(self, name: str, context: Context) -> None:
        kind = self._declared[name].kind
        control = self.controls[name] = control_for(kind, self._declared[name].default, context)
        control.name = name
        help = f"{kind.help} In {kind.unit}." if len(kind.unit) > 3 else kind.help
        self._rows(name).add(caption(name), control, help, wide=control.wide)
        control.changed.connect(lambda: self._on_change(name))

    def _applies(self, name: str) -> bool:
        when = self._declared[name].kind.when
        if when is None or when[0] not in self.controls:
            return True
        value = self.controls[when[0]].value
        return self._applies(when[0]) and any(value == wanted for wanted in when[1])

    def _on_change(self, name: str) -> None:
        self._arrange()
        self.edited.emit(name)

    def _arrange(self) -> None:
        shown = dict.fromkeys(self.controls, True)
        with suppress(ValueError):  # text that cannot be read is reported when it is used
            shown = {name: self._applies(name) for name in self.controls}
        for name, control in self.controls.items():
            self._rows(name).show_row(control, shown[name])
        self.more.setVisible(any(shown[name] and self.is_rare(name) for name in shown))


class Memory:
    """What the user has set, for other operators that declare the very same parameter.

    It outlasts a panel, so that closing one loses no picked color or typed value.
    """

    def __init__(self, viewer: ViewerModel) -> None:
        self._kept = kept(viewer, _Remembered)
        self._edited: dict[str, Control] = {}

    def note(self, form: Form, name: str) -> None:
        self._edited[form.key(name)] = form.controls[name]

    def fill(self, form: Form) -> None:
        for name, control in form.controls.items():
            edited = self._edited.get(key := form.key(name))
            is_set = edited is not None or key in self._kept
            if not is_set or edited is control or not control.is_carried:
                continue
            with suppress(ValueError):
                before = control.value
                control.value = self._kept[key] if edited is None else edited.value
                self.note(form, name)
                if form.is_rare(name) and control.value != before:
                    form.more.expand(animate=False)  # or it would act unseen

    def keep(self) -> None:
        for key, control in self._edited.items():
            with suppress(ValueError):
                if not layers_in(control.value):
                    self._kept[key] = control.value
