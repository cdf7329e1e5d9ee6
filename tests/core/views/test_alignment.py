import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage as ndi

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive


def field(seed, shape=(200, 260), grains=150):
    """Two views that share their grains' outlines and nothing of their brightness."""
    rng = np.random.default_rng(seed)
    empty = np.ones(shape, bool)
    empty[rng.integers(shape[0], size=grains), rng.integers(shape[1], size=grains)] = False
    nearest = ndi.distance_transform_edt(empty, return_distances=False, return_indices=True)
    grain = ndi.label(~empty)[0][tuple(nearest)]
    views = (rng.uniform(low, 240, (grains + 1, 3))[grain] for low in (170, 10))
    noisy = (ndi.gaussian_filter(v, (0.7, 0.7, 0)) + rng.normal(0, 1.5, v.shape) for v in views)
    return [view.astype(np.uint8) for view in noisy]


PLANE, CROSSED = field(0)


def displaced(image, angle, shift):
    """By SciPy: the picture that this pose brings back."""
    image = ndi.shift(image, (-shift[0], -shift[1], 0), order=1)
    return ndi.rotate(image, -angle, reshape=False, order=1)


@pytest.mark.parametrize(
    ("angle", "shift"), [(0, (2.3, -4.4)), (55.6, (-12, 20.5)), (-133, (30, 0)), (179.5, (0, 0))]
)
def test_any_turn_and_shift_is_found_to_half_a_pixel(angle, shift):
    pose = cs.find_pose(displaced(CROSSED, angle, shift), PLANE)
    corner = np.radians(abs(pose["angle"] - angle)) * np.hypot(100, 130)
    assert corner + np.hypot(*np.subtract(pose["shift"], shift)) < 0.5


def test_real_sections_are_aligned_between_plane_and_crossed_light(shared):
    plane, crossed, turned = (
        np.asarray(Image.open(shared / f"data/minerals/6{name}.jpg"))
        for name in ("a_ppl", "a_xpl", "b_xpl")
    )
    pose = cs.find_pose(turned, plane)
    assert abs(pose["angle"]) == pytest.approx(35.8, abs=0.1)
    by_crossed = np.add(
        *(cs.find_pose(*pair)["shift"] for pair in ((turned, crossed), (crossed, plane)))
    )
    assert_allclose(pose["shift"], by_crossed, atol=0.3)


def test_a_mirror_image_is_aligned_with_a_notice_and_its_pose_can_be_given(caplog):
    mirrored = displaced(CROSSED, 30, (4, -7))[:, ::-1]
    pose = cs.find_pose(mirrored, PLANE)
    assert pose["mirror"]
    assert_allclose([pose["angle"], *pose["shift"]], [30, 4, -7], atol=0.2)
    assert "mirror image" in caplog.text
    caplog.clear()
    unmirrored = cs.align(mirrored[:, ::-1], PLANE, angle=pose["angle"], shift=pose["shift"])
    assert_allclose(cs.align(mirrored, PLANE, **pose), unmirrored, atol=1)
    assert_allclose(cs.align(mirrored, PLANE, mirror=True), unmirrored, atol=1)
    assert not caplog.text


def test_three_points_show_a_mirror_and_two_need_telling():
    pairs = [[(y, x), (199 - y, x)] for y, x in ((10, 20), (150, 30), (80, 240))]
    assert_array_equal(cs.align(PLANE, PLANE, points=pairs)[..., :3], PLANE[::-1])
    assert "mirror" not in cs.find_pose(PLANE, PLANE, points=pairs[:2])
    assert_array_equal(cs.align(PLANE, PLANE, points=pairs[:2], mirror=True)[..., :3], PLANE[::-1])


def test_a_real_section_that_was_turned_over_is_aligned(shared):
    plane, crossed = (
        np.asarray(Image.open(shared / f"data/minerals/2a_{name}.jpg")) for name in ("ppl", "xpl")
    )
    pose = cs.find_pose(crossed[:, ::-1], plane)
    assert pose["mirror"]
    assert_allclose([pose["angle"], *np.abs(pose["shift"])], [0, 2, 4.4], atol=0.6)


def test_grains_too_fine_for_the_first_small_copies_are_aligned(monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.views.registration._SEARCHES", ((30, 1), (70, 5)))
    plane, crossed = field(4, (400, 400), 3000)
    pose = cs.find_pose(displaced(crossed, 21, (9, 30)), plane)
    assert_allclose([pose["angle"], *pose["shift"]], [21, 9, 30], atol=0.2)


def test_a_gray_part_of_the_field_is_found_in_it():
    pose = cs.find_pose(CROSSED[10:130, 120:250, 1], PLANE)
    assert_allclose([pose["angle"], *pose["shift"]], [0, -30, 55], atol=0.3)


def test_different_fields_are_refused_though_they_share_a_scale_bar():
    first, second = (field(seed, (110, 130), 50)[1] for seed in (1, 2))
    for image in (first, second):
        image[85:105, 5:50] = 0
        image[90:100, 8:47:4] = 255
    with pytest.raises(ValueError, match="different fields"):
        cs.align(first, second)


def test_the_result_is_the_turned_picture_and_transparent_where_there_was_none():
    found = cs.align(CROSSED, PLANE, angle=30, shift=(4, -7))
    expected = ndi.shift(ndi.rotate(CROSSED / 1, 30, reshape=False), (4, -7, 0), order=0)
    covered = ndi.shift(ndi.rotate(np.ones((200, 260)), 30, reshape=False), (4, -7), order=0) > 0.5
    inside = ndi.binary_erosion(covered, iterations=2)
    assert np.abs(found[inside, :3] - expected[inside]).mean() < 1
    assert (found[inside, 3] == 255).all()
    assert not found[0, 0].any()


def test_a_quarter_turn_changes_no_value_and_keeps_alpha():
    image = np.dstack([CROSSED, PLANE[..., 0]]) * np.uint16(251)
    assert_array_equal(cs.align(image, np.rot90(PLANE), angle=90), np.rot90(image))


def test_what_had_no_data_stays_transparent_and_does_not_darken_its_neighbors():
    image = np.full((20, 20, 3), 0.5)
    image[8:12, 8:12] = np.nan
    found = cs.align(image, image, shift=(0.3, 0.4))
    assert (found[..., 3] == 0).sum() == 16
    assert (found[found[..., 3] > 0, :3] == 0.5).all()


def test_points_give_the_pose_and_a_pair_that_slipped_is_told_of():
    points = [[(10, 20), (179, 20)], [(10, 120), (79, 20)], [(110, 20), (179, 120)]]
    square = CROSSED[:, :200]
    found = cs.align(square, square, points=[[a, (b[0], b[1] - 10)] for a, b in points])
    assert_array_equal(found[..., :3], np.rot90(square))
    slipped = {"reference": PLANE, "points": [*points, [(50, 50), (100, 100)]]}
    assert "pair 4" in derive(operators()["align"], cs.Picture(CROSSED), slipped).notices[0]


def test_the_pose_is_recorded_and_can_be_given():
    image = displaced(CROSSED, 20, (5, 5))
    made = derive(operators()["align"], cs.Picture(image), {"reference": cs.Picture(PLANE)})
    assert made.record["found"]["angle"] == pytest.approx(20, abs=0.1)
    assert_array_equal(made.pictures[0].data, cs.align(image, PLANE, **made.record["found"]))


def test_chunks_do_not_change_the_pose():
    lazy = da.from_array(CROSSED, (70, 101, 2))
    assert cs.find_pose(lazy, da.from_array(PLANE, 128)) == cs.find_pose(CROSSED, PLANE)


def test_slides_are_aligned_from_coarse_levels_and_a_few_patches(monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.views.registration._HELD", 2**14)
    monkeypatch.setattr("napari_colorspaces.core.views.registration._PATCH", 32)
    plane, crossed = field(3, (512, 512), 500)
    crossed, read = np.rot90(np.roll(crossed, 9, axis=1), -1), []

    class Watched:
        shape, dtype, ndim, chunks = crossed.shape, crossed.dtype, 3, (64, 64, 3)

        def __getitem__(self, index):
            read.append(crossed[index].size)
            return crossed[index]

    def coarse(image):
        return image.reshape(128, 4, 128, 4, 3).mean(axis=(1, 3)).astype(np.uint8)

    fine, small = cs.align([Watched(), coarse(crossed)], [plane, coarse(plane)])
    assert 0 < max(read) < crossed.size / 20
    back = np.roll(np.rot90(crossed), -9, axis=1)
    for level, expected in ((fine, back), (small, coarse(back))):
        assert np.abs(level[20:-20, 20:-20, :3].compute() - expected[20:-20, 20:-20] / 1).mean() < 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "too small"),
        ({"points": [[(1, 1), (2, 2)]]}, "two different places"),
        ({"points": [(1, 1), (2, 2)]}, "list of pairs"),
        ({"points": [[(1, 1), (2, 2)], [(5, 5), (6, 6)]], "angle": 3}, "not both"),
        ({"shift": 3}, "two numbers"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        cs.align(CROSSED[:20], PLANE[:20], **options)


@pytest.mark.parametrize(("zoom", "told"), [(1, ""), (1.015, "differ by 1."), (0.985, "by 1.")])
def test_another_magnification_is_told_of(caplog, zoom, told):
    larger = ndi.affine_transform(CROSSED, [1 / zoom, 1 / zoom, 1], order=1, mode="nearest")
    cs.find_pose(larger, PLANE)
    assert told in caplog.text
    assert bool(told) == bool(caplog.text)


@pytest.mark.parametrize("moved", [(0, (0, 0)), (0, (3, 0)), (40, (0, 0))])
def test_a_stack_whose_stage_moved_is_told_of(caplog, moved):
    cs.find_pose(np.stack([CROSSED, CROSSED, displaced(CROSSED, *moved)]), PLANE)
    assert ("align each plane" in caplog.text) == (moved != (0, (0, 0)))
