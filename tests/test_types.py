"""Editors and mypy see the public API."""

import runpy
from pathlib import Path

from mypy import api

from napari_colorspaces.core.declaration.catalog import operators

ROOT = Path(__file__).parents[1]

PROGRAM = """\
import dask.array as da
import numpy as np
import napari_colorspaces as cs

image = np.zeros((9, 9, 3), np.uint8)
cs.top_hat(image, 5, kind="opening").mean()
cs.closing(image, {"shape": "disk", "radius": 5}, order=(200, 120, 40))
cs.select(image, hue=(340, 20), saturation=[0.1, 1]).any()
cs.color_gradient(image, views=[image]).magnitude.max()
cs.equalize(da.from_array(image)).compute()
place = cs.Geometry(scale=(0.5, 0.5), units=("um", "um"))
cs.measure(cs.Picture(image, geometry=place), cs.label_grains(cs.edges(image)), per="grain")
cs.classify(cs.read("a.tif"), cs.learn_phases(image, image[..., 0])).sum()
cs.classify(image, "blue-epoxy", adapt=True).sum()
cs.separate_stains(image, cs.estimate_stains(image))
cs.out_of_gamut(image, cs.gamma, exponent=0.5)
cs.hue_statistics(image).mean + 1
cs.top_hat(image, 5, kind="openning")  # wrong
cs.equalize(image, level=3)  # wrong
cs.equalise  # wrong
cs.select(image, hues=(340, 20))  # wrong
cs.top_hat(image).maen()  # wrong
cs.color_gradient(image).magnitud  # wrong
"""


def test_the_stub_is_what_the_declarations_give():
    made = runpy.run_path(str(ROOT / "scripts/stub.py"))["stub"]()
    stored = (ROOT / "src/napari_colorspaces/__init__.pyi").read_text("utf-8")
    assert stored == made, "run scripts/docs"


def test_every_parameter_says_what_type_it_takes():
    vague = {
        type(entry.kind).__name__
        for operator in operators().values()
        for entry in operator.parameters.values()
        if "object" in entry.kind.annotation().split(" | ")
    }
    assert not vague


def test_mypy_accepts_right_calls_and_rejects_misspelled_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)  # for the settings, and the cache that checking the source left
    monkeypatch.setenv("MYPYPATH", str(ROOT / "src"))
    (program := tmp_path / "program.py").write_text(PROGRAM)
    report = api.run([str(program)])[0]
    errors = [line for line in report.splitlines() if "program.py:" in line and ": error:" in line]
    found = {int(line.partition("program.py:")[2].partition(":")[0]) for line in errors}
    wrong = {at for at, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert found == wrong, report
