"""The picture of docs/guides/scripting.md."""

from pathlib import Path

import napari
from qtpy.QtTest import QTest

import napari_colorspaces as cs


def make(folder: Path) -> None:
    viewer = napari.Viewer()
    viewer.window.resize(1180, 680)
    (section,) = viewer.open_sample("napari-colorspaces", "thin_section")
    _, panel = viewer.window.add_plugin_dock_widget("napari-colorspaces", "Recipe")
    balanced = cs.apply(cs.balance, section, viewer=viewer, light=(231, 224, 198))
    (pores,) = cs.apply(cs.select, balanced, viewer=viewer, hue=(170, 250), saturation=(0.25, 1))
    pores.name = "pores"
    panel.update(folder="sections", output="sections/results")
    QTest.qWait(500)
    viewer.reset_view()
    QTest.qWait(500)
    panel.native.window().grab().save(str(folder / "recipe-panel.jpg"), quality=80)
    viewer.close()
