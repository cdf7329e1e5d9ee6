"""The colors of phases 1, 2 and so on: of their dabs, their layers and a batch's report."""

PHASE_COLORS = (
    "#e600b4",
    "#009a30",
    "#e85500",
    "#7a4dff",
    "#008fa8",
    "#d81028",
    "#8a7a00",
    "#a05878",
)
