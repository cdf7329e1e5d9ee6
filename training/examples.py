"""Labelled fields, the crops that are cut from them, and what a network is to say of each."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image

Array = np.ndarray[Any, np.dtype[Any]]


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def blurred(image: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(image, (0, 0), sigma)


def clouds(random: Generator, side: int, grain: float, stretch: float = 1) -> Array:
    """Smooth noise with a deviation near 1, whose blobs are `grain` pixels wide."""
    shape = (int(side / grain) + 2, int(side / grain / stretch) + 2)
    noise = random.standard_normal(shape, np.float32)
    return cv2.resize(noise, (side, side), interpolation=cv2.INTER_CUBIC)


def whitened(image: Array) -> Array:
    """Each channel over its 99th percentile, as the finders give it to the networks."""
    white = np.percentile(image[::4, ::4].reshape(-1, 3), 99, axis=0)
    return (image / np.maximum(white, 1e-3)).astype(np.float32)


class Field:
    """A picture with its objects. The typical diameter is their median, weighted by diameter."""

    def __init__(self, image: Array, labels: Array) -> None:
        self.image, self.labels = whitened(image), labels.astype(np.uint16)
        areas = np.bincount(self.labels.ravel())[1:]
        diameters = np.sort(2 * np.sqrt(areas[areas > 0] / np.pi))
        self.diameter = float(diameters[diameters.cumsum().searchsorted(diameters.sum() / 2)])
        self.inside = np.argwhere(self.labels[::4, ::4]) * 4

    def crop(self, random: Generator, side: int, diameter: float) -> tuple[Array, Array]:
        """Turned, mirrored, stretched and resized to `diameter`. Beyond the field it is white."""
        step, shape = self.diameter / diameter, np.array(self.labels.shape)
        angle = random.integers(4) * np.pi / 2 + (random.random() < 0.6) * random.uniform(0, 2)
        stretch = log_uniform(random, 0.85, 1.18)
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        matrix = step * turn * (stretch * random.choice((-1, 1)), 1 / stretch)
        center = random.random(2) * shape
        if random.random() < 0.6:
            center = self.inside[random.integers(len(self.inside))] + random.normal(0, 20, 2)
        margin = np.minimum(side * step / 2, shape / 2)
        center = np.clip(center, margin, shape - margin)[::-1]

        def warped(source: Array, fineness: int, flag: int, beyond: float) -> Array:
            size, fine = side * fineness, matrix / fineness
            affine = np.column_stack([fine, center - fine.sum(axis=1) * (size - 1) / 2])
            flags = flag | cv2.WARP_INVERSE_MAP
            return cv2.warpAffine(source, affine, (size, size), None, flags, 0, (beyond,) * 3)

        image = warped(self.image, int(step + 0.5) or 1, cv2.INTER_LINEAR, 1)
        image = cv2.resize(image, (side, side), interpolation=cv2.INTER_AREA)
        labels = warped(self.labels, 1, cv2.INTER_NEAREST, 0)
        numbers = np.cumsum(np.bincount(labels.ravel())[1:] > 0)
        return image, np.append(0, numbers)[labels]


Sources = list[tuple[float, list[Field], Callable[[Generator, Array, Array], Array]]]
"""For each kind of field: its share of the crops, the fields, and what varies a crop's colors."""


def read_fields(folder: Path) -> list[Field]:
    """Each `NAME_labels.png` in the folder, with its picture `NAME.png` or `NAME.jpg`."""
    fields = []
    for path in sorted(folder.glob("*_labels.png")):
        (picture,) = folder.glob(path.name.replace("_labels.png", ".*"))
        image = np.asarray(Image.open(picture).convert("RGB"))
        fields.append(Field(image, np.asarray(Image.open(path))))
    if not fields:
        raise FileNotFoundError(f"{folder} holds no NAME_labels.png")
    return fields


def photographed(random: Generator, image: Array) -> Array:
    """Through another lamp, lens and camera."""
    side = len(image)
    if random.random() < 0.4:
        image = blurred(image, log_uniform(random, 0.4, 1.6))
    elif random.random() < 0.4:
        image = image + random.uniform(0.3, 1.5) * (image - blurred(image, 1))
    lamp = random.uniform(0.85, 1.08) * np.exp(random.normal(0, 0.03, 3))
    if random.random() < 0.15:
        lamp *= random.uniform(0.65, 1)
    image = cv2.transform(image, np.diag(lamp))
    if random.random() < 0.4:
        noise = random.standard_normal((side, side, random.choice((1, 3))), np.float32)
        image = image + log_uniform(random, 0.004, 0.04) * noise
    if random.random() < 0.2:
        quality = (cv2.IMWRITE_JPEG_QUALITY, int(random.integers(40, 95)))
        stored = cv2.imencode(
            ".jpg", (image[..., ::-1] * 230).clip(0, 255).astype(np.uint8), quality
        )
        image = np.asarray(cv2.imdecode(stored[1], cv2.IMREAD_COLOR))[..., ::-1] / np.float32(230)
    return image.clip(0, 1.2)


def depths(labels: Array) -> Array:
    """How far each pixel lies within its object."""
    numbers, cross = labels.astype(np.uint16), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    core = (cv2.morphologyEx(numbers, cv2.MORPH_GRADIENT, cross) == 0) & (labels > 0)
    return np.minimum(cv2.distanceTransform(core.view(np.uint8), cv2.DIST_L2, 5), 999) + (
        labels > 0
    )


def targets(labels: Array, diameter: float) -> Array:
    """Inside, the flow down and across, and each pixel's weight, at half the resolution.

    The flow is a unit vector that leads away from the object's edge, and toward its center.
    """
    flat, inside = labels.ravel(), (labels > 0).astype(np.float32)
    areas = np.maximum(np.bincount(flat), 1)
    places = np.indices(labels.shape, np.float32)
    centers = [(np.bincount(flat, axis.ravel()) / areas).astype(np.float32) for axis in places]
    flow = np.stack([center[labels] for center in centers]) - places
    flow /= np.sqrt(flow[0] ** 2 + flow[1] ** 2 + 1)
    flow += 0.7 * np.stack(np.gradient(depths(labels)))
    flow *= inside / np.sqrt(flow[0] ** 2 + flow[1] ** 2 + 0.05)
    # A small object is one object, as a large one is.
    weights = np.clip((diameter**2 / areas) ** 0.3, 0.6, 2).astype(np.float32)
    weights[0] = 1
    maps = cv2.merge([inside, *flow, weights[labels]])
    return cv2.resize(maps, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
