import numpy as np
import pytest
from napari.layers import Labels
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from widgets.mouse import User

import napari_colorspaces as cs
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.layers.samples.tumor import tumor
from napari_colorspaces.widgets.base.window import open_panel
from napari_colorspaces.widgets.panels.count import CELLS, ON_A_GRID, CountPanel

WINDOWLESS = True
EPOXY, QUARTZ = (60, 140, 205), (222, 216, 200)


@pytest.fixture
def study(tmp_path):
    """One section, whose first 30 columns of 100 are pore."""
    pixels = np.where((np.arange(100) < 30)[None, :, None], EPOXY, QUARTZ)
    noise = np.random.default_rng(0).integers(-3, 4, (80, 100, 3))
    cs.write(tmp_path / "a.png", (pixels + noise).astype(np.uint8))
    study = cs.Study(tmp_path / "study")
    study.add(tmp_path / "a.png", pixel_size=2)
    study.recipe = cs.job_recipe("porosity")
    study.run()
    return study


def opened(dock, study):
    panel = dock(CountPanel)
    panel.workspace.open(study)
    panel.workspace.show(next(iter(study)))
    return panel


def started(panel):
    panel.start.click()
    panel.wait()
    assert panel.walk is not None, panel.runner.message.text()
    return panel.walk


def phase_under_crosshair(panel):
    """As the eye has it, which takes 40 columns for pore."""
    _, column = panel.image.layer.world_to_data(panel.viewer.scene.camera.center[-2:])
    return "pore" if round(column) < 40 else "solid"


def estimate(panel, qtbot):
    qtbot.wait(120)
    panel.wait()
    return panel.table.value


def test_keys_name_points_with_the_map_hidden_and_the_study_has_the_checked_share(
    viewer, window, study, qtbot
):
    user = User(viewer)
    window.resize(1366, 768)
    user.panel.open(study.folder)
    user.panel.wait()
    panel = open_panel(viewer, "Count")
    qtbot.waitUntil(lambda: not panel.start.native.visibleRegion().isEmpty())
    panel.number.value = 40
    user.canvas.window().activateWindow()
    user.click(panel.start)
    panel.wait()
    assert not any(layer.visible for layer in viewer.layers if isinstance(layer, Labels))
    user.press(Qt.Key.Key_S)
    user.press(Qt.Key.Key_Backspace)
    assert "skipped" in panel.walk.progress.text()
    for _ in range(40):
        is_pore = phase_under_crosshair(panel) == "pore"
        QTest.keyClick(user.canvas, Qt.Key.Key_1 if is_pore else Qt.Key.Key_2)
    pore = estimate(panel, qtbot).iloc[0]
    assert pore["low"] < 0.4 < pore["high"]
    assert (pore["name"], pore["points"], pore["map_share"]) == ("pore", 40, pytest.approx(0.3))
    assert panel.errors.value.iloc[:, 1:].to_numpy().sum() == 40
    user.click(panel.start)
    assert [layer.visible for layer in viewer.layers] == [True, True]
    summary = cs.Study(study.folder).summary()
    assert layout_of(summary).main[0] == "pore checked share"
    assert summary["pore checked share"].tolist() == [pore["share"]]


def test_a_count_goes_on_tomorrow_and_after_its_map_has_changed(dock, study, qtbot):
    panel = opened(dock, study)
    panel.number.value = 20
    walk = started(panel)
    for _ in range(12):
        walk.phases[phase_under_crosshair(panel)].click()
    panel.shut_down()
    study["a"].correct("phases", np.ones((80, 100), np.uint8))
    panel = opened(dock, cs.Study(study.folder))
    assert started(panel).progress.text().startswith("Point 13 of 20")
    panel.more.click()
    panel.wait()
    while panel.walk.row is not None:
        panel.walk.phases[phase_under_crosshair(panel)].click()
    pore = estimate(panel, qtbot).iloc[0]
    assert (pore["points"], pore["map_share"]) == (120, pytest.approx(0.3))
    assert pore["low"] < 0.4 < pore["high"]


def test_each_region_is_counted_and_one_that_is_redrawn_loses_its_count(dock, study):
    left, right = [(0, 0), (0, 20), (70, 20), (70, 0)], [(0, 50), (0, 90), (70, 90)]
    study["a"].regions = cs.Regions({"left": left, "right": right})
    study.run()
    panel = opened(dock, study)
    panel.number.value = 5
    walk = started(panel)
    for _ in range(10):
        walk.phases[phase_under_crosshair(panel)].click()
    assert study.summary()["pore checked share"].tolist() == [1, 0]
    study["a"].regions = cs.Regions({"left": left, "right": [(0, 0), (0, 90), (70, 90)]})
    assert study.summary()["pore checked share"].isna().tolist() == [False, True]


def test_with_no_map_it_is_a_counting_stage_whose_phases_the_user_names(dock, viewer, ihc, qtbot):
    viewer.add_image(ihc, rgb=True)
    panel = dock(CountPanel)
    panel.update(map=ON_A_GRID, number=16)
    walk = started(panel)
    for name in ("<b>gland</b>", "stroma"):
        walk.new_phase.value = name
        walk.add_phase()
    for at in range(len(walk.rows)):
        walk.phases["stroma" if at % 4 else "<b>gland</b>"].click()
    table = estimate(panel, qtbot)
    assert table[["name", "share"]].values.tolist() == [["<b>gland</b>", 0.25], ["stroma", 0.75]]
    panel.more.click()
    panel.wait()
    assert walk.progress.text().startswith("Point 17 of 32")
    assert panel.workspace.has_unsaved_work


def test_clicks_flip_add_and_remove_cells_and_the_index_follows(viewer, window, tmp_path, qtbot):
    cs.write(tmp_path / "a.png", tumor()[0][:300, :400])
    study = cs.Study(tmp_path / "study")
    study.add(tmp_path / "a.png")
    study.recipe = cs.job_recipe("positive cells", tissue=False)
    study.run()
    user = User(viewer)
    window.resize(1366, 768)
    user.panel.open(study.folder)
    user.panel.wait()
    panel = open_panel(viewer, "Count")
    qtbot.wait(100)
    assert panel.kind.value == CELLS
    panel.number.value = 99
    walk = started(panel)
    qtbot.wait(300)
    before, frame, camera = walk.marks.copy(), walk.place(walk.row), viewer.scene.camera
    negative, other = before[before[:, 2] == 0][:2, :2]
    spots = (
        np.mgrid[frame.top + 3 : frame.bottom - 3, frame.left + 3 : frame.right - 3]
        .reshape(2, -1)
        .T
    )
    empty = spots[np.linalg.norm(spots[:, None] - before[:, :2], axis=2).min(axis=1).argmax()]
    left, right = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
    for place, button in ((negative, left), (other, right), (empty, left), (empty, left)):
        offset = np.rint(camera.zoom * (place - camera.center[-2:])[::-1]).astype(int).tolist()
        QTest.mouseClick(user.canvas, button, pos=user.canvas.rect().center() + QPoint(*offset))
    assert (len(walk.marks), walk.marks[:, 2].sum()) == (len(before), before[:, 2].sum() + 2)
    while walk.row is not None:
        walk.done_button.click()
    machine = study.table().iloc[0]
    expected = (machine["positive"] + 2) / machine["cells"]
    assert cs.Study(study.folder).summary()["checked positive_fraction"].tolist() == [expected]


def test_a_panel_that_we_open_is_the_one_in_the_menu_and_is_opened_once(viewer, window):
    assert open_panel(viewer, "Count") is open_panel(viewer, "Count")
    assert list(window.dock_widgets) == ["Count (Color spaces)"]


def test_a_studys_image_fills_the_view_whatever_else_is_open(dock, viewer, study):
    opened(dock, study)
    alone = viewer.scene.camera.zoom
    viewer.add_image(np.zeros((900, 900)), units="um")
    opened(dock, study)
    assert viewer.scene.camera.zoom == pytest.approx(alone)


def test_a_count_is_not_taken_for_the_number_of_another_job(dock, study):
    started(opened(dock, study)).phases["pore"].click()
    for job, is_shown in (("stained area", False), ("porosity", True)):
        study.recipe = cs.job_recipe(job)
        study.run()
        assert ("pore checked share" in study.summary()) == is_shown
        assert ("counted 1 points" in study.methods()) == is_shown
