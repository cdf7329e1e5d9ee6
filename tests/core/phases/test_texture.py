"""Phases from several views, and from what the surroundings look like."""

import json
import runpy

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.declaration.preview import View, preview

TRUTH = np.kron([[1, 2, 3], [3, 1, 2]], np.ones((61, 67), np.uint8))
DABS = np.zeros_like(TRUTH)
DABS[22:36] = TRUTH[22:36] * (abs(np.arange(201) % 67 - 33) < 7)


def rock(seed=0):
    """Clear, twinned and dusty grains of one mean color. The twins turn from row to row."""
    rng = np.random.default_rng(seed)
    rows, columns = np.indices(TRUTH.shape)
    twins = np.sign(np.sin(np.where(rows < 61, columns, rows) * 0.8))
    dust = 3 * ndi.gaussian_filter(rng.normal(size=TRUTH.shape), 1)
    gray = 150 + 25 * np.choose(TRUTH - 1, [0, twins, dust])
    colors = gray[..., None] * (1, 0.95, 0.9) + rng.normal(0, 2, (*TRUTH.shape, 3))
    return np.uint8(colors.clip(0, 255))


ROCK = rock()


def notices(image, **parameters):
    return derive(operators()["classify"], cs.Picture(image), parameters).notices


def test_real_minerals_are_told_apart(shared):
    scorer = runpy.run_path(str(shared / "tools/mineral_score.py"))

    def classify(plane, crossed, dabs):
        view = cs.align(crossed, plane, shift=(-2, -4))
        return cs.classify(plane, dabs, views=[view], texture=True)

    accuracy, error = scorer["score"](classify, scorer["load"](shared / "data/minerals"))
    assert accuracy >= 0.72
    assert error <= 4.3


def test_texture_tells_apart_what_color_cannot_whichever_way_it_runs():
    assert (cs.classify(ROCK, DABS) == TRUTH).mean() < 0.8
    assert (cs.classify(ROCK, DABS, texture=True) == TRUTH).mean() > 0.88


def test_a_phase_of_its_own_color_keeps_its_finest_parts():
    image, dabs = ROCK.copy(), DABS.copy()
    pores = np.zeros(TRUTH.shape, bool)
    pores[:, 100] = pores[100:, 180:] = True
    image[pores], dabs[:, 100], dabs[105:112, 185:192] = (50, 110, 190), 0, 4
    assert_array_equal(cs.classify(image, dabs, texture=True) == 4, pores)


def test_a_texture_is_plain_data_that_gives_what_the_dabs_gave():
    views = [ROCK[..., 0]]
    kept = json.loads(json.dumps(cs.learn_phases(ROCK, DABS, views=views, texture=True)))
    assert kept["version"] == 2
    expected = cs.classify(ROCK, DABS, views=views, texture=True)
    assert_array_equal(cs.classify(ROCK, kept, views=views, adapt=True), expected)


def test_the_numbers_of_the_phases_do_not_matter():
    renumber = np.uint16([0, 900, 4, 1])
    found = cs.classify(ROCK, renumber[DABS], texture=True)
    assert_array_equal(found, renumber[cs.classify(ROCK, DABS, texture=True)])


def test_chunks_leave_no_seam_in_an_image_wider_than_the_reach():
    image, dabs = np.tile(ROCK, (3, 3, 1)), np.pad(DABS, ((122, 122), (201, 201)))
    view = cs.align(image, image, angle=3)
    options = {"views": [view], "texture": True, "confidence": True}
    lazy = cs.classify(da.from_array(image, ((149, 217), (233, 130, 240), 3)), dabs, **options)
    for found, expected in zip(lazy, cs.classify(image, dabs, **options), strict=True):
        assert_array_equal(found.compute(), expected)


def test_a_zoomed_out_preview_shows_the_full_size_result():
    given, view = {"samples": DABS, "texture": True}, View((), (0, 122), (0, 201), 3)
    shown = preview(operators()["classify"], cs.Picture(ROCK), given, view, exact=False)
    assert (shown.pictures[0].data == cs.classify(ROCK, **given)[1::3, 1::3]).mean() > 0.97


def test_a_slides_coarse_levels_go_by_color_without_reading_the_full_size(monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.phases.classification._PICKED", 0)
    image = np.uint8(ROCK * np.array([0, 1, 0.9, 0.8])[TRUTH, None])
    coarse = cs.classify([image, image[::2, ::2]], DABS, texture=True)[1].compute()
    assert (coarse == TRUTH[::2, ::2]).mean() > 0.7


@pytest.mark.parametrize("texture", [False, True])
def test_gray_channels_work_together_each_with_its_own_white(rng, texture):
    def channel(bright, white):
        values = np.where(np.isin(TRUTH, bright), 0.6, 0.2) + rng.normal(0, 0.02, TRUTH.shape)
        return cs.Picture(np.uint16(values * white), kind="scalar", white_level=white)

    learned = cs.learn_phases(channel(1, 4095), DABS, views=[channel(2, 1023)], texture=texture)
    found = cs.classify(channel(1, 255), learned, views=[channel(2, 65535)])
    assert (found == TRUTH).mean() > 0.95


@pytest.mark.parametrize("texture", [False, True])
def test_where_a_view_has_no_data_the_others_decide(rng, texture):
    plane, crossed = (
        np.array(levels)[TRUTH, None] + rng.normal(0, 0.004, (*TRUTH.shape, 3))
        for levels in ([0, 0.6, 0.7, 0.8], [0, 0.1, 0.9, 0.5])
    )
    crossed[61:, :134] = crossed[:29, :67] = plane[80:, 110:] = np.nan
    found = cs.classify(plane, DABS, views=[crossed], texture=texture)
    neither = np.isnan(plane[..., 0]) & np.isnan(crossed[..., 0])
    assert_array_equal(found == 0, neither)
    assert (found == TRUTH)[~neither].mean() > 0.88


def test_confidence_is_one_on_a_phases_color_and_zero_halfway():
    image = (np.exp2(np.linspace([-3, -2, -1], [-0.5, -1, -2], 5)) - 0.05)[None]
    phases, confidence = cs.classify(image, [[1, 0, 0, 0, 2]], confidence=True)
    assert phases[0, [0, 1, 3, 4]].tolist() == [1, 1, 2, 2]
    np.testing.assert_allclose(confidence, [[1, 0.5, 0, 0.5, 1]], atol=0.01)


def test_confidence_in_a_texture_is_lower_where_it_is_wrong():
    phases, confidence = cs.classify(ROCK, DABS, texture=True, confidence=True)
    assert confidence[phases != TRUTH].mean() < 0.7 * confidence[phases == TRUTH].mean()


def test_each_grain_gets_the_phase_that_most_of_it_has_in_its_own_plane():
    red, blue = (200, 30, 30), (30, 30, 200)
    image = np.uint8([[[red, red, blue, blue, red]], [[blue, red, blue, blue, red]]])
    learned = cs.learn_phases(np.uint8([red, blue]), [1, 2])
    phases, confidence = cs.classify(image, learned, grains=[[7, 7, 7, 0, 0]], confidence=True)
    assert phases[:, 0].tolist() == [[1, 1, 1, 2, 1], [2, 2, 2, 2, 1]]
    np.testing.assert_allclose(confidence[..., :3], 2 / 3)


def test_a_texture_is_fitted_to_another_lamp_and_is_told_of_without():
    learned = cs.learn_phases(ROCK, DABS, texture=True)
    dimmer = np.uint8(rock(1) * 0.75)
    assert (cs.classify(dimmer, learned, adapt=True) == TRUTH).mean() > 0.75
    assert "unlike any dab" in notices(dimmer, samples=learned)[0]
    assert not notices(dimmer, samples=learned, adapt=True)
    assert not notices(rock(1), samples=learned)


def test_dabs_of_two_phases_on_one_place_get_a_notice():
    dabs = DABS.copy()
    dabs[28, 30] = 4
    assert "phase 4 have the texture of another" in notices(ROCK, samples=dabs, texture=True)[0]


def test_one_dab_adds_a_texture_to_a_phase_and_the_others_stay():
    learned, other = cs.learn_phases(ROCK, DABS, texture=True), rock(1)
    other[61:, 67:134] = np.uint8(other[61:, :67] * (0.8, 0.85, 1))  # a bluish, dusty kind of 1
    dab = np.zeros_like(DABS)
    dab[85:97, 95:107] = 1
    assert (cs.classify(other, learned)[61:, 67:134] == 1).mean() < 0.3
    added = cs.learn_phases(other, dab, earlier=learned)
    assert (cs.classify(other, added) == TRUTH).mean() > 0.85
    assert (cs.classify(ROCK, added) == TRUTH).mean() > 0.85


@pytest.mark.parametrize(
    ("damage", "options", "message"),
    [
        ({}, {"views": [ROCK]}, "learned with 0 further views, but 1"),
        ({"views": "one"}, {}, "how many views"),
        ({"light": [1]}, {}, "light in samples"),
        ({"distinct": [9]}, {}, "damaged"),
        ({"exceptions": [[9, 0.1, 0, 0, 0]]}, {}, "damaged"),
        ({"textures": {1: [[0]], 2: [[0]]}}, {}, "rows of 18 numbers"),
        ({"version": 1}, {"texture": True}, "by color alone"),
        ({}, {"earlier": "blue-epoxy"}, "samples must be dabs"),
    ],
)
def test_phases_that_do_not_suit_the_call_are_explained(damage, options, message):
    learned = cs.learn_phases(ROCK[20:40], DABS[20:40], texture=True)
    with pytest.raises(ValueError, match=message):
        cs.classify(ROCK, learned | damage, **options)
