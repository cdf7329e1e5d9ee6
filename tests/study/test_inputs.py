import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

import napari_colorspaces as cs
from napari_colorspaces.recipe import replay
from napari_colorspaces.study.store import roster


def fractions(out):
    return pd.read_csv(out / "measurements.csv")["area_fraction"].tolist()


def test_every_file_that_read_opens_is_run_and_the_rest_is_named(recipe, study, out, section):
    Image.fromarray(section(16)).save(study / "s11.bmp")
    shutil.copy(study / "s1.png", study / "s12")
    (study / "notes.txt").write_text("no image")
    (study / "more").mkdir()
    reports = recipe.run_batch(study, out)
    assert fractions(out) == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.1])
    assert list(reports.left_out) == [study / "more", study / "notes.txt"]
    assert "notes.txt" in reports.page.read_text("utf-8")


@pytest.mark.parametrize("output", ["", "results"])
def test_what_a_batch_wrote_is_not_said_to_be_left_out(recipe, study, output):
    for _ in range(2):
        assert recipe.run_batch(study, study / output).left_out == {}


@pytest.mark.parametrize("rest", ["", "*", "*.png", "**/s?.png"])
def test_a_folder_that_exists_is_taken_literally(recipe, study, out, rest):
    lookalike = shutil.copytree(study, study.with_name("well a"))
    bracketed = study.rename(study.with_name("well [a]"))
    reports = recipe.run_batch(bracketed / rest, out)
    assert {report.input.parent for report in reports} == {bracketed} != {lookalike}
    assert reports[0].status == "done"


def test_a_pattern_goes_into_subfolders_but_not_into_a_zarr(recipe, study, out, tmp_path):
    reports = recipe.run_batch(tmp_path / "**", out)
    assert [report.input.name for report in reports] == ["s1.png", "s2.tif", "s10.ome.zarr"]
    assert [path.name for path in reports.left_out] == ["porosity.yaml"]


def test_an_ome_tiff_in_three_files_is_one_input(recipe, section, out, tmp_path):
    (folder := tmp_path / "set").mkdir()
    parts = "".join(
        f'<TiffData FirstT="{t}" IFD="0" PlaneCount="1"><UUID FileName="t{t}.ome.tif">urn:uuid:{t}'
        "</UUID></TiffData>"
        for t in range(3)
    )

    def save(t, rows):
        xml = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{t}"><Image ID="Image:0"><Pixels ID="Pixels:0" Type="uint8" '
            'DimensionOrder="XYCZT" SizeX="50" SizeY="40" SizeC="3" SizeZ="1" SizeT="3" '
            'Interleaved="true"><Channel ID="Channel:0:0" SamplesPerPixel="3"/>'
            f"{parts}</Pixels></Image></OME>"
        )
        tifffile.imwrite(folder / f"t{t}.ome.tif", section(rows), description=xml, metadata=None)

    for t in range(3):
        save(t, 4 * (t + 1))
    recipe.run_batch(folder / "t1.ome.tif", out)
    reports = recipe.run_batch(folder, out)
    assert (len(reports), reports.left_out) == (1, {})
    assert fractions(out) == pytest.approx([0.1, 0.2, 0.3])
    save(2, 20)
    recipe.run_batch(folder, out)
    assert fractions(out) == pytest.approx([0.1, 0.2, 0.5])


def test_the_series_of_a_tiff_are_run_only_when_asked_for(recipe, section, out, tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "two.ome.tif") as file:
        for rows in (4, 8):
            file.write(section(rows), photometric="rgb")
    assert "ask for all scenes" in recipe.run_batch(path, out)[0].notices[0]
    assert fractions(out) == pytest.approx([0.1])
    recipe.run_batch(path, out, all_scenes=True)
    assert fractions(out) == pytest.approx([0.1, 0.2])


@pytest.fixture
def scenes(study, section, monkeypatch):
    """The pictures that s1.lif is read as."""
    pictures = [
        cs.Picture(section(rows), name, record={"scene": name})
        for name, rows in (("A/1", 4), ("a:1", 8), ("..", 12))
    ]
    (study / "s1.lif").write_text("scenes")
    for module in (replay, roster):
        monkeypatch.setattr(module, "read", lambda path, icc=None: pictures)
    return pictures


def test_every_scene_of_a_file_gets_its_rows_and_its_results(recipe, study, out, scenes):
    (report,) = recipe.run_batch(study / "s1.lif", out)
    assert pd.read_csv(out / "measurements.csv")["scene"].tolist() == ["A/1", "a:1", ".."]
    assert fractions(out) == pytest.approx([0.1, 0.2, 0.3])
    assert {path.parent for path in report.results} == {out / "s1.scenes"}
    assert [cs.read(path)[0].data.sum() for path in report.results[1::2]] == [200, 400, 600]
    assert recipe.run_batch(study / "s1.lif", out)[0].status == "skipped"
    report.results[-1].unlink()
    assert recipe.run_batch(study / "s1.lif", out)[0].status == "done"


def test_a_bad_scene_is_its_files_error_and_the_others_count(recipe, study, out, scenes):
    scenes[1] = replace(scenes[1], data=scenes[1].data[..., 0], kind="scalar")
    for _ in range(2):
        (report,) = recipe.run_batch(study / "s1.lif", out)
        assert (report.status, report.error[:5]) == ("failed", "a:1: ")
        assert fractions(out) == pytest.approx([0.1, 0.3])


@pytest.mark.parametrize("mode", ["P", "LA", "RGB", "RGBA"])
def test_a_mask_serves_as_people_save_it(load, study, out, tmp_path, mode):
    marked = np.zeros((40, 50), np.uint8)
    marked[:6] = 1
    mask = Image.fromarray(marked if mode == "P" else marked * 255)
    if mode == "P":
        mask.putpalette([0, 0, 0, 200, 30, 30])
    mask.convert(mode).save(tmp_path / "mask.png")
    recipe = load("steps: [{operator: measure, labels: {file: mask.png}}]")
    (report,) = recipe.run_batch(study / "s1.png", out)
    assert (report.error, report.notices) == ("", ())
    assert fractions(out) == pytest.approx([0.15])


def test_results_get_names_that_windows_takes(recipe, study, out, scenes):
    for at, name in enumerate(("Con", "nul ", "é" * 200)):
        scenes[at] = replace(scenes[at], record={"scene": name})
    (report,) = recipe.run_batch((study / "s1.lif").rename(study / f"{'x' * 120}.lif"), out)
    assert (report.error, len(report.results)) == ("", 6)
    for path in (path.relative_to(out) for path in out.rglob("*")):
        assert len(str(path)) < 130
        assert not {part.partition(".")[0].strip().lower() for part in path.parts} & {"con", "nul"}


def test_a_folder_is_listed_once_for_partners_of_another_format(section, tmp_path, monkeypatch):
    for number in range(30):
        for ending in ("ppl.png", "xpl.jpg"):
            Image.fromarray(section()).save(tmp_path / f"{number}_{ending}")
    listed = []
    monkeypatch.setattr(
        os, "scandir", lambda path, real=os.scandir: listed.append(path) or real(path)
    )
    study = cs.Study()
    study.recipe = cs.Recipe(
        [{"operator": "closing", "image": {"partner": "*_xpl", "of": "*_ppl"}}]
    )
    assert len(study.add(tmp_path)) == 30
    assert 0 < [*map(str, listed)].count(str(tmp_path)) < 4


@pytest.mark.skipif(os.name == "nt", reason="links need privileges there")
def test_a_link_has_its_partner_beside_itself_and_not_its_target(study, out, tmp_path):
    (staged := tmp_path / "staged").mkdir()
    (staged / "a_ppl.png").symlink_to(study / "s1.png")
    (staged / "a_xpl.tif").symlink_to(study / "s2.tif")
    recipe = cs.Recipe([{"operator": "closing", "image": {"partner": "*_xpl", "of": "*_ppl"}}])
    for status in ("done", "skipped"):
        (report,) = reports = recipe.run_batch(staged, out)
        assert (report.status, report.results) == (status, (out / "a_ppl.closing.ome.tif",))
        assert reports.notices == []
