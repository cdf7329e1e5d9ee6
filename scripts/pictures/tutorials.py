"""The pictures of the porosity, stain and modal tutorials, made by following them with a mouse."""

import runpy
from pathlib import Path
from typing import Any

import napari
import numpy as np
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QOpenGLWidget

PLUGIN = "napari-colorspaces"
LEFT = Qt.MouseButton.LeftButton

_EXAMPLES = Path(__file__).parents[2] / "examples"


def _open(sample: str) -> tuple[Any, Any]:
    viewer = napari.Viewer()
    viewer.window.resize(1280, 760)
    viewer.open_sample(PLUGIN, sample)
    return viewer, _panel(viewer, "Select")


def _panel(viewer: Any, name: str) -> Any:
    dock, panel = viewer.window.add_plugin_dock_widget(PLUGIN, name)
    dock.raise_()
    _settle(panel)
    viewer.reset_view()
    return panel


def _settle(panel: Any) -> None:
    for _ in range(2):
        QTest.qWait(450)  # longer than the rest after which a preview is refined
        panel.wait()


def _press(panel: Any, button: Any) -> None:
    """A check box answers only at its left."""
    QTest.mouseClick(button.native, LEFT, pos=QPoint(8, button.native.height() // 2))
    _settle(panel)


def _drag(widget: Any, start: QPoint, stop: QPoint) -> None:
    QTest.mouseMove(widget, start)
    QTest.mousePress(widget, LEFT, pos=start)
    QTest.mouseMove(widget, stop)
    QTest.mouseRelease(widget, LEFT, pos=stop)


def _click_image(panel: Any, place: tuple[int, int]) -> None:
    canvas, camera = panel.native.window().findChild(QOpenGLWidget), panel.viewer.scene.camera
    offset = np.subtract(panel.image.layer.data_to_world(place), camera.center[-2:]) * camera.zoom
    point = canvas.rect().center() + QPoint(*np.rint(offset[::-1]).astype(int).tolist())
    _drag(canvas, point, point)
    QTest.qWait(30)


def _dab(panel: Any, example: str) -> None:
    dabs = runpy.run_path(str(_EXAMPLES / example))["DABS"]
    for button, places in zip(panel.by_phases.brushes.buttons, dabs.values(), strict=False):
        _press(panel, button)
        for place in places:
            _click_image(panel, place)


def _measure(viewer: Any, names: str, **settings: Any) -> Any:
    panel = _panel(viewer, "Measure")
    panel.update(settings)
    panel.names.line.native.selectAll()
    QTest.keyClicks(panel.names.line.native, names)
    _press(panel, panel.apply_button)
    print(panel.table.value[["image", "name", "area_fraction"]])
    return panel


def _shoot(panel: Any, path: Path) -> None:
    _settle(panel)
    panel.native.window().grab().save(str(path), quality=72)


def _porosity(folder: Path) -> None:
    viewer, _ = _open("thin_section")
    measure = _measure(viewer, "", labels="blue-epoxy")
    _shoot(measure, folder / "porosity-table.jpg")
    viewer.layers[-1].visible = False
    select = _panel(viewer, "Select")
    select.choose("classify")
    _dab(select, "porosity.py")
    _shoot(select, folder / "porosity-dabs.jpg")
    _press(select, select.apply_button)
    measure = _measure(viewer, "pore, grain")
    for layer in viewer.layers[1:]:
        layer.visible = False
    measure.choose("hue_statistics")
    _shoot(measure, folder / "measure-hues.jpg")
    viewer.close()


def _stain(folder: Path) -> None:
    viewer, select = _open("immunohistochemistry")
    plot = select.luminance.plot
    _drag(plot.viewport(), *(QPoint(plot.screen_x(value), 20) for value in (1, 0.89)))
    select.update(specks=200, holes=200)
    _shoot(select, folder / "stain-tissue.jpg")
    _press(select, select.apply_button)
    tissue = viewer.layers[-1]
    tissue.name, tissue.visible = "tissue", False
    select.choose("select_stain")
    _press(select, select.background.given)
    _press(select, select.background.inner.pick)
    _click_image(select, (331, 20))
    select.update(specks=10, holes=0)
    _shoot(select, folder / "stain-positive.jpg")
    _press(select, select.apply_button)
    _shoot(_measure(viewer, "DAB", roi="tissue"), folder / "stain-table.jpg")
    viewer.close()


def _modal(folder: Path) -> None:
    viewer, select = _open("thin_section_views")
    select.choose("classify", views=["section_xpl"])
    _press(select, select.views.align_button)
    _press(select, select.texture.box)
    _dab(select, "modal_analysis.py")
    _shoot(select, folder / "modal-dabs.jpg")
    _press(select, select.apply_button)
    measure = _measure(viewer, "pore, quartz, feldspar, rock fragment")
    measure.results.tabs.setCurrentIndex(2)
    _shoot(measure, folder / "modal-triangle.jpg")
    print(measure.results.triangle.note.text())
    viewer.close()


def make(folder: Path) -> None:
    _porosity(folder)
    _stain(folder)
    _modal(folder)
