"""The HTML report of a study."""

from napari_colorspaces.study.report.page import report_of

__all__ = ["report_of"]
