"""The Edges panel, with directions as vectors and the spaces compared."""

from __future__ import annotations

from collections.abc import Callable

from napari.layers import Layer

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.conversion import LayerData, add_pictures
from napari_colorspaces.layers.edges import COMPARED, compare_spaces, direction_vectors
from napari_colorspaces.layers.grid import show_grid
from napari_colorspaces.layers.view import view_of
from napari_colorspaces.widgets.base.operator_panel import OperatorPanel
from napari_colorspaces.widgets.base.parts import Button, beside

_RIVALS = ("threshold", "count", "fraction")


class EdgesPanel(OperatorPanel):
    family = "Edges"
    first = "edges"

    def build(self) -> None:
        self._rule: str | None = None
        self._compared: list[tuple[Layer, str]] = []
        self._restore: Callable[[], None] | None = None
        self.direction_button = Button(
            "Show direction",
            "Add a vectors layer with strokes across the strongest edges in view.",
            self.show_direction,
        )
        self.compare_button = Button(
            "Compare spaces",
            f"Show the edges in {', '.join(COMPARED.values())} in a grid, each with the same "
            "count or fraction of points (5% unless you set one).\n\n"
            "Ending the comparison removes its layers, but for any that you have renamed.",
            self.compare,
        )
        self.footer.put(beside(self.direction_button, self.compare_button), before=self.buttons)

    def values_changed(self) -> None:
        """Only one rule can choose the points, so ticking one unticks the last."""
        controls = self.form.controls
        ticked = [name for name in _RIVALS if name in controls and controls[name].value is not None]
        if len(ticked) > 1 and self._rule in ticked:
            controls[self._rule].value = None
        elif ticked:
            self._rule = ticked[0]

    def show_direction(self) -> None:
        def add(vectors: LayerData) -> None:
            self.viewer.add_layer(Layer.create(*vectors))

        with self.runner.reporting():
            layer, parameters = self.choices()[1:]
            view = view_of(self.viewer, layer)
            self.run_to_keep(lambda: direction_vectors(layer, parameters, view), add, layer, {})

    def compare(self) -> None:
        """Start a comparison, or end the one that is on show."""
        if self._restore is not None:
            self._end_comparison()
            return
        with self.runner.reporting():
            layer, parameters = self.choices()[1:]
            self.run_to_keep(lambda: compare_spaces(layer, parameters), self._show_grid, layer, {})

    def _show_grid(self, pictures: list[Picture]) -> None:
        layers = add_pictures(pictures, self.viewer)
        self._compared = [(layer, layer.name) for layer in layers]
        self._restore = show_grid(self.viewer, layers)
        self.compare_button.text = "End comparison"
        self.runner.say("Zoom in to see the lines whole; all six follow.")

    def _end_comparison(self) -> None:
        if self._restore is not None:
            self._restore()
        for layer, name in self._compared:
            if layer.name == name and layer in self.viewer.layers:
                self.viewer.layers.remove(layer)
        self._restore, self._compared = None, []
        self.viewer.layers.selection.active = self.image.layer
        self.runner.say("")
        self.compare_button.text = "Compare spaces"
