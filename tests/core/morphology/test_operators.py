import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from references.morphology import STAGES, morphology, ranks
from references.spaces import polar_distance
from scipy import ndimage
from skimage import morphology as skm

import napari_colorspaces as cs
from napari_colorspaces.core.morphology.orders import Order, levels

ORDERS = [
    {},
    {"hue_origin": 200},
    {"hue_origin": 60},
    {"step": 0.2},
    {"order": "luminance"},
    {"order": "luminance", "step": 0.1},
    {"order": "hue"},
    {"order": "hue", "hue_origin": 30},
    {"order": "hue", "hue_origin": 101, "step": 25},
    {"order": (200, 120, 40)},
    {"order": (200, 120, 40), "step": 0.2},
]
FOOTPRINTS = {
    "square": np.ones((5, 5), bool),
    "even": np.ones((4, 2), bool),
    "wide": np.ones((1, 27), bool),
    "larger than the image": np.ones((61, 70), bool),
    "disk": skm.disk(4),
    "asymmetric": np.array([[1, 1, 0, 1], [0, 0, 1, 0], [1, 0, 0, 0]]),
    "without its center": np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0]]),
}


def in_dtype(image, dtype):
    return {"uint8": image, "uint16": image.astype(np.uint16) * 257}.get(
        dtype, (image / 255).astype(dtype)
    )


@pytest.fixture(scope="module")
def tied():
    """Neighbors that tie on saturation and luminance, or on saturation and hue nearness."""
    red, green = np.indices((256, 256)).reshape(2, -1)
    colors = np.vstack([np.c_[red, green, np.full_like(red, blue)] for blue in range(256)])
    keys = np.ptp(colors, axis=1) << 22 | colors @ (2126, 7152, 722)
    at = np.argsort(keys)
    pairs = np.flatnonzero(np.diff(keys[at]) == 0)
    first, second = colors[at[pairs]], colors[at[pairs + 1]]
    rng = np.random.default_rng(1)
    chosen = rng.choice(len(pairs), 160)
    corners = np.array(list(itertools.product([0, 51, 102, 255], repeat=3)))
    left, right = np.vstack([first[chosen], corners]), np.vstack([second[chosen], corners[:, ::-1]])
    return np.stack([left, right], 1)[rng.permutation(224)].reshape(16, 28, 3).astype(np.uint8)


@pytest.mark.parametrize("order", ORDERS, ids=str)
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32", "float64"])
def test_every_order_matches_brute_force(order, dtype, tied):
    image = in_dtype(tied, dtype)
    if isinstance(order.get("order"), tuple):
        order = order | {"order": tuple(in_dtype(np.uint8(order["order"]), dtype).tolist())}
    for name, footprint in [
        ("dilation", np.ones((1, 2))),
        ("erosion", np.ones((1, 2))),
        ("closing", np.ones((3, 3))),
    ]:
        expected = morphology(name, image, footprint, **order)
        assert_array_equal(getattr(cs, name)(image, footprint, **order), expected, strict=True)


@pytest.mark.parametrize("footprint", FOOTPRINTS)
@pytest.mark.parametrize("name", STAGES)
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_every_footprint_matches_brute_force(footprint, name, dtype, tied, rng):
    image = tied if dtype == "uint8" else rng.integers(0, 65536, (17, 40, 3), np.uint16)
    expected = morphology(name, image, FOOTPRINTS[footprint])
    assert_array_equal(getattr(cs, name)(image, FOOTPRINTS[footprint]), expected)


@pytest.mark.parametrize("dtype", ["uint16", "float32", "float64"])
def test_colors_one_step_apart_are_told_apart(dtype, rng):
    steps = rng.integers(0, 3, (20, 30, 3))
    image = (
        (steps + 40000).astype(dtype) if dtype == "uint16" else (0.5 + 4e-6 * steps).astype(dtype)
    )
    assert_array_equal(cs.closing(image, 3), morphology("closing", image, np.ones((3, 3))))


def test_colors_that_tie_on_three_levels_are_ordered_by_their_channels():
    # Mirrored about red, with the gray added that makes their luminance equal.
    pair = np.uint16([[(50000, 21000, 20000), (50643, 20643, 21643)]])
    for image in (pair, pair[:, ::-1], pair / 65535):
        assert_array_equal(cs.dilation(image, 3)[0, 0], max(image[0].tolist()))


@pytest.mark.parametrize("order", ["saturation", "luminance"])
def test_16_bit_extremes_and_arbitrary_floats_match_brute_force(order, rng):
    extreme = rng.choice([0, 1, 32768, 65534, 65535], (15, 20, 3)).astype(np.uint16)
    for image in (extreme, extreme / 65535, rng.uniform(-0.2, 1.5, (15, 20, 3))):
        expected = morphology("opening", image, np.ones((2, 2)), order=order)
        assert_array_equal(cs.opening(image, 2, order=order), expected)


def test_check_values_are_reproduced(ihc):
    assert cs.closing(ihc).sum(axis=(0, 1)).tolist() == [46941170, 42284516, 38023292]
    top_hat = cs.top_hat(ihc)
    assert (top_hat.mean(), top_hat.max()) == pytest.approx((0.02804, 0.44266), abs=6e-6)


@pytest.mark.parametrize("seed", range(8))
def test_opening_and_closing_obey_their_laws(seed):
    rng = np.random.default_rng(seed)
    image = rng.integers(0, 6, (19, 23, 3)).astype(np.uint8) * 51
    footprint = rng.random(rng.integers(1, 7, 2)) < 0.6
    footprint.flat[0] = True
    order = ORDERS[seed]
    opened, closed = cs.opening(image, footprint, **order), cs.closing(image, footprint, **order)
    (low, middle, high), palette = ranks(np.stack([opened, image, closed]), **order)
    assert len(palette) == len(np.unique(image.reshape(-1, 3), axis=0))
    assert (low <= middle).all()
    assert (middle <= high).all()
    assert_array_equal(cs.opening(opened, footprint, **order), opened)
    assert_array_equal(cs.closing(closed, footprint, **order), closed)


@pytest.mark.parametrize("order", ORDERS[:9], ids=str)
def test_floats_agree_with_their_8_bit_twin(order, ihc):
    assert_array_equal(cs.closing(ihc[:300] / 255, **order), cs.closing(ihc[:300], **order) / 255)


@pytest.mark.parametrize("name", STAGES)
def test_nan_and_transparent_pixels_take_no_part(name, tied, rng):
    absent = rng.random(tied.shape[:2]) < 0.3
    expected = morphology(name, tied, np.ones((3, 3)), absent)
    rgba = np.dstack([tied, np.where(absent, 0, 7).astype(np.uint8)])
    assert_array_equal(getattr(cs, name)(rgba, 3), np.dstack([expected, rgba[..., 3]]))
    holes = np.where(absent[..., None], np.nan, 1)
    assert_array_equal(getattr(cs, name)(tied / 255 * holes, 3), expected / 255 * holes)


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_3d_footprint_works_across_planes(dtype, rng):
    stack = in_dtype(rng.integers(0, 256, (19, 9, 11, 3), np.uint8), dtype)
    expected = morphology("closing", stack, skm.ball(1))
    assert_array_equal(cs.closing(stack, skm.ball(1)), expected)
    white = 255 if dtype == "uint8" else 1
    assert_allclose(
        cs.top_hat(stack, skm.ball(1)), polar_distance(stack / white, expected / white), atol=1e-3
    )


def test_top_hats_and_the_gradient_are_polar_distances(ihc):
    image = ihc[:60, :70]
    for found, a, b in [
        (cs.top_hat(image, 3, kind="opening"), image, cs.opening(image, 3)),
        (cs.morphological_gradient(image, 3), cs.dilation(image, 3), cs.erosion(image, 3)),
    ]:
        assert_allclose(found, polar_distance(a / 255, b / 255), atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "first", "method"),
    [("opening", "erosion", "dilation"), ("closing", "dilation", "erosion")],
)
@pytest.mark.parametrize("dtype", ["uint8", "float32"])
@pytest.mark.parametrize("footprint", [np.ones((5, 5)), np.ones((3, 3, 3))], ids=["2-D", "3-D"])
def test_reconstruction_matches_scikit_image_on_ranks(kind, first, method, dtype, footprint, ihc):
    image = in_dtype(ihc[:60, :70].reshape(*[4, 15] if footprint.ndim == 3 else [60], 70, 3), dtype)
    (mask, marker), palette = ranks(np.stack([image, morphology(first, image, footprint)]))
    expected = palette[skm.reconstruction(marker, mask, method).astype(int)]
    assert_array_equal(cs.reconstruction(image, footprint, kind=kind), expected)


def test_red_beside_green_gives_only_red_and_green():
    image = np.zeros((6, 6, 3), np.uint8)
    image[:, :3, 0] = image[:, 3:, 1] = 255
    assert {*map(tuple, cs.dilation(image).reshape(-1, 3))} == {(255, 0, 0), (0, 255, 0)}


def test_flat_red_erodes_to_flat_red():
    red = np.full((7, 7, 3), (255, 0, 0), np.uint8)
    assert_array_equal(cs.erosion(red), red)


def test_a_step_in_8_bit_values_is_explained(ihc):
    with pytest.raises(ValueError, match="fraction of white"):
        cs.closing(ihc, step=16)


@pytest.mark.parametrize("origin", [0, 40, -170])
def test_the_compiled_hue_level_is_numpys(origin, rng):
    level = levels(Order("hue", origin), 65535, 1)[0]
    rgb = np.hstack([rng.integers(0, top, (3, 20_000), np.int32) for top in (4, 65536)])
    keys = np.zeros(rgb.shape[1], np.int64)
    level.append(rgb, keys, level.bits)
    assert_array_equal(keys, level.of(rgb))


def test_any_rectangle_on_any_size_of_image_closes_grays_as_scipy_does(rng):
    for _ in range(60):
        gray = rng.integers(0, 256, rng.integers(1, 45, 2), np.uint8)
        box = np.ones(rng.integers(1, 32, 2), bool)
        grown = ndimage.grey_dilation(gray, footprint=box, mode="constant", cval=0)
        expected = ndimage.grey_erosion(grown, footprint=box, mode="constant", cval=255)
        assert_array_equal(cs.closing(np.dstack([gray] * 3), box)[..., 0], expected)


def test_floats_that_are_nearly_bytes_keep_their_own_values_and_order(tied, rng):
    image = (tied / 255 + rng.choice([0, 0, 0, 1e-7, 2e-5], tied.shape)).astype(np.float32)
    assert_array_equal(cs.closing(image, 3), morphology("closing", image, np.ones((3, 3))))
