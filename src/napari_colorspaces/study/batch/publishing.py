"""The files that are of a whole batch, written so that nobody's numbers are lost."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from napari_colorspaces.io import replacing
from napari_colorspaces.study.batch.ledger import Ledger

_SPARE_NAMES = 5


@dataclass(frozen=True)
class Published:
    """A file in the output folder. The ledger knows which steps wrote it, and what they wrote."""

    ledger: Ledger
    name: str

    @property
    def path(self) -> Path:
        return self.ledger.output / self.name

    @property
    def is_foreign(self) -> bool:
        return os.path.lexists(self.path) and self.ledger.read(self.name) is None

    def is_of_other_steps(self, work: str) -> bool:
        mark = self.ledger.read(self.name)
        if mark is None or not self.path.is_file():
            return False
        if "work" in mark:
            return bool(mark["work"] != work)
        # Release 0.1 did not say, but its entries do.
        return any(entry.work not in ("", work) for entry in self.ledger.entries.values())

    def claim(self, work: str) -> None:
        """Before any entry changes, settle whose the file is.

        Once other steps have been here, the ledger may no longer hold its rows, and so it counts
        as nobody's: even its own steps will keep it.
        """
        if not self.is_foreign:
            owner = "" if self.is_of_other_steps(work) else work
            self.ledger.write(self.name, (self.ledger.read(self.name) or {}) | {"work": owner})

    def write(
        self, save: Callable[[Path], object], work: str, keep: bool, say: Callable[[str], None]
    ) -> Path | None:
        """Write it, or else a file beside it, and give that. `keep` what other steps wrote."""
        stem, ending = self.path.stem, self.path.suffix
        spares = (f"{stem}.new{f'-{n}' * (n > 1)}{ending}" for n in range(1, _SPARE_NAMES + 1))
        files = [self, *(Published(self.ledger, name) for name in spares)]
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
        written = (self.ledger.read(self.name) or {}).get("content")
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
        self.ledger.write(self.name, {"work": work, "content": content})

    def _remove(self, work: str) -> None:
        is_ours = (self.ledger.read(self.name) or {}).get("work") == work
        try:
            if is_ours and not self._is_edited():
                self.path.unlink(missing_ok=True)
        except OSError:
            return  # it is open somewhere, and goes with a later run


def _content(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
