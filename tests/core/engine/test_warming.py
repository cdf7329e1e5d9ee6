import os
import subprocess
import sys
from importlib import import_module

from numba.core.event import install_recorder

from napari_colorspaces.core.kernels.compiler import Kernel

CODE = """
import numba, numpy as np, napari_colorspaces as cs
from numba.core.event import install_recorder
from napari_colorspaces.core.declaration.warming import warm

image = np.zeros((70, 90, 3), np.uint8)
warm(cs.luminance, cs.Picture(image), {})
with install_recorder("numba:compile") as recorder:
    cs.luminance(image)
print(len(recorder.buffer))

@numba.experimental.jitclass([("x", numba.int64)])
class Theirs:
    def __init__(self):
        self.x = 7

print(Theirs().x)
"""


def test_a_warmed_operator_compiles_nothing_and_other_peoples_classes_still_do(tmp_path):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_CACHE")}
    environment["NUMBA_CACHE_DIR"] = str(tmp_path)
    done = subprocess.run(
        [sys.executable, "-c", CODE], env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["0", "7"], done.stderr
    assert [*tmp_path.rglob("*.nbc")]


def test_a_read_only_install_lends_what_was_compiled_into_it(tmp_path, monkeypatch):
    (tmp_path / "installed.py").write_text("def twice(x):\n    return x + x\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    twice = import_module("installed").twice
    assert Kernel(twice)(2) == 4
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "user"))
    monkeypatch.setattr("numba.config.CACHE_LOCATOR_CLASSES", "", raising=False)
    monkeypatch.setattr("os.access", lambda *_: False)  # root may write anywhere
    with install_recorder("numba:compile") as recorder:
        assert Kernel(twice)(3) == 6
    assert not recorder.buffer
    assert [*(tmp_path / "user").rglob("*.nbc")]
