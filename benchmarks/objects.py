"""Score and time `separate_grains` and `find_nuclei`.

    python benchmarks/objects.py FOLDER [scores] [scales] [left-out] [speed] [slide] [--side 40000]

FOLDER holds tools/object_score.py, and data/nuclei, data/geology and data/gravel. With no part
named, it runs scores and speed.

scores    with defaults, against the objects that people outlined
scales    the same, on resized images
left-out  each image with the weights, of 20 sets, that are best on the other images of its kind
speed     12.6 megapixels, beside scikit-image's distance, peaks and watershed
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
from unittest.mock import patch

import cv2
import numpy as np
from common import fresh, heading, row
from scipy import ndimage
from skimage.feature import peak_local_max
from skimage.segmentation import watershed
from slide import make_slide

import napari_colorspaces as cs
from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.objects.nuclei import finding
from napari_colorspaces.core.objects.separation import affinity

NEEDED = ("tools/object_score.py", "data/nuclei", "data/geology", "data/gravel")
PARTS = ("scores", "scales", "left-out", "speed", "slide")
COLUMNS = ("aji", "f1", "count_error", "covering", "d50_error")
SHAPE = (3072, 4096)
WEIGHT_SETS = 20

Field = tuple[Array, Array]
Find = Callable[..., Array]
Scores = dict[str, float]


class Kind:
    """Images of one kind, with their outlined objects and the scorer."""

    def __init__(self, name: str, fields: list[Field], scorer: Callable[..., Scores]) -> None:
        self.name, self.fields, self.scorer = name, fields, scorer
        self.has_mask = name != "nuclei"
        self.find = cs.separate_grains if self.has_mask else cs.find_nuclei

    def score(self, find: Find | None = None, fields: Sequence[Field] = ()) -> Scores:
        return self.scorer(find or self.find, fields or self.fields)


def kinds_in(paths: list[Path]) -> list[Kind]:
    tools = runpy.run_path(str(paths[0]))
    return [
        Kind("nuclei", tools["load"](paths[1]), tools["nuclei"]),
        Kind("sandstones", tools["sandstones"](paths[2]), tools["grains"]),
        Kind("gravel", tools["load"](paths[3]), tools["grains"]),
    ]


def scores(kinds: list[Kind]) -> None:
    heading("with defaults", *COLUMNS)
    for kind in kinds:
        row(kind.name, *map(kind.score().get, COLUMNS))
        if kind.has_mask:
            found = kind.score(lambda image, mask: cs.separate_grains(image))
            row(f"{kind.name}, with no mask", *map(found.get, COLUMNS))


def resized(find: Find, zoom: float, image: Array, *mask: Array) -> Array:
    """The labels of a resized image, brought back to the first size."""
    size = image.shape[1::-1]
    new = tuple(round(zoom * side) for side in size)
    image = cv2.resize(image, new, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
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
    for kind in kinds:
        weights = (affinity if kind.has_mask else finding).WEIGHTS
        random, table = np.random.default_rng(0), []
        for _ in range(WEIGHT_SETS):
            changed = {name: value * random.uniform(0.6, 1.4) for name, value in weights.items()}
            with patch.dict(weights, changed):
                table.append([[*map(kind.score(fields=[f]).get, COLUMNS)] for f in kind.fields])
        table = np.array(table)
        merit = table[..., COLUMNS.index("covering" if kind.has_mask else "aji")]
        chosen = (merit.sum(axis=1, keepdims=True) - merit).argmax(axis=0)
        row(kind.name, *table[chosen, range(len(chosen))].mean(axis=0).round(3))


def mirrored(field: Array) -> Array:
    more = [(0, whole - size) for whole, size in zip(SHAPE, field.shape, strict=False)]
    return np.pad(field, more + [(0, 0)] * (field.ndim - 2), "reflect")


def scikit_image(mask: Array, diameter: int) -> Array:
    distance = ndimage.distance_transform_edt(mask)
    peaks = peak_local_max(distance, min_distance=diameter // 3, exclude_border=False)
    markers = np.zeros(mask.shape, np.int32)
    markers[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    return watershed(-distance, markers, mask=mask)


def speed(kinds: list[Kind], rounds: int = 3) -> None:
    """scikit-image is given the mask and the diameter, for nuclei too. We estimate the diameter."""
    heading("12.6 megapixels", "ours, s", "scikit-image, s", "ratio")
    for kind, diameter in zip(kinds, (27, 60), strict=False):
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
    kinds = kinds_in(paths)
    runs = (scores, scales, left_out, speed, lambda _: slide(given.side))
    for part in given.parts or ("scores", "speed"):
        runs[PARTS.index(part)](kinds)


if __name__ == "__main__":
    main()
