"""Steps that take or make more than one image: views, references, labels and tables."""

import re
import runpy
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import napari_colorspaces as cs
from napari_colorspaces.core.declaration import operator as declaration
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.products import MASK, TABLE, several
from napari_colorspaces.core.engine.blocks import Job
from napari_colorspaces.recipe import checking

step = cs.Recipe.step
XPL = {"partner": "*_xpl", "of": "*_ppl"}


@pytest.fixture
def every_way(tmp_path):
    """The results of a recipe for a file: run, saved and loaded, and as a script."""

    def results(recipe, path):
        yield recipe.run(path)
        yield cs.Recipe.load(recipe.save(tmp_path / "saved.yaml")).run(path)
        yield runpy.run_path(recipe.save(tmp_path / "saved.py"))["process"](path)

    return results


@pytest.fixture
def fields(tmp_path, ihc):
    (folder := tmp_path / "fields").mkdir()
    for number in (1, 2):
        cs.write(folder / f"{number}_ppl.png", image := ihc[60 * number :][:48, :64])
        cs.write(folder / f"{number}_xpl.png", image[::-1, :, ::-1])
    return folder


def test_views_that_were_recorded_are_found_by_name_for_other_fields(fields, every_way):
    def work(number):
        ppl, xpl = (cs.read(fields / f"{number}_{light}.png")[0] for light in ("ppl", "xpl"))
        turned = step(cs.align, step(cs.equalize, xpl), reference=ppl, angle=180, shift=(0, 0))
        return step(cs.combine_views, ppl, views=[turned, xpl])["variation"]

    recipe = cs.Recipe.of(work(1))
    assert (recipe.steps[0]["image"], recipe.steps[-1]["views"]) == (XPL, ["align", XPL])
    for results in every_way(recipe, fields / "2_ppl.png"):
        assert_array_equal(results["combine_views"]["variation"], work(2))


def test_a_view_whose_name_tells_nothing_is_not_recorded(ihc):
    one, other = (cs.Picture(ihc[:9, :9], name) for name in ("plane", "crossed"))
    recipe = cs.Recipe.of(step(cs.combine_views, one, views=[other])["color"])
    assert recipe.steps[0]["unrecorded"] == ["views"]


def test_the_name_of_several_results_stands_for_the_first(fields, every_way):
    steps = [
        {"operator": "combine_views", "views": XPL, "name": "both"},
        {"operator": "measure", "labels": "both.view"},
    ]
    both = cs.combine_views(cs.read(fields / "1_ppl.png"), [cs.read(fields / "1_xpl.png")])
    for results in every_way(cs.Recipe(steps), fields / "1_ppl.png"):
        assert list(results["both"]) == ["color", "view", "variation"]
        assert_frame_equal(results["measure"], cs.measure(both.color, both.view))


def test_labels_and_tables_pass_from_step_to_step(study, every_way):
    steps = [
        {"operator": "select", "space": "rgb", "red": [0.88, 1]},
        {"operator": "label_grains", "name": "grains"},
        {"operator": "measure", "image": "input", "labels": "grains", "per": "grain"},
        "size_distribution",
    ]
    (image,) = cs.read(study / "s1.png")
    table = cs.measure(image, cs.select(image, space="rgb", red=(0.88, 1)), per="grain")
    for results in every_way(cs.Recipe(steps), study / "s1.png"):
        assert_frame_equal(results["size_distribution"], cs.size_distribution(table))


def test_built_in_phases_and_a_reference_of_another_shape_are_values(study, fields, every_way):
    reference = fields / "1_ppl.png"
    steps = [
        {"operator": "classify", "samples": "blue-epoxy", "name": "phases"},
        {"operator": "match_colors", "image": "input", "reference": {"file": reference}},
    ]
    (image,) = cs.read(study / "s1.png")
    for results in every_way(cs.Recipe(steps), study / "s1.png"):
        assert_array_equal(results["phases"], cs.classify(image, "blue-epoxy"))
        assert_array_equal(results["match_colors"], cs.match_colors(image, cs.read(reference)))


def test_the_columns_of_other_images_are_named_alike_for_every_input(study, out):
    steps = [
        {"operator": "select", "hue": [170, 250], "name": "pores"},
        {"operator": "convert", "image": "input", "to": "lab", "name": "lab", "write": False},
        {"operator": "measure", "image": "input", "labels": "pores", "others": ["lab.b*"]},
    ]
    table = pd.read_csv(cs.Recipe(steps).run_batch(study, out).table)
    assert table["mean_lab.b*"].tolist() == pytest.approx(table["b"].tolist(), abs=0.01)


class Both(NamedTuple):
    mask: object
    sums: object


def test_a_batch_writes_the_images_and_the_tables_of_one_step(study, out, monkeypatch):
    known = dict(operators())
    monkeypatch.setattr(declaration, "DECLARED", known)
    monkeypatch.setattr(checking, "operators", lambda: known)

    @declaration.operator(several(Both, mask=MASK, sums=TABLE), None)
    def dark(image):
        sums = pd.DataFrame({"rows": [image.shape[0]]})
        return {"mask": Job(lambda block: block.rgb()[0] < 0.5), "sums": sums}

    (report,) = cs.Recipe([dark]).run_batch(study / "s1.png", out)
    assert np.sum(cs.read(report.results[0])[0].data) == 200
    assert pd.read_csv(out / "measurements.csv")["rows"].tolist() == [40]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("[size_distribution]", "Put a step that makes one before this"),
        ("[{operator: closing, name: c}, {operator: size_distribution, table: c}]", "be a table"),
        ("[{operator: size_distribution, table: {file: a.csv}}]", "must be a table"),
        ("[closing, label_grains]", "must be labels or a mask, but closing makes a color image"),
        (
            "[{operator: edges, name: e}, {operator: combine_views, image: input, views: [e]}]",
            "or gray",
        ),
        ("[{operator: combine_views, views: [[1, 2]]}]", "Give an earlier step's name"),
        ("[{operator: classify, samples: blue-epoxi}]", "no step before this.*blue-epoxy"),
        ("[{operator: select, hue: [1, 9]}, {operator: label_grains, white_level: 9}]", "no param"),
    ],
)
def test_the_wrong_kind_of_input_is_found_before_any_image_is_read(load, steps, message):
    with pytest.raises(ValueError, match=message):
        load(f"steps: {steps}")


def test_to_srgb_is_a_step_that_does_what_the_option_does(study, out, section):
    profile = imagecodecs.cms_profile("adobergb")
    path = cs.write(study / "wide.png", cs.Picture(section(), icc_profile=profile))
    stepped = cs.Recipe(["to_srgb", "hue_statistics"]).run_batch(study, out)
    opted = cs.Recipe(["hue_statistics"]).run_batch(study, out.with_name("o"), icc="srgb")
    assert stepped.table.read_bytes() == opted.table.read_bytes()
    assert pd.read_csv(opted.table)["mean"].iloc[-1] != cs.hue_statistics(cs.read(path)).mean


def test_the_recipes_in_the_manual_load(load):
    page = (Path(__file__).parents[2] / "docs/reference/recipes.md").read_text("utf-8")
    assert len([load(text) for text in re.findall(r"(?ms)^```yaml\n(.*?)^```", page)]) == 2
