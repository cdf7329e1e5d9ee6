import json
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from skimage.measure import points_in_poly

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.regions.leaving import left_out
from napari_colorspaces.core.regions.scope import RegionsOrMask

SHAPE = (60, 70)
RNG = np.random.default_rng(0)
CENTERS = np.indices(SHAPE).reshape(2, -1).T
SQUARE = np.array([(0, 0), (0, 10), (10, 10), (10, 0)])


@pytest.mark.parametrize("seed", range(5))
def test_a_region_holds_the_pixels_that_scikit_image_finds_in_it(seed):
    ring, hole, bar = np.random.default_rng(seed).uniform(-10, 80, (3, 9, 2))
    regions = cs.Regions({"a": [ring, hole], "b": [[ring], [hole]]}, exclude=[bar])
    ring, hole, bar = (points_in_poly(CENTERS, one).reshape(SHAPE) for one in (ring, hole, bar))
    for name, expected in {"a": (ring ^ hole) & ~bar, "b": (ring | hole) & ~bar}.items():
        assert (regions.mask(SHAPE, name) == expected).all()
        assert (regions.mask(np.s_[7:30, 20:55], name) == expected[7:30, 20:55]).all()
        assert (regions.holds(CENTERS, name) == expected.ravel()).all()
        assert regions.area(name, (*SHAPE, 3)) == expected.sum()
    assert (regions.only().mask(SHAPE) == ~bar).all()


def test_regions_that_share_edges_share_no_pixel_and_miss_none():
    corners, hub = 100 * SQUARE - 20, (31, 17)  # whole numbers, so edges run through centers
    fan = cs.Regions({str(at): [hub, corners[at - 1], corners[at]] for at in range(4)})
    for regions in (fan, cs.Regions.grid(SHAPE, 16), cs.Regions.grid((*SHAPE, 3), 7.5)):
        assert (sum(regions.mask(SHAPE, name) for name in regions) == 1).all()
        assert sorted(regions.members(CENTERS)[1]) == [*range(len(CENTERS))]


def test_a_grid_goes_row_by_row_and_ends_with_the_image():
    grid = cs.Regions.grid((5, 25, 30, 3), 20)
    assert {name: grid.bounds(name) for name in grid} == {
        "row 1, column 1": (0, 0, 20, 20),
        "row 1, column 2": (0, 20, 20, 30),
        "row 2, column 1": (20, 0, 25, 20),
        "row 2, column 2": (20, 20, 25, 30),
    }


def test_the_area_of_a_region_far_beyond_memory_needs_no_mask():
    assert cs.Regions({"slide": [50_000 * SQUARE, SQUARE + 9]}).area("slide") == 25 * 10**10 - 100


def test_regions_survive_json_and_pickle_and_refuse_a_later_version():
    regions = cs.Regions({"é": [SQUARE * 3.1, SQUARE + 2], "b": SQUARE}, [SQUARE / 3])
    assert cs.Regions.from_plain(json.loads(json.dumps(regions.plain()))) == regions
    assert pickle.loads(pickle.dumps(regions)) == regions != regions.only("b")
    with pytest.raises(ValueError, match="version 2"):
        cs.Regions.from_plain(regions.plain() | {"version": 2})


def test_a_record_holds_regions_as_data_that_gives_the_same_table():
    image = cs.Picture(RNG.integers(0, 256, (*SHAPE, 3), np.uint8))
    given = {"labels": np.ones(SHAPE, bool), "roi": cs.Regions({"a": SQUARE})}
    made = derive(cs.measure, image, given)
    roi = json.loads(json.dumps(made.record["parameters"]["roi"]))
    pd.testing.assert_frame_equal(cs.measure(image, **given | {"roi": roi}), made.value)


@pytest.mark.parametrize(
    ("outlines", "cause"),
    [
        ([SQUARE], "Give each outline a name"),
        ({"a": SQUARE[:2]}, "all four corners"),
        ({"a": np.ones((4, 3))}, r"'a' must be three or more vertices \(row, column\)"),
        ({"a": SQUARE * np.nan}, "'a' must be"),
        ({"a": []}, "'a' must be"),
        ({"a": SQUARE * 1e9}, "in pixels"),
    ],
)
def test_what_is_no_outline_is_refused(outlines, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        cs.Regions(outlines)


def test_what_is_left_out_is_transparent_on_every_level_and_nothing_else_changes():
    image = RNG.integers(0, 4096, (*SHAPE, 3), np.uint16)
    levels = [da.from_array(image, 25), da.from_array(image[::2, ::2], 25)]
    picture = cs.Picture(levels, "slide", white_level=4095)
    found = left_out(picture, cs.Regions({"a": SQUARE}, [2 * SQUARE + 9.5]))
    assert (found.name, found.white_level) == ("slide", 4095)
    for level, given, cut in zip(found.levels, levels, (slice(10, 30), slice(5, 15)), strict=True):
        alpha = np.full(given.shape[:2], 4095)
        alpha[cut, cut] = 0
        assert isinstance(level, da.Array)
        assert (level.compute() == np.dstack([given.compute(), alpha])).all()


def test_what_was_transparent_stays_so():
    image = RNG.integers(0, 256, (*SHAPE, 4), np.uint8)
    found = cs.leave_out(image, cs.Regions(exclude=[SQUARE]))
    image[:10, :10, 3] = 0
    assert (found == image).all()


def test_every_roi_takes_regions():
    kinds = [one.parameters["roi"].kind for one in operators().values() if "roi" in one.parameters]
    assert len(kinds) >= 2
    assert all(isinstance(kind, RegionsOrMask) for kind in kinds)
