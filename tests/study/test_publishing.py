import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import locket
import pandas as pd
import pytest

import napari_colorspaces as cs


def fractions(path):
    return pd.read_csv(path)["area_fraction"].round(6).tolist()


def tables(out):
    return {path.name: fractions(path) for path in out.glob("*.csv")}


@pytest.fixture
def inverse(recipe):
    steps = recipe.steps
    steps[1]["invert"] = True
    return cs.Recipe(steps)


PORES, SOLID = [0.1, 0.2, 0.3], [0.9, 0.8, 0.7]


def test_another_recipe_keeps_the_old_table_and_report_beside_the_new(recipe, inverse, study, out):
    first = recipe.run_batch(study, out).page.read_bytes()
    assert "kept as measurements.old-1.csv" in inverse.run_batch(study, out).notices[0]
    assert (out / "report.old-1.html").read_bytes() == first
    assert [cs.Recipe.load(old).steps for old in out.glob("*/recipe.old-*")] == [recipe.steps]
    assert inverse.run_batch(study, out).notices == []
    recipe.run_batch(study, out)
    assert tables(out) == {
        "measurements.csv": PORES,
        "measurements.old-1.csv": PORES,
        "measurements.old-2.csv": SOLID,
    }


def test_a_table_of_the_first_release_is_kept_too(inverse, study, out):
    released = Path(__file__).parents[1] / "released/0.1.0/results"
    inverse.run_batch(study, shutil.copytree(released, out))
    old = (released / "measurements.csv").read_bytes()
    assert (out / "measurements.old-1.csv").read_bytes() == old


def test_a_table_that_was_edited_is_kept(recipe, study, out):
    table = recipe.run_batch(study, out).table
    pd.read_csv(table).assign(depth=[5, 6, 7]).to_csv(table)
    assert "had been edited" in recipe.run_batch(study, out).notices[0]
    assert pd.read_csv(out / "measurements.old-1.csv")["depth"].tolist() == [5, 6, 7]


def test_rows_outlive_a_recipe_that_measures_nothing(recipe, study, out):
    recipe.run_batch(study, out)
    cs.Recipe(["closing"]).run_batch(study, out)
    recipe.run_batch(study / "s1.png", out)
    assert tables(out) == {"measurements.csv": [0.1], "measurements.old-1.csv": PORES}


def test_a_recipe_that_fails_everywhere_leaves_the_table_in_its_place(recipe, study, out):
    recipe.run_batch(study, out)
    wrong = cs.Recipe([{"operator": "hue_statistics", "image": "input.2"}])
    assert {report.status for report in wrong.run_batch(study, out)} == {"failed"}
    assert tables(out) == {"measurements.csv": PORES}


def test_someone_elses_report_is_not_replaced(recipe, study, out):
    out.mkdir()
    (out / "report.html").write_text("mine")
    assert recipe.run_batch(study, out).page == out / "report.new.html"
    assert (out / "report.html").read_text() == "mine"


@pytest.mark.parametrize("steps", ["same", "other"])
def test_a_table_that_a_spreadsheet_holds_open_loses_nothing(
    recipe, inverse, study, out, monkeypatch, caplog, steps
):
    def refusing(move):
        def moved(*paths):
            if "measurements.csv" in (Path(path).name for path in paths):  # as Windows does
                raise PermissionError(errno.EACCES, "another process is using it")
            return move(*paths)

        return moved

    recipe.run_batch(study / "s1.png", out)
    second, rows = (recipe, PORES) if steps == "same" else (inverse, SOLID)
    with monkeypatch.context() as spreadsheet:
        for name in ("replace", "rename"):
            spreadsheet.setattr(os, name, refusing(getattr(os, name)))
        reports = second.run_batch(study, out)
    assert [report.error for report in reports] == [""] * 3
    assert tables(out) == {"measurements.csv": [0.1], "measurements.new.csv": rows}
    assert "another process is using it" in caplog.text
    assert "see measurements.new.csv" in caplog.text
    assert {report.status for report in second.run_batch(study, out)} == {"skipped"}
    kept = {"measurements.old-1.csv": [0.1]} if steps == "other" else {}
    assert tables(out) == {"measurements.csv": rows, **kept}


def test_a_second_batch_cannot_write_into_a_folder_meanwhile(recipe, inverse, study, out):
    refused = []

    def intrude(*_):
        with pytest.raises(OSError, match="Another batch is writing") as error:
            inverse.run_batch(study, out)
        refused.append(error)

    recipe.run_batch(study, out, progress=intrude)
    assert (len(refused), tables(out)) == (3, {"measurements.csv": PORES})


def test_the_lock_of_another_process_holds_until_that_is_killed(recipe, study, out):
    recipe.run_batch(study / "s1.png", out)
    code = "import locket, sys\nwith locket.lock_file(sys.argv[1]): print(flush=True); input()"
    command = [sys.executable, "-c", code, out / ".napari-colorspaces/lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(OSError, match="Another batch is writing"):
            recipe.run_batch(study, out)
        other.kill()
    assert [report.status for report in recipe.run_batch(study, out)] == ["skipped", "done", "done"]


def test_a_file_system_without_locks_is_mentioned(recipe, study, out, monkeypatch):
    def unsupported(file):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locket, "_lock_file_non_blocking", unsupported)
    assert "cannot lock" in recipe.run_batch(study, out).notices[0]
    assert tables(out) == {"measurements.csv": PORES}


def test_damaged_numbers_are_measured_again_or_else_mentioned(recipe, study, out):
    recipe.run_batch(study, out)
    next(out.glob("*/images/s2-*/results/measure-*.json")).write_text("{")
    assert (
        "s2.tif: Its results are stale or damaged"
        in recipe.run_batch(study / "s1.png", out).notices[0]
    )
    assert [r.status for r in recipe.run_batch(study, out)] == ["skipped", "done", "skipped"]
    assert tables(out) == {"measurements.csv": PORES}


def test_a_folder_of_a_newer_release_is_left_alone(recipe, study, out):
    recipe.run_batch(study, out)
    (out / ".napari-colorspaces/s2.entry.json").write_text('{"version": 99}')
    with pytest.raises(ValueError, match="A newer napari-colorspaces"):
        recipe.run_batch(study, out)
