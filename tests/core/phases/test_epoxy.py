"""The built-in phases, on pictures as other laboratories take and label them."""

import runpy

import numpy as np
import pytest
import tifffile
from scipy.ndimage import binary_erosion

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.layers.samples import thin_section


def pores_in(image):
    made = derive(cs.classify, cs.Picture(image), {"samples": "blue-epoxy"})
    return made.pictures[0].data == 1, made.notices


def exposed(image, gains):
    return np.uint8(np.clip(image * np.array(gains), 0, 255))


@pytest.fixture(scope="module")
def sandstones(shared):
    return runpy.run_path(str(shared / "tools/porosity_score.py"))["load"](shared / "data/geology")


@pytest.mark.parametrize("gains", [(1.6, 1.5, 1.1), 0.6, (0.85, 1, 1.2), 2])
def test_porosity_holds_on_any_usable_exposure(gains, sandstones):
    errors = [abs(pores_in(exposed(a, gains))[0].mean() - pores.mean()) for a, pores in sandstones]
    assert np.mean(errors) < 0.025
    assert max(errors) < 0.05


def test_pale_pores_in_an_overexposed_section_are_found_or_else_there_is_a_notice(shared):
    image = tifffile.imread(shared / "data/geology/overexposed.tif")
    pores, notices = pores_in(image)
    assert pores.mean() == pytest.approx(0.156, abs=0.025)  # as nine dabs give
    assert not notices
    assert "overexposed" in pores_in(exposed(image, (1.6, 1.5, 1.1)))[1][0]


@pytest.mark.parametrize("level", [0, 12, 25])
@pytest.mark.parametrize("shape", ["caption", "field stop", "opaque grain"])
def test_black_is_never_a_pore_and_changes_no_other(shape, level, sandstones, rng):
    image = sandstones[-1][0]
    y, x = np.indices(image.shape[:2])
    radius = np.hypot(y - 240, x - 256)
    black = {"caption": y < 36, "field stop": radius > 240, "opaque grain": radius < 60}[shape]
    dark = np.uint8(rng.normal(level, level / 8, image.shape))
    pores, notices = pores_in(np.where(black[..., None], dark, image))
    assert not pores[black].any()
    assert np.mean(pores[~black] != pores_in(image)[0][~black]) < 0.01
    assert ["counts as solid" in each for each in notices] == [True] * (shape != "opaque grain")


def test_a_white_bar_is_not_taken_for_the_lamp():
    dim = exposed(thin_section(), (0.6, 0.5, 0.35))
    barred = dim.copy()
    barred[-70:] = 255
    assert np.mean(pores_in(barred)[0][:-70] != pores_in(dim)[0][:-70]) < 0.003


def test_numbered_grains_are_refused_as_dabs(rng):
    with pytest.raises(ValueError, match="213 labels, and at most 64"):
        cs.classify(rng.random((213, 9, 3)), np.arange(1, 214)[:, None].repeat(9, 1))


def test_phases_from_another_section_are_fitted_to_an_overexposed_one(sandstones, shared):
    image, pores = sandstones[-1]
    inside = np.where(binary_erosion(pores, iterations=4), 1, 2 * (image.min(axis=2) > 190))
    learned = cs.learn_phases(image, inside, adapt=True)
    found = cs.classify(
        tifffile.imread(shared / "data/geology/overexposed.tif"), learned, adapt=True
    )
    assert np.mean(found == 1) == pytest.approx(0.156, abs=0.04)
