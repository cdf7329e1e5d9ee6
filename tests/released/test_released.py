"""Every commit keeps what was released. `pin.py` wrote the folders beside this file."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import pin
from released.pin import RELEASES, expected

import napari_colorspaces as cs

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)

# Results that were wrong, or that a better model gives. Their calls, types, shapes and columns are
# held, but not their values.
CORRECTED = {
    "find_nuclei": "a trained network finds the nuclei",
    "cells/nuclei": "the same, in a recipe",
    "cells/index": "it counts those nuclei",
    "classify blue-epoxy dim": "the rule depended on the exposure",
    "count_positive split": "a number in two patches was counted as two cells",
    "smooth transparent": "transparent neighbors were read",
}


def each(part):
    return _cases((one, key) for one in RELEASES for key in expected(one).get(part, ()))


def _cases(cases):
    return pytest.mark.parametrize(
        ("release", "key"), [*cases], ids=lambda x: getattr(x, "name", x)
    )


each_recipe = _cases((one, key) for one in RELEASES for key in pin.BATCHES if key in expected(one))


def inputs_of(release):
    with np.load(release / "inputs.npz") as inputs:
        return dict(inputs)


def surface_of(release):
    return json.loads((release / "surface.json").read_text())


def names_of(release):
    return [name for name in surface_of(release)["signatures"] if "." not in name]


def surfaces(release, part):
    return surface_of(release)[part], pin.surface(names_of(release))[part]


def holds(now, then, where=""):
    """All that was there is there still. Keys may be added, and columns at the end."""
    if where in CORRECTED:
        holds(now, {key: then[key] for key in ("dtype", "shape", "columns") if key in then})
    elif isinstance(then, dict) and "array" in then:
        assert (now["dtype"], now["shape"]) == (then["dtype"], then["shape"]), where
        a, b = np.array(now["array"]), np.array(then["array"])
        if b.dtype.kind == "f":
            np.testing.assert_allclose(a, b, 1e-4, 1e-5 * max(np.nanmax(abs(b)), 1), err_msg=where)
        else:  # another processor may round a color the other way
            assert abs(a - b).max() <= (b.ndim == 3), where
            assert np.mean(a != b) < (0.05 if then["dtype"] == "uint16" else 0.01), where
    elif isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key}"
            found = now[key][: len(value)] if key == "columns" else now[key]
            holds(found, value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for at, (one, other) in enumerate(zip(now, then, strict=True)):
            holds(one, other, f"{where}/{at}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-4, abs=1e-5, nan_ok=True), where
    else:
        assert now == then, where


@pytest.fixture
def study(release, tmp_path, monkeypatch):
    """A copy of the release's folder, to work in."""
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "study"))
    pin.backdate()


def test_a_release_is_pinned():
    assert RELEASES


@each_release
def test_signatures_grow_only_by_keyword_only_options(release):
    then, now = surfaces(release, "signatures")
    for name, old in then.items():
        known = {parameter[0] for parameter in old}
        kept = [parameter for parameter in now[name] if parameter[0] in known]
        assert sorted(kept) == sorted(old), name
        ordered = [parameter for parameter in now[name] if parameter[1] != "KEYWORD_ONLY"]
        assert ordered == [parameter for parameter in old if parameter[1] != "KEYWORD_ONLY"], name
        assert all(p[2] != "required" for p in now[name] if p[0] not in known), name


@each_release
@pytest.mark.parametrize("part", ["spaces", "plugin"])
def test_spaces_and_plugin_commands_stay(release, part):
    then, now = surfaces(release, part)
    assert not set(then) - set(now)


@each_release
def test_commands_and_flags_stay(release):
    then, now = surfaces(release, "commands")
    for command, options in then.items():
        for name, old in options.items():
            new = now[command][name]
            assert set(old["flags"]) <= set(new["flags"]), name
            assert set(old["choices"]) <= set(new["choices"]), name
            assert (new["default"], new["required"]) == (old["default"], old["required"]), name
        assert not any(new["required"] for name, new in now[command].items() if name not in options)


@each("operators")
def test_an_operator_gives_what_it_gave(release, key):
    result = pin.result_of(key, inputs_of(release), names_of(release))
    holds(pin.plain(result), expected(release)["operators"][key], key)


@each("files")
def test_a_saved_file_opens_whole(release, key):
    holds(pin.plain(cs.read(release / "files" / key)), expected(release)["files"][key])


@each("layers")
def test_saved_layers_come_back_with_their_tables_and_drawings(release, key):
    holds(pin.plain(pin.layers_in(release / "files" / key)), expected(release)["layers"][key])


@_cases((one, path.name) for one in RELEASES for path in one.glob("*.geojson"))
def test_outlines_keep_their_corners_and_measurements(release, key, tmp_path):
    then = json.loads((release / key).read_text())
    assert then.pop("napari_colorspaces")
    for feature in then["features"]:
        del feature["properties"]["classification"]  # QuPath rejected it
    holds(pin.outlines_of(inputs_of(release), tmp_path / key), then)


@each_release
def test_a_saved_layer_still_gives_its_recipe(release):
    color, labels, *_ = cs.read(release / "files/layers.ome.tif")
    np.testing.assert_array_equal(cs.Recipe.of(labels).run(color)["select"], labels)


@each_release
def test_learned_phases_classify_as_they_did(release):
    phases = json.loads((release / "phases.json").read_text())
    found = cs.classify(inputs_of(release)["image"], phases)
    holds(pin.plain(found), expected(release)["operators"]["classify"])


@each_recipe
def test_a_saved_recipe_gives_what_it_gave(release, key):
    results = cs.Recipe.load(release / f"{key}.yaml").run(release / pin.BATCHES[key].first)
    assert list(results) == list(expected(release)[key])
    holds(pin.plain(pin.pixels_of(results)), expected(release)[key], key)


@each_recipe
@pytest.mark.usefixtures("study")
def test_a_saved_script_runs_and_gives_what_it_gave(release, key, monkeypatch):
    script, first, *_ = pin.BATCHES[key]
    monkeypatch.setattr(sys, "argv", ["script.py", first, "--output", "again"])
    results = runpy.run_path(script, run_name="__main__")["process"](first)
    holds(pin.plain(pin.pixels_of(results)), expected(release)[key], key)
    assert {path.name.split(".")[0] for path in Path("again").glob("* results/*")} == set(results)


def run(key, output):
    batch = pin.BATCHES[key]
    recipe = cs.Recipe.load(f"{key}.yaml")
    return recipe.run_batch(Path(batch.first).parent, output, **batch.options)


@each_recipe
@pytest.mark.usefixtures("study")
def test_a_finished_batch_resumes_with_nothing_redone(release, key):
    folder = Path(pin.BATCHES[key].folder)
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*.ome.tif")}
    assert before
    assert [report.status for report in run(key, folder)] == ["skipped", "skipped"]
    assert before == {path: path.stat().st_mtime_ns for path in folder.rglob("*.ome.tif")}
    then = pd.read_csv(release / folder / "measurements.csv")
    pd.testing.assert_frame_equal(pd.read_csv(folder / "measurements.csv")[then.columns], then)
    assert [path.name for path in folder.glob("*.csv")] == ["measurements.csv"]


@each_recipe
@pytest.mark.usefixtures("study")
def test_a_batch_done_anew_keeps_its_file_names_and_numbers(release, key):
    old, new = Path(pin.BATCHES[key].folder), Path("again")
    run(key, new)
    results = [*old.iterdir(), *old.glob("*.scenes/*")]
    assert not [path for path in results if not (new / path.relative_to(old)).exists()]
    then, now = (pd.read_csv(folder / "measurements.csv") for folder in (old, new))
    now["file"] = now["file"].str.replace("\\", "/")  # the pinned tables were written on Linux
    assert [*now.columns[: then.shape[1]]] == [*then.columns]
    if not any(where.startswith(f"{key}/") for where in CORRECTED):
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-4)
