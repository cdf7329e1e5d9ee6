import runpy
from pathlib import Path

import numpy as np
import pytest
from skimage.color import hdx_from_rgb

from napari_colorspaces.layers.samples import crossed_section

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_porosity_example_finds_the_share_that_is_blue():
    made = runpy.run_path(str(EXAMPLES / "porosity.py"))
    red, _, blue = made["section"].data.astype(int).T
    assert made["table"].area_fraction[0] == pytest.approx((blue > red + 50).mean(), abs=0.01)


def test_the_stain_example_agrees_with_a_plain_deconvolution(ihc):
    made = runpy.run_path(str(EXAMPLES / "stained_area.py"))
    dab = -np.log10(np.maximum(ihc / made["background"], 1e-6)) @ hdx_from_rgb[:, 1]
    expected = (dab > 0.3)[made["tissue"]].mean()
    assert made["table"].area_fraction[0] == pytest.approx(expected, abs=0.005)


def test_the_modal_example_finds_the_minerals_that_were_drawn():
    made = runpy.run_path(str(EXAMPLES / "modal_analysis.py"))
    truth = crossed_section()[1]
    assert (made["phases"].data == truth).mean() > 0.88
    np.testing.assert_allclose(
        made["modes"], np.bincount(truth.ravel())[1:5] / truth.size, atol=0.05
    )
