import json
import runpy
import sys
from dataclasses import replace
from unittest import mock

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.picture import Geometry
from napari_colorspaces.recipe.replay import pictures_in

step = cs.Recipe.step


@pytest.fixture
def picture(ihc):
    return cs.Picture(ihc[:64, :80], "field")


@pytest.fixture
def dabs():
    labels = np.zeros((64, 80), np.uint8)
    labels[2:8, 2:8], labels[50:60, 60:70] = 1, 2
    return cs.Picture(labels, "dabs", "labels")


def saved_and_loaded(result, folder):
    return cs.Recipe.load(cs.Recipe.of(result).save(folder / "saved.yaml"))


def last(results):
    return list(results.values())[-1]


def test_a_recipe_gives_what_the_operators_give(porosity, section):
    image = section()
    results = cs.Recipe.load(porosity).run(image)
    balanced = cs.balance(image, light=(231, 224, 198))
    pores = cs.select(balanced, hue=(170, 250), saturation=(0.1, 1))
    assert list(results) == ["balanced", "pores", "measure"]
    assert_array_equal(results["balanced"], balanced)
    assert_array_equal(results["pores"], pores)
    pd.testing.assert_frame_equal(results["measure"], cs.measure(balanced, pores))
    assert results["measure"]["area_fraction"].tolist() == [0.25]


def test_splitting_editing_one_component_and_merging_replays(picture, ihc, tmp_path):
    def work(image):
        parts = step(cs.convert, image, to="ihls")
        brighter = step(cs.luminance, step(cs.equalize, image), weights="bt709")
        return step(
            cs.merge, parts["hue"], second=brighter, third=parts["saturation"], source="ihls"
        )

    results = saved_and_loaded(work(picture), tmp_path).run(ihc[100:150, 200:260])
    assert_array_equal(results["merge"], work(cs.Picture(ihc[100:150, 200:260])))
    assert "ihls" not in results


def test_a_step_that_used_a_painted_layer_keeps_what_it_learned(picture, dabs):
    (entry,) = cs.Recipe.of(step(cs.balance, picture, light=dabs)).steps
    assert entry["light"] == pytest.approx(picture.data[dabs.data > 0].mean(axis=0), abs=1e-3)


def test_a_saved_result_gives_its_recipe(picture, tmp_path):
    path = cs.write(tmp_path / "hat.tif", step(cs.top_hat, step(cs.equalize, picture), footprint=7))
    assert cs.Recipe.of(path).steps == [
        {"operator": "equalize"},
        {"operator": "top_hat", "footprint": 7},
    ]


def test_a_saved_recipe_keeps_its_meaning_when_a_default_changes(picture, tmp_path, monkeypatch):
    closed = step(cs.closing, picture)
    path = cs.Recipe.of(closed).save(tmp_path / "closing.yaml")
    assert "  - {operator: closing}\n" in path.read_text("utf-8")
    retuned = replace(cs.closing.parameters["footprint"], default=9)
    monkeypatch.setitem(cs.closing.parameters, "footprint", retuned)
    assert not np.array_equal(cs.closing(picture), closed)
    assert_array_equal(cs.Recipe.load(path).run(picture)["closing"], closed)


@pytest.mark.parametrize("name", ["blank", "functions"])
def test_a_step_that_cannot_be_recorded_is_named_and_does_not_run(picture, tmp_path, name):
    if name == "blank":
        made = step(cs.flat_field, picture, blank=cs.Picture(picture.data, "another"))
    else:
        made = step(cs.filter_luminance, picture, functions=[np.sqrt])
    recipe = saved_and_loaded(made, tmp_path)
    assert recipe.steps[0]["unrecorded"] == [name]
    with pytest.raises(ValueError, match=f"line 4 .*its {name} could not be recorded"):
        recipe.run(tmp_path / "never read.tif")


@pytest.mark.parametrize("record", [{}, {"steps": [3]}, {"steps": [{"operator": "closing"}]}])
def test_a_picture_with_no_usable_record_has_no_recipe(picture, record):
    with pytest.raises(ValueError, match=r"no recorded steps|damaged"):
        cs.Recipe.of(replace(picture, record=record))


def test_files_are_found_from_the_recipe_wherever_it_is_saved(picture, load, ihc, tmp_path):
    for folder in ("fields", "elsewhere"):
        (tmp_path / folder).mkdir()
    blank = cs.write(tmp_path / "fields" / "blank.png", ihc[200:264, :80])
    recipe = load(r"steps: [{operator: flat_field, blank: {file: fields\blank.png}}]")
    moved = recipe.save(tmp_path / "elsewhere" / "moved.yaml")
    assert "{file: ../fields/blank.png}" in moved.read_text("utf-8")
    expected = cs.flat_field(picture, cs.read(blank))
    assert_array_equal(cs.Recipe.load(moved).run(picture)["flat_field"], expected)


def test_a_step_can_choose_among_the_images_of_a_file(picture, tmp_path):
    path = cs.write(tmp_path / "parts.tif", list(step(cs.convert, picture, to="hsv").values()))
    merge = {"operator": "merge", "source": "hsv", "second": "input.saturation", "third": "input.3"}
    merged = cs.Recipe([merge]).run(path)["merge"]
    assert_array_equal(np.rint(merged.data * 255), picture.data)
    with pytest.raises(ValueError, match=r"Step 1 \(merge\): The input has no image '4'"):
        cs.Recipe([merge | {"third": "input.4"}]).run(path)


def test_a_step_after_a_table_works_on_the_image_before_it(picture):
    results = cs.Recipe(["equalize", "hue_statistics", "closing"]).run(picture)
    assert_array_equal(results["closing"], cs.closing(cs.equalize(picture)))


def test_white_level_and_geometry_pass_from_step_to_step(porosity, section):
    steps = cs.Recipe.load(porosity).steps
    steps[0]["light"] = [4 * value for value in steps[0]["light"]]
    deep = cs.Picture(section() * np.uint16(4), white_level=1020, geometry=Geometry(scale=(2, 2)))
    assert cs.Recipe(steps).run(deep)["measure"]["area"].tolist() == [4 * 500]


def test_a_steps_white_level_holds_for_all_channels_of_a_file():
    channels = [cs.Picture(np.full((2, 2), 4000, np.uint16), n, "scalar", 65535) for n in "rgb"]
    merge = {"operator": "merge", "second": "input.g", "third": "input.b", "white_level": 4095}
    assert_array_equal(cs.Recipe([merge]).run(channels)["merge"].data, 4000)


def test_lazy_data_gives_lazy_results_with_the_same_values(picture):
    recipe = cs.Recipe(["equalize", "top_hat"])
    lazy = recipe.run(da.from_array(picture.data, (20, 33, 2)))["top_hat"]
    assert isinstance(lazy.data, da.Array)
    assert_array_equal(lazy, recipe.run(picture)["top_hat"])


def run_script(recipe, image, folder):
    with mock.patch.object(sys, "argv", ["script.py", str(image), "--output", str(folder / "out")]):
        runpy.run_path(recipe.save(folder / "script.py"), run_name="__main__")


def test_the_script_writes_what_the_recipe_gives(section, tmp_path):
    awkward = '=1+1\'"""\n\\'
    cs.write(tmp_path / "a mask.tif", np.tri(40, 50, dtype=bool))
    roi = {"file": tmp_path / "{name} mask.tif"}
    recipe = cs.Recipe(
        [
            {"operator": "select", "hue": [170, 250], "name": "class"},
            {"operator": "convert", "image": "input", "to": "lab", "name": "2 cs"},
            {"operator": "pseudocolor", "image": "2 cs.a*", "white_level": 100, "name": "step"},
            {"operator": "measure", "labels": "class", "roi": roi, "names": [awkward]},
        ]
    )
    image = cs.write(tmp_path / "a.ome.tif", section())
    run_script(recipe, image, tmp_path)
    (folder,) = (tmp_path / "out").iterdir()
    results = recipe.run(image)
    table = results.pop("measure")
    for name, result in results.items():
        written = cs.read(folder / f"{name}.ome.tif")
        assert_array_equal(written, pictures_in(result))
    written = pd.read_csv(folder / "measure.csv")
    assert (written["pixels"][0], written["name"][0]) == (table["pixels"][0], f"'{awkward}")


def test_the_script_of_a_step_that_was_not_recorded_says_so(picture, tmp_path):
    recipe = cs.Recipe.of(step(cs.filter_luminance, picture, functions=[np.sqrt]))
    with pytest.raises(SystemExit, match="functions of the next step could not be recorded"):
        run_script(recipe, cs.write(tmp_path / "a.png", picture), tmp_path)


def test_written_results_have_their_notices_logged(picture, tmp_path, caplog):
    cs.Recipe.write_results({"phases": replace(picture, notices=("It fits badly.",))}, tmp_path)
    assert "phases: It fits badly." in caplog.text


def test_a_recipe_is_not_saved_over_an_image(tmp_path):
    with pytest.raises(ValueError, match=r"ends in \.yaml or \.py"):
        cs.Recipe(["closing"]).save(tmp_path / "slide.tif")


def test_a_file_of_regions_serves_a_recipe_and_its_script(picture, tmp_path):
    shapes = [("Polygon", [[[0, 0], [10, 0], [10, 8], [0, 8], [0, 0]]]), ("Point", [3, 3])]
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": at}, "properties": {}}
        for kind, at in shapes
    ]
    (path := tmp_path / "core.geojson").write_text(json.dumps(features))
    measure = {"operator": "measure", "image": "input", "labels": "all", "roi": {"file": path}}
    recipe = cs.Recipe([{"operator": "select", "luminance": [0, 1], "name": "all"}, measure])
    script = runpy.run_path(str(recipe.save(tmp_path / "recipe.py")))
    field = cs.write(tmp_path / "field.png", picture)
    for results in (recipe.run(field), script["process"](field)):
        assert results["measure"][["region", "pixels"]].to_numpy().tolist() == [["core", 80]]
    assert any("point" in notice for notice in recipe.run_batch(field, tmp_path / "out")[0].notices)
