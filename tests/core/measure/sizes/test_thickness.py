import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

import napari_colorspaces as cs


def blobs(shape, sigma, seed=0):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma)
    return np.digitize(noise, np.percentile(noise, (30, 55)))


def by_definition(labels, max_width):
    """Every disk, centered on every half pixel, is tried."""
    pixels, flat = np.indices(labels.shape).reshape(2, -1).T, labels.ravel()
    widths = np.zeros(labels.size)
    for center in np.ndindex(2 * labels.shape[0] - 1, 2 * labels.shape[1] - 1):
        squares = ((2 * pixels - center) ** 2).sum(axis=1)
        if label := flat[squares.argmin()]:
            reach = squares[flat != label].min(initial=(max_width + 1) ** 2)
            widths = np.maximum(widths, (squares < reach) * (np.sqrt(reach) - 1))
    return widths.reshape(labels.shape).round()


@pytest.mark.parametrize(("sigma", "max_width"), [(0.5, 256), (2, 256), (6, 256), (6, 7), (3, 1)])
def test_thickness_is_that_of_the_largest_of_all_disks(sigma, max_width):
    labels = blobs((31, 40), sigma)
    found = cs.local_thickness(labels, max_width=max_width)
    assert_array_equal(found, by_definition(labels, max_width))


@pytest.mark.parametrize("width", [1, 2, 9, 10])
def test_a_band_is_as_thick_as_it_is_wide(width):
    band = np.pad(np.ones((30, width), bool), ((0, 0), (3, 3)))
    assert_array_equal(cs.local_thickness(band), band * width)
    assert_array_equal(cs.local_thickness(band.T), band.T * width)


def test_a_disk_has_its_diameter_and_the_throat_beside_it_its_own():
    rows, columns = np.ogrid[-30:31, -30:60]
    disk = np.hypot(rows, columns) <= 20.5
    found = cs.local_thickness(disk | (abs(rows) <= 2) & (columns > 0))
    assert_allclose(found[disk], 41, atol=1)
    assert found[30, -10] == 5


def test_chunks_narrower_than_the_pores_leave_no_seam():
    labels = blobs((150, 170), 8)
    expected = cs.local_thickness(labels, max_width=24)
    assert expected.max() == 24
    assert_array_equal(cs.local_thickness(da.from_array(labels, 17), max_width=24), expected)


def test_what_is_too_wide_is_told_of(caplog):
    assert cs.local_thickness(np.ones((5, 5), bool), max_width=9).min() == 9
    assert "Raise max_width" in caplog.text
