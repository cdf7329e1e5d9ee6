"""Giving every pixel the phase whose colors it is nearest to.

Distances are between logarithms of the channels. Absorbers add up in logarithms, so where a grain's
edge slopes through a section, the pixel that is half of each phase lies halfway between them. And
shade, relief and thickness mostly move a color along the gray axis, which is given less weight.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Parameter, brief, numbers
from napari_colorspaces.core.declaration.products import PHASES, STATISTICS, Band, Product
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.arithmetic import channels, larger, log2
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import fma, vectorize
from napari_colorspaces.core.select.phases.centers import centers_of
from napari_colorspaces.core.select.pixels import counted
from napari_colorspaces.core.select.samples import sampled_colors
from napari_colorspaces.core.spaces.transform import each_pixel

_VERSION = 1  # of the learned phases; the next two constants are part of it
_FLARE = 0.05  # of white, added before the logarithm, which would magnify the noise of black
_GRAY_WEIGHT = 0.25
_SHRINK = np.eye(3) - (1 - _GRAY_WEIGHT) / 3


class TooFewPhases(ValueError):
    """The samples do not yet mark two phases."""


@dataclass(frozen=True)
class _Phases(Parameter):
    def check(self, name: str, value: Any) -> Any:
        colors = value.get("colors") if isinstance(value, Mapping) else None
        if not isinstance(colors, Mapping) or len(colors) < 2:
            raise TypeError(f"{name} must be labels or {self.describe()}, not {brief(value)}.")
        if value.get("version") != _VERSION:
            raise ValueError(
                f"{name} has version {brief(value.get('version'))}, and this release reads version "
                f"{_VERSION}. Update napari-colorspaces, or learn the phases again."
            )
        checked = {}
        for label, given in colors.items():
            if not str(label).isdecimal() or not 0 < int(label) < 2**16:
                raise ValueError(f"{name} has the phase {brief(label)}; use 1 to 65535.")
            needed = "a list of (R, G, B) in fractions of white"
            checked[int(label)] = numbers(f"phase {label}", given, (None, 3), needed).tolist()
        return {"version": _VERSION, "colors": checked}

    def describe(self) -> str:
        return "the phases from learn_phases"


@dataclass(frozen=True)
class _Samples(Aligned):
    def is_image(self, value: Any) -> bool:
        return not isinstance(value, Mapping | str)


def _densities(colors: Any) -> Array:
    densities: Array = np.log2(np.maximum(colors, 0) + _FLARE) @ _SHRINK
    return densities


def _learn(image: Source, samples: Raster) -> dict[str, Any]:
    sampled = sampled_colors(image, samples)
    if len(sampled) < 2:
        marked = f"only phase {min(sampled)}" if sampled else "no pixel"
        raise TooFewPhases(
            f"The samples mark {marked}, and at least two phases are needed. Dab each phase with "
            "its own label: the pores with 1, say, and everything else with 2."
        )
    centers = centers_of({a: (_densities(colors), n) for a, (colors, n) in sampled.items()})
    grow = np.linalg.inv(_SHRINK)
    colors = {a: (np.exp2(c @ grow) - _FLARE).round(6).tolist() for a, c in centers.items()}
    return {"version": _VERSION, "colors": colors}


def confused_shares(image: Source, samples: Raster, phases: Mapping[str, Any]) -> dict[int, float]:
    """For each phase, the share of its samples that would be given to another."""
    scores, shares = _scores(phases["colors"]), {}
    for label, (colors, counts) in sampled_colors(image, samples).items():
        best, found = np.empty((2, len(colors)), np.float32)
        planes = each_pixel(
            _to_density, np.ascontiguousarray(colors.T[:, None], np.float32), [_FLARE]
        )
        _nearest(planes, scores, best, found)
        shares[label] = float(np.average(found != label, weights=counts))
    return shares


@formula
def _to_density(r: Scalar, g: Scalar, b: Scalar, flare: Array) -> Three:
    return (
        log2(larger(r, 0.0) + flare[0]),
        log2(larger(g, 0.0) + flare[0]),
        log2(larger(b, 0.0) + flare[0]),
    )


@kernel
def _nearest(planes: Array, scores: Array, best: Array, found: Array) -> None:
    """Each row of `scores` is a linear function that is greatest near its center, and a label."""
    vectorize()
    red, green, blue = channels(planes)
    for k in range(len(scores)):
        r, g, b, offset = scores[k, 0], scores[k, 1], scores[k, 2], scores[k, 3]
        label = scores[k, 4]
        for i in range(best.size):
            score = fma(red[i], r, fma(green[i], g, fma(blue[i], b, offset)))
            wins = (score > best[i]) | (k == 0)
            best[i], found[i] = score if wins else best[i], label if wins else found[i]


def _scores(colors: Mapping[int, Any]) -> Array:
    rows = []
    for label, of_phase in colors.items():
        for center in _densities(of_phase):
            rows.append([*(_SHRINK @ center), -center @ center / 2, label])
    return np.array(sorted(rows), np.float32)  # sorted, so that a tie goes by color


@operator(PHASES, "Select")
def classify(
    image: Source,
    samples: Annotated[
        Raster | dict[str, Any],
        _Samples(
            "Dabs of a label on each phase, and 0 elsewhere.", "labels", otherwise=_Phases("")
        ),
    ],
) -> Job:
    """Give every pixel the label of the sampled phase that its color is most like.

    A phase may hold several colors. NaN and fully transparent pixels get 0.

    Examples
    --------
    >>> image = np.uint8([[40, 90, 200], [50, 99, 190], [240, 230, 200], [200, 190, 170]])
    >>> cs.classify(image, [1, 0, 2, 0]).tolist()
    [1, 1, 2, 2]
    """
    phases = _learn(image, samples) if isinstance(samples, Raster) else samples
    image.learned(samples=phases)
    scores = _scores(phases["colors"])
    dtype = np.min_scalar_type(max(phases["colors"]))

    def compute(block: Block) -> Array:
        best, found = np.empty((2, *block.shape), np.float32)
        planes = each_pixel(_to_density, block.rgb(), [_FLARE])
        _nearest(planes, scores, best.ravel(), found.ravel())
        labels: Array = found.astype(dtype) * counted(block)
        return labels

    return Job(compute, makes=Product("labels", dtype, (Band(),)))


@operator(STATISTICS, None)
def learn_phases(
    image: Source, samples: Annotated[Raster, Aligned("Dabs of a label on each phase.", "labels")]
) -> dict[str, Any]:
    """What `classify` learns from samples, as plain data to give it in their place.

    Examples
    --------
    >>> phases = cs.learn_phases(np.uint8([[30, 90, 190], [240, 240, 240]]), [1, 2])
    >>> cs.classify(np.uint8([[250, 240, 230], [40, 60, 200]]), phases).tolist()
    [2, 1]
    """
    return _learn(image, samples)
