"""CZI, LIF, ND2 and OpenSlide's formats: real files beside their libraries, and made ones."""

import pickle
import shutil
import struct
import sys
from types import SimpleNamespace as Fake

import dask.array as da
import imagecodecs
import liffile
import nd2
import numpy as np
import pytest
import tifffile
from skimage.color import rgb2lab, xyz2lab

import napari_colorspaces as cs
from napari_colorspaces.core.engine.regions import unwrap
from napari_colorspaces.io import MissingExtra, can_read, datasets, read
from napari_colorspaces.io.vendors import planes, slides, zeiss

CZI, LIF, ND2, DICOM = SAMPLES = (
    "RGB-multichannel.czi",
    "PR2729_frameOrderCombinedScanTypes.lif",
    "example-multichannel.nd2",
    "sm_image.dcm",
)


@pytest.fixture
def vendors(shared):
    return shared / "data" / "vendors"


@pytest.fixture
def czi():
    return pytest.importorskip("pylibCZIrw.czi", reason="Zeiss has no build for this Python")


@pytest.fixture(params=SAMPLES)
def name(request):
    if request.param == CZI:
        request.getfixturevalue("czi")
    return request.param


@pytest.fixture(params=["in memory", "lazy"])
def lazy(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr(planes, "IN_MEMORY", 0)
    return request.param == "lazy"


def means(picture):
    return np.asarray(picture)[..., :3].mean(axis=(0, 1)).tolist()


def test_a_czi_gives_its_polarizer_angles_in_rgb(vendors, czi, lazy):
    pictures = read(vendors / CZI)
    assert [(one.kind, one.shape) for one in pictures] == [("color", (81, 147, 3))] * 7
    assert [one.name.split()[1] for one in pictures[:3]] == ["Bright", "Pol_0", "Pol_15"]
    assert means(pictures[1]) == pytest.approx([17.59, 23.62, 22.30], abs=0.01)
    assert pictures[0].geometry.scale == pytest.approx((2.95849,) * 2)
    assert isinstance(pictures[0].data, da.Array) == lazy


def test_a_czi_shown_with_a_gamma_of_045_is_linear(vendors, czi):
    stored, converted = read(vendors / CZI)[0], read(vendors / CZI, icc="srgb")[0]
    assert "linear" in stored.notices[0]
    luminance = stored.data / 255 @ (0.2126, 0.7152, 0.0722)
    true = xyz2lab(np.dstack([luminance] * 3))[..., 0]
    assert true.mean() == pytest.approx(73.4, abs=0.1)
    for picture in (converted, cs.to_srgb(stored)):
        np.testing.assert_allclose(rgb2lab(np.asarray(picture))[..., 0], true, atol=0.3)


@pytest.mark.parametrize(("gamma", "told"), [(b"1.00", ""), (b"0.70", "gamma of 0.7,")])
def test_another_gamma_makes_no_profile(vendors, czi, tmp_path, gamma, told):
    data = (vendors / CZI).read_bytes().replace(b"<Gamma>0.45", b"<Gamma>" + gamma)
    (tmp_path / CZI).write_bytes(data)
    picture = read(tmp_path / CZI)[0]
    assert (picture.icc_profile, bool(picture.notices)) == (None, bool(told))
    assert told in "".join(picture.notices)


def test_a_lif_is_what_liffile_sees(vendors, lazy):
    green, red = read(vendors / LIF)
    np.testing.assert_array_equal(np.stack([green, red], 3), liffile.imread(vendors / LIF))
    assert [one.display["colormap"] for one in (green, red)] == ["green", "red"]
    assert green.geometry.axis_labels == ("t", "tile", "z", "y", "x")
    assert green.geometry.scale == pytest.approx((8.271, 1, 6.227615, 3.96825, 3.96825), abs=1e-5)


def test_an_nd2_is_what_nd2_sees(vendors, lazy):
    pictures = read(vendors / ND2)
    assert [one.name.split()[1] for one in pictures] == ["Mono", "DAPI", "FITC", "TRITC"]
    np.testing.assert_array_equal(pictures, nd2.imread(vendors / ND2))
    assert pictures[1].geometry.scale == pytest.approx((0.32339,) * 2, abs=1e-5)
    assert pictures[1].record == {"pixel_size_from": "Nikon's metadata", "channel": "DAPI"}


def test_a_dicom_slide_opens_calibrated(vendors, lazy):
    (picture,) = read(vendors / DICOM)
    assert (picture.shape[:2], picture.geometry.scale) == ((50, 50), (0.499, 0.499))
    assert means(picture) == pytest.approx([243.91, 243.89, 243.89], abs=0.01)


def test_a_dicom_slide_with_a_damaged_profile_opens_with_a_notice(vendors, tmp_path):
    data = (vendors / DICOM).read_bytes()
    assert b"acsp" in data
    (tmp_path / DICOM).write_bytes(data.replace(b"acsp", b"????"))
    (picture,) = read(tmp_path / DICOM)
    np.testing.assert_array_equal(picture, *read(vendors / DICOM))
    assert "profile is damaged" in picture.notices[0]


def test_the_files_of_a_dicom_series_are_one_dataset(vendors, tmp_path):
    first, second, other = (tmp_path / name for name in ("a.dcm", "no ending", "c.dcm"))
    data = (vendors / DICOM).read_bytes()
    first.write_bytes(data)
    second.write_bytes(data)
    other.write_bytes(data.replace(b"57084118", b"57084119"))
    assert can_read(second)
    assert datasets([first, second, other]) == {first: [second], other: []}


def test_a_lazy_file_can_be_sent_to_a_worker_and_notices_an_overwrite(
    vendors, tmp_path, monkeypatch, name
):
    monkeypatch.setattr(planes, "IN_MEMORY", 0)
    path = shutil.copyfile(vendors / name, tmp_path / name)
    sent, untouched = (read(path)[0] for _ in range(2))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(unwrap(sent.data)))[:], sent)
    try:
        path.write_bytes(b"something else")
    except OSError:  # Windows lets nobody overwrite what the vendor's library holds open
        assert sys.platform == "win32"
        np.testing.assert_array_equal(untouched, sent)
    else:
        with pytest.raises(OSError, match="changed since it was opened"):
            np.asarray(untouched)


def test_a_cut_file_is_an_error_that_names_it(vendors, tmp_path, name):
    whole = (vendors / name).read_bytes()
    for part in (0.001, 0.3, 0.6):
        (path := tmp_path / f"{part}{name}").write_bytes(whole[: int(part * len(whole))])
        with pytest.raises(OSError, match=f"Cannot read .*{name}"):
            read(path)


@pytest.mark.parametrize(
    ("name", "module"),
    [(CZI, "pylibCZIrw.czi"), (LIF, "liffile"), (ND2, "nd2"), (DICOM, "openslide")],
)
def test_without_its_library_the_error_starts_with_the_remedy(vendors, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(planes, "sys", Fake(platform="win32", version_info=(3, 13)))
    remedy = rf'^Run "pip install {module[:6]}?.*{name}.*napari-colorspaces\[vendors\]'
    with pytest.raises(MissingExtra, match=remedy):
        read(vendors / name)


@pytest.mark.parametrize(
    ("system", "python", "why"),
    [("win32", (3, 14), "^Use Python 3.13.*Python 3.14"), ("darwin", (3, 12), "^Export.*Intel")],
)
def test_where_zeiss_has_no_build_a_czis_refusal_says_so(vendors, monkeypatch, system, python, why):
    monkeypatch.setitem(sys.modules, "pylibCZIrw.czi", None)
    monkeypatch.setattr(planes, "sys", Fake(platform=system, version_info=python))
    monkeypatch.setattr(planes, "platform", Fake(machine=lambda: "x86_64"))
    with pytest.raises(MissingExtra, match=why):
        read(vendors / CZI)


@pytest.mark.parametrize("packed", ["zstd0:", "zstd1:", "zstd1:PreProcess=HiLoByteUnpack"])
def test_a_czi_mosaic_has_scenes_and_is_transparent_between_its_tiles(
    tmp_path, czi, ihc, lazy, packed
):
    tile = ihc[:40, :50].astype(np.uint16) * 16
    with czi.create_czi(str(tmp_path / "a.czi"), compression_options=packed) as file:
        for scene, corner in [(0, (-100, 7)), (0, (-60, 37)), (1, (500, 500))]:
            file.write(tile[..., ::-1].copy(), corner, scene=scene)
        file.write_metadata(scale_x=0.5e-6, scale_y=0.25e-6)
    mosaic, single = read(tmp_path / "a.czi")
    assert [one.record["scene"] for one in (mosaic, single)] == ["0", "1"]
    assert mosaic.geometry.scale == (0.25, 0.5)
    np.testing.assert_array_equal(single, tile)
    expected = np.zeros((70, 90, 4), np.uint16)
    expected[:40, :50] = expected[30:, 40:] = np.insert(tile, 3, 65535, axis=-1)
    np.testing.assert_array_equal(mosaic, expected)


def test_a_czi_stack_keeps_its_axes_and_channels_of_two_types(tmp_path, czi, ihc):
    stack, packed = (
        ihc[:20, :30].transpose(2, 0, 1) * np.uint16(99),
        "zstd1:PreProcess=HiLoByteUnpack",
    )
    with czi.create_czi(str(tmp_path / "a.czi"), compression_options=packed) as file:
        for z, plane in enumerate(stack):
            file.write(plane[..., None].copy(), plane={"Z": z, "C": 0})
            file.write(np.dstack([plane, 0 * plane, 0 * plane]), plane={"Z": z, "C": 1})
        file.write_metadata(channel_names={0: "DAPI", 1: "Bright"}, scale_z=2e-6)
    dapi, bright = read(tmp_path / "a.czi")
    assert (dapi.name, bright.name, dapi.geometry.scale[0]) == ("a DAPI", "a Bright", 2)
    np.testing.assert_array_equal(dapi, stack)
    np.testing.assert_array_equal(bright.data[..., 2], stack)


def test_a_czi_with_a_pyramid_opens_as_one(tmp_path, czi, monkeypatch):
    ramp = (np.add.outer(np.arange(51), np.arange(4301)) // 20).astype(np.uint8)
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        file.write(ramp[..., None], (3, 5))
    # The library writes no reduced tiles, so the file is said to have one.
    blocks, reduced = zeiss._blocks, zeiss._Block({}, (0, 0, 9, 9), "Gray8", True)
    monkeypatch.setattr(zeiss, "_blocks", lambda file: [*blocks(file), reduced])
    (picture,) = read(tmp_path / "a.czi")
    assert len(picture.data) == 4
    for level, ours in enumerate(picture.data):
        picked = ramp[:: 2**level, :: 2**level].astype(int)
        np.testing.assert_allclose(ours[:-1, :-1], picked[:-1, :-1], atol=1)


def lif_element(number, channels, bits, dimensions, name=None):
    described = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="{tag}" Resolution="{bits}" '
        f'LUTName="Red" BytesInc="{start}"/>'
        for tag, start in channels
    )
    sizes = "".join(
        f'<DimensionDescription DimID="{axis}" NumberOfElements="{size}" Origin="0" '
        f'Length="{(size - 1) * 2e-6}" Unit="m" BitInc="0" BytesInc="{stride}"/>'
        for axis, (size, stride) in enumerate(dimensions, 1)
    )
    name = name or f"field {number}"
    return (
        f'<Element Name="{name}"><Data><Image><ImageDescription><Channels>{described}'
        f"</Channels><Dimensions>{sizes}</Dimensions></ImageDescription></Image></Data>"
        f'<Memory Size="1" MemoryBlockID="M{number}"/></Element>'
    )


def lif(path, elements, blocks):
    xml = f'<LMSDataContainerHeader Version="2"><Element Name="all"><Children>{elements}'
    xml += "</Children></Element></LMSDataContainerHeader>"
    data = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    for number, block in enumerate(blocks):
        data += struct.pack("<IIBQBI", 0x70, 18, 0x2A, block.nbytes, 0x2A, 2)
        data += f"M{number}".encode("utf-16-le") + block.tobytes()
    path.write_bytes(data)
    return path


def test_a_lifs_images_of_one_name_all_open_under_names_of_their_own(tmp_path, rng):
    blocks, names = rng.integers(0, 256, (3, 6, 5), np.uint8), ["x", "x", "x 1"]
    elements = (lif_element(n, [(0, 0)], 8, [(5, 1), (6, 5)], x) for n, x in enumerate(names))
    pictures = read(lif(tmp_path / "a.lif", "".join(elements), blocks))
    np.testing.assert_array_equal(pictures, blocks)
    assert len({picture.record["scene"] for picture in pictures}) == 3


def test_a_lif_of_a_color_camera_is_rgb_whatever_its_order_and_padding(tmp_path, ihc, lazy):
    color, deep = ihc[:6, :5], ihc[:6, :5, 0].astype("<u2") * 16
    blocks = [np.pad(color[..., ::-1].reshape(6, 15), [(0, 0), (0, 1)]), deep]
    elements = lif_element(0, [(3, 0), (2, 1), (1, 2)], 8, [(5, 3), (6, 16)])
    elements += lif_element(1, [(0, 0)], 12, [(5, 2), (6, 10)])
    first, second = read(lif(tmp_path / "a.lif", elements, blocks))
    np.testing.assert_array_equal(first, color)
    np.testing.assert_array_equal(second, deep)
    assert (first.name, first.geometry.scale, second.white_level) == ("a field 0", (2, 2), 4095)


def test_an_nd2s_positions_are_scenes_in_rgb_and_frames_not_taken_are_empty(
    tmp_path, monkeypatch, rng
):
    """Nothing writes ND2, so the library's file is imitated: 2 times of 2 positions, less one."""
    frames = rng.integers(1, 4096, (4, 5, 6, 3), np.uint16)
    points = Fake(points=[Fake(name="pore"), Fake(name=None)])
    file = Fake(
        sizes={"T": 2, "P": 2, "Y": 5, "X": 6, "S": 3},
        dtype=frames.dtype,
        attributes=Fake(sequenceCount=3, bitsPerComponentSignificant=12),
        metadata=Fake(channels=None),
        experiment=[Fake(type="XYPosLoop", parameters=points)],
        read_frame=frames.__getitem__,
        close=lambda: None,
    )
    monkeypatch.setattr(nd2, "ND2File", lambda path: file)
    (tmp_path / "a.nd2").write_bytes(b"\xda\xce\xbe\x0a")
    whole, cut = read(tmp_path / "a.nd2")
    assert (whole.name, cut.record["scene"], whole.white_level) == ("a pore", "1", 4095)
    np.testing.assert_array_equal(whole, frames[::2, ..., ::-1])
    np.testing.assert_array_equal(cut.data[0], np.insert(frames[1, ..., ::-1], 3, 4095, axis=-1))
    assert not cut.data[1].any()


def mirax(path, image, scanned):
    """A slide of two levels in tiles of 64, of which the finest has only the `scanned` ones."""
    (folder := path.with_suffix("")).mkdir()
    path.write_bytes(imagecodecs.jpeg8_encode(image[:8, :8].copy()))
    down, across = (size // 64 for size in image.shape[:2])
    data, index, text = b"", b"01.02slide" + struct.pack("<4i", 18, 0, 26, 34), ""
    pages = []
    for level, step in enumerate((1, 2)):
        places = sorted({(y // step, x // step) for y, x in scanned})
        pages.append(struct.pack("<2i", len(places), 0))
        for y, x in places:
            tile = imagecodecs.png_encode(
                image[::step, ::step][64 * y :, 64 * x :][:64, :64].copy()
            )
            pages[-1] += struct.pack("<4i", step * (y * across + x), len(data), len(tile), 0)
            data += tile
        text += f"[L{level}] IMAGE_CONCAT_FACTOR={level} IMAGE_FILL_COLOR_BGR=0 IMAGE_FORMAT=PNG "
        text += f"OVERLAP_X=0 OVERLAP_Y=0 MICROMETER_PER_PIXEL_X={step / 4} DIGITIZER_WIDTH=64 "
        text += f"MICROMETER_PER_PIXEL_Y={step / 2} DIGITIZER_HEIGHT=64 "
    text += (
        f"[GENERAL] SLIDE_VERSION=1.9 SLIDE_ID=slide IMAGENUMBER_X={across} IMAGENUMBER_Y={down} "
    )
    text += "OBJECTIVE_MAGNIFICATION=20 [DATAFILE] FILE_COUNT=1 FILE_0=Data0000.dat [HIERARCHICAL] "
    text += (
        "HIER_COUNT=1 NONHIER_COUNT=0 INDEXFILE=Index.dat HIER_0_COUNT=2 HIER_0_VAL_0_SECTION=L0 "
    )
    lines = [*text.split(), "HIER_0_VAL_1_SECTION=L1", "HIER_0_NAME=Slide zoom level"]
    (folder / "Slidedat.ini").write_text("\n".join(lines))
    index += struct.pack("<4i", 0, 42, 0, 42 + len(pages[0]))
    (folder / "Index.dat").write_bytes(index + b"".join(pages))
    (folder / "Data0000.dat").write_bytes(data)


def test_a_mrxs_is_its_scanned_tiles_and_one_input_of_a_batch(tmp_path, ihc):
    (study := tmp_path / "study [1]").mkdir()
    mirax(study / "a.mrxs", ihc[:256, :256], [(2, 2), (2, 3), (3, 2)])
    (picture,) = read(study / "a.mrxs")
    expected = np.insert(ihc[128:256, 128:256], 3, 255, axis=-1)
    expected[64:, 64:] = 0
    np.testing.assert_array_equal(picture, expected)
    np.testing.assert_array_equal(picture.levels[1][:32], expected[:64:2, ::2])
    assert picture.geometry.scale == (0.5, 0.25)
    (report,) = reports = cs.Recipe(["hue_statistics"]).run_batch(study, tmp_path / "out")
    assert (report.error, reports.left_out) == ("", {})


def test_a_damaged_tile_of_a_mrxs_spoils_no_other(tmp_path, ihc):
    image = np.tile(ihc[:128], (1, 3, 1))
    mirax(tmp_path / "a.mrxs", image, [(0, 0), (0, 20)])
    data = tmp_path / "a" / "Data0000.dat"
    data.write_bytes(bytes(100) + data.read_bytes()[100:])
    (picture,) = read(tmp_path / "a.mrxs")
    for _ in range(2):
        with pytest.raises(OSError, match=r"a\.mrxs: it is damaged"):
            picture.data[0][:64, :64].compute()
        np.testing.assert_array_equal(picture.data[0][:64, 1280:, :3], image[:64, 1280:1344])


def test_the_folder_of_a_dicom_pyramid_opens_as_one_slide(vendors, tmp_path):
    data = (vendors / "sm_image.dcm").read_bytes()
    (tmp_path / "b.dcm").write_bytes(data)
    for tag in (b"\x48\0\x06\0UL\4\0", b"\x48\0\x07\0UL\4\0"):  # its columns and rows
        data = data.replace(tag + b"\x32", tag + b"\x19")
    (tmp_path / "a.dcm").write_bytes(
        data.replace(b"\x28\0\x08\0IS\2\x0025", b"\x28\0\x08\0IS\2\x009 ")
    )
    (picture,) = read(tmp_path)
    assert [level.shape[:2] for level in picture.levels] == [(50, 50), (25, 25)]
    assert (picture.name, picture.geometry.scale) == (tmp_path.name, (0.499, 0.499))


def test_overlapping_tiles_are_stitched_by_openslide(tmp_path, ihc):
    """As Trestle's scanner stores them: each tile of 64 repeats 16 pixels of the last."""
    places = np.r_[0:64, 48:112, 96:160]
    notes = {"software": "MedScan v3", "description": "OverlapsXY= 16 16", "metadata": None}
    tifffile.imwrite(tmp_path / "a.tif", ihc[np.ix_(places, places)], tile=(64, 64), **notes)
    np.testing.assert_array_equal(*read(tmp_path / "a.tif"), ihc[:160, :160])


def test_a_slide_is_cut_to_its_scanned_bounds_at_every_level(tmp_path, ihc):
    """Leica's SCN is the one format with bounds that is simple to write."""

    def image(name, levels, view):
        sizes = "".join(
            f'<dimension sizeX="{side}" sizeY="{side}" r="{level}" ifd="{ifd}"/>'
            for level, (ifd, side) in enumerate(levels)
        )
        optics = "<objectiveSettings><objective>20</objective></objectiveSettings>"
        optics += "<illuminationSettings><illuminationSource>brightfield</illuminationSource>"
        return (
            f'<image name="{name}"><pixels>{sizes}</pixels><view {view}/>'
            f"<scanSettings>{optics}</illuminationSettings></scanSettings></image>"
        )

    glass = 'sizeX="640000" sizeY="640000"'
    xml = image("macro", [(0, 64)], f'{glass} offsetX="0" offsetY="0"')
    view = 'sizeX="64000" sizeY="64000" offsetX="100000" offsetY="200000"'
    xml += image("main", [(1, 128), (2, 64)], view)
    space = "http://www.leica-microsystems.com/scn/2010/10/01"
    xml = f'<?xml version="1.0"?><scn xmlns="{space}"><collection {glass}>{xml}</collection></scn>'
    pages = [ihc[-64:, -64:], ihc[:128, :128], ihc[:128:2, :128:2]]
    with tifffile.TiffWriter(path := tmp_path / "a.scn") as file:
        for number, page in enumerate(pages):
            file.write(page, tile=(64, 64), description=None if number else xml, metadata=None)
    (by_openslide,), (by_tifffile,) = slides.read(path, "a"), read(path)
    for page, theirs, ours in zip(pages[1:], by_openslide.levels, by_tifffile.data, strict=True):
        np.testing.assert_array_equal(theirs[:][..., :3], page)
        np.testing.assert_array_equal(ours, page)
