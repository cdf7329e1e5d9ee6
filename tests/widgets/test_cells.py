import json

import dask.array as da
import numpy as np
import pytest
from skimage.color import rgb_from_hdx
from skimage.draw import ellipse
from widgets.strokes import drag

import napari_colorspaces as cs
from napari_colorspaces.core.measure.cells.grades import GRADE_COLORS
from napari_colorspaces.layers.samples.tumor import tumor
from napari_colorspaces.layers.workspace import workspace_of
from napari_colorspaces.widgets.panels.cells import CellsPanel
from napari_colorspaces.widgets.panels.select import SelectPanel

WINDOWLESS = True
ROUND = [(row, column) for row in (20, 50, 80, 110) for column in (20, 50, 80)]
SLENDER = [(row, column) for row in (20, 50, 80, 110) for column in (120, 150)]


def field(brown=3):
    """Twelve round nuclei, of which the first are brown (DAB 0.5), and eight slender blue ones."""
    nuclei, stains = np.zeros((130, 170), np.int32), np.zeros((130, 170, 2))
    stains[..., 0] = 0.1
    for label, place in enumerate([*ROUND, *SLENDER], 1):
        inside = ellipse(*place, *((8, 8) if place in ROUND else (11, 3)))
        nuclei[inside], stains[inside] = label, (0.3, 0.5) if label <= brown else (0.6, 0)
    noise = np.random.default_rng(0).normal(0, 1.5, (130, 170, 3))
    image = 244 * 10 ** -(stains @ rgb_from_hdx[:2]) + noise
    return image.round().clip(0, 255).astype(np.uint8), nuclei


def color_of(panel, label):
    red, green, blue = np.rint(255 * panel.objects.value.get_color(label)[:3]).astype(int)
    return f"#{red:02x}{green:02x}{blue:02x}"


def counted(panel, *columns):
    return panel.counts.value[list(columns)].to_numpy().tolist()


def mark(panel, *classes):
    panel.choose("classify_objects")
    for button, places in zip(panel.classes.buttons, classes, strict=False):
        button.click()
        for place in places:
            drag(panel, place)


@pytest.fixture
def loose(viewer, dock):
    image, nuclei = field()
    viewer.add_image(image, name="field")
    viewer.add_labels(nuclei, name="nuclei")
    panel = dock(CellsPanel)
    panel.choose("count_positive")
    panel.wait()
    return panel


@pytest.fixture
def study(tmp_path):
    """Its nuclei are the drawn ones, so that no count hangs on a network."""
    study = cs.Study(tmp_path / "study")
    for name, brown in (("a", 3), ("b", 6)):
        cs.write(tmp_path / f"{name}.png", field(brown)[0])
        study.add(tmp_path / f"{name}.png", pixel_size=0.5)
    study.recipe = cs.Recipe(
        [
            {"operator": "select", "luminance": [0, 0.6], "specks": 9},
            {"operator": "label_grains", "name": "nuclei"},
            {"operator": "count_positive", "image": "input", "nuclei": "nuclei", "name": "cells"},
        ]
    )
    study.run()
    return study


@pytest.fixture
def in_study(viewer, dock, study):
    panel = dock(CellsPanel)
    panel.workspace.open(study)
    panel.workspace.show(study["a"])
    panel.choose("count_positive")
    panel.wait()
    return panel


@pytest.fixture(params=["loose", "in_study"])
def panel(request):
    return request.getfixturevalue(request.param)


def label_at(panel, place):
    return int(panel.objects.value.data[place])


def test_outlines_have_their_grades_colors_and_nothing_speaks_of_sediments(panel):
    assert "3 of 20 cells are positive for DAB: 15%" in panel.score.note.text()
    assert panel.objects.value.contour
    colors = [color_of(panel, label_at(panel, place)) for place in (ROUND[0], SLENDER[0])]
    assert colors == [GRADE_COLORS["moderate"], GRADE_COLORS["negative"]]
    assert "size_distribution" not in panel.operator.choices
    assert not [name for name in panel.workspace.study.summary() if "phi" in name]


def test_a_click_flips_a_grade_or_adds_a_cell_and_undo_takes_each_back(panel):
    panel.tool.buttons["flip"].click()
    drag(panel, SLENDER[0])
    assert counted(panel, "positive", "cells")[0] == [4, 20]
    assert color_of(panel, label_at(panel, SLENDER[0])) == GRADE_COLORS["weak"]
    panel.tool.buttons["add"].click()
    drag(panel, (35, 100))
    assert counted(panel, "positive", "cells")[0] == [4, 21]
    for expected in ([4, 20], [3, 20]):
        panel.tool.undo.click()
        panel.wait()
        assert counted(panel, "positive", "cells")[0] == expected
    panel.tool.redo.click()
    panel.wait()
    assert "4 of 20" in panel.score.note.text()


def test_marks_give_every_cell_a_class_and_the_index_is_of_the_first(panel):
    mark(panel, ROUND[2:5], SLENDER[:3])
    assert panel.classes.note.text() == "tumor 12, other 8"
    panel.choose("count_positive")
    panel.wait()
    assert counted(panel, "name", "positive", "cells")[:2] == [["tumor", 3, 12], ["other", 0, 8]]
    assert "3 of 12 tumor cells" in panel.score.note.text()
    assert color_of(panel, label_at(panel, SLENDER[0])) == "#808080"
    panel.tool.buttons["reclass"].click()
    drag(panel, ROUND[0])
    assert counted(panel, "name", "positive", "cells")[:2] == [["tumor", 2, 11], ["other", 1, 9]]


def test_classes_threshold_and_review_are_in_the_study_for_tomorrow(in_study, study):
    mark(in_study, ROUND[2:5], SLENDER[:3])
    in_study.choose("count_positive")
    in_study.wait()
    in_study.tool.value = "flip"
    drag(in_study, ROUND[0])
    line = in_study.score.lines["above"]
    line.setValue(0.31)
    line.sigPositionChangeFinished.emit(line)
    in_study.wait()
    again = cs.Study(study.folder)
    again.run()
    table = again.table().query("name == 'tumor'")
    assert table[["image", "positive", "cells", "above"]].to_numpy().tolist() == [
        ["a", 2, 12, 0.31],
        ["b", 6, 12, 0.31],
    ]


def test_without_marks_the_recipe_has_no_classes_again(in_study, study):
    before = study.recipe.steps
    mark(in_study, ROUND[:1], SLENDER[:1])
    assert "classes" in study.steps
    drag(in_study, SLENDER[0])
    assert study.recipe.steps == before


def test_marks_on_a_second_image_add_to_those_of_the_first(in_study, study):
    mark(in_study, ROUND[3:5])
    in_study.workspace.show(study["b"])
    in_study.wait()
    mark(in_study, (), SLENDER[:2])
    assert sum(map(len, study.step("classes").values["samples"]["classes"].values())) == 4


def test_while_the_threshold_is_dragged_the_outlines_and_the_index_follow(loose):
    line = loose.score.lines["above"]
    line.setValue(0.9)
    line.sigDragged.emit(line)
    loose.wait()
    assert "0 of 20" in loose.score.note.text()
    assert color_of(loose, 1) == GRADE_COLORS["negative"]


def test_hematoxylin_and_eosin_get_a_density_and_no_index(loose):
    loose.update(pixel_size="0.5 µm", stains="hex")
    loose.wait()
    assert loose.score.note.text() == f"20 cells: {20 / (130 * 170 * 0.25e-6):,.0f} per mm²."
    assert loose.tool.buttons["flip"].native.isHidden()


def test_several_shapes_give_a_row_each(loose, viewer):
    halves = [[(0, 0), (129, 100)], [(0, 100), (129, 169)]]
    loose.roi.value = viewer.add_shapes(halves, features={"name": ["nest", "stroma"]})
    loose.wait()
    assert counted(loose, "region", "cells")[-2:] == [["nest", 12], ["stroma", 8]]


def test_classes_and_grades_go_out_as_qupath_spells_them(loose, tmp_path):
    mark(loose, ROUND[2:5], SLENDER[:3])
    loose.choose("count_positive")
    loose.wait()
    loose.score.save_outlines(tmp_path / "cells.geojson")
    loose.wait()
    features = json.loads((tmp_path / "cells.geojson").read_text())["features"]
    kinds = [json.dumps(one["properties"]["classification"]).lower() for one in features]
    assert sum("tumor" in kind and "2+" in kind for kind in kinds) == 3
    assert sum("other" in kind and "negative" in kind for kind in kinds) == 8


def test_a_slides_cells_are_corrected_without_being_held(viewer, dock):
    image, nuclei = field()
    read = []

    def part(block):
        read.append(block.size)
        return block

    def coarse(data):
        return da.from_array(np.pad(data[::8, ::8], [(0, 1000)] * 2 + [(0, 0)] * (data.ndim - 2)))

    def slide(data):
        wide = da.pad(da.from_array(data), [(0, 8000)] * 2 + [(0, 0)] * (data.ndim - 2))
        return wide.rechunk(512).map_blocks(part, meta=data[:0])

    layers = [[slide(data), coarse(data)] for data in (image, nuclei)]
    viewer.add_image(layers[0], name="slide", contrast_limits=(0, 255))
    layer = viewer.add_labels(layers[1], name="nuclei")
    panel = dock(CellsPanel)
    panel.choose("count_positive")
    panel.tool.value = "delete"
    panel.wait()
    drag(panel, ROUND[0])
    assert not np.asarray(layer.data[0][:35, :35]).any()
    panel.tool.undo.click()
    assert np.asarray(layer.data[0][ROUND[0]]) == 1
    assert sum(read) < 8000**2
    assert not workspace_of(viewer).image_of(layer).corrections


def test_stained_area_and_cells_are_measured_against_one_light_which_is_shown(viewer, dock):
    image = (field()[0] * (0.95, 0.85, 0.7)).astype(np.uint8)
    viewer.add_image(image)
    viewer.add_labels(field()[1])
    select, cells = dock(SelectPanel), dock(CellsPanel)
    select.choose("select_stain")
    cells.choose("count_positive")
    for panel in (select, cells):
        panel.wait()
    glass = cs.estimate_background(image)
    assert select.light.note.text() == cells.light.note.text()
    assert f"{glass[2]:.0f}" in cells.light.note.text()
    select.apply()
    select.wait()
    expected = cs.select_stain(image, background=glass, skip_grays=True)
    np.testing.assert_array_equal(viewer.layers[-1].data, expected)
    select.background.value = (250, 250, 250)
    cells.wait()
    assert cells.background.value == (250, 250, 250)
    assert counted(cells, "positive") == [
        [cs.count_positive(image, field()[1], background=(250,) * 3).positive[0]]
    ]


def test_outside_a_study_one_press_finds_the_tissue_and_the_cells_in_it(viewer, dock):
    image = np.pad(tumor()[0][:200, :200], [(0, 0), (0, 200), (0, 0)], constant_values=244)
    viewer.add_image(image, scale=(0.5, 0.5), units="um")
    panel = dock(CellsPanel)
    panel.apply_button.click()
    panel.wait()
    panel.choose("count_positive")
    panel.wait()
    assert panel.counts.value.area[0] == pytest.approx(100 * 100, rel=0.05)
    assert panel.counts.value.cells[0] == pytest.approx(
        len(np.unique(tumor()[1][:200, :200])), abs=8
    )
    assert panel.area.text().startswith("Tissue: 0.0")
