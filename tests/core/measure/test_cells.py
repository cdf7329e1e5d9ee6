import runpy

import dask.array as da
import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage as ndi
from scipy.spatial import KDTree

import napari_colorspaces as cs
from napari_colorspaces.core.tables import layout_of, notices_of


def in_micrometers(image, *scale):
    return cs.Picture(image, geometry=cs.Geometry(scale, units=("micrometer",) * 2))


@pytest.mark.parametrize("scale", [(0.5, 0.5), (0.3, 0.8)])
def test_each_pixel_within_the_distance_goes_to_the_nearest_nucleus(scale):
    seeds = np.zeros((70, 90), np.int32)
    seeds.flat[np.random.default_rng(0).choice(seeds.size, 25, replace=False)] = (
        np.arange(1, 26) * 3
    )
    cells = cs.grow_cells(in_micrometers(np.zeros((70, 90, 3)), *scale), seeds, distance=4.15)
    places = np.indices(seeds.shape).reshape(2, -1).T * scale
    gaps, nearest = KDTree(np.argwhere(seeds) * scale).query(places, 2)
    expected = seeds[seeds > 0][nearest[:, 0]] * (gaps[:, 0] <= 4.15)
    is_clear = gaps[:, 1] - gaps[:, 0] > 1e-6
    assert (cells.ravel() == expected)[is_clear].all()
    assert ((cells.ravel() > 0) == (expected > 0)).all()


def test_a_distance_that_no_cell_has_is_refused(drawn, nuclei):
    with pytest.raises(ValueError, match="pixel size"):
        cs.grow_cells(in_micrometers(drawn, 0.001, 0.001), nuclei)


@pytest.fixture
def ringed(stained, nuclei):
    """All nuclei are blue, and 30 of them have brown cytoplasm, five pixels wide."""
    ring = ndi.distance_transform_edt((nuclei == 0) | (nuclei % 10 > 2)) <= 5
    return in_micrometers(stained(0.6 * (nuclei > 0), 0.5 * (ring & (nuclei == 0))), 1, 1)


@pytest.mark.parametrize("mask", [False, True])
def test_a_compartment_has_the_mean_of_its_own_pixels(ringed, nuclei, mask, monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.engine.chunks._CHUNK_SIDE", 77)
    dab, cells = cs.separate_stains(ringed)[..., 1], cs.grow_cells(ringed, nuclei, distance=9)
    lazy = in_micrometers(da.from_array(ringed.data, (99, 130, 3)), 1, 1)
    for compartment, labels in {"cell": cells, "cytoplasm": cells * (nuclei == 0)}.items():
        options = {"compartment": compartment, "distance": 9, "per": "cell"}
        table = cs.count_positive(ringed, nuclei > 0 if mask else nuclei, **options)
        np.testing.assert_allclose(table.DAB_density, ndi.mean(dab, labels, table.grain), atol=1e-6)
        pd.testing.assert_frame_equal(
            cs.count_positive(lazy, nuclei > 0 if mask else nuclei, **options), table
        )


def test_a_stain_around_the_nuclei_flags_a_nuclear_count_alone(ringed, drawn, nuclei):
    nuclear = cs.count_positive(ringed, nuclei)
    (notice,) = notices_of(nuclear)
    assert (nuclear.positive[0], notice.level, "cytoplasm" in notice) == (0, "warning", True)
    around = cs.count_positive(ringed, nuclei, compartment="cytoplasm")
    assert (around.cells[0], around.positive[0], notices_of(around)) == (100, 30, [])
    assert notices_of(cs.count_positive(drawn, nuclei)) == []


def test_scikit_images_sample_is_flagged(ihc):
    assert "cytoplasm" in cs.count_positive(ihc, cs.find_nuclei(ihc)).attrs["note"]


def test_a_cell_with_no_room_for_cytoplasm_still_counts():
    image = np.full((1, 3, 3), 90, np.uint8)
    table = cs.count_positive(image, [[1, 2, 3]], compartment="cytoplasm", distance=2)
    assert (table.cells[0], table.negative[0]) == (3, 3)
    assert "no pixel size" in table.attrs["note"]


def test_each_class_has_a_row_in_each_region_with_no_cell_too(drawn, nuclei):
    classes, roi = np.where(nuclei > 30, 2, 1) * (nuclei > 0), cs.Regions.grid((300, 150), 150)
    table = cs.count_positive(drawn, nuclei, classes=classes, names=["tumor", "other"], roi=roi)
    assert table.iloc[:, [0, 1, -3, -2, -1]].values.tolist() == [
        [15, 3, 1, "tumor", "row 1, column 1"],
        [10, 2, 2, "other", "row 1, column 1"],
        [0, 0, 1, "tumor", "row 2, column 1"],
        [25, 5, 2, "other", "row 2, column 1"],
    ]
    layout = layout_of(table)
    assert (layout.keys, layout.named_by) == (("class", "region"), "name")


def test_a_grade_by_eye_goes_by_place_and_the_last_one_holds(drawn, nuclei):
    graded = [
        (15, 15, "strong"),
        (13, 17, "positive"),
        (15, 135, "negative"),
        (15, 285, "positive"),
    ]
    table = cs.count_positive(drawn, (101 - nuclei) * (nuclei > 0), graded=graded, per="cell")
    assert table[table.by_hand][["column", "grade"]].values.tolist() == [
        [15, "weak"],
        [135, "negative"],
        [285, "moderate"],
    ]
    counts = cs.count_positive(drawn, nuclei, graded=[*graded[:2], (0, 0, "weak"), (-5, 0, "weak")])
    assert counts.positive[0] == 21
    assert "2 of the cells graded by eye" in counts.attrs["note"]


def test_a_bent_nucleus_can_be_graded_at_its_center():
    nuclei = [[2, 2, 2], [2, 0, 2], [2, 2, 2]]
    table = cs.count_positive(np.ones((3, 3, 3)), nuclei, graded=[(1, 1, "strong")])
    assert table.strong[0] == 1


def test_a_slide_with_eosin_gets_counts_and_no_index(nuclei):
    amounts = np.stack([0.7 * (nuclei > 0), 0.4 * (np.indices((300, 300))[1] % 150 > 3)], -1)
    image = 10 ** -(amounts @ [(0.6, 0.75, 0.28), (0.2, 0.85, 0.5)])
    table = cs.count_positive(image, nuclei)
    assert table.cells[0] == 100
    assert table[["positive_fraction", "h_score"]].isna().all(axis=None)
    for each in (table, cs.count_positive(image, nuclei, stains="hex")):
        assert layout_of(each).main == ("cells", "area")


@pytest.mark.parametrize(
    ("name", "has_index"),
    [("nuclei/TCGA-B0-5711.png", False), ("ki67/shidc/p1_0313_5.jpg", True)],
)
def test_real_eosin_is_told_from_a_purple_counterstain(shared, nuclei, name, has_index):
    table = cs.count_positive(iio.imread(shared / "data" / name)[:300, :300, :3], nuclei)
    assert table.positive_fraction.notna()[0] == has_index


def test_no_real_slide_in_h_and_e_has_cells_that_are_positive_for_dab(shared):
    fields = runpy.run_path(shared / "tools/object_score.py")["load"](shared / "data/nuclei")
    assert [cs.count_positive(*field)["positive"][0] for field in fields] == [0] * 13


def test_real_ki67_fields_keep_their_index(shared):
    for path in sorted(shared.glob("data/ki67/*/*.[jp][pn]g")):
        image = cs.read(path)[0].data
        spots = np.zeros(image.shape[:2], bool)
        spots[10::20, 10::20] = True
        assert cs.count_positive(image, spots)["positive_fraction"].notna().all(), path.name
