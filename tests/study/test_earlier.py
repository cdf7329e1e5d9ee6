"""Batch folders from before there were studies."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from released import pin

import napari_colorspaces as cs

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture
def release(tmp_path, monkeypatch):
    def copied(name):
        monkeypatch.chdir(shutil.copytree(RELEASED / name, tmp_path / name))
        pin.backdate()

    return copied


@pytest.mark.parametrize(
    ("name", "folder"),
    [("0.1.0", "results"), ("1e6d417", "results"), ("1e6d417", "grains"), ("1e6d417", "cells")],
)
def test_a_batchs_folder_opens_with_all_its_numbers_and_pictures(release, name, folder):
    release(name)
    files = {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
    cs.Study(folder)
    study, then = cs.Study(folder), pd.read_csv(f"{folder}/measurements.csv")
    for step, rows in then.groupby("step") if "step" in then else [(None, then)]:
        numbers = rows.select_dtypes("number").dropna(axis=1).drop(columns="scene", errors="ignore")
        now = study.table(step)[numbers.columns].to_numpy(float)
        assert now == pytest.approx(numbers.to_numpy(float))
    for path in Path(folder).glob("1*.ome.tif"):
        made = next(iter(study)).result(path.name.split(".")[1])
        assert_array_equal(
            next(iter(made.values())) if isinstance(made, dict) else made, cs.read(path)[0]
        )
    assert (len(study.summary()), study.missing) == (len(study), [])
    assert (study.recipe is None) == (name == "0.1.0")
    assert files == {path: path.read_bytes() for path in files}


def test_its_results_are_corrected_and_run_as_any_others(release):
    release("1e6d417")
    study = cs.Study("grains")
    assert [(image.name, image.calibration.micrometers) for image in study] == [
        ("1_ppl", 0.5),
        ("2_ppl", 0.5),
    ]
    study["1_ppl"].patch("grains", ([0], [0]), 99)
    assert [report.error for report in study.run()] == ["", ""]
    assert not study.table()["stale"].any()


def test_results_of_files_that_have_changed_since_are_stale(release):
    release("0.1.0")
    os.utime("sections/1.png")
    study = cs.Study("results")
    study.recipe = cs.Recipe.load("recipe.yaml")
    assert [image.is_stale("pores") for image in study] == [True, False]


def test_a_finished_batch_keeps_older_results_until_new_ones_would_join_them(
    recipe, study, out, section, monkeypatch
):
    recipe.run_batch(study, out)
    monkeypatch.setattr(cs.select, "revision", cs.select.revision + 1)
    reports = recipe.run_batch(study, out)
    assert ({one.status for one in reports}, len(pd.read_csv(reports.table))) == ({"skipped"}, 3)
    assert "older methods" in reports.notices[0]
    cs.write(study / "s3.png", section())
    assert [report.status for report in recipe.run_batch(study, out)] == ["done"] * 4


def test_without_its_images_it_has_its_numbers_and_finds_them_by_name(release):
    release("1e6d417")
    Path("fields").rename("elsewhere")
    study = cs.Study("grains")
    assert {*study.table()["image"]} == {one.name for one in study.missing} == {"1_ppl", "2_ppl"}
    assert (len(study.locate(".")), study.missing) == (2, [])
