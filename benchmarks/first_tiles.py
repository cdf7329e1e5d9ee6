"""How long after Apply on a slide the window shows something, and how long the result takes.

    python benchmarks/first_tiles.py SLIDE [--side 40000]

It needs a display. If SLIDE does not exist, it is made as in slide.py. The operator is compiled
beforehand, as a panel has it done while it is on show.
"""

import argparse
import time
from pathlib import Path

import napari
from qtpy.QtTest import QTest
from slide import make_slide

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.warming import warm

PLUGIN = "napari-colorspaces"


def main(slide: Path) -> None:
    warm(cs.equalize, cs.read(slide)[0], {})
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.open(slide, plugin=PLUGIN)
    panel = viewer.window.add_plugin_dock_widget(PLUGIN, "Enhance")[1]
    QTest.qWait(1000)
    start = time.perf_counter()
    viewer.layers.events.inserted.connect(
        lambda event: print(f"{time.perf_counter() - start:5.1f} s  {event.value.name}"),
        position="last",
    )
    panel.apply()
    panel.wait()
    viewer.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("slide", type=Path)
    parser.add_argument("--side", type=int, default=40_000)
    given = parser.parse_args()
    if not given.slide.exists():
        make_slide(given.slide, given.side)
    main(given.slide)
