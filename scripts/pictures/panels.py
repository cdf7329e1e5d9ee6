"""The README's screenshot, and the pictures of docs/panels.md."""

from pathlib import Path
from typing import Any

import napari
from PIL import Image, ImageQt
from qtpy.QtTest import QTest

import napari_colorspaces as cs
from napari_colorspaces.layers.demo import demo_source
from napari_colorspaces.widgets.panels.demo import start_demo

PLUGIN = "napari-colorspaces"


def _window() -> Any:
    viewer = napari.Viewer()
    viewer.window.resize(1280, 720)
    return viewer


def _settle(panel: Any) -> None:
    """Until the panel has had nothing to do for longer than a preview waits to be refined."""
    quiet = 0
    while quiet < 25:
        QTest.qWait(100)
        quiet = 0 if panel.runner.busy else quiet + 1


def _grab(widget: Any) -> Image.Image:
    return ImageQt.fromqpixmap(widget.grab()).convert("RGB")


def _screenshot(folder: Path) -> None:
    viewer = _window()
    panel = start_demo(viewer, demo_source(None))
    _settle(panel)
    panel.choose("tone_curve", points=[(0.3, 0.15), (0.75, 0.85)])
    viewer.fit_to_view()
    _settle(panel)
    _grab(panel.window()).save(folder / "screenshot.jpg", quality=76, optimize=True)
    viewer.close()


def _panels(folder: Path) -> None:
    viewer = _window()
    (section,) = viewer.open_sample(PLUGIN, "thin_section")
    section.name = "section"
    cs.apply(cs.convert, section, viewer=viewer, to="ihls")
    settings: dict[str, tuple[str, dict[str, Any]]] = {
        "Color space": ("merge", {}),
        "Enhance": ("tone_curve", {}),
        "Morphology": (
            "closing",
            {"footprint": {"shape": "disk", "radius": 4}, "order": (58, 142, 205)},
        ),
        "Edges": ("edges", {"fraction": 0.05}),
    }
    shots = []
    for name, (operator, values) in settings.items():
        dock, panel = viewer.window.add_plugin_dock_widget(PLUGIN, name)
        panel.choose(operator, **values)
        panel.previewer.box.setChecked(True)
        _settle(panel)
        shots.append(_grab(dock))
        viewer.window.remove_dock_widget(dock)
    viewer.close()
    sheet = Image.new("RGB", (sum(s.width + 6 for s in shots) - 6, shots[0].height), "white")
    for at, shot in enumerate(shots):
        sheet.paste(shot, (sum(earlier.width + 6 for earlier in shots[:at]), 0))
    sheet.quantize(128).save(folder / "panels.png", optimize=True)


def make(folder: Path) -> None:
    _screenshot(folder)
    _panels(folder)
