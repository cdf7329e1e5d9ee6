"""What the Color space, Enhance, Morphology and Edges panels each add to the common frame."""

from types import SimpleNamespace

import numpy as np
import pytest
from qtpy.QtCore import Qt

import napari_colorspaces as cs
from napari_colorspaces.layers.display.edges import as_lines
from napari_colorspaces.widgets.panels.color_space import ColorSpacePanel
from napari_colorspaces.widgets.panels.edges import EdgesPanel
from napari_colorspaces.widgets.panels.enhance import EnhancePanel
from napari_colorspaces.widgets.panels.morphology import MorphologyPanel

WINDOWLESS = True


@pytest.fixture
def layer(viewer, ihc):
    return viewer.add_image(ihc[:64, :80].copy(), name="stain", scale=(2, 2), units=("um", "um"))


def test_merge_finds_the_siblings_and_lets_one_be_replaced(viewer, layer, dock, finish):
    cs.apply(cs.convert, layer, viewer=viewer, to="lab")
    panel = dock(ColorSpacePanel)
    panel.choose("convert", to="ihls", weights="mean")
    panel.apply()
    finish(panel)
    hue, luminance, saturation = viewer.layers[-3:]
    panel.choose("merge")
    assert (panel.image.layer, panel.form.label_of("second").text()) == (hue, "Luminance")
    darker = viewer.add_image(luminance.data / 2)
    panel.update({"second": darker})
    viewer.layers.selection.active = saturation
    panel.apply()
    finish(panel)
    expected = cs.merge(hue.data, darker.data, saturation.data, source="ihls", weights="mean")
    np.testing.assert_array_equal(viewer.layers[-1].data, expected)


def test_three_gray_layers_are_offered_as_red_green_and_blue(viewer, ihc, dock, finish):
    viewer.add_image(ihc[:64, :64], channel_axis=-1)
    panel = dock(ColorSpacePanel)
    panel.choose("merge")
    panel.apply()
    finish(panel)
    np.testing.assert_array_equal(viewer.layers[-1].data, ihc[:64, :64])


def test_curve_points_are_added_dragged_and_removed_over_the_histogram(layer, dock, qtbot):
    panel = dock(EnhancePanel)
    panel.choose("tone_curve", points=[(0.2, 0.2)])
    editor = panel.points.editor
    editor.resize(314, 170)

    def at(x, y):
        return editor.place(x, y).toPoint()

    qtbot.mousePress(editor, Qt.MouseButton.LeftButton, pos=at(0.5, 0.5))
    editor.mouseMoveEvent(SimpleNamespace(pos=lambda: at(0.1, 0.75)))
    qtbot.mouseRelease(editor, Qt.MouseButton.LeftButton, pos=at(0.1, 0.75))
    np.testing.assert_allclose(panel.parameters()["points"], [(0.2, 0.2), (0.204, 0.75)])
    qtbot.mouseClick(editor, Qt.MouseButton.RightButton, pos=at(0.2, 0.2))
    assert len(panel.parameters()["points"]) == 1
    qtbot.waitUntil(lambda: editor.histogram is not None, timeout=120_000)
    expected = np.histogram(layer.data @ [0.299, 0.587, 0.114] / 255, 128, (0, 1))[0]
    np.testing.assert_allclose(editor.histogram, expected, atol=2)
    assert not editor.grab().isNull()


def test_the_share_out_of_gamut_is_told_and_shown(viewer, dock, finish, qtbot):
    image = np.full((40, 40, 3), 90, np.uint8)
    image[:10] = (255, 0, 0)
    viewer.add_image(image)
    panel = dock(EnhancePanel)
    panel.choose("gamma", exponent=0.5)
    panel.preview.native.click()
    qtbot.waitUntil(lambda: panel.outside.text().startswith("25.0% of the pixels"), timeout=120_000)
    panel.outside_button.click()
    finish(panel)
    np.testing.assert_array_equal(viewer.layers[-1].data, image[..., 0] == 255)


def test_marking_a_gray_area_balances_the_preview(viewer, dock, finish):
    viewer.add_image(np.full((40, 40, 3), (200, 180, 150), np.uint8), scale=(3, 3))
    panel = dock(EnhancePanel)
    panel.choose("balance")
    panel.preview.native.click()
    panel.light.mark.native.click()
    points = viewer.layers.selection.active
    points.add((10, 10))
    finish(panel)
    assert np.ptp(panel.previewer.layer.data) == 0
    assert (viewer.layers.selection.active, points.mode) == (points, "add")


def test_pseudocolor_has_a_color_for_each_slice(viewer, dock, finish):
    viewer.add_image(np.tile(np.arange(256, dtype=np.uint8), (8, 1)))
    panel = dock(EnhancePanel)
    panel.choose("pseudocolor", colors=[(0, 0, 0)] * 5, thresholds=[0.5])
    panel.apply()
    finish(panel)
    assert viewer.layers[-1].data[0, 127:129].tolist() == [[0, 0, 255], [255, 0, 0]]


def test_a_click_picks_the_color_to_order_by(viewer, layer, dock):
    panel = dock(MorphologyPanel)
    panel.choose("dilation", order=(0, 0, 0))
    before = list(viewer.mouse_drag_callbacks)
    panel.order.other.pick.native.click()
    event = SimpleNamespace(pos=np.zeros(2), position=(20, 60), type="mouse_release")
    list(viewer.mouse_drag_callbacks[-1](viewer, event))
    assert panel.parameters()["order"] == tuple(layer.data[10, 30])
    assert viewer.mouse_drag_callbacks == before


def test_a_footprint_is_also_given_in_the_layers_units(layer, dock):
    panel = dock(MorphologyPanel)
    panel.choose("closing", footprint={"shape": "disk", "radius": 3})
    text = panel.footprint.size.text()
    # Pint's versions differ in which mu they write.
    assert text.replace("\N{GREEK SMALL LETTER MU}", "µ") == "7 × 7 px = 14 × 14 µm"


def test_only_one_rule_chooses_edge_points(layer, dock):
    panel = dock(EdgesPanel)
    panel.choose("edges", count=50)
    panel.choose("edges", threshold=2)
    assert {"count", "threshold", "fraction"} & set(panel.parameters()) == {"threshold"}


def test_spaces_are_compared_at_one_count_over_the_image_and_put_away(viewer, layer, dock):
    panel = dock(EdgesPanel)
    panel.choose("edges", count=200, hysteresis=0.5)
    panel.compare_button.click()
    panel.wait()
    grid = viewer.canvas.grid
    cells = [[viewer.layers[at] for at in held] for _, held in grid.iter_viewboxes(viewer.layers)]
    assert [under.data is layer.data for under, _ in cells] == [True] * 6
    for (_, lines), space in zip(cells, ["rgb", "yiq", "lhs", "hsi", "lab", "luv"], strict=True):
        floor = 0.3 if space in ("lhs", "hsi") else None
        expected = cs.edges(layer.data, space=space, count=200, min_saturation=floor)
        np.testing.assert_array_equal(lines.data > 0, expected)
    assert (grid.enabled, layer.visible) == (True, False)
    cells[4][1].name = "keep"
    panel.compare_button.click()
    assert [one.name for one in viewer.layers] == ["stain", "keep"]
    np.testing.assert_array_equal(viewer.layers[1].data, cs.edges(layer.data, count=200))
    assert (grid.enabled, layer.visible) == (False, True)
    assert viewer.layers.selection.active is layer


def test_compared_lines_have_no_gaps_from_afar():
    line = np.eye(1024, k=1, dtype=bool)
    lines = as_lines(cs.Picture(line, kind="labels"))
    coarsest = lines.data[-1]
    assert coarsest.shape == (128, 128)
    assert coarsest.max(axis=1).min() > 0.2 * lines.contrast_limits[1]


@pytest.mark.parametrize("ending", ["close", "cover", "preview", "open"])
def test_a_comparison_never_leaves_the_grid_on_or_layers_hidden(viewer, layer, dock, ending):
    panel = dock(EdgesPanel)
    panel.compare()
    panel.wait()
    assert viewer.canvas.grid.enabled
    {
        "close": panel.close,
        "cover": panel.covered.emit,
        "preview": lambda: panel.update(preview=True),
        "open": lambda: viewer.add_image(layer.data),
    }[ending]()
    panel.wait()
    assert (viewer.canvas.grid.enabled, viewer.layers[0], layer.visible) == (False, layer, True)
    assert len(viewer.layers) == 1 + (ending in ("preview", "open"))


def test_compare_waits_for_a_running_apply(viewer, layer, dock):
    panel = dock(EdgesPanel)
    panel.apply()
    panel.compare()
    panel.wait()
    assert viewer.canvas.grid.enabled
    panel.end_comparison()
    assert [one.name for one in viewer.layers] == ["stain", "stain edges"]


def test_the_tone_curve_starts_straight(layer, dock):
    panel = dock(EnhancePanel)
    panel.choose("tone_curve")
    np.testing.assert_array_equal(cs.tone_curve(layer.data, **panel.parameters()), layer.data)


def test_direction_vectors_cross_a_disks_rim(viewer, dock, finish):
    inside = np.hypot(*(np.indices((120, 120)) - 60)) < 40
    disk = np.where(inside[..., None], (255, 0, 0), (0, 130, 0)).astype(np.uint8)
    viewer.add_image(np.stack([disk] * 2), scale=(1, 3, 3))
    panel = dock(EdgesPanel)
    panel.choose("edges", sigma=2)
    panel.direction_button.click()
    finish(panel)
    starts, strokes = viewer.layers[-1].data[..., 1:].swapaxes(0, 1)
    radial = starts + strokes / 2 - 60
    np.testing.assert_allclose(np.hypot(*radial.T), 40, atol=4)
    cosines = (radial * strokes).sum(axis=1) / np.hypot(*radial.T) / np.hypot(*strokes.T)
    assert np.abs(cosines).min() > 0.98
    assert list(viewer.layers[-1].scale) == [1, 3, 3]


def test_a_size_in_micrometers_holds_on_an_image_with_other_pixels(viewer, layer, dock, finish):
    panel = dock(EdgesPanel)
    panel.choose("color_gradient", sigma="4 µm")
    panel.image.value = viewer.add_image(layer.data, scale=(0.004, 0.004), units=("mm", "mm"))
    panel.apply()
    finish(panel)
    assert panel.sigma.value == "4 µm"
    expected = cs.color_gradient(layer.data, sigma=1)
    np.testing.assert_array_equal(viewer.layers[-2].data, expected[0])
    panel.sigma.in_micrometers.native.click()
    assert panel.sigma.value == 1


def test_a_footprint_can_be_given_in_micrometers(layer, dock):
    panel = dock(MorphologyPanel)
    panel.footprint.value = {"shape": "disk", "radius": "8 µm"}
    assert panel.footprint.value == {"shape": "disk", "radius": 4}
