import numpy as np
import pytest

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive


def test_the_paragraph_has_the_steps_values_the_pixel_sizes_source_and_the_version(made):
    made.calibrate(["s1", "s2"], 0.5, "a scale bar of 500 µm")
    made.run()
    text = made.methods()
    for part in (
        f"We analyzed 3 images with napari-colorspaces {cs.__version__}",
        "0.5 µm, from a scale bar of 500 µm, in 2 images; unknown in 1 image.",
        "light = [231, 224, 198]",
        "hue = [170, 250]",
        "No result was corrected by hand.",
        "were not checked by counting",
    ):
        assert part in text
    assert text.index("balance with") < text.index("select with") < text.index("measure")


def test_it_tells_of_regions_corrections_and_counts_by_eye(made):
    corners = [(0, 0), (0, 30), (30, 30)]
    made["s1"].regions = cs.Regions({"core": corners}, exclude=[[(0, 40), (9, 40), (9, 49)]])
    made["s2"].patch("pores", ([20], [20]), True)
    made.run()
    points = cs.sample_points(made["s10"].result("pores"), 40)
    made["s10"].tables["points"] = points.assign(counted=[1] * 30 + [np.nan] * 10)
    text = made.methods()
    for part in (
        "Measurements were made in the region “core” in 1 of 3 images.",
        "left out of all steps in 1 of 3 images.",
        "corrected by hand in 1 of 3 images (1 edit of the pores)",
        "We counted 30 points per image by eye in 1 of 3 images.",
        "Olofsson, P.",
    ):
        assert part in text
    assert "not checked" not in text


@pytest.mark.parametrize("border", ["keep", "correct"])
def test_it_cites_what_the_chosen_options_use(study, out, border):
    made = cs.Study(out)
    made.add(study / "s1.png")
    made.recipe = cs.Recipe(
        [
            {"operator": "select", "hue": [170, 250], "name": "p"},
            {"operator": "measure", "image": "input", "labels": "p", "per": "grain"},
            {"operator": "size_distribution", "border": border},
        ]
    )
    made.run()
    paragraph, references = made.methods().split("\n\n")
    for one in cs.size_distribution.references:
        is_used = border == "correct" or not one.short.startswith(("Miles", "Lantuéjoul"))
        assert (one.short in paragraph, one.full in references) == (is_used, is_used)
    assert "Wolman" not in references


def test_what_a_panel_measured_outside_the_recipe_is_described_too(made):
    pores = made["s1"].result("pores")
    made["s1"].put("widths", derive(cs.pore_widths, pores, {"max_width": 64}))
    assert "phase = 1 and max width = 64 px) in 1 of 3 images." in made.methods()


def test_stale_images_are_not_described(made):
    made.set_parameters("pores", hue=[100, 250])
    assert made.methods() == "No image has been analyzed yet."


def test_every_condition_of_a_citation_names_a_parameter_and_its_values():
    conditions = [
        (op, one.when) for op in operators().values() for one in op.references if one.when
    ]
    assert conditions
    for operator, (name, values) in conditions:
        assert all(operator.parameters[name].kind.check(name, one) == one for one in values), name
        assert name in operator.parameters
