"""What is timed, and beside which peer."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import peers
from peers import Function, Peer, as_float
from skimage import morphology

import napari_colorspaces as cs


class Job(NamedTuple):
    """`prepare` makes our input from the uint8 image, outside the timing."""

    group: str
    name: str
    ours: Function
    peer: Peer
    prepare: Function = np.asarray


def with_noise(image: np.ndarray) -> np.ndarray:
    """Floats that 16 bits cannot hold, as the result of a filter."""
    return as_float(image) + np.random.default_rng(0).random(image.shape, np.float32) / 255


def deep(image: np.ndarray) -> np.ndarray:
    """All 16 bits in use, as from a camera."""
    noise = np.random.default_rng(0).integers(0, 256, image.shape, np.uint16)
    return image * np.uint16(256) + noise


def headline() -> Iterator[Job]:
    job = partial(Job, "main")
    yield job("to IHLS", partial(cs.convert, to="ihls"), peers.HSV)
    yield job("to CIELAB", partial(cs.convert, to="lab"), peers.LAB)
    yield job("`equalize`", cs.equalize, peers.EQUALIZE)
    for side in (5, 51):
        ours = partial(cs.closing, footprint=side)
        yield job(f"`closing`, {side}×{side}", ours, peers.closing(np.ones((side, side))))
    yield job("`select`", partial(cs.select, hue=(10, 45), saturation=(0.1, 1)), peers.IN_RANGE)
    yield job("`color_gradient`", cs.color_gradient, peers.GRADIENT)
    yield job("`edges`", cs.edges, peers.CANNY)


def spaces() -> Iterator[Job]:
    for name, space in cs.SPACES.items():
        if name != "rgb":
            forward, peer = partial(cs.convert, to=name), peers.LAB if space.linear else peers.HSV
            yield Job("spaces", f"to `{name}`", forward, peer)
            back = partial(cs.convert, to="rgb", source=name)
            yield Job("spaces", f"from `{name}`", back, Peer("ours, forward", [forward]), forward)


def enhancement(image: np.ndarray) -> Iterator[Job]:
    gray = np.ascontiguousarray(image[..., 1])
    for operator, options in [
        (cs.luminance, {}),
        (cs.set_luminance, {"target": gray}),
        (cs.stretch, {}),
        (cs.gamma, {}),
        (cs.tone_curve, {}),
        (cs.sharpen, {}),
        (cs.smooth, {}),
        (cs.lift_shadows, {}),
        (cs.scale_saturation, {}),
        (cs.shift_hue, {}),
        (cs.balance, {"light": (231, 224, 198)}),
        (cs.flat_field, {"blank": image[::-1].copy()}),
        (cs.enhance_ihs, {}),
        (cs.equalize_adaptive, {}),
        (cs.denoise_chroma, {}),
    ]:
        yield Job("enhancement", f"`{operator.name}`", partial(operator, **options), peers.EQUALIZE)


def shapes() -> Iterator[Job]:
    job, disk = partial(Job, "morphology"), morphology.disk(25)
    yield job(
        "`closing`, disk of radius 25", partial(cs.closing, footprint=disk), peers.closing(disk)
    )
    yield job("`top_hat`, 5×5", cs.top_hat, peers.closing(np.ones((5, 5))))
    usual = Peer("our `closing` of uint8", [cs.closing])
    yield job("`closing` by a color", partial(cs.closing, order=(150, 100, 60)), usual)
    yield job("`closing`, uint16", cs.closing, usual, deep)
    yield job("`closing`, uint16, hue first", partial(cs.closing, order="hue"), usual, deep)
    yield job("`closing`, floats from 8 bits", cs.closing, usual, as_float)
    yield job("`closing`, any floats", cs.closing, usual, with_noise)
    gradient = Peer("our `color_gradient`", [cs.color_gradient])
    yield job("`contour_strength`", cs.contour_strength, gradient)


def jobs(image: np.ndarray) -> Iterator[Job]:
    yield from headline()
    yield from spaces()
    yield from enhancement(image)
    yield from shapes()
