"""Our one thread pool.

Kernels are serial and release the GIL. numba's own `parallel=True` is never used: its workqueue
layer aborts the process when napari colors labels at the same moment.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import islice
from typing import TypeVar

from napari_colorspaces.core.progress import report

Item = TypeVar("Item")
Value = TypeVar("Value")

THREADS_VARIABLE = "NAPARI_COLORSPACES_THREADS"
_MOST_THREADS = 16  # memory bandwidth runs out first, and each thread has its own buffers

_nested: ContextVar[bool] = ContextVar("nested", default=False)
_elsewhere: ContextVar[tuple[Executor, int] | None] = ContextVar("elsewhere", default=None)


def thread_count() -> int:
    """The threads that work is spread over: the environment's choice, or one for each core."""
    if chosen := os.environ.get(THREADS_VARIABLE):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise ValueError(f"{THREADS_VARIABLE} is {chosen!r}; set it to a number from 1 up.")
        return int(chosen)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@cache
def _pool(threads: int, process: int) -> Executor:
    # Keyed by process, because a forked child inherits a pool without its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="colorspaces")


@contextmanager
def serial() -> Iterator[None]:
    """Run nested work in this thread, silently: for code that is already one task of many."""
    token = _nested.set(True)
    try:
        yield
    finally:
        _nested.reset(token)


@contextmanager
def running_on(executor: Executor | None, slots: int = 0) -> Iterator[None]:
    """Send the tasks of `spread` to an executor of `slots` workers, a cluster's for example.

    None brings them back to our own threads, for tasks that write in place.
    """
    token = _elsewhere.set(None if executor is None else (executor, slots))
    try:
        yield
    finally:
        _elsewhere.reset(token)


def _task(function: Callable[[Item], Value], item: Item) -> Value:
    token = _nested.set(True)  # as `serial` does, in a tenth of the time
    try:
        return function(item)
    finally:
        _nested.reset(token)


def spread(function: Callable[[Item], Value], items: Sequence[Item], stage: str) -> Iterator[Value]:
    """`map` on the workers, in order, with progress, and with few results held at a time."""
    if _nested.get():
        yield from map(function, items)
        return
    report(stage, 0, len(items))
    for done, value in enumerate(_results(function, items), 1):
        report(stage, done, len(items))
        yield value


def spread_here(
    function: Callable[[Item], Value], items: Sequence[Item], stage: str
) -> list[Value]:
    """`map` on our own threads and this one, for tasks that write in place or give little back.

    Each thread takes the next item when it is free. So a short call neither waits for a worker to
    wake, nor has to be woken itself.
    """
    if _nested.get():
        return [*map(function, items)]
    waiting, values, told = deque(enumerate(items)), dict[int, Value](), 0

    def take_next() -> bool:
        try:
            at, item = waiting.popleft()
        except IndexError:
            return False
        try:
            values[at] = _task(function, item)
        except BaseException:
            waiting.clear()
            raise
        return True

    def take_all() -> None:
        while take_next():
            pass

    report(stage, 0, len(items))
    threads = thread_count() if len(items) > 1 else 1
    others = range(min(threads, len(items)) - 1)
    helpers = [_pool(threads, os.getpid()).submit(copy_context().run, take_all) for _ in others]
    try:
        while take_next():
            while told < len(values):
                told += 1
                report(stage, told, len(items))
    finally:
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    for done in range(told + 1, len(items) + 1):
        report(stage, done, len(items))
    return [values[at] for at in range(len(items))]


def _results(function: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    elsewhere = _elsewhere.get()
    slots = elsewhere[1] if elsewhere else thread_count()
    if not elsewhere and (slots == 1 or len(items) == 1):
        yield from (_task(function, item) for item in items)
        return

    def submit(item: Item) -> Future[Value]:
        if elsewhere:
            return elsewhere[0].submit(_task, function, item)
        return _pool(slots, os.getpid()).submit(copy_context().run, _task, function, item)

    waiting = iter(items)
    running = deque(map(submit, islice(waiting, 2 * slots + 2)))
    try:
        while running:
            value = running.popleft().result()
            running.extend(map(submit, islice(waiting, 1)))
            yield value
    finally:
        for future in running:
            future.cancel()
