import dask.array as da
import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage as ndi
from skimage.measure import label, regionprops_table

import napari_colorspaces as cs
from napari_colorspaces.core.engine.regions import Computed, as_dask, extent
from napari_colorspaces.core.tables import layout_of


def box(top, left, bottom, right):
    return np.array([(top, left), (top, right), (bottom, right), (bottom, left)]) - 0.5


REGIONS = cs.Regions(
    {
        "wedge": [(10, 5), (280, 60), (120, 290)],
        "ring": [box(-9, 40, 200, 320), box(50, 90, 99, 160)],
    },
    exclude=[[(100, 0), (130, 0), (170, 300)]],
)


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.engine.chunks._CHUNK_SIDE", 77)


def test_objects_are_scikit_images_regions_in_however_many_pieces(small_tiles):
    noise = np.random.default_rng(0).random((160, 170))
    labels = label(ndi.gaussian_filter(noise, 2) > 0.52) * 7 % 41
    table = cs.measure(np.zeros((160, 170, 3), np.uint8), labels, per="object")
    theirs = ("label", "area", "centroid", "bbox", "solidity")
    ours = ["label", "pixels", "row", "column", "top", "left", "bottom", "right", "solidity"]
    np.testing.assert_allclose(table[ours], pd.DataFrame(regionprops_table(labels, None, theirs)))


def test_a_stray_pixel_is_no_cell(drawn, nuclei):
    nuclei[2, 2::10] = np.arange(1, 31)
    assert cs.count_positive(drawn, nuclei)[["cells", "positive"]].values.tolist() == [[100, 20]]
    assert len(cs.measure(drawn, nuclei, per="grain")) == 130


def test_each_plane_of_a_stack_has_its_own_objects():
    table = cs.measure(np.zeros((2, 1, 5, 3)), [[[7, 0, 2, 0, 7]], [[2, 2, 2, 0, 0]]], per="object")
    assert table[["plane", "label", "pixels"]].values.tolist() == [[0, 2, 1], [0, 7, 2], [1, 2, 3]]


def jpeg(array, quality):
    return iio.imread(iio.imwrite("<bytes>", array, extension=".jpg", quality=quality))


FORMS = {
    "mask": lambda n: n > 0,
    "white on black": lambda n: np.uint8(255 * (n > 0)),
    "ones": lambda n: np.int64(n > 0),
    "on -1": lambda n: np.where(n, n, -1),
    "lazy on -1": lambda n: da.from_array(np.where(n, n, -1), 128),
    "floats": lambda n: cs.Picture(np.float32(n), kind="scalar"),
    "lazy floats": lambda n: da.from_array(np.float32(n), 128),
    "JPEG": lambda n: jpeg(np.uint8(255 * (n > 0)), 90),
    "coarse JPEG in color": lambda n: cs.Picture(jpeg(np.uint8(255 * np.dstack([n > 0] * 3)), 40)),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_labels_are_the_same_however_they_were_saved(drawn, nuclei, form):
    given = form(nuclei)
    assert cs.count_positive(drawn, given)[["cells", "positive"]].values.tolist() == [[100, 20]]
    assert np.asarray(cs.label_grains(given)).max() == 100
    sizes = cs.measure(drawn, given, per="grain").diameter
    assert sizes.tolist() == pytest.approx([15.7] * 100, abs=0.2)
    share = cs.measure(drawn, np.ones((300, 300), bool), roi=given).pixels[0] / (nuclei > 0).sum()
    assert share == pytest.approx(1, abs=0.01)


def test_eight_bit_numbers_up_to_255_are_not_taken_for_a_jpeg(drawn, nuclei):
    numbers = np.r_[0, 1:51, 206:256].astype(np.uint8)
    assert cs.measure(drawn, numbers[nuclei], per="object").label.tolist() == [*numbers[1:]]


def test_phases_given_as_objects_are_told_of(drawn, nuclei):
    table = cs.count_positive(drawn, (1 + nuclei % 2) * (nuclei > 0))
    assert "label_grains" in table.attrs["note"]


@pytest.mark.parametrize("line", [130, 135, 136, 140])
def test_counts_in_adjoining_regions_add_up_with_whole_objects(drawn, nuclei, line):
    halves = cs.Regions({"left": box(0, 0, 300, line), "right": box(0, line, 300, 300)})
    counts = [50, 50] if line > 135 else [40, 60]
    table = cs.count_positive(drawn, nuclei, roi=halves)
    assert (table.cells.tolist(), table.area.tolist()) == (counts, [300 * line, 300 * (300 - line)])
    masks = [halves.mask((300, 300), name) for name in halves]
    assert [cs.count_positive(drawn, nuclei, roi=mask).cells[0] for mask in masks] == counts
    objects = cs.measure(drawn, nuclei, per="object", roi=halves)
    assert (len(objects), objects.pixels.nunique(), objects.columns[-1]) == (100, 1, "region")
    assert set(objects.label[objects.on_border] % 10) == {5}


@pytest.mark.parametrize("per", ["phase", "grain"])
@pytest.mark.parametrize("form", [np.asarray, lambda image: da.from_array(image, (99, 130, 3))])
def test_each_region_has_the_rows_that_its_mask_gives(drawn, nuclei, per, form, small_tiles):
    labels, tissue = nuclei % 3, np.indices((300, 300)).sum(axis=0) > 150
    table = cs.measure(form(drawn), labels, per=per, roi=REGIONS, within=tissue)
    assert table.region.unique().tolist() == ["wedge", "ring"]
    for name, rows in table.groupby("region"):
        mask = REGIONS.mask((300, 300), name) & tissue
        alone = cs.measure(drawn, labels, per=per, roi=mask).drop(
            columns="border_weight", errors="ignore"
        )
        pd.testing.assert_frame_equal(rows[alone.columns].reset_index(drop=True), alone)
        assert set(rows.total_area) == {mask.sum()}


def test_cells_are_in_the_regions_and_the_tissue_that_hold_their_centers(
    drawn, nuclei, small_tiles
):
    tissue = np.indices((300, 300)).sum(axis=0) > 150
    table = cs.count_positive(drawn, nuclei, roi=REGIONS, within=tissue, per="cell")
    totals = cs.count_positive(drawn, nuclei, roi=REGIONS, within=tissue).set_index("region")
    for name in REGIONS:
        mask = REGIONS.mask((300, 300), name) & tissue
        expected = nuclei[15::30, 15::30][mask[15::30, 15::30]].tolist()
        assert table.label[table.region == name].tolist() == expected
        assert (totals.cells[name], totals.area[name]) == (len(expected), mask.sum())


def test_what_is_left_out_counts_in_nothing_and_is_not_taken_for_the_glass(drawn, nuclei):
    dim = np.uint8(drawn * np.array([0.7, 0.65, 0.6]))
    marked, roi = dim.copy(), cs.Regions(exclude=[box(0, 0, 42, 300)])
    marked[:42] = np.random.default_rng(0).integers(240, 256, (42, 300, 1))
    table = cs.count_positive(marked, nuclei, roi=roi, per="cell")
    pd.testing.assert_frame_equal(table, cs.count_positive(dim, nuclei, roi=roi, per="cell"))
    assert (len(table), (table.grade != "negative").sum(), "region" in table) == (90, 18, False)


def test_a_region_with_nothing_has_a_row_and_one_beyond_the_image_a_warning(drawn, nuclei, caplog):
    roi = cs.Regions({"bare": box(0, 0, 5, 5), "far": box(400, 0, 500, 9)})
    table = cs.measure(np.stack([drawn] * 2), nuclei > 0, roi=roi)
    assert table[["plane", "pixels", "region"]].values.tolist() == [
        [plane, 0, name] for plane in (0, 1) for name in roi
    ]
    assert layout_of(table).keys == ("plane", "label", "region")
    assert cs.count_positive(drawn, nuclei, roi=roi).cells.tolist() == [0, 0]
    assert "'far', have no pixel in the image" in caplog.text


def test_of_a_slide_only_the_regions_are_read():
    read = []

    def pixels(region):
        read.append(np.prod(extent(region)))
        return np.full((*extent(region), 3), 99, np.uint8)

    slide = as_dask(Computed((40_000, 40_000, 3), np.uint8, pixels), (1024, 1024, 3))
    roi = cs.Regions({"a": box(100, 100, 300, 400), "b": box(39_000, 30_000, 39_100, 30_100)})
    table = cs.measure(slide, np.broadcast_to(True, (40_000, 40_000)), roi=roi)
    assert table.pixels.tolist() == [60_000, 10_000]
    assert sum(read) <= 3 * 1024**2


def test_the_map_has_the_grids_densities_and_a_sliver_is_no_hot_spot(drawn, nuclei, caplog):
    place = cs.Geometry((2, 2), units=("micrometer",) * 2)
    image, nuclei = cs.Picture(drawn[:, :290], geometry=place), nuclei[:, :290]
    nuclei = nuclei * ((nuclei % 2 == 0) | np.isin(nuclei, [35, 45]))
    table = cs.count_positive(image, nuclei, roi=cs.Regions.grid(image.shape, 90))
    found = cs.density_map(image, nuclei, size="180 µm")
    np.testing.assert_allclose(found[::90, ::90].ravel(), table.cells_per_mm2, rtol=1e-6)
    best = cs.hot_spot(table, column="cells_per_mm2")
    assert best[["cells", "region"]].values.tolist() == [[8, "row 2, column 2"]]
    assert table.cells_per_mm2.max() > best.cells_per_mm2[0]
    assert "The hot spot is row 2, column 2: 247 per mm²" in caplog.text
