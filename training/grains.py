"""Examples of grains: gravels and sandstones, their stones piled anew, and drawn sediments."""

from pathlib import Path

import cv2
import numpy as np
from drawing import outline, scattered
from numpy.random import Generator
from PIL import Image
from skimage.measure import label, regionprops

from examples import Array, Field, Sources, blurred, clouds, depths, log_uniform, read_fields

SIDE, DIAMETER = 320, 34  # of a drawn field, and of its typical grain
MINERALS = (4, 6, 8)  # quartz, feldspar and rock fragments, in the sandstones' labels
LEAST_AREA = 25  # smaller grains are matrix
COVERS = {"tray": (0.2, 1), "heap": (1.3, 2.6), "matrix": (0.4, 1.5), "gravel": (0.25, 0.7)}

Stone = tuple[Array, Array]  # its outline, and its picture


def read_sandstones(folder: Path) -> list[Field]:
    """Grains are patches of one mineral."""
    fields = []
    for path in sorted(folder.glob("sandstone_*_labels.tif")):
        classes = np.asarray(Image.open(path))
        image = Image.open(path.with_name(path.name.replace("_labels", ""))).convert("RGB")
        patches = label(classes * np.isin(classes, MINERALS), connectivity=1)
        fields.append(Field(np.asarray(image), without_specks(patches)))
    if not fields:
        raise FileNotFoundError(f"{folder} holds no sandstone_NAME_labels.tif")
    return fields


def without_specks(labels: Array) -> Array:
    return labels * (np.bincount(labels.ravel()) >= LEAST_AREA)[labels]


def stones_of(fields: list[Field]) -> list[Stone]:
    """Those that lie free, in all four turns."""
    stones = []
    for field in fields:
        for stone in regionprops(field.labels):
            is_cut = 0 in stone.bbox or max(stone.bbox) >= min(field.labels.shape)
            if stone.area > 300 and stone.solidity > 0.9 and not is_cut:
                for turns in range(4):
                    shape = np.rot90(stone.image, turns).astype(np.uint8)
                    contours, _ = cv2.findContours(shape, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
                    points = max(contours, key=len)[:, 0] / stone.equivalent_diameter_area
                    stones.append((points, np.rot90(field.image[stone.slice], turns).copy()))
    return stones


def diameters(random: Generator, cover: float) -> Array:
    """Well or poorly sorted, roughly the largest first, and enough to `cover` the field."""
    spread = random.uniform(0.12, 0.95)
    sizes = (DIAMETER * random.lognormal(-0.9 * spread**2, spread, 3000)).clip(5, 170)
    sizes = sizes[np.cumsum(sizes**2) * np.pi / 4 < max(cover * SIDE**2, 30_000)]
    return sizes[np.argsort(-sizes * random.lognormal(0, 0.25, len(sizes)))]


def outlines_of(random: Generator, sizes: Array) -> list[Array]:
    angularity, long = random.uniform(0.1, 1), random.uniform(0.2, 0.55)
    aspects = np.exp(0.1 + abs(random.normal(0, long, len(sizes))))
    return [outline(random, *each, angularity) for each in zip(sizes, aspects, strict=True)]


def rough(random: Generator, side: int) -> Array:
    """Noise of all sizes."""
    slope, grains = random.uniform(-0.5, 0.5), np.array([1.3, 2.5, 5, 11, 25])
    weights = grains**slope / np.linalg.norm(grains**slope)
    return sum(float(w) * clouds(random, side, g) for w, g in zip(weights, grains, strict=True))


def surfaces(random: Generator) -> list[Array]:
    """Logarithms of brightness: mottled, speckled, banded and veined rock."""
    kinds = [rough(random, SIDE) * log_uniform(random, 0.02, 0.14) for _ in range(5)]
    kinds.append(
        np.tanh(2 * clouds(random, SIDE, random.uniform(1.5, 4))) * random.uniform(0.1, 0.3)
    )
    kinds.append(kinds[0] + clouds(random, SIDE, random.uniform(2, 6), 15) * random.uniform(0, 0.2))
    veins = np.exp(-((clouds(random, SIDE, 35, 4) * 12) ** 2))
    kinds.append(kinds[1] + veins * random.uniform(-0.5, 0.5))
    return kinds + [each.T for each in kinds]


def tint(random: Generator, strength: float) -> Array:
    """Rocks vary mostly from blue-gray to rust."""
    along = random.normal(0.3, 1) * np.array([1, 0, -1.2]) + random.normal(0, 0.25, 3)
    return np.exp(strength * along)


def dome_over(random: Generator, shape: Array, bulge: float) -> Array:
    """The height of a stone: round or flat on top, and some with facets."""
    depth = blurred(cv2.distanceTransform(shape.view(np.uint8), cv2.DIST_L2, 5), 1)
    radius = depth.max() * random.uniform(0.4, 1)
    dome = radius * np.sqrt(1 - (1 - depth / radius).clip(0) ** 2) * bulge
    y, x = np.indices(shape.shape)
    for row, column in random.random((random.integers(3), 2)) * shape.shape:
        ridge = (y - row) * random.normal(0, 0.2) + (x - column) * random.normal(0, 0.2)
        dome -= np.minimum(abs(ridge), dome / 2)
    return dome


def shading_of(height: Array, sun: Array) -> Array:
    """The light that a slope gets, less that of level ground."""
    down, across = np.gradient(height)
    return (1 + sun[0] * down + sun[1] * across) / np.sqrt(1 + down**2 + across**2) - 1


def lighting(random: Generator, height: Array, shading: Array, sun: Array) -> Array:
    """Slopes, the dark of crevices, and cast shadows."""
    light = (1 + shading * random.uniform(0.15, 0.8)).clip(0.15)
    sunken = sum((blurred(height, sigma) - height).clip(0) / sigma**0.7 for sigma in (1.5, 5))
    light *= np.exp(-sunken * log_uniform(random, 0.05, 0.9) + 0.08 * clouds(random, SIDE, 90))
    shift = np.column_stack([np.eye(2), sun[::-1] * random.uniform(3, 14)])
    shadow = (cv2.warpAffine(height, shift, (SIDE, SIDE)) - height - 3).clip(0, 1)
    return light * (1 - blurred(shadow, random.uniform(0.7, 3)) * random.uniform(0, 0.85) ** 2)


def drawn_gravel(random: Generator, stones: list[Stone], gravels: list[Field]) -> Field:
    """Stones or sand: loose on a tray, heaped, bedded in a matrix, or strewn on a real gravel."""
    bed = random.choice(list(COVERS), p=(0.15, 0.3, 0.33, 0.22))
    sun, bulge, is_real = random.normal(0, 0.5, 2), random.uniform(0.3, 1), random.random() < 0.35
    sizes = diameters(random, random.uniform(*COVERS[bed]))
    picked = [stones[at] for at in random.integers(len(stones), size=len(sizes))]
    real = [points * size for (points, _), size in zip(picked, sizes, strict=True)]
    shapes = real if is_real else outlines_of(random, sizes)

    labels, under = np.zeros((2, SIDE, SIDE), int)
    height, shading = np.zeros((2, SIDE, SIDE), np.float32)
    if bed == "tray":
        color = log_uniform(random, 0.04, 1.2) * tint(random, 0.35)
        image = np.exp(rough(random, SIDE) * random.uniform(0, 0.05))[..., None] * color
    elif bed == "gravel":
        diameter = DIAMETER * random.uniform(0.85, 1.3)
        image, under = gravels[random.integers(len(gravels))].crop(random, SIDE, diameter)
    else:
        ground = rough(random, SIDE) * random.uniform(0.06, 0.3)
        level = log_uniform(random, 0.08, 0.5) if bed == "heap" else random.uniform(0.35, 0.75)
        image = np.exp(ground)[..., None] * level * tint(random, 0.1)
        ledges = np.tanh(2 * clouds(random, SIDE, 35, 1.5) + 0.7 * rough(random, SIDE))
        height += blurred(ground, 1) * random.uniform(0, 5) + ledges * random.uniform(0, 4)
        shading += shading_of(height, sun)

    kinds, variety = surfaces(random), random.uniform(0.06, 0.42)
    colorful, rise = log_uniform(random, 0.025, 0.22), 10 if bed == "heap" else 3
    overlap = random.uniform(0.2, 0.6) if bed == "heap" else random.uniform(0, 0.25)
    for number, (at, window, whole) in enumerate(scattered(random, labels, shapes, overlap, 25), 1):
        seen, dome = labels[window] == number, dome_over(random, whole, bulge)
        color = random.lognormal(0, variety) * tint(random, colorful)
        if is_real:
            face = cv2.resize(picked[at][1], whole.shape[::-1], interpolation=cv2.INTER_CUBIC)
            face = face.clip(0.02) * color**0.5
        else:
            face = np.exp(kinds[random.integers(len(kinds))][window])[..., None] * color * 0.58
        image[window][seen] = face[seen]
        shading[window][seen] = 0 if is_real else shading_of(dome, sun)[seen]
        height[window][seen] = dome[seen] + rise * (1 - at / len(shapes))

    light = lighting(random, height, shading, sun)
    if bed != "gravel" and random.random() < 0.3:  # glassy sand glints
        light += (clouds(random, SIDE, random.uniform(2, 5)) - 1.6).clip(0) * (labels > 0) * 1.5
    image = blurred((image * light[..., None]).astype(np.float32), 0.55).clip(0, 1.1)
    labels = np.where(labels, labels + under.max(), under)
    return Field(image, without_specks(label(labels, connectivity=1)))


def drawn_section(random: Generator) -> Field:
    """A thin section: grains in dyed epoxy or cement, or between crossed polarizers."""
    labels, sizes = np.zeros((SIDE, SIDE), int), diameters(random, random.uniform(0.6, 1.8))
    placed = list(
        scattered(random, labels, outlines_of(random, sizes), random.uniform(0, 0.25), 40)
    )
    is_crossed, kinds = random.random() < 0.2, surfaces(random)
    epoxy = np.array(
        [random.uniform(0, 0.45), random.uniform(0.35, 0.75), random.uniform(0.5, 0.95)]
    )
    if is_crossed or random.random() < 0.2:
        epoxy = tint(random, 0.3) * (0.08 if is_crossed else random.uniform(0.15, 0.7))
    clay = (rough(random, SIDE) + clouds(random, SIDE, 30) - random.uniform(0, 4)).clip(0, 1)[
        ..., None
    ]
    image = epoxy * np.exp(kinds[0])[..., None] * (1 - clay) + clay * 0.3 * tint(random, 0.3)
    lithic, strength = random.uniform(0, 0.4), random.uniform(0, 1)
    for number, (_, window, _) in enumerate(placed, 1):
        seen, texture = labels[window] == number, kinds[random.integers(len(kinds))][window]
        color, gain = 0.9 * random.lognormal(0, 0.03) * tint(random, 0.015), 0.4 * strength
        if random.random() < lithic:
            color, gain = random.uniform(0.25, 0.8) * tint(random, 0.1) * (1.15, 0.95, 0.7), 2
        if is_crossed:
            color = color * random.uniform(0.2, 1)
        image[window][seen] = color * np.exp(gain * texture[seen])[:, None]
    rim = np.exp(-(depths(labels) - 1) / random.uniform(0.4, 1.2)) * (labels > 0)
    rim *= (1 + 0.6 * clouds(random, SIDE, 9)).clip(0.1) * random.uniform(0.05, 0.6)
    dust = (
        clouds(random, SIDE, 2.5) + 0.5 * clouds(random, SIDE, 20) - random.uniform(1.7, 4)
    ).clip(0)
    image = (image * np.exp(-rim - dust)[..., None]).astype(np.float32)
    return Field(blurred(image, random.uniform(0.5, 0.9)), without_specks(labels))


def recolored(random: Generator, image: Array, labels: Array) -> Array:
    """Another rock and camera: each grain's shade, the hue, the saturation and the contrast."""
    if random.random() < 0.4:
        shades = random.lognormal(0, random.uniform(0.03, 0.25), (labels.max() + 1, 1))
        shades = shades * random.lognormal(0, 0.025, (len(shades), 3))
        image = image * blurred(shades.astype(np.float32)[labels], 0.7)
    gray = np.full((3, 3), 1 / 3)
    angle = random.uniform(0, 7) if random.random() < 0.15 else random.normal(0, 0.25)
    turn = cv2.Rodrigues(np.full(3, angle / 3**0.5))[0]
    image = cv2.transform(image, gray + (turn - gray) * log_uniform(random, 0.4, 1.7))
    return image.clip(0.001) ** log_uniform(random, 0.65, 1.6)


def sources(random: Generator, data: Path) -> Sources:
    gravels, sandstones = read_fields(data / "gravel"), read_sandstones(data / "geology")
    stones = stones_of(gravels)
    return [
        (0.18, gravels, recolored),
        (0.13, sandstones, recolored),
        (0.57, [drawn_gravel(random, stones, gravels) for _ in range(1000)], recolored),
        (0.12, [drawn_section(random) for _ in range(200)], recolored),
    ]
