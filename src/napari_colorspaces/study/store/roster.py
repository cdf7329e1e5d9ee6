"""Which images a study has: taking files in, and finding them again when they have moved."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from uuid import uuid4

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.progress import LOG
from napari_colorspaces.io import read, stem_of
from napari_colorspaces.recipe.steps import relative
from napari_colorspaces.study.store.documents import Details
from napari_colorspaces.study.store.files import digest, file_name, signature_of, size_of, stamp_of
from napari_colorspaces.study.store.folder import Damaged, Folder
from napari_colorspaces.study.store.images import IMAGES, PICTURE, VIEWS, ImageFolder

_OF_ONE_SCENE = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", "")
# The series of these are often a thumbnail, a mask or an earlier result, and not scenes.
_TIFFS = (".tif", ".tiff", ".btf", ".tf8", ".svs")

Mark = tuple[int, str]
"""A file's size and signature."""


def _ids(folder: Folder) -> list[str]:
    try:
        return os.listdir(folder.root / IMAGES)  # noqa: PTH208, a thousand Paths take long
    except (FileNotFoundError, NotADirectoryError):
        return []


def _whole(folder: Folder, ids: Iterable[str]) -> Iterator[ImageFolder]:
    """A folder with no image.json is what a kill left of adding or removing an image."""
    for image in (ImageFolder(folder, one) for one in ids if not one.startswith(".")):
        try:
            if image.details.name:
                yield image
        except Damaged as error:
            LOG.warning("An image is left out. %s", error)


def everyone(folder: Folder) -> list[ImageFolder]:
    """The retired too."""
    return list(_whole(folder, _ids(folder)))


def _stamp(path: Path) -> str:
    try:
        return digest(stamp_of(path, deep=False))
    except OSError:
        return ""


def _mark(path: Path) -> Mark:
    try:
        return size_of(path), signature_of(path)
    except OSError:  # a file that cannot be read is its image's error, when that is run
        return 0, ""


def _anchored(path: Path) -> Path:
    """In full. A link to a file stays one, since its partners go by the link's name and folder."""
    return path.parent.resolve() / path.name if path.is_symlink() else path.resolve()


def set_file(details: Details, path: Path, root: Path) -> None:
    real = _anchored(path)
    if str(real) != details.absolute:
        details.file = str(path)
    details.path, details.absolute, details.stamp = relative(real, root), str(real), _stamp(path)
    details.size, details.signature = _mark(path)


def move(image: ImageFolder, path: Path) -> None:
    with image.changing_details() as details:
        set_file(details, path, image.folder.root)
    image.tell("details")


def reconcile(
    folder: Folder, candidates: Iterable[Path] = (), *, only_missing: bool = False
) -> list[ImageFolder]:
    """Follow the files that were renamed, or moved to one of the `candidates`; give their images.

    A file with new content is its image still, unless that content is another's of the study.
    """
    by_path: dict[Path, list[ImageFolder]] = defaultdict(list)
    for image in everyone(folder):
        if (path := image.path) is not None:
            by_path[path].append(image)
    was = {
        path: (first.details.size, first.details.signature) for path, (first, *_) in by_path.items()
    }
    lost = [path for path in by_path if not path.exists()]
    if lost or not only_missing:
        known = (path for path in by_path.keys() - lost)
        changed = {p: _mark(p) for p in known if _stamp(p) != by_path[p][0].details.stamp}
        displaced = {was[path] for path in (*lost, *changed) if was[path] != changed.get(path)}
        lost += [path for path, mark in changed.items() if mark != was[path] and mark in displaced]
        for path in changed.keys() - lost:
            for image in by_path[path]:
                move(image, path)
    if not lost:
        return []
    near = (path for parent in {path.parent for path in lost} for path in parent.glob("*"))
    taken, sizes = by_path.keys() - lost, {was[path][0] for path in lost}
    unread = {path.name for path in lost if not was[path][1]}  # these can go only by their names
    was |= {path: (0, path.name) for path in lost if not was[path][1]}
    free: dict[Mark, list[Path]] = defaultdict(list)
    for real, path in {_anchored(one): one for one in (*near, *candidates)}.items():
        is_image = not path.is_dir() or path.suffix.lower() == ".zarr"
        if real not in taken and is_image and size_of(path) in sizes:
            free[_mark(path)].append(path)
        elif real not in taken and path.name in unread:
            free[0, path.name].append(path)
    moved = []
    for old in lost:
        if twins := sorted(free[was[old]], key=lambda path: (path.name != old.name, path)):
            free[was[old]].remove(twins[0])
            moved += by_path[old]
        for image in by_path[old]:
            if twins:
                move(image, twins[0])
            elif old.exists():  # another image's file has taken its name
                with image.changing_details() as details:
                    details.path += " (replaced)"
                    details.absolute += " (replaced)"
    return moved


class Intake:
    """Adds images, each under a name of its own. It reads the study's list only once."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._seen: set[str] = set()
        self._names: set[str] = set()
        self._by_path: dict[Path, list[ImageFolder]] = defaultdict(list)
        self._refresh()

    def _refresh(self) -> None:
        for image in _whole(self._folder, set(_ids(self._folder)) - self._seen):
            self._seen.add(image.id)
            self._names |= {image.details.name.casefold(), image.details.label.casefold()}
            if (path := image.path) is not None:
                self._by_path[path.resolve()].append(image)

    def known(self, path: Path) -> list[ImageFolder]:
        return self._by_path.get(path.resolve(), [])

    def _free(self, *names: str) -> str:
        numbered = (f"{names[0]}-{number}" for number in count(2))
        return next(n for of in (names, numbered) for n in of if n.casefold() not in self._names)

    def _label(self, path: Path) -> str:
        return self._free(stem := stem_of(path), f"{path.resolve().parent.name}-{stem}")

    def _name(self, details: Details) -> str:
        return self._free(f"{details.label}, {details.scene}") if details.scene else details.label

    def rename_as_files(self, images: Sequence[ImageFolder]) -> None:
        """Name them, and their results from now on, after the files that they have."""
        for image in images:
            self._names -= {image.details.name.casefold(), image.details.label.casefold()}
        labels: dict[Path, str] = {}
        for image, path in ((one, one.path) for one in images if one.path):
            with image.changing_details() as details:
                if details.label != (label := labels.setdefault(path, self._label(path))):
                    details.label, details.stem = label, ""
                    details.name = self._name(details)
            self._names |= {details.name.casefold(), label.casefold()}

    def create(
        self, details: Details, pictures: Sequence[Picture] = (), views: Sequence[Picture] = ()
    ) -> ImageFolder:
        """The study's lock is the caller's to hold. Pictures are not copied in memory."""
        folder = self._folder
        details.name, details.has_views = self._name(details), bool(views)
        image = ImageFolder(folder, f"{file_name(details.name, 24)}-{uuid4().hex[:6]}")
        for name, given in ((PICTURE, pictures), (VIEWS, views)):
            if given and not folder.is_saved:
                folder.held[image.own(name)] = list(given)
            elif given and (name == VIEWS or not details.path):
                folder.keep(image.own(name), given)
        folder.write(image.own("image.json"), vars(details))
        self._refresh()
        return image

    def of_file(self, path: Path, like: Details) -> Details:
        """The details of a new image of this file."""
        known = self.known(path)
        details = replace(like, label=known[0].details.label if known else self._label(path))
        set_file(details, path, self._folder.root)
        return details

    def picture(
        self,
        picture: Picture,
        like: Details,
        path: Path | None = None,
        views: Sequence[Picture] = (),
    ) -> ImageFolder:
        for name, held in [*self._folder.held.items()]:
            if held[0] is picture and name.endswith(f"/{PICTURE}"):
                return ImageFolder(self._folder, name.split("/")[-2])
        with self._folder.locked("locks/study"):
            self._refresh()
            if path is None:
                label = self._free(file_name(picture.name, 150))
                details = replace(like, label=label)
                image = self.create(details, [picture], views)
                return self._called(image, picture.name)
            scene = str(picture.record.get("scene", ""))
            scene = scene if scene and scene in self._scenes(path, all_scenes=True) else ""
            for image in self.known(path):
                if image.details.scene == scene:
                    return image
            return self.create(self.of_file(path, replace(like, scene=scene)), [picture], views)

    def _called(self, image: ImageFolder, name: str) -> ImageFolder:
        if name.strip() and name.casefold() not in self._names:
            with image.changing_details() as details:
                details.name = name
        return image

    def _scenes(self, path: Path, all_scenes: bool, chooses: bool = False) -> list[str]:
        """Their names; "" alone if the file is one image."""
        ending = path.suffix.lower()
        if (ending in _OF_ONE_SCENE and path.is_file()) or (ending in _TIFFS and not all_scenes):
            return [""]
        try:
            scenes = [str(picture.record.get("scene", "")) for picture in read(path)]
        except (OSError, ValueError):
            return [one.details.scene for one in self.known(path) if not one.details.retired] or [
                ""
            ]
        names = list(dict.fromkeys(scenes))
        return [""] if len(names) == 1 or (chooses and names == scenes) else names

    def file(
        self, path: Path, parts: Sequence[Path], like: Details, chooses: bool
    ) -> list[ImageFolder]:
        """The images of a file, in its order. If the recipe `chooses`, they may be one."""
        all_scenes, real = self._folder.settings.all_scenes, _anchored(path)
        code = digest([_stamp(path), all_scenes, chooses])
        others = [relative(_anchored(part), real.parent) for part in parts]
        with self._folder.locked("locks/study"):
            self._refresh()
            known = {image.details.scene: image for image in self.known(path)}
            listed = [
                one.details.scenes for one in known.values() if one.details.scenes_for == code
            ]
            scenes = listed[0] if listed else self._scenes(path, all_scenes, chooses)
            for scene, image in known.items():
                with image.changing_details() as details:
                    if details.absolute != str(real):
                        set_file(details, path, self._folder.root)
                    details.scenes_for, details.scenes = code, scenes
                    details.parts = others or details.parts
                    details.retired = "" if scene in scenes else "no scene"
            like = replace(like, scenes_for=code, scenes=scenes, parts=others)
            return [
                known.get(scene) or self.create(self.of_file(path, replace(like, scene=scene)))
                for scene in scenes
            ]

    def retire(self, paths: Iterable[Path]) -> None:
        """What was once an image, and is now read as a part of another."""
        for image in (image for path in paths for image in self.known(path)):
            with image.changing_details() as details:
                details.retired = details.retired or "a part"


def sort_out_views(folder: Folder) -> None:
    """A file that the recipe reads as another's view is no image, for as long as it does."""
    images, views = everyone(folder), set()
    for path in {image.path for image in images if image.path}:
        for partner in folder.plan.partners:
            with suppress(OSError, ValueError):
                views.add(partner.file_of(path))
    for image in images:
        if (image.details.retired, image.path in views) in (("", True), ("a view", False)):
            with image.changing_details() as details:
                details.retired = "" if details.retired else "a view"
