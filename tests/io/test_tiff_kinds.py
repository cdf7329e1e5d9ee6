"""TIFFs whose tags lie, that lack tiles, or that keep their pixel size in a place of their own."""

import json
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_colorspaces as cs
from napari_colorspaces.io import read
from napari_colorspaces.io.contents.stored import GAPS
from napari_colorspaces.io.tiff import reading

APERIO = "Aperio Image Library\n192x128|MPP = 0.5"
RAW = {"metadata": None}


@pytest.fixture(params=["in memory", "lazy"])
def either_way(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr(reading, "IN_MEMORY", 0)


def overwrite(path, **tags):
    with tifffile.TiffFile(path, mode="r+b") as file:
        for name, value in tags.items():
            file.pages.first.tags[name].overwrite(value)


def drop_tag(path, name):
    with tifffile.TiffFile(path) as file:
        at = file.pages.first.tags[name].offset
    with path.open("r+b") as file:
        file.seek(at)
        file.write(struct.pack("<H", 65000))


def top_left_only(image):
    """Tiles of 64, of which all but the first are absent."""
    return iter([image[:64, :64], *[None] * 5])


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("options", [{}, {"compression": "lzw"}, {"ome": True}], ids=str)
def test_absent_tiles_are_transparent(made, field, options):
    layout = {"shape": field.shape, "dtype": "u1", "tile": (64, 64), "photometric": "rgb"}
    (picture,) = made(top_left_only(field), **layout, **options)
    expected = np.zeros((128, 192, 4), np.uint8)
    expected[:64, :64] = np.insert(field[:64, :64], 3, 255, axis=-1)
    np.testing.assert_array_equal(picture, expected)
    assert picture.notices == (GAPS,)


@pytest.mark.usefixtures("either_way")
def test_absent_tiles_of_gray_are_nan_and_it_still_serves_as_labels(made, field):
    gray, layout = field[..., 0], {"dtype": "u1", "tile": (64, 64)}
    tiles = iter([*top_left_only(gray), *top_left_only(gray)])
    _, second = made(tiles, shape=(2, 128, 192), ome=True, metadata={"axes": "CYX"}, **layout)
    assert (np.isfinite(second).sum(), second.white_level) == (64 * 64, 255)
    (lone,) = made(top_left_only(gray), shape=gray.shape, **layout)
    assert (np.isfinite(lone).sum(), lone.notices) == (64 * 64, (GAPS,))
    assert cs.measure(field, lone)["pixels"].tolist() == [48 * 48, 64 * 64 - 48 * 48]


@pytest.mark.parametrize("compression", [None, "lzw", "jpeg"])
@pytest.mark.parametrize("tag", ["TileOffsets", "TileByteCounts", "StripOffsets"])
def test_a_segment_is_absent_if_either_of_its_numbers_is_0(tmp_path, made, field, compression, tag):
    layout = {"tile": (32, 192)} if "Tile" in tag else {"rowsperstrip": 32}
    (whole,) = made(field, compression=compression, **layout)
    with tifffile.TiffFile(path := tmp_path / "a.tif") as file:
        numbers = file.pages.first.tags[tag].value
    overwrite(path, **{tag: (numbers[0], 0, *numbers[2:])})
    expected = np.insert(whole.data, 3, 255, axis=-1)
    expected[32:64] = 0
    np.testing.assert_array_equal(*read(path), expected)


@pytest.mark.usefixtures("either_way")
def test_white_is_the_region_of_a_mask_whose_palette_starts_with_it(made, field):
    table = np.zeros((3, 256), np.uint16)
    table[:, 0] = 65535
    mask = made((field[..., 0] != 150).astype(np.uint8), colormap=table)
    assert cs.measure(field, mask)["pixels"].tolist() == [3072]


def test_a_pixel_that_one_primary_lacks_is_transparent(made, field):
    red, green, blue = np.moveaxis(field, -1, 0)
    notes = {"axes": "CYX", "Channel": {"Name": ["R", "G", "B"]}}
    tiles = iter([red[:64], red[64:], green[:64], green[64:], blue[:64], None])
    layout = {"shape": (3, 128, 192), "dtype": "u1", "tile": (64, 192), "photometric": 1}
    (picture,) = made(tiles, ome=True, metadata=notes, **layout)
    assert picture.data[:, 0, 3].tolist() == [255] * 64 + [0] * 64


def test_a_saved_pyramid_has_no_dark_rim_around_its_gaps(tmp_path):
    glass = np.zeros((8, 8, 4), np.uint8)
    glass[:3] = 240, 240, 240, 255
    (saved,) = read(cs.write(tmp_path / "a.tif", [glass, glass[::2, ::2]]))
    assert np.asarray(saved.levels[1])[1, 0].tolist() == [240, 240, 240, 128]


def test_a_coarse_level_is_transparent_where_the_finest_was_not_scanned(tmp_path, field):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(top_left_only(field), shape=field.shape, dtype="u1", tile=(64, 64), **RAW)
        file.write(field[::2, ::2], tile=(64, 64), subfiletype=1, **RAW)
    finest, coarse = read(tmp_path / "a.tif")[0].data
    np.testing.assert_array_equal(coarse, finest[::2, ::2])


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(("text", "converted"), [(APERIO, True), ("", False)])
def test_only_aperios_33003_holds_ycbcr(made, field, text, converted):
    ycbcr = np.asarray(Image.fromarray(field).convert("YCbCr"))
    tile = imagecodecs.jpeg2k_encode(ycbcr if converted else field, codecformat="j2k", mct=False)
    layout = {"shape": field.shape, "dtype": "u1", "tile": field.shape[:2], "photometric": "rgb"}
    (picture,) = made(iter([tile]), compression=33003, description=text, **layout, **RAW)
    np.testing.assert_allclose(picture, field.astype(int), atol=3)


def test_aperios_33005_is_rgb_whatever_its_tag_says(tmp_path, made, field):
    tile = imagecodecs.jpeg2k_encode(field, codecformat="j2k", mct=False)
    layout = {"shape": field.shape, "dtype": "u1", "tile": field.shape[:2], "photometric": "rgb"}
    made(iter([tile]), compression=33005, description=APERIO, **layout, **RAW)
    overwrite(tmp_path / "a.tif", PhotometricInterpretation=6)
    np.testing.assert_array_equal(*read(tmp_path / "a.tif"), field)


def test_a_level_in_another_color_model_is_left_out(tmp_path, field):
    tile = imagecodecs.jpeg2k_encode(field, codecformat="j2k", mct=False)
    layout = {"shape": field.shape, "dtype": "u1", "tile": field.shape[:2], "compression": 33003}
    pages = [(field[::4, ::4], {}), (field[::2, ::2], {"tile": (64, 64), "compression": "jpeg"})]
    main = iter([tile]), {"description": APERIO, **layout}
    assert len(write_pages(tmp_path / "a.svs", main, *pages)[0].levels) == 1


@pytest.mark.usefixtures("either_way")
def test_planes_of_jpeg_tagged_ycbcr_by_bio_formats_are_rgb(tmp_path, field):
    planes, path = np.moveaxis(field, -1, 0), tmp_path / "a.tif"
    options = {"planarconfig": "separate", "software": "OME Bio-Formats 7.3.1", "tile": (64, 64)}
    tifffile.imwrite(path, planes, photometric="rgb", compression="jpeg", **options, **RAW)
    overwrite(path, PhotometricInterpretation=6)
    np.testing.assert_allclose(*read(path), field.astype(int), atol=2)


def test_subsampled_jpeg_is_ycbcr_though_tagged_rgb(tmp_path, made, field):
    stream = imagecodecs.jpeg8_encode(field, 98, subsampling="420")
    bare = stream[:2] + stream[20:]  # with no JFIF header to tell
    layout = {"shape": field.shape, "dtype": "u1", "tile": field.shape[:2], "photometric": "rgb"}
    (truth,) = made(iter([bare]), compression="jpeg", **layout, **RAW)
    overwrite(tmp_path / "a.tif", PhotometricInterpretation=2)
    np.testing.assert_array_equal(*read(tmp_path / "a.tif"), truth)


@pytest.mark.parametrize("shape", [(8, 9), (8, 9, 3)])
def test_with_no_photometric_tag_values_are_as_stored(tmp_path, shape):
    tifffile.imwrite(path := tmp_path / "a.tif", np.full(shape, 1000, np.uint16), **RAW)
    drop_tag(path, "PhotometricInterpretation")
    np.testing.assert_array_equal(*read(path), np.full(shape, 1000, np.uint16), strict=True)


@pytest.mark.parametrize("options", [{}, {"compression": "lzw"}, {"planarconfig": 2}], ids=str)
@pytest.mark.parametrize("slices", [1, 2])
def test_samples_that_bio_formats_counts_as_images_are_one_color(made, field, options, slices):
    text = f"ImageJ=\nhyperstack=true\nimages={3 * slices}\nchannels=3\nslices={slices}\nframes=1"
    stack = np.stack([field, field[::-1]][:slices])
    stored = np.moveaxis(stack, -1, 1) if "planarconfig" in options else stack
    (picture,) = made(stored, photometric="rgb", description=text, **options, **RAW)
    np.testing.assert_array_equal(picture, stack.squeeze())


def test_imagejs_look_up_tables_change_only_the_display(made, field):
    gray, ramp = field[..., 2], np.arange(256, dtype=np.uint16) * 257
    (inverted,) = made(gray, photometric="miniswhite", description="ImageJ=1.54f", **RAW)
    (green,) = made(gray, imagej=True, colormap=np.stack([0 * ramp, ramp, 0 * ramp]))
    (fire,) = made(gray, imagej=True, colormap=np.stack([ramp, ramp // 3, ramp[::-1]]))
    np.testing.assert_array_equal([inverted, green, fire], [gray] * 3)
    assert [one.display["colormap"] for one in (inverted, green)] == ["gray_r", "green"]
    assert fire.display["colormap"]["colors"][0] == [0, 0, 1, 1]


@pytest.mark.usefixtures("either_way")
def test_ome_channels_named_for_primaries_are_color_in_any_order(made, field):
    notes = {"axes": "CYX", "Channel": {"Name": ["Blue", "Red", "Green"]}}
    stored = np.moveaxis(field, -1, 0)[[2, 0, 1]]
    np.testing.assert_array_equal(*made(stored, ome=True, photometric=1, metadata=notes), field)


@pytest.mark.parametrize(
    ("names", "count"),
    [("DAPI CD3 CD8", 3), ("Bright Bright Bright", 1), ("C:0 C:1 C:2", 1), ("BF_R BF_G BF_B", 1)],
)
def test_named_markers_are_not_rgb_whatever_the_tag_says(made, field, names, count):
    channels = "".join(f'<Channel Name="{name}"/>' for name in names.split())
    sizes = 'SizeX="192" SizeY="128" SizeZ="1" SizeC="3" SizeT="1" DimensionOrder="XYCZT"'
    channels = channels.replace("/>", ' SamplesPerPixel="3"/>')
    xml = f"<OME><Image><Pixels {sizes}>{channels}<TiffData/></Pixels></Image></OME>"
    pictures = made(field, description=xml, **RAW)
    assert len(pictures) == count
    np.testing.assert_array_equal(np.dstack(pictures), field)


@pytest.mark.parametrize(
    ("unit", "tag", "density", "expected"),
    [
        ("um", "centimeter", 20000, (0.5, "micrometer")),
        ("micron", "centimeter", 2, (0.5, "micrometer")),
        ("\\u03BCm", "none", 2, (0.5, "micrometer")),
        ("\\u00B5m", "none", 2, (0.5, "micrometer")),
        ("\\u00C5", "none", 2, (0.5, "angstrom")),
        ("cm", "centimeter", 28.35, None),
    ],
)
def test_imagejs_units_are_understood(made, field, unit, tag, density, expected):
    options = {"resolution": (density, density), "resolutionunit": tag}
    (picture,) = made(field, description=f"ImageJ=1.54f\nunit={unit}", **options, **RAW)
    place = picture.geometry
    assert (place.scale and (place.scale[0], place.units[0])) == expected


@pytest.mark.parametrize(("unit", "expected"), [("dm", "decimeter"), ("thou", "micrometer")])
def test_omes_rarer_units_are_understood(made, field, unit, expected):
    notes = {f"PhysicalSize{x}{end}": v for x in "XY" for end, v in (("", 2), ("Unit", unit))}
    (picture,) = made(field, ome=True, metadata=notes)
    assert picture.geometry.units == (expected,) * 2
    assert picture.geometry.scale[0] == {"dm": 2, "thou": 50.8}[unit]


def write_pages(path, *pages):
    with tifffile.TiffWriter(path) as file:
        for data, options in pages:
            file.write(data, **options, **RAW)
    return read(path)


def slide(vendor, field):
    """The pages of a slide of 0.5 µm, as its scanner lays them out."""
    tiled, side, half = {"tile": (64, 64)}, np.full((100, 300, 3), 7, np.uint8), field[::2, ::2]
    if vendor in ("Aperio ", "Motic V1.0.0 "):
        main = field, {"description": f"{vendor}192x128|AppMag = 20|MPP = 5.0e-01", **tiled}
        return main, (field[::4, ::4], {}), (half, tiled), (side, {})
    if vendor == "Ventana":
        xmp = b'<Metadata><iScan Magnification="20" ScanRes="0.5"/></Metadata>'
        marked = {"extratags": [(700, "B", len(xmp), xmp)]}
        return (
            (side, {"description": "Label Image", **marked}),
            (side[..., 0], {"description": "Probability_Image"}),
            (field, {"description": "level=0 mag=20 quality=95", **tiled, **marked}),
            (half, {"description": "level=1 mag=10 quality=95", **tiled}),
        )
    if vendor == "Leica":
        images = "".join(
            f'<image name="{n}"><pixels><dimension r="0" ifd="{n}"/>{more}</pixels>'
            f"<view {sizes}/></image>"
            for n, more, sizes in [
                (0, "", 'sizeX="25000000" sizeY="75000000"'),
                (1, '<dimension r="1" ifd="2"/>', 'sizeX="96000" sizeY="64000"'),
            ]
        )
        xml = f'<collection sizeX="25000000" sizeY="75000000">{images}</collection>'
        xml = f'<scn xmlns="http://www.leica-microsystems.com/scn/2010/10/01">{xml}</scn>'
        return (side, {"description": xml, **tiled}), (field, tiled), (half, tiled)
    pages = [(field, 20, 20000), (half, 10, 10000), (side, -1, 130)]
    marks = [(271, "s", 0, "Hamamatsu"), (65420, "I", 1, 1)]
    return [
        (data, {"extratags": [*marks, (65421, "f", 1, lens)], **per_centimeter(density)})
        for data, lens, density in pages
    ]


def per_centimeter(density):
    return {"resolution": (density, density), "resolutionunit": "centimeter"}


@pytest.mark.parametrize("vendor", ["Aperio ", "Motic V1.0.0 ", "Ventana", "Leica", "Hamamatsu"])
def test_a_slide_is_its_main_image_with_its_pixel_size(tmp_path, field, vendor):
    name = "a.ndpi" if vendor == "Hamamatsu" else "a.tif"
    (picture,) = write_pages(tmp_path / name, *slide(vendor, field))
    np.testing.assert_array_equal(picture, field)
    assert (len(picture.levels), picture.geometry.scale) == (2, (0.5, 0.5))
    assert picture.record["pixel_size_from"]


@pytest.mark.parametrize("rows", [1, 2])
def test_a_ventana_slide_is_stitched_or_says_that_it_is_not(tmp_path, field, rows):
    """Tiles are numbered from the bottom left, in a serpentine. On one row OpenSlide would hang."""
    joints = [("RIGHT", 1, 2), ("RIGHT", 2, 3)]
    if rows == 2:
        joints += [("RIGHT", 6, 5), ("RIGHT", 5, 4), ("UP", 1, 6), ("UP", 2, 5), ("UP", 3, 4)]
    xml = "".join(
        f'<TileJointInfo FlagJoined="1" Confidence="99" Direction="{way}" Tile1="{one}" '
        f'Tile2="{other}" OverlapX="{16 * (way != "UP")}" OverlapY="0"/>'
        for way, one, other in joints
    )
    area = f'AOIScanned="1" Width="64" Height="64" NumRows="{rows}" NumCols="3" Pos-X="0" Pos-Y="0"'
    xml = f"<SlideStitchInfo><ImageInfo {area}>{xml}</ImageInfo></SlideStitchInfo>"
    xml = f'<EncodeInfo>{xml}<AoiOrigin><AOI0 OriginX="0" OriginY="0"/></AoiOrigin></EncodeInfo>'
    label, _, (_, options), _ = slide("Ventana", field)
    options["extratags"] = [(700, "B", len(xml), xml.encode())]
    stored = field[: 64 * rows, np.r_[0:64, 48:112, 96:160]]
    (picture,) = write_pages(tmp_path / "a.bif", label, (stored, options))
    np.testing.assert_array_equal(picture, stored if rows == 1 else field[:, :160])
    assert ("could not be stitched" in "".join(picture.notices)) == (rows == 1)
    assert picture.geometry.scale == (0.5, 0.5)


def test_96_dpi_passed_on_by_a_converter_is_no_calibration(made, field):
    sizes = dict.fromkeys(("PhysicalSizeX", "PhysicalSizeY"), 264.5833)
    assert made(field, ome=True, metadata=sizes)[0].geometry.scale is None


def test_imagejs_labels_name_the_channels_of_a_stack(made, field):
    stack = np.stack([np.moveaxis(field, -1, 0)[::-1]] * 2)
    notes = {"axes": "ZCYX", "Labels": ["Blue", "Green", "Red"] * 2}
    np.testing.assert_array_equal(*made(stack, imagej=True, metadata=notes), [field] * 2)


def test_an_olympus_camera_tiff_has_its_pixel_size_and_no_thumbnail(tmp_path, field):
    path, screen = tmp_path / "a.tif", {"resolution": (200, 200)}
    write_pages(path, (field, {"extratags": [(33559, "I", 1, 0)], **screen}), (field[:20, :33], {}))
    size = path.stat().st_size
    with tifffile.TiffFile(path) as file:
        at = file.pages.first.tags[33559].offset
    with path.open("r+b") as file:
        file.seek(at)
        file.write(struct.pack("<HHII", 33560, 4, 1, size))
        file.seek(size)
        file.write(
            struct.pack("<4s6x5h6x32sHhhI", b"SIS0", 0, 0, 1, 0, 99, b"", 1, 1, 1, size + 68)
        )
        file.write(struct.pack("<10xhdd8xd2x34s32s", -6, 0.5, 0.25, 20, b"", b""))
    (picture,) = read(path)
    assert (picture.shape, picture.geometry.scale) == (field.shape, (0.25, 0.5))


def test_a_keyence_tiff_has_its_pixel_size(tmp_path, field):
    tifffile.imwrite(path := tmp_path / "a.tif", field, resolution=(96, 96), **RAW)
    (bits,) = struct.unpack("<q", struct.pack("<d", 754.88))
    with path.open("a") as file:
        file.write(f'<Data><Image><Calibration Type="System.Double">{bits}</Calibration></Image>')
    (picture,) = read(path)
    assert picture.geometry.scale == (0.75488, 0.75488)
    assert picture.record == {"pixel_size_from": "Keyence's metadata"}


@pytest.mark.parametrize(("saved", "scale"), [(192, (0.75488, 0.75488)), (384, None)])
def test_a_keyence_tiff_that_was_resized_has_no_pixel_size(tmp_path, field, saved, scale):
    tifffile.imwrite(path := tmp_path / "a.tif", field, resolution=(96, 96), **RAW)
    (bits,) = struct.unpack("<q", struct.pack("<d", 754.88))
    with path.open("a") as file:
        file.write(f'<Calibration Type="System.Double">{bits}</Calibration>')
        file.write(f'<SavingImageSize><Width Type="System.Int32">{saved}</Width></SavingImageSize>')
    assert read(path)[0].geometry.scale == scale


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {}),
        ({"ome": True}, {"metadata": None}),
        ({"imagej": True}, {"metadata": None}),
        ({"metadata": None}, {"metadata": None, "subfiletype": 1}),
        ({"tile": (32, 32)}, {"metadata": {"name": "label"}}),
    ],
    ids=["plain", "ome", "imagej", "marked as reduced", "called a label"],
)
def test_a_gray_page_after_a_color_one_of_its_size_is_a_picture(tmp_path, field, first, second):
    gray = field[..., 0].astype(np.uint16) * 200
    tifffile.imwrite(path := tmp_path / "a.tif", field, **first)
    tifffile.imwrite(path, gray, append="force", **second)
    for found, page in zip(read(path), (field, gray), strict=True):
        np.testing.assert_array_equal(found, page)


def test_one_odd_page_in_a_long_stack_is_read_as_what_it_is(tmp_path, field):
    gray = field[..., 0].astype(np.uint16) * 200
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as file:
        for page in [field] * 3 + [gray] + [field] * 6:
            file.write(page, metadata=None)
    stack, odd = read(path)
    np.testing.assert_array_equal(stack, [field] * 9)
    np.testing.assert_array_equal(odd, gray)


def test_micro_managers_resolution_tag_is_no_calibration(made, field):
    notes = [(51123, "s", 0, '{"Camera": "Demo"}')]
    (picture,) = made(field, extratags=notes, **per_centimeter(10000), **RAW)
    assert picture.geometry.scale is None


def micro_manager_stack(path, stack, xml):
    """Planes of channels and depths, laid out as Micro-Manager's file format page describes."""
    (channels, slices, rows, columns), size = stack.shape, stack[0, 0].nbytes
    notes = {"MicroManagerVersion": "2", "Frames": 1, "Channels": channels, "Slices": slices}
    summary, text, own = json.dumps(notes).encode(), xml.encode() + b"\0", b'{"a": 1}\0\0'
    index_at = 40 + len(summary) + len(text) + len(own)
    first = index_at + 8 + 20 * channels * slices
    starts = [first + n * (162 + size) for n in range(channels * slices)]
    data = b"II*\0" + struct.pack(
        "<9I", first, 54773648, index_at, 0, 0, 0, 0, 2355492, len(summary)
    )
    data += summary + text + own + struct.pack("<II", 3453623, len(starts))
    for start, place in zip(starts, np.ndindex(channels, slices), strict=True):
        data += struct.pack("<5I", *place, 0, 0, start)
    for start, plane in zip(starts, stack.reshape(-1, rows, columns), strict=True):
        numbers = {256: columns, 257: rows, 258: 16, 259: 1, 262: 1, 273: start + 162, 274: 1}
        tags = {tag: (4, 1, value) for tag, value in (numbers | {277: 1, 278: rows}).items()}
        tags |= {270: (2, len(text), 40 + len(summary)), 279: (4, 1, size), 284: (4, 1, 1)}
        tags[51123] = (2, len(own) - 1, index_at - len(own))
        data += struct.pack("<H", 13) + b"".join(
            struct.pack("<HHII", t, *tags[t]) for t in sorted(tags)
        )
        data += struct.pack("<I", (start + 162 + size) * (start != starts[-1])) + plane.tobytes()
    path.write_bytes(data + bytes(200))


def test_a_micro_manager_stack_has_the_facts_of_its_ome_text(tmp_path, rng):
    stack, path = rng.integers(0, 4096, (2, 3, 8, 10), np.uint16), tmp_path / "a_MMStack.ome.tif"
    sizes = 'PhysicalSizeX="0.5" PhysicalSizeY="0.5" PhysicalSizeZ="2" SignificantBits="12"'
    inner = '<Channel Name="DAPI"/><Channel Name="GFP"/><TiffData/>'
    micro_manager_stack(path, stack, f"<OME><Image><Pixels {sizes}>{inner}</Pixels></Image></OME>")
    with tifffile.TiffFile(path) as file:
        assert file.series[0].kind == "mmstack"
    dapi, gfp = read(path)
    np.testing.assert_array_equal([dapi, gfp], stack)
    assert (gfp.name, gfp.geometry.scale, gfp.white_level) == ("a_MMStack GFP", (2, 0.5, 0.5), 4095)


@pytest.mark.parametrize("options", [{}, {"tile": (64, 64)}], ids=str)
def test_pages_are_a_pyramid_only_if_they_show_the_same(tmp_path, ihc, options):
    def shapes(second):
        pictures = write_pages(tmp_path / "a.tif", (ihc[:256], options), (second, options))
        return [[level.shape[0] for level in picture.levels] for picture in pictures]

    assert shapes(np.asarray(Image.fromarray(ihc[:256]).reduce(2))) == [[256, 128]]
    assert shapes(ihc[300:428, :256]) == shapes(0 * ihc[:128, :256]) == [[256], [128]]


def test_a_lazy_file_that_is_overwritten_in_place_is_an_error(tmp_path, made, field, monkeypatch):
    monkeypatch.setattr(reading, "IN_MEMORY", 0)
    (picture,) = made(field, tile=(64, 64))
    assert picture.data[0, 0, 0].compute() == 240
    tifffile.imwrite(tmp_path / "a.tif", 255 - field, tile=(64, 64), software="another program")
    with pytest.raises(OSError, match=r"a\.tif: it has been changed"):
        np.asarray(picture)


@pytest.mark.usefixtures("either_way")
def test_corrupt_lzw_is_an_error_and_no_crash(tmp_path, ihc, rng):
    tifffile.imwrite(path := tmp_path / "a.tif", ihc[:64, :64], compression="lzw")
    with tifffile.TiffFile(path) as file:
        (start,) = file.pages.first.dataoffsets
    whole = path.read_bytes()
    # The first of these follows the opening code with one that is in no table yet.
    for at, junk in [(1, b"\x7f\xff"), *((n, rng.bytes(300)) for n in range(2, 4000, 400))]:
        path.write_bytes(whole[: start + at] + junk + whole[start + at + len(junk) :])
        with pytest.raises(OSError, match=r"a\.tif: it is damaged"):
            np.asarray(*read(path))


def test_absent_tiles_count_in_no_total(made, field):
    layout = {"shape": (256, 384, 3), "dtype": "u1", "tile": (128, 192), "photometric": "rgb"}
    (picture,) = made(iter([field, None, None, None]), description=APERIO, **layout, **RAW)
    table = cs.measure(picture, cs.select_stain(picture, stain="DAB"))
    assert table[["pixels", "area_fraction"]].to_numpy().tolist() == [[3072, 0.125]]
