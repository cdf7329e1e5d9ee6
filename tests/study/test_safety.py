"""A kill, a full disk or a second writer loses no finished change."""

import errno
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import napari_colorspaces as cs

WRITER = """
import sys, napari_colorspaces as cs
image, row = cs.Study(sys.argv[1])["s1"], int(sys.argv[2])
print("ready", flush=True)
sys.stdin.readline()
for column in range(50):
    image.patch("pores", ([row], [column]), 1)
    image.notes[f"{row} {column}"] = True
    print(column, flush=True)
"""

CHANGES = {
    "correct": lambda study: study["s1"].correct("pores", np.ones((40, 50), bool)),
    "patch": lambda study: study["s1"].patch("pores", ([30], [0]), 1),
    "undo": lambda study: study["s1"].undo(),
    "group": lambda study: setattr(study["s1"], "group", "lower"),
    "regions": lambda study: setattr(study["s1"], "regions", cs.Regions.grid((40, 50), 25)),
    "table": lambda study: study["s1"].tables.update(points=pd.DataFrame({"row": [2]})),
    "recipe": lambda study: study.set_parameters("pores", invert=True),
}


def work_in(study):
    image = study["s1"]
    labels, points = image.result("pores").data.sum(), image.tables["points"]["row"].tolist()
    return labels, points, image.group, image.regions, str(study.recipe)


@pytest.fixture
def worked_on(made):
    made["s1"].patch("pores", ([20], [0]), 1)
    made["s1"].tables["points"] = pd.DataFrame({"row": [1]})
    return made


@pytest.fixture
def moments(monkeypatch):
    """Does something, and calls back just before and after each file takes its place."""

    def during(action, call):
        def replace(*paths, real=os.replace):
            call()
            real(*paths)
            call()

        with monkeypatch.context() as patched:
            patched.setattr(os, "replace", replace)
            action()

    return during


@pytest.mark.parametrize("change", CHANGES)
def test_a_kill_at_any_moment_leaves_a_change_whole_or_undone(worked_on, out, moments, change):
    copies, before = [], work_in(worked_on)

    def copy():
        copies.append(shutil.copytree(out, out.with_name(f"killed {len(copies)}")))

    moments(lambda: CHANGES[change](worked_on), copy)
    found = [work_in(cs.Study(folder)) for folder in copies]
    assert found == [before] * (len(found) - 1) + [work_in(worked_on)]
    assert found[-1] != before


def test_a_kill_at_any_moment_of_a_run_mixes_no_old_result_with_a_new_one(made, out, moments):
    copies = []

    def copy():
        copies.append(shutil.copytree(out, out.with_name(f"killed {len(copies)}")))

    made.set_parameters("pores", invert=True)
    moments(lambda: made.run("s1"), copy)
    assert len(copies) > 6
    for study in map(cs.Study, copies):
        study.set_parameters("pores", invert=False)
        study.run("s1")
        assert (study["s1"].result("pores").data.sum(), study.table()["pixels"][0]) == (200, 200)


@pytest.mark.parametrize("change", CHANGES)
def test_a_full_disk_is_named_and_leaves_the_study_as_it_was(worked_on, out, monkeypatch, change):
    before = work_in(worked_on)
    for room in count():
        files = count()

        def fsync(file, room=room, files=files):
            if next(files) >= room:
                os.ftruncate(file, 9)
                raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", fsync)
        try:
            CHANGES[change](worked_on)
        except OSError as error:
            message = str(error)
        else:
            break
        assert all(part in message for part in (out.name, "No space left"))
        assert work_in(worked_on) == work_in(cs.Study(out)) == before
    assert room > 0
    assert work_in(cs.Study(out)) != before


def test_a_run_on_a_full_disk_names_the_file_and_is_finished_later(made, monkeypatch):
    def fsync(file):
        raise OSError(errno.EFBIG, "File too large")

    made.set_parameters("pores", invert=True)
    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fsync)
        assert all("Cannot save" in report.error for report in made.run())
    made.run()
    assert made.table()["area_fraction"].tolist() == pytest.approx([0.9, 0.8, 0.7])


def test_two_processes_keep_each_others_changes_and_a_killed_one_its_own(made, out):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WRITER, out, "10"], **pipes) as other:
        other.stdout.readline()
        print(file=other.stdin, flush=True)
        for column in range(20):
            made["s1"].patch("pores", ([11], [column]), 1)
            made["s1"].notes[f"11 {column}"] = True
        while int(other.stdout.readline()) < 20:
            continue
        other.kill()
    made["s1"].patch("pores", ([11], [20]), 1)
    image = cs.Study(out)["s1"]
    assert image.result("pores").data[10:12, :21].all()
    assert {f"{row} {column}" for row in (10, 11) for column in range(20)} <= {*image.notes}


def test_two_runs_at_once_compute_nothing_twice_and_add_no_image_twice(
    study, out, recipe, computed
):
    def work(_):
        made = cs.Study(out)
        made.add(study)
        made.recipe = recipe
        made.run()
        return made.table()["image"].tolist()

    with ThreadPoolExecutor(2) as pool:
        assert [*pool.map(work, range(2))] == [["s1", "s2", "s10"]] * 2
    assert len(computed) == 9


def test_a_correction_made_during_a_run_leaves_its_numbers_stale(made):
    def correct(change):
        if change.step == "balanced":
            made["s1"].correct("pores", np.ones((40, 50), bool))

    made.set_parameters("balanced", light=[230, 224, 198])
    made.listen(correct)
    made.run("s1")
    assert made.table()["stale"][0]
    made.run("s1")
    assert made.table()["area_fraction"][0] == 1


def test_damaged_corrections_are_named_and_never_overwritten(worked_on, out):
    (path := next(out.rglob("corrections.json"))).write_text("{")
    with pytest.raises(ValueError, match=r"corrections\.json is damaged"):
        worked_on["s1"].patch("pores", ([1], [1]), 1)
    assert [report.status for report in worked_on.run()] == ["failed", "skipped", "skipped"]
    assert worked_on.summary()["state"].tolist() == ["failed", "done", "done"]
    assert path.read_text() == "{"


def test_every_document_is_json_with_a_version_and_a_newer_one_is_left_alone(worked_on, out):
    def strict(word):
        pytest.fail(f"{word} is no JSON")

    for path in out.rglob("*.json"):
        assert json.loads(path.read_bytes(), parse_constant=strict)["version"] == 1
    Path(out, "colorspaces-study/study.json").write_text('{"version": 2}')
    with pytest.raises(ValueError, match="A newer napari-colorspaces"):
        cs.Study(out)
