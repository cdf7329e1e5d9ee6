"""A `dask.distributed` cluster, for whole files and for the tiles of a slide."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import TYPE_CHECKING, TypeVar

from napari_colorspaces.core.engine.workers import running_on, serial
from napari_colorspaces.core.progress import report

if TYPE_CHECKING:
    from distributed import Future

T = TypeVar("T")
_PATIENCE = 20  # seconds, for the scheduler to answer


def _alone(task: Callable[[], T]) -> T:
    # A worker has a thread for each of its cores already.
    with serial():
        return task()


class Cluster:
    """A connection that leaves dask's default scheduler as it is."""

    def __init__(self, address: str) -> None:
        if find_spec("distributed") is None:
            raise ValueError(
                "Running on a cluster needs dask.distributed, which is not installed. "
                'Install it with: pip install "napari-colorspaces[distributed]"'
            )
        from distributed import Client

        if not address.strip():
            raise ValueError(
                "The scheduler's address is empty. Give one like tcp://127.0.0.1:8786."
            )
        try:
            self._client = Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(
                f"No dask scheduler answers at {address!r} ({error}). Start one with "
                "'dask scheduler', and give the address that it prints."
            ) from error

    def close(self) -> None:
        self._client.close()

    def _slots(self) -> int:
        while not (slots := sum(self._client.nthreads().values())):
            report("Waiting for a worker to join the cluster")
            try:
                self._client.wait_for_workers(1, timeout=1)
            except TimeoutError:
                continue
        return int(slots)

    def by_tiles(self, task: Callable[[], T]) -> T:
        """Run a task here, with its gathering and writing spread over the workers."""
        with running_on(self._client.get_executor(pure=False), self._slots()):
            return task()

    def each(self, tasks: list[Callable[[], object]]) -> Iterator[tuple[int, Future]]:
        """Run tasks side by side. As each ends, give its index and its future."""
        from distributed import as_completed

        self._slots()
        submit = self._client.submit
        futures = {submit(_alone, task, pure=False): at for at, task in enumerate(tasks)}
        report("Working on the cluster")
        for future in as_completed(futures, loop=self._client.loop):
            yield futures.pop(future), future
