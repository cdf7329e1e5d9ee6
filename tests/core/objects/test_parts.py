"""The kernels under grains and nuclei, each against a plain or a published form."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.measure import label, regionprops

from napari_colorspaces.core.objects.networks import flows
from napari_colorspaces.core.objects.networks.network import NUCLEI
from napari_colorspaces.core.objects.scales import enlarged, shrunk
from napari_colorspaces.core.objects.separation import affinity, mosaic
from napari_colorspaces.core.objects.separation.basins import basins, distance


def rough(seed, shape=(40, 56), sigma=2):
    noise = np.random.default_rng(seed).random(shape, np.float32)
    return ndimage.gaussian_filter(noise, sigma)


def test_distance_is_euclidean_within_three_percent():
    mask = rough(0, (90, 120), 6) > 0.485
    expected = ndimage.distance_transform_edt(mask)
    assert expected.max() > 15
    assert_allclose(distance(np.float32(1000) * mask), expected, rtol=0.03)


def test_a_basin_is_what_climbs_to_one_summit_within_a_phase():
    relief, phases = rough(1), np.digitize(rough(2, sigma=4), [0.49, 0.51]).astype(np.int32)

    def summit(y, x):
        slopes = {
            (v, u): (relief[v, u] - relief[y, x]) / np.hypot(v - y, u - x)
            for v in range(max(y - 1, 0), min(y + 2, 40))
            for u in range(max(x - 1, 0), min(x + 2, 56))
            if phases[v, u] == phases[y, x] and relief[v, u] > relief[y, x]
        }
        return summit(*max(slopes, key=slopes.get)) if slopes else 1 + y * 56 + x

    summits = np.reshape([summit(*at) for at in np.ndindex(40, 56)], (40, 56)) * (phases > 0)
    assert_array_equal(basins(relief, phases)[0], label(summits, connectivity=1))


def test_a_level_plane_is_one_basin():
    assert basins(np.zeros((9, 12), np.float32), np.ones((9, 12), np.int32))[1] == 1


def test_merged_regions_have_the_sums_of_their_pixels():
    height, edges, phases = rough(3), rough(4), np.ones((40, 56), np.int32)
    pieces, count = basins(height, phases)
    left = np.array([0, *(piece.centroid[1] < 28 for piece in regionprops(pieces))], bool)[pieces]
    asked = []

    def same_side(a, b, contacts):
        asked.extend(zip(a, b, contacts, strict=True))
        return ((a[:, mosaic.VALUES] > 0) == (b[:, mosaic.VALUES] > 0)) - 0.5

    planes = height, edges, left[None].astype(np.float32)
    assert count > 10
    assert len(np.unique(mosaic.merged(pieces, count, phases, planes, same_side))) == 2
    *regions, contact = asked[-1]
    region = max(regions, key=lambda sums: sums[mosaic.VALUES])
    y, x = np.nonzero(left)
    sums = [len(y), y.sum(), x.sum(), y @ y, y @ x, x @ x, len(y)]
    assert_allclose(region, [height[left].max(), *sums])
    (shape,) = regionprops(left.astype(int))
    ellipse = np.pi / 4 * shape.axis_major_length * shape.axis_minor_length
    assert affinity._moments(region[None])[-1] == pytest.approx(ellipse, rel=0.002)
    steps = np.diff(left, axis=0).sum() + np.diff(left, axis=1).sum()
    assert contact[mosaic.LENGTH] == steps


@pytest.mark.parametrize("step", [2, 3])
def test_shrinking_and_enlarging_are_opencvs(step):
    plane = rough(5, (36, 48))
    small = shrunk(plane, step)
    expected = cv2.resize(plane, small.shape[::-1], interpolation=cv2.INTER_AREA)
    assert_allclose(small, expected, atol=1e-6)
    assert_allclose(enlarged(small, step, plane.shape), cv2.resize(small, (48, 36)), atol=1e-6)


def test_shrinking_leaves_out_nan_and_what_is_beyond_the_border():
    plane = np.float32([[1, np.nan, 5], [3, np.nan, 7], [np.nan, np.nan, 2]])
    assert_array_equal(shrunk(plane, 2), [[2, 6], [np.nan, 2]])


def test_pixels_that_flow_to_one_center_are_one_object_unless_the_flow_is_weak():
    places = np.indices((24, 50))
    toward = np.reshape([(12, 9), (12, 20), (12, 40)], (3, 2, 1, 1)) - places
    apart = np.hypot(toward[:, 0], toward[:, 1])
    nearest, inside = apart.argmin(0), apart.min(0) < 7
    flow = np.choose(nearest, toward) / np.maximum(apart.min(0), 1) * np.where(nearest < 2, 1, 0.2)
    maps = np.float32([7 - apart.min(0), *flow, 0 * nearest])
    found = flows.objects_in(maps, NUCLEI)
    assert_array_equal(label(found), (nearest + 1) * (inside & (nearest < 2)))
    fine = flows.painted(found, maps, 3, np.ones((72, 150), bool))
    disks = cv2.resize(maps[0], (150, 72))[:, :90] > 0
    assert_array_equal(fine[:, :90] > 0, disks)
