import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import cloudpickle
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.engine.regions import Reader, as_dask, extent, read_region
from napari_colorspaces.core.engine.workers import THREADS_VARIABLE, spread
from napari_colorspaces.core.progress import Cancelled, watching


class Noted(Reader):
    """An array that notes how many pixels are read from it."""

    def __init__(self, array):
        super().__init__(array.shape, array.dtype)
        self.array, self.pixels = array, 0

    def read(self, region):
        self.pixels += np.prod(extent(region)[:2])
        return self.array[region]


@pytest.fixture
def large(ihc):
    return np.tile(ihc, (3, 5, 1))


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_chain_on_lazy_data_gathers_once_and_then_reads_only_the_tile_in_view(large):
    fine, coarse = Noted(large), Noted(large[::4, ::4])
    pyramid = [as_dask(level, (256, 256, 3)) for level in (fine, coarse)]
    result = cs.top_hat(cs.equalize(pyramid))
    assert (fine.pixels, coarse.pixels) == (large[..., 0].size, 0)
    fine.pixels = 0
    tile = result[0][1100:1200, 1100:1200].compute()
    assert fine.pixels <= 1032**2
    assert_array_equal(tile, cs.top_hat(cs.equalize(large))[1100:1200, 1100:1200])


def test_coarser_levels_use_the_finest_levels_histogram_and_scaled_sizes(ihc):
    pyramid = [ihc, ihc[::4, ::4]]
    assert_array_equal(cs.equalize(pyramid)[1], cs.equalize(ihc)[::4, ::4])
    assert_array_equal(cs.closing(pyramid, 20)[1], cs.closing(pyramid[1], 5))
    assert_array_equal(cs.smooth(pyramid, sigma=4)[1], cs.smooth(pyramid[1], sigma=1))


def test_what_has_no_bounded_reach_refuses_data_beyond_memory():
    with pytest.raises(ValueError, match="must be in memory at once"):
        cs.reconstruction(
            da.zeros((400_000, 400_000, 3), dtype=np.uint8, chunks=(20_000, 20_000, 3))
        )


def test_a_lazy_result_can_be_sent_to_another_process(ihc):
    lazy = cs.closing(cs.equalize([ihc], per_plane=True))[0]
    assert_array_equal(cloudpickle.loads(cloudpickle.dumps(lazy)), cs.closing(cs.equalize(ihc)))


@pytest.mark.parametrize(
    "index", [np.s_[3], np.s_[2:9:3, -1], np.s_[::-2, 5:], np.s_[4:4], np.s_[..., 1]], ids=str
)
def test_a_reader_is_indexed_as_an_array_is(index, ihc):
    assert_array_equal(as_dask(Noted(ihc), 200)[index], ihc[index])
    assert_array_equal(read_region(as_dask(Noted(ihc), 200), np.s_[1:5, 2:3, 0:3]), ihc[1:5, 2:3])


def test_the_number_of_threads_changes_no_value(large, monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    alone = cs.equalize_adaptive(large)
    monkeypatch.setenv(THREADS_VARIABLE, "5")
    assert_array_equal(cs.equalize_adaptive(large), alone)


def test_work_inside_a_task_starts_no_more_threads():
    def threads_used(_):
        return {threading.get_ident(), *spread(lambda _: threading.get_ident(), range(9), "inner")}

    assert all(len(used) == 1 for used in spread(threads_used, range(4), "outer"))


def test_progress_is_reported_and_can_be_cancelled(large):
    seen = []

    def watcher(stage, done, total):
        seen.append((done, total))
        if done == 2:
            raise Cancelled

    with watching(watcher), pytest.raises(Cancelled):
        cs.gamma(large)
    assert [done for done, total in seen if total] == [0, 1, 2]


def test_importing_the_package_loads_neither_qt_napari_nor_numba():
    loaded = python("import sys, napari_colorspaces; print(*sys.modules)").split()
    assert not {"qtpy", "PyQt6", "PySide6", "napari", "numba"} & set(loaded)


def test_operators_work_where_no_cache_can_be_written(tmp_path):
    # Files where the cache folders should be stop root too, which permissions would not.
    package = tmp_path / "napari_colorspaces"
    shutil.copytree(Path(cs.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    nowhere = str(package / "py.typed" / "home")
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], nowhere)
    code = "import napari_colorspaces as cs; print(cs.__file__, cs.luminance([1.0, 1, 1]))"
    assert python(code, cwd=tmp_path, env=environment) == f"{package / '__init__.py'} 1.0"


def test_operators_run_beside_numbas_own_threads():
    # napari colors labels in a parallel kernel; under workqueue a second one aborts the process.
    code = """
import threading, numba, numpy as np, napari_colorspaces as cs
total = numba.njit(lambda x: (x * x).sum(), parallel=True, nogil=True)
total(np.ones(9))
image = np.zeros((999, 999, 3), np.uint8)
worker = threading.Thread(target=lambda: [cs.closing(image) for _ in range(30)])
worker.start()
while worker.is_alive():
    total(np.ones(10**5))
print(numba.threading_layer())
"""
    assert python(code, env=os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}) == "workqueue"
