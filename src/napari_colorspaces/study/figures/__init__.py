"""Figures for a paper, drawn with matplotlib, which is imported only when one is drawn."""

from napari_colorspaces.study.figures.figure import Figure

__all__ = ["Figure"]
