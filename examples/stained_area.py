"""The DAB-positive share of a tissue: docs/tutorials/stained-area.md as a script."""

from skimage.data import immunohistochemistry

import napari_colorspaces as cs

slide = immunohistochemistry()
background = (236, 236, 236)  # the bare glass

tissue = cs.select(slide, luminance=(0, 0.89), specks=200, holes=200)
positive = cs.select_stain(
    slide, "hdx", stain="DAB", above=0.3, background=background, specks=10, skip_grays=True
)
table = cs.measure(slide, positive, roi=tissue, names=["DAB"])
print(f"DAB-positive: {table.area_fraction[0]:.1%} of the tissue")

density = cs.separate_stains(slide, "hdx", background=background)[..., 1]
print(f"Mean optical density there: {density[positive & tissue].mean():.2f}")
