"""The works that stains are separated and estimated after."""

from dataclasses import replace

from napari_colorspaces.core.declaration.citations import Citation

RUIFROK = Citation(
    "Ruifrok and Johnston, 2001",
    "Ruifrok, A. C. and Johnston, D. A. (2001). Quantification of histochemical staining by color "
    "deconvolution. Analytical and Quantitative Cytology and Histology 23, 291–299.",
)
MACENKO = Citation(
    "Macenko and others, 2009",
    "Macenko, M. and others (2009). A method for normalizing histology slides for quantitative "
    "analysis. IEEE International Symposium on Biomedical Imaging, 1107–1110.",
)
DECONVOLUTION = (RUIFROK, replace(MACENKO, when=("estimate", (True,))))
"""For an operator that has `stains` and `estimate`."""
