import numpy as np

from arguments import LABELS, SHAPE


def mirrored(image):
    return image[..., ::-1, ::-1, :]


def views(image):
    return [mirrored(image)]


GRAINS = np.add.outer(np.arange(SHAPE[0]) // 9 * 9, np.arange(SHAPE[1]) // 9)
EARLIER = {"version": 1, "colors": {1: [[0.1, 0.2, 0.1]], 3: [[0.8, 0.7, 0.8]]}}
ARGUMENTS = {
    "align": [{"reference": mirrored, "angle": 30, "shift": (1.5, -2)}],
    "classify": [
        {"samples": "blue-epoxy"},
        {"samples": LABELS, "views": views, "confidence": True, "grains": GRAINS},
        {"samples": LABELS, "views": views, "confidence": True, "texture": True},
        {"samples": LABELS, "earlier": EARLIER, "adapt": True},
    ],
    "combine_views": [{"views": views}],
    "find_pose": [{"reference": mirrored, "points": [[(0, 0), (1, 2)], [(9, 0), (1, 11)]]}],
    "learn_phases": [{"samples": LABELS, "views": views, "texture": True}],
    "classify_objects": [
        {"objects": GRAINS, "samples": LABELS},
        {"objects": GRAINS % 9 % 2 > 0, "samples": LABELS, "views": views},
    ],
    "learn_classes": [{"objects": GRAINS, "samples": LABELS}],
}
EXEMPT = {
    ("align", "test_alpha_comes_through_unchanged"): "alpha is turned with the picture",
    ("align", "test_a_nan_pixel_stays_nan_and_does_not_spread"): "it becomes transparent",
    ("combine_views", "test_a_gray_image_is_told_what_is_needed"): "a gray image will do",
    ("combine_views", "test_alpha_comes_through_unchanged"): "two results are no color",
    ("combine_views", "test_any_white_level_gives_the_8_bit_picture"): "two results are no color",
    ("find_pose", "test_an_unknown_white_level_is_an_error_that_names_it"): "points need no pixels",
}
