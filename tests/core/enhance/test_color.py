import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from references.spaces import FORWARD, hue, hue_gap, mean, of, purity, spread, y601, yiq
from scipy import ndimage as ndi

import napari_colorspaces as cs


@pytest.fixture
def pale(rng):
    return rng.uniform(0.35, 0.6, (30, 40, 3))


@pytest.mark.parametrize(
    ("keep", "brightness", "saturation"),
    [("luminance", y601, spread), ("intensity", mean, purity), ("lhs", y601, purity)],
)
@pytest.mark.parametrize("factor", [0, 0.5, 1.6])
def test_saturation_is_multiplied_and_brightness_kept(keep, brightness, saturation, factor, pale):
    result = cs.scale_saturation(pale, factor, keep=keep)
    assert_allclose(of(brightness, result), of(brightness, pale), atol=1e-6)
    assert_allclose(of(saturation, result), factor * of(saturation, pale), atol=1e-5)


@pytest.mark.parametrize(
    ("keep", "brightness"), [("luminance", y601), ("intensity", mean), ("lhs", y601)]
)
def test_a_large_factor_stops_at_the_gamut_with_hue_kept(keep, brightness, rng):
    image = rng.random((40, 40, 3))
    result = cs.scale_saturation(image, 1000, keep=keep)
    assert_allclose(np.minimum(result.min(axis=-1), 1 - result.max(axis=-1)), 0, atol=1e-5)
    assert_allclose(of(brightness, result), of(brightness, image), atol=1e-5)
    assert hue_gap(of(hue, result), of(hue, image)).max() < 0.1


def test_a_map_gives_each_pixel_its_factor_and_above_spares_near_grays(pale, rng):
    factors = rng.uniform(0, 1.6, pale.shape[:2])
    expected = of(spread, pale) * np.where(of(spread, pale) < 0.1, 1, factors)
    assert_allclose(of(spread, cs.scale_saturation(pale, factors, above=0.1)), expected, atol=1e-5)


@pytest.mark.parametrize("degrees", [-100, 25, 180])
def test_hue_turns_and_luminance_stays(degrees, pale, rng):
    assert_allclose(of(spread, cs.shift_hue(pale, degrees)), of(spread, pale), atol=1e-5)
    image = rng.random((40, 40, 3))
    result = cs.shift_hue(image, degrees)
    assert hue_gap(of(hue, result), of(hue, image) + degrees).max() < 0.1
    assert_allclose(of(y601, result), of(y601, image), atol=1e-5)
    assert 0 <= result.min() <= result.max() <= 1


@pytest.mark.parametrize(("toward", "pole"), [("warmer", 30), ("cooler", 210)])
def test_hues_turn_toward_a_pole_without_passing_it(toward, pole, pale):
    after = hue_gap(of(hue, cs.shift_hue(pale, 20, toward=toward)), pole)
    assert_allclose(after, np.maximum(hue_gap(of(hue, pale), pole) - 20, 0), atol=0.02)


@pytest.mark.parametrize(
    ("kind", "peer"),
    [
        ("median", lambda p: ndi.median_filter(p, 5, mode="nearest")),
        ("gaussian", lambda p: ndi.gaussian_filter(p, 2, mode="nearest")),
        ("mask", lambda p: ndi.convolve(p, [[1, 1, 1], [1, 2, 1], [1, 1, 1]], mode="nearest") / 10),
    ],
)
def test_denoising_filters_i_and_q_only(kind, peer, pale):
    y, i, q = of(yiq, pale)
    assert_allclose(of(yiq, cs.denoise_chroma(pale, kind=kind)), [y, peer(i), peer(q)], atol=1e-5)


def test_denoising_reds_either_side_of_zero_gives_red(rng):
    hues = rng.choice([350, 10], (30, 30))
    image = cs.convert(np.dstack([hues, np.full((30, 30, 2), 0.4)]), "rgb", source="ihls")
    result = cs.denoise_chroma(image, kind="gaussian", space="ihls")
    assert hue_gap(of(hue, result), 0).max() < 8
    assert_allclose(of(y601, result), of(y601, image), atol=1e-5)


def test_balance_makes_both_references_gray_by_a_linear_map():
    light, dark = np.array([0.9, 0.8, 0.7]), np.array([0.1, 0.15, 0.2])
    result = cs.balance(np.array([light, dark, (light + dark) / 2]), light=light, dark=dark)
    grays = [y601(*light), y601(*dark), y601(*(light + dark) / 2)]
    assert_allclose(result, np.outer(grays, [1, 1, 1]), atol=1e-6)


@pytest.mark.parametrize("reference", ["light", "dark"])
def test_one_reference_is_a_gain(reference, pale):
    color = np.array([0.5, 0.45, 0.4])
    assert_allclose(cs.balance(pale, **{reference: color}), pale * y601(*color) / color, atol=1e-6)


def test_a_marked_area_stands_for_its_mean_color(pale):
    area = np.zeros(pale.shape[:2], bool)
    area[3:9, 5:8] = True
    assert_allclose(
        cs.balance(pale, light=area), cs.balance(pale, light=pale[area].mean(axis=0)), atol=1e-5
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs light or dark"),
        ({"light": (0.5, 0, 0.5)}, "every channel"),
        ({"light": (0.2,) * 3, "dark": (0.6,) * 3}, "every channel"),
        ({"light": (231, 224, 198)}, "image's units"),
        ({"light": np.zeros((30, 40), bool)}, "marks no pixel"),
    ],
)
def test_a_useless_reference_is_explained(options, message, pale):
    with pytest.raises(ValueError, match=message):
        cs.balance(pale, **options)


def test_flat_field_undoes_uneven_tinted_light(pale):
    light = np.linspace(0.5, 1, 40)[:, None] * np.ones((30, 1, 1)) * (1, 0.9, 0.7)
    average = light.mean(axis=(0, 1))
    assert_allclose(cs.flat_field(pale * light, light), pale * y601(*average), atol=1e-5)
    assert_allclose(
        cs.flat_field(np.stack([pale * light] * 2), light, neutral=False)[1],
        pale * average,
        atol=1e-5,
    )
    assert_allclose(cs.flat_field(pale, light * 0), pale, atol=1e-6)
    with pytest.raises(ValueError, match=r"blank has shape \(5, 40\).*\(30, 40\)"):
        cs.flat_field(pale, light[:5])


@pytest.mark.parametrize("smooth_hue", [False, True])
def test_ihs_enhancement_follows_its_steps(smooth_hue, pale):
    pale[4, 4] = 0.5
    _, h, s = of(FORWARD["ihs"], pale)
    i = cs.smooth(np.dstack([of(mean, pale)] * 3), kind="edge-preserving")[..., 0]
    if smooth_hue:
        vectors = np.exp(1j * np.radians(h)) * (s > 0)
        h = np.angle(ndi.uniform_filter(vectors, 5, mode="nearest"), deg=True)
    smoothed = ndi.uniform_filter(s, 5, mode="nearest")
    ihs = np.dstack([(i - i.min()) / np.ptp(i), h, ((smoothed - smoothed.max()) / 2 + 1) * (s > 0)])
    result = cs.enhance_ihs(pale, compression=2, smooth_hue=smooth_hue)
    assert_allclose(result, cs.convert(ihs, "rgb", source="ihs"), atol=2e-4)
    assert np.ptp(result[4, 4]) == 0


def test_ihs_enhancement_without_smoothing_looks_at_no_neighbor(pale):
    i, h, s = of(FORWARD["ihs"], pale)
    ihs = np.dstack([(i - i.min()) / np.ptp(i), h, s - s.max() + 1])
    result = cs.enhance_ihs(pale, smooth=False)
    assert_allclose(result, cs.convert(ihs, "rgb", source="ihs"), atol=2e-4)


@pytest.mark.parametrize(
    ("operator", "options"),
    [
        (cs.equalize, {}),
        (cs.equalize, {"method": "lightness"}),
        (cs.equalize, {"mask": np.ones((30, 40), bool)}),
        (cs.stretch, {}),
        (cs.equalize_adaptive, {"tiles": 2}),
        (cs.balance, {"light": np.ones((30, 40), bool)}),
        (cs.enhance_ihs, {}),
        (cs.enhance_ihs, {"smooth_hue": True}),
    ],
)
def test_what_was_never_scanned_counts_in_no_statistic(operator, options, pale):
    unknown, unscanned = pale.copy(), np.dstack([pale, np.ones((30, 40))])
    unknown[:12, :25], unscanned[:12, :25] = np.nan, (0.1, 0, 0, 0)
    scanned = unscanned[..., 3] > 0
    result = operator(unscanned, **options)
    assert_allclose(result[scanned, :3], operator(unknown, **options)[scanned], atol=1e-6)
    assert np.isfinite(result).all()


def test_a_blank_field_says_nothing_where_it_was_never_scanned(pale):
    blank = np.full((30, 40, 4), 0.8)
    blank[:12] = 0.2, 0.2, 0.2, 0
    assert_allclose(cs.flat_field(pale, blank), pale, atol=1e-6)


def test_pseudocolor_paints_slices():
    gray, colors = (
        np.arange(256, dtype=np.uint8)[None],
        np.uint8([(0, 0, 255), (0, 200, 0), (255, 9, 0)]),
    )
    result = cs.pseudocolor(gray, thresholds=[50 / 255, 200 / 255], colors=colors)
    assert_array_equal(result, colors[np.digitize(gray, [50, 200])], strict=True)
    assert len(np.unique(cs.pseudocolor(gray)[0], axis=0)) == 6
    with pytest.raises(ValueError, match="needs 2 colors"):
        cs.pseudocolor(gray, thresholds=[0.5], colors=colors)


def test_pseudocolor_follows_curves(rng):
    gray = rng.random((5, 6))
    result = cs.pseudocolor(gray, curves=[[(1, 1)], [(0.5, 1), (1, 0)], [(0, 1), (1, 0)]])
    assert_allclose(result, np.dstack([gray, 1 - abs(2 * gray - 1), 1 - gray]), atol=1e-6)
