import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_colorspaces.io import read, write

WRITERS = {
    "a.png": lambda path, image: Image.fromarray(image).save(path),
    "a.jpg": lambda path, image: Image.fromarray(image).save(path),
    "progressive.jpg": lambda path, image: Image.fromarray(image).save(path, progressive=True),
    "plain.tif": tifffile.imwrite,
    "lzw.tif": lambda path, image: Image.fromarray(image).save(path, compression="tiff_lzw"),
    "pages.tif": lambda path, image: tifffile.imwrite(
        path, [image] * 4, compression="zlib", metadata=None, photometric="rgb"
    ),
    "imagej.tif": lambda path, image: tifffile.imwrite(path, np.stack([image] * 4), imagej=True),
    "pyramid.ome.tif": lambda path, image: write(path, [image, image[::2, ::2]]),
    "layers.ome.tif": lambda path, image: write(path, read(write(path, image)) * 3),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_is_an_error_that_names_it(tmp_path, ihc, name):
    path = tmp_path / name
    WRITERS[name](path, ihc[:64, :64])
    whole = path.read_bytes()
    read(path)
    for size in np.linspace(8, len(whole) - 40, 25, dtype=int):
        path.write_bytes(whole[:size])
        with pytest.raises(OSError, match=f"{name}: it is (truncated|damaged)"):
            read(path)


def test_tags_that_are_cut_off_are_named(shared, tmp_path):
    whole = shared / "data/vendors/zackthecat.tif"
    (tmp_path / "a.tif").write_bytes(whole.read_bytes()[:-9])
    assert "ReferenceBlackWhite" in read(tmp_path / "a.tif")[0].notices[0]
    assert not read(whole)[0].notices


@pytest.mark.parametrize("options", [{}, {"bigtiff": True}, {"byteorder": ">"}])
def test_a_tiff_that_lost_the_end_of_its_description_says_so(tmp_path, ihc, options):
    tifffile.imwrite(path := tmp_path / "a.ome.tif", ihc[:8, :8], **options)
    path.write_bytes(path.read_bytes()[:-9])
    assert "ImageDescription" in read(path)[0].notices[0]


@pytest.mark.parametrize(
    ("contents", "cause"), [(b"", "empty"), (b"%!PS-Adobe-3.0 EPSF", "not an image")]
)
def test_what_is_no_image_is_called_so(tmp_path, contents, cause):
    (tmp_path / "a.tif").write_bytes(contents)
    with pytest.raises(OSError, match=rf"a\.tif: it is {cause}"):
        read(tmp_path / "a.tif")


def test_a_missing_file_and_a_plain_folder_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.png"):
        read(tmp_path / "absent.png")
    with pytest.raises(OSError, match="give a list"):
        read(tmp_path)


def test_a_damaged_tile_names_its_file_when_it_is_reached(tmp_path, ihc):
    path = write(tmp_path / "a.tif", [ihc, ihc[::2, ::2]])
    with path.open("r+b") as file:
        file.seek(5000)
        file.write(bytes(1000))
    (picture,) = read(path)
    with pytest.raises(OSError, match=r"a\.tif: it is damaged"):
        np.asarray(picture)


def test_entities_in_ome_xml_are_never_expanded(tmp_path, ihc):
    xml = '<?xml version="1.0"?><!DOCTYPE OME [<!ENTITY a "aa">]><OME>&a;</OME>'
    tifffile.imwrite(tmp_path / "a.tif", ihc, description=xml, metadata=None)
    with pytest.raises(OSError, match="entities"):
        read(tmp_path / "a.tif")


def claim(path, side):
    """Make a small file's header say that it is `side` pixels square."""
    if path.suffix == ".tif":
        with tifffile.TiffFile(path, mode="r+b") as file:
            for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
                if tag in file.pages.first.tags:
                    file.pages.first.tags[tag].overwrite(side, dtype=4)
        return
    data = bytearray(path.read_bytes())
    if path.suffix == ".png":
        struct.pack_into(">II", data, 16, side, side)
        struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    else:
        frame = b"\xff\xc2" if "progressive" in path.name else b"\xff\xc0"
        struct.pack_into(">HH", data, data.index(frame) + 5, side, side)
    path.write_bytes(data)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_absurd_claims_are_refused_under_a_cap_on_memory_and_time(tmp_path, ihc):
    paths = []
    for side in (9000, 65000):
        for name in (
            "a.png",
            "a.jpg",
            "progressive.jpg",
            "plain.tif",
            "lzw.tif",
            "pyramid.ome.tif",
        ):
            paths.append(path := tmp_path / f"{side}{name}")
            WRITERS[name](path, ihc[:64, :64])
            claim(path, side)
    paths.append(path := write(tmp_path / "planes.tif", ihc))
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace('T="1"', 'T="2000000000"'))
    code = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from napari_colorspaces.io import read
for path in sys.argv[1:]:
    try:
        print(read(path))
    except OSError as error:
        print(error)
"""
    outcome = subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, text=True)
    for path, line in zip(paths, outcome.stdout.splitlines(), strict=True):
        assert line.startswith(f"Cannot read {path}")
        assert any(cause in line for cause in ("more than memory", "truncated", "damaged")), line
