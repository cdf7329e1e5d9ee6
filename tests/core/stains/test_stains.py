import dask.array as da
import numpy as np
import pytest
from skimage import color

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.stains.vectors import STAIN_SETS

VECTORS = np.array([(0.6, 0.8, 0), (0, 0.6, 0.8)])


def test_every_stain_set_of_scikit_image_is_offered():
    theirs = {name[9:] for name in dir(color) if name.startswith("rgb_from_")}
    assert theirs == set(STAIN_SETS) - {"hex"}


@pytest.mark.parametrize("name", sorted(set(STAIN_SETS) - {"hex"}))
def test_amounts_are_scikit_images_in_units_of_optical_density(ihc, name):
    count, matrix = len(STAIN_SETS[name]), getattr(color, f"rgb_from_{name}")
    theirs = color.separate_stains(ihc[:64], np.linalg.inv(matrix)) * np.linalg.norm(matrix, axis=1)
    ours = cs.separate_stains(ihc[:64], name)
    assert ours.shape == (64, 512, count + 1)
    np.testing.assert_allclose(ours[..., :count], 6 * theirs[..., :count], atol=2e-5)


def test_known_amounts_come_back_at_12_bits_under_a_tinted_light(rng):
    amounts, light = rng.random((20, 20, 2)), np.array([4000, 3800, 3300])
    image = np.rint(light * 10 ** -(amounts @ VECTORS)).astype(np.uint16)
    found = cs.separate_stains(image, 3 * VECTORS, background=light, white_level=4095)
    np.testing.assert_allclose(found, np.dstack([amounts, np.zeros((20, 20))]), atol=3e-3)


@pytest.mark.parametrize("vectors", [VECTORS, np.vstack([VECTORS, (0.8, 0, 0.6)])])
def test_the_residual_is_the_density_left_unexplained(rng, vectors):
    density = rng.random((99, 3))
    found = cs.separate_stains(10**-density, vectors)
    unexplained = np.linalg.norm(density - found[:, :-1] @ vectors, axis=1)
    np.testing.assert_allclose(found[:, -1], unexplained, atol=1e-5)


def test_black_is_finite_white_is_zero_and_nan_stays():
    black, white, nan = cs.separate_stains(np.float32([[0, 0, 0], [1, 1, 1], [1, np.nan, 1]]))
    assert np.isfinite(black).all()
    assert not white.any()
    assert np.isnan(nan).all()


def test_sampled_vectors_are_recorded_and_each_layer_has_its_stains_color():
    image = cs.Picture(10 ** -(np.array([[[1, 0], [0, 0.5]]]) @ VECTORS))
    made = derive(operators()["separate_stains"], image, {"samples": np.array([[1, 2]])})
    np.testing.assert_allclose(made.record["parameters"]["stains"], VECTORS, atol=1e-4)
    assert "samples" not in made.record["parameters"]
    darkest = [picture.display["colormap"]["colors"][-1][:3] for picture in made.pictures[:2]]
    np.testing.assert_allclose(darkest, 10 ** (-2 * VECTORS), atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stains": [(1, 1, 0), (2, 2, 0)]}, "told apart"),
        ({"stains": [(1, 0, 0), (0, 1, 0), (1, 1, 0)]}, "told apart"),
        ({"stains": [(1, 1, 0)]}, "two or three"),
        ({"background": (0.9, 0.9, 0.9)}, "white is 255"),
        ({"samples": [1, 1]}, "two or three stains"),
        ({"samples": [1, 2]}, "Sample 2 is as bright"),
    ],
)
def test_bad_stains_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        cs.separate_stains(np.uint8([[90, 60, 30], [255, 255, 255]]), **options)


@pytest.mark.parametrize("stain", ["dab", 2])
def test_a_stain_is_selected_where_its_density_is_above_the_threshold(ihc, stain):
    expected = cs.separate_stains(ihc)[..., 1] > 0.5
    np.testing.assert_array_equal(cs.select_stain(ihc, stain=stain, above=0.5), expected)


def test_a_stain_that_the_set_lacks_is_refused(ihc):
    with pytest.raises(ValueError, match="no stain 'eosin' among hematoxylin, DAB"):
        cs.select_stain(ihc, stain="eosin")


def test_skipping_grays_drops_ink_and_dust_and_keeps_faint_and_dark_dab(rng):
    grays = np.arange(0, 120)[:, None] + rng.integers(0, 5, (120, 3))
    dab = 255 * 10 ** -np.outer(np.linspace(0.12, 5, 60), (0.268, 0.570, 0.776))
    dab = np.vstack([np.rint(dab), [(30, 20, 15), (45, 30, 28), (88, 59, 74)]])
    image = np.uint8(np.vstack([grays, dab]))
    assert cs.select_stain(image, above=0.1).all()
    found = cs.select_stain(image, above=0.1, skip_grays=True)
    assert found.tolist() == [False] * len(grays) + [True] * len(dab)


def test_gray_is_judged_under_the_slides_own_light():
    light = np.array([240, 215, 170])
    image = np.uint8([0.3 * light, (140, 85, 40)])
    assert cs.select_stain(image, background=light, skip_grays=True).tolist() == [False, True]


def test_black_and_gray_patches_are_not_dab(shared):
    (picture,) = cs.read(shared / "data/reported/black_and_gray.png")
    assert cs.select_stain(picture, stain="DAB").sum() == 5120
    assert cs.select_stain(picture, stain="DAB", skip_grays=True).sum() == 3072


@pytest.mark.parametrize("is_slide", [False, True])
def test_stains_that_fit_badly_get_a_notice(ihc, is_slide):
    image = [da.from_array(ihc), da.from_array(ihc[::4, ::4])] if is_slide else ihc

    def notices(stains):
        return derive(cs.separate_stains, cs.Picture(image), {"stains": stains}).notices

    assert not notices("hdx")
    assert "no mixture of hematoxylin and eosin" in notices("hex")[0]
