import csv

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage as ndi
from skimage.measure import label, regionprops_table

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.measure.tables import write_csv
from napari_colorspaces.core.picture import Geometry


@pytest.fixture
def labels(ihc):
    return np.digitize(ihc[..., 2], [90, 150]).astype(np.int32) * 700


def test_each_phase_has_its_area_and_mean_color(ihc, labels):
    table = cs.measure(ihc, labels)
    assert table.label.tolist() == [700, 1400]
    for row in table.itertuples():
        inside = labels == row.label
        assert (row.pixels, row.area_fraction) == (inside.sum(), inside.mean())
        means = [cs.convert(ihc, space)[inside].mean(0, float) for space in ("ihls", "lab")]
        assert (row.luminance, row.saturation) == pytest.approx(means[0][1:], abs=1e-6)
        assert (row.L, row.a, row.b) == pytest.approx(means[1], abs=1e-4)
        hue = cs.hue_statistics(ihc, mask=inside)
        assert (row.hue, row.resultant_length) == (hue.mean, hue.resultant_length)


@pytest.mark.parametrize("tile", [1024, 61])
def test_grains_are_scikit_images_across_seams(ihc, labels, monkeypatch, tile):
    monkeypatch.setattr("napari_colorspaces.core.engine.chunks._CHUNK_SIDE", tile)
    table = cs.measure(ihc, labels, per="grain")
    expected = pd.DataFrame(
        regionprops_table(label(labels), properties=("label", "area", "centroid", "bbox"))
    )
    names = ["grain", "pixels", "row", "column", "top", "left", "bottom", "right"]
    np.testing.assert_allclose(table[names], expected)


def test_grains_are_numbered_through_a_stack_as_in_their_map(ihc, labels):
    image, stack = np.stack([ihc[:99, :99]] * 2), np.stack([labels[:99, :99], labels[99:198, :99]])
    table = cs.measure(image, stack, per="grain")
    assert table.pixels.tolist() == np.bincount(cs.label_grains(stack).ravel())[1:].tolist()


@pytest.mark.parametrize("per", ["phase", "grain"])
def test_chunks_change_no_bit(ihc, labels, per, monkeypatch):
    options = {"per": per, "roi": ihc[..., 0] > 100, "stains": "hdx", "views": [ihc[::-1]]}
    options |= {"phases": ihc[..., 1] // 64, "others": [ihc[..., 0]]}
    whole = cs.measure(ihc, labels, **options)
    monkeypatch.setattr("napari_colorspaces.core.engine.chunks._CHUNK_SIDE", 190)
    lazy = cs.measure(da.from_array(ihc, (200, 133, 1)), da.from_array(labels, 171), **options)
    pd.testing.assert_frame_equal(lazy, whole, check_exact=True)


@pytest.mark.parametrize("per", ["phase", "grain"])
def test_fractions_are_of_the_counted_pixels_in_the_region_of_interest(per):
    image = np.full((4, 4, 3), 0.5)
    image[0, 0, 0] = np.nan
    mask, roi = np.zeros((2, 4, 4), bool)
    mask[0], roi[:, :2] = True, True
    assert cs.measure(image, mask, roi=roi, per=per).area_fraction.tolist() == [1 / 7]


def test_a_stack_has_rows_plane_by_plane_with_zeros_for_an_empty_plane():
    mask = np.zeros((3, 2, 2), bool)
    mask[0], mask[2, 0] = True, True
    table = cs.measure(np.full((3, 2, 2, 3), 0.5), mask)
    assert table[["plane", "area_fraction"]].to_numpy().tolist() == [[0, 1], [1, 0], [2, 0.5]]
    assert table.L.isna().tolist() == [False, True, False]


def test_area_is_in_the_pictures_units_however_it_is_turned():
    turn = ((0.6, -0.8), (0.8, 0.6))
    affine = ((2, 0, 5), (0, 1, 7), (0, 0, 1))
    place = Geometry((0.5, 0.1), rotate=turn, affine=affine, units=("micrometer",) * 2)
    table = cs.measure(cs.Picture(np.zeros((4, 5, 3)), geometry=place), np.ones((4, 5), bool))
    assert (table.area[0], table.unit[0]) == (pytest.approx(2), "micrometer^2")


@pytest.mark.parametrize(("value", "note"), [(0, "empty"), (1, "gray")])
def test_nothing_to_average_is_nan_with_a_sentence(value, note):
    table = cs.measure(np.zeros((2, 2, 3)), np.full((2, 2), value))
    assert table.hue.isna().tolist() == [True]
    assert note in table.attrs["note"]


def test_labels_of_another_shape_or_with_fractions_are_refused(ihc):
    with pytest.raises(ValueError, match=r"labels has shape \(5, 5\).*\(512, 512\)"):
        cs.measure(ihc, np.ones((5, 5), int))
    with pytest.raises(TypeError, match="whole numbers"):
        cs.measure(ihc, np.full((512, 512), 0.5))


def test_a_name_like_a_formula_is_saved_as_text(tmp_path):
    names = ["=1+1", " @x", 'a,"b"\rc', "µ"]
    table = cs.measure(np.uint8([[0, 0, 255]] * 4), [1, 2, 3, 4], names=names)
    write_csv(tmp_path / "table.csv", table)
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == ["'=1+1", "' @x", *names[2:]]
    assert float(rows[0]["b"]) == table.b[0] < 0


@pytest.fixture
def field(ihc):
    """A part of the image, its grains, and a function for their means of any plane."""
    image = ihc[:90, :120]
    grains = label(image[..., 2] > 120)
    return image, grains, lambda plane: ndi.mean(plane, grains, range(1, grains.max() + 1))


def test_a_grain_has_the_mean_density_of_each_stain(field):
    image, grains, mean = field
    table = cs.measure(image, grains, per="grain", stains="hdx", background=(240, 240, 240))
    planes = cs.separate_stains(image, "hdx", background=(240, 240, 240))
    assert list(table.columns[-5:-3]) == ["hematoxylin_density", "DAB_density"]
    np.testing.assert_allclose(table.DAB_density, mean(planes[..., 1]), atol=1e-6)


def test_a_grain_has_the_mean_of_what_is_finite_in_other_images(field):
    image, grains, mean = field
    holed = np.where(np.eye(90, 120), np.nan, 1e9)
    table = cs.measure(image, grains, per="grain", others={"red": image[..., 0], "far": holed})
    np.testing.assert_allclose(table.mean_red, mean(image[..., 0]))
    assert set(table.mean_far.dropna()) == {1e9}


def test_other_images_of_one_name_each_keep_a_column(field):
    image, grains, _ = field
    twins = [cs.Picture(image[..., at], "map", "scalar") for at in (0, 1)]
    assert list(cs.measure(image, grains, others=twins).columns[-2:]) == [
        "mean_map_1",
        "mean_map_2",
    ]


def test_directions_are_averaged_on_their_circle():
    angles = cs.Picture(np.float32([[1, 177]]), "direction", "scalar", record={"period": 180})
    table = cs.measure(np.zeros((1, 2, 3)), [[1, 1]], per="grain", others=[angles])
    assert table.mean_direction[0] == pytest.approx(179, abs=1e-4)


def test_a_grain_has_the_phase_of_most_of_its_pixels_and_that_phases_name():
    grains, phases = [[5, 5, 5, 5, 9, 9, 9]], [[1, 2, 2, 2, 0, 0, 1]]
    image, names = np.zeros((1, 7, 3)), ["pore", "quartz"]
    table = cs.measure(image, grains, per="grain", phases=phases, names=names)
    found = table[["phase", "name", "phase_fraction"]].to_numpy().tolist()
    assert found == [[2, "quartz", 0.75], [0, "", 2 / 3]]


def test_numbered_objects_are_not_taken_for_phases():
    with pytest.raises(ValueError, match="phases has 300 labels"):
        cs.measure(np.zeros((1, 300, 3)), [[1] * 300], phases=[range(300)])


def test_a_view_has_the_colors_that_it_has_alone_where_it_has_data(field):
    image, grains, mean = field
    view = np.dstack([image[::-1], np.tile(np.uint8([0, 255, 255]), (90, 40))])
    gray = image[..., 0].astype(np.uint16) * 257
    table = cs.measure(image, grains, views=[view, gray]).set_index("label")
    alone = cs.measure(view, grains).set_index("label")
    for name in ("hue", "saturation", "L", "b"):
        pd.testing.assert_series_equal(
            table[f"view2_{name}"].dropna(), alone[name].dropna(), check_names=False
        )
    np.testing.assert_allclose(table.view3_luminance, mean(image[..., 0]) / 255, atol=1e-6)
    assert "view3_hue" not in table


def test_with_views_the_first_image_may_be_gray(field):
    image, grains, mean = field
    table = cs.measure(image[..., 1], grains, per="grain", views=[image[..., 2]])
    np.testing.assert_allclose(table.luminance, mean(image[..., 1]) / 255, atol=1e-6)


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i2", "u4", "i8"])
def test_another_tools_labels_keep_their_values_and_stay_apart_where_they_touch(dtype):
    top = np.iinfo(dtype).max
    table = cs.measure(np.zeros((1, 4, 3)), np.array([[top, top, 3, 0]], dtype), per="grain")
    assert table[["label", "pixels"]].to_numpy().tolist() == [[top, 2], [3, 1]]


def test_no_grains_give_an_empty_table_with_all_columns_and_a_reason():
    none, one = (cs.measure(np.zeros((2, 2, 3)), np.full((2, 2), n), per="grain") for n in (0, 1))
    assert (len(none), list(none.columns)) == (0, list(one.columns))
    assert "empty" in none.attrs["note"]


def test_colors_far_above_white_are_added_rightly():
    table = cs.measure(np.full((3, 20, 3), 1000.0), np.ones((3, 20), bool), white_level=1)
    assert table.luminance[0] == pytest.approx(1000)


def test_a_column_is_not_named_after_the_file_so_that_a_batchs_columns_agree(field):
    image, grains, _ = field
    made = derive(cs.luminance, cs.Picture(image, "section 7"), {}).pictures[0]
    columns = cs.measure(image, grains, others=[made, image[..., 0]]).columns
    assert list(columns[-2:]) == ["mean_luminance", "mean_2"]
