from types import SimpleNamespace

import numpy as np


def drag(panel, *pixels):
    """As napari's canvas sends a press, moves and a release. One pixel is a click."""
    layer, event = panel.viewer.layers.selection.active, SimpleNamespace(button=1)
    steps = [callback(layer, event) for callback in layer.mouse_drag_callbacks]
    kinds = ["mouse_press", *["mouse_move"] * (len(pixels) - 1), "mouse_release"]
    for event.type, pixel in zip(kinds, [*pixels, pixels[-1]], strict=True):
        event.pos, event.position = np.array(pixel[::-1]), layer.data_to_world(pixel)
        for step in steps:
            next(step, None)
    panel.wait()
