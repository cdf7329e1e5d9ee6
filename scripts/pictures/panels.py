"""The README's screenshot, and the pictures of docs/reference/panels.md."""

from pathlib import Path

import napari
from PIL import Image, ImageQt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QWidget

import napari_colorspaces as cs
from napari_colorspaces.layers.samples.demo import demo_job, demo_source
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.panels.demo import Demo

PLUGIN = "napari-colorspaces"


def _window() -> napari.Viewer:
    viewer = napari.Viewer()
    viewer.window.resize(1280, 720)
    return viewer


def _settle(panel: Panel) -> None:
    """Until the panel has had nothing to do for longer than a preview waits to be refined."""
    for _ in range(3):
        panel.wait()
        QTest.qWait(500)


def _grab(widget: QWidget) -> Image.Image:
    return ImageQt.fromqpixmap(widget.grab()).convert("RGB")


def _screenshot(folder: Path) -> None:
    viewer = _window()
    demo = Demo(viewer, demo_source(None), demo_job(None))
    demo.start()
    while not demo.is_done:
        QTest.qWait(100)
    panel = demo.panels["Enhance"]
    panel.native.parent().raise_()
    panel.choose("tone_curve", points=[(0.3, 0.15), (0.75, 0.85)])
    viewer.fit_to_view()
    _settle(panel)
    _grab(panel.native.window()).save(folder / "screenshot.jpg", quality=76, optimize=True)
    viewer.close()


def _panels(folder: Path) -> None:
    viewer = _window()
    (section,) = viewer.open_sample(PLUGIN, "thin_section")
    section.name = "section"
    cs.apply(cs.convert, section, viewer=viewer, to="ihls")
    settings: dict[str, tuple[str, dict[str, object]]] = {
        "Color space": ("merge", {}),
        "Enhance": ("tone_curve", {"points": [(0.3, 0.15), (0.75, 0.85)]}),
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
        viewer.layers.selection.active = panel.image.layer
        panel.preview.value = True
        _settle(panel)
        shots.append(_grab(dock))
        viewer.window.remove_dock_widget(dock)
    viewer.close()
    sheet = Image.new("RGB", (sum(s.width + 6 for s in shots) - 6, shots[0].height), "white")
    for at, shot in enumerate(shots):
        sheet.paste(shot, (sum(earlier.width + 6 for earlier in shots[:at]), 0))
    sheet.quantize(128).save(folder / "panels.png", optimize=True)


def _views(folder: Path) -> None:
    viewer = _window()
    viewer.open_sample(PLUGIN, "thin_section_views")
    plane, crossed = viewer.layers["section_ppl"], viewer.layers["section_xpl"]
    panel = viewer.window.add_plugin_dock_widget(PLUGIN, "Edges")[1]
    viewer.layers.selection.active = plane
    panel.views.value = [crossed]
    panel.views.align()
    panel.wait()
    panel.preview.value = True
    _settle(panel)
    _grab(panel.native.window()).save(folder / "views-control.jpg", quality=76, optimize=True)
    viewer.close()


def make(folder: Path) -> None:
    _screenshot(folder)
    _panels(folder)
    _views(folder)
