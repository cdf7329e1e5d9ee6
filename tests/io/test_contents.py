"""Palettes, color chunks, resolutions, tables, and edits by other programs."""

import json
import re
import struct
import zlib

import dask.array as da
import imagecodecs
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import napari_colorspaces as cs
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.io import needs_srgb, read, write
from napari_colorspaces.io.contents.icc import adobe_rgb

HALF = Geometry(scale=(0.5, 0.5), units=("micrometer",) * 2)


@pytest.fixture
def patches(field):
    return ((field[..., 0] == 150) + 2 * (field[..., 0] == 90)).astype(np.uint8)


@pytest.mark.parametrize("ending", ["png", "tif", "gif", "bmp"])
def test_a_palette_image_is_color_and_serves_as_labels(tmp_path, field, patches, ending):
    image = Image.fromarray(patches)
    image.putpalette([0, 0, 0, 255, 0, 0, 0, 0, 255])
    image.save(tmp_path / f"a.{ending}")
    (picture,) = read(tmp_path / f"a.{ending}")
    np.testing.assert_array_equal(picture, image.convert("RGB"))
    assert cs.measure(field, picture)["pixels"].tolist() == [3072, 1536]


@pytest.mark.parametrize("mode", ["LA", "RGB", "RGBA", "white first"])
def test_white_is_the_region_of_a_black_and_white_mask(tmp_path, field, patches, mode):
    if mode == "white first":
        image = Image.fromarray((patches != 1).astype(np.uint8))
        image.putpalette([255, 255, 255, 0, 0, 0])
    else:
        image = Image.fromarray(patches == 1).convert(mode)
    image.save(tmp_path / "a.png")
    assert cs.measure(field, *read(tmp_path / "a.png"))["pixels"].tolist() == [3072]


@pytest.mark.parametrize("paint", [(0,), (255,), (0, 0, 0), (255, 0, 0)], ids=str)
@pytest.mark.parametrize("ground", [0, 255])
def test_paint_on_a_transparent_ground_is_a_mask(tmp_path, field, patches, paint, ground):
    pixels = np.where((patches == 1)[..., None], (*paint, 255), [ground] * len(paint) + [0])
    Image.fromarray(pixels.astype(np.uint8)).save(tmp_path / "a.png")
    (mask,) = read(tmp_path / "a.png")
    for given in (mask, mask.data, Picture(da.from_array(mask.data, 50))):
        assert cs.measure(field, given)["pixels"].tolist() == [3072]


@pytest.mark.parametrize("ending", ["png", "gif"])
@pytest.mark.parametrize(
    ("numbers", "palette", "clear", "expected"),
    [
        ([3, 1, 2], [0, 0, 0, 255, 0, 0, 0, 0, 255, 9, 9, 9], 3, [3072, 1536]),
        ([0, 1, 2], None, 0, [3072, 1536]),
        ([1, 0, 1], [255, 0, 0, 0, 0, 0], 1, [3072]),
        ([0, 255, 0], np.arange(255, -1, -1).repeat(3).tolist(), None, [3072]),
    ],
    ids=["transparent last", "gray", "paint first", "ImageJ's inverting table"],
)
def test_the_ground_of_labels_is_what_is_transparent_or_else_0(
    tmp_path, field, patches, ending, numbers, palette, clear, expected
):
    image = Image.fromarray(np.uint8(numbers)[patches])
    if palette:
        image.putpalette(palette)
    options = {} if clear is None else {"transparency": clear}
    image.save(path := tmp_path / f"a.{ending}", optimize=False, **options)
    assert cs.measure(field, *read(path))["pixels"].tolist() == expected


def test_colors_that_srgb_lacks_are_told_of_or_kept(tmp_path):
    pixels = np.full((4, 4, 3), 128, np.uint8)
    pixels[0] = 40, 160, 60
    (wide,) = read(write(path := tmp_path / "a.png", Picture(pixels, icc_profile=adobe_rgb())))
    assert "In 25% of its pixels" in read(path, icc="srgb")[0].notices[0]
    with pytest.warns(UserWarning, match="In 25% of its pixels"):
        cs.to_srgb(wide)
    with pytest.warns(UserWarning, match="Any colors"):
        cs.to_srgb(Picture(da.from_array(pixels), icc_profile=wide.icc_profile))
    kept = cs.to_srgb(wide, clip=False)
    # By the matrix of Adobe RGB (1998) to XYZ.
    np.testing.assert_allclose(cs.convert(kept, "lab")[0, 0], (55.4, -84.9, 44.2), atol=0.2)
    rgba = np.insert(pixels, 3, 51, axis=-1)
    np.testing.assert_allclose(cs.to_srgb(rgba, clip=False), rgba / 255, atol=1e-6)


def test_an_animation_and_a_wholly_transparent_image_are_told_of(tmp_path, field):
    first, second = Image.fromarray(field), Image.fromarray(255 - field)
    first.save(tmp_path / "moving.png", save_all=True, append_images=[second])
    (picture,) = read(tmp_path / "moving.png")
    assert "first frame" in picture.notices[0]
    np.testing.assert_array_equal(picture, field)
    tifffile.imwrite(tmp_path / "clear.tif", np.insert(field, 3, 0, axis=-1))
    assert "Every pixel is transparent" in read(tmp_path / "clear.tif")[0].notices[0]


@pytest.mark.parametrize(("dpi", "size"), [(220, None), (109, None), (254, 100), (2540, 10)])
def test_a_screens_dpi_in_a_png_is_no_calibration(tmp_path, field, dpi, size):
    Image.fromarray(field).save(tmp_path / "a.png", dpi=(dpi, dpi))
    (picture,) = read(tmp_path / "a.png")
    assert picture.geometry.scale == (size and (size, size))
    assert picture.record.get("pixel_size_from") == (size and "the resolution tag")


def test_96_dpi_cut_down_to_dots_per_centimeter_is_no_calibration(tmp_path, field):
    data = bytearray(imagecodecs.jpeg8_encode(field))
    struct.pack_into(">BHH", data, data.index(b"JFIF") + 7, 2, 37, 37)
    (tmp_path / "a.jpg").write_bytes(data)
    assert read(tmp_path / "a.jpg")[0].geometry == Geometry()


@pytest.mark.parametrize(("index", "adobe"), [(b"R03", True), (b"R98", False)])
def test_exifs_mark_of_adobe_rgb_counts_as_its_profile(tmp_path, index, adobe):
    entries = [(34665, 4, 1, 26), (40965, 4, 1, 44), (1, 2, 4, int.from_bytes(index, "little"))]
    exif = b"Exif\0\0II*\0\x08\0\0\0" + b"".join(struct.pack("<HHHIII", 1, *e, 0) for e in entries)
    Image.new("RGB", (8, 8), (120, 160, 90)).save(tmp_path / "a.jpg", exif=exif, quality=100)
    (picture,) = read(tmp_path / "a.jpg")
    assert needs_srgb(picture) == bool(picture.notices) == adobe
    # Adobe RGB (1998)'s curve, and the matrix from its primaries to sRGB's.
    linear = (picture.data[0, 0] / 255) ** (563 / 256)
    linear = [[1.39836, -0.39836, 0], [0, 1, 0], [0, -0.04293, 1.04293]] @ linear
    expected = 255 * (1.055 * linear ** (1 / 2.4) - 0.055) if adobe else picture.data[0, 0]
    np.testing.assert_allclose(read(tmp_path / "a.jpg", icc="srgb")[0].data[0, 0], expected, atol=1)


P3 = struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
SRGB = struct.pack(">8I", 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)


@pytest.mark.parametrize(
    ("chunks", "expected"),
    [
        ({b"gAMA": (45455).to_bytes(4), b"cHRM": SRGB}, None),
        ({b"gAMA": (100000).to_bytes(4), b"sRGB": b"\0"}, None),
        ({b"cICP": bytes([1, 13, 0, 1]), b"gAMA": (100000).to_bytes(4)}, None),
        ({b"gAMA": (100000).to_bytes(4)}, (229, 168, 122)),  # sRGB's curve itself
        ({b"cICP": bytes([1, 8, 0, 1])}, (229, 168, 122)),
        ({b"cHRM": P3}, (215, 93, 31)),  # by CSS Color 4's matrices for Display P3
        ({b"cICP": bytes([12, 13, 0, 1])}, (215, 93, 31)),
    ],
)
def test_a_pngs_color_chunks_count_as_a_profile(tmp_path, chunks, expected):
    data = imagecodecs.png_encode(np.full((2, 2, 3), (200, 100, 50), np.uint8))
    extra = b"".join(
        len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
        for kind, body in chunks.items()
    )
    (tmp_path / "a.png").write_bytes(data[:33] + extra + data[33:])
    (picture,) = read(tmp_path / "a.png")
    assert picture.data[0, 0].tolist() == [200, 100, 50]
    assert len(picture.notices) == (expected is not None)
    np.testing.assert_allclose(cs.to_srgb(picture)[0, 0], expected or (200, 100, 50), atol=1)


def resaved(path, pixels, **options):
    """As a program does that keeps text chunks."""
    notes = PngImagePlugin.PngInfo()
    with Image.open(path) as image:
        notes.add_text("napari-colorspaces", image.info["napari-colorspaces"], zip=True)
    Image.fromarray(pixels).save(path, pnginfo=notes, **options)
    return read(path)[0]


def test_our_16_bit_png_made_8_bit_has_white_at_255(tmp_path):
    path = write(tmp_path / "a.png", np.full((4, 5, 3), 119 * 257, np.uint16))
    picture = resaved(path, np.full((4, 5, 3), 119, np.uint8))
    assert cs.convert(picture, "lab")[0, 0, 0] == pytest.approx(50.03, abs=0.01)


def test_a_pngs_new_resolution_wins_unless_it_is_a_screens(tmp_path, field):
    path = write(tmp_path / "a.png", Picture(field, "kept", geometry=HALF))
    assert resaved(path, field, dpi=(72, 72)).geometry == HALF
    edited = resaved(path, field, dpi=(12700, 12700))
    assert (edited.name, edited.geometry.scale) == ("kept", (2, 2))


def test_edits_of_our_ome_xml_win(tmp_path):
    gray = Picture(np.ones((10, 10), np.uint16), "old", "scalar", 4095, HALF)
    path = write(tmp_path / "a.tif", gray)
    xml = tifffile.tiffcomment(path).replace('="0.5"', '="2"').replace('Name="old"', 'Name="new"')
    tifffile.tiffcomment(path, xml.replace('Bits="12"', 'Bits="10"'))
    (picture,) = read(path)
    assert (picture.name, picture.white_level, picture.geometry.scale) == ("new", 1023, (2, 2))
    assert picture.record == {"pixel_size_from": "OME metadata"}


def test_a_pixel_size_that_was_removed_from_our_ome_xml_is_gone(tmp_path, field):
    path = write(tmp_path / "a.ome.tif", Picture(field, geometry=HALF))
    tifffile.tiffcomment(path, re.sub(r' PhysicalSize\w+="[^"]*"', "", tifffile.tiffcomment(path)))
    place = read(path)[0].geometry
    assert (place.scale, place.units) == ((1, 1), ("pixel", "pixel"))


def test_channels_that_were_renamed_in_our_ome_zarr_go_by_their_names(tmp_path, field):
    header = write(tmp_path / "a.zarr", field[..., ::-1]) / "zarr.json"
    notes = json.loads(header.read_text())
    for channel, name in zip(notes["attributes"]["ome"]["omero"]["channels"], "bgr", strict=True):
        channel["label"] = name
    header.write_text(json.dumps(notes))
    np.testing.assert_array_equal(*read(header), field)


def test_a_bmp_has_its_resolution(tmp_path, field):
    Image.fromarray(field).save(tmp_path / "a.bmp", dpi=(2540, 2540))
    assert read(tmp_path / "a.bmp")[0].geometry.scale == (10, 10)


def test_edits_of_our_ome_zarr_win(tmp_path, field):
    header = write(tmp_path / "a.zarr", Picture(field, geometry=HALF)) / "zarr.json"
    notes = json.loads(header.read_text())
    (level,) = notes["attributes"]["ome"]["multiscales"][0]["datasets"]
    scale, shift = level["coordinateTransformations"]
    scale["scale"], shift["translation"] = [1, 2, 3], [0, 7, 0]
    header.write_text(json.dumps(notes))
    assert read(header)[0].geometry == Geometry((2, 3), (7, 0), units=HALF.units)


@pytest.mark.parametrize("ending", ["tif", "zarr", "png"])
def test_a_table_is_saved_with_its_labels(tmp_path, patches, ending):
    columns = {
        "grain": np.int32([1, 2]),
        "area": [0.1 + 0.2, np.nan],
        "on_border": [True, False],
        "<phase> é": ["=quartz & <b>", None],
        "class": pd.Categorical(["sand", None], ["silt", "sand"], ordered=True),
        "count": pd.array([3, None], "Int64"),
    }
    table = pd.DataFrame(columns, index=[5, 9])
    table.attrs["unit"] = "µm"
    (back,) = read(write(tmp_path / f"a.{ending}", Picture(patches, kind="labels", table=table)))
    pd.testing.assert_frame_equal(back.table, table, check_exact=True)
    assert back.table.attrs == table.attrs
