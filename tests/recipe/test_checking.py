import pytest

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.recipe.steps import RENAMED

START = """\
version: 1
steps:
  - {operator: convert, to: lab, name: lab}
  - {operator: select, image: input, name: pores}
  - {operator: hue_statistics, image: input, name: hues}
  - {operator: closing, image: input, name: closed}
  - """


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("{operator: equalise}", "no operator 'equalise'. Did you mean 'equalize'"),
        ("{operator: os.system}", "no operator 'os.system'"),
        ("{operator: [closing]}", "no operator"),
        ("{footprint: 3}", "must name its operator"),
        ("[closing]", "A step is like"),
        ("{operator: closing, footprnt: 3}", "no parameter 'footprnt'. Did you mean 'footprint'"),
        ("{operator: closing, footprint:3}", "a colon and a space"),
        ("{operator: closing, footprint: 3, Footprint: 5}", "footprint is given twice"),
        ("{operator: closing, footprint: -3}", "footprint must be"),
        ("{operator: closing, order: luminence}", "Did you mean 'luminance'"),
        ("{operator: closing, channel_axis: 0}", "no parameter 'channel_axis'"),
        ("{operator: scale_saturation, factor: 1,5}", "decimals with a point"),
        ("{operator: convert}", "convert needs to"),
        ("{operator: convert, too: lab}", "Did you mean 'to'"),
        ("{operator: select, space: lab, hue: [1, 2]}", "no parameter 'hue'"),
        ("{operator: select, space: labb, a: [1, 2]}", "Did you mean 'lab'"),
        ("{operator: select, saturaton: [0, 1]}", "Did you mean 'saturation'"),
        ("{operator: balance}", "balance needs light or dark"),
        ("{operator: balance, light: [9, 9, 9], dark: [20, 20, 20]}", "must be above the dark"),
        ("{operator: filter_luminance, functions: print}", "Python functions"),
        ("{operator: measure, labels: pore}", "Did you mean 'pores'"),
        ("{operator: measure, labels: later}\n  - {operator: select, name: later}", "no step bef"),
        ("{operator: measure, labels: hues}", "hues makes a table"),
        ("{operator: measure, labels: closed}", "must be labels or a mask, but closed makes a col"),
        ("{operator: measure, labels: [[1, 2]]}", "an earlier step's name"),
        ("{operator: closing, image: pores}", "must be a color image, but pores makes labels"),
        ("{operator: flat_field, blank: blank.tif}", r"write \{file: PATH\}"),
        ("{operator: pseudocolor, image: lab}", r"choose one of lab.L\*, lab.a\*"),
        ("{operator: pseudocolor, image: lab.hue}", "lab has no 'hue'"),
        ("{operator: closing, image: closed.red}", "only one image"),
        ("{operator: closing, name: Pores}", "is taken"),
        ("{operator: closing, name: input}", "is taken"),
        ("{operator: closing, name: ../up}", "A name is a short text"),
    ],
)
def test_a_mistake_is_reported_with_its_line_and_its_remedy(load, step, message):
    with pytest.raises(ValueError, match=f"recipe.yaml, line 7: .*{message}"):
        load(START + step)


def test_the_line_is_that_of_the_value_not_of_its_step(load):
    with pytest.raises(ValueError, match="line 4: footprint must be"):
        load("steps:\n  - operator: closing\n    order: hue\n    footprint: big\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("version: 2\nstages: []", "line 1: The version is 2.*Update"),
        ("version: 1\nstep: [closing]", "line 2: .*Did you mean 'steps'"),
        ("version: 1\nsteps:", "line 2: steps must be a list"),
        ("steps: [closing]\ndefaults: 3", "line 2: defaults must"),
        ("steps: [closing]\ndefaults:\n  closing: {footprnt: 3}", "line 3: .*'footprint'"),
        ("steps: [closing]\ndefaults:\n  closing: {footprint: 0}", "line 3: footprint must"),
    ],
)
def test_a_mistake_outside_the_steps_is_reported(load, content, message):
    with pytest.raises(ValueError, match=message):
        load(content)


def test_a_mistake_made_in_python_names_its_step():
    with pytest.raises(ValueError, match="Step 2: closing has no parameter 'size'"):
        cs.Recipe([cs.equalize, {"operator": cs.closing, "size": 3}])


@pytest.mark.parametrize("name", ["छिद्र", "孔隙", "Poren ≥ 5 µm", "2"])
def test_a_name_may_be_in_any_script(load, name):
    recipe = load(START.replace("pores", name) + f"{{operator: measure, labels: {name}}}")
    assert recipe.steps[-1]["labels"] == name


def test_components_that_differ_only_in_case_stay_apart(load):
    (step,) = load("steps: [{operator: select, space: xyy, y: [0, 0.2], Y: [0.5, 1]}]").steps
    assert (step["y"], step["Y"]) == ([0, 0.2], [0.5, 1])


def test_a_color_of_sixteen_bits_is_no_mistake(load):
    (step,) = load("steps: [{operator: balance, light: [60000, 59000, 50000]}]").steps
    assert step["light"] == [60000, 59000, 50000]


def test_a_step_that_depends_on_the_pixels_is_not_judged_without_them(load):
    assert load("steps: [{operator: select, hue: dominant}]").steps[0]["hue"] == "dominant"


def test_no_parameter_is_hidden_by_one_of_a_steps_own_names():
    written = {RENAMED.get(name, name) for op in operators().values() for name in op.parameters}
    assert not written & {"operator", "image", "name", "write", "unrecorded"}
