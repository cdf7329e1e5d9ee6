import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from skimage.color import rgb_from_hdx

import napari_colorspaces as cs
from napari_colorspaces.core.picture import Geometry


def grains(sizes, unit="micrometer", **columns):
    sizes = np.asarray(sizes, float)
    return pd.DataFrame({"diameter": sizes, "area": sizes**2, "length_unit": unit, **columns})


@pytest.mark.parametrize(("unit", "in_a_mm"), [("micrometer", 1000), ("µm", 1000), ("mm", 1)])
def test_a_lognormal_sand_has_its_mean_and_deviation_in_phi(unit, in_a_mm):
    phi = norm(2.5, 0.6).ppf((np.arange(20_000) + 0.5) / 20_000)
    number, area = cs.size_distribution(grains(in_a_mm * 2**-phi, unit)).itertuples()
    assert (number.mean_phi, number.sorting_phi) == pytest.approx((2.5, 0.6), abs=0.005)
    sizes = in_a_mm * 2 ** -norm(2.5, 0.6).isf([0.1, 0.5, 0.9])
    assert pytest.approx(sizes, rel=0.001) == [number.D10, number.D50, number.D90]
    # Weighting by area moves a lognormal by twice its variance: Hatch and Choate's law.
    assert (area.mean_phi, area.sorting_phi) == pytest.approx((2.001, 0.6), abs=0.01)
    assert (number.size_class, number.sorting_class) == ("fine sand", "moderately well sorted")
    assert number.fine_sand == pytest.approx(norm.cdf(0.5 / 0.6) * 2 - 1, abs=0.001)


def test_the_median_by_number_is_the_ordinary_one_and_by_area_the_size_that_halves_it():
    assert cs.size_distribution(grains([40, 10, 20, 12])).D50.tolist() == [16, 40]


def test_a_size_on_a_limit_of_wentworths_is_in_the_coarser_class():
    row = cs.size_distribution(grains([3, 62.5, 125, 2000])).iloc[0]
    assert row[["clay", "very_fine_sand", "fine_sand", "granule"]].tolist() == [0.25] * 4


def test_sizes_in_pixels_give_no_phi_and_say_why():
    table = cs.size_distribution(cs.measure(np.zeros((1, 3, 3)), [[1, 0, 1]], per="grain"))
    assert table.D50.notna().all()
    assert table[["mean_phi", "sorting_phi", "silt"]].isna().all(axis=None)
    assert "in pixels" in table.attrs["note"]


def test_files_and_planes_are_kept_apart():
    table = cs.size_distribution(grains([1, 2, 3], file=["a", "a", "b"], plane=[0, 1, 0]))
    assert table[["file", "plane", "D50"]][::2].to_numpy().tolist() == [
        ["a", 0, 1],
        ["a", 1, 2],
        ["b", 0, 3],
    ]


def test_no_grains_give_an_empty_distribution_with_a_reason():
    table = cs.size_distribution(grains([]))
    assert (len(table), "D50" in table) == (0, True)
    assert "no grains" in table.attrs["note"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.DataFrame({"label": [1], "area": [2]}), 'per="grain"'),
        (grains([1, 2], ["pixel", "micrometer"]), "mixes sizes in pixel and micrometer"),
        (grains([1, np.nan]), "must be above 0"),
    ],
)
def test_a_table_without_sound_sizes_is_refused(table, cause):
    with pytest.raises(ValueError, match=cause):
        cs.size_distribution(table)


@pytest.fixture
def slide():
    """Ten nuclei of two pixels: four negative, one weak, two moderate, three strong."""
    dab = np.repeat([0.1, 0.3, 0.5, 0.9], [4, 1, 2, 3])
    amounts = np.stack([np.full((2, 10), 0.5), dab + np.array([[-0.05], [0.05]])], axis=-1)
    vectors = rgb_from_hdx[:2] / np.linalg.norm(rgb_from_hdx[:2], axis=1, keepdims=True)
    return 10 ** -(amounts @ vectors), np.tile(np.arange(1, 11), (2, 1))


def test_cells_are_graded_by_their_mean_density(slide):
    (row,) = cs.count_positive(*slide).itertuples()
    assert (row.cells, row.negative, row.weak, row.moderate, row.strong) == (10, 4, 1, 2, 3)
    assert (row.positive_fraction, row.h_score, row.stain) == (0.6, 10 + 2 * 20 + 3 * 30, "DAB")
    assert np.isnan(row.cells_per_mm2)


def test_a_cell_below_a_high_threshold_has_no_grade(slide):
    (row,) = cs.count_positive(*slide, above=0.7).itertuples()
    assert (row.positive, row.h_score) == (3, 90)


def test_density_is_of_what_was_scanned(slide):
    alpha = np.tile(np.arange(10) < 5, (2, 1))
    place = Geometry((50, 20), units=("micrometer",) * 2)
    image = cs.Picture(np.dstack([slide[0], alpha]), geometry=place)
    (row,) = cs.count_positive(image, slide[1]).itertuples()
    assert (row.cells, row.area, row.density, row.cells_per_mm2) == pytest.approx(
        (5, 1e4, 5e-4, 500)
    )


def test_a_plane_with_no_nuclei_counts_none_and_has_no_fraction(slide):
    image, nuclei = slide
    table = cs.count_positive(np.stack([image] * 2), np.stack([0 * nuclei, nuclei]))
    assert table[["plane", "cells"]].to_numpy().tolist() == [[0, 0], [1, 10]]
    assert table.positive_fraction.isna().tolist() == [True, False]
    assert "no nuclei" in cs.count_positive(image, 0 * nuclei).attrs["note"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"stain": "eosin"}, "no stain 'eosin'"), ({"moderate": 0.7}, "must not be above strong")],
)
def test_a_count_with_impossible_settings_is_refused(slide, options, cause):
    with pytest.raises(ValueError, match=cause):
        cs.count_positive(*slide, **options)


def test_each_cell_can_have_its_own_row(slide):
    table = cs.count_positive(*slide, per="cell")
    assert list(table.columns) == ["grain", "label", "DAB_density", "grade"]
    assert table.DAB_density[[0, 9]].tolist() == pytest.approx([0.1, 0.9], abs=1e-5)
    assert table.grade[3:8].tolist() == ["negative", "weak", "moderate", "moderate", "strong"]


@pytest.mark.parametrize("lamp", [(0.5, 0.5, 0.5), (1, 0.85, 0.6), (0.7, 0.85, 1)])
def test_the_lamp_changes_no_grade_and_no_density(slide, lamp):
    image = np.vstack([slide[0], np.ones_like(slide[0])]) * lamp
    nuclei = np.vstack([slide[1], 0 * slide[1]])
    (row,) = cs.count_positive(image, nuclei).itertuples()
    assert (row.negative, row.weak, row.moderate, row.strong) == (4, 1, 2, 3)
    table = cs.measure(image, nuclei, per="grain", stains="hdx")
    assert table.DAB_density[[0, 9]].tolist() == pytest.approx([0.1, 0.9], abs=1e-3)
    assert cs.count_positive(image, nuclei, background=(1, 1, 1)).h_score[0] != row.h_score


def test_counting_dab_on_a_slide_without_it_is_told_of(slide, caplog):
    eosin = np.broadcast_to(10 ** (-0.5 * np.array([0.16, 0.83, 0.53])), slide[0].shape)
    cs.count_positive(np.vstack([eosin, np.ones_like(eosin)]), np.vstack([slide[1], 0 * slide[1]]))
    assert "no mixture of hematoxylin and DAB" in caplog.text
