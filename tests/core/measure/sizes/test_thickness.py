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


@pytest.fixture
def channels():
    """Channels of 2 and of 8 pixels of phase 1, in phase 2, at 5 µm."""
    labels = np.repeat([[2, 1, 2, 1, 2]], [3, 2, 5, 8, 4], axis=1).repeat(20, axis=0)
    return cs.Picture(labels, kind="labels", geometry=cs.Geometry((5, 5), units=("µm", "µm")))


def test_pore_widths_are_of_one_phase_by_area_in_the_images_unit(channels):
    (row,) = cs.pore_widths(channels).itertuples()
    assert (row.D16, row.D25, row.D95, row.mean_width, row.length_unit) == (10, 40, 40, 34, "µm")
    each = cs.pore_widths(channels, per="width")[["width", "area", "share"]]
    assert each.to_numpy().tolist() == [[10, 1000, 0.2], [40, 4000, 0.8]]


def test_a_regions_edge_does_not_narrow_the_pore_that_it_cuts(channels):
    boxes = {"left": (-0.5, 9.5), "cut": (9.5, 12.5), "solid": (18.5, 21.5)}
    regions = cs.Regions({n: [(-1, a), (-1, b), (20, b), (20, a)] for n, (a, b) in boxes.items()})
    table = cs.pore_widths(channels, roi=regions)
    assert table.region.tolist() == [*boxes]
    assert_array_equal(table.D50, [10, 40, np.nan])


def test_no_pores_give_no_widths_and_a_reason(channels):
    table = cs.pore_widths(channels, phase=3)
    assert table.D50.isna().all()
    assert "no pixel of phase 3" in table.attrs["note"]
