"""The files that are of a whole batch, written so that nobody's numbers are lost."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from napari_colorspaces.io import replacing
from napari_colorspaces.study.batch import earlier
from napari_colorspaces.study.store.folder import HIDDEN, Folder

_SPARE_NAMES = 5


@dataclass(frozen=True)
class Published:
    """A file in the output folder. Its mark says which steps wrote it, and what they wrote."""

    folder: Folder
    name: str

    @property
    def path(self) -> Path:
        return self.folder.root / self.name

    @property
    def _mark(self) -> dict[str, Any] | None:
        return earlier.read(self.folder.root, self.name)

    def _set_mark(self, fields: dict[str, Any]) -> None:
        content = json.dumps({"version": earlier.VERSION, **fields}).encode()
        self.folder.save(f"{HIDDEN}/{self.name}.json", content)

    @property
    def is_foreign(self) -> bool:
        return os.path.lexists(self.path) and self._mark is None

    def is_of_other_steps(self, work: str) -> bool:
        mark = self._mark
        if mark is None or not self.path.is_file():
            return False
        if "work" in mark:
            return bool(mark["work"] != work)
        # Release 0.1 did not say, but its entries do.
        return any(entry.work not in ("", work) for entry in earlier.entries(self.folder.root))

    def claim(self, work: str) -> None:
        """Before any result changes, settle whose the file is.

        Once other steps have been here, the study may no longer hold its rows, and so it counts
        as nobody's: even its own steps will keep it.
        """
        if not self.is_foreign:
            owner = "" if self.is_of_other_steps(work) else work
            self._set_mark((self._mark or {}) | {"work": owner})

    def write(
        self, save: Callable[[Path], object], work: str, keep: bool, say: Callable[[str], None]
    ) -> Path | None:
        """Write it, or else a file beside it, and give that. `keep` what other steps wrote."""
        stem, ending = self.path.stem, self.path.suffix
        spares = (f"{stem}.new{f'-{n}' * (n > 1)}{ending}" for n in range(1, _SPARE_NAMES + 1))
        files = [self, *(Published(self.folder, name) for name in spares)]
        causes: list[str] = []
        for at, file in enumerate(files):
            try:
                file._replace(save, work, keep, say)
            except OSError as error:
                causes.append(error.strerror or str(error))
                continue
            if causes:
                say(
                    f"{self.name} was not brought up to date ({causes[0].rstrip('.')}), so see "
                    f"{file.name}. If another program has it open, close that and run the batch "
                    "again: nothing is computed twice."
                )
            for stale in files[at + 1 :]:
                stale._remove(work)
            return file.path
        say(
            f"{self.name} could not be written ({causes[0].rstrip('.')}). The numbers are kept: "
            "mend that and run the batch again."
        )
        return None

    def _is_edited(self) -> bool:
        written = (self._mark or {}).get("content")
        return written is not None and self.path.is_file() and written != _content(self.path)

    def _replace(
        self, save: Callable[[Path], object], work: str, keep: bool, say: Callable[[str], None]
    ) -> None:
        if self.is_foreign:
            raise FileExistsError("no batch wrote it")
        with replacing(self.path, folder=False) as (draft, _):
            save(draft)
            content, is_edited = _content(draft), self._is_edited()
            is_worth_keeping = is_edited or (keep and self.is_of_other_steps(work))
            if is_worth_keeping and content != _content(self.path):
                names = (self.path.with_suffix(f".old-{n}{self.path.suffix}") for n in count(1))
                old = self.path.rename(next(n for n in names if not os.path.lexists(n)))
                why = "had been edited" if is_edited else "is of other steps"
                say(f"The earlier {self.name} {why}, and was kept as {old.name}.")
            self.claim(work)
        self._set_mark({"work": work, "content": content})

    def _remove(self, work: str) -> None:
        is_ours = (self._mark or {}).get("work") == work
        try:
            if is_ours and not self._is_edited():
                self.path.unlink(missing_ok=True)
        except OSError:
            return  # it is open somewhere, and goes with a later run


def was_published(path: Path, root: Path) -> bool:
    """Whether this is a table or a report of a batch, or an earlier one that was kept."""
    name = re.sub(r"\.old-\d+", "", path.name)
    return path.parent == root and (root / HIDDEN / f"{name}.json").exists()


def _content(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
