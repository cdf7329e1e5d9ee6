import os
import subprocess
import sys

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
