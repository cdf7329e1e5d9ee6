import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_colorspaces as cs


def test_python_integers_need_a_white_level():
    with pytest.raises(ValueError, match="white_level"):
        cs.convert([1, 1, 1], "lab")


def test_floats_in_8_bit_units_work_with_a_white_level():
    magenta = np.float32([255, 1, 255])
    with pytest.raises(ValueError, match="white_level"):
        cs.convert(magenta, "lab")
    assert_allclose(cs.convert(magenta, "lab", white_level=255), (60, 98, -61), atol=0.5)


def test_a_dim_uint16_image_gets_a_warning_at_the_callers_line(ihc):
    with pytest.warns(UserWarning, match="white_level") as caught:
        cs.equalize(ihc.astype(np.uint16) * 16)
    assert caught[0].filename == __file__


def test_a_picture_brings_its_white_level(ihc):
    picture = cs.Picture(ihc.astype(np.uint16) * 4, white_level=1020)
    assert_array_equal(cs.convert([picture], "lab"), cs.convert(ihc, "lab"))


@pytest.mark.parametrize("shape", [(3,), (1, 3), (1, 1, 3)])
@pytest.mark.parametrize("form", [np.asarray, da.from_array])
def test_one_color_keeps_its_shape(shape, form):
    color = form(np.uint8([200, 120, 40]).reshape(shape))
    assert_allclose(cs.convert(color, "hsv"), np.reshape((30, 0.8, 200 / 255), shape), rtol=1e-6)
    assert cs.luminance(color).shape == shape[:-1]


@pytest.mark.parametrize("operator", [cs.equalize, cs.closing, cs.gamma, cs.edges])
def test_an_image_with_no_pixels_gives_none(operator):
    assert operator(np.zeros((0, 5, 3), np.uint8)).shape[:2] == (0, 5)


def test_a_list_of_equal_images_is_a_stack_not_a_pyramid(ihc):
    assert_array_equal(cs.gamma([ihc, ihc]), [cs.gamma(ihc)] * 2)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: cs.closing(np.uint8([1, 2, 3])), ValueError, "rows and columns"),
        (lambda: cs.equalize(np.zeros((5, 6))), ValueError, r"shape \(5, 6\).*channel_axis"),
        (lambda: cs.equalize(np.zeros((5, 6, 3)), channel_axis=3), ValueError, "channel_axis is 3"),
        (lambda: cs.equalize("slide.tif"), TypeError, r"read\(\)"),
        (lambda: cs.equalize(np.zeros((5, 6, 3), complex)), TypeError, "real numbers"),
        (lambda: cs.equalize(np.uint8([1, 2, 3]), white_level=4095), ValueError, "more than uint8"),
        (lambda: cs.gamma(np.zeros(3), exponant=2), TypeError, "Did you mean 'exponent'"),
        (lambda: cs.gamma(np.zeros(3), 2, "red"), TypeError, "by name"),
        (lambda: cs.convert(np.zeros(3)), TypeError, "convert needs to"),
    ],
)
def test_bad_input_is_explained(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_given_white_level_reaches_every_view():
    pixels = np.full((2, 2, 3), 1000, np.uint16)
    image, view = (cs.Picture(pixels, white_level=white) for white in (1023, 16383))
    table = cs.measure(image, np.ones((2, 2), bool), views=[view], white_level=4000)
    assert (table.luminance[0], table.view2_luminance[0]) == pytest.approx((0.25, 0.25))


def test_a_size_in_micrometers_is_that_many_of_each_images_pixels(ihc):
    for scale, unit, pixels in [(0.5, "micrometer", 3), (0.001, "mm", 1.5)]:
        picture = cs.Picture(ihc[:40, :40], geometry=cs.Geometry((scale,) * 2, units=(unit,) * 2))
        assert_array_equal(cs.smooth(picture, sigma="1.5 µm"), cs.smooth(picture, sigma=pixels))
    with pytest.raises(ValueError, match="sigma is 2um, but the image has no pixel size"):
        cs.smooth(ihc, sigma="2um")
