import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage.measure import label
from skimage.transform import rescale

import napari_colorspaces as cs
from napari_colorspaces.layers.samples.sandstone import _sandstone, thin_section

PART = np.s_[:320, :400]


@pytest.fixture(scope="module")
def section():
    """The sample, which training never sees, with the grains as they were drawn."""
    grain, depth, _ = _sandstone(np.random.default_rng(7))
    truth = label(np.where(depth > 0, grain + 1, 0)[PART], connectivity=1)
    return thin_section()[PART], truth * (np.bincount(truth.ravel()) > 150)[truth]


def pebbles(radii, side=300):
    """Domed stones of several shades in a sandy matrix, lit from the left, and their numbers."""
    random, truth = np.random.default_rng(0), np.zeros((side, side), int)
    shade, (y, x) = random.normal(0.4, 0.07, truth.shape), np.indices(truth.shape)
    for radius in radii:
        for row, column in random.uniform(radius, side - radius, (50, 2)):
            apart = np.hypot((y - row) * 1.2, x - column) / radius
            if not truth[apart < 1].any():
                truth[apart < 1] = truth.max() + 1
                lit = random.uniform(0.5, 0.8) * (1 - 0.3 * apart**4 - 0.15 * (x - column) / radius)
                shade = np.where(apart < 1, lit + random.normal(0, 0.02, truth.shape), shade)
                break
    tint = np.where(truth[..., None], (1, 1, 1), (1, 0.9, 0.7))
    return ndimage.gaussian_filter(shade[..., None] * tint, (0.7, 0.7, 0)).clip(0, 1), truth


@pytest.mark.parametrize("zoom", [0.5, 1, 2])
def test_the_grains_of_a_thin_section_are_found_at_any_scale(zoom, section, overlaps):
    image, truth = section
    grains = cs.find_grains(rescale(image, zoom, channel_axis=-1))
    best = overlaps(truth, rescale(grains, 1 / zoom, order=0, anti_aliasing=False))
    assert np.mean(best > 0.7) > 0.9
    assert grains.max() == pytest.approx(len(best), rel=0.2)


def test_small_pebbles_are_found_beside_cobbles_and_the_matrix_is_no_grain(overlaps):
    image, truth = pebbles([60, 40, *[20] * 8, *[9] * 30])
    grains = cs.find_grains(image)
    assert overlaps(truth, grains).min() > 0.7
    assert grains.max() == truth.max()


def test_the_record_has_the_estimated_diameter_and_the_model(outcome):
    found = outcome(cs.find_grains, pebbles([18] * 25)[0]).record["found"]
    assert found["diameter"] == pytest.approx(36 / 1.2**0.5, rel=0.08)
    assert found["model"].startswith("grains-")


@pytest.mark.parametrize("spread", [0, 3, 1000])
def test_a_blank_picture_or_noise_has_no_grains_and_says_so(spread, outcome):
    image = np.random.default_rng(0).normal(200, spread, (200, 200, 3)).clip(0, 255)
    result = outcome(cs.find_grains, image.astype(np.uint8))
    assert not result.pictures[0].data.any()
    assert "No grains" in result.notices[0]


def test_what_is_transparent_holds_no_grain_and_sways_none(section):
    image = np.dstack([section[0], np.full(section[1].shape, 255, np.uint8)])
    image[100:200, 150:, 3] = 0
    grains = cs.find_grains(image)
    assert grains.any()
    assert not grains[100:200, 150:].any()
    image[100:200, 150:, :3] = 255, 0, 0
    assert_array_equal(cs.find_grains(image), grains)


def test_a_round_hole_in_the_matrix_leaves_no_grain():
    image, truth = pebbles([18] * 25)
    grains = cs.find_grains(np.dstack([image, ~ndimage.binary_dilation(truth == 1, iterations=2)]))
    assert grains.max() == truth.max() - 1


def test_tiles_and_chunks_leave_no_seam(small_tiles):
    image = thin_section()
    expected = cs.find_grains(image, diameter=48)
    small_tiles()
    lazy = da.from_array(image, (130, 275, 3))
    assert_array_equal(cs.find_grains(lazy, diameter=48), expected)


def test_the_real_grains_that_it_was_trained_on_are_found(shared, scorer):
    gravels = scorer["load"](shared / "data/gravel")
    for fields in (gravels, scorer["sandstones"](shared / "data/geology")):
        scores = scorer["nuclei"](cs.find_grains, fields)
        assert scores["f1"] > 0.65
        assert scores["d50_error"] < 0.1
