import re
from pathlib import Path
from pkgutil import resolve_name

import dask.array as da
import numpy as np
import pytest
from magicgui.widgets import Container
from npe2 import PluginManifest

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import REQUIRED
from napari_colorspaces.layers.samples.demo import demo_job
from napari_colorspaces.widgets.base.srgb import convert_selected
from napari_colorspaces.widgets.operating.operator_panel import OperatorPanel
from napari_colorspaces.widgets.panels.color_space import ColorSpacePanel
from napari_colorspaces.widgets.panels.demo import Demo
from napari_colorspaces.widgets.panels.edges import EdgesPanel
from napari_colorspaces.widgets.panels.enhance import EnhancePanel
from napari_colorspaces.widgets.panels.morphology import MorphologyPanel

WINDOWLESS = True


@pytest.fixture
def layer(viewer, ihc):
    return viewer.add_image(ihc[:64, :80].copy(), name="stain")


@pytest.mark.parametrize("kind", [ColorSpacePanel, EnhancePanel, MorphologyPanel, EdgesPanel])
def test_every_operator_previews_what_its_function_gives(viewer, layer, dock, finish, kind):
    gray = viewer.add_image(layer.data[..., 1], name="green")
    needs = {
        "convert": {"to": "ihls"},
        "merge": {"second": gray, "third": gray},
        "color_difference": {"b": (9, 80, 200)},
        "set_luminance": {"target": gray},
        "flat_field": {"blank": layer},
        "tone_curve": {"points": [(0.3, 0.5)]},
        "align": {"reference": layer, "angle": 90},
        "combine_views": {"views": [gray]},
        "match_colors": {"reference": viewer.add_image(layer.data // 2, name="dark")},
        "balance": {"light": (200, 180, 160)},
    }
    viewer.layers.selection.active = layer
    panel = dock(kind)
    panel.preview.value = True
    for operator in (op for op in operators().values() if op.panel == kind.family):
        values = needs.get(operator.name, {})
        assert {n for n, d in operator.parameters.items() if d.default is REQUIRED} <= set(values)
        panel.choose(operator.name, image=gray if operator.takes == "gray" else layer, **values)
        finish(panel)
        assert panel.runner.message.text() == ""
        expected = cs.apply(operator, panel.image.layer, **values)[0]
        np.testing.assert_array_equal(panel.previewer.layer.data, expected.data, operator.name)
        if "views" in values:
            panel.views.value = None


def test_a_slider_updates_one_layer_and_apply_gives_what_it_showed(viewer, layer, dock, finish):
    panel = dock(EnhancePanel)
    panel.choose("gamma")
    panel.preview.native.click()
    finish(panel)
    preview = panel.previewer.layer
    for position in range(100, 131):
        panel.exponent.slider.value = position
    finish(panel)
    assert (list(viewer.layers), viewer.layers.selection.active) == ([layer, preview], layer)
    panel.apply_button.click()
    finish(panel)
    assert [one.name for one in viewer.layers] == ["stain", "stain gamma"]
    np.testing.assert_array_equal(viewer.layers[1].data, preview.data)
    np.testing.assert_array_equal(preview.data, cs.gamma(layer.data, 1.5))
    assert panel.image.layer is layer


def test_a_large_layer_is_previewed_in_view_and_at_last_exactly(viewer, ihc, dock, qtbot):
    image = np.tile(ihc, (3, 3, 1))
    layer = viewer.add_image(image, scale=(2, 2), translate=(50, 0))
    viewer.scene.camera.update({"center": (0, 1500, 1500), "zoom": 2})
    panel = dock(EnhancePanel)
    with qtbot.waitSignal(panel.previewer.settled, timeout=120_000):
        panel.preview.native.click()
    preview = panel.previewer.layer
    top, left = np.rint(layer.world_to_data(preview.data_to_world((0, 0)))).astype(int)
    rows, columns, _ = preview.data.shape
    assert rows * columns < image[..., 0].size / 10
    assert top < 725 < top + rows
    expected = cs.equalize(image)[top : top + rows, left : left + columns]
    np.testing.assert_array_equal(preview.data, expected)


def test_a_long_lazy_stack_is_previewed_from_the_plane_in_view(viewer, ihc, dock, finish, qtbot):
    read = set()

    def plane(block_id):
        read.add(block_id[0])
        return np.roll(ihc[None, :64, :64], block_id[0], axis=1)

    meta = np.empty((0,) * 4, np.uint8)
    viewer.add_image(da.map_blocks(plane, chunks=((1,) * 200, 64, 64, 3), meta=meta))
    panel = dock(MorphologyPanel)
    panel.preview.native.click()
    finish(panel)
    with qtbot.waitSignal(panel.previewer.shown):
        viewer.dims.set_point(0, 7)
    np.testing.assert_array_equal(panel.previewer.layer.data, cs.closing(plane([7])))
    assert panel.previewer.layer.translate[0] == 7
    assert read <= {0, 7, 99, 100}


def test_removing_the_layer_midway_adds_nothing(viewer, layer, dock, finish, qtbot):
    panel = dock(MorphologyPanel)
    panel.apply()
    viewer.layers.remove(layer)
    finish(panel)
    qtbot.wait(100)
    assert (len(viewer.layers), panel.apply_button.enabled) == (0, True)


def test_closing_the_panel_midway_takes_its_preview_and_delivers_its_work(
    viewer, window, layer, dock, finish
):
    panel = dock(MorphologyPanel)
    panel.preview.native.click()
    finish(panel)
    panel.apply()
    window.remove_dock_widget(panel.native)
    assert list(viewer.layers) == [layer]
    assert panel.runner.native.window().windowTitle() == "The MorphologyPanel panel"
    finish(panel)
    assert [one.name for one in viewer.layers] == ["stain", "stain closing"]


def test_deleting_the_preview_or_starting_another_unticks_the_box(viewer, layer, dock, finish):
    first, second = dock(MorphologyPanel), dock(EnhancePanel)
    for panel in (first, second):
        panel.preview.native.click()
        finish(panel)
    assert [one.name for one in viewer.layers] == ["stain", "Preview: stain equalize"]
    assert first.image.layers == [layer]
    viewer.layers.pop()
    assert [panel.preview.value for panel in (first, second)] == [False, False]


def test_a_gray_layer_gets_its_name_the_cause_and_the_remedy(viewer, ihc, dock):
    viewer.add_image(ihc[..., 0], name="dapi")
    panel = dock(EnhancePanel)
    panel.apply()
    assert "'dapi' is a gray image" in panel.runner.message.text()
    assert "Merge" in panel.runner.message.text()


def test_the_panel_stays_usable_after_an_error(viewer, layer, dock, finish):
    panel = dock(MorphologyPanel)
    panel.choose("closing", footprint=[[0, 0], [0, 0]])
    panel.apply()
    finish(panel)
    assert panel.runner.message.text().startswith("stain: footprint is empty")
    panel.choose("closing", footprint=3)
    panel.apply_button.click()
    finish(panel)
    assert (len(viewer.layers), panel.runner.message.text()) == (2, "")


def test_the_white_level_is_shown_and_can_be_corrected(viewer, ihc, dock, finish, qtbot):
    panel = dock(EnhancePanel)
    data = ihc[:64, :64].astype(np.uint16) * 16
    viewer.add_image(data)
    qtbot.waitUntil(lambda: panel.white_level.line.text() == "4095")
    for typed in ("16383", "bright"):
        panel.white_level.line.setText(typed)
        panel.white_level.line.editingFinished.emit()
    panel.apply()
    finish(panel)
    assert panel.white_level.line.text() == "16383"
    np.testing.assert_array_equal(viewer.layers[1].data, cs.equalize(data, white_level=16383))


def test_options_appear_when_they_apply_and_rare_ones_are_folded(layer, dock):
    panel = dock(EnhancePanel)

    def in_sight(name):
        return panel.form.controls[name].native.isVisibleTo(panel.native)

    assert (in_sight("method"), in_sight("mix"), in_sight("weights")) == (True, False, False)
    panel.choose("equalize", method="hybrid")
    panel.form.more.toggleButton().click()
    assert (in_sight("mix"), in_sight("weights")) == (True, True)


def test_srgb_is_one_action_from_the_panel_or_the_menu(viewer, window, shared, dock, finish, qtbot):
    path = shared / "data/formats/png/prophoto.png"
    (layer,) = viewer.open(path, plugin="napari-colorspaces")
    panel = dock(EnhancePanel)
    assert panel.srgb.native.isVisibleTo(panel.native)
    panel.srgb.button.click()
    finish(panel)
    assert not panel.srgb.native.isVisibleTo(panel.native)
    viewer.layers.selection.active = layer
    convert_selected(viewer)
    qtbot.waitUntil(lambda: len(viewer.layers) == 3)
    for converted in viewer.layers[1:]:
        np.testing.assert_array_equal(converted.data, cs.read(path, icc="srgb")[0].data)
        assert converted.metadata["colorspaces"]["operator"] == "to_srgb"


def test_the_demo_measures_a_thin_section_through_the_panels(viewer, window, shared, qtbot):
    path = shared / "data/geology/sandstone_113.tif"
    section = cs.read(path)[0].data[:160, :160].copy()
    demo = Demo(viewer, cs.Picture(section, "section"), demo_job(path))
    demo.start()
    qtbot.waitUntil(lambda: demo.is_done, timeout=120_000)
    made = {layer.name: layer for layer in viewer.layers}
    np.testing.assert_array_equal(made["top-hat"].data, cs.top_hat(section))
    pores = cs.classify(section, "blue-epoxy", adapt=True) == 1
    assert viewer.layers[-1].features["area_fraction"][0] == pytest.approx(pores.mean())
    assert viewer.canvas.grid.enabled
    viewer.add_image(section, name="mine")
    assert not viewer.canvas.grid.enabled
    assert [layer.name for layer in viewer.layers if layer.visible] == ["section", "mine"]


def test_every_manifest_widget_is_a_container_with_its_controls_by_name(layer, dock):
    manifest = PluginManifest.from_file(Path(__file__).parents[2] / "napari.yaml").contributions
    classes = {command.id: command.python_name for command in manifest.commands}
    panels = [dock(resolve_name(classes[widget.command])) for widget in manifest.widgets]
    assert {isinstance(panel, Container) for panel in panels} == {True}
    offered = set()
    for panel in (one for one in panels if isinstance(one, OperatorPanel)):
        for name in panel.operator.choices:
            panel.update(operator=name, preview=False)
            offered.add(name)
            for parameter in panel.chosen.parameters.keys() - {*panel.skipped(panel.chosen)}:
                assert getattr(panel, parameter) is panel[parameter]
    # The Count panel has no list of operators, and qfl is a tab of Measure's results.
    listed = {name for name, one in operators().items() if one.panel not in (None, "Count")}
    assert listed - offered == {"qfl"}


def test_a_script_sets_a_control_and_presses_apply(viewer, layer, dock):
    panel = dock(MorphologyPanel)
    panel.footprint.value = 7
    assert {"operator", "image", "footprint", "apply_button"} <= {one.name for one in panel}
    assert (panel.asdict()["footprint"], panel.asdict()["image"]) == (7, layer)
    panel.apply_button.click()
    panel.wait()
    np.testing.assert_array_equal(viewer.layers[-1].data, cs.closing(layer.data, 7))


def test_the_manuals_script_drives_a_panel(qtbot):
    """Its block is marked apart from the manual's others, which run with no display."""
    page = (Path(__file__).parents[2] / "docs/reference/panels.md").read_text("utf-8")
    (example,) = re.findall(r"(?ms)^```py\n(.*?)^```", page)
    exec(example, {})
