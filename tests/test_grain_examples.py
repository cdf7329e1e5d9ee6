import runpy
from pathlib import Path

import numpy as np
import pytest

from napari_colorspaces.layers.samples.sandstone import _sandstone
from napari_colorspaces.layers.samples.tumor import tumor

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_grain_size_example_finds_the_median_of_the_grains_as_they_were_drawn():
    grain, depth, _ = _sandstone(np.random.default_rng(7))
    drawn = np.where(depth > 0, grain + 1, 0)
    areas = np.bincount(drawn.ravel())
    areas[np.r_[0, drawn[0], drawn[-1], drawn[:, 0], drawn[:, -1]]] = 0
    diameters = 2.5 * np.sqrt(4 / np.pi * areas[areas > 100])
    by_number = runpy.run_path(str(EXAMPLES / "grain_size.py"))["sizes"].iloc[0]
    assert by_number.grains == pytest.approx(len(diameters), rel=0.1)
    assert pytest.approx(np.median(diameters), rel=0.03) == by_number.D50


def test_the_ki67_example_finds_the_share_that_was_drawn_brown():
    made, (_, nuclei, dab) = runpy.run_path(str(EXAMPLES / "ki67.py")), tumor()
    drawn = dab[np.unique(nuclei[made["tumor"]])[1:]]
    assert made["count"].cells == pytest.approx(len(drawn), rel=0.03)
    assert made["count"].positive_fraction == pytest.approx((drawn > 0).mean(), abs=0.01)
