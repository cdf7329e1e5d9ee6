"""The works that the color operators follow. docs/reference/papers.md says where we depart."""

from napari_colorspaces.core.declaration.citations import Citation

HANBURY_SERRA = Citation(
    "Hanbury and Serra, 2002",
    "Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable for "
    "image analysis. Technical report PRIP-TR-77, Vienna University of Technology.",
)
KIM_HA = Citation(
    "Kim and Ha",
    "Kim, J.-Y. and Ha, Y.-H. Pseudo-linearly modified IHS color model and its application to "
    "color image enhancement. Kyungpook National University.",
)
LEE_COK = Citation(
    "Lee and Cok, 1991",
    "Lee, H.-C. and Cok, D. R. (1991). Detecting boundaries in a vector field. IEEE Transactions "
    "on Signal Processing 39, 1181–1194.",
)
CIE = Citation("CIE, 2004", "CIE (2004). Colorimetry, 3rd edition. CIE 15:2004.")
SHARMA = Citation(
    "Sharma and others, 2005",
    "Sharma, G., Wu, W. and Dalal, E. N. (2005). The CIEDE2000 color-difference formula: "
    "implementation notes, supplementary test data, and mathematical observations. Color Research "
    "and Application 30, 21–30.",
)
PIZER = Citation(
    "Pizer and others, 1987",
    "Pizer, S. M. and others (1987). Adaptive histogram equalization and its variations. Computer "
    "Vision, Graphics, and Image Processing 39, 355–368.",
)
VINCENT = Citation(
    "Vincent, 1993",
    "Vincent, L. (1993). Morphological grayscale reconstruction in image analysis: applications "
    "and efficient algorithms. IEEE Transactions on Image Processing 2, 176–201.",
)
