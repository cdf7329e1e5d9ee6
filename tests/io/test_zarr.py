"""OME-Zarr, to and from ome-zarr-py."""

import json

import dask.array as da
import numpy as np
import pytest
import zarr
from ome_zarr.format import FormatV04, FormatV05
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader
from ome_zarr_models import open_ome_zarr

from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.io import read, write


def image_group(path, data, axes, chunks="auto", chunk_key_encoding=None, **attributes):
    """A version 0.4 image with one level."""
    dataset = {
        "path": "0",
        "coordinateTransformations": [{"type": "scale", "scale": [1] * len(axes)}],
    }
    multiscale = {"version": "0.4", "axes": [{"name": n} for n in axes], "datasets": [dataset]}
    group = zarr.create_group(path, zarr_format=2)
    group.attrs.update({"multiscales": [multiscale], **attributes})
    group.create_array("0", data=data, chunks=chunks, chunk_key_encoding=chunk_key_encoding)


def test_an_independent_reader_opens_ours_with_its_labels(tmp_path, ihc):
    place = Geometry(scale=(0.1, 0.1), units=("µm", "µm"))
    mask, gray = ihc[..., 0] > 128, ihc[..., 1] / 255
    pictures = [
        Picture([ihc, ihc[::2, ::2]], geometry=place),
        Picture(gray, kind="scalar"),
        Picture([mask, mask[::2, ::2]], kind="labels", geometry=place),
    ]
    path = write(tmp_path / "a.ome.zarr", pictures)
    image, labels = (node for node in Reader(parse_url(path))() if node.data)
    np.testing.assert_array_equal(image.data[0], np.moveaxis(ihc, -1, 0))
    np.testing.assert_array_equal(labels.data[1], mask[::2, ::2])
    assert image.metadata["coordinateTransformations"][1][0]["scale"] == [1, 0.2, 0.2]
    assert image.metadata["axes"][-1]["unit"] == "micrometer"
    (other,) = Reader(parse_url(path / "pictures" / "1"))()
    np.testing.assert_array_equal(other.data[0], gray)
    for group in (path, path / "pictures" / "1"):
        assert type(open_ome_zarr(zarr.open_group(group, mode="r"))).__name__ == "Image"
    colors = zarr.open_group(path / "labels" / "2", mode="r").attrs["ome"]["image-label"]["colors"]
    assert [(color["label-value"], color["rgba"][3]) for color in colors] == [(0, 0), (1, 255)]


@pytest.mark.parametrize("version", [FormatV04(), FormatV05()], ids=["0.4", "0.5"])
@pytest.mark.filterwarnings("ignore:::ome_zarr", "ignore:::dask", "ignore::DeprecationWarning")
def test_channels_and_labels_of_an_independent_writer_open_lazily(tmp_path, rng, version):
    from ome_zarr import writer  # here, because importing it warns

    stack = rng.integers(0, 4000, (2, 3, 40, 60), np.uint16)
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    changes = [[{"type": "scale", "scale": [1, 2, step, step]}] for step in (0.5, 1)]
    group = zarr.create_group(tmp_path / "cell.ome.zarr", zarr_format=version.zarr_format)
    options = {"fmt": version, "axes": axes, "coordinate_transformations": changes}
    writer.write_multiscale([stack, stack[..., ::2, ::2]], group, **options)
    look = {"label": "DAPI", "color": "0000FF", "window": {"start": 10, "end": 900}}
    writer.add_metadata(group, {"omero": {"channels": [look, {}]}}, fmt=version)
    writer.write_multiscale_labels([stack[0] % 3], group, "nuclei", fmt=version, axes="zyx")
    dapi, other, nuclei = read(tmp_path / "cell.ome.zarr")
    assert (dapi.name, nuclei.name, nuclei.kind) == ("cell DAPI", "cell nuclei", "labels")
    assert (dapi.display["colormap"], dapi.display["contrast_limits"]) == ("blue", [10, 900])
    assert (dapi.geometry.scale, dapi.geometry.axis_labels) == ((2, 0.5, 0.5), tuple("zyx"))
    assert isinstance(other.data[1], da.Array)
    np.testing.assert_array_equal(other.data[1], stack[1, :, ::2, ::2])
    np.testing.assert_array_equal(nuclei, stack[0] % 3)


def test_three_channels_are_color_only_if_they_look_it(tmp_path, ihc):
    def kinds(name, *colors):
        omero = {"channels": [{"color": color} for color in colors]}
        image_group(tmp_path / name, np.moveaxis(ihc, -1, 0)[None, :, None], "tczyx", omero=omero)
        return [(picture.kind, picture.shape) for picture in read(tmp_path / name)]

    assert kinds("a", "FF0000", "00FF00", "0000FF") == [("color", ihc.shape)]
    assert kinds("b", "0000FF", "00FF00", "FF0000") == [("scalar", ihc.shape[:2])] * 3


def test_every_series_of_a_converted_file_opens(tmp_path, ihc):
    zarr.create_group(tmp_path, zarr_format=2, attributes={"bioformats2raw.layout": 3})
    for number in range(2):
        image_group(tmp_path / str(number), ihc[..., number], "yx")
    np.testing.assert_array_equal(np.dstack(read(tmp_path)), ihc[..., :2])


def test_plain_zarr_opens_as_an_image_or_a_pyramid(tmp_path, ihc):
    zarr.save_array(tmp_path / "a.zarr", ihc)
    (picture,) = read(tmp_path / "a.zarr")
    assert (picture.kind, picture.geometry) == ("color", Geometry())
    np.testing.assert_array_equal(picture, ihc)
    zarr.save_group(tmp_path / "b.zarr", small=ihc[::2, ::2], whole=ihc)
    np.testing.assert_array_equal(read(tmp_path / "b.zarr")[0].data[1], ihc[::2, ::2])


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (
            "0/.zarray",
            '"filters": null',
            '"filters": [{"id": "pickle"}]',
            "'pickle' is not allowed",
        ),
        (".zattrs", '"path": "0"', '"path": "../other"', "outside"),
        (".zattrs", '"path": "0"', '"path": "7"', "missing"),
        (".zattrs", '"multiscales"', '"multiscales', "damaged"),
        ("0/.zarray", "512", "512000000", "claims"),
    ],
)
def test_a_bad_header_is_refused(tmp_path, ihc, file, old, new, cause):
    image_group(tmp_path / "a.zarr", ihc[..., 0], "yx")
    header = tmp_path / "a.zarr" / file
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(OSError, match=rf"a\.zarr.*{cause}"):
        read(tmp_path / "a.zarr")


@pytest.mark.parametrize(
    ("names", "order"),
    [
        ("b g r", [2, 1, 0]),
        ("Green Red Blue", [1, 0, 2]),
        ("c0 c1 c2", [0, 1, 2]),
        ("HE_B HE_G HE_R", [2, 1, 0]),
        ("ch1-BLUE ch2-RED ch3-GREEN", [2, 0, 1]),
        ("Channel:0:0 Channel:0:1 Channel:0:2", [0, 1, 2]),
    ],
)
def test_channels_go_by_their_names(tmp_path, field, names, order):
    omero = {"channels": [{"label": name} for name in names.split()]}
    image_group(tmp_path, np.moveaxis(field, -1, 0)[order], "cyx", omero=omero)
    np.testing.assert_array_equal(*read(tmp_path), field)


@pytest.mark.parametrize(
    "names",
    [
        "CD3,CD8,DAPI",
        "Opal 690,Opal 570,Opal 520",
        "561,488,405",
        "Cy 5,Cy 3,Cy 2",
        "Red,Green,DAPI",
        "CellTracker Red,CellTracker Green,CellTracker Blue",
    ],
)
def test_named_markers_are_not_rgb_whatever_their_tints(tmp_path, field, names):
    tints = zip(names.split(","), ("FF0000", "00FF00", "0000FF"), strict=True)
    omero = {"channels": [{"label": name, "color": tint} for name, tint in tints]}
    image_group(tmp_path / "a", np.moveaxis(field, -1, 0), "cyx", omero=omero)
    assert [picture.record["channel"] for picture in read(tmp_path / "a")] == names.split(",")


@pytest.mark.parametrize("fill", [0, None])
def test_absent_gray_chunks_are_the_fill_value_with_a_notice_or_else_nan(tmp_path, field, fill):
    image_group(tmp_path, np.pad(field[..., 0], [(0, 64), (0, 0)]), "yx", chunks=(64, 64))
    header = tmp_path / "0" / ".zarray"
    header.write_text(json.dumps(json.loads(header.read_text()) | {"fill_value": fill}))
    (picture,) = read(tmp_path)
    np.testing.assert_array_equal(picture.data[128:], np.nan if fill is None else fill)
    assert "never scanned" in picture.notices[0]


def test_chunks_that_a_converter_left_out_are_transparent_but_our_black_is_not(tmp_path, field):
    slide = np.pad(field, [(0, 512), (0, 0), (0, 0)])
    slide[:64, :64, 1:] = 0  # pure red, for which only one channel has a chunk
    image_group(tmp_path / "a", np.moveaxis(slide, -1, 0), "cyx", chunks=(1, 64, 64))
    (picture,) = read(tmp_path / "a")
    np.testing.assert_array_equal(picture, np.dstack([slide, 255 * slide.any(axis=-1)]))
    np.testing.assert_array_equal(*read(write(tmp_path / "ours.zarr", slide)), slide)


@pytest.mark.parametrize("where", ["start", "end"])
@pytest.mark.parametrize("shards", [(1, 256, 128), (3, 512, 256)])
def test_chunks_that_a_shard_lacks_are_transparent_too(tmp_path, field, shards, where):
    slide = np.pad(field, [(0, 172), (0, 0), (0, 0)])
    multiscale = {"axes": [{"name": n} for n in "cyx"], "datasets": [{"path": "0"}]}
    zarr.create_group(tmp_path, attributes={"ome": {"multiscales": [multiscale]}}).create_array(
        "0",
        data=np.moveaxis(slide, -1, 0),
        chunks=(1, 64, 64),
        shards={"shape": shards, "index_location": where},
    )
    np.testing.assert_array_equal(*read(tmp_path), np.dstack([slide, 255 * slide.any(axis=-1)]))


def test_labels_with_no_geometry_are_saved_in_their_images_coordinates(tmp_path, field):
    place = Geometry(scale=(0.5, 0.5), translate=(3.0, 4.0), units=("micrometer",) * 2)
    pictures = [Picture(field, geometry=place), Picture(field[..., 0] < 200, kind="labels")]
    path = write(tmp_path / "a.zarr", pictures)
    image, labels = (node.metadata for node in Reader(parse_url(path))() if node.data)
    scale, shift = labels["coordinateTransformations"][0]
    assert (scale["scale"], shift["translation"]) == ([0.5, 0.5], [3, 4])
    assert labels["axes"] == image["axes"][1:]
    assert read(path)[1].geometry == place


def test_another_programs_labels_with_no_scale_take_their_images(tmp_path, field):
    image_group(tmp_path, field[..., 0], "yx")
    header = tmp_path / ".zattrs"
    notes = json.loads(header.read_text())
    notes["multiscales"][0]["datasets"][0]["coordinateTransformations"][0]["scale"] = [0.5, 0.25]
    header.write_text(json.dumps(notes))
    zarr.create_group(tmp_path / "labels", zarr_format=2, attributes={"labels": ["cells"]})
    image_group(tmp_path / "labels" / "cells", field[..., 0] // 100, "yx")
    assert [picture.geometry.scale for picture in read(tmp_path)] == [(0.5, 0.25)] * 2


def test_nested_chunks_are_found_with_no_word_of_them(tmp_path, field):
    nested = {"name": "v2", "separator": "/"}
    image_group(tmp_path, field[..., 0], "yx", chunks=(64, 64), chunk_key_encoding=nested)
    header = json.loads((tmp_path / "0" / ".zarray").read_text())
    del header["dimension_separator"]
    (tmp_path / "0" / ".zarray").write_text(json.dumps(header))
    np.testing.assert_array_equal(*read(tmp_path), field[..., 0])


def test_a_plate_opens_its_fields_as_scenes(tmp_path, field):
    plate = {"wells": [{"path": "A/1"}, {"path": "B/3"}]}
    zarr.create_group(tmp_path / "p.zarr", zarr_format=2, attributes={"plate": plate})
    for number, well in enumerate(["A/1", "B/3"]):
        fields = {"well": {"images": [{"path": "0"}]}}
        zarr.create_group(tmp_path / "p.zarr" / well, zarr_format=2, attributes=fields)
        image_group(tmp_path / "p.zarr" / well / "0", field[..., number], "yx")
    pictures = read(tmp_path / "p.zarr")
    assert [(one.name, one.record["scene"]) for one in pictures] == [
        ("p A/1/0", "A/1/0"),
        ("p B/3/0", "B/3/0"),
    ]
    np.testing.assert_array_equal(np.dstack(pictures), field[..., :2])
