"""Every file in formats and microscopy, beside another decoder or its 8-bit twin."""

import io

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from skimage.color import lab2rgb

from napari_colorspaces.io import needs_srgb, read, write


@pytest.fixture
def formats(shared):
    return shared / "data" / "formats"


def fractions(path, **options):
    (picture,) = read(path, **options)
    return np.asarray(picture) / picture.white_level


def by_pillow(path, mode="RGB"):
    with Image.open(path) as image:
        return np.asarray(ImageOps.exif_transpose(image).convert(mode)) / 255


def through_profile(path, intent):
    with Image.open(path) as image:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
        image = image if image.mode == "CMYK" else image.convert("RGB")
        srgb = ImageCms.createProfile("sRGB")
        return np.asarray(ImageCms.profileToProfile(image, profile, srgb, intent, "RGB")) / 255


def test_every_png_is_what_pillow_and_opencv_see(shared, capfd):
    paths = sorted([*shared.glob("data/formats/png/*.png"), *shared.glob("data/microscopy/*.png")])
    found = {path: fractions(path) for path in paths}
    assert found
    assert capfd.readouterr().err == ""
    for path, ours in found.items():
        if path.read_bytes()[24] == 16:  # which Pillow cuts to 8 bits
            theirs = cv2.imread(str(path), cv2.IMREAD_UNCHANGED) / 65535
            theirs = theirs if theirs.ndim == 2 else theirs[..., [2, 1, 0, 3][: theirs.shape[2]]]
        else:
            theirs = by_pillow(path, "L" if ours.ndim == 2 else "RGBA"[: ours.shape[2]])
        np.testing.assert_allclose(ours, theirs, atol=1e-12, err_msg=path.name)


@pytest.mark.parametrize("name", ["tbbn3p08", "tbrn2c08", "basn4a08", "basn4a16", "basn6a16"])
def test_transparency_of_any_kind_becomes_alpha(formats, name):
    alpha = fractions(formats / "png" / f"{name}.png")[..., 3]
    assert alpha.min() == 0
    assert alpha.max() > 0.95


def test_every_jpeg_is_what_pillow_sees(formats):
    for path in sorted((formats / "jpeg").iterdir()):
        if path.name == "Channel_digital_image_CMYK_color.jpg":
            theirs = through_profile(path, ImageCms.Intent.PERCEPTUAL)
        else:
            theirs = by_pillow(path)
        error = np.abs(fractions(path) - theirs) * 255
        assert error.mean() < 0.5, path.name
        assert error.max() < 8, path.name


def test_every_flower_matches_its_8_bit_twin(formats):
    paths = sorted(formats.glob("tiff/flower-*"))
    assert paths
    for path in paths:
        _, model, *_, bits = path.stem.split("-")
        if model == "palette":  # its twin has another palette
            np.testing.assert_allclose(fractions(path), by_pillow(path), atol=1 / 255)
            continue
        gray, white = model == "minisblack", 2 ** int(bits) - 1
        twin = path.with_name(f"flower-{model}-{'' if gray else 'contig-'}08.tif")
        theirs = by_pillow(twin, "L" if gray else "RGB")
        np.testing.assert_allclose(fractions(path), theirs, atol=1 / white + 3 / 255)
        assert read(path)[0].display["contrast_limits"] == [0, white]


@pytest.mark.parametrize("name", ["quad-jpeg.tif", "ycbcr-cat.tif"])
def test_ycbcr_is_what_libtiff_sees(formats, name):
    path = formats / "tiff" / name
    np.testing.assert_allclose(fractions(path), by_pillow(path), atol=1.01 / 255)


@pytest.mark.parametrize("name", ["tiff_16bit_RGB.tiff", "tifftag-photoshop.tiff"])
def test_16_bit_tiff_is_what_opencv_sees(formats, name):
    path = formats / "tiff" / name
    theirs = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)[..., ::-1]
    np.testing.assert_array_equal(read(path)[0].data, theirs)


@pytest.mark.parametrize("name", ["lab.tif", "lab-red.tif", "lab-green.tif"])
def test_cielab_is_what_little_cms_sees(formats, name):
    path = formats / "tiff" / name
    profiles = ImageCms.createProfile("LAB"), ImageCms.createProfile("sRGB")
    exact = ImageCms.buildTransform(*profiles, "LAB", "RGB", flags=ImageCms.Flags.NOOPTIMIZE)
    with Image.open(path) as image:
        theirs = np.asarray(exact.apply(image)) / 255
    np.testing.assert_allclose(fractions(path), theirs, atol=1.01 / 255)


@pytest.mark.filterwarnings("ignore:Conversion from CIE-LAB")
def test_cielab_with_a_d65_white_and_alpha_is_what_scikit_image_sees(formats):
    path = formats / "tiff" / "lab-a-8.tiff"
    stored = tifffile.imread(path)
    lab = np.dstack([stored[..., 0] / 2.55, stored[..., 1:3].astype(np.int8)])
    theirs = np.dstack([lab2rgb(lab), stored[..., 3] / 255])
    np.testing.assert_allclose(fractions(path), theirs, atol=1.01 / 255)


def test_a_slide_opens_calibrated_and_without_its_label(shared):
    path = shared / "data" / "microscopy" / "CMU-1-Small-Region.svs"
    (picture,) = read(path)
    assert (picture.geometry.scale, picture.geometry.units) == ((0.499,) * 2, ("micrometer",) * 2)
    np.testing.assert_array_equal(picture, cv2.imread(str(path))[..., ::-1])


@pytest.mark.parametrize(
    "name",
    ["png/p3.png", "png/prophoto.png", "png/rgb-to-gbr-test.png", "jpeg/rgb-to-gbr-test.jpg"],
)
def test_a_profile_is_told_of_and_converted_as_pillow_does(formats, name):
    (kept,) = read(formats / name)
    assert needs_srgb(kept)
    assert len(kept.notices) == 1
    theirs = through_profile(formats / name, ImageCms.Intent.RELATIVE_COLORIMETRIC)
    ours = fractions(formats / name, icc="srgb")[..., :3]
    np.testing.assert_allclose(ours, theirs, atol=2 / 255)


def test_linear_16_bit_converts_to_its_srgb_twin_at_full_depth(formats):
    deep = formats / "png" / "Nikon-D300-12bit_2020_g1_dt.png"
    twin = formats / "png" / "Nikon-D300-12bit_srgb8_dt.png"
    assert read(twin)[0].notices == ()
    converted = fractions(deep, icc="srgb")
    assert np.abs(converted - fractions(twin)).mean() < 1 / 255
    assert len(np.unique(converted)) > 1000


def test_no_sample_has_a_print_resolution_for_a_pixel_size_and_all_can_be_saved(formats, tmp_path):
    paths = sorted(formats.glob("*/*.*"))
    assert paths
    for path in paths:
        (picture,) = read(path)
        assert picture.geometry.scale is None, path.name
        (back,) = read(write(tmp_path / "a.tif", picture))
        np.testing.assert_array_equal(back, picture)
        assert (back.white_level, back.icc_profile) == (picture.white_level, picture.icc_profile)
