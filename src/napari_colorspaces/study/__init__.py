"""The user's work: images, regions, corrections and results, in a folder."""

from napari_colorspaces.recipe.replay import Calibration
from napari_colorspaces.study.image import StudyImage
from napari_colorspaces.study.store.documents import Correction
from napari_colorspaces.study.study import Change, Study

__all__ = ["Calibration", "Change", "Correction", "Study", "StudyImage"]
