"""Estimating stains, matching colors and finding tissue, beside the forms that other tools use.

python benchmarks/stains.py
"""

import timeit

import numpy as np
from common import heading, row, tiled_image
from skimage.color import rgb2hsv
from skimage.exposure import match_histograms
from skimage.filters import threshold_otsu

import napari_colorspaces as cs


def macenko(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vectors, and every pixel's density: in float32, and with no search for the glass."""
    table = -np.log10((np.arange(256, dtype=np.float32) + 1) / 256)
    density = table[image.reshape(-1, 3)]
    tissue = density[density @ np.ones(3, np.float32) > 0.25]
    plane = np.linalg.eigh(tissue.T @ tissue)[1][:, :0:-1]
    plane *= np.sign(plane.sum(axis=0))
    along, across = (tissue @ plane).T
    ends = np.percentile(np.arctan2(across, along), [1, 99])
    return np.c_[np.cos(ends), np.sin(ends)].astype(np.float32) @ plane.T, density


def normalized(image: np.ndarray, reference: np.ndarray) -> np.ndarray:
    (vectors, density), (targets, wanted) = macenko(image), macenko(reference)
    amounts, goals = density @ np.linalg.pinv(vectors), wanted @ np.linalg.pinv(targets)
    amounts *= np.percentile(goals, 99, axis=0) / np.percentile(amounts, 99, axis=0)
    return (255 * 10 ** -(amounts @ targets)).clip(0, 255).astype(np.uint8).reshape(image.shape)


def main() -> None:
    image = tiled_image()[:1040, :1392].copy()
    reference = np.uint8(0.9 * image[:512, :512])
    jobs = {
        "`estimate_stains`": (
            lambda: cs.estimate_stains(image, "hdx"),
            "Macenko's method in NumPy",
            lambda: macenko(image),
        ),
        "`match_colors` by stains": (
            lambda: cs.match_colors(image, reference, method="stains", stains="hdx"),
            "Macenko's method in NumPy",
            lambda: normalized(image, reference),
        ),
        "`match_colors` by lighting": (
            lambda: cs.match_colors(image, reference),
            "scikit-image's `match_histograms`",
            lambda: match_histograms(image, reference, channel_axis=-1),
        ),
        "`find_tissue`": (
            lambda: cs.find_tissue(image),
            "Otsu's threshold on scikit-image's saturation",
            lambda: (saturation := rgb2hsv(image)[..., 1]) > threshold_otsu(saturation),
        ),
    }
    heading("job, on 1392×1040", "ms", "peer", "ms")
    for name, (ours, peer, theirs) in jobs.items():
        own, other = (1000 * min(timeit.repeat(f, number=1, repeat=3)) for f in (ours, theirs))
        row(name, f"{own:.0f}", peer, f"{other:.0f}")


if __name__ == "__main__":
    main()
