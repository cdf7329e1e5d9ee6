"""The demo in a napari window."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QTabBar

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.layers.conversion import add_pictures
from napari_colorspaces.layers.demo import demo_results, demo_source
from napari_colorspaces.layers.grid import show_grid

_PANELS = ("Color space", "Enhance", "Morphology", "Edges", "Select", "Measure", "Recipe")
_WIDTH = 400  # at which all their tabs can be read


def show_demo(image: Path | None) -> None:
    """Open napari with the panels docked and the demo's results on show, until it is closed."""
    source = demo_source(image)
    start_demo(napari.Viewer(title="Color spaces demo"), source).native.window().showMaximized()
    napari.run()


def start_demo(viewer: Any, source: Picture) -> Any:
    """Dock the panels, and start the job in the one that is in front, which is returned."""
    (layer,) = add_pictures([source], viewer)
    add = viewer.window.add_plugin_dock_widget
    docks = {name: add("napari-colorspaces", name, tabify=True) for name in _PANELS}
    dock, panel = docks["Enhance"]
    dock.show()
    dock.raise_()
    for tabs in dock.parent().findChildren(QTabBar):
        tabs.setElideMode(Qt.TextElideMode.ElideNone)
        tabs.setStyleSheet("QTabBar::tab { font-size: 11px; padding: 3px 2px; }")

    def show(pictures: list[Picture]) -> None:
        # Only now has the window its final size.
        dock.parent().resizeDocks([dock], [_WIDTH], Qt.Orientation.Horizontal)
        results = add_pictures(pictures, viewer)
        restore = show_grid(viewer, [layer, *(result for result in results if result.visible)])
        viewer.layers.selection.active = layer
        panel.runner.say("The demo's results stay in a grid until you add a layer. Try Preview.")

        def leave_grid(event: Any) -> None:
            # A preview, dabs or a mask must lie over its image, not in a cell of its own.
            viewer.layers.events.inserting.disconnect(leave_grid)
            for result in results:
                result.visible = False
            restore()
            viewer.fit_to_view()

        panel.listen(viewer.layers.events.inserting, leave_grid)

    panel.run_to_keep(lambda: list(demo_results(layer)), show, layer, {})
    return panel
