import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.recipe import tables
from napari_colorspaces.study.store import tables as stored


def statuses(reports):
    return {report.input.name: report.status for report in reports}


def measurements(folder):
    return pd.read_csv(folder / "measurements.csv")


def test_a_folder_gives_named_results_and_one_table(recipe, study, out):
    (study / "notes.txt").write_text("no image")
    (study / "._s1.png").write_text("what macOS leaves")
    reports = recipe.run_batch(study, out)
    assert list(statuses(reports).items()) == [
        (name, "done") for name in ("s1.png", "s2.tif", "s10.ome.zarr")
    ]
    assert [path.name for path in reports[2].results] == [
        "s10.balanced.ome.tif",
        "s10.pores.ome.tif",
    ]
    assert_array_equal(cs.read(reports[0].results[1])[0], recipe.run(study / "s1.png")["pores"])
    table = measurements(out)
    assert table["file"].tolist() == [str(report.input) for report in reports]
    assert table["area_fraction"].tolist() == pytest.approx([0.1, 0.2, 0.3])


def test_patterns_and_names_with_brackets_both_work_and_no_file_runs_twice(recipe, study, out):
    shutil.copy(study / "s1.png", study / "s[1].png")
    reports = recipe.run_batch(
        [study / "s[1].png", study.parent / "**" / "s1*", study / "s1.png"], out
    )
    assert [report.input.name for report in reports] == ["s[1].png", "s1.png", "s10.ome.zarr"]


def test_bad_inputs_are_reported_and_the_rest_go_on(recipe, study, out, tmp_path):
    (study / "s0.png").write_bytes((study / "s1.png").read_bytes()[:99])
    cs.write(study / "gray.tif", np.zeros((9, 9), np.uint8))
    (tmp_path / "empty").mkdir()
    reports = recipe.run_batch([study, "gone.tif", tmp_path / "empty", study / "*.svs"], out)
    errors = {report.input.name: report.error for report in reports if report.status == "failed"}
    assert errors.keys() == {"s0.png", "gray.tif", "gone.tif", "empty", "*.svs"}
    assert "line 3 (balance): 'gray' is a gray image" in errors["gray.tif"]
    assert len(measurements(out)) == 3


def test_after_an_interruption_only_the_rest_is_done(recipe, study, out):
    def interrupt(report, done, total):
        if (done, total) == (2, 3):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        recipe.run_batch(study, out, progress=interrupt)
    assert len(measurements(out)) == 2
    assert "s10.ome.zarr</b>: The batch was stopped" in (out / "report.html").read_text("utf-8")
    written = (out / "s1.pores.ome.tif").stat().st_mtime_ns
    assert [r.status for r in recipe.run_batch(study, out)] == ["skipped", "skipped", "done"]
    assert (out / "s1.pores.ome.tif").stat().st_mtime_ns == written
    recipe.run_batch(study, out.with_name("at once"))
    pd.testing.assert_frame_equal(measurements(out), measurements(out.with_name("at once")))


def test_a_changed_input_or_a_lost_result_is_done_again(recipe, study, out, section):
    recipe.run_batch(study, out)
    cs.write(study / "s10.ome.zarr", section(20))
    (out / "s1.pores.ome.tif").unlink()
    assert [r.status for r in recipe.run_batch(study, out)] == ["done", "skipped", "done"]
    assert measurements(out)["area_fraction"].tolist() == pytest.approx([0.1, 0.2, 0.5])


def test_a_changed_recipe_is_run_again_but_a_reworded_one_is_not(recipe, study, out):
    recipe.run_batch(study, out)
    steps = recipe.steps
    assert set(statuses(cs.Recipe(steps).run_batch(study, out)).values()) == {"skipped"}
    steps[1]["invert"] = True
    assert statuses(cs.Recipe(steps).run_batch(study / "s1.png", out)) == {"s1.png": "done"}
    assert measurements(out)["area_fraction"].tolist() == pytest.approx([0.9])


def test_an_input_that_has_gone_bad_loses_its_rows(recipe, study, out):
    recipe.run_batch(study, out)
    (study / "s1.png").write_text("overwritten")
    recipe.run_batch(study, out)
    assert measurements(out)["area_fraction"].tolist() == pytest.approx([0.2, 0.3])


def test_inputs_of_one_name_do_not_collide_even_in_separate_runs(recipe, section, out, tmp_path):
    paths = [tmp_path / p for p in ("a/x.png", "b/x.png", "b/X.tif", "c/b/x.png")]
    for rows, path in enumerate(paths, 1):
        path.parent.mkdir(parents=True, exist_ok=True)
        cs.write(path, section(rows))
    reports = recipe.run_batch(paths[:3], out) + recipe.run_batch(paths[3], out)
    assert len({report.results[1].name.lower() for report in reports}) == 4
    assert [cs.read(r.results[1])[0].data.sum() for r in reports] == [50, 100, 150, 200]
    assert [r.results for r in recipe.run_batch(paths[::-1], out)] == [r.results for r in reports][
        ::-1
    ]
    assert len(measurements(out)) == 4


def test_results_beside_their_inputs_replace_none_and_do_not_become_inputs(recipe, study, section):
    lookalike = cs.write(study / "s1.pores.ome.tif", section(2))
    before = lookalike.read_bytes()
    assert [report.status for report in recipe.run_batch(study, study)] == ["done"] * 4
    assert [report.status for report in recipe.run_batch(study, study)] == ["skipped"] * 4
    assert lookalike.read_bytes() == before


def test_a_result_that_is_given_as_an_input_is_not_replaced(study, out):
    (result,) = cs.Recipe(["closing"]).run_batch(study / "s1.png", out)[0].results
    before = result.read_bytes()
    larger = cs.Recipe([{"operator": "closing", "footprint": 9}])
    first, second = larger.run_batch([study / "s1.png", result], out)
    assert (first.status, second.status) == ("failed", "done")
    assert "an input" in first.error
    assert result.read_bytes() == before


def test_someone_elses_files_in_the_output_are_not_replaced(recipe, study, out):
    cs.Recipe(["closing"]).run_batch(study / "s1.png", out)
    for name in ("measurements.csv", "s1.opening.ome.tif"):
        (out / name).write_text("mine")
    with pytest.raises(FileExistsError, match="not written by a batch"):
        recipe.run_batch(study, out)
    assert "no batch wrote" in cs.Recipe(["opening"]).run_batch(study / "s1.png", out)[0].error
    assert (
        (out / "measurements.csv").read_text("utf-8")
        == (out / "s1.opening.ome.tif").read_text("utf-8")
        == "mine"
    )


def test_the_output_cannot_be_a_file_or_lie_in_an_input(recipe, study):
    for output in (study / "s1.png", study / "s10.ome.zarr" / "out"):
        with pytest.raises(ValueError, match="folder of its own"):
            recipe.run_batch(study, output)


def test_each_input_can_have_its_own_mask_and_a_new_mask_is_noticed(load, study, out, tmp_path):
    recipe = load('steps: [{operator: measure, labels: {file: "{name} mask.tif"}}]')
    for rows in (3, 5):
        cs.write(tmp_path / "s2 mask.tif", np.arange(2000).reshape(40, 50) < 50 * rows)
        reports = recipe.run_batch(study, out)
        assert [report.status for report in reports] == ["failed", "done", "failed"]
        assert measurements(out)["pixels"].tolist() == [50 * rows]
    assert "s1 mask.tif" in reports[0].error


def test_a_missing_blank_field_stops_the_batch_before_it_starts(load, study, out):
    with pytest.raises(FileNotFoundError, match=r"blank\.tif"):
        load("steps: [{operator: flat_field, blank: {file: blank.tif}}]").run_batch(study, out)
    assert not out.exists()


def test_statistics_become_rows_and_a_files_name_stays_text(section, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cs.write("=1+1.png", image := section())
    steps = [{"operator": "hue_statistics", "name": "hue"}, {"operator": "histogram", "bins": 4}]
    cs.Recipe(steps).run_batch("=1+1.png", out)
    table = pd.read_csv(out / "measurements.csv", dtype={"pixels": str})
    assert set(table["file"]) == {"'=1+1.png"}
    assert table["step"].tolist() == ["hue", *["histogram"] * 4]
    assert table["pixels"][0] == "2000"
    assert table["mean"][0] == pytest.approx(cs.hue_statistics(image).mean)
    assert table["count"][1:].tolist() == pytest.approx(cs.histogram(image, bins=4).counts)
    assert table["to"][1:].tolist() == [90, 180, 270, 360]


@pytest.mark.parametrize("format", ["ome.tif", "ome.zarr", "png"])
def test_results_come_in_the_format_asked_for(study, out, format):
    (report,) = cs.Recipe(["closing"]).run_batch(study / "s1.png", out, format=format)
    assert report.results == (out / f"s1.closing.{format}",)
    assert_array_equal(cs.read(report.results[0])[0], cs.closing(cs.read(study / "s1.png")))


def test_images_of_a_file_that_were_left_out_are_mentioned(section, out, tmp_path):
    path = cs.write(tmp_path / "two.tif", [cs.Picture(section(), name) for name in "ab"])
    (report,) = cs.Recipe(["closing"]).run_batch(path, out)
    assert any("holds 2 images" in notice for notice in report.notices)


def test_damaged_records_of_results_cost_only_time(recipe, study, out):
    recipe.run_batch(study, out)
    next(out.glob("*/images/s1-*/results.json")).write_text("{")
    assert [r.status for r in recipe.run_batch(study, out)] == ["done", "skipped", "skipped"]
    assert len(measurements(out)) == 3


def test_a_long_table_is_kept_and_written_as_a_short_one_is(study, out, monkeypatch):
    grains = {"operator": "measure", "image": "input", "labels": "m", "per": "grain", "name": "g"}
    specks = {"operator": "select", "space": "rgb", "red": [0.88, 1], "name": "m"}
    recipe = cs.Recipe([specks, grains, "size_distribution"])
    short = recipe.run_batch(study, out).table.read_bytes()
    assert short.count(b"\n") > 100
    monkeypatch.setattr(stored, "LONG", 3)
    monkeypatch.setattr(tables, "_CHUNK", 7)
    out = out.with_name("long")
    assert recipe.run_batch(study, out).table.read_bytes() == short
    next(out.glob("*/images/s2-*/results/g-*.npz")).write_bytes(b"PK\3\4")
    assert [r.status for r in recipe.run_batch(study, out)] == ["skipped", "done", "skipped"]
    assert (out / "measurements.csv").read_bytes() == short


def test_a_renamed_input_keeps_one_row_and_is_not_computed_again(recipe, study, out, computed):
    recipe.run_batch(study, out)
    (study / "s1.png").rename(study / "s3.png")
    computed.clear()
    assert recipe.run_batch(study, out)[1].results[1] == out / "s3.pores.ome.tif"
    assert [Path(file).name for file in measurements(out)["file"]] == [
        "s2.tif",
        "s3.png",
        "s10.ome.zarr",
    ]
    assert (computed, cs.read(out / "s3.pores.ome.tif")[0].data.sum()) == ([], 200)


def test_a_deleted_input_is_named_and_leaves_the_means(recipe, study, out):
    recipe.run_batch(study, out)
    (study / "s1.png").unlink()
    reports = recipe.run_batch(study, out)
    assert "s1.png: Its file is missing" in reports.notices[0]
    assert measurements(out)["area_fraction"].tolist() == pytest.approx([0.2, 0.3])


def test_inputs_given_alike_from_two_folders_differ(recipe, section, out, tmp_path, monkeypatch):
    for day in (1, 2):
        (folder := tmp_path / f"day{day}").mkdir()
        monkeypatch.chdir(folder)
        recipe.run_batch(cs.write("img.png", section(day)), out)
    assert [Path(file).parent.name for file in measurements(out)["file"]] == ["day1", "day2"]


def test_a_result_that_was_emptied_is_made_again(recipe, study, out):
    recipe.run_batch(study, out)
    (out / "s2.pores.ome.tif").write_bytes(b"")
    assert [r.status for r in recipe.run_batch(study, out)] == ["skipped", "done", "skipped"]
    assert cs.read(out / "s2.pores.ome.tif")[0].data.sum() == 400


def test_whole_numbers_in_a_float_file_are_labels(load, study, out, tmp_path):
    labels = np.repeat(np.float32([1, 2, 0, 0]), 500).reshape(40, 50)
    tifffile.imwrite(tmp_path / "labels.tif", labels, imagej=True)
    recipe = load("steps: [{operator: measure, labels: {file: labels.tif}}]")
    assert [report.error for report in recipe.run_batch(study / "s1.png", out)] == [""]
    assert measurements(out)[["label", "pixels"]].to_numpy().tolist() == [[1, 500], [2, 500]]


def test_regions_are_read_and_outlines_written_as_geojson(load, study, out, tmp_path):
    regions = cs.Regions({"top": [(-0.5, -0.5), (-0.5, 49.5), (7.5, 49.5), (7.5, -0.5)]})
    cs.write_outlines(tmp_path / "s1.geojson", regions)
    recipe = load("""steps:
      - {operator: select, hue: [170, 250], name: pores, write: geojson}
      - {operator: measure, image: input, labels: pores, per: object, name: each, write: geojson}
      - operator: measure
        image: input
        labels: pores
        roi: {file: "{name}.geojson"}
        name: shares
        write: geojson
    """)
    (report,) = cs.Recipe(recipe.steps).run_batch(study / "s1.png", out)
    assert [path.name for path in report.results if path.exists()] == [
        f"s1.{name}"
        for name in ("pores.ome.tif", "pores.geojson", "each.geojson", "shares.geojson")
    ]
    assert measurements(out)[["region", "area_fraction"]].iloc[-1].tolist() == ["top", 0.5]
    assert cs.read_regions(out / "s1.shares.geojson") == regions
    (feature,) = json.loads((out / "s1.each.geojson").read_text("utf-8"))["features"]
    assert feature["properties"]["measurements"]["pixels"] == 200
    corrected = cs.Study(out)
    corrected["s1"].patch("pores", ([30], [30]), 1)
    corrected.run()
    assert len(json.loads((out / "s1.pores.geojson").read_text("utf-8"))["features"]) == 2


def test_a_corrected_study_exports_its_corrections_and_groups(made, out):
    made["s1"].correct("pores", np.ones((40, 50), bool))
    assert "s1.png: Its results are stale" in made.export().notices[0]
    made.run()
    made.export()
    assert measurements(out)["area_fraction"].tolist() == pytest.approx([1, 0.2, 0.3])
    assert measurements(out).iloc[:, -1].tolist() == ["upper"] * 3
