"""Time the operators beside OpenCV, in one run and with the same threads.

    python benchmarks/run.py [--avx2] [WORD ...]

Words choose groups (main, stack, spaces, enhancement, morphology, read) or the jobs whose names
hold them. The main jobs run at three sizes, and the others at the largest. The result is Markdown.
--avx2 turns AVX-512 off for us, NumPy and OpenCV.
"""

import math
import platform
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import cv2
import files
import numpy as np
from common import heading, row, tiled_image
from jobs import Job, jobs
from processor import obey_switch

from napari_colorspaces.core.engine.workers import thread_count

SIZES = ((512, 512), (1040, 1392), (3072, 4096))
TURNS, TURN_SECONDS = 3, 0.06


def milliseconds(*calls: Callable[[], object]) -> list[float]:
    """Best times. The calls take turns, so that a busy moment hits them all alike."""
    best = [math.inf] * len(calls)
    for _ in range(TURNS):
        for at, call in enumerate(calls):
            began = start = time.perf_counter()
            while start - began < TURN_SECONDS:
                call()
                best[at] = min(best[at], time.perf_counter() - start)
                start = time.perf_counter()
    return [1000 * seconds for seconds in best]


def spare_megabytes(call: Callable[[], object]) -> float:
    """The peak memory beyond the result. Kernels allocate nothing themselves."""
    tracemalloc.start()
    result = call()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return (peak - kept) / 1e6


def timed(job: Job, image: np.ndarray) -> tuple[float, float]:
    """Ours, and the quickest of the peer's forms."""
    calls = [partial(job.ours, job.prepare(image)), *(partial(f, image) for f in job.peer.forms)]
    calls[0]()  # compiles
    ours, *theirs = milliseconds(*calls)
    return ours, min(theirs)


def at_three_sizes(chosen: Sequence[Job], image: np.ndarray) -> None:
    heading("job", "OpenCV's", *(f"{columns} × {rows}" for rows, columns in SIZES))
    for job in chosen:
        times = (timed(job, image[:rows, :columns].copy()) for rows, columns in SIZES)
        row(
            job.name,
            job.peer.name,
            *(f"{a / b:.2f} ({a:.{1 if a < 10 else 0}f} ms)" for a, b in times),
        )


def at_one_size(chosen: Sequence[Job], image: np.ndarray) -> None:
    heading("job", "peer", "ms", "over the peer", "MB beyond the result")
    for job in chosen:
        ours, theirs = timed(job, image)
        spare = spare_megabytes(partial(job.ours, job.prepare(image)))
        row(job.name, job.peer.name, f"{ours:.0f}", f"{ours / theirs:.2f}", f"{spare:.0f}")


def stacks(chosen: Sequence[Job], image: np.ndarray) -> None:
    heading("job", "200 planes of 512², ms", "over one plane of that area")
    field = image[:512, :512]
    stack, plane = np.tile(field, (200, 1, 1, 1)), np.tile(field, (10, 20, 1))
    for job in chosen:
        many, one = milliseconds(partial(job.ours, stack), partial(job.ours, plane))
        row(job.name, f"{many:.0f}", f"{many / one:.2f}")


def read_files(image: np.ndarray) -> None:
    heading("file", "ms", "over the decoder")
    with tempfile.TemporaryDirectory() as folder:
        for name, *calls in files.cases(image, Path(folder)):
            ours, theirs = milliseconds(*calls)
            row(name, f"{ours:.0f}", f"{ours / theirs:.2f}")


def main(words: list[str]) -> None:
    def wanted(group: str, name: str = "") -> bool:
        return not words or any(word == group or word in name for word in words)

    image = tiled_image()
    cv2.setNumThreads(thread_count())
    print(
        f"{thread_count()} threads, {platform.machine()}, Python {platform.python_version()}, "
        f"OpenCV {cv2.__version__}, which uses {cv2.getCPUFeaturesLine()} (? marks what is off)."
    )
    chosen = (job for job in jobs(image) if wanted(job.group, job.name))
    for group, some in groupby(chosen, lambda job: job.group):
        (at_three_sizes if group == "main" else at_one_size)(list(some), image)
    if wanted("stack"):
        stacks([job for job in jobs(image) if job.group == "main"], image)
    if wanted("read"):
        read_files(image)


if __name__ == "__main__":
    obey_switch()
    main(sys.argv[1:])
