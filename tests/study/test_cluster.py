import socket
import threading

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.progress import watching
from napari_colorspaces.study.running import cluster as module

distributed = pytest.importorskip("distributed")

STEPS = [
    {"operator": "equalize", "name": "equalized"},
    {"operator": "top_hat", "name": "hat"},
    {"operator": "select", "image": "equalized", "hue": "dominant", "name": "brown"},
    {"operator": "measure", "image": "input", "labels": "brown"},
]


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def slides(ihc, tmp_path_factory):
    """A folder with a slide and some fields, and one with their results from no cluster."""
    folder = tmp_path_factory.mktemp("slides")
    slide = np.tile(ihc, (3, 9, 1))[:1100, :4300]
    cs.write(folder / "slide.ome.zarr", [slide, slide[::2, ::2]])
    for number in range(6):
        cs.write(folder / f"field{number}.png", ihc[40 * number :][:200])
    local = tmp_path_factory.mktemp("local")
    cs.Recipe(STEPS).run_batch(folder, local, format="ome.zarr")
    return folder, local


def assert_identical(reports, output, local):
    assert [report.error for report in reports] == [""] * 7
    for path in (path for report in reports for path in report.results):
        (made,), (expected,) = cs.read(path), cs.read(local / path.name)
        for first, second in zip(made.levels, expected.levels, strict=True):
            assert_array_equal(np.asarray(first), np.asarray(second))
    assert (output / "measurements.csv").read_bytes() == (local / "measurements.csv").read_bytes()


def test_a_cluster_gives_identical_results_with_no_threads_of_ours(client, slides, tmp_path):
    folder, local = slides
    with distributed.get_task_stream(client) as stream:
        reports = cs.Recipe(STEPS).run_batch(folder, tmp_path, scheduler=client.scheduler.address)
    assert_identical(reports, tmp_path, local)
    for kind in ("_alone", "_task"):  # files and tiles
        assert len({task["worker"] for task in stream.data if kind in str(task["key"])}) == 2
    names = client.run(lambda: [thread.name for thread in threading.enumerate()])
    assert not [name for each in names.values() for name in each if name.startswith("colorspaces")]


def test_results_are_identical_when_workers_are_ended_midway(client, slides, tmp_path):
    folder, local = slides
    ended = []

    def end_a_worker(*_):
        workers = client.cluster.workers.values()
        ended.append(list(workers)[len(ended)].pid)
        psutil.Process(ended[-1]).kill()

    def among_files(report, done, total):
        if done == 1:
            end_a_worker()

    def among_tiles(stage, done, total):
        if stage.startswith("Saving") and done == 1 and len(ended) == 1:
            end_a_worker()

    address = client.scheduler.address
    with watching(among_tiles):
        reports = cs.Recipe(STEPS).run_batch(
            folder, tmp_path, scheduler=address, progress=among_files
        )
    assert_identical(reports, tmp_path, local)
    assert len(ended) == 2


def test_a_bad_file_on_a_cluster_is_reported_and_finished_ones_are_skipped(client, study, tmp_path):
    (study / "s0.png").write_text("no image")
    for status in ("done", "skipped"):
        reports = cs.Recipe(["closing"]).run_batch(
            study, tmp_path / "out", scheduler=client.scheduler.address
        )
        assert sorted(report.status for report in reports) == sorted([*[status] * 3, "failed"])
        assert any("Cannot read" in report.error for report in reports)


def test_a_file_in_memory_can_be_worked_on_beside_a_slide(client, slides, ihc, tmp_path):
    field = cs.write(tmp_path / "field.png", ihc)
    steps = [{"operator": "closing", "image": {"file": field}}]
    (report,) = cs.Recipe(steps).run_batch(
        slides[0] / "slide.ome.zarr", tmp_path / "out", scheduler=client.scheduler.address
    )
    assert_array_equal(cs.read(report.results[0])[0], cs.closing(ihc))


def test_an_address_with_no_scheduler_is_explained(study, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_PATIENCE", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(OSError, match="No dask scheduler answers"):
            cs.Recipe(["closing"]).run_batch(study, tmp_path / "out", scheduler=address)


def test_without_distributed_the_extra_is_named(study, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match=r"napari-colorspaces\[distributed\]"):
        cs.Recipe(["closing"]).run_batch(study, tmp_path / "out", scheduler="unused")


def test_a_cluster_computes_only_what_is_stale_and_reads_corrections(client, made, out):
    written = (out / "s1.pores.ome.tif").stat().st_mtime_ns
    made["s1"].patch("pores", np.mgrid[4:20, :50], 1)
    reports = made.run(scheduler=client.scheduler.address)
    assert {one.image: one.status for one in reports if one.status != "skipped"} == {"s1": "done"}
    assert made.table()["area_fraction"].tolist() == pytest.approx([0.5, 0.2, 0.3])
    assert (out / "s1.pores.ome.tif").stat().st_mtime_ns == written
