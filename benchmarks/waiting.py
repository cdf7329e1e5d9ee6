"""How long a user waits: for an operator's first use, and for a preview after a slider's move.

    python benchmarks/waiting.py [OPERATOR ...]

The previews need a display, and are left out without one. The result is Markdown.
"""

import os
import statistics
import sys
import tempfile
import time
from typing import Any

import numpy as np
from common import fresh, heading, row, tiled_image

import napari_colorspaces as cs

SLIDERS = [
    ("Enhance", "gamma", "exponent", np.linspace(0.4, 1.6, 15)),
    ("Enhance", "scale_saturation", "factor", np.linspace(0.5, 2, 15)),
    ("Enhance", "equalize_adaptive", "clip_limit", np.linspace(0.005, 0.05, 15)),
    ("Enhance", "lift_shadows", "lift", np.linspace(0.1, 0.5, 15)),
    ("Morphology", "closing", "footprint", np.arange(3, 33, 2)),
    ("Morphology", "top_hat", "footprint", np.arange(3, 33, 2)),
    ("Edges", "color_gradient", "sigma", np.linspace(0.5, 4, 15)),
    ("Edges", "edges", "sigma", np.linspace(0.5, 4, 15)),
    ("Edges", "contour_strength", "sigma", np.linspace(1, 4, 15)),
    ("Select", "select", "hue", np.linspace((0, 40), (30, 70), 15)),
]


def arguments(name: str, image: np.ndarray) -> tuple[Any, ...]:
    """An image, and what else the operator cannot do without."""
    gray = image[..., 1].copy()
    dabs = np.zeros_like(gray)
    dabs[20:27, 20:27], dabs[300:307, 250:257] = 1, 2
    return {
        "classify": (image, dabs),
        "color_difference": (image, (200, 120, 40)),
        "convert": (image, "lab"),
        "flat_field": (image, image),
        "measure": (image, dabs),
        "merge": (gray, gray, gray),
        "pseudocolor": (gray,),
        "set_luminance": (image, gray),
    }.get(name, (image,))


def first_use(name: str) -> float:
    """Seconds from `import napari_colorspaces` to a result, on a quarter of a megapixel."""
    given = arguments(name, tiled_image()[:512, :512].copy())
    options = {"balance": {"light": (231, 224, 198)}, "select": {"hue": (10, 45)}}.get(name, {})
    start = time.perf_counter()
    getattr(cs, name)(*given, **options)
    return time.perf_counter() - start


def first_uses(names: list[str]) -> None:
    heading("operator", "first use ever, s", "in a later process, s")
    for name in names:
        rounds = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                os.environ["NUMBA_CACHE_DIR"] = cache
                rounds.append([fresh(first_use, name) for _ in range(2)])
        row(f"`{name}`", *(f"{seconds:.1f}" for seconds in np.median(rounds, axis=0)))
    del os.environ["NUMBA_CACHE_DIR"]


def previews(names: list[str]) -> None:
    import napari
    from qtpy.QtCore import QEventLoop
    from qtpy.QtTest import QTest

    viewer = napari.Viewer()
    viewer.window.resize(1280, 800)
    viewer.add_image(tiled_image())
    heading("slider", "median, ms", "longest, ms")
    for title, name, parameter, values in (entry for entry in SLIDERS if entry[1] in names):
        dock, panel = viewer.window.add_plugin_dock_widget("napari-colorspaces", title)
        loop, waits = QEventLoop(), []
        panel.previewer.shown.connect(loop.quit)
        panel.previewer.settled.connect(loop.quit)
        panel.choose(name)
        panel.previewer.box.setChecked(True)
        for _ in range(3):  # the quick preview, the exact one, and the end of both
            loop.exec()
        for value in values.tolist():
            QTest.qWait(100)
            start = time.perf_counter()
            panel.choose(name, **{parameter: value})
            loop.exec()
            waits.append(1000 * (time.perf_counter() - start))
        row(f"`{name}`, `{parameter}`", f"{statistics.median(waits):.0f}", f"{max(waits):.0f}")
        viewer.window.remove_dock_widget(dock)
    viewer.close()


def main() -> None:
    from napari_colorspaces.core.declaration.catalog import operators

    names = sys.argv[1:] or [name for name, operator in operators().items() if operator.panel]
    first_uses(names)
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        previews(names)


if __name__ == "__main__":
    main()
