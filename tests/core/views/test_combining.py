import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_colorspaces as cs


@pytest.mark.parametrize(("pick", "choose"), [("brightest", np.argmax), ("darkest", np.argmin)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
def test_each_pixel_has_the_whole_color_of_the_chosen_view(rng, pick, choose, dtype):
    white = 1 if dtype == np.float64 else np.iinfo(dtype).max
    views = (rng.random((4, 20, 30, 3)) * white).astype(dtype)
    luminances = views @ [0.2126, 0.7152, 0.0722] / white
    chosen = choose(luminances, axis=0)
    color, view, variation = cs.combine_views(views[0], [*views[1:]], pick=pick)
    assert_array_equal(view, chosen + 1)
    assert_array_equal(color, np.choose(chosen[..., None], views), strict=True)
    assert_allclose(variation, np.ptp(luminances, axis=0), atol=2e-4)


def test_a_view_without_data_is_not_the_darkest():
    first = np.uint8([[[90, 90, 90, 200], [0, 0, 0, 0], [0, 0, 0, 0]]])
    second = np.uint8([[[0, 0, 0, 0], [50, 60, 70, 255], [0, 0, 0, 0]]])
    color, view, variation = cs.combine_views(first, [second], pick="darkest")
    assert color.tolist() == [[[90, 90, 90, 200], [50, 60, 70, 255], [0, 0, 0, 0]]]
    assert view.tolist() == [[1, 2, 0]]
    assert_array_equal(variation, [[0, 0, np.nan]])


def test_gray_views_are_compared_by_their_own_white_levels():
    twelve_bits = cs.Picture(np.uint16([[4095, 819]]), kind="scalar", white_level=4095)
    combined = cs.combine_views(np.uint8([[100, 100]]), [twelve_bits])
    assert combined.color.tolist() == [[[255] * 3, [100] * 3]]


def test_no_views_is_explained():
    with pytest.raises(ValueError, match="further pictures"):
        cs.combine_views(np.zeros((2, 2, 3)), [])
