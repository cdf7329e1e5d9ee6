"""A list of files as one stack."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from napari_colorspaces.core.arrays import Array, Indexable
from napari_colorspaces.core.engine.regions import Region, read_region
from napari_colorspaces.core.picture import Geometry, Picture
from napari_colorspaces.core.progress import report
from napari_colorspaces.io.contents.axes import grid_shape
from napari_colorspaces.io.contents.photometric import integer_white
from napari_colorspaces.io.contents.stored import IN_MEMORY
from napari_colorspaces.io.errors import reading
from napari_colorspaces.io.formats import stem_of
from napari_colorspaces.io.lazy.opened import OpenedFile
from napari_colorspaces.io.lazy.tiles import Tiled
from napari_colorspaces.io.lazy.views import published, stacked

Value = TypeVar("Value")
ReadOne = Callable[[Path], list[Picture]]

_MIXED = "Its files differ in {}; the first file's is used for all."


def _summary(pictures: Sequence[Picture]) -> str:
    """All that the files of a stack must share."""
    return " and ".join(
        f"{picture.kind} {picture.dtype.name} of shape {picture.shape}"
        + (f" with white at {white:g}" if white else "")
        for picture in pictures
        for white in [picture.white_level or integer_white(picture.dtype)]
    )


def _matching(path: Path, pictures: list[Picture], expected: str) -> list[Picture]:
    if (found := _summary(pictures)) != expected:
        raise ValueError(
            f"Cannot stack {path}: it holds {found}, but the first file holds {expected}. Open "
            "the files separately."
        )
    return pictures


class _Frame(Tiled):
    """One picture of a file that is not decoded until it is looked at."""

    def __init__(
        self, opened: OpenedFile, read: ReadOne, first: list[Picture], number: int
    ) -> None:
        like = first[number]
        super().__init__(like.shape, like.dtype, like.shape, (opened.token, number))
        self.opened, self.read_one, self.number = opened, read, number
        self.expected = _summary(first)

    def decode(self, cell: Region) -> Array:
        with reading(self.opened.path):
            path = self.opened.locate()
        pictures = _matching(path, self.read_one(path), self.expected)
        return read_region(pictures[self.number].levels[0], cell)


def read_stack(paths: Sequence[Path], read: ReadOne) -> list[Picture]:
    """Each picture of the first file, with those of the others along a new first axis."""
    first = read(paths[0])
    size = len(paths) * sum(math.prod(one.shape) * one.dtype.itemsize for one in first)
    if size > IN_MEMORY and all(isinstance(one.data, np.ndarray) for one in first):
        held = []
        for path in paths:
            with reading(path):
                held.append(OpenedFile(path))
        columns = [
            [
                replace(one, data=_Frame(opened, read, first, number), indices=None)
                for opened in held
            ]
            for number, one in enumerate(first)
        ]
    else:
        files, expected = [first], _summary(first)
        for path in paths[1:]:
            report("Reading", len(files), len(paths))
            files.append(_matching(path, read(path), expected))
        columns = [list(column) for column in zip(*files, strict=True)]
    shared = _common_start([path.stem for path in paths])
    stem = stem_of(paths[0])
    return [
        replace(_stack(column), name=column[0].name.replace(stem, shared or stem, 1))
        for column in columns
    ]


def _common_start(names: Sequence[str]) -> str:
    """What names begin with, less any counter: "slice" for slice_01 and slice_02."""
    return os.path.commonprefix(names).rstrip("0123456789").rstrip(" _-.")  # noqa: RUF071


def _stacked_data(pictures: Sequence[Picture]) -> Indexable | list[Indexable]:
    """The data of pictures along a new first axis, with as many levels as they have in common."""
    levels = []
    for arrays in zip(*(picture.levels for picture in pictures), strict=False):
        if len({array.shape for array in arrays}) > 1:
            break
        levels.append(published(stacked(arrays), color=pictures[0].kind == "color"))
    return levels if len(levels) > 1 else levels[0]


def _stack(pictures: list[Picture]) -> Picture:
    first = pictures[0]
    notices = [notice for picture in pictures for notice in picture.notices]
    if any(picture.icc_profile != first.icc_profile for picture in pictures):
        notices.append(_MIXED.format("ICC profile"))
    if any(picture.geometry != first.geometry for picture in pictures):
        notices.append(_MIXED.format("pixel size or position"))
    numbers = [Picture(one.indices, kind="labels") for one in pictures if one.indices is not None]
    return replace(
        first,
        data=_stacked_data(pictures),
        geometry=_with_first_axis(first.geometry, len(grid_shape(first))),
        indices=_stacked_data(numbers) if len(numbers) == len(pictures) else None,
        table=None,
        notices=tuple(dict.fromkeys(notices)),
    )


def _with_first_axis(geometry: Geometry, ndim: int) -> Geometry:
    def longer(values: tuple[Value, ...] | None, *new: Value) -> tuple[Value, ...] | None:
        return None if values is None else (*new, *values)

    def larger(
        matrix: tuple[tuple[float, ...], ...] | None,
    ) -> tuple[tuple[float, ...], ...] | None:
        return matrix and ((1.0, *[0.0] * len(matrix)), *((0.0, *row) for row in matrix))

    return Geometry(
        scale=longer(geometry.scale, 1.0),
        translate=longer(geometry.translate, 0.0),
        rotate=larger(geometry.rotate),
        shear=longer(geometry.shear, *[0.0] * ndim),  # the upper triangle, row by row
        affine=larger(geometry.affine),
        units=longer(geometry.units, "pixel"),
        axis_labels=longer(geometry.axis_labels, "file"),
    )
