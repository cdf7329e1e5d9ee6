import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
import tifffile
from typer.testing import CliRunner

import napari_colorspaces as cs
from napari_colorspaces import cli
from napari_colorspaces.study.batch.run import FORMATS


@pytest.fixture
def here(tmp_path, monkeypatch, ihc):
    """A working folder with a recipe and an image."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recipe.yaml").write_text("steps: [closing, hue_statistics]")
    cs.write("[red]a.png", ihc[:64, :64])
    return tmp_path


def command(*arguments):
    return CliRunner().invoke(cli.app, arguments, catch_exceptions=False)


def modules_after(*arguments):
    code = (
        "import sys; from napari_colorspaces.cli import app\n"
        "assert not app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, *arguments], text=True)
    return {name.partition(".")[0] for name in printed.split()}


def test_the_version_is_printed_without_loading_numpy():
    assert command("--version").stdout == f"napari-colorspaces {version('napari-colorspaces')}\n"
    assert "numpy" not in modules_after("--version")


def test_a_batch_loads_neither_qt_nor_napari_nor_distributed(here):
    loaded = modules_after("run", "recipe.yaml", "*.png", "--output", "out")
    assert (here / "out" / "measurements.csv").exists()
    assert not loaded & {"napari", "npe2", "qtpy", "PyQt6", "PySide6", "distributed"}


def test_each_input_gets_a_line_and_a_failure_sets_the_status(here):
    first = command("run", "recipe.yaml", ".", "--output", "out")
    assert (first.exit_code, first.stdout) == (0, "1 done. The results are in out\n")
    assert "[1/1] done: [red]a.png" in first.stderr
    second = command("run", "recipe.yaml", ".", "gone\x1b.tif", "--output", "out")
    assert second.exit_code == 1
    assert second.stdout.startswith("0 done, 1 skipped, 1 failed.")
    assert r"failed: gone\x1b.tif: There is no such file" in second.stderr


@pytest.mark.parametrize(
    ("recipe", "message"),
    [("typo.yaml", "typo.yaml, line 2: There is no operator"), ("gone.yaml", "Cannot read gone")],
)
def test_a_bad_recipe_is_one_sentence_and_nothing_is_written(here, recipe, message):
    (here / "typo.yaml").write_text("steps:\n- closeing")
    result = command("run", recipe, ".", "--output", "out")
    assert result.exit_code == 2
    assert result.stderr.startswith(f"Error: {message}")
    assert not (here / "out").exists()


def test_what_the_reader_notices_is_passed_on(here):
    tifffile.imwrite("dim.tif", np.full((8, 8, 3), 900, np.uint16))
    result = command("run", "recipe.yaml", "dim.tif", "--output", "out")
    assert result.exit_code == 0
    assert "4095 for 12 bits" in result.stderr


def test_what_is_left_out_and_the_studys_numbers_are_printed(here):
    printed = command("run", "recipe.yaml", ".", "--output", "out").stderr
    assert "left out: recipe.yaml: not an image" in printed
    assert "\nMean hue: 28." in printed
    assert f"Report: {here / 'out/report.html'}" in printed


def test_a_table_that_cannot_be_replaced_sets_the_status(here):
    command("run", "recipe.yaml", ".", "--output", "out")
    (here / "out/measurements.csv").unlink()
    (here / "out/measurements.csv").mkdir()
    result = command("run", "recipe.yaml", ".", "--output", "out")
    assert (result.exit_code, "see measurements.new.csv" in result.stderr) == (1, True)


def test_compile_takes_all_types_or_those_given(monkeypatch):
    asked = []
    monkeypatch.setattr("napari_colorspaces.core.declaration.warming.compile_all", asked.append)
    assert command("compile").exit_code == command("compile", "--dtype", "uint8").exit_code == 0
    assert asked == [("uint8", "uint16", "float32"), ("uint8",)]


def test_every_format_of_a_batch_is_offered():
    assert tuple(cli._Format) == FORMATS


def test_with_no_display_the_demo_writes_to_its_default_folder(here, monkeypatch):
    monkeypatch.setattr(cli, "_has_display", lambda: False)
    result = command("demo", "[red]a.png")
    assert (result.exit_code, list((here / "demo-output").glob("*.png")) != []) == (0, True)
    assert str(here / "demo-output") in result.stdout


def test_with_no_qt_the_demo_says_what_to_install(monkeypatch):
    monkeypatch.setattr(cli, "_has_display", lambda: True)
    monkeypatch.setitem(sys.modules, "qtpy.QtWidgets", None)
    result = command("demo")
    assert result.exit_code == 2
    assert "napari-colorspaces[all]" in result.stderr


def test_the_demo_of_a_missing_image_is_one_sentence(here):
    result = command("demo", "gone.png", "--output", "out")
    assert (result.exit_code, "gone.png" in result.stderr) == (2, True)


def test_a_name_that_a_pipes_code_page_lacks_does_not_fail_the_run(here):
    arguments = ["run", "recipe.yaml", "*.png", "-o", "wyniki Ł"]
    result = CliRunner(charset="cp1252").invoke(cli.app, arguments, catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (0, "1 done. The results are in wyniki \\u0141\n")
