import npe2
import numpy as np
import pytest
from napari.layers import Shapes

import napari_colorspaces as cs
from napari_colorspaces.layers.pictures.calibration import field_of, set_pixel_size, typed_length
from napari_colorspaces.layers.state import state_of
from napari_colorspaces.layers.workspace import workspace_of


def box(top, left, bottom, right):
    return np.array([(top, left), (top, right), (bottom, right), (bottom, left)]) - 0.5


def test_a_result_is_of_the_image_that_it_was_made_from(model, small):
    first, second = model.add_image(small), model.add_image(small[::-1])
    (edges,) = cs.apply(cs.edges, first, viewer=model)
    workspace = workspace_of(model)
    assert workspace.image_of(edges) is workspace.image_of(first) is not workspace.image_of(second)
    assert workspace.image_of(model.add_labels(np.zeros((4, 4), int))) is None


def test_a_closed_image_with_no_work_is_let_go(model, small):
    workspace = workspace_of(model)
    workspace.image_of(model.add_image(small))
    model.layers.clear()
    assert not len(workspace.unsaved)


def test_drawn_regions_get_names_and_rows_wherever_the_image_lies(model, small, place):
    image = model.add_image(small, **place)
    outlines = workspace_of(model).outlines(image)
    outlines.layer.add_rectangles([box(0, 0, 10, 10), box(0, 20, 10, 40)])
    workspace_of(model).flush()
    outlines.draw(leave_out=True)
    outlines.layer.add_rectangles([box(0, 0, 5, 64)])
    workspace_of(model).flush()
    everything = np.ones(small.shape[:2], bool)
    table = cs.apply(cs.measure, image, labels=everything, roi=outlines.layer)
    assert table[["region", "pixels"]].to_numpy().tolist() == [["region 1", 50], ["region 2", 100]]
    assert cs.apply(cs.measure, image, labels=everything)["pixels"].tolist() == [43 * 64]
    hues = cs.apply(cs.hue_statistics, image, mask=outlines.layer)
    assert hues == cs.hue_statistics(
        small, mask=workspace_of(model).regions_of(image).mask((48, 64))
    )


def test_a_hole_is_still_one_after_another_shape_is_drawn(model, small):
    workspace, image = workspace_of(model), model.add_image(small)
    workspace.add_regions(cs.Regions({"rim": [box(0, 0, 30, 30), box(10, 10, 20, 20)]}))
    model.layers[-1].add_polygons([box(0, 0, 2, 2)])
    regions = workspace.regions_of(image)
    assert {name: regions.area(name) for name in regions} == {"rim": 800, "region 1": 4}


def test_a_file_of_regions_opens_as_a_layer(model, tmp_path):
    cs.write_outlines(tmp_path / "a.geojson", cs.Regions({"tumor": box(0, 0, 10, 20)}))
    npe2.PluginManager.instance().discover()
    (layer,) = model.open(tmp_path / "a.geojson", plugin="napari-colorspaces")
    assert isinstance(layer, Shapes)
    assert layer.features["region"].tolist() == ["tumor"]


def test_a_pixel_size_typed_for_a_view_reaches_its_image_and_the_other_views(model, small):
    plane, crossed, turned, other = (model.add_image(small) for _ in range(4))
    state_of(plane).views = [crossed, turned]
    (edges,) = cs.apply(cs.edges, turned, viewer=model)
    set_pixel_size(crossed, field_of(crossed, model.layers), 2, "um")
    assert [x.scale[-1] for x in (plane, crossed, turned, edges, other)] == [2, 2, 2, 2, 1]


def test_a_typed_white_level_beats_the_guess_for_a_dark_view(model, small):
    bright, dark = (model.add_image(small.astype(np.uint16) * gain) for gain in (16, 2))
    labels = np.ones(small.shape[:2], bool)
    table = cs.apply(cs.measure, bright, labels=labels, views=[dark], white_level=4095)
    alone = cs.measure(bright.data, labels, views=[dark.data], white_level=4095)
    assert np.allclose(table.select_dtypes(float), alone.select_dtypes(float), equal_nan=True)


@pytest.mark.parametrize("text", ["", "0", "-1 µm", "1,000 µm", "3 apples", "nan"])
def test_what_is_no_length_or_could_be_two_is_refused(text):
    with pytest.raises(ValueError, match="is no length"):
        typed_length(text)


def test_freehand_outlines_that_retrace_themselves_are_shown_and_kept(model, small, shared):
    drawn = cs.read_regions(shared / "data/regions/aperio.xml")
    drawn = drawn.only(*drawn.names[120:126])  # napari cannot fill one of these
    workspace, image = workspace_of(model), model.add_image(small)
    workspace.add_regions(drawn)
    model.layers[-1].add_polygons([box(0, 0, 2, 2)])
    kept = workspace.regions_of(image)
    assert [kept.area(name) for name in kept] == [*map(drawn.area, drawn), 4]
