"""The files that imitate faults reported against other programs, and the real odd ones."""

import numpy as np
import pytest
from PIL import Image

import napari_colorspaces as cs


@pytest.fixture
def opened(shared):
    return lambda name: cs.read(shared / "data" / "reported" / name)


def dab(picture):
    return cs.measure(picture, cs.select_stain(picture, stain="DAB")).iloc[0]


@pytest.mark.parametrize(
    ("name", "slack"),
    [
        ("bfconvert_rgb.tif", 0),
        ("bfconvert_rgb_lzw.tif", 0),
        ("bfconvert_planar_jpeg.ome.tif", 0),
        ("bfconvert_33003_rgb.ome.tif", 0),
        ("aperio_33003_ycbcr.svs", 1),
        ("channels_bgr.ome.zarr", 0),
    ],
)
def test_it_is_one_picture_of_the_field(opened, name, slack):
    (picture,) = opened(name)
    np.testing.assert_allclose(picture, opened("field.png")[0].data.astype(int), atol=slack)


def test_unscanned_tiles_count_in_no_total(opened):
    row = dab(*opened("missing_tiles.svs"))
    assert (row["pixels"], row["area_fraction"]) == (3072, 0.125)


def test_a_philips_slide_has_its_pixel_size(opened):
    (picture,) = opened("philips.tiff")
    assert picture.geometry.scale == (0.25, 0.24)
    assert dab(picture)["area"] == pytest.approx(184.32)


@pytest.mark.parametrize(
    ("name", "pixels"), [("palette_labels.png", [3072, 1536]), ("mask_rgb.png", [3072])]
)
def test_labels_as_people_save_them_are_measured(opened, name, pixels):
    assert cs.measure(*opened("field.png"), *opened(name))["pixels"].tolist() == pixels


def test_an_inverting_table_leaves_the_counts(opened):
    assert np.unique(*opened("imagej_inverted_16.tif")).tolist() == [3, 1000]


def test_alpha_left_at_zero_is_told_of(opened):
    assert "Every pixel is transparent" in opened("alpha_all_zero.png")[0].notices[0]


def test_old_style_jpeg_is_what_pillow_sees(shared):
    path = shared / "data" / "vendors" / "zackthecat.tif"
    with Image.open(path) as image:
        np.testing.assert_array_equal(*cs.read(path), image.convert("RGB"))


def test_the_preview_of_a_vsi_says_what_it_is(shared):
    (picture,) = cs.read(shared / "data" / "vendors" / "vsi-ets-test-jpg2k.vsi")
    assert "only the preview" in picture.notices[0]
    assert picture.geometry.scale is None
