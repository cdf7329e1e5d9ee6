"""Streaming, clusters, and what is left when a save goes wrong."""

import errno
import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import Executor, Future, ProcessPoolExecutor

import dask.array as da
import numpy as np
import pytest

from napari_colorspaces.core.engine.regions import Reader, as_dask, extent, unwrap
from napari_colorspaces.core.engine.workers import THREADS_VARIABLE, running_on
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import Cancelled, watching
from napari_colorspaces.io import atomic, read, write

on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and limits")


@pytest.fixture(params=["a.tif", "a.zarr"])
def path(request, tmp_path):
    return tmp_path / request.param


class Counting(Reader):
    pixels = ()

    def read(self, region):
        self.pixels += (np.prod(extent(region)),)
        return np.full(extent(region), region[0].start % 251, self.dtype)


def test_a_slide_streams_in_little_memory_and_is_computed_once(path, monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    write(path, np.zeros((1, 1)))  # so that imports are not counted
    slide, stages = Counting((8000, 9000), np.uint16), {}
    tracemalloc.start()
    with watching(lambda stage, done, total: stages.update({stage: (done, total)})):
        write(path, as_dask(slide, 1024))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000 * 9000 * 2 / 4
    assert sum(slide.pixels) == 8000 * 9000
    assert stages["Saving a"] == (72, 72)
    assert read(path)[0].data[0][7999, 8999].compute() == 7168 % 251


@pytest.mark.parametrize("chunks", [(2, 700, 900), (1, 2048, 2048), (1, 512, 1024)])
def test_dask_chunks_of_any_size_are_computed_once(path, rng, chunks):
    stack, computed = rng.integers(0, 3, (2, 1100, 2100), np.uint8), []

    def note(block):
        computed.append(block.size)
        return block

    write(path, da.from_array(stack, chunks).map_blocks(note, meta=stack[:0, :0, :0]))
    assert sum(computed) == stack.size
    np.testing.assert_array_equal(read(path)[0], stack)


def test_other_processes_reopen_files_and_write_their_own_chunks(tmp_path, ihc):
    image = np.tile(ihc, (1, 5, 1))
    sources = [read(write(tmp_path / n, [image, ihc]))[0] for n in ("in.tif", "in.zarr")]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool, running_on(pool, 1):
        paths = [write(tmp_path / n, [*sources, Picture(image)]) for n in ("out.tif", "out.zarr")]
    for path in paths:
        np.testing.assert_array_equal(read(path), [image] * 3)


def test_a_zarr_task_returns_nothing_and_may_run_twice_or_late(tmp_path, ihc):
    tasks = []

    class Retrying(Executor):
        def submit(self, function, *arguments):
            tasks.append(pickle.dumps((function, arguments)))
            assert function(*arguments) is None
            future = Future()
            future.set_result(function(*arguments))
            return future

    image = np.tile(ihc, (1, 5, 1))
    with running_on(Retrying(), 1):
        path = write(tmp_path / "a.zarr", [image, ihc])
    assert max(map(len, tasks)) < image.nbytes / 2
    function, arguments = pickle.loads(tasks[0])
    with pytest.raises(FileNotFoundError):
        function(*arguments)
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(read(path)[0], image)


@pytest.mark.parametrize("can_exchange", [True, False])
def test_saving_over_the_source_of_a_lazy_picture_loses_nothing(
    path, monkeypatch, ihc, can_exchange
):
    if not can_exchange:
        monkeypatch.setattr(atomic, "_exchange", lambda *names: False)
    (source,) = read(write(path, [ihc, ihc[::2, ::2]]))
    inverted = [255 - level for level in source.data]
    for _ in range(2):
        write(path, inverted)
    np.testing.assert_array_equal(read(path)[0], 255 - ihc)
    np.testing.assert_allclose(source.data[1][0, 0], ihc[:2, :2].mean(axis=(0, 1)), atol=0.5)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(unwrap(source.data[0])))[:], ihc)
    del source, inverted
    gc.collect()
    assert list(path.parent.iterdir()) == [path]


def test_a_store_changed_by_another_program_is_not_misread(tmp_path, ihc):
    (source,) = read(write(tmp_path / "a.zarr", [ihc, ihc[::2, ::2]]))
    (tmp_path / "a.zarr" / "zarr.json").write_text("{}")
    with pytest.raises(OSError, match=r"a\.zarr.*Open it again"):
        np.asarray(source)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.png"])
def test_cancelling_leaves_the_earlier_file(tmp_path, monkeypatch, ihc, name):
    def cancel(stage, done, total):
        if done:
            raise Cancelled

    monkeypatch.setenv(THREADS_VARIABLE, "4")
    path = write(tmp_path / name, ihc)
    with watching(cancel), pytest.raises(Cancelled):
        write(path, np.ones((1024, 9000), np.uint8))
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(read(path)[0], ihc)


def save_noise_after(preparation, path):
    code = f"""
import os, resource, signal, sys, numpy as np
from napari_colorspaces.core.progress import watching
from napari_colorspaces.io import write
noise = np.random.default_rng(0).integers(0, 256, (600, 3000), np.uint8)
watcher = None
{preparation}
with watching(watcher):
    write(sys.argv[1], noise)
"""
    return subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)


@on_posix
def test_a_kill_leaves_the_earlier_file_and_the_next_save_tidies_up(path, ihc):
    write(path, ihc)
    kill = "watcher = lambda stage, done, total: done == 2 and os.kill(os.getpid(), signal.SIGKILL)"
    assert save_noise_after(kill, path).returncode == -signal.SIGKILL
    np.testing.assert_array_equal(read(path)[0], ihc)
    assert len(list(path.parent.iterdir())) == 2
    write(path, ihc)
    assert list(path.parent.iterdir()) == [path]


@on_posix
@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.png"])
def test_running_out_of_room_leaves_the_earlier_file(tmp_path, ihc, name):
    path = write(tmp_path / name, ihc)
    outcome = save_noise_after("resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5))", path)
    assert f"OSError: Cannot save {path}: File too large" in outcome.stderr
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(read(path)[0], ihc)


def test_a_failure_with_no_error_number_names_the_file_too(tmp_path):
    with pytest.raises(OSError, match=r"Cannot save .*a\.csv: 8 requested"):  # noqa: SIM117
        with atomic.replacing(tmp_path / "a.csv", folder=False):
            raise OSError("8 requested and 0 written")  # as NumPy puts it


def test_a_file_that_another_program_holds_is_kept_and_the_remedy_named(tmp_path, monkeypatch, ihc):
    def refuse(*names):
        raise PermissionError(errno.EACCES, "Access is denied")

    path = write(tmp_path / "a.png", ihc)
    if sys.platform != "win32":  # which refuses by itself
        monkeypatch.setattr(os, "replace", refuse)
    with path.open("rb"), pytest.raises(PermissionError, match=r"a\.png.*close it in the other"):
        write(path, ihc[:9])
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(read(path)[0], ihc)


def test_a_folder_of_other_things_is_never_replaced(path, ihc):
    path.mkdir()
    (path / "notes.txt").write_text("mine")
    with pytest.raises(FileExistsError, match="Choose another"):
        write(path, ihc)
    with pytest.raises(FileNotFoundError, match="Create it"):
        write(path / "absent" / path.name, ihc)
    assert [file.name for file in path.iterdir()] == ["notes.txt"]


@on_posix
def test_a_link_stays_a_link_and_permissions_are_kept(path, ihc):
    write(path, ihc).chmod(0o750)
    link = path.with_stem("link")
    link.symlink_to(path)
    write(link, ihc[:9])
    assert link.is_symlink()
    assert (path.stat().st_mode & 0o777, read(path)[0].shape) == (0o750, (9, 512, 3))
