"""What the Select panel's controls for its several operators have in common."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QWidget

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.widgets.controls import Context
from napari_colorspaces.widgets.form import Rows
from napari_colorspaces.widgets.operator_panel import OperatorPanel
from napari_colorspaces.widgets.runner import Runner


class Section(QWidget):  # type: ignore[misc]
    """Controls for the parameters that it `covers`, with a runner of its own to learn them.

    Attributes
    ----------
    changed
        Emitted when the user has set something that is worth a preview.
    """

    changed = Signal()
    covers: ClassVar[tuple[str, ...]]

    def __init__(self, panel: OperatorPanel) -> None:
        super().__init__()
        self.panel = panel
        self.context = Context(panel.viewer, panel.image)
        self.rows, self.runner = Rows(), Runner()
        panel.closed.connect(self.runner.cancel)

    def values(self) -> dict[str, Any]:
        raise NotImplementedError

    def take(self, values: dict[str, Any]) -> None:
        """Set the controls, and remove their values from the dictionary."""
        raise NotImplementedError

    def follow(self) -> None:
        """The image, its plane or a shared setting has changed."""

    def shared(self, operator: Operator) -> dict[str, Any]:
        """The panel's other settings that an operator also takes."""
        given = self.panel.form.values().items()
        return {k: v for k, v in given if k in operator.parameters} | self.panel.white.parameters()

    def learn(
        self, operator: Operator, given: Mapping[str, Any], done: Callable[..., None]
    ) -> None:
        if (layer := self.panel.image.layer) is not None:
            with self.runner.reporting():
                parameters = self.shared(operator) | dict(given)
                self.runner.run(lambda: prepare(operator, layer, parameters).run().value, done)
