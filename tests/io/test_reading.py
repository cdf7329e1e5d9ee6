"""What holds whatever the format: names, stacks, PNG and JPEG tags, profiles."""

import subprocess
import sys

import dask.array as da
import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

import napari_colorspaces as cs
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.io import needs_srgb, read, stack, write
from napari_colorspaces.io.contents.icc import to_srgb

# The primaries of sRGB with no curve, so that the right answer is the sRGB curve itself.
LINEAR = imagecodecs.cms_profile(
    "rgb",
    whitepoint=(0.3127, 0.3290, 1),
    primaries=(0.64, 0.33, 1, 0.30, 0.60, 1, 0.15, 0.06, 1),
    gamma=1.0,
)


def test_importing_loads_no_decoder_and_no_viewer():
    heavy = {"napari", "qtpy", "numba", "dask", "zarr", "tifffile", "PIL"}
    code = f"import sys, napari_colorspaces.io; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "BMP", "WEBP"])
@pytest.mark.parametrize("name", ["Lame mince é 岩.PNG", "a [1] {2}.JPG", "no ending"])
def test_the_contents_choose_the_format_and_not_the_name(tmp_path, ihc, kind, name):
    Image.fromarray(ihc[:32, :40]).save(tmp_path / name, kind, lossless=True)
    (picture,) = read(str(tmp_path / name))
    assert picture.name == name.split(".")[0]
    np.testing.assert_array_equal(picture, ihc[:32, :40])


@pytest.mark.parametrize("ending", ["png", "jpg"])
def test_exif_orientation_and_a_scanner_resolution_are_applied(tmp_path, ihc, ending):
    path, image = tmp_path / f"a.{ending}", Image.fromarray(ihc[:32, :48])
    exif = image.getexif()
    exif[274] = 6
    image.save(path, exif=exif, dpi=(2400, 2400))
    (picture,) = read(path)
    with Image.open(path) as saved:
        np.testing.assert_array_equal(picture, ImageOps.exif_transpose(saved))
    assert picture.geometry.scale == pytest.approx((25400 / 2400,) * 2, rel=1e-4)
    image.save(path, dpi=(96, 96))
    assert read(path)[0].geometry == Geometry()


def test_a_12_bit_jpeg_has_white_at_4095(tmp_path, ihc):
    twelve = ihc[..., 0] * np.uint16(16)
    (tmp_path / "a.jpg").write_bytes(imagecodecs.jpeg8_encode(twelve, 100, bitspersample=12))
    (picture,) = read(tmp_path / "a.jpg")
    assert (picture.kind, picture.white_level) == ("scalar", 4095)
    np.testing.assert_allclose(picture.data, twelve.astype(int), atol=3)


def test_a_cmyk_jpeg_comes_out_as_its_colors(tmp_path, ihc):
    Image.fromarray(ihc).convert("CMYK").save(tmp_path / "a.jpg", quality=100)
    np.testing.assert_allclose(read(tmp_path / "a.jpg")[0].data, ihc.astype(int), atol=3)


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("u2", 4095), ("f4", 1)])
def test_to_srgb_works_at_full_depth_and_leaves_alpha(rng, dtype, white):
    stored = (rng.random((40, 50, 4)) * white).astype(dtype)
    linear = stored[..., :3] / white
    expected = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    converted = to_srgb(Picture(stored, white_level=white, icc_profile=LINEAR))
    by_operator = cs.to_srgb(Picture(stored, white_level=white, icc_profile=LINEAR))
    np.testing.assert_array_equal(by_operator, converted, strict=True)
    assert (converted.dtype, converted.icc_profile) == (stored.dtype, None)
    slack = 4e-4 + (0 if dtype == "f4" else 1 / white)
    np.testing.assert_allclose(converted.data[..., :3] / white, expected, atol=slack)
    np.testing.assert_array_equal(converted.data[..., 3], stored[..., 3])
    levels = [da.from_array(stored, 17), da.from_array(stored[::2, ::2])]
    lazy = to_srgb(Picture(levels, white_level=white, icc_profile=LINEAR))
    assert all(isinstance(level, da.Array) for level in lazy.data)
    np.testing.assert_array_equal(lazy, converted)


def test_to_srgb_keeps_nan_and_needs_a_white_level():
    converted = to_srgb(Picture(np.array([[[np.nan, 0, 0], [1, 1, 1]]]), icc_profile=LINEAR))
    np.testing.assert_allclose(converted.data, [[[np.nan] * 3, [1] * 3]], atol=1e-4)
    with pytest.raises(ValueError, match="white_level"):
        to_srgb(Picture(np.full((1, 1, 3), 255.0), icc_profile=LINEAR))


@pytest.mark.parametrize("ending", ["png", "tif", "zarr"])
def test_a_profile_is_written_back_and_told_of_once(tmp_path, ihc, ending):
    picture = Picture(ihc, icc_profile=LINEAR)
    path = write(tmp_path / f"a.{ending}", [picture] * (1 if ending == "png" else 2))
    pictures = read(path)
    assert all(one.icc_profile == LINEAR and needs_srgb(one) for one in pictures)
    assert sum(len(one.notices) for one in pictures) == 1
    assert not any(one.notices or needs_srgb(one) for one in read(path, icc="srgb"))
    if ending != "zarr":
        with Image.open(path) as image:
            assert image.info["icc_profile"] == LINEAR


@pytest.mark.parametrize(
    ("profile", "notices"),
    [(imagecodecs.cms_profile("srgb"), 0), (b"no", 1)],
    ids=["sRGB", "damaged"],
)
def test_an_srgb_or_damaged_profile_changes_nothing(tmp_path, ihc, profile, notices):
    Image.fromarray(ihc).save(tmp_path / "a.tif", icc_profile=profile)
    (picture,) = read(tmp_path / "a.tif", icc="srgb")
    assert len(picture.notices) == notices
    np.testing.assert_array_equal(picture, ihc)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_list_of_files_is_one_stack(tmp_path, monkeypatch, rng, lazy):
    if lazy:
        monkeypatch.setattr(stack, "IN_MEMORY", 0)
    planes = rng.integers(0, 255, (3, 20, 30, 3), np.uint8)
    place = Geometry(scale=(2, 3), units=("micrometer",) * 2, rotate=((0, 1), (-1, 0)), shear=(4,))
    paths = [tmp_path / f"slice_0{n}.{ending}" for n, ending in enumerate(["png", "tif", "zarr"])]
    for path, plane in zip(paths, planes, strict=True):
        write(path, Picture(plane, path.stem, geometry=place))
    (picture,) = read(paths)
    write(paths[1], planes[0])
    assert (picture.name, isinstance(picture.data, da.Array)) == ("slice", lazy)
    assert picture.geometry == Geometry(
        scale=(1, 2, 3),
        units=("pixel", "micrometer", "micrometer"),
        rotate=((1, 0, 0), (0, 0, 1), (0, -1, 0)),
        shear=(0, 0, 4),
    )
    np.testing.assert_array_equal(picture, planes)


def test_a_stack_of_pyramids_is_a_lazy_pyramid(tmp_path, ihc):
    paths = [write(tmp_path / f"{n}.tif", [ihc + n, ihc[::2, ::2]]) for n in range(2)]
    (picture,) = read(paths)
    assert [level.shape for level in picture.data] == [(2, 512, 512, 3), (2, 256, 256, 3)]
    np.testing.assert_array_equal(picture.data[0][1], ihc + 1)


def test_a_file_that_does_not_fit_the_stack_is_named(tmp_path, ihc):
    paths = [write(tmp_path / "a.png", ihc), write(tmp_path / "odd.png", ihc[1:])]
    with pytest.raises(ValueError, match=r"odd\.png.*511.*separately"):
        read(paths)


@pytest.mark.parametrize(
    ("path", "options", "error"),
    [([], {}, ValueError), ("a.png", {"icc": "yes"}, ValueError), (3, {}, TypeError)],
)
def test_wrong_arguments_are_refused(path, options, error):
    with pytest.raises(error):
        read(path, **options)
