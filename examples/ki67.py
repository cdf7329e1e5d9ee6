"""A Ki-67 index in a part of a field, on napari layers. Needs no display."""

import npe2
import numpy as np
from napari.components import ViewerModel

import napari_colorspaces as cs

npe2.PluginManager.instance().discover()  # a napari window does this itself
viewer = ViewerModel()
(slide,) = viewer.open_sample("napari-colorspaces", "ki67")

(nuclei,) = cs.apply(cs.find_nuclei, slide, viewer=viewer, stains="hdx")

tumor = np.zeros(slide.data.shape[:2], bool)
tumor[:, :520] = True
count = cs.apply(cs.count_positive, slide, nuclei=nuclei, roi=tumor).iloc[0]
print(f"Ki-67 index: {count.positive_fraction:.1%} of {count.cells} cells")
print(f"H-score {count.h_score:.0f}; {count.cells_per_mm2:,.0f} cells per mm²")
