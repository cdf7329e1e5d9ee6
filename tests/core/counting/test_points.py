import runpy

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import ndimage, stats

import napari_colorspaces as cs


def blobs(seed, shares=(0.5, 0.3, 0.19, 0.01), shape=(300, 400)):
    smooth = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), 6)
    return 1 + np.digitize(smooth, np.quantile(smooth, np.cumsum(shares)[:-1]))


def counted(points, truth):
    return points.assign(counted=truth[points["row"], points["column"]])


def simulated(phases, truth, counts):
    """Many counts of 100 points: the stretches of one long draw, with the truth for the eye."""
    points = counted(cs.sample_points(phases, 100 * counts), truth)
    shares = cs.estimate_shares(points.assign(image=points.index // 100))
    everyone = pd.MultiIndex.from_product([range(counts), np.unique(truth)])
    shares = shares.set_index(["image", "label"]).reindex(everyone).rename_axis(["image", "label"])
    true = np.bincount(truth.ravel())[everyone.get_level_values(1)] / truth.size
    # A phase that neither map nor eye has met has no row, and so claims nothing.
    held = (shares["low"] <= true) & (true <= shares["high"]) | shares["share"].isna()
    error = ((shares["share"].fillna(0) - true) ** 2).groupby("label").mean() ** 0.5
    blind = np.sqrt(true * (1 - true) / 100)[: len(error)]
    return held.groupby("label").mean().to_numpy(), error.mean() / blind.mean()


def test_pores_need_half_the_error_of_a_blind_count_and_the_interval_holds(shared):
    sections = runpy.run_path(shared / "tools/porosity_score.py")["load"](shared / "data/geology")
    trials = [simulated(cs.classify(im, "blue-epoxy"), 2 - pores, 200) for im, pores in sections]
    assert 0.93 <= np.mean([held for held, _ in trials]) <= 0.99
    assert np.mean([ratio for _, ratio in trials]) <= 0.55


def test_minerals_need_less_error_than_a_blind_count_and_every_interval_holds(shared):
    tool = runpy.run_path(shared / "tools/mineral_score.py")
    trials = []
    for plane, crossed, truth in tool["load"](shared / "data/minerals", "b"):
        views = [cs.align(crossed, plane)]
        phases = cs.classify(plane, tool["dabs"](truth, 0), views=views, texture=True)
        trials.append(simulated(phases, truth, 150))
    held = np.mean([held for held, _ in trials], axis=0)
    assert ((held >= 0.93) & (held <= 0.99)).all(), held
    assert np.mean([ratio for _, ratio in trials]) <= 0.85


@pytest.mark.parametrize("kind", ["shifted", "useless", "of one phase"])
def test_the_interval_holds_for_rare_phases_and_however_wrong_the_map(kind):
    truth = blobs(0)
    phases = {"shifted": np.roll(truth, 3, 0), "useless": blobs(1), "of one phase": truth > 0}[kind]
    held, _ = simulated(phases, truth, 400)
    assert ((held >= 0.925) & (held <= 0.995)).all(), held
    assert 0.93 <= held.mean() <= 0.99


def test_a_perfect_map_gives_the_exact_shares_and_an_interval_that_still_allows_for_errors():
    truth = blobs(0)
    shares = cs.estimate_shares(counted(cs.sample_points(truth, 100), truth))
    assert_allclose(shares["share"], np.bincount(truth.ravel())[1:] / truth.size)
    assert_allclose(shares["map_share"], shares["share"])
    assert (shares["high"] - shares["low"] > 0.02).all()


def test_the_estimate_is_that_of_olofssons_example():
    # Their tables 8 and 9: 21,158 ha of 900,000 were deforested.
    matrix = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    strata, answers = np.indices((4, 4)).reshape(2, -1).repeat(matrix.ravel(), axis=1)
    weights = np.array([0.02, 0.015, 0.32, 0.645])[strata]
    points = pd.DataFrame({"stratum": strata, "weight": weights, "counted": answers})
    shares = cs.estimate_shares(points) * 900_000
    assert_allclose(shares["share"], [21158, 11686, 285770, 581386], atol=1)
    assert_allclose((shares["high"] - shares["low"])[2:] / 2, [15510, 16282], rtol=0.1)


def test_with_no_map_the_interval_is_wilsons(ihc):
    points = cs.sample_points(ihc, 200).assign(counted=np.arange(200) < 90)
    assert "mapped" not in points
    assert points[["row", "column"]].max().min() > 490
    found = cs.estimate_shares(points).iloc[1]
    wilson = stats.binomtest(90, 200).proportion_ci(method="wilson")
    assert_allclose([found["share"], found["low"], found["high"]], [0.45, *wilson], atol=1e-3)


def test_a_grid_is_square_and_has_about_as_many_points_as_asked(ihc):
    points = cs.sample_points(ihc[:300], 400, grid=True)
    rows, columns = np.unique(points["row"]), np.unique(points["column"])
    assert 360 <= len(points) == len(rows) * len(columns) <= 440
    assert {*np.diff(rows), *np.diff(columns)} <= {19, 20}


def test_every_pixel_of_a_stratum_is_as_likely_as_any_other():
    draws = [cs.sample_points(np.ones((4, 5), int), 3, seed=seed) for seed in range(200)]
    places = pd.concat(draws).groupby(["row", "column"]).size()
    assert len(places) == 20
    assert stats.chisquare(places).pvalue > 0.01


def test_a_longer_count_begins_with_the_same_points_whatever_the_chunks():
    phases = blobs(0)
    longer = cs.sample_points(da.from_array(phases, (71, 130)), 150, seed=4)
    assert_frame_equal(longer.head(60), cs.sample_points(phases, 60, seed=4))
    assert not longer.duplicated(["row", "column"]).any()


def test_a_count_that_has_hardly_begun_allows_anything_in_the_strata_not_yet_seen():
    truth = blobs(0)
    points = counted(cs.sample_points(truth, 100), truth).astype({"counted": float})
    points.loc[2:, "counted"] = np.nan
    shares = cs.estimate_shares(points)
    true = np.bincount(truth.ravel())[1:] / truth.size
    assert ((shares["low"] <= true) & (true <= shares["high"])).all()
    assert_allclose(shares["share"].sum(), 1)


def test_names_a_new_phase_and_skips_come_through_a_spreadsheet(tmp_path):
    points = cs.sample_points(np.ones((9, 9), int), 6)
    points.assign(counted=["Quartz ", None, "1", "mica", None, "quartz"]).to_csv(tmp_path / "a.csv")
    shares = cs.estimate_shares(pd.read_csv(tmp_path / "a.csv"), names=["quartz"])
    assert shares[["name", "share", "points"]].values.tolist() == [
        ["quartz", 0.75, 4],
        ["mica", 0.25, 4],
    ]
    assert "2 points were skipped" in shares.attrs["note"]


def test_the_points_that_are_said_to_be_needed_give_about_the_wanted_width():
    truth = blobs(0)
    points = counted(cs.sample_points(blobs(1), 3000), truth)
    needed = 100 + cs.estimate_shares(points.head(100), margin=0.03)["more_points"].max()
    then = cs.estimate_shares(points.head(needed))
    assert 0.025 < ((then["high"] - then["low"]) / 2).max() < 0.035


def test_each_region_gets_its_own_points_and_shares_and_none_is_left_out():
    truth = blobs(0)
    left, right = [(0, 0), (0, 150), (299, 0)], [(0, 200), (0, 399), (299, 399), (299, 200)]
    regions = cs.Regions({"left": left, "right": right}, exclude=[[(0, 200), (0, 399), (99, 300)]])
    points = counted(cs.sample_points(truth, 50, roi=regions), truth)
    shares = cs.estimate_shares(points)
    assert points.columns[-2] == shares.columns[-1] == "region"
    for name in regions:
        own, mask = points[points["region"] == name], regions.mask(truth.shape, name)
        assert len(own) == 50
        assert mask[own["row"], own["column"]].all()
        assert_allclose(
            shares[shares["region"] == name]["share"].iloc[0], (truth[mask] == 1).mean()
        )


def test_map_against_eye_is_weighed_by_area():
    phases, truth = np.ones((100, 100), int), np.ones((100, 100), int)
    phases[:20], truth[:20] = 2, 3
    table = cs.compare_points(counted(cs.sample_points(phases, 60), truth))
    assert_allclose(table[["mapped", "counted", "share"]], [[1, 1, 0.8], [2, 3, 0.2]])


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="Numbered objects are no phases"):
        cs.sample_points(np.arange(400).reshape(20, 20), 10)
    points = cs.sample_points(blobs(0), 40)
    with pytest.raises(ValueError, match="no column 'counted'"):
        cs.estimate_shares(points)
    with pytest.raises(ValueError, match="add up to 1"):
        cs.estimate_shares(points.assign(counted=1, weight=0.5))
    assert "counted yet" in cs.estimate_shares(points.assign(counted=None)).attrs["note"]


@pytest.mark.parametrize("kept", [["row", "column"], ["mapped"], ["weight"]])
def test_points_that_have_lost_their_strata_are_not_taken_for_a_blind_count(kept):
    points = counted(cs.sample_points(blobs(0), 40), blobs(0))
    with pytest.raises(ValueError, match="Keep all columns"):
        cs.estimate_shares(points[[*kept, "counted"]])


def test_no_point_falls_where_a_map_of_phases_has_no_data(ihc):
    image = cs.Picture(np.dstack([ihc, np.tri(512, dtype=np.uint8) * 255]))
    points = cs.sample_points(cs.Recipe.step(cs.classify, image, samples="blue-epoxy"), 50)
    assert (points["row"] >= points["column"]).all()
