import pickle
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps
from skimage.color import rgb2lab

from napari_colorspaces import merge
from napari_colorspaces.core.engine.regions import unwrap
from napari_colorspaces.io import read
from napari_colorspaces.io.contents.stored import NO_PYRAMID
from napari_colorspaces.io.tiff import reading as tiff
from napari_colorspaces.io.tiff import segments


@pytest.fixture
def lazily(monkeypatch):
    monkeypatch.setattr(tiff, "IN_MEMORY", 0)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"byteorder": ">", "bigtiff": True},
        {"planarconfig": "separate"},
        {"planarconfig": "separate", "tile": (32, 48), "compression": "lzw"},
        {"rowsperstrip": 7, "compression": "zlib", "predictor": True},
        {"rowsperstrip": 1, "compression": "lzw", "predictor": True, "byteorder": ">"},
        {"rowsperstrip": 3, "compression": "lzw", "planarconfig": "separate"},
        {"tile": (2, 32, 32), "volumetric": True, "compression": "lzw"},
        {"tile": (2, 32, 32), "volumetric": True},
        {"ome": True, "tile": (16, 16), "metadata": {"axes": "ZYXS"}},
    ],
    ids=str,
)
def test_every_layout_gives_the_same_stack(made, request, monkeypatch, rng, layout, lazy):
    monkeypatch.setattr(segments, "_RUN_SAMPLES", 2500)
    if lazy:
        request.getfixturevalue("lazily")
    stack = rng.integers(0, 65536, (5, 70, 90, 3), np.uint16)
    stored = np.moveaxis(stack, -1, 1) if "planarconfig" in layout else stack
    (picture,) = made(stored, photometric="rgb", **layout)
    assert isinstance(picture.data, da.Array) == lazy
    assert (picture.kind, picture.white_level) == ("color", 65535)
    np.testing.assert_array_equal(picture, stack)
    np.testing.assert_array_equal(picture.data[3, 9:40, 31:77, 1], stack[3, 9:40, 31:77, 1])


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_as_pillow_does(made, request, ihc, orientation, lazy):
    if lazy:
        request.getfixturevalue("lazily")
    image = Image.fromarray(ihc[:40, :60])
    image.getexif()[274] = orientation
    upright = np.asarray(ImageOps.exif_transpose(image))
    tags = {"extratags": [(274, "H", 1, orientation)], "resolution": (2540, 1270)}
    (picture,) = made(ihc[:40, :60], resolutionunit="inch", **tags)
    np.testing.assert_array_equal(picture, upright)
    np.testing.assert_array_equal(picture.data[3:11, 20:], upright[3:11, 20:])
    assert picture.geometry.scale == ((20, 10) if orientation < 5 else (10, 20))


@pytest.mark.parametrize(
    ("density", "unit", "micrometers"),
    [
        (72, "inch", None),
        (300, "inch", None),
        (118.11, "centimeter", None),
        (5000, "none", None),
        (2400, "inch", pytest.approx((25400 / 2400,) * 2)),
        (20, "centimeter", (500, 500)),
    ],
)
def test_only_a_true_calibration_is_a_pixel_size(made, ihc, density, unit, micrometers):
    (picture,) = made(ihc, resolution=(density, density), resolutionunit=unit)
    assert picture.geometry.scale == micrometers


def test_a_stated_depth_is_the_white_level_unless_the_data_exceeds_it(made, ihc):
    twelve, stated = ihc * np.uint16(16), {"ome": True, "metadata": {"SignificantBits": 12}}
    assert made(twelve, **stated)[0].white_level == 4095
    assert made(twelve, extratags=[(281, "H", 1, 4095)])[0].white_level == 4095
    assert made(twelve * 16, **stated)[0].white_level == 65535
    (unstated,) = made(twelve)
    assert unstated.white_level == 65535
    assert "white level" in unstated.notices[0]


def test_white_is_zero_and_one_bit_come_out_as_gray(made, ihc):
    gray = ihc[..., 0]
    np.testing.assert_array_equal(made(255 - gray, photometric="miniswhite")[0], gray)
    (mask,) = made(gray < 128, photometric="miniswhite")
    assert (mask.dtype, mask.white_level) == (np.uint8, 1)
    np.testing.assert_array_equal(mask, gray >= 128)


@pytest.mark.parametrize("mode", ["1", "L", "I;16", "F", "RGBA"])
def test_lzw_of_any_depth_is_what_pillow_wrote(tmp_path, ihc, mode):
    image = Image.fromarray(ihc[:37, :51]).convert("L").convert(mode)
    image.save(tmp_path / "a.tif", compression="tiff_lzw", strip_size=100)
    np.testing.assert_array_equal(*read(tmp_path / "a.tif"), image)


def test_a_palette_comes_out_as_its_colors(tmp_path, ihc):
    image = Image.fromarray(ihc).quantize(40)
    image.save(tmp_path / "a.tif")
    np.testing.assert_array_equal(read(tmp_path / "a.tif")[0], image.convert("RGB"))


@pytest.mark.parametrize("mode", ["CMYK", "YCbCr"])
def test_other_color_models_come_out_as_rgb(tmp_path, ihc, mode):
    Image.fromarray(ihc).convert(mode).save(tmp_path / "a.tif")
    np.testing.assert_allclose(read(tmp_path / "a.tif")[0].data, ihc.astype(int), atol=3)


def test_16_bit_cielab_comes_out_as_rgb(made, ihc):
    stored = np.rint(rgb2lab(ihc) * [655.35, 256, 256]).astype(int).astype(np.uint16)
    d65 = (318, "2I", 2, (3127, 10000, 3290, 10000))
    (picture,) = made(stored, photometric="cielab", extratags=[d65])
    np.testing.assert_allclose(picture.data / 257, ihc, atol=0.5)


def test_each_kind_of_extra_sample_is_understood(made):
    def pixel(values, photometric, extra):
        data = np.full((2, 2, len(values)), values, np.uint8)
        pictures = made(data, photometric=photometric, extrasamples=[extra])
        return [picture.data[0, 0].tolist() for picture in pictures]

    assert pixel([10, 20, 30, 51], "rgb", "unassalpha") == [[10, 20, 30, 51]]
    assert pixel([10, 20, 30, 51], "rgb", "assocalpha") == [[50, 100, 150, 51]]
    assert pixel([10, 20, 30, 51], "rgb", "unspecified") == [[10, 20, 30], 51]
    assert pixel([10, 51], "minisblack", "unassalpha") == [[10, 10, 10, 51]]


def test_an_imagej_hyperstack_gives_calibrated_channels(made, rng):
    stack = rng.integers(0, 4000, (2, 4, 3, 20, 30), np.uint16)
    ramp = np.arange(256, dtype=np.uint8)
    tables = [np.outer(np.array(color, np.uint8), ramp) for color in np.eye(3)[::-1]]
    notes = {"axes": "TZCYX", "unit": "um", "spacing": 2.5, "finterval": 30, "LUTs": tables}
    notes["Ranges"] = (0, 100, 0, 200, 5, 300)
    pictures = made(stack, imagej=True, resolution=(4, 4), metadata=notes)
    assert [picture.display["colormap"] for picture in pictures] == ["blue", "green", "red"]
    assert pictures[2].display["contrast_limits"] == [5, 300]
    assert pictures[0].geometry.scale == (30, 2.5, 0.25, 0.25)
    assert pictures[0].geometry.units == ("second", *["micrometer"] * 3)
    assert pictures[0].geometry.axis_labels == tuple("tzyx")
    np.testing.assert_array_equal(merge(*pictures), np.moveaxis(stack, 2, -1))


def test_a_stack_with_one_header_for_all_planes_opens_lazily(made, lazily, rng):
    stack = rng.random((6, 20, 30), np.float32)
    (picture,) = made(stack, imagej=True, truncate=True, metadata={"axes": "ZYX"})
    np.testing.assert_array_equal(picture.data[4], stack[4])


def test_ome_channels_keep_their_names_and_colors(made, lazily, rng):
    stack = rng.integers(0, 255, (3, 20, 30), np.uint8)
    channels = {"Name": ["DAPI", "GFP", "Cy5"], "Color": [65535, 16711935, -8388353]}
    notes = {"axes": "CYX", "Channel": channels, "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2}
    pictures = made(stack, "cell.ome.tif", photometric="minisblack", metadata=notes)
    assert [picture.name for picture in pictures] == ["cell DAPI", "cell GFP", "cell Cy5"]
    assert pictures[0].display == {
        "colormap": "blue",
        "contrast_limits": [0, 255],
        "blending": "additive",
    }
    assert pictures[2].display["colormap"]["colors"][-1] == [1, 128 / 255, 0, 1]
    assert pictures[1].geometry.scale == (0.2, 0.1)
    color = merge(*pictures)
    assert isinstance(color, da.Array)
    np.testing.assert_array_equal(color, np.moveaxis(stack, 0, -1))


def test_an_aperio_pyramid_opens_lazily_without_its_side_pictures(tmp_path, ihc):
    path, text = tmp_path / "slide.svs", "Aperio Image Library\n512x512|MPP = 0.25"
    with tifffile.TiffWriter(path) as file:
        tiled = {"tile": (240, 240), "compression": "jpeg", "metadata": None}
        file.write(ihc, description=text, **tiled)
        file.write(ihc[::8, ::8], metadata=None)
        file.write(ihc[::4, ::4], **tiled)
        file.write(ihc[:50, :50], subfiletype=1, description="label", metadata=None)
        file.write(ihc[:40, :90], subfiletype=9, description="macro", metadata=None)
    (picture,) = read(path)
    assert picture.geometry.scale == (0.25, 0.25)
    assert picture.data[0].chunks[0] == (512,)
    for level, ours in enumerate(picture.data):
        np.testing.assert_array_equal(ours, tifffile.imread(path, level=level))
    assert level == 1


def test_a_large_tiled_file_with_no_pyramid_is_given_one(made, ihc):
    wide = np.tile(ihc[:100], (1, 9, 1))
    (picture,) = made(wide, tile=(48, 240))
    assert picture.notices == (NO_PYRAMID,)
    assert picture.data[0].chunks[1][0] == 960
    assert len(picture.data) == 4
    for level, ours in enumerate(picture.data):
        np.testing.assert_array_equal(ours, wide[:: 2**level, :: 2**level])


def test_a_lazy_file_is_read_from_many_threads_and_pickles_small(made, lazily, ihc):
    reader = unwrap(made(ihc, tile=(16, 16), compression="zlib")[0].data)
    sent = pickle.dumps(reader)
    assert len(sent) < 1000
    with ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(pickle.loads(sent).__getitem__, range(0, 512, 8)))
    np.testing.assert_array_equal(rows, ihc[::8])


@pytest.mark.parametrize("lazy", [False, True])
def test_an_ome_tiff_in_two_files_opens_and_tells_of_a_missing_one(tmp_path, request, ihc, lazy):
    if lazy:
        request.getfixturevalue("lazily")
    parts = "".join(
        f'<TiffData FirstZ="{n}" PlaneCount="1"><UUID FileName="{n}.tif">id{n}</UUID></TiffData>'
        for n in range(2)
    )
    sizes = 'SizeX="512" SizeY="512" SizeZ="2" SizeC="1" SizeT="1" DimensionOrder="XYZCT"'
    for n in range(2):
        xml = f'<OME UUID="id{n}"><Image><Pixels {sizes}>{parts}</Pixels></Image></OME>'
        tifffile.imwrite(tmp_path / f"{n}.tif", ihc[..., n], description=xml, metadata=None)
    np.testing.assert_array_equal(read(tmp_path / "0.tif")[0], [ihc[..., 0], ihc[..., 1]])
    (tmp_path / "1.tif").unlink()
    (picture,) = read(tmp_path / "0.tif")
    assert "missing" in picture.notices[0]
    np.testing.assert_array_equal(picture, [ihc[..., 0], np.nan * ihc[..., 1]])


@pytest.mark.parametrize("compression", ["lzw", "zlib", "packbits"])
def test_a_blank_image_is_not_taken_for_a_truncated_one(made, compression):
    blank = np.zeros((2048, 4096), np.uint8)
    assert not made(blank, compression=compression, rowsperstrip=2048)[0].data.any()
