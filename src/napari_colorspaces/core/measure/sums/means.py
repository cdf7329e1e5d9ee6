"""What can be averaged over a grain: colors, stains, phases and the values of other images."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from operator import or_

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.blocks import Block
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.sums.runs import SortedRuns, Terms
from napari_colorspaces.core.measure.sums.tally import Columns, Means
from napari_colorspaces.core.select.pixels import (
    STEPS,
    circular_mean,
    dense,
    polar_terms,
    quotient,
    require_labels,
)
from napari_colorspaces.core.spaces.transform import Converter

_LAB_SCALE = 128  # CIELAB is added up in these units, which are about as large as the others' 1
_MOST_PHASES = 256


def _color_sums(
    block: Block, runs: SortedRuns, weighted: bool, counted: Array | None = None
) -> Array:
    pixels = runs.pick(block.pixels)
    if counted is not None:
        pixels[~counted] = 0  # black adds nothing to any sum
    polar = Terms(5, lambda piece: polar_terms(piece, weighted))
    return runs.add_colors(pixels, block.white, polar, Terms(3, Converter("lab"), 1 / _LAB_SCALE))


def _color_columns(sums: Array, pixels: Array) -> Columns:
    hue, length = circular_mean(*sums[:, :3].T)
    luminance, saturation, *lab = quotient(sums[:, 3:8] / STEPS, pixels[:, None]).T
    return {
        "hue": hue,
        "resultant_length": length,
        "luminance": luminance,
        "saturation": saturation,
        **{name: _LAB_SCALE * mean for name, mean in zip(("L", "a", "b"), lab, strict=True)},
    }


def colors(weighted: bool) -> Means:
    return Means(8, lambda block, runs: _color_sums(block, runs, weighted), _color_columns)


def view_colors(view: Raster, number: int, weighted: bool) -> Means:
    """The colors of a further view, where it has data. Of a gray one, the luminance alone."""

    def add(block: Block, runs: SortedRuns) -> Array:
        counted = runs.pick((seen := block.of(view)).counted())
        return np.column_stack([_color_sums(seen, runs, weighted, counted), runs.add(counted)])

    def columns(sums: Array, _: Array) -> Columns:
        found = _color_columns(sums, sums[:, 8])
        names = ["luminance"] if view.is_gray else found
        return {f"view{number}_{name}": found[name] for name in names}

    return Means(9, add, columns)


def densities(names: Sequence[str], separate: Callable[[Block], Array]) -> Means:
    """The means of the first planes that `separate` gives, under these names."""

    def add(block: Block, runs: SortedRuns) -> Array:
        return runs.add_colors(runs.pick(block.pixels), block.white, Terms(len(names), separate))

    def columns(sums: Array, pixels: Array) -> Columns:
        return dict(zip(names, quotient(sums / STEPS, pixels[:, None]).T, strict=True))

    return Means(len(names), add, columns)


def values(other: Raster, name: str) -> Means:
    """The mean of what is finite. If it has a period, the mean on its circle."""
    period = other.period

    def add(block: Block, runs: SortedRuns) -> Array:
        picked = runs.pick(block.of(other).stored[..., 0]).astype(np.float64)
        finite = np.isfinite(picked)
        picked[~finite] = 0
        if period is None:
            return np.column_stack([runs.add(finite), runs.add(picked)])
        turns = np.exp(2j * np.pi / period * picked) * finite * float(STEPS)
        sums = (runs.add(part) for part in (finite, np.rint(turns.real), np.rint(turns.imag)))
        return np.column_stack([*sums])

    def columns(sums: Array, _: Array) -> Columns:
        if period is None:
            return {name: quotient(sums[:, 1], sums[:, 0])}
        return {name: circular_mean(*sums.T)[0] * (period / 360) % period}

    return Means(2 if period is None else 3, add, columns)


def commonest(image: Source, phases: Raster, name: str = "phases") -> Means:
    """The label that most of a grain's pixels have, the lowest of equals, and its share."""
    require_labels(name, phases)

    def of_blocks(blocks: Iterable[Block]) -> set[int]:
        found = {0}
        for block in blocks:
            table, places = dense(block.of(phases).stored[..., 0])
            found.update(table[np.bincount(places.ravel()) > 0].tolist())
        return found

    labels = np.array(sorted(image.gather(of_blocks, or_)))
    if len(labels) > _MOST_PHASES:
        raise ValueError(
            f"{name} has {len(labels):,} labels, and at most {_MOST_PHASES} are taken. Give the "
            "result of classify or classify_objects there, and not the numbered objects."
        )

    def add(block: Block, runs: SortedRuns) -> Array:
        places = np.searchsorted(labels, runs.pick(block.of(phases).stored[..., 0]))
        places += np.repeat(np.arange(len(runs)) * len(labels), runs.sizes)
        return np.bincount(places, minlength=len(runs) * len(labels)).reshape(len(runs), -1)

    def columns(sums: Array, pixels: Array) -> Columns:
        share = quotient(sums.max(axis=1), pixels)
        return {"phase": labels[sums.argmax(axis=1)], "phase_fraction": share}

    return Means(len(labels), add, columns)
