import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import napari_colorspaces as cs

EDGES = ["top", "left", "bottom", "right"]


def tumor(rng, cells=1200, side=700):
    """Row, column and whether it is positive, which it is more often toward one corner."""
    places = rng.permutation(np.argwhere(np.ones((side // 4, side // 4))))[:cells] * 4 + 1
    return np.column_stack([places, rng.random(cells) < 0.6 * places.sum(axis=1) / (2 * side)])


def as_labels(cells, shape=(700, 700)):
    labels = np.zeros(shape, np.int32)
    labels[cells[:, 0], cells[:, 1]] = np.arange(1, len(cells) + 1)
    return labels


def as_table(cells):
    grades = np.where(cells[:, 2], "weak", "negative")
    return pd.DataFrame({"row": cells[:, 0], "column": cells[:, 1], "grade": grades})


def by_eye(frames, truth):
    edges = frames[EDGES].to_numpy()[:, None]
    inside = ((truth[:, :2] >= edges[..., :2]) & (truth[:, :2] < edges[..., 2:])).all(axis=-1)
    return frames.assign(positive=inside @ truth[:, 2], negative=inside @ (1 - truth[:, 2]))


def simulated(found, truth, rng, frames, counts, shape=(700, 700)):
    """How often the interval holds the true index, and its mean width."""
    every, table = by_eye(cs.sample_frames(as_labels(found, shape), 999), truth), as_table(found)
    some = [every.sample(frames, random_state=rng) for _ in range(counts)]
    ends = pd.concat([cs.estimate_index(table, one) for one in some])
    true = truth[:, 2].mean()
    return ((ends["low"] <= true) & (true <= ends["high"])).mean(), (
        ends["high"] - ends["low"]
    ).mean()


def spoiled(truth, rng, kind):
    found = truth.copy()
    if kind == "half of the negative cells missed":
        return found[(truth[:, 2] == 1) | (rng.random(len(truth)) < 0.5)]
    found[:, 2] ^= rng.random(len(truth)) < {"few miscalled": 0.02, "useless": 0.5}[kind]
    return found


KINDS = ["half of the negative cells missed", "few miscalled", "useless"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_interval_holds_the_true_index(rng, kind):
    truth = tumor(rng)
    held, width = simulated(spoiled(truth, rng, kind), truth, rng, 8, 200)
    assert held >= 0.93
    assert width < (0.1 if kind == "few miscalled" else 0.3)


def test_the_interval_holds_with_the_authors_points_for_the_eye(shared, rng):
    trials = []
    load = runpy.run_path(shared / "tools/cell_score.py")["load"]
    for image, marks in load(shared / "data/ki67/bcdata"):
        truth = np.column_stack([marks[:, :2], marks[:, 2] == 1])
        truth = truth[(truth[:, :2] < image.shape[:2]).all(axis=1)]
        if len(found := spoiled(truth, rng, KINDS[0])) > 80:
            trials.append(simulated(found, truth, rng, 3, 20, image.shape[:2])[0])
    assert len(trials) >= 3
    assert np.mean(trials) >= 0.93


def test_frames_hold_about_twenty_cells_and_tile_the_field(rng):
    truth = tumor(rng)
    frames = by_eye(cs.sample_frames(as_labels(truth), 999), truth)
    cells = frames["positive"] + frames["negative"]
    assert cells.between(14, 28).all()
    assert cells.sum() == len(truth)
    assert frames.eval("(bottom - top) * (right - left)").sum() == 700 * 700
    assert_frame_equal(frames.iloc[:5, :5], cs.sample_frames(as_labels(truth), 5))


def test_counting_every_frame_gives_the_true_index_with_no_doubt(rng):
    truth = tumor(rng, 200)
    found = spoiled(truth, rng, KINDS[0])
    index = cs.estimate_index(
        as_table(found), by_eye(cs.sample_frames(as_labels(found), 99), truth)
    )
    assert_allclose(index[["positive_fraction", "low", "high"]], truth[:, 2].mean())
    assert_allclose(index["map_fraction"], found[:, 2].mean())


def test_frames_lie_in_their_region_and_each_region_has_its_index(rng):
    truth, turn = tumor(rng), np.linspace(0, 2 * np.pi, 50)
    disk = np.column_stack([np.sin(turn), np.cos(turn)]) * 200 + 220
    hole = [(200, 200), (200, 215), (215, 215), (215, 200)]
    regions = cs.Regions({"disk": disk, "corner": [(699, 300), (699, 699), (300, 699)]}, [hole])
    frames = by_eye(cs.sample_frames(as_labels(truth), 999, roi=regions), truth)
    cells = []
    for name in regions:
        mask, own = regions.mask((700, 700), name), frames[frames["region"] == name]
        assert all(
            mask[top:bottom, left:right].all() for top, left, bottom, right in own[EDGES].values
        )
        cells.append(as_table(truth[mask[truth[:, 0], truth[:, 1]]]).assign(region=name))
        assert (own["positive"] + own["negative"]).sum() > 0.7 * len(cells[-1])
    index = cs.estimate_index(pd.concat(cells), frames)
    assert index["region"].tolist() == ["disk", "corner"]
    assert_allclose(index["positive_fraction"], index["map_fraction"])
    with pytest.raises(ValueError, match="the same roi"):
        cs.estimate_index(as_table(truth), frames)


def test_frames_that_are_not_counted_yet_are_passed_over(rng):
    truth = tumor(rng)
    frames = by_eye(cs.sample_frames(as_labels(truth), 9), truth).astype(float)
    frames.loc[6:, ["positive", "negative"]] = np.nan
    assert cs.estimate_index(as_table(truth), frames)["frames"].tolist() == [6]
    frames.loc[7, "positive"] = 3
    with pytest.raises(ValueError, match="both positive and negative"):
        cs.estimate_index(as_table(truth), frames)


def test_a_field_with_no_nuclei_has_no_frames():
    assert cs.sample_frames(np.zeros((50, 50), int), 5).empty
