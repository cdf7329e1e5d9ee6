"""A study of a thousand images beside one of ten: opening it, correcting, and its first table.

python benchmarks/study.py
"""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

import napari_colorspaces as cs

SHAPE = (48, 64)  # small, so that only the study's own costs show
RECIPE = [
    {"operator": "select", "hue": [170, 250], "name": "pores"},
    {"operator": "measure", "image": "input", "labels": "pores"},
]


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def made(folder: Path, count: int) -> tuple[Path, float]:
    """A study that has been run, and the time that adding and running took for each image."""
    (folder / "images").mkdir(parents=True)
    for number in range(count):
        pixels = np.random.default_rng(number).integers(0, 256, (*SHAPE, 3), np.uint8)
        Image.fromarray(pixels).save(folder / "images" / f"{number}.png")
    study = cs.Study(folder / "study")
    study.recipe = cs.Recipe(RECIPE)
    study.recipe.run(pixels)  # compiles
    return folder / "study", seconds(lambda: (study.add(folder / "images"), study.run())) / count


def times(folder: Path) -> dict[str, float]:
    """With a study that has just been opened, and so has read nothing yet."""
    found = {"open it, and list the names": seconds(lambda: [i.name for i in cs.Study(folder)])}
    study = cs.Study(folder)
    found["the first table, with every state"] = seconds(study.summary)
    labels = np.random.default_rng().random(SHAPE) < 0.5
    found["save corrected labels"] = seconds(lambda: study["5"].correct("pores", labels))
    found["save a patch"] = seconds(lambda: study["6"].patch("pores", ([3], [4]), 1))
    return found


def main() -> None:
    with TemporaryDirectory() as scratch:
        folders, running = zip(*(made(Path(scratch, str(n)), n) for n in (10, 1000)), strict=True)
        rounds = [[times(folder) for folder in folders] for _ in range(5)]  # in turns
    print("| ms | 10 images | 1,000 images |\n|---|---|---|")
    for task in rounds[0][0]:
        few, many = (1000 * median(each[at][task] for each in rounds) for at in (0, 1))
        print(f"| {task} | {few:.1f} | {many:.1f} |")
    print(f"| add and run, for each image | {1000 * running[0]:.1f} | {1000 * running[1]:.1f} |")


if __name__ == "__main__":
    main()
