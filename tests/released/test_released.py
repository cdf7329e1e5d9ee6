"""Every commit keeps what was released. `pin.py` wrote the folders beside this file."""

import gzip
import json
import os
import runpy
import shutil
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import pin

import napari_colorspaces as cs

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@cache
def expected(release):
    return json.loads(gzip.decompress((release / "expected.json.gz").read_bytes()))


def each(part):
    cases = [(release, key) for release in RELEASES for key in expected(release)[part]]
    return pytest.mark.parametrize(("release", "key"), cases, ids=lambda x: getattr(x, "name", x))


def surfaces(release, part):
    return json.loads((release / "surface.json").read_text())[part], pin.surface()[part]


def holds(now, then, where=""):
    """All that was there is there still. Keys may be added, and columns at the end."""
    if isinstance(then, dict) and "array" in then:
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
    for path in Path("sections").iterdir():
        os.utime(path, ns=(pin.MODIFIED, pin.MODIFIED))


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
    with np.load(release / "inputs.npz") as inputs:
        image, dabs = inputs["image"], inputs["dabs"]
    result = pin.call(image, *pin.calls(image, dabs)[key])
    holds(pin.plain(result), expected(release)["operators"][key])


@each("files")
def test_a_saved_file_opens_whole(release, key):
    holds(pin.plain(cs.read(release / "files" / key)), expected(release)["files"][key])


@each_release
def test_a_saved_layer_still_gives_its_recipe(release):
    color, labels, *_ = cs.read(release / "files/layers.ome.tif")
    np.testing.assert_array_equal(cs.Recipe.of(labels).run(color)["select"], labels)


@each_release
def test_learned_phases_classify_as_they_did(release):
    phases = json.loads((release / "phases.json").read_text())
    with np.load(release / "inputs.npz") as inputs:
        found = cs.classify(inputs["image"], phases)
    holds(pin.plain(found), expected(release)["operators"]["classify"])


@each_release
def test_a_saved_recipe_gives_what_it_gave(release):
    results = cs.Recipe.load(release / "recipe.yaml").run(release / "sections/1.png")
    assert list(results) == list(expected(release)["recipe"])
    holds(pin.plain(pin.pixels_of(results)), expected(release)["recipe"])


@each_release
@pytest.mark.usefixtures("study")
def test_a_saved_script_runs_and_gives_what_it_gave(release, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["script.py", "sections/1.png", "--output", "again"])
    results = runpy.run_path("script.txt", run_name="__main__")["process"]("sections/1.png")
    holds(pin.plain(pin.pixels_of(results)), expected(release)["recipe"])
    assert Path("again/1 results/pores.ome.tif").is_file()


@each_release
@pytest.mark.usefixtures("study")
def test_a_finished_batch_resumes_with_nothing_redone(release):
    before = {path: path.stat().st_mtime_ns for path in Path("results").glob("*.ome.tif")}
    assert before
    reports = cs.Recipe.load("recipe.yaml").run_batch("sections", "results")
    assert [report.status for report in reports] == ["skipped", "skipped"]
    assert before
    assert before == {path: path.stat().st_mtime_ns for path in Path("results").glob("*.ome.tif")}
    then = pd.read_csv(release / "results/measurements.csv")
    pd.testing.assert_frame_equal(pd.read_csv("results/measurements.csv")[then.columns], then)
    assert [path.name for path in Path("results").glob("*.csv")] == ["measurements.csv"]


@each_release
@pytest.mark.usefixtures("study")
def test_a_batch_done_anew_keeps_its_file_names_and_numbers(release):
    cs.Recipe.load("recipe.yaml").run_batch("sections", "again")
    assert {p.name for p in Path("results").iterdir()} <= {p.name for p in Path("again").iterdir()}
    then, now = (pd.read_csv(f"{folder}/measurements.csv") for folder in ("results", "again"))
    pd.testing.assert_frame_equal(now.iloc[:, : then.shape[1]], then, rtol=1e-4)
