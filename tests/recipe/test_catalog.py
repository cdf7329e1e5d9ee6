"""Every parameter of every operator survives record, save, load and run."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.declaration.operator import REQUIRED
from napari_colorspaces.core.declaration.parameters import Aligned, AlignedList, Choice, Number
from napari_colorspaces.recipe.recipe import steps_of
from napari_colorspaces.recipe.records import recorded_entries
from napari_colorspaces.recipe.replay import pictures_in, result_of
from napari_colorspaces.recipe.tables import tables_in

step = cs.Recipe.step

CODE = {"filter_luminance"}  # which is no data; a test of its own shows that the step says so
BY_EYE = {"estimate_shares", "compare_points", "estimate_index", "pool_fields"}
"""Their tables are a user's or a study's, which no step makes. So they are saved, and not run."""

TRIANGLE = [(2, 3), (60, 1), (45, 70)]
PLAIN = [
    *(True, False, 1, 2, 0.3, 7, "hdx", "hex", "glass", "blue-epoxy", "luminance", "hue", "area"),
    *(["a", "b"], [1], ["label"], (1.5, -2), (5, 90), (0.2, 0.7), (240, 230, 220), (0.9, 1, 1.2)),
    *([(0, 0), (0.4, 0.6), (1, 1)], [[(0, 0), (0.4, 0.6), (1, 1)]] * 3, ["red", "blue"]),
    *({"shape": "disk", "radius": 2}, np.eye(3), [[(0, 0), (1, 2)], [(9, 0), (10, 2)]]),
    *([(30, 30, "negative")], cs.gamma, cs.Regions({"é: 1": TRIANGLE})),
    cs.Regions(exclude=[TRIANGLE]),
]
"""What parameters are tried with. A new kind of parameter may need a value here."""

COMPANIONS = {
    "align": {"angle": 10, "shift": (1, 2)},
    "find_pose": {"points": [[(0, 0), (1, 2)], [(9, 0), (10, 2)]]},
    "find_nuclei": {"diameter": 9},
    "find_grains": {"diameter": 12},
    "qfl": {"quartz": 1, "feldspar": 2, "lithics": 3},
}


@pytest.fixture(scope="module")
def field(ihc):
    """A picture, and what steps make of it, by what a parameter takes."""
    size = cs.Geometry(scale=(0.5, 0.5), units=("micrometer", "micrometer"))
    picture = cs.Picture(ihc[:64, :80], "field", geometry=size)
    dabs = np.zeros((64, 80), np.uint8)
    dabs[2:18, 2:18], dabs[45:60, 55:70] = 1, 2
    dabs = cs.Picture(dabs, "dabs", "labels")
    mask = step(cs.select, picture, luminance=(0, 0.45))
    objects, phases = step(cs.label_grains, mask), step(cs.classify, picture, samples=dabs)
    return {
        "input": picture,
        "color": [step(cs.smooth, picture)],
        "gray": [step(cs.luminance, picture)],
        "labels": [objects, phases, dabs],
        "learned": [
            cs.learn_phases(picture, dabs),
            cs.learn_classes(picture, objects, phases),
        ],
        "table": [
            derive(cs.measure, picture, {"labels": objects, "per": "grain"}),
            derive(cs.measure, picture, {"labels": objects}),
            derive(cs.measure, picture, {"labels": mask, "roi": cs.Regions.grid((64, 80), 40)}),
        ],
    }


def candidates(entry, field):
    kind, default = entry.kind, entry.default
    if isinstance(kind, Aligned):
        images = field.get(kind.content, field["color"] + field["gray"])
        yield from ([one] if isinstance(kind, AlignedList) else one for one in images)
    if isinstance(kind, Choice):
        yield from kind.options
    if isinstance(kind, Number):
        usual = default if isinstance(default, int | float) else kind.start or 19
        ends = [end for end in (kind.low, kind.high) if math.isfinite(end)]
        yield from (usual + 2, usual * 0.9, usual - 1, sum(ends) / 2)
    if not isinstance(kind, Aligned) or kind.otherwise:
        yield from (*PLAIN, *field["learned"])


def is_new(entry, value):
    with suppress(TypeError, ValueError):
        if isinstance(entry.kind, Aligned) and entry.kind.is_image(value):
            return True
        plain = entry.kind.plain(entry.kind.check("value", value))
        return entry.default in (None, REQUIRED) or plain != entry.kind.plain(entry.usual)
    return False


def calls(operator, names, values, field):
    """Every way to give these parameters a value that is not their default."""
    if not names:
        yield values
        return
    entry = operator.parameters[names[0]]
    for value in candidates(entry, field):
        if is_new(entry, value):
            yield from calls(operator, names[1:], values | {names[0]: value}, field)


def recorded(operator, name, field):
    """The first call with this parameter that works and can be recorded, and its entries."""
    given = {n: v for n, v in COMPANIONS.get(operator.name, {}).items() if n != name}
    given = {} if name == "points" else given  # they stand for an angle and a shift
    if name and (when := operator.parameters[name].kind.when) and when[1]:
        given[when[0]] = when[1][0]
    needed = [n for n, entry in operator.parameters.items() if entry.default is REQUIRED]
    names = list(dict.fromkeys([n for n in (name, *needed) if n and n not in given]))
    sources = {"gray": field["gray"], "labels": field["labels"], "table": field["table"]}
    errors = []
    for companion in (None, *(n for n in operator.parameters if n not in (*names, *given))):
        for values in calls(operator, [*names, *filter(None, [companion])], given, field):
            for source in sources.get(operator.takes, [field["input"]]):
                is_table = operator.takes == "table"
                try:
                    outcome = derive(operator, source.value if is_table else source, values)
                except (TypeError, ValueError) as error:
                    errors.append(error)
                    continue
                before = source.record["steps"] if is_table else []
                entries = recorded_entries({"steps": before + outcome.record["steps"]})
                if not any("unrecorded" in entry for entry in entries):
                    return outcome, entries
    pytest.fail(f"No value of {name} works and is recorded: {errors[:3]}")


@pytest.mark.parametrize("name", sorted(operators().keys() - CODE - BY_EYE))
def test_every_parameter_survives_record_save_load_and_run(name, field, tmp_path):
    operator = operators()[name]
    for parameter in operator.parameters or [None]:
        outcome, entries = recorded(operator, parameter, field)
        recipe = cs.Recipe.load(cs.Recipe(entries).save(tmp_path / "recipe.yaml"))
        made, replayed = result_of(outcome), [*recipe.run(field["input"]).values()][-1]
        for first, second in zip(pictures_in(made), pictures_in(replayed), strict=True):
            assert_array_equal(second.data, first.data, parameter, strict=True)
            assert second.record["parameters"] == first.record["parameters"]
        for first, second in zip(
            *(tables_in("", r).values() for r in (made, replayed)), strict=True
        ):
            pd.testing.assert_frame_equal(pd.DataFrame(second), pd.DataFrame(first), obj=parameter)


@pytest.mark.parametrize("name", sorted(BY_EYE))
def test_the_values_of_a_step_on_a_users_table_survive_save_and_load(name, field, tmp_path):
    operator = operators()[name]
    plain = [n for n, entry in operator.parameters.items() if entry.kind.hint != "DataFrame"]
    values = next(calls(operator, plain, {}, field))
    gaps = [n for n in operator.parameters if n not in plain]
    recipe = cs.Recipe(["histogram", {"operator": name, **values, "unrecorded": gaps}])
    loaded = cs.Recipe.load(recipe.save(tmp_path / "recipe.yaml"))
    assert steps_of(loaded)[1].values == steps_of(recipe)[1].values
    assert steps_of(loaded)[1].values.keys() == values.keys()


@pytest.mark.parametrize("operator", ["find_nuclei", "find_grains", "separate_grains"])
@pytest.mark.parametrize("diameter", [19, 300, "9 µm"])
def test_a_size_is_not_judged_before_there_is_an_image(operator, diameter):
    entry = {"operator": operator, "diameter": diameter}
    assert cs.Recipe([entry]).steps == [entry]
