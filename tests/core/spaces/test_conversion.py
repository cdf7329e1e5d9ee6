import colorsys
import itertools
import pickle
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from references.spaces import FORWARD, hue_gap, linear
from skimage import color

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.spaces.registry import Settings
from napari_colorspaces.core.spaces.transform import each_pixel

CIE_UNITS = {"lab", "lch", "luv", "lchuv", "lshuv"}
PUBLISHED = {
    "ihls": [(30, 0.5146, 0.6275), (212.543, 0.3227, 0.5098)],
    "lhs": [(0.5286, 30, 0.6667), (0.3139, 212.543, 0.6786)],
    "hsi": [(30, 0.6667, 0.4706), (212.543, 0.6786, 0.3660)],
    "hsv": [(30, 0.8, 0.7843), (212.308, 0.8125, 0.6275)],
    "hls": [(30, 0.4706, 0.6667), (212.308, 0.3725, 0.6842)],
    "hsv-cone": [(30, 0.6275, 0.7843)],
    "hls-cone": [(30, 0.4706, 0.6275)],
    "l1": [(30, 0.4706, 0.4706), (213, 0.3660, 0.3922)],
    "l2": [(30, 0.5358, 0.5434), (212.543, 0.4212, 0.4419)],
    "ihs": [(0.4706, 30, 0.6667), (0.3660, 212.543, 0.6786)],
    "yiq": [(0.5286, 0.2880, -0.0317), (0.3139, -0.2286, 0.0360)],
    "cmy": [(0.2157, 0.5294, 0.8431)],
    "lab": [(57.91, 25.30, 54.08), (38.07, 7.13, -43.33)],
    "luv": [(57.91, 65.09, 50.29), (38.07, -19.62, -62.46)],
}


@pytest.fixture(scope="module")
def cube():
    """Every 8-bit color, in slabs that stay in the cache."""
    slab = np.ascontiguousarray(np.moveaxis(np.indices((4, 256, 256), np.uint8), 0, -1))
    return [(slab + np.uint8([red, 0, 0])).reshape(256, -1, 3) for red in range(0, 256, 4)]


@pytest.fixture(scope="module")
def colors():
    corners = list(itertools.product([0, 1, 2, 127, 128, 254, 255], repeat=3))
    return np.vstack([corners, np.random.default_rng(0).integers(0, 256, (5000, 3))]).astype("u1")


@pytest.mark.parametrize("space", PUBLISHED)
def test_check_values_are_reproduced(space):
    expected = np.array(PUBLISHED[space])
    found = cs.convert(np.uint8([(200, 120, 40), (30, 90, 160)]), space)[: len(expected)]
    assert (abs(found - expected) <= np.where(abs(expected) > 2, 0.0051, 0.000051)).all()


def test_helmholtz_and_cieluv_saturation_have_their_check_values():
    colors = np.uint8([(200, 120, 40), (30, 90, 160), (255, 0, 0)])
    wavelength, purity, luminance = cs.convert(colors, "helmholtz").T
    assert_allclose(wavelength, (586.8, 475.0, 611.3), atol=0.06)
    assert_allclose(purity, (0.760, 0.602, 0.917), atol=6e-4)
    assert_allclose(luminance[:2], (0.2587, 0.1013), atol=6e-5)
    assert_allclose(cs.convert(colors[:2], "lshuv")[:, 1], (1.420, 1.720), atol=6e-4)


def test_a_purple_has_the_wavelength_of_its_complement_negated():
    green, magenta = cs.convert(np.uint8([(0, 255, 0), (255, 0, 255)]), "helmholtz")[:, 0]
    assert green == pytest.approx(549.1, abs=0.1)
    assert magenta == pytest.approx(-green, abs=1e-3)


def test_any_wavelength_gives_a_color():
    wavelengths = np.arange(-800, 800, 0.5)
    values = np.column_stack([wavelengths, np.full((len(wavelengths), 2), 0.3)])
    rgb = cs.convert(values, "rgb", source="helmholtz")
    assert 0 <= rgb.min() <= rgb.max() <= 1
    assert np.ptp(rgb[wavelengths == 0]) == 0


def test_the_angular_form_of_helmholtz_is_the_direction_from_white(colors):
    angular = pickle.loads(pickle.dumps(cs.SPACES["helmholtz"].angular))
    k, light = angular.constants(Settings()), np.float32(linear(*(colors[-500:] / 255).T))
    found = each_pixel(angular.forward, light.copy(), k)
    x, y, _ = FORWARD["xyy"](*(colors[-500:] / 255).T)
    assert hue_gap(found[0], np.degrees(np.arctan2(y - 0.3290231, x - 0.3127266))).max() < 0.05
    assert_allclose(found[1:], cs.convert(colors[-500:], "helmholtz").T[1:], atol=1e-5)
    assert_allclose(each_pixel(angular.inverse, found, k), light, atol=1e-4)


@pytest.mark.parametrize("space", cs.SPACES)
def test_every_8_bit_color_survives_the_round_trip(space, cube):
    some = []
    for slab in cube:
        components = cs.convert(slab, space)
        back = cs.convert(components, "rgb", source=space)
        back *= 255
        back -= slab
        assert max(back.max(), -back.min()) < 0.05
        some.append(components[::17].copy())
    for values, (low, high) in zip(np.vstack(some).T, cs.SPACES[space].ranges, strict=True):
        assert low - 1e-4 <= values.min() <= values.max() <= high + 1e-4
    assert not cs.out_of_gamut(np.vstack(some), source=space).any()


@pytest.mark.parametrize("space", cs.SPACES)
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float64"])
def test_components_match_a_float64_reference(space, dtype, colors, rng):
    white = {"uint8": 255, "uint16": 65535, "float64": 1}[dtype]
    image = colors if dtype == "uint8" else (rng.random((5000, 3)) * white).astype(dtype)
    found, expected = cs.convert(image, space), np.stack(FORWARD[space](*(image / white).T), -1)
    assert found.dtype == np.float32
    for at, name in enumerate(cs.SPACES[space].components):
        colored = np.ptp(image, axis=-1) > 0.02 * white
        if name == "wavelength":
            assert_allclose(found[colored, at], expected[colored, at], atol=0.05)
        elif name == "hue":
            assert hue_gap(found[colored, at], expected[colored, at]).max() < 0.01
            assert 0 <= found[:, at].min() <= found[:, at].max() < 360
        else:
            assert_allclose(
                found[:, at], expected[:, at], atol=0.01 if space in CIE_UNITS else 1e-4
            )


@pytest.mark.parametrize(
    ("space", "peer", "tolerance"),
    [("lab", color.rgb2lab, 0.01), ("luv", color.rgb2luv, 0.03), ("xyz", color.rgb2xyz, 1e-4)],
)
def test_scikit_image_agrees(space, peer, tolerance, colors):
    assert_allclose(cs.convert(colors, space), peer(colors), atol=tolerance)


@pytest.mark.parametrize(
    ("space", "peer"), [("hsv", colorsys.rgb_to_hsv), ("hls", colorsys.rgb_to_hls)]
)
def test_colorsys_agrees(space, peer, colors):
    expected = [peer(*rgb) for rgb in colors[:2000] / 255]
    assert_allclose(cs.convert(colors[:2000], space) / (360, 1, 1), expected, atol=1e-5)


def test_oklab_matches_published_primaries():
    expected = [
        (0.62796, 0.22486, 0.12585),
        (0.86644, -0.23389, 0.17950),
        (0.45201, -0.03246, -0.31153),
    ]
    assert_allclose(cs.convert(np.eye(3), "oklab"), expected, atol=2e-5)


def test_the_wikipedia_table_is_reproduced(shared):
    table = pd.read_csv(shared / "data/tables/wikipedia_hsl_hsv.csv").fillna(0)
    rgb = table[["R", "G", "B"]].to_numpy()
    for space, columns in {
        "hsv": ["H", "S_HSV", "V"],
        "hls": ["H", "L", "S_HSL"],
        "hsi": ["H2", "S_HSI", "I"],
        "hsv-cone": ["H", "C", "V"],
        "lhs": ["Y601", "H2", "S_HSI"],
    }.items():
        tolerance = [0.15 if name.startswith("H") else 0.003 for name in columns]
        assert (abs(cs.convert(rgb, space) - table[columns].to_numpy()) < tolerance).all()
    assert_allclose(cs.convert(rgb, "l2")[:, 2], table["C2"], atol=0.002)


def test_any_space_converts_to_any_other(colors):
    some = colors[-200:]
    direct = {space: cs.convert(some, space) for space in cs.SPACES}
    for source, to in itertools.product(cs.SPACES, repeat=2):
        back = cs.convert(cs.convert(direct[source], to, source=source), "rgb", source=to)
        assert_allclose(back, some / 255, atol=2e-4, err_msg=f"{source} to {to}")


@pytest.mark.parametrize("primaries", ["srgb", "linear", "ntsc"])
@pytest.mark.parametrize("space", cs.SPACES)
def test_gray_has_exactly_no_hue_or_chroma(space, primaries):
    found = cs.convert(
        np.arange(256, dtype=np.uint8).repeat(3).reshape(-1, 3), space, primaries=primaries
    )
    assert np.isfinite(found).all()
    for values, name, limits in zip(
        found.T, cs.SPACES[space].components, cs.SPACES[space].ranges, strict=True
    ):
        if name in ("hue", "saturation", "chroma", "purity") or limits[0] < 0:
            assert not values.any()


def test_other_primaries_have_no_curve(colors):
    ntsc = [(0.607, 0.174, 0.201), (0.299, 0.587, 0.114), (0, 0.066, 1.117)]
    assert_allclose(
        cs.convert(colors, "xyz", primaries="ntsc"), colors / 255 @ np.array(ntsc).T, atol=1e-6
    )
    assert cs.convert([0.5] * 3, "xyz", primaries="linear")[1] == 0.5
    for space, primaries in itertools.product(
        ["lab", "luv", "oklab", "helmholtz"], ["linear", "ntsc"]
    ):
        there = cs.convert(colors, space, primaries=primaries)
        assert_allclose(
            cs.convert(there, "rgb", source=space, primaries=primaries), colors / 255, atol=1e-4
        )


@pytest.mark.parametrize(
    ("weights", "shares"),
    [("bt601", (0.299, 0.587, 0.114)), ("mean", [1 / 3] * 3), ((1, 2, 1), (0.25, 0.5, 0.25))],
)
def test_ihls_takes_weights(weights, shares, colors):
    found = cs.convert(colors, "ihls", weights=weights)
    assert_allclose(found[:, 1], colors / 255 @ shares, atol=1e-6)
    assert_allclose(
        cs.convert(found, "rgb", source="ihls", weights=weights), colors / 255, atol=1e-5
    )


def test_every_ihs_value_is_in_gamut(rng):
    assert not cs.out_of_gamut(rng.random((5000, 3)) * (1, 360, 1), source="ihs").any()


def test_a_color_out_of_gamut_is_brought_in_by_the_rule_asked_for():
    lab = np.float32([50, 100, -100])
    results = {
        rule: cs.convert(lab, "rgb", source="lab", gamut=rule)
        for rule in ("saturation", "luminance", "channel")
    }
    assert cs.out_of_gamut(lab, source="lab")
    assert all(0 <= rgb.min() <= rgb.max() <= 1 for rgb in results.values())
    assert_allclose(results["channel"], color.lab2rgb(lab), atol=1e-3)
    hues = [cs.convert(rgb, "ihls")[0] for rgb in results.values()]
    assert hues[0] == pytest.approx(hues[1], abs=0.01)
    assert abs(hues[0] - hues[2]) > 1


def test_merging_components_undoes_the_split(ihc):
    planes = np.moveaxis(cs.convert(ihc, "lch"), -1, 0)
    assert_allclose(cs.merge(*planes, source="lch"), ihc / 255, atol=1e-4)


@pytest.mark.parametrize(
    ("operator", "options", "merging", "misleads"),
    [
        ("luminance", {}, {}, True),
        ("luminance", {"weights": "bt709"}, {}, False),
        ("luminance", {}, {"weights": (299, 587, 114)}, False),
        ("convert", {"to": "ihls"}, {}, False),
        ("convert", {"to": "ihls", "weights": "mean"}, {}, True),
        ("convert", {"to": "lhs"}, {}, True),
    ],
)
def test_merging_a_luminance_by_other_weights_is_pointed_out(
    operator, options, merging, misleads, ihc
):
    picture = cs.Picture(ihc[:8, :8], "slide")
    hue, _, saturation = derive(cs.convert, picture, {"to": "ihls"}).pictures
    made = derive(getattr(cs, operator), picture, options).pictures
    (luminance,) = (one for one in made if one.name.endswith("luminance"))
    given = {"second": luminance, "third": saturation, "source": "ihls", **merging}
    assert len(derive(cs.merge, hue, given).notices) == misleads
    with pytest.warns(UserWarning, match="same weights") if misleads else nullcontext():
        merged = cs.merge(hue, **given)
    assert np.allclose(merged, picture.data / 255, atol=1e-4) != misleads


def test_merging_channels_keeps_their_dtype_and_adds_alpha(rng):
    rgba = rng.integers(0, 65536, (9, 11, 4), np.uint16)
    *rgb, alpha = np.moveaxis(rgba, -1, 0)
    assert_array_equal(cs.merge(*rgb, alpha=alpha), rgba, strict=True)


def test_an_unknown_space_is_answered_with_the_nearest_name():
    with pytest.raises(ValueError, match="Did you mean 'ihls'"):
        cs.convert([0.0, 0, 0], "ihlss")
