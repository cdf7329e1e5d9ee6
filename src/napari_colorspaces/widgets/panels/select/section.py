"""What the Select panel's controls for its several operators have in common."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from magicgui.widgets import Widget
from psygnal import Signal

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.widgets.base.parts import Group, Rows
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel


class Section(Group):
    """Controls that take the place of derived ones. `edited` asks for a new preview."""

    edited = Signal()

    def __init__(self, panel: OperatorPanel) -> None:
        self.panel, self.rows, self.runner = panel, Rows(), panel.aside(shown=True)
        super().__init__(self.rows)

    def controls(self) -> dict[str, Widget]:
        """Those that come and go, beside the ones that it has given to the panel's `offer`."""
        return {}

    def adjusted(self, parameters: dict[str, Any], final: bool) -> dict[str, Any]:
        """The parameters for a preview, or the `final` ones for Apply."""
        return parameters

    def follow(self) -> None:
        """The image, its plane or one of the panel's other settings has changed."""

    def shared(self, operator: Operator) -> dict[str, Any]:
        """The panel's other settings that an operator also takes."""
        given = {k: v for k, v in self.panel.form.values().items() if k in operator.parameters}
        return given | self.panel.white_level.parameters()

    def learn(
        self, operator: Operator, given: Mapping[str, object], done: Callable[[Any], object]
    ) -> None:
        def finish(outcome: Outcome) -> None:
            done(outcome.value)
            self.runner.warn(" ".join(outcome.notices))

        if (layer := self.panel.image.layer) is not None:
            with self.runner.reporting():
                parameters = self.shared(operator) | dict(given)
                self.runner.run(lambda: prepare(operator, layer, parameters).run(), finish)
