import numpy as np
import pandas as pd
import pytest
from scipy.stats import bootstrap, norm

import napari_colorspaces as cs
from napari_colorspaces.core.tables import layout_of, notices_of

MICRONS = cs.Geometry((10, 10), units=("micrometer",) * 2)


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


def with_phi(p5, p16, p25, p50, p75, p84, p95):
    """The row by number of 1,000 grains that have just these percentiles of φ."""
    phi = np.repeat([p5, p16, p25, p50, p75, p84, p95], [100, 100, 200, 200, 200, 100, 100])
    return cs.size_distribution(grains(2.0**-phi, "mm")).iloc[0]


def test_folk_and_wards_measures_are_their_formulas():
    row = with_phi(0.5, 1, 1.25, 2, 3, 4, 6)
    assert row.mean_phi == pytest.approx(7 / 3)
    assert row.sorting_phi == pytest.approx(3 / 4 + 5.5 / 6.6)
    assert row.skewness_phi == pytest.approx(1 / 6 + 2.5 / 11)  # a fine tail is positive
    assert row.kurtosis_phi == pytest.approx(5.5 / (2.44 * 1.75))
    sizes = row[["D95", "D84", "D75", "D50", "D25", "D16", "D5"]].astype(float)
    assert (-np.log2(sizes)).tolist() == pytest.approx([0.5, 1, 1.25, 2, 3, 4, 6])


SHAPED = {
    "sorting": lambda v: np.array([-1.65, -1, -0.5, 0, 0.5, 1, 1.65]) * v,
    "skewness": lambda v: np.array([-2, -1, -0.5, 0, 0.5, 1, 2]) * (1 + v * np.sign(range(-3, 4))),
    "kurtosis": lambda v: np.array([-1.22 * v, -0.6, -0.5, 0, 0.5, 0.6, 1.22 * v]),
    "size": lambda v: np.full(7, -np.log2(v)),
}


@pytest.mark.parametrize(
    ("measure", "limit", "below", "above"),
    [
        ("sorting", 0.35, "very well sorted", "well sorted"),
        ("sorting", 0.5, "well sorted", "moderately well sorted"),
        ("sorting", 0.71, "moderately well sorted", "moderately sorted"),
        ("sorting", 1, "moderately sorted", "poorly sorted"),
        ("sorting", 2, "poorly sorted", "very poorly sorted"),
        ("sorting", 4, "very poorly sorted", "extremely poorly sorted"),
        ("skewness", -0.3, "very coarse skewed", "coarse skewed"),
        ("skewness", -0.1, "coarse skewed", "symmetrical"),
        ("skewness", 0.1, "symmetrical", "fine skewed"),
        ("skewness", 0.3, "fine skewed", "very fine skewed"),
        ("kurtosis", 0.67, "very platykurtic", "platykurtic"),
        ("kurtosis", 0.9, "platykurtic", "mesokurtic"),
        ("kurtosis", 1.11, "mesokurtic", "leptokurtic"),
        ("kurtosis", 1.5, "leptokurtic", "very leptokurtic"),
        ("kurtosis", 3, "very leptokurtic", "extremely leptokurtic"),
        ("size", 1 / 256, "clay", "silt"),
        ("size", 0.0625, "silt", "very fine sand"),
        ("size", 0.125, "very fine sand", "fine sand"),
        ("size", 0.25, "fine sand", "medium sand"),
        ("size", 0.5, "medium sand", "coarse sand"),
        ("size", 1, "coarse sand", "very coarse sand"),
        ("size", 2, "very coarse sand", "granule"),
        ("size", 4, "granule", "pebble"),
        ("size", 64, "pebble", "cobble"),
        ("size", 256, "cobble", "boulder"),
    ],
)
def test_a_class_changes_at_its_published_limit(measure, limit, below, above):
    values = limit + abs(limit) * np.array([-1e-4, 1e-4])
    assert [with_phi(*SHAPED[measure](v))[f"{measure}_class"] for v in values] == [below, above]


def test_equal_grains_are_sorted_but_have_no_skewness_and_one_grain_has_no_interval():
    row = cs.size_distribution(grains([100] * 5)).iloc[0]
    assert (row.sorting_phi, row.skewness_class, row.D50_low, row.D50_high) == (0, "", 100, 100)
    assert row[["skewness_phi", "kurtosis_phi"]].isna().all()
    assert cs.size_distribution(grains([100])).D50_low.isna().all()


@pytest.mark.parametrize("count", [60, 3000])
def test_intervals_are_those_of_scipys_bootstrap(count):
    sizes = np.random.default_rng(1).lognormal(5, 0.4, count)
    for row, power in zip(cs.size_distribution(grains(sizes)).itertuples(), (0, 2), strict=True):

        def statistic(drawn, power=power):
            return np.percentile(drawn, (16, 50), method="inverted_cdf", weights=drawn**power)

        low, high = bootstrap(
            [sizes], statistic, n_resamples=1000, method="percentile", rng=0
        ).confidence_interval
        assert (abs([row.D16_low, row.D50_low] - low) < 0.15 * (high - low)).all()
        assert (abs([row.D16_high, row.D50_high] - high) < 0.15 * (high - low)).all()


@pytest.mark.parametrize("key", ["scene", "region", "image", "sample", "plane_1"])
def test_scenes_regions_and_images_are_kept_apart(key):
    table = cs.size_distribution(grains([1, 3, 10], **{key: [0, 0, 1]}))
    assert table[[key, "D50"]][::2].to_numpy().tolist() == [[0, 2], [1, 10]]
    assert key in layout_of(table).keys


def test_text_in_front_of_a_table_is_a_key_and_a_remark_behind_it_is_not():
    table = grains([1, 3, 10], remark=["", "odd", ""])
    table.insert(0, "grain", [1, 2, 1])
    table.insert(0, "well", ["A", "A", "B"])
    assert cs.size_distribution(table).D50[::2].tolist() == [2, 10]


def test_a_samples_images_can_be_pooled_and_keep_their_group():
    table = grains([1, 2, 9, 5], image=[*"abcd"], sample=[*"sss", "t"], group="g")
    pooled = cs.size_distribution(table, per="sample")[::2]
    assert pooled[["sample", "group", "D50"]].to_numpy().tolist() == [["s", "g", 2], ["t", "g", 5]]
    assert "image" not in pooled
    with pytest.raises(ValueError, match="Did you mean 'sample'"):
        cs.size_distribution(table, per="samples")


@pytest.fixture
def rock():
    """A picture, and its phases: 100 pores of 4 × 4 pixels in one solid framework."""
    phases = np.tile(np.pad(np.ones((4, 4), int), 2, constant_values=2), (10, 10))
    return cs.Picture(np.zeros((80, 80, 3), np.uint8), geometry=MICRONS), phases


def test_pores_and_solids_are_not_mixed_and_neither_is_sand(rock):
    table = cs.size_distribution(cs.measure(*rock, per="grain"))
    assert table[["phase", "grains"]][::2].to_numpy().tolist() == [["1", 100], ["2", 1]]
    assert table.D50[0] == pytest.approx(40 * 2 / np.sqrt(np.pi))
    assert set(table.size_class) == {""}
    assert table.medium_sand.isna().all()


def test_a_framework_is_not_called_sand_even_when_it_is_measured_alone(rock):
    table = cs.size_distribution(cs.measure(rock[0], rock[1] == 2, per="grain"))
    assert set(table.size_class) == {""}
    assert [(n.level, "one patch" in n) for n in notices_of(table)] == [("warning", True)]


@pytest.mark.parametrize(
    ("name", "kind", "called"),
    [("Pores", None, ""), ("quartz", None, "silt"), ("quartz", "cells", "")],
)
def test_only_grains_get_wentworths_names(rock, name, kind, called):
    measured = cs.measure(*rock, per="grain", names=[name, "solid"])
    for phase in (1, name.lower()):
        table = cs.size_distribution(measured, phase=phase, kind=kind)
        assert table[["phase", "grains", "size_class"]].iloc[0].tolist() == [name, 100, called]


def test_several_minerals_make_one_distribution_when_they_are_chosen():
    table = grains([10, 20, 30, 900], phase=[2, 2, 3, 1])
    assert cs.size_distribution(table, phase=[2, 3]).iloc[0][["phase", "D50"]].tolist() == [
        "2, 3",
        20,
    ]


def test_numbered_grains_of_several_minerals_are_one_sediment_without_its_pores():
    table = grains([100, 200, 300, 900], phase=[2, 2, 3, 1], name=[*"QQF", "pore"])
    found = cs.size_distribution(table)[["phase", "D50", "size_class"]][::2]
    assert found.to_numpy().tolist() == [["Q, F", 200, "fine sand"], ["pore", 900, ""]]


def test_numbered_grains_of_many_images_are_not_taken_for_phases():
    table = grains([1, 3] * 5, label=[1, 2] * 5, image=np.repeat([*"abcde"], 2))
    assert cs.size_distribution(table, per=[]).D50.tolist() == [2, 3]
