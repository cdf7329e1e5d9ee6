"""The control for one of a slide's stains."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from napari_colorspaces.core.stains.separation import STAINS, Stain
from napari_colorspaces.core.stains.vectors import stain_vectors
from napari_colorspaces.widgets.controls.base import Context, Control, control_for
from napari_colorspaces.widgets.controls.basic import choice_box, relist


class StainControl(Control):
    """One of the `stains`, by its name. It may be set by its number too."""

    def __init__(self) -> None:
        self.box = choice_box([])
        super().__init__([self.box])
        self.announce_changes_of(self.box)

    def meet(self, others: Mapping[str, Control]) -> None:
        self._stains = others["stains"]
        self._stains.changed.connect(self._offer, priority=1)  # before the values are used
        self._offer()

    def _offer(self) -> None:
        with suppress(ValueError):  # vectors that are half typed are reported when they are used
            stains: Any = STAINS.check("stains", self._stains.value)
            names = list(stain_vectors(stains))
            if names != list(self.box.choices):
                before = self.box.value
                with self.changed.blocked():
                    relist(self.box, names)
                    self.box.value = before if before in names[1:] else names[-1]

    def get_value(self) -> str:
        return str(self.box.value)

    def set_value(self, value: str | int) -> None:
        names = enumerate(map(str, self.box.choices), 1)
        known = {key: name for at, name in names for key in (str(at), name.lower())}
        self.box.value = known.get(str(value).lower(), value)


@control_for.register
def _stain(kind: Stain, default: object, context: Context) -> Control:
    return StainControl()
