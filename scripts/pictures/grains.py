"""The pictures of the Ki-67, grain-size and modal tutorials, made by following them by mouse."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import napari
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from studies import _count, _mind_the_bar, _shoot, start

from napari_colorspaces.widgets.base.window import open_panel

_EXAMPLES = Path(__file__).parents[2] / "examples"


def _go_to(user: Any, title: str) -> Any:
    user.panel = open_panel(user.viewer, title)
    QTest.qWait(300)
    user.panel.wait()
    return user.panel


def _review(user: Any, title: str) -> Any:
    user.turn_to("Review")
    user.click(user.panel.review_button)
    return _go_to(user, title)


def _turn_to(user: Any, title: str) -> None:
    tabs = user.panel.tabs
    (at,) = (at for at in range(tabs.count()) if tabs.tabText(at) == title)
    QTest.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(at).center())
    user.panel.wait()


def _ki67(folder: Path, scratch: Path) -> None:
    user = start("Ki-67 fields", "Positive cells", scratch)
    study = user.panel
    _mind_the_bar(user, "0.05 mm")
    user.press(Qt.Key.Key_N)
    panel = _review(user, "Cells")
    cells = panel.tables.objects.query("not on_border")
    _turn_to(user, "Classes")
    user.panel = study
    for button, part in zip(panel.classes.buttons, ("column < 230", "column > 320"), strict=False):
        user.click(button)
        for place in cells.query(part).sample(8, random_state=1)[["row", "column"]].to_numpy():
            user.drag(place)
    user.panel = panel
    panel.wait()
    _shoot(user, folder / "ki67-classes.jpg")
    _turn_to(user, "Score")
    _go_to(user, "Study")
    user.click(study.run_button)
    print(study.study.summary().filter(regex="image|tumor (cells|positive_fraction)$").to_string())
    _go_to(user, "Cells")
    _shoot(user, folder / "ki67-index.jpg")
    _go_to(user, "Study")
    user.turn_to("Review")
    user.click(study.count_button)
    count = _go_to(user, "Count")
    count.map.value = panel.objects.value
    count.kind.value = count.kind.choices[1]
    count.of_class.value = count.of_class.choices[1]
    user.click(count.start)
    while count.walk is not None and count.walk.row is not None:
        count.walk.accept()
    count.wait()
    count.stop()
    _go_to(user, "Study")
    print(study.pages["Review"].findings.text())
    user.viewer.close()


def _grain_size(folder: Path, scratch: Path) -> None:
    user = start("thin sections", "Grain size", scratch)
    _mind_the_bar(user, "0.25 mm")
    panel = _review(user, "Grains")
    count, grain = len(panel.table.value), panel.table.value.nlargest(1, "area").iloc[0]
    row, column = grain["row"], grain["column"]
    user.click(panel.tool.buttons["split"])
    user.drag((grain["top"] - 2, column), (row, column), (grain["bottom"] + 2, column))
    assert len(panel.table.value) > count
    user.click(panel.tool.undo)
    user.click(panel.tool.buttons["split"])
    _shoot(user, folder / "grain-size-find.jpg")
    _turn_to(user, "Sizes")
    panel.update(border="correct", color_by="diameter")
    panel.wait()
    _shoot(user, folder / "grain-size-curve.jpg")
    print(panel.pages["size_distribution"].note.text())
    user.viewer.close()


def _modal(folder: Path, scratch: Path) -> None:
    user = start("crossed polars", "Modal analysis", scratch)
    study, panel = user.panel, _review(user, "Select")
    dabs = runpy.run_path(str(_EXAMPLES / "modal_analysis.py"))["DABS"]
    user.enter(panel.names.line, ", ".join(dabs))
    panel.texture.value, user.panel = True, study
    for button, places in zip(panel.by_phases.brushes.buttons, dabs.values(), strict=False):
        user.click(button)
        for place in places:
            user.drag(place)
    user.panel = panel
    panel.wait()
    _shoot(user, folder / "modal-dabs.jpg")
    user.click(panel.apply_button)
    print(study.study.summary().filter(regex="fraction").to_string())
    measure = _go_to(user, "Measure")
    measure.results.tabs.setCurrentIndex(2)
    measure.wait()
    _shoot(user, folder / "modal-triangle.jpg")
    print(measure.results.triangle.note.text())
    _go_to(user, "Study")
    _count(user, "phases")
    user.viewer.close()


def _hues(folder: Path, scratch: Path) -> None:
    viewer = napari.Viewer()
    viewer.window.resize(1280, 760)
    viewer.open_sample("napari-colorspaces", "thin_section")
    panel = open_panel(viewer, "Measure")
    panel.choose("hue_statistics")
    QTest.qWait(500)
    panel.wait()
    panel.native.window().grab().save(str(folder / "measure-hues.jpg"), quality=70)
    viewer.close()


def make(folder: Path) -> None:
    with TemporaryDirectory() as scratch:
        for tutorial in (_ki67, _grain_size, _modal, _hues):
            tutorial(folder, Path(scratch))
