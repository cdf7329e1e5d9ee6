import runpy

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage.data import immunohistochemistry
from skimage.measure import label
from skimage.transform import rescale

import napari_colorspaces as cs
from napari_colorspaces.core.objects.networks import network
from napari_colorspaces.layers.samples.tumor import tumor

# Optical densities, after Ruifrok and Johnston.
BLUE, PINK, BROWN = np.array([[0.65, 0.70, 0.29], [0.07, 0.99, 0.11], [0.27, 0.57, 0.78]])
AEC = np.array([0.27, 0.68, 0.68])
GLASS = np.array([0.02, 0.025, 0.02])


def spots(width, across=5, apart=1.6, seed=0):
    """Numbered ellipses of about this width, on a loose grid."""
    random, pitch = np.random.default_rng(seed), round(apart * width)
    truth = np.zeros((across * pitch,) * 2, int)
    for number, place in enumerate(np.ndindex(across, across), 1):
        y, x = np.mgrid[:pitch, :pitch] - pitch / 2 + random.uniform(-0.1, 0.1, (2, 1, 1)) * width
        turned = (x + 1j * y) * np.exp(1j * random.uniform(0, np.pi))
        long, radius = random.uniform(1, 1.25), random.uniform(0.45, 0.53) * width
        cell = truth[place[0] * pitch :, place[1] * pitch :][:pitch, :pitch]
        cell[np.hypot(turned.real / long, turned.imag * long) < radius] = number
    return truth


def slide(*layers):
    """The picture of some (amount, stain) on glass, with a lens' blur and a camera's noise."""
    density = ndimage.gaussian_filter(sum(a[..., None] * s for a, s in layers), (0.7, 0.7, 0))
    noise = np.random.default_rng(0).normal(0, 1.5, density.shape)
    return np.clip(255 * 10 ** -(density + GLASS) + noise, 0, 255).astype(np.uint8)


def stained(truth):
    return slide((0.7 * (truth > 0) + 0.08, BLUE), (0.35 - 0.15 * (truth > 0), PINK))


@pytest.mark.parametrize("width", [9, 14, 26, 45, 70])
def test_nuclei_of_any_size_are_outlined_and_their_diameter_found(width, overlaps, outcome):
    truth = spots(width, 4)
    result = outcome(cs.find_nuclei, stained(truth))
    assert result.pictures[0].data.max() == 16
    assert overlaps(truth, result.pictures[0].data).min() > (0.85 if width > 20 else 0.7)
    assert result.record["found"]["diameter"] == pytest.approx(width, rel=0.12)
    assert result.record["parameters"].get("diameter") is None, "a batch estimates it anew"


@pytest.mark.parametrize(
    ("stains", "chromogen"),
    [("hex", BROWN), ("hdx", BROWN), ([BLUE, BROWN], BROWN), ("hax", AEC)],
    ids=["hex", "hdx", "vectors", "hax"],
)
@pytest.mark.parametrize("positive", [0.1, 0.5, 1])
def test_pale_blue_nuclei_count_beside_dark_brown_ones(stains, chromogen, positive, overlaps):
    truth = spots(22)
    amounts = np.r_[0, np.random.default_rng(0).permutation(25) < 25 * positive]
    amounts = amounts * np.linspace(0.35, 1.3, 26)
    image = slide((0.25 * (truth > 0) + 0.03, BLUE), (amounts[truth], chromogen))
    nuclei = cs.find_nuclei(image, stains)
    assert nuclei.max() == 25
    assert overlaps(truth, nuclei).min() > 0.75


def test_blue_nuclei_are_found_in_brown_cytoplasm(overlaps):
    truth = spots(22)
    nuclei = cs.find_nuclei(slide((0.5 * (truth > 0), BLUE), (0.6 * (truth == 0), BROWN)), "hdx")
    assert overlaps(truth, nuclei).min() > 0.75
    assert nuclei.max() == 25


def test_nuclei_that_touch_or_are_hollow_are_one_each(overlaps):
    y, x = np.mgrid[:60, :130]
    apart = np.hypot(y - 30, x - np.reshape([25, 46, 100], (3, 1, 1)))
    truth = (apart.argmin(0) + 1) * (apart.min(0) < 12)
    image = slide((0.7 * (truth > 0) - 0.45 * (apart[2] < 9), BLUE), (0.2 + 0 * x, PINK))
    nuclei = cs.find_nuclei(image, diameter=24)
    assert nuclei.max() == 3
    assert overlaps(truth, nuclei).min() > 0.75


@pytest.mark.parametrize("diameter", [None, 10, 40])
@pytest.mark.parametrize("light", [(255, 255, 255), (235, 225, 200), (190, 195, 225)], ids=str)
def test_bare_glass_has_no_nuclei_and_says_so(light, diameter, outcome):
    vignette = 1 - (np.hypot(*(np.mgrid[:150, :150] - 75)) / 300)[..., None] ** 2
    noisy = vignette * light + np.random.default_rng(0).normal(0, 4, (150, 150, 3))
    result = outcome(cs.find_nuclei, noisy.clip(0, 255).astype(np.uint8), diameter=diameter)
    assert not result.pictures[0].data.any()
    assert "No nuclei" in result.notices[0]


Y, X = np.mgrid[:175, :175]
SPECKS = spots(22) > 0
MARKS = {
    "black ink": (SPECKS, [1.4, 1.4, 1.4]),
    "dust": (SPECKS, [0.4, 0.4, 0.4]),
    "green ink": (SPECKS, [0.8, 0.26, 0.5]),
    "blue ink": (SPECKS, [0.9, 0.63, 0.15]),
    "blood": (SPECKS, [0.1, 0.8, 0.7]),
    "pale pen": (abs(Y - 0.3 * X - 60) < 30, [0.55, 0.45, 0.2]),
    "purple blot": (np.hypot(Y - 88, X - 88) < 60, BLUE),
    "fold": (abs(Y - 0.3 * X - 60) < 20, 0.8 * BLUE + 0.4 * PINK),
    "thin fold": (abs(Y - 0.3 * X - 60) < 8, 0.8 * BLUE + 0.4 * PINK),
}


@pytest.mark.parametrize("tissue", [0, 0.3])
@pytest.mark.parametrize("name", MARKS)
def test_marks_are_not_nuclei_and_do_not_set_their_diameter(name, tissue, overlaps):
    truth = np.pad(spots(22), [(0, 0), (0, 196)])
    where, color = MARKS[name]
    mark = np.pad(where, [(0, 0), (truth.shape[1] - 175, 0)])
    image = slide((0.7 * (truth > 0), BLUE), (tissue + 0 * truth, PINK), (1.0 * mark, color))
    nuclei = cs.find_nuclei(image)
    assert overlaps(truth, nuclei).min() > 0.8
    if name == "thin fold":  # each blunt end of it looks like half a nucleus
        assert nuclei.max() <= 27
        assert not nuclei[:, -175:][:, 40:-40].any()
    else:
        assert nuclei.max() == 25


def test_transparent_and_nan_pixels_hold_no_nucleus_and_make_none(overlaps):
    truth = spots(22)
    seen = np.indices(truth.shape)[1] < 88  # through a column of nuclei
    image = np.dstack([stained(truth), np.uint8(255) * seen])
    nuclei = cs.find_nuclei(image)
    assert not nuclei[~seen].any()
    assert nuclei.max() == 15
    assert overlaps(truth * seen, nuclei).min() > 0.7
    with_nan = np.where(image[..., 3:], image[..., :3] / np.float32(255), np.nan)
    assert_array_equal(cs.find_nuclei(with_nan), nuclei)


def test_a_dim_and_yellow_lamp_changes_nothing():
    image, lamp = stained(spots(22)) / 255, np.array([0.7, 0.6, 0.35])
    expected = cs.find_nuclei(image)
    for background in (None, "glass", lamp):
        assert (cs.find_nuclei(image * lamp, background=background) == expected).mean() > 0.999


def test_a_stack_is_numbered_through_and_may_have_empty_planes():
    image = stained(spots(22))
    nuclei = cs.find_nuclei(np.stack([image, np.full_like(image, 240), image]))
    assert [plane.max() for plane in nuclei] == [25, 0, 50]


def test_brown_glands_are_not_taken_for_nuclei(outcome):
    result = outcome(cs.find_nuclei, immunohistochemistry())
    assert 8 < result.record["found"]["diameter"] < 20


def test_splitting_gives_more_and_smaller_nuclei():
    image = immunohistochemistry()[:256, 256:]
    found = [cs.find_nuclei(image, diameter=14, splitting=lean) for lean in (-1, 0, 1)]
    areas = [np.count_nonzero(nuclei) / nuclei.max() for nuclei in found]
    assert found[0].max() < found[1].max() < found[2].max()
    assert areas[0] > areas[1] > areas[2]


@pytest.mark.parametrize(("diameter", "zoom"), [(12, 1), (40, 3)])
def test_tiles_and_chunks_leave_no_seam(diameter, zoom, small_tiles):
    image = immunohistochemistry()[160:400, 200:].repeat(zoom, 0).repeat(zoom, 1)
    expected = cs.find_nuclei(image, diameter=diameter)
    assert expected.max() > 100
    assert_array_equal(expected, label(expected, connectivity=1))
    small_tiles()
    assert_array_equal(cs.find_nuclei(image, diameter=diameter), expected)
    lazy = da.from_array(image, (130 * zoom, 75 * zoom, 3))
    assert_array_equal(cs.find_nuclei(lazy, diameter=diameter), expected)


@pytest.fixture(scope="module")
def crowded():
    """A part of the sample, which training never sees, with the nuclei as they were drawn."""
    image, nuclei, _ = tumor()
    truth = label(nuclei[:300, 350:700])
    return image[:300, 350:700], truth * (np.bincount(truth.ravel()) > 40)[truth]  # no slivers


def test_crowded_drawn_nuclei_are_all_outlined(crowded, overlaps):
    best = overlaps(crowded[1], nuclei := cs.find_nuclei(crowded[0]))
    assert np.mean(best > 0.7) > 0.93
    assert nuclei.max() == pytest.approx(len(best), rel=0.04)


CHANGES = {
    "smaller": lambda image: rescale(image, 0.6, channel_axis=-1),
    "larger": lambda image: rescale(image, 1.5, channel_axis=-1),
    "dimmed": lambda image: image * (0.6 / 255),
    "trimmed": lambda image: image[1:],
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_field_keeps_its_count(change, crowded):
    count = cs.find_nuclei(CHANGES[change](crowded[0])).max()
    assert count == pytest.approx(cs.find_nuclei(crowded[0]).max(), rel=0.04)


@pytest.mark.parametrize("diameter", [None, 8, 20])
def test_noise_has_no_nuclei(diameter):
    noise = np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8)
    assert not cs.find_nuclei(noise, diameter=diameter).any()


@pytest.mark.parametrize("width", [10, 50])
def test_a_few_nuclei_in_a_corner_set_the_diameter(width, outcome):
    truth = np.pad(spots(width, 2), [(0, 500), (500, 0)])
    result = outcome(cs.find_nuclei, slide((0.7 * (truth > 0), BLUE)))
    assert result.record["found"]["diameter"] == pytest.approx(width, rel=0.12)
    assert result.pictures[0].data.max() == 4


def test_glass_is_not_shown_to_the_network(monkeypatch):
    shown, run = [], network.Network._averaged
    monkeypatch.setattr(
        network.Network, "_averaged", lambda n, p: shown.append(p[0].size) or run(n, p)
    )
    truth = np.pad(spots(18), [(400, 300), (100, 600)])
    assert cs.find_nuclei(slide((0.7 * (truth > 0), BLUE)), diameter=18).max() == 25
    assert 0 < sum(shown) < truth.size / 8


@pytest.mark.parametrize(("micrometers", "width"), [(0.5, 14), (0.1, 70), (353, 14), (None, 14)])
def test_the_pixel_size_tells_nuclei_from_spots_of_another_size(micrometers, width):
    small, large = np.tile(spots(14), (4, 1))[:336], spots(70, 3)
    units = {"scale": (micrometers,) * 2, "units": ("um", "um")} if micrometers else {}
    image = cs.Picture(stained(np.hstack([small, small, large])), geometry=cs.Geometry(**units))
    found = cs.Recipe.step(cs.find_nuclei, image).record["found"]
    assert width / 1.5 < found["diameter"] < width * 1.5


def test_a_result_records_its_model_which_is_small(outcome):
    found = outcome(cs.find_nuclei, stained(spots(22)), diameter=22).record["found"]
    assert found["model"] == network.NUCLEI.version != network.GRAINS.version
    assert max(len(network._weights(name)) for name in ("nuclei", "grains")) < 3e6


def test_a_diameter_larger_than_the_image_is_an_error():
    with pytest.raises(ValueError, match="100 pixels, but the image has only 30 × 40"):
        cs.find_nuclei(np.ones((30, 40, 3)), diameter=100)


def test_real_nuclei_are_those_that_people_outlined(shared, scorer):
    scores = scorer["nuclei"](cs.find_nuclei, scorer["load"](shared / "data/nuclei"))
    assert scores["aji"] > 0.575
    assert scores["f1"] > 0.72
    assert scores["count_error"] < 0.13


def test_another_laboratorys_ki67_index_is_within_five_points(shared):
    def graded(image):
        nuclei = cs.find_nuclei(image)
        return nuclei, cs.count_positive(image, nuclei, per="cell")

    scorer = runpy.run_path(str(shared / "tools/cell_score.py"))
    scores = scorer["score"](graded, scorer["load"](shared / "data/ki67/bcdata"), 10)
    assert scores["f1"] > 0.79
    assert scores["index_error"] < 5
