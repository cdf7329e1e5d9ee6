import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage as ndi

import napari_colorspaces as cs

OPERATORS = [
    lambda *given, **options: cs.color_gradient(*given, sigma=1, **options).magnitude,
    lambda *given, **options: cs.color_gradient(*given, combine="max", **options).magnitude,
    cs.contour_strength,
    cs.edges,
]


def test_views_add_their_terms_to_lees_gradient(ihc):
    first, second, gray = (
        ihc[:40, :50],
        ihc[99:139, :50],
        ihc[200:240, :50, 1].astype(np.uint16) * 16,
    )
    found = cs.color_gradient(
        first, space="rgb", views=[second, cs.Picture(gray, "", "scalar", 4080)]
    )
    planes = [*(first.T / 255), *(second.T / 255), *[gray.T / 4080] * 3]
    dx, dy = (
        np.array([ndi.sobel(p, axis, mode="nearest").T / 8 for p in planes]) for axis in (0, 1)
    )
    p, q, t = (dx * dx).sum(0), (dy * dy).sum(0), (dx * dy).sum(0)
    assert_allclose(found.magnitude, np.sqrt((p + q + np.hypot(p - q, 2 * t)) / 2), atol=1e-6)


@pytest.mark.parametrize("operator", OPERATORS)
def test_with_views_a_gray_image_counts_as_its_color(operator, ihc):
    gray, view = ihc[:60, :70, 0], ihc[99:159, :70]
    assert_array_equal(operator(gray, views=[view]), operator(np.dstack([gray] * 3), views=[view]))


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_view_with_no_data_leaves_it_to_the_others(operator, ihc):
    image, nothing = ihc[:60, :70], np.dstack([ihc[99:159, :70], np.zeros((60, 70), np.uint8)])
    assert_array_equal(operator(image, views=[nothing]), operator(image))
    assert_array_equal(operator(nothing, views=[image]), operator(image))


@pytest.mark.parametrize("operator", OPERATORS)
def test_the_border_of_what_was_scanned_is_no_edge(operator):
    image = np.zeros((30, 40, 4), np.uint8)
    image[:, :20] = (200, 150, 90, 255)
    assert operator(image).max() < 1e-3


def test_a_view_of_another_shape_is_told_to_be_aligned(ihc):
    with pytest.raises(ValueError, match=r"views\[0\] has shape \(9, 512\).*align"):
        cs.edges(ihc, views=[ihc[:9]])
    with pytest.raises(TypeError, match="views must be a list"):
        cs.edges(ihc, views=ihc)


@pytest.mark.parametrize("views", [0, 1])
def test_contours_leave_no_seam_between_blocks(views, ihc, monkeypatch):
    # A block is at least eight times its reach, so only a wide image is cut up.
    image, blocks = ihc[:60], []
    options = {"sigma": 0.8, "views": [ihc[99:159]] * views}
    expected = cs.contour_strength(image, **options)
    monkeypatch.setattr("napari_colorspaces.core.engine.blocks._BLOCK_COLUMNS", 20)
    monkeypatch.setattr(
        "napari_colorspaces.core.edges.contours.zero_where_unseen",
        lambda strength, block: blocks.append(block) or strength,
    )
    assert_array_equal(cs.contour_strength(image, **options), expected)
    assert len(blocks) > 2
