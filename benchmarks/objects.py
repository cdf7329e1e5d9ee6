"""Score and time `find_nuclei`, `find_grains` and `separate_grains`.

    python benchmarks/objects.py FOLDER [PART ...] [--side 40000]

FOLDER holds the scorers in tools/, and their images in data/. With no part named, it runs scores
and speed.

scores    with defaults, against the objects that people outlined
ki67      against the points that people put on cells
scales    the scores on resized images
counts    how much a count changes when the image is resized, dimmed or trimmed
left-out  separate_grains with the weights, of 20 sets, that are best on the other images
speed     a field, and 12.6 megapixels beside scikit-image's distance, peaks and watershed
slide     counts the nuclei of a slide that is made from scikit-image's DAB image (Linux, macOS)
"""

import argparse
import runpy
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from timeit import repeat
from typing import NamedTuple
from unittest.mock import patch

import cv2
import numpy as np
from common import fresh, heading, row
from scipy import ndimage
from skimage.data import immunohistochemistry
from skimage.feature import peak_local_max
from skimage.segmentation import watershed
from slide import make_slide

import napari_colorspaces as cs
from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.objects.separation import affinity

NEEDED = ("tools", "data/nuclei", "data/ki67", "data/geology", "data/gravel")
PARTS = ("scores", "ki67", "scales", "counts", "left-out", "speed", "slide")
COLUMNS = ("aji", "f1", "count_error", "covering", "d50_error")
SHAPE = (3072, 4096)
WEIGHT_SETS = 20

Field = tuple[Array, Array]
Find = Callable[..., Array]
Scores = dict[str, float]


class Kind(NamedTuple):
    """Images of one kind, with their outlined objects, and what finds and scores them."""

    name: str
    fields: list[Field]
    find: Find
    scorer: Callable[..., Scores]

    @property
    def has_mask(self) -> bool:
        return self.find is cs.separate_grains

    def score(self, find: Find | None = None, fields: Sequence[Field] = ()) -> Scores:
        return self.scorer(find or self.find, fields or self.fields)


def kinds_in(folder: Path) -> list[Kind]:
    tools, data = runpy.run_path(str(folder / "tools/object_score.py")), folder / "data"
    rocks = {
        "sandstones": tools["sandstones"](data / "geology"),
        "gravel": tools["load"](data / "gravel"),
    }
    return [
        Kind("nuclei", tools["load"](data / "nuclei"), cs.find_nuclei, tools["nuclei"]),
        *(Kind(f"{n}, a mask", f, cs.separate_grains, tools["grains"]) for n, f in rocks.items()),
        *(Kind(f"{n}, find_grains", f, cs.find_grains, tools["nuclei"]) for n, f in rocks.items()),
    ]


def scores(kinds: list[Kind]) -> None:
    heading("with defaults", *COLUMNS)
    for kind in kinds:
        row(kind.name, *map(kind.score().get, COLUMNS))
        if kind.has_mask:
            found = kind.score(lambda image, mask: cs.separate_grains(image))
            row("    without it", *map(found.get, COLUMNS))


def ki67(folder: Path) -> None:
    def graded(image: Array) -> tuple[Array, object]:
        nuclei = cs.find_nuclei(image)
        return nuclei, cs.count_positive(image, nuclei, per="cell")

    tools = runpy.run_path(str(folder / "tools/cell_score.py"))
    heading("Ki-67", "f1", "recall", "index error, points")
    for name, radius in (("bcdata", 10), ("shidc", 20)):
        fields = tools["load"](folder / "data/ki67" / name)
        row(name, *tools["score"](graded, fields, radius).values())


def zoomed(image: Array, zoom: float) -> Array:
    how = cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
    return cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=how)


def counts(kinds: list[Kind]) -> None:
    changes = {
        **{f"× {zoom}": partial(zoomed, zoom=zoom) for zoom in (0.6, 0.8, 1.25, 1.5)},
        "dimmed": lambda image: np.uint8(image * 0.6 + 0.5),
        "trimmed": lambda image: image[1:],
    }
    heading("mean change of the count", *changes)
    for kind in (kind for kind in kinds if not kind.has_mask):
        found = np.array(
            [
                [kind.find(change(image)).max() for change in (np.asarray, *changes.values())]
                for image, _ in kind.fields
            ]
        )
        row(kind.name, *(f"{x:.1%}" for x in abs(found[:, 1:] / found[:, :1] - 1).mean(axis=0)))


def resized(find: Find, zoom: float, image: Array, *mask: Array) -> Array:
    """The labels of a resized image, brought back to the first size."""
    size, image = image.shape[1::-1], zoomed(image, zoom)
    new = image.shape[1::-1]
    labels = find(image, *(cv2.resize(each.astype(np.float32), new) > 0.5 for each in mask))
    return cv2.resize(labels, size, interpolation=cv2.INTER_NEAREST_EXACT)


def scales(kinds: list[Kind]) -> None:
    heading("resized", *COLUMNS)
    for kind in kinds:
        for zoom in (0.5, 2.6):
            found = kind.score(partial(resized, kind.find, zoom))
            row(f"{kind.name} × {zoom}", *map(found.get, COLUMNS))


def left_out(kinds: list[Kind]) -> None:
    """Every weight is up to 40% off, and the defaults are not among the sets."""
    heading("left out", *COLUMNS)
    weights = affinity.WEIGHTS
    for kind in (kind for kind in kinds if kind.has_mask):
        random, table = np.random.default_rng(0), []
        for _ in range(WEIGHT_SETS):
            changed = {name: value * random.uniform(0.6, 1.4) for name, value in weights.items()}
            with patch.dict(weights, changed):
                table.append([[*map(kind.score(fields=[f]).get, COLUMNS)] for f in kind.fields])
        table = np.array(table)
        merit = table[..., COLUMNS.index("covering")]
        chosen = (merit.sum(axis=1, keepdims=True) - merit).argmax(axis=0)
        row(kind.name, *table[chosen, range(len(chosen))].mean(axis=0).round(3))


def mirrored(field: Array, shape: tuple[int, int] = SHAPE) -> Array:
    more = [(0, whole - size) for whole, size in zip(shape, field.shape, strict=False)]
    return np.pad(field, more + [(0, 0)] * (field.ndim - 2), "reflect")


def scikit_image(mask: Array, diameter: int) -> Array:
    distance = ndimage.distance_transform_edt(mask)
    peaks = peak_local_max(distance, min_distance=diameter // 3, exclude_border=False)
    markers = np.zeros(mask.shape, np.int32)
    markers[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    return watershed(-distance, markers, mask=mask)


def speed(kinds: list[Kind], rounds: int = 3) -> None:
    """scikit-image is given the mask and the diameter, for nuclei too. We estimate the diameter."""
    heading("find_nuclei, 1,000 × 1,000", "seconds")
    for name, field in (("H&E at 40×", kinds[0].fields[5][0]), ("DAB", immunohistochemistry())):
        job = partial(cs.find_nuclei, mirrored(field, (1000, 1000)))
        row(name, f"{min(repeat(job, number=1, repeat=rounds)):.2f}")
    heading("12.6 megapixels", "ours, s", "scikit-image, s", "ratio")
    for kind, diameter in zip((*kinds[:2], kinds[3]), (27, 60, 60), strict=True):
        image, truth = map(mirrored, kind.fields[len(kind.fields) // 2 - 1])
        mask = ndimage.binary_closing(truth > 0, iterations=2) if kind.has_mask else truth > 0
        ours = partial(kind.find, image, *[mask] * kind.has_mask)
        best = [
            min(repeat(job, number=1, repeat=rounds))
            for job in (ours, partial(scikit_image, mask, diameter))
        ]
        row(kind.find.__name__, *(f"{value:.2f}" for value in (*best, best[0] / best[1])))


def count(path: Path) -> tuple[object, ...]:
    import resource

    start = time.perf_counter()
    (picture,) = cs.read(path)
    cells = cs.count_positive(picture, cs.find_nuclei(picture, "hdx"))["cells"].sum()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    return cells, f"{time.perf_counter() - start:.0f}", f"{gigabytes:.2f}"


def slide(side: int) -> None:
    heading("slide", "nuclei", "seconds", "peak memory, GB")
    with tempfile.TemporaryDirectory() as folder:
        fresh(make_slide, path := Path(folder, "slide.ome.tif"), side)
        row(f"{side:,}²", *fresh(count, path))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help=f"holds {', '.join(NEEDED)}")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--side", type=int, default=40_000, help="of the slide, in pixels")
    given = parser.parse_args()
    paths = [given.folder / name for name in NEEDED]
    if missing := [str(path) for path in paths if not path.exists()]:
        parser.error(f"not found: {', '.join(missing)}")
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    kinds = kinds_in(given.folder)
    runs = (
        scores,
        lambda _: ki67(given.folder),
        scales,
        counts,
        left_out,
        speed,
        lambda _: slide(given.side),
    )
    for part in given.parts or ("scores", "speed"):
        runs[PARTS.index(part)](kinds)


if __name__ == "__main__":
    main()
