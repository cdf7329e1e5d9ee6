import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes
from skimage.measure import points_in_poly

import napari_colorspaces as cs
from napari_colorspaces.layers.marks.masks import mask_over


def test_a_polygon_covers_the_pixels_whose_centers_it_holds(small, place):
    image = Image(small, **place)
    corners = np.array([(-5.3, 2.2), (20.4, 30.1), (3.7, 70.6), (44.2, 50.3), (40.1, 8.8)])
    drawn = Shapes([[image.data_to_world(corner) for corner in corners]], shape_type="polygon")
    expected = points_in_poly(np.argwhere(np.ones((48, 64))), corners).reshape(48, 64)
    np.testing.assert_array_equal(mask_over(drawn, image).data, expected)


def test_shapes_are_numbered_and_have_their_areas(small):
    boxes = [[(0.5, 0.5), (10.5, 20.5)], [(30, 40), (10, 20)], [(2.5, 30.5), (2.5, 60.5)]]
    drawn = Shapes(boxes, shape_type=["rectangle", "ellipse", "line"], edge_width=2)
    counts = np.bincount(mask_over(drawn, Image(small)).data.ravel())
    np.testing.assert_allclose(counts[1:], [200, np.pi * 200, 60], rtol=0.02)


def test_a_point_marks_its_own_plane_and_at_least_one_pixel(small):
    stack = Image(np.stack([small] * 3), rgb=True)
    mask = mask_over(Points([(1, 7.4, 9.6), (2, -20, 5)], size=0.2), stack).data
    assert np.argwhere(mask).tolist() == [[1, 7, 10]]


def test_a_mask_over_a_pyramid_is_a_lazy_pyramid(small):
    drawn = Shapes([[(7.5, 7.5), (23.5, 39.5)]], shape_type="rectangle")
    fine, coarse = mask_over(drawn, Image([small, small[::2, ::2]])).data
    assert (fine.sum().compute(), coarse.sum().compute()) == (16 * 32, 8 * 16)


def test_labels_on_another_grid_are_taken_where_they_lie(small):
    painted = np.zeros((100, 140), np.uint8)
    painted[20:30, 40:60] = 4
    mask = mask_over(Labels(painted), Image(small, scale=(2, 2))).data
    np.testing.assert_array_equal(mask, painted[:96:2, :128:2])


def test_labels_of_another_shape_and_empty_layers_are_refused(small):
    with pytest.raises(ValueError, match="shape"):
        cs.apply(cs.equalize, Image(small), mask=Labels(np.ones((10, 10), int)))
    with pytest.raises(ValueError, match="'gray' is empty"):
        cs.apply(cs.balance, Image(small), light=Points(name="gray"))


def test_a_point_on_a_cast_gray_makes_it_neutral():
    image = np.full((40, 40, 3), (200, 180, 150), np.uint8)
    image[20:] = (10, 90, 200)
    (result,) = cs.apply(cs.balance, Image(image), light=Points([(8, 8)], size=6))
    assert np.ptp(result.data[0, 0]) == 0
    assert result.metadata["colorspaces"]["parameters"]["light"] == [200, 180, 150]


def test_a_shape_that_was_drawn_in_a_side_view_is_refused_as_such(small):
    side = Shapes([[(0, 9, 5), (0, 9, 30), (2, 9, 30), (2, 9, 5)]], shape_type="rectangle")
    with pytest.raises(ValueError, match="side view"):
        mask_over(side, Image(np.stack([small] * 3), rgb=True))


@pytest.mark.parametrize("per", ["phase", "grain", "object"])
def test_shapes_that_overlap_each_have_all_their_pixels(per):
    core, zone = [(39.5, 39.5), (59.5, 59.5)], [(9.5, 9.5), (89.5, 89.5)]
    image = Image(np.full((100, 100, 3), 200, np.uint8))
    table = cs.apply(cs.measure, image, labels=Shapes([core, zone]), per=per)
    assert table[["label", "pixels"]].to_numpy().tolist() == [[1, 400], [2, 6400]]
