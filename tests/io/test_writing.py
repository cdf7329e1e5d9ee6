"""Round trips, and what other software makes of our files."""

import json
from dataclasses import replace
from pathlib import Path

import cv2
import dask.array as da
import numpy as np
import ome_types
import pytest
import tifffile
import xmlschema
import zarr
from PIL import Image
from skimage.transform import downscale_local_mean

from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.io import read, write
from napari_colorspaces.io.contents import metadata

NAME = "<a href='x'>&amp; \"é岩\" \x01\n]]> ../{0}"
PLACE = Geometry(
    scale=(0.1, 0.1),
    translate=(5.0, -7.5),
    rotate=((0.0, 1.0), (-1.0, 0.0)),
    shear=(0.2,),
    affine=((1.0, 0.0, 3.0), (0.0, 2.0, 0.0), (0.0, 0.0, 1.0)),
    units=("micrometer", "micrometer"),
    axis_labels=("row", "<column>"),
)
FIELDS = ("name", "kind", "dtype", "white_level", "geometry", "display", "record", "icc_profile")


@pytest.fixture(params=["a.ome.tif", "é b.OME.ZARR"])
def path(request, tmp_path):
    return tmp_path / request.param


@pytest.fixture
def layers(rng, ihc):
    hue = rng.random((512, 512), np.float32) * 360
    hue[0, :3] = np.nan, np.inf, -0.0
    ramp = {"name": "ramp", "colors": [[0, 0, 0, 1], [0.5, 1, 0, 1]]}
    look = {"colormap": ramp, "contrast_limits": [0.0, 360.0], "gamma": 0.7, "visible": False}
    steps = [{"operator": "convert", "z": None, "a": [1, 2.5, 2**70, float("inf")], NAME: NAME}]
    time = Geometry(scale=(2.0, 3.0, -1.0, 1.0), units=("second", "nanometer", "pixel", "pixel"))
    return [
        Picture(ihc * np.uint16(16), NAME, white_level=4095, geometry=PLACE),
        Picture(hue, "label", "scalar", None, PLACE, look, {"steps": steps}, b"profile"),
        Picture(ihc[..., 0] > 128, "mask", "labels", None, Geometry((2.0, 2.0)), {"opacity": 0.4}),
        Picture(rng.integers(-5, 2**31, (4, 9, 3)), "macro image", "labels"),
        Picture(rng.random((2, 3, 17, 1, 4)), "rgba", geometry=time),
        Picture(rng.random((2, 1, 3, 2, 5, 6)).astype(np.float16), "", "scalar"),
        Picture(rng.integers(-99, 99, (1, 1), np.int8), "mask", "scalar"),
    ]


def test_layers_of_every_kind_come_back_the_same(path, layers):
    assert write(path, layers) == path
    for ours, back in zip(layers, read(path), strict=True):
        np.testing.assert_array_equal(back.data, ours.data, strict=True)
        assert [getattr(back, key) for key in FIELDS] == [getattr(ours, key) for key in FIELDS]
        assert back.notices == ()
    assert list(path.parent.iterdir()) == [path]


def test_any_memory_layout_and_a_zarr_array_are_written(path, ihc):
    awkward = np.asfortranarray(ihc.astype(">u2") * 200).astype(">u2")[::-1]
    for data in (awkward, zarr.array(awkward, chunks=(100, 100, 1))):
        (back,) = read(write(path, data, white_level=51000))
        assert (back.kind, back.white_level) == ("color", 51000)
        np.testing.assert_array_equal(back, awkward)


def test_the_ome_xml_is_valid_and_says_what_other_software_needs(tmp_path, layers):
    with tifffile.TiffFile(write(tmp_path / "plain.TIF", layers)) as file:
        xml = file.ome_metadata
        assert all(page.aspage().is_tiled for page in file.pages)
    schema = Path(ome_types.__file__).with_name("ome-2016-06.xsd")
    xmlschema.XMLSchema(str(schema), allow="local").validate(xml)
    images = ome_types.from_xml(xml, validate=False).images
    first, timed = images[0].pixels, images[4].pixels
    assert (first.physical_size_x, first.physical_size_x_unit.value) == (0.1, "µm")
    assert (first.significant_bits, first.size_c) == (12, 3)
    assert (timed.size_t, timed.size_z, timed.time_increment) == (2, 3, 2)


def test_libtiff_decodes_our_tiles(tmp_path, ihc):
    image = np.tile(ihc, (3, 5, 1))[:1300, :2100] + np.arange(2100, dtype=np.uint8)[:, None]
    with Image.open(write(tmp_path / "a.tif", image)) as opened:
        np.testing.assert_array_equal(opened, image)


def test_a_pyramid_is_remade_from_its_finest_level(path, rng):
    color = rng.integers(0, 256, (1030, 1101, 3), np.uint8)
    hue = rng.random((1030, 1101), np.float32) * 360
    labels = rng.integers(0, 9, (2, 1030, 1101))

    def pyramid(array):
        return [da.from_array(array), da.zeros((1,) * array.ndim).map_blocks(pytest.fail, meta=hue)]

    pictures = [
        Picture(pyramid(color)),
        Picture(pyramid(labels), kind="labels"),
        Picture(pyramid(hue), kind="scalar"),
    ]
    back = read(write(path, pictures))
    assert all(isinstance(level, da.Array) for picture in back for level in picture.data)
    for ours, saved in zip(pictures, back, strict=True):
        np.testing.assert_array_equal(saved, ours, strict=True)
    means = downscale_local_mean(np.pad(color, [(0, 0), (0, 1), (0, 0)], "edge"), (2, 2, 1))
    np.testing.assert_array_equal(back[0].data[1], np.floor(means + 0.5))
    np.testing.assert_array_equal(back[1].data[1], labels[:, ::2, ::2])
    means = downscale_local_mean(hue[:, :-1], 2)
    np.testing.assert_allclose(back[2].data[1][:, :-1], means, rtol=1e-6)


@pytest.mark.parametrize(
    ("record", "period"),
    [({"component": "hue"}, 360), ({"band": "direction"}, 180), ({"period": 24}, 24)],
)
def test_a_pyramid_averages_what_is_circular_on_its_circle(path, record, period):
    angles = np.float32([[1, period - 1, 3, 5], [1, period - 1, 3, 5]])
    (back,) = read(write(path, Picture([angles, angles[:1, :2]], kind="scalar", record=record)))
    around_zero, plain = np.asarray(back.data[1])[0]
    assert 0 <= around_zero < period
    assert min(around_zero, period - around_zero) < 1e-3
    assert plain == pytest.approx(4, abs=1e-3)


def test_a_large_picture_becomes_a_pyramid(path):
    ramp = np.add.outer(np.arange(40), np.arange(4400)).astype(np.uint16)
    (back,) = read(write(path, ramp))
    assert [level.shape[1] for level in back.data] == [4400, 2200, 1100, 550]
    np.testing.assert_allclose(back.data[-1], downscale_local_mean(ramp, 8), atol=1)


@pytest.mark.parametrize("ending", ["tif", "zarr", "png"])
def test_a_newer_version_opens_as_plain_images_with_a_notice(tmp_path, monkeypatch, ihc, ending):
    picture = Picture(ihc, geometry=PLACE, record={"space": "unheard of"})
    with monkeypatch.context() as future:
        future.setattr(metadata, "VERSION", 2)
        path = write(tmp_path / f"a.{ending}", [picture] * (1 if ending == "png" else 2))
    first, *rest = read(path)
    assert "newer" in first.notices[0]
    assert ("space" in first.record, first.geometry.scale) == (False, (0.1, 0.1))
    assert [other.notices for other in rest] == ([] if ending == "png" else [()])
    np.testing.assert_array_equal(first, ihc)


@pytest.mark.parametrize(
    "change",
    [{"shape": [1, 2, 3]}, {"dtype": "O"}, {"geometry": {"units": ["9**9**9", "m"]}}, {"kind": 1}],
    ids=str,
)
def test_metadata_that_makes_no_sense_is_set_aside(tmp_path, ihc, change):
    header = write(tmp_path / "a.zarr", Picture(ihc, record={"a": 1})) / "zarr.json"
    group = json.loads(header.read_text())
    ours = group["attributes"]["napari-colorspaces"]
    ours["picture"] = json.dumps(json.loads(ours["picture"]) | change)
    header.write_text(json.dumps(group))
    (back,) = read(header)
    assert (back.record, len(back.notices)) == ({}, 1)
    np.testing.assert_array_equal(back, ihc)


def test_a_16_bit_png_pixel_is_read_and_written_exactly(tmp_path):
    pixel = np.array([[[1000, 2000, 65535]]], np.uint16)
    path = write(tmp_path / "a.png", Picture(pixel, NAME, geometry=PLACE, record={"a": 1}))
    np.testing.assert_array_equal(cv2.imread(str(path), -1)[..., ::-1], pixel, strict=True)
    (back,) = read(path)
    np.testing.assert_array_equal(back, pixel, strict=True)
    assert (back.name, back.geometry, back.record) == (NAME, PLACE, {"a": 1})


@pytest.mark.parametrize(
    ("values", "options", "stored"),
    [
        (np.array([-0.1, 0.25, 1.5]), {}, [0, 16384, 65535]),
        (np.array([np.nan, 0.25, 1]), {"bit_depth": 8}, [0, 64, 255]),
        (np.array([0, 51, 255.0]), {"white_level": 255}, [0, 13107, 65535]),
        (np.array([0, 819, 4095], np.uint16), {"white_level": 4095}, [0, 13107, 65535]),
        (np.array([0, 1, 255], np.uint8), {"bit_depth": 16}, [0, 257, 65535]),
    ],
)
def test_png_scales_white_to_its_largest_value(tmp_path, values, options, stored):
    path = write(tmp_path / "a.png", da.from_array(values.reshape(1, 1, 3)), **options)
    assert cv2.imread(str(path), -1)[0, 0, ::-1].tolist() == stored
    (back,) = read(path)
    assert (back.white_level, back.notices) == (stored[-1], ())
    assert back.display.get("contrast_limits", [0, stored[-1]]) == [0, stored[-1]]


def test_labels_in_a_png_keep_their_numbers(tmp_path, rng):
    for labels in (rng.integers(0, 999, (1, 5, 6)), rng.random((5, 6)) > 0.5):
        (back,) = read(write(tmp_path / "a.png", labels, kind="labels"))
        assert back.kind == "labels"
        np.testing.assert_array_equal(back, labels, strict=True)


GRAY = Picture(np.zeros((4, 5), np.float32), kind="scalar")


@pytest.mark.parametrize(
    ("name", "pictures", "remedy"),
    [
        ("a.png", replace(GRAY, record={"component": "hue"}), "components.*OME-TIFF"),
        ("a.png", [GRAY, GRAY], "OME-TIFF"),
        ("a.png", np.zeros((2, 4, 5), np.uint8), "OME-TIFF"),
        ("a.png", GRAY.data - 1, "OME-TIFF"),
        ("a.png", Picture(np.full((4, 5), 70000), kind="labels"), "OME-TIFF"),
        ("a.png", np.full((4, 5, 3), 255.0), "white_level"),
        ("a.png", np.ones((4, 5, 3), int), "white_level"),
        ("a.tif", np.full((4, 5), 2**40), "OME-Zarr"),
        ("a.jpg", GRAY, r"\.ome\.tif"),
        ("a.tif", [], "at least one"),
        ("a.tif", "text", "Give an array"),
        ("a.tif", [GRAY.data, GRAY.data], "make each a Picture"),
        ("a.tif", np.zeros((0, 5)), "rows and columns"),
        ("a.tif", np.zeros((4, 5), complex), "float32"),
        ("a.tif", Picture(GRAY.data), "scalar"),
        ("a.tif", replace(GRAY, record={"a": object()}), "numbers, text"),
        ("a.zarr", replace(GRAY, geometry=Geometry(scale=(np.nan, 1))), "finite"),
    ],
)
def test_what_cannot_be_held_is_refused_with_a_remedy(tmp_path, name, pictures, remedy):
    with pytest.raises((TypeError, ValueError), match=f"{name}.*{remedy}"):
        write(tmp_path / name, pictures)
    assert not list(tmp_path.iterdir())
