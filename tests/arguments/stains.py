import numpy as np

STAINS = np.array([(0.65, 0.70, 0.29), (0.07, 0.99, 0.11)])


def stained(image):
    """Its red and green, as amounts of two stains."""
    white = 65535 if image.itemsize == 2 else 255
    return (white * 10 ** -((image[..., :2] / white) ** 3 @ STAINS)).astype(image.dtype)


ARGUMENTS = {
    "estimate_stains": [{"image": stained}],
    "match_colors": [
        {"reference": {"version": 1, "light": [0.9, 0.8, 0.7]}},
        {
            "reference": {
                "version": 1,
                "light": [0.9, 0.9, 0.9],
                "stains": [[0.6, 0.7, 0.3], [0.1, 0.9, 0.4]],
                "amounts": [1, 0.8],
            },
            "method": "stains",
        },
    ],
    "select_stain": [{}, {"estimate": True, "skip_grays": True}],
}
