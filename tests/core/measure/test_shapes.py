import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage as ndi
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist
from skimage.measure import label, regionprops

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.picture import Geometry

LENGTHS = ["diameter", "feret_max", "feret_min", "perimeter"]
SHAPES = [*LENGTHS, "circularity", "solidity", "aspect_ratio", "orientation", "on_border"]
NOISE = np.random.default_rng(1).random((90, 110))
BLOBS = label(np.digitize(ndi.gaussian_filter(NOISE, 1.6), [0.5, 0.56]) * (NOISE > 0.1))


def shapes(labels, place=None, **options):
    image = cs.Picture(np.zeros((*np.shape(labels), 3), np.uint8), geometry=place or Geometry())
    return cs.measure(image, labels, per="grain", **options)


def ellipse(steps, axes=(60, 30), degrees=30):
    """As pixels with these steps see it. The angle is from the columns' axis toward the rows'."""
    y, x = np.tensordot(steps, np.mgrid[-200:200, -200:200] + 0.25, 1)
    turned = (x + 1j * y) * np.exp(-1j * np.radians(degrees))
    return np.hypot(turned.real / axes[0], turned.imag / axes[1]) <= 1


def test_the_shapes_come_last():
    last = ["right", *SHAPES, "length_unit", "major_axis", "minor_axis", "border_weight"]
    assert list(shapes(BLOBS).columns[-len(last) :]) == last


def test_shapes_are_scikit_images():
    table, regions = shapes(BLOBS), regionprops(BLOBS)
    assert len(table) > 50
    theirs = {"diameter": "equivalent_diameter_area", "perimeter": "perimeter_crofton"}
    for ours, name in (theirs | {"solidity": "solidity"}).items():
        assert_allclose(table[ours], [region[name] for region in regions])
    assert_allclose(table.feret_max, [region.feret_diameter_max for region in regions], atol=0.5)
    # Its pixels are points, and ours squares.
    long, short = np.transpose([region.inertia_tensor_eigvals for region in regions]) + 1 / 12
    assert_allclose(table.aspect_ratio, np.sqrt(long / short))
    assert_allclose(table[["major_axis", "minor_axis"]].T, 4 * np.sqrt([long, short]))
    turn = table.orientation - 90 + np.degrees([region.orientation for region in regions])
    assert np.nanmax(abs((turn + 90) % 180 - 90)) < 1e-4


def test_feret_diameters_are_the_greatest_and_least_width_under_any_affine():
    steps = np.array([(0.7, 0.4), (-0.3, -2)])
    table = shapes(BLOBS, Geometry(affine=((0.7, 0.4, 3), (-0.3, -2, 1), (0, 0, 1))))
    for row in table.itertuples():
        sides = np.argwhere(row.label == BLOBS)[:, None] + np.vstack([np.eye(2), -np.eye(2)]) / 2
        points = sides.reshape(-1, 2) @ steps.T
        widths = np.ptp(points @ ConvexHull(points).equations[:, :2].T, axis=0)
        assert (row.feret_max, row.feret_min) == pytest.approx((pdist(points).max(), widths.min()))


@pytest.mark.parametrize(
    ("place", "steps"),
    [
        (Geometry(), np.eye(2)),
        (Geometry((1, 0.5)), np.diag([1, 0.5])),
        (Geometry((0.5, 0.5), rotate=((0.6, -0.8), (0.8, 0.6))), [(0.3, -0.4), (0.4, 0.3)]),
        (Geometry((-0.5, 0.5), shear=(0.5,)), [(-0.5, 0.25), (0, 0.5)]),
        (Geometry((0.001, 0.5), units=("millimeter", "micrometer")), np.diag([1, 0.5])),
    ],
    ids=["square", "oblong", "turned", "sheared and mirrored", "mixed units"],
)
def test_an_ellipse_is_the_same_whatever_its_pixels(place, steps):
    (row,) = shapes(ellipse(steps), place).itertuples()
    found = [row.diameter, row.feret_max, row.feret_min, row.perimeter, row.aspect_ratio]
    assert found == pytest.approx([84.85, 120, 60, 290.65, 2], rel=0.025)
    assert (row.circularity, row.solidity) == pytest.approx((0.841, 1), abs=0.045)
    assert row.orientation == pytest.approx(30, abs=0.2)
    assert row.length_unit == (place.units or ["pixel"])[-1]


def test_a_tilted_plane_keeps_its_shapes():
    tilt = Geometry((1, 1, 1), rotate=((0.6, -0.8, 0), (0.8, 0.6, 0), (0, 0, 1)))
    pd.testing.assert_frame_equal(shapes(BLOBS[None], tilt)[LENGTHS], shapes(BLOBS)[LENGTHS])


def test_lengths_are_in_pixels_where_the_axes_share_no_unit():
    table = shapes(BLOBS, Geometry((2, 5), units=("second", "micrometer")))
    assert set(table.length_unit) == {"pixel"}
    assert_allclose(table.diameter, shapes(BLOBS).diameter)


def test_a_line_has_its_length_and_width_and_a_pixel_has_no_orientation():
    line, dot = shapes([[1] * 8 + [0, 1]]).itertuples()
    assert (line.feret_max, line.aspect_ratio, line.orientation) == pytest.approx((8, 8, 0))
    assert (line.feret_min, line.solidity, dot.aspect_ratio) == pytest.approx((1, 1, 1))
    assert np.isnan(dot.orientation)


@pytest.mark.parametrize("tile", [7, 32])
@pytest.mark.parametrize("counted", [0.7, 0.97, 1])
def test_seams_change_no_shape(tile, counted, monkeypatch):
    labels, roi = BLOBS[:45, :60], NOISE[-45:, -60:] < counted
    whole = shapes(labels, roi=roi)
    monkeypatch.setattr("napari_colorspaces.core.engine.chunks._CHUNK_SIDE", tile)
    pd.testing.assert_frame_equal(shapes(labels, roi=roi), whole, check_exact=True)
    assert whole.pixels.sum() == np.count_nonzero(labels * roi)


def test_the_border_is_the_edge_of_the_image_of_the_region_and_of_what_was_scanned():
    labels, roi = np.zeros((5, 13), int), np.ones((5, 13), bool)
    labels[2] = 1, 0, 1, 0, 1, 1, 0, 1, 1, 0, 1, 0, 0
    image = np.full((5, 13, 4), 255, np.uint8)
    roi[2, 5], image[2, 8, 3] = False, 0
    table = cs.measure(image, labels, per="grain", roi=roi)
    assert table.on_border.tolist() == [True, False, True, True, False]
    assert table.area_fraction.tolist() == [1 / 63] * 5


@pytest.mark.parametrize(
    ("limits", "query"),
    [
        ({"min_diameter": 6, "max_diameter": 20}, "6 <= diameter <= 20"),
        ({"min_circularity": 0.6}, "circularity >= 0.6"),
        ({"min_solidity": 0.8, "max_aspect_ratio": 2}, "solidity >= 0.8 and aspect_ratio <= 2"),
        ({"drop_border": True}, "not on_border"),
    ],
)
def test_the_filter_keeps_the_grains_that_the_table_would(limits, query):
    place = Geometry((2, 2))
    kept, image = shapes(BLOBS, place).query(query), np.zeros((*BLOBS.shape, 3))
    assert 0 < len(kept) < BLOBS.max()
    found = cs.filter_grains(cs.Picture(image, geometry=place), BLOBS, **limits)
    assert (found == BLOBS * np.isin(BLOBS, kept.grain)).all()


def test_limits_that_cross_are_refused():
    with pytest.raises(ValueError, match="min_diameter is 9, which is above"):
        cs.filter_grains(np.zeros((1, 1, 3)), [[1]], min_diameter=9, max_diameter=2)


def test_the_filter_treats_each_plane_of_a_stack_alike():
    found = cs.filter_grains(np.zeros((2, 1, 4, 3)), [[1, 0, 1, 1]], min_diameter=1.5)
    assert found.tolist() == [[[0, 0, 2, 2]], [[0, 0, 4, 4]]]


def test_the_filter_drops_the_grains_that_are_mostly_of_one_phase():
    labels, phases = [[1, 1, 1, 2, 2, 2]], [[1, 1, 2, 1, 2, 2]]
    found = cs.filter_grains(np.zeros((1, 6, 3)), labels, phases=phases)
    assert found.tolist() == [[0, 0, 0, 2, 2, 2]]


def test_the_larger_tiles_of_an_image_in_memory_change_no_shape(monkeypatch):
    whole = shapes(BLOBS)
    monkeypatch.setattr("napari_colorspaces.core.measure.sums.tallier._TILES", (8, 25))
    pd.testing.assert_frame_equal(shapes(BLOBS), whole, check_exact=True)


def test_a_recorded_limit_keeps_its_unit_on_other_images():
    def picture(scale, unit):
        return cs.Picture(np.zeros((1, 6, 3)), geometry=Geometry((scale,) * 2, units=(unit,) * 2))

    given = {"labels": [[1, 0, 1, 1, 1, 0]], "min_diameter": 15}
    recorded = derive(cs.filter_grains, picture(10, "µm"), given).record["parameters"]
    for image, options in [
        (picture(0.01, "millimeter"), recorded),
        (picture(10, "µm"), {"min_diameter": 1.5, "length_unit": "pixel"}),
    ]:
        assert cs.filter_grains(image, **given | options).tolist() == [[0, 0, 2, 2, 2, 0]]
    with pytest.raises(ValueError, match="in micrometers, but the image has no pixel size"):
        cs.filter_grains(picture(1, "pixel"), **given | recorded)
