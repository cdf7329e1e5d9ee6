import json
import runpy

import dask.array as da
import numpy as np
import pytest

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive


def stripes(rng, colors, phases):
    """Noisy stripes, the phase of each, and a dab on each."""
    image = np.repeat(np.array(colors, float), 20, axis=0)
    image = image + rng.normal(0, 3, (40, *image.shape))
    truth = np.tile(np.repeat(phases, 20), (40, 1))
    samples = np.zeros_like(truth)
    samples[5:12] = truth[5:12] * np.tile(abs(np.arange(20) - 10) < 4, len(phases))
    return image.clip(0, 255).astype(np.uint8), truth, samples


def test_the_pores_of_real_sandstones_are_found(shared):
    scorer = runpy.run_path(str(shared / "tools/porosity_score.py"))
    overlap, error = scorer["score"](cs.classify, scorer["load"](shared / "data/geology"))
    assert overlap >= 0.83
    assert error <= 2.5


@pytest.mark.parametrize(
    ("colors", "phases"),
    [
        ([(200, 40, 40), (40, 40, 200), (120, 40, 120)], [1, 1, 2]),
        ([(20, 20, 20), (120, 120, 120), (240, 240, 240)], [1, 2, 1]),
        ([(60, 110, 200), *[(240, 235, 220)] * 8, (15, 15, 25)], [1] + [2] * 9),
        ([(200, 40, 40), (40, 200, 40), (40, 40, 200), (200, 200, 40)], [3, 300, 3, 7]),
        (
            [(r, g, b) for r in (60, 200) for g in (60, 200) for b in (60, 200)],
            [1, 2, 2, 1, 2, 1, 1, 2],
        ),
    ],
)
def test_a_phase_may_hold_several_colors(rng, colors, phases):
    image, truth, samples = stripes(rng, colors, phases)
    assert (cs.classify(image, samples) == truth).mean() > 0.995


def test_one_dab_on_the_wrong_phase_does_no_harm(rng):
    image, truth, samples = stripes(rng, [(60, 110, 200), (240, 235, 220)] * 6, [1, 2] * 6)
    image[30:37, 25:32], samples[30:37, 25:32] = (246, 243, 231), 1  # a clear, even grain
    np.testing.assert_array_equal(cs.classify(image, samples), truth)


@pytest.fixture
def dabs(ihc):
    samples = np.zeros(ihc.shape[:2], np.uint8)
    samples[60:70, 60:70], samples[300:310, 300:310], samples[480:, 400:410] = 1, 2, 3
    return samples


def test_the_numbers_of_the_phases_do_not_matter(ihc, dabs):
    renumber = np.uint8([0, 9, 4, 1])
    np.testing.assert_array_equal(
        cs.classify(ihc, renumber[dabs]), renumber[cs.classify(ihc, dabs)]
    )


def test_what_was_learned_is_plain_data_that_serves_at_any_depth(ihc, dabs):
    kept = json.loads(json.dumps(cs.learn_phases(ihc, dabs)))
    np.testing.assert_array_equal(cs.classify(ihc * np.uint16(257), kept), cs.classify(ihc, dabs))
    record = derive(operators()["classify"], cs.Picture(ihc), {"samples": dabs}).record
    assert record["parameters"]["samples"] == kept


def test_chunks_do_not_change_what_is_learned(ihc, dabs):
    lazy = da.from_array(ihc, (65, 303, 2))
    assert cs.learn_phases(lazy, dabs) == cs.learn_phases(ihc, dabs)


def test_a_nan_pixel_has_no_phase_and_teaches_nothing():
    image = np.float32([[1, 0, 0], [np.nan, 0, 1], [0, 0, 1], [0.1, 0, 0.9]])
    assert cs.classify(image, [1, 1, 2, 0]).tolist() == [1, 0, 2, 2]


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([2, 2], "only phase 2"),
        ([0, 0], "no pixel"),
        ([1, 70000], "label 70000"),
        ([1, 2, 3], "shape"),
        ({"version": 3, "colors": {1: [[0, 0, 0]], 2: [[1, 1, 1]]}}, "version 3"),
        ({"version": 1, "colors": {1: [0], 2: [[1, 1, 1]]}}, "phase 1 must be"),
    ],
)
def test_bad_samples_are_explained(samples, message):
    with pytest.raises(ValueError, match=message):
        cs.classify(np.uint8([[0, 0, 0], [9, 9, 9]]), samples)
