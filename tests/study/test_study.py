import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.progress import Cancelled, watching
from napari_colorspaces.core.tables import layout_of


def box(top, left, bottom, right):
    return np.array([(top, left), (top, right), (bottom, right), (bottom, left)]) - 0.5


def shares(study):
    return study.table()["area_fraction"].round(6).tolist()


def states(study):
    return [image.state for image in study]


def test_a_study_gives_a_tidy_table_and_has_it_tomorrow(made, out, computed):
    made["s2"].sample = "core 7"
    table = cs.Study(out).table()
    assert table.iloc[:, :4].to_numpy().tolist() == [
        ["s1", "upper", "", ""],
        ["s2", "upper", "core 7", ""],
        ["s10", "upper", "", ""],
    ]
    assert table["area_fraction"].tolist() == pytest.approx([0.1, 0.2, 0.3])
    assert [report.status for report in cs.Study(out).run()] == ["skipped"] * 3
    assert (computed, states(made)) == ([], ["done"] * 3)


def test_a_stored_result_is_what_the_recipe_gives(made, recipe, study):
    for name, expected in recipe.run(study / "s1.png").items():
        stored = made["s1"].result(name)
        if name == "measure":
            pd.testing.assert_frame_equal(stored, expected)
            assert layout_of(stored) == layout_of(expected)
        else:
            assert_array_equal(stored.data, expected.data, strict=True)
            assert stored.record == expected.record


def test_only_the_steps_after_a_change_are_run_again(made, computed):
    made.set_parameters("measure", names=["pore"])
    assert (states(made), made.table()["stale"].all()) == (["stale"] * 3, True)
    made.run("s1")
    assert (computed, made.table()["stale"].tolist()) == (["measure"], [False, True, True])
    made.set_parameters("pores", invert=True)
    made.run("s1", until="pores")
    assert (computed[1:], made["s1"].is_stale("measure")) == (["select"], True)


def test_labels_that_no_one_asked_for_are_not_found_again(study, computed):
    made = cs.Study()
    made.add(study / "s1.png")
    labels = {"operator": "select", "hue": [170, 250], "name": "p", "write": False}
    made.recipe = cs.Recipe(
        ["closing", labels, {"operator": "measure", "image": "input", "labels": "p"}]
    )
    made.run()
    made.set_parameters("measure", per="grain")
    made.run()
    assert computed == ["closing", "select", "measure", "measure"]
    assert made["s1"].result("closing").shape == (40, 50, 3)


def test_a_result_of_an_older_method_is_stale(made, computed, monkeypatch):
    monkeypatch.setattr(cs.select, "revision", cs.select.revision + 1)
    assert made.table()["stale"].all()
    made.run("s1")
    assert computed == ["select", "measure"]


def test_adding_again_leaves_known_images_as_they_are(made, study, section):
    cs.write(study / "s3.png", section())
    made.add(study, group="lower", pixel_size=2)
    assert [(one.name, one.group, one.pixel_size, one.state) for one in made][1:3] == [
        ("s2", "upper", None, "done"),
        ("s3", "lower", 2, "to do"),
    ]
    with pytest.raises(FileNotFoundError, match=r"gone\.png"):
        made.add(study / "gone.png")


def test_a_pixel_size_reaches_the_numbers_and_says_where_it_is_from(made):
    made["s1"].calibrate(2, "a scale bar of 20 µm")
    made.run()
    assert made.table()["area"].tolist() == [800, 400, 600]
    assert [one.calibration for one in made][:2] == [(2, "a scale bar of 20 µm"), None]


def test_regions_give_rows_and_do_not_find_the_pores_again(made, computed):
    made["s2"].regions = cs.Regions({"top": box(0, 0, 10, 50), "left": box(0, 0, 40, 10)})
    made["s10"].regions = cs.Regions({"solid": box(30, 0, 40, 50), "all": box(0, 0, 40, 50)})
    made.run()
    assert computed == ["measure"] * 2
    assert made.table()["region"].tolist()[:3] == ["", "top", "left"]
    assert shares(made)[:3] == [0.1, 0.8, 0.2]
    summary = made.summary()
    assert summary[layout_of(summary).main[0]].tolist() == pytest.approx([0.1, 0.8, 0.2, 0, 0.3])


def test_what_is_left_out_of_all_images_counts_in_no_step(made):
    made.regions = cs.Regions(exclude=[box(0, 0, 4, 50)])
    made.run()
    assert not made["s2"].result("pores").data[:4].any()
    summary = made.summary()
    assert summary[layout_of(summary).main[0]].tolist() == pytest.approx([0, 4 / 36, 8 / 36])


def test_regions_are_cut_down_to_a_steps_mask(made):
    made.set_step(
        "left", {"operator": "select", "image": "input", "hue": [170, 250]}, before="measure"
    )
    made.set_parameters("measure", roi="left")
    made["s2"].regions = cs.Regions({"top": box(0, 0, 20, 10)})
    made.run()
    assert made.table()[["pixels", "area_fraction"]].to_numpy().tolist()[1] == [80, 1]


def test_a_study_moved_with_its_images_is_fresh(made, tmp_path, tmp_path_factory, computed):
    moved = tmp_path_factory.mktemp("elsewhere") / "copy"
    shutil.copytree(tmp_path, moved, copy_function=shutil.copyfile)
    shutil.rmtree(tmp_path / "study")
    there = cs.Study(moved / "out")
    assert (states(there), there["s1"].path) == (["done"] * 3, moved / "study/s1.png")
    assert ({report.status for report in there.run()}, computed) == ({"skipped"}, [])


def test_a_study_moved_without_its_images_finds_them(made, out, tmp_path):
    (tmp_path / "deeper").mkdir()
    assert states(cs.Study(out.rename(tmp_path / "deeper/out"))) == ["done"] * 3


def test_a_renamed_image_is_recognized(made, study, out, computed):
    (study / "s1.png").rename(study / "first.png")
    again = cs.Study(out)
    again.add(study)
    again.run()
    assert again["first"] is again["s1"]
    assert (shares(again), computed) == ([0.1, 0.2, 0.3], [])


def test_images_keep_their_work_when_files_take_each_others_names(section, tmp_path, out):
    paths = [cs.write(tmp_path / f"{n}.png", section(n)) for n in (1, 2, 3)]
    made = cs.Study(out)
    made.add(paths)
    paths[1].replace(paths[2])
    paths[0].rename(paths[1])
    made.add(paths[1:])
    assert [(one.path.name, one.is_missing) for one in made][:2] == [
        ("2.png", False),
        ("3.png", False),
    ]
    assert [one.name for one in made.missing] == ["3"]


def test_a_missing_image_is_named_and_can_be_pointed_to(made, study, tmp_path, computed):
    (away := tmp_path / "away/deep").mkdir(parents=True)
    for name in ("s1.png", "s2.tif"):
        (study / name).rename(away / f"x{name}")
    assert [one.name for one in made.missing] == ["s1", "s2"]
    assert "s1.png is missing" in made.run()[0].error
    assert shares(made) == [0.3]
    made["s1"].locate(away / "xs1.png")
    assert made.locate(away.parent) == [made["s2"]]
    assert (shares(made), states(made), computed) == ([0.1, 0.2, 0.3], ["done"] * 3, [])


def test_a_failure_is_its_images_alone_and_lapses_with_its_cause(made, study, section):
    (study / "s1.png").write_text("overwritten")
    assert [report.status for report in made.run()] == ["failed", "skipped", "skipped"]
    assert (made["s1"].state, "Cannot read" in made["s1"].error) == ("failed", True)
    cs.write(study / "s1.png", section(20))
    assert (made["s1"].state, made["s1"].error) == ("stale", "")


def test_approval_lapses_when_a_number_may_change(made):
    made["s1"].approved = made["s2"].approved = True
    made["s1"].group = "lower"
    made["s2"].pixel_size = 3
    made.run()
    assert states(made) == ["approved", "done", "done"]


def test_a_cancelled_run_keeps_the_steps_that_ended(made, computed):
    def cancel(stage, done, total):
        if not made["s1"].is_stale("pores"):
            raise Cancelled

    made.set_parameters("pores", invert=True)
    with pytest.raises(Cancelled), watching(cancel):
        made.run()
    made.run("s1")
    assert computed.count("select") == 1


def test_a_file_that_the_recipe_reads_as_a_view_is_no_image(section, tmp_path):
    made = cs.Study()
    made.add([cs.write(tmp_path / f"a_{n}.png", section(len(n))) for n in ("ppl", "xpl")])
    view = {"partner": "*_xpl", "of": "*_ppl"}
    made.recipe = cs.Recipe([{"operator": "closing", "image": view}])
    assert [(one.name, one.views()[0].name) for one in made] == [("a_ppl", "a_xpl")]
    made.run()
    cs.write(tmp_path / "a_xpl.png", section(9))
    assert states(made) == ["stale"]
    made.recipe = cs.Recipe(["closing"])
    assert len(made) == 2


def test_listeners_are_told_of_each_change_until_they_stop(made):
    told = []
    stop = made.listen(told.append)
    made["s1"].pixel_size = 2
    made.run("s1", until=0)
    stop()
    made["s1"].group = "x"
    assert told[:2] == [("pixel_size", made["s1"], None), ("result", made["s1"], "balanced")]
    assert "details" not in [change.what for change in told]


def test_an_unsaved_study_is_saved_with_all_its_work(section, study, out):
    made, picture = cs.Study(), cs.Picture(section(), "a: b", white_level=255)
    (image,) = made.add(picture)
    of_file = made.add_picture(cs.read(study / "s1.png")[0], path=study / "s1.png")
    assert (made.add(picture), made.has_unsaved_work) == ([image], False)
    image.put("pores", derive(cs.select, picture, {"hue": [170, 250]}))
    image.patch("pores", ([20], [0]), 1)
    image.put("m", derive(cs.measure, picture, {"labels": image.result("pores")}), reads=["pores"])
    image.dabs["phases"] = dabs = np.eye(40, 50, dtype=np.uint8)
    assert made.has_unsaved_work
    made.save(out)
    again = cs.Study(out)
    assert again.table()[["image", "pixels", "stale"]].to_numpy().tolist() == [["a: b", 501, False]]
    assert_array_equal(again["a: b"].picture().data, picture.data)
    assert_array_equal(again["a: b"].dabs["phases"].data, dabs)
    assert (again["s1"].path, len([*out.rglob("picture.*")])) == (of_file.path, 1)
    image.undo()
    assert again.table()["stale"].all()


def test_a_result_with_other_values_is_not_taken_for_a_steps(made):
    other = derive(cs.select, made["s1"].picture(), {"hue": [0, 9]})
    with pytest.raises(ValueError, match="another hue"):
        made["s1"].put("pores", other)


def test_users_tables_come_back_as_they_were(made, out):
    table = pd.DataFrame({"row": [1.5, np.nan], "n": [1, 2], "counted": ["=é", None]})
    table = table.assign(maybe=pd.array([1, None], "Int64"), mixed=[3, "x"], seen=[True, False])
    table.attrs["seed"] = 3
    for rows in (table, pd.concat([table] * 600, ignore_index=True), table[:0]):
        made["s1"].tables["a/b"] = rows
        pd.testing.assert_frame_equal(back := cs.Study(out)["s1"].tables["a/b"], rows)
        assert back.attrs == {"seed": 3}
    del made["s1"].tables["a/b"]
    assert not made["s1"].tables


def test_the_first_table_has_a_column_for_each_phase_and_none_of_a_lacking_one(made):
    made.set_parameters("measure", names=["pore"])
    made["s1"].correct("pores", np.zeros((40, 50), bool))
    made.run()
    summary = made.summary()
    assert summary.columns[4] == "pore area_fraction"
    assert summary["pore area_fraction"].tolist() == pytest.approx([0, 0.2, 0.3])
    assert made["s2"].main[1] == pytest.approx(0.2)


def test_in_a_notebook_a_study_shows_its_table_and_names_stay_text(made):
    made["s1"].group = "<script>"
    page = made._repr_html_()
    assert ("<td>about 20%</td>" in page, "<script>" in page) == (True, False)


def test_a_removed_image_leaves_the_table_and_its_file_stays(made, study):
    made.remove("s2")
    assert (shares(made), "s2" in made, (study / "s2.tif").exists()) == ([0.1, 0.3], False, True)
