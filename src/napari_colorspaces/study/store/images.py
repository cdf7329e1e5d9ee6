"""One image's folder, and the way to its pixels."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.io import stem_of
from napari_colorspaces.recipe.replay import Calibration, Opening, Subject
from napari_colorspaces.study.store.documents import Corrections, Details, Drawn, StoredResults
from napari_colorspaces.study.store.files import file_name
from napari_colorspaces.study.store.folder import MODEL, Damaged, Folder, What

IMAGES = f"{MODEL}/images"
PICTURE, VIEWS = "picture.ome.tif", "views.ome.tif"
BY_BATCH = "the batch's setting"

T = TypeVar("T")


@dataclass(frozen=True)
class ImageFolder:
    """An image's documents. What they give is shared: change it only in `changing_...`."""

    folder: Folder
    id: str

    def own(self, name: str) -> str:
        return f"{IMAGES}/{self.id}/{name}"

    def new_file(self, kind: str, name: str, ending: str) -> str:
        """A name that no file has had, so that nothing which a document names is overwritten."""
        return self.own(f"{kind}/{file_name(name, 24)}-{uuid4().hex[:8]}{ending}")

    def discard(self, *files: str) -> None:
        """Only what lies in its own folder, whatever a document says."""
        for file in files:
            if file.startswith(self.own("")) and ".." not in Path(file).parts:
                self.folder.discard(file)

    def running(self) -> AbstractContextManager[bool]:
        busy = f"{self.details.name!r} is being run. Wait until that ends, or cancel it."
        return self.folder.locked(f"locks/{self.id}.run", 1, busy)

    def remove(self) -> None:
        with self.running():
            (self.folder.root / self.own("image.json")).unlink(missing_ok=True)
            self.discard(*(file for file in [*self.folder.held] if file.startswith(self.own(""))))
            self.folder.discard(self.own(""))

    def tell(self, what: What, step: str | None = None) -> None:
        self.folder.tell(what, self.id, step)

    @property
    def details(self) -> Details:
        return self.folder.read(self.own("image.json"), Details)

    @property
    def drawn(self) -> Drawn:
        return self.folder.read(self.own("regions.json"), Drawn)

    @property
    def corrections(self) -> Corrections:
        return self.folder.read(self.own("corrections.json"), Corrections)

    @property
    def results(self) -> StoredResults:
        try:
            return self.folder.read(self.own("results.json"), StoredResults)
        except Damaged:  # they can be made again
            return StoredResults()

    def _changing(self, name: str, kind: Callable[..., T]) -> AbstractContextManager[T]:
        if not self.details.name:
            raise ValueError("This image has been removed from its study.")
        return self.folder.changing(self.own(f"{name}.json"), kind, f"{self.id}.{name}")

    def changing_details(self) -> AbstractContextManager[Details]:
        return self._changing("image", Details)

    def changing_corrections(self) -> AbstractContextManager[Corrections]:
        return self._changing("corrections", Corrections)

    def changing_results(self) -> AbstractContextManager[StoredResults]:
        try:
            self.folder.read(name := self.own("results.json"), StoredResults)
        except Damaged:
            self.folder.discard(name)
        return self._changing("results", StoredResults)

    @property
    def path(self) -> Path | None:
        """Where its file was last seen: moved with the study, or else where it has always been."""
        if not (details := self.details).path:
            return None
        moved = os.path.normpath(f"{self.folder.root}/{details.path}")
        has_stayed = moved != details.absolute and not os.path.exists(moved)  # noqa: PTH110
        return Path(details.absolute if has_stayed and Path(details.absolute).exists() else moved)

    @property
    def is_missing(self) -> bool:
        is_held = self.own(PICTURE) in self.folder.held
        return not is_held and (path := self.path) is not None and not path.exists()

    def opening(self, details: Details) -> Opening:
        settings, own = self.folder.settings, details.calibration
        fallback = Calibration(settings.pixel_size, BY_BATCH) if settings.pixel_size else None
        return Opening(settings.icc, Calibration(*own) if own else None, fallback)

    def subject(self, opening: Opening, regions: Regions | None) -> Subject:
        """Its pictures, with the pixel size in force."""
        details, path, folder = self.details, self.path, self.folder
        if path is None or self.own(PICTURE) in folder.held:
            pictures = [opening.sized(one) for one in folder.pictures(self.own(PICTURE))]
        elif self.is_missing:
            raise FileNotFoundError(f"Its file {path} is missing. Point the study to it.")
        elif not (pictures := _of_scene(opening.read(path), details.scene)):
            raise ValueError(f"{path.name} has no scene {details.scene!r}.")
        pictures += [opening.sized(view) for view in self.given_views()]
        return Subject(pictures, stem_of(path) if path else details.name, path, opening, regions)

    def given_views(self) -> list[Picture]:
        return self.folder.pictures(self.own(VIEWS)) if self.details.has_views else []


def _of_scene(pictures: list[Picture], scene: str) -> list[Picture]:
    return [one for one in pictures if not scene or str(one.record.get("scene", "")) == scene]
