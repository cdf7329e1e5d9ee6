import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from references.spaces import hue, hue_gap, of, purity, spread, y601, y709, yiq
from scipy import ndimage as ndi
from skimage import color, exposure

import napari_colorspaces as cs

METHODS = ["scale", "shift", "hybrid"]


def sobel_weight(y):
    return 255 * sum(abs(ndi.sobel(y, axis, mode="nearest")) for axis in (0, 1)) / 8


def around(y):
    return 9 * ndi.uniform_filter(y, 3, mode="nearest")


def lifted(y):
    local = 255 * ndi.gaussian_filter(y, 2.5, mode="nearest", radius=4)
    gain = np.minimum(3, 100 * (1 / local - 1 / 255) + 1)
    return (gain * (255 * y - local) + 70 * (1 - local / 255) ** 2 + local) / 255


def stretched(y):
    low, high = np.percentile(y, (2, 90))
    return (y - low) / (high - low)


TARGETS = [
    (cs.gamma, {"exponent": 0.45}, lambda y: y**0.45),
    (cs.gamma, {"exponent": 2.2}, lambda y: y**2.2),
    (
        cs.tone_curve,
        {"points": [(0.1, 0.3), (0.6, 0.5)]},
        lambda y: np.interp(y, [0, 0.1, 0.6, 1], [0, 0.3, 0.5, 1]),
    ),
    (cs.stretch, {"percentiles": (2, 90)}, stretched),
    (cs.stretch, {"percentiles": (0, 100)}, lambda y: (y - y.min()) / np.ptp(y)),
    (cs.sharpen, {"amount": 1 / 9}, lambda y: y + (9 * y - around(y)) / 9),
    (cs.smooth, {"sigma": 1.7}, lambda y: ndi.gaussian_filter(y, 1.7, mode="nearest")),
    (cs.smooth, {"kind": "median"}, lambda y: ndi.median_filter(y, 3, mode="nearest")),
    (cs.smooth, {"kind": "median", "size": 7}, lambda y: ndi.median_filter(y, 7, mode="nearest")),
    (cs.smooth, {"kind": "mask"}, lambda y: (around(y) + y) / 10),
    (
        cs.smooth,
        {"kind": "edge-preserving"},
        lambda y: (sobel_weight(y) * y + around(y) - y) / (sobel_weight(y) + 8),
    ),
    (cs.lift_shadows, {}, lifted),
]


@pytest.fixture
def image(rng):
    """Random colors, from deep shadow at the left to full brightness."""
    return rng.random((40, 300, 3)) * np.linspace(0.02, 1, 300)[:, None]


def assert_relit(image, result, target):
    assert_allclose(of(y601, result), np.clip(target, 0, 1), atol=1e-4)
    colored = (of(spread, image) > 0.01) & (of(spread, result) > 1e-3)
    assert hue_gap(of(hue, image), of(hue, result))[colored].max() < 0.1
    assert 0 <= result.min() <= result.max() <= 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("operator", "options", "target"), TARGETS)
def test_luminance_is_the_target_and_hue_stays(operator, options, target, method, image):
    assert_relit(image, operator(image, method=method, **options), target(of(y601, image)))


@pytest.mark.parametrize("method", METHODS)
def test_any_target_is_met(method, image, rng):
    target = rng.uniform(-0.1, 1.1, image.shape[:2])
    assert_relit(image, cs.set_luminance(image, target, method=method), target)


@pytest.mark.parametrize(("operator", "options", "target"), TARGETS)
def test_lightness_is_the_target_and_a_and_b_stay(operator, options, target, image):
    before = color.rgb2lab(image)
    after = color.rgb2lab(operator(image, method="lightness", **options))
    assert_allclose(after[..., 0], 100 * target(before[..., 0] / 100).clip(0, 1), atol=0.03)
    fits = ~cs.out_of_gamut(image, operator, method="lightness", **options)
    assert 0.1 < fits.mean() < 1
    assert_allclose(after[fits, 1:], before[fits, 1:], atol=0.05)


@pytest.mark.parametrize("operator", [cs.equalize, cs.equalize_adaptive])
def test_equalizing_by_lightness_spreads_it_evenly(operator, image):
    options = {} if operator is cs.equalize else {"tiles": 1, "clip_limit": 1}
    after = color.rgb2lab(operator(image, method="lightness", **options))[..., 0]
    assert_allclose(after / 100, cumulative(color.rgb2lab(image)[..., 0]), atol=0.003)


@pytest.mark.parametrize("primaries", ["srgb", "linear", "ntsc"])
def test_what_gives_way_by_lightness_is_chroma_or_lightness_at_the_gamuts_edge(primaries, rng):
    image, target = rng.random((30, 30, 3)), rng.uniform(0.05, 0.95, (30, 30))
    how = {"method": "lightness", "primaries": primaries}
    before = cs.convert(image, "lch", primaries=primaries)
    outside = cs.out_of_gamut(image, cs.set_luminance, target=target, **how)
    for gamut, kept, expected in [
        ("saturation", 0, 100 * target),
        ("luminance", 1, before[..., 1]),
    ]:
        result = cs.set_luminance(image, target, gamut=gamut, **how)
        after = cs.convert(result, "lch", primaries=primaries)
        assert_allclose(after[..., kept], expected, atol=0.01)
        assert hue_gap(after[..., 2], before[..., 2]).max() < 0.05
        assert np.minimum(result.min(axis=-1), 1 - result.max(axis=-1))[outside].max() < 5e-4


@pytest.mark.parametrize("gamut", ["saturation", "luminance", "channel"])
def test_an_unchanged_lightness_changes_no_8_bit_color(gamut, rng):
    image = rng.integers(0, 256, (64, 200, 3), np.uint8)
    image[:20] = rng.choice([0, 1, 254, 255], (20, 200, 3))
    assert_array_equal(cs.gamma(image, 1, method="lightness", gamut=gamut), image)


def test_shadows_are_lifted_in_each_channel_asked_for(image):
    expected = np.dstack([lifted(image[..., at]) for at in range(3)]).clip(0, 1)
    assert_allclose(cs.lift_shadows(image, channel="all"), expected, atol=1e-4)
    expected[..., :2] = image[..., :2]
    assert_allclose(cs.lift_shadows(image, channel="blue"), expected, atol=1e-4)


@pytest.mark.parametrize("exponents", [(1 / 3, 3), (2, 0.5), (0, 1)])
def test_shadow_exponents_are_the_powers_of_the_rise_and_the_saturation(exponents, rng):
    image, gain = rng.uniform(0.02, 0.25, (20, 20, 3)), rng.uniform(0.5, 3, (20, 20))
    rise = np.where(gain > 1, abs(gain - 1) ** exponents[0], 0)
    factor = np.maximum(1 - 0.2 * rise * of(purity, image) ** exponents[1], 0)
    target = gain * of(y601, image)
    result = cs.set_luminance(image, target, shadow_color="gain", shadow_exponents=exponents)
    assert_allclose(of(spread, result), factor * gain * of(spread, image), atol=1e-5)


def test_weights_choose_the_luminance(image):
    assert_allclose(cs.luminance(image), of(y601, image), atol=1e-6)
    result = cs.gamma(image, 0.5, weights="bt709")
    assert_allclose(of(y709, result), of(y709, image) ** 0.5, atol=1e-5)


def test_hybrid_mixes_scale_and_shift():
    brown = np.array([0.3, 0.2, 0.1])
    y = y601(*brown)
    expected = 0.25 * brown * 0.4 / y + 0.75 * (brown + 0.4 - y)
    assert_allclose(cs.set_luminance(brown, 0.4, method="hybrid", mix=0.25), expected, atol=1e-6)


def test_a_black_pixel_becomes_gray():
    assert_array_equal(cs.set_luminance(np.uint8([0, 0, 0]), 0.4), [102] * 3)


def test_gamut_check_values_are_reproduced():
    red = cs.convert([0.1, 0, 0.66], "rgb", source="lhs")
    assert_allclose(cs.convert(cs.set_luminance(red, 0.8), "lhs"), (0.8, 0, 0.117), atol=6e-4)
    assert_allclose(
        cs.convert(cs.set_luminance(red, 0.8, gamut="luminance"), "lhs"),
        (0.4017, 0, 0.66),
        atol=6e-5,
    )
    orange = cs.convert([0.35, 0.3, 0], "rgb", source="yiq")
    assert_allclose(
        yiq(*cs.set_luminance(orange, 0.9, method="shift")), (0.9, 0.1046, 0), atol=6e-5
    )
    assert_allclose(
        yiq(*cs.set_luminance(orange, 0.9, method="shift", gamut="luminance")),
        (0.7131, 0.3, 0),
        atol=6e-5,
    )
    violet = np.uint8([100, 50, 150])
    doubled = 2 * cs.luminance(violet)
    assert_array_equal(cs.set_luminance(violet, doubled, gamut="channel"), (200, 100, 255))
    assert_array_equal(cs.set_luminance(violet, doubled), (186, 116, 255))


def test_the_luminance_rule_stops_at_either_end_of_the_gamut(image, rng):
    target = rng.random(image.shape[:2])
    scaled = cs.set_luminance(image, target, gamut="luminance")
    assert_allclose(of(purity, scaled), of(purity, image), atol=1e-3)
    shifted = cs.set_luminance(image, target, method="shift", gamut="luminance")
    shift = np.clip(target - of(y601, image), -image.min(axis=-1), 1 - image.max(axis=-1))
    assert_allclose(shifted, image + shift[..., None], atol=1e-5)


def test_the_published_side_effects_hold(rng):
    image = rng.uniform(0.1, 0.5, (30, 30, 3))
    y = of(y601, image)
    scaled = cs.set_luminance(image, 1.8 * y)
    assert_allclose(of(purity, scaled), of(purity, image), atol=1e-5)
    assert_allclose(
        of(yiq, cs.set_luminance(image, y + 0.3, method="shift"))[1:], of(yiq, image)[1:], atol=1e-6
    )
    before, after = (cs.convert(c, "lab", primaries="linear")[..., 1:] for c in (image, scaled))
    assert_allclose(after, before * 1.8 ** (1 / 3), atol=1e-3)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("gamut", ["saturation", "luminance", "channel"])
@pytest.mark.parametrize("method", METHODS)
def test_neutral_settings_change_nothing(dtype, gamut, method, rng):
    white = np.iinfo(dtype).max
    image = rng.integers(0, white + 1, (64, 200, 3), dtype)
    image[:20] = rng.choice([0, 1, white - 1, white], (20, 200, 3))
    how = {"method": method, "gamut": gamut}
    for result in (
        cs.set_luminance(image, cs.luminance(image), **how),
        cs.filter_luminance(image, lambda y: y, **how),
        cs.gamma(image, 1, **how),
        cs.gamma(image, 1, channel="all"),
        cs.tone_curve(image, [(0.3, 0.3)], **how),
        cs.stretch(image, percentiles=(0, 100), **how),
        cs.sharpen(image, 0, **how),
        cs.smooth(image, sigma=0, **how),
        cs.lift_shadows(image, lift=0, contrast=0, **how),
        cs.equalize_adaptive(image, clip_limit=0, **how),
        cs.scale_saturation(image, 1),
        cs.scale_saturation(image, 1, keep="lhs"),
        cs.shift_hue(image, 0),
        cs.denoise_chroma(image, size=1),
        cs.balance(image, light=(200, 200, 200), gamut=gamut),
        cs.flat_field(image, np.full_like(image, white - 9), gamut=gamut),
    ):
        assert_array_equal(result, image, strict=True)


def cumulative(keys, among=None):
    among = np.sort((keys if among is None else among).ravel())
    return np.where(keys > 0, np.searchsorted(among, keys, "right") / among.size, 0)


@pytest.mark.parametrize(
    ("weights", "integers"),
    [("bt601", (299, 587, 114)), ("bt709", (2126, 7152, 722)), ("mean", (1, 1, 1))],
)
def test_equalization_is_exact_for_8_bits(weights, integers, ihc):
    image = ihc.copy()
    image[:9] = 0
    expected = cs.set_luminance(image, cumulative(image.astype(int) @ integers), weights=weights)
    assert_array_equal(cs.equalize(image, weights=weights), expected)


def test_deep_images_equalize_as_their_8_bit_twin(ihc):
    target = cumulative(ihc.astype(int) @ (299, 587, 114))
    assert_relit(ihc / 255, cs.equalize(ihc / 255), target)
    assert_allclose(cs.equalize(ihc.astype(np.uint16) * 257) / 257, cs.equalize(ihc), atol=0.51)


def test_256_levels_give_the_common_coarse_form(ihc):
    image = ihc // 4
    image[0, 0] = 3, 0, 0
    keys = image.astype(int) @ (299, 587, 114)
    coarse = np.minimum(keys * 256 // 255000, 255)
    factor = np.rint(255 * cumulative(coarse)) / np.maximum(coarse, 1)
    result = cs.equalize(image, levels=256)
    assert_allclose(result, cs.set_luminance(image, keys / 255000 * factor), atol=1)
    assert not result[0, 0].any()


def test_a_mask_chooses_the_histogram(ihc):
    keys, mask = ihc.astype(int) @ (299, 587, 114), ihc[..., 0] < 150
    assert_array_equal(
        cs.equalize(ihc, mask=mask), cs.set_luminance(ihc, cumulative(keys, keys[mask]))
    )
    with pytest.raises(ValueError, match="marks no pixel"):
        cs.equalize(ihc, mask=mask & False)


@pytest.mark.parametrize("operator", [cs.equalize, cs.stretch])
def test_a_stack_is_one_image_unless_per_plane(operator, ihc):
    stack = np.stack([ihc[:100], ihc[:100] // 3])
    assert_array_equal(operator(stack), operator(stack.reshape(200, 512, 3)).reshape(stack.shape))
    assert_array_equal(operator(stack, per_plane=True), [operator(plane) for plane in stack])


def test_an_equalized_ramp_of_one_hue_keeps_it():
    ramp = np.linspace(0.02, 0.6, 200)[None, :, None] * (1, 0.5, 0.2)
    assert_allclose(of(hue, cs.equalize(ramp))[0, :-1], hue(1, 0.5, 0.2), atol=0.01)


def test_clahe_is_close_to_scikit_images(ihc):
    y = exposure.rescale_intensity(of(y601, ihc), out_range=(0, 1))
    ours = cs.equalize_adaptive(np.dstack([y] * 3), tiles=4, clip_limit=0.01)[..., 0]
    assert abs(ours - exposure.equalize_adapthist(y, 128, 0.01)).mean() < 0.02
    assert abs(ours - y).mean() > 0.05


def test_clahe_of_one_tile_without_a_limit_is_equalization(image):
    result = cs.equalize_adaptive(image, tiles=1, clip_limit=1)
    assert_allclose(of(y601, result), cumulative(of(y601, image)), atol=0.003)


def test_functions_run_in_a_chain_before_colors_follow(image):
    def blurred(y):
        return ndi.uniform_filter(y, 5)

    result = cs.filter_luminance(image, lambda y: 3 * y, blurred, lambda y: y / 3, reach=2)
    assert_relit(image, result, blurred(of(y601, image)))
    assert_relit(image, cs.filter_luminance(image, np.flipud), of(y601, image)[::-1])
    with pytest.raises(ValueError, match="same shape"):
        cs.filter_luminance(image, np.ravel)


def test_gamma_and_curves_work_per_channel(image):
    assert_allclose(cs.gamma(image, (0.5, 1, 2)), image ** (0.5, 1, 2), atol=1e-6)
    assert_allclose(cs.gamma(image, 2, channel="green"), image ** (1, 2, 1), atol=1e-6)
    assert_allclose(cs.tone_curve(image, [(0, 1), (1, 0)], channel="all"), 1 - image, atol=1e-6)
    assert_allclose(
        cs.tone_curve(image, [[(1, 0.5)], [(1, 1)], [(1, 0)]]), image * (0.5, 1, 0), atol=1e-6
    )


def test_shadow_color_control_follows_its_formulas(rng):
    image = rng.uniform(0.05, 0.25, (20, 20, 3))
    y = of(y601, image)
    plain = cs.set_luminance(image, 2 * y)
    by_gain = 1 - 0.2 * of(purity, image) ** 3
    by_threshold = 1.1 * np.minimum(y / (60 / 255), 1)
    for factor, options in [
        (by_gain, {"shadow_color": "gain"}),
        (
            by_threshold,
            {"shadow_color": "threshold", "shadow_peak": 1.1, "shadow_threshold": 60 / 255},
        ),
    ]:
        expected = 2 * y[..., None] + factor[..., None] * (plain - 2 * y[..., None])
        assert_allclose(cs.set_luminance(image, 2 * y, **options), expected, atol=1e-5)
    assert_allclose(cs.set_luminance(image, y / 2, shadow_color="gain"), image / 2, atol=1e-6)


def test_out_of_gamut_marks_the_pixels_that_would_leave_it(image):
    peak = image.max(axis=-1) / of(y601, image) ** 0.7
    marked = cs.out_of_gamut(image, cs.gamma, exponent=0.3)
    assert marked.any()
    assert_array_equal(marked[abs(peak - 1) > 1e-3], peak[abs(peak - 1) > 1e-3] > 1)


@pytest.mark.parametrize(
    ("operator", "options", "message"),
    [
        (cs.tone_curve, {"points": [(0.5, 0.5), (0.2, 0.6)]}, "backward"),
        (cs.tone_curve, {"points": [(10, 40)]}, "fractions of white"),
        (cs.gamma, {"exponent": 0}, "exponent must be a number from 0.01"),
        (cs.gamma, {"exponent": np.nan}, "exponent must be"),
        (cs.equalize, {"mix": 2}, "mix must be a number from 0 to 1"),
        (cs.equalize, {"method": "scael"}, "Did you mean 'scale'"),
        (cs.equalize, {"weights": (0, 0, 0)}, "weights"),
        (cs.gamma, {"shadow_exponents": (-1, 3)}, r"shadow_exponents must be two numbers \(p, q"),
        (cs.smooth, {"size": 4}, "odd"),
        (cs.stretch, {"percentiles": (90, 10)}, "lower end first"),
    ],
)
def test_a_bad_parameter_is_explained(operator, options, message, image):
    with pytest.raises(ValueError, match=message):
        operator(image, **options)


def test_256_levels_lose_the_shadows_that_the_exact_histogram_keeps(ihc):
    fading = np.rint(ihc * np.linspace(0, 1, 512)[:, None] ** 2).astype("uint8")
    shadows = fading.any(axis=-1) & (cs.luminance(fading) < 16 / 255)
    exact, coarse = cs.equalize(fading)[shadows], cs.equalize(fading, levels=256)[shadows]
    error = abs(exact.astype(int) - coarse).max(axis=-1)

    assert round(100 * (~coarse.any(axis=-1)).mean()) == 4  # percent of the shadows that turn black
    assert exact.any(axis=-1).all()  # none does without levels
    assert (round(error.mean()), error.max()) == (9, 123)  # of 255, in a pixel's worst channel
