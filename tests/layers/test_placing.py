import numpy as np
import pytest
from napari.layers import Image, Labels, Shapes

import napari_colorspaces as cs
from napari_colorspaces.layers.marks.masks import mask_over


@pytest.fixture
def corner():
    """A gray field with a red upper left corner."""
    field = np.full((100, 120, 3), 128, np.uint8)
    field[:20, :30] = (255, 0, 0)
    return field


def test_a_rectangle_in_millimeters_covers_the_micrometers_under_it(corner):
    image = Image(corner, scale=(2, 2), units="um")
    drawn = Shapes([[(0.019, 0.019), (0.119, 0.119)]], shape_type="rectangle", units="mm")
    assert cs.apply(cs.measure, image, labels=drawn)["pixels"].tolist() == [2500]


def test_labels_in_millimeters_on_the_images_grid_are_not_resampled(corner):
    labels = Labels(np.ones((100, 120), np.uint8), scale=(0.002, 0.002), units="mm")
    assert mask_over(labels, Image(corner, scale=(2, 2), units="um")).data is labels.data


@pytest.mark.parametrize("units", [None, "um"])
def test_upright_labels_measure_what_lies_under_them_in_a_turned_image(corner, units):
    painted = np.zeros((100, 120), np.uint8)
    painted[-20:, -30:] = 1
    image = Image(corner, rotate=180, translate=(99, 119), units=units)
    table = cs.apply(cs.measure, image, labels=Labels(painted))
    assert table[["pixels", "saturation", "top"]].to_numpy().tolist() == [[600, 1, 0]]


@pytest.mark.parametrize("selected", [1, 2])
def test_naparis_own_new_labels_measure_what_is_painted(model, corner, selected):
    place = {"scale": (2, 2), "rotate": 90, "translate": (7, 3), "units": "um"}
    images = [model.add_image(corner, **place) for _ in range(selected)]
    model.layers.select_all()
    model._new_labels()
    labels = model.layers[-1]
    labels.paint(labels.world_to_data(images[0].data_to_world((10, 15))), 1)
    table = cs.apply(cs.measure, images[0], labels=labels)
    assert table[["pixels", "saturation"]].to_numpy().tolist() == [[labels.data.sum(), 1]]


def test_a_mask_with_no_place_serves_a_calibrated_image_and_says_so(corner, caplog):
    mask = Labels(corner[..., 0] == 255, name="mask")
    table = cs.apply(cs.measure, Image(corner, scale=(0.5, 0.5), units="um"), labels=mask)
    assert table["area"].tolist() == [150]
    assert "pixel for pixel" in caplog.text


def test_labels_that_lie_elsewhere_are_refused(corner):
    beside = Labels(np.ones((100, 120), np.uint8), translate=(0, 500), name="beside")
    with pytest.raises(ValueError, match="'beside' and 'rock' do not overlap"):
        cs.apply(cs.measure, Image(corner, name="rock"), labels=beside)


def test_another_image_is_compared_where_it_lies_and_not_where_it_is_missing(small, caplog):
    part = Image(small[::-1, 10:], scale=(-1, 1), translate=(47, 10), name="part")
    (difference,) = cs.apply(cs.color_difference, Image(small), b=part)
    assert np.isnan(difference.data[:, :10]).all()
    np.testing.assert_allclose(difference.data[:, 10:], 0, atol=1e-3)
    assert "'part' covers only a part" in caplog.text


def test_each_level_is_resampled_from_a_level_of_its_own_size(small):
    labels = Labels([np.full((48, 64), 1, np.uint8), np.full((24, 32), 2, np.uint8)])
    labels.translate = (0, 8)
    fine, coarse = mask_over(labels, Image([small, small[::2, ::2]])).data
    assert np.asarray(fine)[0].tolist() == [0] * 8 + [1] * 56
    assert np.asarray(coarse)[0].tolist() == [0] * 4 + [2] * 28
