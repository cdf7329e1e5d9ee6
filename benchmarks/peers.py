"""Each job as OpenCV does it, in every form that might be its quickest."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

Function = Callable[[np.ndarray], object]

_FRACTIONS = np.arange(256, dtype=np.float32) / 255


class Peer(NamedTuple):
    name: str
    forms: list[Function]


def as_float(image: np.ndarray) -> np.ndarray:
    return np.multiply(image, np.float32(1 / 255), dtype=np.float32)


def _converted(
    code: int, to_float: Callable[[np.ndarray], np.ndarray], image: np.ndarray
) -> np.ndarray:
    floats = to_float(image)
    return cv2.cvtColor(floats, code, floats)


def _conversions(code: int) -> list[Callable[[np.ndarray], np.ndarray]]:
    return [
        lambda image: cv2.cvtColor(as_float(image), code),
        partial(_converted, code, as_float),
        partial(_converted, code, lambda image: cv2.LUT(image, _FRACTIONS)),
    ]


def _equalized(image: np.ndarray, in_place: bool) -> np.ndarray:
    planes = cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb)
    cv2.insertChannel(cv2.equalizeHist(cv2.extractChannel(planes, 0)), planes, 0)
    return cv2.cvtColor(planes, cv2.COLOR_YCrCb2RGB, planes if in_place else None)


def closing(footprint: np.ndarray) -> Peer:
    kernel = footprint.astype(np.uint8)
    return Peer(
        "closing each channel",
        [
            partial(cv2.morphologyEx, op=cv2.MORPH_CLOSE, kernel=kernel),
            lambda image: cv2.erode(cv2.dilate(image, kernel), kernel),
        ],
    )


def _gradient(to_lab: Callable[[np.ndarray], np.ndarray], image: np.ndarray) -> object:
    sobel = partial(cv2.Sobel, to_lab(image), -1, scale=1 / 8, borderType=cv2.BORDER_REPLICATE)
    dx, dy, ones = sobel(1, 0), sobel(0, 1), np.ones((1, 3), np.float32)
    p, q, t = (cv2.transform(cv2.multiply(a, b), ones) for a, b in ((dx, dx), (dy, dy), (dx, dy)))
    x, y = p - q, 2 * t
    return cv2.sqrt((p + q + cv2.magnitude(x, y)) / 2), cv2.phase(x, y, angleInDegrees=True) / 2


def _in_range(image: np.ndarray) -> np.ndarray:
    return cv2.inRange(cv2.cvtColor(image, cv2.COLOR_RGB2HSV), (5, 25, 0), (22, 255, 255))


def _canny(image: np.ndarray, exact: bool) -> np.ndarray:
    return cv2.Canny(cv2.GaussianBlur(image, (0, 0), 1), 50, 100, L2gradient=exact)


HSV = Peer("to float, then HSV", [*_conversions(cv2.COLOR_RGB2HSV)])
LAB = Peer("to float, then Lab", [*_conversions(cv2.COLOR_RGB2Lab)])
EQUALIZE = Peer(
    "equalizing through YCrCb", [partial(_equalized, in_place=p) for p in (False, True)]
)
IN_RANGE = Peer("HSV and `inRange`", [_in_range])
GRADIENT = Peer(
    "assembled in Lab", [partial(_gradient, f) for f in _conversions(cv2.COLOR_RGB2Lab)[1:]]
)
CANNY = Peer("blur and Canny, in color", [partial(_canny, exact=e) for e in (False, True)])
