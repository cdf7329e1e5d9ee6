"""The pictures of the porosity and stain tutorials, made by following them with a mouse."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import napari
import numpy as np
from qtpy.QtCore import QSettings, Qt
from qtpy.QtTest import QTest

from napari_colorspaces.layers.samples.folders import write_folder
from napari_colorspaces.widgets.base.window import open_panel
from napari_colorspaces.widgets.figures import FigureDialog

User = runpy.run_path(str(Path(__file__).parents[2] / "tests/widgets/mouse.py"))["User"]


def start(sample: str, job: str, scratch: Path) -> Any:
    """A user who has run a job on a sample folder."""
    (home := scratch / job).mkdir()
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(home))
    user = User(napari.Viewer())
    user.drop(write_folder(sample, home))
    user.choose(user.panel.job, job)
    user.click(user.panel.run_button)
    return user


def _shoot(user: Any, path: Path) -> None:
    QTest.qWait(500)
    user.panel.native.window().grab().save(str(path), quality=70)


def _mind_the_bar(user: Any, length: str) -> None:
    panel = user.panel
    user.turn_to("Scale")
    user.click(panel.line_button)
    user.drag((384, 399.5), (384, 450), (384, 499.5))
    user.enter(panel.bar_length, length)
    user.click(panel.spread_button)
    user.turn_to("Regions")
    user.click(panel.leave_out_button)
    user.drag((350, 384), (370, 450), (398, 516))
    user.click(panel.pages["Regions"].list.ticks[0])
    user.click(panel.run_button)
    print(panel.study.summary().to_string())


def _count(user: Any, step: str) -> None:
    """An eye that agrees with the map at every point."""
    user.turn_to("Review")
    user.click(user.panel.count_button)
    labels = np.asarray(user.panel.workspace.current.result(step))
    count = open_panel(user.viewer, "Count")
    user.click(count.start)
    count.wait()
    while count.walk is not None and (row := count.walk.row) is not None:
        place = count.walk.place(row)
        count.walk.answer(int(labels[int(place["row"]), int(place["column"])]))
    count.wait()
    count.stop()
    open_panel(user.viewer, "Study")
    QTest.qWait(300)
    user.panel.wait()
    print("checked:", user.panel.pages["Review"].findings.text())


def _porosity(folder: Path, scratch: Path) -> None:
    user = start("thin sections", "Porosity", scratch)
    _mind_the_bar(user, "0.25 mm")
    _shoot(user, folder / "porosity-table.jpg")
    _count(user, "phases")
    user.click(user.panel.figures_button)
    dialog = user.panel.native.findChild(FigureDialog)
    dialog.which.value = next(one for one in dialog.which.choices if "estimate" in one)
    dialog.resize(560, 420)
    while dialog.runner.busy:
        QTest.qWait(100)
    dialog.grab().save(str(folder / "porosity-figure.png"))
    dialog.close()
    user.viewer.close()


def _stain(folder: Path, scratch: Path) -> None:
    user = start("Ki-67 fields", "Stained area", scratch)
    _mind_the_bar(user, "0.05 mm")
    user.press(Qt.Key.Key_N)
    user.turn_to("Regions")
    user.click(user.panel.draw_button)
    user.drag((20, 20), (100, 100), (380, 240))
    user.drag((20, 300), (100, 400), (330, 500))
    for at, name in enumerate(("tumor", "stroma"), 1):
        user.enter(user.panel.pages["Regions"].list.names[at], name)
    user.turn_to("Review")
    _shoot(user, folder / "stain-regions.jpg")
    user.click(user.panel.back_button)
    _count(user, "stained")
    user.viewer.close()


def make(folder: Path) -> None:
    with TemporaryDirectory() as scratch:
        _porosity(folder, Path(scratch))
        _stain(folder, Path(scratch))
