import gc
import os
import sys

import pytest


@pytest.fixture(scope="module", autouse=True)
def _short_collections():
    """Closing a viewer collects garbage, which need not look through all that is loaded."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def viewer(qtbot, request):
    """A real napari window. It needs OpenGL, which Xvfb has and Qt's offscreen platform lacks.

    A module with `WINDOWLESS = True` gets a ViewerModel, which is several times quicker, but for
    its tests that ask for `window`.
    """
    import napari
    from napari.components import ViewerModel

    if getattr(request.module, "WINDOWLESS", False) and "window" not in request.fixturenames:
        yield ViewerModel()
        return
    viewer = napari.Viewer(show=False)
    yield viewer
    viewer.window.remove_dock_widget("all")
    viewer.close()


@pytest.fixture
def window(viewer):
    return viewer.window


@pytest.fixture
def dock(viewer):
    """Makes a panel of a class, docked if the viewer has a window."""
    panels = []

    def docked(panel_class):
        panels.append(panel_class(viewer))
        if hasattr(viewer, "window"):
            viewer.window.add_dock_widget(panels[-1], name=panel_class.__name__)
        return panels[-1]

    yield docked
    for panel in panels:
        panel.runner.cancel()
        panel.shut_down()


@pytest.fixture
def finish(qtbot):
    """Waits until a panel's work is done. The first use of a kernel compiles it."""

    def finished(panel):
        qtbot.wait(10)
        qtbot.waitUntil(lambda: not panel.runner.busy, timeout=120_000)

    return finished


@pytest.fixture(scope="session")
def qapp_args():
    """Qt aborts the whole run if it finds no display, so this skips before it starts."""
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        pytest.skip("the panels need a display; run under xvfb-run, as scripts/test does")
    return ["napari"]


@pytest.fixture(autouse=True)
def warmed(monkeypatch):
    """What panels would have got ready in the background, which here would only cost time."""
    asked = []
    monkeypatch.setattr(
        "napari_colorspaces.widgets.operating.operator_panel.get_ready", asked.append
    )
    return asked


@pytest.fixture(autouse=True)
def _own_preferences(tmp_path_factory):
    """So that no test opens, or forgets, the last study of whoever runs it."""
    from qtpy.QtCore import QSettings

    folder = str(tmp_path_factory.mktemp("preferences"))
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
