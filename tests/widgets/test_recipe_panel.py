import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.layers.provenance import EDITED
from napari_colorspaces.recipe import batch
from napari_colorspaces.widgets import recipe_table
from napari_colorspaces.widgets.panels import recipe as module
from napari_colorspaces.widgets.panels.measure import MeasurePanel
from napari_colorspaces.widgets.panels.recipe import RecipePanel


@pytest.fixture
def field(viewer, ihc):
    return viewer.add_image(ihc[:64, :64], name="field")


@pytest.fixture
def panel(dock, field):
    return dock(RecipePanel)


@pytest.fixture
def study(ihc, tmp_path):
    (folder := tmp_path / "study").mkdir()
    for number in range(3):
        cs.write(folder / f"{number}.png", ihc[64 * number :][:64, :64])
    return folder


def listed(panel):
    return [note.text() for note in panel.steps.notes]


def test_the_panel_lists_the_steps_of_the_selected_layer(viewer, panel, field):
    assert not panel.save_button.isEnabled()
    (equalized,) = cs.apply(cs.equalize, field, viewer=viewer)
    cs.apply(cs.closing, equalized, viewer=viewer, footprint=7)
    assert listed(panel) == ["1. Equalize", "2. Closing", "footprint: 7"]
    viewer.layers.selection.active = equalized
    assert listed(panel) == ["1. Equalize"]
    assert panel.save_button.isEnabled()


def test_replaying_on_another_layer_gives_what_the_script_gives(viewer, panel, field, ihc, finish):
    cs.apply(cs.top_hat, cs.apply(cs.equalize, field), viewer=viewer, footprint=7)
    other = viewer.add_image(ihc[200:290, :70], name="other", scale=(0.5, 0.5))
    assert panel.target.layer is other
    panel.replay_button.click()
    finish(panel)
    assert_array_equal(viewer.layers[-1].data, cs.top_hat(cs.equalize(other.data), 7))
    assert tuple(viewer.layers[-1].scale) == (0.5, 0.5)


@pytest.mark.parametrize("name", ["save_button", "script_button"])
def test_the_steps_are_saved_in_either_form(
    viewer, panel, field, finish, tmp_path, monkeypatch, name
):
    (closed,) = cs.apply(cs.closing, field, viewer=viewer, order="hue")
    monkeypatch.setattr(
        module, "ask_where", lambda _, n, kinds: tmp_path / (n + max(kinds.values()))
    )
    getattr(panel, name).click()
    finish(panel)
    (saved,) = tmp_path.iterdir()
    assert saved.suffix == {"save_button": ".yaml", "script_button": ".py"}[name]
    assert saved.read_text() == cs.Recipe.of(closed).save(tmp_path / f"b{saved.suffix}").read_text()


def test_a_mask_is_measured_on_a_folder_past_a_bad_file(viewer, panel, field, study, finish):
    (study / "bad.png").write_text("no image")
    cs.apply(cs.select, field, viewer=viewer, hue=(10, 40))
    panel.measuring.setChecked(True)
    panel.folder.setText(str(study))
    panel.output.setText(str(study / "out"))
    panel.batch_button.click()
    finish(panel)
    shares = [cs.select(cs.read(study / f"{n}.png"), hue=(10, 40)).mean() for n in range(3)]
    table = pd.read_csv(study / "out" / "measurements.csv")
    assert table["area_fraction"].tolist() == pytest.approx(shares)
    assert panel.log.text().startswith("4 of 4 images: 3 done, 1 failed.\nbad.png failed.")


def test_cancel_stops_a_batch_and_run_takes_it_up(viewer, panel, field, study, finish, monkeypatch):
    started, released, read = threading.Event(), threading.Event(), batch.read

    def held(path, **options):
        if path.name == "1.png":
            started.set()
            released.wait(60)
        return read(path, **options)

    monkeypatch.setattr(batch, "read", held)
    cs.apply(cs.closing, field, viewer=viewer)
    panel.folder.setText(str(study))
    panel.output.setText(str(study / "out"))
    panel.batch_button.click()
    assert started.wait(60)
    assert not panel.batch_button.isEnabled()
    panel.runner.cancel_button.click()
    released.set()
    panel.batch_button.click()
    finish(panel)
    assert panel.runner.message.text().startswith("2 done, 1 skipped.")


def test_an_opened_recipe_shows_and_saves_its_table(panel, field, finish, tmp_path, monkeypatch):
    (tmp_path / "r.yaml").write_text("steps: [hue_statistics]")
    panel.open(tmp_path / "r.yaml")
    finish(panel)
    panel.replay_button.click()
    finish(panel)
    mean = cs.hue_statistics(field.data).mean
    assert float(panel.table.cells.item(0, 0).text()) == pytest.approx(mean, rel=1e-5)
    monkeypatch.setattr(recipe_table, "ask_where", lambda *_: tmp_path / "table.csv")
    panel.table.save_button.click()
    assert pd.read_csv(tmp_path / "table.csv")["mean"].tolist() == pytest.approx([mean])


def test_a_mistake_in_an_opened_recipe_is_shown_with_its_line(panel, finish, tmp_path):
    (tmp_path / "r.yaml").write_text("steps:\n- closeing")
    panel.open(tmp_path / "r.yaml")
    finish(panel)
    assert "line 2: There is no operator 'closeing'" in panel.runner.message.text()
    assert panel.open_button.isEnabled()


def test_a_blank_field_that_was_not_recorded_can_be_given_as_a_file(
    viewer, panel, field, study, finish, monkeypatch
):
    blank = viewer.add_image(cs.read(study / "2.png")[0].data, name="blank")
    (flat,) = cs.apply(cs.flat_field, field, viewer=viewer, blank=blank)
    assert any(text.startswith("Not recorded: blank") for text in listed(panel))
    viewer.layers.selection.active = field
    panel.replay_button.click()
    finish(panel)
    assert "could not be recorded" in panel.runner.message.text()
    monkeypatch.setattr(
        module.QFileDialog, "getOpenFileName", lambda *_: (str(study / "2.png"), "")
    )
    panel.steps.buttons[0].click()
    panel.replay_button.click()
    finish(panel)
    assert viewer.layers[-1] is not flat
    assert_array_equal(viewer.layers[-1].data, flat.data)


def test_painting_on_a_result_is_named_as_not_recorded(viewer, panel, field, finish):
    (mask,) = cs.apply(cs.select, field, viewer=viewer, hue=(100, 110))
    mask.paint((5, 5), 1)
    finish(panel)
    assert any(f"Not recorded: {EDITED}" in text for text in listed(panel))
    assert not panel.steps.buttons


def test_a_damaged_record_is_a_sentence(viewer, panel):
    for steps in ([1], [{"id": 1, "operator": "closing", "inputs": {}, "parameters": 3}]):
        viewer.add_image(np.zeros((4, 4)), metadata={"colorspaces": {"steps": steps}})
        assert "damaged" in panel.hint.text()


def test_a_recipe_measures_as_the_layer_was_measured(viewer, panel, field, dock, finish):
    (tissue,) = cs.apply(cs.select, field, viewer=viewer, luminance=(0, 0.6))
    cs.apply(cs.select_stain, field, viewer=viewer, above=0.6)
    panel.measuring.setChecked(True)
    measuring = dock(MeasurePanel)
    measuring.choose("measure", roi=tissue, names=["DAB"])
    measuring.apply()
    finish(measuring)
    panel.replay_button.click()
    finish(panel)
    shown = panel.table.cells
    row = {shown.horizontalHeaderItem(at).text(): shown.item(0, at).text() for at in range(7)}
    table = measuring.results.table
    assert table.area_fraction[0] > 1.01 * table.pixels[0] / 64**2
    assert float(row["area_fraction"]) == pytest.approx(table.area_fraction[0], rel=1e-5)
    assert row["name"] == "DAB"
    viewer.layers.selection.active = tissue
    assert panel.table.isHidden()
