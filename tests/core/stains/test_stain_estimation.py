import io
import json

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def degrees(first, second):
    return np.degrees(np.arccos((unit(first) * unit(second)).sum(axis=-1).clip(-1, 1)))


LIGHT = np.array([240, 232, 220])
TRUE = {  # none is a published vector
    "hex": unit([(0.56, 0.72, 0.41), (0.21, 0.80, 0.56)]),
    "hdx": unit([(0.60, 0.72, 0.35), (0.34, 0.55, 0.76)]),
    "ahx": unit([(0.84, 0.50, 0.22), (0.52, 0.74, 0.43)]),
    "hed": unit([(0.60, 0.74, 0.30), (0.14, 0.95, 0.22), (0.32, 0.55, 0.77)]),
}
OTHER = unit([(0.68, 0.68, 0.27), (0.08, 0.96, 0.25)])


def amounts_of(rng, count=2, pure=False):
    """A quarter is bare glass."""
    shape = (80, 90, count)
    amounts = rng.uniform(0.2, 1, shape) * (rng.random(shape) < 0.5) if pure else rng.random(shape)
    amounts[:20] = 0
    return amounts


def slide(amounts, vectors, light=LIGHT, noise=0):
    exact = light * 10 ** -(amounts @ vectors)
    noisy = exact + np.random.default_rng(1).normal(0, noise, exact.shape)
    return np.rint(noisy).clip(0, 255).astype(np.uint8)


def as_jpeg(image):
    Image.fromarray(image).save(stored := io.BytesIO(), "jpeg", quality=75)
    return np.array(Image.open(stored))


@pytest.mark.parametrize("name", TRUE)
@pytest.mark.parametrize("pure", [False, True])
def test_a_known_mixture_gives_its_vectors_within_3_degrees_and_its_light(name, pure, rng):
    image = slide(amounts_of(rng, len(TRUE[name]), pure), TRUE[name], noise=1.5)
    found = cs.estimate_stains(image, name)
    assert found == json.loads(json.dumps(found))
    assert_allclose(np.linalg.norm(found, axis=1), 1, atol=1e-5)
    assert degrees(found, TRUE[name]).max() < 3
    assert_allclose(cs.estimate_background(image), LIGHT, atol=1)


def test_stains_are_found_where_no_glass_shows(rng):
    image = slide(rng.random((80, 90, 2)), TRUE["hex"], 255)
    assert degrees(cs.estimate_stains(image), TRUE["hex"]).max() < 3


def test_vectors_come_in_the_order_given(rng):
    image = slide(amounts_of(rng), TRUE["hdx"])
    found = cs.estimate_stains(image, {"brown": (0.27, 0.57, 0.78), "blue": (0.65, 0.7, 0.29)})
    assert degrees(found, TRUE["hdx"][::-1]).max() < 3


def test_ink_white_margins_and_unscanned_tiles_do_not_sway_the_estimate(rng):
    image = np.dstack([slide(amounts_of(rng), TRUE["hdx"], noise=1), np.full((80, 90), 255)])
    image[30:40, :, :3], image[:3], image[50:] = 40, 255, (0, 200, 0, 0)
    assert degrees(cs.estimate_stains(np.uint8(image), "hdx"), TRUE["hdx"]).max() < 3
    assert_allclose(cs.estimate_background(np.uint8(image)), LIGHT, atol=1)


@pytest.mark.parametrize("level", [LIGHT, 255, 0, 100])
def test_bare_glass_has_no_stains_to_estimate_and_none_to_select(level):
    glass = slide(np.zeros((60, 60, 2)), TRUE["hex"], level, noise=2 * np.any(level))
    with pytest.raises(ValueError, match="No stain was found"):
        cs.estimate_stains(glass)
    made = derive(cs.select_stain, cs.Picture(glass), {"estimate": True, "skip_grays": True})
    assert not made.pictures[0].data.any()
    assert any("No stain" in notice for notice in made.notices)


def test_a_slide_without_dab_gets_none_by_estimation(rng):
    amounts = (amounts_of(rng)[:40, :40] * (1.2, 0)).repeat(4, 0).repeat(4, 1)
    image = as_jpeg(slide(amounts, TRUE["hdx"], noise=3))
    made = derive(cs.select_stain, cs.Picture(image), {"estimate": True, "stain": "DAB"})
    assert made.pictures[0].data.mean() < 0.002
    assert any("color of DAB could not be found" in notice for notice in made.notices)
    assert (
        degrees(cs.estimate_stains(image, "hdx"), [TRUE["hdx"][0], (0.268, 0.57, 0.776)]).max() < 4
    )


def test_colors_that_are_no_stains_give_an_error_and_no_vectors(rng):
    with pytest.raises(ValueError, match="has other colors"):
        cs.estimate_stains(rng.integers(0, 256, (40, 40, 3), np.uint8))


def test_a_field_full_of_stain_is_not_taken_for_glass():
    brown = slide(np.full((40, 40, 2), (0, 0.8)), TRUE["hdx"], noise=2)
    assert cs.select_stain(brown, estimate=True).all()


def test_a_recipe_estimates_anew_for_each_image(rng):
    amounts = amounts_of(rng)
    first, second = slide(amounts, TRUE["hex"]), slide(amounts, OTHER, (205, 210, 225))
    made = derive(cs.separate_stains, cs.Picture(first), {"stains": "hex", "estimate": True})
    assert made.record["parameters"]["stains"] == "hex"
    assert_allclose(made.record["found"]["background"], LIGHT, atol=1)
    assert degrees(made.record["found"]["stains"], TRUE["hex"]).max() < 3
    for image in (first, second):
        found = cs.separate_stains(image, **made.record["parameters"])
        assert abs(found[..., :2] - amounts).mean() < 0.02


def test_samples_and_estimation_exclude_each_other(ihc):
    with pytest.raises(ValueError, match="either samples or estimate"):
        cs.separate_stains(ihc, samples=np.ones(ihc.shape[:2], int), estimate=True)


def test_real_slides_give_a_blue_hematoxylin_and_a_pink_eosin(shared):
    paths = sorted(
        set((shared / "data/nuclei").glob("*.png")) - set(shared.glob("*/*/*_labels.png"))
    )
    assert len(paths) > 10
    for path in paths:
        hematoxylin, eosin = cs.estimate_stains(np.array(Image.open(path)))
        assert degrees(hematoxylin, (0.56, 0.72, 0.41)) < 10, path.name
        assert degrees(eosin, (0.21, 0.80, 0.56)) < 15, path.name


@pytest.mark.parametrize("gains", [(0.9, 0.8, 0.65), (0.4, 0.5, 0.5)])
def test_matching_the_lighting_undoes_a_lamp(gains, ihc):
    dim = np.rint(ihc * gains).astype(np.uint8)
    matched = cs.match_colors(dim, ihc[::2, ::3], method="lighting", gamut="channel")
    assert_allclose(matched, ihc, atol=2)


def test_matching_the_stains_gives_the_slide_as_the_other_laboratory_would_have_made_it(rng):
    amounts = amounts_of(rng)
    reference = slide(amounts_of(rng)[:60, :70], TRUE["hex"])
    image = slide(amounts * (0.6, 1.2), OTHER, (205, 210, 225))
    error = cs.match_colors(image, reference, method="stains") - np.float32(
        slide(amounts, TRUE["hex"])
    )
    assert abs(error).mean() < 1.5
    assert abs(error).max() < 8


@pytest.mark.parametrize("method", ["lighting", "stains"])
def test_a_picture_matched_to_itself_stays(method, ihc):
    image = ihc[:200].copy()
    image[:3] = 0
    assert_array_equal(cs.match_colors(image, image, method=method, stains="hdx"), image)


@pytest.mark.parametrize("method", ["lighting", "stains"])
def test_chunks_depth_and_unscanned_parts_do_not_change_the_match(method, rng):
    image, reference = slide(amounts_of(rng), OTHER, 200), slide(amounts_of(rng), TRUE["hex"])
    expected = cs.match_colors(image, reference, method=method)

    def with_unscanned(picture):
        opaque = np.dstack([picture, np.full(picture.shape[:2], 255, np.uint8)])
        return da.from_array(np.vstack([opaque, opaque[:, :, ::-1] * np.uint8([1, 1, 1, 0])]), 50)

    found = cs.match_colors(with_unscanned(image), with_unscanned(reference), method=method)
    assert_array_equal(found[:80, :, :3], expected)
    assert_array_equal(cs.match_colors(image, np.uint16(reference) * 257, method=method), expected)


@pytest.mark.parametrize("method", ["lighting", "stains"])
def test_a_recipe_needs_no_reference_file(method, rng, tmp_path):
    image, reference = slide(amounts_of(rng), OTHER, 200), slide(amounts_of(rng), TRUE["hex"])
    given = {"reference": cs.Picture(reference, "reference"), "method": method}
    (made,) = derive(cs.match_colors, cs.Picture(image, "slide"), given).pictures
    cs.Recipe.of(made).save(tmp_path / "recipe.yaml")
    (again,) = cs.Recipe.load(tmp_path / "recipe.yaml").run(cs.Picture(image)).values()
    assert_array_equal(again.data, made.data)


def test_matching_glass_or_one_stain_adds_no_noise(rng):
    reference = slide(amounts_of(rng), TRUE["hex"])
    glass = slide(np.zeros((60, 60, 2)), OTHER, (205, 210, 225), noise=2)
    matched = cs.match_colors(glass, reference, method="stains")
    assert_allclose(matched.mean(axis=(0, 1)), LIGHT, atol=1)
    assert matched.std(axis=(0, 1)).max() < 2.6
    amounts = amounts_of(rng) * (1, 0)
    matched = cs.match_colors(slide(amounts, OTHER, noise=1), reference, method="stains")
    assert abs(matched - np.float32(slide(amounts, TRUE["hex"]))).mean() < 2.5


@pytest.mark.parametrize(
    ("reference", "method", "message"),
    [
        (np.full((9, 9, 3), 240, np.uint8), "stains", "shows none of these stains"),
        (np.zeros((9, 9, 3), np.uint8), "lighting", "no light to match"),
        (np.zeros((9, 9, 4), np.uint8), "lighting", "no light to match"),
        ({"version": 1, "light": [1, 1, 1]}, "stains", "another method"),
        ({"version": 2, "light": [1, 1, 1]}, "lighting", "version 2"),
        ({"version": 1, "light": [255, 255, 255]}, "lighting", "fractions of white"),
        ({"version": 1, "light": [1, 1, 1], "stains": OTHER}, "stains", "amounts"),
    ],
)
def test_a_useless_reference_is_explained(reference, method, message, ihc):
    with pytest.raises(ValueError, match=message):
        cs.match_colors(ihc[:20], reference, method=method)
