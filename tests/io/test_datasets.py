"""Which paths are images, and which belong together."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_colorspaces.io import can_read, datasets, natural, read, write


def test_names_sort_by_their_numbers():
    names = ["f10.png", "F2.png", "f1.png"]
    assert sorted(map(Path, names), key=natural) == [Path(name) for name in names[::-1]]


def test_a_path_is_an_image_by_its_contents_or_its_ending(tmp_path, ihc):
    Image.fromarray(ihc[:8, :8]).save(tmp_path / "a.bmp")
    Image.fromarray(ihc[:8, :8]).save(tmp_path / "no ending", "PNG")
    write(tmp_path / "a.zarr", ihc[:8, :8]).rename(tmp_path / "store")
    (tmp_path / "damaged.tif").write_bytes(b"")
    (tmp_path / "BMW.txt").write_text("BMW is no bitmap, though it starts like one.")
    (tmp_path / "folder.png").mkdir()
    found = {path.name for path in tmp_path.iterdir() if can_read(path)}
    assert found == {"a.bmp", "no ending", "store", "damaged.tif"}


@pytest.mark.parametrize("compression", [None, "lzw", "jpeg2000"])
def test_an_ome_tiff_in_three_files_is_one_dataset(tmp_path, ihc, compression):
    parts = "".join(
        f'<TiffData FirstZ="{n}" PlaneCount="1"><UUID FileName="{n}.tif">id{n}</UUID></TiffData>'
        for n in range(3)
    )
    sizes = 'SizeX="8" SizeY="8" SizeZ="3" SizeC="1" SizeT="1" DimensionOrder="XYZCT"'
    paths = [tmp_path / f"{n}.tif" for n in range(3)]
    for n, path in enumerate(paths):
        xml = f'<OME UUID="id{n}"><Image><Pixels {sizes}>{parts}</Pixels></Image></OME>'
        tifffile.imwrite(
            path, ihc[:8, :8, n], description=xml, compression=compression, metadata=None
        )
    alone, damaged = write(tmp_path / "alone.tif", ihc[:8, :8]), tmp_path / "damaged.tif"
    damaged.write_bytes(b"II*\0")
    assert datasets([*paths, alone, damaged]) == {paths[0]: paths[1:], alone: [], damaged: []}
    for path in paths:
        np.testing.assert_array_equal(read(path)[0], np.moveaxis(ihc[:8, :8], -1, 0))


def test_a_renamed_copy_does_not_swallow_its_original(tmp_path, ihc):
    part = '<TiffData><UUID FileName="a.tif">id</UUID></TiffData>'
    xml = f'<OME UUID="id"><Image><Pixels>{part}</Pixels></Image></OME>'
    paths = [tmp_path / name for name in ("a copy.tif", "a.tif")]
    for path in paths:
        tifffile.imwrite(path, ihc[:8, :8], description=xml, metadata=None)
    assert list(datasets(paths)) == paths


def test_the_folder_of_a_mrxs_belongs_to_it(tmp_path):
    (tmp_path / "a").mkdir()
    paths = [tmp_path / "a" / "preview.jpg", tmp_path / "a.mrxs", tmp_path / "b.jpg"]
    for path in paths:
        path.write_bytes(b"\xff\xd8\xff")
    assert datasets(paths) == {paths[1]: paths[:1], paths[2]: []}
