import io

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

import napari_colorspaces as cs
from napari_colorspaces.widgets.panels.grains import GrainsPanel
from napari_colorspaces.widgets.panels.measure import MeasurePanel
from napari_colorspaces.widgets.panels.measure.figures import gamut_outline
from napari_colorspaces.widgets.panels.select import SelectPanel

WINDOWLESS = True


@pytest.fixture
def slide(ihc):
    return ihc[::4, ::4].copy()


@pytest.fixture
def panel(viewer, dock, slide):
    viewer.add_image(slide, name="slide", scale=(0.5, 0.5), units="um")
    return dock(MeasurePanel)


@pytest.fixture
def patches(panel, viewer):
    labels = np.zeros((128, 128), np.uint8)
    labels[10:40, 10:40], labels[100:110, 60:80] = 1, 1
    return viewer.add_labels(labels, name="patches", scale=(0.5, 0.5), units="um")


def measured(panel):
    panel.apply_button.click()
    panel.wait()
    return panel.table.value


def plotted(panel):
    panel.wait()
    assert not panel.plots.runner.message.text()
    return panel.plots.figure


def test_the_table_is_the_scripts_and_becomes_features_and_csv(panel, viewer, tmp_path):
    (mask,) = cs.apply("select", viewer.layers[0], viewer=viewer, hue=(170, 250))
    panel.names.value = ["=blue"]
    table = measured(panel)
    assert table.area[0] == 0.25 * mask.data.sum()
    assert mask.features[["index", "pixels"]].to_numpy().tolist() == [[1, mask.data.sum()]]
    expected = cs.apply("measure", viewer.layers[0], labels=mask, names=["=blue"])
    pd.testing.assert_frame_equal(table, expected.assign(image="slide", labels=mask.name))
    panel.table.save(tmp_path / "table.csv")
    panel.wait()
    saved = pd.read_csv(tmp_path / "table.csv")
    assert saved[["name", "image"]].to_numpy().tolist() == [["'=blue", "slide"]]


def test_results_add_up_by_image_and_outlive_layers_and_panel(panel, viewer, dock, slide):
    (blue,) = cs.apply("select", viewer.layers[0], viewer=viewer, hue=(170, 250))
    panel.names.value = ["blue"]
    measured(panel)
    blue.data = np.ones_like(blue.data)
    panel.wait()
    assert "have changed since" in panel.results.note.text()
    measured(panel)
    other = viewer.add_image(slide[:64], name="other")
    assert panel.labels.value is None
    assert "'other' is not measured yet" in panel.results.note.text()
    (mask,) = cs.apply("select", other, viewer=viewer, hue=(0, 60))
    measured(panel)
    panel.close()
    viewer.layers.clear()
    dock(MeasurePanel).table.copy()
    copied = pd.read_csv(io.StringIO(QApplication.clipboard().text()), sep="\t")
    assert copied[["image", "name", "pixels"]].to_numpy().tolist() == [
        ["slide", "blue", 128**2],
        ["other", "blue", mask.data.sum()],
    ]


def test_blue_epoxy_needs_one_choice_for_all_sections_and_keeps_corrections(viewer, dock):
    panel = dock(MeasurePanel)
    panel.labels.value = "blue-epoxy"
    for rows in (10, 30):
        rock = np.full((50, 40, 3), (230, 228, 220), np.uint8)
        rock[:rows] = (60, 140, 205)
        viewer.add_image(rock, name=f"rock {rows}")
        table = measured(panel)
    assert table[table.name == "pore"].area_fraction.tolist() == [0.2, 0.6]
    viewer.layers[-1].fill((0, 0), 2)
    assert measured(panel).area_fraction.tolist() == [0.2, 0.8, 1]


def test_a_selected_result_is_measured_in_the_image_that_it_is_of(viewer, dock, slide):
    images = [viewer.add_image(slide, name=name) for name in ("first", "second")]
    viewer.add_layer(cs.apply("equalize", images[0])[0])
    masks = [cs.apply("select", image, viewer=viewer, hue=(0, 60))[0] for image in images[::-1]]
    panel = dock(MeasurePanel)
    assert (panel.image.value, panel.labels.value) == (images[0], masks[1])
    viewer.layers.selection.active = masks[0]
    assert (panel.image.value, panel.labels.value) == (images[1], masks[0])


def test_an_image_with_a_closed_ones_name_does_not_get_its_labels(panel, viewer, slide):
    (blue,) = cs.apply("select", viewer.layers[0], viewer=viewer, hue=(170, 250))
    viewer.layers.remove("slide")
    viewer.add_image(slide[::-1], name="slide")
    assert panel.labels.value is None
    panel.labels.value = blue
    assert "belongs to 'slide (closed)'" in panel.caution.text()


def test_a_doubt_about_the_phases_stays_with_their_rows(panel, viewer):
    learned = cs.learn_phases(np.uint8([[0, 255, 0], [255, 0, 255]]), [1, 2])
    cs.apply("classify", viewer.layers[0], viewer=viewer, samples=learned)
    assert "unlike" in measured(panel).caution[0]


def test_typed_names_come_back_with_their_labels(panel, viewer):
    image = viewer.layers[0]
    (blue,) = cs.apply("select", image, viewer=viewer, hue=(170, 250))
    panel.names.value = ["blue"]
    cs.apply("select_stain", image, viewer=viewer)
    panel.names.value = ["DAB"]
    panel.labels.value = blue
    assert panel.names.value == ["blue"]
    cs.apply("edges", image, viewer=viewer)
    assert panel.labels.value is blue
    cs.apply("classify", image, viewer=viewer, samples="blue-epoxy")
    assert panel.names.value == ["pore", "solid"]


def test_dabs_and_another_images_labels_are_not_measured_without_a_word(panel, viewer, dock, slide):
    select = dock(SelectPanel)
    select.choose("classify")
    select.by_phases.dabs.paint(1)
    assert panel.labels.value is None
    panel.labels.value = "dabs"
    assert "holds your dabs" in panel.caution.text()
    (blue,) = cs.apply("select", viewer.layers[0], viewer=viewer, hue=(170, 250))
    viewer.add_image(slide[::-1], name="other", scale=(0.5, 0.5), units="um")
    from_file = viewer.add_labels(np.ones((128, 128), np.uint8), name="slide_labels")
    assert panel.labels.value is None
    for labels in (blue, from_file):
        panel.labels.value = labels
        assert "belongs to 'slide'" in panel.caution.text()
    assert "belongs to 'slide'" in measured(panel).caution[0]


def test_clicking_a_sorted_row_shows_its_grain(panel, viewer, patches):
    panel.choose("measure", per="grain")
    for _ in range(2):
        measured(panel)
    assert not panel.runner.message.text()
    model = panel.table.view.model()
    titles = [
        model.headerData(at, panel.table.view.horizontalHeader().orientation()) for at in range(5)
    ]
    model.sort(titles.index("Area\nµm²"))
    panel.table.view.selectRow(0)
    _, _, grains = viewer.layers
    assert grains.show_selected_label
    assert grains.selected_label == grains.data[105, 70] == 2
    assert viewer.scene.camera.center[-2:] == pytest.approx((52.25, 34.75))
    panel.results.all_button.click()
    assert not grains.show_selected_label


def test_grains_that_were_corrected_by_hand_are_kept_and_measured(panel, viewer, patches):
    panel.choose("measure", per="grain")
    measured(panel)
    grains = viewer.layers[-1]
    grains.fill((20, 20), 0)
    assert measured(panel).pixels.tolist() == [200]
    assert viewer.layers[-1] is grains
    assert panel.runner.message.text().startswith("Measured 'patches grains' as corrected")
    assert "caution" not in panel.table.value


def test_three_phases_are_a_point_in_the_triangle(panel, viewer):
    labels = np.repeat(np.uint8([1, 2, 3, 4]), [64, 8, 40, 16]) * np.ones((128, 1), np.uint8)
    viewer.add_labels(labels, scale=(0.5, 0.5), units="um")
    panel.names.value = ["pore", "rock fragment", "quartz", "feldspar"]
    measured(panel)
    triangle, tabs = panel.results.triangle, panel.results.tabs
    tabs.setCurrentWidget(triangle.native)
    panel.wait()
    assert triangle.points[["Q", "F", "L"]].to_numpy().tolist() == [[0.625, 0.25, 0.125]]
    assert triangle.note.text().endswith("F 25%, L 12%: lithic arkose.")
    triangle.corners[2].value = ["pore", "rock fragment"]
    panel.wait()
    assert triangle.points.L.tolist() == [72 / 128]
    tabs.setCurrentWidget(panel.results.bars.native)
    assert [*panel.results.bars.plot.axes.items[0].opts["width"]] == [50, 6.25, 31.25, 12.5]


def test_a_phases_swatch_is_its_color_in_the_overlay(panel, viewer):
    (phases,) = cs.apply("classify", viewer.layers[0], viewer=viewer, samples="blue-epoxy")
    table, model = measured(panel), panel.table.view.model()
    for row, label in enumerate(table.label):
        swatch = model.index(row, 0).data(Qt.ItemDataRole.DecorationRole)
        assert swatch.getRgbF() == pytest.approx(phases.get_color(label), abs=0.01)


def test_measure_shows_the_rows_that_grains_has_made(panel, patches, dock):
    panel.choose("measure", per="object")
    grains = dock(GrainsPanel)
    grains.wait()
    panel.wait()
    assert panel.table.value.area.tolist() == grains.table.value.area.tolist() == [225, 50]


def test_pore_widths_are_of_the_chosen_labels(panel, patches, viewer):
    panel.choose("pore_widths")
    measured(panel)
    assert not panel.runner.message.text()
    assert panel.pores.table.value.D50[0] == cs.pore_widths(patches.data).D50[0] / 2
    panel.choose("local_thickness")
    measured(panel)
    np.testing.assert_array_equal(viewer.layers[-1].data, cs.local_thickness(patches.data))


def test_a_stacks_features_and_plots_follow_its_plane(viewer, dock):
    stack = np.zeros((2, 8, 8, 3), np.uint16)
    stack[0, ..., 1] = stack[1, ..., 2] = 60000
    viewer.add_image(da.from_array(stack), rgb=True)
    labels = viewer.add_labels(np.ones((2, 8, 8), np.uint8))
    panel = dock(MeasurePanel)
    measured(panel)
    panel.choose("hue_statistics")
    for plane, hue in ((1, 240), (0, 120)):
        panel.table.view.selectRow(plane)
        assert viewer.dims.point[0] == plane
        assert labels.features.hue.tolist() == pytest.approx([hue])
        assert f"Weighted: {hue}.00°" in plotted(panel).note


def test_a_drawn_region_limits_the_hue_statistics(panel, slide):
    panel.choose("hue_statistics")
    panel.mask.draw()
    assert f"{cs.hue_statistics(slide).mean:.2f}°" in plotted(panel).note
    panel.mask.layer.add_rectangles([[(74.5, 24.5), (99.5, 99.5)]])
    expected = f"{cs.hue_statistics(slide[75:100, 25:100]).mean:.2f}°"
    assert expected in plotted(panel).note
    measured(panel)
    assert expected in panel.runner.message.text()


def test_each_plot_has_the_scripts_numbers_and_saves_them(panel, slide, tmp_path):
    for plot, options in {
        "Hue circle": {},
        "Brightness, by 1 − S": {"component": "luminance"},
        "Any component": {"weighted": False},
        "Luminance against saturation": {"component": "saturation", "against": "luminance"},
        "CIE chromaticity": {"component": "x", "against": "y", "space": "xyy"},
    }.items():
        panel.choose("histogram", plot=plot)
        counts = cs.histogram(slide, **options).counts
        np.testing.assert_array_equal(plotted(panel).histogram.counts, counts)
        panel.plots.save(tmp_path / "plot.csv")
        assert pd.read_csv(tmp_path / "plot.csv").iloc[:, -1].sum() == pytest.approx(counts.sum())


def test_a_plot_is_shown_in_the_viewers_theme_and_saved_for_print(panel, viewer, tmp_path):
    panel.choose("histogram", plot="Gamut cross-section")
    plotted(panel)
    for theme in ("light", "dark"):
        viewer.theme = theme
        panel.plots.save(tmp_path / "plot.png")
        with Image.open(tmp_path / "plot.png") as picture:
            assert (picture.size, picture.getpixel((5, 5))) == ((1200, 840), (255, 255, 255))
        shown = panel.plots.plot.canvas.grab().toImage()
        assert (shown.pixelColor(5, 5).red() > 128, shown.height()) == (theme == "light", 290)


def test_another_theme_leaves_the_numbers_on_an_axis_as_they_are(panel, viewer):
    panel.choose("histogram", plot="CIE chromaticity")
    plotted(panel)
    viewer.theme = "light"
    assert panel.plots.plot.axes.getAxis("left").autoSIPrefixScale == 1


def test_an_image_that_has_two_answers_in_the_table_is_pointed_out(panel, patches, viewer):
    measured(panel)
    assert "also has rows" not in panel.results.note.text()
    cs.apply("select", viewer.layers[0], viewer=viewer, hue=(170, 250))
    measured(panel)
    assert "also has rows of 'patches'" in panel.results.note.text()


def test_a_gray_image_and_missing_labels_get_a_sentence(viewer, dock):
    viewer.add_image(np.full((8, 8, 3), 90, np.uint8), rgb=True)
    panel = dock(MeasurePanel)
    panel.apply()
    assert "Choose the labels" in panel.runner.message.text()
    panel.choose("hue_statistics")
    assert "gray has no hue" in plotted(panel).note


@pytest.mark.parametrize(("hue", "luminance"), [(240, 0.114), (0, 0.299), (120, 0.587)])
def test_lhs_starts_to_lose_saturation_at_the_published_luminances(hue, luminance):
    below, beyond = (
        np.interp(hue, *gamut_outline("lhs", luminance + step), period=360)
        for step in (-0.002, 0.002)
    )
    assert below == pytest.approx(1, abs=1e-4)
    assert beyond < 0.999


def test_the_color_under_the_cursor_is_in_the_chosen_space(viewer, dock):
    viewer.add_image(np.full((8, 8, 4), (200, 120, 40, 255), np.uint8), rgb=True)
    panel = dock(MeasurePanel)
    panel.cursor_color.space.value = "lab"
    viewer.cursor.position = (3, 3)
    panel.wait()
    assert panel.cursor_color.text.text().split() == ["L*", "57.9", "a*", "25.3", "b*", "54.1"]
