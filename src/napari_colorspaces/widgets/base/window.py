"""What panels ask of napari's window: tabs, a whole view, a dialog, and a guard against a crash."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from weakref import ref

import numpy as np
from napari.components import ViewerModel
from qtpy.compat import isalive
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import (
    QDialog,
    QDockWidget,
    QMainWindow,
    QTabBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from napari_colorspaces.layers.display.docks import docked
from napari_colorspaces.widgets.base.runner import Runner
from napari_colorspaces.widgets.base.text import Note

PANEL = "colorspaces_panel"
"""The Qt property that marks our panels."""

_GUARDED = "colorspaces_guarded"
_MOST_ACROSS = 4  # tabs that can be read under a panel


def main_window(viewer: ViewerModel) -> QMainWindow | None:
    """None for a viewer that has no window."""
    window = getattr(viewer, "window", None)
    return None if window is None or not isalive(window.main_menu) else window.main_menu.window()


def open_panel(viewer: ViewerModel, title: str) -> Any:
    """One of our panels, brought to the front; None for a viewer that has no window."""
    if main_window(viewer) is None:
        return None
    panel = docked(viewer, title)
    dock = panel.native.parent()
    dock.show()
    QTimer.singleShot(0, dock.raise_)  # once it has become a tab
    return panel


def _canvases(window: QMainWindow) -> list[QWidget]:
    widgets = window.centralWidget().findChildren(QWidget)
    return [widget for widget in widgets if widget.inherits("QOpenGLWidget")]


def redraw(viewer: ViewerModel) -> None:
    """napari 0.9 draws a new grid before it knows the size of its cells, and leaves it so."""
    if (window := main_window(viewer)) is not None:
        for canvas in _canvases(window):
            canvas.repaint()
            QTimer.singleShot(100, canvas.update)


def _shows_all(viewer: ViewerModel) -> bool:
    if not viewer.layers or viewer.dims.ndisplay != 2 or viewer.canvas.grid.enabled:
        return False
    camera, corners = viewer.scene.camera, viewer.layers.extent.world[:, viewer.dims.displayed]
    reach = np.abs(corners - camera.center[-2:]).max(axis=0) * camera.zoom
    return bool(np.all(2 * reach <= viewer.canvas.size))


def keeping_in_view(viewer: ViewerModel) -> Callable[[], None]:
    """A call for when a dock has narrowed the canvas, which keeps a whole view whole."""
    camera, was_whole = viewer.scene.camera, _shows_all(viewer)
    before = (*camera.center, camera.zoom)

    def refit() -> None:
        is_unmoved = np.allclose(before, (*camera.center, camera.zoom))
        if was_whole and is_unmoved and not _shows_all(viewer):
            viewer.fit_to_view()

    return refit


def guard_removals(viewer: ViewerModel) -> None:
    """Make the canvas's OpenGL context current whenever a layer is about to be removed.

    napari 0.9 frees a layer's buffers in whichever context is current, often the one that Qt draws
    the window with, and then crashes at the next draw. Previews remove layers all the time.
    """
    if (window := main_window(viewer)) is None or window.property(_GUARDED):
        return
    canvases = [*map(ref, _canvases(window))]

    def make_current() -> None:
        for canvas in canvases:
            if (widget := canvas()) is not None and isalive(widget):
                widget.makeCurrent()

    window.setProperty(_GUARDED, True)
    viewer.layers.events.removing.connect(make_current)


def in_window(
    viewer: ViewerModel, title: str, runner: Runner | None = None, text: str = ""
) -> Runner:
    """A runner in a small window, which closes when its work ends with nothing to say.

    Closing the window cancels the work.
    """
    runner = Runner() if runner is None else runner
    dialog = QDialog(main_window(viewer))
    dialog.setWindowTitle(title)
    dialog.setMinimumWidth(340)
    layout = QVBoxLayout(dialog)
    heading = Note(text)
    layout.addWidget(heading)
    layout.addWidget(runner.native)
    runner.show()

    def on_idle() -> None:
        heading.hide()
        if not runner.message.text():
            dialog.accept()

    def on_closed() -> None:
        runner.idle.disconnect(on_idle)
        runner.cancel()
        runner.native.setParent(None)  # its owner may yet speak through it
        dialog.deleteLater()

    runner.idle.connect(on_idle)
    runner.cancel_button.native.clicked.connect(dialog.reject)
    dialog.finished.connect(on_closed)
    runner.cancel_button.native.setAutoDefault(False)  # or a stray Enter would end a batch
    dialog.resize(360, 130)
    dialog.show()
    return runner


def share_tabs(dock: QDockWidget) -> None:
    """Join our other panels as a tab, since two above each other do not fit a laptop."""
    window = dock.parent()
    if not isinstance(window, QMainWindow):
        return
    dock.setWindowTitle(dock.windowTitle().partition(" (")[0])  # tabs have little room
    area = window.dockWidgetArea(dock)
    others = [
        other
        for other in window.findChildren(QDockWidget)
        if other is not dock and other.widget() is not None and other.widget().property(PANEL)
        if window.dockWidgetArea(other) == area and other.isVisible() and not other.isFloating()
    ]
    if others and not window.tabifiedDockWidgets(dock):
        window.tabifyDockWidget(others[0], dock)
        dock.show()
        dock.raise_()
    if len(window.tabifiedDockWidgets(dock)) >= _MOST_ACROSS:
        window.setTabPosition(area, QTabWidget.TabPosition.East)  # where there is room for all
    for tabs in window.findChildren(QTabBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        tabs.setElideMode(Qt.TextElideMode.ElideNone)
        tabs.setUsesScrollButtons(True)
