import sys
from pathlib import Path

import imagecodecs
import npe2
import numpy as np
import pandas as pd
import pytest
import tifffile
from napari.layers import Image
from napari.utils import Colormap, notifications

import napari_colorspaces as cs
from napari_colorspaces.io import READABLE
from napari_colorspaces.layers.files import get_reader
from napari_colorspaces.layers.pictures.conversion import add_pictures, to_picture
from napari_colorspaces.widgets.base.saving import write_png, write_tiff, write_zarr

PLUGIN = "napari-colorspaces"


@pytest.fixture(autouse=True)
def plugins():
    manager = npe2.PluginManager.instance()
    manager.discover()
    return manager


def test_the_manifest_is_the_installed_one_and_claims_what_is_readable(plugins):
    manifest = npe2.PluginManifest.from_file(Path(__file__).parents[2] / "napari.yaml")
    assert manifest.contributions == plugins.get_manifest(PLUGIN).contributions
    endings = (*READABLE, ".geojson", ".roi", ".zip", ".xml")
    assert manifest.contributions.readers[0].filename_patterns == [f"*{end}" for end in endings]


@pytest.mark.parametrize(
    ("name", "layer_type"),
    [("x.tif", "image"), ("x.ome.tif", "image"), ("x.png", "image"), ("x.tif", "labels")],
)
def test_saving_one_layer_stays_with_naparis_own_writer(plugins, name, layer_type):
    assert plugins.get_writer(name, [layer_type])[0].plugin_name == "napari"
    assert plugins.get_writer(name, [layer_type], PLUGIN)[0].plugin_name == PLUGIN


@pytest.mark.parametrize("name", ["all.ome.tif", "all.ome.zarr"])
def test_saved_layers_come_back_as_they_were_and_merge_again(model, small, place, tmp_path, name):
    source = model.add_image(small.astype("u2") * 16, name='<a & "b">', **place)
    cs.apply(cs.convert, source, viewer=model, to="lab")
    cs.apply(cs.edges, source, viewer=model)
    model.layers[1].colormap = Colormap(["black", "#336699", "white"], name="mine")
    model.layers[1].gamma, model.layers[2].visible = 0.5, False
    saved = list(model.layers)
    model.layers.save(str(tmp_path / name), plugin=PLUGIN)
    model.layers.clear()
    opened = model.open(tmp_path / name, plugin=PLUGIN)
    for before, after in zip(saved, opened, strict=True):
        np.testing.assert_array_equal(after.data, before.data)
        np.testing.assert_allclose(after.data_to_world((7, 11)), before.data_to_world((7, 11)))
        np.testing.assert_allclose(after.colormap.colors, before.colormap.colors)
        assert (type(after), after.name, after.units) == (type(before), before.name, before.units)
        assert to_picture(after).display == to_picture(before).display
    assert (opened[1].gamma, to_picture(opened[0]).white_level) == (0.5, 4095)
    assert opened[3].metadata == saved[3].metadata
    (merged,) = cs.apply(cs.merge, opened[1:4])
    np.testing.assert_array_equal(np.rint(merged.data * 4095), source.data)


def test_dim_16_bit_values_go_through_png_exactly(model, tmp_path):
    pixels = np.full((40, 40, 3), (1000, 2000, 3), np.uint16)
    Image(pixels).save(str(tmp_path / "dim.png"), plugin=PLUGIN)
    np.testing.assert_array_equal(imagecodecs.imread(tmp_path / "dim.png"), pixels)
    (opened,) = model.open(tmp_path / "dim.png", plugin=PLUGIN)
    assert (opened.rgb, to_picture(opened).white_level) == (True, 65535)


def test_a_float_color_layer_is_saved_as_a_16_bit_png(small, tmp_path):
    Image(small / 255).save(str(tmp_path / "float.png"), plugin=PLUGIN)
    np.testing.assert_array_equal(
        imagecodecs.imread(tmp_path / "float.png"), small * np.uint16(257)
    )


def test_a_saved_pyramid_opens_with_its_levels(model, ihc, tmp_path):
    Image([ihc, ihc[::2, ::2]]).save(str(tmp_path / "levels.tif"), plugin=PLUGIN)
    (opened,) = model.open(tmp_path / "levels.tif", plugin=PLUGIN)
    assert opened.data.shapes[:2] == ((512, 512, 3), (256, 256, 3))


def test_a_folder_opens_as_a_stack_in_natural_order(model, tmp_path):
    for number in (10, 2, 1):
        tifffile.imwrite(tmp_path / f"z{number}.tif", np.full((8, 9), number, np.uint8))
    (stack,) = model.open(tmp_path, plugin=PLUGIN)
    assert np.asarray(stack.data)[:, 0, 0].tolist() == [1, 2, 10]


def test_addresses_are_left_to_other_readers():
    assert get_reader("https://example.invalid/slide.zarr") is None


def test_another_profile_is_told_once_and_converts_as_read_does(model, shared, monkeypatch):
    told = []
    monkeypatch.setattr(notifications, "show_warning", told.append)
    path = shared / "data/formats/png/prophoto.png"
    (layer,) = model.open(path, plugin=PLUGIN)
    (brighter,) = cs.apply(cs.gamma, layer)
    assert ["Convert to sRGB" in notice for notice in told] == [True]
    assert to_picture(brighter).icc_profile == cs.read(path)[0].icc_profile
    np.testing.assert_array_equal(
        cs.apply(cs.to_srgb, layer)[0].data, cs.read(path, icc="srgb")[0].data
    )


@pytest.mark.parametrize("key", ["immunohistochemistry", "thin_section", "mosaic"])
def test_each_sample_opens_as_one_color_layer(model, key):
    (layer,) = model.open_sample(PLUGIN, key)
    assert (layer.rgb, "synthetic" in layer.name) == (True, key != "immunohistochemistry")


@pytest.mark.parametrize(
    ("writer", "ending"),
    [(write_tiff, ".ome.tif"), (write_zarr, ".ome.zarr"), (write_png, ".png")],
)
def test_a_name_with_no_ending_gets_its_writers_but_replaces_nothing(writer, ending, ihc, tmp_path):
    layers = [(ihc[:8, :8], {"name": "a", "rgb": True}, "image")]
    assert writer(str(tmp_path / "all"), layers) == [str(tmp_path / f"all{ending}")]
    np.testing.assert_array_equal(cs.read(tmp_path / f"all{ending}")[0].data, ihc[:8, :8])
    with pytest.raises(FileExistsError, match="in full"):
        writer(str(tmp_path / "all"), layers)


@pytest.mark.parametrize("kinds", [["shapes"], ["image", "shapes"], ["labels", "points"]])
def test_our_formats_are_offered_with_shapes_and_points(plugins, kinds):
    writers = plugins.iter_compatible_writers(kinds)
    assert sum(writer.plugin_name == PLUGIN for writer in writers) == 3
    assert plugins.get_writer("x.csv", ["shapes"])[0].plugin_name == "napari"


def test_shapes_and_points_come_back_with_their_image(model, small, place, tmp_path):
    model.add_image(small, **place)
    corners = [[[1, 2], [9, 20]], [[0, 0], [5, 1], [3, 8]]]
    shapes = model.add_shapes(corners, shape_type=["ellipse", "polygon"], name="<b>", **place)
    points = model.add_points([[3.5, 4]], size=7, face_color="red")
    model.add_shapes()
    model.layers.save(str(tmp_path / "a.tif"), plugin=PLUGIN)
    model.layers.clear()
    image, drawn, marked, blank = model.open(tmp_path / "a.tif", plugin=PLUGIN)
    assert (drawn.name, drawn.shape_type, blank.data) == ("<b>", shapes.shape_type, [])
    np.testing.assert_array_equal(np.vstack(drawn.data), np.vstack(shapes.data))
    np.testing.assert_allclose(drawn.data_to_world((7, 11)), shapes.data_to_world((7, 11)))
    for name in ("data", "size", "face_color"):
        np.testing.assert_array_equal(getattr(marked, name), getattr(points, name))
    assert "drawings" not in to_picture(image).record


def test_shapes_alone_are_saved_with_the_labels_that_they_mark(model, tmp_path):
    square = [[9.5, 9.5], [9.5, 19.5], [19.5, 19.5], [19.5, 9.5]]
    model.add_shapes([square]).save(str(tmp_path / "a.png"), plugin=PLUGIN)
    labels, shapes = model.open(tmp_path / "a.png", plugin=PLUGIN)
    assert (labels.data.sum(), shapes.data[0].tolist()) == (100, square)


def test_only_the_first_scene_starts_out_visible(model, tmp_path, ihc):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        file.write(ihc[:20])
        file.write(ihc[:30])
    layers = model.open(tmp_path / "a.tif", plugin=PLUGIN)
    assert [layer.visible for layer in layers] == [True, False]


def test_converting_to_srgb_is_a_step_of_a_recipe(tmp_path, ihc):
    wide = cs.Picture(ihc[:32], icc_profile=imagecodecs.cms_profile("adobergb"))
    recipe = cs.Recipe.of(cs.apply(cs.to_srgb, add_pictures([wide])[0]))
    (converted,) = recipe.run(wide).values()
    assert converted.icc_profile is None
    np.testing.assert_array_equal(
        converted, *cs.read(cs.write(tmp_path / "a.tif", wide), icc="srgb")
    )
    assert (converted.data != wide.data).any()
    np.testing.assert_array_equal(*recipe.run(cs.Picture(ihc)).values(), ihc)


def test_the_table_of_a_labels_layer_comes_back(model, small, tmp_path):
    labels = np.zeros(small.shape[:2], np.int32)
    labels[2:6, 2:6], labels[10:12, 10:20] = 3, 7
    table = cs.measure(small, labels, per="grain")
    (saved,) = add_pictures([cs.Picture(labels, kind="labels", table=table)], model)
    saved.save(str(tmp_path / "a.tif"), plugin=PLUGIN)
    (opened,) = model.open(tmp_path / "a.tif", plugin=PLUGIN)
    assert opened.features["pixels"].tolist() == [16, 20]
    pd.testing.assert_frame_equal(opened.features, saved.features)


def test_a_drop_that_needs_an_extra_shows_the_remedy_alone(model, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setitem(sys.modules, "pylibCZIrw.czi", None)
    monkeypatch.setattr("napari_colorspaces.layers.files.open_viewer", lambda: model)
    monkeypatch.setattr("napari_colorspaces.layers.files.notify", shown.append)
    (path := tmp_path / "scan.czi").write_bytes(b"ZISRAWFILE".ljust(600, b"\0"))
    assert model.open(path, plugin="napari-colorspaces") == []
    (text,) = shown
    assert "install" in text.split(".")[0].lower()
