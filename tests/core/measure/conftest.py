import numpy as np
import pytest
from skimage.color import rgb_from_hdx


@pytest.fixture
def stained():
    """Makes a slide of its planes of hematoxylin and of DAB."""
    vectors = rgb_from_hdx[:2] / np.linalg.norm(rgb_from_hdx[:2], axis=1, keepdims=True)
    return lambda *planes: np.uint8(np.rint(255 * 10 ** -(np.stack(planes, -1) @ vectors)))


@pytest.fixture
def nuclei():
    """100 disks of radius 8, 30 pixels apart, numbered row by row."""
    rows, columns = np.indices((300, 300))
    return (1 + rows // 30 * 10 + columns // 30) * (np.hypot(rows % 30 - 15, columns % 30 - 15) < 8)


@pytest.fixture
def drawn(stained, nuclei):
    """A slide on which every fifth of those nuclei is brown."""
    return stained(0.6 * (nuclei % 5 > 0), 0.5 * ((nuclei > 0) & (nuclei % 5 == 0)))
