"""The pictures of the grain-size and Ki-67 tutorials, made by following them with a mouse."""

from pathlib import Path
from typing import Any

import napari
import numpy as np
from qtpy.QtCore import QPoint
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QOpenGLWidget
from tutorials import LEFT, PLUGIN, _panel, _press, _settle, _shoot


def _open(sample: str) -> Any:
    viewer = napari.Viewer()
    viewer.window.resize(1366, 740)
    viewer.open_sample(PLUGIN, sample)
    return viewer


def _tab(panel: Any, index: int) -> None:
    QTest.mouseClick(panel.tabs, LEFT, pos=panel.tabs.tabRect(index).center())
    _settle(panel)


def _stroke(panel: Any, *pixels: Any) -> None:
    """Drag over the canvas through some of the image's pixels."""
    canvas, camera = panel.native.window().findChild(QOpenGLWidget), panel.viewer.scene.camera
    places = np.array([panel.image.layer.data_to_world(pixel) for pixel in pixels])
    offsets = np.rint((places - camera.center[-2:]) * camera.zoom).astype(int).tolist()
    first, *rest = (canvas.rect().center() + QPoint(x, y) for y, x in offsets)
    QTest.mousePress(canvas, LEFT, pos=first)
    for point in rest:
        QTest.mouseMove(canvas, point)
        QTest.qWait(30)
    QTest.mouseRelease(canvas, LEFT, pos=[first, *rest][-1])
    _settle(panel)


def _grain_size(folder: Path) -> None:
    viewer = _open("thin_section")
    select = _panel(viewer, "Select")
    select.choose("classify", samples="blue-epoxy")
    _press(select, select.apply_button)
    phases, panel = viewer.layers[-1], _panel(viewer, "Grains")
    panel.labels.value = phases
    _press(panel, panel.preview)
    _shoot(panel, folder / "grain-size-find.jpg")
    _press(panel, panel.apply_button)
    panel.choose("filter_grains", phases=phases, min_diameter=30, drop_border=True)
    _press(panel, panel.apply_button)
    _tab(panel, 1)
    count, grain = len(panel.table.value), panel.table.value.nlargest(1, "area").iloc[0]
    left, right = ((grain["row"], grain["column"] + side) for side in (-15, 15))
    _press(panel, panel.tool.buttons["split"])
    _stroke(panel, *((row, grain["column"]) for row in (grain["top"] - 2, grain["bottom"] + 2)))
    assert len(panel.table.value) > count
    _press(panel, panel.tool.buttons["merge"])
    _stroke(panel, left, right)
    _press(panel, panel.tool.buttons["merge"])
    _tab(panel, 2)
    panel.color_by.value = "diameter"
    _shoot(panel, folder / "grain-size-curve.jpg")
    viewer.close()


def _ki67(folder: Path) -> None:
    viewer = _open("ki67")
    panel = _panel(viewer, "Grains")
    panel.choose("find_nuclei", stains="hdx")
    _press(panel, panel.preview)
    _press(panel, panel.apply_button)
    _tab(panel, 3)
    _press(panel, panel.roi[1])
    _stroke(panel, (2, 2), (300, 300), (597, 520))
    panel.color_by.value = "grade"
    _shoot(panel, folder / "ki67-index.jpg")
    count, cell = len(panel.table.value), panel.table.value.iloc[200]
    _press(panel, panel.tool.buttons["delete"])
    _stroke(panel, (cell["row"], cell["column"]))
    assert panel.counts.value["cells"].iloc[-1] == count - 1
    viewer.close()


def make(folder: Path) -> None:
    _grain_size(folder)
    _ki67(folder)
