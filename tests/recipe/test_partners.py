import runpy

import pandas as pd
import pytest

import napari_colorspaces as cs
from napari_colorspaces.recipe.partners import Partner

XPL = {"partner": "*_xpl", "of": "*_ppl"}


@pytest.mark.parametrize(
    ("name", "other", "next_name", "next_other"),
    [
        ("2a_ppl", "2a_xpl", "10b_ppl", "10b_xpl"),
        ("2appl", "2axpl", "4bppl", "4bxpl"),
        ("PPL 7", "XPL 7", "ppl 12", "XPL 12"),
        ("s1_ppl_10x", "s1_xpl_10x", "s_2_ppl_20x", "s_2_xpl_20x"),
        ("s1", "s1 crossed", "s2", "s2 crossed"),
        ("rock-xpl-0", "rock-xpl-45", "tuff-10-xpl-0", "tuff-10-xpl-45"),
        ("cells DAPI", "cells GFP", "well (2) DAPI", "well (2) GFP"),
    ],
)
def test_the_rule_between_two_names_leads_to_other_partners(name, other, next_name, next_other):
    rule = Partner.between(name, other)
    assert (rule.name_for(name), rule.name_for(next_name)) == (other, next_other)


@pytest.mark.parametrize("names", [("field", "blank"), ("a", "A"), ("a_1", "/a_2"), ("a*1", "a*2")])
def test_names_with_nothing_in_common_give_no_rule(names):
    assert Partner.between(*names) is None


def differing(partner):
    """The share of the area in which a view differs from its input."""
    return [
        {"operator": "color_difference", "b": partner, "name": "difference", "write": False},
        {
            "operator": "pseudocolor",
            "white_level": 100,
            "thresholds": [0.01],
            "colors": [[0] * 3, [100] * 3],
        },
        {"operator": "select", "luminance": [0.5, 1], "name": "changed"},
        {"operator": "measure", "image": "input", "labels": "changed"},
    ]


@pytest.fixture
def pairs(tmp_path, section):
    (folder := tmp_path / "pairs").mkdir()
    for name, rows in {"1_ppl.png": 4, "1_xpl.png": 8, "2_PPL.png": 4, "2_XPL.tif": 12}.items():
        cs.write(folder / name, section(rows))
    return folder


def shares(out):
    return pd.read_csv(out / "measurements.csv")["area_fraction"].tolist()


def test_views_are_paired_by_name_and_not_run_as_inputs(pairs, out, section):
    recipe = cs.Recipe(differing(XPL))
    reports = recipe.run_batch(pairs, out)
    assert [(r.input.name, r.error) for r in reports] == [("1_ppl.png", ""), ("2_PPL.png", "")]
    assert (shares(out), reports.left_out) == (pytest.approx([0.1, 0.2]), {})
    cs.write(pairs / "1_xpl.png", section(24))
    assert [report.status for report in recipe.run_batch(pairs, out)] == ["done", "skipped"]
    assert shares(out) == pytest.approx([0.5, 0.2])


def test_a_missing_partner_is_that_inputs_error_and_the_rest_go_on(pairs, out, section):
    for name in ("3_ppl.png", "4_xpl.png", "5.png", "6_ppl.png", "6_xpl.tif", "6_xpl.ome.tif"):
        cs.write(pairs / name, section())
    errors = {r.input.name: r.error for r in cs.Recipe(differing(XPL)).run_batch(pairs, out)}
    assert "Its partner 3_xpl is missing" in errors["3_ppl.png"]
    assert "further view of 4_ppl" in errors["4_xpl.png"]
    assert "not like *_ppl" in errors["5.png"]
    assert "Both 6_xpl.ome.tif and 6_xpl.tif" in errors["6_ppl.png"]
    assert shares(out) == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize(("view", "partner"), [("a/1_x.png", "*_x"), ("b/1.png", "../b/*")])
def test_a_partner_may_add_to_the_name_or_lie_elsewhere(view, partner, section, out, tmp_path):
    for name, rows in (("a/1.png", 4), (view, 8)):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        cs.write(tmp_path / name, section(rows))
    (report,) = cs.Recipe(differing({"partner": partner})).run_batch(tmp_path / "[ab]", out)
    assert (report.error, shares(out)) == ("", pytest.approx([0.1]))


def test_partners_are_found_among_pictures_as_the_channels_of_a_file(section):
    pictures = [cs.Picture(section(n), name) for n, name in enumerate(["a", "b_xpl", "b_ppl"])]
    recipe = cs.Recipe(differing(XPL))
    assert recipe.run(pictures)["measure"]["pixels"].tolist() == [50]
    with pytest.raises(ValueError, match="'b_xpl' is missing"):
        recipe.run(pictures[2])


def test_a_recipe_with_partners_is_saved_in_both_forms(pairs, tmp_path):
    recipe = cs.Recipe(differing(XPL))
    assert cs.Recipe.load(recipe.save(tmp_path / "r.yaml")).steps == recipe.steps
    process = runpy.run_path(recipe.save(tmp_path / "r.py"))["process"]
    assert process(pairs / "2_PPL.png")["measure"]["pixels"].tolist() == [400]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{partner: *_xpl}", "in quotes"),
        ("{partner: * xpl}", "in quotes"),
        ("{partner: xpl, of: ppl}", r"two names with a \*"),
        ('{partner: "*_*", of: "*"}', "the same number"),
        ('{partner: "*_a", of: "*_A"}', "its own partner"),
        ('{partner: "*_a", off: "*"}', "must be a color image"),
    ],
)
def test_a_mistake_in_a_partner_is_explained(load, text, message):
    with pytest.raises(ValueError, match=f"line 2: .*{message}"):
        load(f"steps:\n- {{operator: color_difference, b: {text}}}")
