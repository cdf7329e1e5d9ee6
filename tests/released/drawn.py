"""The small pictures that a release is pinned on."""

import numpy as np
from scipy import ndimage

SHAPE = (72, 80)
HEMATOXYLIN, DAB = (0.65, 0.704, 0.286), (0.268, 0.57, 0.776)


def section(seed):
    """Blue pores and brown grains on a pale ground, and a dab on each."""
    rows, columns = np.indices((24, 32))
    phases = np.zeros((24, 32), np.uint8)
    for phase, row, column, radius in [(1, 6, 7, 5), (1, 17, 25, 4), (2, 16, 11, 5), (2, 4, 24, 3)]:
        phases[np.hypot(rows - row, columns - column - seed) < radius] = phase
    colors = np.array([[225, 215, 200], [50, 110, 190], [140, 90, 50]])[phases]
    noise = np.random.default_rng(seed).normal(0, 6, colors.shape)
    dabs = np.zeros_like(phases)
    dabs[4:8, 5:9], dabs[14:18, 9:13], dabs[20:, :4] = 1, 2, 3
    return np.clip(colors * (1 - columns[..., None] / 200) + noise, 0, 255).astype(np.uint8), dabs


def _disks(rng, radii):
    """Twenty, which are numbered and do not touch."""
    rows, columns = np.indices(SHAPE)
    disks = np.zeros(SHAPE, np.int32)
    for at in range(20):
        row, column = np.add((9 + 18 * (at // 5), 8 + 16 * (at % 5)), rng.uniform(-0.5, 0.5, 2))
        disks[np.hypot(rows - row, columns - column) < rng.uniform(*radii)] = at + 1
    return disks


def _noisy(colors, rng):
    return np.clip(colors + rng.normal(0, 1.5, colors.shape), 0, 255).astype(np.uint8)


def field(seed):
    """Two minerals in blue epoxy, in plane and in crossed light; their grains; and dabs."""
    rng = np.random.default_rng(seed)
    grains = _disks(rng, (4, 7))
    phases = np.where(grains > 0, 2 + grains % 2, 1)
    plane = np.array([[0, 0, 0], [60, 130, 195], [228, 226, 220], [150, 115, 70]])[phases]
    crossed = np.vstack([[12, 12, 12], rng.uniform(60, 220, (20, 3))])[grains]
    dabs = np.where(ndimage.binary_erosion((grains > 0) & (grains < 7), iterations=2), phases, 0)
    dabs[34:38, :30] = 1
    return _noisy(plane, rng), _noisy(crossed, rng), grains, dabs.astype(np.uint8)


def slide(seed):
    """Blue and brown nuclei on glass, and their numbers."""
    rng = np.random.default_rng(seed)
    nuclei = _disks(rng, (4.5, 5.5))
    amounts = np.array([(0, 0)] + [(0.6, 0)] * 14 + [(0.1, dab) for dab in (0.3, 0.5, 0.8)] * 2)
    return _noisy((240, 236, 230) * 10 ** -(amounts @ (HEMATOXYLIN, DAB))[nuclei], rng), nuclei


def inputs():
    names = ("image", "dabs", "plane", "crossed", "grains", "marks", "slide", "nuclei")
    found = dict(zip(names, (*section(0), *field(0), *slide(0)), strict=True))
    turned = ndimage.rotate(found["plane"], -10, reshape=False, order=1, mode="nearest")
    return found | {"turned": turned}
