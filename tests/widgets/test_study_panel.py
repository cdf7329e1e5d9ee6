import shutil
import threading

import napari
import numpy as np
import pytest
from napari.layers import Labels
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QApplication, QMessageBox
from widgets.mouse import User

import napari_colorspaces as cs
from napari_colorspaces.study.folders import NAME
from napari_colorspaces.widgets.panels.enhance import EnhancePanel
from napari_colorspaces.widgets.panels.study import StudyPanel

WINDOWLESS = True
EPOXY, QUARTZ = (60, 140, 205), (222, 216, 200)
SQUARE = np.array([(-0.5, -0.5), (-0.5, 39.5), (39.5, 39.5), (39.5, -0.5)])


def section(pore_columns):
    """80 by 100, so that its porosity in percent is the number of columns of epoxy."""
    pixels = np.where((np.arange(100) < pore_columns)[None, :, None], EPOXY, QUARTZ)
    return (pixels + np.random.default_rng(0).integers(-3, 4, (80, 100, 3))).astype(np.uint8)


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "sections").mkdir()
    for name, columns in (("a", 10), ("b", 20), ("c", 30)):
        cs.write(folder / f"{name}.png", section(columns))
    return folder


def settle(panel, qtbot, ms=50):
    for _ in range(2):
        panel.wait()
        qtbot.wait(ms)
    panel.wait()


@pytest.fixture
def panel(dock, folder, qtbot):
    panel = dock(StudyPanel)
    panel.open(folder)
    panel.wait()
    panel.job.value = "porosity"
    panel.run_button.click()
    settle(panel, qtbot)
    return panel


def porosities(table):
    return table["pore area_fraction"].tolist()


@pytest.fixture
def sandstones(shared, tmp_path):
    (folder := tmp_path / "sandstones").mkdir()
    for path in shared.glob("data/geology/sandstone_???.tif"):
        shutil.copy(path, folder)
    return folder


def test_five_sections_give_porosities_by_mouse_and_all_work_is_there_next_time(
    viewer, window, sandstones, shared
):
    user = User(viewer)
    panel = user.panel
    user.drop(sandstones)
    user.choose(panel.job, "Porosity")
    user.click(panel.run_button)
    assert user.actions == 4
    assert panel.table.native.isVisible()
    labeled = sorted(shared.glob("data/geology/sandstone_*_labels.tif"))
    truth = [(np.asarray(cs.read(path)[0]) == 2).mean() for path in labeled]
    assert porosities(panel.table.value) == pytest.approx(truth, abs=0.08)

    user.turn_to("Scale")
    user.click(panel.line_button)
    user.drag((450, 250), (450, 300), (450, 450))
    user.enter(panel.bar_length, "0.5 mm")
    user.click(panel.spread_button)
    user.turn_to("Regions")
    user.click(panel.leave_out_button)
    user.drag((420, 240), (440, 300), (480, 460))
    user.click(panel.pages["Regions"].list.ticks[0])
    user.click(panel.draw_button)
    user.drag((20, 20), (60, 60), (400, 200))
    user.drag((20, 250), (60, 300), (470, 470))
    user.enter(panel.pages["Regions"].list.names[1], "west")
    user.press(Qt.Key.Key_N)
    user.press(Qt.Key.Key_N, panel.images.view)
    third = panel.workspace.current
    uncorrected = porosities(third.summary())[0]
    user.turn_to("Review")
    user.pick(panel.pages["Review"].paint_button, "pore")
    user.drag((100, 50), (200, 300), (300, 50), (350, 400))
    painted = viewer.layers.selection.active.data.copy()

    # Nothing has been closed or flushed, as after a kill.
    again = User(napari.Viewer(show=False))
    try:
        study, image = again.panel.study, again.panel.workspace.current
        assert (image.name, image.state) == (third.name, "corrected")
        assert np.array_equal(again.panel.workspace.layer_of(image, "phases").data, painted)
        assert [one.pixel_size for one in study] == pytest.approx([2.5] * 5, rel=0.03)
        assert again.panel.image.layer.scale[-1] == pytest.approx(image.pixel_size)
        again.click(again.panel.run_button)
        table = again.panel.table.value
        assert table["region"].tolist() == ["west", "region 2", "", "", "", ""]
        counts = ~study.regions.mask(painted.shape)
        assert counts.sum() == pytest.approx(60 * 220, rel=0.1)
        assert porosities(table)[3] == pytest.approx((painted[~counts] == 1).mean())
        assert porosities(table)[3] > uncorrected
    finally:
        again.viewer.window.remove_dock_widget("all")
        again.viewer.close()


def test_the_list_has_each_images_number_and_state(panel, qtbot):
    panel.study["b"].group = "deep"
    panel.approve_button.click()
    settle(panel, qtbot)
    assert panel.images.rows() == [
        ("a", "", "10%", "approved"),
        ("b", "deep", "20%", "done"),
        ("c", "", "30%", "done"),
    ]
    assert panel.workspace.current.name == "b"


def test_the_next_image_takes_the_place_of_the_last_but_not_of_what_was_painted_by_hand(
    panel, viewer
):
    cs.apply(cs.gamma, viewer.layers["a"], viewer=viewer)
    (edges,) = cs.apply(cs.edges, viewer.layers["a"], viewer=viewer)
    edges.paint((5, 5), 1)
    panel.next_button.click()
    panel.wait()
    assert [layer.name for layer in viewer.layers] == [edges.name, "b", "b phases"]
    assert not edges.visible


def test_a_stroke_reaches_the_table_and_its_undo_leaves_no_correction(panel, viewer, qtbot):
    phases = viewer.layers["a phases"]
    phases.data_setitem(tuple(np.mgrid[:80, 90:100].reshape(2, -1)), 1)
    settle(panel, qtbot)
    assert panel.images.rows()[0][2:] == ("20%", "corrected")
    phases.undo()
    settle(panel, qtbot)
    assert panel.images.rows()[0][2:] == ("10%", "done")


def test_an_image_whose_stroke_cannot_be_saved_stays_on_show(panel, viewer, monkeypatch, qtbot):
    def refuse(*_, **__):
        raise OSError("No space left on device.")

    with monkeypatch.context() as full_disk:
        full_disk.setattr(type(panel.workspace.current), "patch", refuse)
        viewer.layers["a phases"].paint((40, 80), 1)
        panel.next_button.click()
        settle(panel, qtbot)
        assert panel.workspace.current.name == "a"
        assert panel.workspace.has_unsaved_work
    panel.show_image("b")
    settle(panel, qtbot)
    assert panel.study["a"].state == "corrected"


def test_the_overlay_makes_way_for_a_preview(panel, viewer, dock):
    enhance, overlay = dock(EnhancePanel), viewer.layers["a phases"]
    enhance.choose("gamma", preview=True)
    enhance.wait()
    assert not overlay.visible
    enhance.preview.value = False
    assert overlay.visible


def test_another_job_and_back_loses_no_setting(panel, qtbot):
    panel.job.value = "stained area"
    panel.update(above=0.55, tissue=False)
    settle(panel, qtbot, 200)
    for job in ("porosity", "stained area"):
        panel.job.value = job
    assert panel.study.steps == ["stained", "area"]
    assert panel.above.value == panel.study.step("stained").values["above"] == 0.55


def test_the_steps_of_a_layer_are_a_job(panel, viewer, qtbot):
    cs.apply(cs.select, viewer.layers["a"], viewer=viewer, hue=(170, 250))
    panel.job.value = "layer"
    panel.run_button.click()
    settle(panel, qtbot)
    assert [row[2] for row in panel.images.rows()] == ["10%", "20%", "30%"]


def test_a_saved_objective_calibrates_another_image(panel, viewer, qtbot):
    panel.show_page("Scale")
    panel.pixel_size.value = "0,5 mm"
    panel.pixel_size.native.returnPressed.emit()
    panel.wait()
    panel.pages["Scale"].save_objective("2×")
    panel.next_button.click()
    panel.wait()
    panel.objective.value = "2×"
    settle(panel, qtbot)
    assert [image.pixel_size for image in panel.study] == [500, 500, None]
    assert [tuple(layer.scale) for layer in viewer.layers] == [(500, 500)] * 2


def test_a_grid_names_its_hot_spot(panel, qtbot):
    panel.study["a"].patch("phases", tuple(np.mgrid[40:80, 40:80].reshape(2, -1)), 1)
    panel.show_page("Regions")
    panel.grid_size.value = "40"
    panel.grid_button.click()
    settle(panel, qtbot)
    assert panel.pages["Regions"].hint.text().startswith("Hot spot: row 2, column 2, with 100%")


def test_a_region_is_renamed_shared_and_deleted_in_its_list(panel, viewer, qtbot):
    panel.show_page("Regions")
    panel.draw_button.click()
    viewer.layers["regions"].add_rectangles([SQUARE])
    regions = panel.pages["Regions"].list
    settle(panel, qtbot)
    regions.names[0].setText("<b>core")
    regions.names[0].editingFinished.emit()
    settle(panel, qtbot)
    regions.ticks[0].click()
    settle(panel, qtbot)
    assert panel.study["c"].all_regions == cs.Regions({"<b>core": SQUARE})
    assert viewer.layers["regions"].features["region"].tolist() == ["<b>core"]
    regions.crosses[0].click()
    settle(panel, qtbot)
    assert (panel.study["a"].all_regions, viewer.layers["regions"].data) == (None, [])


def test_deleting_an_images_layers_loses_nothing(panel, viewer, qtbot):
    viewer.layers["a phases"].data_setitem(tuple(np.mgrid[:80, 90:100].reshape(2, -1)), 1)
    viewer.layers.remove("a")
    for name in "ba":
        panel.show_image(name)
        settle(panel, qtbot)
    assert [layer.name for layer in viewer.layers] == ["a", "a phases"]
    assert panel.images.rows()[0][2:] == ("20%", "corrected")


def test_dropped_regions_and_groups_reach_the_study(panel, tmp_path, qtbot):
    cs.write_outlines(tmp_path / "drawn.geojson", cs.Regions({"corner": SQUARE}))
    (tmp_path / "groups.csv").write_text("image;group\nb;deep\n", "utf-8-sig")
    panel.open(tmp_path / "drawn.geojson", tmp_path / "groups.csv")
    settle(panel, qtbot)
    table = panel.study.summary()
    assert (table["region"][0], porosities(table)[0], table["group"][1]) == ("corner", 0.25, "deep")
    panel.pages["Regions"].save(tmp_path / "saved.geojson")
    assert cs.read_regions(tmp_path / "saved.geojson") == cs.Regions({"corner": SQUARE})


def test_a_missing_image_is_named_and_can_be_found(panel, folder, tmp_path, monkeypatch, qtbot):
    (tmp_path / "elsewhere").mkdir()
    (folder / "c.png").rename(tmp_path / "elsewhere" / "third.png")
    panel.open(folder / NAME)
    settle(panel, qtbot)
    assert panel.opening.missing.text() == "Not found: c."
    asked = "napari_colorspaces.widgets.panels.study.opening.getexistingdirectory"
    monkeypatch.setattr(asked, lambda *_: str(tmp_path / "elsewhere"))
    panel.locate_button.click()
    settle(panel, qtbot)
    assert (panel.opening.missing.text(), panel.images.rows()[2][2:]) == ("", ("30%", "done"))


def test_a_folder_without_images_is_refused_and_left_as_it_was(dock, tmp_path):
    panel = dock(StudyPanel)
    panel.open(tmp_path)
    panel.wait()
    assert "holds no images" in panel.runner.message.text()
    assert not list(tmp_path.iterdir())


def answer(text):
    def click():
        box = QApplication.activeModalWidget()
        assert isinstance(box, QMessageBox)
        next(button for button in box.buttons() if text in button.text()).click()

    QTimer.singleShot(0, click)


def test_quitting_with_work_outside_a_study_asks_and_can_keep_it(
    viewer, window, dock, tmp_path, monkeypatch
):
    panel, image = dock(StudyPanel), viewer.add_image(section(10), name="loose")
    dabs = viewer.add_layer(Labels(np.ones((80, 100), np.uint8)))
    panel.workspace.keep(dabs, image, "dabs")
    window.show()
    answer("Cancel")
    assert not panel.native.window().close()
    asked = "napari_colorspaces.widgets.base.quitting.getexistingdirectory"
    monkeypatch.setattr(asked, lambda *_: str(tmp_path))
    panel.keep_button.click()
    panel.wait()
    assert np.asarray(cs.Study(tmp_path / NAME)["loose"].dabs["dabs"]).all()
    assert [layer.name for layer in viewer.layers] == ["loose", "dabs"]
    assert not panel.workspace.has_unsaved_work


def test_quitting_amid_a_job_asks(viewer, window, dock):
    panel, go_on = dock(StudyPanel), threading.Event()
    viewer.add_image(section(10))
    window.show()
    panel.runner.run(go_on.wait, lambda _: None, keep=True)
    answer("Cancel")
    try:
        assert not panel.native.window().close()
    finally:
        go_on.set()
