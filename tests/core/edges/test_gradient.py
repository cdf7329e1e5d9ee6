import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from references.spaces import hue_gap
from scipy import ndimage as ndi

import napari_colorspaces as cs


def slopes(planes, sigma=0):
    planes = [ndi.gaussian_filter(plane.astype(float), sigma, mode="nearest") for plane in planes]
    return [np.array([ndi.sobel(p, axis, mode="nearest") / 8 for p in planes]) for axis in (1, 0)]


def lee(planes, sigma=0):
    dx, dy = slopes(planes, sigma)
    p, q, t = (dx * dx).sum(0), (dy * dy).sum(0), (dx * dy).sum(0)
    return np.sqrt((p + q + np.hypot(p - q, 2 * t)) / 2), np.degrees(np.arctan2(2 * t, p - q)) / 2


def halves(left, right):
    return np.array([[left] * 8 + [right] * 8] * 12)


def test_check_values_are_reproduced(ihc):
    magnitude = cs.color_gradient(ihc).magnitude
    assert magnitude.mean() == pytest.approx(4.179, abs=6e-4)
    assert magnitude.max() == pytest.approx(25.82, abs=6e-3)


@pytest.mark.parametrize("space", cs.SPACES)
@pytest.mark.parametrize("sigma", [0, 1.3])
def test_every_space_matches_the_definition(space, sigma, rng):
    image = rng.random((30, 40, 3))
    planes = np.moveaxis(cs.convert(image, space), -1, 0)
    if space == "helmholtz":  # the wavelength jumps, so the angle around white stands for it
        x, y, _ = np.moveaxis(cs.convert(image, "xyy") - cs.convert([1.0] * 3, "xyy"), -1, 0)
        planes[0] = np.degrees(np.arctan2(y, x))
    if axes := cs.SPACES[space].angular.polar_axes:
        brightness, radius, hue = planes[list(axes)]
        planes = [brightness, radius * np.cos(np.radians(hue)), radius * np.sin(np.radians(hue))]
    found, (magnitude, direction) = (
        cs.color_gradient(image, space=space, sigma=sigma),
        lee(planes, sigma),
    )
    assert_allclose(found.magnitude, magnitude, atol=1e-4 * magnitude.max())
    assert hue_gap(2 * found.direction, 2 * direction).max() < 0.5
    assert 0 <= found.direction.min() <= found.direction.max() < 180


@pytest.mark.parametrize("options", [{}, {"min_saturation": 0.1}])
def test_the_jump_of_dominant_wavelength_is_no_edge(options):
    image = halves((0.8, 0.2, 0.29), (0.8, 0.2, 0.33))
    red, purple = cs.convert(image, "helmholtz")[0, [0, -1], 0]
    assert red > 600 > -490 > purple
    assert 0 < cs.color_gradient(image, space="helmholtz", **options).magnitude.max() < 0.05


def test_the_simpler_combinations_match_their_definitions(rng):
    image = rng.random((20, 20, 3))
    each = np.hypot(*slopes(np.moveaxis(cs.convert(image, "lab"), -1, 0)))
    for combine, expected in {
        "luminance": each[0],
        "max": each.max(0),
        "sum": each.sum(0),
        "rss": np.linalg.norm(each, axis=0),
    }.items():
        assert_allclose(cs.color_gradient(image, combine=combine).magnitude, expected, atol=1e-3)
    in_rgb = cs.color_gradient(image, space="rgb", combine="luminance").magnitude
    assert_allclose(in_rgb, np.hypot(*slopes([cs.luminance(image)]))[0], atol=1e-5)


def test_an_edge_of_equal_luminance_is_found():
    image = halves((0.587, 0, 0), (0, 0.299, 0))
    assert cs.color_gradient(image, space="yiq", combine="luminance").magnitude.max() < 1e-6
    assert_array_equal(np.nonzero(cs.edges(image))[0], range(12))


@pytest.mark.parametrize(
    "options", [{}, {"min_saturation": 0.3}, {"min_saturation": 0.3, "sigma": 1}]
)
def test_the_step_from_hue_359_to_1_is_as_small_as_any_two_degrees(options):
    def step(left, right):
        image = cs.convert(halves((left, 0.6, 0.4), (right, 0.6, 0.4)), "rgb", source="hsi")
        return cs.color_gradient(image, space="hsi", **options).magnitude.max()

    assert step(359, 1) == pytest.approx(step(99, 101), rel=0.01)
    assert step(359, 1) < step(0, 90) / 30


def test_hue_as_an_axis_is_in_turns_and_pale_pixels_are_no_edges():
    for saturation, expected in [(0.6, 0.125), (0.2, 0)]:
        image = cs.convert(
            halves((300, saturation, 0.4), (30, saturation, 0.4)), "rgb", source="hsi"
        )
        found = cs.color_gradient(image, space="hsi", min_saturation=0.3).magnitude
        assert found.max() == pytest.approx(expected, abs=1e-5)
    with pytest.raises(ValueError, match="needs a space with a hue"):
        cs.color_gradient(image, min_saturation=0.3)


@pytest.mark.parametrize("angle", range(0, 360, 15))
def test_direction_is_right_at_every_angle(angle):
    rows, columns = np.indices((9, 9))
    ramp = 0.5 + 0.02 * (columns * np.cos(np.radians(angle)) + rows * np.sin(np.radians(angle)))
    found = cs.color_gradient(np.dstack([ramp, 1 - ramp, ramp]), space="rgb")
    assert hue_gap(2 * found.direction[4, 4], 2 * angle) < 0.01
    assert found.magnitude[4, 4] == pytest.approx(0.02 * 3**0.5, rel=1e-4)


def test_gray_in_rgb_gives_root_three_times_the_gray_gradient(rng):
    gray = rng.random((20, 20))
    found = cs.color_gradient(np.dstack([gray] * 3), space="rgb").magnitude
    assert_allclose(found, 3**0.5 * np.hypot(*slopes([gray]))[0], atol=1e-6)


def test_flat_red_has_no_gradient_and_no_color_axis():
    found = cs.color_gradient(np.full((8, 9, 3), (255, 0, 0), np.uint8), sigma=1)
    assert_array_equal(found.magnitude, np.zeros((8, 9), np.float32), strict=True)
