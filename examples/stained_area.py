"""The DAB-positive share of a tissue, on plain arrays."""

from skimage.data import immunohistochemistry

import napari_colorspaces as cs

slide = immunohistochemistry()
background = cs.estimate_background(slide)  # the bare glass

tissue = cs.find_tissue(slide)
positive = cs.select_stain(
    slide, "hdx", stain="DAB", above=0.3, background=background, specks=10, skip_grays=True
)
table = cs.measure(slide, positive, within=tissue, names=["DAB"])
print(f"DAB-positive: about {table.area_fraction[0]:.0%} of the tissue")

density = cs.separate_stains(slide, "hdx", background=background)[..., 1]
print(f"Mean optical density there: {density[positive & tissue].mean():.2f}")
