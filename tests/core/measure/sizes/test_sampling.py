"""On drawn grains of two sizes, whose true shares are known."""

import numpy as np
import pandas as pd
import pytest
from skimage.draw import ellipse

import napari_colorspaces as cs

SIDE, PERIOD = 160, 64
MICRONS = cs.Geometry((10, 10), units=("micrometer",) * 2)
ROUND = np.hypot(*np.indices((SIDE, SIDE)) - 79.5) < 75
TRIANGLE = cs.Regions({"wedge": [(0, 0), (159, 20), (60, 159)]})


def measured(labels, **options):
    image = cs.Picture(np.zeros((*labels.shape, 3), np.uint8), geometry=MICRONS)
    return cs.measure(image, labels, **{"per": "grain"} | options)


@pytest.fixture(scope="module")
def fields():
    """Fields at 64 places on a bed with as many coarse grains (41 pixels) as fine ones (9)."""
    cell = np.zeros((PERIOD, PERIOD), bool)
    cell[ellipse(22, 22, 20.5, 20.5)] = cell[ellipse(54, 54, 4.5, 4.5)] = True
    bed, steps = np.tile(cell, (4, 4)), np.arange(64)
    corners = zip(steps, steps * 27 % PERIOD, strict=True)
    return np.array([bed[top : top + SIDE, left : left + SIDE] for top, left in corners])


@pytest.mark.parametrize(
    "options",
    [{}, {"roi": ROUND}, {"roi": TRIANGLE}, {"roi": TRIANGLE, "per": "object"}],
    ids=["image", "round mask", "region", "objects in a region"],
)
def test_the_border_correction_removes_the_bias_against_large_grains(fields, options):
    grains = measured(fields, **options)
    coarse = {
        border: cs.size_distribution(grains, border=border, per=[], kind="grains").medium_sand[0]
        for border in ("drop", "correct")
    }
    assert coarse["drop"] < 0.39
    assert coarse["correct"] == pytest.approx(0.5, abs=0.03)


def test_a_field_in_which_every_grain_is_cut_has_no_sizes_and_says_so():
    table = cs.size_distribution(measured(np.eye(4, dtype=bool)), border="correct")
    assert (table.grains.tolist(), table.D50.isna().all()) == ([0, 0], True)
    assert "cuts every grain" in table.attrs["note"]


def test_a_grid_counts_each_grain_once_for_each_point_on_it(fields):
    labels = cs.label_grains(fields[5])
    grains = measured(labels, per="object", grid=27)
    under = labels[13::27, 13::27]
    sizes = grains.set_index("label").minor_axis[under[under > 0]]
    row = cs.size_distribution(grains, size="minor_axis").set_index("by").loc["grid"]
    assert row[["D5", "D16", "D50"]].tolist() == pytest.approx(
        np.percentile(sizes, (5, 16, 50), method="averaged_inverted_cdf")
    )
    assert row.grains == sizes.index.nunique() < len(grains)


def test_the_b_axis_is_a_turned_ellipses_short_one():
    labels = np.zeros((120, 120), bool)
    labels[ellipse(60, 60, 50, 20, rotation=0.5)] = True
    table = cs.size_distribution(measured(labels), size="minor_axis")
    assert table.D50[0] == pytest.approx(400, rel=0.01)


def test_a_table_from_before_the_weights_cannot_be_corrected():
    with pytest.raises(ValueError, match="no column 'border_weight'"):
        cs.size_distribution(pd.DataFrame({"diameter": [1.0]}), border="correct")
