"""Aligning and classifying two views of 2 megapixels, beside OpenCV and scikit-image.

python benchmarks/views.py [--quick]
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from common import heading, row
from scipy import ndimage as ndi
from skimage.feature import multiscale_basic_features
from skimage.future import fit_segmenter, predict_segmenter
from sklearn.ensemble import RandomForestClassifier

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.declaration.preview import View, preview

ROWS, COLUMNS = 1224, 1632


def field() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Grains of five kinds in plane and in crossed light, and six dabs on each kind."""
    rng = np.random.default_rng(0)
    seeds = rng.random((ROWS, COLUMNS)) > 2e-4
    nearest = ndi.distance_transform_edt(seeds, return_distances=False, return_indices=True)
    grains = ndi.label(~seeds)[0][tuple(nearest)]
    kinds = rng.integers(1, 6, grains.max() + 1)[grains]
    dust = ndi.gaussian_filter(rng.normal(size=grains.shape), 1.5) * 0.15 * kinds
    relief = np.where(ndi.morphological_gradient(grains, 3) > 0, 0.6, 1) * (1 + dust)
    plane = relief[..., None] * rng.uniform(185, 215, (6, 3))[kinds]
    crossed = relief[..., None] * rng.uniform(10, 220, (grains.max() + 1, 1))[grains] * (0.9, 1, 1)
    dabs = np.zeros(grains.shape, np.uint8)
    for kind in range(1, 6):
        for y, x in rng.choice(np.argwhere(ndi.minimum_filter(kinds == kind, 17)), 6):
            dabs[y - 7 : y + 8, x - 7 : x + 8] = kind
    return plane.clip(0, 255).astype(np.uint8), crossed.clip(0, 255).astype(np.uint8), dabs


def sift(image: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """With the strongest 4,000 features, which makes matching quick. Both are in one light."""
    detector = cv2.SIFT_create(4000)
    (starts, ours), (ends, theirs) = (
        detector.detectAndCompute(cv2.cvtColor(each, cv2.COLOR_RGB2GRAY), None)
        for each in (image, reference)
    )
    pairs = cv2.BFMatcher().knnMatch(ours, theirs, k=2)
    good = [best for best, second in pairs if best.distance < 0.8 * second.distance]
    points = np.float32([(starts[m.queryIdx].pt, ends[m.trainIdx].pt) for m in good])
    matrix = cv2.estimateAffinePartial2D(*points.swapaxes(0, 1).copy(), method=cv2.RANSAC)[0]
    return cv2.warpAffine(image, matrix, reference.shape[1::-1], flags=cv2.INTER_CUBIC)


def forest(plane: np.ndarray, crossed: np.ndarray, dabs: np.ndarray) -> np.ndarray:
    """As in scikit-image's example of trainable segmentation."""
    features = multiscale_basic_features(np.dstack([plane, crossed]), sigma_min=1, channel_axis=-1)
    trees = RandomForestClassifier(50, n_jobs=-1, max_depth=10, random_state=0)
    return predict_segmenter(features, fit_segmenter(dabs, features, trees))


def after_a_dab(plane: np.ndarray, crossed: np.ndarray, dabs: np.ndarray) -> None:
    """What the Select panel does: it learns, and previews the field at half size."""
    picture, options = cs.Picture(plane), {"views": [crossed], "texture": True, "adapt": True}
    learned = derive(operators()["learn_phases"], picture, {"samples": dabs, **options}).value
    view = View((), (0, ROWS), (0, COLUMNS), 2)
    preview(operators()["classify"], picture, {"samples": learned, **options}, view, exact=False)


def seconds(job: Callable[[], object], rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="leave out the slow random forest")
    quick = parser.parse_args().quick
    plane, crossed, dabs = field()
    turned = np.ascontiguousarray(cs.align(crossed, plane, angle=37, shift=(20, -30))[..., :3])
    textures = partial(cs.classify, plane, dabs, views=[crossed], texture=True)
    trees = None if quick else partial(forest, plane, crossed, dabs)
    heading("job", "ours, s", "peer", "peer, s", "ratio")
    for name, ours, peer, theirs, rounds in (
        ("`align`", partial(cs.align, turned, plane), "SIFT", partial(sift, turned, crossed), 3),
        ("`classify` by texture", textures, "a forest on filters", trees, 1),
        ("a preview after a dab", partial(after_a_dab, plane, crossed, dabs), "", None, 0),
    ):
        mine = seconds(ours, 4)
        if theirs:
            other = seconds(theirs, rounds)
            row(name, f"{mine:.2f}", peer, f"{other:.2f}", f"{mine / other:.2f}")
        else:
            row(name, f"{mine:.2f}", "", "", "")


if __name__ == "__main__":
    main()
