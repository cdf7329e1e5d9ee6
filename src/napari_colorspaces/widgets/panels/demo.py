"""The demo in a napari window: its job is done by the panels, as a script would drive them."""

from __future__ import annotations

from pathlib import Path

import napari
from napari.layers import Layer
from npe2 import PluginManager

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.display.docks import docked
from napari_colorspaces.layers.display.grid import show_grid
from napari_colorspaces.layers.pictures.conversion import add_pictures
from napari_colorspaces.layers.samples.demo import Step, demo_job, demo_source
from napari_colorspaces.widgets.base.window import main_window, redraw
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel

_PLUGIN = "napari-colorspaces"


def show_demo(image: Path | None) -> None:
    """Open napari with the panels docked and the demo's results on show, until it is closed."""
    source, viewer = demo_source(image), napari.Viewer(title="Color spaces demo")
    if (window := main_window(viewer)) is not None:
        window.showMaximized()
    Demo(viewer, source, demo_job(image)).start()
    napari.run()


class Demo:
    """Applies each step in its panel. The last measures what the one before it selected.

    It stops where the user cancels, or where a panel shows an error.
    """

    def __init__(self, viewer: napari.Viewer, source: Picture, steps: list[Step]) -> None:
        (self._image,) = add_pictures([source], viewer)
        names = [
            one.display_name
            for one in PluginManager.instance()[_PLUGIN].contributions.widgets or ()
        ]
        self.panels: dict[str, OperatorPanel] = {n: docked(viewer, n, tabify=True) for n in names}
        self.is_done = False
        self._viewer, self._steps = viewer, list(steps)

    def start(self) -> None:
        self._apply(*self._steps.pop(0))

    def _apply(self, name: str, values: dict[str, object]) -> None:
        panel, before = self.panels[str(operators()[name].panel)], set(self._viewer.layers)

        def go_on() -> None:
            made = [layer for layer in self._viewer.layers if layer not in before]
            if not self._steps:
                self._show(panel)
            elif made and self._image in self._viewer.layers:
                name, values = self._steps.pop(0)
                self._apply(name, values if self._steps else values | {"labels": made[0]})

        def on_idle() -> None:
            panel.runner.idle.disconnect(on_idle)
            panel.debounced(go_on)()

        panel.native.parent().raise_()
        self._viewer.layers.selection.active = self._image
        panel.choose(name, image=self._image, **values)
        panel.preview.value = False
        panel.apply()
        panel.runner.idle.connect(on_idle)

    def _show(self, panel: OperatorPanel) -> None:
        viewer = self._viewer
        results: list[Layer] = [layer for layer in viewer.layers if layer is not self._image]
        for layer in results:  # short enough to stand over a cell
            layer.name = layer.name.removeprefix(f"{self._image.name} ")
        restore = show_grid(viewer, [self._image, *(one for one in results if one.visible)])
        redraw(viewer)
        viewer.layers.selection.active = self._image
        panel.runner.say("The demo's results stay in a grid until you add a layer.")

        def leave_grid() -> None:
            # A preview, dabs or a mask must lie over its image, not in a cell of its own.
            viewer.layers.events.inserting.disconnect(leave_grid)
            for result in results:
                result.visible = False
            restore()
            viewer.fit_to_view()

        viewer.layers.events.inserting.connect(leave_grid)
        self.is_done = True
