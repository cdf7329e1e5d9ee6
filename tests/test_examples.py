import base64
import io
import runpy
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from numpy.testing import assert_array_equal
from PIL import Image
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


# The kernel's libraries warn of their own future, and leave their sockets to the collector.
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_the_notebook_shows_pictures_as_pictures_and_a_study_as_its_table(ihc):
    book = NotebookClient(nbformat.read(EXAMPLES / "study.ipynb", 4), timeout=600).execute()
    shown = [out["data"] for cell in book.cells for out in cell.get("outputs", ()) if "data" in out]
    assert ["image/png" in one for one in shown] == [True, True, True, False, True]
    assert_array_equal(Image.open(io.BytesIO(base64.b64decode(shown[0]["image/png"]))), ihc)
    assert "lower right" in shown[3]["text/html"]
