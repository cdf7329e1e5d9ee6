import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt

import napari_colorspaces as cs
from napari_colorspaces.widgets.panels.select import SelectPanel


@pytest.fixture
def panel(viewer, dock, ihc):
    viewer.add_image(ihc, name="slide")
    return dock(SelectPanel)


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(condition, timeout=120_000)


@pytest.fixture
def drag(qtbot, viewer):
    def dragged(row, start, stop):
        viewer.window.show()
        qtbot.waitExposed(row.plot)
        places = [QPoint(row.plot.screen_x(value), 20) for value in (start, stop)]
        qtbot.mousePress(row.plot.viewport(), Qt.MouseButton.LeftButton, pos=places[0])
        qtbot.mouseMove(row.plot.viewport(), places[1])
        qtbot.mouseRelease(row.plot.viewport(), Qt.MouseButton.LeftButton, pos=places[1])

    return dragged


def dab(chooser, places):
    for label, place in places:
        chooser.paint(label)
        chooser.chooser.layer.paint(place, label)
    return chooser.chooser.layer


def test_a_dragged_hue_range_slides_through_zero(panel, drag):
    hue = panel.by_ranges.ranges.rows[0]
    drag(hue, 40, 120)
    assert hue.ends == pytest.approx((40, 120), abs=3)
    drag(hue, 80, 10)
    assert hue.ends == pytest.approx((330, 50), abs=5)


def test_the_ends_of_another_range_never_cross(panel, drag):
    row = panel.by_ranges.ranges.rows[2]
    row.set_range(0.4, 0.6)
    drag(row, 0.4, 0.8)
    assert row.ends == pytest.approx((0.6, 0.8), abs=0.01)
    row.boxes[0].native.setValue(0.9)
    assert row.ends == (0.9, 0.9)


def test_a_range_shows_the_mask_and_area_that_apply_gives(panel, viewer, ihc, until, finish):
    expected = cs.select(ihc, hue=(340, 25), saturation=(0.2, 1), specks=5)
    panel.choose("select", hue=(340, 25), saturation=(0.2, 1), specks=5)
    until(lambda: f"{expected.mean():.2%}" in panel.area.text())
    np.testing.assert_array_equal(panel.previewer.layer.data, expected)
    panel.apply()
    finish(panel)
    np.testing.assert_array_equal(viewer.layers[-1].data, expected)
    assert len(viewer.layers) == 2


def test_the_area_is_of_the_plane_in_view_without_its_nan_pixels(viewer, dock, until):
    stack = np.zeros((2, 8, 8, 3), np.float32)
    stack[1, :2, :, 2], stack[1, 4:] = 1, np.nan
    viewer.add_image(stack, rgb=True)
    panel = dock(SelectPanel)
    panel.choose("select", hue=(200, 280))
    for plane, text in ((1, "50.00% of this plane"), (0, " 0.00% of this plane")):
        viewer.dims.set_point(0, plane)
        until(lambda text=text: text in panel.area.text())
        assert text in panel.area.text()


def test_the_buttons_set_the_ranges_that_a_script_learns(panel, ihc, until):
    section = panel.by_ranges
    section.dominant.click()
    until(lambda: bool(section.ranges.values()))
    assert section.ranges.values() == {"hue": (8.4, 48.4)}
    sample = dab(section.sample, [(1, (100, 100))])
    section.from_sample()
    until(lambda: len(section.ranges.values()) == 3)
    assert section.ranges.values() == cs.learn_ranges(ihc, sample.data)


def test_dabs_classify_and_their_lesson_serves_another_image(
    panel, viewer, ihc, until, finish, tmp_path
):
    panel.choose("classify")
    dabs = dab(panel.by_phases.samples, [(1, (100, 100)), (2, (400, 300))])
    until(lambda: "2: " in panel.area.text())
    np.testing.assert_array_equal(panel.previewer.layer.data, cs.classify(ihc, dabs.data))
    panel.by_phases.save(tmp_path / "phases.json")
    other = viewer.add_image(ihc[::-1, :300], name="other")
    until(lambda: panel.by_phases.samples.chooser.layer is None)
    panel.apply()
    finish(panel)
    phases = cs.learn_phases(ihc, dabs.data)
    np.testing.assert_array_equal(viewer.layers[-1].data, cs.classify(other.data, phases))
    panel.by_phases.phases = None
    panel.by_phases.load(tmp_path / "phases.json")
    assert panel.by_phases.phases == phases


def test_one_phase_is_refused_with_a_sentence(panel, finish):
    panel.choose("classify")
    dab(panel.by_phases.samples, [(1, (100, 100))])
    panel.apply()
    finish(panel)
    assert "at least two phases" in panel.runner.message.text()


def test_dabs_that_contradict_each_other_are_pointed_out(viewer, dock, until):
    viewer.add_image(np.uint8([[(0, 0, 200)] * 40] * 20 + [[(200, 200, 0)] * 40] * 20))
    panel = dock(SelectPanel)
    panel.choose("classify")
    dab(panel.by_phases.samples, [(1, (9, 9)), (2, (30, 9)), (2, (9, 30))])
    until(lambda: bool(panel.by_phases.runner.message.text()))
    assert "50% of the dabs of phase 2" in panel.by_phases.runner.message.text()


@pytest.mark.parametrize("text", ["[1, 2]", "\0\1", '{"version": 1}'])
def test_a_file_that_holds_no_phases_is_refused(panel, tmp_path, text):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises((ValueError, TypeError), match="phase"):
        panel.by_phases.load(tmp_path / "other.json")


def test_sampled_stains_become_a_layer_each(panel, viewer, ihc, until, finish):
    panel.choose("separate_stains")
    dabs = dab(panel.by_stains.samples, [(1, (310, 350)), (2, (100, 100))])
    panel.by_stains.from_samples()
    until(lambda: panel.by_stains.values()["stains"] != "hdx")
    stains = panel.by_stains.values()["stains"]
    np.testing.assert_allclose(stains, cs.learn_stains(ihc, dabs.data), atol=1e-3)
    panel.apply()
    finish(panel)
    made = np.dstack([layer.data for layer in viewer.layers[-3:]])
    np.testing.assert_array_equal(made, cs.separate_stains(ihc, stains))


def test_a_stain_is_selected_by_its_name(panel, viewer, ihc, finish):
    panel.choose("select_stain", stains="hed", stain="hematoxylin", above=0.4)
    panel.apply()
    finish(panel)
    expected = cs.select_stain(ihc, "hed", stain=1, above=0.4)
    np.testing.assert_array_equal(viewer.layers[-1].data, expected)


def test_undoing_a_dab_is_learned(panel, until):
    panel.choose("classify")
    dabs = dab(panel.by_phases.samples, [(1, (100, 100)), (2, (400, 300))])
    until(lambda: panel.by_phases.phases is not None)
    before = panel.by_phases.phases
    dabs.paint((30, 480), 2)
    until(lambda: panel.by_phases.phases != before)
    dabs.undo()
    until(lambda: panel.by_phases.phases == before)
    assert panel.by_phases.phases == before


def test_a_hidden_panel_starts_no_preview(panel, viewer, ihc, qtbot):
    viewer.window.show()
    qtbot.waitExposed(panel)
    panel.choose("select_stain", background=(236, 236, 236))
    panel.parent().hide()
    viewer.add_image(ihc * np.uint16(257))
    qtbot.wait(20)
    assert not panel.previewer.box.isChecked()


def test_all_layers_can_be_deleted_with_the_preview_among_them(panel, viewer, ihc, until):
    for _ in range(4):  # the selection is a set, so the order of removal varies
        viewer.add_image(ihc[:32, :32] * np.uint16(257))
        panel.choose("select_stain", background=(60000,) * 3)
        panel.previewer.box.setChecked(True)
        until(lambda: panel.previewer.layer is not None)
        viewer.layers.select_all()
        viewer.layers.remove_selected()
        assert not viewer.layers


def test_the_preview_rises_above_a_newer_image(panel, viewer, ihc, until):
    panel.choose("select", hue=(10, 40))
    until(lambda: panel.previewer.layer is not None)
    viewer.add_image(ihc[::-1], name="other")
    until(lambda: "other" in panel.previewer.layer.name)
    assert viewer.layers[-1] is panel.previewer.layer
