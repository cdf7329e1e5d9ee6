import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive


def of_hues(*hues, saturation=0.4):
    return cs.convert(np.float32([[h, 0.5, saturation] for h in hues]), "rgb", source="ihls")


def without_small(mask, area, structure):
    parts = ndimage.label(mask, structure)[0]
    return mask & (np.bincount(parts.ravel()) >= area)[parts]


def test_a_hue_range_crosses_zero():
    assert cs.select(of_hues(350, 10, 30, 180), hue=(340, 20)).tolist() == [1, 1, 0, 0]


def test_a_gray_is_not_a_red():
    colors = np.uint8([[0, 0, 0], [128, 128, 128], [255, 255, 255], [255, 0, 0]])
    assert cs.select(colors, hue=(340, 20)).tolist() == [0, 0, 0, 1]
    assert cs.select(colors, hue=(340, 360)).tolist() == [0, 0, 0, 1]
    assert cs.select(colors, hue=(0, 360)).all()


def test_the_ends_of_a_range_are_included_despite_rounding():
    low = np.arange(205)
    colors = np.uint8(np.stack([low, low + 51, low], axis=1))
    assert cs.select(colors, hue=(120, 120), saturation=(0.2, 0.2)).all()


@pytest.mark.parametrize("space", ["lab", "hsv", "rgb", "yiq", "xyy", "helmholtz", "lshuv"])
def test_ranges_are_those_of_convert(rng, space):
    image = rng.random((40, 50, 3), np.float32)
    values = cs.convert(image, space)
    low, high = np.quantile(values, [0.2, 0.9], axis=(0, 1))
    names = [name.rstrip("*") for name in cs.SPACES[space].components]
    mask = cs.select(
        image, space=space, **dict(zip(names, zip(low, high, strict=True), strict=True))
    )
    assert mask.dtype == bool
    np.testing.assert_array_equal(mask, ((values >= low) & (values <= high)).all(axis=-1))


def test_a_range_of_wavelengths_holds_no_gray_and_may_run_from_red_to_purple():
    colors = np.uint8([(255, 0, 0), (255, 0, 255), (0, 255, 0), (0, 0, 255), (90, 90, 90)])
    for wavelengths, expected in [((600, -490), [0, 1]), ((-570, 480), [1, 3])]:
        found = cs.select(colors, space="helmholtz", wavelength=wavelengths)
        assert np.flatnonzero(found).tolist() == expected
    counts, _ = cs.histogram(colors, "wavelength", space="helmholtz", weighted=False)
    assert counts.sum() == 4


@pytest.mark.parametrize("center", [(0.8, 0.2, 0.31), (0.5, 0.2, 0.8), (0.8, 0.5, 0.2)])
def test_wavelengths_sampled_across_their_jump_hold_the_sample_and_no_green(center, rng):
    sample = center + rng.uniform(-0.06, 0.06, (500, 3))
    wavelengths = cs.learn_ranges(sample, np.ones(500, bool), space="helmholtz")["wavelength"]
    assert cs.select(sample, space="helmholtz", wavelength=wavelengths).mean() > 0.97
    others = [(0.2, 0.8, 0.2), (0.2, 0.7, 0.8), (0.8, 0.8, 0.2)]
    assert not cs.select(others, space="helmholtz", wavelength=wavelengths).any()


def test_bit_depth_does_not_change_the_mask(ihc):
    ranges = {"hue": (10, 30), "saturation": (0.2, 1)}
    for deeper in (ihc * np.uint16(257), ihc / 255):
        np.testing.assert_array_equal(cs.select(deeper, **ranges), cs.select(ihc, **ranges))


@pytest.mark.parametrize("options", [{}, {"invert": True, "hue": (90, 99)}, {"holes": 3}])
def test_nan_and_transparent_pixels_are_never_selected(options):
    image = np.tile(np.float32([1, 0, 0, 1]), (5, 5, 1))
    image[1, 1, 2], image[3, 3, 3] = np.nan, 0
    assert np.argwhere(~cs.select(image, **options)).tolist() == [[1, 1], [3, 3]]


@pytest.mark.parametrize(("specks", "holes"), [(9, 0), (0, 9), (30, 20), (2000, 5)])
def test_cleaning_is_that_of_the_whole_image_in_any_chunks(ihc, specks, holes):
    expected = without_small(cs.select(ihc, hue=(180, 280)), specks, np.ones((3, 3)))
    expected = ~without_small(~expected, holes, None)
    for image in (ihc, da.from_array(ihc, (150, 97, 2))):
        found = cs.select(image, hue=(180, 280), specks=specks, holes=holes)
        np.testing.assert_array_equal(found, expected)


def test_the_dominant_hue_is_the_weighted_mean_plus_and_minus_20(ihc):
    assert cs.learn_ranges(ihc, hue="dominant") == {"hue": (8.44, 48.44)}
    np.testing.assert_array_equal(cs.select(ihc, hue="dominant"), cs.select(ihc, hue=(8.44, 48.44)))


def test_the_dominant_hue_is_in_the_chosen_space():
    blue = np.uint8([[30, 90, 160]])
    (low, _), hue = (
        cs.learn_ranges(blue, space="lch", hue="dominant")["hue"],
        cs.convert(blue, "lch"),
    )
    assert low + 20 == pytest.approx(hue[0, 2], abs=0.1)


def test_a_sample_of_reds_gives_a_range_through_zero():
    image = of_hues(350.5, 9.5, 0.5, 180)
    assert cs.learn_ranges(image, [1, 1, 1, 0])["hue"] == (350, 10)
    assert cs.select(image, sample=[1, 1, 1, 0]).tolist() == [1, 1, 1, 0]


def test_a_sample_of_grays_selects_itself():
    image = np.uint8([[100, 100, 100], [101, 100, 100], [0, 0, 0]])
    assert cs.select(image, sample=[1, 1, 0]).tolist() == [1, 1, 0]


def test_the_record_holds_the_ranges_and_not_the_sample(ihc):
    sample = np.zeros(ihc.shape[:2], bool)
    sample[100:130, 100:130] = True
    made = derive(operators()["select"], cs.Picture(ihc), {"sample": sample})
    assert "unrecorded" not in made.record["steps"][-1]
    replayed = cs.select(ihc, **made.record["parameters"])
    np.testing.assert_array_equal(replayed, made.pictures[0].data)
    assert replayed[sample].mean() > 0.93


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"saturation": (20, 255)}, "runs from 0 to 1"),
        ({"saturation": (0.5, 0.1)}, "lower end first"),
        ({"hue": (0, 400)}, "within 0 and 360"),
        ({"hue": "dominant"}, "no dominant hue"),
        ({"sample": np.zeros((4, 4), int)}, "marks no pixel"),
        ({"satruation": (0, 1)}, "Did you mean 'saturation'"),
    ],
)
def test_bad_ranges_are_explained(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cs.select(np.full((4, 4, 3), 9, np.uint8), **options)
