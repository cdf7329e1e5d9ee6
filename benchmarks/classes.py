"""How long `classify_objects` takes to describe 5,000 objects, and then to follow a click.

python benchmarks/classes.py
"""

import timeit

import numpy as np
from common import heading, row
from skimage.measure import regionprops_table

from napari_colorspaces.core.objects.classes.classification import features_of
from napari_colorspaces.core.objects.classes.classifier import learn, predict
from napari_colorspaces.layers.samples.tumor import tumor

PROPERTIES = ("area", "eccentricity", "perimeter", "intensity_mean")


def main() -> None:
    field, nuclei, _ = tumor()
    image = np.tile(field, (3, 3, 1))
    objects = np.block(
        [[(nuclei + 1000 * (3 * y + x)) * (nuclei > 0) for x in range(3)] for y in range(3)]
    )
    features = features_of(image, objects)
    marks = np.zeros(len(features), int)
    marks[:: len(marks) // 30], marks[1 :: len(marks) // 30] = 1, 2
    jobs = {
        "the features, once": lambda: features_of(image, objects),
        "four of scikit-image's `regionprops`": lambda: regionprops_table(
            objects, image, PROPERTIES
        ),
        "a click, with 60 marks": lambda: predict(features, learn(features, marks)),
    }
    heading(f"job, for {len(features):,} objects", "ms")
    for name, job in jobs.items():
        row(name, f"{1000 * min(timeit.repeat(job, number=1, repeat=2)):.0f}")


if __name__ == "__main__":
    main()
