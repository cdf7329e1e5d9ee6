"""From two pictures to a modal analysis, on napari layers. Needs no display."""

import npe2
import numpy as np
from napari.components import ViewerModel

import napari_colorspaces as cs

npe2.PluginManager.instance().discover()  # a napari window does this itself
viewer = ViewerModel()
crossed, plane = viewer.open_sample("napari-colorspaces", "thin_section_views")
(aligned,) = cs.apply(cs.align, crossed, viewer=viewer, reference=plane)

# As (row, column). Each phase is dabbed in all of its looks: narrow pores and grains' rims too.
DABS = {
    "pore": [(500, 310), (330, 780), (560, 530), (310, 320), (379, 536), (102, 706)],
    "quartz": [
        (130, 540),
        (410, 90),
        (230, 580),
        (400, 610),
        (120, 120),
        (190, 700),
        (428, 748),
        (355, 466),
    ],
    "feldspar": [(290, 530), (540, 150), (90, 570), (270, 390), (300, 700), (80, 270)],
    "rock fragment": [(150, 440), (360, 570), (220, 180), (330, 360), (250, 120)],
}
blank = np.zeros(plane.data.shape[:2], np.uint8)
dabs = viewer.add_labels(blank, name="dabs", scale=plane.scale, units=plane.units)
for label, places in enumerate(DABS.values(), 1):
    for place in places:
        dabs.paint(place, label)

(phases,) = cs.apply(cs.classify, plane, viewer=viewer, samples=dabs, views=[aligned], texture=True)
table = cs.apply(cs.measure, plane, labels=phases, names=list(DABS))
modes = table.set_index("name")["area_fraction"]
print(modes.round(3).to_string())

framework = modes.drop("pore")
print("Q : F : L =", " : ".join(f"{100 * share:.0f}" for share in framework / framework.sum()))
