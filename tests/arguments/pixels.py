import numpy as np
from scipy import ndimage as ndi

from arguments import LABELS, RNG, SHAPE

ARGUMENTS = {
    "balance": [{"light": LABELS == 2}],
    "classify": [{"samples": LABELS}],
    "closing": [{}, {"footprint": {"shape": "disk", "radius": 6}, "order": "hue"}],
    "color_difference": [{"b": lambda image: image[..., ::-1, :, :]}],
    "color_gradient": [{}, {"space": "hsi", "sigma": 1.5, "min_saturation": 0.1}],
    "convert": [{"to": "lab"}, {"to": "ihls"}],
    "denoise_chroma": [{}, {"kind": "gaussian"}],
    "edges": [{}, {"count": 150}, {"threshold": 6, "hysteresis": 0.5}],
    "equalize": [{}, {"mask": LABELS}],
    "filter_luminance": [{"functions": lambda _: [lambda y: ndi.maximum_filter(y, 5)], "reach": 2}],
    "flat_field": [{"blank": lambda image: np.maximum(image, image[..., ::-1, :, :])}],
    "learn_phases": [{"samples": LABELS}],
    "learn_ranges": [{"sample": LABELS}],
    "learn_stains": [{"samples": LABELS}],
    "measure": [{"labels": LABELS}],
    "merge": [{"second": lambda gray: gray[..., ::-1, :], "third": lambda gray: gray[..., ::-1]}],
    "out_of_gamut": [{"operator": "equalize"}],
    "select": [{"hue": (300, 100)}, {"hue": (300, 100), "specks": 4, "holes": 70}],
    "set_luminance": [{"target": RNG.random(SHAPE)}],
    "smooth": [{}, {"kind": "median"}, {"kind": "edge-preserving"}],
}
