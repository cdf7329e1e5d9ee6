"""How long a user waits: for a short script, an operator's first use, and a slider's preview.

    python benchmarks/waiting.py [scripts] [sliders] [OPERATOR ...]

The previews need a display, and are left out without one. The result is Markdown.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np
import tifffile
from common import fresh, heading, row, tiled_image

import napari_colorspaces as cs

START = "path = {path!r}\n"
SCRIPTS = {
    "read, equalize, select, measure grains": """
import napari_colorspaces as cs
even = cs.equalize(cs.read(path))
table = cs.measure(even, cs.select(even, hue=(10, 45)), per="grain")
""",
    "the same in scikit-image": """
import pandas
from skimage import color, exposure, io, measure
hsv = color.rgb2hsv(io.imread(path))
hsv[..., 2] = exposure.equalize_hist(hsv[..., 2])
grains = measure.label((hsv[..., 0] > 10 / 360) & (hsv[..., 0] < 45 / 360))
columns = ("area", "centroid", "bbox", "intensity_mean")
table = pandas.DataFrame(measure.regionprops_table(grains, color.hsv2rgb(hsv), columns))
""",
    "six first calls": """
import napari_colorspaces as cs
image = cs.read(path)
cs.convert(image, "lab"), cs.equalize(image), cs.closing(image), cs.color_gradient(image)
cs.measure(image, cs.select(image, hue=(10, 45)))
""",
}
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
        "label_grains": (dabs,),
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
        with tempfile.TemporaryDirectory() as cache:
            os.environ["NUMBA_CACHE_DIR"] = cache
            row(f"`{name}`", *(f"{fresh(first_use, name):.1f}" for _ in range(2)))
    del os.environ["NUMBA_CACHE_DIR"]


def scripts() -> None:
    """Whole processes, on 1392 × 1040 pixels."""
    heading("script", "on a new install, s", "later, s")
    for name, code in SCRIPTS.items():
        with tempfile.TemporaryDirectory() as folder:
            tifffile.imwrite(path := f"{folder}/image.tif", tiled_image()[:1040, :1392])
            times = []
            for _ in range(4):
                start = time.perf_counter()
                command = [sys.executable, "-c", START.format(path=path) + code]
                subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True)
                times.append(time.perf_counter() - start)
        row(name, f"{times[0]:.1f}", f"{min(times[1:]):.2f}")


def previews() -> None:
    import napari
    from qtpy.QtCore import QEventLoop

    viewer = napari.Viewer()
    viewer.window.resize(1280, 800)
    viewer.add_image(tiled_image())
    heading("slider", "median, ms", "longest, ms")
    for title, name, parameter, values in SLIDERS:
        dock, panel = viewer.window.add_plugin_dock_widget("napari-colorspaces", title)
        loop, waits = QEventLoop(), []
        panel.previewer.shown.connect(lambda *_, loop=loop: loop.quit())
        panel.choose(name)
        panel.preview.value = True
        panel.wait()
        for value in values.tolist():
            panel.wait()
            start = time.perf_counter()
            panel[parameter].value = value
            loop.exec()
            waits.append(1000 * (time.perf_counter() - start))
        row(f"`{name}`, `{parameter}`", f"{statistics.median(waits):.0f}", f"{max(waits):.0f}")
        viewer.window.remove_dock_widget(dock)
    viewer.close()


def main() -> None:
    words = sys.argv[1:] or ["scripts", "sliders", *dict.fromkeys(entry[1] for entry in SLIDERS)]
    if "scripts" in words:
        scripts()
    if names := [word for word in words if word not in ("scripts", "sliders")]:
        first_uses(names)
    has_display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if "sliders" in words and has_display:
        previews()


if __name__ == "__main__":
    main()
