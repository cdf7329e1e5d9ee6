import json
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
import shapely
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

import napari_colorspaces as cs
from napari_colorspaces.io.outlines import holds_regions

BOX = {"type": "Polygon", "coordinates": [[[2, 1], [6, 1], [6, 4], [2, 4], [2, 1]]]}


def feature(geometry=BOX, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def area_of(outline):
    """By the vertices, with holes taken away."""
    return sum(shapely.make_valid(shapely.Polygon(one[0], one[1:])).area for one in outline)


@pytest.fixture
def read(tmp_path):
    def regions(name, content):
        content = json.dumps(content) if isinstance(content, dict | list) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        assert holds_regions(tmp_path / name)
        return cs.read_regions(tmp_path / name)

    return regions


@pytest.mark.parametrize(
    ("name", "areas"),
    [
        ("qupath05.geojson", {"UT": 51_687.5, "I": 71_159, "I 2": 46_151.5}),
        ("rectangle.roi", {"rectangle": 1548}),
        ("polygon.roi", {"polygon": 7163}),
        ("freehand.roi", {"freehand": 2063.5}),
        ("ellipse.roi", {"ellipse": 24.6}),
        ("oval-left.roi", {"oval-left": 28.3}),
        ("composite-rect-in-rect.roi", {"composite-rect-in-rect": 2004}),
        ("composite-oval-in-rect.roi", {"composite-oval-in-rect": 938}),
        ("composite-two-ovals.roi", {"composite-two-ovals": 685}),
        ("line1.roi", {}),
        ("multipoint.roi", {}),
    ],
)
def test_other_programs_files_have_the_areas_that_other_readers_find(shared, name, areas):
    regions = cs.read_regions(shared / "data/regions" / name)
    assert {name: area_of(regions[name]) for name in regions} == pytest.approx(areas, rel=0.002)
    assert ("no area" in " ".join(regions.notices)) == (not areas)


def test_imagescopes_unnamed_regions_each_get_a_name(shared):
    regions = cs.read_regions(shared / "data/regions/aperio.xml")
    assert (len(regions), regions.names[:2]) == (359, ("aperio", "aperio 2"))
    assert sum(map(area_of, regions.outlines.values())) == pytest.approx(106_550, rel=0.001)


@pytest.mark.parametrize(
    "content", [BOX, feature(), [feature()], {"type": "FeatureCollection", "features": [feature()]}]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_whole_coordinates_are_the_corners_of_pixels(read, content, encoding):
    regions = read("a.json", json.dumps(content).encode(encoding))
    assert regions.bounds("a") == (1, 2, 4, 6)


def test_annotations_are_named_by_name_class_or_file_and_children_count(read):
    children = [feature(classification={"names": ["Tumor", "1+"]}), feature(objectType="cell")]
    features = [
        feature(name="a", classification="Stroma", childObjects=children),
        feature(classification={"name": "a"}),
        feature(name="a 2"),
        feature({"type": "LineString", "coordinates": [[0, 0], [4, 4]]}),
        feature(),
        feature(classification="Ignore*"),
    ]
    regions = read("file.geojson", features)
    assert regions.names == ("a", "Tumor: 1+", "a 3", "a 2", "file")
    assert (len(regions.exclude), len(regions.notices)) == (1, 2)


def test_a_file_with_no_region_is_not_taken_for_the_whole_image_in_silence(read, caplog):
    regions = read("point.geojson", feature({"type": "Point", "coordinates": [1, 1]}))
    caplog.clear()
    cs.measure(np.zeros((2, 2, 3)), np.ones((2, 2), bool), roi=regions)
    assert "point.geojson holds no regions" in caplog.text


def test_the_first_version_of_our_own_outlines_is_read():
    path = Path(__file__).parents[2] / "released/1e6d417/outlines.geojson"
    assert len(cs.read_regions(path)) == len(json.loads(path.read_text())["features"])


def test_a_roi_set_has_boxes_ovals_and_curved_paths(tmp_path):
    box = {"left": 40_000, "top": 10, "right": 40_100, "bottom": 70}
    arch = np.float32([0, 0, 0, 2, 50, 150, 100, 0, 4])  # a parabola, 100 wide and 75 high
    exact = {"xd": 1.5, "yd": 2.5, "widthd": 4, "heightd": 2.5}
    rois = {
        "oval": ImagejRoi(roitype=ROI_TYPE.OVAL, **box),
        "rounded": ImagejRoi(roitype=ROI_TYPE.RECT, rounded_rect_arc_size=40, **box),
        "fine": ImagejRoi(roitype=ROI_TYPE.RECT, options=ROI_OPTIONS.SUB_PIXEL_RESOLUTION, **exact),
        "arch": ImagejRoi(roitype=ROI_TYPE.RECT, multi_coordinates=arch, shape_roi_size=len(arch)),
    }
    with ZipFile(tmp_path / "RoiSet.zip", "w") as archive:
        archive.writestr("__MACOSX/._oval.roi", b"\0")
        for name, roi in rois.items():
            roi.version = 228
            archive.writestr(f"{name}.roi", roi.tobytes())
    regions = cs.read_regions(tmp_path / "RoiSet.zip")
    areas = {"oval": 1500 * np.pi, "rounded": 4400 + 400 * np.pi, "fine": 10, "arch": 5000}
    assert {name: area_of(regions[name]) for name in regions} == pytest.approx(areas, rel=0.005)
    assert regions.bounds("oval") == (10, 40_000, 70, 40_100)


def test_imagescope_has_holes_islands_ellipses_and_rulers(read):
    def region(kind, corners, more=""):
        vertices = "".join(f'<Vertex X="{x}" Y="{y}"/>' for x, y in corners)
        return f'<Region Type="{kind}" {more}><Vertices>{vertices}</Vertices></Region>'

    regions = [
        region(1, [(0, 0), (100, 0), (100, 100), (0, 100)]),
        region(1, [(80, 20), (120, "60,0")], 'NegativeROA="1"'),
        region(2, [(82, 22), (98, 58)], 'Text="île"'),
        region(4, [(0, 0), (9, 9)]),
    ]
    layer = f'<Annotation Name="tumor"><Regions>{"".join(regions)}</Regions></Annotation>'
    found = read("a.xml", f"<Annotations>{layer}</Annotations>".encode("cp1252"))
    areas = {"tumor": 10_000 - 800, "île": 8 * 18 * np.pi}
    assert {name: found.area(name) for name in found} == pytest.approx(areas, rel=0.01)
    assert "1 in a.xml was left out" in found.notices[0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.geojson", '{"type": "Feat', "not valid JSON"),
        ("a.json", '{"steps": []}', "not GeoJSON"),
        ("a.geojson", '{"napari_colorspaces": 99, "features": []}', "later release"),
        ("a.xml", "<OME/>", "not ImageScope's"),
        ("a.roi", "nothing", "no ROI"),
        ("a.zip", "nothing", "damaged"),
        ("a.png", "", r"ends in \.geojson"),
    ],
)
def test_another_kind_of_file_is_refused_by_name(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(OSError, match=f"Cannot read .*{name}: .*{cause}"):
        cs.read_regions(tmp_path / name)
