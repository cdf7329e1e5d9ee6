import numpy as np
import pytest
from skimage.color import rgb_from_hdx

import napari_colorspaces as cs
from napari_colorspaces.core.picture import Geometry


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
    assert list(table.columns) == ["grain", "label", "DAB_density", "grade", "row", "column"]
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
