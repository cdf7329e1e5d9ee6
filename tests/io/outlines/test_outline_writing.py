import json

import dask.array as da
import numpy as np
import pytest
import shapely
from skimage.measure import label, points_in_poly

import napari_colorspaces as cs

LABELS = np.random.default_rng(0).choice(3, (24, 31), p=(0.25, 0.6, 0.15))
IMAGE = np.zeros((*LABELS.shape, 3), np.uint8)


@pytest.fixture
def saved(tmp_path):
    def features(*arguments):
        cs.write_outlines(tmp_path / "grains.geojson", *arguments)
        text = (tmp_path / "grains.geojson").read_text()
        return json.loads(text, parse_constant=pytest.fail)["features"]

    return features


def polygons_of(feature):
    geometry = feature["geometry"]
    return [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]


def test_a_pixel_is_outlined_by_its_corners_as_x_and_y(saved):
    (feature,) = saved([[0, 0, 0], [0, 0, 7]])
    assert polygons_of(feature) == [[[[2, 1], [3, 1], [3, 2], [2, 2], [2, 1]]]]
    assert feature["properties"] == {
        "objectType": "detection",
        "measurements": {"grain": 1, "label": 7},
    }


def test_outlines_with_their_holes_give_the_grains_back_and_no_ring_touches_itself(saved):
    centers = np.indices(LABELS.shape)[::-1].reshape(2, -1).T + 0.5
    painted, holes = np.zeros(LABELS.size), 0
    for feature in saved(LABELS):
        for polygon in polygons_of(feature):
            for at, ring in enumerate(polygon):
                assert ring[0] == ring[-1]
                assert len({*map(tuple, ring)}) == len(ring) - 1
                grain = feature["properties"]["measurements"]["grain"]
                painted += points_in_poly(centers, ring) * (-grain if at else grain)
                holes += at > 0
    assert holes > 5
    assert (painted.reshape(LABELS.shape) == label(LABELS)).all()


def test_tiles_change_no_outline(saved, monkeypatch):
    expected = saved(LABELS)
    monkeypatch.setattr("napari_colorspaces.core.measure.outlines._TILE", 8)
    found = saved(da.from_array(LABELS, 13))
    assert sorted(found, key=lambda f: f["properties"]["measurements"]["grain"]) == expected


def test_a_table_chooses_the_grains_and_gives_their_numbers_and_classes(saved):
    table = cs.measure(IMAGE, LABELS, per="grain", names=["", 'µ "b"']).query("pixels > 2")
    features = saved(LABELS, table)
    assert [f["properties"]["measurements"]["diameter"] for f in features] == [*table.diameter]
    classes = [f["properties"].get("classification", {"name": ""})["name"] for f in features]
    assert classes == [*table.name]
    assert "hue" not in features[0]["properties"]["measurements"]  # JSON has no NaN


def test_a_stacks_outlines_say_their_plane(saved):
    planes = [feature["geometry"]["plane"] for feature in saved(np.ones((2, 1, 1), bool))]
    assert planes == [{"c": -1, "z": z, "t": 0} for z in (0, 1)]


def test_no_grains_give_an_empty_collection(saved):
    assert saved(np.zeros((2, 2), int)) == []


def test_a_table_of_other_labels_is_refused_and_the_old_file_stays(saved, tmp_path):
    saved(LABELS)
    before = (tmp_path / "grains.geojson").read_bytes()
    with pytest.raises(ValueError, match="of other labels"):
        saved(LABELS, cs.measure(IMAGE, LABELS[::-1], per="grain"))
    assert (tmp_path / "grains.geojson").read_bytes() == before


def test_a_class_has_a_color_since_qupath_rejects_a_name_alone(saved):
    labels = [[1, 0, 2]]
    table = cs.measure(IMAGE[:1, :3], labels, per="grain", names=["pore", "two\nlines"])
    assert [f["properties"]["classification"] for f in saved(labels, table)] == [
        {"name": "pore", "color": [230, 0, 180]},
        {"name": "two lines", "color": [0, 154, 48]},
    ]


def test_grades_and_classes_are_spelled_as_in_qupath(saved):
    image, nuclei = np.full((1, 4, 3), 255, np.uint8), [[4, 3, 2, 1]]
    graded = [(0, at, grade) for at, grade in enumerate(["negative", "weak", "moderate", "strong"])]
    cells = cs.count_positive(image, nuclei, per="cell", graded=graded)
    found = [f["properties"]["classification"]["name"] for f in saved(nuclei, cells)]
    assert found == ["Negative", "1+", "2+", "3+"]
    options = {"classes": [[1, 1, 2, 2]], "names": ["Tumor"]}
    cells = cs.count_positive(image, nuclei, per="cell", graded=graded, **options)
    found = [f["properties"]["classification"] for f in saved(nuclei, cells)]
    assert found == ["Tumor: Negative", "Tumor: 1+", "Class 2: 2+", "Class 2: 3+"]


def test_an_object_in_pieces_is_one_feature_however_many_regions_hold_it(saved):
    labels, square = [[5, 0, 2, 0, 5]], [(-1, -1), (-1, 9), (9, 9), (9, -1)]
    roi = cs.Regions({"a": square, "b": square})
    for table in (
        cs.measure(IMAGE[:1, :5], labels, per="object", roi=roi),
        cs.count_positive(IMAGE[:1, :5], labels, per="cell", roi=roi),
    ):
        features = saved(labels, table)
        found = {f["properties"]["measurements"]["label"]: len(polygons_of(f)) for f in features}
        assert (len(features), found) == (2, {5: 2, 2: 1})


def test_regions_come_back_with_their_pixels_and_are_valid_for_qupath(saved, tmp_path):
    square = np.array([(2, 2), (2, 12), (12, 12), (12, 2)]) + 0.3
    regions = cs.Regions(
        {
            'µ "ring"': [2 * square, square + 4],
            "bow tie": square[[0, 1, 3, 2]] * (1.1, 2),
            "union": [[square], [square + 5]],
        },
        exclude=[square / 2],
    )
    assert all(shapely.geometry.shape(f["geometry"]).is_valid for f in saved(regions))
    found = cs.read_regions(tmp_path / "grains.geojson")
    assert (found.names, len(found.exclude)) == (regions.names, 1)
    for name in regions:
        assert (found.mask((30, 30), name) == regions.mask((30, 30), name)).all()
