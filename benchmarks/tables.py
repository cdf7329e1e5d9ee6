"""The table of grains beside scikit-image's and OpenCV's, and a slide's nuclei in little memory.

python benchmarks/tables.py           # on 12.6 megapixels
python benchmarks/tables.py 40000     # on a lazy slide with that side
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from common import fresh, heading, row, tiled_image

import napari_colorspaces as cs
from napari_colorspaces.core.engine.regions import Reader, Region, as_dask

PROPERTIES = (
    "label",
    "area",
    "centroid",
    "bbox",
    "equivalent_diameter_area",
    "feret_diameter_max",
    "perimeter_crofton",
    "solidity",
    "axis_major_length",
    "axis_minor_length",
    "orientation",
)


def disks(shape: tuple[int, int], spacing: int) -> np.ndarray:
    """A numbered disk of a random size in each square of a grid; they cover about 40%."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    square = rows // spacing * -(-shape[1] // spacing) + columns // spacing
    radii = np.random.default_rng(0).uniform(0.25, 0.45, square.max() + 1) * spacing
    inside = np.hypot(rows % spacing - spacing / 2, columns % spacing - spacing / 2) < radii[square]
    return ((square + 1) * inside).astype(np.int32)


def best(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """In turns, so that a busy moment slows all alike."""
    times = np.empty((rounds, len(calls)))
    for at in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[at[1]]()
        times[at] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def compare() -> None:
    import cv2
    from skimage.measure import regionprops_table
    from skimage.segmentation import expand_labels

    image = tiled_image()
    heading("labels", "grains", "ours, ms", "peer", "its ms", "ratio")

    def report(name: str, labels: np.ndarray, peer: str, call: Callable, rounds: int) -> None:
        ours = partial(cs.measure, image, labels, per="grain")
        count, (mine, theirs) = len(ours()), best(ours, call, rounds=rounds)
        times = f"{1000 * mine:.0f}", peer, f"{1000 * theirs:.0f}"
        row(name, f"{count:,}", *times, f"{mine / theirs:.3f}")

    numbered = disks(image.shape[:2], 48)
    masks = {"a mask of DAB": cs.select_stain(image), "a mask of disks": numbered > 0}
    for name, mask in masks.items():
        stats = partial(cv2.connectedComponentsWithStats, mask.view(np.uint8))
        report(name, mask, "OpenCV, `connectedComponentsWithStats`", stats, 9)
    props = partial(regionprops_table, numbered, properties=PROPERTIES)
    report("numbered disks", numbered, "scikit-image, `regionprops_table`", props, 1)
    grow = partial(cs.grow_cells, image, numbered, distance=10)
    mine, theirs = best(grow, partial(expand_labels, numbered, 10), rounds=2)
    peer = "scikit-image, `expand_labels`"
    times = f"{1000 * mine:.0f}", peer, f"{1000 * theirs:.0f}", f"{mine / theirs:.3f}"
    row("those disks, grown by 10", f"{numbered.max():,}", *times)


class Repeated(Reader):
    """A slide that is read by region, as a file's is. It is shifted, so that seams cut nuclei."""

    def __init__(self, tile: np.ndarray, side: int) -> None:
        super().__init__((side, side, *tile.shape[2:]), tile.dtype)
        self._tiles = np.tile(np.roll(tile, (9, 9), (0, 1)), (3, 3, 1)[: tile.ndim])

    def read(self, region: Region) -> np.ndarray:
        spans = (slice(s.start % 1024, s.start % 1024 + s.stop - s.start) for s in region)
        return self._tiles[tuple(spans)].copy()


def on_slide(job: str, side: int) -> tuple[int, float, float]:
    """The nuclei, seconds and peak gigabytes."""

    def tiled(tile: np.ndarray) -> object:
        return as_dask(Repeated(tile, side), (1024, 1024, 3)[: tile.ndim])

    image, nuclei = tiled(tiled_image()[:1024, :1024].copy()), tiled(disks((1024, 1024), 24) > 0)
    start = time.perf_counter()
    if job == "measure":
        count = len(cs.measure(image, nuclei, per="grain"))
    else:
        options = {"roi": cs.Regions.grid(image.shape, 500)} if "grid" in job else {}
        options |= {"compartment": "cytoplasm"} if "cytoplasm" in job else {}
        count = int(cs.count_positive(image, nuclei, **options).cells.sum())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return count, time.perf_counter() - start, peak / (1e9 if sys.platform == "darwin" else 1e6)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        compare()
    else:
        heading("job", "nuclei", "s", "peak GB")
        for job in (
            "count_positive",
            "count_positive, grid",
            "count_positive, cytoplasm",
            "measure",
        ):
            count, seconds, peak = fresh(on_slide, job, int(sys.argv[1]))
            row(f"`{job}`", f"{count:,}", f"{seconds:.0f}", f"{peak:.2f}")
