from arguments import LABELS

GRAINS = LABELS.copy()
GRAINS[12:20, 20:33], GRAINS[30:, 45:], GRAINS[10, 2] = 2, 2, 1

ARGUMENTS = {
    "measure": [{"labels": GRAINS, "per": "grain", "stains": "hdx", "phases": LABELS}],
    "count_positive": [{"nuclei": GRAINS}],
    "filter_grains": [{"labels": GRAINS, "min_diameter": 3, "drop_border": True}],
}
EXEMPT = {
    ("filter_grains", "test_leading_axes_are_planes"): (
        "dropped grains leave gaps in the numbers; test_shapes.py has its stack"
    ),
}
