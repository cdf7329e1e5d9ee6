"""Phases that were learned on one section, and are used or corrected on another."""

import json
import runpy
from functools import partial

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive

WARM, COLD = (0.95, 0.85, 0.55), (0.55, 0.7, 0.8)


def section(seed, lamp=(0.93, 0.93, 0.9), dye=1.0, porosity=0.25):
    """By Beer and Lambert's law, with sloping edges and some brown grains; and its pores."""
    rng = np.random.default_rng(seed)
    height, iron = (ndi.gaussian_filter(rng.normal(size=(150, 170)), 7) for _ in range(2))
    depth = (np.quantile(height, porosity) - height) / height.std() if porosity else height - 9
    resin = np.clip(0.5 + 3 * depth, 0, 1)[..., None]
    brown = (1 - resin) * (iron > np.quantile(iron, 0.85))[..., None]
    image = np.exp2(-dye * resin * (1.9, 0.8, 0.3) - brown * (0.5, 0.8, 1.3)) * lamp
    return np.uint8(np.clip(255 * image + rng.normal(0, 2, image.shape), 0, 255)), depth > 0


def dab(region, label):
    """In the middle of the region's widest part."""
    inside = ndi.distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    y, x = np.unravel_index(inside.argmax(), inside.shape)
    dabs = np.zeros(region.shape, np.uint8)
    dabs[y - 2 : y + 3, x - 2 : x + 3] = label
    return dabs


HOME, PORES = section(0)
DABS = dab(PORES, 1) + dab(HOME.min(axis=-1) > 215, 2)
LESSONS = {
    "version 1": cs.learn_phases(HOME, DABS),
    "version 2": cs.learn_phases(HOME, DABS, adapt=True),
    "built in": "blue-epoxy",
}
lessons = pytest.mark.parametrize("learned", LESSONS.values(), ids=LESSONS)


def error(labels, pores):
    return 100 * abs((labels == 1).mean() - pores.mean())


def run(image, samples, **options):
    return derive(operators()["classify"], cs.Picture(image), {"samples": samples, **options})


def test_colors_carry_over_between_real_sandstones_with_no_false_alarm(shared):
    scorer = runpy.run_path(str(shared / "tools/porosity_score.py"))
    sections = scorer["load"](shared / "data/geology")
    mean, worst = scorer["transfer"](cs.learn_phases, partial(cs.classify, adapt=True), sections)
    assert mean <= 1.4
    assert worst <= 4
    made = [run(image, "blue-epoxy") for image, _ in sections]
    assert (
        np.mean([error(m.pictures[0].data, s[1]) for m, s in zip(made, sections, strict=True)]) < 2
    )
    assert not any(each.notices for each in made)


@lessons
@pytest.mark.parametrize(("lamp", "dye"), [(WARM, 0.7), (COLD, 1.5), ((0.4, 0.4, 0.4), 1)])
def test_phases_are_fitted_to_another_lamp_and_dye(learned, lamp, dye):
    image, pores = section(1, lamp, dye, porosity=0.35)
    made = run(image, learned, adapt=True)
    assert error(made.pictures[0].data, pores) < 2
    assert not made.notices


@lessons
@pytest.mark.parametrize("lamp", [WARM, COLD])
def test_a_tight_rock_has_no_pores(learned, lamp):
    assert not (cs.classify(section(2, lamp, porosity=0)[0], learned, adapt=True) == 1).any()


@lessons
def test_a_field_within_one_pore_is_not_taken_for_quartz_under_a_blue_lamp(learned):
    assert (cs.classify(section(2, porosity=1)[0][:60, :60], learned, adapt=True) == 1).mean() > 0.9


def test_the_section_that_was_dabbed_keeps_its_result():
    assert_array_equal(cs.classify(HOME, LESSONS["version 2"], adapt=True), cs.classify(HOME, DABS))


def test_the_whole_slide_is_sampled_whatever_the_chunks():
    tight, porous = (section(3, WARM, 0.6, porosity)[0] for porosity in (0, 0.3))
    slide = np.hstack([tight] * 14 + [porous] * 2)
    found = cs.classify(da.from_array(slide, (77, 1111, 3)), "blue-epoxy").compute()
    assert_array_equal(found, cs.classify(slide, "blue-epoxy"))
    assert (found[:, -340:] == 1).mean() == pytest.approx(0.3, abs=0.02)


def test_a_plain_call_on_lazy_data_reads_nothing():
    lazy = da.from_array(HOME, 64).map_blocks(pytest.fail, meta=HOME[:0, :0, :0])
    assert cs.classify(lazy, LESSONS["version 1"]).shape == PORES.shape


@pytest.mark.parametrize(
    ("image", "adapt", "message"),
    [
        (section(1, (0.95, 0.8, 0.45))[0], False, "Turn on adapt"),
        (section(1, dye=0.35)[0], True, "between the colors"),
        (HOME[..., [1, 1, 1]], True, "unlike"),
        (0 * HOME, True, "unlike"),
        (np.uint8(HOME * np.where(np.arange(170)[:, None] < 70, (1, 0.5, 1), 1)), True, "unlike"),
        (section(1, (0.35, 0.6, 0.9), porosity=0)[0], True, "cannot be told from the lamp"),
    ],
    ids=["lamp", "pale dye", "gray", "black", "magenta", "one phase"],
)
def test_a_bad_fit_gets_a_notice(image, adapt, message):
    (notice,) = run(image, LESSONS["version 2"], adapt=adapt).notices
    assert message in notice


@pytest.mark.parametrize("porosity", [0, 0.05, 0.5])
def test_another_porosity_is_no_bad_fit(porosity):
    assert not run(section(4, porosity=porosity)[0], LESSONS["version 1"]).notices


def test_dabs_that_contradict_each_other_get_a_notice():
    dabs = DABS + dab((HOME.min(axis=-1) > 215) & ~ndi.binary_dilation(DABS, iterations=6), 3)
    assert "color of another phase" in run(HOME, dabs).notices[0]


@lessons
@pytest.mark.parametrize("adapt", [False, True])
def test_one_dab_corrects_its_own_mineral_and_nothing_else(learned, adapt):
    image, pores = section(5)
    blue_mineral = np.zeros(pores.shape, bool)
    blue_mineral[:30, :30] = True
    image[blue_mineral] = np.random.default_rng(0).normal((105, 125, 215), 2, (900, 3))
    pores &= ~blue_mineral
    before = cs.classify(image, learned, adapt=adapt)
    assert (before[blue_mineral] == 1).all()
    made = run(image, dab(blue_mineral, 2), earlier=learned, adapt=adapt)
    after, recorded = made.pictures[0].data, json.loads(json.dumps(made.record["parameters"]))
    assert (after[blue_mineral] == 2).mean() > 0.9
    assert (after != before)[~blue_mineral].mean() < 0.02
    assert "earlier" not in recorded
    assert_array_equal(cs.classify(image, **recorded), after)
    assert error(cs.classify(HOME, **recorded), PORES) < 2.5
    if adapt:
        relit = cs.classify(np.uint8(image * np.array(WARM)), **recorded)
        assert (relit[blue_mineral] == 2).mean() > 0.8
    undone = cs.classify(image, dab(blue_mineral, 1), earlier=recorded["samples"], adapt=adapt)
    assert (undone[blue_mineral] == 1).mean() > 0.9


def test_without_adapt_one_dab_adds_a_sections_colors():
    image, pores = section(1, (0.95, 0.8, 0.45))
    assert error(cs.classify(image, LESSONS["version 1"]), pores) > 5
    added = cs.learn_phases(image, dab(pores, 1), earlier=LESSONS["version 1"])
    assert error(cs.classify(image, added), pores) < 2.5
    assert error(cs.classify(HOME, added), PORES) < 2.5


def test_a_dab_on_the_wrong_phase_changes_nothing_and_gets_a_notice():
    made = run(HOME, (DABS == 2).astype(np.uint8), earlier=LESSONS["version 2"], adapt=True)
    assert_array_equal(made.pictures[0].data, cs.classify(HOME, DABS))
    assert "phase 1 have the color of another" in made.notices[0]


def test_one_dab_adds_a_phase_and_none_adds_nothing():
    brown = ~PORES & (HOME[..., 2] < 110)
    found = cs.classify(HOME, dab(brown, 3), earlier=LESSONS["version 2"])
    assert (found[brown] == 3).mean() > 0.95
    assert error(found, PORES) < 2
    assert cs.learn_phases(HOME, 0 * DABS, earlier=LESSONS["version 1"]) == LESSONS["version 1"]
