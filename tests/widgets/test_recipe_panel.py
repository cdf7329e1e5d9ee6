import threading

import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.layers.pictures.conversion import add_pictures
from napari_colorspaces.layers.provenance import EDITED
from napari_colorspaces.recipe import replay
from napari_colorspaces.widgets.panels.grains import GrainsPanel
from napari_colorspaces.widgets.panels.recipe import RecipePanel, batch
from napari_colorspaces.widgets.panels.recipe import panel as module
from napari_colorspaces.widgets.results import table as table_module

WINDOWLESS = True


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
    assert not panel.save_button.enabled
    (equalized,) = cs.apply(cs.equalize, field, viewer=viewer)
    cs.apply(cs.closing, equalized, viewer=viewer, footprint=7)
    assert listed(panel) == ["1. Equalize", "2. Closing", "footprint: 7"]
    viewer.layers.selection.active = equalized
    assert listed(panel) == ["1. Equalize"]
    assert panel.save_button.enabled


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


def test_a_mask_is_measured_on_a_folder_past_a_bad_file(
    viewer, panel, field, study, finish, monkeypatch
):
    (study / "bad.png").write_text("no image")
    cs.apply(cs.select, field, viewer=viewer, hue=(10, 40))
    panel.folder.value = str(study)
    panel.update(output=str(study / "out"), pixel_size="0,5 µm")
    panel.run_button.click()
    finish(panel)
    shares = [cs.select(cs.read(study / f"{n}.png"), hue=(10, 40)).mean() for n in range(3)]
    table = pd.read_csv(study / "out" / "measurements.csv")
    assert table["area_fraction"].tolist() == pytest.approx(shares)
    assert (table["area"] == table["pixels"] / 4).all()
    low, high = (f"{share:.0%}" for share in (min(shares), max(shares)))
    assert panel.batch.log.text().startswith(
        "4 of 4 images: 3 done, 1 failed.\n"
        f"label 1: Share of the area (map's estimate): {low} to {high}, mean"
    )
    assert panel.batch.errors.text().startswith("bad.png failed.")
    assert panel.table.value["area_fraction"].tolist() == pytest.approx(shares)
    opened = []
    monkeypatch.setattr(batch.QDesktopServices, "openUrl", opened.append)
    panel.report_button.click()
    assert [url.toLocalFile() for url in opened] == [str(study / "out/report.html")]
    assert "No browser" in panel.runner.message.text()


def test_blue_epoxys_phases_are_measured_by_name(viewer, panel, field):
    cs.apply(cs.classify, field, viewer=viewer, samples="blue-epoxy")
    assert listed(panel)[-1].endswith("names: (pore, solid)")


def test_the_folder_of_the_opened_image_is_offered_and_files_can_be_picked(
    window, viewer, panel, study, finish, monkeypatch
):
    (opened,) = viewer.open(study / "0.png", plugin="napari-colorspaces")
    cs.apply(cs.closing, opened, viewer=viewer)
    assert (panel.folder.value, panel.output.value) == (str(study), str(study / "results"))
    monkeypatch.setattr(batch, "getopenfilenames", lambda *_: ([str(study / "2.png")], ""))
    panel.files_button.click()
    panel.run_button.click()
    finish(panel)
    assert [path.name for path in study.glob("results/*.tif")] == ["2.closing.ome.tif"]


@pytest.mark.parametrize(("answer", "tables"), [("keep", 2), ("replace", 1), ("stop", 1)])
def test_the_panel_asks_before_the_table_of_other_steps_goes(
    viewer, panel, field, study, finish, answer, tables
):
    old = cs.Recipe(["hue_statistics"]).run_batch(study, study / "results").table
    before = old.read_bytes()
    cs.apply(cs.select, field, viewer=viewer, hue=(10, 40))
    panel.folder.value = str(study)
    panel.run_button.click()
    finish(panel)
    assert (panel.batch.question.native.isHidden(), old.read_bytes()) == (False, before)
    panel[f"{answer}_button"].click()
    finish(panel)
    assert panel.batch.question.native.isHidden()
    assert len(list(study.glob("results/*.csv"))) == tables
    assert (old.read_bytes() == before) == (answer == "stop")


@pytest.fixture
def held(viewer, panel, field, study, monkeypatch, qtbot):
    """A batch that waits at its second image, until this is set."""
    started, released, read = threading.Event(), threading.Event(), replay.read

    def holding(path, **options):
        if path.name == "1.png":
            started.set()
            released.wait(60)
        return read(path, **options)

    monkeypatch.setattr(replay, "read", holding)
    cs.apply(cs.closing, field, viewer=viewer)
    panel.folder.value = str(study)
    panel.run_button.click()
    qtbot.waitUntil(started.is_set, timeout=60_000)
    yield released
    released.set()


def test_a_batch_goes_on_when_its_panel_is_closed_and_says_when_it_ends(
    window, panel, held, study, finish, monkeypatch, qtbot
):
    monkeypatch.setattr(batch, "notify", (told := []).append)
    window.remove_dock_widget(panel.native)
    panel.batch._batch.reports.notices += ["A notice."] * 9
    held.set()
    finish(panel)
    assert len(list(study.glob("results/*.tif"))) == 3
    assert told[0].startswith("The batch has ended: 3 done.")
    message = panel.runner.message
    qtbot.waitUntil(lambda: message.height() >= message.heightForWidth(message.width()))


def test_cancel_stops_a_batch_and_run_takes_it_up(panel, held, finish):
    assert not panel.run_button.enabled
    panel.runner.cancel_button.click()
    held.set()
    panel.run_button.click()
    finish(panel)
    assert panel.runner.message.text().startswith("2 done, 1 skipped.")


def test_an_opened_recipe_shows_and_saves_its_table(panel, field, finish, tmp_path, monkeypatch):
    (tmp_path / "r.yaml").write_text("steps: [hue_statistics]")
    panel.open(tmp_path / "r.yaml")
    finish(panel)
    panel.replay_button.click()
    finish(panel)
    mean = cs.hue_statistics(field.data).mean
    assert panel.table.value["mean"][0] == pytest.approx(mean, rel=1e-5)
    monkeypatch.setattr(table_module, "ask_where", lambda *_: tmp_path / "table.csv")
    panel.table.save_button.click()
    finish(panel)
    assert pd.read_csv(tmp_path / "table.csv")["mean"].tolist() == pytest.approx([mean])


def test_a_mistake_in_an_opened_recipe_is_shown_with_its_line(panel, finish, tmp_path):
    (tmp_path / "r.yaml").write_text("steps:\n- closeing")
    panel.open(tmp_path / "r.yaml")
    finish(panel)
    assert "line 2: There is no operator 'closeing'" in panel.runner.message.text()
    assert panel.open_button.enabled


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
    monkeypatch.setattr(module, "getopenfilename", lambda *_: (str(study / "2.png"), ""))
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
    panel.steps.buttons[0].click()
    assert not any("Not recorded" in text for text in listed(panel))


def test_a_damaged_record_is_a_sentence(viewer, panel):
    for steps in ([1], [{"id": 1, "operator": "closing", "inputs": {}, "parameters": 3}]):
        viewer.add_image(np.zeros((4, 4)), metadata={"colorspaces": {"steps": steps}})
        assert "damaged" in panel.hint.text()


def test_a_recipe_measures_as_the_layer_was_measured(viewer, panel, field, finish):
    (tissue,) = cs.apply(cs.select, field, viewer=viewer, luminance=(0, 0.6))
    (brown,) = cs.apply(cs.select_stain, field, viewer=viewer, above=0.6)
    table = cs.apply(cs.measure, field, labels=brown, roi=tissue, names=["DAB"])
    panel.replay_button.click()
    finish(panel)
    assert table.area_fraction[0] > 1.01 * table.pixels[0] / 64**2
    shown = panel.table.value[["file", "name", "area_fraction"]]
    assert shown.to_numpy().tolist() == [["field", "DAB", table.area_fraction[0]]]
    viewer.layers.selection.active = tissue
    assert panel.table.value is None


def test_replays_accumulate_by_image(viewer, panel, field, ihc, finish):
    cs.apply(cs.select, field, viewer=viewer, hue=(10, 40))
    for layer in (field, viewer.add_image(ihc[99:160, :50], name="other"), field):
        panel.target.value = layer
        panel.replay_button.click()
        finish(panel)
    assert panel.table.value["file"].tolist() == ["field", "other"]


def test_objects_are_measured_one_by_one_over_the_image_they_came_from(
    viewer, panel, field, finish
):
    (mask,) = cs.apply(cs.select, field, viewer=viewer, luminance=(0, 0.4))
    cs.apply(cs.label_grains, mask, viewer=viewer)
    panel.replay_button.click()
    finish(panel)
    assert (
        panel.table.value["pixels"].tolist()
        == cs.measure(field.data, mask.data, per="grain")["pixels"].tolist()
    )


def test_a_pixel_size_that_the_user_gave_is_offered_for_the_files(viewer, panel, ihc):
    sized = viewer.add_image(ihc[:9, :9], rgb=True, scale=(0.002, 0.002), units=("mm", "mm"))
    cs.apply(cs.closing, sized, viewer=viewer)
    assert panel.pixel_size.value == "2 µm"
    cs.apply(cs.closing, viewer.layers["field"], viewer=viewer)
    assert panel.pixel_size.value == ""


def test_steps_on_a_second_channel_are_run_on_that_channel(viewer, panel, tmp_path, finish):
    for name, channels in (("a", ["DAPI", "GFP"]), ("b", ["GFP", "DAPI"])):
        planes = np.uint8([np.full((5, 5), 200 * (channel == "GFP")) for channel in channels])
        about = {"axes": "CYX", "Channel": {"Name": channels}}
        tifffile.imwrite(
            tmp_path / f"{name}.ome.tif", planes, photometric="minisblack", metadata=about
        )
    _, green = add_pictures(cs.read(tmp_path / "a.ome.tif"), viewer)
    (painted,) = cs.apply(cs.pseudocolor, green, viewer=viewer)
    panel.folder.value = str(tmp_path)
    panel.run_button.click()
    finish(panel)
    for name in "ab":
        assert_array_equal(
            cs.read(tmp_path / f"results/{name}.pseudocolor.ome.tif")[0], painted.data
        )


def test_a_replay_finds_further_views_among_the_layers(viewer, panel, ihc, finish):
    names = ("1_ppl", "1_xpl", "2_xpl", "2_ppl")
    one, view, other_view, other = (
        viewer.add_image(ihc[40 * at :][:32, :32], name=name) for at, name in enumerate(names)
    )
    cs.apply(cs.contour_strength, one, viewer=viewer, views=[view])
    assert "views: (*_xpl for *_ppl)" in listed(panel)
    panel.target.value = other
    panel.replay_button.click()
    finish(panel)
    assert_array_equal(
        viewer.layers[-1].data, cs.contour_strength(other.data, views=[other_view.data])
    )


def test_the_sizes_that_the_grains_panel_gave_are_steps_too(viewer, panel, field, dock, qtbot):
    (mask,) = cs.apply(cs.select, field, viewer=viewer, luminance=(0, 0.4))
    grains = dock(GrainsPanel)
    grains.update(operator="separate_grains", labels=mask)
    grains.apply_button.click()
    qtbot.waitUntil(lambda: "4. Size distribution" in listed(panel), timeout=60_000)
    titles = [text for text in listed(panel) if text[0].isdecimal()]
    assert titles[-2:] == ["3. Measure phases or grains → measure", "4. Size distribution"]
