"""Making a picture look like a reference: by its lighting, or by its stains."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import (
    Choice,
    Parameter,
    Reference,
    brief,
    numbers,
)
from napari_colorspaces.core.declaration.products import FITTED_COLOR
from napari_colorspaces.core.engine.blocks import Block, Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.enhance.saturation import within_gamut
from napari_colorspaces.core.enhance.white_balance import linear_map
from napari_colorspaces.core.kernels.arithmetic import exp2, larger, level_of, log2
from napari_colorspaces.core.kernels.compiler import Scalar, Three, formula, kernel
from napari_colorspaces.core.kernels.intrinsics import row
from napari_colorspaces.core.sample.census import Census, densities, percentiles
from napari_colorspaces.core.sample.glass import NO_GLASS, Glass
from napari_colorspaces.core.sample.overview import Overview, counting
from napari_colorspaces.core.spaces.gamut import GAMUT
from napari_colorspaces.core.spaces.transform import each_pixel
from napari_colorspaces.core.stains.estimation import estimated, sample_census, stained
from napari_colorspaces.core.stains.literature import MACENKO
from napari_colorspaces.core.stains.separation import STAINS, along
from napari_colorspaces.core.stains.vectors import (
    Stains,
    Vectors,
    basis_of,
    stain_vectors,
)

_VERSION = 1
_BRIGHT = 0.97, 0.995  # the brightest pixels tell of the lamp, but the very brightest are glints
_LEVELS = np.float32(16 * 255)  # from black to white, so that 8-bit values are exact
_DIMMEST = 0.01
_STRONG = 99  # the percentile of a stain's amount that is matched, as Macenko and others do
_MOST_GAIN = 4.0  # of a stain: beyond it, what is amplified is noise
_FLARE = np.float32(1 / 1024)  # added to each channel, so that black has a density and stays black

Look = dict[str, object]
"""What is matched. `light` is in fractions of white; a missing stain has an amount of 0."""


@dataclass(frozen=True)
class _Recorded(Parameter):
    hint = "Mapping[str, Any]"

    def check(self, name: str, value: object) -> Look:
        if not isinstance(value, Mapping) or "light" not in value:
            raise ValueError(f"{name} must be a picture or {self.describe()}, not {brief(value)}.")
        if value.get("version") != _VERSION:
            raise ValueError(
                f"{name} is of version {value.get('version')!r}, and this release reads version "
                f"{_VERSION}. Update napari-colorspaces, or give the reference picture."
            )
        light = numbers(f"{name}'s light", value["light"], (3,), "three fractions of white")
        if light.min() < _DIMMEST or light.max() > 16:
            raise ValueError(f"{name}'s light must be three fractions of white, not {light}.")
        look: Look = {"version": _VERSION, "light": light.tolist()}
        if "stains" in value:
            vectors = np.array(Vectors("").check(f"{name}'s stains", value["stains"]))
            needed = "one optical density for each stain"
            amounts = numbers(f"{name}'s amounts", value.get("amounts"), (len(vectors),), needed)
            look |= {"stains": vectors.tolist(), "amounts": amounts.tolist()}
        return look

    def describe(self) -> str:
        return "a reference's statistics, as a recipe records them"


@kernel
def _count(rgb: Array, counted: Array, counts: Array) -> None:
    for channel in range(3):
        values = row(rgb, channel)
        for i in range(counted.size):
            counts[channel, level_of(values[i] * _LEVELS, 2.0 * _LEVELS)] += counted[i]


def _lighting(image: Source, overview: Overview) -> Look:
    """The mean of each channel's bright values."""
    levels = np.arange(2 * _LEVELS + 1) / float(_LEVELS)
    counted = counting(image, overview.is_paint)

    def histograms(blocks: Iterable[Block]) -> Array:
        counts = np.zeros((3, len(levels)), np.int64)
        for block in blocks:
            _count(block.rgb(), counted(block).ravel(), counts)
        return counts

    totals = np.cumsum(image.gather(histograms), axis=1)
    shares = np.diff((totals / max(totals[0, -1], 1)).clip(*_BRIGHT), prepend=_BRIGHT[0])
    return {"version": _VERSION, "light": (shares @ levels / np.ptp(_BRIGHT)).round(6).tolist()}


def _staining(census: Census, glass: Glass, stains: Stains) -> tuple[Look, list[str]]:
    """The look, and what should be said of it."""
    found = estimated(census, stain_vectors(stains), glass.color)
    vectors = np.array([*found.vectors.values()])
    colors, counts = stained(census, glass.color)
    unmixed = densities(colors, glass.color) @ np.linalg.inv(basis_of(vectors))
    amounts = [
        0.0 if name in found.missing else round(float(percentiles(amount, counts, _STRONG)), 6)
        for name, amount in zip(found.vectors, unmixed.T, strict=False)
    ]
    light, rows = glass.color.round(6).tolist(), vectors.round(6).tolist()
    notices = found.notices if glass.is_sure else [NO_GLASS, *found.notices]
    return {"version": _VERSION, "light": light, "stains": rows, "amounts": amounts}, notices


@formula
def _restained(r: Scalar, g: Scalar, b: Scalar, k: Array) -> Three:
    """`k` has three rows that map the logarithms of the channels, and then what is added."""
    logs = (
        log2(larger(r, 0.0) + _FLARE),
        log2(larger(g, 0.0) + _FLARE),
        log2(larger(b, 0.0) + _FLARE),
    )
    return (
        exp2(along(logs, k[0]) + k[3, 0]) - _FLARE,
        exp2(along(logs, k[1]) + k[3, 1]) - _FLARE,
        exp2(along(logs, k[2]) + k[3, 2]) - _FLARE,
    )


def _restaining(own: Look, wanted: Look) -> Array:
    """The constants of `_restained`. What the stains leave unexplained is carried over."""
    vectors, targets = np.array(own["stains"]), np.array(wanted["stains"])
    amounts, goals = np.array(own["amounts"]), np.array(wanted["amounts"])
    shared = (amounts > 0) & (goals > 0)
    # A stain that either picture lacks is left as it is.
    gains = np.clip(goals / np.where(shared, amounts, 1), 1 / _MOST_GAIN, _MOST_GAIN)
    basis = basis_of(vectors)
    mapped = basis.copy()
    mapped[np.flatnonzero(shared)] = (targets * gains[:, None])[shared]
    matrix = np.linalg.solve(basis, mapped)
    before, after = (np.log2(np.array(look["light"]) + _FLARE) for look in (own, wanted))
    return np.vstack([matrix.T, after - before @ matrix])


@operator(
    FITTED_COLOR,
    "Enhance",
    title="Match colors",
    references=(replace(MACENKO, when=("method", ("stains",))),),
    revision=2,
    method="Colors were matched to those of a reference image",
)
def match_colors(
    image: Source,
    reference: Annotated[
        Source | Mapping[str, object],
        Reference("The picture to look like, of any size.", "color", otherwise=_Recorded("")),
    ],
    *,
    method: Annotated[
        str,
        Choice(
            "Lighting gives each channel a gain, so that the bright parts agree. Stains also "
            "gives each stain the reference's color and strength.",
            ("lighting", "stains"),
        ),
    ] = "lighting",
    stains: Annotated[Stains, replace(STAINS, when=("method", ("stains",)))] = "hex",
    gamut: Annotated[str, GAMUT] = "saturation",
) -> Job:
    """Make a picture look like a reference, from statistics of the whole of both.

    A recipe records the reference's statistics, and so does not need its file.

    Examples
    --------
    >>> cs.match_colors(np.uint8([[200, 180, 150], [100, 90, 75]]), np.uint8([[240, 240, 240]]))
    array([[240, 240, 240],
           [120, 120, 120]], dtype=uint8)
    """

    def look_of(source: Source) -> tuple[Look, list[str]]:
        overview = source.remember(lambda: Overview.of(source))
        if method == "lighting":
            return _lighting(source, overview), []
        census = sample_census(source, overview, stain_vectors(stains))
        return source.remember(lambda: _staining(census, overview.glass, stains))

    wanted = look_of(reference)[0] if isinstance(reference, Source) else dict(reference)
    _require_usable(wanted, method, len(stain_vectors(stains)))
    image.learned(reference=wanted)
    own, notices = look_of(image)
    for notice in notices:
        image.notice(notice)
    if method == "stains":
        constants = _restaining(own, wanted)
        return within_gamut(lambda block: each_pixel(_restained, block.rgb(), constants), gamut)
    light = np.array(own["light"])
    if light.min() < _DIMMEST:
        image.notice("A channel is black nearly everywhere, so it was left as it is.")
    gains = np.where(light < _DIMMEST, 1, np.array(wanted["light"]) / light.clip(_DIMMEST))
    return linear_map(gains, np.zeros(3), gamut)


def _require_usable(wanted: Look, method: str, count: int) -> None:
    if np.array(wanted["light"]).min() < _DIMMEST:
        raise ValueError(
            "The reference is black or transparent nearly everywhere, in one channel at least, so "
            "it shows no light to match. Choose another reference."
        )
    amounts = np.array(wanted.get("amounts", ()))
    if len(amounts) != (count if method == "stains" else 0):
        raise ValueError(
            "The reference's statistics were recorded for another method, or another number of "
            "stains. Use those again, or give the reference picture."
        )
    if method == "stains" and not (amounts > 0).any():
        raise ValueError(
            "The reference shows none of these stains. Choose a reference with stained tissue, "
            "other stains, or method='lighting'."
        )
