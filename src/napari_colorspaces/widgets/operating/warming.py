"""Getting an operator ready while the user is still reading its controls."""

from __future__ import annotations

import logging
import threading
from functools import cache
from queue import SimpleQueue

from napari_colorspaces.core.declaration.warming import warm
from napari_colorspaces.layers.pictures.conversion import to_picture
from napari_colorspaces.widgets.operating.inputs import layers_in
from napari_colorspaces.widgets.operating.previewing import Choices


def get_ready(choices: Choices) -> None:
    """Returns at once. Of those that wait their turn, only the newest is served."""
    _waiting().put(choices)


@cache
def _waiting() -> SimpleQueue[Choices]:
    queue: SimpleQueue[Choices] = SimpleQueue()

    def serve() -> None:
        ready: set[str] = set()
        while True:
            _serve(queue, ready)  # apart, so that no layer is held on to between turns

    # A daemon, since quitting must not wait for the compiler.
    threading.Thread(target=serve, name="colorspaces-warming", daemon=True).start()
    return queue


def _serve(queue: SimpleQueue[Choices], ready: set[str]) -> None:
    operator, layer, parameters = queue.get()
    if not queue.empty():
        return
    try:
        picture = to_picture(layer)
        values = {name: value for name, value in parameters.items() if not layers_in(value)}
        # Another number needs no other kernel.
        form = {k: v if isinstance(v, str | bool) else type(v) for k, v in values.items()}
        key = repr((operator.name, picture.dtype, picture.kind, picture.shape[-1] == 4, form))
        if key not in ready:
            ready.add(key)
            warm(operator, picture, values)
    except Exception:  # the real call will meet it too, and report it
        logging.getLogger(__name__).debug("Could not get %s ready", operator.name, exc_info=True)
