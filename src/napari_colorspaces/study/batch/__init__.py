"""A recipe on many files: finding them, running it, and the table and report of the study."""

from napari_colorspaces.study.batch.outcomes import Report, Reports
from napari_colorspaces.study.batch.run import FORMATS, Batch

__all__ = ["FORMATS", "Batch", "Report", "Reports"]
