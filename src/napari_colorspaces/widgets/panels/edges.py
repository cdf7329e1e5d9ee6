"""The Edges panel, with directions as vectors and the spaces compared."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from napari.layers import Layer

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.display.edges import (
    COMPARED,
    as_lines,
    backdrop,
    compare_spaces,
    direction_vectors,
)
from napari_colorspaces.layers.display.grid import show_grid
from napari_colorspaces.layers.display.view import same_selection, view_of
from napari_colorspaces.layers.pictures.conversion import LayerData, add_pictures
from napari_colorspaces.widgets.base.parts import Button, beside
from napari_colorspaces.widgets.base.window import redraw
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel

_RIVALS = ("threshold", "count", "fraction")


class EdgesPanel(OperatorPanel):
    family = "Edges"
    first = "edges"

    def build(self) -> None:
        self._rule: str | None = None
        self._compared: dict[Layer, tuple[str, Picture | None]] = {}
        self._restore: Callable[[], None] | None = None
        self.direction_button = Button(
            "Show direction",
            "Add a vectors layer with strokes across the strongest edges in view.",
            self.show_direction,
        )
        self.compare_button = Button(
            "Compare spaces",
            f"Show the edges in {', '.join(COMPARED.values())} in a grid, each with the same "
            "count or fraction of points (5% unless you set one). LHS and HSI leave out pixels of "
            "a saturation under 0.3.\n\n"
            "Ending the comparison removes its layers, but for any that you have renamed.",
            self.compare,
        )
        self.footer.put(beside(self.direction_button, self.compare_button), before=self.buttons)
        self.expose(direction_button=self.direction_button, compare_button=self.compare_button)
        # What is added must lie over its image, and that may be among the hidden layers.
        end_soon = self.debounced(self.end_comparison)
        for events in (self.viewer.layers.events.inserted, self.viewer.layers.events.removed):
            self.listen(events, lambda: self._restore and end_soon())
        for signal in (self.closed, self.covered, self.preview.changed):
            signal.connect(self.end_comparison)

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
            self.end_comparison()
            return
        with self.runner.reporting():
            layer, parameters = self.choices()[1:]
            self.previewer.stop()
            done = partial(self._show_grid, layer)
            self.runner.run(lambda: compare_spaces(layer, parameters), done, about=layer.name)

    def end_comparison(self) -> None:
        restore, self._restore = self._restore, None
        if restore is None:
            return
        restore()
        layers = self.viewer.layers
        with same_selection(layers):
            while self._compared:
                layer, (name, edges) = self._compared.popitem()
                if layer in layers:
                    layers.remove(layer)
                    if edges is not None and layer.name != name:
                        add_pictures([replace(edges, name=layer.name)], self.viewer)
        if not layers.selection:
            layers.selection.active = self.image.layer
        self.compare_button.text = "Compare spaces"

    def _show_grid(self, image: Layer, pictures: list[Picture]) -> None:
        if self.is_covered or image not in self.viewer.layers:
            return
        with same_selection(self.viewer.layers):
            for edges in pictures:
                under = backdrop(image, f"under {edges.name}")
                for layer, kept in ((under, None), (as_lines(edges), edges)):
                    self.viewer.layers.insert(len(self._compared), layer)
                    self._compared[layer] = layer.name, kept
        self._restore = show_grid(self.viewer, list(self._compared), stride=2)
        redraw(self.viewer)
        self.compare_button.text = "End comparison"
