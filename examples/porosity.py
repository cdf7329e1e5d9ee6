"""The porosity of a thin section, with and without dabs, on napari layers. Needs no display."""

import npe2
import numpy as np
from napari.components import ViewerModel

import napari_colorspaces as cs

npe2.PluginManager.instance().discover()  # a napari window does this itself
viewer = ViewerModel()
(section,) = viewer.open_sample("napari-colorspaces", "thin_section")

(pores,) = cs.apply(cs.classify, section, samples="blue-epoxy", adapt=True)
print(f"Porosity with no dabs: {(pores.data == 1).mean():.1%}")

# Label 1 on pores, and 2 on grains of every color, as (row, column).
DABS = {
    1: [(500, 310), (330, 780), (560, 530), (310, 320)],
    2: [(160, 470), (570, 300), (190, 700), (200, 290), (480, 680), (40, 660)],
}
blank = np.zeros(section.data.shape[:2], np.uint8)
dabs = viewer.add_labels(blank, name="dabs", scale=section.scale, units=section.units)
for label, places in DABS.items():
    for place in places:
        dabs.paint(place, label)

(phases,) = cs.apply(cs.classify, section, viewer=viewer, samples=dabs)
table = cs.apply(cs.measure, section, labels=phases, names=["pore", "grain"])
print(f"Porosity: {table.area_fraction[0]:.1%}")

patches = cs.apply(cs.measure, section, labels=phases, per="grain")
pores = patches[patches.label == 1]
print(f"{len(pores)} pores; the largest has {pores.area.max():.0f} {table.unit[0]}")
