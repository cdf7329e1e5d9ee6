import numpy as np

from arguments import LABELS

ARGUMENTS = {
    "separate_grains": [
        {"labels": LABELS},
        {"diameter": 12, "views": lambda image: [np.flip(image, (-3, -2))]},
    ],
    "find_nuclei": [{"diameter": 8}],
    "find_grains": [{"diameter": 12}],
}
