import dask.array as da
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import napari_colorspaces as cs
from napari_colorspaces.widgets.measuring.plot_data import gamut_outline
from napari_colorspaces.widgets.panels.measure import MeasurePanel


@pytest.fixture
def panel(viewer, dock, ihc):
    viewer.add_image(ihc, name="slide", scale=(0.5, 0.5), units="um")
    return dock(MeasurePanel)


@pytest.fixture
def plotted(qtbot):
    def figure(panel):
        qtbot.wait(20)
        qtbot.waitUntil(lambda: not panel.plots.runner.busy, timeout=120_000)
        assert not panel.plots.runner.message.text()
        return panel.plots.figure

    return figure


def test_the_table_is_the_scripts_and_becomes_features_and_csv(panel, viewer, finish, tmp_path):
    (mask,) = cs.apply("select", viewer.layers[0], viewer=viewer, hue=(170, 250))
    panel.names.setText("=blue")
    panel.apply()
    finish(panel)
    table = panel.results.table
    assert table.area[0] == 0.25 * mask.data.sum()
    assert mask.features[["index", "pixels"]].to_numpy().tolist() == [[1, mask.data.sum()]]
    pd.testing.assert_frame_equal(
        table, cs.apply("measure", viewer.layers[0], labels=mask, names=["=blue"])
    )
    panel.results.save(tmp_path / "table.csv")
    finish(panel)
    assert pd.read_csv(tmp_path / "table.csv").name[0] == "'=blue"


def test_clicking_a_sorted_row_shows_its_grain(panel, viewer, finish):
    labels = np.zeros((512, 512), np.uint8)
    labels[10:40, 10:40], labels[300:310, 400:420] = 1, 1
    viewer.add_labels(labels, scale=(0.5, 0.5), units="um")
    panel.choose("measure", per="grain")
    for _ in range(2):
        panel.apply()
        finish(panel)
    assert not panel.runner.message.text()
    view = panel.results.view
    view.model().sort(view.model().columns.index("pixels"))
    view.selectRow(0)
    _, _, grains = viewer.layers
    assert grains.show_selected_label
    assert grains.selected_label == grains.data[305, 410] == 2
    assert viewer.scene.camera.center[-2:] == pytest.approx((152.25, 204.75))
    panel.results.all_button.click()
    assert not grains.show_selected_label


def test_a_stacks_features_and_plots_follow_its_plane(viewer, dock, finish, plotted):
    stack = np.zeros((2, 8, 8, 3), np.uint16)
    stack[0, ..., 1] = stack[1, ..., 2] = 60000
    viewer.add_image(da.from_array(stack), rgb=True)
    labels = viewer.add_labels(np.ones((2, 8, 8), np.uint8))
    panel = dock(MeasurePanel)
    panel.apply()
    finish(panel)
    panel.choose("hue_statistics")
    for plane, hue in ((1, 240), (0, 120)):
        panel.results.view.selectRow(plane)
        assert viewer.dims.point[0] == plane
        assert labels.features.hue.tolist() == pytest.approx([hue])
        assert f"Weighted: {hue}.00°" in plotted(panel).note


def test_a_drawn_region_limits_the_hue_statistics(panel, ihc, plotted, finish):
    panel.choose("hue_statistics")
    assert "28.44°, resultant length 0.8663" in plotted(panel).note
    panel.region.draw()
    plotted(panel)
    panel.region.chooser.layer.add_rectangles([[(299.5, 99.5), (399.5, 399.5)]])
    expected = f"{cs.hue_statistics(ihc[300:400, 100:400]).mean:.2f}°"
    assert expected in plotted(panel).note
    panel.apply()
    finish(panel)
    assert expected in panel.runner.message.text()


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (0, {}),
        (1, {"component": "luminance"}),
        (2, {"weighted": False}),
        (3, {"component": "saturation", "against": "luminance"}),
    ],
)
def test_a_plot_has_the_scripts_numbers_and_saves_them(
    panel, ihc, plotted, tmp_path, kind, options
):
    panel.choose("histogram")
    panel.plots.kind.setCurrentIndex(kind)
    counts = cs.histogram(ihc, **options).counts
    np.testing.assert_array_equal(plotted(panel).histogram.counts, counts)
    panel.plots.save(tmp_path / "plot.csv")
    assert pd.read_csv(tmp_path / "plot.csv").iloc[:, -1].sum() == pytest.approx(counts.sum())


def test_a_saved_plot_is_in_the_viewers_theme(panel, viewer, plotted, tmp_path):
    panel.choose("histogram")
    panel.plots.kind.setCurrentIndex(4)
    plotted(panel)
    for theme in ("light", "dark"):
        viewer.theme = theme
        panel.plots.save(tmp_path / "plot.png")
        with Image.open(tmp_path / "plot.png") as picture:
            assert (picture.getpixel((0, 0))[0] > 128) == (theme == "light")


def test_a_gray_image_and_missing_labels_get_a_sentence(viewer, dock, plotted):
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


def test_the_color_under_the_cursor_is_in_the_chosen_space(viewer, dock, qtbot):
    viewer.add_image(np.full((8, 8, 4), (200, 120, 40, 255), np.uint8), rgb=True)
    readout = dock(MeasurePanel).cursor_color
    readout.space.value = "lab"
    viewer.cursor.position = (3, 3)
    qtbot.waitUntil(lambda: not readout.runner.busy, timeout=120_000)
    assert readout.text.text().split() == ["L*", "57.9", "a*", "25.3", "b*", "54.1"]


def test_labels_and_names_do_not_carry_over_to_unrelated_work(panel, viewer, ihc):
    slide = viewer.layers[0]
    (blue,) = cs.apply("select", slide, viewer=viewer, hue=(170, 250))
    panel.names.setText("blue")
    other = viewer.add_image(ihc[::-1], name="other")
    assert (panel.image.layer, panel.labels.layer) == (other, None)
    cs.apply("select", other, viewer=viewer, hue=(170, 250))
    assert panel.names.text() == "blue"
    cs.apply("select_stain", other, viewer=viewer)
    assert not panel.names.text()
    viewer.layers.selection.active = slide
    assert panel.labels.layer is blue
