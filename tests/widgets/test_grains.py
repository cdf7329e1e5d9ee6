import json

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from skimage.draw import disk
from widgets.strokes import drag

import napari_colorspaces as cs
from napari_colorspaces.layers.pictures.conversion import to_layer, to_picture
from napari_colorspaces.layers.provenance import record_in
from napari_colorspaces.layers.state import state_of
from napari_colorspaces.recipe.records import recorded_entries
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.panels.grains import GrainsPanel
from napari_colorspaces.widgets.panels.grains.plots import rose, size_histogram

WINDOWLESS = True
PLACE = {"scale": (10, 10), "units": ("um", "um")}
IMAGE, OBJECTS = np.full((60, 120, 3), 245, np.uint8), np.zeros((60, 120), np.int32)
for number, column, radius in ((7, 20, 10), (8, 50, 12), (9, 85, 14)):
    OBJECTS[disk((30, column), radius)] = number
    IMAGE[number == OBJECTS] = (110, 70, 40) if number == 9 else (80, 70, 150)


@pytest.fixture
def panel(viewer, dock):
    viewer.add_image(IMAGE, name="slide", **PLACE)
    viewer.add_labels(OBJECTS.copy(), name="cells", **PLACE)
    panel = dock(GrainsPanel)
    panel.choose("measure")
    panel.wait()
    return panel


def test_another_tools_labels_are_measured_unasked_and_each_row_names_its_image(
    viewer, dock, qtbot
):
    viewer.add_image(IMAGE, name="slide", **PLACE)
    panel = dock(GrainsPanel)
    viewer.add_labels(OBJECTS, name="cells", **PLACE)
    qtbot.waitUntil(lambda: panel.table.value is not None, timeout=120_000)
    table = panel.table.value.sort_values("label")
    assert table.diameter.tolist() == pytest.approx([200, 240, 280], rel=0.02)
    assert set(zip(table.image, table.labels, strict=True)) == {("slide", "cells")}
    assert panel.caption.text() == "3 objects of 'cells'."


def test_corrections_by_mouse_are_what_is_measured_and_can_be_undone(panel):
    panel.tool.buttons["delete"].click()
    drag(panel, (30, 20))
    assert sorted(panel.table.value.label) == [8, 9]
    panel.tool.buttons["split"].click()
    drag(panel, (5, 85), (30, 86), (55, 85))
    assert sorted(panel.table.value.label) == [8, 9, 10]
    panel.tool.buttons["merge"].click()
    drag(panel, (30, 50), (30, 78))
    assert panel.table.value.corrected.tolist() == [True, True]
    for _ in range(3):
        panel.tool.undo.click()
    panel.wait()
    assert sorted(panel.objects.value.features.label) == [7, 8, 9]


def test_a_drag_with_the_delete_tool_only_pans_and_a_miss_is_explained(panel):
    panel.tool.value = "delete"
    drag(panel, (30, 20), (30, 50))
    panel.tool.value = "split"
    drag(panel, (5, 85), (30, 85))
    assert (panel.objects.value.data == OBJECTS).all()
    assert "Nothing was split" in panel.runner.message.text()


@pytest.mark.parametrize("how", ["close", "select", "brush"])
def test_a_tool_lets_go_of_the_mouse(panel, viewer, how):
    panel.tool.value = "split"
    layer = viewer.layers["cells"]
    assert not layer.mouse_pan
    if how == "close":
        panel.shut_down()
    elif how == "select":
        viewer.layers.selection.active = viewer.layers["slide"]
    else:
        layer.mode = "paint"
        layer.mode = "pan_zoom"
    assert (panel.tool.value, layer.mouse_pan) == (None, True)
    assert panel.tool._on_press not in layer.mouse_drag_callbacks


def test_no_number_outlives_the_objects_that_it_is_of(panel):
    layer = panel.objects.value
    layer.paint((30, 20), 0)
    Panel.wait(panel)
    assert (panel.table.value, panel.sizes.value, len(layer.features)) == (None, None, 0)


def test_applying_again_keeps_the_corrected_layer_and_says_so(panel, viewer):
    panel.choose("find_nuclei", stains="hdx")
    panel.apply()
    panel.wait()
    first = panel.objects.value
    panel.choose("measure")
    panel.tool.value = "delete"
    drag(panel, (30, 20))
    assert panel.table.value.corrected.tolist() == [True, True]
    assert (
        "unrecorded" in recorded_entries(record_in(first.metadata), state_of(first).measurement)[0]
    )
    panel.choose("find_nuclei")
    panel.apply()
    panel.wait()
    assert (len(panel.table.value), first.data[30, 20], first in viewer.layers) == (3, 0, True)
    assert repr(first.name) in panel.runner.message.text()


def test_the_preview_is_outlines_and_hides_the_objects_only_while_it_lasts(panel, viewer):
    panel.choose("filter_grains", min_diameter=220, preview=True)
    panel.wait()
    preview = panel.previewer.layer
    assert (preview.contour, len(np.unique(preview.data))) == (1, 3)
    assert not viewer.layers["cells"].visible
    panel.preview.value = False
    assert viewer.layers["cells"].visible


def test_the_panels_numbers_are_those_of_its_recipe(panel, viewer):
    panel.choose("find_nuclei", stains="hdx")
    panel.apply()
    panel.wait()
    panel.choose("count_positive", above=0.3)
    panel.wait()
    assert "1 of 3 cells are positive for DAB: 33%" in panel.score.note.text()
    assert not panel.sizes.value.size_class.any()  # nuclei are no sand
    layer = panel.objects.value
    recipe = cs.Recipe(recorded_entries(record_in(layer.metadata), state_of(layer).measurement))
    again = recipe.run(to_picture(viewer.layers["slide"]))
    for name, shown in (("size_distribution", panel.sizes), ("count_positive", panel.counts)):
        pd.testing.assert_frame_equal(shown.value[again[name].columns], again[name])


def test_stains_are_chosen_by_their_names(panel):
    panel.choose("count_positive")
    assert panel["stains"].box.current_choice == "hematoxylin + DAB"
    assert (panel["stain"].box.choices, panel["stain"].value) == (("hematoxylin", "DAB"), "DAB")
    panel["stains"].value = "hax"
    panel.wait()
    assert panel.counts.value.stain.tolist() == ["AEC"]
    panel["stain"].value = 1
    panel.wait()
    assert panel.counts.value.stain.tolist() == ["hematoxylin"]


def test_results_add_up_by_image_and_outlive_the_panel(panel, viewer, dock):
    panel.image.value = viewer.add_image(IMAGE[::-1], name="next", **PLACE)
    panel.wait()
    assert (panel.objects.value, panel.table.value) == (None, None)
    assert "'next' has no grains yet" in panel.caption.text()
    panel.objects.value = "cells"
    assert "'cells' belongs to 'slide'" in panel.caution.text()
    panel.objects.value = viewer.add_labels(OBJECTS[::-1] % 9, name="fewer", **PLACE)
    panel.wait()
    panel.shut_down()
    sizes = dock(GrainsPanel).sizes.value
    assert sizes[["image", "grains"]][::2].to_numpy().tolist() == [["slide", 3], ["next", 2]]


def test_a_new_pixel_size_changes_the_sizes(panel):
    panel.pixel_size.value = "1 µm"
    panel.wait()
    assert panel.sizes.value.D50[0] == pytest.approx(24, rel=0.02)


@pytest.mark.parametrize("top", [9, 90_000])
def test_objects_are_colored_by_a_column(panel, top):
    layer = panel.objects.value
    layer.data = np.where(OBJECTS == 9, top, OBJECTS)
    panel.wait()
    panel.color_by.value = "diameter"
    panel.wait()
    colors = layer.colormap.map(np.int32([0, 7, top]))
    ends = [(0, 0, 0, 0), (0.267, 0.005, 0.329, 1), (0.993, 0.906, 0.144, 1)]  # of viridis
    np.testing.assert_allclose(colors, ends, atol=0.01)


def test_every_column_on_offer_can_be_shown(panel):
    panel.choose("count_positive")
    panel.wait()
    box = panel.color_by.box
    names = [box.itemData(at) for at in range(box.count())]
    assert names[2:5] == ["grade", "DAB_density", "diameter"]
    assert {"solidity", "on_border"} <= set(names)
    for name in names:
        panel.color_by.value = name
        panel.wait()
        assert panel.color_by.legend.isHidden() == (name in ("outlines", "numbers"))


@pytest.mark.parametrize("data", [OBJECTS > 0, da.from_array(OBJECTS)], ids=["mask", "lazy"])
def test_what_cannot_be_corrected_in_place_gets_a_numbered_copy(panel, viewer, data):
    panel.objects.value = given = viewer.add_labels(data, name="given", **PLACE)
    panel.wait()
    panel.tool.value = "delete"
    panel.wait()
    drag(panel, (30, 20))
    assert (panel.objects.value.name, len(panel.table.value)) == ("given numbered", 2)
    assert np.asarray(given.data)[30, 20]


def test_the_table_is_saved_with_the_layer_and_with_the_outlines(panel, tmp_path):
    cs.write(tmp_path / "cells.ome.tif", to_picture(panel.objects.value))
    features = to_layer(cs.read(tmp_path / "cells.ome.tif")[0]).features
    assert features.diameter.tolist() == panel.table.value.diameter.tolist()
    assert features["index"].tolist() == features.label.tolist()
    panel.score.save_outlines(tmp_path / "cells.geojson")
    panel.wait()
    saved = json.loads((tmp_path / "cells.geojson").read_text())["features"]
    assert [f["properties"]["measurements"]["area"] for f in saved] == features.area.tolist()


def test_a_slide_is_measured_on_request_and_even_if_the_panel_is_closed(panel, monkeypatch, qtbot):
    monkeypatch.setattr("napari_colorspaces.widgets.panels.objects.panel.is_slide", lambda _: True)
    layer = panel.objects.value
    layer.data = OBJECTS % 9
    panel.wait()
    assert (panel.table.value, panel.caption.text()) == (None, "Press Measure.")
    panel.apply_button.click()
    panel.shut_down()
    qtbot.waitUntil(lambda: len(layer.features) == 2, timeout=30_000)


def test_each_plot_is_drawn_and_saved_and_is_empty_without_objects(panel, tmp_path):
    plots, saved = panel.pages["size_distribution"].plots, set()
    for panel.plot.value in ("histogram", "cumulative", "rose"):
        plots.save(tmp_path / "plot.png")
        saved.add((tmp_path / "plot.png").read_bytes())
    assert len(saved) == 3
    panel.objects.value.data = 0 * OBJECTS
    panel.wait()
    assert not plots.plot.axes.items


def test_the_histograms_bins_are_quarters_of_phi():
    shares, edges = size_histogram(np.array([126, 130, 200.0]), np.array([1, 1, 2]), "micrometer")
    assert shares.tolist() == [50, 0, 50]
    assert 2**edges == pytest.approx(125 * 2 ** (np.arange(4) / 4))


def test_the_rose_closes_at_180_degrees_and_leaves_out_round_grains():
    grains = pd.DataFrame({"orientation": [2, 178, 90, 45], "aspect_ratio": [2, 2, 2, 1.01]})
    assert rose(grains, np.ones(4))[[0, 6]] == pytest.approx([200 / 3, 100 / 3])


def test_filtering_again_starts_from_the_unfiltered_objects(panel):
    for least, count in ((260, 1), (220, 2)):
        panel.choose("filter_grains", min_diameter=least)
        panel.apply()
        panel.wait()
        assert len(panel.table.value) == count


def test_a_correction_drops_the_rows_of_other_regions_which_it_makes_wrong(panel, viewer):
    panel.roi.value = viewer.add_shapes([[(0, 0), (59, 70)]], name="left", **PLACE)
    panel.wait()
    assert panel.sizes.value.grains[::2].tolist() == [3, 2]
    panel.tool.value = "delete"
    drag(panel, (30, 20))
    assert panel.sizes.value[["region", "grains"]][::2].to_numpy().tolist() == [["left", 1]]


def test_what_may_be_wrong_with_the_numbers_is_said_and_goes_with_them(panel, viewer):
    specks = OBJECTS > 0
    specks[2, ::9] = True
    panel.objects.value = viewer.add_labels(specks, name="specks", **PLACE)
    panel.wait()
    assert "specks" in panel.caution.text()
    assert set(panel.sizes.value.caution) == {panel.caution.text()}


def test_features_of_the_users_own_are_never_replaced(panel, viewer):
    own = pd.DataFrame({"index": [7, 8, 9], "kind": ["a", "b", "c"]})
    panel.objects.value = layer = viewer.add_labels(OBJECTS.copy(), features=own, **PLACE)
    panel.tool.value = "delete"
    drag(panel, (30, 20))
    assert layer.features.set_index("index").kind.to_dict() == {7: "a", 8: "b", 9: "c"}
    assert layer.features.set_index("index").pixels.dropna().index.tolist() == [8, 9]


def test_measuring_the_same_objects_again_keeps_the_columns_that_were_added(panel):
    panel.objects.value.features["note"] = "seen"
    panel.wait()
    assert panel.objects.value.features.note.tolist() == ["seen"] * 3


def test_an_undo_after_the_panel_is_closed_drops_the_features_that_it_makes_wrong(panel):
    panel.tool.value = "delete"
    drag(panel, (30, 20))
    panel.shut_down()
    layer = panel.objects.value
    assert len(layer.features) == 2
    layer.undo()
    assert not layer.features.size


def test_a_stack_of_gray_channels_is_measured_and_corrected_plane_by_plane(viewer, dock):
    dapi, marker = (viewer.add_image(np.stack([IMAGE[..., at]] * 2), name=str(at)) for at in (0, 2))
    panel = dock(GrainsPanel)
    panel.image.value = dapi
    panel.views.value = [marker]
    panel.choose("measure", objects=viewer.add_labels(cs.label_grains([OBJECTS] * 2)))
    panel.others.value = [marker]
    panel.tool.value = "delete"
    drag(panel, (1, 30, 20))
    table = panel.table.value
    assert (table.plane.tolist(), set(table.mean_2)) == ([0, 0, 0, 1, 1], {40, 150})
    assert table.view2_luminance.tolist() == pytest.approx(table.mean_2 / 255)


def test_each_mineral_gets_a_size_distribution_and_pores_are_no_sand(panel):
    panel.choose("classify_objects", class_names=["quartz", "pore"])
    for button, column in zip(panel.classes.buttons, (20, 85), strict=False):
        button.click()
        drag(panel, (30, column))
    panel.classes.layer_button.click()
    panel.wait()
    assert panel.viewer.layers[-1].data[30, [20, 50, 85]].tolist() == [1, 1, 2]
    panel.choose("size_distribution", size="minor_axis")
    panel.wait()
    sizes = panel.sizes.value.query("by == 'number'")
    assert sizes[["phase", "grains"]].to_numpy().tolist() == [["quartz", 2], ["pore", 1]]
    assert sizes.size_class.tolist() == ["fine sand", ""]
    assert "quartz" in panel.pages["size_distribution"].plots.legend.text()
