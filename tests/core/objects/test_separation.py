import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.measure import label

import napari_colorspaces as cs


def cells(side, width, seed=0):
    """Numbered polygons of about this width that fill a square, and each pixel's depth in one."""
    random = np.random.default_rng(seed)
    grid = np.mgrid[width / 2 : side : width, width / 2 : side : width].reshape(2, -1).T
    centers = grid + random.uniform(-0.2, 0.2, grid.shape) * width
    apart, nearest = KDTree(centers).query(np.indices((side, side)).transpose(1, 2, 0))
    return nearest + 1, apart / width


def colored(truth, seed=0):
    random = np.random.default_rng(seed)
    colors = random.uniform(40, 230, (truth.max() + 1, 3))[truth]
    noisy = ndimage.gaussian_filter(colors, (0.7, 0.7, 0)) + random.normal(0, 2, colors.shape)
    return noisy.astype(np.uint8)


def pair(width, apart=0.85):
    """Two disks that overlap."""
    y, x = np.mgrid[: round(1.3 * width), : round(2.3 * width)] / width
    left, right = (np.hypot(y - 0.65, x - 1.15 + side * apart / 2) for side in (1, -1))
    return np.where(np.minimum(left, right) < 0.5, 1 + (right < left), 0)


def flat(labels):
    return np.full((*labels.shape, 3), 180, np.uint8)


@pytest.mark.parametrize("width", [12, 40, 260])
def test_shape_alone_splits_two_disks_of_any_size_and_finds_their_diameter(
    width, overlaps, outcome
):
    truth = pair(width)
    result = outcome(cs.separate_grains, flat(truth), labels=truth > 0)
    grains = result.pictures[0].data
    assert grains.max() == 2
    assert overlaps(truth, grains).min() > 0.92
    assert_array_equal(grains > 0, truth > 0)
    assert result.record["found"]["diameter"] == pytest.approx(width, rel=0.08)
    assert result.record["parameters"].get("diameter") is None, "a batch estimates it anew"


def test_long_and_angular_grains_stay_whole():
    y, x = np.mgrid[:120, :200]
    mask = (np.hypot((y - 20) / 12, (x - 100) / 80) < 1) | (
        (abs(y - 55) < 10) & (abs(x - 100) < 70)
    )
    mask |= (y > 75) & (abs(x - 100) < 115 - y)
    assert_array_equal(cs.separate_grains(flat(mask), mask), label(mask))


def test_a_dark_line_splits_what_shape_would_not(overlaps):
    truth = np.pad(np.repeat([[1, 2]], 40, axis=1).repeat(50, axis=0), 10)
    image = flat(truth)
    assert cs.separate_grains(image, truth > 0).max() == 1
    image[:, 49:51] = 90
    assert overlaps(truth, cs.separate_grains(image, truth > 0)).min() > 0.9


@pytest.mark.parametrize("width", [16, 50, 150])
def test_with_no_labels_the_whole_image_is_divided(width, overlaps):
    truth, _ = cells(4 * width, width)
    grains = cs.separate_grains(colored(truth))
    assert grains.min() == 1
    assert grains.max() == 16
    assert overlaps(truth, grains).min() > 0.8


@pytest.mark.parametrize("diameter", [30, 200])
def test_every_labeled_pixel_is_in_one_connected_grain_of_one_phase(diameter):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).random((210, 230)), 5)
    phases = np.digitize(noise, [0.49, 0.505]) * 70_000
    phases[100], phases[7, 9] = 3, 4  # too thin to show in a shrunken image
    grains = cs.separate_grains(flat(phases), phases, diameter=diameter, splitting=-1)
    assert_array_equal(grains > 0, phases > 0)
    assert_array_equal(grains, label(grains * 10**6 + phases, connectivity=1))


def test_shrinking_leaves_no_crumbs_and_no_stairs():
    y, x = np.mgrid[:400, :400]
    truth = (1 + (2 * y + x > 600)) * (np.hypot(y - 200, x - 200) < 190)
    grains = cs.separate_grains(colored(truth), truth > 0, diameter=300)
    assert grains.max() == 2
    assert abs(2 * y + x - 600)[grains != truth].max(initial=0) / 5**0.5 < 4


def test_splitting_leans_one_way_or_the_other():
    truth, depth = cells(240, 30)
    mask = depth < 0.56
    counts = [cs.separate_grains(flat(truth), mask, splitting=s).max() for s in (-1, 0, 1)]
    assert counts[0] < counts[1] < counts[2] <= 64


def test_views_show_borders_that_the_first_image_hides(overlaps):
    truth, _ = cells(160, 40)
    crossed = colored(truth)
    assert cs.separate_grains(flat(truth)).max() == 1
    assert overlaps(truth, cs.separate_grains(flat(truth), views=[crossed])).min() > 0.8
    red, *others = np.moveaxis(crossed, -1, 0)
    others[0] = others[0].astype(np.uint16) * 257
    assert overlaps(truth, cs.separate_grains(red, views=others)).min() > 0.8


def test_where_a_view_has_no_data_the_others_decide(overlaps):
    truth, _ = cells(160, 40)
    first, second = (np.dstack([colored(truth, seed), flat(truth)[..., 0]]) for seed in (0, 1))
    first[:, 100:], second[:60] = 0, 0
    seen = (first[..., 3] > 0) | (second[..., 3] > 0)
    grains = cs.separate_grains(first, views=[second])
    assert_array_equal(grains > 0, seen)
    assert np.median(overlaps(truth * seen, grains)) > 0.9
    assert grains.max() == len(np.unique(truth[seen]))


def test_what_lies_under_transparent_pixels_counts_for_nothing():
    truth, _ = cells(120, 40)
    image = np.dstack([colored(truth), np.uint8(255) * (truth != 5)])
    grains = cs.separate_grains(image)
    assert_array_equal(grains == 0, truth == 5)
    image[truth == 5] = np.random.default_rng(0).integers(0, 255, ((truth == 5).sum(), 4)) * [
        1,
        1,
        1,
        0,
    ]
    assert_array_equal(cs.separate_grains(image), grains)
    with_nan = np.where(image[..., 3:], image[..., :3] / np.float32(255), np.nan)
    assert_array_equal(cs.separate_grains(with_nan), grains)


def test_tiles_and_chunks_leave_no_seam(small_tiles):
    truth, depth = cells(420, 20)
    image, mask = colored(truth // 2), depth < 0.58
    expected = cs.separate_grains(image, mask)
    small_tiles()
    assert_array_equal(cs.separate_grains(image, mask), expected)
    lazy = da.from_array(image, (130, 75, 3)), da.from_array(mask, 99)
    assert_array_equal(cs.separate_grains(*lazy), expected)
    assert_array_equal(cs.separate_grains([image, image[::2, ::2]], mask)[0], expected)


def test_a_grain_that_is_larger_than_the_tiles_stays_whole(small_tiles):
    mask = np.hypot(*(np.mgrid[:300, :300] - 150)) < 140
    small_tiles()
    assert_array_equal(cs.separate_grains(flat(mask), mask, diameter=12), mask)


def test_a_few_grains_far_out_on_a_large_image_are_found(outcome):
    mask = np.zeros((1600, 2100), bool)
    mask[1500:1552, 1900:1992] = pair(40) > 0
    result = outcome(cs.separate_grains, flat(mask), labels=mask)
    assert result.record["found"]["diameter"] == pytest.approx(40, rel=0.08)
    assert result.pictures[0].data.max() == 2


def test_no_foreground_gives_no_grain_and_says_why(outcome):
    nothing = np.zeros((30, 40), bool)
    result = outcome(cs.separate_grains, flat(nothing), labels=nothing)
    assert not result.pictures[0].data.any()
    assert "mark no pixel" in result.notices[0]


def test_bare_glass_is_flagged_and_a_mosaic_is_not(outcome):
    glass = np.random.default_rng(0).normal((235, 230, 220), 3, (150, 150, 3)).astype(np.uint8)
    assert "bare glass" in outcome(cs.separate_grains, glass).notices[0]
    assert not outcome(cs.separate_grains, colored(cells(120, 40)[0])).notices


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 2), (0, 5), (0, 4, 5)])
def test_the_smallest_images_work(shape):
    image = np.full((*shape, 3), 0.5)
    assert_array_equal(cs.separate_grains(image), np.ones(shape))
    assert_array_equal(cs.find_nuclei(image), np.zeros(shape))
    assert_array_equal(cs.find_grains(image), np.zeros(shape))


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        ({"diameter": 41}, ValueError, "41 pixels, but the image has only 30 × 40"),
        ({"diameter": 0}, ValueError, "diameter must be a number from 3"),
        ({"labels": np.ones((30, 41), bool)}, ValueError, r"labels has shape \(30, 41\)"),
        ({"labels": np.full((30, 40), 0.5)}, TypeError, "whole numbers or a mask"),
    ],
)
def test_bad_input_is_told_what_is_needed(values, error, words):
    with pytest.raises(error, match=words):
        cs.separate_grains(np.zeros((30, 40, 3)), **values)


def test_real_grains_are_those_that_people_outlined(shared, scorer):
    sand = scorer["grains"](cs.separate_grains, scorer["sandstones"](shared / "data/geology"))
    gravel = scorer["grains"](cs.separate_grains, scorer["load"](shared / "data/gravel"))
    assert min(sand["covering"], gravel["covering"]) > 0.81
    assert max(sand["d50_error"], gravel["d50_error"]) < 0.1
