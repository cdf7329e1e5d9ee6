"""A sandstone's grain sizes, from its map of phases, on napari layers. Needs no display."""

import npe2
from napari.components import ViewerModel

import napari_colorspaces as cs

npe2.PluginManager.instance().discover()  # a napari window does this itself
viewer = ViewerModel()
(section,) = viewer.open_sample("napari-colorspaces", "thin_section")

(phases,) = cs.apply(cs.classify, section, samples="blue-epoxy", adapt=True)  # pores are 1
(pieces,) = cs.apply(cs.separate_grains, section, labels=phases)
limits = {"phases": phases, "drop_phase": 1, "min_diameter": 30, "drop_border": True}
(grains,) = cs.apply(cs.filter_grains, section, viewer=viewer, labels=pieces, **limits)

table = cs.apply(cs.measure, section, labels=grains, per="grain")
sizes = cs.size_distribution(table)
print(sizes[["by", "grains", "D10", "D50", "D90", "length_unit", "size_class", "sorting_class"]])
