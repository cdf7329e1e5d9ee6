"""Selecting pixels by ranges of their components."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.operator import Declared, operator
from napari_colorspaces.core.declaration.parameters import Aligned, Choice, Flag, Interval, brief
from napari_colorspaces.core.declaration.products import MASK, STATISTICS
from napari_colorspaces.core.engine.blocks import STREAMING, Block, Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.kernels.compiler import Scalar, formula
from napari_colorspaces.core.select.cleaning import Cleaning
from napari_colorspaces.core.select.components import SLACK, Bins, count, keywords
from napari_colorspaces.core.select.hues import gather_hue
from napari_colorspaces.core.spaces.literature import HANBURY_SERRA
from napari_colorspaces.core.spaces.registry import SPACES, Settings, space_choice
from napari_colorspaces.core.spaces.transform import Converter

Range = tuple[float, float]
Ranges = dict[str, Range]

_DOMINANT_SPREAD = 20.0  # degrees on either side of the mean, as Hanbury and Serra select a phase
_STRAY = 0.02  # of a sample, left out of each range: a brush slips
_SAMPLE_BINS = {"hue": 360, "wavelength": 1270}  # one for each degree or nanometer
_GREEN = 530  # nanometers: halfway around from the purples
_SPACE = space_choice("The space whose components the ranges are on.")


@dataclass(frozen=True)
class _Range(Interval):
    """May overshoot the component's range, but not so far that it is plainly in other units."""

    def check(self, name: str, value: Any) -> Any:
        start, stop = Interval("", circular=self.circular).check(name, value)
        span = self.high - self.low
        if min(start, stop) < self.low - span or max(start, stop) > self.high + span:
            raise ValueError(
                f"{name} is {brief(value)}, but it runs from {self.low:g} to {self.high:g} at any "
                "bit depth. Scale the range to that."
            )
        return start, stop


def _range_parameters(values: Mapping[str, Any]) -> dict[str, Declared]:
    return _ranges_of(values["space"])


@cache
def _ranges_of(space: str) -> dict[str, Declared]:
    of = SPACES[space]
    hue = Choice(
        "The hues to select, upward from the first to the second, through 0° if need be.",
        ("dominant",),
        otherwise=Interval("", 0, 360, circular=True),
        unit="°",
    )
    return {
        name: Declared(
            hue if name == "hue" else _Range(f"The {name} to select.", *limits, circular=band.jumps)
        )
        for name, band, limits in zip(keywords(space), of.bands, of.ranges, strict=True)
    }


@formula
def _within(value: Scalar, start: Scalar, stop: Scalar) -> Scalar:
    after, before = value >= start, value <= stop
    return (after & before) | ((start > stop) & (after | before))


@formula
def _inside(first: Scalar, second: Scalar, third: Scalar, bounds: Array) -> Scalar:
    return (
        _within(first, bounds[0, 0], bounds[0, 1])
        & _within(second, bounds[1, 0], bounds[1, 1])
        & _within(third, bounds[2, 0], bounds[2, 1])
    )


def _bounds(space: str, ranges: Ranges) -> Array:
    bounds = np.empty((3, 2), np.float32)
    for axis, name in enumerate(keywords(space)):
        low, high = SPACES[space].ranges[axis]
        start, stop = ranges.get(name, (low, high))
        if name == "hue" and stop == 360 and start > 0:
            stop = 0  # the same hue, and the one that pure red has
        slack = SLACK * (high - low)
        bounds[axis] = (
            start - slack if start > low or name == "hue" else -np.inf,
            stop + slack if stop < high else np.inf,
        )
    if polar := SPACES[space].angular.polar_axes:
        every_hue = SPACES[space].ranges[polar[2]]
        if ranges.get(keywords(space)[polar[2]], every_hue) != every_hue:
            radius = bounds[polar[1]]  # a gray has no hue, and must not pass for a red
            radius[0] = max(radius[0], np.finfo(np.float32).tiny)
    return bounds


def _shortest_arc(counts: Array, share: float) -> tuple[int, int]:
    """The bin edges of the shortest run around the circle that holds a share of the counts."""
    totals = np.concatenate([[0], np.cumsum(np.tile(counts, 2))])
    starts = np.arange(len(counts))
    stops = np.searchsorted(totals, totals[starts] + share * counts.sum())
    start = int(np.argmin(stops - starts))
    return start, int(stops[start] - 1) % len(counts) + 1


def _wavelengths(counts: Array, edges: Array) -> tuple[int, int]:
    """The bin edges of a run that holds a sample. From reds to purples it runs backward."""
    is_reddish = counts[edges[:-1] > _GREEN].sum() > counts[edges[:-1] > 0].sum() / 2
    first = int(np.searchsorted(edges, 0)) if is_reddish else 0
    totals = np.cumsum(np.roll(counts, -first))
    ends = np.searchsorted(totals, totals[-1] * np.array([_STRAY / 2, 1 - _STRAY / 2])) + first
    return int(ends[0] % len(counts)), int(ends[1] % len(counts)) + 1


def _sampled(image: Source, sample: Raster, space: str, settings: Settings) -> Ranges:
    names = keywords(space)
    bins = [Bins(space, axis, _SAMPLE_BINS.get(name, 200)) for axis, name in enumerate(names)]
    histograms = count(image, [(each,) for each in bins], False, sample, settings)
    if not (pixels := max(counts.sum() for counts in histograms)):
        raise ValueError("The sample marks no pixel. Paint or draw on the color to select.")
    ranges = {}
    for name, each, counts in zip(names, bins, histograms, strict=True):
        if name not in _SAMPLE_BINS:
            tails = pixels * np.array([_STRAY / 2, 1 - _STRAY / 2])
            start, stop = np.searchsorted(np.cumsum(counts), tails) + np.array([0, 1])
        elif counts.sum() < (1 - _STRAY) * pixels:
            continue  # the sample has grays, which any range of hues would leave out
        elif name == "hue":
            start, stop = _shortest_arc(counts, 1 - _STRAY)
        else:
            start, stop = _wavelengths(counts, each.edges)
        ranges[name] = round(float(each.edges[start]), 6), round(float(each.edges[stop]), 6)
    return ranges


def _dominant(image: Source, space: str, sample: Raster | None, settings: Settings) -> Any:
    """Around the weighted mean, in the space's own hue: that of CIELAB is not that of IHLS."""
    if space == "ihls":
        mean = gather_hue(image, True, sample).mean
    else:
        bins = Bins(space, keywords(space).index("hue"), 3600)
        (counts,) = count(image, [(bins,)], True, sample, settings)
        resultant = counts @ np.exp(1j * np.radians(bins.edges[1:] - 0.05))
        mean = np.degrees(np.angle(resultant)) if resultant else np.nan
    if np.isnan(mean):
        raise ValueError("There is no dominant hue, as no color prevails. Select by brightness.")
    return tuple(round(float(mean + side * _DOMINANT_SPREAD) % 360, 2) for side in (-1, 1))


def _resolved(
    image: Source, space: str, sample: Raster | None, settings: Settings, given: Mapping[str, Any]
) -> Ranges:
    ranges = {name: value for name, value in given.items() if value is not None}
    if ranges.get("hue") == "dominant":
        ranges["hue"] = _dominant(image, space, sample, settings)
    return (_sampled(image, sample, space, settings) if sample else {}) | ranges


_SAMPLE = Aligned(
    "Pixels of the color to select, which set each range that is not given.", "labels"
)


@operator(
    MASK,
    "Select",
    further=_range_parameters,
    references=(replace(HANBURY_SERRA, when=("space", ("ihls",))),),
    method="Pixels were selected by ranges of their color's components",
)
def select(
    image: Source,
    *,
    space: Annotated[str, _SPACE] = "ihls",
    sample: Annotated[Raster | None, _SAMPLE] = None,
    invert: Annotated[bool, Flag("Select what lies outside the ranges.")] = False,
    cleaning: Cleaning,
    settings: Settings,
    **ranges: Range | str | None,
) -> Job:
    """A mask of the pixels whose components all lie in the given ranges.

    Each range is `component=(from, to)`, ends included, in the units of `convert`; write `L` for
    L*. A hue range may cross 0°, and holds no grays. `hue="dominant"` is the saturation-weighted
    mean hue ± 20°.

    Examples
    --------
    >>> cs.select(np.uint8([[255, 0, 43], [255, 43, 0], [0, 0, 255]]), hue=(340, 20)).tolist()
    [True, True, False]
    """
    found = _resolved(image, space, sample, settings, ranges)
    image.learned(sample=None, **found)
    convert, bounds = Converter(space, settings=settings), _bounds(space, found)

    def compute(block: Block) -> Array:
        inside = convert.mark(block, _inside, bounds)
        return ~inside if invert else inside

    return cleaning.job(image, compute, STREAMING)


@operator(STATISTICS, None, further=_range_parameters)
def learn_ranges(
    image: Source,
    sample: Annotated[Raster | None, _SAMPLE] = None,
    *,
    space: Annotated[str, _SPACE] = "ihls",
    settings: Settings,
    **ranges: Range | str | None,
) -> Ranges:
    """The ranges that `select` takes from a sample, or for `hue="dominant"`, as its keywords.

    Each holds 98% of the sample.

    Examples
    --------
    >>> cs.learn_ranges(np.uint8([[255, 0, 0], [9, 9, 9]]), hue="dominant")
    {'hue': (340.0, 20.0)}
    """
    return _resolved(image, space, sample, settings, ranges)
