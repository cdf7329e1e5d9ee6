import napari_colorspaces as cs
from arguments import LABELS

REGIONS = cs.Regions(
    {"a": [(2, 3), (30, 1), (25, 40)], "b": [(-4, 20), (50, 25), (20, 70)]},
    exclude=[[(5, 5), (5, 9), (24, 35)]],
)

ARGUMENTS = {
    "leave_out": [{"regions": REGIONS}],
    "measure": [
        {"labels": LABELS, "roi": REGIONS},
        {"labels": LABELS, "roi": REGIONS, "per": "object", "within": LABELS > 0},
    ],
    "count_positive": [{"nuclei": LABELS, "roi": REGIONS, "compartment": "cytoplasm"}],
    "density_map": [{"labels": LABELS, "size": 10}, {"labels": LABELS, "size": 16, "of": "area"}],
    "grow_cells": [{"nuclei": LABELS, "distance": 9}],
}
EXEMPT = {
    ("leave_out", "test_alpha_comes_through_unchanged"): "it is made to change alpha",
    ("leave_out", "test_an_unknown_white_level_is_an_error_that_names_it"): "it reads no color",
    ("grow_cells", "test_leading_axes_are_planes"): "cells keep their nuclei's numbers",
}
