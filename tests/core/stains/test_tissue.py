import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive

Y, X = np.mgrid[:300, :400]
PIECE = np.hypot(Y - 150, (X - 150) / 1.1) < 90
STROKE = abs(X - 330 - 25 * np.sin(Y / 40)) < 7
LAMP = (0.85, 0.78, 0.65)
PENS = {"green": (40, 140, 80), "blue": (40, 90, 200), "red": (215, 30, 55), "black": (45, 40, 45)}


def slide(*parts, glass=(242, 241, 240), lamp=(1, 1, 1)):
    image = np.full((300, 400, 3), glass, float)
    for where, color in parts:
        image[where] = color
    return np.uint8(np.clip(np.random.default_rng(0).normal(image * lamp, 1.5).round(), 0, 255))


def overlap(found, true):
    return (found & true).sum() / (found | true).sum()


@pytest.mark.parametrize("lamp", [(1, 1, 1), LAMP, (0.5, 0.55, 0.6)])
@pytest.mark.parametrize(
    "color", [(190, 110, 170), (238, 226, 234), (225, 226, 236), (170, 130, 90)]
)
def test_tissue_is_found_however_pale_and_under_any_lamp(color, lamp):
    assert overlap(cs.find_tissue(slide((PIECE, color), lamp=lamp)), PIECE) > 0.95


@pytest.mark.parametrize("pen", PENS.values(), ids=PENS)
def test_ink_is_no_tissue(pen):
    dot = np.hypot(Y - 270, X - 30) < 10
    made = derive(cs.find_tissue, cs.Picture(slide((STROKE | dot, pen))), {})
    assert not made.pictures[0].data.any()
    assert "No tissue" in made.notices[0]
    across = abs(Y - 150 - 25 * np.sin(X / 40)) < 7
    found = cs.find_tissue(slide((PIECE, (215, 150, 195)), (across, pen)))
    assert not found[across].any()
    assert overlap(found, PIECE & ~across) > 0.93


def test_a_stain_that_looks_like_ink_can_be_kept():
    assert overlap(cs.find_tissue(slide((STROKE, PENS["blue"])), keep_ink=True), STROKE) > 0.9


@pytest.mark.parametrize("fill", [255, 0, 200])
def test_dust_fill_and_dim_corners_are_no_tissue(fill):
    dust = np.hypot(Y % 70 - 30, X % 90 - 20) < 3
    image = slide((dust, (110, 108, 105)), (PIECE, (215, 150, 195)), lamp=LAMP)
    image = np.uint8(image * (1 - 0.15 * (np.hypot(Y - 150, X - 200) / 250)[..., None] ** 2))
    image[:, 300:] = fill
    assert overlap(cs.find_tissue(image), PIECE) > 0.97


@pytest.mark.parametrize("color", [(215, 150, 195), (120, 90, 170), (150, 100, 60)])
def test_a_field_that_is_all_tissue_is_all_tissue(color):
    assert cs.find_tissue(slide(glass=color)).all()


def test_the_pale_stroma_of_a_field_is_tissue(ihc):
    assert cs.find_tissue(ihc).mean() > 0.98


def test_each_plane_has_its_own_tissue():
    planes = [slide((PIECE, (190, 110, 170)), lamp=LAMP), slide()]
    assert_array_equal(cs.find_tissue(np.array(planes)), [*map(cs.find_tissue, planes)])


def test_a_slide_is_judged_without_reading_its_full_size():
    coarse = slide((PIECE, (190, 110, 170))).repeat(2, 0).repeat(2, 1)
    full = da.zeros((60000, 80000, 3), np.uint8, chunks=4000).map_blocks(pytest.fail, meta=coarse)
    fine, small = cs.find_tissue([full, coarse])
    assert overlap(np.asarray(small)[::2, ::2], PIECE) > 0.97
    assert fine.shape == full.shape[:2]


@pytest.mark.parametrize("number", [49, 85, 97])
def test_what_is_stained_inside_a_pens_ring_is_found_under_any_lamp(number, shared):
    image = np.array(Image.open(shared / f"data/tissue/ringed_{number}.jpg"))
    inside = np.array(Image.open(shared / f"data/tissue/ringed_{number}_inside.png").convert("L"))
    found = cs.find_tissue(image)
    assert found[(inside > 0) & (np.ptp(image, axis=2) > 15)].mean() > 0.93
    assert found[(image.max(axis=2) < 70) | (image.min(axis=2) > 236)].mean() < 0.05
    assert cs.find_tissue(np.uint8(image * LAMP)).sum() == pytest.approx(found.sum(), rel=0.05)


@pytest.mark.parametrize("number", [2, 4, 6])
def test_nuclei_that_dab_makes_black_are_tissue(number, shared):
    image = np.array(Image.open(shared / f"data/ki67/bcdata/{number}.png").convert("RGB"))
    assert cs.find_tissue(image)[image.max(axis=2) < 60].mean() > 0.99
