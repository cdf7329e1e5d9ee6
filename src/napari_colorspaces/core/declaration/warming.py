"""Compiling operators before they are needed.

The compiler is Python, and would hold up a window even from another thread. So `warm` leaves it to
a process of low priority, and then loads what that wrote to the cache.
"""

from __future__ import annotations

import doctest
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.declaration.operator import REQUIRED, Operator
from napari_colorspaces.core.declaration.parameters import Aligned, Choice, Flag
from napari_colorspaces.core.engine.raster import default_white_level
from napari_colorspaces.core.kernels.compiler import cache_folder
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import COMPILING, Cancelled, report, watching

_SHAPE = (48, 1600)  # wide enough for several blocks, whose strided rows compile apart
_one_process = threading.Lock()


class _Trial(NamedTuple):
    """A call on made-up pixels, which needs the same kernels as the real one."""

    operator: Operator
    dtype: str
    channels: int
    white: float | None
    values: dict[str, Any]

    def run(self) -> None:
        given: dict[str, Any] = {}
        for name, entry in self.operator.parameters.items():
            if isinstance(entry.kind, Aligned) and entry.default is REQUIRED:
                given[name] = self._picture(entry.kind.content)
        for columns in (_SHAPE[1], 64):
            values = {name: _cut(value, columns) for name, value in given.items()} | self.values
            # Made-up pixels may not suit an operator; what it compiled before it said so is kept.
            with suppress(TypeError, ValueError):
                derive(self.operator, _cut(self._picture(self.operator.takes), columns), values)

    def _picture(self, content: str) -> Picture:
        rows, columns = np.indices(_SHAPE)
        phases = (1 + (rows // 16 + columns // 16) % 2) * (
            np.hypot(rows % 16 - 8, columns % 16 - 8) < 7
        )
        if content in ("labels", "any"):
            return Picture(phases.astype(np.uint8), kind="labels")
        colors: Array = np.array([(0.9, 0.9, 0.9, 1), (0.3, 0.3, 0.6, 1), (0.6, 0.4, 0.2, 1)])[
            phases
        ]
        colors[..., :3] += np.random.default_rng(0).uniform(-0.05, 0.05, (*_SHAPE, 3))
        white = self.white or default_white_level(np.dtype(self.dtype)) or 255
        pixels = (colors * white).astype(self.dtype)
        if content in ("color", "view"):
            return Picture(pixels[..., : max(self.channels, 3)], white_level=white)
        return Picture(pixels[..., 1], kind="scalar", white_level=white)


def _cut(picture: Picture, columns: int) -> Picture:
    return Picture(
        picture.data[:, :columns].copy(), kind=picture.kind, white_level=picture.white_level
    )


def _refuse_compiling(stage: str, done: int, total: int) -> None:
    if stage == COMPILING:
        raise Cancelled


def warm(operator: Operator, picture: Picture, parameters: Mapping[str, Any]) -> None:
    """Get an operator ready for a picture, whose pixels are not read. For a background thread."""
    if operator.takes == "table":
        return
    kinds = {name: entry.kind for name, entry in operator.parameters.items()}
    values = {
        name: value
        for name, value in parameters.items()
        if not (isinstance(kind := kinds.get(name), Aligned) and kind.is_image(value))
    }
    channels = picture.shape[-1] if picture.kind == "color" else 1
    trial = _Trial(operator, picture.dtype.str, channels, picture.white_level, values)
    for attempt in range(2):
        with suppress(Cancelled), watching(_refuse_compiling):
            return trial.run()
        if not attempt and not getattr(sys, "frozen", False):
            with _one_process, suppress(OSError, AttributeError, pickle.PicklingError):
                subprocess.run(
                    [sys.executable, "-P", "-c", f"import {__name__} as module; module._serve()"],
                    input=pickle.dumps(trial),
                    capture_output=True,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                    check=False,
                )
    return None


def _serve() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    pickle.load(sys.stdin.buffer).run()


def _settings(operator: Operator) -> Iterator[dict[str, Any]]:
    """The defaults, and then each choice and flag changed in turn."""
    declared = operator.parameters
    needed = {
        name: entry.kind.options[0]
        for name, entry in declared.items()
        if entry.default is REQUIRED and isinstance(entry.kind, Choice)
    }
    yield needed
    for name, entry in declared.items():
        options = getattr(
            entry.kind, "options", (True, False) if isinstance(entry.kind, Flag) else ()
        )
        yield from (needed | {name: option} for option in options if option != entry.default)


def _run_example(operator: Operator) -> None:
    names = {"np": np, "cs": import_module(__name__.partition(".")[0])}
    for example in doctest.DocTestParser().get_examples(operator.description):
        exec(example.source, names)


def compile_all(dtypes: tuple[str, ...] = ("uint8", "uint16", "float32")) -> None:
    """Compile each operator for these dtypes, with each of its choices, into numba's cache."""
    if cache_folder() is None:
        raise OSError(
            "There is no folder where compiled code can be kept. Run this as the owner of the "
            "install, or set NUMBA_CACHE_DIR to a folder that you can write to."
        )
    trials = [partial(_run_example, operator) for operator in operators().values()]
    trials += [
        partial(_Trial.run, _Trial(operator, dtype, 3, None, values))
        for operator in operators().values()
        if operator.takes != "table"
        for dtype in dtypes
        for values in _settings(operator)
    ]
    for done, trial in enumerate(trials):
        report("Compiling", done, len(trials))
        with watching(None), warnings.catch_warnings(action="ignore"):
            trial()
    report("Compiling", len(trials), len(trials))
