import numpy as np
import pytest
from magicgui.widgets import Container
from qtpy.QtCore import QPoint, Qt

import napari_colorspaces as cs
from napari_colorspaces.widgets.panels.select import SelectPanel

WINDOWLESS = True


@pytest.fixture
def slide(ihc):
    return ihc[::4, ::4].copy()


@pytest.fixture
def panel(viewer, dock, slide):
    viewer.add_image(slide, name="slide")
    return dock(SelectPanel)


@pytest.fixture
def drag(qtbot, window):
    def dragged(control, start, stop):
        window.show()
        plot = control.plot
        qtbot.waitExposed(plot)
        places = [QPoint(plot.screen_x(value), 20) for value in (start, stop)]
        qtbot.mousePress(plot.viewport(), Qt.MouseButton.LeftButton, pos=places[0])
        qtbot.mouseMove(plot.viewport(), places[1])
        qtbot.mouseRelease(plot.viewport(), Qt.MouseButton.LeftButton, pos=places[1])

    return dragged


def dab(panel, regions, places):
    for label, place in places:
        regions.paint(label)
        regions.layer.paint(place, label)
    panel.wait()
    return regions.layer


def applied(panel):
    before = len(panel.viewer.layers) - (panel.previewer.layer is not None)
    panel.apply_button.click()
    panel.wait()
    assert len(panel.viewer.layers) > before, panel.runner.message.text()
    return panel.viewer.layers[-1].data


def test_a_hue_range_slides_through_zero_and_other_ends_never_cross(panel, drag):
    drag(panel.hue, 40, 120)
    assert panel.hue.value == pytest.approx((40, 120), abs=3)
    drag(panel.hue, 80, 10)
    assert panel.hue.value == pytest.approx((330, 50), abs=5)
    panel.saturation.value = (0.4, 0.6)
    drag(panel.saturation, 0.4, 0.8)
    assert panel.saturation.value == pytest.approx((0.6, 0.8), abs=0.01)
    panel.saturation.boxes[0].value = 0.9
    assert panel.saturation.value == (0.9, 0.9)


def test_a_range_shows_the_mask_and_area_that_apply_gives(panel, slide):
    assert isinstance(panel, Container)
    panel.choose("select", space="lab", a=(5, 40), specks=5)
    panel.wait()
    expected = cs.select(slide, space="lab", a=(5, 40), specks=5)
    assert f"{expected.mean():.2%}" in panel.area.text()
    np.testing.assert_array_equal(panel.previewer.layer.data, expected)
    np.testing.assert_array_equal(applied(panel), expected)
    assert len(panel.viewer.layers) == 2


def test_the_area_is_of_the_plane_in_view_without_its_nan_pixels(viewer, dock, qtbot):
    stack = np.zeros((2, 8, 8, 3), np.float32)
    stack[1, :2, :, 2], stack[1, 4:] = 1, np.nan
    viewer.add_image(stack, rgb=True)
    panel = dock(SelectPanel)
    panel.choose("select", hue=(200, 280))
    for plane, text in ((1, "50.00% of this plane"), (0, " 0.00% of this plane")):
        viewer.dims.set_point(0, plane)
        qtbot.waitUntil(lambda text=text: text in panel.area.text(), timeout=120_000)


def test_the_dominant_hue_and_a_sample_set_the_ranges_that_a_script_learns(panel, slide):
    with pytest.raises(ValueError, match="hue must be two numbers"):
        panel.hue.value = (10, 400)
    panel.hue.value = "dominant"
    np.testing.assert_array_equal(applied(panel), cs.select(slide, hue="dominant"))
    assert panel.hue.value == cs.learn_ranges(slide, hue="dominant")["hue"]
    sample = dab(panel, panel.sample, [(1, (25, 25))])
    ranges = cs.learn_ranges(slide, sample.data)
    assert {name: panel[name].value for name in ranges} == ranges
    panel.hue.value = None
    np.testing.assert_array_equal(applied(panel), cs.select(slide, **ranges | {"hue": None}))


def test_dabs_are_previewed_saved_and_loaded(panel, slide, tmp_path):
    panel.choose("classify")
    section = panel.by_phases
    dabs = dab(panel, section.dabs, [(1, (25, 25)), (2, (100, 75))])
    expected = cs.classify(slide, dabs.data, **panel.form.values())
    np.testing.assert_array_equal(panel.previewer.layer.data, expected)
    assert f"{(expected == 2).mean():.1%}" in panel.area.text()
    section.save(tmp_path / "phases.json")
    panel.samples.value = None
    section.load(tmp_path / "phases.json")
    np.testing.assert_array_equal(applied(panel), expected)


def test_a_dab_on_the_next_section_adds_to_what_was_learned_and_can_be_undone(panel, viewer, slide):
    panel.choose("classify")
    section = panel.by_phases
    assert panel.adapt.value
    first = dab(panel, section.dabs, [(1, (25, 25)), (2, (100, 75))])
    learned = section.learned
    other = viewer.add_image(slide[::-1], name="other")
    panel.wait()
    assert (panel.samples.value, first.visible) == (learned, False)
    carried = panel.previewer.layer.data
    second = dab(panel, section.dabs, [(3, (60, 60))])
    expected = cs.classify(other.data, second.data, earlier=learned, adapt=True)
    assert set(np.unique(expected)) == {1, 2, 3}
    np.testing.assert_array_equal(panel.previewer.layer.data, expected)
    np.testing.assert_array_equal(applied(panel), expected)
    section.undo_button.click()
    panel.wait()
    np.testing.assert_array_equal(panel.previewer.layer.data, carried)
    panel.image.value = "slide"
    panel.wait()
    assert (panel.samples.value, panel.earlier.value, first.visible) == (first, None, True)


def test_an_image_with_a_closed_ones_name_does_not_get_its_dabs(panel, viewer, slide):
    panel.choose("classify")
    dab(panel, panel.by_phases.dabs, [(1, (25, 25)), (2, (100, 75))])
    learned = panel.by_phases.learned
    viewer.layers.remove("slide")
    viewer.add_image(slide[::-1], name="slide")
    panel.wait()
    assert panel.samples.value == learned


def test_what_was_learned_and_unticked_outlives_the_panel(panel, viewer, dock, slide):
    panel.choose("classify", adapt=False)
    dab(panel, panel.by_phases.dabs, [(1, (25, 25)), (2, (100, 75))])
    learned = panel.by_phases.learned
    panel.close()
    viewer.add_image(slide[::-1], name="other")
    again = dock(SelectPanel)
    again.choose("classify")
    assert (again.samples.value, again.adapt.value) == (learned, False)


def test_an_earlier_sections_dabs_can_be_left_out_again(panel, viewer, slide):
    panel.choose("classify", samples="blue-epoxy")
    dab(panel, panel.by_phases.dabs, [(3, (25, 25))])
    viewer.add_image(slide[::-1], name="other")
    panel.wait()
    assert 3 in panel.previewer.layer.data
    panel.earlier.box.setCurrentIndex(1)
    np.testing.assert_array_equal(
        applied(panel), cs.classify(slide[::-1], "blue-epoxy", adapt=True)
    )


def test_views_and_texture_are_learned_as_they_are_ticked(panel, viewer, slide):
    crossed = viewer.add_image(slide[::-1, ::-1], name="crossed")
    panel.choose("classify", image="slide")
    dabs = dab(panel, panel.by_phases.dabs, [(1, (25, 25)), (2, (100, 75))])
    panel.update(views=[crossed], texture=True)
    viewer.layers.selection.active = crossed
    panel.wait()
    expected = cs.classify(slide, dabs.data, views=[crossed.data], texture=True, adapt=True)
    np.testing.assert_array_equal(panel.previewer.layer.data, expected)
    np.testing.assert_array_equal(applied(panel), expected)


def test_dabs_that_contradict_each_other_are_pointed_out(viewer, dock):
    viewer.add_image(np.uint8([[(0, 0, 200)] * 40] * 20 + [[(200, 200, 0)] * 40] * 20))
    panel = dock(SelectPanel)
    panel.choose("classify")
    dab(panel, panel.by_phases.dabs, [(1, (9, 9)), (2, (30, 9)), (2, (9, 30))])
    assert "50% of the dabs of phase 2" in panel.by_phases.runner.message.text()


def test_one_phase_is_refused_with_a_sentence(panel):
    panel.choose("classify")
    dab(panel, panel.by_phases.dabs, [(1, (25, 25))])
    panel.apply()
    panel.wait()
    assert "at least two phases" in panel.runner.message.text()


def test_a_file_that_holds_no_phases_is_refused(panel, tmp_path):
    for text in ("[1, 2]", "\0\1", '{"version": 1}'):
        (tmp_path / "other.json").write_text(text)
        with pytest.raises((ValueError, TypeError), match="phase"):
            panel.by_phases.load(tmp_path / "other.json")


def test_a_polygon_is_learned_and_undoing_it_too(panel, slide):
    panel.choose("classify")
    section = panel.by_phases
    dabs = dab(panel, section.dabs, [(1, (25, 25)), (2, (100, 75))])
    before = section.learned
    dabs.paint_polygon([(5, 100), (5, 120), (25, 120)], 3)
    panel.wait()
    assert 3 in cs.classify(slide, section.learned)
    section.undo_button.click()
    panel.wait()
    assert section.learned == before


def test_the_active_phase_is_marked(panel, viewer):
    panel.choose("classify")
    buttons = panel.by_phases.brushes.buttons

    def marked():
        return [button.text for button in buttons if button.native.isChecked()]

    for _ in range(2):
        buttons[2].click()
        assert marked() == ["3"]
    viewer.layers["dabs"].selected_label = 5
    assert marked() == ["5"]
    viewer.layers["dabs"].mode = "erase"
    assert marked() == []


def test_sampled_stains_become_a_layer_each(panel, viewer, slide):
    panel.choose("separate_stains")
    dabs = dab(panel, panel.samples, [(1, (77, 87)), (2, (25, 25))])
    np.testing.assert_allclose(panel.stains.value, cs.learn_stains(slide, dabs.data), atol=1e-3)
    applied(panel)
    made = np.dstack([layer.data for layer in viewer.layers[-3:]])
    np.testing.assert_array_equal(made, cs.separate_stains(slide, panel.stains.value))


def test_a_stain_is_selected_by_its_name_with_the_background_that_was_picked(panel, slide):
    panel.choose("separate_stains", stains="hed", background=(236, 230, 236))
    panel.choose("select_stain", stain="hematoxylin", above=0.4)
    assert (panel.background.value, panel.stain.value) == ((236, 230, 236), "hematoxylin")
    expected = cs.select_stain(slide, "hed", stain=1, **panel.form.values())
    np.testing.assert_array_equal(applied(panel), expected)


def test_estimated_stains_keep_their_names_and_grays_are_left_out(panel, slide):
    panel.choose("select_stain")
    panel.by_stains.estimate_button.click()
    panel.wait()
    background = panel.background.value
    assert background == pytest.approx(cs.estimate_background(slide), abs=0.5)
    vectors = cs.estimate_stains(slide, "hdx", background=background)
    np.testing.assert_allclose(panel.stains.value["DAB"], vectors[1], atol=1e-3)
    assert (panel.stain.value, panel.skip_grays.value) == ("DAB", True)


def test_a_hidden_panel_starts_no_preview(panel, viewer, window, slide, qtbot):
    window.show()
    qtbot.waitExposed(panel.native)
    panel.choose("select_stain", background=(236, 236, 236))
    panel.native.parent().hide()
    viewer.add_image(slide * np.uint16(257))
    panel.wait()
    assert not panel.preview.value


def test_all_layers_can_be_deleted_with_the_preview_among_them(panel, viewer, window, slide):
    for _ in range(4):  # the selection is a set, so the order of removal varies
        viewer.add_image(slide[:32, :32] * np.uint16(257))
        panel.choose("select_stain", background=(60000,) * 3, preview=True)
        panel.wait()
        assert panel.previewer.layer is not None
        viewer.layers.select_all()
        viewer.layers.remove_selected()
        assert not viewer.layers


def test_the_preview_rises_above_a_newer_image(panel, viewer, slide):
    panel.choose("select", hue=(10, 40))
    panel.wait()
    viewer.add_image(slide[::-1], name="other")
    panel.wait()
    assert viewer.layers[-1] is panel.previewer.layer


def test_in_a_study_dabs_are_kept_and_their_named_phases_reach_every_image(
    viewer, dock, slide, tmp_path
):
    study = cs.Study(tmp_path / "study")
    for name, pixels in (("a", slide), ("b", slide[::-1])):
        cs.write(tmp_path / f"{name}.png", pixels)
        study.add(tmp_path / f"{name}.png")
    study.recipe = cs.job_recipe("modal analysis")
    panel = dock(SelectPanel)
    panel.workspace.open(study)
    panel.workspace.show(study["a"])
    panel.choose("classify", names=["brown", "blue"])
    dabs = dab(panel, panel.by_phases.dabs, [(1, (25, 25)), (2, (100, 75))]).data
    assert "brown:" in panel.area.text()
    panel.apply_button.click()
    panel.wait()
    learned = panel.by_phases.learned
    panel.workspace.show(study["b"])
    panel.wait()
    assert panel.samples.value == learned
    panel.workspace.show(study["a"])
    panel.wait()
    assert (panel.earlier.value, panel.by_phases.learned) == (None, learned)

    again = cs.Study(study.folder)
    again.run()
    np.testing.assert_array_equal(again["a"].dabs["dabs"], dabs)
    share = (cs.classify(slide, dabs, adapt=True) == 1).mean()
    assert again.summary()["brown area_fraction"].tolist() == pytest.approx([share] * 2, abs=0.01)
