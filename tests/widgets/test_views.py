"""Further views of a field: ticking, aligning, and flipping between them."""

import numpy as np
import pytest
from qtpy.QtCore import Qt

import napari_colorspaces as cs
from napari_colorspaces.widgets.panels.color_space import ColorSpacePanel
from napari_colorspaces.widgets.panels.edges import EdgesPanel
from napari_colorspaces.widgets.panels.enhance import EnhancePanel

WINDOWLESS = True


@pytest.fixture
def pair(viewer, ihc):
    """A picture, and its negative after a quarter turn."""
    plane = viewer.add_image(ihc[:192, :192].copy(), name="plane", scale=(2, 2))
    crossed = viewer.add_image(255 - np.rot90(plane.data), name="crossed", scale=(2, 2))
    viewer.layers.selection.active = plane
    return plane, crossed


def click_pairs(viewer, plane, crossed):
    for row, column in [(20, 30), (150, 100)]:
        for layer, point in ((plane, (row, column)), (crossed, (191 - column, row))):
            assert (plane.visible, crossed.visible) == (layer is plane, layer is crossed)
            viewer.layers["point pairs"].add(point)


def test_a_view_is_ticked_in_one_panel_for_all_but_not_for_another_image(viewer, pair, dock):
    plane, crossed = pair
    edges, enhance = dock(EdgesPanel), dock(EnhancePanel)
    enhance.choose("combine_views")
    edges.views.menu.aboutToShow.emit()
    (action,) = edges.views.menu.actions()
    action.trigger()
    assert enhance.views.value == [crossed]
    viewer.layers.selection.active = crossed
    assert edges.image.layer is plane
    edges.choose("color_gradient")
    edges.apply()
    edges.wait()
    expected = cs.color_gradient(plane.data, views=[crossed.data])[0]
    np.testing.assert_array_equal(viewer.layers[2].data, expected)
    viewer.add_image(plane.data.copy(), name="next")
    assert "views" not in edges.parameters()


def test_one_button_aligns_a_view_under_the_dabs(viewer, pair, dock):
    plane, crossed = pair
    dabs = viewer.add_labels(np.zeros((192, 192), np.uint8))
    dabs.mode = "paint"
    panel = dock(EdgesPanel)
    panel.update(image=plane, views=["crossed"])
    panel.views.align_button.click()
    panel.wait()
    (aligned,) = panel.views.value
    assert list(viewer.layers) == [crossed, plane, aligned, dabs]
    assert np.abs(aligned.data[2:-2, 2:-2, :3] - (255.0 - plane.data[2:-2, 2:-2])).mean() < 1
    assert (panel.image.layer, viewer.layers.selection.active, dabs.mode) == (plane, dabs, "paint")
    assert panel.views.hint.text().startswith("Found: angle -")
    for shown in (plane, aligned):
        panel.views.flip()
        assert [layer for layer in viewer.layers if layer.visible] == [shown, dabs]


def test_pairs_of_points_align_what_has_no_edges_in_common(viewer, pair, dock, rng):
    plane, crossed = pair
    crossed.data = rng.integers(0, 256, (192, 192, 3), np.uint8)
    panel = dock(EdgesPanel)
    panel.views.value = [crossed]
    panel.views.align()
    panel.wait()
    assert (panel.runner.message.text() != "", panel.views.value) == (True, [crossed])
    panel.views.points_button.click()
    click_pairs(viewer, plane, crossed)
    panel.views.align()
    panel.wait()
    np.testing.assert_array_equal(panel.views.value[0].data[..., :3], np.rot90(crossed.data, -1))
    assert [layer.visible for layer in viewer.layers] == [True] * 3


def test_the_align_operator_takes_clicked_points(viewer, pair, dock):
    plane, crossed = pair
    panel = dock(ColorSpacePanel)
    panel.choose("align", image=crossed, reference=plane)
    panel.points.button.click()
    click_pairs(viewer, plane, crossed)
    panel.apply()
    panel.wait()
    np.testing.assert_array_equal(viewer.layers[-1].data[..., :3], 255 - plane.data)
    panel.close()
    assert [layer.visible for layer in viewer.layers] == [True] * 3


def test_a_key_flips_while_dabbing_and_closing_shows_all_again(viewer, window, pair, dock, qtbot):
    plane, crossed = pair
    panel = dock(EdgesPanel)
    panel.views.value = [crossed]
    viewer.add_labels(np.zeros((192, 192), np.uint8)).mode = "paint"
    seen = []
    for _ in range(3):
        qtbot.keyClick(panel.native.parent(), Qt.Key.Key_W)
        seen.append([layer.name for layer in pair if layer.visible])
    assert seen == [["plane"], ["crossed"], ["plane"]]
    window.remove_dock_widget(panel.native)
    assert plane.visible is crossed.visible is True


def test_gray_channels_work_together_but_not_alone(viewer, ihc, dock):
    red, *others = viewer.add_image(ihc[:64, :64], channel_axis=-1)
    panel = dock(EdgesPanel)
    panel.choose("color_gradient", image=red)
    panel.apply()
    assert "Tick its other channels under Views" in panel.runner.message.text()
    panel.views.value = others
    panel.apply()
    panel.wait()
    expected = cs.color_gradient(red.data, views=[one.data for one in others])[0]
    np.testing.assert_array_equal(viewer.layers[3].data, expected)


def test_all_results_of_an_operator_become_layers(viewer, pair, dock):
    panel = dock(EnhancePanel)
    panel.choose("combine_views", views=[pair[1]])
    panel.apply()
    panel.wait()
    expected = cs.combine_views(pair[0].data, [pair[1].data])
    for layer, part in zip(viewer.layers[2:], expected, strict=True):
        np.testing.assert_array_equal(layer.data, part)


def test_a_typed_white_level_and_pixel_size_reach_views_ticked_before_or_after(viewer, ihc, dock):
    plane, before, after = (viewer.add_image(ihc[:32, :32].astype(np.uint16) * 9) for _ in range(3))
    viewer.layers.selection.active = plane
    panel = dock(EdgesPanel)
    panel.update(views=[before], white_level=16383, pixel_size="0.5 µm")
    panel.views.value = [before, after]
    for view in (before, after):
        panel.image.value = view
        assert (panel.white_level.value, panel.pixel_size.value) == (16383, "0.5 µm")
