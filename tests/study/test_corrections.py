import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_colorspaces as cs


def rows(count):
    return np.arange(2000).reshape(40, 50) < 50 * count


@pytest.mark.parametrize("values", [(1, 0), (255, 0), (1.0, -1.0)])
def test_a_correction_reaches_the_table_and_outlives_runs(made, out, computed, values):
    made["s2"].correct("pores", np.where(rows(20), *values))
    assert made["s2"].state == "stale"
    again = cs.Study(out)
    again.run()
    assert again.table()["area_fraction"].tolist() == pytest.approx([0.1, 0.5, 0.3])
    assert (computed, again["s2"].state) == (["measure"], "corrected")
    assert_array_equal(again["s2"].result("pores").data, rows(20), strict=True)
    assert_array_equal(again["s2"].result("pores", corrected=False).data, rows(8))


def test_a_change_under_a_correction_is_flagged_until_it_is_confirmed_or_discarded(made):
    for name in ("s1", "s2"):
        made[name].correct("pores", rows(30))
    made.set_parameters("pores", invert=True)
    assert "has changed since it was corrected" in made.run()[0].flags[0]
    assert made.table()["area_fraction"].tolist() == pytest.approx([0.75, 0.75, 0.7])
    assert [one.state for one in made] == ["flagged", "flagged", "done"]
    made["s1"].confirm("pores")
    made["s2"].discard("pores")
    made.run()
    assert [one.state for one in made] == ["corrected", "done", "done"]
    assert made.table()["area_fraction"].tolist() == pytest.approx([0.75, 0.8, 0.7])


def test_a_change_that_gives_the_same_labels_is_not_flagged(made):
    made["s1"].correct("pores", rows(6))
    made["s1"].pixel_size = 2
    made.run()
    assert (made["s1"].state, made.table()["area"][0]) == ("corrected", 1200)


def test_corrections_are_undone_and_redone_tomorrow_too(made, out):
    image, stages = made["s1"], [rows(4), rows(30), rows(31), rows(31) ^ np.eye(40, 50, dtype=bool)]
    image.correct("pores", stages[1])
    image.correct("pores", stages[2])
    image.patch("pores", np.diag_indices(40), ~rows(31)[:, 0], note="a crack")
    assert [one.pixels for one in image.corrections] == [1300, 50, 40]
    image = cs.Study(out)["s1"]
    for stage in stages[::-1]:
        assert_array_equal(image.result("pores").data, stage)
        image.undo()
    assert (image.state, image.redo().kind) == ("done", "labels")
    image.patch("pores", ([39], [0]), 1)
    assert (image.redo(), image.result("pores").data.sum()) == (None, 1501)


def test_a_patch_of_a_mask_lies_over_what_the_step_gives_later(made):
    made["s1"].patch("pores", ([0, 39], [0, 0]), 1)
    made.set_parameters("pores", invert=True)
    made.run()
    assert made["s1"].result("pores").data.sum() == 1801


@pytest.fixture
def cells(tmp_path):
    """A study of a brown nucleus and a blue one."""
    image = np.full((20, 30, 3), 255, np.uint8)
    image[2:8, 2:8], image[10:16, 20:26] = (110, 70, 40), (90, 90, 160)
    made = cs.Study(tmp_path / "cells")
    made.add(cs.write(tmp_path / "a.png", image))
    made.recipe = cs.Recipe(
        [
            {"operator": "select", "space": "rgb", "red": [0, 0.6]},
            {"operator": "label_grains", "name": "nuclei"},
            {"operator": "count_positive", "image": "input", "nuclei": "nuclei", "name": "count"},
        ]
    )
    made.run()
    return made


def test_a_patch_pins_the_objects_that_another_run_would_renumber(cells):
    image = cells["a"]
    image.patch("nuclei", np.mgrid[1:4, 20:23], image.next_label("nuclei"))
    cells.set_parameters("select", red=[0, 0.4])
    cells.run()
    assert (cells.table()["cells"][0], image.next_label("nuclei"), image.state) == (3, 4, "flagged")
    image.undo()
    cells.run()
    assert cells.table()["cells"][0] == 1


def test_a_flipped_grade_outlives_a_new_threshold_and_finds_no_nuclei(cells, computed):
    cells["a"].override("count", "graded", (4, 4), "negative")
    cells.set_parameters("count", above=0.1)
    cells.run()
    assert (cells.table()["positive"][0], computed) == (0, ["count_positive"])
    assert cells["a"].trial("count", per="cell")["by_hand"].tolist() == [True, False]
    cells["a"].undo()
    cells.run()
    assert cells.table()["positive"][0] == 1


def test_a_slide_is_corrected_without_reading_its_labels():
    read = []

    def zeros(block_id=None):
        read.append(block_id)
        return np.zeros((1000, 1000), np.int32)

    fine = da.map_blocks(zeros, chunks=((1000,) * 40,) * 2, meta=np.int32([[]]))
    slide = cs.Picture(da.zeros((40_000, 40_000, 3), dtype=np.uint8))
    (image,) = cs.Study().add(slide)
    image.put("nuclei", cs.Picture([fine, np.zeros((400, 400), np.int32)], kind="labels"))
    image.patch("nuclei", np.mgrid[20_100:20_110, 300:310], 7)
    fine, coarse = image.result("nuclei").levels
    assert not read
    assert (fine[20_000:20_200, :400].sum().compute(), coarse[201, 3]) == (700, 7)
    assert read == [(20, 0)]


@pytest.mark.parametrize(
    ("step", "labels", "cause"),
    [
        ("pores", np.zeros((4, 5), int), "shape"),
        ("pores", np.full((40, 50), 0.5), "whole numbers"),
        ("measure", rows(1), "makes no labels"),
        ("pore", rows(1), "Did you mean 'pores'"),
    ],
)
def test_a_wrong_correction_is_refused_with_its_cause(made, step, labels, cause):
    with pytest.raises(ValueError, match=cause):
        made["s1"].correct(step, labels)
    assert made["s1"].state == "done"


def test_corrections_of_a_step_that_is_gone_are_kept_and_flagged(made, recipe):
    made["s1"].correct("pores", rows(20))
    made.recipe = cs.Recipe(["closing"])
    assert "no such step" in made.run()[0].flags[0]
    made.recipe = recipe
    made.run()
    assert made.table()["area_fraction"][0] == 0.5
