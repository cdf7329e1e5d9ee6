"""Score `classify` and `contour_strength` against people's labels.

    python benchmarks/scores.py FOLDER [pores] [minerals] [contours]

FOLDER holds the scorers in tools/, and their images in data/.
"""

import argparse
import runpy
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import napari_colorspaces as cs


def pores(scorer: dict[str, Any], folder: Path) -> None:
    sections = scorer["load"](folder)
    for texture in (False, True):
        overlap, error = scorer["score"](partial(cs.classify, texture=texture), sections)
        print(f"own dabs, {texture=}: intersection over union {overlap:.3f}, {error:.2f} points")
    for adapt in (False, True):
        mean, worst = scorer["transfer"](
            cs.learn_phases, partial(cs.classify, adapt=adapt), sections
        )
        print(f"another section's dabs, {adapt=}: mean {mean:.2f} points, worst {worst:.2f}")
    errors = [100 * abs((cs.classify(i, "blue-epoxy") == 1).mean() - p.mean()) for i, p in sections]
    print(f"blue-epoxy: mean {np.mean(errors):.2f} points, worst {max(errors):.2f}")


def minerals(scorer: dict[str, Any], folder: Path) -> None:
    first, turned = (
        [
            (plane, cs.align(crossed, plane), truth)
            for plane, crossed, truth in scorer["load"](folder, s)
        ]
        for s in "ab"
    )

    def show(name: str, scores: tuple[float, float]) -> None:
        print(f"{name}: accuracy {scores[0]:.3f}, error {scores[1]:.2f} points", flush=True)

    def by_texture(plane: np.ndarray, crossed: np.ndarray, dabs: np.ndarray) -> np.ndarray:
        return cs.classify(plane, dabs, views=[crossed], texture=True)

    show("color in plane light", scorer["score"](lambda p, _, d: cs.classify(p, d), first))
    show("color in both", scorer["score"](lambda p, x, d: cs.classify(p, d, views=[x]), first))
    show(
        "texture in plane light",
        scorer["score"](lambda p, _, d: cs.classify(p, d, texture=True), first),
    )
    show("texture in both", scorer["score"](by_texture, first))
    show("the same with the stage turned", scorer["score"](by_texture, turned))
    lessons = [
        (at, cs.learn_phases(plane, scorer["dabs"](truth, seed), views=[crossed], texture=True))
        for at, (plane, crossed, truth) in enumerate(first)
        for seed in range(2)
    ]
    others = [*first[1:], first[0]]
    for name, fields in (("the turned field", turned), ("another sandstone", others)):
        for adapt in (False, True):
            trials = []
            for at, learned in lessons:
                plane, crossed, truth = fields[at]
                found = cs.classify(plane, learned, views=[crossed], adapt=adapt)
                trials.append(scorer["compare"](truth, found))
            show(f"those dabs on {name}, {adapt=}", np.mean(trials, axis=0))


def ridges(image: np.ndarray, **options: str) -> np.ndarray:
    """The thinned gradient at σ = 2."""
    options = {"sigma": 2, **options}
    return cs.color_gradient(image, **options).magnitude * cs.edges(image, threshold=0, **options)


def contours(scorer: dict[str, Any], folder: Path) -> None:
    print(f"contour_strength: F-measure {scorer['score'](cs.contour_strength, folder):.3f}")
    for space in ("rgb", "yiq", "lhs", "hsi", "luv", "lab"):
        found = scorer["score"](partial(ridges, space=space), folder)
        print(f"Lee's gradient in {space}: F-measure {found:.3f}", flush=True)
    gray = partial(ridges, space="rgb", combine="luminance")
    print(f"gradient of luminance: F-measure {scorer['score'](gray, folder):.3f}")


JOBS = {
    "pores": (pores, "tools/porosity_score.py", "data/geology"),
    "minerals": (minerals, "tools/mineral_score.py", "data/minerals"),
    "contours": (contours, "tools/boundary_score.py", "data/boundaries"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds tools/ and data/")
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; all by default")
    arguments = parser.parse_args()
    for name in arguments.jobs or JOBS:
        if name not in JOBS:
            parser.error(f"there is no job {name!r}")
        job, *needed = JOBS[name]
        scorer, images = paths = [arguments.folder / part for part in needed]
        if missing := [str(path) for path in paths if not path.exists()]:
            parser.error(f"not found: {', '.join(missing)}")
        job(runpy.run_path(str(scorer)), images)


if __name__ == "__main__":
    main()
