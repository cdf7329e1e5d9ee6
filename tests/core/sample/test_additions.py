"""What people and scanners add to a picture sways no estimate."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageDraw, ImageFont

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.sample.overview import Overview
from napari_colorspaces.layers.samples.tumor import tumor

HEMATOXYLIN, EOSIN, DAB = np.array([(0.65, 0.7, 0.29), (0.07, 0.99, 0.11), (0.27, 0.57, 0.78)])
Y, X = np.mgrid[:300, :300]
NUCLEI = (np.hypot(Y % 30 - 15, X % 30 - 15) <= 8) * (Y // 30 * 10 + X // 30 + 1)
LAMP = np.array([0.95, 0.85, 0.7])
PENS = {"green": (30, 130, 70), "blue": (20, 60, 190), "red": (215, 30, 55), "black": (35, 30, 35)}


def drawn_slide(glass):
    """100 nuclei, of which 20 are brown."""
    stain = np.where(NUCLEI[..., None] % 5 == 0, 0.5 * DAB, 0.5 * HEMATOXYLIN)
    return np.uint8(np.rint(glass * 10 ** -(stain * (NUCLEI[..., None] > 0))))


def noisy(image, sigma=1.5):
    return np.uint8(np.clip(np.random.default_rng(0).normal(image, sigma).round(), 0, 255))


def with_box(image, box, color):
    image = image.copy()
    image[box] = color
    return image


def with_caption(image, size, quality=None):
    picture = Image.fromarray(image)
    font = ImageFont.load_default(size)
    ImageDraw.Draw(picture).text((9, 9), "case 12, 100 um", fill="white", font=font)
    if quality:
        picture.save(stored := io.BytesIO(), "jpeg", quality=quality)
        picture = Image.open(stored)
    return np.array(picture)


def with_stop(image, color):
    y, x = np.indices(image.shape[:2]) - np.array(image.shape[:2])[:, None, None] / 2
    return with_box(image, np.hypot(y, x) > min(image.shape[:2]) / 2, color)


ADDITIONS = {
    "white bar": lambda image: with_box(image, np.s_[-20:-12, 20:120], 255),
    "thin gray bar": lambda image: with_box(image, np.s_[-20:-18, 20:200], 235),
    "cream box": lambda image: with_box(image, np.s_[:40, :150], (250, 245, 220)),
    "white margin": lambda image: with_box(image, np.s_[:, :4], 255),
    "white fill": lambda image: with_box(image, np.s_[:, 150:], 255),
    "gray fill": lambda image: with_box(image, np.s_[180:], 240),
    "white frame": lambda image: np.pad(image, ((30, 30), (30, 30), (0, 0)), constant_values=255),
    "small caption": lambda image: with_caption(image, 12),
    "caption in a JPEG": lambda image: with_caption(image, 24, 80),
    "caption on black": lambda image: with_caption(with_box(image, np.s_[:44], 0), 24),
    "black stop": lambda image: noisy(with_stop(image, 6)),
    "white stop": lambda image: with_stop(image, 255),
}


@pytest.fixture(scope="module")
def ki67():
    return np.uint8(tumor()[0] * LAMP)


@pytest.mark.parametrize("add", ADDITIONS.values(), ids=ADDITIONS)
@pytest.mark.parametrize("sigma", [0, 1.5], ids=["drawn", "photographed"])
def test_nothing_that_is_added_is_taken_for_the_glass(add, sigma):
    image = add(noisy(drawn_slide((190, 180, 160)), sigma))
    assert_allclose(cs.estimate_background(image), (190, 180, 160), atol=2)


def test_a_white_bar_does_not_change_a_ki67_index(ki67):
    nuclei = tumor()[1]
    plain, barred = (
        cs.count_positive(image, nuclei)["positive_fraction"][0]
        for image in (ki67, ADDITIONS["white bar"](ki67))
    )
    assert barred == plain == pytest.approx(0.28, abs=0.02)


def test_white_columns_outside_the_region_make_no_cell_positive():
    image = ADDITIONS["white margin"](drawn_slide((190, 180, 160)))
    assert cs.count_positive(image, NUCLEI, roi=X >= 4)["positive"][0] == 20


@pytest.mark.parametrize("glass", [255, 240])
def test_flat_glass_under_square_patches_of_a_weak_stain_is_the_glass(glass):
    amounts = np.kron(np.pad(np.diag([0.1, 0.3, 0.5]), 1), np.ones((30, 30)))
    image = np.uint8(np.rint(glass * 10 ** -(amounts[..., None] * DAB)))
    assert_allclose(cs.estimate_background(image), glass, atol=0.1)


def test_real_fields_have_no_paint(shared):
    for path in sorted((shared / "data/nuclei").glob("*[0-9A-Z].png")):
        colors = np.moveaxis(np.array(Image.open(path))[..., :3] / np.float32(255), -1, 0)
        assert not Overview.of_planes([colors]).is_paint.any(), path.name


def h_and_e(eosin=EOSIN):
    amounts = np.random.default_rng(0).random((300, 300, 2)) * (Y[..., None] > 40)
    return noisy(240 * 10 ** -(amounts @ [HEMATOXYLIN, eosin]))


@pytest.mark.parametrize("pen", PENS.values(), ids=PENS)
def test_a_pen_stroke_does_not_sway_the_stains(pen):
    stroke = abs(Y - 150 - 40 * np.sin(X / 50)) < 9
    image = np.where(stroke[..., None], noisy(np.full((300, 300, 3), pen), 4), h_and_e())
    assert_allclose(cs.estimate_stains(image), cs.estimate_stains(h_and_e()), atol=0.02)


def test_a_colored_box_does_not_sway_the_stains():
    image = with_box(h_and_e(), np.s_[250:280, 20:120], (250, 150, 40))
    assert_allclose(cs.estimate_stains(image), cs.estimate_stains(h_and_e()), atol=0.02)


def test_a_stain_of_a_pens_color_is_no_ink_when_it_is_asked_for():
    green = np.array([0.9, 0.25, 0.36])
    band = (abs(Y - 150 - 40 * np.sin(X / 50)) < 9)[..., None]
    image = noisy(
        240 * 10 ** -np.where(band, 0.6 * green, (NUCLEI[..., None] % 5 == 1) * 0.5 * DAB)
    )
    assert_allclose(cs.estimate_stains(image, "gdx")[0], green, atol=0.03)


def test_tissue_outside_the_region_does_not_change_the_densities_inside():
    other = np.where(X[..., None] < 150, h_and_e(), h_and_e(np.array([0.2, 0.75, 0.63])))
    other[:41] = h_and_e()[:41]
    how = {"roi": X < 150, "stains": "H&E", "estimate": True}
    found, expected = (cs.measure(image, Y > 40, **how) for image in (other, h_and_e()))
    for column in ("hematoxylin_density", "eosin_density"):
        assert_allclose(found[column], expected[column], atol=1e-3)


def test_a_white_bar_does_not_change_a_match_of_the_lighting(ihc):
    dim = np.uint8(ihc * 0.7)
    barred = with_box(dim, np.s_[:16, :300], 255)
    assert_allclose(cs.match_colors(barred, ihc)[30:], cs.match_colors(dim, ihc)[30:], atol=1)


def test_a_stained_area_and_a_count_can_share_one_light(ki67):
    picture, glass = cs.Picture(ki67), cs.estimate_background(ki67)
    area = derive(cs.select_stain, picture, {"background": "glass"})
    count = derive(cs.count_positive, picture, {"nuclei": tumor()[1]})
    assert area.record["found"]["background"] == count.record["found"]["background"] == glass
    assert area.record["parameters"]["background"] == "glass"
    assert area.pictures[0].data.mean() < cs.select_stain(ki67).mean() - 0.01


@pytest.mark.parametrize(("spoken", "name"), [("H-DAB", "hdx"), ("H&E", "hex"), ("h dab", "hdx")])
def test_stains_go_by_the_names_that_histologists_use(spoken, name, ihc):
    assert (cs.separate_stains(ihc[:9], spoken) == cs.separate_stains(ihc[:9], name)).all()


def test_a_light_gray_caption_in_a_jpeg_is_not_the_glass(ki67):
    picture = Image.fromarray(ki67[:320, :320])
    plain = cs.estimate_background(np.asarray(picture))
    pen = ImageDraw.Draw(picture)
    pen.rectangle((0, 290, 320, 320), (240, 240, 240))
    pen.text((10, 293), "Sample 12b, 200 um, objective 40x", "black", ImageFont.load_default(20))
    picture.save(file := io.BytesIO(), "JPEG", quality=90)
    assert_allclose(cs.estimate_background(np.asarray(Image.open(file))), plain, atol=4)


def test_a_red_pen_outside_the_region_takes_no_pink_out_of_it(shared):
    field = cs.read(shared / "data/nuclei/TCGA-21-5786.png")[0].data[:300, :400, :3]
    marked, roi = field.copy(), np.broadcast_to(np.arange(400) < 200, (300, 400))
    marked[:, 230:290] = field[:, 230:290] * np.divide((200, 30, 30), 255)
    options = {"roi": roi, "stains": "hex", "estimate": True, "background": (240, 240, 240)}
    plain, found = (
        cs.measure(one, roi, **options).filter(like="density") for one in (field, marked)
    )
    assert_allclose(found, plain, atol=1e-6)
