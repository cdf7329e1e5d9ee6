import os
from pathlib import Path

import numpy as np
import pytest
from skimage.data import immunohistochemistry

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's images, which lies beside the checkout or nowhere."""
    if not SHARED.is_dir():
        pytest.skip("the real images in ../shared are absent")
    return SHARED


@pytest.fixture(scope="session")
def ihc():
    image = immunohistochemistry()
    image.flags.writeable = False
    return image


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _unskipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _unskipped((yield))


def _unskipped(report):
    """CI has all that the tests need, so there a skip is a check that was lost."""
    if report.skipped and os.environ.get("CI") and SHARED.is_dir():
        report.outcome = "failed"
    return report
