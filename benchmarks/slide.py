"""A slide larger than memory, through `equalize` and `top_hat`, into a pyramidal file.

    python benchmarks/slide.py [--side 40000] [--format ome.tif] [--folder FOLDER]

The slide is scikit-image's immunohistochemistry image, mirrored and tiled. Each job runs in a
fresh process. Linux and macOS only, which report a process's peak memory.
"""

import argparse
import math
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import fresh

import napari_colorspaces as cs
from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.preview import View, preview
from napari_colorspaces.core.engine.regions import Reader, Region, as_dask
from napari_colorspaces.core.engine.workers import thread_count

STEPS = ["equalize", "top_hat"]
WINDOW = (800, 1280)
DISK_BYTES = 11  # for each pixel: the slide, its float32 result, their pyramids, and scratch


class Mosaic(Reader):
    def __init__(self, side: int) -> None:
        from skimage.data import immunohistochemistry

        super().__init__((side, side, 3), np.uint8)
        # An odd period, so that no two of a file's tiles are alike.
        self._field = np.pad(immunohistochemistry(), [(0, 509), (0, 509), (0, 0)], "reflect")

    def read(self, region: Region) -> Array:
        rows, columns = (np.arange(span.start, span.stop) for span in region[:2])
        return self._field.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")[..., region[2]]


def make_slide(path: Path, side: int) -> None:
    data = as_dask(Mosaic(side), (1024, 1024, 3))
    cs.write(path, [data, data[::2, ::2]])  # as a pyramid, of which only the finest level is read


def run_batch(slide: Path, output: Path, format: str) -> tuple[float, float]:
    """Seconds and peak gigabytes. Start-up is left out, as it would flatter the larger slide."""
    import resource

    recipe = cs.Recipe(STEPS)
    recipe.run_batch(slide.with_name(f"warm.{format}"), output / "warm", format=format)
    start = time.perf_counter()
    (report,) = recipe.run_batch(slide, output, format=format)
    seconds = time.perf_counter() - start
    if report.error or len(cs.read(report.results[0])[0].levels) < 2:
        raise RuntimeError(report.error or "The result is no pyramid.")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def first_view(slide: Path, name: str, zoomed_out: bool) -> float:
    """Seconds from a slide that is open to the pixels of a panel's Preview."""
    (picture,) = cs.read(slide)
    operator, side = getattr(cs, name), picture.shape[0]
    if zoomed_out:
        view = View((), (0, side), (0, side), math.ceil(side / WINDOW[0]))
    else:
        view = View((), *(((side - size) // 2, (side + size) // 2) for size in WINDOW))
    start = time.perf_counter()
    preview(operator, picture, {}, view, exact=False)
    return time.perf_counter() - start


def applied_view(slide: Path) -> list[float]:
    """Seconds from Apply to the coarsest level of the result, for each step in turn."""
    (picture,) = cs.read(slide)
    times = []
    for name in STEPS:
        start = time.perf_counter()
        picture = cs.Recipe.step(getattr(cs, name), picture)
        np.asarray(picture.levels[-1])
        times.append(time.perf_counter() - start)
    return times


def show(what: str, value: float, unit: str) -> None:
    print(f"{what:<58}{value:8.2f} {unit}", flush=True)


def measure(folder: Path, side: int, format: str) -> None:
    print(f"equalize, then top_hat, from and to {format}, on {thread_count()} threads", flush=True)
    slide, output = folder / f"slide.{format}", folder / "results"
    fresh(make_slide, folder / f"warm.{format}", 256)
    fresh(run_batch, folder / f"warm.{format}", output, format)  # compiles the kernels
    paces = []
    for size in (round(side / math.sqrt(10)), side):
        shutil.rmtree(output)
        fresh(make_slide, slide, size)
        seconds, peak = fresh(run_batch, slide, output, format)
        paces.append(seconds / size**2 * 1e9)
        show(f"{size:,} x {size:,}: time", seconds, "s")
        show("    for each pixel", paces[-1], "ns")
        show("    peak memory", peak, "GB")
    show("time for each pixel, over that at a tenth of the area", paces[1] / paces[0], "")
    for name in STEPS:
        for zoomed_out, where in ((True, "the whole slide"), (False, "full resolution")):
            wait = fresh(first_view, slide, name, zoomed_out)
            show(f"first view: Preview of {name}, {where}", wait, "s")
    gathering, chained = fresh(applied_view, slide)
    show("exact view: Apply of equalize, which reads every pixel", gathering, "s")
    show("exact view: Apply of top_hat to that", chained, "s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, default=40_000, help="of the slide, in pixels")
    parser.add_argument("--format", choices=("ome.tif", "ome.zarr"), default="ome.tif")
    parser.add_argument("--folder", type=Path, help="for the files, which are deleted afterward")
    arguments = parser.parse_args()
    if arguments.side < max(WINDOW):
        parser.error(f"--side must be {max(WINDOW)} or more")
    if arguments.folder and not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is no folder")
    with tempfile.TemporaryDirectory(prefix="slide-", dir=arguments.folder) as folder:
        if shutil.disk_usage(folder).free < (needed := DISK_BYTES * arguments.side**2):
            parser.error(f"{needed / 1e9:.0f} GB of disk are needed; give another --folder")
        measure(Path(folder), arguments.side, arguments.format)


if __name__ == "__main__":
    main()
