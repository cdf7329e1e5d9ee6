"""Progress, cancellation and warnings, passed down to long work without being an argument of it."""

from __future__ import annotations

import inspect
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, int, int], None]
"""Told (stage, done, total) as work goes on; total is 0 where it is unknown."""

LOG = logging.getLogger(__name__.partition(".")[0])
"""For a script's notices: as warnings, they would stop one that treats those as errors."""

COMPILING = "Compiling for this computer (first use only)"

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


class Cancelled(Exception):
    """Raised by a watcher to stop the work that it watches."""


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Send the progress of the work in this context to `watcher`, from any thread."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the current watcher, which may raise `Cancelled`."""
    if (watcher := _watcher.get()) is not None:
        watcher(stage, done, total)


def warn(text: str) -> None:
    """A warning at the line that called this package, however deep the work has gone."""
    package, frame, depth = __name__.partition(".")[0], inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(text, stacklevel=depth)
