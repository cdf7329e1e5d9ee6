"""Outlines to draw objects with, and pictures that hold no object."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from examples import Array, blurred, clouds, log_uniform


def outline(random: Generator, diameter: float, aspect: float, angularity: float) -> Array:
    """Points (x, y) around the origin: a wavy ellipse at an angularity of 0, a polygon at 1."""
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    sides = random.integers(4, 9)
    normals = (np.arange(sides) + random.uniform(-0.35, 0.35, sides)) * 2 * np.pi / sides
    facing = np.cos(angles[:, None] - normals).clip(0.01) / random.uniform(0.75, 1.05, sides)
    radii = angularity / facing.max(axis=1).clip(0.65) + 1 - angularity
    for waves in (2, 3, 4, 6):
        radii *= 1 + random.normal(0, 0.1 / waves) * np.cos(waves * angles + random.uniform(0, 7))
    points = radii * (np.cos(angles) * aspect**0.5 + 1j * np.sin(angles) / aspect**0.5)
    points *= diameter / 2 * np.exp(1j * random.uniform(0, 7))
    return np.column_stack([points.real, points.imag])


def scattered(
    random: Generator, labels: Array, outlines: list[Array], overlap: float, tries: int
) -> Iterator[tuple[int, tuple[slice, slice], Array]]:
    """Numbers each outline into `labels` where it lies free, behind those that came before.

    Yields the index of each that found a place, its window, and its whole shape there.
    """
    number = 0
    for index, given in enumerate(outlines):
        points = given - given.min(axis=0) + 1
        width, height = np.ceil(points.max(axis=0)).astype(int) + 2
        if max(width, height) >= len(labels):
            continue
        shape = np.zeros((height, width), np.uint8)
        cv2.fillPoly(shape, [np.rint(points * 16).astype(np.int32)], (1,), shift=4)
        whole, allowed = shape > 0, overlap * np.count_nonzero(shape)
        for top, left in random.integers(0, np.subtract(labels.shape, shape.shape), (tries, 2)):
            if labels[top + height // 2, left + width // 2]:
                continue
            window = np.s_[top : top + height, left : left + width]
            if np.count_nonzero(labels[window][whole]) <= allowed:
                free = (whole & (labels[window] == 0)).view(np.uint8)
                _, pieces, sizes, _ = cv2.connectedComponentsWithStats(free, connectivity=4)
                if len(sizes) > 1:
                    number += 1
                    labels[window][pieces == 1 + sizes[1:, cv2.CC_STAT_AREA].argmax()] = number
                    yield index, window, whole
                break


def empty(random: Generator, side: int) -> Array:
    """Glass or noise, some of it with strokes of ink, a bar, or lettering."""
    image = np.ones((side, side, 3), np.float32)
    if random.random() < 0.35:
        noise = random.random((side, side, random.choice((1, 3, 3))), np.float32)
        zoom = max(1, log_uniform(random, 0.5, 3))
        noise = cv2.resize(image * noise, None, fx=zoom, fy=zoom)[:side, :side]
        return 1 - noise * min(1, log_uniform(random, 0.05, 4))
    image -= random.uniform(0, 0.03) * (2 + clouds(random, side, side / 2)[..., None])
    return marked(random, image, np.zeros((side, side), int)) if random.random() < 0.7 else image


def marked(random: Generator, image: Array, labels: Array) -> Array:
    """With ink, a bar or lettering on it. What that hides is taken out of `labels`."""
    side, kind = len(image), random.integers(3)
    cover = np.zeros((side, side), np.uint8)
    x, y = (int(each) for each in random.integers(0, side * 0.8, 2))
    color = np.full(3, random.choice((0.0, 0.0, 1.0)))
    if kind == 0:
        ends = np.outer((-1, 1), random.normal(0, 9 * side, 2)) + np.array([x, y])
        cv2.polylines(cover, [ends.astype(np.int32)], False, (1,), int(random.uniform(20, 70)))
        frayed = blurred(cover.astype(np.float32), 3) + 0.1 * clouds(random, side, 6)
        cover, color = (frayed > 0.5).view(np.uint8), random.random(3) ** 2 * 0.7
    elif kind == 1:
        cover[y : y + random.integers(3, 16), x : x + random.integers(60, 200)] = 1
    else:
        text, size = f"{random.integers(1, 100) * 5} um", random.uniform(0.4, 1.2)
        cv2.putText(cover, text, (x - 20, y + 10), cv2.FONT_HERSHEY_SIMPLEX, size, (1,), 2)
    labels[cover > 0] = 0
    opacity = blurred(cover.astype(np.float32), 0.6)[..., None] * random.uniform(0.9, 1)
    return image + opacity * (color.astype(np.float32) - image)
