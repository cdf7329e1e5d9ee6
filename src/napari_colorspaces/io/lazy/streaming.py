"""What the writers share: blocks of a picture, each computed once, and its coarser levels."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import accumulate, pairwise, product
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

import numpy as np

from napari_colorspaces.core.arrays import Array, DType, Indexable
from napari_colorspaces.core.engine.regions import (
    Reader,
    Region,
    extent,
    is_dask,
    read_region,
    split,
    unwrap,
    whole,
    within,
)
from napari_colorspaces.core.engine.workers import spread
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io.contents.axes import grid_shape
from napari_colorspaces.io.contents.stored import LARGE
from napari_colorspaces.io.lazy.tiles import overlap
from napari_colorspaces.io.lazy.views import BLOCK, block_shape

Value = TypeVar("Value")

_RELEASED_PERIODS = {"hue": 360.0, "direction": 180.0}  # for records from before they held one


def level_shapes(picture: Picture) -> list[tuple[int, ...]]:
    """The shapes to store, finest first and without the color axis. Each is half the last."""
    shapes = [grid_shape(picture)]
    pyramid = isinstance(picture.data, list)
    if pyramid or max(shapes[0][-2:]) > LARGE:
        fewest = max(len(picture.levels), 2)
        while max(shapes[-1][-2:]) > (1 if len(shapes) < fewest else BLOCK):
            shapes.append((*shapes[0][:-2], *(-(-size // 2) for size in shapes[-1][-2:])))
    return shapes


@dataclass(frozen=True)
class Halving:
    """How 2 × 2 pixels become one: by their mean, on a circle if it has a period, or by picking."""

    nearest: bool
    period: float | None

    @classmethod
    def of(cls, picture: Picture) -> Halving:
        record = picture.record
        name = record.get("component") or record.get("band") or record.get("operator")
        period = picture.period or _RELEASED_PERIODS.get(str(name))
        return cls(picture.kind == "labels" or picture.dtype == bool or "jumps" in record, period)

    def __call__(self, block: Array) -> Array:
        """Half the rows and columns, rounded up, of a block of (rows, columns, samples)."""
        if self.nearest:
            return block[::2, ::2]
        if self.period is None:
            return _seen_means(block) if block.shape[-1] == 4 else _means(block)
        turn = np.float32(2 * np.pi / self.period)
        with np.errstate(invalid="ignore"):
            angles = block.astype(np.float32) * turn
            means = np.arctan2(_means(np.sin(angles)), _means(np.cos(angles))) / turn % self.period
        means = means if block.dtype.kind == "f" else np.rint(means)
        return np.asarray(means % self.period, block.dtype)  # rounding may reach the period


def _seen_means(block: Array) -> Array:
    """Of RGBA. The black under what is transparent must not darken a rim."""
    means, seen = _means(block), block[..., 3:] != 0
    if seen.any() and not seen.all():
        shares = _means(seen.astype(np.float32))
        rim = (shares[..., 0] > 0) & (shares[..., 0] < 1)
        colors = _means(np.where(seen, block[..., :3], 0).astype(np.float32))[rim] / shares[rim]
        means[rim, :3] = colors if block.dtype.kind == "f" else np.rint(colors)
    return means


def _means(block: Array) -> Array:
    if block.shape[0] % 2 or block.shape[1] % 2:
        block = np.pad(block, [(0, block.shape[0] % 2), (0, block.shape[1] % 2), (0, 0)], "edge")
    kind, size = block.dtype.kind, block.dtype.itemsize
    if kind != "f" and size == 8:  # nothing is wider, so add the remainders apart
        corners = [block[row::2, column::2] for row in (0, 1) for column in (0, 1)]
        rest = sum(corner & 3 for corner in corners)
        return np.asarray(sum(corner >> 2 for corner in corners) + (rest + 2) // 4)
    with np.errstate(invalid="ignore", over="ignore"):
        rows = np.add(block[::2], block[1::2], dtype="f8" if kind == "f" else f"{kind}{2 * size}")
        total = np.empty((rows.shape[0], rows.shape[1] // 2, rows.shape[2]), rows.dtype)
        for sample in range(rows.shape[2]):  # one at a time, or NumPy's inner loop is 3 long
            np.add(rows[:, ::2, sample], rows[:, 1::2, sample], out=total[..., sample])
    return np.asarray(total / 4 if kind == "f" else (total + 2) >> 2, block.dtype)


class Scratch(Reader):
    """An array on disk, with a file for each cell between `edges`, for tasks in any process."""

    def __init__(self, folder: Path, edges: Sequence[Sequence[int]], dtype: DType) -> None:
        super().__init__([cuts[-1] for cuts in edges], dtype)
        self.folder, self.edges = folder / uuid4().hex, edges
        self.folder.mkdir()

    def _file(self, cell: Region) -> Path:
        return self.folder / "-".join(str(span.start) for span in cell)

    def cells(self, region: Region) -> list[Region]:
        """The cells that a region touches."""
        touched = (
            cuts[bisect_right(cuts, span.start) - 1 : bisect_left(cuts, span.stop) + 1]
            for cuts, span in zip(self.edges, region, strict=True)
        )
        return list(product(*([slice(*ends) for ends in pairwise(cuts)] for cuts in touched)))

    def put(self, cell: Region, values: Array) -> None:
        draft = self.folder / uuid4().hex  # a task that is retried may be running twice
        draft.write_bytes(np.ascontiguousarray(values, self.dtype).data)
        draft.replace(self._file(cell))

    def read(self, region: Region) -> Array:
        values = np.empty(extent(region), self.dtype)
        for cell in self.cells(region):
            stored = np.memmap(self._file(cell), self.dtype, "r", shape=extent(cell))
            shared = overlap(cell, region)
            values[within(shared, region)] = stored[within(shared, cell)]
        return values


def regular_edges(shape: Sequence[int], cell: Sequence[int]) -> list[list[int]]:
    return [[*range(0, size, step), size] for size, step in zip(shape, cell, strict=True)]


def _grouped(chunks: Sequence[int], least: int) -> list[int]:
    """Edges between chunks, at least so far apart."""
    edges = [0]
    for edge in accumulate(chunks):
        if edge - edges[-1] >= least:
            edges.append(edge)
    return edges if edges[-1] == sum(chunks) else [*edges, sum(chunks)]


def _copy(array: Indexable, scratch: Scratch, cell: Region) -> None:
    scratch.put(cell, read_region(array, cell))


def finest(picture: Picture, folder: Path) -> Indexable:
    """Level 0, such that reading it block by block computes nothing twice.

    dask computes a whole chunk for any part of it, so chunks that straddle our blocks are first
    computed into `folder`.
    """
    array = unwrap(picture.levels[0])
    ready: Indexable = array
    if not is_dask(array):
        return ready
    with suppress(ImportError):  # dask imports it on first use, which threads must not race to do
        import_module("distributed")
    block = block_shape(array.ndim, array.shape[len(grid_shape(picture)) :])
    edges = [_grouped(chunks, least) for chunks, least in zip(array.chunks, block, strict=True)]
    if edges == regular_edges(array.shape, block):
        return ready
    scratch = Scratch(folder, edges, array.dtype)
    cells = scratch.cells(whole(array.shape))
    finish(spread(partial(_copy, array, scratch), cells, f"Computing {picture.name}"))
    return scratch


def _run_on(task: Callable[[Region, Array], Value], item: tuple[Region, Array]) -> Value:
    region, block = item
    return task(region, block.reshape(*extent(region[-2:]), -1))


def _read_and_run(
    task: Callable[[Region, Array], Value], array: Indexable, region: Region
) -> Value:
    return _run_on(task, (region, read_region(array, region + whole(array.shape[len(region) :]))))


def each_block(
    task: Callable[[Region, Array], Value], array: Indexable, shape: Sequence[int], stage: str
) -> Generator[Value]:
    """Run `task` on the workers, in C order, for each block as (rows, columns, samples).

    `shape`, and the region given to `task`, leave out the color axis.
    """
    regions = split(whole(shape), block_shape(len(shape), ()))
    if isinstance(array, np.ndarray):  # a task in another process is sent only its own block
        items = [(region, array[region]) for region in regions]
        yield from spread(partial(_run_on, task), items, stage)
    else:
        yield from spread(partial(_read_and_run, task, array), regions, stage)


def finish(tasks: Iterator[object]) -> None:
    deque(tasks, maxlen=0)


def stage_name(picture: Picture, level: int) -> str:
    return f"Saving {picture.name}" + (f", level {level}" if level else "")
