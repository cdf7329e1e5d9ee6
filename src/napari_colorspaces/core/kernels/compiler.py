"""`formula` and `kernel`: the two ways in which Python becomes machine code here.

In both, a float literal is single precision, so that `0.5 * x` stays float32 and reads as the
formula does; write `2.0 * x`, since an integer times a float32 is a float64. Neither may allocate.
Fast-math is off: a pixel must not depend on whether a vector lane or the loop's tail computed it.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from napari_colorspaces.core.kernels.internals import OPTIONS, load_lightly

Function = TypeVar("Function", bound=Callable[..., Any])
Scalar = Any
"""A number in compiled code, whose machine type numba infers."""
Three = tuple[Scalar, Scalar, Scalar]
Formula = Callable[..., Three]

_PACKAGE = __name__.partition(".")[0]
_building = threading.Lock()


def _in_single_precision(function: Callable[..., object]) -> None:
    constants = [np.float32(c) if type(c) is float else c for c in function.__code__.co_consts]
    function.__code__ = function.__code__.replace(co_consts=tuple(constants))


def formula(function: Function) -> Function:
    """A small function that is inlined into the kernels that call it."""
    _in_single_precision(function)
    register_jitable(forceinline=True, **OPTIONS)(function)
    return function


@cache
def _file_digest(module: str) -> bytes:
    path = Path(getattr(sys.modules[module], "__file__", None) or "")
    return hashlib.sha256(path.read_bytes() if path.is_file() else b"").digest()


def _modules_used(function: Callable[..., object], found: set[str]) -> set[str]:
    found.add(function.__module__)
    values = [function.__globals__.get(name) for name in function.__code__.co_names]
    for value in [*values, *(cell.cell_contents for cell in function.__closure__ or ())]:
        called = getattr(value, "__wrapped__", value)
        if isinstance(called, FunctionType) and called.__module__.startswith(_PACKAGE):
            _modules_used(called, found)
    return found


def _adopt_installed(function: Callable[..., object], cache: Path) -> None:
    """Copy what was compiled into a read-only install, as numba reads only where it can write."""
    source = Path(function.__code__.co_filename)
    installed, name = source.with_name("__pycache__"), f"{source.stem}.{function.__qualname__}-*"
    with suppress(OSError):
        if not os.access(installed, os.W_OK) and not any(cache.glob(name)):
            for file in sorted(installed.glob(name)):  # the index last
                partial = cache / f"{os.getpid()}.tmp"
                shutil.copyfile(file, partial)
                partial.replace(cache / file.name)


def cache_folder() -> Path | None:
    """Where kernels are cached, if anywhere."""
    try:
        return Path(numba.njit(_file_digest.__wrapped__, cache=True).stats.cache_path)
    except RuntimeError:
        return None


class Kernel:
    """A serial loop that releases the GIL, compiled on first use and cached on disk."""

    def __init__(self, function: Callable[..., object], variant: str = "") -> None:
        _in_single_precision(function)
        self._function = function
        self._name = function.__name__
        self._variant = variant
        self._compiled: Any = None
        self.__module__ = function.__module__

    def __call__(self, *arguments: object) -> Any:
        return (self._compiled or self._build())(*arguments)

    def _build(self) -> Any:
        with _building:
            if self._compiled is None:
                # numba notices edits to a kernel's own file only, not to the formulas it inlines.
                # The cache file is named after the function, so the name carries their digest.
                modules = sorted(_modules_used(self._function, {__name__}))
                digest = hashlib.sha256(b"".join(map(_file_digest, modules))).hexdigest()[:10]
                self._function.__qualname__ = f"{self._name}_{self._variant}{digest}"
                options = {"nogil": True, **OPTIONS}
                try:
                    compiled = numba.njit(self._function, cache=True, **options)
                    _adopt_installed(self._function, Path(compiled.stats.cache_path))
                    load_lightly(compiled)
                    self._compiled = compiled
                except RuntimeError:  # there is no folder where a cache can be written
                    self._compiled = numba.njit(self._function, **options)
        return self._compiled

    def __reduce__(self) -> str:
        # By name, so that a cluster's workers use their own cached code.
        return str(self._name)


def kernel(function: Callable[..., object]) -> Kernel:
    return Kernel(function)
