"""`sample_points`: where to look, drawn at random within the strata of a map."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.counting.tables import OLOFSSON, SEED, Field, placed
from napari_colorspaces.core.declaration.catalog import operator_named
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Flag, Number
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.regions.scope import ROI, WITHIN, Roi, Scope

if TYPE_CHECKING:
    from pandas import DataFrame

_BORDER = 3  # pixels from another phase, where most of a map's errors are
_LEAST_STRATUM = 0.01  # of the area: a smaller border or inside is not worth points of its own
_POWER = 2 / 3  # of a stratum's area, by which it gets points: the small ones err more
_FIRST_ROUND = 30  # points, within about which every stratum has had one
_MOST_PHASES = 64
_NOT_PHASES = (
    f"phases must have labels from 0 up, and at most {_MOST_PHASES} of them. Numbered objects are "
    "no phases: give their classes, or their mask."
)


class _Stratum(NamedTuple):
    """Its area, and its first pixels in a random order that no block or count can change."""

    pixels: int
    lots: Array
    places: Array

    def first(self, count: int) -> _Stratum:
        kept = np.argpartition(self.lots, count)[:count] if len(self.lots) > count else slice(None)
        order = np.argsort(self.lots[kept])
        return _Stratum(self.pixels, self.lots[kept][order], self.places[kept][order])

    def joined(self, other: _Stratum, count: int) -> _Stratum:
        lots, places = np.r_[self.lots, other.lots], np.r_[self.places, other.places]
        return _Stratum(self.pixels + other.pixels, lots, places).first(count)


_Strata = dict[tuple[Field, int], _Stratum]
"""By field and by twice the label, plus one for a border."""


def _lots(places: Array, salt: np.uint64) -> Array:
    """A random number for each pixel, from its place alone: the mixing of SplitMix64."""
    lots = places.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + salt
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        lots ^= lots >> np.uint64(shift)
        lots *= np.uint64(factor)
    return lots


def _codes(labels: Array) -> Array:
    if labels.min() < 0 or labels.max() >= 2**16:
        raise ValueError(_NOT_PHASES)
    border = np.zeros(labels.shape, bool)
    for plane, marks in ((labels, border), (labels.T, border.T)):
        differ = plane[_BORDER:] != plane[:-_BORDER]
        marks[_BORDER:] |= differ
        marks[:-_BORDER] |= differ
    return np.asarray(2 * labels.astype(np.int32) + border)


def _strata(
    image: Source,
    scope: Scope,
    count: int,
    seed: int,
    guided: bool,
    spacings: dict[Field, float] | None = None,
) -> _Strata:
    """With `spacings`, only the pixels on each field's grid can be drawn."""
    random = np.random.default_rng(seed)
    salt, offsets = random.integers(2**64, dtype=np.uint64), random.random(2)

    def add(found: _Strata, more: _Strata) -> _Strata:
        for key, stratum in more.items():
            found[key] = found[key].joined(stratum, count) if key in found else stratum
        return found

    def of_part(field: Field, part: Block, mask: Array | None) -> _Strata:
        along = [np.arange(span.start, span.stop) for span in part.inner[-2:]]
        keep = (part.counted() if mask is None else part.counted() & mask)[part.core]
        if spacings and (step := spacings.get(field)):
            rows, columns = (
                (at / step + by) % 1 < 1 / step for at, by in zip(along, offsets, strict=True)
            )
            keep &= rows[:, None] & columns
        places = (along[0][:, None] * image.shape[-1] + along[1])[keep]
        codes = _codes(part.stored[..., 0])[part.core][keep] if guided else np.zeros_like(places)
        if len(present := np.flatnonzero(np.bincount(codes))) > 2 * _MOST_PHASES:
            raise ValueError(_NOT_PHASES)
        chosen = {code: places[codes == code] for code in present.tolist()}
        return {
            (field, code): _Stratum(len(some), _lots(some, salt), some).first(count)
            for code, some in chosen.items()
        }

    def of_blocks(blocks: Iterable[Block]) -> _Strata:
        found: _Strata = {}
        for block in blocks:
            for region, part, mask in scope.parts(block, _BORDER):
                add(found, of_part((block.plane, region), part, mask))
        return found

    return image.gather(of_blocks, add, reach=_BORDER)


def _named(by_code: dict[int, _Stratum], count: int) -> dict[tuple[int, str], _Stratum]:
    """By label and part. A phase is split only if both its parts are large enough."""
    least = _LEAST_STRATUM * sum(one.pixels for one in by_code.values())
    if len(labels := sorted({code // 2 for code in by_code})) > _MOST_PHASES:
        raise ValueError(_NOT_PHASES)
    strata = {}
    for label in labels:
        first, *rest = (by_code[code] for code in (2 * label, 2 * label + 1) if code in by_code)
        if rest and min(first.pixels, rest[0].pixels) >= least:
            strata[label, "inside"], strata[label, "border"] = first, rest[0]
        else:
            strata[label, "all"] = first.joined(rest[0], count) if rest else first
    return strata


def _drawn(
    strata: dict[tuple[int, str], _Stratum], count: int, seed: int, width: int
) -> dict[str, Array]:
    """Strata take turns at their rates, so the points up to any one are a sample by themselves."""
    areas = np.array([one.pixels for one in strata.values()])
    weights = areas / areas.sum()
    rates = weights**_POWER / (weights**_POWER).sum()
    turns = []
    for at, one in enumerate(strata.values()):
        # Jittered, or the order would tell the eye what the map says.
        jitter = np.random.default_rng([seed, at]).random(len(one.places))
        turns.append((np.arange(len(jitter)) + jitter) / rates[at])
        turns[at][0] = min(turns[at][0], jitter[0] * _FIRST_ROUND)
    order = np.argsort(np.concatenate(turns))[:count]
    which = np.repeat(np.arange(len(turns)), [*map(len, turns)])[order]
    rows, columns = np.divmod(np.concatenate([one.places for one in strata.values()])[order], width)
    return {
        "point": np.arange(1, len(order) + 1),
        "row": rows,
        "column": columns,
        "mapped": np.array([label for label, _ in strata])[which],
        "stratum": np.array([f"{label} {part}" for label, part in strata], object)[which],
        "weight": weights[which],
    }


@operator(TABLE, "Count", title="Points to check", takes="any", references=(OLOFSSON,))
def sample_points(
    phases: Source,
    count: Annotated[
        int, Number("How many points in each region.", 1, 10**6, integer=True, usual=(50, 1000))
    ] = 100,
    *,
    seed: Annotated[int, SEED] = 0,
    grid: Annotated[
        bool, Flag("Lay about that many on a square grid, and take no guidance from the map.")
    ] = False,
    roi: Annotated[Roi | None, ROI] = None,
    within: Annotated[Raster | None, WITHIN] = None,
) -> DataFrame:
    """Random points to name by eye, placed by a map of phases so that few are needed.

    Write what you see at each `row` and `column` into a new column `counted`, and give the table
    to `estimate_shares`. Do not look at `mapped`, the map's own answer. Each point keeps its
    `stratum` and that stratum's share of the area, `weight`, so the map may change afterwards.
    You may stop at any point; a larger count with the same seed begins with the same points.

    Label 0 is a phase too, such as the solid around pores, unless the map is a `Picture` from
    `classify`, where it marks no data. With a color image for the map, this is the classical count.

    Examples
    --------
    >>> points = cs.sample_points(np.tri(50, dtype=bool), 20)
    >>> len(points), float(points.groupby("stratum")["weight"].first().sum().round(6))
    (20, 1.0)
    """
    made_by = operator_named(name) if (name := phases.raster.record.get("operator")) else None
    if within is None and made_by and made_by.makes.marks == "phases":
        within = phases.raster
    scope, guided = Scope(phases, roi, within), phases.raster.is_gray and not grid
    found = _strata(phases, scope, count, seed, guided)
    if grid:
        spacings = {field: math.sqrt(one.pixels / count) for (field, _), one in found.items()}
        count *= 4  # a grid is not cut short
        found = _strata(phases, scope, count, seed, guided, spacings)
    fields: dict[Field, dict[int, _Stratum]] = {}
    for (field, code), stratum in sorted(found.items()):
        fields.setdefault(field, {})[code] = stratum
    drawn = {
        field: _drawn(_named(by_code, count), count, seed, phases.shape[-1])
        for field, by_code in fields.items()
    }
    names = ["point", "row", "column", *["mapped"] * guided, "stratum", "weight"]
    return placed(phases, scope, drawn, names)
