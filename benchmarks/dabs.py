"""How long the Select panel's preview takes to follow a dab, on two views of 1.9 megapixels.

Drawing is left out, so it needs no display: QT_QPA_PLATFORM=offscreen python benchmarks/dabs.py
"""

import time

import numpy as np
from napari.components import ViewerModel
from qtpy.QtCore import QEventLoop
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_colorspaces.layers.samples import crossed_section, thin_section
from napari_colorspaces.widgets.panels.select import SelectPanel


def main() -> None:
    _app, viewer, rng = QApplication([]), ViewerModel(), np.random.default_rng(0)
    crossed, truth = crossed_section()
    view = viewer.add_image(np.tile(crossed, (2, 2, 1)))
    viewer.add_image(np.tile(thin_section(), (2, 2, 1)))
    panel, loop = SelectPanel(viewer), QEventLoop()
    panel.previewer.shown.connect(lambda: loop.quit())

    def dab(label: int) -> None:
        panel.by_phases.dabs.paint(label)
        panel.by_phases.dabs.layer.paint(rng.choice(np.argwhere(truth == label)), label)

    for texture in (False, True):
        panel.choose("classify", views=[view], texture=texture)
        for label in [1, 2, 3, 4] * 3:
            dab(label)
        times = []
        for label in (1, 2, 3, 4, 1):
            for _ in range(2):  # until the last preview has been refined
                panel.wait()
                QTest.qWait(400)
            panel.wait()
            start = time.perf_counter()
            dab(label)
            loop.exec()
            times.append(time.perf_counter() - start)
        print(f"by {'texture' if texture else 'color'}: {np.median(times):.2f} s")
    panel.close()


if __name__ == "__main__":
    main()
