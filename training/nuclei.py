"""Examples of nuclei: H&E as it is, the same restained as IHC, and drawn tissue."""

from pathlib import Path

import cv2
import numpy as np
from drawing import outline, scattered
from numpy.random import Generator

from examples import Array, Field, Sources, blurred, clouds, depths, log_uniform, read_fields

FOLDERS = {"consep": 0.4, "tnbc": 0.2, "dsb2018": 0.2, "nuinsseg": 0.07}  # shares of the crops
# Optical densities in red, green and blue. A slide's stain lies between the two of a pair.
HEMATOXYLIN = np.array([[0.8, 0.52, 0.25], [0.6, 0.72, 0.36]])
DAB = np.array([[0.22, 0.5, 0.85], [0.45, 0.58, 0.68]])
EOSIN = np.array([[0.07, 0.95, 0.3], [0.25, 0.8, 0.5]])
RED = np.array([[0.1, 0.8, 0.6], [0.25, 0.7, 0.66]])  # AEC, Fast Red
# Black ink, dust, green and blue ink, and blood.
DEBRIS = np.array([[3.2] * 3, [1.0] * 3, [1.8, 0.6, 1.1], [2.1, 1.4, 0.3], [0.2, 1.8, 1.5]])


def stained(random: Generator, *stains: tuple[Array, Array]) -> Array:
    """The light that passes these amounts of these stains."""
    colors = [pair[0] + random.uniform(-0.15, 1.15) * (pair[1] - pair[0]) for _, pair in stains]
    amounts = cv2.merge([amount.astype(np.float32) for amount, _ in stains])
    return np.exp(-cv2.transform(amounts, np.transpose(colors)))


def drawn_tissue(random: Generator, side: int = 320) -> Field:
    """Nuclei from flat disks to hollow, speckled ones, lying loose or crowded among fibers."""
    labels, diameter, spread = np.zeros((side, side), int), 22, random.uniform(0.03, 0.4)
    long, count = log_uniform(random, 0.1, 0.7), int(log_uniform(random, 20, 400))
    sizes = np.sort(diameter * random.lognormal(0, spread, count))[::-1]
    shapes = [outline(random, s, np.exp(abs(random.normal(0, long))), 0.2) for s in sizes]
    count = len(list(scattered(random, labels, shapes, random.uniform(0, 0.25), 12)))

    rough = random.uniform(0, 1) if random.random() < 0.8 else 0
    rim = np.exp(-(depths(labels) - 1).clip(0) / random.uniform(0.8, 2.5))
    hollow = (random.random(count + 1) * random.uniform(0, 0.9))[labels]
    chromatin = 0.25 * clouds(random, side, random.uniform(1.5, 4)) + 0.12 * clouds(random, side, 8)
    nucleoli = (clouds(random, side, 4) - 1.5).clip(0) * random.uniform(0, 3)
    level = random.lognormal(0, 0.25, count + 1)[labels]
    nuclei = level * (1 - hollow * (1 - rim) + rough * nucleoli) * np.exp(rough * chromatin)
    fibers = clouds(random, side, random.uniform(2, 5), log_uniform(random, 1, 10))
    tissue = (clouds(random, side, random.uniform(15, 80)) * 3 + random.uniform(1, 6)).clip(0, 1)
    tissue *= np.exp(rough * (0.3 * fibers + 0.2 * clouds(random, side, 14)))
    hematoxylin = np.where(labels, nuclei, tissue * random.uniform(0.03, 0.3))
    eosin = tissue * np.where(labels, 0.5, 1) * random.uniform(0, 0.7)
    image = stained(random, (hematoxylin * random.uniform(0.7, 1.6), HEMATOXYLIN), (eosin, EOSIN))
    return Field(blurred(image, random.uniform(0.5, 1.2)), labels)


def as_ihc(random: Generator, density: Array, labels: Array) -> Array:
    """The eosin is washed out, the hematoxylin fades, and nuclei, cytoplasm or membranes brown."""
    side, count, inside = len(labels), labels.max() + 1, labels > 0
    softness = random.uniform(0.5, 1.3)
    soft = blurred(inside.astype(np.float32), softness)
    hematoxylin = density[..., 0] / max(density[..., 0][inside].mean(), 0.1)  # eosin passes red
    tissue = density[..., 1] / max(density[..., 1].mean(), 0.15)
    means = np.bincount(labels.ravel(), hematoxylin.ravel()) / np.bincount(labels.ravel()).clip(1)
    means[0] = 1

    def spread(values: Array) -> Array:
        return blurred((values.astype(np.float32)[labels] * inside), softness)

    positive = random.random(count) < random.choice((0, 0.15, 0.3, 0.5, 0.9))
    levels = positive * log_uniform(random, 0.7, 3.5) * random.lognormal(0, 0.65, count)
    texture = (hematoxylin + 0.05) ** random.uniform(0.3, 1.3)
    texture *= np.exp(clouds(random, side, random.uniform(1.5, 5)) * random.uniform(0, 0.45))
    brown = spread(levels / means.clip(0.3) ** 0.7) * texture
    brown += blurred(brown, random.uniform(1.5, 4)) * random.uniform(0, 0.25)  # DAB bleeds
    brown += tissue * (1 - soft) * log_uniform(random, 0.005, 0.12)
    if random.random() < 0.33:
        apart = cv2.distanceTransform((~inside).view(np.uint8), cv2.DIST_L2, 5)
        around = (tissue + 0.01) ** random.uniform(0.1, 1) * np.exp(
            -apart / log_uniform(random, 5, 100)
        )
        if random.random() < 0.4:  # membranes lie midway between nuclei
            ridges = -cv2.Laplacian(blurred(apart, 1.2), cv2.CV_32F)
            around = around * (random.uniform(0.2, 1) + 4 * ridges.clip(0))
        patches = (clouds(random, side, 50) * 2 + random.uniform(0, 4)).clip(0, 1)
        spared = 1 - soft * random.uniform(0.3, 1)
        brown += around * patches * spared * log_uniform(random, 0.35, 2.2)

    fading = random.lognormal(0, 0.25, count) * np.where(positive, random.uniform(0.2, 1), 1)
    blue = hematoxylin * (spread(fading) + (1 - soft) * random.uniform(0.35, 1))
    blue += spread(fading) * random.uniform(0, 0.5)
    chromogen = DAB if random.random() < 0.93 else RED
    return stained(random, (blue * log_uniform(random, 0.14, 1), HEMATOXYLIN), (brown, chromogen))


def soiled(random: Generator, image: Array, labels: Array) -> Array:
    """With specks between the nuclei, or under a fold or a blot of stain."""
    if random.random() < 0.7:
        sizes = log_uniform(random, 8, 26) * random.lognormal(0, 0.15, random.integers(2, 14))
        taken = -labels
        list(scattered(random, taken, [outline(random, size, 1.2, 0.2) for size in sizes], 0, 8))
        cover, color = taken > 0, DEBRIS[random.integers(len(DEBRIS))]
    else:
        y, x = np.indices(labels.shape) - random.uniform(0, len(labels), (2, 1, 1))
        turned = (x + 1j * y) * np.exp(1j * random.uniform(0, 7))
        is_blot = random.random() < 0.3
        cover = abs(turned) < 45 if is_blot else abs(turned.real) < random.uniform(4, 22)
        color = (HEMATOXYLIN[1] + EOSIN[0] * random.uniform(0, 0.6)) * random.uniform(0.6, 2)
    density = (color * random.lognormal(0, 0.2) * random.lognormal(0, 0.03, 3)).astype(np.float32)
    return image * np.exp(-blurred(cover.astype(np.float32), 0.7)[..., None] * density)


def restyled(random: Generator, image: Array, labels: Array) -> Array:
    if is_bare := random.random() < 0.012:
        image[:], labels[:] = np.exp(-EOSIN[0] * max(0, random.uniform(-0.8, 0.8))), 0
    image = restained(random, image, labels)
    return soiled(random, image, labels) if is_bare or random.random() < 0.04 else image


def restained(random: Generator, image: Array, labels: Array) -> Array:
    density = -np.log(image.clip(0.01, 1))
    if labels.any() and random.random() < 0.42:
        glare = random.uniform(0, 0.12)
        return glare + (1 - glare) * as_ihc(random, density, labels)
    # Eosin is what green absorbs beyond red. Laboratories differ in it most.
    eosin = np.outer((0.1, 1, 0.5), (-1, 1, 0)) * (log_uniform(random, 0.4, 2.2) - 1)
    mixing = (np.eye(3) + eosin + random.normal(0, 0.06, (3, 3))) * log_uniform(random, 0.6, 2)
    if random.random() < 0.3:  # cytoplasm takes up hematoxylin too
        mixing += np.outer(HEMATOXYLIN[1], (-1, 1, 0)) * random.uniform(0, 0.7)
    density = cv2.transform(density, mixing).clip(0)
    return np.exp(-(density ** random.uniform(0.85, 1.25)))


def sources(random: Generator, data: Path) -> Sources:
    real = [(share, read_fields(data / "training" / name)) for name, share in FOLDERS.items()]
    drawn = (0.13, [drawn_tissue(random) for _ in range(300)])
    return [(share, fields, restyled) for share, fields in (*real, drawn)]


def plain(random: Generator, image: Array, labels: Array) -> Array:
    """Evenly filled nuclei, so that specks of ink are known by their color and not as too even."""
    count, inside = labels.max() + 1, labels > 0
    positive = random.random(count) < random.choice((0, 0, 0.2, 0.5, 1))
    levels = random.lognormal(0, random.uniform(0, 0.2), count)
    blue = log_uniform(random, 0.4, 2.6) * levels * np.where(positive, random.uniform(0, 0.8), 1)
    brown = positive * log_uniform(random, 0.6, 2.8) * levels**2
    around = random.uniform(0, 1, 3) * (0.3, 1, 1.4) * (random.random(3) < (0.5, 0.4, 0.08))
    image = stained(
        random,
        (blue[labels] * inside + around[0], HEMATOXYLIN),
        (around[1] * (1 - inside * random.uniform(0, 0.8)), EOSIN),
        (
            np.where(inside, brown[labels], around[2]),
            DAB if random.random() < 0.85 else RED[[1, 1]],
        ),
    )
    softness = random.uniform(0.2, 1)
    image = (
        blurred(image, softness)
        if random.random() < 0.5
        else np.exp(blurred(np.log(image), softness))
    )
    return soiled(random, image, labels) if random.random() < 0.3 else image


def vesicular(random: Generator, image: Array, labels: Array) -> Array:
    """As in many carcinomas: the chromatin clears and clumps, and the cytoplasm darkens."""
    density, core = -np.log(image.clip(0.01, 1)), (depths(labels) / 1.5 - 1).clip(0, 1)
    clearing = (random.random(labels.max() + 1) * random.uniform(0.2, 0.75))[labels] * core
    clumps = (clouds(random, len(labels), random.uniform(1.8, 3.5)) * 1.3).clip(0, 2.5)
    cytoplasm = (density[..., 1] / max(density[..., 1].mean(), 0.15)).clip(0, 1.3)
    cytoplasm *= (1 - blurred(np.float32(labels > 0), 1) * 0.7) * random.uniform(0, 0.55)
    density = density * (1 - clearing * (1 - clumps))[..., None]
    density += cytoplasm[..., None] * (HEMATOXYLIN[1] + EOSIN[1] * random.uniform(0, 0.8))
    return restyled(random, np.exp(-density).astype(np.float32), labels)


def harder_sources(random: Generator, data: Path) -> Sources:
    usual = sources(random, data)
    (_, colon, _), (_, breast, _), *_, (_, drawn, _) = usual
    return [*usual, (0.22, 2 * colon + breast, vesicular), (0.1, drawn + breast, plain)]
