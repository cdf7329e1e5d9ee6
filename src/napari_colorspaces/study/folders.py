"""The study of a folder of images, which lies beside them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from napari_colorspaces.io import can_read, stem_of, zarr_marker
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.study import Study, StudyImage
from napari_colorspaces.study.jobs import crossed_partner

NAME = "study"

_CROSSED, _REMOVED = "crossed polars", "removed files"


def study_beside(inputs: Sequence[Path], place: Path | None = None) -> Study:
    """Open or make the study of these folders or files, and add those images that are new.

    A folder that holds only folders stands for their images, each with its folder as its group.
    Pictures between crossed polars are views of those in plane light, and no images themselves.
    """
    first = inputs[0]
    if len(inputs) == 1 and Study.exists(first):
        return Study(first)
    is_whole = len(inputs) == 1 and _is_folder(first)
    place = place or (first if is_whole else first.parent) / NAME
    folders = [one for one in inputs if _is_folder(one)]
    if is_whole and not _images_in(first):
        folders = sorted(x for x in first.iterdir() if _is_folder(x) and not Study.exists(x))
    groups = {None if is_whole and x == first else x.name: _images_in(x) for x in folders}
    groups[None] = groups.get(None, []) + [one for one in inputs if not _is_folder(one)]
    if not any(groups.values()) and not Study.exists(place):
        raise ValueError(f"{first.name} holds no images. Choose the folder that they lie in.")
    study = Study(place)
    files = [file for files in groups.values() for file in files]
    if partner := crossed_partner(map(stem_of, files)):
        study.notes[_CROSSED] = [partner.pattern, partner.of]
    views = {str(partner.name_for(stem_of(file))).casefold() for file in files} if partner else ()
    removed = _removed(study)
    for group, files in groups.items():
        new = [x for x in files if stem_of(x).casefold() not in views]
        if new := [x for x in new if x in inputs or _mark(x) not in removed]:
            study.add(new, group=group)
    return study


def crossed_in(study: Study) -> Partner | None:
    """The rule that leads from its images to their views between crossed polars."""
    pair = study.notes.get(_CROSSED)
    return Partner(*map(str, pair)) if isinstance(pair, list) else None


def remove_for_good(study: Study, images: Sequence[StudyImage]) -> None:
    """Remove images, so that opening their folder again does not bring them back."""
    marks = {_mark(image.path) for image in images if image.path}
    study.notes[_REMOVED] = [*sorted(_removed(study) | marks)]
    for image in images:
        study.remove(image)


def _removed(study: Study) -> set[str]:
    marks = study.notes.get(_REMOVED)
    return set(map(str, marks)) if isinstance(marks, list) else set()


def _mark(file: Path) -> str:
    return f"{file.parent.name}/{file.name}"


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not zarr_marker(path)


def _images_in(folder: Path) -> list[Path]:
    return [one for one in folder.iterdir() if not one.name.startswith(".") and can_read(one)]
