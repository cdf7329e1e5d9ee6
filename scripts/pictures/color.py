"""The pictures of the first tutorial, and of the guide to counting."""

from pathlib import Path

import napari
from PIL import ImageQt
from qtpy.QtTest import QTest

import napari_colorspaces as cs
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.base.window import open_panel


def _opened(sample: str) -> napari.Viewer:
    viewer = napari.Viewer()
    viewer.window.resize(1280, 720)
    viewer.open_sample("napari-colorspaces", sample)
    return viewer


def _save(panel: Panel, path: Path) -> None:
    for _ in range(3):
        panel.wait()
        QTest.qWait(500)
    picture = ImageQt.fromqpixmap(panel.native.window().grab())
    picture.convert("RGB").save(path, quality=76, optimize=True)
    panel.viewer.close()


def make(folder: Path) -> None:
    panel = open_panel(_opened("mosaic"), "Morphology")
    panel.choose("top_hat", footprint=7)
    panel.preview.value = True
    _save(panel, folder / "color-top-hat.jpg")

    viewer = _opened("thin_section")
    section = viewer.layers[0]
    (phases,) = cs.apply(cs.classify, section, viewer=viewer, samples="blue-epoxy", adapt=True)
    cs.apply(cs.measure, section, labels=phases, names=["pore", "solid"])
    panel = open_panel(viewer, "Count")
    panel.start.click()
    panel.wait()
    for _ in range(60):
        point = panel.walk.place(panel.walk.row)
        red, _, blue = section.data[point["row"], point["column"]].astype(int)
        panel.walk.answer(1 if blue > red + 50 else 2)
    _save(panel, folder / "count-points.jpg")
