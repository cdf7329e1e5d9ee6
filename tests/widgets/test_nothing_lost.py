"""The input is unmistakable, and neither work nor settings are lost."""

import threading

import dask.array as da
import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget, QTabBar

import napari_colorspaces as cs
from napari_colorspaces.layers.pictures.conversion import add_pictures
from napari_colorspaces.widgets.base.panel import Panel
from napari_colorspaces.widgets.panels.enhance import EnhancePanel
from napari_colorspaces.widgets.panels.morphology import MorphologyPanel

WINDOWLESS = True


@pytest.fixture
def layer(viewer, ihc):
    return viewer.add_image(ihc[:64, :80].copy(), name="stain")


def applied(panel, name, **values):
    panel.choose(name, **values)
    panel.wait()
    panel.apply()
    panel.wait()
    return panel.viewer.layers[-1]


def test_top_hat_after_closing_is_still_of_the_original(viewer, layer, dock):
    panel = dock(MorphologyPanel)
    applied(panel, "closing", footprint=7)
    assert panel.selection_note.note.text() == ""
    panel.choose("top_hat")
    panel.wait()
    said = panel.selection_note.note.text()
    assert said == "The input is 'stain', not the selected 'stain closing'."
    np.testing.assert_array_equal(applied(panel, "top_hat").data, cs.top_hat(layer.data, 7))


def test_an_empty_result_is_explained_and_has_a_short_name(viewer, layer, dock):
    panel = dock(MorphologyPanel)
    applied(panel, "closing")
    panel.selection_note.button.click()
    assert applied(panel, "top_hat").name == "stain top-hat"
    assert "0 everywhere" in panel.notices.text()
    assert "'stain closing' is itself a result, of Closing" in panel.notices.text()


def test_a_long_name_keeps_both_its_ends(viewer, layer, dock):
    layer.name = "2019_well-7_core-3_depth-2214m_ppl_5x_003"
    panel = dock(MorphologyPanel)
    panel.image.value = applied(panel, "closing")
    assert applied(panel, "opening").name == "2019_well-…_ppl_5x_003 opening"


def test_a_selected_gray_layer_is_not_passed_over_in_silence(viewer, layer, dock):
    panel = dock(EnhancePanel)
    viewer.add_image(layer.data[..., 0], name="dapi")
    panel.wait()
    said = panel.selection_note.note.text()
    assert said == "The input is 'stain', not the selected 'dapi', which is gray."
    viewer.layers.selection.active = layer
    panel.wait()
    assert not panel.selection_note.native.isVisibleTo(panel.native)


def test_a_picked_color_outlasts_the_operator_and_the_panel(layer, dock):
    panel = dock(MorphologyPanel)
    panel.choose("closing", order=(9, 80, 200))
    panel.choose("erosion")
    assert panel.order.value == (9, 80, 200)
    panel.close()
    assert dock(MorphologyPanel).order.value == (9, 80, 200)


def test_kept_work_is_queued_and_outlives_its_panel_but_other_work_does_not(viewer, dock, qtbot):
    panel, go, done = dock(Panel), threading.Event(), []
    panel.runner.run(go.wait, lambda _: done.append("batch"), keep=True)
    panel.runner.run(int, lambda _: done.append("save"), keep=True)
    panel.runner.run(int, lambda _: done.append("preview"))
    panel.close()
    dialog = panel.runner.native.window()
    assert dialog.isVisible()
    go.set()
    panel.wait()
    assert (done, panel.runner.native.isVisible()) == (["batch", "save"], False)


def test_eight_tabs_can_all_be_read(viewer, window, qtbot):
    names = [
        "Color space",
        "Enhance",
        "Morphology",
        "Edges",
        "Select",
        "Measure",
        "Grains",
        "Recipe",
    ]
    window.resize(1366, 720)
    viewer.show()
    for name in names:
        panel = Panel(viewer)
        window.add_dock_widget(panel, name=name)
        panel.wait()
    (tabs,) = (one for one in panel.native.window().findChildren(QTabBar) if one.count() == 8)
    assert sorted(tabs.tabText(at) for at in range(8)) == sorted(names)
    assert tabs.elideMode() == Qt.TextElideMode.ElideNone
    assert all(tabs.rect().contains(tabs.tabRect(at)) for at in range(8))


@pytest.mark.parametrize(("closer", "shown"), [(1, 570), (3, 2850)])
def test_a_new_panel_keeps_a_whole_view_whole_and_leaves_a_closer_one(viewer, qtbot, closer, shown):
    viewer.add_image(np.zeros((100, 400, 3), np.uint8))
    viewer.canvas.size = (700, 1000)
    viewer.fit_to_view()
    viewer.scene.camera.zoom *= closer
    qtbot.addWidget(dock := QDockWidget())
    dock.setWidget((panel := Panel(viewer)).native)
    viewer.canvas.size = (700, 600)
    qtbot.wait(300)
    panel.wait()
    assert 400 * viewer.scene.camera.zoom == pytest.approx(shown)


def test_a_typed_pixel_size_holds_for_the_image_and_its_results_alone(viewer, layer, dock):
    other = viewer.add_image(layer.data.copy(), name="other")
    panel = dock(MorphologyPanel)
    closed = applied(panel, "closing", image=layer)
    assert panel.pixel_size.value is None
    with pytest.raises(ValueError, match="no pixel size"):
        panel.pixel_size.value = "0 mm"
    panel.pixel_size.value = "0.02 mm"
    assert [one.scale[-1] for one in (layer, closed, other)] == [0.02, 0.02, 1]
    assert (panel.pixel_size.value, panel.pixel_size.origin.text()) == ("0.02 mm", "from the user")


def test_a_pixel_size_is_shown_with_its_source_while_that_holds(viewer, ihc, dock):
    geometry = cs.Geometry(scale=(0.5, 0.5), units=("nanometer",) * 2)
    picture = cs.Picture(ihc, geometry=geometry, record={"pixel_size_from": "OME metadata"})
    (layer,) = add_pictures([picture], viewer)
    row = dock(MorphologyPanel).pixel_size
    assert (row.value, row.origin.text()) == ("0.5 nm", "from OME metadata")
    layer.scale = (2, 3)
    assert (row.line.text(), row.origin.text()) == ("2 × 3 nm", "from the layer")


def test_the_operator_on_show_is_got_ready(layer, dock, warmed, qtbot):
    panel = dock(EnhancePanel)
    panel.show()
    for name in ("gamma", "stretch", "sharpen"):
        panel.choose(name)
    qtbot.waitUntil(lambda: bool(warmed))
    panel.hide()
    assert [(one.operator, one.layer) for one in warmed] == [(cs.sharpen, layer)]


def test_apply_on_a_slide_shows_an_estimate_and_says_so(viewer, ihc, dock, qtbot):
    go = threading.Event()

    def slow(block):
        go.wait(60)
        return block

    levels = [da.from_array(np.tile(ihc, (5, 5, 1))[::step, ::step], 1024) for step in (1, 3)]
    levels[0] = levels[0].map_blocks(slow, meta=ihc[:0, :0])
    viewer.add_image(levels, name="slide", multiscale=True)
    viewer.scene.camera.zoom = 0.3
    panel = dock(EnhancePanel)
    panel.apply()
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=30_000)
    assert viewer.layers[1].name == "Estimate: slide equalize"
    assert "estimate" in panel.runner.message.text()
    go.set()
    panel.wait()
    assert [one.name for one in viewer.layers] == ["slide", "slide equalize"]
    assert panel.runner.message.text() == ""
